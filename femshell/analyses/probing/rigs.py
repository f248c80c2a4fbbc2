"""A shell under its held load with the probe's force as λ, on the meridian or as Fourier series."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from femshell.analyses.buckling.discretised import Discretised
from femshell.analyses.buckling.on_meridian import OnMeridian
from femshell.analyses.buckling.on_series import OnSeries
from femshell.analyses.buckling.shells import Shells
from femshell.analyses.reporting import fields_table
from femshell.fem.fourier.level import Scales
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian import adapt, ring_forces
from femshell.fem.meridian.limits import out_of_range
from femshell.fem.meridian.mesh import PRESSURE
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.model.model import Model
from femshell.paths.branch import Branch
from femshell.paths.locator import Locator
from femshell.paths.state import State
from femshell.results.record import Table
from femshell.runtime.errors import InputError
from femshell.shell import reach
from femshell.theory.inside import GivenVolume

_REMESHINGS = 4  # Each may cut a cell in four, which together resolves the spot under the sharpest probe.
_AHEAD = 0.2  # The first mesh suits the path for this distance, which is about a step.
_SHORTEST = 3e-4  # A series whose steps fail down to this length is lost, and each failure costs hundreds of products.
_FAINT = 1e-3  # A mesh moves the eigenvalue of a neutral mode by less than this.


@dataclass(eq=False)
class Rig[S: State](ABC):
    """`shell` is the case's own, without the probe. Loads are in the user's units, and all else in the model's."""

    shells: Shells
    shell: Discretised[S]
    tolerance: float
    deepest: ClassVar[float]
    """The longest travel, in thicknesses."""

    def start(self, load: float) -> tuple[Locator[S], S]:
        """How the probe's path is followed, and the state at which it touches the shell under a load."""
        case, model = self.shells.case, self.shell.model
        probed = Model.of_case(replace(case, load=case.given_probe().beside(case.load, load)), model.shape)
        if case.load.effect.volume:
            probed = replace(probed, inside=GivenVolume(growth=0.0, start=load))
        with self.shells.explaining_overload(self.shell):
            locator, state = self.shell.start()
        if load:
            state = self._loaded(locator, state, load)
        return self._touching(locator, state, probed)

    def stiffness(self, state: S) -> float:
        """The slope of the force against the travel."""
        return state.load_slope / self.travel_slope(state)

    def travel_slope(self, state: S) -> float:
        """The travel's growth along the tangent."""
        step = 1e-3  # The travel is linear in the unknowns, but for the turn of a rigid plate.
        return (self.travel(state.moved(step)) - self.travel(state)) / step

    def thickness(self, state: Any) -> float:
        """The wall's under the probe."""
        model = state.model
        place = next(each.position for each in (*model.forces, *model.patches) if not each.fixed)
        return float(model.at(np.array([place])).thickness[0])

    @abstractmethod
    def refined(self, states: Sequence[S]) -> list[S]:
        """A push's states on a finer discretisation, or none if that would be too large. The first has no force."""

    @abstractmethod
    def travel(self, state: S) -> float:
        """The displacement on which the probe's force works, counted from rest."""

    @abstractmethod
    def unstable_modes(self, state: S) -> tuple[int, int]:
        """How many there are under a dead force: of those that a held probe could stop, and of the others."""

    @abstractmethod
    def fields(self, state: S) -> Table:
        """What a result shows of a state, in the user's units."""

    @abstractmethod
    def _touching(self, locator: Locator[S], loaded: S, probed: Model) -> tuple[Locator[S], S]:
        """As `start`, from the locator and a state of the shell's own path."""

    def _loaded(self, locator: Locator[S], start: S, load: float) -> S:
        """The load is below the first point, so no stability is tested on the way."""
        end, path = load / self.shell.model.energies.load_unit, locator.path
        path = replace(path, rules=replace(path.rules, stations=[end]))
        branch = Branch(replace(locator, path=path), start, path.limits)
        for index in branch.indices():
            if branch.states[index].load >= end * (1 - 1e-9):
                return branch.states[index]
        case = self.shells.case
        typed = case.display.amount(load, case.load_unit, "g")
        raise InputError(f"probe.loads has {typed}, but before that load {branch.stopped}: give smaller ones.")


