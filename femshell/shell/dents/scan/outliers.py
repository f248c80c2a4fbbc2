"""Which points of a scan are faults of the scanner. Neighbours that deviate together are shape.

A point is compared with the median of its nearest neighbours, and may miss it by more where they differ among
themselves, as they do all over a dent. This is Hampel's filter.
"""

import numpy as np
from scipy.special import bdtrc, ndtr

from femshell.runtime.arrays import Array, Indices, Mask
from femshell.shell.dents.scan.coverage import Patches, Spacing, tree
from femshell.shell.dents.scan.pose import DEVIATIONS
from femshell.shell.dents.scan.projection import Feet, Projector

_NEIGHBOURS = 12  # Their median outvotes five outliers, and they lie within two steps of a grid.
_PATCH = 0.2  # In √(Rt). Points nearer than this count as one neighbour, so that a denser scan is judged alike.
_OUTLIER = 5.0  # In standard deviations. Gaussian noise exceeds this once in two million points.
_HARMLESS = 0.05  # In thicknesses. A point this near to its neighbours is never an outlier.
_THIN = 0.15  # Points with less than this share of the usual density may be strays in a hole.
_ROUGH = 0.25  # In thicknesses. They are, if they scatter by this much.
_CHANCE = 0.01  # Dropped points are a group if lone outliers would form one in less than this share of all scans.


class Neighbours:
    """The nearest neighbours of each point. `length` is the shell's √(Rt)."""

    def __init__(self, feet: Feet, shell: Projector, spacing: Spacing, length: float) -> None:
        self._thickness = shell.thickness
        self._patches = Patches(feet, shell, _PATCH * length)
        self._voters = self._patches.medians(feet.offset)
        finder = tree(feet.at(self._voters), shell)
        distances, nearest = finder.query(finder.data, list(range(2, _NEIGHBOURS + 2)))
        # Among very few patches, the tree names a missing neighbour by their count.
        self._nearest = np.minimum(nearest, len(self._voters) - 1)
        density = self._patches.counts * _NEIGHBOURS / (np.pi * distances[:, -1] ** 2)
        self._is_thin = density * spacing.along * spacing.around < _THIN
        # Between points a step h apart, a dent that is only as curved as the shell itself is h²/2R deep.
        step = np.minimum(distances[:, 3], max(spacing.along, spacing.around))
        self._unseen = shell.thickness * np.maximum((step / length) ** 2 / 2, _HARMLESS)
        self._relief = self._votes(feet.offset)[1]

    def agreeing(self, residuals: Array) -> Mask:
        """The points that are no outliers, given how far each is from a smooth surface."""
        owner = self._patches.owner
        middle, scatter = self._votes(residuals)
        misfit = np.abs(residuals - middle[owner])
        noise = DEVIATIONS * float(np.median(misfit))
        # A smooth surface misses the tip of a sharp dent, by a part of the offsets' own scatter there.
        limit = np.maximum(_OUTLIER * np.maximum(scatter, noise), self._unseen + self._relief)
        is_stray = self._is_thin & (scatter > max(_ROUGH * self._thickness, _OUTLIER * noise))
        return np.asarray((misfit <= limit[owner]) & ~is_stray[owner])

    def _votes(self, values: Array) -> tuple[Array, Array]:
        """For each patch, the median of its neighbours' values, and their scatter as a standard deviation."""
        votes = values[self._voters][self._nearest]
        middle = np.median(votes, axis=1)
        return middle, DEVIATIONS * np.median(np.abs(votes - middle[:, None]), axis=1)


def dropped_together(feet: Feet, residuals: Array, is_kept: Mask, shell: Projector) -> Indices:
    """The dropped points that have more neighbours which deviate alike than chance would give them."""
    dropped = np.flatnonzero(~is_kept)
    finder = tree(feet, shell)
    nearest = finder.query(finder.data[dropped], _NEIGHBOURS + 1)[1][:, 1:]
    own = residuals[dropped, None]
    alike = np.sum(np.abs(residuals[nearest] - own) < np.abs(own) / 2, axis=1)
    # By chance, a neighbour deviates alike if it is an outlier too, or if its noise happens to be that large.
    noise = max(DEVIATIONS * float(np.median(np.abs(residuals))), np.finfo(float).eps * shell.thickness)
    each = np.maximum(len(dropped) / len(is_kept), ndtr(-np.abs(own[:, 0]) / 2 / noise))
    chance = len(dropped) * bdtrc(alike - 1, _NEIGHBOURS, each)
    return np.asarray(dropped[chance < _CHANCE])
