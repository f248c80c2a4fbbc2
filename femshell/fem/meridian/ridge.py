"""The path of a dimple in the unit sphere, with long steps in the ridge's frame once it is many ridge widths across."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import NODES, Grid
from femshell.fem.meridian.mesh import ROTATION
from femshell.fem.meridian.state import MeridianState
from femshell.paths.path import LEFT_BRANCH, Interpolant, Path
from femshell.paths.predictors import InFrame, extrapolated
from femshell.runtime.arrays import Array
from femshell.solvers.continuation import Diverged, Steps

STEPS = Steps(first=0.2, smallest=1e-6, largest=0.5)  # In the longest step the ridge moves by about its width.
_LONGEST_IN_FRAME = 0.1  # In the frame, a step moves the crest by at most this share of its arc length.
_DEPTH_SCALE = 2.5  # In log depth a dimple's eigenvalues bend by less than 1.5, so this leaves them within CURVATURE.
_PROBE = 1e-4  # This step of a difference quotient is well above the rounding of the crest.
_CREST_ITERATIONS = 4  # From the nearest node, Newton's method needs no more.


@lru_cache(maxsize=16)
def crest(state: Deformed) -> float:
    """Where the slope of the unit sphere's meridian last rises through zero, or 0 if it never falls below."""
    grid, rotation = state.grid, state.nodal[ROTATION]
    s = grid.points(NODES)
    falling = s[s + rotation < 0]
    if not falling.size:
        return 0.0
    at = falling[-1:]
    for _ in range(_CREST_ITERATIONS):
        at = at - (at + grid.evaluate(rotation, at)) / (1 + grid.evaluate(rotation, at, derivative=True))
    return float(at[0])


@dataclass(frozen=True)
class RidgeFrame:
    """The `Frame` that stretches the meridian evenly on both sides of the crest. It may also adapt the mesh."""

    remeshes: bool = True
    history = 4  # A cubic is as good as the meshes allow.
    allowed_miss = math.inf  # A step is checked by where its crest lands.

    def position(self, state: MeridianState) -> float:
        return crest(state)

    def carried(self, states: Sequence[MeridianState], position: float) -> tuple[MeridianState, list[Array]]:
        """The tangent is that of the nearest state."""
        last = states[-1]
        vertices = (last.adapted() if self.remeshes else last).grid.vertices
        grid = Grid(last.grid.model, _stretched(vertices, crest(last), position))
        carried = {}
        for state in states:
            source = partial(_stretched, start=position, end=crest(state))
            carried[state] = state.grid.transfer(np.array([state.x, state.tangent]), grid, source)
        nearest = min(states, key=lambda state: abs(crest(state) - position))
        x, tangent = carried[nearest]
        return MeridianState(grid, x, tangent, last.controls), [x for x, _ in carried.values()]


@dataclass(frozen=True)
class RidgePath(Path[MeridianState]):
    """Steps are taken in the ridge's frame once its crest has passed the arc length `wide`."""

    steps: Steps = STEPS
    wide: float = math.inf

    def progress(self, state: MeridianState) -> float:
        return state.depth

    def distance(self, before: MeridianState, after: MeridianState) -> float:
        """Where the ridge lies is nothing to its stability, which changes with the dimple's depth."""
        return abs(math.log(after.depth / before.depth)) / _DEPTH_SCALE

    def deepening(self, known: Sequence[MeridianState]) -> Iterator[MeridianState]:
        """The states after some known ones."""
        known = list(known)
        for state in self.states(known):
            yield state
            known = [*known, state][-RidgeFrame.history :]
            if crest(state) > self.wide:
                break
        first = math.log(crest(known[-1]) / crest(known[-2]))
        steps = Steps(first, first / 1000, _LONGEST_IN_FRAME)
        in_frame = replace(self, steps=steps, predictor=partial(InFrame, frame=RidgeFrame()))
        yield from in_frame.states(known, _check_crest)

    def interpolant(self, states: Sequence[MeridianState]) -> Interpolant[MeridianState]:
        left, right = crest(states[-2]), crest(states[-1])
        if left <= self.wide:
            return super().interpolant(states)
        speed = (crest(states[-1].moved(_PROBE)) - right) / _PROBE
        frame = RidgeFrame(remeshes=False)
        history = states[-frame.history :]
        return (right - left) / speed, lambda distance: extrapolated(frame, history, left + distance * speed)


def _check_crest(before: MeridianState, after: MeridianState, size: float) -> float:
    aimed = crest(before) * math.exp(size)
    if abs(crest(after) - aimed) > (aimed - crest(before)) / 4:
        raise Diverged(LEFT_BRANCH)
    return 0.0


def _stretched(s: Array, start: float, end: float) -> Array:
    """The arc lengths after the crest has moved from `start` to `end`, with the poles held."""
    return np.asarray(np.interp(s, [0, start, math.pi], [0, end, math.pi]))
