"""Refinement of a coarse triangle mesh by Rivara's bisection of the longest edge. The surface itself is unchanged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femshell.runtime.arrays import Array, Indices, Mask

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])  # The reference triangle.
_DENOMINATOR = 2**30  # Halving gives coordinates that are exact fractions with this denominator.


@dataclass(frozen=True, eq=False)
class Division:
    """The cells of a refined mesh, sorted by their `parents`, which are the coarse cells that they lie in.

    `corners` holds each cell's corners in the reference coordinates of its parent.
    """

    parents: Indices
    corners: Array

    @classmethod
    def none(cls, count: int) -> "Division":
        """The division that leaves each of `count` coarse cells whole."""
        return cls(np.arange(count), np.broadcast_to(CORNERS, (count, 3, 2)))

    def placed(self, cells: Indices, points: Array) -> tuple[Indices, Array]:
        """Map reference points from each of these cells into its parent. Return the parents and the mapped points."""
        return self.parents[cells], barycentric(points) @ self.corners[cells]

    def located(self, parents: Indices, points: Array) -> tuple[Indices, Array]:
        """The inverse of `placed`: the cell that holds each parent's point, and the point's coordinates in it."""
        if len(self.parents) == self.parents[-1] + 1:  # No cell was divided.
            return parents, points
        # Try each point in every cell of its parent, and keep the first cell that it lies deepest in.
        first, last = np.searchsorted(self.parents, [parents, parents + 1])
        counts = last - first
        starts = np.cumsum(counts) - counts
        tried = np.repeat(np.arange(len(parents)), counts)
        cells = (first - starts)[tried] + np.arange(len(tried))
        local = np.einsum("pg,pgh->ph", points[tried] - self.corners[cells, 0], self._inverse_jacobians[cells])
        depth = np.minimum(np.minimum(*local.T), 1 - local[:, 0] - local[:, 1])
        deepest = np.flatnonzero(depth == np.maximum.reduceat(depth, starts)[tried])
        best = deepest[np.searchsorted(deepest, starts)]
        return cells[best], local[best]

    def triangles(self, coarse: Indices) -> Indices:
        """Number the vertices of the refined cells, given the vertex numbers of the coarse cells."""
        if len(self.parents) == len(coarse):
            return coarse
        # A vertex is identified by its weights on the coarse vertices. Each such pair is packed into one integer.
        weights = (barycentric(self.corners) * _DENOMINATOR).round().astype(np.int64)
        packed = 2 * _DENOMINATOR * coarse[self.parents, None].astype(np.int64) + weights
        keys = np.sort(np.where(weights, packed, 0))
        return np.unique(keys.reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(-1, 3)

    @cached_property
    def _inverse_jacobians(self) -> Array:
        return np.asarray(np.linalg.inv(self.corners[:, 1:] - self.corners[:, :1]))


def barycentric(points: Array) -> Array:
    return np.concatenate([1 - points.sum(axis=-1, keepdims=True), points], axis=-1)


def edge_lengths(corners: Array) -> Array:
    """The length of the edge opposite each corner."""
    return np.asarray(np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=-1))


def bisected(
    coarse: Indices,
    position: Callable[[Indices, Array], Array],
    too_large: Callable[[Indices, Array], Mask],
    most: int,
) -> Division | None:
    """Bisect until no cell is `too_large` and no node hangs. Return None if that takes more than `most` cells.

    `position` and `too_large` take the parents and the corners of some cells.
    """
    triangles = coarse.astype(np.int64)
    parents = np.arange(len(coarse))
    corners = Division.none(len(coarse)).corners
    size_checked = np.zeros(len(coarse), bool)
    vertex_count = int(coarse.max()) + 1
    midpoints: dict[int, int] = {}  # The new vertex on each edge that has been cut.
    while len(triangles) <= most:
        low, high = np.sort(np.stack([np.roll(triangles, shift, axis=1) for shift in (-1, 1)]), axis=0)
        edges = low << 32 | high  # One integer for the edge opposite each corner.
        # Cells with a hanging node are cut first. Sizes are checked only once there are none.
        cut = np.isin(edges, list(midpoints)).any(axis=1)
        if not cut.any() and not size_checked.all():
            cut[~size_checked] = too_large(parents[~size_checked], corners[~size_checked])
            size_checked[:] = True
        if not cut.any():
            order = np.argsort(parents, kind="stable")
            return Division(parents[order], corners[order])
        # Renumber the corners of each cell so that the first is opposite the longest edge.
        longest = edge_lengths(position(parents[cut], corners[cut])).argmax(axis=1)
        order = (longest[:, None] + np.arange(3)) % 3
        cut_edges = np.take_along_axis(edges[cut], order, 1)[:, 0].tolist()
        cut_corners = np.take_along_axis(corners[cut], order[..., None], 1)
        new = np.array([midpoints.setdefault(edge, vertex_count + len(midpoints)) for edge in cut_edges])
        triangles = np.concatenate([triangles[~cut], _halves(np.take_along_axis(triangles[cut], order, 1), new)])
        corners = np.concatenate([corners[~cut], _halves(cut_corners, cut_corners[:, 1:].mean(axis=1))])
        parents = np.concatenate([parents[~cut], parents[cut], parents[cut]])
        size_checked = np.append(size_checked[~cut], np.zeros(2 * len(new), bool))
    return None


def _halves(corners: NDArray[Any], midpoints: NDArray[Any]) -> NDArray[Any]:
    """The two halves of cells that are cut from their first corner to the midpoint of the opposite edge."""
    top, left, right = corners.swapaxes(0, 1)
    return np.concatenate([np.stack([top, left, midpoints], axis=1), np.stack([top, midpoints, right], axis=1)])
