"""The model's curve as a function of the unknowns. Nearby values start from the states that are known."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from femshell.analyses.fitting.experiments import Solved, kind_of
from femshell.analyses.fitting.unknowns import Unknowns
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import NO_ESTIMATE
from femshell.paths.margins import weakest
from femshell.runtime import progress, team
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.shell.meridian import Meridian

_MOST_NODES = 48  # A longer curve is computed at so many of its points, and interpolated.
_NEAR = 0.15  # Within this change of the unknowns the meshes still suit, and Newton's method converges.
_STEP = 1e-4  # Of a difference quotient on frozen meshes, whose solutions are good to twelve digits.
_FREE = ("young",)  # Without a tension or a gas it only scales the curve, so any change of it is near.


@dataclass(frozen=True)
class Trial:
    """The `curve` at the unknowns `at`. Its meshes are those of what was `solved` from rest at the `anchor`."""

    at: Array
    curve: Array
    states: list[MeridianState]
    anchor: Array
    solved: Solved


class Forward:
    def __init__(self, unknowns: Unknowns, meridian: Meridian, x: Array, y: Array, tolerance: float) -> None:
        self._unknowns, self._meridian, self._x, self._tolerance = unknowns, meridian, x, tolerance
        distinct, first = np.unique(x, return_index=True)
        # Curves bend most at their start, so the nodes crowd there.
        spread = np.linspace(0, 1, _MOST_NODES) ** 1.5 * (len(distinct) - 1)
        kept = np.unique(spread.round().astype(int)) if len(distinct) > _MOST_NODES else np.arange(len(distinct))
        self._nodes, self._measured = distinct[kept], y[first[kept]]
        case = unknowns.applied(np.ones(len(unknowns.each)), meridian)[0]
        scales = not (case.material.tension or "tension" in unknowns.names or (case.press and case.press.gas))
        self._counts = np.array([not (scales and name in _FREE) for name in unknowns.names])
        self._kind, self.evaluations = kind_of(case, x), 0
        self.last = self._trial(np.ones(len(unknowns.each)), None)

    def curve(self, at: Array) -> Array:
        last = self.last
        if not np.array_equal(at, last.at):
            change = np.abs(at - last.anchor)[self._counts].max(initial=0.0)
            try:
                self.last = self._trial(at, last if change <= _NEAR * (not last.solved.jumps) else None)
            except SolverError:
                self.last = self._trial(at, None)
        return self.last.curve

    def jacobian(self, at: Array) -> Array:
        curve, columns = self.curve(at), []
        for index, unknown in enumerate(self._unknowns.each):
            step = _STEP if at[index] + _STEP < unknown.bounds[1] else -_STEP
            columns.append((self._trial(at + step * np.eye(len(at))[index], self.last).curve - curve) / step)
        return np.transpose(columns)

    def error(self) -> float:
        """The rms relative error of those points of the last curve that have an estimate, or NaN if none has."""
        known = [point.error for point in self.last.solved.states if point.error < NO_ESTIMATE]
        return float(np.sqrt(np.mean(np.square(known)))) if known else math.nan

    def unknown_errors(self) -> int:
        """How many points of the last curve have no error estimate."""
        return sum(point.error == NO_ESTIMATE for point in self.last.solved.states)

    def first_unstable(self) -> tuple[float, int] | None:
        """The first abscissa at which the last curve's shell would not stay axisymmetric, and its wrinkle number."""
        for x, state in zip(self._nodes, self.last.states, strict=True):
            spectrum = state.spectrum()
            if (n := weakest(spectrum, spectrum.counted(2))) is not None:
                return float(x), n
        return None

    def _trial(self, at: Array, near: Trial | None) -> Trial:
        team.check_interrupt()
        self.evaluations += 1
        progress.status(f"Fitting: curve {self.evaluations}")
        case, meridian, offset = self._unknowns.applied(at, self._meridian)
        experiment, x = self._kind(case, meridian, self._tolerance), self._nodes - offset
        if near is None:
            solved = experiment.solve(x, self._measured)
            anchor, states = at.copy(), [point.state for point in solved.states]
        else:
            anchor, solved = near.anchor, near.solved
            guesses = [state.with_model(experiment.model) for state in near.states]
            states = [guess.solved(load) for guess, load in zip(guesses, experiment.loads(x), strict=True)]
        curve = PchipInterpolator(self._nodes, experiment.values(x, states))(self._x)
        return Trial(at.copy(), curve, states, anchor, solved)
