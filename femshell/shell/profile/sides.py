"""The two sides of an outline: the axis between them, how alike they are, and the meridian midway."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev

from femshell.runtime.arrays import Array, Mask
from femshell.shell.profile.order import cut_at_longest_step, ordered
from femshell.shell.profile.points import FEWEST_POINTS, Points, is_meridian, without_outliers
from femshell.shell.profile.polyline import Positions, Projection, arc_lengths, project

_NEWTON_STEPS = 4  # These few steps find the axis, since the first guess is within a few per cent.
_GAP_DEGREE = 8  # A polynomial of this degree follows a tilt or a broad dent along the sides, but not their noise.
_FEWEST_SHARED = 3  # At fewer points than this, any two sides agree.
_ON_AXIS = 1e-6  # A point within this fraction of the width from the axis belongs to both sides.


@dataclass(frozen=True, eq=False)
class Sides:
    """The two sides of an outline, each in order and with r measured from the line x = `axis`."""

    axis: float
    sign: int  # 1 if the longer side is on the right, and −1 if it is on the left.
    longer: Points
    shorter: Points

    @classmethod
    def about(cls, points: Points, axis: float) -> "Sides | None":
        """Split the points at this axis. Return None unless each side by itself is a meridian."""
        x = points.rows[:, 0] - axis
        sides = []
        for sign in (1, -1):
            side = points.with_radii(np.abs(x)).selected(np.flatnonzero(sign * x >= -_ON_AXIS * np.ptp(x)))
            if len(side.rows) < FEWEST_POINTS:
                return None
            side = ordered(cut_at_longest_step(side))
            if not is_meridian(side):
                return None
            sides.append(without_outliers(side))
        right, left = sides
        return cls(axis, 1, right, left) if _length(right) >= _length(left) else cls(axis, -1, left, right)

    @classmethod
    def about_best_axis(cls, points: Points) -> "Sides | None":
        """Split the points at the vertical line that mirrors them best, which is off centre if a side is cut short."""
        x, z = points.rows[:, :2].T
        # The mean x of the highest or lowest 2% is near an apex, however flat or noisy that is.
        apexes = [np.mean(x[height >= height.max() - 0.02 * np.ptp(z)]) for height in (z, -z)]
        middle = (x.min() + x.max()) / 2
        guesses = [middle, *(apex for apex in apexes if abs(apex - middle) > 0.02 * np.ptp(x))]
        candidates = [cls._from_guess(points, float(guess)) for guess in guesses]
        return min(filter(None, candidates), key=lambda sides: sides.mismatch, default=None)

    @classmethod
    def _from_guess(cls, points: Points, axis: float) -> "Sides | None":
        x, z = points.rows[:, :2].T
        for _ in range(_NEWTON_STEPS):
            left, right = z[x < axis], z[x > axis]
            # The two sides must have some heights in common.
            if not (len(left) and len(right)) or min(left.max(), right.max()) <= max(left.min(), right.min()):
                return None
            sides = cls.about(points, axis)
            if sides is None or sides.mismatch == np.inf:
                return None
            shift = sides._axis_correction()
            if abs(shift) < _ON_AXIS * np.ptp(x):
                break
            axis += shift
        return sides

    def _axis_correction(self) -> float:
        """The shift that minimises the squared gap. A shift a towards the longer side adds 2·a·n_r to the gap."""
        along, _, normal = self._shorter_on_line
        return float(-self.sign * self._smooth_gap(along).real.sum() / (2 * max(np.sum(normal.real**2), 1e-30)))

    @cached_property
    def _line(self) -> Positions:
        """The longer side, thinned if its points are so close that noise hides their direction."""
        positions = self.longer.positions[self.longer.distinct()]
        last = len(positions) - 1
        return positions[np.linspace(0, last, 1 + last // self.longer.polygon().stride).round().astype(int)]

    @cached_property
    def _shorter_on_line(self) -> Projection:
        return project(self._line, self.shorter.positions)

    @cached_property
    def _longer_on_line(self) -> Projection:
        return project(self._line, self.longer.positions)

    @cached_property
    def _shared(self) -> Mask:
        """The points of the longer side that the shorter one reaches."""
        longer, shorter = self._longer_on_line.along, self._shorter_on_line.along
        return np.asarray((longer >= shorter.min()) & (longer <= shorter.max()))

    def _smooth_gap(self, along: Array) -> Positions:
        """The vector from the longer side to the shorter, as a polynomial that levels off where the shorter ends."""
        longer, shorter, shared = self._longer_on_line, self._shorter_on_line, self._shared
        degree = min(_GAP_DEGREE, len(np.unique(shorter.along)) // 3, int(shared.sum()) // 3)
        low, high = shorter.along.min(), shorter.along.max()
        # With full=True, NumPy does not warn of a poorly conditioned fit.
        gap = Chebyshev.fit(shorter.along, shorter.offset, degree, [low, high], full=True)[0]
        gap -= Chebyshev.fit(longer.along[shared], longer.offset[shared], degree, [low, high], full=True)[0]
        within = along.clip(low, high)
        fade = (high - low) / _GAP_DEGREE
        return np.asarray(gap(within) + gap.deriv()(within) * fade * np.tanh((along - within) / fade))

    @property
    def radius(self) -> float:
        return float(self.longer.rows[:, 0].max())

    @property
    def gaps(self) -> Array:
        return np.abs(self._shorter_on_line.offset)

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.gaps**2)))

    @property
    def overlap(self) -> float:
        """The share of the longer side that the shorter one covers, if it is given one more point at each end."""
        length = arc_lengths(self._line)[-1]
        along = self._shorter_on_line.along
        step = np.median(np.abs(np.diff(along)))
        return float(np.ptp(np.clip([along.min() - step, along.max() + step], 0, length)) / length)

    @property
    def mismatch(self) -> float:
        """The rms gap, over the radius or the height of the part that both sides have, whichever is less."""
        if self._shared.sum() < _FEWEST_SHARED:
            return np.inf
        r, z = self.longer.rows[self._shared, :2].T
        extent = min(r.max(), np.ptp(z))
        return self.rms / extent if extent > 0 else np.inf

    def mean(self) -> Points:
        """The longer side, moved halfway to the shorter."""
        rows = self.longer.rows.copy()
        along = self._longer_on_line.along
        middle = self.longer.positions + self._smooth_gap(along) / 2
        rows[:, 0], rows[:, 1] = np.abs(middle.real), middle.imag
        # Thicknesses are averaged too, unless a repeated point marks a step, which averaging would blur.
        if rows.shape[1] == 3 and len(self.longer.distinct()) == len(rows):
            order = np.argsort(self._shorter_on_line.along)
            opposite = np.interp(along[self._shared], self._shorter_on_line.along[order], self.shorter.rows[order, 2])
            rows[self._shared, 2] = (rows[self._shared, 2] + opposite) / 2
        warnings = tuple(dict.fromkeys((*self.longer.warnings, *self.shorter.warnings)))
        return _with_apexes(replace(self.longer, rows=rows, warnings=warnings))


def _length(points: Points) -> float:
    """The length of a side, measured with only a hundred chords, so that noise hardly adds to it."""
    return float(arc_lengths(points.positions[np.linspace(0, len(points.rows) - 1, 100).astype(int)])[-1])


def _with_apexes(points: Points) -> Points:
    """Add a point on the axis at each end where the outline stepped across it."""
    for _ in range(2):
        points = points.reversed()
        rows = points.rows
        r, z = rows[points.distinct()[:4], :2].T
        step = np.hypot(np.diff(r), np.diff(z)).max()
        # An end that is farther from the axis than this is the edge of a real opening.
        if not 0 < r[0] < min(1.5 * step, 0.3 * rows[:, 0].max()):
            continue
        # A rounded pole rises with r², and a cone's tip with r. The one that fits better gives the apex.
        heights, errors = [], []
        for power in (2, 1):
            basis = np.column_stack([np.ones(len(r)), (r / step) ** power])
            coefficients = np.linalg.lstsq(basis, z)[0]
            heights.append(coefficients[0])
            errors.append(np.linalg.norm(basis @ coefficients - z))
        # The apex replaces a point that is very near it, since so short a side has no reliable direction.
        kept = slice(1 if r[0] < step / 4 else 0, None)
        rows = np.vstack([[0, heights[np.argmin(errors)], *rows[0, 2:]], rows[kept]])
        points = replace(points, rows=rows, numbers=np.append(points.numbers[0], points.numbers[kept]))
    return points
