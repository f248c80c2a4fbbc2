"""The wall's thickness along a meridian, and the cutting of segments where it steps or bends."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief, is_list, is_rows, magnitude
from femshell.shell.meridian import Geometry, Meridian, Segment
from femshell.shell.positions import Position, located_rows, position

type Thickness = float | tuple[tuple[Position, float], ...]
"""A constant, or pairs of a position and a thickness that are joined by straight lines."""

MOST_STATIONS = 200
SAME_PLACE = 1e-6  # A cut within this fraction of the meridian from a joint would leave only a sliver.
NO_THICKNESS = (1.0, 1.0)  # The placeholder that an arc has until `with_thickness` replaces it.


@dataclass(frozen=True)
class Subsegment:
    """A piece of another segment. It has that segment's thickness, unless it is given a linear one of its own."""

    whole: Segment
    start: float
    length: float
    thickness: tuple[float, float] | None = None

    def at(self, s: Array) -> Geometry:
        geometry = self.whole.at(self.start + s)
        if self.thickness is None:
            return geometry
        first, last = self.thickness
        return geometry._replace(thickness=first + (last - first) * s / self.length)


def read_thickness(value: Any, name: str) -> Thickness:
    """Read `2.0`, `[2.0, 3.0]` (start and end) or `[[0, 2.0], [0.5, 2.0], [0.5, 3.0], [1, 3.0]]`."""
    if not is_list(value):
        return magnitude(value, name)
    if len(value) == 2 and not any(map(is_list, value)):
        return (0.0, magnitude(value[0], name)), (1.0, magnitude(value[1], name))
    if not 2 <= len(value) <= MOST_STATIONS or not is_rows(value, columns=2):
        raise InputError(
            f"{name} is {brief(value)}, but must be a number, [start, end], "
            f"or 2 to {MOST_STATIONS} pairs such as [[0, 2.0], [0.5, 2.0], [1, 3.0]]."
        )
    return tuple((position(at, f"a position in {name}"), magnitude(wall, name)) for at, wall in value)


def with_joints(meridian: Meridian, cuts: Array) -> Meridian:
    """The same shell with a joint at each of these arc lengths."""
    parts: list[Segment] = []
    sliver = SAME_PLACE * meridian.length
    for segment, offset in zip(meridian.segments, meridian.breaks, strict=False):
        edges = [0.0]
        for cut in np.sort(cuts - offset):
            if edges[-1] + sliver < cut < segment.length - sliver:
                edges.append(float(cut))
        if len(edges) == 1:
            parts.append(segment)
        else:
            parts += [Subsegment(segment, low, high - low) for low, high in pairwise([*edges, segment.length])]
    return replace(meridian, segments=tuple(parts))


def with_thickness(meridian: Meridian, wall: Thickness, name: str = "shell.thickness") -> Meridian:
    """The same curve with this thickness, and with a joint wherever the thickness steps or changes its taper."""
    fractions, values = _stations(meridian, wall, name).T
    places = fractions * meridian.length
    pieces = with_joints(meridian, places)
    parts = []
    for segment, ends in zip(pieces.segments, pairwise(pieces.breaks), strict=True):
        # An end of the piece may lie on a step, so its middle decides which two stations it lies between.
        row = int(np.searchsorted(places, np.mean(ends))) - 1
        first, last = np.interp(ends, places[row : row + 2], values[row : row + 2]).tolist()
        part = segment if isinstance(segment, Subsegment) else Subsegment(segment, 0.0, segment.length)
        parts.append(replace(part, thickness=(first, last)))
    return replace(meridian, segments=tuple(parts))


def _stations(meridian: Meridian, wall: Thickness, name: str) -> Array:
    """Rows of a fraction of the meridian and the thickness there."""
    if not isinstance(wall, tuple):
        return np.array([(0, wall), (1, wall)])
    # A place must lie within the wall, so finding it needs some thickness already.
    rows = located_rows(with_thickness(meridian, max(thickness for _, thickness in wall)), wall, name)
    fractions = rows[:, 0].tolist()
    if fractions != sorted(fractions) or fractions[0] != 0 or fractions[-1] != 1:
        raise InputError(f"the positions in {name} are {brief(fractions)}, but must rise from 0 to 1.")
    return rows
