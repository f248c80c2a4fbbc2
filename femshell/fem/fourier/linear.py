"""The linear response of Fourier series to any load, and their stability under its stresses."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.fields import Waves
from femshell.fem.fourier.level import Level, Scales
from femshell.fem.fourier.mean import MeanStiffness
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.sizing import CONVERGENCE, Resolution
from femshell.fem.fourier.stability import ByHarmonic, compression, possible_harmonics
from femshell.fem.fourier.state import FourierState
from femshell.fem.fourier.tangent import Accuracy, Modes, Tangent
from femshell.model.model import Model
from femshell.paths import linear
from femshell.paths.linear import TINY, UNSTRESSED
from femshell.paths.spectrum import Spectrum
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

_MERIDIANS = 8  # Bending is worst at the angle 0, and shear a quarter turn from there.
_NEAR_CLASSICAL = 0.1  # From this share of the classical compression on, short waves along the meridian compete.
_SEPARATED = 0.9  # Eigenvalues pile up at 1, and a mode stands clear of the others only below this.
_FARTHER = (1.0, 1e1, 1e2, 1e3, 1e4, 1e5)  # So these multiples of the load are tried, for a mode that buckles late.
_STRIDE = 1.4  # A trial load rises by at most this factor. Far above the buckling load the mean stiffness is no guide.
_MOST_TRIALS = 30  # Each doubles the correct digits once the load is near, so only a load far off takes more than five.


class Linear(linear.Linear):
    """The harmonics one by one. That is exact for a round load.

    Under any other, each of a few meridians is taken as if its stresses held all the way round. This estimates the
    load, and tells which waves the series must hold.
    """

    convergence = CONVERGENCE
    is_proportional = True

    def __init__(self, model: Model, resolution: Resolution) -> None:
        self.model, self.resolution = model, resolution
        self._growing = _Response(model, resolution)
        self._fixed = _Response(model.preloading(), resolution) if model.preloaded else None
        self.problem = self._growing.problem
        self._columns = np.unique(np.arange(_MERIDIANS) * self.problem.space.angles // _MERIDIANS).tolist()

    @property
    def thinnest(self) -> float:
        return float(self.problem.space.grid.rest.thickness.min())

    def spectrum(self, load: float, among: list[int] | None = None) -> "_WorstMeridian":
        """Against the stiffness under the fixed loads."""
        harmonics = among or possible_harmonics(self.problem, self._strain(load)[:, self._columns], load)
        pairs = zip(map(partial(self._stiffness, load), self._columns), self._unloaded, strict=True)
        return _WorstMeridian([ByHarmonic(*pair, harmonics) for pair in pairs])

    def load_at_strain(self, strain: float) -> float:
        largest = max(np.abs(self._growing.strain[:3]).max(), self._growing.natural_rate)
        return float(strain / largest) if largest > UNSTRESSED * self._growing.gradient else math.inf

    def load_at_deflection(self, thicknesses: float) -> float:
        motion = np.abs(self._growing.state.amplitudes[:, self.problem.space.dofs[:3]]).sum(axis=0).max()
        return float(thicknesses * self.problem.space.grid.rest.thickness.max() / motion) if motion else math.inf

    def refined(self) -> "Linear | None":
        finer = self.resolution.finer()
        return type(self)(self.model, finer) if finer.fits(self.model) else None

    def buckled_already(self) -> bool:
        return bool(self._fixed and (spectrum := self.spectrum(0.0)).below(spectrum.counted()))

    def mode(self, n: int, load: float) -> Waves | None:
        """A harmonic's mode, sought from a load on. There is none if no load would buckle it."""
        for factor in _FARTHER:
            worst = min(self.spectrum(factor * load, [n]).meridians, key=lambda spectrum: spectrum.lowest(n, 0.0))
            if worst.lowest(n, 0.0) < _SEPARATED:
                return Waves(self.problem.space, worst.mode(n)[None], np.array([n]))
        return None

    def skew_error(self, n: int, load: float) -> float:
        """The share by which a buckling load could rise if the loads' unsymmetric stiffness counted too."""
        if not self.problem.is_loaded:
            return 0.0
        (spectrum,) = self.spectrum(load, [n]).meridians
        problem, u, mode = spectrum.among_waves(n, self.problem, 0 * self._growing.state.amplitudes)
        tangent = Tangent.prestressed(problem, load, np.tile(self._strain(load)[:, 0], problem.space.angles))
        return tangent.skew_error(mode) / problem.unstressed_stiffness(u, load, mode)

    def has_short_waves(self, load: float) -> Array:
        """Whether the wall at each of the resolution's points is compressed enough for the shortest buckles."""
        model, grid = self.model, self.problem.space.grid
        classical = 2 * model.energies.stiffness(grid.rest.thickness)[1] / model.bending_length(grid.rest) ** 2
        share = compression(self.problem, self._strain(load), load).reshape(classical.shape) / classical
        return np.asarray(share.max(axis=1)[grid.cell(self.resolution.s)] > _NEAR_CLASSICAL)

    def scales(self, load: float) -> Scales:
        state = self._growing.state
        squares = np.abs(load * state.amplitudes) ** 2 @ state.level.shares
        return Scales(load, float(squares[:2].sum()), float(squares[2:].sum()))

    def _strain(self, load: float) -> Array:
        return load * self._growing.strain + (self._fixed.strain if self._fixed else 0.0)

    @cached_property
    def _unloaded(self) -> list[MeanStiffness]:
        if not self._fixed:
            return [self._stiffness(0.0, 0)] * len(self._columns)
        return [self._stiffness(0.0, column) for column in self._columns]

    def _stiffness(self, load: float, column: int) -> MeanStiffness:
        whole, problem = self.problem, self.problem.round
        jets, energies = problem.rest.jets[:, 0], self.model.energies.linearised(1.0)
        space, strain = problem.space, self._strain(load)[:, column]
        wall, loads = pointwise.tangent(space, energies, jets, problem.rest.columns, load, strain), None
        if whole.is_loaded:
            angle = whole.space.around()[[column]] if whole.space.angles > 1 else None
            loads = pointwise.split(space, problem.loading(jets, load, angle).by_jet)
        return problem.mean_stiffness(wall, loads, load)


