"""Predictors: the ways to guess the next state of a path from those before it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from femshell.paths.state import State
from femshell.runtime.arrays import Array
from femshell.runtime.interpolation import lagrange
from femshell.solvers.continuation import Diverged

_HISTORY = 4  # No predictor looks further back than so many states.
_STRETCH = 1.25  # A step grows by up to this factor to land on a station, so that it leaves no sliver.
_SHORT = 0.02  # A new mesh moves the solution too, which would swamp a step shorter than this.
_KEEP_MESH = 6  # When no equilibrium is found on a new mesh, the old one is kept for so many steps.
_KINK = 2e-5  # Steps that fail down to this size have met a kink of the path.
_OVER_KINK = 2e-3  # The step over a kink raises the displacements by this share.
_TO_CEILING = 0.25  # A step covers at most this share of the way to a ceiling, near which the forces soar.
_FARTHEST = 1.5  # A polynomial is extrapolated over no more than this many times the stretch that it spans.


@dataclass(frozen=True)
class Rules:
    """What a step aims for, and when it is refused because it may have landed on another branch."""

    turn: float = 0.45
    """The angle between successive tangents that a step aims for. At twice that it is refused."""
    miss: float = math.inf
    """The distance from its prediction at which a step aims to land."""
    miss_share: float = 0.45
    """A step is refused if it misses its prediction by more than this share of its length, plus the `noise`."""
    noise: float = 0.0045
    """How far a change of mesh may move a state."""
    stations: Sequence[float] = ()
    """The loads at which the path must have a state."""
    remeshes: bool = True


class Prediction[S](NamedTuple):
    """A `guess` that is to be corrected at a `load`, or else on the plane across its tangent.

    `start` is the last state on the guess's mesh, if the step runs along its tangent. One `over_kink` is not checked.
    """

    guess: S
    size: float
    allowed_miss: float
    start: S | None = None
    load: float | None = None
    over_kink: bool = False


class Frame[S](Protocol):
    """Coordinates that move with a narrow feature, such as a dimple's rim.

    At a fixed material point the solution changes as fast as the feature passes, so steps along the tangent must be
    shorter than the feature is wide. In the frame it changes slowly, and can be extrapolated.
    """

    history: int
    """How many states the extrapolating polynomial passes through."""
    allowed_miss: float

    def position(self, state: S) -> float:
        """Where the feature is."""

    def carried(self, states: Sequence[S], position: float) -> tuple[S, list[Array]]:
        """The last state on a mesh that has moved to a position, and the unknowns of all states carried onto that."""


def extrapolated[S: State](frame: Frame[S], states: Sequence[S], position: float) -> S:
    """Lagrange's polynomial through some states, in the frame."""
    last, unknowns = frame.carried(states, position)
    weights = lagrange([frame.position(state) for state in states], position)
    return last.with_vectors(weights @ np.array(unknowns), last.tangent)


class Predictor[S: State](ABC):
    """Follows one stretch of a path. `known` has its latest states."""

    def __init__(self, rules: Rules, known: Sequence[S]) -> None:
        self.rules = rules
        self.known = list(known[-_HISTORY:])

    @abstractmethod
    def predict(self, size: float) -> Prediction[S]:
        """A step of about this size from the last state."""

    def accept(self, prediction: Prediction[S], found: S) -> None:
        self.known = [*self.known, found][-_HISTORY:]

    def _aimed(self, size: float, slope: float) -> tuple[float, float | None]:
        """For a load that grows with this slope: the size of the step, and the station on which it lands, if any."""
        load = self.known[-1].load
        ahead = [((station - load) / slope, station) for station in self.rules.stations if (station - load) * slope > 0]
        distance, station = min(ahead, default=(math.inf, None))
        if distance < _STRETCH * size:
            return distance, station
        return min(size, distance / 2), None

    def _allowed_miss(self, length: float) -> float:
        return self.rules.miss_share * length + self.rules.noise


class AlongTangent[S: State](Predictor[S]):
    """Pseudo-arc-length continuation with Euler's predictor."""

    _keeps_mesh_for = 0

    def predict(self, size: float) -> Prediction[S]:
        size, station = self._aimed(size, self.known[-1].load_slope)
        start = self._remeshed(size)
        # A start on a bifurcation has no slope, and there the tangent is no more than the way off the old path.
        allowed_miss = self._allowed_miss(size) if start.load_slope else math.inf
        return Prediction(self._guess(start, size), size, allowed_miss, start, station)

    def _guess(self, start: S, size: float) -> S:
        return start.moved(size)

    def _remeshed(self, size: float) -> S:
        """The last state on the mesh of the next step."""
        state = self.known[-1]
        self._keeps_mesh_for -= 1
        if not self.rules.remeshes or self._keeps_mesh_for > 0:
            return state
        adapted = state.adapted(size)
        if adapted is state or size >= _SHORT:
            return adapted
        try:
            return adapted.solved()
        except Diverged:
            # Beside a kink of the path, the new mesh may have no equilibrium nearby.
            self._keeps_mesh_for = _KEEP_MESH
            return state


