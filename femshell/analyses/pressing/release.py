"""The way back of a tool, from a state that the first leg of the way in does not have."""

from dataclasses import dataclass

import numpy as np

from femshell.analyses.pressing import two_states
from femshell.analyses.pressing.setup import Setup, travel_and_force
from femshell.fem.meridian import touching
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.ramp import Ramp

_TURNING_POINT = 1.05  # The way out starts at this multiple of the last jump's travel, where the states are stable.
_SAME_DEPTH = 0.005  # Depths this close at one travel are those of one branch, on two meshes.


@dataclass(frozen=True)
class Release:
    """The load parameter of the `ramp` goes on rising from the `turn`, while the travel falls."""

    ramp: Ramp[MeridianState]
    turn: float
    first_leg: list[MeridianState]

    @classmethod
    def after(cls, setup: Setup, pressing: Ramp[MeridianState]) -> "Release | None":
        """From just past the last jump. Without a jump it is from a dimple at the last travel, if that is stable."""
        first_leg, last_leg = pressing.legs[0].branch.states, pressing.legs[-1].branch.states
        turn: MeridianState | None = None
        if len(pressing.legs) > 1 and any(leg.jump for leg in pressing.legs):
            turn = next((state for state in last_leg if state.load > _TURNING_POINT * last_leg[0].load), last_leg[-1])
        elif setup.lies_flat:
            first_leg, turn = pressing.states, two_states.dimpled(setup, last_leg[-1])
        if turn is None:
            return None
        start = touching.with_tool(turn, start=2 * turn.load, rate=-1.0).solved(turn.load)
        return cls(Ramp(pressing.locator, [start], 2 * turn.load - setup.start.load), turn.load, first_leg)

    def follow(self) -> Ramp[MeridianState]:
        """Until the shell is on its first leg again."""
        travels, depths = [at.load for at in self.first_leg], [at.depth for at in self.first_leg]

        def is_back(state: MeridianState) -> bool:
            travel, _ = travel_and_force(state)
            return travel < travels[-1] and bool(
                abs(state.depth / np.interp(travel, travels, depths) - 1) < _SAME_DEPTH
            )

        return self.ramp.follow(until=is_back)

    def at(self, travel: float) -> Located[MeridianState] | None:
        """The state at a travel, if the way back passes it."""
        load = 2 * self.turn - travel
        return (
            self.ramp.at_load(load)
            if self.turn * (1 - self.ramp.locator.tolerance) <= load <= self.ramp.states[-1].load
            else None
        )
