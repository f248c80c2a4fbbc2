"""`femshell compile`: fill the cache of compiled forms."""

from pathlib import Path

from femshell.runtime import stack


def compile() -> Path:
    """Compile every form that is not yet in the cache, and return the cache's folder."""
    stack.load()
    from femshell.fem import jit, plate
    from femshell.fem.meridian import equilibrium, line, stability
    from femshell.fem.surface.pointwise import pointwise

    short = line.Line(8)
    short.part(equilibrium.Forms)
    for theory in stability.LAYOUTS:
        short.part(stability.Operator, theory)
    short.destroy()
    plate.wrinkling(0.0)
    pointwise().compile()
    return jit.cache_folder()
