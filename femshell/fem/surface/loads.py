"""The supports and loads of a shell of revolution, carried over from its meridian's model to its surface."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femshell.fem.meridian.deformed import Deformed
from femshell.fem.surface.element import EDGES
from femshell.fem.surface.physics import Depth, EdgeForces, Load, Physics, Volume
from femshell.fem.surface.rings import Rings, revolved
from femshell.fem.surface.space import Space
from femshell.model.model import Force, Model
from femshell.runtime.arrays import Array
from femshell.shell.bisection import CORNERS
from femshell.shell.cavity import cavity_share


def with_wrinkling_supports(model: Model) -> Model:
    """The model with the wrinkled shell's supports: the buckling mode's, but an axially loaded edge is free to move."""
    start, end = model.held_in_mode
    loaded = {force.position for force in model.forces if force.component == "axial"}
    if 0.0 in loaded:
        start -= {"axial"}
    if model.span in loaded:
        end -= {"axial"}
    # One edge must still take the reaction.
    if loaded and "axial" not in start | end:
        if model.span in loaded:
            start |= {"axial"}
        else:
            end |= {"axial"}
    return replace(model, held_in_mode=(start, end))


def physics_of(model: Model, deflection: float, by_depth: bool = False, self_contact: bool = False) -> Physics:
    """The model's wall and loads. A `deflection` of so many thicknesses over one bending length counts as large.

    Its paths are measured by a tool's travel, or else `by_depth`, or else by the volume loss.
    """
    rest = model.at(np.linspace(0, model.span, 200))
    large_rotation = min(1.0, deflection * float((rest.thickness / model.bending_length(rest)).max()))
    # Flat lids close the volume at open ends. They are no part of the wall, so these forces cancel a unit pressure
    # on them.
    start_area, end_area = np.pi * model.ends.r**2
    lids = [Force(0.0, "axial", start_area), Force(model.span, "axial", -end_area)]
    squeezing = [Force(0.0, "axial", 1.0), Force(model.span, "axial", -1.0)]
    growing, fixed = ([force for force in model.forces if force.fixed == is_fixed] for is_fixed in (False, True))

    def forces(space: Space) -> EdgeForces:
        return EdgeForces(*(_nodal_forces(each, space) for each in (growing, fixed, lids, squeezing)))

    energies, tool = replace(model.energies, tool=None), model.energies.tool
    gauge = Load if tool else Depth if by_depth else Volume
    physics = Physics(energies, model.volume, large_rotation, model.inside, forces, gauge, tool)
    if not self_contact:
        return physics
    return physics.touching_itself(float(rest.thickness.max()), cavity_share(model.meridian))


def gauge_of(physics: Physics, state: Deformed) -> float:
    """The value of the gauge in a state of the meridian."""
    return {Volume: state.volume_loss, Depth: state.depth, Load: float(state.x[-1])}[physics.gauge]


def _nodal_forces(forces: Sequence[Force], space: Space) -> Array:
    """Each cell's share (cell, node, 3) of forces that are spread evenly around a ring, or act at a pole."""
    rings = space.surface
    assert isinstance(rings, Rings)
    s, phi = rings.coordinates(space.cells, space.element.nodes)
    nodal = np.zeros((*s.shape, 3))
    for force in forces:
        ring = int(np.abs(rings.s - force.position).argmin())
        on_ring = rings.on_ring(s, ring)
        shares = np.zeros_like(s)
        if rings.counts[ring] == 0:
            # The cells of all ranks that meet at a pole take equal shares.
            corner_s, _ = rings.coordinates(rings.cells, CORNERS)
            shares[on_ring] = rings.share / rings.on_ring(corner_s, ring).sum()
        else:
            cells_per_edge = 1 if ring in (0, len(rings.s) - 1) else 2
            for ends, weights in zip(EDGES, space.element.edge_weights, strict=True):
                loaded = on_ring[:, ends].all(axis=1)
                edge_angles = np.ptp(phi[loaded][:, ends], axis=1, keepdims=True)
                shares[loaded] += weights * edge_angles / (2 * np.pi * cells_per_edge)
        direction = revolved(1.0, 0.0, phi) if force.component == "radial" else np.eye(3)[2]
        nodal += force.size * shares[..., None] * direction
    return nodal
