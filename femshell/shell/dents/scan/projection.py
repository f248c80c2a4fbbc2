"""Points in space, and their feet on the shell. The z of a point is the height as the user typed it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from femshell.runtime.arrays import Array
from femshell.shell.meridian import Meridian
from femshell.shell.positions import sample_points

_SAMPLES = 500  # Between so many points, any meridian follows its circle of curvature to far below a scanner's noise.
_CHUNK = 200_000  # So many points are projected at once, which bounds the memory.


class Feet(NamedTuple):
    """Past an edge the meridian is continued, so `s` may be negative or exceed its length."""

    s: Array
    angle: Array
    offset: Array  # The distance from the wall's middle, positive on the inside.

    def at(self, chosen: np.ndarray) -> "Feet":
        """Some of the points, chosen by a mask or by their indices."""
        return Feet(*(values[chosen] for values in self))


class Projector:
    """Finds the nearest points of a shell. `radius` is its greatest r, and `low` and `high` bound its heights."""

    def __init__(self, meridian: Meridian) -> None:
        self.meridian = meridian
        self._s = sample_points(meridian, _SAMPLES)
        self.shape = meridian.at(self._s)
        self.heights = meridian.height(self.shape.z)
        self.low, self.high = float(self.heights.min()), float(self.heights.max())
        self.radius = float(self.shape.r.max())
        self.thickness = float(np.median(self.shape.thickness))
        self._tree = KDTree(np.column_stack([self.shape.r, self.heights]))

    def feet(self, points: Array) -> Feet:
        parts = [self._feet(part) for part in np.array_split(points, 1 + len(points) // _CHUNK)]
        return Feet(*np.concatenate(parts, axis=1))

    def overhang(self, s: Array) -> Array:
        """How far each foot lies past the end, or with a minus sign before the start."""
        return np.asarray(s - np.clip(s, 0, self.meridian.length))

    def directions(self, s: Array, angle: Array) -> tuple[Array, Array]:
        """The meridian's unit tangent and the inward normal, with a row for each point."""
        slope, up = self.meridian.at(np.clip(s, 0, self.meridian.length)).slope, self.meridian.up
        return revolved(np.cos(slope), up * np.sin(slope), angle), revolved(-np.sin(slope), up * np.cos(slope), angle)

    def points(self, s: Array, angle: Array) -> Array:
        """The x, y and z of places on the wall's middle."""
        return revolved(np.interp(s, self._s, self.shape.r), np.interp(s, self._s, self.heights), angle)

    def _feet(self, points: Array) -> Feet:
        r, height = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
        nearest = self._tree.query(np.column_stack([r, height]))[1]
        slope, curvature = self.shape.slope[nearest], self.shape.curvature[nearest]
        dr, dz = r - self.shape.r[nearest], self.meridian.up * (height - self.heights[nearest])
        along, across = dr * np.cos(slope) + dz * np.sin(slope), dz * np.cos(slope) - dr * np.sin(slope)
        # This is the distance from the circle of curvature, in a form that holds for a straight line too.
        from_centre = np.hypot(curvature * along, 1 - curvature * across)
        offset = (2 * across - curvature * (along**2 + across**2)) / (1 + from_centre)
        return Feet(self._s[nearest] + along, np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi), offset)


def revolved(r: Array, height: Array, angle: Array) -> Array:
    """Rows of x, y and z from cylindrical coordinates."""
    return np.column_stack([r * np.cos(angle), r * np.sin(angle), height])
