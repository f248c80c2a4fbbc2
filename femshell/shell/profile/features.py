"""What the polygon through a profile's points shows before any fit: its noise, its kinks and its outliers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from femshell.runtime.arrays import Array, Indices

LEAST_KINK = math.radians(1)
NORMAL_MEDIAN = 0.6745  # The median of |x| for normal noise x with a standard deviation of 1.
_FOURTH_DIFFERENCE = NORMAL_MEDIAN * math.sqrt(70)  # The same median for the fourth differences of that noise.
_SIGNIFICANT = 8.0  # A feature must exceed this many standard deviations, since 100 000 points may each be tested.
_FEWEST_FOR_NOISE = 12  # Fewer points have too few fourth differences for a useful median.
_CLEAR_DISTANCE = 40  # Between points this many times their noise apart, the direction is good to about 2 degrees.
_ABRUPT = 4  # Along a smooth curve, neighbouring curvatures and sides differ by much less than this factor.
NOISY_TURN = 0.5  # A polygon whose median turn exceeds this many radians follows the noise and not the curve.


@dataclass(frozen=True, eq=False)
class Polygon:
    """The polygon through rows of (r, z). Quantities that belong to its vertices are zero at both ends."""

    points: Array
    least_noise: float = 0.0  # The rounding error of the points as typed. Once moved or scaled, they no longer show it.

    @cached_property
    def sides(self) -> Array:
        """The length of each side, kept above zero."""
        return np.maximum(np.hypot(*np.diff(self.points, axis=0).T), 1e-15 * np.abs(self.points).max())

    @cached_property
    def turns(self) -> Array:
        """The angle by which the direction changes at each vertex."""
        steps = np.diff(self.points @ [1, 1j])
        return np.pad(np.angle(steps[1:] * np.conj(steps[:-1])), 1)

    @cached_property
    def curvatures(self) -> Array:
        return np.asarray(2 * self.turns / (np.append(self.sides, 0) + np.append(0, self.sides)))

    @cached_property
    def rounding(self) -> float:
        """The rms error across the curve that comes from printing the points with so few digits."""
        values = np.abs(self.points)
        decade = 10.0 ** np.floor(np.log10(np.maximum(values, 1e-16 * values.max()) * (1 - 1e-12)))
        # The numbers have either a fixed count of decimals, or a fixed count of significant digits. If many have
        # the same step either way, it is the former.
        fixed_step = decade.max() * _last_digit(values / decade.max())
        steps = np.maximum(fixed_step, decade * _last_digit(values / decade))
        if np.mean(steps < 2 * fixed_step) > 0.3:
            steps[:] = fixed_step
        normals = np.diff(self.points, axis=0)[:, ::-1] / self.sides[:, None]
        error = math.sqrt(np.mean(np.sum((normals * steps[1:]) ** 2, axis=1)) / 12)
        # Very few digits mean round dimensions from a drawing, which are exact.
        exact = error >= 1e-3 * np.ptp(self.points, axis=0).max()
        return self.least_noise if exact else max(self.least_noise, error)

    @cached_property
    def noise(self) -> float:
        """The rms noise across the curve. It is estimated from fourth differences, which are tiny on a smooth curve."""
        if len(self.points) < _FEWEST_FOR_NOISE:
            return self.rounding
        if np.median(np.abs(self.turns)) > NOISY_TURN:
            # The points are closer together than their noise, so the sides have no useful direction.
            fourth = np.diff(self.points, 4, axis=0)
            return max(self.least_noise, float(np.median(np.abs(fourth))) / _FOURTH_DIFFERENCE)
        fourth = np.diff(self.curvatures[1:-1], 2) * self.sides[1:-2] * self.sides[2:-1]
        return max(self.rounding, float(np.median(np.abs(fourth))) / _FOURTH_DIFFERENCE)

    @cached_property
    def turn_per_noise(self) -> Array:
        """The standard deviation of each turn, for unit noise in the points."""
        before, after = 1 / self.sides[:-1], 1 / self.sides[1:]
        return np.pad(np.sqrt(before**2 + after**2 + (before + after) ** 2), 1)

    def least_real_turn(self, noise: float) -> Array:
        """At each vertex, the smallest turn that this much noise cannot explain."""
        return LEAST_KINK + _SIGNIFICANT * noise * self.turn_per_noise

    @cached_property
    def stride(self) -> int:
        """How many points apart two must be for noise to have little effect on the direction between them."""
        stride = 1
        while stride < len(self.points) / 32:
            if np.median(np.hypot(*(self.points[stride:] - self.points[:-stride]).T)) > _CLEAR_DISTANCE * self.noise:
                break
            stride *= 2
        return stride

    def kinks(self) -> Indices:
        """The vertices that turn far more sharply than their neighbours do, and more than noise can explain."""
        found: list[int] = []
        for stride in sorted({1, self.stride}):
            turns = np.zeros(len(self.points))
            for first in range(stride):
                turns[first::stride] = self._sharp_turns(self.points[first::stride], reach=min(stride, 2))
            # With a stride, a kink also shows at the points beside it. Only the sharpest of those is kept.
            for index in sorted(np.flatnonzero(turns), key=lambda index: -turns[index])[:1000]:
                if all(abs(index - other) >= stride for other in found):
                    found.append(int(index))
        return np.sort(np.array(found, dtype=np.intp))

    def _sharp_turns(self, points: Array, reach: int) -> Array:
        """The turn at each kink of a subset of the points, and zero elsewhere.

        A kink must stand out from its `reach` neighbours on each side, or thinned corrugations would pass for kinks.
        """
        thinned = Polygon(points)
        curvature, turn = np.abs(thinned.curvatures), np.abs(thinned.turns)
        nearby = np.max([np.roll(curvature, shift) for shift in (1, -1, reach, -reach)], axis=0)
        return np.where((curvature > _ABRUPT * nearby) & (turn > thinned.least_real_turn(self.noise)), turn, 0)

    def line_ends(self) -> Indices:
        """The vertices where a long side leaves a finely drawn arc along its tangent, as a line in a drawing does."""
        before, after = np.append(np.inf, self.sides), np.append(self.sides, np.inf)
        longer, shorter = np.maximum(before, after), np.minimum(before, after)
        abrupt = np.flatnonzero(np.isfinite(longer) & (longer > _ABRUPT * np.maximum(shorter, np.median(self.sides))))
        on_arc = abrupt + np.where(before < after, -1, 1)[abrupt]
        curved = np.abs(self.turns[on_arc]) > 1e-6 + 4 * self.noise * self.turn_per_noise[on_arc]
        flattens = np.abs(self.curvatures[abrupt]) < 0.3 * np.abs(self.curvatures[on_arc])
        # A long side across an inflection flattens too, but is not tangent to the arc.
        tangent = np.abs(self.turns[abrupt]) < np.abs(self.turns[on_arc])
        return abrupt[curved & flattens & tangent]

    def outliers(self) -> Indices:
        """Single points off an otherwise smooth curve. The polygon makes three turns there, which cancel."""
        trend = np.median(sliding_window_view(np.pad(self.turns, 4, mode="reflect"), 9), axis=1)
        two_before, before, here, after, two_after = sliding_window_view(np.pad(self.turns - trend, 2), 5).T
        cancel = (before * here < 0) & (after * here < 0) & (abs(before + here + after) < 0.3 * abs(here))
        background = np.maximum(2 * np.maximum(abs(two_before), abs(two_after)), 0.2 * abs(here))
        isolated = np.minimum(abs(before), abs(after)) > background
        return np.flatnonzero(cancel & isolated & (abs(here) > self.least_real_turn(self.noise)))

    def end_kind(self, index: int) -> str:
        """Whether the first (0) or last (−1) point is an "edge", a rounded "pole" or a cone's "tip"."""
        if abs(self.points[index, 0]) > self.axis_tolerance(index):
            return "edge"
        from_end = self.points if index == 0 else self.points[::-1]
        # Noise may hide a shallow tip's slope between near neighbours, so ever more distant ones are tried.
        for stride in 2 ** np.arange(max(1, int(math.log2(len(from_end))) - 1)):
            first, second = np.diff(from_end[: 2 * stride + 1 : stride] @ [1, 1j])
            slope = abs(np.angle(first))
            turn = abs(np.angle(second * np.conj(first)))
            slope_noise = _SIGNIFICANT * self.noise / max(min(abs(first), abs(second)), 1e-30 * self.sides.sum())
            if slope > LEAST_KINK / 2 + 2 * turn + slope_noise:
                return "tip"
            if slope_noise < max(turn, LEAST_KINK):
                break
        return "pole"

    def axis_tolerance(self, index: int) -> float:
        """How far from the axis an end may lie and still be meant to be on it."""
        radius = np.abs(self.points[:, 0]).max()
        # An end may miss by its noise, by part of a step or by a rounded digit, but never by 2% of the radius.
        return float(min(max(5 * self.noise, self.sides[index] / 4, 1e-3 * radius), 0.02 * radius))

    def is_near_axis(self, index: int) -> bool:
        """Whether an end is so near the axis that the hole it leaves is probably not intended."""
        r = self.points[:, 0]
        # That is within 5% of the radius or within two steps, unless the steps are very coarse.
        return bool(r[index] < min(max(0.05 * r.max(), 2 * self.sides[index]), 0.3 * r.max()))


def _last_digit(values: Array) -> float:
    """For values up to 10, the largest power of ten of which they are all multiples, or 0 if there is none."""
    for digits in range(11):
        scaled = values * 10.0**digits
        if np.all(np.abs(scaled - np.round(scaled)) < 1e-4):
            return 10.0**-digits
    return 0.0
