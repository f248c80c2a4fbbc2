"""The forces and the stiffness of contact, with the wall itself and with a tool, at the quadrature points.

Contact is far stiffer than the wall, so a step leaves a large error in the overlap and a small one in the pressure. As
with the tensions, the energy is therefore expanded about the overlap at which it gives the pressure that the last
linear solve has forecast. In equilibrium the two overlaps agree.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from femshell.fem.surface import facing
from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.facing import SLOTS, Pairs
from femshell.fem.surface.physics import Physics
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.theory.contact import TOUCHING, Barrier

_REACH = 3.0  # In thicknesses. A pair in contact is still found after a step has opened its gap by mistake.
_NEAR = 0.25  # Faces within so many thicknesses may touch within a solve.
_LINKED = 0.03  # The matrix has room for those within so many, which may touch within a step of that solve.
_SETTLED = 1.5e-3  # In thicknesses. A solve goes on while any overlap is further than this from its forecast.
_ON_TOOL = 0.5  # A tool is softer by this, so that several rings of points share its load and its force is smooth.
_OVERSHOT = 0.03  # In thicknesses. After a step into so deep an overlap, only its crest is pushed back at first.
_CREST = 0.4  # That is what lies beyond this share of it. The rest would be glued down, and peel off only ring by ring.
_KNOWN_DEPTH = 0.9
"""A solve mostly starts from an equilibrium, whose overlaps are trusted up to this share of the bound."""
_FIRST_DEPTH = 0.4  # A point that has just met a body is expanded about no more than this share of it.


class Motion(NamedTuple):
    """A state or a change of it: the nodes of this rank's cells, and the load parameter."""

    nodes: Array
    load: float


class Links(NamedTuple):
    """The stiffness between this rank's `cells` and the `partners` that they touch, by point.

    `stiffness` acts on the point's motion against its foot, and on the change of the director there. The point and
    the foot move with the nodes as their `own` and `other` basis functions say. `near` has the pairs of cells, in
    the surface's numbers, that touch or may soon do so.
    """

    cells: Indices
    partners: Indices
    own: Array
    other: Array
    mirror: Array
    stiffness: Array
    near: Indices


class Contact:
    """That of one discretisation, made harder by a factor. Collective, as are the methods of its `Touch`."""

    def __init__(self, assembly: Assembly, physics: Physics, hardness: float) -> None:
        self.space, self.physics, self.hardness = assembly.space, physics, hardness
        self.areas, self.thickness = assembly.point_areas.ravel(), assembly.thickness
        self.table = assembly.element.quadrature_table[:, 0]
        space = self.space
        self._thicknesses = space.everywhere(space.surface.at(space.cells, space.element.nodes).thickness)
        self.thickest = float(self._thicknesses.max())

    def at(self, state: Motion, forecast: Array | None = None) -> "Touch":
        """`forecast` has the pressures that are expected, by point and slot."""
        return Touch(self, state, self.pairs(state, _REACH * self.thickest), forecast)

    def pairs(self, state: Motion, reach: float) -> Pairs:
        space, points, parts = self.space, self.table @ state.nodes, []
        if self.physics.self_contact:
            cells = space.everywhere(state.nodes)
            wall = space.surface, space.element, cells, self._thicknesses
            parts.append(facing.with_wall(*wall, points, self.thickness, reach))
        if tool := self.physics.tool:
            parts.append(facing.with_tool(tool, state.load, space.element, points, self.thickness, reach))
        return facing.joined(parts)

    def motions(self, pairs: Pairs, step: Motion) -> Array:
        """Each point's motion against its foot, and the turn of the normal there."""
        own = (self.table @ step.nodes[..., :3]).reshape(-1, 3)[pairs.points]
        motions = np.zeros((len(own), 6))
        motions[:, :3] = (pairs.mirror @ own[..., None])[..., 0] - step.load * pairs.velocity
        if self.physics.self_contact:
            foot = (pairs.basis[:, None] @ self.space.everywhere(step.nodes)[pairs.partners])[:, 0]
            motions += np.hstack([-foot[:, :3], pairs.side[:, None] * foot[:, 3:]])
        return motions


