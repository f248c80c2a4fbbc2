"""A tool on a shell under outside pressure: its force peaks, and then falls until the shell snaps away from it."""

from femshell.fem.meridian import touching
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.events import Event
from femshell.paths.locator import refinements
from femshell.paths.ramp import Ramp

LOSES_TOOL = "the force is all but gone, and the shell snaps away from the tool"
_ALL_BUT_GONE = 0.02  # A share of the greatest force. A contact with no force at all has no stiffness to follow.
_BESIDE = 0.03  # A parabola through forces this share of the travel apart places the peak to about its square.


def losing_tool() -> Event:
    """It remembers the greatest force that it has seen, so it serves one path."""
    greatest = 0.0

    def test(state: MeridianState) -> float:
        nonlocal greatest
        force = touching.force(state)
        greatest = max(greatest, force)
        return _ALL_BUT_GONE - force / greatest

    return Event(LOSES_TOOL, test)


def peak(ramp: Ramp[MeridianState]) -> Located[MeridianState] | None:
    """The greatest force, unless that is where a leg starts or ends."""
    highest = max(ramp.states, key=touching.force)
    if any(highest in (leg.branch.states[0], leg.branch.states[-1]) for leg in ramp.legs):
        return None
    return ramp.locator.converged(refinements(_summit(_summit(highest)), _summit))


def _summit(near: MeridianState) -> MeridianState:
    """The state at the top of the parabola through the forces at three travels."""
    middle, step = near.solved(near.load), _BESIDE * near.load

    def beyond(change: float) -> MeridianState:
        return middle.moved(change / middle.load_slope).solved(middle.load + change)

    before, at, after = map(touching.force, (beyond(-step), middle, beyond(step)))
    return beyond(step * (before - after) / (2 * (before - 2 * at + after)))
