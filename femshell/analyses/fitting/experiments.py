"""The experiments that can be fitted: a shell is indented by a tool, emptied or filled."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femshell.analyses.buckling.linearised import Linearised
from femshell.analyses.deflation import dimple
from femshell.analyses.pressing import setup
from femshell.analyses.reporting import state_measure
from femshell.fem.meridian import touching
from femshell.fem.meridian.first_grid import first_grid
from femshell.fem.meridian.model import Model
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.events import REACHED
from femshell.paths.ramp import Ramp
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.meridian import Meridian
from femshell.shell.sphere import Sphere
from femshell.theory.inside import GivenVolume

_LEAST_LOSS = 1e-9  # A measured volume loss of zero is computed at this one, where the path has a direction.
_ROUND_RISE = 1.5  # A dimpled sphere's pressure never rises by this factor, so data that do begin with a round one.


class Solved(NamedTuple):
    """The states at some loads, and whether the shell jumps on the way."""

    states: list[Located[MeridianState]]
    jumps: bool = False


class Experiment(ABC):
    """It gives the states of one trial shell at the measured abscissae `x`: travels, or volume losses."""

    def __init__(self, case: Case, meridian: Meridian, tolerance: float) -> None:
        self.case = case
        self.tolerance = tolerance
        self.model = self._model(Model.of_case(case, meridian))

    @abstractmethod
    def _model(self, plain: Model) -> Model:
        """The case's model with this experiment's load."""

    @abstractmethod
    def loads(self, x: Array) -> Array:
        """The load parameters at which the data's abscissae are computed."""

    @abstractmethod
    def solve(self, x: Array, y: Array) -> Solved:
        """Follow the shell from rest through the ascending abscissae, at which `y` was measured."""

    def values(self, x: Array, states: list[MeridianState]) -> Array:
        """The measured quantity in each state, in the user's units."""
        return self.model.units.of("pressure") * np.array([state.pressure for state in states])

    def _ramped(self, ramp: Ramp[MeridianState], x: Array) -> Solved:
        if ramp.follow().stopped != REACHED:
            raise InputError(f"the data go up to {np.abs(x).max():g}, but before that {ramp.stopped}.")
        states = [ramp.at_load(load) for load in self.loads(x)]
        return Solved(states, len(ramp.legs) > 1)


class Indented(Experiment):
    """A shell under a tool."""

    def _model(self, plain: Model) -> Model:
        assert self.case.press is not None
        self._setup = setup.set_up(plain, self.case.press, self.tolerance)
        return self._setup.start.grid.model

    def loads(self, x: Array) -> Array:
        return np.maximum(x / self.model.length, self._setup.start.load * 1.01)

    def solve(self, x: Array, y: Array) -> Solved:
        ramp = Ramp(self._setup.locator, [self._setup.start], self.loads(x).max(), [setup.BOTTOM])
        return self._ramped(ramp, x)

    def values(self, x: Array, states: list[MeridianState]) -> Array:
        """Within the first fiftieth of a thickness the force is taken as linear, and before the touch it is 0."""
        share = np.maximum(x / self.model.length, 0.0) / self.loads(x)
        return share * self.model.units.of("force") * np.array([touching.force(state) for state in states])


class Emptied(Experiment):
    """Any shell whose volume is lowered."""

    sign = 1.0

    def _model(self, plain: Model) -> Model:
        return replace(plain, inside=GivenVolume(growth=self.sign))

    def loads(self, x: Array) -> Array:
        return np.maximum(self.sign * x, _LEAST_LOSS)

    def solve(self, x: Array, y: Array) -> Solved:
        linearised = Linearised.of(self.model, self.tolerance, Team.alone())
        # A jump is a kink of the curve, and beside it a state may not settle.
        path = replace(linearised.locator.path, has_kinks=True)
        locator = replace(linearised.locator, path=path, measure=lambda state: (state.pressure,))
        return self._ramped(Ramp(locator, [linearised.start(elastic=True)], self.loads(x).max()), x)


class Filled(Emptied):
    """Any shell whose volume is raised."""

    sign = -1.0


class Dimpled(Emptied):
    """A perfect sphere that is emptied.

    A real sphere buckles at a volume that its unknown flaws decide. So the model stays round up to the peak of the
    measured pressure, if the data have one, and is dimpled after it.
    """

    def _model(self, plain: Model) -> Model:
        sphere = self.case.sphere()
        assert sphere is not None
        self._sphere: Sphere = sphere
        return Model.of_sphere(sphere)

    def solve(self, x: Array, y: Array) -> Solved:
        branch = dimple.branch(self._sphere, -4 * math.sqrt(self._sphere.bending), self.tolerance)
        fold = dimple.fold_index(branch)
        grid = first_grid(self.model)[0]
        peak = int(y.argmin())
        has_peak = peak > 0 and y[0] - y[peak] > (1 - 1 / _ROUND_RISE) * np.abs(y).max()
        losses = self.loads(x)
        is_round = losses <= branch.states[fold].load
        if has_peak:
            is_round[: peak + 1] = True
        states = []
        for index, loss in enumerate(losses):
            if is_round[index]:
                states.append(Located(dimple.compressed(self._sphere, grid, loss), 0.0))
            elif found := branch.at_load(loss, state_measure, fold):
                states.append(found)
            else:
                raise InputError(f"the data go up to {x.max():g}, but before that the poles touch.")
        return Solved(states, jumps=bool(is_round.any() and not is_round.all()))


def experiment_type(case: Case, x: Array) -> type[Experiment]:
    if case.press:
        return Indented
    if np.median(x) < 0:
        return Filled
    return Dimpled if case.sphere() else Emptied
