"""The curve that sweeps out a shell of revolution, with the wall's thickness along it.

A meridian is parametrised by its arc length s, from its apex or start edge to its end. Its tangent is
(dr/ds, dz/ds) = (cos ψ, sin ψ), and the normal (−sin ψ, cos ψ) points to the inside. So the apex of a dome is
its lowest point, and a sphere of radius R has both curvatures equal to +1/R.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from femshell.runtime.arrays import Array


class Geometry(NamedTuple):
    """The undeformed shell at some arc lengths. `curvature` is dψ/ds."""

    r: Array
    z: Array
    slope: Array
    curvature: Array
    thickness: Array


class Segment(Protocol):
    """A smooth piece of a meridian."""

    @property
    def length(self) -> float: ...

    def at(self, s: Array) -> Geometry:
        """The geometry at arc lengths measured from the piece's own start."""


@dataclass(frozen=True)
class Arc:
    """A piece of constant curvature (a line if that is zero), whose thickness varies linearly."""

    r: float
    z: float
    slope: float
    curvature: float
    length: float
    thickness: tuple[float, float]

    def at(self, s: Array) -> Geometry:
        turn = self.curvature * s
        chord = s * np.sinc(turn / (2 * np.pi))
        first, last = self.thickness
        return Geometry(
            r=self.r + chord * np.cos(self.slope + turn / 2),
            z=self.z + chord * np.sin(self.slope + turn / 2),
            slope=self.slope + turn,
            curvature=np.full_like(s, self.curvature),
            thickness=first + (last - first) * s / self.length,
        )

    def flipped(self, up: float, datum: float = 0.0) -> "Arc":
        """This arc with each z replaced by up·(z − datum), which turns the user's heights into a meridian's."""
        return replace(self, z=up * (self.z - datum), slope=up * self.slope, curvature=up * self.curvature)


@dataclass(frozen=True)
class Meridian:
    """Segments laid end to end. Slope, curvature and thickness may jump where two meet.

    The user's heights, against which gravity acts, are `up`·z + `datum`, where `up` is 1 or −1. These two are set
    only on a case's perfect meridian and its branches. One that `is_reversed` was typed from its end to its apex.
    """

    segments: tuple[Segment, ...]
    up: float = 1.0
    datum: float = 0.0
    is_reversed: bool = False

    @cached_property
    def breaks(self) -> Array:
        """The arc lengths of both ends and of every joint."""
        return np.concatenate([[0.0], np.cumsum([segment.length for segment in self.segments])])

    @property
    def length(self) -> float:
        return float(self.breaks[-1])

    @cached_property
    def poles(self) -> tuple[bool, bool]:
        """Whether the start, and the end, lie on the axis."""
        start, end = np.abs(self.at(np.array([0.0, self.length])).r) < 1e-9 * self.length
        return bool(start), bool(end)

    @cached_property
    def closed(self) -> bool:
        """Whether the meridian ends where it starts, as a torus does. An imperfection may leave a small gap."""
        r, z, *_, thickness = self.at(np.array([0.0, self.length]))
        return bool(not self.poles[0] and np.hypot(np.ptp(r), np.ptp(z)) < 1e-3 * thickness[0])

    def height(self, z: Any) -> Any:
        """The user's z of one of the meridian's."""
        return self.up * z + self.datum

    def nearest_joint(self, s: float) -> float:
        """The arc length of the joint or the end that is nearest to `s`."""
        return float(self.breaks[np.abs(self.breaks - s).argmin()])

    def at(self, s: Array) -> Geometry:
        """The geometry at arc lengths of any shape. A joint belongs to the segment after it."""
        s = np.asarray(s, dtype=float)
        if len(self.segments) == 1:
            return self.segments[0].at(s)
        owner = np.searchsorted(self.breaks[1:-1], s, side="right")
        values = np.empty((len(Geometry._fields), *s.shape))
        for index in np.unique(owner):
            values[:, owner == index] = self.segments[index].at(s[owner == index] - self.breaks[index])
        return Geometry(*values)
