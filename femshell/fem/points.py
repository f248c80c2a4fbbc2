"""Evaluating UFL expressions at many separate points. Nothing here is collective.

Each group of points is one cell of a DOLFINx mesh, and their values are the cell's constants. Assembling a linear form
against such constants then lists the expression, point by point.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import cpp, fem, mesh
from mpi4py import MPI

from femshell.fem import jit
from femshell.fem.kernels import GROUP
from femshell.runtime.arrays import Array, Indices
from femshell.theory.energies import Energies

LINE = ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,)))
"""The domain on which forms are compiled, before they are given a mesh of intervals."""
BATCH = 128  # So many groups are evaluated at once, which keeps their values in the processor's cache.
_KEPT_FORMS = 64  # There is one for each expression and count of points, and a solve repeats only a few of those.


def line_mesh(cells: Indices, coordinates: Array) -> Any:
    """A DOLFINx mesh of intervals on this rank alone. Any number of them may meet in a vertex."""
    element = LINE.ufl_coordinate_element()
    return mesh.create_mesh(MPI.COMM_SELF, cells, element, coordinates[:, None], max_facet_to_cell_links=None)


def upper_triangle(size: int) -> Indices:
    """Where each entry of a symmetric matrix is found, when only its upper triangle is computed."""
    places = np.zeros((size, size), np.intp)
    places[np.triu_indices(size)] = places.T[np.triu_indices(size)] = np.arange(size * (size + 1) // 2)
    return places


class Expression:
    """The `width` entries of the linear form `integral(test, dx, formulas, numbers, *inputs)`.

    The inputs have the `sizes`. `formulas` and `numbers` are those of the energies.
    """

    def __init__(
        self, name: str, integral: Callable[..., Any], width: int, energies: Energies, sizes: Sequence[int]
    ) -> None:
        formulas = energies.formulas

        def derive() -> tuple[Any, list[Any]]:
            coefficients = [ufl.Coefficient(ufl.FunctionSpace(LINE, _element(size))) for size in sizes]
            test = ufl.TestFunction(ufl.FunctionSpace(LINE, _element(width)))
            numbers = ufl.Constant(LINE, (len(formulas.names),))
            return integral(test, ufl.dx(domain=LINE, degree=0), formulas, numbers, *coefficients), coefficients

        self._kernel, self._numbers, self.width = jit.kernel(name, derive, formulas.key), energies.numbers, width

    def of_groups(self, *inputs: Array) -> Array:
        """The inputs and the result are indexed by group, in any number of axes, and then by number and point."""
        read = [inputs[position] for position in self._kernel.used] or inputs
        shape = inputs[0].shape[:-2]
        packed = np.empty((*shape, sum(each.shape[-2] for each in read), GROUP))
        cells = np.concatenate(read, axis=-2, out=packed).reshape(-1, packed.shape[-2] * GROUP)
        values = np.zeros((len(cells), self.width, GROUP))
        for start in range(0, len(cells), BATCH):
            batch = cells[start : start + BATCH]
            form, coefficients = _form(self._kernel, self.width, len(batch)), {(fem.IntegralType.cell, 0): batch}
            cpp.fem.assemble_vector(values[start : start + BATCH].ravel(), form, self._numbers, coefficients)
        return values.reshape(*shape, self.width, GROUP)

    def of_rows(self, *inputs: Array) -> Array:
        """The inputs and the result have a row for each number, and a column for each point."""
        points = inputs[0].shape[1]
        values = np.empty((self.width, -(-points // GROUP), GROUP))
        for start in range(0, values.shape[1], BATCH):
            batch = [grouped(rows[:, GROUP * start : GROUP * (start + BATCH)]).swapaxes(0, 1) for rows in inputs]
            values[:, start : start + BATCH] = self.of_groups(*batch).swapaxes(0, 1)
        return values.reshape(self.width, -1)[:, :points]


def grouped(values: Array) -> Array:
    """With the last axis split into groups. The last point is repeated to fill its group."""
    if missing := -values.shape[-1] % GROUP:
        values = np.concatenate([values, values[..., [-1] * missing]], axis=-1)
    return values.reshape(*values.shape[:-1], -1, GROUP)


def evaluate(name: str, integral: Callable[..., Any], width: int, energies: Energies, *inputs: Array) -> Array:
    """An `Expression` whose inputs and result have a row for each point."""
    expression = Expression(name, integral, width, energies, [rows.shape[1] for rows in inputs])
    return np.ascontiguousarray(expression.of_rows(*(rows.T for rows in inputs)).T)


@functools.lru_cache(maxsize=_KEPT_FORMS)
def _form(kernel: jit.Kernel, width: int, groups: int) -> Any:
    """The kernel's form over the cells that hold the first so many degrees of freedom."""
    space = _space(GROUP * width)
    cells = np.argsort(space.dofmap.list[:, 0])[:groups].astype(np.int32)
    integrals = {fem.IntegralType.cell: [(0, kernel.address, cells, np.empty(0, np.int8))]}
    return cpp.fem.Form_float64([space._cpp_object], integrals, [], [], False, [], _mesh()._cpp_object)


def _element(size: int) -> Any:
    return basix.ufl.element("DG", "interval", 0, shape=(size,))


@functools.cache
def _space(size: int) -> Any:
    return fem.functionspace(_mesh(), _element(size))


@functools.cache
def _mesh() -> Any:
    """Its cells have the length 1, so an integral over one is the value there."""
    return line_mesh(np.arange(BATCH)[:, None] + np.arange(2), np.arange(BATCH + 1.0))
