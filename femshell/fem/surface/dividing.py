"""Choosing a state's mesh: coarse triangles that suit its ridge, bisected wherever they do not resolve its director.

A cell's "roughness" is the size of the terms of highest degree in the director's change. It estimates the cell's error.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from femshell.fem.surface import sizing
from femshell.fem.surface.closeness import Spots
from femshell.fem.surface.curved import Curved
from femshell.fem.surface.element import element
from femshell.fem.surface.measure import DIMPLE_ROTATION
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import TURNING, Shape
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.runtime.errors import SolverError
from femshell.shell.bisection import barycentric, bisected, edge_lengths

_ROUGHNESS = 2.5e-4  # What a cell is allowed at fineness 1, as a share of the director's largest change.
_ORDER = 4  # The allowance falls with this power of the fineness, since the energy's error falls with twice that.
_TOO_ROUGH = 1.5  # A new mesh costs time, so the old one is kept until a cell is this many times too rough.
_TOO_MANY = 1.3  # A mesh with this many times the cells that it needs costs more than a new one.
_POINTS_PER_DEGREE = 1.4  # The quadrature points lie as closely as would so many along an edge, for each degree.
_SHORTEST_EDGE = 0.5  # In thicknesses. Shell theory does not describe finer detail, such as that under a point force.


@dataclass(frozen=True)
class Mesher:
    """Finds a mesh on which all `shapes` can be solved at one `degree`.

    Roughness is measured against the director's largest change, but against no less than `large_rotation`.
    """

    shapes: Sequence[Shape]
    degree: int
    fineness: float
    large_rotation: float
    physics: Physics | None = None
    """If it has contact, the cells are also small enough for that."""

    def mesh(self) -> Surface:
        """The first shape's mesh if it suits all the shapes, or else a new one that does."""
        old = self.shapes[0].surface
        if isinstance(old, Rings):
            sectors = 2 * old.wrinkles if old.whole else 1
            wanted = sizing.sizes(old.model, self.shapes, sectors * old.angle, sectors * sizing.AZIMUTHS, self.fineness)
            if not wanted.suit(old):
                return self._divided(wanted.rings(old.model, old.wrinkles, old.whole))
        if self._too_large(old, old.division.parents, old.division.corners, _TOO_ROUGH).any():
            return self._divided(old)
        if not old.divided:
            return old
        new = self._divided(old)
        return old if len(old.cells) < _TOO_MANY * len(new.cells) else new

    def _divided(self, surface: Surface) -> Surface:
        """The surface's coarse triangles, bisected afresh until no cell is too large."""

        def position(parents: Indices, corners: Array) -> Array:
            return surface.within(parents, corners).position

        division = bisected(surface.coarse, position, partial(self._too_large, surface), sizing.MOST_CELLS)
        if division is None:
            raise SolverError(f"the surface would need more than the limit of {sizing.MOST_CELLS} cells.")
        any_bisected = len(division.parents) > len(surface.coarse)
        return replace(surface, divided=division if any_bisected else None)

    def _too_large(self, surface: Surface, parents: Indices, corners: Array, slack: float = 1.0) -> Mask:
        """Which cells need bisecting. Each is given by its parent, and by its corners in that parent's coordinates."""
        basis = element(self.degree)
        nodes = barycentric(basis.nodes) @ corners
        director_changes = [shape.within(surface, parents, nodes, TURNING) for shape in self.shapes]
        terms = basis.highest_terms @ np.array(director_changes)
        roughness = np.sqrt((terms**2).sum(axis=(2, 3))).max(axis=0)
        allowed = slack * _ROUGHNESS * max(self._largest_rotation, self.large_rotation) / self.fineness**_ORDER
        too_large = roughness > allowed

        rest = surface.within(parents, corners)
        longest_edges = edge_lengths(rest.position).max(axis=1)
        if isinstance(surface, Curved) and self._largest_rotation < DIMPLE_ROTATION:
            too_large |= longest_edges > surface.longest_edge / max(self.fineness, 1.0)
        for shape, spots in self._spots:
            deformed = rest.position + shape.within(surface, parents, corners, slice(3))
            too_large |= spots.too_large(rest.position, deformed, 1 / (_POINTS_PER_DEGREE * self.degree), slack)
        divisible = longest_edges / 2 > _SHORTEST_EDGE * rest.thickness.min(axis=1)
        return np.asarray(too_large & divisible)

    @cached_property
    def _spots(self) -> list[tuple[Shape, Spots]]:
        physics = self.physics
        return [(shape, Spots.of(shape, physics)) for shape in self.shapes] if physics and physics.has_contact else []

    @cached_property
    def _largest_rotation(self) -> float:
        return max(float(np.linalg.norm(shape.change[..., TURNING], axis=-1).max()) for shape in self.shapes)
