"""A linear solve by KSP and the lowest eigenvalue by EPS, for a matrix that is known only by its products.

The matrix must already be preconditioned, so that its eigenvalues are of order 1. PETSc's options start with `fourier_`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from femshell.runtime.arrays import Array
from femshell.solvers.continuation import Diverged
from femshell.solvers.guard import guarded

type Product = Callable[[Array], Array]

PREFIX = "fourier_"
_RESTART = 120  # GMRES keeps so many vectors, which is more than all but the hardest solves take.
_MOST_PRODUCTS = 600  # A solve that needs more is too near to a singular point, and a shorter step is cheaper.
_BASIS = 16  # EPS tests its convergence only when its basis is full, and a warm start needs about so many products.
_MOST_RESTARTS = 250  # That makes 2000 products, enough to part modes whose stiffness differs by 1e-5.


def solve(times: Product, right: Array, accuracy: float) -> Array:
    """The solution, with a residual below `accuracy` times the right side. The matrix need not be symmetric."""
    with _solver(PETSc.KSP(), times, len(right)) as (ksp, vector):
        ksp.setType("gmres")
        ksp.setGMRESRestart(_RESTART)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=accuracy, max_it=_MOST_PRODUCTS)
        ksp.setFromOptions()
        vector.array[:] = right
        ksp.solve(vector, vector)
        reason, solution = ksp.getConvergedReason(), vector.array_r.copy()
    if reason <= 0:
        raise Diverged(f"a linear solve failed (KSP reason {reason}).")
    return np.asarray(solution)


def lowest(times: Product, start: Array, accuracy: float) -> tuple[float, Array]:
    """The lowest eigenvalue of a symmetric matrix and its vector of length 1, whose residual is below `accuracy`."""
    with _solver(SLEPc.EPS(), times, len(start)) as (eps, vector):
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
        eps.setConvergenceTest(SLEPc.EPS.Conv.ABS)
        eps.setDimensions(1, _BASIS)
        eps.setTolerances(accuracy, _MOST_RESTARTS)
        eps.setFromOptions()
        vector.array[:] = start
        eps.setInitialSpace(vector)
        eps.solve()
        reason = eps.getConvergedReason()
        found = (eps.getEigenpair(0, vector).real, vector.array_r.copy()) if eps.getConverged() else None
    if found is None:
        raise Diverged(f"the eigensolver did not converge (EPS reason {reason}).")
    return found


class _Products:
    def __init__(self, times: Product) -> None:
        self._times = times

    def mult(self, _: Any, vector: Any, product: Any) -> None:
        product.array[:] = self._times(vector.array_r)


@contextmanager
def _solver(solver: Any, times: Product, size: int) -> Iterator[tuple[Any, Any]]:
    """A KSP or an EPS on the matrix, and a vector. They cost less than one product to create, so none is kept."""
    matrix = PETSc.Mat().createPython(size, _Products(times), comm=PETSc.COMM_SELF)
    vector = matrix.createVecRight()
    solver.create(PETSc.COMM_SELF)
    solver.setOptionsPrefix(PREFIX)
    solver.setOperators(matrix)
    with guarded(solver):
        yield solver, vector
    for item in (solver, matrix, vector):
        item.destroy()
