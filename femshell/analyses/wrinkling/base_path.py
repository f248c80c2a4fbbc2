"""The axisymmetric path that wrinkled branches leave: that of `deflate`, of `buckle` or of `press`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from femshell.analyses.buckling.analysis import Analysis, analyse
from femshell.analyses.buckling.shells import Shells
from femshell.analyses.deflation import bowl, dimple
from femshell.analyses.pressing.setup import BOTTOM, set_up
from femshell.analyses.reporting import point_of, state_measure
from femshell.analyses.wrinkling import one_dimple
from femshell.analyses.wrinkling.report import Report
from femshell.fem.meridian import touching
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import loads, starts
from femshell.fem.surface.closeness import least_gap
from femshell.fem.surface.physics import Physics
from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import REACHED, Event
from femshell.paths.harmonics import Search
from femshell.paths.ramp import Ramp
from femshell.results.point import outline
from femshell.results.ranking import Rival
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import press
from femshell.shell.case import Case
from femshell.shell.display import Display
from femshell.shell.sphere import Sphere

EMPTY = "the cavity is gone"
TOUCHES = "the shell touches itself"
FEWEST_WRINKLES = 2  # Harmonics 0 and 1 are no wrinkles.
_CASE_DEFLECTION = 1.5  # A deflection of so many thicknesses is a large change of a buckling shell.
_DIMPLE_DEFLECTION = 5.0  # A dimple is tens of thicknesses deep, so there a large change is more.
_MOST_STATES = 300  # Past a limit point a case's path may never end, so it gets only so many further states.
_MOST_LOSS = 0.9  # It also ends at this volume loss, where any shell has long touched itself.
_NEAR_TOUCH = 0.5  # A dimple that is less deep than this share of the shell is nowhere near the opposite wall.
_KINK = 0.01  # A smaller jump of the slope adds less to the energy's error than the default tolerance.
_USUAL_TRAVEL = 40.0  # In thicknesses. A poked dome has become a triangle by half of this.
_MOST_TRAVEL = 0.6  # But by default a tool stops at this share of the shell's height.


@dataclass
class BasePath:
    """Every rank has its own, since a meridian is cheap. A sphere's counts from its fold, at the index `start`.

    It has one of the `searches` for each leg. A new leg begins after a jump, or where the faces touch.
    """

    searches: list[Search[MeridianState]]
    model: Model
    physics: Physics
    start: int = 0
    sphere: Sphere | None = None
    warnings: list[str] = field(default_factory=list)
    rising: list[int] = field(default_factory=list)
    """The wrinkle numbers that set in while a case's load still rises, in that order."""
    display: Display = field(default_factory=Display)

    @classmethod
    def of_sphere(cls, sphere: Sphere, tolerance: float, contact: bool = False) -> "BasePath":
        branch = dimple.branch(sphere, -4 * math.sqrt(sphere.bending), tolerance, [bowl.TOUCH] if contact else [])
        model = branch.states[0].grid.model
        physics = replace(loads.physics_of(model, _DIMPLE_DEFLECTION, self_contact=contact), has_dimple=True)
        return cls([_search(branch)], model, physics, dimple.fold_index(branch), sphere)

    @classmethod
    def of_case(
        cls, case: Case, asked: Sequence[int], tolerance: float, by_depth: bool = False, contact: bool = False
    ) -> "BasePath":
        team = Team.alone()
        analysis = analyse(Linearised.of(Shells(case, tolerance, team).model(), tolerance, team), team, asked=asked)
        onsets = {point.wrinkles: point.located for point in analysis.points if point.wrinkles >= FEWEST_WRINKLES}
        model = loads.with_wrinkling_supports(analysis.linearised.grid.model)
        rising, snap, ends = analysis.branch, analysis.snap, _ends(model)
        if one_dimple.has_equal_halves(analysis):
            fold = one_dimple.at_fold(analysis.points[0].located.state)
            branches = [
                _joined(rising, (), ends),
                _joined(Branch(rising.locator, fold), rising.locator.path.states([fold]), ends),
            ]
            onsets = {}
        else:
            branches = [_joined(rising, chain(snap.states[1:], snap.beyond_end()) if snap else (), ends)]
        searches = [*map(_search, branches)]
        searches[0].found = onsets
        physics = loads.physics_of(model, _CASE_DEFLECTION, by_depth, contact)
        return cls(
            searches,
            model,
            physics,
            warnings=_remarks(analysis, model, case),
            rising=list(onsets),
            display=case.display,
        )

    @classmethod
    def under_tool(cls, case: Case, depths: Sequence[float], contact: bool) -> "BasePath":
        """The `depths` are in the solver's units."""
        assert case.press
        model = Shells(case, press.TOLERANCE, Team.alone()).model()
        setup = set_up(model, case.press, press.TOLERANCE, min(depths, default=math.inf)).solved()
        model, height = setup.start.grid.model, float(np.ptp(setup.start.grid.rest.z))
        usual = max(setup.usual_travel, min(_USUAL_TRAVEL * model.ends.thickness[0], _MOST_TRAVEL * height))
        ramp = Ramp(setup.locator, [setup.start], max(depths, default=usual), [BOTTOM]).follow()
        if depths and ramp.stopped != REACHED:
            asked, last = (
                case.display.amount(at * model.length, "m", ".4g") for at in (max(depths), ramp.legs[-1].end)
            )
            raise InputError(f"depth is {asked}, but must stay below {last}, where {ramp.stopped}.")
        physics = loads.physics_of(model, _DIMPLE_DEFLECTION, self_contact=contact)
        return cls(
            [_search(leg.branch) for leg in ramp.legs], model, physics, warnings=_on_kinks(model), display=case.display
        )

    @property
    def report(self) -> Report:
        forces = [force.size for force in self.model.forces if force.is_point_force and not force.fixed]
        return Report(self.physics, sum(map(abs, forces)), self.display)

    def gauge(self, state: MeridianState) -> float:
        return loads.gauge_of(self.physics, state)

    def critical(self) -> int | None:
        """The wrinkle number that sets in first."""
        for search, start in self._legs():
            if not search.found and (index := search.first_unstable(start)) is not None:
                if index == 0 and self.physics.tool:
                    spectrum = search.branch.states[0].spectrum()
                    return spectrum.weakest(spectrum.counted(FEWEST_WRINKLES))
                search.locate_from(index, most=1)
                search.raise_if_lost()
            if search.critical:
                return search.critical
        return None

    def onset(self, wrinkles: int, limit: float | None) -> Located[MeridianState] | None:
        """Where so many wrinkles set in. A sphere's volume loss only grows, so there `limit` can rule it out.

        Under a tool that may be where a jump lands.
        """

        def is_beyond(state: MeridianState) -> bool:
            return bool(self.sphere and limit and state.load >= limit and state.load_rate > 0)

        for search, start in self._legs():
            search.include([wrinkles], start, until=is_beyond)
            search.raise_if_lost()
            if found := search.found.get(wrinkles):
                return None if is_beyond(found.state) else found
            first, last = search.branch.states[0], search.branch.states[-1]
            if wrinkles in search.never_stable and self.physics.tool:
                return search.branch.locator.at_load(first, first.load)
            if is_beyond(last):
                break
        return None

    def state(self, gauge: float) -> Located[MeridianState] | None:
        """The axisymmetric state at a value of the gauge, if the path gets there."""
        for search, start in self._legs():
            branch = search.branch
            if not self.physics.is_held:
                if found := branch.find(lambda at: self.gauge(at) / gauge - 1, measure=lambda at: (at.load, at.energy)):
                    return found
                continue
            measure = branch.locator.measure if self.physics.tool else state_measure
            if gauge <= branch.states[start].load:
                # A leg begins a little after the last one has ended.
                return None if search is self.searches[0] else branch.locator.at_load(branch.states[0], gauge, measure)
            if found := branch.at_load(gauge, measure, start):
                return found
        return None

    def followed_to(self, gauge: float) -> str:
        """Follow the path up to a value of the gauge. If it ends before, return why."""
        for search, start in self._legs():
            if any(self.gauge(search.branch.states[index]) >= gauge for index in search.branch.indices(start)):
                return ""
        return self.searches[-1].branch.stopped or "the axisymmetric path ends"

    def known(self) -> Sequence[MeridianState]:
        """The path as far as it has been followed."""
        return [state for search in self.searches for state in search.branch.states][self.start :]

    def point(self, located: Located[MeridianState], wrinkles: int = 0) -> Wrinkled:
        values = asdict(point_of(located)) | self.row(located.state)
        return Wrinkled(**values, wrinkles=wrinkles, amplitude=0.0)

    def row(self, state: MeridianState) -> dict[str, Any]:
        """A state's quantities, in the user's units."""
        force = touching.force(state) if self.physics.tool else math.nan
        return self.model.units.restore(outline(state)) | self.report.loading(state.load, force, touching.share(state))

    def rival(self, point: Wrinkled, error: float) -> Rival | None:
        """An axisymmetric point as a rival, unless more than a given volume goes into its potential."""
        physics, units = self.physics, self.model.units
        if (
            not physics.volume_control
            or self.model.forces
            or physics.energies.tractions
            or any(physics.energies.curvature)
        ):
            return None
        loss, resistance = point.volume_loss, -point.pressure / units.of("pressure") * physics.volume
        return Rival(point, point.wrinkles, loss, loss, point.energy / units.of("energy"), resistance, error)

    def progress(self, onset: Wrinkled) -> float:
        """What puts onsets in their order along the path. Past a limit point, and in a sphere, that is the depth."""
        if onset.wrinkles in self.rising:
            return self.rising.index(onset.wrinkles)
        return len(self.rising) + abs(onset.depth if onset.travel is None else onset.travel)

    def unwrinkled(self, gauge: float) -> Wrinkled | None:
        """The axisymmetric state of least energy. A sphere's may be the round one."""
        located = self.state(gauge)
        dimpled = replace(self.point(located), **self.report.gauged(gauge)) if located else None
        if self.sphere is None or (dimpled is None and gauge > self.known()[-1].volume_loss):
            return dimpled
        pressure, energy = map(float, dimple.round_state(self.model, gauge))
        values = {"pressure": pressure, "energy": energy, "depth": 2 * (1 - (1 - gauge) ** (1 / 3))}
        more = self.model.units.restore(values) | self.report.loading(gauge, math.nan, 0.0)
        round_shell = Wrinkled(gauge, **more, error=0.0, wrinkles=0, amplitude=0.0)
        return dimpled if dimpled and dimpled.energy < round_shell.energy else round_shell

    def _legs(self) -> Iterator[tuple[Search[MeridianState], int]]:
        """Each with its first index. A sphere's bowl is followed only once its dimple has been, up to the touch."""
        yield self.searches[0], self.start
        branch = self.searches[0].branch
        if len(self.searches) == 1 and self.sphere and self.physics.self_contact:
            last = branch.last()
            if branch.stopped == bowl.TOUCH.name:
                empty = Event(EMPTY, lambda state: -state.pressure - self.physics.most_pressure)
                locator = replace(branch.locator, tolerance=max(branch.locator.tolerance, press.TOLERANCE))
                self.searches.append(_search(bowl.branch(locator, last, empty)))
        yield from ((search, 0) for search in self.searches[1:])


