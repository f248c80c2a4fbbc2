"""Loads that gravity causes: the wall's own weight, and a liquid's."""

from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, signed
from femshell.shell.loads.effect import Effect, Place, Traction
from femshell.shell.meridian import Meridian
from femshell.shell.support import Support

_SAMPLES = 20001  # The waterline is sought among this many points. The pressure has a kink there, so it gets a joint.
_JOINT_SPACING = 1e-3  # The waterline needs no joint of its own within this fraction of the meridian from another.


def downward(at: Place, up: Any) -> Any:
    return -up * at.axis


def hydrostatic(at: Place, level: Any, up: Any) -> Any:
    """The pressure max(depth, 0) along the normal. The surface is fixed in space, so a wall that sinks feels more."""
    depth = level - up * at.z
    return (depth + abs(depth)) / 2 * at.outward


def weight(_: Table, meridian: Meridian, __: Support) -> Effect:
    """A weight per area of wall, which acts on the shell and on every branch."""
    return Effect(tractions=(Traction(downward, {"up": meridian.up}, conservative=True),))


def liquid(table: Table, meridian: Meridian, support: Support) -> Effect:
    """The pressure of a liquid up to some level. The load's size is the liquid's specific weight."""
    level = table.take("level", signed, hint="the z of the liquid's surface") - meridian.datum
    side = 1.0 if table.choose("side", ("inside", "outside"), "inside") == "inside" else -1.0
    positions = np.linspace(0, 1, _SAMPLES)
    depth = level - meridian.up * meridian.at(positions * meridian.length).z
    wet = depth > 1e-9 * meridian.length
    if not wet.any():
        lowest = level + meridian.datum - depth.max()
        raise InputError(
            f"{table.path('level')} leaves the shell dry: it must lie above its lowest point, z = {lowest:.4g}."
        )
    waterlines = positions[1:][wet[1:] != wet[:-1]].tolist()
    joints = [line for line in waterlines if np.abs(meridian.breaks / meridian.length - line).min() > _JOINT_SPACING]
    conservative = not any(wet[[0, -1]] & support.free_edges(meridian))
    traction = Traction(hydrostatic, {"level": level, "up": meridian.up}, conservative, side)
    return Effect(length_power=-3, tractions=(traction,), joints=tuple(joints))
