"""Dead forces on circles."""

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, fraction
from femshell.shell.loads.effect import Effect, RingForce
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled
from femshell.shell.support import Support
from femshell.shell.wall import SAME_PLACE

_DIRECTIONS = {"inward": ("radial", -1.0), "outward": ("radial", 1.0), "axial": ("axial", 1.0)}
# A point force acts on a ring with a radius of this many thicknesses. Under a true point, thin-shell theory has no
# bound on the stress, and lets the apex tilt at any load.
_POINT_RADIUS = 0.2


def point(_: Table, meridian: Meridian, support: Support) -> Effect:
    """An inward force at the apex. On a closed shell with no support, an equal force acts at the other pole."""
    if not meridian.poles[0]:
        raise InputError('load.kind is "point", but this shell has no apex to push on: use a ring load.')
    first, last = _POINT_RADIUS * sampled(meridian).thickness[[0, -1]] / meridian.length
    forces = [RingForce(first, "axial", 1.0, total=True, is_point_force=True)]
    if meridian.poles[1] and not support.by_branch:
        forces.append(RingForce(1 - last, "axial", -1.0, total=True, is_point_force=True))
    return Effect(length_power=0, forces=tuple(forces))


def ring(table: Table, meridian: Meridian, support: Support) -> Effect:
    position = table.take("position", fraction, 0.5)
    component, size = _DIRECTIONS[table.choose("direction", _DIRECTIONS, "inward")]
    for end, pole, held in zip((0, 1), meridian.poles, (support.start, support.end), strict=True):
        if abs(position - end) < SAME_PLACE and (pole or component in held):
            where = "the axis" if pole else f"an edge whose {component} motion is held"
            raise InputError(f"load.position is {position:g}, which puts the ring on {where}: move it.")
    return Effect(length_power=-1, forces=(RingForce(position, component, size),))


def axial(_: Table, meridian: Meridian, support: Support) -> Effect:
    """A compressive force on the edge that is not held axially. If both edges are, it acts on the start."""
    if meridian.closed:
        raise InputError('load.kind is "axial", which needs two edges, but a torus has none: use a ring load.')
    if any(meridian.poles):
        raise InputError(
            'load.kind is "axial", which needs two edges, but this shell has an apex: '
            'use point, or ring with direction = "axial".'
        )
    if "axial" in support.end or support.by_branch:
        return Effect(length_power=-1, forces=(RingForce(0.0, "axial", 1.0),))
    return Effect(length_power=-1, forces=(RingForce(1.0, "axial", -1.0),))
