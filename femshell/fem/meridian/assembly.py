"""Assembling the meridian's forms with DOLFINx, at a state that is given as a plain array."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from dolfinx import fem, la
from mpi4py import MPI

from femshell.fem import fibres, jit
from femshell.fem.meridian import elimination
from femshell.fem.meridian.forms import POINT_COLUMNS, STATE_CONSTANTS, TANGENT, Form, Symbols
from femshell.fem.meridian.grid import GAUSS, CellOrder, Grid, per_grid
from femshell.fem.meridian.mesh import KEPT_CELLS, KEPT_MESHES, LOAD, PRESSURE, STATE, Element, MeridianMesh, mesh_of
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.runtime.recent import Recent
from femshell.solvers.banded import Band, LinearSolver
from femshell.solvers.eigen import SymmetricSolver, UnsymmetricSolver
from femshell.solvers.newton import Newton
from femshell.theory import plastic
from femshell.theory.formulas import Formulas

type Blocks = Iterable[tuple[Indices, Array]]
"""Dense matrices to be added to an assembled one, each after its degrees of freedom."""

_MOST_DOUBLINGS = 2  # A yielding wall's cost is in its fibres, so later refinements keep their number.


def scalar(form: Form, grid: Grid, x: Array) -> float:
    return float(fem.assemble_scalar(*_prepared(form, 0, grid, x, None, {})))


def vector(form: Form, grid: Grid, x: Array, expansion: Array | None = None, **constants: float) -> Array:
    """The pressure, the load and a plastic wall's `expansion` are the state's, unless they are given."""
    prepared = _prepared(form, 1, grid, x, expansion, constants)
    return np.asarray(fem.assemble_vector(np.zeros(len(x) - STATE.borders), *prepared))


def matrix(
    form: Form, grid: Grid, x: Array, blocks: Blocks = (), expansion: Array | None = None, **constants: float
) -> Array:
    """The matrix's values on the `band` of its `algebra`."""
    return algebra(grid, form).assemble(*_prepared(form, 2, grid, x, expansion, constants), blocks)


class Algebra:
    """An element's matrices on grids of one connectivity: DOLFINx's, their `band`, and the solvers on that."""

    def __init__(self, mesh: MeridianMesh, element: Element, form: Any, cells: CellOrder, prefix: str) -> None:
        """`form` is any bilinear DOLFINx form of the element, and the solvers' options start with `prefix`."""
        order, facing = cells
        pattern = fem.create_sparsity_pattern(form)
        for pair in facing:
            dofs = mesh.dofs(element).nodal[:, pair].ravel().astype(np.int32)
            pattern.insert(dofs, dofs)
        pattern.finalize()
        self._matrix = la.matrix_csr(pattern)
        self._entries = self._matrix.data
        self.cells = len(order) + 2 * len(facing)
        """A measure of its memory, in which a pair of facing cells counts as two more."""

        positions = elimination.positions(mesh, element, order)
        self.band = Band(self._matrix.indptr, self._matrix.indices, positions, element.borders)
        self.newton = Newton(MPI.COMM_SELF, len(self.band.positions), prefix)
        self.linear = LinearSolver(self.band, prefix)
        self.symmetric = SymmetricSolver(self.band, prefix)
        self.unsymmetric = UnsymmetricSolver(self.band, prefix)
        self._second_field = mesh.dofs(element).nodal[1]

    def assemble(self, form: Any, constants: Array, blocks: Blocks = ()) -> Array:
        self._entries[:] = 0.0
        fem.assemble_matrix(self._matrix, form, constants=constants)
        for dofs, block in blocks:
            self._matrix.add(block.ravel(), dofs, dofs)
        return self.band.values(self._entries)

    @cached_property
    def is_hoop(self) -> Mask:
        """Marks the band's unknowns of the second field, which in a mode is the motion around the axis."""
        marks = np.zeros(self.band.size, bool)
        marks[self.band.positions[self._second_field]] = True
        return marks

    @cached_property
    def is_odd(self) -> Mask:
        """Marks the band's values that couple that motion to another, and so change their sign with n."""
        return self.is_hoop[self.band.rows] != self.is_hoop[self.band.columns]

    def destroy(self) -> None:
        for solver in (self.newton, self.linear, self.symmetric, self.unsymmetric):
            solver.destroy()


