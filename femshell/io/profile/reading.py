"""The line that tells the user how a profile's file was understood."""

import numpy as np

from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled
from femshell.shell.profile.points import Points

_SHAPES = ("a ring or tube", "a dome", "a closed shell")  # By their number of poles.


def describe_profile(points: Points, count: int, meridian: Meridian) -> str:
    """`count` is the number of points in the file."""
    r, z, slope, _, wall = sampled(meridian)
    ends = []
    for end, pole in zip((0, -1), meridian.poles, strict=True):
        if pole:  # The fit makes a rounded pole exactly level.
            ends.append("an apex" if abs(np.sin(slope[end])) < 1e-3 else "a tip")
        else:
            ends.append(f"an edge at r = {r[end]:.4g}")
    thickness = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (wall.min(), wall.max())))
    height = np.ptp(z) if np.ptp(z) > 1e-9 * r.max() else 0
    return (
        f"Read {points.source}: {_SHAPES[sum(meridian.poles)]} of radius {r.max():.4g}, height {height:.4g} "
        f"and thickness {thickness}, from {ends[0]} to {ends[1]}; {count} points, {'; '.join(points.notes)}."
    )
