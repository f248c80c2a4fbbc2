"""Putting points in order along their curve, when they were saved in another order, such as by x."""

import numpy as np
from scipy.spatial import KDTree

from femshell.runtime.arrays import Array, Indices
from femshell.shell.profile.features import NOISY_TURN
from femshell.shell.profile.points import Points, is_meridian, is_tangled
from femshell.shell.profile.polyline import Positions, arc_lengths, as_rows, project

_MOST_NODES = 1000  # The spanning tree costs the square of its number of nodes.
_FEWEST_POINTS = 8  # Fewer points make a smooth line in more than one order.
_FEWEST_CLUSTERS = 20  # Through fewer clusters, any cloud looks like a line.
_SHARP_TURN = np.radians(100)  # Pixels and lids make right angles. A sharper turn may be a jump to another place.


def ordered(points: Points) -> Points:
    """The points in order. The same object is returned if its order is sound, or if no other is clearly better."""
    if len(np.unique(points.positions)) < _FEWEST_POINTS:
        return points
    sound = is_meridian(points)
    if sound and np.abs(points.polygon().turns).max() < _SHARP_TURN:
        return points
    if not sound and np.any(points.rows[0] != points.rows[-1]):
        recut = cut_at_longest_step(points)
        if is_meridian(recut):
            return recut
    along = _distance_along_curve(points.positions)
    if along is None:
        return points
    # The end that is nearer to the first row becomes the start.
    if along[0] > (along.min() + along.max()) / 2:
        along = -along
    reordered = _order_thickness_steps(points.selected(np.argsort(along, kind="stable")))
    better = is_tangled(points) or _is_clearly_shorter(points, reordered)
    return reordered if better and is_meridian(reordered) else points


def cut_at_longest_step(points: Points) -> Points:
    """Close the points into a loop and open it at its longest step. This mends a trace that began between the ends."""
    steps = np.abs(points.positions - np.roll(points.positions, 1))
    return points.selected(np.roll(np.arange(len(steps)), -steps.argmax()))


def _is_clearly_shorter(given: Points, reordered: Points) -> bool:
    """Whether the new order is shorter, and the given one was sorted by a column or had a jump.

    Being shorter is not enough, because so is a zigzag between the two faces of a wall.
    """
    old, new = (np.abs(np.diff(points.positions)) for points in (given, reordered))
    by_column = any(np.all(steps >= 0) or np.all(steps <= 0) for steps in np.diff(given.rows[:, :2], axis=0).T)
    # Reordering mere noise shortens a line by less than 5%, and its longest step by less than a factor of three.
    return bool(new.sum() < 0.95 * old.sum() and (by_column or old.max() > 3 * new.max()))


def _distance_along_curve(positions: Positions) -> Array | None:
    """How far along the curve each point is, or None if the points lie along no single line.

    Points that are closer together than their noise are first gathered into ever larger clusters.
    """
    distinct = np.unique(positions)
    size = float(np.abs(distinct - distinct[0]).max())
    radius = 0.0
    centres = distinct
    while len(centres) >= (_FEWEST_CLUSTERS if radius else _FEWEST_POINTS):
        if len(centres) <= _MOST_NODES:
            line = centres[_longest_path(centres)]
            steps = np.diff(line)
            # A few points beside the path are noise or outliers. More of them are a branch, or the width of a band.
            if len(line) >= 0.9 * len(centres) and np.median(np.abs(np.angle(steps[1:] / steps[:-1]))) < NOISY_TURN:
                projection = project(line, positions)
                if np.abs(projection.offset).max() < 2 * np.median(np.abs(steps)):
                    return projection.along
        radius = 2 * radius if radius else size / _MOST_NODES
        centres = _clusters(distinct, radius)
    return None


def _clusters(positions: Positions, radius: float) -> Positions:
    """The centres of clusters around seeds that are at least `radius` apart. Seeding stops once there are too many."""
    tree = KDTree(as_rows(positions))
    free = np.ones(len(positions), bool)
    seeds: list[int] = []
    while free.any() and len(seeds) <= _MOST_NODES:
        seeds.append(int(free.argmax()))
        free[tree.query_ball_point(tree.data[seeds[-1]], radius)] = False
    _, cluster = KDTree(tree.data[seeds]).query(tree.data)
    sums = np.bincount(cluster, positions.real) + 1j * np.bincount(cluster, positions.imag)
    return np.asarray(sums / np.bincount(cluster))


def _longest_path(positions: Positions) -> list[int]:
    """The longest path in the minimum spanning tree. The point farthest from any other is one of its ends."""
    root = int(_spanning_tree(positions, 0)[1].argmax())
    parents, depths = _spanning_tree(positions, root)
    path = [int(depths.argmax())]
    while path[-1] != root:
        path.append(int(parents[path[-1]]))
    return path


def _spanning_tree(positions: Positions, root: int) -> tuple[Indices, Array]:
    """Each point's parent, and its distance from the root along the tree, by Prim's algorithm."""
    parents = np.full(len(positions), root)
    depths = np.zeros(len(positions))
    gaps = np.abs(positions - positions[root])  # From each point to the tree so far.
    outside = np.arange(len(positions)) != root
    while outside.any():
        new = np.where(outside, gaps, np.inf).argmin()
        outside[new] = False
        depths[new] = depths[parents[new]] + gaps[new]
        distances = np.abs(positions - positions[new])
        closer = outside & (distances < gaps)
        gaps[closer] = distances[closer]
        parents[closer] = new
    return parents, depths


def _order_thickness_steps(points: Points) -> Points:
    """Where two rows share a position, put first the one whose thickness is nearer to that of the row before."""
    order = np.arange(len(points.rows))
    wall = points.rows[:, -1]
    for at in np.flatnonzero(np.diff(arc_lengths(points.positions))[1:] == 0) + 1:
        if abs(wall[at + 1] - wall[at - 1]) < abs(wall[at] - wall[at - 1]):
            order[[at, at + 1]] = order[[at + 1, at]]
    return points.selected(order)
