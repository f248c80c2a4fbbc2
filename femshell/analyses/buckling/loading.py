"""The axisymmetric path under a growing load, up to its first limit point or axisymmetric bifurcation."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from femshell.analyses.buckling import harmonics, setup
from femshell.analyses.buckling.linear import MOST_STRAIN
from femshell.fem.meridian import events, fields, singular, stability
from femshell.fem.meridian.equilibrium import Plane, State, load_row, solve
from femshell.fem.meridian.events import Event
from femshell.fem.meridian.grid import COMPONENTS, STATE, Grid
from femshell.fem.meridian.path import Path
from femshell.runtime import progress
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team
from femshell.shell.numbers import DEFAULT_TOLERANCE
from femshell.solvers.continuation import Diverged, Root, Steps

_STEPS = Steps(first=0.1, smallest=1e-7, largest=0.25, most=2000)
_BEYOND = 2.0
"""The path is followed to this multiple of the load at which some harmonic is first seen to be unstable."""
_FINEST = 2e-5
"""Closer than this to a bifurcation, Newton's method cannot tell it from a limit point."""


def control(state: State) -> float:
    """What the user raises: the volume loss, or else the load parameter."""
    return state.volume_loss if state.grid.model.volume_control else state.load


def measure(state: State) -> tuple[float]:
    return (control(state),)


def rising(state: State) -> float:
    """The control's relative rate along the path. It vanishes at a limit point."""
    rate = state.volume_loss_rate if state.grid.model.volume_control else float(state.tangent[-1])
    return rate / abs(control(state)) if control(state) else rate


class Loading:
    """`states` lead up to the first limit point or to `bifurcation`, and `after` lie past a limit point.

    `gap` is how closely the steps approach an axisymmetric instability.
    """

    def __init__(self, path: Path, grid: Grid, tolerance: float, team: Team) -> None:
        self.path, self._tolerance, self._team = path, tolerance, team
        self.states = [_start(path, grid, team)]
        self.after: list[State] = []
        self.limits: list[Event] = []
        self.bifurcation: Event | None = None
        self.stopped = "the run did not finish"
        self.failure: SolverError | None = None
        self.gap = singular.GAP
        self._unstable_at = np.inf

    def follow(self, to: float | None) -> None:
        """Collective. A failure after the shell has buckled is kept in `failure`; one before is raised."""
        try:
            self.stopped = self._rise(to)
        except SolverError as error:
            if self._unstable_at == np.inf and not self.limits:
                raise
            self.failure, self.stopped = error, "the solver could go no further"

    def curve(self) -> list[State]:
        """The whole path with a state between each two steps, so that it plots smoothly."""
        curve = self.states[:1]
        for state in self.states[1:] + self.after:
            with suppress(Diverged):
                curve.append(events.midway(self.path, curve[-1], state))
            curve.append(state)
        return [*curve, self.bifurcation.state] if self.bifurcation else curve

    def _rise(self, to: float | None) -> str:
        states = self.path.states(self.states[0], _STEPS, self._check)
        while True:
            before, state = self.states[-1], next(states)
            if to is not None and control(state) >= to and rising(state) > 0:
                state = self._zero(before, state, lambda at: control(at) / to - 1).state
            if rising(state) <= 0:
                return self._snap(before, state)
            if not stability.unstable_modes(state, "exact", 0):
                self.states.append(state)
                if reason := self._enough(state, to):
                    return reason
            elif self._bifurcates(before):
                return "it bifurcates into an axisymmetric mode"
            else:
                states = self.path.states(before, replace(_STEPS, first=self.gap), self._check)

    def _bifurcates(self, before: State) -> bool:
        """Locate a bifurcation after a state, unless it hides a limit point, which then gets shorter steps."""
        test = stability.eigenvalue_test("exact", 0)
        event = singular.locate(self.path, before, test, measure, self._tolerance, self.gap)
        hidden = singular.rounding(self.path, event.state, test, measure, self.gap)
        if hidden > max(self._tolerance, _FINEST) and self.gap > _FINEST:
            self.gap = min(self.gap, hidden) / 4
            return False
        self.bifurcation = Event(event.state, max(event.error, hidden))
        return True

    def _check(self, before: State, after: State, size: float) -> None:
        """Come close to an axisymmetric instability before passing it: a long step could land on any branch."""
        if size > 2 * self.gap:
            count = stability.unstable_modes(after, "exact", 0)
            if count > 1 or (count if rising(after) > 0 else size > 16 * self.gap):
                raise Diverged("the step may have left its branch.")

    def _enough(self, state: State, to: float | None) -> str:
        load = control(state)
        progress.status(f"Raising the load: step {len(self.states)}")
        if self._unstable_at == np.inf and harmonics.unstable(self._team, state, harmonics.some(state)):
            self._unstable_at = load
        if to is not None and load >= to * (1 - 1e-5):
            return "the load asked for is reached"
        if to is None and load >= _BEYOND * self._unstable_at:
            return "the load is over twice the first bifurcation's"
        return _out_of_range(state)

    def _snap(self, before: State, state: State) -> str:
        """Locate the limit point, and follow the falling path for a while to show the snap."""
        try:
            root = self._zero(before, state, rising)
            limit = events.refine(self.path, root, rising, measure, self._tolerance)
            self.states.append(root.state)
        except Diverged:
            # In a shell with two equal halves, a bifurcation in which only one of them snaps lies at the limit point.
            test = stability.eigenvalue_test("exact", 0)
            limit = singular.locate(self.path, before, test, measure, self._tolerance, self.gap)
        self.limits.append(limit)
        self.after.append(state)
        for state in self.path.states(self.after[0], _STEPS):
            before = self.after[-1]
            self.after.append(state)
            if rising(state) > 0:
                lowest = self._zero(before, state, rising)
                self.limits.append(events.refine(self.path, lowest, rising, measure, self._tolerance))
                return "the load rises again after the snap"
            if control(state) < 0.5 * control(limit.state) or len(self.after) >= 25 or _out_of_range(state):
                break
        return "the load falls after a limit point"

    def _zero(self, before: State, after: State, test: events.Test) -> Root[State]:
        return events.between(self.path, before, after, test, (test(before), test(after)), self._tolerance)


