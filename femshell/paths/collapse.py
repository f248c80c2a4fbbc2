"""The jumps and the greatest load of a `Compression`, each found again on ever finer discretisations."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from femshell.paths import accuracy
from femshell.paths.accuracy import NO_ESTIMATE, Convergence, Located
from femshell.paths.compression import PLATEAU, Compression, Held, Jump
from femshell.paths.state import State
from femshell.runtime import progress
from femshell.runtime.errors import SolverError

_BEFORE = (
    0.001,
    0.005,
    0.02,
    0.06,
    0.2,
)  # A finer path starts the first of these shares of the travel early that it can.
_BEYOND = 0.05  # If it has met nothing this share of the travel after the coarser one did, there is nothing to meet.
_FLOOR = 0.2  # A point's place on its path adds this share of the tolerance to its error.
_DOUBTFUL = 0.03  # If a refinement moves a load by more, the rest of the path may differ too, and is followed again.
_DEEP = 2.5  # At so many times the travel of the first point or jump, a second refinement would take many minutes.
_MOST_PATHS = 3  # Each takes three times as long as the one before.
_MOST_SETTLING = 60  # A state that has not come to rest on a finer discretisation by then is not there.


class Snap[S](NamedTuple):
    """A jump, with its last stable state and the stable one in which it lands."""

    jump: Jump[S]
    start: Located[Held[S]]
    landing: Located[Held[S]] | None


class Collapse[S: State](NamedTuple):
    """`greatest` is None if the load still rises where the path ends. `failure` ended the last jump's way down."""

    path: Compression[S]
    greatest: Located[Held[S]] | None
    snaps: list[Snap[S]]
    failure: SolverError | None = None


def collapse[S: State](
    empty: Compression[S], start: S, expected: Convergence, first: Located[float] | None = None, with_jumps: bool = True
) -> Collapse[S]:
    """The path from the state at rest. The load of its `first` loss of stability is known, and is not sought again."""
    expected = expected._replace(floor=_FLOOR * empty.tolerance)
    for attempt in range(1, _MOST_PATHS + 1):
        path, failure = empty.from_rest(start).follow(), None
        try:
            if with_jumps:
                path.land()
        except SolverError as error:
            failure = error
        found = _Refiner(path, expected, first).collapse(with_jumps)._replace(failure=failure)
        finer = start.refined() if attempt < _MOST_PATHS and _is_doubtful(found, first) else None
        if finer is None:
            break
        start = finer.solved(0.0)
    return found


def _is_doubtful[S: State](found: Collapse[S], first: Located[float] | None) -> bool:
    """Whether any load up to the greatest has moved far."""
    if found.greatest is None or _is_deep(found.path, found.path.greatest, first):
        return False
    peak = found.path.greatest.travel
    earlier = [at for snap in found.snaps if snap.jump.start.travel < peak for at in (snap.start, snap.landing)]
    return any(
        at.error == NO_ESTIMATE or (at.coarser and abs(at.state.state.load / at.coarser[0].state.load - 1) > _DOUBTFUL)
        for at in (found.greatest, *filter(None, earlier))
    )


def _is_deep[S: State](path: Compression[S], held: Held[S], first: Located[float] | None) -> bool:
    buckled = [at.travel for at in path.states if first and at.state.load >= first.state]
    return held.travel > _DEEP * min([*buckled, *(jump.start.travel for jump in path.jumps)], default=math.inf)


class _Refiner[S: State]:
    def __init__(self, path: Compression[S], expected: Convergence, first: Located[float] | None) -> None:
        self._path, self._expected, self._first = path, expected, first

    def collapse(self, with_jumps: bool) -> Collapse[S]:
        path = self._path
        peak, last = path.greatest, path.states[-1]
        is_rising = not (path.has_fallen or path.is_falling) and last.state.load > path.states[-2].state.load
        # On a plateau the load goes up and down, so its last step says nothing.
        is_rising = last is peak if path.stopped == PLATEAU else is_rising
        greatest = None if is_rising else self._located(peak, is_jump=False)
        snaps = []
        for jump in path.jumps if with_jumps else ():
            start = greatest if greatest and jump.start is peak else self._located(jump.start, is_jump=True)
            start = start if jump.start is peak else replace(start, error=max(start.error, jump.step))
            snaps.append(Snap(jump, start, jump.landing and self._settled(jump.landing)))
        return Collapse(path, greatest, snaps)

    def _located(self, rough: Held[S], is_jump: bool) -> Located[Held[S]]:
        if (first := self._first) and (gap := abs(rough.state.load / first.state - 1)) < self._path.tolerance / 2:
            state = rough.state.with_vectors(rough.state.x.copy(), rough.state.tangent)
            state.x[-1] = first.state
            return Located(rough._replace(state=state), first.error + gap)
        # What follows the greatest load, or lies deep, gets its error, but is not worth the cost of making that small.
        is_late = rough.travel > self._path.greatest.travel or _is_deep(self._path, rough, self._first)
        expected = self._expected._replace(most_refinements=1) if is_late else self._expected
        answers = self._answers(rough, is_jump)
        return accuracy.converged(answers, lambda held: [held.state.load], self._path.tolerance, expected)

    def _answers(self, answer: Held[S], is_jump: bool) -> Iterator[Held[S]]:
        """Each comes from a short path of its own, which starts just before the last answer."""
        yield answer
        paths = [self._path]
        while (finer := answer.state.refined()) is not None:
            progress.working("Finding a point again with more cells and harmonics")
            travel = answer.travel

            def has_passed(path: Compression[S], travel: float = travel) -> bool:
                last = path.states[-1]
                has_peaked = last.state.load < (1 - path.tolerance) * path.greatest.state.load
                return bool(path.jumps) or (has_peaked and not is_jump) or last.travel > (1 + _BEYOND) * travel

            paths.insert(0, path := _restarted(paths, travel, finer).follow(has_passed))
            if is_jump and path.jumps:
                answer = path.jumps[0].start
            elif is_jump:
                # The jump has become a steep stretch of the path.
                answer = min(path.states, key=lambda held: abs(held.travel - travel))
            else:
                answer = path.greatest
            yield answer

    def _settled(self, landing: Held[S]) -> Located[Held[S]]:
        """One refinement tells the error, since a landing is seldom needed to more than two digits."""
        if (finer := landing.state.refined()) is not None:
            shapes = self._path.holding.descent(landing._replace(state=finer), finer, landing.travel, is_rough=True)
            try:
                *_, held = islice(shapes, _MOST_SETTLING)
            except SolverError:
                return Located(landing, NO_ESTIMATE)
            if held.margin is not None:
                change = abs(held.state.load / landing.state.load - 1)
                return Located(held, change + self._expected.floor, (landing,))
        return Located(landing, NO_ESTIMATE)


def _restarted[S: State](paths: list[Compression[S]], travel: float, finer: S) -> Compression[S]:
    """A path on the mesh of `finer`, from a state of one of the paths shortly before a travel, and after any jump."""
    for share in _BEFORE:
        for path in paths:
            earlier = [index for index, held in enumerate(path.states) if index and held.travel <= (1 - share) * travel]
            landings = [jump.landing for jump in path.jumps if jump.landing and jump.landing.travel <= travel]
            after = [index for index, held in enumerate(path.states) if landings and held is landings[-1]]
            if index := max([*earlier, *after], default=0):
                if found := path.from_state(index, path.states[index].state.on(finer)):
                    return found
                break
    raise SolverError("the path was not found again on a finer discretisation.")
