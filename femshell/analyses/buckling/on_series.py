"""`buckle` for a shell that is dented, twisted, or loaded unevenly around its axis."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from femshell.analyses.buckling import sensitivity
from femshell.analyses.buckling.discretised import FIRST_FOUND, Discretised, Findings, Limit, SingularPoint
from femshell.analyses.buckling.modes import RoundMode, WavyMode
from femshell.analyses.buckling.unrolling import angles, greatest, mechanism, unrolled
from femshell.analyses.reporting import reported
from femshell.fem.fourier import fields
from femshell.fem.fourier.fields import Waves
from femshell.fem.fourier.linear import Coupled
from femshell.fem.fourier.linearised import Linearised
from femshell.fem.fourier.mechanism import limit_load
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian.fields import samples
from femshell.fem.meridian.grid import GAUSS
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.paths.events import reaching
from femshell.paths.first_loss import FirstLoss
from femshell.paths.follow import Met
from femshell.paths.locator import Locator
from femshell.results.buckling import Buckling, LinearBuckling, Place, PlasticLimit
from femshell.results.record import Table, Upright
from femshell.results.unrolled import Unrolled
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.shell.dents.dent import Dent
from femshell.solvers.continuation import Diverged

_POORLY_CONDITIONED = 0.25  # Where the preconditioner is poor, a point scatters by this share of the tolerance.
_MOST_REDRAWN = 50_000  # With more unknowns, solving a path again would take longer than finding its point did.


class OnSeries(Discretised[FourierState]):
    @cached_property
    def linearised(self) -> Linearised:
        """It knows nothing of the model's `dent` or fixed patches, so shells that differ only in those may share it."""
        return Linearised(self.model.unperturbed(), self.tolerance)

    def start(self) -> tuple[Locator[FourierState], FourierState]:
        locator = self.linearised.locator(self.tolerance)
        return locator, self.linearised.start(self.model, locator)

    def analysed(self, to: float = math.inf, asked: Sequence[int] = (), first: bool = False) -> "_Findings":
        """The path always ends at its first point."""
        locator, start = self.start()
        material = self.model.energies.material
        marks = [self.yielding(ends=False)] if material.yields and not material.hardening else []
        return _Findings(self, FirstLoss(locator, [start], [reaching(to), *marks]), to)

    def linear(self) -> LinearBuckling | None:
        if (first := self.linearised.first) is None:
            return None
        n, located = first
        linear, load = located.state
        error = located.error + linear.skew_error(n, load)
        wrinkles = fields.strongest(self._coupled_mode(linear)) if isinstance(linear, Coupled) else n
        return LinearBuckling(float(self.model.energies.load_unit * load), wrinkles, reported(float(error)))

    def mode(self, wrinkles: int | None) -> Dent | None:
        """Under an uneven load, one with given wrinkles is that of the stresses on the meridian where it is weakest."""
        if wrinkles is None and self.linearised.model.load_harmonics:
            first = self.linearised.first
            linear = first and first[1].state[0]
            return WavyMode.of(self._coupled_mode(linear)) if isinstance(linear, Coupled) else None
        n = self.linearised.wrinkles if wrinkles is None else wrinkles
        if n is None or (waves := self.linearised.mode(n)) is None:
            return None
        if n:
            return WavyMode.of(waves)
        nodal = fields.centred(waves, self.model.held_in_mode).amplitudes[0, waves.space.dofs[[0, 2]]]
        return RoundMode.of(waves.space.grid, (nodal / nodal.flat[np.abs(nodal).argmax()]).real)

    def _plastic_limit(self) -> Limit:
        limit = limit_load(self.model, self.tolerance)
        problem, u, load, _ = limit.state
        space, grid = problem.space, problem.space.grid
        s, angle = samples(grid), angles(space.angles)
        motion = fields.around(fields.centred(Waves(space, u, space.harmonics), self.model.held), s, angle)
        strains = grid.evaluate(problem.linear_strains(u).reshape(-1, space.angles, grid.cells, len(GAUSS)), s)
        shown = mechanism(self.model, s, angle, motion, (space.interpolation(angle) @ strains).swapaxes(1, 2))
        return Limit(PlasticLimit(self.model.energies.load_unit * load, reported(limit.error)), shown)

    def sample_points(self, state: FourierState) -> tuple[Array, Array]:
        space = state.level.problem.space
        return space.places, space.around()

    def strains(self, state: FourierState, s: Array, angle: Array) -> Array:
        return fields.strains(state, s, angle)

    def outline(self, state: FourierState) -> dict[str, float]:
        return fields.outline(state)

    def deflection(self, state: FourierState) -> float:
        return fields.deflection(state)

    def peak_stress(self, state: FourierState) -> float:
        return fields.peak_stress(state)

    def peak_strain(self, state: FourierState) -> float:
        return fields.largest_strain(state)

    def stress_place(self, state: FourierState, upright: Upright | None) -> Place:
        return greatest(state, unrolled(state).stress, upright)[0]

    def unrolled(
        self, state: FourierState, with_mode: bool = False, wrinkles: int | None = None
    ) -> tuple[Unrolled, Table]:
        if not with_mode:
            return unrolled(state), {}
        state.spectrum().least()
        wrinkles, mode = fields.mode(state)
        return unrolled(state, mode, wrinkles), {}

    def wrinkles(self, point: Met[FourierState]) -> int | None:
        if point.wrinkles:
            return point.wrinkles
        point.state.spectrum().least(0.0)
        return fields.mode(point.state)[0]

    @staticmethod
    def _coupled_mode(linear: Coupled) -> Waves:
        assert linear.modes
        return Waves(linear.problem.space, linear.modes.shapes[0], linear.problem.space.harmonics)


