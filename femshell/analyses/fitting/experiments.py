"""The experiments that can be fitted: a shell is indented by a tool, emptied or filled."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femshell.analyses.deflation import bowl, dimple
from femshell.analyses.pressing import setup
from femshell.analyses.pressing.release import Release
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.model.model import Model
from femshell.paths.branch import Branch
from femshell.paths.events import REACHED, Event, reaching
from femshell.paths.locator import Locator
from femshell.paths.ramp import Ramp
from femshell.results.deflation import classical_loss
from femshell.runtime.arrays import Array
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.meridian import Meridian
from femshell.shell.sphere import MOST_ROUND_LOSS
from femshell.solvers.continuation import Diverged
from femshell.theory.inside import GivenVolume

_FEWEST_STATES = 8  # A spline through fewer says nothing of its own error.
_FIRST_NODE = 0.1  # In thicknesses. At less travel the contact's own give would hide that the curve is straight.
_LEAST_TRAVEL = 0.4  # In thicknesses. A shell is followed at least so far, to have some nodes beyond the first.
_ROUND_POINTS = 12  # The round sphere's curve is nearly straight, so a spline through so many is exact enough.
_PAST_FOLD = 1.5  # The round branch goes to this multiple of the peak's x, and the dimple's to that of its fold's.
_STEEPER = 1.5  # A bowl is followed until its pressure has risen by this much more than the data's does.

type Node = MeridianState | float
"""A state of the shell, or the volume loss of a round sphere."""


class Extent(NamedTuple):
    """What the data ask of the model. `reach` is the last travel or volume loss.

    After the x of a `peak` the measured value drops. `rise` is its greatest size over that on its plateau.
    """

    reach: float
    peak: float | None
    rise: float


class Followed(NamedTuple):
    """The `branches` before and after a jump, or the only one. Each has some smooth pieces, of some nodes each.

    `stopped` says why they end before the reach, if they do.
    """

    branches: list[list[list[Node]]]
    locator: Locator[MeridianState]
    stopped: str = ""


class Experiment(ABC):
    """One trial shell, whose curve has travels or volume losses as its x."""

    def __init__(self, case: Case, meridian: Meridian, tolerance: float) -> None:
        self.case, self.tolerance = case, tolerance
        self.model = self._model(Model.of_case(case, meridian))

    @abstractmethod
    def _model(self, plain: Model) -> Model:
        """The case's model with this experiment's load."""

    @abstractmethod
    def follow(self, extent: Extent) -> Followed:
        """Follow the shell from rest."""

    def point(self, node: Node) -> tuple[float, float]:
        """Its x and its measured quantity, in the user's units."""
        assert isinstance(node, MeridianState)
        return abs(node.load), self.model.units.of("pressure") * node.pressure

    def carried(self, node: Node) -> Node:
        """The node of a slightly different shell, as one of this shell. It keeps its cells, and may change its x."""
        if not isinstance(node, MeridianState):
            return node
        return node.with_model(self._model_of(node)).solved()

    def _model_of(self, state: MeridianState) -> Model:
        return self.model

    def _ramped(self, ramp: Ramp[MeridianState]) -> Followed:
        first, *later = (_states(leg.branch) for leg in ramp.follow().legs)
        count = next((number for number, leg in enumerate(ramp.legs) if leg.jump), len(later))
        branches = [[first, *later[:count]], later[count:]]
        return Followed(list(filter(None, branches)), ramp.locator, "" if ramp.stopped == REACHED else ramp.stopped)


class Indented(Experiment):
    """A shell under a tool."""

    def _model(self, plain: Model) -> Model:
        assert self.case.press is not None
        self._setup = setup.set_up(plain, self.case.press, self.tolerance)
        return self._setup.start.grid.model

    def follow(self, extent: Extent) -> Followed:
        thickness = float(self.model.ends.thickness[0])
        reach = max(extent.reach / self.model.length, _LEAST_TRAVEL * thickness)
        start = self._setup.solved()
        ramp = Ramp(start.locator, [start.start], reach, [setup.BOTTOM])
        followed = self._ramped(ramp)
        pieces = [piece for branch in followed.branches for piece in branch]
        pieces[0][:] = [
            0.0,
            *(node for node in pieces[0] if self.point(node)[0] > _FIRST_NODE * thickness * self.model.length),
        ]
        if start.ripples_until:
            return followed._replace(branches=[pieces])
        # The data decide where the shell dimples, so the dimple is needed at less travel than the model's jump.
        if extent.peak and start.lies_flat and (release := Release.after(start, ramp)):
            back = _states(release.follow().legs[0].branch)[::-1]
            return followed._replace(branches=[followed.branches[0], [back, *pieces[-1:] * (len(pieces) > 1)]])
        return followed

    def point(self, node: Node) -> tuple[float, float]:
        if not isinstance(node, MeridianState):
            return 0.0, 0.0
        travel, force = setup.travel_and_force(node)
        return self.model.length * travel, self.model.units.of("force") * force

    def _model_of(self, state: MeridianState) -> Model:
        """A state on the way back keeps its tool's direction."""
        own, other = self.model.energies.tool, state.grid.model.energies.tool
        assert own is not None
        assert other is not None
        tool = own._replace(start=other.start, rate=other.rate)
        return replace(self.model, energies=replace(self.model.energies, tool=tool))


