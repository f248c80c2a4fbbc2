"""Where each harmonic first becomes unstable along a branch: bracketed by inertia, and located by its eigenvalue."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import Test, eigenvalue_test
from femshell.paths.margins import CLEAR, LEVELS, margin, reach
from femshell.paths.path import GAP
from femshell.paths.spectrum import Spectrum
from femshell.paths.state import State
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.solvers.continuation import Root

_BRACKET_ACCURACY = 3e-3  # The eigenvalues at the ends of a step only start the search for their zero.
_SHORTEST = 2 * GAP  # No shorter step is split. A window of instability within it would be at most about 1e-4 deep.


class Lost[S](NamedTuple):
    """Why a bifurcation could not be located, and the last state before it."""

    reason: str
    before: S


@dataclass
class Search[S: State]:
    """The bifurcations of a branch in the harmonics from `fewest` on. Every method is collective on the `team`."""

    branch: Branch[S]
    team: Team
    fewest: int = 1
    options: dict[str, Any] = field(default_factory=dict)
    """These are passed to each state's `spectrum`."""
    widest_margin: float = LEVELS[0]
    found: dict[int, Located[S]] = field(default_factory=dict)
    """The first bifurcation of each harmonic that has been located."""
    lost: dict[int, Lost[S]] = field(default_factory=dict)
    never_stable: set[int] = field(default_factory=set)
    """The harmonics that are unstable from the branch's start."""
    margins: dict[S, float] = field(default_factory=dict)
    """The margin of each state that has been examined."""
    _crossing: list[int] = field(default_factory=list)

    @property
    def critical(self) -> int | None:
        """The harmonic that buckles first."""
        counted = [n for n in self.found if n >= self.fewest]
        return min(counted, key=lambda n: self._progress(self.found[n].state), default=None)

    def first_unstable(self, start: int = 0) -> int | None:
        """The index of the first unstable state from `start` on.

        Strides are as long as the margins at their ends allow, so no window of instability lies within one.
        """
        here = start
        while (protected := reach(self._margin(self.branch.states[here]))) > 0:
            if (ahead := self._farthest_within(here, 2 * protected)) is None:
                return None
            while not self._is_protected(here, ahead):
                if ahead == here + 1:
                    self.branch.split(ahead)
                ahead = (here + ahead + 1) // 2
            here = ahead
        return here

    def locate_at(self, index: int, most: float = math.inf) -> None:
        """Locate the harmonics that are unstable at a state, or only the first of them until `most` are known."""
        unstable = self._unstable(self.branch.states[index])
        self._locate(self._earliest(max(index - 1, 0), index, unstable, most - len(self._known)))

    def locate_from(self, index: int, most: float) -> None:
        """Locate the harmonics that cross from a state on, until `most` are known."""
        crossed: dict[int, S] = {}
        stable, ahead = max(index - 1, 0), index
        while (room := most - len(self._known) - len(crossed)) > 0:
            state = self.branch.states[ahead]
            crossed |= self._earliest(stable, ahead, self._unstable(state, skipped=crossed), room)
            stable = self.branch.states.index(state)
            if len(self._known) + len(crossed) >= most:
                break
            if (farthest := self._farthest_within(stable, 2 * reach(CLEAR))) is None:
                break
            ahead = farthest
        self._locate(crossed)

    def locate_before(self, test: Test[S]) -> None:
        """Locate the harmonics that are unstable where a test rises through zero, or else at the branch's end."""
        if (index := self.branch.first_crossing(test)) is None:
            there = after = self.branch.states[-1]
        else:
            there, after = self.branch.root(index, test).state, self.branch.states[index]
        self._locate(dict.fromkeys(self._unstable(there), after))

    def include(self, asked: Iterable[int], start: int = 0, until: Callable[[S], bool] = lambda _: False) -> None:
        """Locate these harmonics too, wherever they cross between `start` and the first state that is `until`."""
        waiting = [n for n in asked if n not in self._known]
        crossed: dict[int, S] = {}
        for index in self.branch.indices(start) if waiting else ():
            state = self.branch.states[index]
            crossed |= dict.fromkeys(self._unstable(state, waiting), state)
            waiting = [n for n in waiting if n not in crossed]
            if not waiting or until(state):
                break
        self._locate(crossed)

    def confirm(self, first: Located[S]) -> None:
        """On the first point's own finer mesh, find any harmonic that the path's mesh has made too stiff."""
        progress.status("Confirming the critical point by inertia")
        spectrum = self._spectrum(self._beside(first, -1))
        n = spectrum.weakest([n for n in spectrum.counted(self.fewest) if n not in self._known])
        if n is None:
            return

        def locate(n: int) -> Located[S]:
            root = Root(first.state, 0.0, -1.0)
            if self.branch.locator.path.has_kinks:
                # Its refinements may fail, so the zero is first found on this mesh.
                root = self.branch.locator.nearby(first.state, eigenvalue_test(n, **self.options))
            return self._refined(n, root)

        self._share({n: first.state.moved(-GAP)}, locate)
        if n in self.found and self._progress(self.found[n].state) < self._progress(first.state):
            self.confirm(self.found[n])

    def ties(self, first: Located[S]) -> list[int]:
        """The harmonics that are unstable just after a bifurcation."""
        spectrum = self._spectrum(self._beside(first, 1))
        return spectrum.below(spectrum.counted(self.fewest))

    def raise_if_lost(self) -> None:
        for n, lost in self.lost.items():
            raise SolverError(f"the onset of {n} wrinkles could not be located: {lost.reason}")

    @property
    def _known(self) -> set[int]:
        return {*self.found, *self.lost, *self.never_stable}

    def _progress(self, state: S) -> float:
        return self.branch.locator.path.progress(state)

    def _spectrum(self, state: S, among: Sequence[int] | None = None) -> Spectrum:
        return state.spectrum(among, **self.options)

    def _beside(self, point: Located[S], side: int) -> S:
        """A state that is surely before a point (side −1) or after it (side 1)."""
        locator = self.branch.locator
        if not locator.path.has_kinks:
            return point.state.moved(side * locator.uncertainty(point))
        # Where the path has kinks, its tangent is no guide without a solve.
        with suppress(SolverError):
            return point.state.moved(side * min(locator.uncertainty(point), GAP)).solved()
        return point.state

    def _margin(self, state: S) -> float:
        if state not in self.margins:
            progress.status(f"Testing stability at state {len(self.margins) + 1}")
            self.margins[state] = self._measured_margin(state)
        return self.margins[state]

    def _measured_margin(self, state: S) -> float:
        """While a crossing is narrowed down, a harmonic that is known to cross is the quickest test."""
        if self._crossing and self._spectrum(state, self._crossing).below(self._crossing):
            return 0.0
        spectrum = self._spectrum(state)
        counted = spectrum.counted(self.fewest)
        found = margin(spectrum, counted, self.widest_margin)
        if not found and spectrum.is_countable(counted) and (n := spectrum.weakest(counted)) is not None:
            self._crossing = [n]
        return found

    def _farthest_within(self, here: int, distance: float) -> int | None:
        """The index of the farthest state within a distance, but at least of the next. At the end there is none."""
        states, path = self.branch.states, self.branch.locator.path
        farthest = None
        for index in self.branch.indices(here + 1):
            if farthest and path.distance(states[here], states[index]) > distance:
                break
            farthest = index
        return farthest

    def _is_protected(self, first: int, last: int) -> bool:
        """Whether the margins of two states rule out a window of instability between them."""
        before, after = self.branch.states[first], self.branch.states[last]
        distance = self.branch.locator.path.distance(before, after)
        protected = reach(self._margin(before)) + reach(self._margin(after))
        return distance <= protected or (last == first + 1 and distance <= _SHORTEST)

    def _unstable(self, state: S, among: list[int] | None = None, skipped: Collection[int] = ()) -> list[int]:
        """The unstable harmonics that are not yet known. Those asked for by name may lie below `fewest`."""
        spectrum = self._spectrum(state, among)
        known = {*self._known, *skipped}
        return spectrum.below([n for n in spectrum.counted(1 if among else self.fewest) if n not in known])

    def _earliest(self, stable: int, unstable: int, crossing: list[int], room: float) -> dict[int, S]:
        """Of the harmonics that cross between two states, the first `room`, each with a state where it is unstable."""
        states = self.branch.states
        crossed: dict[int, S] = {}
        while len(crossing) > room and unstable > stable:
            if unstable == stable + 1:
                apart = abs(1 - self._progress(states[stable]) / self._progress(states[unstable]))
                if apart <= self.branch.locator.tolerance:
                    break
                self.branch.split(unstable)
                unstable += 1
            middle = (stable + unstable) // 2
            early = self._unstable(states[middle], crossing)
            if len(early) >= room:
                unstable, crossing = middle, early
            else:
                crossed |= dict.fromkeys(early, states[middle])
                room -= len(early)
                stable, crossing = middle, [n for n in crossing if n not in early]
        return crossed | dict.fromkeys(crossing[: int(min(room, len(crossing)))], states[unstable])

    def _locate(self, crossed: dict[int, S]) -> None:
        """Find the zero of each harmonic before a state at which it is unstable."""
        states = self.branch.states
        first_unstable, eigenvalues = self._bracket({n: states.index(state) for n, state in crossed.items()})

        def locate(n: int) -> Located[S]:
            progress.status(f"Locating the bifurcation with {n} wrinkles")
            test, index = eigenvalue_test(n, **self.options), first_unstable[n]
            before, after = (eigenvalues.get((n, at)) or test(states[at]) for at in (index - 1, index))
            # On the other state's mesh, a value that is close to zero may have the other sign.
            values = max(before, math.ulp(1)), min(after, -math.ulp(1))
            return self._refined(n, self.branch.root(index, test, values))

        self._share({n: states[index - 1] for n, index in first_unstable.items()}, locate)

    def _bracket(self, unstable_at: dict[int, int]) -> tuple[dict[int, int], dict[tuple[int, int], float]]:
        """The index at which each harmonic is first unstable, and rough eigenvalues by harmonic and index.

        The states are examined from the last one back, so that harmonics which cross close together share spectra.
        """
        first_unstable: dict[int, int] = {}
        eigenvalues: dict[tuple[int, int], float] = {}
        for index in range(max(unstable_at.values(), default=-1), -1, -1):
            among = [n for n, unstable in unstable_at.items() if unstable >= index and n not in first_unstable]
            if not among:
                continue
            spectrum = self._cheapest_spectrum(self.branch.states[index], among)
            uncertain = [n for n in among if unstable_at[n] > index]
            still_unstable = spectrum.below(uncertain)
            first_unstable |= {n: index + 1 for n in uncertain if n not in still_unstable}
            if spectrum.is_countable(among):
                for n, value in zip(among, spectrum.eigenvalues(among, _BRACKET_ACCURACY), strict=True):
                    eigenvalues[n, index] = value
        self.never_stable |= unstable_at.keys() - first_unstable.keys()
        return first_unstable, eigenvalues

    def _cheapest_spectrum(self, state: S, among: list[int]) -> Spectrum:
        """If the state's margin is known, the matrices of its whole spectrum have been assembled already.

        A large mesh's may have been dropped since, so a single harmonic gets its own.
        """
        if len(among) > 1 and state in self.margins:
            whole = self._spectrum(state)
            if set(among) <= set(whole.harmonics):
                return whole
        return self._spectrum(state, among)

    def _refined(self, n: int, root: Root[S]) -> Located[S]:
        locator, test = self.branch.locator, eigenvalue_test(n, **self.options)
        try:
            return locator.refined(root, test)
        except SolverError:
            # The path itself may bifurcate beside this zero.
            return locator.extrapolated(root.state.moved(-2 * GAP).solved(), test)

    def _share(self, before: dict[int, S], locate: Callable[[int], Located[S]]) -> None:
        """Let the ranks locate some harmonics, each of which is given with a state before its bifurcation."""

        own: dict[int, Located[S]] = {}

        def work(n: int) -> str | tuple[Any, float]:
            try:
                found = own[n] = locate(n)
            except SolverError as error:
                return str(error)
            return found.state.packed(), found.error

        for n, sent in zip(before, self.team.map(work, list(before)), strict=True):
            if isinstance(sent, str):
                self.lost[n] = Lost(sent, before[n])
            else:
                self.found[n] = own.get(n) or Located(before[n].unpacked(sent[0]), sent[1])
