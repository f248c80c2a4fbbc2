"""Continuation: predict, correct, check the step, and choose the size of the next."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from femshell.paths.accuracy import KINKED, SMOOTH, Convergence
from femshell.paths.events import Event
from femshell.paths.predictors import AlongParabola, Prediction, Predictor, Rules
from femshell.paths.state import State
from femshell.solvers.continuation import Diverged, StepControl, Steps, bracketed_root

type Check[S] = Callable[[S, S, float], float]
"""The effort of a step of some size between two states, of which 1 is just right. It refuses by raising `Diverged`."""
type Interpolant[S] = tuple[float, Callable[[float], S]]
"""The length of a step, and a guess at the state any distance into it."""

STEPS = Steps(first=0.1, smallest=1e-7, largest=0.25, most=2000)  # Two reaches of a clear margin cover the longest.
GAP = 4e-3
"""Where the path itself bifurcates, Newton's method cannot be trusted. Such a point is extrapolated along a parabola
from equilibria this far before it, which leaves an error of about the cube of that distance."""
LEFT_BRANCH = "the step may have left its branch."
_KINKED_GAP = GAP / 16  # A path with kinks cannot be extrapolated, so it walks up to a bifurcation in steps this short.
_GUESS_PRECISION = 1e-6  # A guess within a step is placed to this distance, which is far below the cubic's own error.


@dataclass(frozen=True)
class Path[S: State]:
    """How one kind of path is followed and measured. It holds no states."""

    steps: Steps = STEPS
    predictor: Callable[[Rules, Sequence[S]], Predictor[S]] = AlongParabola
    rules: Rules = field(default_factory=Rules)
    limits: Sequence[Event] = ()
    """The events beyond which the model no longer describes the shell."""
    has_kinks: bool = False
    """Contact and yielding put kinks in a path. Its points then cannot be extrapolated, and they converge slowly."""
    is_costly: bool = False
    """Whether each eigenvalue takes an iterative search, so that as few as possible must be asked for."""
    refining: Convergence = SMOOTH
    """What a refinement gains where the path has no kinks."""

    @property
    def gap(self) -> float:
        """How closely the path approaches a loss of its own stability."""
        return _KINKED_GAP if self.has_kinks else GAP

    @property
    def convergence(self) -> Convergence:
        return KINKED if self.has_kinks else self.refining

    def progress(self, state: S) -> float:
        """What grows along the path, and so puts its states in order."""
        return state.load

    def distance(self, before: S, after: S) -> float:
        """The length of a stretch of the path, in a measure over which its stability changes smoothly."""
        return after.norm(after.x - before.on(after).x)

    def states(self, known: Sequence[S], check: Check[S] = lambda *_: 0.0) -> Iterator[S]:
        """The states after the `known` ones, until the consumer stops."""
        predictor = self.predictor(self.rules, known)
        control = StepControl(self.steps)
        for size in control:
            before = predictor.known[-1]
            prediction = predictor.predict(size)
            try:
                after, effort = self._corrected(prediction)
                if not prediction.over_kink:
                    effort = max(effort, check(before, after, prediction.size))
                stations = self._stations_between(before, after)
            except Diverged as error:
                control.refuse(prediction.size, error)
                continue
            predictor.accept(prediction, after)
            control.accept(effort)
            yield from (*stations, after)

    def interpolant(self, states: Sequence[S]) -> Interpolant[S]:
        """Hermite's cubic through the last two of some states. Its guesses have the chord as their tangent."""
        after = states[-1]
        before = states[-2].on(after)
        length = after.norm(after.x - before.x)
        chord = (after.x - before.x) / length
        first, last = (state.tangent / after.norm(state.tangent) - chord for state in (before, after))

        def guess(position: float) -> S:
            t = position / length
            return after.with_vectors(before.x + position * (chord + (1 - t) * ((1 - t) * first - t * last)), chord)

        return length, guess

    def _corrected(self, prediction: Prediction[S]) -> tuple[S, float]:
        """The equilibrium near a prediction, and the effort of the step."""
        guess, start, rules = prediction.guess, prediction.start, self.rules
        if prediction.over_kink:
            return guess.solved(), 0.0
        found, newton_effort = guess.stepped(start, prediction.load)
        miss = guess.norm(found.x - guess.x)
        turn = _turn(guess, start, found) if start and rules.turn < math.inf else 0.0
        if miss > prediction.allowed_miss or turn > 2 * rules.turn:
            raise Diverged(LEFT_BRANCH)
        # The turn grows in proportion to the step, and the miss with its square.
        return found, max(newton_effort, turn / rules.turn, math.sqrt(miss / rules.miss))

    def _stations_between(self, before: S, after: S) -> list[S]:
        """The states at the stations that a step has passed, as one that leaves a bifurcation may."""
        passed = [load for load in self.rules.stations if (load - before.load) * (load - after.load) < 0]
        passed.sort(key=lambda load: abs(load - before.load))
        return [self._guess_at_load(before, after, load).solved(load) for load in passed]

    def _guess_at_load(self, before: S, after: S, load: float) -> S:
        length, guess = self.interpolant([before, after])

        def evaluate(position: float) -> tuple[S, float]:
            state = guess(position)
            return state, state.load - load

        return bracketed_root(evaluate, (0.0, before.load - load), (length, after.load - load), _GUESS_PRECISION).state


def _turn(guess: State, before: State, after: State) -> float:
    """The angle between two tangents, in the guess's norm."""
    difference = after.tangent / guess.norm(after.tangent) - before.tangent / guess.norm(before.tangent)
    return 2 * math.asin(min(guess.norm(difference) / 2, 1.0))
