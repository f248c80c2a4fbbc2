"""What a measured curve shows by itself, before any model: its free approach, its first touch and its peak."""

from typing import NamedTuple

import numpy as np

from femshell.io.curves.strokes import noise_of
from femshell.runtime.arrays import Array

_SMOOTH_POINTS = 150  # A longer curve is averaged down to so many points, which tames its noise.
_FEWEST_FREE = 4  # Fewer rows than this are no approach.
_QUIET = 0.01  # The force has not risen while it is within this share of its range, and its noise, of the baseline.
_CLEAR = 4.0  # A feature counts if it is so many deviations of the noise high.
_DROP = 0.08  # A fall by this share of the peak is a snap or a buckle.
_DEEP = 0.25  # A fall by this share of the whole range is a deep one.
_RISE = (0.1, 0.3)  # A line through the force curve at these shares of its height points to the first touch.


class Touch(NamedTuple):
    """The force leaves its `baseline` between the travels `early` and `late`. `free` rows come before that."""

    early: float
    late: float
    baseline: float
    baseline_error: float
    free: int


def touch(travel: Array, force: Array) -> Touch:
    order = np.argsort(travel, kind="stable")
    travel, force = travel[order], force[order]
    noise = noise_of(force)
    # The smoothing must not be longer than the contact, however long the approach is.
    pressed = np.sum(force > np.median([force.min(), force.max()]))
    width = 1 + int(pressed) // _SMOOTH_POINTS
    x, y = (np.convolve(values, np.ones(width) / width, "valid") for values in (travel, force))
    # A baseline may drift, so it is measured on the last free stretch that is as long as the contact.
    start = np.flatnonzero(y <= y.min() + _RISE[0] * np.ptp(y) + _CLEAR * noise / np.sqrt(width))[-1]
    free = np.flatnonzero((x >= x[start] - (x[-1] - x[start])) & (x <= x[start]))
    level = float(np.median(y[free[: max(len(free) // 3, 1)]]))
    height = (y - level) / (y.max() - level)
    quiet = np.flatnonzero(y[: start + 1] <= level + _QUIET * np.ptp(y) + noise / np.sqrt(width))[-1]
    low, high = (quiet + int(np.argmax(height[quiet:] > share)) for share in _RISE)
    late = x[quiet]
    if height[high] > height[low] and x[high] > x[low]:
        late = x[low] - height[low] * (x[high] - x[low]) / (height[high] - height[low])
    # A liquid's force starts as the cube of the travel, so it stays quiet for over a fifth of the way.
    early = min(late, x[quiet] - max(late - x[quiet], 0.0) * 2)
    rows = force[(travel < early) & (travel >= x[free[0]])]
    count = len(rows)
    if count < _FEWEST_FREE:
        return Touch(float(early), float(late), level, np.inf, 0)
    return Touch(float(early), float(late), float(np.median(rows)), float(1.3 * rows.std() / np.sqrt(count)), count)


def peak(x: Array, size: Array) -> float | None:
    """The x at which a value is greatest before it first falls clearly, if it does."""
    order = np.argsort(x, kind="stable")
    width = 1 + len(x) // _SMOOTH_POINTS
    smooth = np.convolve(size[order], np.ones(width) / width, "valid")
    highest = np.maximum.accumulate(smooth)
    # The noise may grow with the value, so it is measured where the values are large.
    large = size[order][size[order] > np.median(size)]
    least_drop = max(_CLEAR * np.sqrt(2 / width) * max(noise_of(size[order]), noise_of(large)), _QUIET * np.ptp(size))
    has_fallen = highest - smooth > np.maximum(_DROP * highest, 1.5 * least_drop)
    # In a short curve the bends pass for noise, so a deep fall needs less proof.
    has_fallen |= highest - smooth > max(_DEEP * np.ptp(size), _CLEAR * np.sqrt(2) * noise_of(size[order]))
    if not has_fallen.any():
        return None
    top = int(smooth[: has_fallen.argmax()].argmax())
    near = order[top : top + 2 * width]
    return float(x[near[size[near].argmax()]]) if width > 1 else float(x[order[top]])