class _Findings(Findings[FourierState]):
    shell: OnSeries

    def __init__(self, shell: OnSeries, leg: FirstLoss[FourierState], to: float) -> None:
        self.shell, self.branch, self.margins, self.faint_margin = shell, leg.branch, [leg.margins], shell.tolerance
        self.points, self.stopped, self._mode, self._to = [], leg.branch.stopped, None, to
        if (loss := leg.loss()) is None:
            return
        state, error = loss.located.state, loss.located.error
        wrinkles, self._mode = fields.mode(state, loss.kind == "limit")
        if error != NO_ESTIMATE:
            error += state.skew_error() * abs(state.load_rate / leg.slope)
            error += _POORLY_CONDITIONED * shell.tolerance * (1 - state.level.care)
        self.points, self.stopped = (
            [SingularPoint(loss.kind, wrinkles, replace(loss.located, error=error))],
            FIRST_FOUND,
        )
        if state.level.problem.space.angles == 1 and loss.kind == "bifurcation":
            spectrum = state.moved(3 * (shell.tolerance if error == NO_ESTIMATE else error)).spectrum()
            self.ties = [n for n in spectrum.below(spectrum.counted()) if n != wrinkles]

    def curve(self) -> list[FourierState]:
        """It ends at the point itself. If the path's own series is visibly off there, the point's redraws it."""
        states = self.branch.states
        if not self.points:
            return states
        point = self.points[0].located.state
        before = [state for state in states[:-1] if state.load < point.load]
        if abs(states[-1].load / point.load - 1) > self.shell.tolerance and len(point.x) <= _MOST_REDRAWN:
            coarse, before = before, []
            for state in coarse:
                progress.working("Solving the path again on the point's own series")
                with suppress(Diverged):
                    before.append(state.on(point).solved(None if state.load else 0.0))
        return [*(state for state in before if state.load < point.load), point]

    def first_yield(self) -> Located[FourierState] | None:
        shell, yielded = self.shell, self.shell.yielding(ends=True)
        if not shell.model.energies.material.hardening:
            return self.branch.located(yielded)
        locator = shell.linearised.locator(shell.tolerance)
        start = shell.linearised.start(shell.model.elastic(), locator)
        if yielded.test(start) >= 0:
            return Located(start, locator.precision)
        return FirstLoss(locator, [start], [yielded, reaching(self._to)]).branch.located(yielded)

    def keep_fields(self, result: Buckling, curve: list[FourierState]) -> tuple[Place, float | None, int] | None:
        state = curve[-1]
        shown = unrolled(state, self._mode, self.points[0].wrinkles if self.points else 0)
        result.arrays |= shown.to_arrays()
        if shown.mode is None:
            return None
        place, angle, row = greatest(state, np.abs(shown.mode[3]), result.upright)
        if state.level.problem.space.angles > 1:
            return place, angle, int(shown.part[row])
        sensitivity.fill(result, state, has_ties=bool(self.ties))
        return place, None, int(shown.part[row])
