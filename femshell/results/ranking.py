"""Which of several branches has the least energy at a volume, and where that changes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from femshell.results.point import Change, Wrinkled, connected
from femshell.runtime.arrays import Array

type Branches = Mapping[int, Sequence[Wrinkled]]
_SAMPLES = 200  # The energies are sampled so often between two states that a straight line finds their crossing.


def ranked(branches: Branches, loss: float) -> list[Wrinkled]:
    """The states computed at a volume loss, by rising energy."""
    found = [point for points in branches.values() for point in points if point.volume_loss == loss]
    return sorted(found, key=lambda point: point.energy)


def margin(first: Wrinkled, second: Wrinkled) -> float:
    """The difference of two energies, in units of the sum of their errors. It is 0 if an error is unknown."""
    error = first.error * first.energy + second.error * second.energy
    return 0.0 if math.isnan(error) else abs(first.energy - second.energy) / error


def _rising_part(points: Sequence[Wrinkled]) -> Sequence[Wrinkled]:
    """The end of a branch, from its last turn in volume."""
    turns = np.flatnonzero(np.diff([point.volume_loss for point in points]) <= 0)
    return points[turns[-1] + 1 :] if len(turns) else points


class _BranchEnergy:
    """The energy of a branch between its points, as Hermite cubics with the exact slope dU/dV = p.

    `volume` is V₀. It is `None` if other loads do work too, and the slopes are then found from the points.
    """

    def __init__(self, points: Sequence[Wrinkled], volume: float | None) -> None:
        self.losses = np.array([point.volume_loss for point in points])
        self._energies = np.array([point.energy for point in points])
        self._errors = np.array([point.error for point in points]) * self._energies
        # A bifurcation's error only says where it lies on the axisymmetric path, so the next state's is used.
        self._errors[0] = self._errors[1]
        if volume is None:
            self._slopes = np.gradient(self._energies, self.losses)
        else:
            self._slopes = -np.array([point.pressure for point in points]) * volume

    def __call__(self, loss: Array, power: float = 4 / 3) -> Array:
        """The energy, which is infinite outside the branch.

        What is interpolated is its `power`, because a dimple's energy to the 4/3 is nearly linear in the volume.
        """
        left = (np.searchsorted(self.losses, loss) - 1).clip(0, len(self.losses) - 2)
        width = np.diff(self.losses)[left]
        t = (loss - self.losses[left]) / width
        values = self._energies**power
        slopes = power * self._energies ** (power - 1) * self._slopes
        rise = values[left + 1] - values[left]
        bulge = (1 - t) * (slopes[left] * width - rise) - t * (slopes[left + 1] * width - rise)
        energy = np.abs(values[left] + t * rise + t * (1 - t) * bulge) ** (1 / power)
        return np.where((t >= 0) & (t <= 1), energy, np.inf)

    def error(self, loss: float) -> float:
        """The absolute error of the energy."""
        return float(np.interp(loss, self.losses, self._errors))


def transitions(branches: Branches, volume: float | None) -> list[Change]:
    """The volume losses at which the energies of the two lowest branches cross."""
    parts = {n: _rising_part(connected(points)) for n, points in branches.items()}
    curves = {n: _BranchEnergy(points, volume) for n, points in parts.items() if len(points) > 1}
    if len(curves) < 2:
        return []
    knots = np.unique(np.concatenate([curve.losses for curve in curves.values()]))
    losses = np.interp(np.arange(_SAMPLES * (len(knots) - 1) + 1) / _SAMPLES, np.arange(len(knots)), knots)
    lowest = np.array(list(curves))[np.argmin([curve(losses) for curve in curves.values()], axis=0)]
    changes = []
    for index in np.flatnonzero(np.diff(lowest)):
        before, after = lowest[index : index + 2].tolist()
        bracket = losses[index : index + 2]
        # Where a branch only begins or ends, the energies do not cross.
        if np.isfinite([curves[before](bracket), curves[after](bracket)]).all():
            loss, error = _crossing(curves[before], curves[after], bracket)
            changes.append(Change(loss, before, after, error))
    return changes


def _crossing(first: _BranchEnergy, second: _BranchEnergy, bracket: Array) -> tuple[float, float]:
    """The volume loss within the bracket at which the energies are equal, and its relative error."""
    gaps = first(bracket) - second(bracket)
    slope = float((gaps[1] - gaps[0]) / (bracket[1] - bracket[0]))
    loss = float(bracket[0] - gaps[0] / slope)
    # Interpolating another power of the energy shows the error of the interpolation.
    interpolation_error = np.abs(first(bracket, power=1.0) - second(bracket, power=1.0) - gaps).max()
    return loss, float((first.error(loss) + second.error(loss) + interpolation_error) / abs(slope * loss))
