"""A dimpled cylinder's first loss of stability to 1%: femshell beside CalculiX, on one core each.

The dimple deepens smoothly, and the cylinder then bifurcates: the dimple moves sideways. A static analysis passes that
point without a sign. So CalculiX shortens a symmetric quarter to two states near it. At each it finds the lowest
vibration that is antisymmetric about the dimple's meridian, and the load is where the squared frequency would vanish.

CalculiX is told the mode's symmetry, two shortenings within 3% of the answer, and where the dimple needs cells. It gets
one layer of the bricks that it makes of its own S8R shells, on the fastest mesh found that is within 1%. The errors of
so coarse a mesh partly cancel. Its time to start is subtracted. femshell gets only the case, and its time includes the
perfect shell and the error estimate.

With --alone, only CalculiX runs: on that mesh, and on a fine one. It needs Debian's calculix-ccx.
"""

import re
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peer_calculix import BRICK, available, ccx
from processes import in_turn

import femshell
from femshell.runtime.arrays import Array

__all__ = ["available", "measure"]

ACCURACY = 1e-2
REFERENCE = 340.0  # The axial load per length, from an independent spline-Galerkin code.
RADIUS = 200.0
LENGTH = 300.0
THICKNESS = 1.0
YOUNG = 2e5
POISSON = 0.3
DEPTH = 0.5
WIDTH = 20.0
CASE = {
    "shell": {"shape": "cylinder", "radius": RADIUS, "length": LENGTH, "thickness": THICKNESS},
    "material": {"young": YOUNG, "poisson": POISSON},
    "support": {"start": "clamped", "end": "clamped"},
    "load": {"kind": "axial"},
    "imperfection": {"kind": "dimple", "depth": DEPTH, "width": WIDTH},
}
# Each state is one increment. It has a shortening, over that of a perfect cylinder under the reference load, and the
# share of the increment below which Newton's correction must fall. Looser shares spoil the frequencies.
STATES = ((1.0, 0.03), (1.02, 0.3))


class Mesh(NamedTuple):
    """The edges of the cells, as lengths from the dimple's centre: around half the cylinder, and along half of it."""

    around: Array
    along: Array


def graded(cells: int, length: float, ratio: float) -> Array:
    """The edges of cells that grow evenly, so that the last is `ratio` times the first."""
    edges = np.append(0, np.cumsum(np.geomspace(1, ratio, cells)))
    return length * edges / edges[-1]


# The mode reaches about five widths around the cylinder, and two cells do for the rest.
FASTEST = Mesh(np.append(np.linspace(0, 5 * WIDTH, 7), [186, np.pi * RADIUS]), graded(5, LENGTH / 2, 4))
FINE = Mesh(graded(30, np.pi * RADIUS, 6), graded(14, LENGTH / 2, 2))


def model(mesh: Mesh) -> list[str]:
    """The quarter's nodes and bricks, and the node sets TOP, MIDDLE and SIDES of its edges."""
    numbers: dict[tuple[int, int, int], int] = {}
    bricks, nodes = [], []
    for i, j in np.ndindex(len(mesh.around) - 1, len(mesh.along) - 1):
        row = [numbers.setdefault((2 * i + a, 2 * j + b, k), len(numbers) + 1) for a, b, k in BRICK]
        bricks.append(f"{len(bricks) + 1}, {', '.join(map(str, row[:15]))},\n{', '.join(map(str, row[15:]))}")
    arcs, heights = (np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges) for edges in mesh)
    for (i, j, k), number in numbers.items():
        angle, z = arcs[i] / RADIUS, heights[j]
        distance = np.hypot(2 * RADIUS * np.sin(angle / 2), z)
        r = RADIUS + (k - 1) * THICKNESS / 2 - DEPTH * np.exp(-((distance / WIDTH) ** 2))
        nodes.append(f"{number}, {r * np.cos(angle):.9f}, {r * np.sin(angle):.9f}, {z:.9f}")
    lines = ["*NODE", *nodes, "*ELEMENT, TYPE=C3D20R, ELSET=ALL", *bricks]
    for name, axis, ends in (("TOP", 1, [len(heights) - 1]), ("MIDDLE", 1, [0]), ("SIDES", 0, [0, len(arcs) - 1])):
        lines += [f"*NSET, NSET={name}", *(str(number) for place, number in numbers.items() if place[axis] in ends)]
    # The density only scales the frequencies.
    material = ["*MATERIAL, NAME=WALL", "*ELASTIC", f"{YOUNG}, {POISSON}", "*DENSITY", "1e-6"]
    return [*lines, *material, "*SOLID SECTION, ELSET=ALL, MATERIAL=WALL"]


