"""A probed cylinder by CalculiX, for the numbers that `femshell validate` quotes. It takes about five minutes.

CalculiX gets a symmetric quarter in one layer of quadratic bricks. A plane on its end carries the dead axial load, and
the probe holds the mean of the displacement under its bell. The bricks are stiff in transverse shear, as a thin shell
is. Isotropic ones lower the numbers by less than 1%.
It needs Debian's calculix-ccx.
"""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from peer_calculix import BRICK, ccx
from scipy.interpolate import CubicSpline

RADIUS, LENGTH, THICKNESS, YOUNG, POISSON, WIDTH = 150.0, 240.0, 1.0, 70000.0, 0.3, 5.0
CELL, GROWTH = 4.0, 0.04  # Under the probe. Cells widen by this share of their distance from it.
PERTURBATION = 150.0
STIFFER = 30.0  # The factor on the transverse shear moduli. Much more would lock the bricks.
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(6)


def graded(length: float, widest: float) -> np.ndarray:
    """The ends and the middles of the cells."""
    ends = [0.0]
    while ends[-1] < length:
        ends.append(ends[-1] + min(CELL + GROWTH * ends[-1], widest))
    return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends) * length / ends[-1]


def face_shares(angles: np.ndarray, heights: np.ndarray) -> dict[tuple[int, int], float]:
    """The integral of the bell times each basis function, on a cell with these three angles and heights."""
    x, y = np.meshgrid(POINTS, POINTS, indexing="ij")
    angle, z = np.interp(x, [-1, 0, 1], angles), np.interp(y, [-1, 0, 1], heights)
    bell = np.exp(-((2 * RADIUS * np.sin(angle / 2)) ** 2 + z**2) / WIDTH**2)
    bell *= np.outer(WEIGHTS, WEIGHTS) * np.ptp(angles) * np.ptp(heights)
    shares = {}
    for s, t in ((i - 1, j - 1) for i, j, k in BRICK if k == 0):
        corner = (1 + s * x) * (1 + t * y) * (s * x + t * y - 1) / 4
        basis = corner if s and t else (1 - x**2) * (1 + t * y) / 2 if t else (1 - y**2) * (1 + s * x) / 2
        shares[s + 1, t + 1] = float((bell * basis).sum())
    return shares


