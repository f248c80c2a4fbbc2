"""Static condensation of a symmetric system that is given cell by cell.

The unknowns inside each cell are eliminated, and MUMPS factorises the system of those on the cells' boundaries.
By Sylvester's law of inertia, the negative pivots of both stages count the negative eigenvalues.
"""

from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc

from femshell.runtime import stack
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError, SolverError
from femshell.solvers.continuation import Diverged

stack.require_mumps()

# Entries of MUMPS's report INFOG, and values of its status, by their numbers in its manual.
_STATUS = 1
_NEGATIVE_PIVOTS = 12
_WORKSPACE_FULL = (-8, -9, -11, -12, -14, -15, -17, -20)
_NO_MEMORY = (-5, -7, -13, -19)

_SPARE_WORKSPACE = 100  # In per cent of MUMPS's own estimate, which does not foresee the fill from pivoting.
_MOST_DOUBLINGS = 4  # A full workspace is doubled this often, before the run is declared out of memory.


class Eliminated(NamedTuple):
    """Cell matrices [[A, Bᵀ], [B, L D Lᵀ]], with the boundary's unknowns first, after eliminating the interior."""

    condensed: Array  # The Schur complements A − Bᵀ (L D Lᵀ)⁻¹ B.
    rows: Array  # L⁻¹ [B, I].
    pivots: Array  # The diagonal of D.


