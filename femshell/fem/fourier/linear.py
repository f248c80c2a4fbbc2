"""Linear buckling of the perfect shell, which gives the scale of the load, the waves to expect, and a mode's shape.

Under a load that varies around the axis, each of a few meridians is taken as if its stresses held all the way round.
That only estimates the load, and from below.
"""

from functools import partial

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.mean import MeanStiffness
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.sizing import Resolution
from femshell.fem.fourier.stability import ByHarmonic, compression, possible_harmonics
from femshell.fem.fourier.state import FourierState, Level, Scales
from femshell.fem.fourier.tangent import Tangent
from femshell.fem.meridian.model import Model
from femshell.runtime.arrays import Array, Complex
from femshell.runtime.errors import SolverError
from femshell.solvers.hermitian import HermitianBand

_TINY = 1e-7  # With gradients this small a response is linear.
_LARGE_STRAIN = 0.05  # A load counts as large at this strain, even if it buckles nothing.
_FIRST_STRAIN = 0.05  # Trial loads start at this strain, in units of t/R, which is a twelfth of the classical one.
_RISE = 3.0  # Each trial load is so many times the last, which leaves the eigenvalues of order 1.
_MERIDIANS = 8  # Bending is worst at the angle 0, and shear a quarter turn from there.
_RIVALS = 1.3  # A dent can bring forward the modes whose load is up to this many times the least.
_NEAR_CLASSICAL = 0.1  # From this share of the classical compression on, short waves along the meridian compete.
_ROUGH = 1e-4  # The accuracy of the eigenvalues.


class Linear:
    """`load` is the linear buckling load, with so many `wrinkles`, or else a large load, with `wrinkles` None."""

    def __init__(self, model: Model, resolution: Resolution) -> None:
        self.resolution = resolution
        self._growing = _Response(model, resolution)
        self._fixed = _Response(model.preloading(), resolution) if model.preloaded else None
        self.problem = self._growing.problem.round
        strain = np.abs(self._growing.strain[:3]).max() or _TINY
        self._large = _LARGE_STRAIN / strain
        self.load = min(_FIRST_STRAIN * self.problem.space.grid.rest.thickness.min() / strain, self._large)
        self.wrinkles: int | None = None
        angles = self._growing.problem.space.angles
        self._columns = np.unique(np.arange(_MERIDIANS) * angles // _MERIDIANS).tolist()
        self._worst = self._columns[0]
        while self.wrinkles is None and self.load < self._large:
            self.load = min(_RISE * self.load, self._large)
            for column in self._columns:
                self._lower_to(column)

    def spectrum(self, load: float, column: int | None = None) -> ByHarmonic:
        """Against the stiffness under the fixed loads, so that an eigenvalue is 1 − load/(its buckling load)."""
        column = self._worst if column is None else column
        loaded, unloaded = self._stiffness(load, column), self._stiffness(0.0, column)
        harmonics = possible_harmonics(self.problem, self._strain(load)[:, [column]], load)
        return ByHarmonic(partial(_pencil, loaded, unloaded), harmonics)

    def rivals(self) -> list[int]:
        """The harmonics that buckle soon after the first."""
        if self.wrinkles is None:
            return []
        spectrum = self.spectrum(_RIVALS * self.load)
        return spectrum.below(spectrum.counted())

    def has_short_waves(self, s: Array) -> Array:
        """Whether the wall near each arc length is compressed enough for the shortest buckles."""
        model, grid = self.problem.model, self.problem.space.grid
        classical = 2 * model.energies.stiffness(grid.rest.thickness)[1] / model.bending_length(grid.rest) ** 2
        share = compression(self.problem, self._strain(self.load), self.load).reshape(classical.shape) / classical
        return np.asarray(share.max(axis=1)[grid.cell(s)] > _NEAR_CLASSICAL)

    def scales(self) -> Scales:
        state = self._growing.state
        squares = np.abs(self.load * state.amplitudes) ** 2 @ state.level.shares
        return Scales(self.load, float(squares[:2].sum()), float(squares[2:].sum()))

    def mode(self, n: int) -> Complex | None:
        """A harmonic's mode, unless that buckles only at a hundred times the least load or more."""
        spectrum = self.spectrum(self.load)
        if spectrum.lowest(n, 0.0) >= 1:
            return None
        return spectrum.mode(n)[1]

    def skew_error(self) -> float:
        """The share by which the load could rise if the loads' unsymmetric stiffness counted too."""
        if self.wrinkles is None or not self.problem.is_loaded:
            return 0.0
        at_rest = np.zeros(self.problem.space.shape, complex)
        problem, u, mode = self.spectrum(self.load).among_waves(self.wrinkles, self.problem, at_rest)
        prestrain = np.tile(self._strain(self.load)[:, 0], problem.space.angles)
        tangent = Tangent(problem, u, self.load, problem.forces(u, self.load), prestrain)
        return tangent.skew_error(mode) / problem.unstressed_stiffness(u, mode)

    def _lower_to(self, column: int) -> None:
        """Lower the load to that at which one meridian buckles, if it does so before."""
        spectrum = self.spectrum(self.load, column)
        if (n := spectrum.weakest(spectrum.counted(), -_ROUGH)) is not None:
            self.load /= 1 - spectrum.eigenvalues([n], _ROUGH**2)[0]
            self.wrinkles, self._worst = n, column

    def _strain(self, load: float) -> Array:
        return load * self._growing.strain + (self._fixed.strain if self._fixed else 0.0)

    def _stiffness(self, load: float, column: int) -> MeanStiffness:
        problem, whole = self.problem, self._growing.problem
        jets, columns = problem.rest.jets[:, 0], problem.rest.columns
        wall = pointwise.tangent(
            problem.model.energies.linearised(1.0), jets, columns, load, self._strain(load)[:, column]
        )
        by_jet = None
        if whole.is_loaded:
            by_jet = whole.loading(whole.rest.jets.reshape(len(jets), -1), load).by_jet
            by_jet = by_jet.reshape(*by_jet.shape[:2], whole.space.angles, -1)[:, :, column]
        return problem.mean_stiffness(wall.averaged(), by_jet, load)


class _Response:
    """The displacement of linear theory for a unit of λ, as a `state`, and its `strain` by entry, angle and ring.

    That has the bending strain too, since it stretches a stack of plies that is not symmetric.
    """

    def __init__(self, model: Model, resolution: Resolution) -> None:
        problem = resolution.problem(model.unloaded(), None)
        if problem is None:
            raise SolverError("the shell is too long for its thickness to be solved around its axis.")
        level = Level(problem, resolution, Scales(1.0), 0.0)
        rest = FourierState.at_rest(level)
        last = np.append(rest.x[:-1], 1.0)
        x = level.tangent_at(rest.x).solve(last, last, _TINY)
        self.state = rest.with_vectors(x, x)
        size = _TINY / (np.abs(problem.space.jets(self.state.amplitudes)[:6]).max() or 1.0)
        self.strain = problem.strains(size * self.state.amplitudes) / size
        self.problem: Problem = resolution.problem(model, None) or problem


def _pencil(loaded: MeanStiffness, unloaded: MeanStiffness, n: int) -> tuple[HermitianBand, HermitianBand]:
    return loaded.at(np.array([n])), unloaded.at(np.array([n]))
