"""The axisymmetric path that wrinkled branches leave: `deflate`'s for a sphere, and `buckle`'s for a case."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, islice

import numpy as np

from femshell.analyses.buckling.analysis import Analysis, analyse
from femshell.analyses.buckling.shells import Shells
from femshell.analyses.deflation import dimple
from femshell.analyses.reporting import point_of, state_measure
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import loads
from femshell.fem.surface.problem import Physics
from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import Event
from femshell.paths.harmonics import Search
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.sphere import Sphere

FEWEST_WRINKLES = 2  # Harmonics 0 and 1 are no wrinkles.
_CASE_DEFLECTION = 1.5  # A deflection of so many thicknesses is a large change of a buckling shell.
_DIMPLE_DEFLECTION = 5.0  # A dimple is tens of thicknesses deep, so there a large change is more.
_MOST_STATES = 300  # Past a limit point a case's path may never end, so it gets only so many further states.
_MOST_LOSS = 0.9  # It also ends at this volume loss, where any shell has long touched itself.
_KINK = 0.01  # A smaller jump of the slope adds less to the energy's error than the default tolerance.


@dataclass
class BasePath:
    """Every rank has its own, since a meridian is cheap. A sphere's counts from its fold, at the index `start`."""

    search: Search[MeridianState]
    model: Model
    physics: Physics
    start: int = 0
    sphere: Sphere | None = None
    warnings: list[str] = field(default_factory=list)
    rising: list[int] = field(default_factory=list)
    """The wrinkle numbers that set in while a case's load still rises, in that order."""

    @classmethod
    def of_sphere(cls, sphere: Sphere, tolerance: float) -> "BasePath":
        branch = dimple.branch(sphere, -4 * math.sqrt(sphere.bending), tolerance)
        model = branch.states[0].grid.model
        physics = replace(loads.physics_of(model, _DIMPLE_DEFLECTION), has_dimple=True)
        return cls(Search(branch, Team.alone(), FEWEST_WRINKLES), model, physics, dimple.fold_index(branch), sphere)

    @classmethod
    def of_case(cls, case: Case, asked: Sequence[int], tolerance: float) -> "BasePath":
        team = Team.alone()
        analysis = analyse(Linearised.of(Shells(case, tolerance, team).model(), tolerance, team), team, asked=asked)
        onsets = {point.wrinkles: point.located for point in analysis.points if point.wrinkles >= FEWEST_WRINKLES}
        search = Search(_through_snap(analysis), team, FEWEST_WRINKLES, found=onsets)
        model = loads.with_wrinkling_supports(analysis.linearised.grid.model)
        physics = loads.physics_of(model, _CASE_DEFLECTION)
        return cls(search, model, physics, warnings=_remarks(analysis, model, case), rising=list(onsets))

    def critical(self) -> int | None:
        """The wrinkle number that sets in first."""
        if not self.search.found and (index := self.search.first_unstable(self.start)) is not None:
            self.search.locate_from(index, most=1)
            self.search.raise_if_lost()
        return self.search.critical

    def onset(self, wrinkles: int, limit: float | None) -> Located[MeridianState] | None:
        """Where so many wrinkles set in. A sphere's volume loss only grows, so there `limit` can rule it out."""

        def is_beyond(state: MeridianState) -> bool:
            return bool(self.sphere and limit and state.load >= limit and state.load_rate > 0)

        self.search.include([wrinkles], self.start, until=is_beyond)
        self.search.raise_if_lost()
        found = self.search.found.get(wrinkles)
        return None if found and is_beyond(found.state) else found

    def state(self, loss: float) -> Located[MeridianState] | None:
        """The axisymmetric state at a volume loss, if the path gets there."""
        branch = self.search.branch
        if not self.physics.volume_control:
            return branch.find(lambda at: at.volume_loss / loss - 1, measure=lambda at: (at.load, at.energy))
        return branch.at_load(loss, state_measure, self.start) if loss > branch.states[self.start].load else None

    def known(self) -> Sequence[MeridianState]:
        """The path as far as it has been followed."""
        return self.search.branch.states[self.start :]

    def point(self, located: Located[MeridianState], wrinkles: int = 0) -> Wrinkled:
        load = self.load(located.state.load)
        return Wrinkled(**asdict(point_of(located)), wrinkles=wrinkles, amplitude=0.0, load=load)

    def load(self, parameter: float) -> float | None:
        """The load to report beside the pressure, in the user's units."""
        return None if self.physics.volume_control else self.model.energies.load_unit * parameter

    def progress(self, onset: Wrinkled) -> float:
        """What puts onsets in their order along the path. Past a limit point, and in a sphere, that is the depth."""
        if onset.wrinkles in self.rising:
            return self.rising.index(onset.wrinkles)
        return len(self.rising) + abs(onset.depth)

    def unwrinkled(self, loss: float) -> Wrinkled | None:
        """The axisymmetric state of least energy. A sphere's may be the round one."""
        located = self.state(loss)
        dimpled = replace(self.point(located), volume_loss=loss) if located else None
        if self.sphere is None or (dimpled is None and loss > self.known()[-1].volume_loss):
            return dimpled
        pressure, energy = map(float, dimple.round_state(self.model, loss))
        values = {"pressure": pressure, "energy": energy, "depth": 2 * (1 - (1 - loss) ** (1 / 3))}
        round_shell = Wrinkled(loss, **self.model.units.restore(values), error=0.0, wrinkles=0, amplitude=0.0)
        return dimpled if dimpled and dimpled.energy < round_shell.energy else round_shell


def _through_snap(analysis: Analysis) -> Branch[MeridianState]:
    """An analysis's path as one branch, which can be followed further past its limit point."""
    first, *rising = analysis.branch.states
    snap = analysis.snap
    beyond = islice(chain(snap.states[1:], snap.beyond_end()), _MOST_STATES) if snap else ()
    unloaded = Event("the load is gone", lambda state: -state.load)
    empty = Event("the shell is empty", lambda state: abs(state.volume_loss) - _MOST_LOSS)
    branch = Branch(analysis.branch.locator, first, [unloaded, empty], chain(rising, beyond), keeps_failure=True)
    list(islice(branch.indices(), 1 + len(rising)))
    return branch


def _remarks(analysis: Analysis, model: Model, case: Case) -> list[str]:
    """What the surface `model` of an analysed shell does differently."""
    remarks = []
    if analysis.points and (first := analysis.points[0]).wrinkles < FEWEST_WRINKLES:
        kind = "a limit point" if first.kind == "limit" else f"a bifurcation with n = {first.wrinkles}"
        load = case.display.amount(model.energies.load_unit * first.load, case.load_unit)
        remarks.append(f"The first critical point is {kind}, at a load of {load}: any wrinkles come after it.")
    before, after = (model.at(model.joints[1:-1] * (1 + side)).slope for side in (-1e-12, 1e-12))
    if np.abs(after - before).max(initial=0) > _KINK:
        remarks.append(
            "The meridian has a kink, which the surface model treats approximately: "
            "energies can be off by up to about 0.5%, beyond their stated errors."
        )
    start_is_released = model.held_in_mode[0] < analysis.linearised.grid.model.held_in_mode[0]
    if start_is_released and not model.meridian.poles[0]:
        remarks.append("The edge that carries the axial load is free to warp in the wrinkled states.")
    return remarks