def steps(shortening: float, correction: float) -> list[str]:
    """A symmetric state with the force on its top, and then its lowest antisymmetric vibration."""
    travel = shortening * REFERENCE / (YOUNG * THICKNESS) * LENGTH / 2
    # The residual is not tested, and slow convergence does not cut the increment.
    controls = ["*CONTROLS, PARAMETERS=FIELD", f"1e3, {correction}, , , 1e3"]
    controls += ["*CONTROLS, PARAMETERS=TIME INCREMENTATION", "20, 30, 30, 30"]
    held = ["*BOUNDARY, OP=NEW", "TOP, 1, 2", "MIDDLE, 3, 3"]
    state = ["*STEP, NLGEOM", *controls, "*STATIC", "1, 1", *held, "SIDES, 2, 2", f"TOP, 3, 3, {-travel:.9f}"]
    force = ["*NODE PRINT, NSET=TOP, TOTALS=ONLY", "RF", "*END STEP"]
    vibration = [
        "*STEP, PERTURBATION",
        "*FREQUENCY",
        f"1, {ACCURACY}",
        *held,
        "TOP, 3, 3",
        "SIDES, 1, 1",
        "SIDES, 3, 3",
    ]
    return [*state, *force, *vibration, "*NODE PRINT, NSET=TOP, FREQUENCY=0", "U", "*END STEP"]


def theirs(folder: Path, mesh: Mesh, states: tuple[tuple[float, float], ...] = STATES) -> float:
    """The load per length at which the squared frequency vanishes. The job stays in the folder, to be timed."""
    lines = [*model(mesh), *(line for state in states for line in steps(*state))]
    (folder / "dimple.inp").write_text("\n".join([*lines, ""]))
    ccx(folder, "dimple")
    printed = (folder / "dimple.dat").read_text()
    first, second = (
        -float(force) / (np.pi * RADIUS) for force in re.findall(r"total force.*\s+\S+ +\S+ +(\S+)", printed)
    )
    before, after = map(float, re.findall(r"E I G E N V A L U E   O U T P U T.*?\n +1 +(\S+)", printed, re.DOTALL))
    return first + (second - first) * before / (before - after)


def ours() -> float:
    return femshell.buckle(CASE, tolerance=ACCURACY).critical.load


def measure() -> tuple[float, float, str]:
    """Our seconds, CalculiX's, and what it was given and found."""
    with tempfile.TemporaryDirectory() as name:
        our_load, their_load = ours(), theirs(folder := Path(name), FASTEST)
        if max(abs(our_load / REFERENCE - 1), abs(their_load / REFERENCE - 1)) > ACCURACY:
            raise RuntimeError(f"femshell finds {our_load:.1f} and CalculiX {their_load:.1f}, for {REFERENCE}.")
        here, whole, idle = in_turn([ours, partial(ccx, folder, "dimple"), partial(ccx, folder, "-v")], 3)
    return here, whole - idle, f"{_bricks(FASTEST)} bricks on a quarter; {their_load:.1f} against our {our_load:.1f}"


def alone() -> None:
    with tempfile.TemporaryDirectory() as name:
        # The fine mesh buckles sooner, and CalculiX does not find a negative squared frequency.
        for mesh, states in ((FASTEST, STATES), (FINE, ((0.99, 0.001), (1.01, 0.01)))):
            load = theirs(folder := Path(name), mesh, states)
            whole, idle = in_turn([partial(ccx, folder, "dimple"), partial(ccx, folder, "-v")], 3)
            print(f"CalculiX, {_bricks(mesh)} bricks: {load:.1f} for {REFERENCE}, in {whole - idle:.3f} s")


def _bricks(mesh: Mesh) -> int:
    return (len(mesh.around) - 1) * (len(mesh.along) - 1)


if __name__ == "__main__":
    if sys.argv[1:] == ["--alone"]:
        alone()
    else:
        print("femshell {:.3f} s, CalculiX {:.3f} s ({})".format(*measure()))
