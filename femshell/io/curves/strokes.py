"""The strokes of a recorded curve, and which way its travel and its force count."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError

STROKES = ("loading", "unloading", "all")
_TURN = 0.1  # The motion has turned once it has come back by this share of its range, which no noise does.
_FEWEST_ROWS = 4  # If the strokes have fewer rows than this on average, the rows are simply in no order.
_TOUCHED = 0.1  # A stroke whose force spans less than this share of the whole has not reached the sample.
_DWELL = 0.002  # Rows within this share of the range from a turn are a dwell, in which the sample relaxes.
_END = 0.15  # This share of the range counts as a curve's end, and a value within it of zero as tared.
_FLAT = 0.1  # An end is a free approach if its slope is below this share of the curve's mean slope.


class Stroke(NamedTuple):
    """The `rows` to fit, in the order in which neighbours share their noise, and a sentence if any are left out."""

    rows: Indices
    line: str = ""


def noise_of(values: Array) -> float:
    """The scatter of neighbouring values about a straight line, as a standard deviation. Jumps do not count."""
    if len(values) < 3:
        return 0.0
    # A second difference has √6 times the noise, and the median size of a normal variable is 0.6745 deviations.
    return float(np.median(np.abs(np.diff(values, 2))) / (0.6745 * np.sqrt(6)))


def turns(x: Array) -> list[int]:
    """The rows at which the motion starts, turns and ends. There are none if the rows are in no order."""
    reach, values = _TURN * np.ptp(x), x.tolist()
    found, extreme, direction = [0], 0, 0.0
    for row, value in enumerate(values):
        if not direction:
            direction = np.sign(value - values[0]) if abs(value - values[0]) > reach else 0.0
            extreme = row
        elif (value - values[extreme]) * direction > 0:
            extreme = row
        elif (values[extreme] - value) * direction > reach:
            found.append(extreme)
            extreme, direction = row, -direction
    found.append(len(x) - 1)
    return found if len(found) == 2 or len(x) >= _FEWEST_ROWS * (len(found) - 1) else []


def choose_stroke(x: Array, y: Array, asked: str | None, source: str) -> Stroke:
    """`x` grows while the shell is loaded. With nothing `asked`, it is the first loading, or else the only stroke."""
    ends = turns(x)
    if not ends:
        if asked == "unloading":
            raise InputError(f"stroke is unloading, but the rows of {source} are in no order: leave it out.")
        return Stroke(np.argsort(x, kind="stable"))
    if asked == "all":
        return Stroke(np.arange(len(x)))
    strokes: dict[str, list[Indices]] = {"loading": [], "unloading": []}
    for first, last in pairwise(ends):
        rows: Indices = np.arange(first, last + 1)
        if len(ends) == 2 or (len(rows) >= _FEWEST_ROWS - 1 and np.ptp(y[rows]) > _TOUCHED * np.ptp(y)):
            strokes["loading" if x[last] > x[first] else "unloading"].append(_without_dwell(rows, x))
    kind = asked or ("loading" if strokes["loading"] else "unloading")
    if not strokes[kind]:
        raise InputError(f"{source} has no {kind} stroke: choose another with --stroke, or all.")
    rows = strokes[kind][0]
    if len(rows) == len(x):
        return Stroke(rows, "" if kind == "loading" else "The rows run from the deepest to the shallowest.")
    count = " and ".join(f"{len(found)} {name}{'s' * (len(found) != 1)}" for name, found in strokes.items())
    which = f"Only the first {kind} stroke is fitted, which is the points {rows[0] + 1} to {rows[-1] + 1}"
    return Stroke(rows, f"{which}: the curve has {count}, and --stroke chooses.")


def _without_dwell(rows: Indices, x: Array) -> Indices:
    """A stroke without the rows that rest at its deepest travel, apart from the one next to the motion."""
    margin = min(4 * noise_of(x[rows]), _DWELL * np.ptp(x[rows]))
    deepest = np.flatnonzero(x[rows] >= x[rows].max() - margin)
    return rows[: deepest[0] + 1] if x[rows[-1]] > x[rows[0]] else rows[deepest[-1] :]


def signs(travel: Array, force: Array, typed: tuple[int, int], source: str) -> tuple[int, int]:
    """The factors that make the travel and the force grow into the sample. Either may be `typed`, or else 0."""
    together = 1 if np.corrcoef(travel, force)[0, 1] >= 0 else -1
    if any(typed):
        return typed[0] or together * typed[1], typed[1] or together * typed[0]
    scores = {sign: _evidence(sign * travel, sign * together * force) for sign in (1, -1)}
    # Where all else is equal, the file means what it says.
    scores[1] += 0.5 * (together > 0)
    sign = max(scores, key=lambda sign: scores[sign])
    if abs(scores[1] - scores[-1]) < 1 and (sign, together) != (1, 1):
        cure = "give --columns travel=+NAME if its values grow into the sample, and travel=-NAME if they fall"
        raise InputError(f"either end of the curve in {source} could be the first touch: {cure}.")
    return sign, sign * together


def _evidence(travel: Array, force: Array) -> float:
    """How well these look like a travel and a force that grow into the sample. A free approach counts most."""
    span = np.ptp(travel)
    is_shallow, is_deep = travel <= travel.min() + _END * span, travel >= travel.max() - _END * span
    score = float(is_shallow[0] and bool(turns(travel)))
    if is_shallow.sum() >= _FEWEST_ROWS and np.ptp(travel[is_shallow]):
        slope = np.polyfit((travel[is_shallow] - travel.min()) / span, force[is_shallow], 1)[0]
        score += 2 * (abs(slope) < _FLAT * np.ptp(force))
    for values in (travel, force):
        shallow, deep = abs(values[travel.argmin()]), abs(values[is_deep]).max()
        score += 0.5 * (shallow < deep) + 0.5 * (shallow < _END * np.ptp(values))
    return score
