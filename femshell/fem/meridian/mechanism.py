"""The collapse mechanism of a rigid, perfectly plastic meridian: the least dissipation for a given work of the loads.

It uses the forms of a plastic wall, at displacements so small that they are linear.
"""

import math

import numpy as np

from femshell.fem.meridian import assembly, forms
from femshell.fem.meridian.grid import GAUSS_WEIGHTS, Grid
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.supports import fixed_in_state
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.theory import plastic
from femshell.theory.rigid_plastic import FibreFlow

YIELD_STRAIN = 1e-20
"""The wall is given this yield strain. A hinge may turn by a million times as much, and the square of that rotation
must still be far below the rounding of the dissipation, or the forms would not be linear."""


class MechanismEquations:
    """The `System` of Newton's method: the stresses balance the loads, and the growing loads do the given `work`.

    `growing` and `fixed` are the loads as vectors whose product with a state is their work. The fixed loads must be
    scaled down as the yield strain is, and so is the load parameter of the solution. The dissipation's corner is
    rounded over the strain `rounding`.
    """

    def __init__(self, grid: Grid, growing: Array, fixed: Array, work: float, rounding: float) -> None:
        self._grid, self._growing, self._fixed, self._work = grid, growing, fixed, work
        self.rounding = rounding
        self._algebra = assembly.algebra(grid)
        self._algebra.linear.prepare()
        self._held = fixed_in_state(grid)
        self._wall = plastic.Section(grid.rest.thickness, int(grid.level) + 1)
        self._yield_stress = YIELD_STRAIN * grid.model.energies.stiffness(1.0)[0]
        self._linearised: tuple[FibreFlow, Array] | None = None

    def upper_bound(self) -> tuple[float, float]:
        """The load parameter whose work on the last solution equals its dissipation, and the rounding's part in it."""
        rest, flow = self._grid.rest, self._last_flow
        volumes = math.pi * rest.r * rest.thickness * self._grid.widths[:, None] * GAUSS_WEIGHTS
        dissipation, stress_work = (
            self._yield_stress * self.rounding * float(np.sum(volumes * self._wall.mean(density)))
            for density in (flow.dissipation, flow.dissipation**2 / flow.rho)
        )
        return float(dissipation - self._fixed @ self._x) / self._work, (dissipation - stress_work) / self._work

    def sharpen(self, factor: float) -> None:
        """Make the rounding so many times narrower, and keep the stresses of the last solution for the next."""
        assert self._linearised
        flow, dual = self._linearised
        dual = flow.predicted_dual(dual, self._last_flow)
        self.rounding /= factor
        self._linearised = self._flow(self._x), dual

    def residual(self, x: Array) -> Array:
        team.check_interrupt()
        self._x, self._last_flow = x.copy(), self._flow(x)
        stresses = self._yield_stress * self._last_flow.stresses
        forces = assembly.vector(forms.RESIDUAL, self._grid, x, self._expansion(stresses=stresses), load=0.0)
        forces -= (x[LOAD] * self._growing + self._fixed)[:PRESSURE]
        forces[self._held] = x[self._held]
        self._residual = np.append(forces, [x[PRESSURE], self._growing @ x - self._work])
        return self._residual

    def linearise(self, x: Array, step: Array | None) -> None:
        flow = self._last_flow
        if self._linearised:
            earlier_flow, earlier_dual = self._linearised
            dual = earlier_flow.predicted_dual(earlier_dual, flow)
        else:
            dual = np.zeros_like(flow.g)
        self._linearised = flow, dual
        expansion = self._expansion(moduli=self._yield_stress / self.rounding * flow.moduli(dual))
        values = assembly.matrix(forms.TANGENT, self._grid, np.zeros_like(x), expansion=expansion)
        algebra = self._algebra
        # The pressure is among the loads, so its own unknown is held at zero.
        only_pressure = np.zeros_like(x)
        only_pressure[PRESSURE] = 1.0
        algebra.band.set_border(values, PRESSURE, only_pressure[:PRESSURE], only_pressure)
        algebra.band.set_border(values, LOAD, -self._growing[:PRESSURE], self._growing)
        algebra.linear.set_matrix(algebra.band.hold(values, self._held, 1.0))

    def solve(self, right: Array) -> Array:
        return self._algebra.linear.solve(right)

    def moved(self, x: Array, step: Array) -> Array:
        return x + step

    def size(self, step: Array) -> float:
        """Mechanisms need not be unique, so a step counts by the root of the share of the work that it gains."""
        gain = step[:PRESSURE] @ self._residual[:PRESSURE]
        return math.sqrt(abs(gain / ((self._x[LOAD] + step[LOAD]) * self._work)))

    def _flow(self, x: Array) -> FibreFlow:
        return FibreFlow.of(self._wall.fibre_strains(self._grid.strains(x)) / self.rounding)

    def _expansion(self, stresses: Array | None = None, moduli: Array | None = None) -> Array:
        """An expansion about the state of rest, with only some stresses or only some moduli."""
        columns = np.zeros((plastic.COLUMNS, *self._grid.rest.r.shape))
        if stresses is not None:
            columns[plastic.RESULTANTS] = self._wall.resultants(stresses)
        if moduli is not None:
            # An axisymmetric state has no shear, so its modulus is left at zero.
            columns[plastic.MODULI] = self._wall.moments(np.concatenate([moduli, 0 * moduli[:1]]))
        return columns
