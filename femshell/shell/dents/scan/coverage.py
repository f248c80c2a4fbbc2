"""How densely a scan's points cover the shell."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from femshell.runtime.arrays import Array, Indices
from femshell.shell.dents.scan.projection import Feet, Projector

_PROBES = 20_000  # The spacing is measured from this many random places, which gives it to 1%.
_HOLE = 3.0  # In gaps. Among random points, only one place in 500 is further than this from all of them.
_GAP_ROUNDS = 30  # Each round may enlarge the estimate of the gap by a half.


class Spacing(NamedTuple):
    """The steps of the grid that the points form, or of one that is as dense. Holes do not count."""

    along: float
    around: float  # On the shell's widest circle.
    gap: float  # The median distance from a place on the shell to the nearest point.

    @classmethod
    def of(cls, feet: Feet, shell: Projector) -> "Spacing":
        """Measured from random places. The distance to a neighbour would miss the space between a scanner's lines."""
        generator = np.random.default_rng(0)
        s = np.linspace(feet.s.min(), feet.s.max(), _PROBES)
        r = np.abs(shell.meridian.at(s).r) + 1e-9 * shell.radius
        drawn = generator.choice(_PROBES, _PROBES, p=r / r.sum())
        s, r, angle = s[drawn], r[drawn], generator.uniform(0, 2 * np.pi, _PROBES)
        distance, nearest = tree(feet, shell).query(shell.points(s, angle))
        gap = np.quantile(distance, 0.01)
        for _ in range(_GAP_ROUNDS):
            gap = np.median(distance[distance <= _HOLE * gap])
        is_covered = distance <= _HOLE * gap
        is_wide = is_covered & (r >= 0.99 * np.quantile(r[is_covered], 0.75))
        turn = np.abs((feet.angle[nearest] - angle + np.pi) % (2 * np.pi) - np.pi)
        # On a grid, the median distance to the nearest line is a quarter of a step.
        along, around = 4 * np.median(np.abs(feet.s[nearest] - s)[is_covered]), 4 * np.median(turn[is_wide])
        return cls(float(along), float(around) * shell.radius, float(gap))


def tree(feet: Feet, shell: Projector) -> KDTree:
    """Finds the nearest feet to places on the wall's middle."""
    return KDTree(shell.points(feet.s, feet.angle), leafsize=32, balanced_tree=False, compact_nodes=False)


class Patches:
    """The points, grouped in patches of the shell that are about `size` long and wide. Empty patches are left out."""

    def __init__(self, feet: Feet, shell: Projector, size: float) -> None:
        length = shell.meridian.length
        bands = math.ceil(length / size)
        girths = 2 * np.pi * shell.meridian.at((np.arange(bands) + 0.5) * length / bands).r
        columns = np.ceil(girths / size).astype(int)
        band = np.minimum((feet.s / length * bands).astype(int), bands - 1)
        column = (feet.angle / (2 * np.pi) * columns[band]).astype(int) % columns[band]
        labels = (np.cumsum(columns) - columns)[band] + column
        _, self.owner, self.counts = np.unique(labels, return_inverse=True, return_counts=True)
        self.areas: Array = (girths / columns * length / bands)[band] / self.counts[self.owner]
        """The area that each point stands for."""

    def medians(self, values: Array) -> Indices:
        """For each patch, the point that has its median value."""
        return np.asarray(np.lexsort([values, self.owner])[np.cumsum(self.counts) - (self.counts + 1) // 2])

    def means(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.owner, values) / self.counts)
