"""One shell's buckling analysis, from its linear estimate to its critical point."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from femshell.analyses.buckling import setup
from femshell.analyses.buckling.bifurcations import Bifurcations
from femshell.analyses.buckling.linear import Linear
from femshell.analyses.buckling.loading import Loading, control
from femshell.fem.meridian import fields, stability, supports
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.fem.meridian.path import Path
from femshell.results.buckling import Buckling, Critical, LinearBuckling
from femshell.results.point import outline
from femshell.results.result import table
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.meridian import Meridian

MOST_BIFURCATIONS = 10


class Special(NamedTuple):
    """A limit point or a bifurcation."""

    kind: str
    wrinkles: int
    event: Event


class Analysis:
    """Construction does the linear part, and `run` the nonlinear one. Every method is collective."""

    def __init__(self, case: Case, meridian: Meridian, tolerance: float, team: Team) -> None:
        self.case, self.tolerance, self.team = case, tolerance, team
        self.model = setup.model_of(case, meridian)
        self.linear = Linear.adapted(*(meshed := setup.meshing(self.model)))
        self.linear_loads = self.linear.loads(team)
        if self.linear_loads:
            finer = setup.meshing(self.model, *self.linear.scaled(min(self.linear_loads.values())))
            if finer[0].cells > meshed[0].cells:
                self.linear = Linear.adapted(*(meshed := finer))
                self.linear_loads = self.linear.loads(team)
        self.path = Path(meshed[1], min([*self.linear_loads.values(), self.linear.load_at_strain(0.05)]))
        self.points: list[Special] = []
        self.warnings: list[str] = []
        if not self.linear_loads and self.linear.buckled_already(team):
            self.warnings.append("There is no linear buckling load: in linear theory load.pressure alone buckles it.")
        if supports.tips_over(self.model):
            self.warnings.append("No support keeps the shell from tipping over under its load, so n = 1 is left out.")

    @property
    def unit(self) -> float:
        """The user's load for a control of 1."""
        return 1.0 if self.model.volume_control else setup.load_unit(self.case, self.model)

    def run(self, to: float | None = None, asked: Sequence[int] = (), count: int = MOST_BIFURCATIONS) -> None:
        """Fill `points`, in their order along the path, with up to `count` bifurcations and those asked for."""
        self.loading = loading = Loading(self.path, self.linear.grid, self.tolerance, self.team)
        loading.follow(None if to is None else to / self.unit)
        search = Bifurcations(loading, self.tolerance, self.team)
        search.search(count, [n for n in asked if n])
        if self._order(search):
            search.confirm(self.points[0].event)
            self._order(search)
            self._remark_on_ties(search)
            self._remark_on_lost(search)
        elif search.lost:
            raise SolverError(f"the shell buckles, but {next(iter(search.lost.values()))}")
        else:
            self.warnings.append(f"The shell does not buckle before the path ends: {loading.stopped}.")
        if loading.failure:
            self.warnings.append(f"Past the critical point the path ends early: {loading.failure}")
        if absent := ", ".join(
            str(n) for n in asked if n not in {*search.lost, *(point.wrinkles for point in self.points)}
        ):
            self.warnings.append(f"There is no bifurcation with n = {absent} while the load rises.")

    def critical(self, point: Special) -> Critical:
        state = point.event.state
        stress = self.model.units.of("stress") * fields.peak_stress(state)
        load = self.unit * control(state)
        return Critical(
            **asdict(point.event.point()), kind=point.kind, load=load, wrinkles=point.wrinkles, stress=stress
        )

    def linear_buckling(self) -> LinearBuckling | None:
        if not self.linear_loads:
            return None
        least = min(self.linear_loads.values())
        n = next(n for n, load in self.linear_loads.items() if load <= least * (1 + self.tolerance))
        load, error = self.linear.converged(n, self.linear_loads[n], self.tolerance)
        return LinearBuckling(load * self._linear_unit(), n, error)

    def report(self, result: Buckling) -> None:
        """Put the points, the path, and the critical state and mode into a result."""
        restore, loading = self.model.units.restore, self.loading
        result.points, result.stopped = [self.critical(point) for point in self.points], loading.stopped
        result.warnings += self.warnings
        rows = [{"load": self.unit * control(state), **outline(state)} for state in loading.curve()]
        result.tables["path"] = restore(table(rows))
        if self.linear_loads:
            loads = np.array(list(self.linear_loads.values())) * self._linear_unit()
            result.tables["linear"] = {"wrinkles": np.array(list(self.linear_loads)), "load": loads}
        name, state = ("critical", self.points[0].event.state) if self.points else ("last", loading.states[-1])
        result.tables[f"fields_{name}"] = restore(fields.with_stress(self.model, fields.fields(state)))
        if self.points:
            result.tables["mode_critical"] = restore(fields.amplitudes(state, "exact", self.mode(self.points[0])))

    def mode(self, point: Special) -> stability.Mode:
        return stability.lowest_mode(point.event.state, "exact", point.wrinkles, margin=1e-4)

    def _linear_unit(self) -> float:
        unit: State = self.linear.unit
        return self.unit * (unit.volume_loss_rate if self.model.volume_control else 1.0)

    def _order(self, search: Bifurcations) -> bool:
        loading = self.loading
        rising = [Special("bifurcation", n, event) for n, event in search.found.items()]
        limits = [Special("limit", 0, event) for event in loading.limits]
        ends = [Special("bifurcation", 0, loading.bifurcation)] if loading.bifurcation else []
        self.points = sorted(rising + ends + limits[:1], key=lambda point: control(point.event.state)) + limits[1:]
        return bool(self.points)

    def _remark_on_ties(self, search: Bifurcations) -> None:
        first = self.points[0]
        if first.kind == "bifurcation" and (ties := [n for n in search.ties(first.event) if n != first.wrinkles]):
            which = ", ".join(map(str, ties)) if len(ties) < 6 else f"{len(ties)} values from {ties[0]} to {ties[-1]}"
            self.warnings.append(f"The critical wrinkle number is not unique: n = {which} buckle within its error.")

    def _remark_on_lost(self, search: Bifurcations) -> None:
        first = self.points[0]
        if doubt := search.doubt(first.event):
            self.points[0] = first._replace(event=Event(first.event.state, max(doubt, first.event.error)))
            self.warnings.append(f"Many bifurcations crowd together, so the first is known only to {doubt:.0e}.")
        elif lost := ", ".join(map(str, search.lost)):
            self.warnings.append(f"The later bifurcations with n = {lost} could not be located, and are left out.")
