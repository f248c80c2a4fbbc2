"""The two states of an empty shell under a plate: flat against it, or with a dimple that touches it on a ring.

Which one a shell takes depends on how hard the contact is, so a path finds only one. The other is sought here.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from femshell.analyses.pressing.setup import BOTTOM, Setup
from femshell.fem.meridian.state import MeridianState
from femshell.paths.branch import Branch
from femshell.paths.events import reaching
from femshell.solvers.continuation import Diverged
from femshell.theory.inside import GivenPressure, Inside

_SOFTER = 1e-4  # A contact that is so much softer gives by several per cent of the thickness, and holds no flat patch.
_BACK_TO_HARD = (1e-3, 1e-2, 1e-1, 1.0)  # Newton's method follows a ring of contact that hardens tenfold at a time.
_HOLDING = 0.2  # In buckling pressures. This much inside holds a flat patch down, even under a soft contact.
_LETTING_GO = ((1.0, 1e-2), (0.1, 1.0), (0.02, 10.0), (0.0, 100.0))
"""The share of that pressure and the contact's hardness, in turn. A flat patch outlasts twice the travel under the
last, and a harder one would need over a thousand cells."""
_SHALLOWEST = 1.0  # In thicknesses. A dimple needs over twice this travel, and the soft contact gives by less.
_SAME_DEPTH = 0.02  # At one travel, a dimple is deeper than a flat shell by far more than this share.


def differ(first: float, second: float) -> bool:
    """Whether two states at one travel, with these depths, lie on different branches."""
    return abs(first - second) > _SAME_DEPTH * abs(second)


def dimpled(setup: Setup, flat: MeridianState) -> MeridianState | None:
    """The stable dimple into which a soft contact lets a state fall, if there is one."""
    if flat.load < _SHALLOWEST * flat.grid.model.ends.thickness[0]:
        return None
    state = setup.hardened(flat, _SOFTER).relaxed(flat.load)
    for factor in _BACK_TO_HARD:
        state = setup.hardened(state, factor).adapted()
        try:
            state = state.solved(flat.load)
        except Diverged:
            state = state.relaxed(flat.load)
    return state if differ(state.depth, flat.depth) else None


def flat(setup: Setup, travels: Sequence[float]) -> dict[float, MeridianState]:
    """The flat state under a very hard contact, at those of the travels where it is stable."""
    inside, found = setup.start.grid.model.inside, {}
    (_, softest), *stages = _LETTING_GO
    pressure = _HOLDING * setup.buckling_pressure
    start = _filled(setup.hardened(setup.start, softest), GivenPressure(pressure, 0.0)).solved(setup.start.load)
    # A wide patch buckles even though it is held down. The path then turns back, and winds on among rippled states.
    path = setup.locator.path
    advancing = takewhile(lambda state: state.load_rate > 0, path.states([start]))
    branch = Branch(setup.locator, start, [reaching(max(travels)), BOTTOM, *path.limits], advancing)
    for travel in travels:
        # Newton's method fails where there is no such state.
        with suppress(Diverged):
            if (state := branch.near(travel)) is None:
                continue
            for share, factor in stages:
                held = GivenPressure(share * pressure, 0.0) if share else inside
                state = _filled(setup.hardened(state, factor), held).solved(travel)
            if not state.spectrum([0]).below([0]):
                found[travel] = state
    return found


def _filled(state: MeridianState, inside: Inside) -> MeridianState:
    return state.with_model(replace(state.grid.model, inside=inside)).adapted()
