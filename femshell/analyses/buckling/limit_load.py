"""The plastic limit load: that of the rigid, perfectly plastic shell at small displacements."""

import math
from dataclasses import replace

from femshell.fem.meridian import assembly, fields
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.linear import Linear
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.mechanism import YIELD_STRAIN, MechanismEquations
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.locator import refinements
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.solvers.newton import Limits

_AMPLITUDE = 30.0  # A mechanism starts from so many yield strains, where the wall is still nearly elastic.
_SHARPENING = 10.0  # The rounding shrinks by this factor at a time, which Newton's method follows in a few steps.
_MOST_SOLVES = 20  # Ten take the rounding below any tolerance, and each may have to be resumed.
_SHARE = 0.1  # The rounding may cost this share of the tolerance, and the iteration a tenth of that.
_MOST_ITERATIONS = 100  # Newton's method usually takes about ten.
_REMESHINGS = 3  # Each may cut the cells at a hinge in four.


def limit_load(linearised: Linearised) -> Located[MeridianState]:
    """The mechanism, with the limit load as its load parameter. That is an upper bound, which finer meshes lower."""
    progress.status("Finding the plastic limit load")
    model, tolerance = linearised.grid.model, linearised.locator.tolerance
    material = model.energies.material
    scale = YIELD_STRAIN * material.young / (material.yields or math.inf)
    unloaded = replace(model, energies=replace(model.energies, fixed_share=(0.0, 0.0)))
    limits = Limits(math.sqrt(_SHARE**2 * tolerance), 0.0, _MOST_ITERATIONS, may_grow=math.inf, largest=math.inf)
    rounding = YIELD_STRAIN

    def least(guess: MeridianState) -> MeridianState:
        """The best mechanism on a guess's grid, with its dissipation sharpened until the rounding does not count."""
        nonlocal rounding
        growing, fixed = Linear.on(Grid(linearised.linear.grid.model, guess.grid.vertices)).forces()
        x = guess.with_load(scale * guess.load).x
        system = MechanismEquations(guess.grid, growing, scale * fixed, float(growing @ x), rounding)
        for _ in range(_MOST_SOLVES):
            x = assembly.algebra(guess.grid).newton.solve(system, x, limits).x
            load, rounding_error = system.upper_bound()
            allowed = _SHARE * tolerance * abs(load)
            if rounding_error > allowed:
                system.sharpen(_SHARPENING)
            elif load - x[LOAD] <= rounding_error + allowed:
                # Otherwise Newton's last step has overshot where the wall is rigid, and it must take more.
                rounding = system.rounding
                return guess.with_vectors(x, guess.tangent).with_load(load / scale)
        raise SolverError("the plastic limit load did not settle as its dissipation was sharpened.")

    unit = linearised.linear.unit
    strain = fields.largest_strain(unit.moved(YIELD_STRAIN), at_faces=True)
    state = MeridianState.at_rest(Grid(unloaded, unit.grid.vertices), Controls(linearised.controls.ceiling))
    state.x[:PRESSURE] = _AMPLITUDE * YIELD_STRAIN**2 / strain * unit.tangent[:PRESSURE]
    state = least(state)
    for _ in range(_REMESHINGS):
        if (adapted := state.adapted()) is not state:
            state = least(adapted)
    return linearised.locator.converged(refinements(state, least))
