"""A shell of revolution meshed by bands of triangles between parallels, on one sector or all round the axis.

A triangle is straight in the arc length s and the azimuth φ, so the rings follow the parallels exactly. Those
coordinates are singular at a pole. A triangle there is a slice of the disc with the polar coordinates (distance from
the pole, φ), in which the surface is smooth.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from femshell.fem.surface.patches import Patch, Surface
from femshell.model.model import Model
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.shell.bisection import CORNERS, Division, barycentric

_ROUNDING = 1e-10  # A node this close to a ring, a mirror plane or the axis lies on it.
_NUDGE = 1e-14  # An arc length is moved by this share, to evaluate the meridian on one side of a joint.
_PINS_BEYOND = 0.55  # Pins go beyond this share of the meridian: past the equator, where no dimple reaches.
_SLICE_TOLERANCE = 1e-12  # The map onto a polar slice is inverted almost to rounding.
_MOST_SLICE_ITERATIONS = 30  # That map is nearly linear, so a fixed-point iteration inverts it in few steps.
_REVERSED = [0, 2, 1]  # A mirror image lists its corners in this order, to keep the normal inward.


@dataclass(frozen=True, eq=False)
class Rings(Surface):
    """Parallels at the arc lengths `s`, each cut into `counts` edges between the mirror planes φ = 0 and π/`wrinkles`.

    A pole is a ring with no edges. The `whole` mesh is that sector and its mirror images all round the axis.
    """

    model: Model
    s: Array
    counts: Indices
    wrinkles: int
    whole: bool = False

    @property
    def angle(self) -> float:
        """The angle of one sector."""
        return np.pi / self.wrinkles

    @property
    def share(self) -> float:
        return 1.0 if self.whole else 1 / (2 * self.wrinkles)

    @property
    def coarse(self) -> Indices:
        ring, place = self._corners
        # A closed ring has as many vertices as edges, an arc has one more, and a pole has one.
        sizes = np.maximum(self.counts * 2 * self.wrinkles if self.whole else self.counts + 1, 1)
        first_vertex = np.cumsum([0, *sizes])
        return first_vertex[ring] + place % sizes[ring]

    @property
    def pinnable(self) -> Mask:
        s, _ = self.coordinates(self.cells, CORNERS)
        return s > _PINS_BEYOND * self.model.span

    @property
    def symmetry_axes(self) -> Array:
        """A sector has none, a whole uniform sphere has three, and any other whole shell has the z axis."""
        if not self.whole:
            return np.empty((0, 3))
        rest = self.model.at(np.linspace(0, self.model.span, 1000))
        uniform = max(np.ptp(rest.curvature), np.ptp(rest.thickness)) < 1e-9 and len(self.model.joints) == 2
        spherical = uniform and all(self.model.meridian.poles) and not (self.model.forces or self.model.energies.tool)
        return np.eye(3) if spherical else np.eye(3)[2:]

    @property
    def mirror_planes(self) -> Array:
        return np.empty((0, 3)) if self.whole else revolved(1.0, 0.0, np.array([0.0, self.angle + np.pi]) - np.pi / 2)

    @property
    def has_floor(self) -> bool:
        tool = self.model.energies.tool
        return tool is not None and tool.last is not None

    def unfolded(self) -> "Rings":
        """The whole mesh that consists of this sector and its mirror images."""
        if not self.divided:
            return replace(self, whole=True)
        sectors = np.arange(2 * self.wrinkles)
        parents = self.divided.parents + len(self.coarse) * sectors[:, None]
        # Reversing a parent's corners exchanges its two reference coordinates.
        mirrored = self.divided.corners[:, _REVERSED, ::-1]
        corners = np.concatenate([self.divided.corners, mirrored] * self.wrinkles)
        return replace(self, whole=True, divided=Division(parents.ravel(), corners))

    def to_arrays(self) -> dict[str, Any]:
        return {**super().to_arrays(), "s": self.s, "counts": self.counts}

    def with_arrays(self, arrays: Mapping[str, Any]) -> Self:
        return replace(super().with_arrays(arrays), s=arrays["s"], counts=arrays["counts"])

    def coordinates(self, cells: Indices, points: Array) -> tuple[Array, Array]:
        """s and φ at the same reference points of each cell."""
        return self.coordinates_within(*self.division.placed(cells, points))

    def coordinates_within(self, parents: Indices, points: Array) -> tuple[Array, Array]:
        """s and φ at reference points (parent, point, 2) of coarse triangles."""
        s, phi = (barycentric(points) @ self._corner_coordinates[:, parents, :, None])[..., 0]
        polar = self._touches_pole[parents]
        pole, radius, start, angle = self._slices(parents[polar, None])
        in_disc = _onto_slice(points[polar, :, 0], points[polar, :, 1], angle)
        s[polar] = pole + radius * np.abs(in_disc)
        phi[polar] = start + np.angle(in_disc)
        return s, phi

    def within(self, parents: Indices, points: Array) -> Patch:
        s, phi = self.coordinates_within(parents, points)
        rings = self._corners[0][parents]
        corner_s = self.s[rings]
        low = corner_s.min(axis=1, keepdims=True)
        high = corner_s.max(axis=1, keepdims=True)
        rest = self.model.at(s.clip(low * (1 + _NUDGE), high * (1 - _NUDGE)))
        # At a kink the director bisects the two normals. It turns back to the normal over one triangle.
        corner_tilts = self._kinks[rings] * np.where(corner_s == low, -0.5, 0.5)
        slope = rest.slope + np.vecdot(corner_tilts[:, None], barycentric(points))
        return Patch(revolved(rest.r, rest.z, phi), revolved(-np.sin(slope), np.cos(slope), phi), rest.thickness)

    def on_ring(self, s: Array, ring: int) -> Mask:
        """Which of the arc lengths are that of a ring."""
        return np.asarray(np.abs(s - self.s[ring]) < _ROUNDING * self.model.span)

    def held(self, cells: Indices, points: Array) -> Array:
        s, phi = self.coordinates(cells, points)
        held = np.zeros((*s.shape, 2, 3, 3))
        position, director = held[:, :, 0], held[:, :, 1]

        def hold(field: Array, where: Mask, directions: Array) -> None:
            field[where] += directions[..., :, None] * directions[..., None, :]

        for ring, names, slope in zip((0, -1), self.model.held_in_mode, self.model.ends.slope, strict=True):
            edge = self.on_ring(s, ring)
            if "radial" in names:
                hold(position, edge, revolved(1.0, 0.0, phi[edge]))
            if "axial" in names:
                hold(position, edge, revolved(0.0, 1.0, phi[edge]))
            if "hoop" in names:
                hold(position, edge, revolved(1.0, 0.0, phi[edge] + np.pi / 2))
            if "rotation" in names:
                hold(director, edge, revolved(np.cos(slope), np.sin(slope), phi[edge]))
        if not self.whole:
            # Nothing moves or turns out of a mirror plane. A pole lies in both planes.
            on_axis = self.model.at(s).r < _ROUNDING
            for plane in (0.0, self.angle):
                in_plane = (np.abs(phi - plane) < _ROUNDING) | on_axis
                normal = revolved(1.0, 0.0, plane + np.pi / 2)
                hold(position, in_plane, normal)
                hold(director, in_plane, normal)
        return held

    def locate(self, s: Array, phi: Array) -> tuple[Indices, Array, Indices]:
        """The coarse triangle of each point of the shell, its reference coordinates there, and its sector.

        If the mesh is only a sector, the triangle is that of the point's mirror image in it.
        """
        sector = np.floor(phi / self.angle).astype(np.int64)
        mirrored = sector % 2 == 1
        phi = np.where(mirrored, (sector + 1) * self.angle - phi, phi - sector * self.angle)
        band = (np.searchsorted(self.s, s, side="right") - 1).clip(0, len(self.s) - 2)
        across_band = (s - self.s[band]) / np.diff(self.s)[band]
        # A point's triangle within its band is the number of crossing edges that lie at smaller φ.
        low, high = self._crossing_edges[:, band]
        edge_phi = self.angle * (low + across_band[:, None] * (high - low))
        first_triangle = np.cumsum([0, *(self.counts[:-1] + self.counts[1:])])
        parents = first_triangle[band] + (phi[:, None] > edge_phi).sum(axis=1)
        points = self._reference_points(parents, s, phi)
        sector %= 2 * self.wrinkles
        if self.whole:
            parents += sector * first_triangle[-1]
            points = np.where(mirrored[:, None], points[:, ::-1], points)
        return parents, points, sector

    def _reference_points(self, parents: Indices, s: Array, phi: Array) -> Array:
        """The inverse of `coordinates_within`, for one point in each parent."""
        corners = self._corner_coordinates.transpose(1, 0, 2)
        inverse_jacobians = np.linalg.inv(corners[..., 1:] - corners[..., :1])
        offsets = np.stack([s, phi], axis=-1) - corners[parents, :, 0]
        points = np.einsum("pgh,ph->pg", inverse_jacobians[parents], offsets)
        polar = self._touches_pole[parents]
        pole, radius, start, angle = self._slices(parents[polar])
        in_disc = (s[polar] - pole) / radius * np.exp(1j * (phi[polar] - start))
        points[polar] = _from_slice(in_disc, angle)
        return points

    def _slices(self, parents: Indices) -> tuple[Array, Array, Array, Array]:
        """For triangles at a pole: s there, their extent in s, the φ at which they start, and their extent in φ."""
        s, phi = self._corner_coordinates[:, parents]
        return s[..., 0], s[..., 1] - s[..., 0], phi[..., 1], phi[..., 2] - phi[..., 1]

    @cached_property
    def _corners(self) -> tuple[Indices, Indices]:
        """The ring of each corner of the coarse triangles, and its place along that ring. A pole is a first corner."""
        corners = []
        for ring, counts in enumerate(pairwise(self.counts)):
            # A triangle lies between two consecutive edges that cross the band, and has its third edge on a ring.
            for (low, high), (next_low, next_high) in pairwise(_joined_vertices(*counts)):
                if next_high > high:
                    corners.append([(ring, low), (ring + 1, high), (ring + 1, next_high)])
                else:
                    corners.append([(ring + 1, high), (ring, next_low), (ring, low)])
        rings, places = np.array(corners, dtype=np.int64).transpose(2, 0, 1)
        if not self.whole:
            return rings, places
        # A sector and its mirror image make one wrinkle, which repeats around the axis.
        mirrored_places = 2 * self.counts[rings] - places
        rings = np.concatenate([rings, rings[:, _REVERSED]])
        places = np.concatenate([places, mirrored_places[:, _REVERSED]])
        repeated = [places + 2 * wrinkle * self.counts[rings] for wrinkle in range(self.wrinkles)]
        return np.tile(rings, (self.wrinkles, 1)), np.concatenate(repeated)

    @cached_property
    def _corner_coordinates(self) -> Array:
        """The corners of the coarse triangles, indexed (s or φ, triangle, corner)."""
        ring, place = self._corners
        return np.array([self.s[ring], self.angle * place / self.counts[ring].clip(1)])

    @cached_property
    def _touches_pole(self) -> Mask:
        rings, _ = self._corners
        return np.asarray(self.counts[rings[:, 0]] == 0)

    @cached_property
    def _crossing_edges(self) -> Array:
        """φ / `angle` at the ends of the edges between the triangles of a band, indexed (end, band, edge).

        A band with fewer edges than the others is padded with 2, which lies beyond the sector.
        """
        most = (self.counts[:-1] + self.counts[1:]).max() - 1
        edges = np.full((2, len(self.s) - 1, most), 2.0)
        for band, counts in enumerate(pairwise(self.counts)):
            ends = (_joined_vertices(*counts)[1:-1] / np.maximum(counts, 1)).T
            # An edge from a pole follows a meridian, so both of its ends take the φ of the outer one.
            edges[:, band, : ends.shape[1]] = ends.max(axis=0) if 0 in counts else ends
        return edges

    @cached_property
    def _kinks(self) -> Array:
        """The jump of the meridian's slope at each ring."""
        before = self.model.at(self.s[1:-1] * (1 - _NUDGE)).slope
        after = self.model.at(self.s[1:-1] * (1 + _NUDGE)).slope
        return np.pad(after - before, 1)


