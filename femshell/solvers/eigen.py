"""The lowest eigenvalue of a pencil K x = μ M x, by SLEPc, and counts of those below a level, by factorising."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.solvers.banded import Band, Matrix, factorise_in_order
from femshell.solvers.guard import Reusable, guarded

TOP = 0.99  # Eigenvalues pile up at 1, where K and M agree. If none is below this bound, the lowest counts as 1.
_BOTTOM = -1e12  # An eigenvalue below this belongs to a motion that M does not resist either.
_WIDEN = 4  # The factor by which a bracket grows until it holds the eigenvalue.
_HALVINGS = 5  # A bracket is halved so often between two tries of SLEPc, each of which costs about as much.
_ROUNDS = 12  # So many rounds of those halvings narrow a bracket to the last bit.
_REAL = 1e-6  # An imaginary part below this is rounding error.
_SINGULAR = "a stability matrix is singular, so its unstable modes could not be counted."


class Pencil(NamedTuple):
    """The values of K and M on a band. Each multiplier in K adds a negative pivot that is no instability."""

    stiffness: Array
    scale: Array
    multipliers: int


def beyond_multipliers(pivots: Sequence[int], multipliers: int) -> list[int]:
    """The numbers of unstable modes, from those of negative pivots."""
    if min(pivots) < multipliers:
        raise SolverError(_SINGULAR)
    return [int(count) - multipliers for count in pivots]


class _Solver(Reusable):
    """One EPS, which shifts and inverts any pencil on a band. Its PETSc options start with `prefix`."""

    problem_type: Any
    factorisation: str
    basis_size: int
    rough_tolerance: float
    tolerance: float

    def __init__(self, band: Band, prefix: str) -> None:
        super().__init__()
        self._band, self._prefix = band, prefix

    def _create(self) -> list[Any]:
        self._shifted, self._scale = Matrix(self._band), Matrix(self._band)
        self._vector = self._shifted.petsc.createVecRight()
        # A fixed start gives the same digits whatever was solved before, and so on any number of ranks.
        self._start = np.random.default_rng(0).standard_normal(self._band.size)
        eps = SLEPc.EPS().create(PETSc.COMM_SELF)
        eps.setOptionsPrefix(self._prefix)
        eps.setOperators(self._shifted.petsc, self._scale.petsc)
        eps.setProblemType(self.problem_type)
        eps.setDimensions(1, self.basis_size)
        eps.setTarget(0.0)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        eps.getST().setType("sinvert")
        factorise_in_order(eps.getST().getKSP(), self.factorisation)
        return [eps, self._shifted.petsc, self._scale.petsc, self._vector]

    def _factorise(self, pencil: Pencil, shift: float) -> Any:
        """The factors of K − shift·M."""
        self.prepare()
        self._shifted.set(pencil.stiffness, pencil.scale, -shift)
        ksp = self.solver.getST().getKSP()
        ksp.setErrorIfNotConverged(False)
        ksp.setOperators(self._shifted.petsc)
        pc = ksp.getPC()
        with guarded(self.solver):
            pc.setUp()
        if pc.getFailedReason():
            raise SolverError(_SINGULAR)
        return pc.getFactorMatrix()

    def _nearest(self, pencil: Pencil, shift: float, rough: bool, restarts: int) -> list[tuple[complex, Array]]:
        """The eigenpairs that converge, by their distance from the shift that was last factorised."""
        eps, vector = self.solver, self._vector
        self._scale.set(pencil.scale)
        vector.array[:] = self._start
        eps.setOperators(self._shifted.petsc, self._scale.petsc)
        eps.setInitialSpace(vector)
        eps.setTolerances(self.rough_tolerance if rough else self.tolerance, restarts)
        with guarded(eps):
            eps.solve()
        pairs = []
        for index in range(eps.getConverged()):
            value = shift + eps.getEigenpair(index, vector)
            pairs.append((value, vector.array_r[self._band.positions]))
        return pairs

    def _no_mode(self) -> tuple[float, Array]:
        return 1.0, np.zeros(len(self._band.positions))

    def _failure(self) -> SolverError:
        return SolverError(f"the eigensolver did not converge (EPS reason {self.solver.getConvergedReason()}).")


class SymmetricSolver(_Solver):
    problem_type = SLEPc.EPS.ProblemType.GHEP
    factorisation = "cholesky"
    basis_size = 8  # The shift lies close to the eigenvalue, so a few vectors are enough.
    rough_tolerance = 1e-3  # This bounds the residual, and an eigenvalue's error is the square of that.
    tolerance = 1e-6

    def count_below(self, pencil: Pencil, shift: float) -> int:
        """How many eigenvalues lie below `shift`: Sylvester's law on the LDLᵀ factors of K − shift·M."""
        negative_pivots = self._factorise(pencil, shift).getInertia()[0]
        return beyond_multipliers([negative_pivots], pencil.multipliers)[0]

    def lowest(self, pencil: Pencil, margin: float, rough: bool) -> tuple[float, Array]:
        """The lowest eigenvalue and its vector, for a pencil scaled so that eigenvalues are of order 1.

        It is the one nearest to a shift with nothing below it, first tried at `margin` below zero. Where a few
        restarts do not find it, it lies in a cluster, and bisection on the count moves the shift closer.
        """
        low = -margin
        high = min(_WIDEN**2 * margin, TOP)
        while self.count_below(pencil, low):
            low, high = low + _WIDEN * low, low
            if low < _BOTTOM:
                raise self._failure()
        for _ in range(_ROUNDS):
            if pairs := self._nearest(pencil, low, rough, restarts=4):
                value, vector = pairs[0]
                return value.real, vector
            while not self.count_below(pencil, high):
                if high == TOP:
                    return self._no_mode()
                low, high = high, min(high + _WIDEN * (high - low), TOP)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                if self.count_below(pencil, middle):
                    high = middle
                else:
                    low = middle
            self._factorise(pencil, low)
        raise self._failure()


