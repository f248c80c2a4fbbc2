"""Fourier series whose travel is held, as `paths.compression` needs them."""

from collections.abc import Iterator

import numpy as np

from femshell.fem.fourier import sizing
from femshell.fem.fourier.relaxing import Descent, Point, Quadratic
from femshell.fem.fourier.state import FourierState
from femshell.paths.compression import Held

_CLEARLY = 0.01  # A whitened eigenvalue below minus this is a way down, and a search this rough finds it.


def travel_between(start: FourierState, end: FourierState) -> float:
    problem = start.level.problem
    return Point.at(problem, start.amplitudes, start.load).moved(problem, end.amplitudes).travel


def descent(
    start: Held[FourierState], guess: FourierState, travel: float, is_rough: bool = False
) -> Iterator[Held[FourierState]]:
    level = guess.level
    here = Point.at(level.problem, start.state.amplitudes, guess.load, start.travel)
    margin = start.margin if travel == start.travel else None
    for at in Descent(level, guess.norm_at, travel, is_rough).points(
        here.moved(level.problem, guess.amplitudes), margin
    ):
        # A guess at the next state comes from the last two, so no state needs its tangent.
        state = FourierState(level, at.x, guess.tangent, at.forces.outline())
        yield Held(state, at.travel, at.margin)


def released(start: Held[FourierState], end: Held[FourierState]) -> float:
    problem = end.state.level.problem
    before, after = (Point.at(problem, at.state.on(end.state).amplitudes, 0.0) for at in (start, end))
    return after.gain_over(problem, before) + end.state.load * (end.travel - start.travel)


def grown(state: FourierState) -> FourierState | None:
    level = state.level
    resolution = sizing.grown(level.resolution, level.problem.space, state.amplitudes)
    return None if resolution is None else state.resolved(resolution)


def is_forked(state: FourierState) -> bool:
    problem = state.level.problem
    model = Quadratic(problem, Point.at(problem, state.amplitudes, state.load), is_held=True)
    return bool(np.sum(model.softest(None, _CLEARLY, is_wary=True).values < -_CLEARLY) > 1)