def revolved(radial: Array | float, axial: Array | float, phi: Array | float) -> Array:
    """The Cartesian components of a vector that lies in the meridian's plane at the azimuth φ."""
    return np.stack(np.broadcast_arrays(radial * np.cos(phi), radial * np.sin(phi), axial), axis=-1)


def _joined_vertices(low: int, high: int) -> Indices:
    """The pairs of vertices that edges join across a band, whose two rings have `low` and `high` edges.

    From one pair to the next, the ring advances whose next edge has its midpoint at the smaller φ.
    """
    midpoints = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in (low, high)])
    high_advances = np.argsort(midpoints, kind="stable") >= low
    return np.cumsum([(0, 0), *zip(~high_advances, high_advances, strict=True)], axis=0)


def _onto_slice(a: Array, b: Array, angle: Array) -> Array:
    """Map the reference point (a, b) smoothly onto the slice of the complex unit disc from 1 to exp(i angle).

    The map is linear but for a bulge, which bends the edge a + b = 1 onto the arc. The parameter t runs along that.
    """
    t = ((1 + b - a) / 2).clip(1e-9, 1 - 1e-9)
    bulge = (np.expm1(1j * angle * t) - t * np.expm1(1j * angle)) / (t * (1 - t))
    return np.asarray(a + b * np.exp(1j * angle) + a * b * bulge)


def _from_slice(in_disc: Array, angle: Array) -> Array:
    """The inverse of `_onto_slice`. Each iteration corrects the point by the inverse of the map's linear part."""
    a, b = np.zeros((2, len(in_disc)))
    for _ in range(_MOST_SLICE_ITERATIONS):
        miss = in_disc - _onto_slice(a, b, angle)
        if np.abs(miss).max(initial=0.0) < _SLICE_TOLERANCE:
            break
        a = a + miss.real - miss.imag / np.tan(angle)
        b = b + miss.imag / np.sin(angle)
    return np.stack([a, b], axis=-1)
