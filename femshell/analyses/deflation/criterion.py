"""The curved-plate criterion, applied to the computed dimple and to Pogorelov's."""

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import asdict
from functools import cache, partial

from femshell.analyses.reporting import point_of
from femshell.crosscheck import plate_criterion, pogorelov
from femshell.fem import plate
from femshell.fem.meridian import fields
from femshell.fem.meridian.grid import GAUSS
from femshell.fem.meridian.ridge import crest
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located, precision
from femshell.paths.branch import Branch
from femshell.results.deflation import Onset
from femshell.results.point import outline
from femshell.results.units import Units
from femshell.shell.sphere import Sphere

_STRIDE = 1.6  # Each tested dimple is so many times deeper than the last. More would lead far past the onset.
_PLATE_ACCURACY = 1e-5  # The plate's usual cells reach this, and a tighter tolerance gets three times as many.


def ridge(state: MeridianState, sphere: Sphere) -> plate_criterion.Ridge | None:
    """The plate that stands for a state's ridge."""
    if not crest(state):
        return None
    at = fields.fields(state, state.grid.points(GAUSS).ravel())
    return plate_criterion.ridge(at["s0"], at["r"], at["hoop_tension"], at["meridional_curvature"], sphere.bending)


def on_computed_shape(branch: Branch[MeridianState], sphere: Sphere) -> tuple[Onset, Located[MeridianState]] | None:
    """Where the ridge's compression τ̂₀ first reaches τ̂_c(â_c)."""
    wrinkling = _plate(branch.locator.tolerance)
    ridge_of = cache(partial(ridge, sphere=sphere))

    def excess(state: MeridianState) -> float:
        found = ridge_of(state)
        return -1.0 if found is None else found.tension / wrinkling(found.curvature).tension - 1

    # The excess only grows with the dimple, so it is bracketed by ever deeper ones and then by bisection.
    states = branch.states
    tested, passed = 0, None
    for index in branch.indices(1):
        if states[index].depth > _STRIDE * states[tested].depth or (branch.ended and states[index] is states[-1]):
            if excess(states[index]) >= 0:
                passed = index
                break
            tested = index
    if passed is None:
        return None
    index = bisect(range(passed), False, tested + 1, key=lambda at: excess(states[at]) >= 0)
    event = branch.locator.refined(branch.root(index, excess), excess)
    found = ridge_of(event.state)
    assert found is not None
    wrinkles = 2 * math.pi * found.radius / (found.width * wrinkling(found.curvature).wavelength)
    error = max(event.error, _plate_error(found.curvature, branch.locator.tolerance))
    return Onset(**asdict(point_of(Located(event.state, error))), wrinkles=wrinkles), event


def on_pogorelov_shape(sphere: Sphere, units: Units, tolerance: float) -> Onset | None:
    wrinkling = _plate(tolerance)
    found = pogorelov.secondary_buckling(sphere.bending, sphere.poisson, lambda at: wrinkling(at)[:2])
    if found is None:
        return None
    error = max(_plate_error(found.curvature, tolerance), precision(tolerance))
    return Onset(**units.restore(outline(found)), error=error, wrinkles=found.wrinkles)


def _plate(tolerance: float, finer: int = 1) -> Callable[[float], plate.Buckled]:
    cells = plate.CELLS * finer * (1 if tolerance > _PLATE_ACCURACY else 3)
    return lambda curvature: plate.wrinkling(curvature, cells)


def _plate_error(curvature: float, tolerance: float) -> float:
    """What the plate's own mesh adds to the error of a volume loss, which goes like τ̂_c to the 8th at most."""
    used, finer = (_plate(tolerance, factor)(curvature).tension for factor in (1, 2))
    return 8 * abs(used / finer - 1)