class _OnMeridian(Rig[MeridianState]):
    deepest = 100.0  # Such a dimple has long since wrinkled. Only a load of a few per cent of the classical needs more.

    def refined(self, states: Sequence[MeridianState]) -> list[MeridianState]:
        """Each state has a mesh of its own."""
        finer = [fine for state in states if (fine := state.refined())]
        return [finer[0].solved(0.0), *(state.solved() for state in finer[1:])] if len(finer) == len(states) else []

    def travel(self, state: MeridianState) -> float:
        return float(ring_forces.vectors(state)[1] @ state.x[:PRESSURE])

    def unstable_modes(self, state: MeridianState) -> tuple[int, int]:
        spectrum = state.spectrum()
        return spectrum.counts([(0, -_FAINT)])[0], len(spectrum.below(spectrum.counted(1), -_FAINT))

    def fields(self, state: MeridianState) -> Table:
        return fields_table(state)

    def _touching(
        self, locator: Locator[MeridianState], loaded: MeridianState, probed: Model
    ) -> tuple[Locator[MeridianState], MeridianState]:
        grid, old = loaded.grid, loaded.controls
        widths = np.append(grid.widths, grid.widths[-1])
        start = loaded.on_grid(adapt.graded(probed, grid.vertices, widths)).with_load(0.0).solved(0.0)
        scale = self.stiffness(start) * self.thickness(start)
        start = replace(start, controls=Controls(old.ceiling, scale, old.pressure_scale)).solved(0.0)
        for _ in range(_REMESHINGS):
            if (adapted := start.adapted(_AHEAD)) is not start:
                start = adapted.solved(0.0)
        return Locator(replace(locator.path, limits=out_of_range(probed)), self.tolerance), start


class _OnSeries(Rig[FourierState]):
    deepest = 10.0  # A deeper buckle has sharp corners, for which the series would need many more harmonics.
    shell: OnSeries

    def refined(self, states: Sequence[FourierState]) -> list[FourierState]:
        """Each state needs nearly the correction of the one before it."""
        if (first := states[0].refined()) is None:
            return []
        finer = [first.solved(0.0)]
        correction = finer[0].x - first.x
        for state in states[1:]:
            near = state.on(first)
            finer.append(near.with_vectors(near.x + correction, near.tangent).solved())
            correction = finer[-1].x - near.x
        return finer

    def travel(self, state: FourierState) -> float:
        problem = state.level.problem
        return math.tau * float(np.vdot(problem.edges.forces[1], problem.plates.displacement(state.amplitudes)).real)

    def unstable_modes(self, state: FourierState) -> tuple[int, int]:
        """The search finds a few of the lowest eigenvalues, which is enough to tell one from two.

        A round state has only the harmonic 0 in its series, so the others are tested one by one.
        """
        level = state.level
        level.lowest(level.tangent_at(state.x), level.modes)
        assert level.modes
        spectrum = state.spectrum()
        return int(np.sum(level.modes.values < -_FAINT)), len(spectrum.below(spectrum.counted(1), -_FAINT))

    def fields(self, state: FourierState) -> Table:
        return self.shell.unrolled(state)[0].to_arrays()

    def _touching(
        self, locator: Locator[FourierState], loaded: FourierState, probed: Model
    ) -> tuple[Locator[FourierState], FourierState]:
        level = self.shell.linearised.level(probed, self.tolerance)
        guess = loaded.on_level(level)
        start = guess.with_vectors(np.append(guess.x[:-1], 0.0), 0 * guess.tangent).solved(0.0)
        level.scales = Scales(self.stiffness(start) * self.thickness(start))
        # The norm has changed with those scales, and a new state measures the tangent in it.
        length = start.with_vectors(start.x, start.tangent).norm(start.tangent)
        path = replace(locator.path, steps=replace(locator.path.steps, smallest=_SHORTEST))
        return replace(locator, path=path), start.with_vectors(start.x, start.tangent / length)


def rig_of(shells: Shells) -> Rig[Any]:
    """The cheapest that can hold both the case and its probe."""
    model, tolerance = shells.model(), shells.tolerance
    if reach.choose(reach.features(shells.case, probed=True)) == "meridian":
        return _OnMeridian(shells, OnMeridian(model, tolerance, shells.team), tolerance)
    return _OnSeries(shells, OnSeries(model, tolerance, shells.team), tolerance)
