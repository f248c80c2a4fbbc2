"""The first loss of stability along a path whose every solve is costly.

`Loading` closes in on an instability by halving its steps, and then tells a limit point from a bifurcation with further
solves. Here both are one event, the zero of the lowest eigenvalue, and each step aims at where that zero is expected.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from femshell.paths.accuracy import Convergence, Loss
from femshell.paths.branch import Branch
from femshell.paths.events import Event, Test
from femshell.paths.locator import Locator
from femshell.paths.margins import check_protected, reach
from femshell.paths.path import LEFT_BRANCH, Path
from femshell.paths.predictors import AlongParabola, Prediction, Rules
from femshell.paths.state import State
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.solvers.continuation import Diverged, Root, Steps

LOST = "the shell loses its stability"
_STEPS = Steps(first=0.3, smallest=1e-5, largest=0.4, most=300)
_CROSSING = 0.03  # Only a step this short may end unstable. A longer one could have landed on another branch.
_APPROACH = 0.8  # A step covers at most this share of the expected distance to the zero, until that is short.
_SAFELY_STABLE = 0.1  # A state with this margin is still stable on a finer discretisation.
_NEARER = (2, 4, 8)  # States so many steps before a zero are tried, each at the cost of one step.
_AGREES = 0.25  # Small margins that differ by less than this share are those of the same state.
_DOUBTFUL = 0.01  # After a refinement that moves the point by more, another mode may have come first.
_IN_SIGHT = 3 * _CROSSING  # A zero is extrapolated over no more than this, where the margin is still nearly straight.
_HOPELESS = _CROSSING / 8  # If even this step fails, the zero is extrapolated with an error beyond the tolerance.
_ROUGHLY = 1.5  # Two searches find an eigenvalue that is far from zero to within this factor.
_NEGLIGIBLE = 0.1  # No error is reported that is less than this share of the tolerance.
_FLAT = 0.4  # On a plateau, a large change of shape moves the load by less than this share of the tolerance.
_LEVEL = 0.1  # At a limit point the load's rate is below this, unless the path turns sharply.


@dataclass(frozen=True)
class _Zero[S: State]:
    """A root of the margin. One that `is_extrapolated` lies well beyond its last equilibrium."""

    root: Root[S]
    is_extrapolated: bool = False


class _OutOfReach(Exception):
    """Newton's method fails so near a bifurcation, which is therefore extrapolated. That stretch adds to its error."""

    def __init__(self, slope: float) -> None:
        self.slope = slope


@dataclass(frozen=True)
class RoughLocator[S: State](Locator[S]):
    """For a costly path. Its zeros are finished by one step along the tangent, which leaves little of its precision."""

    @classmethod
    def of(
        cls, limits: Sequence[Event], refining: Convergence, tolerance: float, longest: float = _STEPS.largest
    ) -> "RoughLocator[S]":
        steps = replace(_STEPS, first=min(_STEPS.first, longest), largest=longest)
        return cls(
            Path(steps, rules=Rules(remeshes=False), limits=limits, is_costly=True, refining=refining), tolerance
        )

    @property
    def precision(self) -> float:
        return self.tolerance / 2

    def finished(self, root: Root[S], test: Test[S]) -> S:
        step = -test(root.state) / root.slope
        # On a plateau the load is known long before the place is, and a long step would only leave the path.
        is_known = abs(step * root.state.load_rate) < _NEGLIGIBLE * self.tolerance
        return root.state if is_known and abs(step) > 2 * self.precision else root.state.moved(step)