@dataclass(frozen=True, eq=False)
class Touch:
    """The contact in one state."""

    contact: Contact
    state: Motion
    pairs: Pairs
    forecast: Array | None

    @cached_property
    def is_near(self) -> bool:
        return self._anywhere(self.pairs.gap < _NEAR * self.pairs.thickness)

    @cached_property
    def is_settled(self) -> bool:
        miss = np.maximum(-self.pairs.gap, 0.0) - self._barrier.overlap(self._expected)
        return not self._anywhere(np.abs(miss) > _SETTLED * self.pairs.thickness)

    def forces(self) -> Array:
        """The energy's gradient, by cell and node."""
        pairs, contact = self._active, self.contact
        forces = (self._weights * self._pressures(0.0))[self._depths > 0, None] * pairs.normal
        total = -self._on_nodes(forces)
        if contact.physics.self_contact:
            on_partners = np.zeros((len(contact.space.surface.cells), *total.shape[1:2], 3))
            np.add.at(on_partners, pairs.partners, pairs.basis[..., None] * forces[:, None])
            total[..., :3] += contact.space.comm.allreduce(on_partners)[contact.space.cells]
        return total

    def by_load(self) -> Array:
        """The forces that a tool adds for each unit of λ."""
        return self._on_nodes((self._stiffness[:, :3, :3] @ self._active.velocity[..., None])[..., 0])

    def at_points(self) -> Array:
        """The stiffness against each quadrature point's own motion, indexed (cell, point, 3, 3)."""
        total, mirror = np.zeros((len(self.contact.areas), 3, 3)), self._active.mirror
        np.add.at(total, self._active.points, mirror.mT @ self._stiffness[:, :3, :3] @ mirror)
        return total.reshape(-1, len(self.contact.table), 3, 3)

    def links(self) -> Links | None:
        """The rest of the stiffness, unless the wall nowhere presses on itself."""
        pairs, table = self.pairs, self.contact.table
        active = (self._depths > 0) & (pairs.side != 0)
        if not self._anywhere(active):
            return None
        cells, points = np.divmod(pairs.points, len(table))
        is_near = active | ((pairs.side != 0) & (pairs.gap < _LINKED * pairs.thickness))
        near = np.column_stack([self.contact.space.cells[cells], pairs.partners])[is_near]
        chosen = pairs.some(active)
        signs = np.repeat(np.column_stack([np.abs(chosen.side), chosen.side]), 3, axis=1)
        stiffness = self._stiffness[self._active.side != 0] * signs[:, None] * signs[..., None]
        return Links(
            cells[active], chosen.partners, table[points[active]], chosen.basis, chosen.mirror, stiffness, near
        )

    def safe_share(self, step: Motion) -> float:
        """How much of a step leaves each pair at half its distance, or at half a thickness if that is less.

        So no middle surface can pass through another, however long the step is.
        """
        contact, comm = self.contact, self.contact.space.comm
        tool = contact.physics.tool
        farthest = contact.space.largest(np.linalg.norm(step.nodes[..., :3], axis=-1))
        reach = farthest + max(farthest, abs(step.load * tool.rate) if tool else 0.0) + contact.thickest / 2
        pairs = self.pairs if reach <= _REACH * contact.thickest else contact.pairs(self.state, reach)
        motions = contact.motions(pairs, step)
        rate = np.vecdot(pairs.normal, motions[:, :3])
        curve = np.minimum(np.einsum("pi,pij,pj->p", motions, pairs.second_variation(), motions) / 2, 0.0)
        room = np.maximum(pairs.distance - np.minimum(pairs.distance, pairs.thickness) / 2, 1e-3 * pairs.thickness)
        # This is one over the share at which the parabola has used up that room.
        closing = (np.sqrt(rate**2 - 4 * curve * room) - rate) / (2 * room)
        return 1 / float(comm.allreduce(closing.max(initial=1.0), MPI.MAX))

    def forecast_for(self, step: Motion, share: float) -> Array:
        """The pressures after a share of a step that would balance the forces."""
        opening = np.vecdot(self.pairs.normal, self.contact.motions(self.pairs, step)[:, :3])
        pressures = np.zeros((len(self.contact.areas), SLOTS))
        now = self._barrier.pressure(self._depths)
        pressures[self.pairs.points, self.pairs.slots] = now + share * (self._pressures(opening) - now)
        return pressures

    def tool_force(self) -> float:
        """The work of the contact's pressure for each unit of λ."""
        return self._work(np.vecdot(self.pairs.normal, self.pairs.velocity))

    def sinking(self) -> float:
        """The energy that the wall is spared because the contact is not quite hard."""
        return self._work(-self.pairs.gap)

    def touching(self) -> float:
        """The share of the area that is in contact."""
        pairs, areas = self.pairs, self.contact.areas
        if not self._anywhere(pairs.gap < 0):
            return 0.0
        closed = np.unique(pairs.points[pairs.gap < TOUCHING * pairs.thickness])
        part, whole = self.contact.space.comm.allreduce(np.array([areas[closed].sum(), areas.sum()]))
        return float(part / whole)

    @cached_property
    def _barrier(self) -> Barrier:
        return Barrier.of(self.pairs.thickness, self.contact.hardness * np.where(self.pairs.side, 1.0, _ON_TOOL))

    @cached_property
    def _expected(self) -> Array:
        if self.forecast is None:
            return np.zeros(len(self.pairs.gap))
        return np.asarray(np.maximum(self.forecast[self.pairs.points, self.pairs.slots], 0.0))

    @cached_property
    def _depths(self) -> Array:
        """The overlaps about which the energy is expanded. A point that was forecast to lift off stays free for now."""
        pairs, barrier = self.pairs, self._barrier
        first = np.clip(-pairs.gap, 0.0, _FIRST_DEPTH * barrier.deepest)
        if self.forecast is None:
            return np.asarray(np.clip(-pairs.gap, 0.0, _KNOWN_DEPTH * barrier.deepest))
        overlaps = -pairs.gap / pairs.thickness
        if (deepest := self.contact.space.largest(overlaps.clip(0))) > _OVERSHOT:
            first *= overlaps > _CREST * deepest
        return np.where(self.forecast[pairs.points, pairs.slots] == 0, first, barrier.overlap(self._expected))

    @cached_property
    def _weights(self) -> Array:
        """Both parts of the wall have points in one contact, so each counts half."""
        return np.asarray(self.contact.areas[self.pairs.points] * np.where(self.pairs.side, 0.5, 1.0))

    @cached_property
    def _active(self) -> Pairs:
        return self.pairs.some(self._depths > 0)

    @cached_property
    def _stiffness(self) -> Array:
        """That of the active pairs, as `Pairs.second_variation` orders it."""
        barrier, depths, normal = self._barrier, self._depths, self._active.normal
        pressure, slope = (
            (self._weights * each)[depths > 0, None, None] for each in (barrier.pressure(depths), barrier.slope(depths))
        )
        stiffness = -pressure * self._active.second_variation()
        stiffness[:, :3, :3] += slope * normal[..., None] * normal[:, None]
        return np.asarray(stiffness)

    def _work(self, openings: Array) -> float:
        """That of the contact's pressure on some openings of the gaps, over the whole shell."""
        pressures = self._barrier.pressure(self._depths) if self.forecast is None else self._expected
        space = self.contact.space
        return float(space.comm.allreduce((self._weights * pressures) @ openings) / space.surface.share)

    def _pressures(self, opening: Array | float) -> Array:
        """Those of the expanded energy, once the gaps have opened by some more."""
        barrier, depths = self._barrier, self._depths
        return np.asarray(barrier.pressure(depths) - barrier.slope(depths) * (self.pairs.gap + opening + depths))

    def _on_nodes(self, forces: Array) -> Array:
        """Forces on the active points, as each cell's share of those on its nodes."""
        table = self.contact.table
        at_points = np.zeros((len(self.contact.areas), 6))
        np.add.at(at_points[:, :3], self._active.points, (forces[:, None] @ self._active.mirror)[:, 0])
        return np.asarray(table.T @ at_points.reshape(-1, len(table), 6))

    def _anywhere(self, found: Mask) -> bool:
        return bool(self.contact.space.comm.allreduce(int(found.any())))
