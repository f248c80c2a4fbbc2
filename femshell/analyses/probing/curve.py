"""A probe's force against its travel, as a smooth curve through a few states and their tangents."""

from functools import cached_property

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from femshell.runtime.arrays import Array

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)  # These integrate a cubic times a cubic's slope exactly.


class Curve:
    """Hermite's cubics by the length of their chords, so that the travel may turn back.

    `points` and `tangents` have a row of travel and force for each state. The force counts in units of the travel
    that it would give at a `stiffness`.
    """

    def __init__(self, points: Array, tangents: Array, stiffness: float) -> None:
        scales = np.array([1.0, stiffness])
        chords = np.linalg.norm(np.diff(points, axis=0) / scales, axis=1)
        self._lengths = np.append(0.0, np.cumsum(chords))
        slopes = tangents / np.linalg.norm(tangents / scales, axis=1, keepdims=True)
        self._spline = CubicHermiteSpline(self._lengths, points, slopes)
        self._force = CubicHermiteSpline(self._lengths, points[:, 1], slopes[:, 1])

    def peak(self, near: int) -> tuple[float, float]:
        """The travel and the force where the force is level, nearest to the state with this index."""
        level = self._force.derivative().roots()
        travel, force = self._spline(level[np.abs(level - self._lengths[near]).argmin()])
        return float(travel), float(force)

    def extrapolation_error(self) -> float:
        """How far apart the last cubic and the last tangent put the travel at which the force is gone, relatively."""
        (travel, force), (travel_slope, force_slope) = (
            self._spline(self._lengths[-1]),
            self._spline(self._lengths[-1], 1),
        )
        if force <= 0:
            return 0.0
        if force_slope >= 0 or self._zero == np.inf:
            return np.inf
        return abs(float((travel - force * travel_slope / force_slope) / self._spline(self._zero)[0] - 1))

    def barrier(self) -> tuple[float, float]:
        """The travel at which the force is gone, and ∫ force d(travel) up to there."""
        ends = np.append(self._lengths, self._zero)
        half = np.diff(ends)[:, None] / 2
        at = ends[:-1, None] + half * (1 + _POINTS)
        work = (self._force(at) * self._spline(at, 1)[..., 0] * half * _WEIGHTS).sum()
        return float(self._spline(self._zero)[0]), float(work)

    def sampled(self, pieces: int, to_zero: bool) -> Array:
        """Rows of travel and force that cut each step into so many pieces, and may go on `to_zero` force."""
        steps = len(self._lengths) - 1
        at = np.interp(np.arange(pieces * steps + 1) / pieces, np.arange(steps + 1), self._lengths)
        return np.asarray(self._spline(np.append(at[at < self._zero], self._zero) if to_zero else at))

    @cached_property
    def _zero(self) -> float:
        """The length at which the force vanishes, from the last step on. Beyond the last state it may never do so."""
        roots = self._force.roots()
        return float(roots[roots > self._lengths[-2]].min(initial=np.inf))
