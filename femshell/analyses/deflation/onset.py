"""Where the dimple first wrinkles in one theory: the zero of each harmonic's lowest eigenvalue."""

import math
from collections.abc import Sequence
from typing import Any

from femshell.fem.meridian import stability, travel
from femshell.fem.meridian.branch import Branch
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.fem.meridian.grid import Grid
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

FEWEST_WRINKLES = {"exact": 2, "dmv_energy": 4, "dmv": 4}
"""Harmonic 1 only moves the dimple over the sphere, and DMV theory does not hold for 2 and 3."""
_RIVALS = 1.1
"""Harmonics that buckle before the dimple is this much deeper than at the first are reported too."""


class Search:
    """Scans a branch in one theory. `found` maps wrinkle numbers to onsets. Every method is collective."""

    def __init__(self, branch: Branch, theory: str, bending_length: float, team: Team) -> None:
        self.branch, self.theory, self._length, self._team = branch, theory, bending_length, team
        self.fewest = FEWEST_WRINKLES[theory]
        self.found: dict[int, Event] = {}
        self.unstable_from_start: set[int] = set()
        self._values: dict[tuple[int, int], float] = {}
        self._scanned: list[int] = []

    @property
    def critical(self) -> int | None:
        """The wrinkle number that buckles first."""
        valid = [n for n in self.found if n >= self.fewest]
        return min(valid, key=lambda n: self.found[n].state.depth, default=None)

    def run(self, asked: Sequence[int]) -> None:
        """Scan until the first harmonic, its rivals and those asked for have crossed, or the branch ends."""
        for index in self.branch.indices():
            if not self._due(index):
                continue
            state, first = self.branch.states[index], self.critical
            searching = (
                first is None or self._depth(self._scanned[-1]) < _RIVALS * self.found[first].state.depth
            )
            harmonics = set(self._range(index)) if searching else set()
            harmonics = (harmonics | set(asked)) - set(self.found) - self.unstable_from_start
            progress.status(f"Testing stability ({self.theory}) at volume loss {state.volume_loss:.3%}")
            self._evaluate(index, sorted(harmonics))
            self._locate(index, [n for n in sorted(harmonics) if self._values[index, n] < 0])
            self._scanned.append(index)
            first = self.critical
            if first and state.depth >= _RIVALS * self.found[first].state.depth and self._has_all(asked):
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

    def _depth(self, index: int) -> float:
        return self.branch.states[index].depth

    def _has_all(self, asked: Sequence[int]) -> bool:
        return set(asked) <= set(self.found) | self.unstable_from_start

    def _due(self, index: int) -> bool:
        """Eigenvalues change slowly, so states are skipped while all are far from zero."""
        if not self._scanned or (self.branch.ended and index == len(self.branch.states) - 1):
            return True
        last = self._scanned[-1]
        least = min((value for (at, _), value in self._values.items() if at == last), default=1.0)
        return self._depth(index) > self._depth(last) * (
            1.08 if least < 0.03 else 1.25 if least < 0.15 else 1.6
        )

    def _range(self, index: int) -> range:
        """Up to wrinkles as short as the ridge is wide, and on while the shortest are the least stable."""
        rim = math.sin(min(travel.crest(self.branch.states[index]), math.pi / 2)) / self._length
        most = max(self.fewest + 2, math.ceil(rim))
        while most < 3 * rim:
            self._evaluate(index, range(self.fewest, most + 1))
            if min(range(self.fewest, most + 1), key=lambda n: self._values[index, n]) < most - 1:
                break
            most += 1
        return range(self.fewest, most + 1)

    def _evaluate(self, index: int, harmonics: Sequence[int]) -> None:
        missing = [n for n in harmonics if (index, n) not in self._values]
        values = self._team.map(lambda n: self._eigenvalue(index, n), missing)
        self._values.update({(index, n): value for n, value in zip(missing, values, strict=True)})

    def _eigenvalue(self, index: int, n: int) -> float:
        if (index, n) in self._values:
            return self._values[index, n]
        earlier = self._values.get((self._scanned[-1], n), 0.0) if self._scanned else 0.0
        state = self.branch.states[index]
        return stability.lowest_mode(state, self.theory, n, 0.6 * earlier, rough=True).eigenvalue

    def _locate(self, index: int, crossed: list[int]) -> None:
        def locate(n: int) -> tuple[Any, ...] | None:
            after, value = index, self._values[index, n]
            while after > 0 and (before := self._eigenvalue(after - 1, n)) < 0:
                after, value = after - 1, before
            if after == 0:
                return None
            test = stability.eigenvalue_test(self.theory, n)
            event = self.branch.refined(self.branch.root(after, test, (before, value)), test)
            return event.state.grid.vertices, event.state.x, event.state.tangent, event.error

        model = self.branch.states[0].grid.model
        for n, arrays in zip(crossed, self._team.map(locate, crossed), strict=True):
            if arrays is not None:
                self.found[n] = Event(State(Grid(model, arrays[0]), *arrays[1:3]), arrays[3])
            elif n >= self.fewest:
                raise SolverError(f"{self.theory} has {n} wrinkles unstable where the path starts.")
            else:
                self.unstable_from_start.add(n)

    def _finish(self, asked: Sequence[int]) -> None:
        """Drop the onsets that only the spacing of the states brought in, and confirm the first by inertia."""
        if (first := self.critical) is None:
            return
        state = self.found[first].state
        if self.theory != "dmv":
            others = [n for n in range(self.fewest, 2 * first + 5) if n not in self.found]
            counts = self._team.map(lambda n: stability.unstable_modes(state, self.theory, n), others)
            if missed := [n for n, count in zip(others, counts, strict=True) if count]:
                raise SolverError(f"{self.theory} is already unstable to {missed[0]} wrinkles at its onset.")
        limit = _RIVALS * state.depth
        self.found = {n: event for n, event in self.found.items() if n in asked or event.state.depth <= limit}
