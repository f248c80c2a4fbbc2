"""Synthetic curves as instruments write them: femshell's own curve, with noise and a random mix of artefacts.

./run python benchmarks/instruments.py writes the manual's example, examples/afm_export.txt.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from scipy.interpolate import CubicSpline

import femshell

YOUNG, THICKNESS = 1.3e9, 1.6e-7  # In Pa and m.
SPHERE = {"shape": "sphere", "radius": "8 um"}
SETUPS = {
    "tip on a dome": (SPHERE | {"shape": "cap", "angle": 90}, {"tool": "ball", "radius": "2 um"}, 6e-7),
    "tip on a capsule": (SPHERE, {"tool": "ball", "radius": "1 um"}, 9e-7),
    "squeezed capsule": (SPHERE, {"tool": "plates", "inside": "liquid"}, 3e-6),
}
"""The shell, the tool and the greatest travel of each force curve."""
DRAINED = "drained ball"
_BALL_THICKNESS, _BALL_PEAK, _BALL_END = 4e-7, 0.035, 0.6  # It buckles at this volume loss, and is emptied to that.


class Curve(NamedTuple):
    """The file's `text`, the `case` with a poor first guess, the `options` of `fit`, and the `truth` of the wall."""

    text: str
    case: dict
    options: dict
    truth: dict[str, float]


def case_of(kind: str, young: float, thickness: float) -> dict:
    shell, press, _ = SETUPS.get(kind, (SPHERE, None, None))
    case = {"shell": shell | {"thickness": f"{thickness} m"}, "material": {"young": f"{young} Pa", "poisson": 0.4}}
    support = {"support": {"end": "clamped"}} if shell["shape"] == "cap" else {}
    return case | support | ({"press": press} if press else {"load": {"kind": "volume"}})


@functools.cache
def true_force(kind: str) -> CubicSpline:
    """From `press` at a tenth of the usual tolerance, and so by another route than the fit's."""
    travels = SETUPS[kind][2] * np.linspace(0, 1, 25)[1:] ** 1.3
    at = [f"{travel} m" for travel in travels]
    states = femshell.press(case_of(kind, YOUNG, THICKNESS), at=at, tolerance=1e-4, comm=MPI.COMM_SELF).states
    return CubicSpline([0, *travels], [0, *(state.force for state in states)])


@functools.cache
def true_pressure() -> CubicSpline:
    """That of the dimpled ball, from `deflate`."""
    losses = np.geomspace(_BALL_PEAK, _BALL_END, 25)
    wall = {"radius": 8e-6, "thickness": _BALL_THICKNESS, "young": YOUNG, "poisson": 0.4}
    states = femshell.deflate(**wall, at=losses, theory="none", comm=MPI.COMM_SELF).states
    return CubicSpline(losses, [state.pressure for state in states])


def noise(random: np.random.Generator, values: np.ndarray) -> np.ndarray:
    """It is constant or grows with the value, and one time in four it has passed a low-pass filter."""
    white = random.standard_normal(len(values) + 8)
    width = random.choice([1, 1, 1, 5])
    filtered = np.convolve(white, np.ones(width) / np.sqrt(width))[8 : 8 + len(values)]
    largest = np.abs(values).max()
    return filtered * np.hypot(random.uniform(0.002, 0.015) * largest, random.choice([0, 0.02]) * values)


def table(columns: dict[str, np.ndarray], random: np.random.Generator) -> str:
    """With tabs, commas, or semicolons and decimal commas, and sometimes with statistics below."""
    rows = [
        [str(number), *(f"{value:.6g}" for value in row)]
        for number, row in enumerate(zip(*columns.values(), strict=True), 1)
    ]
    if random.random() < 0.3:
        rows += [
            [name, *(f"{of(values):.6g}" for values in columns.values())]
            for name, of in (("Mean", np.mean), ("Std dev", np.std))
        ]
    separator = random.choice(["\t", ",", ";"])
    body = "\n".join(separator.join(row) for row in rows)
    return f"{separator.join(['Point', *columns])}\n{body.replace('.', ',') if separator == ';' else body}\n"


