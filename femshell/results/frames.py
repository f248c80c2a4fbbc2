"""A deformed surface as flat facets: a stored sector that is unfolded when it is shown."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femshell.results.record import Upright
from femshell.results.units import Units
from femshell.runtime.arrays import Array, Indices

STRESSES = ("least_tension", "greatest_tension", "least_moment", "greatest_moment", "mises_stress")
"""Principal tensions and moments, and the von Mises stress on the more stressed face of the wall."""
_WELD_DISTANCE = 1e-6  # Frames are stored in single precision, so points within this share of the size are one.
_NOISE = 1e-8  # A displacement below this share of the shell's size is rounding, and is not magnified.
_VISIBLE_SHARE = 0.05  # A displacement of this share of the shell's size shows in a picture.


class Frame(NamedTuple):
    """One deformed shape. If `mirrors` is n, the facets fill the sector from φ = 0 to π/n. If it is 0, the shell."""

    rest: Array
    displacement: Array
    facets: Indices
    stresses: Array
    mirrors: int

    @property
    def points(self) -> Array:
        return self.rest + self.displacement

    def standing(self, upright: Upright) -> "Frame":
        """The frame with z as the user typed it. A reflection reverses the facets, to keep their side."""
        return self._replace(
            rest=np.column_stack([self.rest[:, :2], upright.height(self.rest[:, 2])]),
            displacement=self.displacement * [1, 1, upright.up],
            facets=self.facets if upright.up > 0 else self.facets[:, ::-1],
        )

    def restored(self, units: Units) -> "Frame":
        """The frame in the user's units."""
        return self._replace(
            rest=self.rest * units.length,
            displacement=self.displacement * units.length,
            stresses=self.stresses * [units.of(name) for name in STRESSES],
        )

    def unfolded(self) -> "Frame":
        """The whole shell, with the copies of the sector welded along their seams."""
        if not self.mirrors:
            return self
        from scipy.spatial import KDTree

        images = mirror_images(self.mirrors).swapaxes(1, 2)
        rest = (self.rest @ images).reshape(-1, 3)
        displacement = (self.displacement @ images).reshape(-1, 3)
        # Every other copy is a reflection, whose facets must be reversed to face the same side.
        orientations = (self.facets, self.facets[:, ::-1])
        facets = np.concatenate([orientations[copy % 2] + copy * len(self.rest) for copy in range(len(images))])
        # Of the points that coincide, the one with the lowest number is kept.
        representative = np.arange(len(rest))
        pairs = KDTree(rest).query_pairs(_WELD_DISTANCE * np.abs(rest).max(), output_type="ndarray")
        np.minimum.at(representative, pairs[:, 1], pairs[:, 0])
        kept, new_number = np.unique(representative, return_inverse=True)
        stresses = self.stresses[kept % len(self.rest)]
        return Frame(rest[kept], displacement[kept], without_collapsed(new_number[facets]), stresses, mirrors=0)

    def to_arrays(self, number: int) -> dict[str, NDArray[Any]]:
        kinds = (np.float32, np.float32, np.int32, np.float64, np.int32)
        parts = zip(self._fields, self, kinds, strict=True)
        return {f"frame{number}_{name}": np.asarray(part, kind) for name, part, kind in parts}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], number: int) -> "Frame":
        rest, displacement, facets, stresses, mirrors = (arrays[f"frame{number}_{name}"] for name in cls._fields)
        return cls(rest.astype(float), displacement.astype(float), facets, stresses, int(mirrors))


def without_collapsed(facets: Indices) -> Indices:
    """The facets that still have three different corners after points were merged."""
    return facets[(facets != np.roll(facets, 1, axis=1)).all(axis=1)]


def mirror_images(count: int) -> Array:
    """The matrices that take the sector from φ = 0 to π/`count` onto each of the 2·`count` sectors."""
    sector = np.arange(2 * count)
    is_reflected = sector % 2
    turn = np.pi / count * (sector + is_reflected)
    sign = 1 - 2 * is_reflected
    cos, sin = np.cos(turn), np.sin(turn)
    zero = np.zeros_like(turn)
    return np.array([[cos, -sign * sin, zero], [sin, sign * cos, zero], [zero, zero, zero + 1]]).transpose(2, 0, 1)


def magnification(displacement: float, size: float) -> float:
    """A round factor, at least 1, that makes a displacement visible on a shell of this size."""
    return max(1.0, float(f"{_VISIBLE_SHARE * size / displacement:.1g}")) if displacement > _NOISE * size else 1.0


def progress_of(series: Mapping[str, Array]) -> tuple[str, Array]:
    """The name and the values of the quantity by which a series of frames was asked for."""
    return next((name, series[name]) for name in ("travel", "depth", "volume_loss") if name in series)


def evenly_chosen(numbers: Indices, most: int) -> Indices:
    """At most so many of the numbers, evenly spaced and ending on the last."""
    from_the_end = np.linspace(len(numbers) - 1, 0, min(most, len(numbers)))
    return numbers[from_the_end.round().astype(int)[::-1]]


def grid_facets(points: Indices) -> Indices:
    """Two triangles in each square of a grid of point numbers, indexed (ring, spoke)."""
    a, b, c, d = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
    return np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)
