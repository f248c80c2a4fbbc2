"""Linear buckling: the undeformed shape under the stresses of linear theory."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femshell.analyses.buckling import harmonics, setup
from femshell.fem.meridian import adapt, events, fields, stability
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.grid import Grid
from femshell.runtime import progress
from femshell.runtime.team import Team
from femshell.solvers.continuation import Root, nearby_root

MOST_STRAIN = 0.25
"""No buckling is sought beyond this membrane strain."""
_SHOWN = 0.6
"""Loads are computed for harmonics whose eigenvalue is below this: within 2.5 times the least load."""


@dataclass(frozen=True)
class Linear:
    """The linear responses to the load and to the constant pressure, on one grid."""

    grid: Grid
    unit: State
    constant: State | None

    @classmethod
    def on(cls, grid: Grid) -> "Linear":
        model = grid.model
        unit = setup.response(Grid(replace(model, constant_pressure=0.0), grid.vertices))
        pressed = setup.response(Grid(setup.preloading(model), grid.vertices)) if model.constant_pressure else None
        return cls(grid, unit, pressed)

    @classmethod
    def adapted(cls, grid: Grid, ceiling: adapt.Ceiling) -> "Linear":
        """On a grid that resolves the response's edge layers."""
        for _ in range(10):
            linear = cls.on(grid)
            finer = adapt.adapted(linear.unit.moved(setup.tiny_load(linear.unit)), ceiling)
            if finer is linear.unit.grid:
                break
            grid = Grid(grid.model, finer.vertices)
        return linear

    def scaled(self, load: float) -> tuple[State, float]:
        """The linear state at a load, shrunk until its shape is the undeformed one, and the factor back."""
        x, shrink = load * self.unit.tangent, self._tiny[0] / load
        if not self.constant:
            return replace(self.unit, x=shrink * x), 1 / shrink
        shrink = min(shrink, self._tiny[1])
        x[:-1] += self.constant.tangent[:-1]
        model = replace(self.grid.model, constant_pressure=shrink * self.grid.model.constant_pressure)
        return State(Grid(model, self.grid.vertices), shrink * x, self.unit.tangent), 1 / shrink

    @cached_property
    def _tiny(self) -> list[float]:
        return [setup.tiny_load(state) for state in (self.unit, self.constant) if state]

    def load_at_strain(self, strain: float) -> float:
        load = setup.tiny_load(self.unit)
        return strain * load / fields.largest_strain(self.unit.moved(load))

    def mode(self, n: int, load: float, rough: bool = False) -> stability.Mode:
        state, factor = self.scaled(load)
        return stability.lowest_mode(state, "exact", n, margin=0.01, rough=rough, prestress=factor)

    def load(self, n: int, near: float, rough: bool = False) -> float:
        """A harmonic's buckling load. Without a constant pressure its eigenvalue is 1 − near/load exactly."""
        if not self.constant:
            return near / max(1 - self.mode(n, near, rough).eigenvalue, 1e-9)

        def evaluate(log: float) -> tuple[None, float]:
            return None, self.mode(n, near * math.exp(log)).eigenvalue

        return near * math.exp(nearby_root(evaluate, -1.0, 1.0, 1e-3 if rough else 1e-7).position)

    def buckled_already(self, team: Team) -> bool:
        """Whether the constant pressure alone exceeds its linear buckling load. Collective."""
        if not self.constant:
            return False
        state, factor = self.scaled(self._tiny[0])
        return bool(harmonics.unstable(team, state, harmonics.every(state, factor), prestress=factor))

    def loads(self, team: Team) -> dict[int, float]:
        """Buckling loads by wrinkle number, around the least, which inertia confirms. Collective."""
        progress.status("Finding the linear buckling load")
        found: dict[int, float] = {}
        if self.buckled_already(team):
            return found

        def add(pick: Callable[[State, float], Iterable[int]], load: float, bound: float = 0.0) -> None:
            state, factor = self.scaled(load)
            new = harmonics.unstable(team, state, [n for n in pick(state, factor) if n not in found], bound, factor)
            found.update(zip(new, team.map(lambda n: self.load(n, load, rough=True), new), strict=True))

        # Rising from far below keeps the number of harmonics in play small.
        for trial in self.load_at_strain(MOST_STRAIN) * 3.0 ** np.arange(-20, 1):
            add(harmonics.some, trial)
            if found:
                break
        else:
            return {}
        least = min(found.values())
        add(harmonics.some, least, _SHOWN)
        add(harmonics.every, least * (1 - 1e-4))
        return dict(sorted(found.items()))

    def converged(self, n: int, load: float, tolerance: float) -> tuple[float, float]:
        """A harmonic's load on ever finer meshes, and its error."""

        def at(linear: Linear, near: float) -> Root[State]:
            return Root(linear.unit.moved(linear.load(n, near)), 0.0, 1.0)

        def again(last: Root[State], _: int) -> Root[State]:
            return at(Linear.on(Grid(self.grid.model, last.state.grid.vertices).refined()), last.state.load)

        event = events.converge(at(self, load), again, lambda state: (state.load,), tolerance)
        return event.state.load, event.error
