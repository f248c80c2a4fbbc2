"""Where the shell stands among a scan's points. What they cannot fix is chosen here, by rules that are told."""

import math

import numpy as np
from scipy.optimize import minimize

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.scan.pose import DEVIATIONS, Pose, refined, searched, thinned
from femshell.shell.dents.scan.projection import Projector, revolved
from femshell.shell.dents.scan.scan import Cloud, Placement
from femshell.shell.positions import sample_points, steady_heights

_ALIKE = 1e-3  # A shell is a cylinder, a sphere or symmetric if it is so to this share of its radius.
_STRAYS = 0.002  # This share of the points at each end is not counted in the extent of a scan.
_ON_WALL = 5.0  # In standard deviations. Only points this near to the wall count in that extent.


def placed(cloud: Cloud, shell: Projector) -> tuple[Array, Placement]:
    """The points in the shell's frame, and how they got there."""
    if cloud.form == "xyz":
        points = cloud.points
        pose, choices = _chosen(refined(searched(points, shell), points, shell), thinned(points), shell)
    else:
        points, choices = _from_polar(cloud, shell)
        mean = float(np.median(shell.feet(thinned(points)).offset))
        pose = refined(Pose(np.eye(3), np.zeros(3), mean), points, shell)
    pose = Pose.along(pose.axes[2], pose.origin, pose.mean)
    tilt = math.degrees(math.atan2(math.hypot(*pose.axes[2, :2]), pose.axes[2, 2]))
    return pose.local(points), Placement(tilt, tuple(pose.origin.tolist()), pose.mean, tuple(choices))


def _chosen(pose: Pose, points: Array, shell: Projector) -> tuple[Pose, list[str]]:
    misfit = np.abs(shell.feet(pose.local(points)).offset - pose.mean)
    points = points[misfit <= _ON_WALL * DEVIATIONS * np.median(misfit)]
    axis, origin, choices = pose.axes[2], pose.origin, []
    centre, nearest = _sphere_centre(shell), int(np.abs(axis).argmax())
    if centre is not None and any(shell.meridian.poles):
        middle = origin + centre * axis
        if all(shell.meridian.poles):
            axis, choice = np.eye(3)[2], "the axis is along the scanner's z"
        else:
            sense = np.sign(shell.heights[0 if shell.meridian.poles[0] else -1] - centre)
            axis, choice = sense * _middle(points - middle, sense * axis), "the apex is in the middle of the scan"
        origin, choices = middle - centre * axis, [choice]
    elif _is_symmetric(shell):
        if axis[nearest] < 0:
            axis, origin = -axis, origin + (shell.low + shell.high) * axis
        choices.append(f"the top is towards the scanner's +{'xyz'[nearest]}")
    if _is_cylinder(shell):
        origin = origin - origin[nearest] / axis[nearest] * axis  # The axis meets the scanner's base plane here.
        rise, choice = _rise((points - origin) @ axis, shell)
        origin = origin - rise * axis
        choices.append(choice)
    elif np.ptp(shell.shape.slope) < _ALIKE:
        slide, mean = _slide(shell.feet(pose.local(points)).s, shell)
        origin, pose = origin + slide * pose.axes[2], pose._replace(mean=pose.mean + mean)
        choices.append("the height puts the points as near to the wall's middle as its edges allow")
    choices.append(f"angle 0 is towards the scanner's +{'xy'[int(np.abs(axis).argmax() == 0)]}")
    return Pose.along(axis, origin, pose.mean), choices


def _rise(heights: Array, shell: Projector) -> tuple[float, str]:
    """What to add to the heights of points on a cylinder."""
    low, high = np.quantile(heights, [_STRAYS, 1 - _STRAYS])
    if shell.low - shell.thickness <= low and high <= shell.high + shell.thickness:
        return 0.0, "the heights are the scanner's own"
    return float(shell.low + shell.high - low - high) / 2, "the scan lies midway between the edges"


def _slide(s: Array, shell: Projector) -> tuple[float, float]:
    """How far to raise a cone so that no points overhang, and the mean offset that this adds.

    A face of a cone's wall is the same cone at another height. So the offset may be up to half a thickness.
    """
    slope = float(shell.shape.slope[0])
    first, last = np.quantile(s, [_STRAYS, 1 - _STRAYS])
    before, past = -first, last - shell.meridian.length
    if max(before, past) <= 0 or abs(math.sin(slope)) < _ALIKE:
        return 0.0, 0.0
    along = math.copysign(min(max(before, past), abs(past - before) / 2), past - before)
    most = shell.thickness / 2 / abs(math.cos(slope))
    slide = float(np.clip(along / math.sin(slope), -most, most))
    return shell.meridian.up * slide, -slide * math.cos(slope)


def _middle(arms: Array, guess: Array) -> Array:
    """The axis of the narrowest cone that holds these vectors."""
    directions = arms / np.linalg.norm(arms, axis=1)[:, None]
    across = Pose.along(guess, np.zeros(3)).axes[:2]

    def axis(lean: Array) -> Array:
        return np.asarray((guess + lean @ across) / math.hypot(1, *lean))

    first_leans = [[0.0, 0.0], [0.1, 0.0], [0.0, 0.1]]
    options = {"initial_simplex": first_leans, "xatol": 1e-5}
    found = minimize(
        lambda lean: -np.quantile(directions @ axis(lean), _STRAYS), np.zeros(2), method="Nelder-Mead", options=options
    )
    return axis(found.x)


def _is_cylinder(shell: Projector) -> bool:
    return bool(np.ptp(shell.shape.r) < _ALIKE * shell.radius)


def _is_symmetric(shell: Projector) -> bool:
    """Whether the shell looks the same upside down."""
    upside_down = revolved(shell.shape.r, shell.low + shell.high - shell.heights, np.zeros_like(shell.heights))
    feet = shell.feet(upside_down)
    return bool(np.hypot(feet.offset, shell.overhang(feet.s)).max() < _ALIKE * shell.radius)


def _sphere_centre(shell: Projector) -> float | None:
    """The height of the centre, if the shell is part of a sphere."""
    r, heights = shell.shape.r, shell.heights - shell.low
    if np.ptp(heights) < _ALIKE * shell.radius:
        return None
    centre = float(np.polyfit(heights, r**2 + heights**2, 1)[0]) / 2
    return shell.low + centre if np.ptp(np.hypot(r, heights - centre)) < _ALIKE * shell.radius else None


def _from_polar(cloud: Cloud, shell: Projector) -> tuple[Array, list[str]]:
    """The x, y and z of rows of angle, height, and offset or radius."""
    angle, height, third = cloud.points.T
    choices = []
    if _is_cylinder(shell):
        rise, choice = _rise(height, shell)
        height, choices = height + rise, [choice]
    if cloud.form == "radius":
        return revolved(third, height, angle), choices
    s = sample_points(shell.meridian)
    heights = steady_heights(shell.meridian, s)
    if heights is None:
        raise InputError(f"{cloud.source} has heights, which do not tell the places of this shell apart: give x, y, z.")
    order = np.argsort(heights)
    s = np.interp(height, heights[order], s[order])
    r, *_, thickness = shell.meridian.at(s)
    offset = third * thickness if cloud.in_thicknesses else third
    return revolved(r, height, angle) + offset[:, None] * shell.directions(s, angle)[1], choices
