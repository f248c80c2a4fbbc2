"""What a shell really does as a travel or a volume is changed: it stays stable, and jumps where it cannot."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.branch import Branch
from femshell.paths.events import LIMIT, Event, reaching
from femshell.paths.first_loss import LOST
from femshell.paths.follow import stable_leg
from femshell.paths.locator import Locator
from femshell.paths.refollow import refollowed
from femshell.paths.state import State
from femshell.runtime.errors import SolverError

_OVERSHOOT = 2e-3  # The load goes at least this share beyond a jump's, so that the state that was left is surely gone.
_MOST_JUMPS = 40  # A thin shell can ripple under a tool. So many jumps are such ripples, and no curve.
_SMALLEST_JUMP = 0.03  # A smaller change of shape, in the state's norm, is only a kink of the path.


@dataclass
class Leg[S: State]:
    """A stretch of stable states. If it ends in a `jump`, then `finer` may lead there on a finer mesh."""

    branch: Branch[S]
    jump: Located[S] | None = None
    finer: Branch[S] | None = None

    @property
    def end(self) -> float:
        """The load at which it ends."""
        return (self.jump.state if self.jump else self.branch.states[-1]).load


class Ramp[S: State]:
    """The `legs` from the last of some `known` states to the load `to`, or to one of the `ends`."""

    def __init__(
        self,
        locator: Locator[S],
        known: Sequence[S],
        to: float = math.inf,
        ends: Iterable[Event] = (),
        most_jumps: int = _MOST_JUMPS,
    ) -> None:
        self.locator = locator
        self.legs: list[Leg[S]] = []
        self._known, self._to, self._most_jumps = known, to, most_jumps
        self._ends = [reaching(to), *ends]

    @property
    def stopped(self) -> str:
        return self.legs[-1].branch.stopped

    @property
    def states(self) -> list[S]:
        return [state for leg in self.legs for state in leg.branch.states]

    def follow(self, until: Callable[[S], bool] = lambda _: False) -> "Ramp[S]":
        """Fill in the legs, at most `until` a jump lands in such a state. A failure keeps the legs before it."""
        for state in self.coming():
            branch = self.legs[-1].branch
            if state is branch.states[0] and until(state):
                branch.stop("")
                break
        return self

    def coming(self) -> Iterator[S]:
        """The states after the known ones, which fill in the legs as they are computed."""
        path = self.locator.path
        known = self._known
        for number in range(self._most_jumps):
            leg = Leg(stable_leg(self.locator, known, self._ends).branch)
            self.legs.append(leg)
            yield from (leg.branch.states[index] for index in leg.branch.indices(0 if number else 1))
            # A branch that has ended without an event has met a bifurcation, or a kink that it cannot pass.
            if leg.branch.stopped not in ("", LIMIT.name, LOST):
                return
            left = leg.branch.states[-1]
            landed = left.relaxed(self._beyond(left.load))
            if any(event.test(landed) >= 0 for event in path.limits):
                leg.branch.stopped = "the shell jumps out of the model's range"
                return
            if path.distance(left, landed) > _SMALLEST_JUMP:
                leg.jump = Located(left, NO_ESTIMATE)
            known = [landed]
        raise SolverError(f"the shell jumped more than {self._most_jumps} times: ask for a shorter path.")

    def locate_jumps(self, beyond: float = 0.0) -> None:
        """Give each jump `beyond` a load its error, by following the end of its leg again on finer meshes."""
        for leg in self.legs:
            if leg.jump and leg.end > beyond:
                leg.jump, leg.finer = refollowed(leg.branch)

    def at_load(self, load: float) -> Located[S]:
        """The state that is met at a load."""
        leg = next((leg for leg in self.legs if leg.end > load), self.legs[-1])
        return self._on_leg(leg, load)

    def landing(self, index: int) -> Located[S]:
        """Where the jump at the end of a leg lands."""
        leg, after = self.legs[index : index + 2]
        assert leg.jump is not None
        is_located = leg.jump.error < NO_ESTIMATE
        return self._on_leg(after, leg.end if is_located else max(leg.end, after.branch.states[0].load))

    def _beyond(self, load: float) -> float:
        """A load just past the end of a leg, which was bracketed to two gaps. It skips no station."""
        path = self.locator.path
        stations = [station for station in path.rules.stations if station > load]
        scale = load or min(stations, default=0.0)
        return min(load + scale * max(_OVERSHOOT, 2 * path.gap), (load + self._to) / 2, *stations)

    def _on_leg(self, leg: Leg[S], load: float) -> Located[S]:
        near = leg.branch.near(load) or (leg.finer.near(load) if leg.finer else None)
        near = near or min(leg.branch.states, key=lambda state: abs(state.load - load))
        return self.locator.at_load(near, load)