class AlongParabola[S: State](AlongTangent[S]):
    """The same with a second-order predictor, whose curvature is that of the step before."""

    _curvature: Array | None = None

    def _guess(self, start: S, size: float) -> S:
        state, curvature = self.known[-1], self._curvature
        was_solved_again = start is not state and size < _SHORT
        if curvature is None or was_solved_again:
            return start.moved(size)
        x = state.x + size * (state.tangent + size / 2 * curvature)
        return state.with_vectors(x, state.tangent + size * curvature).on(start)

    def accept(self, prediction: Prediction[S], found: S) -> None:
        """Take the curvature at the end of the cubic through both states and their tangents."""
        super().accept(prediction, found)
        start, norm = prediction.start, prediction.guess.norm
        if start is None:
            self._curvature = None
            return
        chord = found.x - start.x
        before = start.tangent / norm(start.tangent)
        arc = norm(chord) * (1 + norm(found.tangent - before) ** 2 / 24)
        if arc < prediction.size / 2:
            # The corrector has taken back most of the step, so the chord is no guide.
            self._curvature = (found.tangent - before) / prediction.size
        else:
            self._curvature = (4 * found.tangent + 2 * before - 6 * chord / arc) / arc


class OverKinks[S: State](AlongParabola[S]):
    """The same for a yielding wall, whose path can turn at once. There it takes a step in the displacements alone."""

    def predict(self, size: float) -> Prediction[S]:
        if size >= _KINK:
            return super().predict(size)
        state = self.known[-1]
        displacements = np.append(state.x[:-1], 0.0)
        guess = state.with_vectors(state.x + _OVER_KINK * displacements, displacements)
        return Prediction(guess, size, math.inf, over_kink=True)


class InFrame[S: State](Predictor[S]):
    """Steps in the logarithm of a moving frame's position."""

    def __init__(self, rules: Rules, known: Sequence[S], frame: Frame[S]) -> None:
        super().__init__(rules, known)
        self._frame = frame

    def predict(self, size: float) -> Prediction[S]:
        history = self.known[-self._frame.history :]
        position = self._frame.position(history[-1]) * math.exp(size)
        guess = extrapolated(self._frame, history, position)
        return Prediction(guess, size, self._frame.allowed_miss)


class LoadFrame[S](Frame[S], Protocol):
    def position_at(self, load: float) -> float:
        """Where the feature is at a load."""

    def suits(self, state: S) -> bool:
        """Whether the frame can predict from a state, or can be trusted with a guess."""


class ByLoad[S: State](Predictor[S]):
    """Steps that raise the load by a share of itself, or of the first station if that is more.

    They are predicted in a `frame` once enough states are known, and else along the tangent for at most the distance
    `longest`. But they raise the load by no less than the share `least`, unless a station is nearer. No step goes
    far towards a `ceiling`, which the load cannot reach.
    """

    def __init__(
        self,
        rules: Rules,
        known: Sequence[S],
        least: float,
        longest: float,
        frame: LoadFrame[S] | None = None,
        ceiling: float = math.inf,
    ) -> None:
        super().__init__(rules, known)
        self._least, self._longest, self._frame, self._ceiling = least, longest, frame, ceiling

    def predict(self, size: float) -> Prediction[S]:
        state, frame = self.known[-1], self._frame
        if frame and len(history := self.known[-frame.history :]) == frame.history and frame.suits(state):
            aimed, load = self._next_load(size, _FARTHEST * (state.load - history[0].load))
            if frame.suits(guess := extrapolated(frame, history, frame.position_at(load))):
                return Prediction(guess.adapted(), aimed, frame.allowed_miss, load=load)
        size, load = self._next_load(size, self._longest * state.load_slope)
        length = min((load - state.load) / state.load_slope, _STRETCH * self._longest)
        start = state.adapted(length)
        return Prediction(start.moved(length), size, self._allowed_miss(length), start, load)

    def _next_load(self, size: float, most_gain: float) -> tuple[float, float]:
        """The size of the step, and the load at its end."""
        now = self.known[-1].load
        scale, most_gain = max(now, self.rules.stations[0]), min(most_gain, _TO_CEILING * (self._ceiling - now))
        size, station = self._aimed(max(min(size, most_gain / scale), self._least), scale)
        return size, station or now + size * scale
