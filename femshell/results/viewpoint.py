"""From where a shell of revolution is seen, so that its wrinkles show. Angles are in degrees."""

import math
from typing import Any, NamedTuple

import numpy as np

from femshell.results.frames import Frame
from femshell.results.record import Table, Upright
from femshell.results.revolved import chosen_rings
from femshell.runtime.arrays import Array, Indices

AZIMUTH = 20.0  # The viewer's angle around the axis.
HALF_WEDGE = 40.0  # A wedge of twice this angle, facing the viewer, is cut from a shell with branches, to show them.
LOW = 22.0  # From this elevation a tall shell shows its side, and still looks round.
HIGH = 50.0  # From this one a squat shell shows its top and its side.
_TALL = 2.1  # A shell is tall if its height is over so many radii. A sphere just falls short.
_ENOUGH = 0.6  # A view will do if it shows this share of what the best one shows, so the usual view is seldom left.
_RAYS = 24  # Sight is tested at so many places along the meridian, and at as many around it: enough to rank views.


class _Section(NamedTuple):
    """Rings, and whether a strip of wall joins each to the next. A shell that `is_cut` lacks the wedge."""

    r: Array
    z: Array
    is_joined: Any
    is_cut: bool = False


def of_meridian(fields: Table, movement: Array, upright: Upright | None) -> float:
    """The elevation from which to see a movement, which is given at the rows of `fields`. It is negative below."""
    rows = chosen_rings(fields)
    r, z = fields["r"][rows], (upright or Upright()).height(fields["z"][rows])
    part = fields["part"][rows] if "part" in fields else np.zeros_like(rows)
    usual = LOW if np.ptp(z) > _TALL * r.max() else HIGH
    return _elevation(_Section(r, z, np.diff(part) == 0, bool(part.any())), movement[rows] ** 2, usual)


def of_frames(first: Frame, last: Frame, usual: float) -> float:
    """The elevation from which to see the wrinkles, or else the dimple, of a standing shell's `last` frame.

    The meridian is made of those edges of the `first` frame that lie at φ = 0.
    """
    from scipy.spatial import KDTree

    edges = np.stack([first.facets, np.roll(first.facets, 1, axis=1)], axis=-1).reshape(-1, 2)
    x, y, _ = first.rest.T
    edges = edges[((y == 0) & (x >= 0))[edges].all(axis=1)]
    r, _, z = first.rest[np.unique(np.sort(edges), axis=0).ravel()].T
    at_rest, moved = (_in_section(points) for points in (last.rest, last.points))
    _, nearest = KDTree(np.column_stack([r, z])).query(at_rest)
    displacement = moved - at_rest
    # The wall is wrinkled where the points near one parallel move differently.
    interest = np.zeros_like(r)
    for parallel in np.unique(nearest):
        interest[parallel] = displacement[nearest == parallel].var(axis=0).sum()
    return _elevation(_Section(r, z, np.arange(len(r) - 1) % 2 == 0), interest, usual)


def without_wedge(points: Array, triangles: Indices) -> Indices:
    """The triangles that remain when the wedge that faces the viewer is cut out."""
    x, y, _ = points[triangles].mean(axis=1).T
    return triangles[np.cos(np.arctan2(y, x) - math.radians(AZIMUTH)) < math.cos(math.radians(HALF_WEDGE))]


def caption(elevation: float) -> str:
    """What a picture's title must add, because a bowl seen from below looks much like a dome seen from above."""
    return "\nseen from below" if elevation < 0 else ""


def _in_section(points: Array) -> Array:
    """The r and z of each point."""
    return np.column_stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]])


def _elevation(section: _Section, interest: Array, usual: float) -> float:
    """The first of a few elevations that shows enough of the places where `interest` is large."""
    r, z, is_joined, _ = section
    areas = (r[:-1] + r[1:]) * np.hypot(np.diff(r), np.diff(z)) * is_joined
    summed = np.cumsum(areas * (interest[:-1] + interest[1:]))
    if not summed.any():
        return usual
    strips = np.searchsorted(summed, summed[-1] * (np.arange(_RAYS) + 0.5) / _RAYS)
    candidates = dict.fromkeys((usual, LOW, HIGH, -LOW, -HIGH))
    shown = {at: sum(_share_seen(section, strip, math.radians(at)) for strip in strips) for at in candidates}
    return next(at for at in shown if shown[at] >= _ENOUGH * max(shown.values()))


def _share_seen(section: _Section, strip: int, tilt: float) -> float:
    """The area that the strip between the rings `strip` and `strip` + 1 takes in the picture, over its own area.

    A ray runs from each of its points to the viewer. It meets the wall between two rings if it passes inside one of
    them and outside the other.
    """
    r, z, is_joined, is_cut = section
    ends = slice(strip, strip + 2)
    angle = np.pi * (np.arange(_RAYS)[:, None] + 0.5) / _RAYS
    x, y = r[ends].mean() * np.cos(angle), r[ends].mean() * np.sin(angle)
    distance = (z - z[ends].mean()) / math.sin(tilt)
    ray_x = x + distance * math.cos(tilt)
    ray_r = np.hypot(ray_x, y)
    is_in_the_way = is_joined & (distance[:-1] + distance[1:] > 0)
    is_in_the_way[strip] = False
    meets_wall = np.diff(ray_r > r) & is_in_the_way
    slope = math.atan2(z[strip + 1] - z[strip], r[strip + 1] - r[strip])
    facing = np.abs(math.sin(slope) * math.cos(tilt) * np.cos(angle) - math.cos(slope) * math.sin(tilt))
    if is_cut:
        edge = math.cos(math.radians(HALF_WEDGE))
        meets_wall &= (ray_x < edge * ray_r)[:, 1:]
        facing *= np.cos(angle) < edge
    return float((facing.ravel() * ~meets_wall.any(axis=1)).mean())
