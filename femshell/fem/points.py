"""Evaluating UFL expressions at many separate points. Nothing here is collective.

Each point is one cell of a DOLFINx mesh, and its values are the cell's constants. Assembling a linear form against
such constants then lists the expression, point by point.
"""

import functools
from collections.abc import Callable
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

from femshell.fem import jit
from femshell.runtime.arrays import Array, Indices
from femshell.theory.energies import Energies

LINE = ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,)))
"""The domain on which forms are compiled, before they are given a mesh of intervals."""
_BATCH = 1024  # So many points are evaluated at once, which keeps their values in the processor's cache.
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


def evaluate(name: str, integral: Callable[..., Any], width: int, energies: Energies, *inputs: Array) -> Array:
    """At each point, the `width` entries of the linear form `integral(test, dx, formulas, numbers, *inputs)`.

    Each of the `inputs` has a row for each point. `formulas` and `numbers` are those of the energies.
    """
    formulas = energies.formulas
    input_widths = tuple(rows.shape[1] for rows in inputs)

    def derive() -> tuple[Any, list[Any]]:
        coefficients = [ufl.Coefficient(ufl.FunctionSpace(LINE, _element(size))) for size in input_widths]
        test = ufl.TestFunction(ufl.FunctionSpace(LINE, _element(width)))
        numbers = ufl.Constant(LINE, (len(formulas.names),))
        return integral(test, ufl.dx(1, domain=LINE, degree=0), formulas, numbers, *coefficients), coefficients

    batch = _batch(jit.form(name, derive, formulas.key), width, input_widths, len(formulas.names))
    batch.numbers.value = energies.numbers
    values = np.empty((len(inputs[0]), width))
    for start in range(0, len(values), _BATCH):
        values[start : start + _BATCH] = batch.assemble([rows[start : start + _BATCH] for rows in inputs])
    return values


class _Batch:
    """The functions that one compiled form reads, and the vector that it is assembled into."""

    def __init__(self, compiled: jit.CompiledForm, width: int, input_widths: tuple[int, ...], count: int) -> None:
        self.compiled = compiled
        self.space = _space(width)
        self.inputs = [fem.Function(_space(size)) for size in input_widths]
        self.numbers = fem.Constant(_mesh(), np.zeros(count))
        self._values = np.zeros((_BATCH, width))

    def assemble(self, inputs: list[Array]) -> Array:
        """The result is overwritten by the next call."""
        points = len(inputs[0])
        for function, rows in zip(self.inputs, inputs, strict=True):
            function.x.array.reshape(_BATCH, -1)[:points] = rows
        self._values[:points] = 0.0
        fem.assemble_vector(self._values.ravel(), _form(self, points))
        return self._values[:points]


_batch = functools.lru_cache(maxsize=_KEPT_FORMS)(_Batch)


@functools.lru_cache(maxsize=_KEPT_FORMS)
def _form(batch: _Batch, points: int) -> Any:
    """The batch's form over the cells that hold the first so many degrees of freedom."""
    cells = np.argsort(batch.space.dofmap.list[:, 0])[:points].astype(np.int32)
    return batch.compiled.on(_mesh(), [batch.space], batch.inputs, batch.numbers, cells)


def _element(size: int) -> Any:
    return basix.ufl.element("DG", "interval", 0, shape=(size,))


@functools.cache
def _space(size: int) -> Any:
    return fem.functionspace(_mesh(), _element(size))


@functools.cache
def _mesh() -> Any:
    """Its cells have the length 1, so an integral over one is the value there."""
    return line_mesh(np.arange(_BATCH)[:, None] + np.arange(2), np.arange(_BATCH + 1.0))
