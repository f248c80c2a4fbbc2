"""Newton's method, by SNES, for any system that factorises its own tangent."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from petsc4py import PETSc

from femshell.runtime.arrays import Array
from femshell.runtime.errors import FemshellError
from femshell.solvers.continuation import Diverged
from femshell.solvers.guard import Reusable, guarded

_REASON = PETSc.SNES.ConvergedReason
_CONTRACTION = 5  # Old factors must shorten the step this many times, or new ones are cheaper.
_MOST_STEPS = 200  # SNES needs a bound. A solve's own `Limits` end it long before.


class System(Protocol):
    """The equations. Where ranks share them, arrays are this rank's part and every method is collective."""

    def residual(self, x: Array) -> Array: ...

    def linearise(self, x: Array, step: Array | None) -> object:
        """Factorise the tangent. `x` is that of the last residual, and `step` is the change that led to it."""

    def solve(self, right: Array) -> Array:
        """Solve with the last factors."""

    def moved(self, x: Array, step: Array) -> Array:
        """x + step, or the nearest point that keeps a constraint such as the unit length of a director."""

    def size(self, step: Array) -> float:
        """A norm in which 1 is a large change."""


class Limits(NamedTuple):
    """When a solve ends. Steps are tested, not residuals, since a thin shell's forces and moments differ by orders."""

    tolerance: float
    """It has converged after a step of this size. The error that is left is about the square of that."""
    rounding: float
    """It has also converged when a step below this size no longer shrinks, for that is rounding error."""
    most: float
    """It fails after so many factorisations."""
    may_grow: float
    """It fails when a step doubles after so many. The first may grow, as stiff membrane forces find their level."""
    largest: float
    """It fails at a step of this size, which no shell could take."""
    reuse: float = 0.0
    """After a step below this size the old factors are tried again."""
    is_settled: Callable[[], bool] = lambda: True
    """It has not converged, and needs new factors, until this holds at the last residual: while a contact closes."""


class Solution(NamedTuple):
    x: Array
    factorisations: int
    last_step: float


class Newton(Reusable):
    """One SNES for systems with `size` unknowns on this rank. Its options start with `prefix`. Collective."""

    def __init__(self, comm: Any, size: int, prefix: str) -> None:
        super().__init__()
        self._comm, self._size, self._prefix = comm, size, prefix
        self._iteration = _Iteration()

    def solve(
        self, system: System, guess: Array, limits: Limits, step: Array | None = None, factorised: bool = False
    ) -> Solution:
        """The solution near a guess. The system's last residual is then that of the solution.

        `step` is the change that led to the guess. If the system is still `factorised` from it, those factors may
        serve again.
        """
        self.prepare()
        iteration = self._iteration
        iteration.start(system, limits, step, factorised)
        self._x.array[:] = guess
        with np.errstate(all="ignore"), guarded(self.solver):
            self.solver.solve(None, self._x)
        del iteration.system  # It may be large.
        if iteration.failure:
            raise iteration.failure
        if (reason := self.solver.getConvergedReason()) <= 0:
            raise Diverged(f"Newton's method stopped after {len(iteration.sizes)} steps (SNES reason {reason}).")
        return Solution(self._x.array_r.copy(), iteration.factorisations, iteration.sizes[-1])

    def _create(self) -> list[Any]:
        iteration = self._iteration
        sizes = self._size, None
        tangent = PETSc.Mat().createPython((sizes, sizes), comm=self._comm)
        self._x, residual = tangent.createVecs()
        snes = PETSc.SNES().create(self._comm)
        snes.setOptionsPrefix(self._prefix)
        snes.setFunction(iteration.residual, residual)
        snes.setJacobian(iteration.jacobian, tangent)
        snes.setConvergenceTest(iteration.test)
        snes.setTolerances(max_it=_MOST_STEPS)
        snes.getLineSearch().setType("basic")
        snes.setLineSearchPreCheck(iteration.check_step)
        # This KSP only calls the system's own solver, which is the one that a user's options are meant for.
        ksp = snes.getKSP()
        ksp.setOptionsPrefix(f"{self._prefix}outer_")
        ksp.setType("preonly")
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(iteration)
        return [snes, tangent, self._x, residual]


class _Iteration:
    """The callbacks of SNES. An error of ours is kept until SNES has returned, since PETSc could not recover."""

    def start(self, system: System, limits: Limits, step: Array | None, factorised: bool) -> None:
        self.system = system
        self.limits = limits
        self.step = step
        self.sizes = [system.size(step)] if factorised and step is not None else []
        self.factorisations = 0
        self.has_new_factors = True
        self.refused = False
        self.failure: BaseException | None = None

    def residual(self, _: Any, x: Any, out: Any) -> None:
        out.array[:] = self._call(np.nan, self.system.residual, x.array_r)

    def jacobian(self, _: Any, x: Any, *__: Any) -> None:
        limits = self.limits
        self.has_new_factors = (
            self.refused or not self.sizes or self.sizes[-1] > limits.reuse or not limits.is_settled()
        )
        if self.has_new_factors:
            self.factorisations += 1
            self._call(None, self.system.linearise, x.array_r, self.step)

    def apply(self, _: Any, right: Any, out: Any) -> None:
        out.array[:] = self._call(0.0, self.system.solve, right.array_r)

    def check_step(self, x: Any, update: Any) -> bool:
        """Measure the step, and let the system take it. SNES will subtract `update` from `x`."""
        start, change = x.array_r, update.array
        step = -change
        size = self._call(math.inf, self.system.size, step)
        # A poor step with old factors would spoil the stresses of the next tangent, so it is not taken.
        self.refused = not self.has_new_factors and size > max(self.sizes[-1] / _CONTRACTION, self.limits.tolerance)
        if not self.refused:
            self.sizes.append(size)
            self.step = step
        is_taken = size < self.limits.largest and not self.refused
        change[:] = start - self._call(start, self.system.moved, start, step) if is_taken else 0.0
        return True

    def test(self, _: Any, count: int, norms: tuple[float, ...]) -> int:
        if not math.isfinite(norms[-1]):
            return int(_REASON.DIVERGED_DTOL)
        if count == 0 or self.refused:
            return int(_REASON.ITERATING)
        limits, size = self.limits, self.sizes[-1]
        previous = self.sizes[-2] if len(self.sizes) > 1 else math.inf
        is_short = size <= limits.tolerance or (self.has_new_factors and previous / 2 < size <= limits.rounding)
        if is_short and limits.is_settled():
            return int(_REASON.CONVERGED_SNORM_RELATIVE)
        grows = self.factorisations > limits.may_grow and size > 2 * previous
        if grows or self.factorisations >= limits.most or not size < limits.largest:
            return int(_REASON.DIVERGED_DTOL)
        return int(_REASON.ITERATING)

    def _call(self, fallback: Any, method: Callable[..., Any], *arguments: Any) -> Any:
        """The method's result, or the `fallback` once one has failed. The next residual then ends the solve."""
        if not self.failure:
            try:
                return method(*arguments)
            except (FemshellError, KeyboardInterrupt) as error:
                self.failure = error
        return fallback