_algebras = Recent[Algebra](KEPT_MESHES, KEPT_CELLS, lambda kept: kept.cells, Algebra.destroy)


def algebra(grid: Grid, form: Form = TANGENT) -> Algebra:
    """That of a bilinear form's element. It is kept for reuse, and one that has been dropped has freed its solvers."""

    def make() -> Algebra:
        mesh = mesh_of(grid.connectivity)
        created, _ = _on_mesh(form, 2, mesh, grid.model.energies.formulas)
        cells = grid.fold or CellOrder(tuple(elimination.cell_order(grid)))
        return Algebra(mesh, form.element, created, cells, "meridian_" if form.element == STATE else "stability_")

    return _algebras.get((form.element, grid.connectivity, grid.fold), make)


def compiled(form: Form, formulas: Formulas) -> jit.CompiledForm:
    def derive() -> tuple[Any, list[Any]]:
        symbols = Symbols(formulas, form.constants)
        return form.define(symbols), symbols.coefficients

    return jit.form(form.name, derive, formulas.key)


def _prepared(
    form: Form, rank: int, grid: Grid, x: Array, expansion: Array | None, constants: dict[str, float]
) -> tuple[Any, Array]:
    """The DOLFINx form and its packed constants, after the grid and the state have been copied into its functions."""
    energies = grid.model.energies
    mesh = mesh_of(grid.connectivity)
    if mesh.grid is not grid:
        mesh.move_vertices(grid.vertices)
        for name, values in _point_values(grid).items():
            mesh.set_point_values(name, values)
        mesh.grid = grid
    mesh.state_values[:] = x[:PRESSURE]
    if energies.formulas.is_plastic:
        if expansion is None:
            expansion = _expansion(grid, x.tobytes(), stressed=constants.get("prestress") != 0)
        mesh.set_point_values("expansion", np.moveaxis(expansion, 0, -1))

    created, numbers = _on_mesh(form, rank, mesh, energies.formulas)
    constants = {"pressure": x[PRESSURE], "load": x[LOAD], "hardness": grid.hardness, **constants}
    count = len(energies.numbers)
    numbers[:count] = energies.numbers
    numbers[count:] = [constants[name] for name in STATE_CONSTANTS + form.constants]
    return created, numbers


def _on_mesh(form: Form, rank: int, mesh: MeridianMesh, formulas: Formulas) -> tuple[Any, Array]:
    """A compiled form on a mesh, and the value of its constant."""
    key = form.name, formulas.key
    if key not in mesh.forms:
        inputs = [mesh.state, *(mesh.point_function(name, columns) for name, columns in POINT_COLUMNS.items())]
        constant = fem.Constant(mesh.mesh, np.zeros(len(formulas.names) + len(STATE_CONSTANTS) + len(form.constants)))
        spaces = [mesh.space(form.element)] * rank
        mesh.forms[key] = compiled(form, formulas).on(mesh.mesh, spaces, inputs, constant), constant.value
    return mesh.forms[key]


@per_grid
def _point_values(grid: Grid) -> dict[str, Array]:
    values = {"rest": np.stack(grid.rest, axis=-1)}
    if grid.model.energies.has_local_loads:
        values["local"] = np.stack(grid.model.local(grid.points(GAUSS)), axis=-1)
    return values


@lru_cache(maxsize=2)
def _expansion(grid: Grid, state: bytes, stressed: bool) -> Array:
    energies, x = grid.model.energies, np.frombuffer(state)
    section = fibres.section(energies.fibres * 2 ** min(int(grid.level), _MOST_DOUBLINGS))
    strains = fibres.with_shear(grid.strains(x))
    return fibres.expansion(energies, strains, grid.rest.thickness, x[LOAD], section, stressed)[plastic.ROUND]
