"""Linear buckling loads under bending, shear and wind, beside CalculiX's: ./run python benchmarks/linear_calculix.py

CalculiX gets the whole tube in one layer of the bricks that it makes of its own shell elements, on two meshes. Its
load still falls with the last refinement, so both of its loads are printed.
It needs Debian's calculix-ccx.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from peer_calculix import ccx, layer

import femshell

ALLOWED = 0.02
RADIUS, LENGTH, THICKNESS, YOUNG, POISSON = 100.0, 100.0, 1.0, 2e5, 0.3
WIND = [-0.4269, 0.3083, 0.8986, 0.3246, -0.1046]
LOADS = {
    "bending": ({"kind": "bending"}, "rigid", [(48, 12), (64, 18)]),
    "shear": ({"kind": "shear"}, "rigid", [(48, 10), (64, 14)]),
    "wind": ({"kind": "external_pressure", "around": WIND}, "clamped", [(48, 8), (72, 12)]),
}
"""Each load, the support of the top, and the meshes as cells around and along."""


def ours(load: dict, top: str) -> femshell.Buckling:
    shell = {"shape": "cylinder", "radius": RADIUS, "length": LENGTH, "thickness": THICKNESS}
    support = {"start": top, "end": "clamped"}
    case = {"shell": shell, "material": {"young": YOUNG, "poisson": POISSON}, "support": support, "load": load}
    # The linear load is all that is needed, so the path stops at once.
    return femshell.buckle(case, to=1e-3, tolerance=1e-3).linear


def deck(name: str, size: float, around: int, along: int) -> str:
    numbers, bricks = layer(around, along, is_closed=True)
    nodes, pressures = [], []
    for brick, (i, _) in enumerate(np.ndindex(around, along), 1):
        # A face takes its mean pressure, and half of it on each side of the wall.
        angles = 2 * np.pi * (i + (np.arange(8) + 0.5) / 8) / around
        half = size * np.polynomial.chebyshev.chebval(np.cos(angles), WIND).mean() / 2
        pressures += [f"{brick}, P1, {-half:.8g}", f"{brick}, P2, {half:.8g}"]
    for (i, j, k), number in numbers.items():
        angle, r = np.pi * i / around, RADIUS + (k - 1) * THICKNESS / 2
        nodes.append(f"{number}, {r * np.cos(angle):.9f}, {r * np.sin(angle):.9f}, {LENGTH * j / (2 * along):.9f}")
    shift, turn = len(numbers) + 1, len(numbers) + 2
    lines = ["*NODE", *nodes, f"{shift}, 0, 0, {LENGTH}", f"{turn}, 0, 0, {LENGTH}"]
    lines += ["*ELEMENT, TYPE=C3D20R, ELSET=ALL", *bricks]
    for edge, row in (("BASE", 0), ("TOP", 2 * along)):
        lines += [f"*NSET, NSET={edge}", *(str(number) for (_, j, _), number in numbers.items() if j == row)]
    lines += ["*MATERIAL, NAME=WALL", "*ELASTIC", f"{YOUNG}, {POISSON}", "*SOLID SECTION, ELSET=ALL, MATERIAL=WALL"]
    if name == "wind":
        held, loads = ["TOP, 1, 3"], ["*DLOAD", *pressures]
    else:
        lines.append(f"*RIGID BODY, NSET=TOP, REF NODE={shift}, ROT NODE={turn}")
        held, loads = [], ["*CLOAD", f"{turn}, 2, {size:.8g}" if name == "bending" else f"{shift}, 1, {size:.8g}"]
    return "\n".join(
        [*lines, "*BOUNDARY", "BASE, 1, 3", *held, "*STEP", "*BUCKLE", "4, 1e-4, 40", *loads, "*END STEP", ""]
    )


def theirs(name: str, near: float, cells: tuple[int, int]) -> float:
    """CalculiX finds the factors nearest to 1, so it gets a load well below the answer, where the least is nearest."""
    size = 0.85 * near
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "tube.inp").write_text(deck(name, size, *cells))
        ccx(Path(folder), "tube")
        factors = re.findall(r"^ +\d+ +(\S+) *$", (Path(folder) / "tube.dat").read_text(), re.MULTILINE)
    return size * min(factor for factor in map(float, factors) if factor > 0)


def main() -> int:
    worst = 0.0
    for name, (load, top, meshes) in LOADS.items():
        linear = ours(load, top)
        coarse, fine = (theirs(name, linear.load, cells) for cells in meshes)
        worst = max(worst, abs(difference := linear.load / fine - 1))
        print(
            f"{name}: {linear.load:.5g} ± {linear.error:.0e}, CalculiX {coarse:.5g} and {fine:.5g}, {difference:+.2%}",
            flush=True,
        )
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
