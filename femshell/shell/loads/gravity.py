"""Loads that gravity causes: the wall's own weight, and a liquid's."""

from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, signed
from femshell.shell.loads.effect import Effect, Place, Traction
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled
from femshell.shell.positions import meetings
from femshell.shell.support import Support

_SAMPLES = 4000  # Among so many points, the lowest one of a bowl is found to a ten-millionth of its radius.
_JOINT_SPACING = 1e-3  # The waterline needs no joint of its own within this fraction of the meridian from another.


def downward(at: Place, up: Any) -> Any:
    return -up * at.axis


def own_weight(at: Place, up: Any) -> Any:
    return at.thickness * downward(at, up)


def hydrostatic(at: Place, level: Any, up: Any) -> Any:
    """The pressure max(depth, 0) along the normal. The surface is fixed in space, so a wall that sinks feels more."""
    depth = level - up * at.z
    return (depth + abs(depth)) / 2 * at.outward


def weight(_: Table, meridian: Meridian, __: Support) -> Effect:
    """A weight per area of wall, which acts on the shell and on every branch."""
    return Effect(tractions=(Traction(downward, {"up": meridian.up}, conservative=True),))


def gravity(_: Table, meridian: Meridian, __: Support) -> Effect:
    """The weight of every part. The load's size is the material's specific weight."""
    return Effect(tractions=(Traction(own_weight, {"up": meridian.up}, conservative=True),))


def liquid(table: Table, meridian: Meridian, support: Support) -> Effect:
    """The pressure of a liquid up to some level. The load's size is the liquid's specific weight."""
    level = table.take("level", signed, hint="the z of the liquid's surface")
    side = 1.0 if table.choose("side", ("inside", "outside"), "inside") == "inside" else -1.0
    heights = meridian.height(sampled(meridian, _SAMPLES).z)
    wet = level - heights > 1e-9 * meridian.length
    if not wet.any():
        raise InputError(
            f"{table.path('level')} leaves the wall dry: it must lie above its lowest point, z = {heights.min():.4g}."
        )
    # The pressure has a kink at the waterline, so that gets a joint.
    waterlines = np.array(meetings(meridian, {"z": level})) / meridian.length
    joints = [line for line in waterlines if np.abs(meridian.breaks / meridian.length - line).min() > _JOINT_SPACING]
    conservative = not any(wet[[0, -1]] & support.free_edges(meridian))
    traction = Traction(hydrostatic, {"level": level - meridian.datum, "up": meridian.up}, conservative, side)
    return Effect(tractions=(traction,), joints=tuple((0, float(line)) for line in joints))


def liquids(effect: Effect) -> list[Traction]:
    return [traction for traction in effect.tractions if traction.law is hydrostatic]


def level_of(liquid: Traction, shell: Meridian) -> float:
    """The z of a liquid's surface, as it was typed."""
    return liquid.parameters["level"] + shell.datum
