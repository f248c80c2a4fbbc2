"""Locating the zero of a test function on a path, first on the path's own mesh and then on finer ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from femshell.paths import accuracy
from femshell.paths.accuracy import Located, Measure
from femshell.paths.events import Test
from femshell.paths.path import GAP, Path
from femshell.paths.state import State
from femshell.runtime.interpolation import lagrange
from femshell.solvers.continuation import Diverged, Root, bracketed_root, nearby_root

_LONGEST_SECANT = 0.1  # A finer mesh moves a zero by far less than this.
_APPROACH = 8  # An extrapolation is good to the cube of its length, so the next can be this many times shorter.
_SAFE = 0.07  # Over a step this short, the cubic through its ends is good enough to stand in for a solve that fails.
_SHORTER = 8  # A step that is taken again is cut into so many, which brings the longest below that length.
_TIGHT = 1e-7  # The tolerance at which the small errors of extrapolations can be compared.


@dataclass(frozen=True)
class Locator[S: State]:
    """Finds zeros on one path, until their `measure` is known to the `tolerance`."""

    path: Path[S]
    tolerance: float
    measure: Measure[S] = lambda state: (state.load,)

    @property
    def precision(self) -> float:
        return accuracy.precision(self.tolerance)

    def uncertainty(self, point: Located[S]) -> float:
        """A state this far from a point is surely on that side of it: three errors, and well above the precision."""
        return 3 * max(point.error, 10 * self.precision)

    def midway(self, states: Sequence[S]) -> S:
        """The equilibrium halfway between the last two states."""
        length, guess = self.path.interpolant(states)
        return _solved_within(guess(length / 2), length)

    def between(self, states: Sequence[S], test: Test[S], values: Sequence[float] = ()) -> Root[S]:
        """The zero between the last two states, on their mesh. `values` are the test's there, if they are known."""
        first, last = values or [test(state) for state in states[-2:]]
        try:
            return self._within_step(states, test, first, last)
        except Diverged:
            if not self.path.has_kinks:
                raise
        # A step over kinks may be too long for a guess within it, so it is taken again in shorter ones.
        start = before = states[-2]
        size = self.path.distance(start, states[-1]) / _SHORTER
        steps = replace(self.path.steps, first=size, largest=size, most=_SHORTER**2)
        for after in replace(self.path, steps=steps).states([start]):
            if (last := test(after)) * first <= 0:
                break
            before, first = after, last
        root = self._within_step([before, after], test, first, last)
        return replace(root, position=self.path.distance(start, root.state))

    def refined(self, root: Root[S], test: Test[S], measure: Measure[S] | None = None, gap: float = 0.0) -> Located[S]:
        """A zero, found again on ever finer meshes. If it is extrapolated over a `gap`, that shrinks with the cells."""

        def answers(root: Root[S]) -> Iterator[S]:
            for level in count(1):
                yield self.finished(root, test)
                if (finer := root.state.refined()) is None:
                    return
                # At a kink a test can jump. The slope across that would pass any nearby state off as the zero.
                slope = math.copysign(min(abs(root.slope), 1.0), root.slope) if self.path.has_kinks else root.slope
                root = self.near(finer, test, slope, gap / 2**level)

        return self.converged(answers(root), measure)

    def finished(self, root: Root[S], test: Test[S]) -> S:
        """The state that stands for a zero."""
        return root.state

    def at_load(self, near: S, load: float, measure: Measure[S] | None = None) -> Located[S]:
        """The equilibrium at a load, on ever finer meshes."""
        return self.converged(refinements(near.solved(load), lambda finer: finer.solved(load)), measure)

    def converged(self, answers: Iterator[S], measure: Measure[S] | None = None) -> Located[S]:
        return accuracy.converged(answers, measure or self.measure, self.tolerance, self.path.convergence)

    def extrapolated(self, before: S, test: Test[S], gap: float = GAP) -> Located[S]:
        """The zero of an eigenvalue shortly after an equilibrium, with no solve nearer to it than about `gap`."""
        root = self._search(before, test, -1.0, gap)
        for _ in range(_APPROACH):
            if abs(root.position) <= 2 * gap:
                break
            root = self.near(root.state, test, root.slope, max(gap, abs(root.position) / _APPROACH))
        return self.refined(root, test, gap=gap)

    def nearby(self, start: S, test: Test[S]) -> Root[S]:
        """The zero of an eigenvalue near an equilibrium, on its mesh."""
        return self._search(start, test, -1.0, 0.0)

    def hidden_limit(self, zero: S, test: Test[S], gap: float) -> float:
        """How far before an extrapolated zero a tiny imperfection puts a limit point, relative to the load, or 0.

        With the limit point at a distance d, the zero extrapolated over a gap g is off by about d²/2g. A perfect
        shell's is off by a multiple of g³, so the two are told apart by how the error changes with the gap.
        """
        tight = replace(self, tolerance=_TIGHT)
        far, near, nearest = (tight.near(zero, test, -1.0, each).state.load for each in (2 * gap, gap, gap / 2))
        change = abs(nearest / near - 1)
        grows = change > max(abs(near / far - 1), 10 * tight.precision)
        return math.sqrt(2 * change * gap) if grows else 0.0

    def _within_step(self, states: Sequence[S], test: Test[S], first: float, last: float) -> Root[S]:
        length, guess = self.path.interpolant(states)
        correction: Any = 0.0

        def evaluate(position: float) -> tuple[S, float]:
            # Later positions lie close together, so the last one's correction holds for the next.
            nonlocal correction
            near = guess(position)
            state = _solved_within(near.with_vectors(near.x + correction, near.tangent), length)
            correction = state.x - near.x
            return state, test(state)

        return bracketed_root(evaluate, (0.0, first), (length, last), self.precision)

    def near(self, guess: S, test: Test[S], slope: float, gap: float) -> Root[S]:
        """The zero near a guess, from an estimate of the test's slope."""
        return self._search(guess.moved(-gap).solved(), test, slope, gap)

    def _search(self, start: S, test: Test[S], slope: float, gap: float) -> Root[S]:
        """The zero near an equilibrium: along a parabola if there is a `gap`, and else among equilibria."""
        curvature = (start.tangent - start.moved(-gap).solved().tangent) / gap if gap else 0.0
        corrections = {0.0: 0 * start.x}

        def evaluate(position: float) -> tuple[S, float]:
            x = start.x + position * (start.tangent + position / 2 * curvature)
            state = start.with_vectors(x, start.tangent + position * curvature)
            if position and not gap and self.path.is_costly:
                # The path bends away from the tangent, and the two nearest positions so far tell by how much. That
                # saves most of Newton's steps. A cheap path comes so near to other branches that it could mislead.
                nearest = sorted(corrections, key=lambda known: abs(known - position))[:2]
                bend = lagrange(nearest, position) @ np.array([corrections[known] for known in nearest])
                state = state.with_vectors(x + bend, state.tangent).solved()
                corrections[position] = state.x - x
            elif position and not gap:
                state = state.solved()
            return state, test(state)

        return nearby_root(evaluate, slope, _LONGEST_SECANT, self.precision)


def refinements[S: State](state: S, solve: Callable[[S], S]) -> Iterator[S]:
    """A state, and then what `solve` makes of it on each finer discretisation."""
    yield state
    while (finer := state.refined()) is not None:
        state = solve(finer)
        yield state


def _solved_within[S: State](guess: S, step: float) -> S:
    """The equilibrium near a guess that was interpolated within a step of this length."""
    try:
        return guess.solved()
    except Diverged:
        if step > _SAFE:
            raise
        return guess