class FirstLoss[S: State]:
    """The `branch` after some `known` stable states. It ends where stability does, or at one of the `ends`."""

    def __init__(self, locator: Locator[S], known: Sequence[S], ends: Iterable[Event] = ()) -> None:
        path = replace(locator.path, predictor=lambda rules, known: _TowardsZero(rules, known, self))
        self.locator = replace(locator, path=path)
        self.margins: dict[S, float] = {} if known[-1].load else {known[-1]: 1.0}
        self._eigenvalues: dict[S, float] = {}
        self._expected = 1.0
        self._ends = [*ends, *path.limits]
        self._zero: _Zero[S] | None = None
        self.branch, self._zero = self._follow(known[-1])

    @property
    def gives_way(self) -> bool:
        return self._zero is not None

    @property
    def slope(self) -> float:
        """That of the lowest eigenvalue along the path, at its zero."""
        assert self._zero
        return self._zero.root.slope

    def margin(self, state: S) -> float:
        """The lowest eigenvalue, or the load's rate if that is less.

        Both vanish at a limit point. Beyond it the one nearer to zero counts, so that the margin has no kink there.
        On a plateau both stay next to zero while the buckle grows. That counts as the limit point, since any later
        one has the same load, and only rounding decides where it is.
        """
        if state not in self.margins:
            tolerance = self.locator.tolerance
            self._eigenvalues[state] = state.spectrum().least(self._expected)[1]
            low, high = sorted((self._eigenvalues[state], state.load_rate))
            flatness = max(1 - abs(state.load_rate) / (_FLAT * tolerance), 0.0)
            self.margins[state] = (high if high < 0 else low) - flatness * _NEGLIGIBLE * tolerance
        return self.margins[state]

    def loss(self) -> Loss[S] | None:
        """The point on ever finer discretisations, or None if the branch has ended otherwise."""
        if self._zero is None:
            return None
        zeros: dict[S, _Zero[S]] = {}

        def answers(zero: _Zero[S]) -> Iterator[S]:
            while True:
                zeros[answer := self.locator.finished(zero.root, self.margin)] = zero
                yield answer
                if (finer := answer.refined()) is None:
                    return
                progress.working("Finding the point again with more cells and harmonics")
                self._expected = 0.0
                zero = self._found_beside(finer, zero) or self._followed_again(finer)

        located = self.locator.converged(answers(self._zero))
        zero = zeros[located.state]
        if zero.is_extrapolated:
            located = replace(located, error=located.error + abs(located.state.load / zero.root.state.load - 1))
        before, last = self.branch.states[-2:]
        fall = abs(before.load_rate - last.load_rate) / max(last.norm(last.x - before.x), self.locator.precision)
        # At a limit point the load's rate vanishes, as far as its place is known.
        rate = abs(located.state.load_rate)
        is_limit = not zero.is_extrapolated and rate < _LEVEL + 2 * self.locator.precision * fall
        if is_limit and fall < _LEVEL and rate < _FLAT * self.locator.tolerance:
            located = replace(located, error=located.error + rate)  # The load may creep up by so much on a plateau.
        return Loss("limit" if is_limit else "bifurcation", located)

    def _follow(self, start: S) -> tuple[Branch[S], _Zero[S] | None]:
        """The search for the lowest eigenvalue starts from the last mode, so at the end it is repeated afresh."""
        self._expected = 1.0
        lost = Event(LOST, lambda state: -self.margin(state))
        branch = Branch(self.locator, start, [lost, *self._ends], self.locator.path.states([start], self._effort))
        try:
            last = branch.last()
            root = branch.met.get(LOST)
            zero = _Zero(replace(root, slope=-root.slope)) if root else None
        except _OutOfReach as near:
            branch.stop(LOST)
            zero = _Zero(Root(last := branch.last(), 0.0, near.slope), is_extrapolated=True)
        if not self._has_hidden_mode(last):
            return branch, zero
        for state in branch.states[1:]:
            self.margins.pop(state, None)
        stable = next(state for state in reversed(branch.states) if self.margin(state) > 0)
        later, zero = self._follow(stable)
        later.states[:1] = branch.states[: branch.states.index(stable) + 1]
        later.met |= {name: met for name, met in branch.met.items() if met.state.load <= stable.load and name != LOST}
        return later, zero

    def _has_hidden_mode(self, state: S) -> bool:
        """Where a wall yields, the eigenvalue that was followed may itself leap far below the margin."""
        known = min(self.margin(state), _ROUGHLY * self._eigenvalues.get(state, 0.0), 0.0)
        return state.spectrum().least()[1] < known - self.locator.tolerance

    def _effort(self, before: S, after: S, size: float) -> float:
        progress.working(f"Raising the load: state {len(self.margins)}")
        margins = self.margin(before), self.margin(after)
        if size <= _CROSSING * (1 + 1e-9):
            return 0.0
        if margins[1] <= 0:
            raise Diverged(LEFT_BRANCH)
        check_protected(size, margins)
        return 0.0

    def _found_beside(self, finer: S, coarser: _Zero[S]) -> _Zero[S] | None:
        """The zero near its place on the coarser discretisation, if it can be reached and is surely the first."""
        try:
            if coarser.is_extrapolated:
                # No equilibrium was found at that zero. But on a plateau its load is known from the last one.
                last = coarser.root.state.on(finer).solved()
                margin, allowed = self.margin(last), self.locator.tolerance / 2
                is_known = abs(margin) < allowed and abs(margin / coarser.root.slope * last.load_rate) < allowed
                return replace(coarser, root=replace(coarser.root, state=last)) if is_known else None
            root = self.locator.near(
                finer, partial(self._margin_that_counts, coarser.root.slope), coarser.root.slope, 0.0
            )
            is_sure = abs(root.state.load / finer.load - 1) < _DOUBTFUL or not self._has_hidden_mode(root.state)
        except SolverError:
            return None
        return _Zero(root) if is_sure else None

    def _margin_that_counts(self, slope: float, state: S) -> float:
        """It is 0 where it is within its own error of that, and the load could hardly change before it really is."""
        margin, tolerance = self.margin(state), self.locator.tolerance
        step = abs(margin / slope)
        # A short step is still taken along the tangent, which leaves little of it.
        negligible = _NEGLIGIBLE * tolerance * (2 if step <= 2 * self.locator.precision else 1)
        is_spent = abs(margin) < tolerance / 2 and step * abs(state.load_rate) < negligible
        return 0.0 if is_spent else margin

    def _followed_again(self, finer: S) -> _Zero[S]:
        """Where the path turns sharply, a finer discretisation must find its own way from a safe state."""
        for back, state in enumerate(reversed(self.branch.states)):
            margin = self.margins.get(state, 0.0)
            is_safe = margin >= _SAFELY_STABLE or state.load < (1 - 2 * _DOUBTFUL) * finer.load
            # On a plateau such a state is many steps back. A nearer one serves if both discretisations agree there.
            if is_safe or (margin > 0 and back in _NEARER and abs(state.load_rate) < _LEVEL):
                try:
                    start = state.on(finer).solved()
                except Diverged:
                    continue
                self._expected = 1.0
                is_safe = is_safe or abs(self.margin(start) / margin - 1) < _AGREES
                if is_safe and self.margin(start) > 0 and (zero := self._follow(start)[1]):
                    return zero
        raise SolverError("the point was not found again on a finer discretisation.")


