"""Pseudo-arc-length continuation of a meridian, on a mesh that follows the solution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from femshell.fem.meridian import adapt
from femshell.fem.meridian.equilibrium import Plane, State, solve
from femshell.fem.meridian.grid import STATE
from femshell.shell.meridian import Array
from femshell.solvers.continuation import Diverged, Steps, follow

_TURN = 0.35
"""The angle between successive tangents that a step aims for."""


@dataclass(frozen=True)
class Path:
    """How to measure and mesh one branch. `load_scale` is the least load that counts as large."""

    ceiling: adapt.Ceiling
    load_scale: float

    def metric(self, state: State) -> Array:
        """Weights that turn a change of the state into a relative one.

        Rotations, displacements and the load each count against their present size, or against what a
        deflection of one thickness brings if that is more.
        """
        grid, index = state.grid, STATE.nodal(state.grid.cells)[:, :, :-1]
        wall = grid.rest.thickness.min() / np.sqrt(1 - grid.model.poisson**2)
        reach = min(np.sqrt(wall), grid.model.span)
        share = grid.widths[:, None] / index.shape[-1]
        squares = (share * state.x[index] ** 2).sum((1, 2))
        weights = np.zeros_like(state.x)
        weights[index[:2]] = share / (squares[:2].sum() + wall**2 * grid.model.span)
        weights[index[2]] = share / (squares[2] + wall**2 / reach)
        weights[-1] = max(abs(state.load), self.load_scale) ** -2
        return weights

    def correct(self, guess: State, patient: bool = True) -> tuple[State, int]:
        """The equilibrium in the plane through a guess and normal to its tangent, and the Newton steps."""
        metric = self.metric(guess)
        normal = metric * guess.tangent
        return solve(guess, Plane(normal, float(normal @ guess.x)), metric, patient)

    def settled(self, state: State) -> State:
        """The state on a grid that suits it."""
        for _ in range(8):
            if (grid := adapt.adapted(state, self.ceiling)) is state.grid:
                break
            state = self.correct(state.on(grid))[0]
        return state

    def states(
        self, start: State, steps: Steps, check: Callable[[State, State, float], None] | None = None
    ) -> Iterator[State]:
        """The states after `start`. `check(before, after, size)` may refuse a step by raising `Diverged`."""

        def advance(state: State, size: float) -> tuple[State, float]:
            guess = state.on(adapt.adapted(state, self.ceiling, size / 2)).moved(size)
            found, count = self.correct(guess, patient=False)
            metric = self.metric(guess)
            turn = _angle(guess.tangent, found.tangent, metric)
            miss = float(np.sqrt(metric @ (found.x - guess.x) ** 2)) / (size + 1e-2)
            if max(turn, 2 * miss) > 2.5 * _TURN:
                raise Diverged("the step may have left its branch.")
            if check:
                check(state, found, size)
            return found, max(turn / _TURN, count / 6.5)

        return follow(advance, start, steps)


def _angle(first: Array, second: Array, metric: Array) -> float:
    cosine = metric @ (first * second) / np.sqrt((metric @ first**2) * (metric @ second**2))
    return float(np.arccos(np.clip(cosine, -1, 1)))
