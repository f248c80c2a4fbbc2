"""The path of a thin, taut wall that spreads over a tool, with long steps in the frame of the contact's edges.

At a fixed point of the wall everything changes as fast as an edge passes, and an edge is only a few thicknesses wide.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from femshell.fem.meridian import touching
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.state import MeridianState
from femshell.paths.path import Interpolant, Path
from femshell.paths.predictors import AlongParabola, Prediction, Predictor, Rules, extrapolated
from femshell.runtime.arrays import Array
from femshell.runtime.interpolation import lagrange

_LIFTED = 1.0  # An edge lies where the gap is so many thicknesses. The gap is steep there, which places it well.
_SHORTEST = 0.02  # A shorter step is near a limit point, which steps in the load cannot pass.
_FARTHEST = 1.0  # The polynomial is extrapolated over no more than this many times the stretch that it spans.
_MOST_MISS = 0.1  # A step that lands further from its prediction, in the state's norm, may have left its branch.


@lru_cache(maxsize=16)
def _edges(state: MeridianState) -> Array:
    """The arc lengths of the meridian's ends, and between them those of the contact's edges."""
    crossings = touching.crossings(state, _LIFTED * state.grid.rest.thickness.min())[0]
    return np.concatenate([[0.0], crossings, [state.grid.model.span]])


def _stretched(s: Array, start: Array, end: Array) -> Array:
    """The arc lengths after the edges have moved from `start` to `end`."""
    return np.asarray(np.interp(s, start, end))


@dataclass(frozen=True)
class EdgeFrame:
    """The `Frame` that stretches the meridian evenly between the edges. Its position is the load's logarithm."""

    remeshes: bool = True
    history = 4
    allowed_miss = _MOST_MISS

    def position(self, state: MeridianState) -> float:
        return math.log(state.load)

    def suits(self, states: Sequence[MeridianState]) -> bool:
        """Whether the load rises through the states, and no edge has come or gone."""
        rises = len(states) == self.history and bool(np.all(np.diff([state.load for state in states]) > 0))
        return rises and len({len(_edges(state)) for state in states}) == 1 and len(_edges(states[0])) > 2

    def carried(self, states: Sequence[MeridianState], position: float) -> tuple[MeridianState, list[Array]]:
        last = states[-1]
        edges = lagrange([self.position(state) for state in states], position) @ np.array([_edges(at) for at in states])
        edges[[0, -1]] = _edges(last)[[0, -1]]
        if np.any(np.diff(edges) <= 0):
            edges = _edges(last)
        vertices = (last.adapted() if self.remeshes else last).grid.vertices
        grid = Grid(last.grid.model, _stretched(vertices, _edges(last), edges))
        unknowns = []
        for state in states:
            source = partial(_stretched, start=edges, end=_edges(state))
            x, tangent = state.grid.transfer(np.array([state.x, state.tangent]), grid, source)
            unknowns.append(x)
        return MeridianState(grid, x, tangent, last.controls), unknowns


class _WithEdges(AlongParabola[MeridianState]):
    """Steps that raise the load by a share of itself while the frame suits, and else steps along the path."""

    def predict(self, size: float) -> Prediction[MeridianState]:
        frame, known = EdgeFrame(), self.known
        if size < _SHORTEST or not frame.suits(known):
            return super().predict(size)
        step = min(size, _FARTHEST * math.log(known[-1].load / known[0].load))
        if step < size * known[-1].load_rate:
            return super().predict(size)
        position = frame.position(known[-1]) + step
        return Prediction(extrapolated(frame, known, position), step, frame.allowed_miss, load=math.exp(position))


@dataclass(frozen=True)
class SpreadingPath(Path[MeridianState]):
    """Only for a meridian without joints, since the frame moves the vertices."""

    predictor: Callable[[Rules, Sequence[MeridianState]], Predictor[MeridianState]] = _WithEdges

    def distance(self, before: MeridianState, after: MeridianState) -> float:
        """A long step counts by its change of load, since moving the edges hardly changes the stability."""
        along, by_load = super().distance(before, after), abs(math.log(after.load / before.load))
        return by_load if along > self.steps.largest and by_load > _SHORTEST / 2 else along

    def interpolant(self, states: Sequence[MeridianState]) -> Interpolant[MeridianState]:
        frame = EdgeFrame(remeshes=False)
        history = states[-frame.history :]
        if not frame.suits(history) or super().distance(*states[-2:]) <= self.steps.largest:
            return super().interpolant(states)
        first, last = map(frame.position, states[-2:])
        rate = states[-1].load_rate
        return (last - first) / rate, lambda distance: extrapolated(frame, history, first + distance * rate)
