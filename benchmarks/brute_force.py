"""A case's first unstable load by tiny steps and every harmonic: no margin, sample, stride or locator."""

from dataclasses import replace

from femshell.analyses.buckling.shells import Shells
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.preload import preloaded
from femshell.io.case import read_case
from femshell.runtime.team import Team
from femshell.solvers.continuation import Steps

STEP, LAST_STEP = 0.01, 1e-4
"""A twenty-fifth of the usual step, and the one to which the first unstable step is then cut."""


def is_unstable(state) -> bool:
    spectrum = state.spectrum()
    return state.load_rate <= 0 or bool(spectrum.below(spectrum.counted()))


def first_unstable(case: dict, most: float, tip: float) -> float | None:
    """The last stable load before the first unstable state, if that comes before the load `most`.

    `tip` is the radius of the ring of a point force, if `buckle` has widened it.
    """
    checked, team = read_case(case), Team.alone()
    model = Shells(checked, 1e-4, team).model()
    if tip:
        model = model.blunted(tip / (model.tip * model.units.length))
    linearised = Linearised.of(model, 1e-4, team)
    # Every cell is cut to half the width that `buckle` allows.
    controls = replace(linearised.controls, ceiling=lambda s: linearised.controls.ceiling(s) / 2)
    before = preloaded(linearised.locator, linearised.linear.grid.refined(), controls).solved(0.0)
    step = STEP
    while step >= LAST_STEP:
        path = replace(linearised.locator.path, steps=Steps(step, 1e-9, step, most=20000))
        for state in path.states([before]):
            if is_unstable(state):
                break
            if (before := state).load * model.energies.load_unit > most:
                return None
        step /= 10
    return before.load * model.energies.load_unit
