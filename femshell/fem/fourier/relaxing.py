"""Where Fourier series land after a jump. Their cells and harmonics stay as they are."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.tangent import Modes, Tangent
from femshell.runtime.arrays import Array, Complex
from femshell.solvers.continuation import Diverged
from femshell.solvers.descent import descend
from femshell.solvers.krylov import PREFIX
from femshell.solvers.newton import Limits, Newton

_ACCURACY = 1e-3  # Steps of the descent, and the signs of its eigenvalues, need no more.


def relaxed(problem: Problem, u: Complex, load: float, areas: Array, norm: Callable[[Array], float]) -> Complex:
    """The stable equilibrium below the amplitudes u. `areas` are those of the degrees of freedom."""
    x, newton = u.view(float).ravel(), Newton(MPI.COMM_SELF, 2 * u.size, PREFIX)
    limits = Limits(_ACCURACY, rounding=0.0, most=12, may_grow=2, largest=10.0)
    try:
        x = descend(_Landscape(problem, load, areas, norm), newton, limits, x, None, 0.0, PREFIX)
    finally:
        newton.destroy()
    return x.view(complex).reshape(u.shape)


class _Landscape:
    """The forces at a fixed load, as `solvers.descent` needs them."""

    comm = MPI.COMM_SELF
    anchor: Array
    unstable = 0

    def __init__(self, problem: Problem, load: float, areas: Array, norm: Callable[[Array], float]) -> None:
        self._problem, self._load, self._areas, self._norm = problem, load, areas, norm
        self._modes: Modes | None = None

    def residual(self, x: Array) -> Array:
        self._u = x.copy().view(complex).reshape(self._problem.space.shape)
        self._forces = self._problem.forces(self._u, self._load)
        return np.asarray(self._problem.on_unknowns(self._u, self._forces.total).view(float).ravel())

    def linearise(self, x: Array, step: Array | None, shift: float = 0.0) -> int:
        self._tangent = Tangent(self._problem, self._u, self._load, self._forces, drag=shift * self._areas)
        try:
            self._modes = self._tangent.softest(self._modes, _ACCURACY, is_wary=True)
            self.unstable = int(np.sum(self._modes.values < 0))
        except Diverged:
            self.unstable = 1  # Even the mean around the axis is far from positive.
        return self.unstable

    def solve(self, right: Array) -> Array:
        fixed_load = np.append(0 * right, 1.0)
        return self._tangent.solve(np.append(right, 0.0), fixed_load, _ACCURACY)[:-1]

    def mass(self) -> Array:
        mass = np.full(self._problem.space.shape, 1 + 1j) * self._areas
        mass[0] = mass[0].real
        return np.asarray(mass.view(float).ravel())

    def moved(self, x: Array, step: Array) -> Array:
        return x + step

    def size(self, step: Array) -> float:
        return self._norm(np.append(step, 0.0))

    def dot(self, first: Array, second: Array) -> float:
        return float(self.mass() @ (first * second))
