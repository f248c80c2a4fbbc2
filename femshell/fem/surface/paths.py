"""The two ways in which the engine follows a surface, and the error of its energy. Everything here is collective.

A wrinkled branch is followed by arc length while it bends. Once a dimple's wrinkles are grown, it is deflated slowly
instead: only through stable states, with a jump wherever one ceases to be stable.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from femshell.fem.surface.assembly import SHEAR_ERROR
from femshell.fem.surface.moving import RimFrame
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.solver import MOST_REFINING
from femshell.fem.surface.state import LONGEST_STEP, SMALLEST_JUMP, SurfaceState
from femshell.paths.accuracy import Convergence, converged, relative_change
from femshell.paths.locator import Locator, refinements
from femshell.paths.path import LEFT_BRANCH, Path
from femshell.paths.predictors import AlongTangent, ByLoad, Rules
from femshell.paths.ramp import Ramp
from femshell.runtime.errors import SolverError
from femshell.solvers.continuation import Diverged, Steps

BRACKET = 0.02  # A jump is located to within this share of its volume loss.
_CONTACT_BRACKET = 0.005  # The same for a shell that may touch itself, whose pressure can double over less than 1%.
_ARC_STEPS = Steps(first=0.12, smallest=1e-3, largest=LONGEST_STEP)  # The first is short, since a branch bends early.
_LOAD_STEPS = Steps(first=0.125, smallest=BRACKET / 2, largest=0.25)  # These are shares of the volume loss.
_RULES = Rules(turn=math.inf, miss=0.045, miss_share=1.0, noise=0.02)
"""At twice that miss, Newton's method starts to wander. The tangents are too rough for their turn to tell."""
_SURE_STEP = 0.1  # A longer step that changes the number of unstable modes may have changed branch.
_GROWN = 1.5  # The amplitude rises more slowly than this power of the volume loss from 1.5 times the onset on.
_ROUGH = 5.0  # Meshes aim at a first change of three tolerances, so one further degree mostly meets so many.
_DEEP = 0.7  # Beyond this volume loss a wall may meet itself within any step.
_RIPPLE = 0.2  # Two degrees may agree on a force by chance. Its error is at least this times the root of the energy's.
_MOST_JUMPS = 1000  # A state that settles into a new mesh counts too, so this only ends a path that is stuck.
_MOST_MESHES = 4  # One state gets so many, so that a tolerance out of reach ends in an error.
_BY_DEGREE = Convergence(most_refinements=5, best_gain=10, may_fail=True, floor=SHEAR_ERROR)
"""Each degree gains about one digit, and a mesh of degree 3 has five higher ones."""


@dataclass(frozen=True)
class SurfacePath(Path[SurfaceState]):
    """Its steps are solved only roughly and each new mesh moves it, so it counts as a path with kinks."""

    has_kinks: bool = True
    bracket: float = BRACKET

    @classmethod
    def by_arc_length(cls, stations: Sequence[float] = ()) -> "SurfacePath":
        return cls(_ARC_STEPS, AlongTangent, replace(_RULES, stations=stations))

    @classmethod
    def by_gauge(cls, stations: Sequence[float], physics: Physics) -> "SurfacePath":
        bracket = _CONTACT_BRACKET if physics.self_contact else BRACKET
        frame = RimFrame() if physics.has_dimple else None
        ceiling = physics.cavity if physics.self_contact and physics.volume_control else math.inf
        predictor = partial(ByLoad, least=bracket / 2, longest=LONGEST_STEP, frame=frame, ceiling=ceiling)
        rules = replace(_RULES, noise=SMALLEST_JUMP, stations=stations)
        return cls(replace(_LOAD_STEPS, smallest=bracket / 2), predictor, rules, bracket=bracket)

    @property
    def gap(self) -> float:
        return self.bracket / 2

    @property
    def convergence(self) -> Convergence:
        return _BY_DEGREE