class Emptied(Experiment):
    """Any shell whose volume is lowered."""

    sign = 1.0

    def _model(self, plain: Model) -> Model:
        return replace(plain, inside=GivenVolume(growth=self.sign))

    def follow(self, extent: Extent) -> Followed:
        linearised = Linearised.of(self.model, self.tolerance, Team.alone())
        # A jump is a kink of the curve, and beside it a state may not settle.
        locator = replace(linearised.locator, path=replace(linearised.locator.path, has_kinks=True))
        return self._ramped(Ramp(locator, [linearised.start(elastic=True)], extent.reach))


class Filled(Emptied):
    """Any shell whose volume is raised. Its x is the volume gained."""

    sign = -1.0


class Dimpled(Emptied):
    """A perfect sphere that is emptied: it is round, then has a dimple, and at last lies in itself as a bowl.

    A real sphere buckles at a volume that its unknown flaws decide, so both branches cover all that they can.
    """

    def _model(self, plain: Model) -> Model:
        sphere = self.case.sphere()
        assert sphere is not None
        self._sphere = sphere
        return Model.of_sphere(sphere)

    def follow(self, extent: Extent) -> Followed:
        branch = dimple.branch(self._sphere, -4 * math.sqrt(self._sphere.bending), self.tolerance, [bowl.TOUCH])
        fold = dimple.fold_index(branch)
        reach = max(extent.reach, _PAST_FOLD * branch.states[fold].load)
        last = next((index for index in branch.indices(fold) if branch.states[index].load >= reach), None)
        del branch.states[len(branch.states) if last is None else last + 1 :]
        pieces, stopped = [_states(branch, fold)], branch.stopped if last is None else ""
        locator = branch.locator
        if stopped == bowl.TOUCH.name:
            steepest = _STEEPER * max(extent.rise, 1.0) * branch.states[-1].pressure
            steep = Event("the faces lie against each other", lambda state: state.pressure / steepest - 1)
            in_bowl = bowl.branch(locator, branch.states[-1], reaching(reach))
            in_bowl.end_at(steep)
            in_bowl.last()
            pieces.append(_states(in_bowl))
            locator, stopped = in_bowl.locator, "" if in_bowl.stopped in (REACHED, steep.name) else in_bowl.stopped
        last_round = _PAST_FOLD * (extent.peak or classical_loss(self._sphere))
        losses: list[Node] = list(np.linspace(0, min(last_round, MOST_ROUND_LOSS), _ROUND_POINTS))
        return Followed([[losses], pieces], locator, stopped)

    def point(self, node: Node) -> tuple[float, float]:
        if isinstance(node, MeridianState):
            return super().point(node)
        return node, self.model.units.of("pressure") * float(dimple.round_state(self.model, node)[0])

    def _model_of(self, state: MeridianState) -> Model:
        return replace(self.model, self_contact=state.grid.model.self_contact)


def experiment_type(case: Case, x: Array) -> type[Experiment]:
    if case.press:
        return Indented
    if np.median(x) < 0:
        return Filled
    return Dimpled if case.sphere() else Emptied


def _states(branch: Branch[MeridianState], first: int = 0) -> list[Node]:
    """Those from an index on, with enough for a spline."""
    states: Sequence[MeridianState] = branch.states
    with suppress(Diverged):
        while 1 < len(states) - first < _FEWEST_STATES:
            gaps = np.diff([state.load for state in states[first:]])
            branch.split(first + 1 + int(gaps.argmax()))
    return list(states[first:])
