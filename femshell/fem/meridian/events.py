"""Locating the zero of a test function on a path, and refining the mesh until it stays put."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femshell.fem.meridian.adapt import MOST_CELLS
from femshell.fem.meridian.equilibrium import State, Volume, solve
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.model import Model
from femshell.fem.meridian.path import Path
from femshell.results.point import Point, outline
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.solvers.continuation import Root, bracketed_root, nearby_root

type Test = Callable[[State], float]
type Measure = Callable[[State], Sequence[float]]
"""The quantities whose relative change is the error."""

_MOST_REFINEMENTS = 6


@dataclass(frozen=True)
class Event:
    """A located state, and how much it moved when every cell was last cut in two."""

    state: State
    error: float

    def point(self) -> Point:
        """In the user's units."""
        return Point(**self.state.grid.model.units.restore(outline(self.state)), error=self.error)


def shared[T, E: Event | str](team: Team, model: Model, locate: Callable[[T], E], items: Sequence[T]) -> list[E]:
    """An event, or a message, for each item, with the work shared by the ranks. Collective.

    Only plain arrays travel: each rank puts them back on its own model.
    """

    def packed(item: T) -> Any:
        found: Event | str = locate(item)
        if isinstance(found, str):
            return found
        return found.state.grid.vertices, found.state.x, found.state.tangent, found.error

    def unpacked(sent: Any) -> Any:
        return sent if isinstance(sent, str) else Event(State(Grid(model, sent[0]), *sent[1:3]), sent[3])

    return [unpacked(sent) for sent in team.map(packed, items)]


def precision(tolerance: float) -> float:
    """How closely roots are found along a path. No error estimate is smaller."""
    return tolerance / 100


def between(
    path: Path, before: State, after: State, test: Test, values: Sequence[float], tolerance: float
) -> Root[State]:
    """The zero between two neighbouring states, at which `test` has the given values."""
    length, guess = _interpolation(path, before, after)
    correction: Any = 0.0

    def evaluate(position: float) -> tuple[State, float]:
        """Later positions lie close together, so the last one's correction holds for the next."""
        nonlocal correction
        near = guess(position)
        state = path.correct(replace(near, x=near.x + correction))[0]
        correction = state.x - near.x
        return state, test(state)

    return bracketed_root(evaluate, (0.0, values[0]), (length, values[1]), precision(tolerance))


def midway(path: Path, before: State, after: State, correct: bool = True) -> State:
    """The state halfway between two neighbours, as an equilibrium or only interpolated."""
    length, guess = _interpolation(path, before, after)
    return path.correct(guess(length / 2))[0] if correct else guess(length / 2)


def _interpolation(path: Path, before: State, after: State) -> tuple[float, Callable[[float], State]]:
    """The distance between two states, and Hermite's cubic through them, directed along the chord."""
    before = before.on(after.grid)
    metric = path.metric(after)
    length = float(np.sqrt(metric @ (after.x - before.x) ** 2))
    first, last = (state.tangent / np.sqrt(metric @ state.tangent**2) for state in (before, after))
    chord = (after.x - before.x) / length

    def guess(position: float) -> State:
        t = position / length
        bend = (1 - t) * ((1 - t) * (first - chord) - t * (last - chord))
        return State(after.grid, before.x + position * (chord + bend), chord)

    return length, guess


def refine(path: Path, root: Root[State], test: Test, measure: Measure, tolerance: float) -> Event:
    """Halve the cells, and find the zero again, until it moves by less than `tolerance`."""

    def again(last: Root[State], _: int) -> Root[State]:
        start = path.correct(last.state.on(last.state.grid.refined()))[0]

        def evaluate(position: float) -> tuple[State, float]:
            state = path.correct(start.moved(position))[0] if position else start
            return state, test(state)

        return nearby_root(evaluate, last.slope, 0.1, precision(tolerance))

    return converge(root, again, measure, tolerance)


def at_volume(path: Path, event: Event, loss: float) -> Event:
    """An event that was located at a volume loss, solved once more with that volume as the constraint."""
    return Event(solve(event.state, Volume(loss), path.metric(event.state))[0], event.error)


def converge(
    root: Root[State], again: Callable[[Root[State], int], Root[State]], measure: Measure, tolerance: float
) -> Event:
    """Call `again(root, level)` for ever finer answers until two in a row agree to `tolerance`."""
    error = np.inf
    for level in range(1, _MOST_REFINEMENTS + 1):
        if root.state.grid.cells > MOST_CELLS:
            break
        coarse = np.array(measure(root.state))
        root = again(root, level)
        fine = np.array(measure(root.state))
        error = float(np.max(np.abs(fine - coarse) / np.maximum(np.abs(fine), 1e-300)))
        if error <= tolerance:
            return Event(root.state, max(error, precision(tolerance)))
    raise SolverError(
        f"a point still moved by {error:.1g} on {root.state.grid.cells} cells, more than the tolerance of "
        f"{tolerance:g}: ask for a larger one."
    )