def wrinkled_states(
    start: SurfaceState, stations: Sequence[float], estimate_all: bool, rough: Collection[float] = ()
) -> Iterator[SurfaceState]:
    """The branch after `start`. The states at the `stations` of its gauge have errors, or else all of them do.

    At the `rough` ones among those stations, an error may exceed the tolerance.
    """
    physics = start.solver.physics
    is_pressing = start.touching or (physics.self_contact and start.load > _DEEP)
    if physics.is_held and is_pressing and start.load_slope > 0 and not start.unstable:
        # Each point that touches puts a kink in the path, which would send steps along the arc astray.
        yield from stable_states([start], stations, rough)
        return
    stable: list[SurfaceState] = []
    states = SurfacePath.by_arc_length(stations).states([start], _keeps_its_stability)
    for state in _with_errors(states, stations, rough, estimate_all):
        yield state
        stable = [*stable, state][-RimFrame.history :] if state.load_slope > 0 and not state.unstable else []
        goes_on = (physics.has_dimple or (physics.has_contact and physics.is_held)) and state.load < max(
            stations, default=0.0
        )
        if goes_on and len(stable) == RimFrame.history and _is_grown(stable[0], state):
            yield from stable_states(stable, stations, rough)
            return


def stable_states(
    known: Sequence[SurfaceState], stations: Sequence[float], rough: Collection[float] = ()
) -> Iterator[SurfaceState]:
    """The slow deflation after some stable states. Those at the `stations`, and after jumps, have errors."""
    solver = known[-1].solver
    locator = Locator(SurfacePath.by_gauge(stations, solver.physics), solver.tolerance)
    return _with_errors(Ramp(locator, known, most_jumps=_MOST_JUMPS).coming(), stations, rough)


def with_error(state: SurfaceState, at_its_load: bool = True, is_rough: bool = False) -> SurfaceState:
    """The state at ever higher degrees, and then on finer meshes, until its energy stays put."""
    solver, released = state.solver, state.released
    load = state.load if at_its_load else None
    tolerance = solver.tolerance * (_ROUGH if is_rough else 1)
    for _ in range(_MOST_MESHES):
        found = converged(refinements(state, lambda finer: finer.solved(load)), energy, tolerance, _BY_DEGREE)
        if state.degree == solver.degree and found.coarser:
            next_degree = (*found.coarser, found.state)[1]
            solver.learn(relative_change(energy(state), energy(next_degree)))
        if found.error <= tolerance:
            finest = replace(found.state, error=found.error, released=released, fineness=solver.fineness)
            return _in_contact(finest, (state, *found.coarser)[-1])
        solver.fineness *= MOST_REFINING
        state = found.state.adapted().solved(load)
    raise SolverError(
        f"the mesh is too coarse at a volume loss of {state.volume_loss:.4g}: the energy's error is still "
        f"{found.error:.1g} at the highest degree, more than the tolerance of {solver.tolerance:g}."
    )


def one_degree_higher(state: SurfaceState) -> SurfaceState:
    """A state that has an error and is below the highest degree, solved again to cut that error."""
    finer = state.refined()
    assert finer is not None and state.error is not None
    finer = finer.solved(state.load)
    error = _BY_DEGREE.error(relative_change(energy(state), energy(finer)), state.error)
    return _in_contact(replace(finer, error=error, released=state.released), state)


def energy(state: SurfaceState) -> tuple[float]:
    """What a surface state's error is that of."""
    return (state.work.excess,)


def _in_contact(state: SurfaceState, coarser: SurfaceState) -> SurfaceState:
    """Add the errors that contact brings. A tool's force ripples as the contact passes over the quadrature points."""
    error = state.error or 0.0
    if state.solver.physics.tool:
        change = relative_change([coarser.work.resistance], [state.work.resistance])
        state = replace(state, force_error=max(change, _RIPPLE * math.sqrt(error)))
    return replace(state, error=max(error, state.contact_error))


def _with_errors(
    states: Iterable[SurfaceState], stations: Sequence[float], rough: Collection[float], estimate_all: bool = False
) -> Iterator[SurfaceState]:
    for state in states:
        is_reported = state.load in stations or state.released is not None
        yield with_error(state, is_reported, state.load in rough) if is_reported or estimate_all else state


def _keeps_its_stability(before: SurfaceState, after: SurfaceState, size: float) -> float:
    """The step off a bifurcation, where the slope is zero, may change it."""
    if before.load_slope and after.unstable != before.unstable and size > _SURE_STEP:
        raise Diverged(LEFT_BRANCH)
    return 0.0


def _is_grown(before: SurfaceState, after: SurfaceState) -> bool:
    ratio = after.load / before.load
    return ratio > 1 and after.outline.amplitude < before.outline.amplitude * ratio**_GROWN
