"""The states along a path, computed as far as anybody asks, with the events that they meet."""

import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count

from femshell.paths.accuracy import Located, Measure
from femshell.paths.events import Event, Test
from femshell.paths.locator import Locator
from femshell.paths.state import State
from femshell.runtime.errors import SolverError
from femshell.solvers.continuation import Root


class Branch[S: State]:
    """A list of `states` that begins at `start`, and grows whenever a reader asks for one more.

    The new states are the path's own steps, unless `coming` supplies others. When a step passes one of the `events`,
    the event is located and stored in `met` under its name. If it ends the branch, that name is `stopped`.
    With `keeps_failure`, a solver's error ends the branch too, and is stored as `failure` for the reader to raise.
    """

    def __init__(
        self,
        locator: Locator[S],
        start: S,
        events: Iterable[Event] = (),
        coming: Iterable[S] | None = None,
        keeps_failure: bool = False,
    ) -> None:
        self.locator = locator
        self.states = [start]
        self.events = list(events)
        self.met: dict[str, Root[S]] = {}
        self.ended = False
        self.stopped = ""
        self.failure: SolverError | None = None
        self.seconds = 0.0
        self._coming = iter(locator.path.states([start]) if coming is None else coming)
        self._beyond_event: list[S] = []
        self._keeps_failure = keeps_failure

    def indices(self, start: int = 0) -> Iterator[int]:
        """The indices of `states` from `start` to the branch's end. Each state is computed when it is reached."""
        for index in count(start):
            while index >= len(self.states) and not self.ended:
                self._extend()
            if index >= len(self.states):
                return
            yield index

    def last(self) -> S:
        """Follow the branch to its end, and return the state there."""
        return self.states[max(self.indices())]

    def end_at(self, event: Event) -> None:
        """Add an event that could not be known at the start. It must lie beyond the last state."""
        self.events.append(event)

    def stop(self, reason: str) -> None:
        """End the branch at its last state, unless it has ended already."""
        if not self.ended:
            self.ended = True
            self.stopped = reason

    def beyond_end(self) -> Iterator[S]:
        """The states that would have come after the last one if no event had ended the branch."""
        return chain(self._beyond_event, self._coming)

    def root(self, index: int, test: Test[S], values: Sequence[float] = ()) -> Root[S]:
        """The zero of `test` between a state and the one before it. `values` are the test's there, if known."""
        return self.locator.between(self.states[: index + 1], test, values)

    def split(self, index: int) -> None:
        """Insert a state halfway between this one and the one before it."""
        self.states.insert(index, self.locator.midway(self.states[: index + 1]))

    def first_crossing(self, test: Test[S], start: int = 0) -> int | None:
        """The index of the first state after `start` before which a cheap test rises through zero."""
        for index in self.indices(start + 1):
            if test(self.states[index - 1]) < 0 <= test(self.states[index]):
                return index
        return None

    def find(self, test: Test[S], start: int = 0, measure: Measure[S] | None = None) -> Located[S] | None:
        """The zero at that crossing, with its error."""
        if (index := self.first_crossing(test, start)) is None:
            return None
        return self.locator.refined(self.root(index, test), test, measure)

    def located(self, event: Event, measure: Measure[S] | None = None) -> Located[S] | None:
        """One of the branch's events with its error, if it has been met."""
        root = self.met.get(event.name)
        return self.locator.refined(root, event.test, measure) if root else None

    def near(self, load: float, start: int = 0) -> S | None:
        """The state at which the load first rises to a value, on the path's mesh."""
        # The branch may have been ended at this very load, and fall short of it by a rounding error.
        slack = 10 * self.locator.precision
        if (index := self.first_crossing(lambda state: state.load / load - 1 + slack, start)) is None:
            return None
        values = self.states[index - 1].load - load, max(self.states[index].load - load, 0.0)
        return self.root(index, lambda state: state.load - load, values).state

    def at_load(self, load: float, measure: Measure[S], start: int = 0) -> Located[S] | None:
        """That state, with the error of a measure."""
        near = self.near(load, start)
        return None if near is None else self.locator.at_load(near, load, measure)

    def _extend(self) -> None:
        since = time.perf_counter()
        try:
            state = self._beyond_event.pop() if self._beyond_event else next(self._coming, None)
            if state is None:
                self.ended = True
            else:
                self._add(state)
        except SolverError as error:
            if not self._keeps_failure:
                raise
            self.ended = True
            self.failure = error
        self.seconds += time.perf_counter() - since

    def _add(self, state: S) -> None:
        """Append a state, or else the first event on the way to it."""
        awaited = [event for event in self.events if event.name not in self.met]
        crossed = [event for event in awaited if event.test(state) >= 0 > event.test(self.states[-1])]
        if not crossed:
            self.states.append(state)
            return
        roots = {event: self.locator.between([*self.states, state], event.test) for event in crossed}
        first = min(roots, key=lambda event: roots[event].position)
        self.met[first.name] = roots[first]
        self.states.append(roots[first].state)
        self._beyond_event.append(state)
        if first.ends:
            self.stop(first.name)