class Coupled(Linear):
    """All harmonics at once, as a load that varies around the axis needs. `modes` are those of the last load."""

    modes: Modes | None = None
    tolerance = 0.0

    def refined(self) -> "Coupled | None":
        finer = super().refined()
        assert finer is None or isinstance(finer, Coupled)
        if finer and self.modes:
            space, edges = finer.problem.space, finer.problem.edges
            shapes = [edges.projected(self.problem.space.transferred(u, space)) for u in self.modes.shapes]
            finer.modes, finer.tolerance = self.modes._replace(shapes=np.array(shapes)), self.tolerance
        return finer

    def load(self, n: int, near: float, spectrum: Spectrum | None = None) -> float:
        """The least buckling load of any mode. Each trial is the load that would buckle the last one's softest mode."""
        unloaded, load, is_wary = self._tangent(0.0), near, self.modes is None
        for _ in range(_MOST_TRIALS):
            progress.working("Finding the linear buckling load")
            self.modes = self._tangent(load).softest(self.modes, self.tolerance / 4, is_wary)
            mode = self.modes.shapes[0]
            eigenvalue = float(self.modes.values[0] / np.vdot(mode, unloaded.times(mode, skew=0.0)).real)
            load /= max(1 - eigenvalue, 1 / _STRIDE)
            if abs(eigenvalue) < self.tolerance:
                return load
        raise SolverError("the linear buckling load did not settle.")

    def skew_error(self, n: int, load: float) -> float:
        assert self.modes
        mode = self.modes.shapes[0]
        if not self.problem.is_loaded:
            return 0.0
        return self._tangent(load).skew_error(mode) / self.problem.unstressed_stiffness(0 * mode, load, mode)

    def _tangent(self, load: float) -> Tangent:
        reactions = self._growing.reactions
        if reactions is not None:
            reactions = load * reactions + (self._fixed.reactions if self._fixed else 0.0)
        return Tangent.prestressed(self.problem, load, self._strain(load).reshape(pointwise.STRAINS, -1), reactions)


class _WorstMeridian(Spectrum):
    def __init__(self, meridians: list[ByHarmonic]) -> None:
        self.meridians, self.harmonics = meridians, meridians[0].harmonics

    def counts(self, tests: Sequence[tuple[int, float]]) -> list[int]:
        progress.working("Finding the linear buckling load")
        return [int(any(each.counts([test])[0] for each in self.meridians)) for test in tests]


class _Response:
    """The displacement of linear theory for a unit of λ, as a `state`, and its `strain` by entry, angle and ring.

    That has the bending strain too, since it stretches a stack of plies that is not symmetric.
    """

    def __init__(self, model: Model, resolution: Resolution) -> None:
        problem = resolution.problem(model.unloaded())
        level = Level(problem, resolution, Scales(1.0), 0.0)
        rest = FourierState.at_rest(level)
        last = np.append(rest.x[:-1], 1.0)
        x = level.tangent_at(rest.x).solve(last, last, Accuracy(TINY))
        level.forget()
        self.state = rest.with_vectors(x, x)
        self.natural_rate = model.energies.natural_rate(float(problem.space.grid.rest.thickness.max()))
        self.gradient = max(np.abs(problem.space.jets(self.state.amplitudes)[:6]).max(), self.natural_rate) or 1.0
        size = TINY / self.gradient
        self.strain = problem.strains(size * self.state.amplitudes) / size
        self.reactions = problem.forces(size * self.state.amplitudes, size).total / size if problem.plates else None
        self.problem: Problem = resolution.problem(model)
