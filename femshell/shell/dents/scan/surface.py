"""The smoothest surface that keeps a scan's dents: it is refined for as long as the points show a sharper shape."""

import math
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array, Mask
from femshell.shell.dents.scan.coverage import Patches, Spacing, tree
from femshell.shell.dents.scan.outliers import Neighbours, dropped_together
from femshell.shell.dents.scan.pose import DEVIATIONS
from femshell.shell.dents.scan.projection import Feet, Projector
from femshell.shell.dents.scan.scan import Cause, Spot
from femshell.shell.dents.scan.splines import CELLS_PER_WAVE, Smoother

MOST_SPLINES = 40_000  # One fit of this many takes about five seconds and 400 MB.
_MOST_UNASKED = 16_000  # A sharp dent gets no more, since the solver then takes minutes and gigabytes.
_MOST_CELLS = 1500  # In one direction, whose splines are tabulated densely.
USUAL = 2.0  # In √(Rt). The axisymmetric buckling wave of a cylinder or a sphere is 3.5 long.
_FINEST = 0.7  # In √(Rt). These waves draw a dimple that is 0.45 wide.
_FINER = math.sqrt(2)  # Each refinement doubles the number of splines.
_FEWEST_STEPS = 2.0  # Points cannot tell a wave of fewer steps from a longer one.
_SURE_STEPS = 4.0  # With a wave of this many steps there are points to spare, whose residuals show what it misses.
_MISSED = 0.03  # A surface may miss a tip by this share of the deepest dent. That changes the load by about 1%.
_DEPTHS = (0.2, 1.0)  # In thicknesses. For that, a shallower or a deeper dent counts as this deep.
_PATCHES = ((4, 1), (8, 3))  # How many span a wave, and the fewest points in each. Only a dense scan fills the smaller.
_HIGHEST_SEAM = 1.0  # In thicknesses. So narrow a shape that is higher is more likely a cable or a reflection.
_BY_CHANCE = 4.5  # In standard errors. Noise exceeds this in one patch of 150 000.
_FILLED_GAPS = 3.5  # A place is filled in if the nearest point is this many usual gaps away.
_FILLED_WAVES = 1 / 6  # It must also be this many shortest waves away, since the splines bridge less by themselves.


class Surface(NamedTuple):
    smoother: Smoother
    coefficients: Array
    gaps: Mask  # The smoother's nodes that were filled in.
    is_kept: Mask
    residuals: Array

    @property
    def noise(self) -> float:
        return DEVIATIONS * float(np.median(np.abs(self.residuals[self.is_kept])))


class Smoothed(NamedTuple):
    surface: Surface
    cause: Cause
    noise: float  # The points' scatter about the last surface that had points to spare.
    missed: Spot | None  # Where that surface misses the points' shape most, if it does.


class Fitter:
    """Fits surfaces to the points of a scan. `length` is the shell's √(Rt)."""

    def __init__(self, feet: Feet, shell: Projector, length: float) -> None:
        self.feet, self.shell, self.length = feet, shell, length
        self.spacing = Spacing.of(feet, shell)
        self._steps = np.array([self.spacing.along, self.spacing.around])
        self._neighbours = Neighbours(feet, shell, self.spacing, length)

    def smoothed(self, typed_wave: float | None) -> Smoothed:
        """Each surface goes through the points that agree with their neighbours about the one before."""
        wanted = max(typed_wave or USUAL * self.length, self._shortest(MOST_SPLINES))
        cause: Cause = "size" if wanted == self._shortest(MOST_SPLINES) else "typed" if typed_wave else "default"
        finest = wanted if typed_wave else min(wanted, max(_FINEST * self.length, self._shortest(_MOST_UNASKED)))
        sure = _SURE_STEPS * self._steps
        waves = np.maximum(wanted, sure)
        surface = self._fitted(waves, self._fitted(waves, self.feet.offset).residuals)
        missed = self._missed(surface)
        while missed and np.any((finer := np.maximum(waves / _FINER, np.maximum(finest, sure))) < waves):
            waves, surface = finer, self._fitted(finer, surface.residuals)
            missed, cause = self._missed(surface), "sharp" if finer.min() < wanted else cause
        noise = surface.noise
        # Where the points are too sparse for what is wanted, the last surface keeps all that they can tell.
        last = np.maximum(max(waves.min() / 2, finest) if missed else wanted, _FEWEST_STEPS * self._steps)
        if np.any(last < waves):
            surface = self._through(np.minimum(last, waves), surface.is_kept)
        return Smoothed(surface, "sparse" if _FEWEST_STEPS * self._steps.max() > wanted else cause, noise, missed)

    def _shortest(self, splines: int) -> float:
        """The shortest wave that this many splines can draw."""
        spans = CELLS_PER_WAVE * np.array([self.shell.meridian.length, 2 * np.pi * self.shell.radius])
        return max(math.sqrt(spans.prod() / splines), float(spans.max()) / _MOST_CELLS)

    def _fitted(self, waves: Array, residuals: Array) -> Surface:
        is_kept = self._neighbours.agreeing(residuals)
        # The points of a seam or a crease are outvoted by those beside it, yet they deviate together.
        together = dropped_together(self.feet, residuals, is_kept, self.shell)
        is_kept[together] = np.abs(residuals[together]) <= _HIGHEST_SEAM * self.shell.thickness
        return self._through(waves, is_kept)

    def _through(self, waves: Array, is_kept: Mask) -> Surface:
        shell, kept = self.shell, self.feet.at(is_kept)
        smoother = Smoother(shell, waves[0], waves[1], is_sparse=waves[1] < _SURE_STEPS * self.spacing.around)
        patches = Patches(kept, shell, waves.max())
        # A lone point stands for no more than a spline's cell, or a step of a sparse grid.
        areas = np.minimum(patches.areas, max(waves.prod() / CELLS_PER_WAVE**2, self._steps.prod()))
        s, angle = (grid.ravel() for grid in np.meshgrid(smoother.along.nodes, smoother.around.nodes, indexing="ij"))
        reach = max(_FILLED_GAPS * self.spacing.gap, _FILLED_WAVES * waves.min())
        distances = tree(kept, shell).query(shell.points(s, angle), distance_upper_bound=reach)[0]
        gaps = np.isinf(distances).reshape(smoother.areas.shape)
        order = np.argsort(patches.owner, kind="stable")  # Neighbours are assembled faster together.
        coefficients = smoother.fitted(kept.at(order), areas[order], gaps)
        return Surface(smoother, coefficients, gaps, is_kept, self.feet.offset - smoother.at(coefficients, self.feet))

    def _missed(self, surface: Surface) -> Spot | None:
        """Noise averages out over a small patch, and the tip of a dent does not."""
        kept, residuals = self.feet.at(surface.is_kept), surface.residuals[surface.is_kept]
        deepest = np.abs(kept.offset - residuals).max() / self.shell.thickness
        allowed = _MISSED * np.clip(deepest, *_DEPTHS) * self.shell.thickness
        for per_wave, fewest in _PATCHES:
            patches = Patches(kept, self.shell, min(surface.smoother.waves) / per_wave)
            means = np.where(patches.counts >= fewest, patches.means(residuals), 0.0)
            excess = np.abs(means) / np.maximum(_BY_CHANCE * surface.noise / np.sqrt(patches.counts), allowed)
            if excess.max() > 1:
                worst = patches.medians(residuals)[excess.argmax()]
                return Spot(float(kept.s[worst]), float(kept.angle[worst]), float(means[excess.argmax()]))
        return None
