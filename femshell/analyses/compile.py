"""`femshell compile`: fill the cache of compiled forms."""

from contextlib import nullcontext
from itertools import product
from pathlib import Path

import numpy as np

from femshell.runtime import stack
from femshell.shell.sphere import Sphere


def compile() -> Path:
    """Compile every form of a Hookean wall under a load, and return the cache's folder.

    Each other law, a tension and each tool add a few, which are compiled on first use.
    """
    stack.load()
    from femshell.analyses.deflation import dimple
    from femshell.fem import cache, fibres, inertia, jit, plate, stresses, toolchain
    from femshell.fem.fourier import compiled, pointwise
    from femshell.fem.meridian import assembly, forms
    from femshell.fem.surface import tangent
    from femshell.model.model import Model

    model = Model.of_sphere(Sphere.of())
    of_states = forms.VOLUME, forms.ENERGY, forms.UNIT_PRESSURE, forms.RESIDUAL, forms.TANGENT
    for form in (*of_states, *forms.STABILITY.values()):
        assembly.compiled(form, model.energies.formulas)
    plate.wrinkling(0.0)
    # Another node that shares the cache may have narrower vectors, and no compiler.
    for widths in (nullcontext(), jit.as_for_forms()):
        with widths:
            dimple.round_state(model, 0.0)  # It evaluates the wall's stresses.
            tangent.compile_for(model.energies)
            pointwise.compile_for(model.energies)
            stresses.stresses(model, np.zeros((6, 1)), np.ones(1), 0.0)
    for source, lanes in product(
        (inertia.SOURCE, tangent.SOURCE, compiled.SOURCE, fibres.SOURCE), toolchain.vector_widths()
    ):
        jit.loops(source, lanes)
    return cache.folder()
