"""Lengths and distances on a line through points in the plane. Here a point is the complex number r + iz."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from femshell.runtime.arrays import Array

type Positions = NDArray[np.complex128]

_MARKS = 4000  # The nearest side is found by marks along the line. With this many, a long side has several.


class Projection(NamedTuple):
    """Where some points lie relative to a line."""

    along: Array  # The arc length of the nearest point. It runs on past both ends of the line.
    offset: Positions  # The vector from the line to the point.
    normal: Positions


def arc_lengths(line: Positions) -> Array:
    return np.append(0, np.cumsum(np.abs(np.diff(line))))


def as_rows(positions: Positions) -> Array:
    return np.column_stack([positions.real, positions.imag])


def start_slope(line: Positions, share: float) -> float:
    """The angle from the horizontal of the chord over the first `share` of a line, which evens out noise."""
    distance = np.abs(line - line[0])
    chord = line[np.argmax(distance > share * distance.max())] - line[0]
    return float(np.arctan2(abs(chord.imag), abs(chord.real)))


def project(line: Positions, positions: Positions) -> Projection:
    """Project points on a line that has no repeated points.

    Each side of the line is bent like the flatter of its two ends, so that arcs stay round and kinks stay sharp.
    """
    steps = np.diff(line)
    sides = np.abs(steps)
    s = arc_lengths(line)
    marks = np.union1d((s[1:] + s[:-1]) / 2, np.linspace(0, s[-1], _MARKS))
    mark_positions = np.asarray(np.interp(marks, s, line), complex)
    _, nearest = KDTree(as_rows(mark_positions)).query(as_rows(positions))
    side = np.searchsorted(s[1:-1], marks[nearest])
    tangent = steps[side] / sides[side]
    local = (positions - line[side]) / tangent
    curvatures = np.pad(2 * np.angle(steps[1:] / steps[:-1]) / (sides[1:] + sides[:-1]), 1, mode="edge")
    before, after = curvatures[side], curvatures[side + 1]
    flatter = np.where(abs(before) < abs(after), before, after)
    curvature = np.where(before * after > 0, flatter, 0)
    within = local.real.clip(0, sides[side])
    across = local.imag + curvature * within * (sides[side] - within) / 2
    return Projection(s[side] + local.real, 1j * tangent * across, 1j * tangent)
