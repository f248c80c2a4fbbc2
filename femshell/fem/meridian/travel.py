"""Long steps for a dimple that is many ridge widths across.

At a fixed material point the solution changes as fast as the ridge passes, so tangent steps are shorter than
the ridge is wide. In a frame that moves with the ridge's crest it changes slowly, and can be extrapolated.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from femshell.fem.meridian import adapt
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Test, precision
from femshell.fem.meridian.grid import COMPONENTS, NODES, STATE, Grid
from femshell.fem.meridian.path import Path, step_to
from femshell.solvers.continuation import Diverged, Root, Steps, bracketed_root, follow

HISTORY = 4
"""How many states the polynomial passes through."""

type Trail = tuple[tuple[float, State], ...]
"""Successive states, each after the arc length of its crest."""


def crest(state: State) -> float:
    """Where the slope of the unit sphere's meridian last rises through zero, or 0 if it never falls below."""
    grid = state.grid
    rotation = state.x[STATE.nodal(grid.cells)[COMPONENTS["rotation"]]]
    s = grid.points(NODES)
    if not (falling := s[s + rotation < 0]).size:
        return 0.0
    at = falling[-1:]
    for _ in range(4):
        at = at - (at + grid.evaluate(rotation, at)) / (1 + grid.evaluate(rotation, at, derivative=True))
    return float(at[0])


def states(path: Path, last: Sequence[State]) -> Iterator[State]:
    """The states after the `last` few, in steps of the logarithm of the crest's arc length."""

    def advance(trail: Trail, size: float) -> tuple[Trail, float]:
        position, state = trail[-1]
        target = position * math.exp(size)
        grid = _shifted(adapt.adapted(state, path.ceiling), position, target)
        guess = _predicted(trail, target, grid)
        # These steps are long, but the dimple is deep, so it takes the care of a short one.
        found, count = step_to(guess, path.metric(guess), 0.0)
        if abs((reached := crest(found)) - target) > (target - position) / 4:
            raise Diverged("the step may have left its branch.")
        return (*trail[1:], (reached, found)), count / 5.5

    start = _trail(last)
    first = math.log(start[-1][0] / start[-2][0])
    return (trail[-1][1] for trail in follow(advance, start, Steps(first, first / 1000, 0.1)))


def between(path: Path, last: Sequence[State], test: Test, values: Sequence[float], tolerance: float) -> Root[State]:
    """The zero between the last two of a few states, at which `test` has the given values."""
    trail = _trail(last)
    (left, _), (right, after) = trail[-2:]

    def evaluate(position: float) -> tuple[State, float]:
        state = path.correct(_predicted(trail, position, _shifted(after.grid, right, position)))[0]
        return state, test(state)

    speed = (crest(after.moved(1e-4)) - right) / 1e-4
    root = bracketed_root(evaluate, (left, values[0]), (right, values[1]), precision(tolerance) * speed)
    return Root(root.state, 0.0, root.slope * speed)


def _trail(last: Sequence[State]) -> Trail:
    return tuple((crest(state), state) for state in last[-HISTORY:])


def _carried(s: np.ndarray, start: float, end: float) -> np.ndarray:
    """The arc lengths after the crest has moved from `start` to `end`, with the poles held."""
    return np.asarray(np.interp(s, [0, start, math.pi], [0, end, math.pi]))


def _shifted(grid: Grid, start: float, end: float) -> Grid:
    return Grid(grid.model, _carried(grid.vertices, start, end))


def _predicted(trail: Trail, position: float, grid: Grid) -> State:
    """Lagrange's polynomial through the trail, for a crest at `position`. The tangent is the nearest state's."""
    moved = [
        state.grid.transfer(np.array([state.x, state.tangent]), grid, partial(_carried, start=position, end=at))
        for at, state in trail
    ]
    crests = [at for at, _ in trail]
    weights = [math.prod((position - other) / (at - other) for other in crests if other != at) for at in crests]
    nearest = int(np.argmin(np.abs(np.array(crests) - position)))
    return State(grid, np.array(weights) @ np.array(moved)[:, 0], moved[nearest][1])
