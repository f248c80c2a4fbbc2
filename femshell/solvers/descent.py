"""From a saddle, or any guess, down to a stable equilibrium.

Each step is Newton's, with the tangent shifted by a multiple of the mass, just enough that its inertia shows no
unstable mode. So the iterates creep as an overdamped body would, and are drawn only to minima.
"""

import math
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.solvers.continuation import Diverged
from femshell.solvers.guard import guarded
from femshell.solvers.newton import Limits, Newton, System

_LONGEST = 0.4  # A longer step than this would leave the range in which the tangent holds.
_SHORTEST = 1e-3  # That bound shrinks when steps turn back, but never so far that the descent stalls.
_NEAR = 0.03  # After a step this short an equilibrium is near: a minimum for Newton's method, or a saddle to leave.
_KICK = 0.15  # The push off a saddle is several such steps long.
_FIRST_SHIFT = 1e-3  # The first shift to try is small, and each one that fails is multiplied by four.
_SMALL_SHIFT = 3e-2  # Once the shift has fallen below this, none at all is worth a try.
_HOPELESS_SHIFT = 1e12  # This shift would make any sound tangent positive.
_MOST_STEPS = 1500  # This only ends a descent that would never come to rest.


class Landscape(System, Protocol):
    """A system that has an energy, and can count its unstable modes."""

    comm: Any
    anchor: Array
    """Where any springs that tether the system are slack."""

    @property
    def unstable(self) -> int:
        """The count of the last factors."""

    def linearise(self, x: Array, step: Array | None, shift: float = 0.0) -> int:
        """Factorise the tangent plus `shift` times the mass, and count its unstable modes."""

    def mass(self) -> Array:
        """The diagonal of the mass matrix."""

    def dot(self, first: Array, second: Array) -> float: ...


def descend(
    system: Landscape, newton: Newton, limits: Limits, x: Array, step: Array | None, shift: float, prefix: str
) -> Array:
    """The stable equilibrium below `x`, which `step` has led to. Collective.

    Near a minimum Newton's method is tried within the `limits`. `shift` is the first one to try, and the options of the
    eigensolver start with `prefix`.
    """
    longest = _LONGEST
    may_drop_shift = True
    for count in range(_MOST_STEPS):
        system.anchor = x
        residual = system.residual(x)
        if system.comm.allreduce(not np.isfinite(residual).all()):
            raise Diverged("the descent reached a shape whose forces are not finite.")
        shift, was_unstable = _stabilise(system, x, step, shift, may_drop_shift)
        last_step, step = step, -system.solve(residual)
        size = system.size(step)
        if system.comm.rank == 0:
            progress.working(f"Descending to a stable state: step {count + 1}, of size {size:.2g}")

        if was_unstable and size < _NEAR:
            mode = _softest_mode(system, prefix)
            step += np.copysign(min(_KICK, longest) / system.size(mode), system.dot(mode, step)) * mode
            size = system.size(step)
        elif shift == 0 and size < _NEAR:
            with suppress(Diverged):
                found = newton.solve(system, system.moved(x, step), limits, step, factorised=True).x
                if not system.unstable:
                    return found

        if last_step is not None and _turns_back(system, last_step, step):
            longest = max(longest / 2, _SHORTEST)
        else:
            longest = min(1.5 * longest, _LONGEST)
        step *= min(1.0, longest / size)
        x = system.moved(x, step)
        may_drop_shift = size < longest and not was_unstable
        # A smaller shift gives a longer step.
        if size < longest:
            shift /= 3
        elif size >= 2 * longest:
            shift *= 2
    raise Diverged(f"no stable state was reached in {_MOST_STEPS} steps of descent.")


def _turns_back(system: Landscape, before: Array, after: Array) -> bool:
    """Whether two steps are more than 120° apart."""
    return system.dot(before, after) < -0.5 * math.sqrt(system.dot(before, before) * system.dot(after, after))


def _stabilise(system: Landscape, x: Array, step: Array | None, shift: float, may_drop: bool) -> tuple[float, bool]:
    """Factorise with a shift that leaves no unstable mode. Return it, and whether a smaller one has left some."""
    was_unstable = False
    if may_drop and shift < _SMALL_SHIFT:
        if not system.linearise(x, step):
            return 0.0, False
        was_unstable = True
        shift = shift or _FIRST_SHIFT
    while system.linearise(x, step, shift):
        was_unstable = True
        shift = 4 * shift or _FIRST_SHIFT
        if shift > _HOPELESS_SHIFT:
            raise Diverged("no shift makes the tangent positive.")
    return shift, was_unstable


def _softest_mode(system: Landscape, prefix: str) -> Array:
    """The lowest mode of the positive matrix that was last factorised."""
    root_mass = np.sqrt(system.mass())

    def flexibility(_: Any, x: Any, out: Any) -> None:
        """M^½ K⁻¹ M^½ with the last factors, whose largest eigenvalue belongs to the softest mode."""
        out.array[:] = root_mass * system.solve(root_mass * x.array_r)

    sizes = len(root_mass), None
    matrix = PETSc.Mat().createPython((sizes, sizes), SimpleNamespace(mult=flexibility), comm=system.comm)
    vector = matrix.createVecRight()
    eps = SLEPc.EPS().create(system.comm)
    eps.setOptionsPrefix(prefix)
    eps.setOperators(matrix)
    eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
    eps.setDimensions(1, 10)
    eps.setTolerances(1e-2, 50)  # A rough mode is enough to leave a saddle by.
    try:
        with guarded(eps):
            eps.setFromOptions()
            eps.solve()
        if eps.getConverged() < 1:
            raise Diverged(f"the unstable mode was not found (EPS reason {eps.getConvergedReason()}).")
        eps.getEigenpair(0, vector)
        return system.solve(root_mass * vector.array_r)
    finally:
        for item in (eps, vector, matrix):
            item.destroy()
