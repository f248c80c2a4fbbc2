"""`buckle` for a shell that is the same all around its axis, and stays so until it buckles."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from femshell.analyses.buckling import sensitivity
from femshell.analyses.buckling.analysis import Analysis, analyse
from femshell.analyses.buckling.discretised import Discretised, Findings, Limit
from femshell.analyses.buckling.modes import RoundMode
from femshell.analyses.buckling.peaks import peak
from femshell.analyses.buckling.unrolling import mechanism
from femshell.analyses.reporting import keep_shapes, mode_table, reported
from femshell.fem import fibres
from femshell.fem.meridian import fields
from femshell.fem.meridian.equilibrium import hasty
from femshell.fem.meridian.linear import Linear
from femshell.fem.meridian.linearised import Linearised, without_linear_theory
from femshell.fem.meridian.mechanism import limit_load
from femshell.fem.meridian.preload import preload_name
from femshell.fem.meridian.stability import SHIFT
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.events import reaching
from femshell.paths.linear import NEAR_ZERO
from femshell.paths.loading import Loading
from femshell.paths.locator import Locator
from femshell.results.buckling import Buckling, LinearBuckling, Place, PlasticLimit
from femshell.results.point import outline
from femshell.results.record import Table, Upright
from femshell.results.result import table
from femshell.results.unrolled import Unrolled
from femshell.runtime.arrays import Array
from femshell.shell.dents.dent import Dent
from femshell.solvers.continuation import Diverged

_PLOTTED_STEP = 3e-3  # This bound on Newton's last step leaves five digits, which is enough for a plot.


class OnMeridian(Discretised[MeridianState]):
    @cached_property
    def linearised(self) -> Linearised:
        return Linearised.of(self.model, self.tolerance, self.team)

    def start(self) -> tuple[Locator[MeridianState], MeridianState]:
        if parameter := self.model.energies.parameter:
            return without_linear_theory(self.model, parameter.scale, self.tolerance)
        return self.linearised.locator, self.linearised.start()

    def analysed(self, to: float = math.inf, asked: Sequence[int] = (), first: bool = False) -> "_Findings":
        return _Findings(self, analyse(self.linearised, self.team, to, asked, first), to, asked)

    def linear(self) -> LinearBuckling | None:
        if (first := self.linearised.first()) is None:
            return None
        wrinkles, located = first
        return LinearBuckling(self.model.energies.load_unit * located.state, wrinkles, reported(located.error))

    def mode(self, wrinkles: int | None) -> Dent | None:
        """Only the axisymmetric one. An imperfection's curvature counts, so it is computed on a finer mesh."""
        linear = self.linearised.linear
        if (near := linear.unstable_load([0])) is None:
            return None
        fine = Linear.on(linear.grid.refined().refined())
        mode = fine.spectrum(fine.load(0, linear.load(0, near)), [0]).mode(0, NEAR_ZERO).nodal
        return RoundMode.of(fine.grid, mode[[0, 2]])

    def _plastic_limit(self) -> Limit:
        model, limit = self.model, limit_load(self.linearised)
        state, s = limit.state, fields.samples(limit.state.grid)
        radial, axial, _ = state.grid.evaluate(state.nodal, s)
        # The mechanism is so small that its hoop strains would be lost in the rounding of `fields.strains_at`.
        strains = fibres.with_shear(state.grid.evaluate(state.strains, s))
        motion = np.array([radial, 0 * s, axial])[..., None]
        shown = mechanism(model, s, np.zeros(1), motion, strains[..., None])
        return Limit(PlasticLimit(model.energies.load_unit * state.load, reported(limit.error)), shown)

    def sample_points(self, state: MeridianState) -> tuple[Array, Array]:
        return fields.samples(state.grid), np.zeros(1)

    def strains(self, state: MeridianState, s: Array, angle: Array) -> Array:
        return fibres.with_shear(fields.strains_at(state, s, self.model.at(s)))[:, None]

    def outline(self, state: MeridianState) -> dict[str, float]:
        return outline(state)

    def deflection(self, state: MeridianState) -> float:
        return fields.deflection(state)

    def peak_stress(self, state: MeridianState) -> float:
        return fields.peak_stress(state)

    def peak_strain(self, state: MeridianState) -> float:
        return fields.largest_strain(state, at_faces=True)

    def stress_place(self, state: MeridianState, upright: Upright | None) -> Place:
        columns = self.model.units.restore(fields.finely_sampled(state))
        return Place(*peak(columns["stress"], columns, upright)[:2])

    def unrolled(
        self, state: MeridianState, with_mode: bool = False, wrinkles: int | None = None
    ) -> tuple[Unrolled, Table]:
        columns = self.model.units.restore(fields.with_stress(state))
        if not with_mode:
            return Unrolled.of_harmonic(columns), columns
        n = state.spectrum().least()[0] if wrinkles is None else wrinkles
        return Unrolled.of_harmonic(columns, mode_table(state, n), n), columns


