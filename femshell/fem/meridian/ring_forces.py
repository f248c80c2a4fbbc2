"""Forces on circles, which act on a vertex of the mesh and so belong to no integral over its cells.
The dead forces of the `patches` are added to them.

Most are dead. The thrust of a lid is the pressure on the plane through its edge. It grows as the edge widens, and turns
as the edge tilts. A harmonic above 1 does neither, and meets the thrust as a dead force.
"""

import math
from collections.abc import Iterator

import numpy as np

from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import Grid, per_grid
from femshell.fem.meridian.mesh import AXIAL, COMPONENTS, LOAD, RADIAL, STATE, Dofs
from femshell.fem.meridian.patches import nodal_forces
from femshell.fem.meridian.supports import MODE_COMPONENTS
from femshell.model.model import Force
from femshell.runtime.arrays import Array
from femshell.shell.loads.effect import Patch

type Entries = list[tuple[int, int, float]]
"""The row, the column and the value of some entries of a matrix."""


def vectors(state: Deformed) -> Array:
    """The forces at λ = 0, and their growth for each unit of λ."""
    forces = _dead_forces(state.grid).copy()
    for vertex, _, thrusts in _lids(state):
        forces[:, state.grid.dofs.vertices[AXIAL, vertex]] += thrusts
    return forces


def stiffness(state: Deformed) -> Entries:
    """What the lids add to the tangent of a state."""
    dofs = state.grid.dofs.vertices
    return [(dofs[AXIAL, at], dofs[RADIAL, at], -2 * thrust / radius) for at, radius, thrust in _thrusts(state)]


def mode_stiffness(state: Deformed, dofs: Dofs, wrinkles: int) -> Entries:
    """What the lids add to the stiffness of the harmonic 0 or 1."""
    entries = []
    for vertex, radius, thrust in _thrusts(state):
        matrix, at = thrust * lid_stiffness(wrinkles, radius), dofs.vertices[:, vertex]
        entries += [(at[row], at[column], matrix[row, column]) for row, column in np.argwhere(matrix)]
    return entries


def lid_stiffness(wrinkles: int, radius: float) -> Array:
    """That of a lid with the thrust 1, in the harmonic 0 or 1, whose forms lack the factors 2π and π.

    The edge moves by the radial, hoop and axial amplitudes a, b and c. In harmonic 0 the thrust grows by 2a/r. In
    harmonic 1 it tilts by c/r, and the lid's centroid moves by (a + b)/2 against the mean of the edge's points.
    """
    a, b, c = (MODE_COMPONENTS[name] for name in ("radial", "hoop", "axial"))
    matrix = np.zeros((len(MODE_COMPONENTS), len(MODE_COMPONENTS)))
    if wrinkles:
        matrix[[a, b, c, c], [c, c, a, b]] = 1, -1, -1, -1
    else:
        matrix[c, a] = -2
    return matrix / (2 * math.pi * radius)


def _thrusts(state: Deformed) -> Iterator[tuple[int, float, float]]:
    """The vertex, the radius and the thrust F of each lid at the state's load."""
    for vertex, radius, (fixed, growing) in _lids(state):
        yield vertex, radius, fixed + state.x[LOAD] * growing


def _lids(state: Deformed) -> Iterator[tuple[int, float, Array]]:
    """The vertex, the deformed radius and the `sizes` of each lid."""
    grid = state.grid
    for force in grid.model.forces:
        if force.is_lid:
            vertex = grid.main_cells if force.position else 0
            rest_radius = grid.model.ends.r[1 if force.position else 0]
            radius = rest_radius + state.x[grid.dofs.vertices[RADIAL, vertex]]
            yield vertex, radius, (radius / rest_radius) ** 2 * sizes(grid, force)


@per_grid
def _dead_forces(grid: Grid) -> Array:
    forces = np.zeros((2, grid.dofs.size - STATE.borders))
    for force in grid.model.forces:
        if not force.is_lid:
            vertex = grid.vertex(np.array(force.position))
            forces[:, grid.dofs.vertices[COMPONENTS[force.component], vertex]] += sizes(grid, force)
    for patch in grid.model.patches:
        axial = nodal_forces(grid, patch, np.zeros(1, int))[0, 2].real
        forces += np.outer(
            sizes(grid, patch), np.bincount(grid.dofs.nodal[AXIAL].ravel(), axial.ravel(), len(forces.T))
        )
    return forces


def sizes(grid: Grid, force: Force | Patch) -> Array:
    """A force at λ = 0, and its growth for each unit of λ."""
    return force.size * np.array(grid.model.energies.fixed_share if force.fixed else (0.0, 1.0))
