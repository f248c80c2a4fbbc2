"""Where a shape touches itself or its tool, and how small its cells must be there. Nothing is collective."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from femshell.fem.surface import facing
from femshell.fem.surface.element import EDGES, element
from femshell.fem.surface.facing import Pairs
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.shape import Shape
from femshell.runtime.arrays import Array, Mask

_NEAR = 0.15  # Faces within so many thicknesses may touch within a step, so their cells are made ready.
_SAG = 8e-3  # Between two points the gap may close by so many thicknesses more than it does at them.
_SAG_ON_TOOL = 2e-3  # The sag adds to a tool's travel, and so to its force. Between two walls it adds to nothing read.
_NEIGHBOURS = 12  # So many of the spots nearest to a cell's centre stand for all that lie in it.


class Spots(NamedTuple):
    """Points in or near contact: their places at rest, the sag allowed and the gap's bend, in thicknesses."""

    places: Array
    allowed: Array
    bends: Array

    @classmethod
    def of(cls, shape: Shape, physics: Physics, on_facets: bool = False) -> "Spots":
        """Flat facets also close the gap where both bodies are curved alike, so `on_facets` only the wall counts."""
        basis = element(shape.degree)
        places, nodes, pairs = _pairs(shape, physics)
        pairs = pairs.some(pairs.gap < _NEAR * pairs.thickness)
        cells, node = np.divmod(pairs.points, basis.size)
        slopes = basis.tabulate(basis.nodes)[node, 1:] @ nodes[cells]
        own = facing.gradient(slopes[..., 3:], slopes[..., :3])
        # The wall's own normal towards the body is the opposite of the body's.
        towards = -np.sign(np.vecdot((pairs.mirror @ nodes[cells, node, 3:, None])[..., 0], pairs.normal))
        bends = own if on_facets else pairs.mirror.mT @ pairs.bend @ pairs.mirror + towards[:, None, None] * own
        sag = _SAG_ON_TOOL if physics.tool and not on_facets else _SAG
        # An open gap can close a little more, but may itself be gone after the next step.
        allowed = sag + pairs.gap.clip(0) / pairs.thickness / 8
        return cls(places.reshape(-1, 3)[pairs.points], allowed, bends / pairs.thickness[:, None, None])

    def too_large(self, rest: Array, deformed: Array, spacing: float, slack: float = 1.0) -> Mask:
        """Which cells could let the wall overlap between their points. They are given by their corners' positions.

        The `spacing` of those points is a share of an edge.
        """
        if not len(self.places):
            return np.zeros(len(rest), bool)
        centres = rest.mean(axis=1)
        distances, nearest = KDTree(self.places).query(centres, [*range(1, min(_NEIGHBOURS, len(self.places)) + 1)])
        is_within = distances <= 1.001 * np.linalg.norm(rest - centres[:, None], axis=-1).max(axis=1, keepdims=True)
        spacings = np.diff(deformed[:, EDGES], axis=2)[:, :, 0] * spacing
        sags = np.abs(np.einsum("cei,cnij,cej->cne", spacings, self.bends[nearest], spacings)).max(axis=2) / 8
        return np.asarray((is_within & (sags > slack * self.allowed[nearest])).any(axis=1))


def least_gap(shape: Shape) -> float:
    """That between two parts of the wall that face each other, in thicknesses. A wide one counts as only a narrow one.

    Where they cross, some node lies near that line, however far they have passed through each other.
    """
    pairs = _pairs(shape, None)[2]
    return float((pairs.gap / pairs.thickness).min(initial=_NEAR))


def touches(shape: Shape) -> bool:
    return least_gap(shape) < 0


def _pairs(shape: Shape, physics: Physics | None) -> tuple[Array, Array, Pairs]:
    """The nodes' places at rest, their positions and directors, and their pairs. Without `physics`, with the wall."""
    surface, basis, parts = shape.surface, element(shape.degree), []
    rest = surface.at(surface.cells, basis.nodes)
    nodes = np.dstack([rest.position, rest.director]) + shape.change[..., :6]
    thickness, reach = rest.thickness, (1 + _NEAR) * float(rest.thickness.max())
    if physics is None or physics.self_contact:
        parts.append(facing.with_wall(surface, basis, nodes, thickness, nodes, thickness, reach))
    if physics and physics.tool:
        parts.append(facing.with_tool(physics.tool, shape.load, basis, nodes, thickness, reach))
    return rest.position, nodes, facing.joined(parts)