class Condensed:
    """A system whose cells have `size` unknowns each. Every method but `add` and `link` is collective.

    `shared` gives the global numbers of each cell's boundary nodes, which have `block` unknowns each. This rank owns
    `owned` consecutive global numbers. PETSc options start with `prefix`. `linked` has pairs of such lists of nodes,
    between which there may be entries too.
    """

    def __init__(
        self, comm: Any, shared: Indices, owned: int, block: int, size: int, prefix: str, linked: Indices | None = None
    ) -> None:
        self._comm = comm
        self._prefix = prefix
        self._shared = shared.astype(PETSc.IntType)
        self._boundary = block * shared.shape[1]
        self._rows = np.empty((len(shared), size - self._boundary, size))
        self._pivots = np.empty((len(shared), size - self._boundary))
        self._finite = True
        self._spare_workspace = _SPARE_WORKSPACE
        self._ksp = PETSc.KSP()  # It is created by the first factorisation, and is false until then.

        self._matrix = PETSc.Mat().create(comm)
        self._matrix.setSizes(((block * owned, None), (block * owned, None)), block)
        self._matrix.setType("sbaij")
        self._matrix.setPreallocationNNZ(_row_lengths(comm, self._shared, owned, linked))
        self._matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        # PETSc would drop the room of links that are still empty when it first assembles.
        nothing = np.zeros((self._boundary, self._boundary))
        for first, second in () if linked is None else linked:
            self.link(first, second, nothing)
        self._solution, self._right = self._matrix.createVecs()
        self._cellwise = PETSc.Vec().createSeq(len(shared) * self._boundary, comm=PETSc.COMM_SELF)
        indices = PETSc.IS().createBlock(block, self._shared.ravel(), comm=PETSc.COMM_SELF)
        self._to_cells = PETSc.Scatter().create(self._solution, indices, self._cellwise, None)
        indices.destroy()

    def link(self, first: Indices, second: Indices, values: Array, is_symmetric: bool = False) -> None:
        """Add entries between two lists of nodes, and their transpose unless they are symmetric themselves."""
        first, second = first.astype(PETSc.IntType), second.astype(PETSc.IntType)
        self._matrix.setValuesBlocked(first, second, values, addv=True)
        if not is_symmetric:
            self._matrix.setValuesBlocked(second, first, np.ascontiguousarray(values.T), addv=True)

    def clear(self) -> None:
        # A new matrix has only zeros so far, and has not been assembled.
        if self._matrix.isAssembled():
            self._matrix.zeroEntries()
        self._finite = True

    def add(self, cells: slice, eliminated: Eliminated) -> None:
        self._rows[cells] = eliminated.rows
        self._pivots[cells] = eliminated.pivots
        self._finite &= bool(np.isfinite(eliminated.condensed.sum()))
        nodes = self._shared[cells]
        self._matrix.setValuesBlockedRCV(nodes, nodes, eliminated.condensed.reshape(len(nodes), -1), addv=True)

    def factorise(self) -> int:
        """Factorise once all cells are added, and return the number of negative eigenvalues."""
        self._matrix.assemble()
        if not all(self._comm.allgather(self._finite)):
            raise Diverged("a cell has collapsed.")
        return self._negative_pivots() + int(self._comm.allreduce((self._pivots < 0).sum()))

    def solve(self, right: Array) -> Array:
        """The solution in each cell, from each cell's share of the right-hand side. Both are (cell, unknown)."""
        if not self._ksp:
            raise Diverged("the last factorisation failed.")
        coupling, lower_inverse = np.split(self._rows, [self._boundary], axis=2)
        on_boundary, on_interior = np.split(right, [self._boundary], axis=1)
        # Forward substitution passes the interior's share on to the boundary.
        forward = (lower_inverse @ on_interior[..., None])[..., 0] / self._pivots
        self._cellwise.array[:] = (on_boundary - (forward[:, None] @ coupling)[:, 0]).ravel()
        self._right.zeroEntries()
        self._to_cells.scatter(self._cellwise, self._right, addv=True, mode=PETSc.ScatterMode.REVERSE)
        self._ksp.solve(self._right, self._solution)
        if (reason := self._ksp.getConvergedReason()) <= 0:
            raise Diverged(f"a linear solve failed (KSP reason {reason}).")
        # Back substitution gives the interior.
        self._to_cells.scatter(self._solution, self._cellwise)
        boundary = self._cellwise.array_r.reshape(-1, self._boundary)
        forward -= (coupling @ boundary[..., None])[..., 0] / self._pivots
        interior = (forward[:, None] @ lower_inverse)[:, 0]
        return np.concatenate([boundary, interior], axis=1)

    def destroy(self) -> None:
        for item in (self._ksp, self._to_cells, self._cellwise, self._solution, self._right, self._matrix):
            item.destroy()

    def _negative_pivots(self) -> int:
        """Factorise the boundary's matrix, with more workspace if MUMPS needs it, and count its negative pivots."""
        for _ in range(1 + _MOST_DOUBLINGS):
            if not self._ksp:
                self._create_solver()
            self._ksp.setOperators(self._matrix)
            self._ksp.setUp()
            factor = self._ksp.getPC().getFactorMatrix()
            status = factor.getMumpsInfog(_STATUS)
            if status >= 0:
                return int(factor.getMumpsInfog(_NEGATIVE_PIVOTS))
            # A solver that has failed would report the same failure for every later matrix.
            self._ksp.destroy()
            if status in _NO_MEMORY:
                break
            if status not in _WORKSPACE_FULL:
                raise Diverged(f"the tangent could not be factorised (MUMPS error {status}).")
            self._spare_workspace = 2 * self._spare_workspace + 100  # This doubles the whole, of 100% plus the spare.
        cure = f"use a larger tolerance, more ranks, or a larger -{self._prefix}mat_mumps_icntl_14"
        raise SolverError(f"MUMPS ran out of memory (its error {status}): {cure}.")

    def _create_solver(self) -> None:
        ksp = self._ksp.create(self._comm)
        ksp.setOptionsPrefix(self._prefix)
        ksp.setOperators(self._matrix)
        ksp.setType("preonly")
        pc = ksp.getPC()
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        ksp.setFromOptions()
        uses_scalapack = PETSc.Options(self._prefix).getInt("mat_mumps_icntl_13", 1) < 1
        if pc.getType() != "cholesky" or pc.getFactorSolverType() != "mumps" or uses_scalapack:
            fixed = (f"-{self._prefix}{key}" for key in ("pc_type", "pc_factor_mat_solver_type", "mat_mumps_icntl_13"))
            raise InputError(f"unstable modes are counted in MUMPS's Cholesky factors: leave out {', '.join(fixed)}.")
        pc.setFactorSetUpSolverType()
        factor = pc.getFactorMatrix()
        factor.setOptionsPrefix(self._prefix)
        factor.setMumpsIcntl(13, 1)  # No ScaLAPACK, which would not count the pivots of the last block.
        # A shell's tangent is nearly positive definite, so scaling and the search for pivots only double the time.
        factor.setMumpsIcntl(8, 0)
        factor.setMumpsCntl(1, 0.0)
        factor.setMumpsIcntl(14, self._spare_workspace)


def _row_lengths(comm: Any, shared: Indices, owned: int, linked: Indices | None) -> tuple[Indices, Indices]:
    """Bounds on the blocks in each owned row of the upper triangle: in this rank's columns, and in later ranks'."""
    rank_ends = np.cumsum(comm.allgather(owned))
    total, end = rank_ends[-1], rank_ends[comm.rank]
    pairs = np.stack([shared, shared], axis=1).astype(np.int64)
    pairs = pairs if linked is None else np.concatenate([pairs, linked, linked[:, ::-1]])
    rows, columns = pairs[:, 0, :, None], pairs[:, 1, None]
    # Each entry is coded as one number, so that those which several cells share are counted once.
    entries = np.unique((rows * total + columns)[rows <= columns])
    rows, columns = np.divmod(entries, total)
    off_rank = columns >= rank_ends[np.searchsorted(rank_ends, rows, side="right")]
    counts = comm.allreduce(np.bincount(2 * rows + off_rank, minlength=2 * total)).reshape(total, 2)
    own, later = counts[end - owned : end].T
    # Two ranks may have counted the same entry, and PETSc refuses a bound that exceeds the room in a row.
    own = np.minimum(own, owned - np.arange(owned))
    later = np.minimum(later, total - end)
    return own.astype(PETSc.IntType), later.astype(PETSc.IntType)
