"""A shell that varies around its axis, thinned for a picture and turned so that its buckle faces the viewer."""

import math
from typing import NamedTuple

import numpy as np

from femshell.results import viewpoint
from femshell.results.point import Critical
from femshell.results.record import Upright
from femshell.results.revolved import Revolved, chosen_rings, roll_up
from femshell.results.unrolled import Unrolled

_SPOKES_PER_WAVE = 16  # A dimple holds harmonics up to twice its strongest, and eight spokes draw each of their waves.
_DOWNWARD = -15.0  # A wall whose normal points lower than this, in degrees, is seen from below.


class Facing(NamedTuple):
    """A surface and the elevation, in degrees, from which its buckle is seen."""

    surface: Revolved
    elevation: float


def facing(
    fields: Unrolled,
    critical: Critical | None,
    upright: Upright | None,
    most_points: int,
    towards: tuple[int, int] | None = None,
) -> Facing:
    """The buckle is the fields' own, unless a row and a column to look `towards` are given.

    One in a ring or a branch inside the wall is turned to the back, and is seen through a wedge.
    """
    upright = upright or Upright()
    row, column = towards or fields.buckle(critical.angle if critical else None)
    is_inside = _is_inside(fields, row)
    thinned = _thinned(fields, row, column, critical.wrinkles if critical else 0, most_points)
    turn = math.radians(viewpoint.AZIMUTH + 180 * is_inside) - fields.angle[column]
    surface = roll_up(thinned._replace(angle=thinned.angle + turn), {}, upright)
    if is_inside:
        opened = surface._replace(triangles=viewpoint.without_wedge(surface.points, surface.triangles))
        return Facing(opened, viewpoint.of_meridian(fields.meridian, np.arange(len(fields.s0)) == row, upright))
    # This is the elevation of the wall's outward normal. A ring outside the wall is seen from above.
    normal = 90.0 if fields.part[row] else math.degrees(math.asin(-upright.up * math.cos(fields.slope0[row])))
    elevation = float(np.clip(abs(normal), viewpoint.LOW, viewpoint.HIGH))
    return Facing(surface, -elevation if normal < _DOWNWARD else elevation)


def _is_inside(fields: Unrolled, row: int) -> bool:
    """Whether this row lies on the inward side of the nearest place of the shell's own wall."""
    wall = fields.part == 0
    dr, dz = fields.r0[row] - fields.r0[wall], fields.z0[row] - fields.z0[wall]
    nearest = np.hypot(dr, dz).argmin()
    slope = fields.slope0[wall][nearest]
    return bool(dz[nearest] * math.cos(slope) - dr[nearest] * math.sin(slope) > 0)


def _thinned(fields: Unrolled, row: int, column: int, wrinkles: int, most_points: int) -> Unrolled:
    """At most so many points, with the buckle's own among them. Short waves take spokes at the cost of rings."""
    count = len(fields.angle)
    side = math.isqrt(most_points)
    spokes = min(count, int(np.clip(_SPOKES_PER_WAVE * wrinkles, 1.25 * side, 2.5 * side)))
    rows = np.union1d(chosen_rings(fields.meridian, most_points // spokes), [row])
    # The ends of many branches can add more rings than were asked for.
    spokes = min(count, most_points // len(rows))
    return fields.at(rows, (column + np.arange(spokes) * count // spokes) % count)
