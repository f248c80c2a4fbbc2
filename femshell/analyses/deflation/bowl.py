"""A deflated sphere from where its faces touch: the dimple lies in the opposite wall, and the pressure climbs."""

from dataclasses import replace

import numpy as np

from femshell.fem.meridian.limits import strain_limit
from femshell.fem.meridian.state import MeridianState
from femshell.fem.meridian.touching import with_contact
from femshell.paths.branch import Branch
from femshell.paths.events import Event
from femshell.paths.locator import Locator
from femshell.paths.path import Path
from femshell.runtime import progress
from femshell.solvers.continuation import Steps

_STEPS = Steps(first=0.02, smallest=1e-7, largest=0.25)  # The first is short, since the contact sets in within it.
_BEFORE = 0.01  # The branch starts this far before the touch, which a finer mesh may move a little.
_FAR = 1.2  # A dimple that is less than so many radii deep is nowhere near the opposite wall.
_FITTED = 5  # The least gap lies between the points, and is taken from a quartic through so many of them.


def _overlap(state: MeridianState) -> float:
    """The least gap, negated. It mostly lies on a ring near the fold, since the dimple is no deeper than the bowl."""
    at_poles = 2 - state.depth - state.grid.rest.thickness[0, 0]
    if state.depth < _FAR or len(state.faces.gaps) < _FITTED:
        return float(-at_poles)
    s, gaps = state.faces.s, state.faces.gaps
    first = int(np.clip(gaps.argmin() - _FITTED // 2, 0, len(gaps) - _FITTED))
    around = slice(first, first + _FITTED)
    _, between = np.polynomial.Polynomial.fit(s[around], gaps[around], _FITTED - 1).linspace(200)
    return float(-min(between.min(), at_poles))


TOUCH = Event("the faces touch", _overlap)


def branch(locator: Locator[MeridianState], touching: MeridianState, end: Event) -> Branch[MeridianState]:
    """The bowl's branch, from the state of the dimple's path at which its faces touch."""
    model = touching.grid.model
    controls = with_contact(replace(touching.controls, load_scale=1.0), float(model.bending_length(model.ends)[0]))
    before = touching.moved(-_BEFORE).solved().with_model(replace(model, self_contact=True))
    start = replace(before, controls=controls).settled()
    path = Path[MeridianState](_STEPS, has_kinks=True)

    def shown(state: MeridianState) -> MeridianState:
        progress.status(f"Following the bowl in contact: volume loss {state.load:.3%}")
        return state

    return Branch(replace(locator, path=path), start, [end, strain_limit(model)], map(shown, path.states([start])))
