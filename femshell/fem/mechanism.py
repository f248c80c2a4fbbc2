"""The collapse mechanism of a rigid, perfectly plastic shell: the least dissipation for a given work of the loads.

That is an upper bound on the plastic limit load, which finer discretisations lower. Each of those uses the forms of its
plastic wall, with an expansion about the state of rest.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from femshell.fem.fibres import Section
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.solvers.newton import Limits, Newton
from femshell.theory import plastic
from femshell.theory.rigid_plastic import FibreFlow

AMPLITUDE = 30.0  # A mechanism's strains are of about so many yield strains, and its first rounding is one.
_SHARPENING = 10.0  # The rounding shrinks by this factor at most, which Newton's method follows in a few steps.
_MOST_SOLVES = 20  # Ten take the rounding below any tolerance, and each may have to be resumed.
_ITERATION = 0.1  # The iteration may cost this share of what the rounding does.
_MOST_ITERATIONS = 100  # Newton's method usually takes about ten.


class Mechanism(ABC):
    """The `System` of Newton's method: the stresses balance the loads, and the growing loads keep their work.

    Its unknowns end with the load parameter. `growing` and `fixed` are the loads, as vectors whose product with the
    unknowns is their work. Each point stands for one of the wall's `volumes`. The dissipation's corner is rounded over
    the strain `rounding`.
    """

    def __init__(
        self, fibres: Section, thickness: Array, volumes: Array, yield_stress: float, loads: Array, rounding: float
    ) -> None:
        self._fibres, self._thickness, self._volumes, self._yield_stress = fibres, thickness, volumes, yield_stress
        self.growing, self.fixed = loads
        self.rounding = rounding
        self._linearised: tuple[FibreFlow, Array] | None = None

    @abstractmethod
    def strains(self, x: Array) -> Array:
        """The six linear strains at the points."""

    @abstractmethod
    def solve(self, right: Array) -> Array: ...

    @abstractmethod
    def _unbalanced(self, x: Array, expansion: Array, loads: Array) -> Array:
        """The wall's forces less the loads, without the supports' reactions. The expansion has only stresses."""

    @abstractmethod
    def _factorise(self, expansion: Array) -> None:
        """This one has only moduli."""

    def least(self, x: Array, newton: Newton, error: float) -> Array:
        """The best mechanism near a guess, with its bound as the load. The rounding may raise that by an `error`."""
        self._work = float(self.growing @ x)
        limits = Limits(math.sqrt(_ITERATION * error), 0.0, _MOST_ITERATIONS, may_grow=math.inf, largest=math.inf)
        for _ in range(_MOST_SOLVES):
            x = newton.solve(self, x, limits).x
            load, rounding_error = self._upper_bound()
            allowed = error * abs(load)
            if rounding_error > allowed:
                self._sharpen(min(2 * rounding_error / allowed, _SHARPENING))
            elif load - x[-1] <= rounding_error + allowed:
                # Otherwise Newton's last step has overshot where the wall is rigid, and it must take more.
                return np.append(x[:-1], load)
        raise SolverError("the plastic limit load did not settle as its dissipation was sharpened.")

    def residual(self, x: Array) -> Array:
        team.check_interrupt()
        self._x, self._last_flow = x.copy(), self._flow(x)
        expansion, stresses = self._blank(), self._yield_stress * self._last_flow.stresses
        resultants = [self._thickness ** (1 + order) * self._fibres.mean(stresses, order) for order in (0, 1)]
        expansion[plastic.RESULTANTS] = np.concatenate(resultants)
        forces = self._unbalanced(x, expansion, x[-1] * self.growing + self.fixed)
        self._residual = np.append(forces, self.growing @ x - self._work)
        return self._residual

    def linearise(self, x: Array, step: Array | None) -> None:
        flow = self._last_flow
        if self._linearised:
            earlier_flow, earlier_dual = self._linearised
            dual = earlier_flow.predicted_dual(earlier_dual, flow)
        else:
            dual = np.zeros_like(flow.g)
        self._linearised = flow, dual
        expansion, moduli = self._blank(), flow.moduli(dual)
        moments = [self._yield_stress / self.rounding * self._fibres.mean(moduli, order) for order in (0, 1, 2)]
        expansion[plastic.MODULI] = np.concatenate([each[:4] for each in moments] + [each[4:] for each in moments])
        self._factorise(expansion)

    def moved(self, x: Array, step: Array) -> Array:
        return x + step

    def size(self, step: Array) -> float:
        """Mechanisms need not be unique, so a step counts by the root of the share of the work that it gains."""
        gain = step[:-1] @ self._residual[:-1]
        return math.sqrt(abs(gain / ((self._x[-1] + step[-1]) * self._work)))

    def _upper_bound(self) -> tuple[float, float]:
        """The load parameter whose work on the last solution equals its dissipation, and the rounding's part in it."""
        flow = self._last_flow
        dissipation, stress_work = (
            self._yield_stress * self.rounding * float(np.sum(self._volumes * self._fibres.mean(density)))
            for density in (flow.dissipation, flow.dissipation**2 / flow.rho)
        )
        return float(dissipation - self.fixed @ self._x) / self._work, (dissipation - stress_work) / self._work

    def _sharpen(self, factor: float) -> None:
        """Make the rounding so many times narrower, and keep the stresses of the last solution for the next."""
        assert self._linearised
        flow, dual = self._linearised
        dual = flow.predicted_dual(dual, self._last_flow)
        self.rounding /= factor
        self._linearised = self._flow(self._x), dual

    def _flow(self, x: Array) -> FibreFlow:
        return FibreFlow.of(self._fibres.strains(self.strains(x) / self.rounding, self._thickness))

    def _blank(self) -> Array:
        return np.zeros((len(plastic.ROWS), *self._volumes.shape))


def flow_rate(strains: Array, thickness: Array, fibres: Section) -> Array:
    """A mechanism's equivalent strain, as a mean through the wall."""
    return fibres.mean(FibreFlow.of(fibres.strains(strains, thickness)).dissipation)