class UnsymmetricSolver(_Solver):
    problem_type = SLEPc.EPS.ProblemType.GNHEP
    factorisation = "lu"
    basis_size = 12  # There is room for complex pairs beside the real eigenvalue.
    rough_tolerance = 1e-4  # Without symmetry an eigenvalue's error is as large as its residual.
    tolerance = 1e-10

    def is_odd_below(self, pencil: Pencil, shift: float) -> bool:
        """Whether an odd number of real eigenvalues lies below `shift`, by the determinant of K − shift·M."""
        pivots = self._factorise(pencil, shift).getDiagonal(self._vector).array_r
        return bool((np.count_nonzero(pivots < 0) - pencil.multipliers) % 2)

    def nearest(self, pencil: Pencil, shift: float, rough: bool = False) -> tuple[float, Array]:
        """The real part of the eigenvalue nearest to `shift`, and its vector."""
        self._factorise(pencil, shift)
        pairs = self._nearest(pencil, shift, rough, restarts=500)
        if not pairs:
            raise self._failure()
        value, vector = pairs[0]
        return value.real, vector

    def lowest_real(self, pencil: Pencil, shift: float, rough: bool) -> tuple[float, Array]:
        """The lowest real eigenvalue, from a shift below all of them, or 1 if none stands out from the pile there."""
        self._factorise(pencil, shift)
        # Complex pairs may lie nearer, so more are asked for until a real one is among them.
        for wanted in (1, 3, 9):
            size = self.basis_size + 2 * (wanted - 1)
            self.solver.setDimensions(wanted, size, size)
            pairs = self._nearest(pencil, shift, rough, restarts=20)
            self.solver.setDimensions(1, self.basis_size, self.basis_size)
            for value, vector in pairs:
                if abs(value.imag) < _REAL:
                    return value.real, vector
            if len(pairs) < wanted:
                break
        if self.is_odd_below(pencil, 0.0):
            raise self._failure()
        return self._no_mode()
