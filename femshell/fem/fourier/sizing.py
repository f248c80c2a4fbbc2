"""Choosing the cells and the harmonics, and refining both."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.symmetry import ROUND, Symmetry
from femshell.fem.meridian import adapt
from femshell.fem.meridian.first_grid import first_grid, sample_points
from femshell.fem.meridian.grid import GAUSS, SLOPES_AT_GAUSS, VALUES_AT_GAUSS
from femshell.model.model import Model
from femshell.paths.accuracy import Convergence
from femshell.runtime.arrays import Array, Complex
from femshell.runtime.errors import InputError
from femshell.shell.dents.dent import Dent, Sum
from femshell.shell.dents.imperfect import Imperfect
from femshell.shell.reach import CELLS_PER_WAVE, MOST_POINTS

CONVERGENCE = Convergence(most_refinements=5, best_gain=10, may_fail=True)
_HALF_WAVE = 2.6  # In bending lengths. The shortest buckles have half-waves of π of them.
_AT_EDGE = 1.6  # In bending lengths, the width of a cell beside a joint or an edge, where the wall bends most.
_HARMONICS_PER_WRINKLE = 2.2  # A buckle stretches the wall at twice its own wave number.
_FEWEST_HARMONICS = 4  # So many more keep the longest waves from being cut short.
_FINER = 1.35  # A refinement has this many times the cells and the harmonics. It cuts the error about tenfold.
_TAIL = 0.2  # The tail of a series is this share of its harmonics, or the quartic term of each cell.
_MOST_IN_TAIL = 4e-3  # With this share of the bending energy there, a load is off by about a per cent.
_FIBRES = 4  # With so many in each half of a plastic wall, its moment is off by less than a per cent.
_MOST_FIBRES = 12  # And with so many by less than a thousandth.
_AT_HINGE = 0.4  # In bending lengths, the width of a mechanism's cell beside a joint or an edge.
_MECHANISM_HARMONICS = 8  # A mechanism is rigid in places, which takes so many more harmonics than its load has.
PENALTY = 20.0  # Its error is at most 0.3 t/R over this. A much stiffer one would slow Newton's method.


class Resolution(NamedTuple):
    """Cells no wider than `widths` at the arc lengths `s`, the `highest` harmonic, and the shear's penalty.

    A plastic wall has so many `fibres` in each half.
    """

    s: Array
    widths: Array
    highest: int
    penalty: float
    symmetry: Symmetry = ROUND
    fibres: int = _FIBRES

    @classmethod
    def of_geometry(cls, model: Model, edge_width: float = _AT_EDGE) -> "Resolution":
        """For the response to the loads."""
        s = sample_points(model)
        at_edge = np.abs(s[:, None] - model.joints).min(axis=1) < 1e-6 * model.span
        for end, is_pole in zip((0, -1), model.meridian.poles, strict=True):
            at_edge &= ~(is_pole & (np.abs(s + end * model.main) < 1e-6 * model.span))
        for_edges = np.where(at_edge, edge_width * model.bending_length(model.at(s)), np.inf)
        # All loads but the patches are series of cosines, so they have a mirror plane at the angle 0.
        highest, symmetry = max(model.load_harmonics, default=0), Symmetry(math.gcd(*model.load_harmonics) or 1)
        resolution = cls(s, np.minimum(first_grid(model)[1](s), for_edges), highest, PENALTY, symmetry)
        return resolution._with_symmetry_of(model.footprints, model)

    @classmethod
    def for_any_buckle(cls, model: Model, dent: Dent) -> "Resolution":
        """Where no linear theory tells what to expect. A cylinder's classical modes have the most wrinkles."""
        geometry = cls.of_geometry(model)
        rest = model.at(geometry.s)
        wrinkles = math.ceil((rest.r / model.bending_length(rest)).max() / 2)
        return geometry.for_buckles(model, np.ones(len(geometry.s), bool), wrinkles, dent)

    @classmethod
    def for_mechanism(cls, model: Model) -> "Resolution":
        geometry = cls.of_geometry(model, _AT_HINGE)
        if not geometry.highest:
            return geometry
        found = geometry.for_buckles(model, np.zeros(len(geometry.s), bool), 0, Sum(()))
        return found._replace(highest=found.highest + _MECHANISM_HARMONICS)

    def for_buckles(self, model: Model, short_waves: Array, wrinkles: int, dent: Dent) -> "Resolution":
        """For a `dent`, and for modes of up to so many `wrinkles`, which have `short_waves` where that is true."""
        dent = Sum((dent, model.footprints))
        for_waves = np.where(short_waves, _HALF_WAVE * model.bending_length(model.at(self.s)), np.inf)
        lengths = dent.wavelength(np.minimum(self.s, model.main) * model.length) / model.length
        widths = np.min(
            [self.widths, for_waves, np.where(self.s <= model.main, lengths / CELLS_PER_WAVE, np.inf)], axis=0
        )
        if not (self.highest or dent.harmonics):
            return self._replace(widths=widths)
        highest = max(self.highest, dent.harmonics, math.ceil(_HARMONICS_PER_WRINKLE * wrinkles) + _FEWEST_HARMONICS)
        return self._replace(widths=widths, highest=highest)._with_symmetry_of(dent, model)

    def _with_symmetry_of(self, dent: Dent, model: Model) -> "Resolution":
        """Whatever the other loads, a symmetry of the whole case is one of its dents and its footprints."""
        if not dent.harmonics:
            return self
        grid = self.space(model).grid
        places = grid.points(GAUSS)[: grid.main_cells].ravel() * model.length
        return self._replace(symmetry=Symmetry.of(partial(dent.offset, places), dent.harmonics))

    def finer(self) -> "Resolution":
        """The penalty and the fibres grow too, so that the change of a result covers all its errors."""
        factor = _FINER if self.highest else 2.0
        highest, fibres = math.ceil(factor * self.highest), min(math.ceil(factor * self.fibres), _MOST_FIBRES)
        penalty = factor**2 * self.penalty
        return self._replace(widths=self.widths / factor, highest=highest, penalty=penalty, fibres=fibres)

    def space(self, model: Model) -> Space:
        grid = adapt.graded(model, self.s, self.widths, rounds_up=False)
        return Space(grid, self.highest + 1, symmetry=self.symmetry)

    def points(self, model: Model) -> int:
        space = self.space(model)
        return space.angles * space.grid.cells * len(GAUSS)

    def fits(self, model: Model) -> bool:
        return self.points(model) <= MOST_POINTS

    def problem(self, model: Model, dent: Imperfect | None = None) -> Problem:
        if not self.fits(model):
            fault = (
                f"the shell is too large for its thickness and its waves, which would need over {MOST_POINTS} points"
            )
            raise InputError(f"{fault}: widen the narrowest dent, or shorten the shell.")
        return Problem(self.space(model), dent, self.penalty, self.fibres)


