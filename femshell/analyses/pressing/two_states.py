"""The two states of an empty shell under a plate: flat against it, or with a dimple that touches it on a ring.

Which one a shell takes depends on how hard the contact is, so a path finds only one. The other is sought here.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from femshell.analyses.pressing.setup import BOTTOM, Setup
from femshell.fem.meridian import touching
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import reaching
from femshell.paths.locator import refinements
from femshell.solvers.continuation import Diverged
from femshell.theory.contact import HARDENING
from femshell.theory.inside import GivenPressure, Inside

_SOFTER = 1e-4  # A contact that is so much softer gives by several per cent of the thickness, and holds no flat patch.
_BACK_TO_HARD = (1e-3, 1e-2, 1e-1, 1.0)  # Newton's method follows a ring of contact that hardens tenfold at a time.
_HOLDING = 0.2  # In buckling pressures. This much inside holds a flat patch down, even under a soft contact.
_HELD_HARDNESS = 1e-2  # The contact is this much softer while the patch is held down, which allows long steps.
_LETTING_GO = (
    ((0.1, 1.0), (0.02, 10.0), (0.0, 1e2)),
    ((0.1, 1.0), (0.1, 10.0), (0.03, 1e2), (0.005, 1e3), (0.001, 1e4), (0.0, 1e4)),
)
"""Ways to take that pressure out: its share and the contact's hardness, in turn. A thin wall presses less on the plate,
and stays flat only on the second way. A still harder contact would lose its force in rounding."""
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


def has_lifted(state: MeridianState) -> bool:
    """Whether a pole has left its tool, so that the poles have come closer than the tools have."""
    return state.depth > state.load and differ(state.depth, state.load)


def flat(setup: Setup, travels: Sequence[float]) -> dict[float, MeridianState]:
    """The flat state under a very hard contact, at those of the travels where it is found to be stable."""
    holding = GivenPressure(_HOLDING * setup.buckling_pressure, 0.0)
    start = _filled(setup.hardened(setup.start, _HELD_HARDNESS), holding).solved(setup.start.load)
    # A wide patch buckles even though it is held down. The path then turns back, and winds on among rippled states.
    path = setup.locator.path
    advancing = takewhile(lambda state: state.load_rate > 0, path.states([start]))
    branch = Branch(setup.locator, start, [reaching(max(travels)), BOTTOM, *path.limits], advancing)
    found = {}
    for travel in travels:
        with suppress(Diverged):
            if (held := branch.near(travel)) and (state := _let_go(setup, held, travel)):
                found[travel] = state
    return found


def located(setup: Setup, flat: MeridianState) -> Located[MeridianState]:
    """A flat state on ever finer cells. The plate hardly gives already, so those do not make it harder still."""

    def solved(finer: MeridianState) -> MeridianState:
        tool = finer.model.energies.tool
        assert tool is not None
        name = "stiffness" if tool.last_harder is None else "last_harder"
        return touching.with_tool(finer, **{name: getattr(tool, name) / HARDENING}).solved(flat.load)

    return setup.locator.converged(refinements(flat, solved))


def _let_go(setup: Setup, held: MeridianState, travel: float) -> MeridianState | None:
    """The stable flat state that is left without the pressure that holds it down, if there is one."""
    inside, pressure = setup.start.grid.model.inside, held.pressure
    for stages in _LETTING_GO:
        state = held
        # Newton's method fails where the patch peels off.
        with suppress(Diverged):
            for share, factor in stages:
                filling = GivenPressure(share * pressure, 0.0) if share else inside
                state = _filled(setup.hardened(state, factor), filling).solved(travel)
            if not (has_lifted(state) or state.spectrum([0]).below([0])):
                return state
    return None


def _filled(state: MeridianState, inside: Inside) -> MeridianState:
    return state.with_model(replace(state.grid.model, inside=inside)).adapted()
