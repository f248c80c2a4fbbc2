"""The path under a growing load, for as long as it is stable against modes of its own symmetry."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from femshell.paths.accuracy import Located, Loss
from femshell.paths.branch import Branch
from femshell.paths.events import LIMIT, Event, eigenvalue_test
from femshell.paths.locator import Locator
from femshell.paths.margins import CLEAR, TWO_LIMITS, check_protected, margin
from femshell.paths.path import LEFT_BRANCH
from femshell.paths.state import State
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.solvers.continuation import Diverged

_FINEST_GAP = 2e-5  # Closer than this to a bifurcation, Newton's method cannot tell it from a limit point.
_OVER_LIMIT = 16  # A step over a limit point that is longer than so many gaps could land on the branch beside it.
_SPARE = 1.05  # Steps aim this far below the length that their margins allow, so that few are refused.


class Loading[S: State]:
    """The `branch` after some `known` states. It ends at a limit point, at one of the `ends`, or before a bifurcation.

    No step is longer than the margins at its ends protect, so none passes two limit points or an unstable window.
    """

    def __init__(self, locator: Locator[S], known: Sequence[S], ends: Iterable[Event] = ()) -> None:
        self._locator = locator
        self._gap = locator.path.gap
        self.bifurcation: Located[S] | None = None
        """On a path with kinks this is only the last stable state, with no error of its own."""
        self.margins: dict[S, float] = {}
        events = [LIMIT, *ends, *locator.path.limits]
        self.branch = Branch(locator, known[-1], events, self._states(known), keeps_failure=True)

    @property
    def gives_way(self) -> bool:
        """Whether the branch, once it has ended, did so where stability does."""
        return self.branch.stopped == LIMIT.name or self.bifurcation is not None

    def margin(self, state: S) -> float:
        """The state's margin in the harmonic 0."""
        if state not in self.margins:
            self.margins[state] = margin(state.spectrum([0]), [0], CLEAR)
        return self.margins[state]

    def loss(self) -> Loss[S] | None:
        """The point on ever finer meshes, or None if the branch has ended otherwise."""
        self.branch.last()
        if self.bifurcation and not self.branch.stopped:
            return Loss("bifurcation", self.bifurcation)
        return Loss("limit", self._limit()) if self.branch.stopped == LIMIT.name else None

    def _limit(self) -> Located[S]:
        try:
            return self._locator.refined(self.branch.met[LIMIT.name], LIMIT.test)
        except SolverError:
            # In a shell with two equal halves, a bifurcation in which only one of them snaps lies at the limit point.
            return self._locator.extrapolated(self.branch.states[-2], eigenvalue_test(0), self._gap)

    def _states(self, known: Sequence[S]) -> Iterator[S]:
        path = self._locator.path
        before = known[-1]
        states = path.states(known, self._effort)
        while (state := next(states)).load_rate > 0:
            progress.status(f"Raising the load: step {len(self.branch.states)}")
            if self.margin(state) > 0:
                before = state
                yield state
                continue
            self.bifurcation = self._bifurcation_after(before)
            if self.bifurcation:
                last = self.bifurcation.state.moved(-self._locator.uncertainty(self.bifurcation))
                if last.load > before.load:
                    yield last
                return
            states = replace(path, steps=replace(path.steps, first=self._gap)).states([before], self._effort)
        # The load has fallen, so the branch will end at a limit point. The states beyond it are for `beyond_end`.
        yield state
        yield from path.states([state])

    def _bifurcation_after(self, before: S) -> Located[S] | None:
        """There is none if it only hides a limit point. That is then approached again, with a smaller gap."""
        if self._locator.path.has_kinks:
            return Located(before, 0.0)
        test = eigenvalue_test(0)
        try:
            found = self._locator.extrapolated(before, test, self._gap)
            hidden = self._locator.hidden_limit(found.state, test, self._gap)
        except SolverError:
            # The path already bends within the gap.
            if self._gap <= _FINEST_GAP:
                raise
            hidden = self._gap
        matters = hidden >= min(self._gap, max(self._locator.tolerance, _FINEST_GAP))
        if matters and self._gap > _FINEST_GAP:
            self._gap = min(self._gap, hidden) / 4
            return None
        return Located(found.state, max(found.error, hidden))

    def _effort(self, before: S, after: S, size: float) -> float:
        """Come close to an instability before passing it, since a long step could land on any branch."""
        if size <= 2 * self._gap:
            return 0.0
        spectrum = after.spectrum([0])
        if after.load_rate > 0:
            if self.margin(after) <= 0:
                raise Diverged(LEFT_BRANCH)
        elif size > _OVER_LIMIT * self._gap or spectrum.counts([(0, 0.0)])[0] > 1:
            raise Diverged(LEFT_BRANCH)
        if not spectrum.has_margins:
            return 0.0
        if _rate_dips(before, after, size):
            raise Diverged(TWO_LIMITS)
        return _SPARE * check_protected(size, [min(self.margin(state), state.load_rate) for state in (before, after)])


def _rate_dips(before: State, after: State, size: float) -> bool:
    """Whether the load rises much more slowly halfway through a step than at its ends, by the cubic through those."""
    if min(before.load, after.load, after.load_rate) <= 0:
        return False
    rates = before.load_rate, after.load_rate
    halfway = 1.5 * math.log(after.load / before.load) / size - sum(rates) / 4
    return max(*rates, halfway) < 1 and halfway < min(rates) / 2
