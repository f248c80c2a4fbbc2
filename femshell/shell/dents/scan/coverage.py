"""How densely a scan's points cover the shell, and which of them can be trusted."""

import math

import numpy as np
from scipy.spatial import KDTree

from femshell.runtime.arrays import Array, Indices, Mask
from femshell.shell.dents.scan.pose import DEVIATIONS
from femshell.shell.dents.scan.projection import Feet, Projector

_PROBES = 5000  # The gap is measured from so many random places, which gives it to 2%.
_HOLE = 3.0  # In gaps. Among random points, only one place in 500 is further than this from all of them.
_GAP_ROUNDS = 30  # Each round may enlarge the estimate of the gap by a half.
_OUTLIER = 5.0  # In standard deviations. Gaussian noise exceeds this once in two million points.
_HARMLESS = 0.05  # In thicknesses. A point this near to its neighbours is never an outlier.
_FEWEST = 5  # A patch needs so many points for their median to outvote two outliers.
_THIN = 0.25  # A patch with less than this share of the usual count may be a hole with strays in it.


def distances(feet: Feet, s: Array, angle: Array, shell: Projector, reach: float) -> Array:
    """How far each place on the shell is from the nearest foot, or inf if that is beyond `reach`."""
    tree = KDTree(shell.points(feet.s, feet.angle), leafsize=32, balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query(shell.points(s, angle), distance_upper_bound=reach)[0])


def usual_gap(feet: Feet, shell: Projector, largest: float) -> float:
    """The median distance from a place to the nearest point, not counting holes. Above `largest` it may be inf.

    Unlike the distance between neighbours, this sees the space between the lines of a scanner.
    """
    generator = np.random.default_rng(0)
    s = (np.arange(_PROBES) + 0.5) * shell.meridian.length / _PROBES
    r = shell.meridian.at(s).r
    places = generator.choice(s, _PROBES, p=r / r.sum()), generator.uniform(0, 2 * np.pi, _PROBES)
    found = np.sort(distances(feet, *places, shell, _HOLE * largest))
    gap = found[_PROBES // 100]
    for _ in range(_GAP_ROUNDS):
        gap = np.median(found[found <= _HOLE * gap])
    return float(gap)


class Patches:
    """The points, grouped in patches of the shell that are about `size` long and wide."""

    def __init__(self, feet: Feet, shell: Projector, size: float) -> None:
        length = shell.meridian.length
        bands = math.ceil(length / size)
        girths = 2 * np.pi * shell.meridian.at((np.arange(bands) + 0.5) * length / bands).r
        columns = np.ceil(girths / size).astype(int)
        band = np.minimum((feet.s / length * bands).astype(int), bands - 1)
        column = (feet.angle / (2 * np.pi) * columns[band]).astype(int) % columns[band]
        labels = (np.cumsum(columns) - columns)[band] + column
        _, self._owner, self._counts = np.unique(labels, return_inverse=True, return_counts=True)
        self._thickness = shell.thickness
        self.areas: Array = (girths / columns * length / bands)[band] / self._counts[self._owner]
        """The area that each point stands for."""
        self.order: Indices = np.argsort(self._owner, kind="stable")
        """The points in an order that keeps neighbours together."""

    def agreeing(self, offsets: Array) -> Mask:
        """The points that agree with the others of their patch. Strays in a hole have none to agree with."""
        misfit = np.abs(offsets - self._medians(offsets))
        scatter, is_thin = self._medians(misfit), self._is_thin()
        is_stray = is_thin & ((self._counts[self._owner] < _FEWEST) | (scatter > self._limit(np.median(misfit))))
        return np.asarray((misfit <= self._limit(np.maximum(scatter, np.median(misfit)))) & ~is_stray)

    def near(self, residuals: Array) -> Mask:
        """The points that lie near a smooth surface. A patch whose points all miss it has a sharp dent, and stays."""
        misfit = np.abs(residuals)
        scatter = np.where(self._is_thin(), 0.0, self._medians(misfit))
        return np.asarray(misfit <= self._limit(np.maximum(scatter, np.median(misfit))))

    def _limit(self, median_misfit: Array | np.floating) -> Array:
        return np.asarray(np.maximum(_OUTLIER * DEVIATIONS * median_misfit, _HARMLESS * self._thickness))

    def _is_thin(self) -> Mask:
        counts = self._counts[self._owner]
        return np.asarray(counts < max(_FEWEST, _THIN * float(np.median(counts))))

    def _medians(self, values: Array) -> Array:
        """For each point, the median of the values in its patch."""
        groups = np.split(values[self.order], np.cumsum(self._counts)[:-1])
        return np.array([np.sort(group)[len(group) // 2] for group in groups])[self._owner]
