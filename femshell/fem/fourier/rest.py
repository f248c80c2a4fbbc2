"""The imperfect shell, free of stress, at the quadrature points."""

from typing import NamedTuple

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.space import FULL_JET, Space
from femshell.fem.meridian.grid import GAUSS, NODES
from femshell.runtime.arrays import Array, Complex
from femshell.shell.dents.imperfect import Imperfect
from femshell.theory.fourier import JET

INSIDE = 1 - 1e-9  # A cell's end nodes are moved in to this, so that a kink is seen from the cell's own side.
_SHARPEST = 0.3  # At a fold of more than 135 degrees the offset walls meet far away. They are joined as at that angle.


class Rest(NamedTuple):
    """`offset` is the displacement from the perfect shell to this one, whose `jets` are by number, angle and ring.

    `columns` has a column for each point, as `pointwise` describes it.
    """

    offset: Complex
    jets: Array
    columns: Array

    @classmethod
    def of(cls, space: Space, dent: Imperfect | None, penalty: float) -> "Rest":
        grid = space.grid
        r, z, slope, curvature, _ = (values.ravel() for values in grid.rest)
        cos, sin, zero = np.cos(slope), np.sin(slope), np.zeros_like(r)
        perfect = [cos, zero, sin, zero, zero + 1, zero, zero, cos / r, zero, -1 / r, zero, zero, slope, curvature]
        jets = np.broadcast_to(np.array([*perfect, r, zero, z])[:, None], (FULL_JET, space.angles, len(r))).copy()
        offset = np.zeros(space.shape, complex)
        if dent:
            offset = _displacement(space, dent)
            jets = space.jets(offset, jets)
            turn_to_normal(jets, space)
        return cls(offset, jets, rest_columns(space, jets.reshape(FULL_JET, -1), penalty))


def rest_columns(space: Space, jets: Array, penalty: float) -> Array:
    """The columns of a shell that is free of stress in the shape with these jets."""
    x_s, x_phi = jets[:3], jets[3:6]
    g11, g12, g22 = (x_s * x_s).sum(axis=0), (x_s * x_phi).sum(axis=0), (x_phi * x_phi).sum(axis=0)
    stretch = np.sqrt(g11 * g22 - g12**2)
    # The frame is orthonormalised from the meridian's tangent on.
    f11 = 1 / np.sqrt(g11)
    f22 = 1 / (f11 * stretch)
    f12 = -g12 / g11 * f22
    b11, b12, b22 = pointwise.second_form(jets)
    curvatures = [f11**2 * b11, f11 * (f12 * b11 + f22 * b12), f12**2 * b11 + 2 * f12 * f22 * b12 + f22**2 * b22]
    by_ring = space.grid.rest.thickness.ravel(), space.radii, space.areas, space.grid.model.is_ribbed(space.places)
    thickness, r, areas, is_ribbed = (np.tile(values, space.angles) for values in by_ring)
    return np.array([f11, f12, f22, *curvatures, thickness, r, areas * stretch, np.full_like(r, penalty), is_ribbed])


def _displacement(space: Space, dent: Imperfect) -> Complex:
    """The wall moves along the perfect normal, and every branch moves with its root."""
    grid, model = space.grid, space.grid.model
    s = grid.points(INSIDE * NODES)[: grid.main_cells]
    # Twice the usual angles keep the shorter waves of a rough imperfection from posing as long ones.
    depths = (
        space.analysed(dent.offset(s.ravel() * model.length, space.around(2)).T).reshape(-1, *s.shape) / model.length
    )
    slope = dent.perfect.at(dent.origin(s.ravel() * model.length)).slope.reshape(s.shape)
    normals = np.array([-np.sin(slope), np.cos(slope)])
    # At a kink both walls keep their offset, so the joint moves to where they meet.
    before, after = normals[:, :-1, -1], normals[:, 1:, 0]
    normals[:, :-1, -1] = normals[:, 1:, 0] = (before + after) / np.maximum(1 + (before * after).sum(axis=0), _SHARPEST)
    for end, is_pole in zip((0, -1), model.meridian.poles, strict=True):
        if is_pole:
            normals[:, end, end] = 0.0, 1 / normals[1, end, end]
    offset = np.zeros(space.shape, complex)
    offset[:, space.dofs[[0, 2], : grid.main_cells]] = depths[:, None] * normals
    for cell in range(grid.main_cells, grid.cells):
        offset[:, space.dofs[:, cell, 1:]] = offset[:, space.dofs[:, cell, :1]]
    return offset


def turn_to_normal(jets: Array, space: Space) -> None:
    """Set ψ and ψ_s so that the normal of `theory.harmonic` is that of the imperfect wall."""
    x_s, hoop = jets[:3], jets[3:6] / np.linalg.norm(jets[3:6], axis=0)
    # The meridian's tangent is turned back by the rotation that takes e_φ to the hoop tangent.
    lean = (x_s[1] + (x_s * hoop).sum(axis=0)) / (1 + hoop[1])
    radial, axial = x_s[[0, 2]] - lean * hoop[[0, 2]]
    turn = np.angle((radial + 1j * axial) * np.exp(-1j * jets[JET - 2]))
    jets[JET - 2] += turn
    grid = space.grid
    by_cell = turn.reshape(space.angles, grid.cells, -1)
    jets[JET - 1] += grid.evaluate(by_cell, grid.points(GAUSS).ravel(), derivative=True)
