"""One push of the probe at one load: over the peak of its force, and on until that force is gone.

The path is followed by its arc length, so it keeps its symmetry even where a real shell would leave it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from femshell.analyses.buckling.yielding import Unloading
from femshell.analyses.probing.curve import Curve
from femshell.analyses.probing.rigs import Rig
from femshell.analyses.reporting import reported
from femshell.paths import accuracy
from femshell.paths.accuracy import NO_ESTIMATE
from femshell.paths.branch import Branch
from femshell.paths.events import Event
from femshell.paths.path import LEFT_BRANCH
from femshell.paths.predictors import AlongParabola, Prediction, Rules
from femshell.paths.state import State
from femshell.results.probing import GONE, Push
from femshell.results.record import Table
from femshell.runtime import progress
from femshell.solvers.continuation import Diverged

_PEAK = Event("the force peaks", lambda state: -state.load_slope, ends=False)
_NEARLY_GONE = 0.02
"""A step aims no lower than this share of the peak force, and the rest is extrapolated if the tolerance allows. With no
force at all the buckle is free to slide along the wall, and Newton's method could not place it."""
_NEARER = 0.1  # If the tolerance does not, each further step aims at this share of the force that is left.
_MOST_TURN = 0.3  # In radians. A step turns the curve by no more, so that it has three steps up to its peak.
_TURN = 1.5  # A step may turn it by this times the tolerance's fourth root, since cubics are of the fourth order.
_CORNER = 0.01  # A step below this share of the curve's size may turn freely. A buckle far from the probe makes a cusp.
_RETREAT = 0.1  # A travel that has turned back by this share belongs to a buckle that has left the probe.
_STIFFER = 0.25  # A wall that has regained this share of its first stiffness is being stretched, and not buckled.
_STRETCHED = 3.0  # That ends a push only beyond so many thicknesses. Before, the wall beside the probe may yet buckle.
_HALVED = 8  # Cubics through every other state are 16 times as far off. Half of that is trusted, as steps are uneven.
_MOST_HALVINGS = 3  # Each gains more than a digit of the barrier.
_PIECES = 6  # Each step is tabulated in so many pieces, at which no corner shows.


class Pushed(NamedTuple):
    """In the user's units: the entry of the landscape, its curve, and the fields of the state in which that ends."""

    push: Push
    curve: Table
    fields: Table


def pushed[S: State](rig: Rig[S], load: float) -> Pushed:
    path = _Path(rig, load)
    states, failure, units = path.branch.states, path.branch.failure, rig.shell.model.units
    values, error = path.measured()
    names = ("peak_travel", "peak_force", "barrier_travel", "barrier")
    found: dict[str, Any] = units.restore(dict.fromkeys(names) | dict(zip(names, values, strict=False)))
    if rig.shell.model.energies.material.hardening and (lost := Unloading(rig.shell, states[-1]).first(states)):
        found["unloading_travel"] = units.length * (rig.travel(lost[0]) - rig.travel(states[0]))
    push = Push(load, **found, stable=path.held == len(states), error=reported(error), stopped=path.branch.stopped)

    travel, force = path.curve(states).sampled(_PIECES, to_zero=push.stopped == GONE).T
    is_stable = push.stable | (np.arange(len(travel)) <= _PIECES * (path.held - 1))
    curve = {"load": np.full_like(travel, load), "travel": travel, "force": force, "stable": is_stable.astype(int)}
    return Pushed(push.failing(failure) if failure else push, units.restore(curve), rig.fields(states[-1]))