def deck(load: float, travel: float) -> str:
    angles, heights = graded(np.pi * RADIUS, 3.5 * CELL) / RADIUS, graded(LENGTH / 2, 1.6 * CELL)
    numbers, bricks, shares = {}, [], defaultdict(float)
    for i, j in 2 * np.argwhere(np.ones((len(angles) // 2, len(heights) // 2))):
        row = [numbers.setdefault((i + a, j + b, k), len(numbers) + 1) for a, b, k in BRICK]
        bricks.append(f"{len(bricks) + 1}, {', '.join(map(str, row[:15]))},\n{', '.join(map(str, row[15:]))}")
        if max(RADIUS * angles[i], heights[j]) < 3.5 * WIDTH:
            for (a, b), share in face_shares(angles[i : i + 3], heights[j : j + 3]).items():
                for k in (0, 2):
                    shares[numbers[i + a, j + b, k]] += share
    probe, edge = len(numbers) + 1, [number for (_, j, _), number in numbers.items() if j == len(heights) - 1]
    lines, held = ["*NODE", f"{probe}, 0, 0, 0"], [f"{probe}, 2, 3"]
    for (i, j, k), number in numbers.items():
        r = RADIUS + (k - 1) * THICKNESS / 2
        lines.append(f"{number}, {r * np.cos(angles[i]):.10f}, {r * np.sin(angles[i]):.10f}, {heights[j]:.10f}")
        held += [f"{number}, 3, 3"] * int(j == 0) + [f"{number}, 2, 2"] * int(i in (0, len(angles) - 1))
        held += [f"{number}, 1, 2"] * int(j == len(heights) - 1 and k == 1)
    lines += ["*ELEMENT, TYPE=C3D20R, ELSET=WALL", *bricks, "*EQUATION", str(len(shares) + 1)]
    total = sum(shares.values())
    lines += [f"{number}, 1, {shares[number] / total:.10e}" for number in sorted(shares, key=lambda at: -shares[at])]
    lines += [f"{probe}, 1, -1", *(f"*EQUATION\n2\n{number}, 3, 1, {edge[0]}, 3, -1" for number in edge[1:])]
    lines += ["*NSET, NSET=BELL", *map(str, shares), "*NSET, NSET=PROBE", str(probe)]
    shear = YOUNG / (2 * (1 + POISSON))
    lines += ["*MATERIAL, NAME=M\n*ELASTIC, TYPE=ENGINEERING CONSTANTS"]
    lines += [
        f"{YOUNG}, {YOUNG}, {YOUNG}, 0, 0, {POISSON}, {STIFFER * shear:.8g}, {STIFFER * shear:.8g}\n{shear:.8g}, 0"
    ]
    lines += ["*ORIENTATION, NAME=AXES, SYSTEM=CYLINDRICAL\n0, 0, 0, 0, 0, 1"]
    lines += ["*SOLID SECTION, ELSET=WALL, MATERIAL=M, ORIENTATION=AXES"]
    # The load rises ever more slowly until the time 2, since CalculiX extrapolates each increment from the last. The
    # probe moves in after that. It starts by pulling a little, so that its curve passes through the loaded state.
    widening = POISSON * load * RADIUS / (YOUNG * THICKNESS)
    lines += ["*AMPLITUDE, NAME=LOAD\n0, 0, 0.5, 0.5, 1, 0.8, 1.5, 0.95\n2, 1, 10, 1", "*AMPLITUDE, NAME=PUSH"]
    lines += [f"0, 0, 2, {widening + 0.05:.8g}, 10, {widening - travel:.8g}", "*BOUNDARY", *held]
    lines += ["*STEP, NLGEOM, INC=400\n*STATIC\n0.5, 10, 1e-4, 0.5\n*CONTROLS, PARAMETERS=FIELD\n1e-4, 1e-3"]
    lines += [f"*CLOAD, AMPLITUDE=LOAD\n{edge[0]}, 3, {-load * np.pi * RADIUS:.8g}"]
    lines += [f"*BOUNDARY, AMPLITUDE=PUSH\n{probe}, 1, 1, 1"]
    lines += ["*NODE PRINT, NSET=PROBE\nU\n*NODE PRINT, NSET=BELL, TOTALS=ONLY\nRF\n*END STEP\n"]
    return "\n".join(lines)


def pushed(load: float, travel: float) -> dict[str, float]:
    """The peak, and the barrier if the force is gone within the travel."""
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "probed.inp").write_text(deck(load, travel))
        ccx(Path(name), "probed")
        rows = (Path(name) / "probed.dat").read_text().splitlines()
    outward, pull = (
        np.array([row.split()[-3] for row in rows if "E" in row and "time" not in row], float).reshape(-1, 2).T
    )
    force = CubicSpline(-outward[3:], -4 * pull[3:])
    touch, *gone = np.sort(force.roots(extrapolate=False))
    peak = force.derivative().roots(extrapolate=False)[0]
    found = {"peak force": float(force(peak)), "peak travel": peak - touch}
    return found | ({"barrier": force.integrate(touch, gone[0]), "barrier travel": gone[0] - touch} if gone else {})


if __name__ == "__main__":
    peaks = {}
    for load, travel in ((200, 1.5), (170, 2.45), (138, 1.4), (135, 1.4)):
        found = pushed(load, travel)
        peaks[found["peak force"]] = load
        print(f"At {load}:", ", ".join(f"{name} {value:.5g}" for name, value in found.items()), flush=True)
    snap = np.interp(PERTURBATION, list(peaks), list(peaks.values()))
    print(f"Under a fixed force of {PERTURBATION:g} the cylinder snaps at {snap:.5g}.")
