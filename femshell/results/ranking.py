"""Which of several branches has the least energy, and where that changes.

Two states can be ranked only at an equal stroke, which is the displacement on which the growing load works: the volume
under a pressure, but the depth under a point force.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from femshell.results.point import Wrinkled
from femshell.runtime.arrays import Array

_SAMPLES = 200  # The energies are sampled so often between two states that a straight line finds their crossing.
_SAME_STROKE = 1e-6  # Strokes that differ by less than this share are one, but for the solver's last step.
_BEYOND = 1.0  # A state is compared with a branch up to so many of its steps beyond its end.


class Rival(NamedTuple):
    """A point of the `branch` with so many wrinkles, and what ranks it, in the solver's units.

    The path is measured by the `gauge`. The `potential` has the absolute `error`, and along the branch it grows with
    the `stroke` at the rate `resistance`, which may be NaN.
    """

    point: Wrinkled
    branch: int
    gauge: float
    stroke: float
    potential: float
    resistance: float
    error: float


class Crossing(NamedTuple):
    """The `gauge` at which the branch `before` hands over to `after`, its absolute error, and the volume loss there."""

    gauge: float
    before: int
    after: int
    error: float
    volume_loss: float


type Branches = Mapping[int, Sequence[Rival]]


def ranked(branches: Branches, gauge: float) -> list[Rival]:
    """The states computed at a value of the gauge, the lowest first.

    If their strokes differ, each potential counts from the least that any branch has at that stroke.
    """
    found = [rival for rivals in branches.values() for rival in rivals if rival.gauge == gauge]
    strokes = np.array([rival.stroke for rival in found])
    if found and np.ptp(strokes) > _SAME_STROKE * np.abs(strokes).max():
        curves = [curve(strokes, beyond=_BEYOND) for curve in _curves(branches).values()]
        least = np.min([[rival.potential for rival in found], *curves], axis=0)
        found = [rival._replace(potential=rival.potential - floor) for rival, floor in zip(found, least, strict=True)]
    return sorted(found, key=lambda rival: rival.potential)


def margin(first: Rival, second: Rival) -> float:
    """The difference of two potentials, in units of the sum of their errors. It is 0 if an error is unknown."""
    error = first.error + second.error
    return 0.0 if math.isnan(error) else abs(first.potential - second.potential) / error


def crossings(branches: Branches) -> list[Crossing]:
    """Where the potentials of the two lowest branches cross."""
    curves = _curves(branches)
    if len(curves) < 2:
        return []
    knots = np.unique(np.concatenate([curve.strokes for curve in curves.values()]))
    strokes = np.interp(np.arange(_SAMPLES * (len(knots) - 1) + 1) / _SAMPLES, np.arange(len(knots)), knots)
    lowest = np.array(list(curves))[np.argmin([curve(strokes) for curve in curves.values()], axis=0)]
    found = []
    for index in np.flatnonzero(np.diff(lowest)):
        before, after = lowest[index : index + 2].tolist()
        first, second, bracket = curves[before], curves[after], strokes[index : index + 2]
        # Where a branch only begins or ends, the potentials do not cross.
        if np.isfinite([first(bracket), second(bracket)]).all():
            stroke, error = _crossing(first, second, bracket)
            rate = abs(np.diff(first.along(bracket, first.gauges))[0] / np.diff(bracket)[0])
            gauge, loss = (float(first.along(stroke, values)) for values in (first.gauges, first.losses))
            found.append(Crossing(gauge, before, after, float(rate * error), loss))
    return found


class _Curve:
    """The potential of a branch between its points, as Hermite cubics with the exact slopes if those are known."""

    def __init__(self, rivals: Sequence[Rival]) -> None:
        self.gauges, self.strokes, self._potentials, slopes, self.errors = np.array([each[2:] for each in rivals]).T
        self.losses = np.array([rival.point.volume_loss for rival in rivals])
        self._slopes = np.gradient(self._potentials, self.strokes) if np.isnan(slopes).any() else slopes

    def __call__(self, stroke: Array, power: float = 4 / 3, beyond: float = 0.0) -> Array:
        """It is infinite outside the branch.

        What is interpolated is its `power`, because a dimple's energy to the 4/3 is nearly linear in the volume.
        """
        left = (np.searchsorted(self.strokes, stroke) - 1).clip(0, len(self.strokes) - 2)
        width = np.diff(self.strokes)[left]
        t = (stroke - self.strokes[left]) / width
        floor = 2 * min(self._potentials.min(), 0.0)
        values = (self._potentials - floor) ** power
        slopes = power * (self._potentials - floor) ** (power - 1) * self._slopes
        rise = values[left + 1] - values[left]
        bulge = (1 - t) * (slopes[left] * width - rise) - t * (slopes[left + 1] * width - rise)
        potential = floor + np.abs(values[left] + t * rise + t * (1 - t) * bulge) ** (1 / power)
        return np.where((t >= -beyond) & (t <= 1 + beyond), potential, np.inf)

    def along(self, stroke: Array | float, values: Array) -> Array:
        return np.asarray(np.interp(stroke, self.strokes, values))


def _curves(branches: Branches) -> dict[int, _Curve]:
    """Of each branch its end, from the last turn of its stroke."""
    curves = {}
    for n, rivals in branches.items():
        turns = np.flatnonzero(np.diff([rival.stroke for rival in rivals]) <= 0)
        if len(rising := rivals[turns[-1] + 1 :] if len(turns) else rivals) > 1:
            curves[n] = _Curve(rising)
    return curves


def _crossing(first: _Curve, second: _Curve, bracket: Array) -> tuple[float, float]:
    """The stroke within the bracket at which the potentials are equal, and its error."""
    gaps = first(bracket) - second(bracket)
    slope = float((gaps[1] - gaps[0]) / (bracket[1] - bracket[0]))
    stroke = float(bracket[0] - gaps[0] / slope)
    # Interpolating another power of the potential shows the error of the interpolation.
    interpolation_error = np.abs(first(bracket, power=1.0) - second(bracket, power=1.0) - gaps).max()
    errors = first.along(stroke, first.errors) + second.along(stroke, second.errors)
    return stroke, float((errors + interpolation_error) / abs(slope))
