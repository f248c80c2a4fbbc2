"""Sparse matrices on one rank, factorised in an order that keeps them banded and needs no pivoting."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from femshell.runtime.arrays import Array, Indices
from femshell.solvers.continuation import Diverged
from femshell.solvers.guard import Reusable, guarded


class Band:
    """The entries of an assembled CSR matrix, moved into their order of elimination, with dense `borders` added last.

    `positions` has each unknown's place in that order. Two unknowns with the same place are tied to each other.
    `starts`, `rows` and `columns` describe the reordered matrix, whose entries are called its values.
    """

    def __init__(self, indptr: Indices, indices: Indices, positions: Indices, borders: int) -> None:
        inner = int(positions.max()) + 1
        self.size = size = inner + borders
        self.positions = np.append(positions, np.arange(inner, size))
        # An entry's key is its place in the dense matrix, counted row by row.
        assembled = np.repeat(positions.astype(np.int64), np.diff(indptr)) * size + positions[indices]
        border = np.arange(inner, size)[:, None]
        border_columns = (np.arange(inner) * size + border).ravel()
        border_rows = (border * size + np.arange(size)).ravel()
        keys = np.concatenate([assembled, border_columns, border_rows])
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        # Where unknowns are tied, a second assembled entry has the same key, and adds to the same value.
        is_first = np.append(True, keys[1:] != keys[:-1])
        self._tied = order[~is_first]
        if len(self._tied):
            keys, order = keys[is_first], order[is_first]
        self._tied_places = np.searchsorted(keys, assembled[self._tied])
        self._sources = order

        self.starts = np.searchsorted(keys, size * np.arange(size + 1)).astype(np.intc)
        self.rows = np.repeat(np.arange(size, dtype=np.intc), np.diff(self.starts))
        self.columns = (keys - self.rows.astype(np.int64) * size).astype(np.intc)
        self._diagonal = np.searchsorted(keys, (size + 1) * np.arange(size))
        self._border_columns = np.searchsorted(keys, border_columns).reshape(borders, inner)[:, positions]
        self._border_rows = np.searchsorted(keys, border_rows).reshape(borders, size)[:, self.positions]
        self._borders = np.append(self._border_columns, self._border_rows)
        self._held: dict[bytes, Indices] = {}

    def values(self, assembled: Array) -> Array:
        """The values of an assembled matrix, with borders of zeros."""
        # The borders have no source, and are clipped to the last entry.
        values = assembled.take(self._sources, mode="clip")
        values[self._borders] = 0.0
        if len(self._tied):
            np.add.at(values, self._tied_places, assembled[self._tied])
        return values

    def ordered(self, forces: Array) -> Array:
        """A right-hand side in the order of elimination. A solution comes back as `solution[band.positions]`."""
        return np.bincount(self.positions, forces)

    def set_border(self, values: Array, index: int, column: Array, row: Array) -> None:
        """Add to one border. Its `column` ends before the borders, and its `row` crosses them."""
        np.add.at(values, self._border_columns[index], column)
        np.add.at(values, self._border_rows[index], row)

    def add_diagonal(self, values: Array, diagonal: Array) -> None:
        values[self._diagonal] += self.ordered(diagonal)

    def add_entries(self, values: Array, entries: Iterable[tuple[int, int, float]]) -> None:
        """Add each (row, column, value). The assembled matrix must have an entry there."""
        for row, column, value in entries:
            first, last = self.starts[self.positions[row] : self.positions[row] + 2]
            values[first + np.searchsorted(self.columns[first:last], self.positions[column])] += value

    def hold(self, values: Array, fixed: Indices, unit: float) -> Array:
        """Zero the rows and columns of the `fixed` unknowns, put `unit` on their diagonal, and return the values."""
        key = fixed.tobytes()
        if key not in self._held:
            is_fixed = np.zeros(self.size, bool)
            is_fixed[self.positions[fixed]] = True
            self._held[key] = np.flatnonzero(is_fixed[self.rows] | is_fixed[self.columns])
        values[self._held[key]] = 0.0
        values[self._diagonal[self.positions[fixed]]] = unit
        return values

    @cached_property
    def front(self) -> int:
        """The most entries that a factorisation by rows must keep at once, with room to keep each row in one piece."""
        inner = self.size - len(self._border_rows)
        first_columns = self.columns[self.starts[:inner]]
        filled = np.append(0, np.cumsum(np.arange(inner) - first_columns + 1))
        return int((filled[1:] - filled[first_columns]).max() + 2 * np.diff(filled).max())


class Matrix:
    """A PETSc matrix on a band, which shares its values with NumPy."""

    def __init__(self, band: Band) -> None:
        self._values = np.ones(len(band.columns))
        csr = (band.starts.astype(PETSc.IntType), band.columns.astype(PETSc.IntType), self._values)
        self.petsc = PETSc.Mat().createAIJWithArrays(band.size, csr, comm=PETSc.COMM_SELF)

    def set(self, values: Array, added: Array | None = None, factor: float = 0.0) -> None:
        """Set it to `values`, plus a multiple of some `added` ones."""
        if added is not None and factor:
            np.multiply(added, factor, out=self._values)
            self._values += values
        else:
            self._values[:] = values
        self.petsc.stateIncrease()


class LinearSolver(Reusable):
    """One KSP, which solves by the LU factors of any matrix on a band. Its PETSc options start with `prefix`."""

    def __init__(self, band: Band, prefix: str) -> None:
        super().__init__()
        self._band, self._prefix = band, prefix

    def set_matrix(self, values: Array) -> None:
        """Call `prepare` before the first matrix of each nonlinear solve."""
        self._matrix.set(values)

    def solve(self, right: Array) -> Array:
        self._right.array[:] = self._band.ordered(right)
        with guarded(self.solver):
            self.solver.solve(self._right, self._solution)
        if (reason := self.solver.getConvergedReason()) <= 0:
            raise Diverged(f"a linear solve failed (KSP reason {reason}).")
        return np.asarray(self._solution.array_r[self._band.positions])

    def _create(self) -> list[Any]:
        self._matrix = Matrix(self._band)
        self._solution, self._right = self._matrix.petsc.createVecs()
        ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        ksp.setOptionsPrefix(self._prefix)
        ksp.setOperators(self._matrix.petsc)
        factorise_in_order(ksp, "lu")
        return [ksp, self._matrix.petsc, self._solution, self._right]


def factorise_in_order(ksp: Any, kind: str) -> None:
    """Make a KSP a direct "lu" or "cholesky" (LDLᵀ) solve that fills only the band and the border."""
    ksp.setType("preonly")
    pc = ksp.getPC()
    pc.setType(kind)
    pc.setFactorSolverType("petsc")
    pc.setFactorOrdering("natural")
    # The bending entries of a thin shell lie below PETSc's default threshold for a zero pivot.
    pc.setFactorPivot(zeropivot=1e-300)
