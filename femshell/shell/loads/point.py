"""A dead force at one place of the wall, along its inward normal there."""

import math

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.dents.local import read_angle
from femshell.shell.keys import Table, nonnegative
from femshell.shell.loads.effect import Effect, Patch, RingForce
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled
from femshell.shell.positions import fraction_at, position
from femshell.shell.support import Support
from femshell.shell.wall import SAME_PLACE

KEYS = ("position", "angle", "width")
# No force acts on less than a radius of this many thicknesses. Under a true point, thin-shell theory has no bound on
# the stress, and lets the wall tilt at any load.
_POINT_RADIUS = 0.2
_BESIDE = 1e-9  # The normal is averaged over this share of the meridian, so that it halves the angle of a corner.
_IN_LINE = 1e-6  # Two forces balance if their directions, and their lines over the meridian's length, agree to this.


def point(table: Table, meridian: Meridian, support: Support) -> Effect:
    """On a closed shell with no support, an equal force acts at the opposite place."""
    if not meridian.poles[0] and "position" not in table:
        raise InputError('load.kind is "point", but this shell has no apex to push on: give the load a position.')
    force = read(table, meridian, support)
    if not floats(meridian, support):
        return effect_of(force, meridian)
    opposite = _at(meridian, 1 - force.position, force.angle + math.pi, force.width)
    if not _balance(force, opposite, meridian):
        raise unbalanced(table)
    table.warn(
        f"The point force is balanced by an equal one at the {'opposite place' if force.radius else 'other pole'}."
    )
    return effect_of(force, meridian).plus(1.0, effect_of(opposite, meridian))


def read(table: Table, meridian: Meridian, support: Support) -> Patch:
    """A force of size 1 from a table's KEYS. It acts at the apex by default, or else at the middle."""
    typed = table.optional("position", position)
    default = 0.0 if meridian.poles[0] else 0.5
    at = default if typed is None else fraction_at(meridian, typed, table.path("position"))
    angle = read_angle(table) if "angle" in table else 0.0
    force = _at(meridian, at, angle, table.optional("width", nonnegative) or 0.0)
    moved = {name for name in ("radial", "axial") if abs(getattr(force, name)) > _IN_LINE}
    for end, held in enumerate((support.start, support.end)):
        if abs(at - end) < SAME_PLACE and moved <= held:
            fault = f"{table.path('position')} puts the force on an edge whose support would take it at once"
            raise InputError(f"{fault}: move it.")
    return force


def effect_of(force: Patch, meridian: Meridian) -> Effect:
    """A force too narrow for shell theory is widened. On the axis it then acts on a small ring."""
    least = _POINT_RADIUS * _thickness(meridian, force.position)
    if force.radius or force.width > least:
        return Effect(patches=(force._replace(width=max(force.width, least)),))
    ring = abs(force.position - least / meridian.length)
    return Effect(forces=(RingForce(ring, "axial", force.axial, total=True, is_point_force=True),))


def floats(meridian: Meridian, support: Support) -> bool:
    """Whether the shell is closed, and stands on nothing."""
    return all(meridian.poles) and not support.by_branch


def unbalanced(table: Table) -> InputError:
    fault = f"{table.path('position')} puts the force where it would spin this closed shell"
    return InputError(f"{fault}: move it to a pole, or stand the shell on a branch whose end is held.")


def points_at(force: Patch, meridian: Meridian, height: float) -> bool:
    """Whether its line passes through the axis at this z."""
    lever = float(meridian.at(np.array(force.position * meridian.length)).z) - height
    return abs(lever * force.radial - force.radius * force.axial) < _IN_LINE * meridian.length


def _at(meridian: Meridian, at: float, angle: float, width: float) -> Patch:
    """A force that all but lies on the axis is put there."""
    end = round(at)
    if meridian.poles[end] and abs(at - end) * meridian.length < _POINT_RADIUS * _thickness(meridian, end):
        return Patch(float(end), 0.0, 0.0, width, radial=0.0, axial=-1.0 if end else 1.0)
    r, _, slope, *_ = meridian.at(meridian.length * np.clip([at - _BESIDE, at + _BESIDE], 0, 1))
    normal = np.array([-np.sin(slope).sum(), np.cos(slope).sum()])
    radial, axial = (normal / np.linalg.norm(normal)).tolist()
    return Patch(at, float(r.mean()), angle, width, radial, axial)


def _thickness(meridian: Meridian, at: float) -> float:
    if at in (0, 1):
        return float(sampled(meridian).thickness[-round(at)])
    return float(meridian.at(np.array(at * meridian.length)).thickness)


def _balance(force: Patch, opposite: Patch, meridian: Meridian) -> bool:
    middle = float(meridian.at(meridian.length * np.array([force.position, opposite.position])).z.mean())
    are_opposed = math.hypot(force.radial - opposite.radial, force.axial + opposite.axial) < _IN_LINE
    return are_opposed and points_at(force, meridian, middle) and points_at(opposite, meridian, middle)
