"""The curved-plate criterion, applied to the computed dimple and to Pogorelov's."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from femshell.crosscheck import plate_criterion, pogorelov
from femshell.fem import plate
from femshell.fem.meridian import fields, travel
from femshell.fem.meridian.branch import Branch
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event, precision
from femshell.fem.meridian.grid import GAUSS
from femshell.results.deflation import Onset
from femshell.results.point import outline
from femshell.results.units import Units
from femshell.shell.sphere import Sphere


def ridge(state: State, sphere: Sphere) -> plate_criterion.Ridge | None:
    """The plate that stands for a state's ridge."""
    if not travel.crest(state):
        return None
    at = fields.fields(state, state.grid.points(GAUSS).ravel())
    return plate_criterion.ridge(at["s0"], at["r"], at["hoop_tension"], at["meridional_curvature"], sphere.bending)


def on_computed_shape(branch: Branch, sphere: Sphere) -> tuple[Onset, Event] | None:
    """Where the ridge's compression τ̂₀ first reaches τ̂_c(â_c)."""
    curvature, wrinkling = 0.0, _plate(branch.tolerance)

    def excess(state: State) -> float:
        found = ridge(state, sphere)
        return -1.0 if found is None else found.tension / wrinkling(found.curvature).tension - 1

    def passed(state: State) -> bool:
        """Curvature only stiffens the plate, so the last critical tension rules out most states for free."""
        nonlocal curvature
        found = ridge(state, sphere)
        if found is None:
            return False
        if abs(found.curvature) >= curvature and found.tension < wrinkling(curvature).tension:
            return False
        curvature = abs(found.curvature)
        return excess(state) >= 0

    index = next((index for index in branch.indices(1) if passed(branch.states[index])), None)
    if index is None:
        return None
    values = [excess(state) for state in branch.states[index - 1 : index + 1]]
    event = branch.refined(branch.root(index, excess, values), excess)
    found = ridge(event.state, sphere)
    assert found is not None
    wrinkles = 2 * math.pi * found.radius / (found.width * wrinkling(found.curvature).wavelength)
    point: dict[str, Any] = asdict(event.point()) | {
        "error": max(event.error, _plate_error(found.curvature, branch.tolerance))
    }
    return Onset(**point, wrinkles=wrinkles), event


def on_pogorelov_shape(sphere: Sphere, units: Units, tolerance: float) -> Onset | None:
    wrinkling = _plate(tolerance)
    found = pogorelov.secondary_buckling(sphere.bending, sphere.poisson, lambda at: wrinkling(at)[:2])
    if found is None:
        return None
    error = max(_plate_error(found.curvature, tolerance), precision(tolerance))
    return Onset(**units.restore(outline(found)), error=error, wrinkles=found.wrinkles)


def _plate(tolerance: float, finer: int = 1) -> Callable[[float], plate.Wrinkling]:
    cells = plate.CELLS * finer * (1 if tolerance > 1e-5 else 3)
    return lambda curvature: plate.wrinkling(curvature, cells)


def _plate_error(curvature: float, tolerance: float) -> float:
    """What the plate's own mesh adds to the error of a volume loss, which goes like τ̂_c to the 8th at most."""
    used, finer = (_plate(tolerance, factor)(curvature).tension for factor in (1, 2))
    return 8 * abs(used / finer - 1)