class _Findings(Findings[MeridianState]):
    shell: OnMeridian
    faint_margin = 1e-3

    def __init__(self, shell: OnMeridian, analysis: Analysis, to: float, asked: Sequence[int]) -> None:
        self.shell, self._analysis, self._to, self._asked = shell, analysis, to, asked
        self.branch, self.stopped, self.ties = analysis.branch, analysis.stopped, analysis.ties
        self.margins, self.is_rounded = [analysis.search.margins, analysis.loading.margins], analysis.is_rounded
        self.points = list(analysis.points)
        if self.points and analysis.crowding > (first := self.points[0]).located.error:
            self.points[0] = first._replace(located=Located(first.located.state, analysis.crowding))

    def curve(self) -> list[MeridianState]:
        """With the snap, and with a state in the middle of each long step so that it plots smoothly."""
        snap, path = self._analysis.snap, self.branch.locator.path
        states = self.branch.states + (snap.states[1:] if snap else [])
        curve = states[:1]
        for before, after in pairwise(states):
            length, guess = path.interpolant([before, after])
            if length > path.steps.largest / 2:
                middle = guess(length / 2)
                with suppress(Diverged):
                    curve.append(middle.solved_on(middle.plane(), hasty(_PLOTTED_STEP))[0])
            curve.append(after)
        return curve

    def first_yield(self) -> Located[MeridianState] | None:
        linearised, yielded = self.shell.linearised, self.shell.yielding(ends=True)
        locator, start = linearised.locator, linearised.start(elastic=True)
        if yielded.test(start) >= 0:
            return Located(start, locator.precision)
        smooth = replace(locator, path=replace(locator.path, has_kinks=False))
        branch = Loading(smooth, [start], [yielded, reaching(self._to)]).branch
        branch.last()
        if branch.failure:
            raise branch.failure
        if yielded.name not in branch.met:
            return None
        # At a cone's tip or a load's edge the peak stress settles as slowly as a point on a path with kinks.
        kinked = replace(locator, path=replace(locator.path, has_kinks=True))
        return kinked.refined(branch.met[yielded.name], yielded.test)

    def keep_fields(self, result: Buckling, curve: list[MeridianState]) -> tuple[Place, float | None, int] | None:
        model, loads, tables = self.shell.model, self._analysis.linearised.loads, result.tables
        keep_shapes(result, curve)
        if loads:
            tables["linear"] = table([{"wrinkles": n, "load": model.energies.load_unit * loads[n]} for n in loads])
        if not self.points:
            tables["fields_last"] = model.units.restore(fields.with_stress(self.branch.states[-1]))
            return None
        _, wrinkles, first = self._analysis.points[0]
        tables["fields_critical"] = columns = model.units.restore(fields.with_stress(first.state))
        tables["mode_critical"] = mode_table(
            first.state, wrinkles, shift=min(first.error + self.faint_margin / 10, SHIFT)
        )
        if not tables["mode_critical"]["normal"].any():
            result.warnings.append(
                "No mode that bends the wall was found at the first point, so that point is doubtful."
            )
            return None
        # Koiter's b needs only three digits, which the point's first mesh gives.
        sensitivity.fill(result, (*first.coarser, first.state)[0], has_ties=bool(self.ties))
        r, z, row = peak(np.abs(tables["mode_critical"]["normal"]), columns, result.upright)
        return Place(r, z), None, int(columns["part"][row]) if model.branches else 0

    def keep_design(self, result: Buckling, state: MeridianState) -> None:
        result.tables["fields_design"] = state.model.units.restore(fields.with_stress(state))

    def remarks(self, result: Buckling) -> Iterator[str]:
        analysis = self._analysis
        linear, search = analysis.linearised.linear, analysis.search
        model = linear.grid.model
        if not analysis.linearised.loads and linear.buckled_already():
            yield f"There is no linear buckling load: in linear theory {preload_name(model)} alone buckles it."
        if model.tip > model.ends.thickness[0]:
            radius = result._amount(model.tip * model.length, "length", ".3g")
            yield f"A sharp point would tear the wall first, so the force acts on a ring of radius {radius}."
        if self.points and analysis.crowding > analysis.points[0].located.error:
            yield f"Many bifurcations crowd together, so the first is known only to {analysis.crowding:.0e}."
        if lost := ", ".join(str(n) for n in self._asked if n in search.lost):
            yield f"The bifurcation with n = {lost} comes later, but could not be located."
        seen = {*search.lost, *(point.wrinkles for point in self.points)}
        if absent := ", ".join(str(n) for n in self._asked if n not in seen):
            yield f"There is no bifurcation with n = {absent} while the load rises."
