"""Controlling the size of continuation steps, and finding the zero of a function that is costly to evaluate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from femshell.runtime.errors import SolverError

_MOST_GROWTH = 2.0  # From one step to the next, the size changes by at most this factor.
_MOST_BRACKETED = 60  # The evaluations within a bracket. Even plain bisection would reach the last bit in these.
_BISECTION_EVERY = 6  # One in so many of them halves the bracket, in case the secant makes slow progress.
_MOST_SECANT_STEPS = 30  # A zero that is nearby takes three or four.


class Diverged(SolverError):
    """One solve failed. A shorter step may succeed."""


@dataclass(frozen=True)
class Steps:
    """Step sizes, in whatever measure the problem uses along its branch, and the `most` steps to try."""

    first: float
    smallest: float
    largest: float
    most: int = 5000


class StepControl:
    """Yields the size of each step to try. After each, call `accept` or `refuse`."""

    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._size = steps.first
        self._growth = _MOST_GROWTH

    def __iter__(self) -> Iterator[float]:
        for _ in range(self._steps.most):
            yield self._size
        raise SolverError(f"the path did not end within {self._steps.most} steps.")

    def accept(self, effort: float) -> None:
        """`effort` says how hard the step was: 1 is just right, and after 0.5 the next can be twice as long."""
        factor = 1 / min(max(effort, 1 / self._growth), _MOST_GROWTH)
        self._size = min(self._steps.largest, self._size * factor)
        self._growth = _MOST_GROWTH

    def refuse(self, size: float, error: Diverged) -> None:
        """Try half of the size that failed, and do not let the step after that grow."""
        self._size = size / 2
        self._growth = 1.0
        if self._size < self._steps.smallest:
            raise SolverError(f"the path could not be continued, even in tiny steps: {error}") from error


@dataclass(frozen=True)
class Root[S]:
    """A zero of a test function: the solution there, where it lies, and the function's slope."""

    state: S
    position: float
    slope: float


def bracketed_root[S](
    evaluate: Callable[[float], tuple[S, float]],
    left: tuple[float, float],
    right: tuple[float, float],
    tolerance: float,
) -> Root[S]:
    """The zero between two (position, value) pairs of opposite sign, by the Anderson-Björck method.

    Each evaluation is a nonlinear solve. Unlike SciPy's root finders this one takes the known end values,
    returns the solution that it found, and spends no solve on closing the bracket from the far side.
    """
    (a, fa), (b, fb) = left, right
    if fa * fb > 0:
        raise Diverged("an event is not bracketed.")
    slope = (fb - fa) / (b - a)
    last_x, last_value = right if abs(fb) < abs(fa) else left
    for count in range(1, _MOST_BRACKETED + 1):
        x = (a + b) / 2 if count % _BISECTION_EVERY == 0 else b - fb * (b - a) / (fb - fa)
        state, value = evaluate(x)
        if abs(x - last_x) > tolerance:
            secant = (value - last_value) / (x - last_x)
            slope = secant if secant * slope > 0 else slope
        if abs(value) <= tolerance * abs(slope) or abs(b - a) <= tolerance:
            return Root(state, x, slope)
        if value * fb > 0:
            fa *= 1 - value / fb if abs(value) < abs(fb) else 0.5
        else:
            a, fa = b, fb
        b, fb = last_x, last_value = x, value
    raise Diverged("an event could not be located.")


def nearby_root[S](
    evaluate: Callable[[float], tuple[S, float]], slope: float, longest: float, tolerance: float
) -> Root[S]:
    """The zero near position 0, by secant steps of at most `longest`, from an estimate of the slope."""
    x = 0.0
    state, value = evaluate(x)
    for _ in range(_MOST_SECANT_STEPS):
        step = math.copysign(min(abs(value / slope), longest), -value / slope)
        if abs(step) <= tolerance:
            return Root(state, x, slope)
        before = value
        x += step
        state, value = evaluate(x)
        # A step that overshoots by much has met a strongly curved function, for which a bracket is safer.
        if value * before < 0 and abs(value) > abs(before) / 10:
            return bracketed_root(evaluate, (x - step, before), (x, value), tolerance)
        secant = (value - before) / step
        slope = secant if secant * slope > 0 else slope / 2
    raise Diverged("the point moved out of reach on a finer mesh.")