class _TowardsZero[S: State](AlongParabola[S]):
    """Steps that approach the zero of the margin, and then just cross it."""

    def __init__(self, rules: Rules, known: Sequence[S], search: FirstLoss[S]) -> None:
        super().__init__(rules, known)
        self._search = search
        self._failed = math.inf  # The size of the last step, until that is accepted.

    def accept(self, prediction: Prediction[S], found: S) -> None:
        super().accept(prediction, found)
        self._failed = math.inf

    def predict(self, size: float) -> Prediction[S]:
        last = self.known[-1]
        distance, margin = math.inf, self._search.margin(last)
        if len(self.known) > 1:
            before = self.known[-2]
            fall = self._search.margin(before) - margin
            if fall > 0:
                distance = margin / fall * last.norm(last.x - before.x)
        elif self._search.gives_way and self._failed <= _HOPELESS and margin < _SAFELY_STABLE:
            # A finer discretisation cannot leave its first state if the whole wall yields there at once.
            distance = margin / abs(self._search.slope)
        if self._failed <= _HOPELESS and margin < self._search.locator.tolerance / 2:
            # A buckle that wanders at a constant load keeps its margin at zero, to within the margin's own error.
            distance = min(distance, _CROSSING)
        if self._failed <= _CROSSING and distance < _IN_SIGHT:
            allowed = _DOUBTFUL if self._failed <= _HOPELESS else self._search.locator.tolerance / 2
            if abs(last.moved(distance).load / last.load - 1) < allowed:
                raise _OutOfReach(-margin / distance)
        # The margin at the step's end protects some of it, and is expected to be at least this.
        protected = reach(margin) + reach(margin * max(1 - min(size, 2 * reach(margin)) / distance, 0.0) / 2)
        self._failed = min(size, max(min(_APPROACH * distance, protected), _CROSSING))
        return super().predict(self._failed)
