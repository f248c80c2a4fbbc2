"""A closed surface of any shape, made from a user's mesh."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femshell.fem.surface.element import EDGES, Element, element
from femshell.fem.surface.patches import Patch, Surface
from femshell.runtime.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Curved(Surface):
    """Curved triangles with a wall of one thickness and no supports.

    Each has the numbers of its three `vertices`, and the positions of the `nodes` of a Lagrange element. The shell
    may buckle anywhere, so until it has done so, all cells are divided until no edge exceeds `longest_edge`.
    """

    vertices: Indices
    nodes: Array
    thickness: float
    longest_edge: float = math.inf

    @property
    def coarse(self) -> Indices:
        return self.vertices

    @property
    def element(self) -> Element:
        """The element of the geometry. At degree p it has (p + 1)(p + 2)/2 nodes."""
        return element(math.isqrt(2 * self.nodes.shape[1]) - 1)

    def within(self, parents: Indices, points: Array) -> Patch:
        values = self.element.values(points)
        director = _normalised(values @ self._directors[parents])
        return Patch(values @ self.nodes[parents], director, np.full(director.shape[:2], self.thickness))

    @cached_property
    def _directors(self) -> Array:
        """At each node of each triangle, the mean normal of the triangles that share the node."""
        table = self.element.tabulate(self.element.nodes)
        normals = _normalised(np.cross(table[:, 1] @ self.nodes, table[:, 2] @ self.nodes))
        numbers = self._boundary_numbers()
        on_boundary = normals[:, : self.element.boundary_size]
        sums = np.zeros((numbers.max() + 1, 3))
        np.add.at(sums, numbers, on_boundary)
        on_boundary[:] = _normalised(sums)[numbers]
        return normals

    def _boundary_numbers(self) -> Indices:
        """Numbers for the nodes on each triangle's corners and edges, on which neighbouring triangles agree."""
        ends = self.vertices[:, EDGES]
        _, edges = np.unique(np.sort(ends).reshape(-1, 2), axis=0, return_inverse=True)
        # The nodes within an edge are counted from its vertex with the lower number.
        places = np.arange(self.element.degree - 1)
        oriented_places = np.where(ends[..., :1] < ends[..., 1:], places, places[::-1])
        on_edges = self.vertices.max() + 1 + len(places) * edges.reshape(-1, 3, 1) + oriented_places
        return np.hstack([self.vertices, on_edges.reshape(len(ends), -1)])


def _normalised(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