def _search(branch: Branch[MeridianState]) -> Search[MeridianState]:
    return Search(branch, Team.alone(), FEWEST_WRINKLES)


def _joined(known: Branch[MeridianState], beyond: Iterable[MeridianState], ends: list[Event]) -> Branch[MeridianState]:
    """A branch with the known states, which can be followed further through those `beyond`."""
    first, *rest = known.states
    branch = Branch(known.locator, first, ends, chain(rest, islice(beyond, _MOST_STATES)), keeps_failure=True)
    list(islice(branch.indices(), 1 + len(rest)))
    return branch


def _ends(model: Model) -> list[Event]:
    height = abs(np.diff(model.ends.z)[0]) if all(model.meridian.poles) else math.inf

    def overlap(state: MeridianState) -> float:
        return -least_gap(starts.swept(model, state)) if state.depth > _NEAR_TOUCH * height else -1.0

    unloaded = Event("the load is gone", lambda state: -state.load)
    return [unloaded, Event("the shell is empty", lambda at: abs(at.volume_loss) - _MOST_LOSS), Event(TOUCHES, overlap)]


def _remarks(analysis: Analysis, model: Model, case: Case) -> list[str]:
    """What the surface `model` of an analysed shell does differently."""
    remarks = []
    if analysis.points and (first := analysis.points[0]).wrinkles < FEWEST_WRINKLES:
        kind = "a limit point" if first.kind == "limit" else f"a bifurcation with n = {first.wrinkles}"
        load = case.display.amount(model.energies.load_unit * first.load, case.load_unit)
        remarks.append(f"The first critical point is {kind}, at a load of {load}: any wrinkles come after it.")
    remarks += _on_kinks(model)
    start_is_released = model.held_in_mode[0] < analysis.linearised.grid.model.held_in_mode[0]
    if start_is_released and not model.meridian.poles[0]:
        remarks.append("The edge that carries the axial load is free to warp in the wrinkled states.")
    return remarks


def _on_kinks(model: Model) -> list[str]:
    before, after = (model.at(model.joints[1:-1] * (1 + side)).slope for side in (-1e-12, 1e-12))
    if np.abs(after - before).max(initial=0) <= _KINK:
        return []
    return [
        "The meridian has a kink, which the surface model treats approximately: "
        "energies can be off by up to about 0.5%, beyond their stated errors."
    ]
