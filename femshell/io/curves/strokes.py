"""The strokes of a recorded curve, and which way its travel and its force count."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError

STROKES = ("loading", "unloading", "all")
_TURN = 0.1  # The motion has turned once it has come back by this share of its range, which no noise does.
_STILL = 0.01  # A segment that moves by less than this share of the range is a hold.
_FEWEST_ROWS = 4  # If the strokes have fewer rows than this on average, the rows are simply in no order.
_TOUCHED = 0.1  # A stroke whose force spans less than this share of the whole has not reached the sample.
_DWELL = 0.002  # Rows within this share of the range from a turn are a dwell, in which the sample relaxes.
_END = 0.15  # This share of the range counts as a curve's end, and a value within it of zero as tared.
_FLAT = 0.1  # An end is a free approach if its slope is below this share of the curve's mean slope.


class Segment(NamedTuple):
    """Some `rows` in a run. Its `kind` is "loading", "unloading" or "hold", or else "" if the file does not say."""

    rows: Indices
    kind: str = ""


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


def choose_stroke(x: Array, y: Array, stated: Sequence[Segment], asked: str | None, source: str) -> Stroke:
    """`x` grows while the shell is loaded. With nothing `asked`, it is the first loading, or else the only stroke."""
    if not stated and not turns(x):
        if asked == "unloading":
            raise InputError(f"stroke is unloading, but the rows of {source} are in no order: leave it out.")
        return Stroke(np.argsort(x, kind="stable"))
    if asked == "all":
        return Stroke(np.arange(len(x)))
    strokes: dict[str, list[Indices]] = {"loading": [], "unloading": []}
    for rows, kind in _moving(x, stated):
        strokes[kind or ("loading" if x[rows[-1]] > x[rows[0]] else "unloading")].append(rows)
    for kind, found in strokes.items():
        # A retraction may ring or stick with far more force than the approach had, so segments go by their own kind.
        whole = max((np.ptp(y[rows]) for rows in found), default=0.0) if stated else np.ptp(y)
        strokes[kind] = [_without_dwell(rows, x) for rows in found if np.ptp(y[rows]) > _TOUCHED * whole]
    kind = asked or ("loading" if strokes["loading"] else "unloading")
    if not strokes[kind]:
        raise InputError(f"{source} has no {kind} stroke: choose another with --stroke, or all.")
    rows = strokes[kind][0]
    if len(rows) == len(x):
        return Stroke(rows, "" if kind == "loading" else "The rows run from the deepest to the shallowest.")
    count = " and ".join(f"{len(found)} {name}{'s' * (len(found) != 1)}" for name, found in strokes.items())
    which = f"Only the first {kind} stroke is fitted, which is the points {rows[0] + 1} to {rows[-1] + 1}"
    return Stroke(rows, f"{which}: the curve has {count}, and --stroke chooses.")


def _moving(x: Array, stated: Sequence[Segment]) -> list[Segment]:
    """The runs of rows that move one way. They end where the file says so, and else where the motion turns."""
    runs = []
    for rows, kind in stated or [Segment(np.arange(len(x)))]:
        if kind == "hold":
            continue
        ends = turns(x[rows]) or [0, len(rows) - 1]
        # A segment that turns is not all of the kind that it is called.
        runs += [Segment(rows[first : last + 1], kind if len(ends) == 2 else "") for first, last in pairwise(ends)]
    if len(runs) == 1:
        return runs
    return [run for run in runs if len(run.rows) >= _FEWEST_ROWS - 1 and np.ptp(x[run.rows]) > _STILL * np.ptp(x)]


def _without_dwell(rows: Indices, x: Array) -> Indices:
    """A stroke without the rows that rest at its deepest travel, apart from the one next to the motion."""
    margin = min(4 * noise_of(x[rows]), _DWELL * np.ptp(x[rows]))
    deepest = np.flatnonzero(x[rows] >= x[rows].max() - margin)
    return rows[: deepest[0] + 1] if x[rows[-1]] > x[rows[0]] else rows[deepest[-1] :]


def signs(
    travel: Array, force: Array, stated: Sequence[Segment], typed: tuple[int, int], source: str
) -> tuple[int, int]:
    """The factors that make the travel and the force grow into the sample. Either may be `typed`, or else 0.

    Only the first stroke that touches the sample counts, since drag, adhesion and ringing spoil a retraction.
    """
    runs = sorted(_moving(travel, stated), key=lambda run: run.kind != "loading")
    touching = (rows for rows, kind in runs if kind == "loading" or np.ptp(force[rows]) > _TOUCHED * np.ptp(force))
    first = next(touching, np.arange(len(travel)))
    travel, force = travel[first], force[first]
    together = -1 if np.cov(travel, force)[0, 1] < 0 else 1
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
