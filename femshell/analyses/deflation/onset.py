"""Where the dimple first wrinkles in one theory: the zero of each harmonic's lowest eigenvalue."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from femshell.fem.meridian import events, stability, travel
from femshell.fem.meridian.branch import Branch
from femshell.fem.meridian.events import Event
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

FEWEST_WRINKLES = {"exact": 2, "dmv_energy": 4, "dmv": 4}
"""Harmonic 1 only moves the dimple over the sphere, and DMV theory does not hold for 2 and 3."""
_RIVALS = 1.1
"""Harmonics that buckle before the dimple is this much deeper than at the first are reported too."""


class Search:
    """Scans a branch in one theory. Every method is collective.

    `found` maps wrinkle numbers to onsets, and `never_stable` holds those that were unstable all the way back.
    """

    def __init__(self, branch: Branch, theory: str, bending_length: float, team: Team) -> None:
        self.branch, self.theory, self._length, self._team = branch, theory, bending_length, team
        self.fewest = FEWEST_WRINKLES[theory]
        self.found: dict[int, Event] = {}
        self.never_stable: set[int] = set()
        self._values: dict[tuple[int, int], float] = {}
        self._last = -1

    @property
    def critical(self) -> int | None:
        """The wrinkle number that buckles first."""
        valid = [n for n in self.found if n >= self.fewest]
        return min(valid, key=lambda n: self.found[n].state.depth, default=None)

    def run(self, fold: int, asked: Sequence[int]) -> None:
        """Scan from the fold until the first harmonic, its rivals and those asked for have crossed.

        A harmonic that is unstable at the fold is followed back to its zero on the unstable part.
        """
        searching = True
        for index in filter(self._due, self.branch.indices(fold)):
            state = self.branch.states[index]
            progress.status(f"Testing stability ({self.theory}) at volume loss {state.volume_loss:.3%}")
            harmonics = {*asked, *(self._range(index) if searching else ())} - {*self.found, *self.never_stable}
            self._locate(index, sorted(harmonics), asked)
            self._last = index
            if max(self.never_stable, default=0) >= self.fewest:
                self.found.clear()
                return
            searching = not self.critical or state.depth < _RIVALS * self.found[self.critical].state.depth
            if not searching and set(asked) <= {*self.found, *self.never_stable}:
                break
        self._finish(asked)

    def rows(self) -> list[dict[str, Any]]:
        """The scanned eigenvalues and the zeros, by wrinkle number and along the path."""
        points = [(n, self.branch.states[index], value) for (index, n), value in self._values.items()]
        points += [(n, event.state, 0.0) for n, event in self.found.items()]
        return [
            {
                "theory": self.theory,
                "wrinkles": n,
                "volume_loss": at.volume_loss,
                "depth": at.depth,
                "eigenvalue": value,
            }
            for n, at, value in sorted(points, key=lambda point: (point[0], point[1].depth))
        ]

    def _due(self, index: int) -> bool:
        """Eigenvalues change slowly, so states are skipped while all are far from zero."""
        states = self.branch.states
        if self._last < 0 or (self.branch.ended and index == len(states) - 1):
            return True
        least = min((value for (at, _), value in self._values.items() if at == self._last), default=1.0)
        return least < 0.03 or states[index].depth > states[self._last].depth * (1.15 if least < 0.15 else 1.4)

    def _range(self, index: int) -> range:
        """Up to wrinkles about as short as the ridge is wide, and on while the shortest are the least stable."""
        rim = math.sin(min(travel.crest(self.branch.states[index]), math.pi / 2)) / self._length
        most = max(self.fewest + 2, math.ceil(0.8 * rim))
        while most < 3 * rim:
            values = self._evaluate(index, range(self.fewest, most + 1))
            if min(values, key=values.__getitem__) < most - 1 and values[most] > 0:
                break
            most += 1
        return range(self.fewest, most + 1)

    def _evaluate(self, index: int, harmonics: Iterable[int]) -> dict[int, float]:
        def eigenvalue(n: int) -> float:
            guess = 0.6 * self._values.get((self._last, n), 0.0)
            return stability.lowest_mode(self.branch.states[index], self.theory, n, guess, rough=True).eigenvalue

        keys = [(index, n) for n in harmonics]
        missing = [key for key in keys if key not in self._values]
        self._values.update(zip(missing, self._team.map(eigenvalue, [n for _, n in missing]), strict=True))
        return {n: self._values[index, n] for _, n in keys}

    def _locate(self, index: int, harmonics: list[int], asked: Sequence[int]) -> None:
        """Find the zero of each of these harmonics that is unstable at a state, unless it is clearly no rival."""
        first_unstable: dict[int, int] = {}
        while index >= 0 and (harmonics := [n for n, value in self._evaluate(index, harmonics).items() if value < 0]):
            first_unstable.update(dict.fromkeys(harmonics, index))
            index -= 1
        self.never_stable.update(harmonics)

        def locate(n: int) -> Event:
            after, test = first_unstable[n], stability.eigenvalue_test(self.theory, n)
            values = self._values[after - 1, n], self._values[after, n]
            return self.branch.refined(self.branch.root(after, test, values), test)

        depths = {n: self._rough_depth(after, n) for n, after in first_unstable.items() if n not in harmonics}
        known = depths | {n: event.state.depth for n, event in self.found.items()}
        least = min((depth for n, depth in known.items() if n >= self.fewest), default=math.inf)
        crossed = [n for n, depth in depths.items() if n in asked or depth <= 1.03 * _RIVALS * least]
        model = self.branch.states[0].grid.model
        self.found.update(zip(crossed, events.shared(self._team, model, locate, crossed), strict=True))

    def _rough_depth(self, after: int, n: int) -> float:
        """Where a harmonic crosses before a state, by linear interpolation."""
        first, last = (state.depth for state in self.branch.states[after - 1 : after + 1])
        above, below = self._values[after - 1, n], self._values[after, n]
        return first + (last - first) * above / (above - below)

    def _finish(self, asked: Sequence[int]) -> None:
        """Drop the onsets that only the spacing of the states brought in, and confirm the first by inertia."""
        if (first := self.critical) is None:
            return
        state = self.found[first].state
        if self.theory != "dmv":
            others = [n for n in range(self.fewest, 2 * first + 5) if n not in self.found]
            if missed := stability.unstable_harmonics(state, self.theory, others):
                raise SolverError(f"{self.theory} is already unstable to {missed[0]} wrinkles at its onset.")
        limit = _RIVALS * state.depth
        self.found = {n: event for n, event in self.found.items() if n in asked or event.state.depth <= limit}
