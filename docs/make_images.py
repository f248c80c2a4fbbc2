"""Draw the pictures of the README and of most pages: ./run python docs/make_images.py"""

import shutil
import tempfile
from pathlib import Path

import femshell
from femshell.results.figures import deflation, style
from femshell.results.figures.album import Album
from femshell.results.units import axis_units

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"
EXAMPLES = {
    "dome": ("path", "mode"),
    "vessel_head": ("mode",),
    "measured_capsule": ("profile",),
    "knockdown": ("knockdown",),
    "pressure_hull": ("mode",),
    "steel_tower": ("mechanism",),
}


def keep(result: femshell.Result, prefix: str, *names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result.plot(folder)
        for name in names:
            shutil.copy(Path(folder) / f"{name}.png", IMAGES / f"{prefix}{name}.png")


ball = femshell.deflate()
with style.figure(IMAGES / "deflate.png", 9.4, 3.7) as figure:
    left, right = figure.subplots(1, 2, width_ratios=(5, 3))
    deflation.against_volume(left, ball, "pressure")
    deflation.wrinkled_mode(right, ball, "exact")
    Album(axis_units({}, reduced=True)).add_units(figure)
keep(ball, "deflate_", "eigenvalues")
for example, figures in EXAMPLES.items():
    keep(femshell.buckle(ROOT / "examples" / f"{example}.toml"), f"{example}_" * (example not in figures), *figures)
keep(femshell.buckle(ROOT / "examples/dented_cylinder.toml", collapse=True), "dented_cylinder_", "unrolled", "collapse")
keep(femshell.check(ROOT / "examples/silo.toml"), "silo_", "setup")
keep(femshell.deflate(bending=4e-4, contact=True, theory="exact"), "bowl_", "shapes")
keep(femshell.press(ROOT / "examples/capsule.toml", at=[0.4, 0.8, 1.2]), "capsule_", "shapes")
keep(femshell.press(ROOT / "examples/pressed_dome.toml", at=[0.015, 0.15]), "pressed_", "force")
keep(femshell.probe(ROOT / "examples/probed_dome.toml"), "probed_", "landscape")
measured = ROOT / "examples/afm_capsule.toml", ROOT / "examples/afm_export.txt"
keep(femshell.fit(*measured, stiffness="12 N/m", vary="young,thickness,offset,baseline"), "", "fit")
keep(femshell.phase_diagram(), "", "phase_diagram")
