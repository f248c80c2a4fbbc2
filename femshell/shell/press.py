"""The [press] table of a case: the tool, and what fills the shell."""

from dataclasses import dataclass

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, magnitude, signed
from femshell.shell.loads.pressure import check_encloses
from femshell.shell.meridian import Meridian
from femshell.shell.support import Support

TOLERANCE = 1e-3  # In contact a refinement gains one digit and not two, and no measured force is this accurate.
TOOLS = ("plate", "ball", "plates")
INSIDES = ("vented", "liquid", "gas")


@dataclass(frozen=True)
class Press:
    tool: str
    radius: float | None  # The radius of a ball.
    inside: str
    gas: float | None  # The pressure of a gas at rest, which is also that outside.
    pressure: float | None  # By how much the inside exceeds the outside at first touch.
    has_floor: bool  # Whether a plate carries the shell at its other pole.

    @classmethod
    def of(cls, table: Table, meridian: Meridian, support: Support) -> "Press":
        tool = table.choose("tool", TOOLS)
        keys = ("tool", *["radius"] * (tool == "ball"), "inside", "gas", "pressure")
        table.allow(keys, f'the tool "{tool}"')
        radius = table.take("radius", magnitude, hint="the ball's radius") if tool == "ball" else None
        inside = table.choose("inside", INSIDES, "gas" if "gas" in table else "vented")
        if "gas" in table and inside != "gas":
            raise InputError(f'press.gas is set, but press.inside is "{inside}": remove one.')
        gas = table.take("gas", magnitude, hint="the gas's pressure at rest") if inside == "gas" else None
        if not meridian.poles[0]:
            raise InputError(f"the {tool} cannot reach the shell, which has no apex to push on: use a ring load.")
        if tool == "plates" and not all(meridian.poles):
            raise InputError('press.tool is "plates", but they need a closed shell: use "plate" on a dome.')
        has_floor = tool == "plates" or (tool == "ball" and all(meridian.poles) and not support.holds_axially)
        if not (has_floor or support.holds_axially):
            cure = 'use "plates"' if all(meridian.poles) else "make support.end clamped, pinned, roller or symmetry"
            raise InputError(f"the {tool} would only push the shell away, since nothing holds it: {cure}.")
        if inside != "vented":
            check_encloses(meridian, support, f"the shell is filled with {inside}", "leave it vented")
        pressure = table.optional("pressure", signed)
        if gas and pressure and pressure <= -gas:
            raise InputError("press.pressure is below a vacuum, since press.gas is the pressure outside: raise one.")
        return cls(tool, radius, inside, gas, pressure, has_floor)
