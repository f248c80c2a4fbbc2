"""Choosing the rings of a mesh. Cells are short across a dimple's ridge, and short along it only at its corners."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femshell.fem.meridian.adapt import gentle
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import Field
from femshell.model.model import Model
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

MOST_CELLS = 20000  # As for a user's mesh: a run is refused before it exhausts the memory.
AZIMUTHS = 8  # A sector is sampled in this many steps of φ, for second differences along the ridge.
_FINEST = 1.0  # The cell size where the curvature varies fastest, in bending lengths, which set the ridge's width.
_GROWTH = 0.6  # Sizes grow by no more than this times the distance, so that neighbouring cells are alike.
_LARGEST_ANGLE = 0.8  # A cell spans no more than this angle of the undeformed shell, whose shape it must follow too.
_TOO_LONG = 1.2  # A new mesh costs time, so the old one is kept until a cell is this many times its wanted size.
_TOO_SHORT = 0.7  # A mesh whose mean cell has only this share of its wanted size costs more than a new one.
_ROUND_DOWN = 0.15  # A count of cells less than this above a whole number is not worth one more cell.
_LEAST_RADIUS = 3  # In bending lengths. Smaller radii count as this, or 1/r² would crowd the cells at a pole.
_SAMPLES_PER_LENGTH = 3  # Second differences across a ridge need this many samples in a bending length.
_FEWEST_SAMPLES = 60  # A thick shell is only a few bending lengths long, but its sizes need a smooth profile too.


class Sizes(NamedTuple):
    """The wanted cells at the arc lengths `s`: their length `along` the meridian and their angle `around` the axis."""

    s: Array
    along: Array
    around: Array

    def suit(self, rings: Rings) -> bool:
        """Whether a mesh is neither much coarser than wanted anywhere, nor much finer on the whole."""
        length_ratios = np.diff(np.interp(rings.s, self.s, self._bands_before()))
        angle_ratios = rings.angle / rings.counts.clip(1) / np.interp(rings.s, self.s, self.around)
        worst = max(length_ratios.max(), angle_ratios[rings.counts > 0].max())
        return bool(worst < _TOO_LONG and length_ratios.mean() > _TOO_SHORT)

    def rings(self, model: Model, wrinkles: int, whole: bool = False) -> Rings:
        """A mesh of these sizes, with a ring at each joint of the meridian."""
        bands = self._bands_before()
        s = [model.joints[0]]
        for joints in pairwise(model.joints):
            start, end = np.interp(joints, self.s, bands)
            count = max(1, int(end - start + 1 - _ROUND_DOWN))
            between = np.linspace(start, end, count, endpoint=False)[1:]
            s += [*np.interp(between, bands, self.s), joints[1]]
        counts = np.ceil(np.pi / wrinkles / np.interp(s, self.s, self.around) - _ROUND_DOWN).clip(1).astype(np.int64)
        counts[[0, -1]] = np.where(model.meridian.poles, 0, counts[[0, -1]])
        sectors = 2 * wrinkles if whole else 1
        cells = 2 * counts.sum() * sectors
        if cells > MOST_CELLS:
            raise SolverError(f"the surface would need {cells} cells, more than the limit of {MOST_CELLS}.")
        return Rings(model, np.array(s), counts, wrinkles, whole)

    def _bands_before(self) -> Array:
        """How many bands of the wanted length fit between the start of the meridian and each `s`."""
        density = (1 / self.along[1:] + 1 / self.along[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(np.diff(self.s) * density)])


def sizes(model: Model, fields: Sequence[Field], angle: float, steps: int, fineness: float) -> Sizes:
    """Sizes that resolve all `fields`, divided by `fineness`. The fields are sampled in `steps` from φ = 0 to `angle`.

    Cells are small where the bending strain varies fast. That variation is the second derivative of the director's
    change, and a cell's size is inversely proportional to its cube root.
    """
    s = _sample_points(model)
    rest = model.at(s)
    bending_length = model.bending_length(rest)
    phi = np.arange(-1, steps + 2, dtype=float) * (
        angle / steps
    )  # Second differences need one more sample on each side.
    director_changes = np.array([field(s[:, None], phi)[..., 3:6] for field in fields])
    hoop_step = np.maximum(rest.r, _LEAST_RADIUS * bending_length) * angle / steps
    meridional = _largest_on_parallel(np.gradient(np.gradient(director_changes, s, axis=1), s, axis=1))
    hoop = _largest_on_parallel(np.diff(director_changes, 2, axis=2)) / hoop_step**2
    variation = np.array([meridional, hoop]) * bending_length**2  # Indexed (direction, field, s).
    # Each field is measured against its own largest variation, and the most demanding field decides.
    relative = (variation / variation.max(axis=(0, 2), keepdims=True).clip(1e-12)).max(axis=1)
    length, width = _FINEST * bending_length * (relative + 1e-9) ** (-1 / 3)

    curvature = np.maximum(np.abs(rest.curvature), 2 / model.span)  # A straight meridian needs a few cells as well.
    along = gentle(s, np.minimum(length, _LARGEST_ANGLE / curvature), _GROWTH)
    around = np.minimum(gentle(s, width, _GROWTH) / np.maximum(rest.r, 1e-9), _LARGEST_ANGLE)
    return Sizes(s, along / fineness, around / fineness)


def _sample_points(model: Model) -> Array:
    """Arc lengths that are evenly spaced when measured in the local bending length."""
    s = np.linspace(0, model.span, 2001)
    midpoints = s[1:] - s[1] / 2
    samples = _SAMPLES_PER_LENGTH * np.diff(s) / model.bending_length(model.at(midpoints))
    samples_before = np.concatenate([[0.0], np.cumsum(samples)])
    total = samples_before[-1]
    return np.interp(np.linspace(0, total, max(int(total), _FEWEST_SAMPLES)), samples_before, s)


def _largest_on_parallel(vectors: Array) -> Array:
    """The largest norm over φ of vectors that are indexed (field, s, φ, 3)."""
    return np.asarray(np.sqrt((vectors**2).sum(axis=-1).max(axis=2)))
