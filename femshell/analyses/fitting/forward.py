"""The model's curve as a function of the unknowns. Nearby values start from the states that are known."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from femshell.analyses.fitting.experiments import Solved, experiment_type
from femshell.analyses.fitting.unknowns import Unknowns
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import NO_ESTIMATE
from femshell.runtime import progress, team
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.shell.meridian import Meridian

_MOST_NODES = 48  # A longer curve is computed at so many of its points, and interpolated between them.
_NEAR = 0.15  # Within this change of the scaled unknowns the meshes still suit, and Newton's method converges.
_DIFFERENCE_STEP = 1e-4  # On frozen meshes the solutions are good to twelve digits, which leaves eight for a quotient.


@dataclass(frozen=True)
class Trial:
    """The curve and its states at some `scaled` unknowns.

    The meshes are taken over from `solved`, which was followed from rest at the scaled unknowns `anchor`.
    """

    scaled: Array
    curve: Array
    states: list[MeridianState]
    anchor: Array
    solved: Solved


class ForwardModel:
    """The curve at the measured abscissae `x`, and its derivatives, as functions of the scaled unknowns."""

    def __init__(self, unknowns: Unknowns, meridian: Meridian, x: Array, y: Array, tolerance: float) -> None:
        self._unknowns = unknowns
        self._meridian = meridian
        self._x = x
        self._tolerance = tolerance
        self._nodes, first = np.unique(x, return_index=True)
        self._measured = y[first]
        if len(self._nodes) > _MOST_NODES:
            # Curves bend most at their start, so the nodes crowd there.
            places = np.linspace(0, 1, _MOST_NODES) ** 1.5 * (len(self._nodes) - 1)
            kept = np.unique(places.round().astype(int))
            self._nodes, self._measured = self._nodes[kept], self._measured[kept]
        case, _, _ = unknowns.applied(unknowns.start, meridian)
        # Without a tension or a gas, Young's modulus only scales the curve, and leaves the shapes as they are.
        has_other_stress = case.material.tension or "tension" in unknowns.names or (case.press and case.press.gas)
        self._changes_shapes = np.array([name != "young" or bool(has_other_stress) for name in unknowns.names])
        self._experiment_type = experiment_type(case, x)
        self._evaluations = 0
        self.last = self._trial(unknowns.start, near=None)

    def curve(self, scaled: Array) -> Array:
        last = self.last
        if not np.array_equal(scaled, last.scaled):
            change = np.abs(scaled - last.anchor)[self._changes_shapes].max(initial=0.0)
            # A jump moves when the shapes change, so a curve that has one is followed from rest again.
            most_change = 0.0 if last.solved.jumps else _NEAR
            try:
                self.last = self._trial(scaled, near=last if change <= most_change else None)
            except SolverError:
                self.last = self._trial(scaled, near=None)
        return self.last.curve

    def jacobian(self, scaled: Array) -> Array:
        curve = self.curve(scaled)
        columns = []
        for index, unknown in enumerate(self._unknowns.varied):
            _, upper_bound = unknown.bounds
            step = _DIFFERENCE_STEP if scaled[index] + _DIFFERENCE_STEP < upper_bound else -_DIFFERENCE_STEP
            shifted = scaled.copy()
            shifted[index] += step
            columns.append((self._trial(shifted, near=self.last).curve - curve) / step)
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
            n = spectrum.weakest(spectrum.counted(2))
            if n is not None:
                return float(x), n
        return None

    def _trial(self, scaled: Array, near: Trial | None) -> Trial:
        """Correct the states of the trial `near` on their own meshes, or else follow the shell from rest."""
        team.check_interrupt()
        self._evaluations += 1
        progress.status(f"Fitting: curve {self._evaluations}")
        case, meridian, offset = self._unknowns.applied(scaled, self._meridian)
        experiment = self._experiment_type(case, meridian, self._tolerance)
        x = self._nodes - offset
        if near is None:
            anchor = scaled.copy()
            solved = experiment.solve(x, self._measured)
            states = [point.state for point in solved.states]
        else:
            anchor, solved = near.anchor, near.solved
            guesses = [state.with_model(experiment.model) for state in near.states]
            states = [guess.solved(load) for guess, load in zip(guesses, experiment.loads(x), strict=True)]
        curve = PchipInterpolator(self._nodes, experiment.values(x, states))(self._x)
        return Trial(scaled.copy(), curve, states, anchor, solved)
