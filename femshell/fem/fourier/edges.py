"""What holds and loads the edges in each harmonic. The harmonic 0 has the supports before buckling, and all others
those of the mode."""

import math
from functools import cached_property

import numpy as np

from femshell.fem.fourier.space import ELEMENT, Space
from femshell.fem.meridian import patches, ring_forces
from femshell.fem.meridian.supports import MODE_COMPONENTS
from femshell.model import supports
from femshell.runtime.arrays import Array, Complex, Indices

KINDS = 3  # The supports differ between the harmonics 0, 1, and all higher ones.
_UNIT = np.eye(ELEMENT.fields)
_RADIAL, _HOOP, _AXIAL, _ROTATION = _UNIT
_FROM_SINE = np.array([1, 1j, 1, 1])  # The meridian's modes have the amplitude of sin nφ as their hoop displacement.
_RANK = 1e-9  # A singular value below this share of the largest belongs to a constraint that repeats others.


class Edges:
    """The `dofs` of each vertex that may be held, and for each kind of harmonic the `projectors` onto what is free."""

    def __init__(self, space: Space) -> None:
        self._space = space
        grid, model = space.grid, space.grid.model
        self._vertices = np.hstack([space.dofs[:, :1, 0], space.dofs[:, :, -1]]).T
        tips = grid.vertex(model.starts).tolist()
        held = [supports.held_at_tips(model, model.held_in_mode if n else model.held, n) for n in range(KINDS)]
        poles = [pole for pole, _ in model.tips]
        if not any("hoop" in names for names, pole in zip(held[0], poles, strict=True) if not pole):
            # Nothing stops the shell from turning about its axis, so its widest circle is pinned.
            tips.append(int(grid.rest.r[: grid.main_cells, 0].argmax()) or 1)
            held = [[*by_tip, set() if n else {"hoop"}] for n, by_tip in enumerate(held)]
            poles.append(False)
        rows: dict[int, list[list[Complex]]] = {vertex: [[], [], []] for vertex in tips}
        for n, by_tip in enumerate(held):
            for vertex, names, is_pole in zip(tips, by_tip, poles, strict=True):
                rows[vertex][n] += _constraints(names, n, is_pole, self._radius(vertex))
        self.dofs = self._vertices[list(rows)]
        self.projectors = np.array([[_onto_null_space(by_kind[n]) for by_kind in rows.values()] for n in range(KINDS)])
        self.rigid = [
            (self._vertices[vertex], self._radius(vertex))
            for vertex, *by_kind in zip(tips, *held, strict=True)
            if all("rigid" in names for names in by_kind)
        ]
        """The degrees of freedom and the radius of each edge that is clamped to a free plate."""

    def projected(self, u: Complex, harmonics: Indices | None = None) -> Complex:
        """A copy of a displacement without what is held, or of a force without the reactions."""
        kinds = np.minimum(self._space.harmonics if harmonics is None else harmonics, KINDS - 1)
        free = u.copy()
        free[:, self.dofs] = (self.projectors[kinds] @ u[:, self.dofs, None])[..., 0]
        return free

    @cached_property
    def forces(self) -> Complex:
        """The forces on circles and on patches at λ = 0, and their growth for each unit of λ."""
        space, grid = self._space, self._space.grid
        forces = np.zeros((2, *space.shape), complex)
        for force in grid.model.forces:
            dof = self._vertices[grid.vertex(np.array(force.position)), MODE_COMPONENTS[force.component]]
            # In harmonic 1 a force goes with cos φ, and a hoop force with sin φ.
            phase = (-1j if force.component == "hoop" else 1) / math.sqrt(2) if force.harmonic else 1
            forces[:, space.harmonics == force.harmonic, dof] += (
                phase * ring_forces.sizes(grid, force)[:, None] / math.tau
            )
        scales = np.where(space.harmonics, math.sqrt(2), 1.0)[:, None, None, None] / math.tau
        for patch in grid.model.patches:
            by_cell = np.zeros((space.shape[0], *space.dofs.shape), complex)
            by_cell[:, :3] = scales * patches.nodal_forces(grid, patch, space.harmonics)
            forces += np.multiply.outer(ring_forces.sizes(grid, patch), space.summed(by_cell))
        return forces

    @cached_property
    def lids(self) -> Complex:
        """The stiffness of the lids at λ = 0 and its growth, each by kind of harmonic, vertex, row and column."""
        grid = self._space.grid
        matrices = np.zeros((2, *self.projectors.shape), complex)
        for force in grid.model.forces:
            if force.is_lid:
                end = 1 if force.position else 0
                for n in range(2):
                    unit = ring_forces.lid_stiffness(n, grid.model.ends.r[end]) * np.outer(
                        _FROM_SINE.conj(), _FROM_SINE
                    )
                    matrices[:, n, end] += ring_forces.sizes(grid, force)[:, None, None] * unit
        return matrices

    def on_vertices(self, matrices: Complex, u: Complex) -> Complex:
        """The product of such matrices with a displacement."""
        product = np.zeros_like(u)
        product[:, self.dofs] = (matrices[np.minimum(self._space.harmonics, KINDS - 1)] @ u[:, self.dofs, None])[..., 0]
        return product

    def _radius(self, vertex: int) -> float:
        grid = self._space.grid
        s = grid.points(np.ones(1))[vertex - 1] if vertex else np.zeros(1)
        return float(grid.model.at(s).r[0])


def _constraints(names: set[str], n: int, is_pole: bool, radius: float) -> list[Complex]:
    """Rows whose product with a vertex's four amplitudes must vanish."""
    rows: list[Complex] = [_UNIT[index] + 0j for name, index in MODE_COMPONENTS.items() if name in names]
    sideways = _HOOP - 1j * _RADIAL  # This vanishes if a circle shifts as a whole.
    if is_pole:
        rows.append(sideways if n == 1 else _HOOP + 0j)
    if "rigid" in names:
        rigid: list[list[Array | Complex]] = [
            [_RADIAL, _ROTATION],
            [sideways, _AXIAL - radius * _ROTATION],
            list(_UNIT),
        ]
        rows += [row + 0j for row in rigid[n]]
    return rows


def _onto_null_space(rows: list[Complex]) -> Complex:
    if not rows:
        return _UNIT + 0j
    matrix = np.array(rows)
    projector = _UNIT - np.linalg.pinv(matrix, _RANK) @ matrix
    return np.where(np.abs(projector) > _RANK, projector, 0)
