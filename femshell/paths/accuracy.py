"""The error estimate: an answer is computed on ever finer discretisations, until it stays put."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from femshell.runtime.errors import SolverError

type Measure[S] = Callable[[S], Sequence[float]]
"""The quantities whose relative change is the error."""

NO_ESTIMATE = math.inf
"""The error of a point that could not be computed again on a finer discretisation."""
_NOISY = 1e-2  # This is the largest tolerance that can be asked for. A smooth path's point must at least meet it.
_ASTRAY = 0.5  # A point that a refinement changes by more than this share has gone to another branch.


class Convergence(NamedTuple):
    """What is expected of a discretisation's refinements."""

    most_refinements: int
    best_gain: float
    """Two answers can agree by chance, so no refinement is credited with cutting the error by more than this factor."""
    may_fail: bool = False
    """Whether a point is kept, with the error that it has so far, when its refinement fails or does not settle."""
    floor: float = 0.0
    """An error that no refinement removes."""

    def error(self, change: float, earlier_change: float) -> float:
        return max(change, earlier_change / self.best_gain) + self.floor


SMOOTH = Convergence(most_refinements=6, best_gain=2**8)
"""Halving the cells gains eight binary digits, so more refinements would only add rounding error."""
KINKED = Convergence(most_refinements=4, best_gain=8, may_fail=True)
"""A refinement cuts a contact's penetration to an eighth, and gains less at the edge of a yielded zone. More of them
would harden the contact so far that the wall's own stiffness drowns in rounding error."""


@dataclass(frozen=True)
class Located[S]:
    """A state with the relative error of what locates it. `coarser` has the same point before each refinement."""

    state: S
    error: float
    coarser: tuple[S, ...] = ()


class Loss[S](NamedTuple):
    """Where a path loses its stability. `kind` is "limit" or "bifurcation"."""

    kind: str
    located: Located[S]


def precision(tolerance: float) -> float:
    """How closely roots are found along a path. No error estimate is smaller."""
    return tolerance / 100


def relative_change(coarse: Sequence[float], fine: Sequence[float]) -> float:
    """The largest among some quantities."""
    return float(np.max(np.abs(np.subtract(fine, coarse)) / np.maximum(np.abs(fine), np.finfo(float).tiny)))


def converged[S](answers: Iterator[S], measure: Measure[S], tolerance: float, expected: Convergence) -> Located[S]:
    """Take ever finer `answers` until their measure is known to the tolerance, or as well as it can be."""
    states = [next(answers)]
    changes: list[float] = []
    error = NO_ESTIMATE
    try:
        for finer in islice(answers, expected.most_refinements):
            change = relative_change(measure(states[-1]), measure(finer))
            if expected.may_fail and change > _ASTRAY:
                break
            grows = bool(changes) and change > max(changes[-1], tolerance)
            if grows and (expected.may_fail or change < _NOISY):
                # Rounding has taken over, so the coarser answer is the better one.
                return Located(states[-1], change, tuple(states[:-1]))
            error = max(expected.error(change, changes[-1] if changes else tolerance), precision(tolerance))
            states.append(finer)
            changes.append(change)
            if error <= tolerance:
                return Located(finer, error, tuple(states[:-1]))
    except SolverError:
        if not expected.may_fail:
            raise
    if len(changes) > 1 and changes[-1] < changes[-2]:
        # This is what is still to come if the changes go on shrinking at their last rate.
        error = max(error, changes[-1] ** 2 / (changes[-2] - changes[-1]))
    if error >= _NOISY and not expected.may_fail:
        raise SolverError(
            f"a point still moved by {error:.1g} on the finest mesh, more than the tolerance of {tolerance:g}: "
            "ask for a larger one."
        )
    return Located(states[-1], error if error < _ASTRAY else NO_ESTIMATE, tuple(states[:-1]))