class _Path[S: State]:
    """The `branch`, on whose first `held` states a held probe keeps the shell."""

    def __init__(self, rig: Rig[S], load: float) -> None:
        self._rig = rig
        locator, start = rig.start(load)
        self._stiffness, self._origin = rig.stiffness(start), rig.travel(start)
        self._softest, self._farthest = self._stiffness, 0.0
        self._thickness = rig.thickness(start)
        self._turn = min(_MOST_TURN, _TURN * rig.tolerance**0.25)
        path = replace(locator.path, predictor=lambda rules, known: _ShortOfZero(rules, known, self))
        coming = path.states([start], self._effort)
        self.branch = Branch(locator, start, [_PEAK, *path.limits], coming, keeps_failure=True)
        self.held = 1
        self._follow(f"Probing at a load of {load:.4g}")

    @property
    def peak(self) -> S | None:
        root = self.branch.met.get(_PEAK.name)
        return root.state if root else None

    def curve(self, states: Sequence[S]) -> Curve:
        """The first state is the one before the probe touches."""
        rig = self._rig
        points = np.array([(rig.travel(state), state.load) for state in states])
        tangents = np.array([(rig.travel_slope(state), state.load_slope) for state in states])
        return Curve(points - [points[0, 0], 0.0], tangents, self._stiffness)

    def measured(self) -> tuple[list[float], float]:
        """As many as there are of the peak's travel and force, and the barrier's travel and energy; and their error."""
        if self.peak is None:
            return [], NO_ESTIMATE
        has_barrier, states, step_error = self.branch.stopped == GONE, self.branch.states, 0.0
        if has_barrier:
            states, step_error = self._in_short_steps(states)
        else:
            index = states.index(self.peak)
            states = [states[0], *states[max(index - 1, 1) : index + 2]]
        peak = states.index(self.peak)

        def measure(states: Sequence[S]) -> list[float]:
            curve = self.curve(states)
            return [*curve.peak(peak), *(curve.barrier() if has_barrier else ())]

        convergence = self.branch.locator.path.convergence._replace(may_fail=True)
        found = accuracy.converged(self._refinements(states), measure, self._rig.tolerance, convergence)
        return measure(found.state), found.error + step_error

    def _follow(self, status: str) -> None:
        branch = self.branch
        for index in branch.indices(1):
            progress.working(f"{status}: state {index}")
            state = branch.states[index]
            if self.held == index and (state.load < 0 or self._holds(state)):
                self.held += 1
            if state is not self.peak and (reason := self._reason_to_end(state)):
                branch.stop(reason)
        if branch.failure and len(branch.states) == 1:
            raise branch.failure
        if branch.failure and self.held < len(branch.states):
            # No real probe gets here, so this ends the push and does not spoil it.
            branch.stopped, branch.failure = "the solver loses the path among unstable states", None

    def _reason_to_end(self, last: S) -> str:
        rig, peak, states = self._rig, self.peak, self.branch.states
        if peak and last.load < 2 * _NEARLY_GONE * peak.load:
            return GONE if self.curve(states).extrapolation_error() < rig.tolerance / 4 else ""
        if peak and last.load > peak.load and last.load_slope > 0:
            return "the force rises above its first peak"
        if peak and self.held < len(states) and last.load_slope > 0:
            return "the force rises again among unstable states"
        thicknesses = (rig.travel(last) - self._origin) / self._thickness
        self._farthest = max(self._farthest, thicknesses)
        if thicknesses < (1 - _RETREAT) * self._farthest:
            return "the travel turns back, where the shell snaps"
        if not peak and rig.travel_slope(last) > 0:
            self._softest = min(self._softest, rig.stiffness(last))
            if thicknesses > _STRETCHED and rig.stiffness(last) > self._softest + _STIFFER * self._stiffness:
                return "the wall stiffens against the probe"
        if thicknesses > rig.deepest:
            return f"the travel exceeds {rig.deepest:g} thicknesses"
        return ""

    def _in_short_steps(self, states: list[S]) -> tuple[list[S], float]:
        """The states, with more between them if the barrier needs those; and the error that their spacing leaves."""

        def error_of(states: list[S]) -> float:
            fewer = self.curve([states[0], *reversed(states[:0:-2])])
            return accuracy.relative_change(fewer.barrier(), self.curve(states).barrier()) / _HALVED

        with suppress(Diverged):
            for _ in range(_MOST_HALVINGS):
                if error_of(states) < self._rig.tolerance / 2:
                    break
                middles = [self.branch.locator.midway(pair) for pair in pairwise(states)]
                states = [*chain.from_iterable(zip(states, middles, strict=False)), states[-1]]
        return states, error_of(states) + self.curve(states).extrapolation_error()

    def _refinements(self, states: Sequence[S]) -> Iterator[Sequence[S]]:
        """The states on ever finer discretisations."""
        while states:
            yield states
            progress.working("Probing again on a finer mesh")
            states = self._rig.refined(states)

    def _holds(self, state: S) -> bool:
        """Where the force falls with the travel, the probe's own direction is an unstable mode, which it holds."""
        holdable, others = self._rig.unstable_modes(state)
        allowed = int(state is self.peak or state.load_slope < 0)
        return self._rig.travel_slope(state) > 0 and holdable <= allowed and not others

    def _effort(self, before: S, after: S, _: float) -> float:
        """Near its buckling load a shell's whole curve is shorter than a usual step, so its turn is watched too."""
        rig = self._rig
        start, end = (complex(rig.travel(at) - self._origin, at.load / self._stiffness) for at in (before, after))
        if abs(end - start) < _CORNER * abs(end):
            return 0.0
        first, last = (complex(rig.travel_slope(at), at.load_slope / self._stiffness) for at in (before, after))
        turn = abs(float(np.angle(last / first)))
        if turn > 2 * self._turn:
            raise Diverged(LEFT_BRANCH)
        return turn / self._turn


class _ShortOfZero[S: State](AlongParabola[S]):
    """Steps that stop just before the force is gone."""

    def __init__(self, rules: Rules, known: Sequence[S], push: _Path[S]) -> None:
        super().__init__(rules, known)
        self._push = push

    def predict(self, size: float) -> Prediction[S]:
        last, peak = self.known[-1], self._push.peak
        if peak and last.load_slope < 0:
            aim = min(_NEARLY_GONE * peak.load, _NEARER * last.load)
            size = min(size, (aim - last.load) / last.load_slope)
        return super().predict(size)
