"""Past the first snap: the stable states of a shell in a stiff testing machine, through every jump, to its collapse.

The machine raises the travel, which is the displacement on which the load works. Each state is the minimum of the
energy below the last one, so no bifurcation needs a branch to be chosen, and no nearly neutral mode stops the path.
A `Ramp` finds the end of each leg as the zero of an eigenvalue, which is exact, but fails on such modes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from femshell.paths.events import Event
from femshell.paths.state import State
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.solvers.continuation import Diverged

FALL = 0.2  # The path ends when the load is this share below its greatest.
FALLEN = "the load has fallen a fifth below its greatest"
PLATEAU = "the shell jumps from shape to shape, and its load has not gained a tenth while the travel grew fourfold"
_NEAR, _LONG = 0.1, 4.0  # Those two numbers. By then the buckles are many thicknesses deep, and any metal has yielded.
_FAR_ENOUGH = "the path is no longer needed"
_FIRST = 0.3  # The first step has this length in the state's norm. Later ones are shares of the travel so far.
_MARGIN_SHARE = 0.5  # A step is at most this share of the margin of stability, which falls about as the load rises.
_BRISK = 0.03  # But it may always be this long, since a dent can keep a nearly neutral mode for most of the path.
_STEADY = 0.12  # And up to this long if the margin, at its present rate, will last twice as far.
_GROWTH = 3.0  # An easy step is followed by one that is so many times longer.
_SHORTEST = 0.2  # A jump is located to this share of the tolerance.
_LOAD_MISS = 2.0  # In tolerances: a step is refused if its load is so far from its forecast.
_PEAK_MISS = 0.2  # The same for the step on which the load turns down, which then cannot hide a higher peak.
_SLIDE_MISS = 0.5  # The same for a step whose shape misses too, which may be a buckle that slides, or a small jump.
_SHAPE_MISS = 0.15  # That miss, in the state's norm.
_SETTLING = 2  # The loads of a descent's first so many shapes are still rough.
_SMALLEST_JUMP = 0.2  # In tolerances. A smaller fall of the load is not told from a steep stretch of the path.
_SURE_JUMP = 0.05  # No stretch of stable states loses this share of its load within the shortest step.
_LOW = 0.04  # This share below its greatest, the load needs several steps to set a new record.
_ROUGHER = 3.0  # So the tolerance there is so many times larger. A bent tube spends most of its path like that.
_LOOK_EVERY = 5  # On the way down from a jump, the discretisation may grow after so many steps.
_MOST_HALVINGS = 12  # The first step is then so short that any stable shell takes it linearly.
_MOST_JUMPS = 8  # A tube under inner pressure can fold by jump after jump at one load, each costlier than the last.
_MOST_STEPS = 1000  # A path with that many jumps takes a third of these.


class Held[S](NamedTuple):
    """A shape at a travel. It has a `margin` if it is a stable equilibrium, and none on the way down to one."""

    state: S
    travel: float
    margin: float | None = None


class Holding[S](Protocol):
    """What a discretisation adds to its `State` for this."""

    def travel_between(self, start: S, end: S) -> float: ...

    def descent(self, start: Held[S], guess: S, travel: float, is_rough: bool = False) -> Iterator[Held[S]]:
        """The shapes from a guess, on the mesh of the start, down to a stable equilibrium at the travel.

        At the start's own travel, that keeps any margin of the start and is not tested again. A descent that
        `is_rough` may end while a buckle still slides, if that does not move the load.
        """

    def released(self, start: Held[S], end: Held[S]) -> float:
        """The work that the end's load would do between two states, less the energy that they differ by."""

    def grown(self, state: S) -> S | None:
        """The state on a larger discretisation, if its buckles need one."""

    def is_forked(self, state: S) -> bool:
        """Whether a shape has more than one unstable mode."""


@dataclass
class Jump[S]:
    """From the last stable state, by the shapes on its `way`. The last of those is where it lands, if it has."""

    start: Held[S]
    step: float
    """The jump comes within this share of the travel after its start."""
    way: list[Held[S]] = field(default_factory=list)
    is_forked: bool = False

    @property
    def landing(self) -> Held[S] | None:
        return self.way[-1] if self.way and self.way[-1].margin is not None else None


