"""A meridian in contact with a tool or with its own opposite wall: the gaps, the force, and the cells needed."""

from dataclasses import dataclass, replace

import numpy as np

from femshell.fem.meridian import adapt, assembly, forms
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import GAUSS, GAUSS_WEIGHTS
from femshell.fem.meridian.mesh import RADIAL
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.runtime.arrays import Array
from femshell.theory.contact import TOUCHING

_EASY_ITERATIONS = 8.0  # Each point that enters or leaves the contact costs Newton's method a step.
_NEARLY_CLOSED = 0.02  # A gap of so many thicknesses may close within a step.
_EDGE_CELL = 0.35  # Cells at the edge of a contact are so many bending lengths wide, as is the zone where it sets in.
_EDGE_REACH = 0.7  # They stay that small for so many bending lengths, since a step may move the edge that far.
_RING_CELL = 0.35  # Cells at a ring of contact are this share of the length over which it is nearly closed.
_CARRIED = 0.35, 0.6  # Those two for a mesh that moves with the edges, so that no step takes one across its cells.


@dataclass(frozen=True)
class _ContactCells:
    bending_length: float
    hardness: float
    is_carried: bool

    def ceiling(self, state: Deformed) -> adapt.Ceiling:
        """Small cells where the gap closes or is about to, or else where each body comes closest."""
        s, gap = gaps(state)
        nearly_closed = _NEARLY_CLOSED * state.grid.rest.thickness.min()
        approaching, slopes = crossings(state, nearly_closed)
        apart = [each for each in _to_each_body(state) if each.size and not each.min() < nearly_closed <= each.max()]
        closest = s[[each.argmin() for each in apart]]
        spots = np.concatenate([approaching, crossings(state, 0.0)[0], closest])
        widths = np.full(len(spots), _EDGE_CELL * self.bending_length)
        # A ring of contact narrows with the fifth root of the hardness.
        ring_widths = (nearly_closed - gap.min(initial=0.0)) / slopes / self.hardness**0.2
        reach, ring_cell = _CARRIED if self.is_carried else (_EDGE_REACH, _RING_CELL)
        widths[: len(slopes)] = np.minimum(widths[: len(slopes)], ring_cell * ring_widths)

        def widest(at: Array) -> Array:
            beyond = np.maximum(np.abs(at[:, None] - spots) - reach * self.bending_length, 0.0)
            return np.asarray((widths + adapt.GROWTH * beyond).min(axis=1, initial=np.inf))

        return widest


def with_contact(
    controls: Controls, bending_length: float, hardness: float = 1.0, is_carried: bool = False
) -> Controls:
    """Controls whose mesh follows the edges of a contact that is `hardness` times as hard as usual."""
    ceiling = _ContactCells(bending_length, hardness, is_carried).ceiling
    return replace(controls, contact_ceiling=ceiling, easy_iterations=_EASY_ITERATIONS)


def gaps(state: Deformed) -> tuple[Array, Array]:
    """Some arc lengths, and the gap there to the tool, or from the dimple to the bowl."""
    s = state.grid.points(GAUSS).ravel() if state.grid.model.energies.tool else state.faces.s
    return s, np.min(_to_each_body(state), axis=0)


def _to_each_body(state: Deformed) -> list[Array]:
    grid, tool = state.grid, state.grid.model.energies.tool
    if tool is None:
        return [state.faces.gaps]
    radial, axial, _ = grid.at_gauss(state.nodal)[0]
    found = tool.gaps((grid.rest.r + radial) ** 2, grid.rest.z + axial, grid.rest.thickness, state.x[-1])
    return [gap.ravel() for gap in found]


def force(state: Deformed) -> float:
    """The force on the tool, which is the derivative of the contact energy by its travel."""
    tool = state.grid.model.energies.tool
    assert tool is not None
    # Adding zero keeps a tool that is drawn back from reporting −0.
    return float(assembly.scalar(forms.TOOL_FORCE, state.grid, state.x) / tool.rate + 0.0)


def share(state: Deformed) -> float:
    """The share of the area that is in contact."""
    grid = state.grid
    if not (grid.model.self_contact or grid.model.energies.tool):
        return 0.0
    s, gap = gaps(state)
    if not (gap < 0).any():
        return 0.0
    areas = (grid.rest.r * grid.widths[:, None] * GAUSS_WEIGHTS).ravel()
    index = np.searchsorted(grid.points(GAUSS).ravel(), s)
    touching = areas[index]
    if grid.model.self_contact:
        partners = state.faces.partners
        touching = touching * (1 + np.abs(np.gradient(partners, s)) * grid.model.at(partners).r / grid.model.at(s).r)
    return float(touching[gap < TOUCHING * grid.rest.thickness.ravel()[index]].sum() / areas.sum())


def contact_radius(state: Deformed) -> float:
    """The largest radius at which the wall touches, or 0."""
    s = crossings(state, 0.0)[0]
    return float((state.grid.model.at(s).r + state.grid.evaluate(state.nodal[RADIAL], s)).max(initial=0.0))


def with_tool(state: MeridianState, **changes: float) -> MeridianState:
    """The same shape under a tool that is changed so."""
    model = state.grid.model
    assert model.energies.tool is not None
    energies = replace(model.energies, tool=model.energies.tool._replace(**changes))
    return state.with_model(replace(model, energies=energies))


def crossings(state: Deformed, level: float) -> tuple[Array, Array]:
    """The arc lengths at which the gap passes a level, on both faces, and its steepness there."""
    s, gap = gaps(state)
    before = np.flatnonzero((gap[:-1] < level) != (gap[1:] < level))
    slopes = (gap[before + 1] - gap[before]) / (s[before + 1] - s[before])
    places = s[before] + (level - gap[before]) / slopes
    if state.grid.model.self_contact and len(s):
        return np.append(places, np.interp(places, s, state.faces.partners)), np.tile(np.abs(slopes), 2)
    return places, np.abs(slopes)
