"""The plastic limit load of a meridian. Its forms are evaluated at displacements so small that they are linear."""

import math
from dataclasses import replace

import numpy as np

from femshell.fem import fibres
from femshell.fem.mechanism import AMPLITUDE, Mechanism
from femshell.fem.meridian import assembly, fields, forms
from femshell.fem.meridian.grid import GAUSS_WEIGHTS, Grid
from femshell.fem.meridian.linear import Linear
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.fem.meridian.supports import fixed_in_state
from femshell.paths.accuracy import Located
from femshell.paths.locator import refinements
from femshell.runtime.arrays import Array
from femshell.theory import plastic

_YIELD_STRAIN = 1e-20
"""The wall is given this yield strain. A hinge may turn by a million times as much, and the square of that rotation
must still be far below the rounding of the dissipation, or the forms would not be linear."""
_ROUNDING = 0.1  # The rounding of the dissipation may cost this share of the tolerance.
_REMESHINGS = 3  # Each may cut the cells at a hinge in four.


def limit_load(linearised: Linearised) -> Located[MeridianState]:
    """The mechanism, with the limit load as its load parameter."""
    model, tolerance = linearised.grid.model.without_natural_shape(), linearised.locator.tolerance
    material = model.energies.material
    scale = _YIELD_STRAIN * material.young / (material.yields or math.inf)
    unloaded = replace(model, energies=replace(model.energies, fixed_share=(0.0, 0.0)))
    rounding = _YIELD_STRAIN

    def least(guess: MeridianState) -> MeridianState:
        nonlocal rounding
        # The loads are scaled down as the yield strain is.
        loads = Linear.on(Grid(model.elastic(), guess.grid.vertices)).forces() * [[1.0], [scale]]
        system = _OnMeridian(guess.grid, loads, rounding)
        x = system.least(
            guess.with_load(scale * guess.load).x, assembly.algebra(guess.grid).newton, _ROUNDING * tolerance
        )
        rounding = system.rounding
        return guess.with_vectors(x, guess.tangent).with_load(x[LOAD] / scale)

    unit = linearised.linear.unit
    strain = fields.largest_strain(unit.moved(_YIELD_STRAIN), at_faces=True)
    state = MeridianState.at_rest(Grid(unloaded, unit.grid.vertices), Controls(linearised.controls.ceiling))
    state.x[:PRESSURE] = AMPLITUDE * _YIELD_STRAIN**2 / strain * unit.tangent[:PRESSURE]
    state = least(state)
    for _ in range(_REMESHINGS):
        if (adapted := state.adapted()) is not state:
            state = least(adapted)
    return linearised.locator.converged(refinements(state, least))


class _OnMeridian(Mechanism):
    def __init__(self, grid: Grid, loads: Array, rounding: float) -> None:
        rest, energies = grid.rest, grid.model.energies
        volumes = math.pi * rest.r * rest.thickness * grid.widths[:, None] * GAUSS_WEIGHTS
        section = fibres.section(energies.fibres * 2 ** (int(grid.level) + 1))
        super().__init__(section, rest.thickness, volumes, _YIELD_STRAIN * energies.stiffness(1.0)[0], loads, rounding)
        self._grid, self._algebra, self._held = grid, assembly.algebra(grid), fixed_in_state(grid)
        self._algebra.linear.prepare()

    def strains(self, x: Array) -> Array:
        return fibres.with_shear(self._grid.strains(x))

    def solve(self, right: Array) -> Array:
        return self._algebra.linear.solve(right)

    def _unbalanced(self, x: Array, expansion: Array, loads: Array) -> Array:
        forces = assembly.vector(forms.RESIDUAL, self._grid, x, expansion[plastic.ROUND], load=0.0) - loads[:PRESSURE]
        forces[self._held] = x[self._held]
        return np.append(forces, x[PRESSURE])

    def _factorise(self, expansion: Array) -> None:
        algebra, at_rest = self._algebra, np.zeros_like(self.growing)
        values = assembly.matrix(forms.TANGENT, self._grid, at_rest, expansion=expansion[plastic.ROUND])
        # The pressure is among the loads, so its own unknown is held at zero.
        only_pressure = at_rest.copy()
        only_pressure[PRESSURE] = 1.0
        algebra.band.set_border(values, PRESSURE, only_pressure[:PRESSURE], only_pressure)
        algebra.band.set_border(values, LOAD, -self.growing[:PRESSURE], self.growing)
        algebra.linear.set_matrix(algebra.band.hold(values, self._held, 1.0))
