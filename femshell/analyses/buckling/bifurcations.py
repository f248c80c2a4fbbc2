"""The earliest non-axisymmetric bifurcations along a path, bracketed by inertia and located by eigenvalue."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from femshell.analyses.buckling import harmonics
from femshell.analyses.buckling.loading import Loading, control, measure
from femshell.fem.meridian import events, singular, stability
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.solvers.continuation import Diverged, Root

_CROWD = 0.01


class Bifurcations:
    """`found` maps wrinkle numbers to their first bifurcations, and `lost` to why one could not be located.

    Every method is collective.
    """

    def __init__(self, loading: Loading, tolerance: float, team: Team) -> None:
        self._loading, self._path, self._tolerance, self._team = loading, loading.path, tolerance, team
        self.found: dict[int, Event] = {}
        self.lost: dict[int, str] = {}
        self._states = list(loading.states)
        if loading.bifurcation:
            # No equilibrium is computed this close to an axisymmetric bifurcation: it is an extrapolation.
            self._states.append(self._just_before(loading.bifurcation))

    def search(self, count: int, asked: Iterable[int] = ()) -> None:
        """Find the bifurcations in their order along the path, up to `count` of them, and those asked for."""
        states, brackets = self._states, dict[int, tuple[State, State]]()
        first = self._first(harmonics.some) or len(states) - 1
        while first > 1 and self._unstable(states[first - 1]):
            first -= 1
        for before, after in zip(states[first - 1 :], states[first:], strict=False):
            new = [n for n in self._unstable(after) if n not in brackets]
            room = count - len(brackets)
            brackets |= self._earliest(before, after, new, room)
            if len(new) >= room:
                break
        for n in asked:
            if n not in brackets and (index := self._first(lambda _: [n])):  # noqa: B023
                brackets[n] = states[index - 1], states[index]
        self._keep(list(brackets), lambda n: self._locate(n, *brackets[n]))

    def confirm(self, critical: Event) -> None:
        """On the critical point's own finer mesh, find any harmonic that the path's mesh made too stiff."""
        progress.status("Confirming the critical point by inertia")

        def locate(n: int) -> Event:
            if self._loading.bifurcation:
                return self._from(n, self._path.correct(critical.state.moved(-2 * self._loading.gap))[0])
            test = stability.eigenvalue_test("exact", n)
            return events.refine(self._path, Root(critical.state, 0.0, -1.0), test, measure, self._tolerance)

        known = {*self.found, *self.lost}
        self._keep([n for n in self._unstable(self._just_before(critical)) if n not in known], locate)

    def doubt(self, critical: Event) -> float:
        """How far before the critical point a lost harmonic could lie, relative to its load, or 0.

        In a nearly perfect shell dozens of bifurcations crowd together, too closely for Newton's method.
        """
        if not self._unstable(self._just_before(critical), self.lost):
            return 0.0
        for state in reversed(self._loading.states):
            if 0 < (distance := 1 - control(state) / control(critical.state)) < _CROWD:
                with suppress(Diverged):
                    if not self._unstable(self._path.correct(state.on(critical.state.grid))[0], self.lost):
                        return distance
        raise SolverError(f"an earlier bifurcation could not be located: {next(iter(self.lost.values()))}")

    def ties(self, critical: Event) -> list[int]:
        """The wrinkle numbers that are unstable just after a bifurcation."""
        return self._unstable(critical.state.moved(self._margin(critical)))

    def _margin(self, event: Event) -> float:
        return 3 * max(event.error, self._tolerance / 10)

    def _just_before(self, event: Event) -> State:
        return event.state.moved(-self._margin(event))

    def _keep(self, wanted: list[int], locate: Callable[[int], Event]) -> None:
        def attempt(n: int) -> Event | str:
            try:
                return locate(n)
            except SolverError as error:
                return str(error)

        for n, event in zip(
            wanted, events.shared(self._team, self._states[0].grid.model, attempt, wanted), strict=True
        ):
            if isinstance(event, str):
                self.lost[n] = event
            else:
                self.found[n] = event

    def _unstable(self, state: State, among: Iterable[int] | None = None) -> list[int]:
        among = harmonics.every(state) if among is None else among
        return harmonics.unstable(self._team, state, [n for n in among if n])

    def _first(self, pick: Callable[[State], list[int]]) -> int | None:
        """The index of the first state at which one of the picked harmonics is unstable."""
        states = enumerate(self._states)
        return next((index for index, at in states if index and self._unstable(at, pick(at))), None)

    def _earliest(self, before: State, after: State, crossing: list[int], room: int) -> dict[int, tuple[State, State]]:
        """Brackets for the first `room` of the harmonics that cross within a step, by halving the step."""
        brackets: dict[int, tuple[State, State]] = {}
        while len(crossing) > room > 0 and abs(1 - control(before) / control(after)) > self._tolerance:
            middle = events.midway(self._path, before, after, correct=not self._is_extrapolated(after))
            early = self._unstable(middle, crossing)
            if len(early) <= room:
                brackets |= dict.fromkeys(early, (before, middle))
                before, crossing, room = middle, [n for n in crossing if n not in early], room - len(early)
            else:
                after, crossing = middle, early
        return brackets | dict.fromkeys(crossing[:room], (before, after))

    def _is_extrapolated(self, state: State) -> bool:
        return self._loading.bifurcation is not None and control(state) > control(self._loading.states[-1])

    def _locate(self, n: int, before: State, after: State) -> Event:
        progress.status(f"Locating the bifurcation with {n} wrinkles")
        if self._is_extrapolated(after):
            return self._from(n, self._loading.states[-1])
        test = stability.eigenvalue_test("exact", n)
        # On the other state's mesh a value this close to zero may have the other sign.
        values = max(test(before), 1e-12), min(test(after), -1e-12)
        root = events.between(self._path, before, after, test, values, self._tolerance)
        return events.refine(self._path, root, test, measure, self._tolerance)

    def _from(self, n: int, anchor: State) -> Event:
        test = stability.eigenvalue_test("exact", n)
        return singular.locate(self._path, anchor, test, measure, self._tolerance, self._loading.gap)
