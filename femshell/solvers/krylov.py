"""A linear solve by KSP and the lowest eigenvalue by EPS, for a matrix that is known only by its products.

The matrix must already be preconditioned, so that its eigenvalues are of order 1.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from femshell.runtime.arrays import Array
from femshell.solvers.continuation import Diverged
from femshell.solvers.guard import guarded

type Product = Callable[[Array, Array], object]
"""Writes the product with the first vector into the second."""

PREFIX = "fourier_"
_REASON = PETSc.KSP.ConvergedReason
_RESTART = 120  # GMRES keeps so many vectors, which is more than all but the hardest solves take.
_MOST_PRODUCTS = 1000  # A solve that needs more is too near to a singular point, and a shorter step is cheaper.
_BASIS = 10  # EPS tests its convergence only when its basis is full, and a warm start needs about so many products.
_WITHIN = 0.9  # Preconditioned eigenvalues lie on both sides of this.
_CANCELLED = 0.4  # A hasty search orthogonalises twice only if less than this share of a vector is left.
_MOST_RESTARTS = 400  # That makes 3000 products, enough to part modes whose stiffness differs by 1e-5.


def solve(times: Product, right: Array, accuracy: float, products: int | None = None) -> Array:
    """The solution, with a residual below `accuracy` times the right side. The matrix need not be symmetric.

    It fails after so many `products`.
    """
    with _solver(PETSc.KSP(), times, len(right)) as (ksp, vector):
        ksp.setType("gmres")
        ksp.setGMRESRestart(_RESTART)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=accuracy, max_it=products or _MOST_PRODUCTS)
        ksp.setFromOptions()
        vector.array[:] = right
        ksp.solve(vector, vector)
        reason, solution = ksp.getConvergedReason(), vector.array_r.copy()
    if reason <= 0:
        raise Diverged(f"a linear solve failed (KSP reason {reason}).")
    return np.asarray(solution)


def least(times: Product, right: Array, radius: float, accuracy: float, shift: float = 0.0) -> tuple[Array, bool]:
    """Steihaug's conjugate gradients: the least of ½ x·A·x − right·x on their way to the `radius`.

    A is the matrix plus the `shift`, and may be indefinite.
    The flag tells whether x solves A x = right to the `accuracy`, within that radius.
    """
    options, option = PETSc.Options(PREFIX), "ksp_cg_radius"
    with _solver(PETSc.KSP(), times, len(right), shift) as (ksp, vector):
        ksp.setType("stcg")
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=accuracy, atol=0.0, max_it=_MOST_PRODUCTS)
        # petsc4py has no method for the radius.
        options[option] = repr(float(radius))
        try:
            ksp.setFromOptions()
        finally:
            del options[option]
        vector.array[:] = right
        ksp.solve(vector, vector)
        reason, solution = ksp.getConvergedReason(), vector.array_r.copy()
    if not np.isfinite(solution).all():
        raise Diverged(f"a step of descent is not finite (KSP reason {reason}).")
    return np.asarray(solution), reason in (_REASON.CONVERGED_RTOL, _REASON.CONVERGED_ATOL)


def lowest(times: Product, start: Array, count: int, share: float, accuracy: float) -> tuple[Array, Array]:
    """The `count` lowest eigenvalues of a symmetric matrix, and as rows their vectors of length 1.

    Each one's residual is below the `accuracy` plus a `share` of its own value.
    """
    values, vectors = _lowest(times, start, count, share, accuracy, is_hasty=True)
    times(vectors[0], product := np.empty_like(start))
    if np.linalg.norm(product - values[0] * vectors[0]) < 2 * (accuracy + share * abs(values[0])):
        return values, vectors
    return _lowest(times, start, count, share, accuracy, is_hasty=False)


def _lowest(
    times: Product, start: Array, count: int, share: float, accuracy: float, is_hasty: bool
) -> tuple[Array, Array]:
    """Orthogonalising each vector twice costs as much as its product. Once is enough if the origin lies within the
    spectrum, so a search that `is_hasty` moves it there. Its answer must be checked."""
    # EPS measures a residual against its eigenvalue, so that is shifted.
    shift = accuracy / share
    with _solver(SLEPc.EPS(), times, len(start), shift) as (eps, vector):
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
        eps.setDimensions(count, _BASIS + 2 * count)
        eps.setTolerances(share, _MOST_RESTARTS)
        if is_hasty:
            eps.getST().setMatMode(SLEPc.ST.MatMode.SHELL)
            eps.getST().setShift(_WITHIN)
            eps.getBV().setOrthogonalization(eta=_CANCELLED)
        eps.setFromOptions()
        vector.array[:] = start
        eps.setInitialSpace(vector)
        eps.solve()
        reason, converged = eps.getConvergedReason(), min(eps.getConverged(), count)
        found = [(eps.getEigenpair(index, vector).real - shift, vector.array_r.copy()) for index in range(converged)]
    if not found:
        raise Diverged(f"the eigensolver did not converge (EPS reason {reason}).")
    return np.array([value for value, _ in found]), np.array([vector for _, vector in found])


class _Products(NamedTuple):
    times: Product
    shift: float

    def mult(self, _: Any, vector: Any, product: Any) -> None:
        self.times(vector.array_r, product.array_w)
        if self.shift:
            product.axpy(self.shift, vector)


@contextmanager
def _solver(solver: Any, times: Product, size: int, shift: float = 0.0) -> Iterator[tuple[Any, Any]]:
    """A KSP or an EPS on the matrix, and a vector. They cost less than one product to create, so none is kept."""
    matrix = PETSc.Mat().createPython(size, _Products(times, shift), comm=PETSc.COMM_SELF)
    vector = matrix.createVecRight()
    solver.create(PETSc.COMM_SELF)
    solver.setOptionsPrefix(PREFIX)
    solver.setOperators(matrix)
    with guarded(solver):
        yield solver, vector
    for item in (solver, matrix, vector):
        item.destroy()
