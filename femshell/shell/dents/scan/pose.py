"""The rigid motion that lays the shell onto a scan's points."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from femshell.runtime.arrays import Array
from femshell.shell.dents.scan.projection import Projector

DEVIATIONS = 1.4826  # The median size of Gaussian noise, times this, is its standard deviation.
_SEARCH_POINTS = 600  # So many points tell a good start from a bad one.
_FIT_POINTS = 40_000  # So many fix the pose to a hundredth of the offsets' scatter.
_FIRST_STEPS = 8  # Every start gets so many steps.
_FINALISTS = 6  # So many of them go on. That is enough for both ways up of three axes.
_MOST_STEPS = 40  # A fit usually settles within ten.
_SETTLED = 1e-4  # In thicknesses. A fit ends when a step moves the points by less than this.
_CAUCHY = 2.4  # In standard deviations. A point this far off has half the weight, which loses 5% on Gaussian noise.
_FINEST = 1e-3  # In thicknesses. No scatter is taken to be smaller, so exact points keep finite weights.
_UNFIXED = 0.01  # The points cannot fix a motion that changes their offsets by less than this share of its size.


class Pose(NamedTuple):
    """The rows of `axes` are the shell's x, y and z in the scanner's frame. `mean` is a constant inward offset."""

    axes: Array
    origin: Array
    mean: float = 0.0

    @classmethod
    def along(cls, axis: Array, origin: Array, mean: float = 0.0) -> "Pose":
        """Angle 0 is towards the scanner's x, or towards its y if the axis runs along x."""
        axis = axis / np.linalg.norm(axis)
        first = np.eye(3)[int(np.abs(axis).argmax() == 0)]
        first = first - (first @ axis) * axis
        first /= np.linalg.norm(first)
        return cls(np.array([first, np.cross(axis, first), axis]), origin, mean)

    def local(self, points: Array) -> Array:
        """The scanner's points in the shell's frame."""
        return np.asarray((points - self.origin) @ self.axes.T)


def thinned(points: Array, count: int = _FIT_POINTS) -> Array:
    """At most `count` of the points. They are drawn at random, since every nth one may lie on a single line."""
    return points if len(points) <= count else points[np.random.default_rng(0).choice(len(points), count, False)]


def searched(points: Array, shell: Projector) -> Pose:
    """A rough pose for points in any frame, which also keeps them between the shell's edges."""
    few = thinned(points, _SEARCH_POINTS)

    def misfit(pose: Pose) -> float:
        feet = shell.feet(pose.local(few))
        return float(np.mean(np.log1p(np.hypot(feet.offset, shell.overhang(feet.s)) / shell.thickness)))

    poses = sorted((_settled(start, few, shell, _FIRST_STEPS, True) for start in _starts(few, shell)), key=misfit)
    return min((_settled(pose, few, shell, _MOST_STEPS, True) for pose in poses[:_FINALISTS]), key=misfit)


def refined(pose: Pose, points: Array, shell: Projector) -> Pose:
    """The best pose and mean offset near a rough one. What the offsets cannot fix stays as it is."""
    return _settled(pose, thinned(points), shell, _MOST_STEPS, False)


def _starts(points: Array, shell: Projector) -> Iterator[Pose]:
    """The shell in the middle of the points, along their principal axes and along 26 directions all round."""
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    near = points[distances <= 3 * np.median(distances)]
    centre = near.mean(axis=0)
    principal = np.linalg.eigh(np.cov(near.T))[1].T
    all_round = [np.array(signs) / np.linalg.norm(signs) for signs in product((1, 0, -1), repeat=3) if any(signs)]
    mean_height = np.average(shell.heights, weights=shell.shape.r)
    for axis in (*principal, *-principal, *all_round):
        yield Pose.along(axis, centre - mean_height * axis)


def _settled(pose: Pose, points: Array, shell: Projector, steps: int, is_rough: bool) -> Pose:
    """Gauss and Newton's method with Cauchy's weights. A rough fit counts overhangs, and has no mean offset."""
    pivot = np.array([0.0, 0.0, (shell.low + shell.high) / 2])
    size = max(shell.radius, (shell.high - shell.low) / 2)
    for _ in range(steps):
        local = pose.local(points)
        feet = shell.feet(local)
        tangent, normal = shell.directions(feet.s, feet.angle)
        arms, overhang, misfit = (local - pivot) / size, shell.overhang(feet.s), feet.offset - pose.mean
        rates = _rates(arms, normal, mean=0.0 if is_rough else -1.0)
        distance = np.hypot(misfit, overhang)
        scatter = max(DEVIATIONS * float(np.median(distance)), _FINEST * shell.thickness)
        weights = 1 / (1 + (distance / (_CAUCHY * scatter)) ** 2)
        if is_rough:
            rates = np.vstack([rates, _rates(arms, tangent, mean=0.0) * (overhang != 0)[:, None]])
            misfit, weights = np.append(misfit, overhang), np.tile(weights, 2)
        roots = np.sqrt(weights)
        step = -np.linalg.lstsq(rates * roots[:, None], misfit * roots, rcond=_UNFIXED)[0]
        axes = Rotation.from_rotvec([*step[3:5] / size, 0.0]).as_matrix() @ pose.axes
        pose = Pose(axes, pose.origin + pivot @ pose.axes - (pivot + step[:3]) @ axes, pose.mean + float(step[5]))
        if np.abs(step).max() < _SETTLED * shell.thickness:
            break
    return pose


def _rates(arms: Array, direction: Array, mean: float) -> Array:
    """How the points move along a direction with three shifts, two tilts and the mean offset."""
    return np.column_stack([direction, np.cross(arms, direction)[:, :2], np.full(len(arms), mean)])
