"""The plastic limit load: that of the rigid, perfectly plastic shell at small displacements."""

import math
from dataclasses import replace

from femshell.analyses.buckling.linear import Linear
from femshell.analyses.buckling.linearised import Linearised
from femshell.fem.meridian import assembly, fields
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.mechanism import ROUNDING, MechanismEquations
from femshell.fem.meridian.mesh import PRESSURE
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.locator import refinements
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.solvers.newton import Limits

_FIRST_AMPLITUDE = 30.0  # The first mechanism strains the wall by so many roundings, where it is still nearly elastic.
_GROWTH = 10.0  # Each further one is so many times larger, which Newton's method follows in a few steps.
_MOST_GROWTHS = 8  # By then the rounding is below any tolerance.
_SHARE = 0.1  # The rounding may cost this share of the tolerance, and the iteration a tenth of that.
_MOST_ITERATIONS = 100  # Newton's method usually takes about ten.
_REMESHINGS = 3  # Each may cut the cells at a hinge in four.


def limit_load(linearised: Linearised) -> Located[MeridianState]:
    """The mechanism, with the limit load as its load parameter. That is an upper bound, which each finer mesh lowers."""
    progress.status("Finding the plastic limit load")
    model, tolerance = linearised.grid.model, linearised.locator.tolerance
    material = model.energies.material
    scale = ROUNDING * material.young / (material.yields or math.inf)
    unloaded = replace(model, energies=replace(model.energies, fixed_share=(0.0, 0.0)))
    limits = Limits(math.sqrt(_SHARE**2 * tolerance), 0.0, _MOST_ITERATIONS, may_grow=math.inf, largest=math.inf)

    def least(guess: MeridianState) -> MeridianState:
        """The best mechanism on a guess's grid, enlarged until the rounding of its dissipation does not count."""
        growing, fixed = Linear.on(Grid(linearised.linear.grid.model, guess.grid.vertices)).forces()
        system = MechanismEquations(guess.grid, growing, scale * fixed)
        x = guess.with_load(scale * guess.load).x
        for _ in range(_MOST_GROWTHS):
            system.work = float(growing @ x)
            x = assembly.algebra(guess.grid).newton.solve(system, x, limits).x
            load, rounding_error = system.upper_bound(x)
            if rounding_error <= _SHARE * tolerance * abs(load):
                return guess.with_vectors(x, guess.tangent).with_load(load / scale)
            x = system.enlarged(x, _GROWTH)
        raise SolverError("the plastic limit load did not settle as its mechanism grew.")

    unit = linearised.linear.unit
    strain = fields.largest_strain(unit.moved(ROUNDING), at_faces=True)
    state = MeridianState.at_rest(Grid(unloaded, unit.grid.vertices), Controls(linearised.controls.ceiling))
    state.x[:PRESSURE] = _FIRST_AMPLITUDE * ROUNDING**2 / strain * unit.tangent[:PRESSURE]
    state = least(state)
    for _ in range(_REMESHINGS):
        if (adapted := state.adapted()) is not state:
            state = least(adapted)
    return linearised.locator.converged(refinements(state, least))
