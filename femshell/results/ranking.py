"""Which of several branches has the least energy at a volume, and where that changes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from femshell.results.point import Change, Wrinkled, connected
from femshell.runtime.arrays import Array

type Branches = Mapping[int, Sequence[Wrinkled]]
_SAMPLES = 200
"""Between two states: so many that a crossing can be found by a straight line."""


def ranked(branches: Branches, loss: float) -> list[Wrinkled]:
    """The states computed at a volume loss, by rising energy."""
    found = [point for points in branches.values() for point in points if point.volume_loss == loss]
    return sorted(found, key=lambda point: point.energy)


def margin(first: Wrinkled, second: Wrinkled) -> float:
    """The difference of two energies, in units of the sum of their errors. It is 0 if an error is unknown."""
    error = first.error * first.energy + second.error * second.energy
    return 0.0 if math.isnan(error) else abs(first.energy - second.energy) / error


def rising(points: Sequence[Wrinkled]) -> Sequence[Wrinkled]:
    """The end of a branch, from its last turn in volume."""
    turns = np.flatnonzero(np.diff([point.volume_loss for point in points]) <= 0)
    return points[turns[-1] + 1 :] if len(turns) else points


class Curve:
    """A branch's energy between its points: cubics with the exact slope dU/dV = p. `volume` is V₀.

    Without a `volume` other loads do work too, and the slopes are found from the points.
    """

    def __init__(self, points: Sequence[Wrinkled], volume: float | None) -> None:
        self.losses, self._energy, pressure, errors = np.array(
            [(at.volume_loss, at.energy, at.pressure, at.error) for at in points]
        ).T
        self._errors = errors * self._energy
        # A bifurcation's error is that of its place on the axisymmetric path, which its energy shares.
        self._errors[0] = self._errors[1]
        self._slope = np.gradient(self._energy, self.losses) if volume is None else -pressure * volume

    def __call__(self, loss: Array, power: float = 4 / 3) -> Array:
        """Infinite outside the branch. A dimple's energy to the `power` 4/3 is nearly linear in the volume."""
        left = (np.searchsorted(self.losses, loss) - 1).clip(0, len(self.losses) - 2)
        width = np.diff(self.losses)[left]
        t, value = (loss - self.losses[left]) / width, self._energy**power
        slope = power * self._energy ** (power - 1) * self._slope
        rise = value[left + 1] - value[left]
        bow = (1 - t) * (slope[left] * width - rise) - t * (slope[left + 1] * width - rise)
        cubic = np.abs(value[left] + t * rise + t * (1 - t) * bow) ** (1 / power)
        return np.where((t >= 0) & (t <= 1), cubic, np.inf)

    def error(self, loss: float) -> float:
        return float(np.interp(loss, self.losses, self._errors))


def transitions(branches: Branches, volume: float | None) -> list[Change]:
    """Where the energies of the two lowest branches cross."""
    curves = {n: Curve(end, volume) for n, points in branches.items() if len(end := rising(connected(points))) > 1}
    if len(curves) < 2:
        return []
    knots = np.unique(np.concatenate([curve.losses for curve in curves.values()]))
    losses = np.interp(np.arange(_SAMPLES * (len(knots) - 1) + 1) / _SAMPLES, np.arange(len(knots)), knots)
    numbers, energies = list(curves), np.array([curve(losses) for curve in curves.values()])
    lowest, found = energies.argmin(axis=0), []
    for index in np.flatnonzero(np.diff(lowest)):
        pair = lowest[index : index + 2]
        if np.isfinite(energies[pair, index : index + 2]).all():
            first, second = (numbers[k] for k in pair)
            loss, error = _crossing(curves[first], curves[second], losses[index : index + 2])
            found.append(Change(loss, first, second, error))
    return found


def _crossing(first: Curve, second: Curve, ends: Array) -> tuple[float, float]:
    """The zero of their difference between `ends`, and how far the errors of the energies can move it."""
    gaps = first(ends) - second(ends)
    slope = float((gaps[1] - gaps[0]) / (ends[1] - ends[0]))
    loss = float(ends[0] - gaps[0] / slope)
    interpolation = np.abs(first(ends, 1.0) - second(ends, 1.0) - gaps).max()
    return loss, float((first.error(loss) + second.error(loss) + interpolation) / abs(slope * loss))