@dataclass
class Compression[S: State]:
    """Stable `states`, and the `jumps` between them. `stopped` says why they end.

    With a `stride` below 1, all steps are shorter by that factor. `unloads` gives the reason, if there is one, why the
    path cannot go on to a state after some others.
    """

    holding: Holding[S]
    tolerance: float
    ends: Sequence[Event]
    stride: float = 1.0
    unloads: Callable[[Sequence[S], S], str] = field(default=lambda *_: "")
    states: list[Held[S]] = field(default_factory=list)
    jumps: list[Jump[S]] = field(default_factory=list)
    stopped: str = ""
    _before: Held[S] | None = None
    """The state before the last, unless a jump lies between them."""
    _size: float = _BRISK

    def from_rest(self, start: S) -> "Compression[S]":
        """`start` is an equilibrium without the growing load, and has its tangent."""
        first = Held(start, 0.0, 1.0)
        for halvings in range(_MOST_HALVINGS):
            ahead = start.moved(_FIRST * self.stride / 2**halvings)
            for held in self.holding.descent(first, ahead, self.holding.travel_between(start, ahead)):
                if ahead.norm(held.state.x - ahead.x) > _SHAPE_MISS:
                    break
            else:
                return replace(self, states=[first, held], jumps=[], stopped="", _before=first, _size=self.stride)
        raise SolverError("the shell has no stable state under a small load.")

    def from_state(self, index: int, larger: S) -> "Compression[S] | None":
        """A new path from one of these states, on a larger discretisation, unless that has no such state."""
        is_landing = any(jump.landing is self.states[index] for jump in self.jumps)
        before = None if is_landing else self.states[index - 1]
        path = replace(self, states=[self.states[index]], jumps=[], stopped="", _before=before)
        path._size = self.tolerance / 2
        return path if path._solve_again(larger) else None

    @property
    def greatest(self) -> Held[S]:
        return max(self.states, key=lambda held: held.state.load)

    @property
    def has_fallen(self) -> bool:
        return self.stopped == FALLEN

    @property
    def is_falling(self) -> bool:
        """Whether the path ends within a jump."""
        return bool(self.jumps) and self.jumps[-1].landing is None

    @property
    def _is_low(self) -> bool:
        return self.states[-1].state.load < (1 - _LOW) * self.greatest.state.load

    @property
    def _allowance(self) -> float:
        """The tolerance of the next step."""
        return self.tolerance * (_ROUGHER if self._is_low else 1.0)

    def follow(self, until: Callable[["Compression[S]"], bool] = lambda _: False) -> "Compression[S]":
        """Up to the end of the path. The last jump is left on its way down, once its load is low enough.

        So is any jump at which the path has come far enough for `until`.
        """
        may_grow = True
        for _ in range(_MOST_STEPS):
            last = self.states[-1]
            self.stopped = self.stopped or self._unloads(last.state) or self._end_at(last.state) or self._end_of_jumps()
            if self.stopped or until(self):
                return self
            progress.working(f"Following the shell to its collapse: state {len(self.states)}")
            shortest = _SHORTEST * self._allowance
            size = max(min(self._size, self.stride * self._safe_size()), shortest)
            if size == shortest:
                self._force(size, until)
                self._size = self._allowance * self.stride
            elif (effort := self._try(size)) is None:
                self._size, may_grow = size / 2, False
            else:
                self._size, may_grow = size / max(effort, 1 / _GROWTH if may_grow else 1.0), True
        raise SolverError(f"the shell did not collapse within {_MOST_STEPS} steps.")

    def land(self) -> None:
        """Finish the last jump. If the load recovers on the way down, the path goes on."""
        while self.is_falling and self.has_fallen:
            jump = self.jumps[-1]
            shapes = self.holding.descent(jump.way[-1], jump.way[-1].state, jump.way[-1].travel, is_rough=True)
            self._fall(jump, shapes, self._end_of_way)
            if not jump.landing:
                self.stopped = self._unloads(jump.way[-1].state) or self.stopped
                return
            self.stopped = ""
            self._append(jump.landing, is_smooth=False)
            self.follow()

    def _end_at(self, state: S) -> str:
        if state.load < (1 - FALL) * self.greatest.state.load:
            return FALLEN
        return self._limit(state)

    def _end_of_way(self) -> str:
        state = self.jumps[-1].way[-1].state
        return self._limit(state) or self._unloads(state)

    def _end_of_jumps(self) -> str:
        if len(self.jumps) >= _MOST_JUMPS:
            return f"the shell has jumped {_MOST_JUMPS} times"
        near = (1 - _NEAR) * self.greatest.state.load
        since = next(held.travel for held in self.states if held.state.load >= near)
        return PLATEAU if self.jumps and self.states[-1].travel > _LONG * since else ""

    def _unloads(self, state: S) -> str:
        return self.unloads([held.state for held in self.states], state)

    def _limit(self, state: S) -> str:
        return next((event.name for event in self.ends if event.test(state) >= 0), "")

    def _safe_size(self) -> float:
        """A step that is unlikely to pass a stretch of unstable states."""
        last, before = self.states[-1], self._before
        assert last.margin is not None
        size = max(_MARGIN_SHARE * last.margin, _BRISK)
        if before and before.margin is not None:
            fall = (before.margin - last.margin) / (1 - before.travel / last.travel)
            size = max(size, min(_MARGIN_SHARE * last.margin / fall, _STEADY) if fall > 0 else _STEADY)
        return size

    def _guess(self, size: float) -> tuple[S, float]:
        last, before = self.states[-1], self._before
        step = size * last.travel
        if before is None:
            return last.state, last.travel + step
        slope = (last.state.x - before.state.on(last.state).x) / (last.travel - before.travel)
        return last.state.with_vectors(last.state.x + step * slope, last.state.tangent), last.travel + step

    def _try(self, size: float) -> float | None:
        """Take a step and return its effort, of which 1 is just right. If it strays, it is given up at once."""
        last, (guess, travel) = self.states[-1], self._guess(size)
        try:
            for count, held in enumerate(self.holding.descent(last, guess, travel, self._is_low)):
                load_miss = abs(held.state.load / guess.load - 1) / self._allowance
                shape_miss = guess.norm(held.state.x - guess.x) / _SHAPE_MISS
                allowed = _SLIDE_MISS if shape_miss > 1 else _LOAD_MISS
                if held.state.load < last.state.load and last is self.greatest:
                    allowed = _PEAK_MISS
                if load_miss > (allowed if count >= _SETTLING or held.margin is not None else 2 * _LOAD_MISS):
                    return None
        except Diverged:
            return None
        self._append(held, is_smooth=True)
        return math.sqrt(2 * max(load_miss / _LOAD_MISS, min(shape_miss, 1.0)))

    def _force(self, size: float, until: Callable[["Compression[S]"], bool]) -> None:
        """Take the shortest step, wherever it leads."""
        last, (guess, travel) = self.states[-1], self._guess(size)
        jump = Jump(last, size)

        def end() -> str:
            state = jump.way[-1].state
            has_dropped = state.load < (1 - _SMALLEST_JUMP * self._allowance) * min(last.state.load, guess.load)
            if has_dropped and jump.landing and state.load > (1 - _SURE_JUMP) * last.state.load:
                # Along a steep stretch the load is above its last value all the way, and so does more work.
                has_dropped = self.holding.released(last, jump.landing) > 0
            self.jumps[count:] = [jump] * (has_dropped and (len(jump.way) > _SETTLING or jump.landing is not None))
            if jump.landing:
                return ""
            unloads = self._unloads(state) if self.is_falling else ""
            return unloads or self._end_at(state) or (_FAR_ENOUGH if until(self) else "")

        count = len(self.jumps)
        self.stopped = self._fall(jump, self.holding.descent(last, guess, travel, self._is_low), end)
        if landing := jump.landing:
            miss = landing.state.norm(landing.state.x - guess.on(landing.state).x)
            self._append(landing, is_smooth=len(self.jumps) == count and miss < _SHAPE_MISS / 5)

    def _fall(self, jump: Jump[S], shapes: Iterator[Held[S]], end: Callable[[], str]) -> str:
        """Follow a jump until it lands, or until there is a reason to `end`, which is returned."""
        while True:
            jump.way.append(held := next(shapes))
            reason = end()
            if jump.landing or reason:
                return "" if jump.landing else reason
            progress.working(f"Following a jump down: step {len(jump.way)}")
            # A long way down is mostly one buckle that slides or spreads, so it is tested ever more seldom.
            is_due = len(jump.way) > _SETTLING and len(jump.way).bit_count() == 1
            jump.is_forked = jump.is_forked or (is_due and self.holding.is_forked(held.state))
            if len(jump.way) % _LOOK_EVERY == 0 and (larger := self.holding.grown(held.state)):
                shapes = self.holding.descent(held._replace(state=larger), larger, held.travel, is_rough=True)

    def _append(self, held: Held[S], is_smooth: bool) -> None:
        self._before = self.states[-1] if is_smooth else None
        self.states.append(held)
        # If the larger discretisation has jumped already, the smaller one is about to, and grows on its way down.
        if larger := self.holding.grown(held.state):
            self._solve_again(larger)

    def _solve_again(self, larger: S) -> bool:
        """Replace the last state by the same on a larger discretisation, if there it is an equilibrium too."""
        last = self.states[-1]
        try:
            for held in self.holding.descent(last._replace(state=larger), larger, last.travel):
                if larger.norm(held.state.x - larger.x) > _SHAPE_MISS:
                    return False
        except Diverged:
            return False
        if before := self._before:
            # The forecast keeps its slope.
            shifted = before.state.on(larger).x + held.state.x - larger.x
            self._before = before._replace(state=larger.with_vectors(shifted, larger.tangent))
        for jump in self.jumps[-1:]:
            if jump.landing is last:
                jump.way[-1] = held
        self.states[-1] = held
        return True
