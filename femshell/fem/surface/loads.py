"""The supports and loads of a shell of revolution, carried over from its meridian's model to its surface."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femshell.fem.surface.element import EDGES
from femshell.fem.surface.problem import Physics
from femshell.fem.surface.rings import Rings, revolved
from femshell.fem.surface.space import Space
from femshell.model.model import Force, Model
from femshell.runtime.arrays import Array
from femshell.shell.bisection import CORNERS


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


def physics_of(model: Model, deflection: float) -> Physics:
    """The model's wall and loads. A `deflection` of so many thicknesses over one bending length counts as large."""
    rest = model.at(np.linspace(0, model.span, 200))
    large_rotation = min(1.0, deflection * float((rest.thickness / model.bending_length(rest)).max()))
    volume_control = model.inside.depends_on_volume
    preload = model.inside.preload
    # Under volume control the surface's load parameter λ is the pressure outside.
    pressure_per_load = -1.0 if volume_control else -model.inside.balance(0.0, 0.0, 0.0).by_load
    # Flat lids close the volume at open ends. They are no part of the wall, so these forces cancel a unit pressure
    # on them.
    start_area, end_area = np.pi * model.ends.r**2
    lids = [Force(0.0, "axial", start_area), Force(model.span, "axial", -end_area)]

    def forces(space: Space) -> tuple[Array, Array]:
        on_lids = _nodal_forces(lids, space)
        growing = _nodal_forces([force for force in model.forces if not force.fixed], space)
        fixed = _nodal_forces([force for force in model.forces if force.fixed], space)
        return growing + pressure_per_load * on_lids, fixed + preload * on_lids

    return Physics(model.energies, model.volume, large_rotation, pressure_per_load, preload, forces, volume_control)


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