def _out_of_range(state: State) -> str:
    """Why the model no longer describes a state, if it does not."""
    model = state.grid.model
    if fields.largest_strain(state) > MOST_STRAIN:
        return f"the strain exceeds {MOST_STRAIN:.0%}"
    if all(model.meridian.poles) and state.depth >= np.ptp(model.ends.z):
        return "the poles touch"
    if np.abs(state.x[STATE.nodal(state.grid.cells)[COMPONENTS["rotation"]]]).max() > np.pi:
        return "the wall has turned by more than 180 degrees"
    return ""


def _start(path: Path, grid: Grid, team: Team) -> State:
    """The equilibrium under the constant pressure alone, which must be stable."""
    guess = State(grid, *np.zeros((2, STATE.size(grid.cells))))
    if grid.model.constant_pressure:
        inflated = _inflated(replace(path, load_scale=1.0), Grid(setup.preloading(grid.model), grid.vertices))
        if inflated is None or harmonics.unstable(team, inflated, harmonics.every(inflated)):
            raise InputError("load.pressure is more than the shell can carry by itself: make it smaller.")
        guess = State(Grid(grid.model, inflated.grid.vertices), np.append(inflated.x[:-1], 0.0), inflated.tangent)
    return solve(guess, Plane(load_row(guess.grid), 0.0), path.metric(guess), patient=True)[0]


def _inflated(path: Path, grid: Grid) -> State | None:
    """The state at a load of 1, unless a limit point comes first."""
    before = setup.response(grid)
    before = replace(before, tangent=before.tangent / np.sqrt(path.metric(before) @ before.tangent**2))
    for state in path.states(before, replace(_STEPS, largest=0.5)):
        if state.load >= 1:
            values = before.load - 1, state.load - 1
            return events.between(path, before, state, lambda at: at.load - 1, values, DEFAULT_TOLERANCE).state
        if state.tangent[-1] <= 0 or _out_of_range(state):
            break
        before = state
    return None