def grown(resolution: Resolution, space: Space, u: Complex) -> Resolution | None:
    """More harmonics or cells for a displacement whose bending reaches the ends of its series, or else None."""
    grid, n = space.grid, space.harmonics
    radial, _, axial, rotation = (u[:, space.dofs]).swapaxes(0, 1)
    normal = (axial @ VALUES_AT_GAUSS) * np.cos(grid.rest.slope) - (radial @ VALUES_AT_GAUSS) * np.sin(grid.rest.slope)
    hoop = np.maximum(n**2 - 1, 0)[:, None, None] * normal / grid.rest.r**2
    meridional = rotation @ SLOPES_AT_GAUSS * 2 / grid.widths[:, None]
    areas = space.areas.reshape(grid.rest.r.shape)
    by_harmonic = ((np.abs(hoop) ** 2 + np.abs(meridional) ** 2) * areas).sum(axis=(1, 2))
    # The slope of the fourth Legendre polynomial has the mean square 10, on a cell of width 2.
    by_cell = 40 * (np.abs(rotation @ space.quartic) ** 2).sum(axis=0) * areas.sum(axis=1) / grid.widths**2
    tails = by_harmonic[n > (1 - _TAIL) * n[-1]].sum() / by_harmonic.sum(), by_cell / by_harmonic.sum()

    lacks_harmonics, lacks_cells = tails[0] > _MOST_IN_TAIL, tails[1].sum() > _MOST_IN_TAIL
    if not (lacks_harmonics or lacks_cells):
        return None
    highest = math.ceil(_FINER * resolution.highest) if lacks_harmonics else resolution.highest
    if not lacks_cells:
        return resolution._replace(highest=highest)
    cell = grid.cell(resolution.s)
    is_coarse = tails[1] > _MOST_IN_TAIL / (4 * grid.cells)
    widths = np.where(is_coarse[cell], np.minimum(resolution.widths, grid.widths[cell]) / _FINER, resolution.widths)
    return resolution._replace(widths=widths, highest=highest)
