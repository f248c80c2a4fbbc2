"""The single-dimple branch of a deflated sphere, extended as far as its users ask."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import count

from femshell.fem.meridian import dimple, events, travel
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event, Measure, Test
from femshell.fem.meridian.model import Model
from femshell.runtime import progress
from femshell.shell.sphere import NEAR_CLASSICAL, Sphere
from femshell.solvers.continuation import Root, Steps

STEPS = Steps(first=0.2, smallest=1e-6, largest=0.5)
_WIDE = 12
"""The dimple's radius, in bending lengths, from which steps are taken in the ridge's frame."""


class Branch:
    """States from near classical buckling, through the fold, to ever deeper dimples.

    The branch ends where the poles touch, or where the volume loss rises through `to`.
    """

    def __init__(
        self, sphere: Sphere, model: Model, classical_pressure: float, to: float | None, tolerance: float
    ) -> None:
        since = time.perf_counter()
        self.path, self.tolerance, self._to = dimple.sphere_path(sphere), tolerance, to
        self._wide = _WIDE * sphere.bending**0.25
        self._first_travelled = math.inf
        self.touches = self.ended = False
        start = dimple.first_dimple(sphere, model)
        known = [*reversed(self._backward(start, classical_pressure)), start]
        self.states = known[:1]
        self._coming = self._forward(known[1:])
        self.seconds = time.perf_counter() - since

    def indices(self, start: int = 0) -> Iterator[int]:
        """The indices of `states` from `start` to the branch's end, computing each when it is reached."""
        for index in count(start):
            while index >= len(self.states) and not self.ended:
                self._extend()
            if index >= len(self.states):
                return
            yield index

    def root(self, index: int, test: Test, values: Sequence[float]) -> Root[State]:
        """The zero of `test` between a state and the one before it, where it has the given values."""
        last = self.states[max(index + 1 - travel.HISTORY, 0) : index + 1]
        if index >= self._first_travelled:
            return travel.between(self.path, last, test, values, self.tolerance)
        return events.between(self.path, last[-2], last[-1], test, values, self.tolerance)

    def refined(self, root: Root[State], test: Test, measure: Measure = dimple.loss_and_pressure) -> Event:
        return events.refine(self.path, root, test, measure, self.tolerance)

    def at_volume(self, root: Root[State], test: Test, loss: float) -> Event:
        """The state at the volume loss that `test` located, refined on everything else that it reports."""
        event = self.refined(root, test, lambda at: (at.pressure, at.depth, at.energy))
        return events.at_volume(self.path, event, loss)

    def rise(self, test: Test, start: int = 0) -> tuple[int, Root[State]] | None:
        """The first place after `start` where a cheap test rises through zero, and the next state's index."""
        for index in self.indices(start + 1):
            if (values := [test(state) for state in self.states[index - 1 : index + 1]])[0] < 0 <= values[1]:
                return index, self.root(index, test, values)
        return None

    def insert(self, index: int, state: State) -> None:
        """Make a located state one of the path's own."""
        self.states.insert(index, state)
        self._first_travelled += index < self._first_travelled
        if not self.ended:
            self._look_for_end()

    def _backward(self, start: State, classical_pressure: float) -> list[State]:
        found = []
        for state in self.path.states(start.reversed(), STEPS):
            # In a thick shell the dimple can fade into a shape with two equal ones, and return at the other pole.
            if dimple.one_sidedness(state) <= 0:
                break
            found.append(state.reversed())
            if state.pressure / classical_pressure >= NEAR_CLASSICAL:
                break
        return found

    def _forward(self, known: list[State]) -> Iterator[State]:
        yield from known
        for state in self.path.states(self.states[-1], STEPS):
            yield state
            if travel.crest(state) > self._wide:
                break
        self._first_travelled = len(self.states)
        yield from travel.states(self.path, self.states[-travel.HISTORY :])

    def _extend(self) -> None:
        since = time.perf_counter()
        self.states.append(state := next(self._coming))
        progress.status(f"Following the dimple: volume loss {state.volume_loss:.3%}")
        self._look_for_end()
        self.seconds += time.perf_counter() - since

    def _look_for_end(self) -> None:
        if self.states[-1].depth >= 2:
            self._end_at(touching)
            self.touches = True
        to, before = self._to, self.states[-2]
        if to is not None and before.volume_loss < to <= self.states[-1].volume_loss:
            self._end_at(lambda at: at.volume_loss - to)
            self.touches = False

    def _end_at(self, test: Test) -> None:
        self.end = self.root(len(self.states) - 1, test, [test(state) for state in self.states[-2:]])
        self.states[-1], self.ended = self.end.state, True


def turning(state: State) -> float:
    """It rises through zero at the fold."""
    return state.volume_loss_rate / state.volume_loss


def touching(state: State) -> float:
    return state.depth - 2
