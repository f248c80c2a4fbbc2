"""The dome's linear buckling pressure to 0.1%: femshell beside CalculiX, on one core each.

CalculiX gets half the dome, which holds every wrinkle number, in one layer of the bricks that it makes of its own
shell elements. It gets the coarsest mesh that is accurate enough, and a load near the answer. Its time to start is
subtracted. A solid differs from a thin shell by more than 0.1%, so each side's error is taken against its own finer
solution. femshell's time includes reading the case, the search over wrinkle numbers, and the error estimate.
It needs Debian's calculix-ccx.
"""

import os
import re
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from processes import in_turn

from femshell.runtime import stack

ACCURACY, FINEST = 1e-3, 16
RADIUS, ANGLE, THICKNESS, YOUNG, POISSON, NEAR = 1000.0, 5.983, 1.0, 3e7, 0.3, 38.0
CASE = {
    "shell": {"shape": "cap", "radius": RADIUS, "angle": ANGLE, "thickness": THICKNESS},
    "material": {"young": YOUNG, "poisson": POISSON},
    "support": {"end": "clamped"},
    "load": {"kind": "external_pressure"},
}
CORNERS, SIDES = [(0, 0), (2, 0), (2, 2), (0, 2)], [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [(*at, k) for ring, k in ((CORNERS, 0), (CORNERS, 2), (SIDES, 0), (SIDES, 2), (CORNERS, 1)) for at in ring]


def available() -> bool:
    return shutil.which("ccx") is not None


def layer(across: int, along: int, is_closed: bool = False) -> tuple[dict[tuple[int, int, int], int], list[str]]:
    """One layer of bricks: each node's number by its place (i, j, k) in half cells, and the bricks' lines.

    A closed layer is joined to itself across, as a tube is.
    """
    numbers: dict[tuple[int, int, int], int] = {}
    bricks, columns = [], 2 * across if is_closed else 2 * across + 1
    for i, j in np.ndindex(across, along):
        row = [numbers.setdefault(((2 * i + a) % columns, 2 * j + b, k), len(numbers) + 1) for a, b, k in BRICK]
        bricks.append(f"{len(bricks) + 1}, {', '.join(map(str, row[:15]))},\n{', '.join(map(str, row[15:]))}")
    return numbers, bricks


def deck(cells: int) -> str:
    """With so many `cells` along a radius, on a rectangle that is mapped to the half disc."""
    numbers, bricks = layer(2 * cells, cells)
    nodes, held = [], []
    for (i, j, k), number in numbers.items():
        u, v = i / (2 * cells) - 1, j / (2 * cells)
        x, y = np.sin(np.radians(ANGLE)) * np.array([u * np.sqrt(1 - v * v / 2), v * np.sqrt(1 - u * u / 2)])
        place = (RADIUS + (k - 1) * THICKNESS / 2) * np.array([x, y, np.sqrt(1 - x * x - y * y)])
        nodes.append(f"{number}, {', '.join(f'{value:.10f}' for value in place)}")
        held += [f"{number}, 1, 3"] if max(abs(u), v) == 1 else [f"{number}, 2, 2"] if v == 0 else []
    material = ["*MATERIAL, NAME=WALL", "*ELASTIC", f"{YOUNG}, {POISSON}", "*SOLID SECTION, ELSET=ALL, MATERIAL=WALL"]
    step = ["*STEP", "*BUCKLE", f"1, {ACCURACY}", "*DLOAD", f"ALL, P2, {NEAR}", "*END STEP", ""]
    mesh = ["*NODE", *nodes, "*ELEMENT, TYPE=C3D20R, ELSET=ALL", *bricks, "*BOUNDARY", *held]
    return "\n".join(mesh + material + step)


def ccx(folder: Path, *words: str) -> str:
    """Run CalculiX on one thread, and return its log."""
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    return subprocess.run(["ccx", *words], cwd=folder, env=environment, capture_output=True, text=True).stdout


def pressure(folder: Path, cells: int) -> float:
    (folder / "dome.inp").write_text(deck(cells))
    ccx(folder, "dome")
    return NEAR * float(re.search(r"^ +1 +(\S+) *$", (folder / "dome.dat").read_text(), re.MULTILINE)[1])


def ours(tolerance: float = ACCURACY) -> float:
    stack.load()
    from femshell.analyses.buckling.shells import Shells
    from femshell.io.case import read_case
    from femshell.runtime.team import Team

    return Shells(read_case(CASE), tolerance, Team.alone()).perfect.linear().load


def measure() -> tuple[float, float, str]:
    """Our seconds, CalculiX's, and what it was given and found."""
    assert abs(ours() / ours(1e-7) - 1) < ACCURACY
    with tempfile.TemporaryDirectory() as name:
        finest = pressure(folder := Path(name), FINEST)
        cells = next(cells for cells in range(2, FINEST) if abs(pressure(folder, cells) / finest - 1) < ACCURACY)
        here, whole, idle = in_turn([ours, partial(ccx, folder, "dome"), partial(ccx, folder, "-v")], 7)
    return here, whole - idle, f"{2 * cells**2} bricks; {finest:.2f} against our {ours():.2f}"


if __name__ == "__main__":
    print("femshell {:.4f} s, CalculiX {:.4f} s ({})".format(*measure()))