def pressed(kind: str, random: np.random.Generator) -> tuple[dict[str, np.ndarray], dict]:
    """The columns, and the options that their artefacts call for."""
    depth = SETUPS[kind][2] * random.uniform(0.6, 1)
    rows, approach = int(10 ** random.uniform(1.5, 3)), random.choice([0, 0.3, 1, 5])
    travel = np.linspace(-approach * depth, depth, int(rows * (1 + approach)))
    force = true_force(kind)(travel.clip(0))
    # The way back lies lower, and every later cycle is softer.
    for cycle in range(random.choice([0, 1, 3])):
        back = -1 if cycle % 2 == 0 else 1
        stroke = np.linspace(-approach * depth, depth, int(rows * (1 + approach)))[::back]
        lower = 0.9 - 0.2 * np.sin(np.pi * stroke.clip(0) / depth) * (back < 0)
        travel, force = np.append(travel, stroke[1:]), np.append(force, (lower * true_force(kind)(stroke.clip(0)))[1:])
    options: dict = {"vary": []}
    stiffness = force.max() / depth * random.uniform(1, 5)
    motion = travel + force / stiffness
    force = force + noise(random, force)
    if approach and random.random() < 0.5:
        shift = random.uniform(-3, 3) * depth
        travel, motion = travel + shift, motion + shift
        options["vary"].append("offset")
    deflection = force / stiffness
    if random.random() < 0.5:
        force = force + random.uniform(-1.5, 1.5) * force.max()
        options["vary"].append("baseline")
    # Only a free approach, or a tared force, shows which end is the first touch.
    sign, force_sign = random.choice([1, -1], 2) if approach or not options["vary"] else (1, 1)
    heading, unit = [("Force (nN)", 1e-9), ("Load (uN)", 1e-6), ("Force (g)", 9.80665e-3)][random.integers(3)]
    measured = {heading: force_sign * force / unit}
    match random.integers(3):
        case 0:
            return {"Indentation (nm)": sign * travel * 1e9, **measured}, options
        case 1:
            return {"Piezo (um)": sign * motion * 1e6, "Deflection (nm)": deflection * 1e9, **measured}, options
    return {"Height (nm)": sign * motion * 1e9, **measured}, options | {"stiffness": f"{stiffness} N/m"}


def drained(random: np.random.Generator) -> tuple[dict[str, np.ndarray], dict]:
    loss = random.uniform(0.3, 1) * _BALL_END * np.linspace(0, 1, int(10 ** random.uniform(1.8, 3))) ** 1.5
    strain = (1 - loss) ** (1 / 3) - 1
    while_round = 2 * YOUNG * _BALL_THICKNESS / (8e-6 * (1 - 0.4)) * strain / (1 + strain) ** 2
    pressure = np.where(loss < _BALL_PEAK, while_round, true_pressure()(loss.clip(_BALL_PEAK)))
    pressure = random.choice([1, -1]) * (pressure + noise(random, pressure))
    options: dict = {"vary": ["baseline"] * (random.random() < 0.5)}
    pressure += len(options["vary"]) * random.uniform(-2, 2) * np.abs(pressure).max()
    picolitres = 4 / 3 * np.pi * 8e-6**3 * 1e15
    volume = {"Volume withdrawn (pL)": loss * picolitres} if random.random() < 0.5 else {"volume loss (%)": 100 * loss}
    return volume | {"Pressure (kPa)": pressure / 1e3}, options


def curve(number: int) -> Curve:
    random = np.random.default_rng([19, number])
    kind = [*SETUPS, DRAINED][number % 4]
    columns, options = drained(random) if kind == DRAINED else pressed(kind, random)
    thickness = _BALL_THICKNESS if kind == DRAINED else THICKNESS
    truth = {"young": YOUNG} | ({"thickness": thickness} if random.random() < 0.4 else {})
    guesses = YOUNG * 10 ** random.uniform(-1, 1), thickness * 2 ** (random.uniform(-1, 1) * (len(truth) - 1))
    return Curve(table(columns, random), case_of(kind, *guesses), options | {"vary": [*truth, *options["vary"]]}, truth)


def afm_export() -> str:
    """A tip on a capsule, in the layout of a JPK instrument's text export, with a cantilever of 12 N/m."""
    random, stiffness = np.random.default_rng(0), 12.0
    there = np.linspace(-5e-7, 8e-7, 160)
    force = true_force("tip on a capsule")(there.clip(0))
    back = (force * (1 - 0.15 * np.sin(np.pi * there.clip(0) / there[-1])))[::-1]
    travel, force = np.append(there, there[::-1]), np.append(force, back)
    height = 5.2e-6 - travel - force / stiffness
    force += -1.1e-7 + 8e-9 * random.standard_normal(len(force))
    header = [
        "SYNTHETIC: femshell's own curve, with noise, for E = 1.3 GPa and a wall of 160 nm.",
        f"springConstant: {stiffness}",
        "columns: measuredHeight vDeflection seriesTime",
        "units: m N s",
    ]
    rows = [f"{z:.5E} {pushed:.4E} {row / 160:.3f}" for row, (z, pushed) in enumerate(zip(height, force, strict=True))]
    return "\n".join([*(f"# {line}" for line in header), *rows[:160], "", *rows[160:], ""])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "examples" / "afm_export.txt").write_text(afm_export())
