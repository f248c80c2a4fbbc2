"""The path to the first loss of stability of a shell that is dented, twisted, or loaded unevenly around its axis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femshell.fem.fourier import fields
from femshell.fem.fourier.linear import Linear
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.sizing import MOST_POINTS, Resolution
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.state import FourierState, Level
from femshell.fem.meridian.fields import samples
from femshell.fem.meridian.model import Model
from femshell.fem.meridian.preload import Overloaded, preload_name
from femshell.paths.events import REACHED, Event, reaching
from femshell.paths.first_loss import FirstLoss
from femshell.runtime.arrays import Array, Complex
from femshell.runtime.errors import InputError, SolverError
from femshell.shell.case import Case
from femshell.shell.dents.dent import Dents, ModeDent, Sum

YIELDS = "the wall yields"
DESIGN = "the design loads are reached"
_MOST_ROTATION = 1.5  # In radians. Beyond it a wall that varies around the axis may meet itself.


@dataclass(frozen=True, eq=False)
class Shell:
    """A case's perfect shell, on which any dent can be followed."""

    model: Model
    harmonics: int
    """The highest harmonic of the loads."""
    is_design: bool

    @classmethod
    def of(cls, case: Case) -> "Shell":
        highest = max(case.load.effect.harmonics, case.load.fixed.harmonics)
        meridian = case.imperfect(case.imperfection.depths[0]) if case.imperfection else case.meridian
        return cls(Model.of_case(case, meridian), highest, case.load.is_design)

    @cached_property
    def linear(self) -> Linear:
        """On a mesh that has cells for short waves wherever a first estimate finds them possible."""
        first = Linear(self.model, Resolution.of_geometry(self.model, self.harmonics))
        widths = first.resolution.for_buckles(self.model, first.has_short_waves(first.resolution.s), 0, Sum(())).widths
        is_same = np.all(widths > 0.8 * first.resolution.widths)
        return first if is_same else Linear(self.model, first.resolution._replace(widths=widths))

    @cached_property
    def finer_linear(self) -> Linear:
        return Linear(self.model, self.linear.resolution.finer())

    @cached_property
    def _most_wrinkles(self) -> int:
        return max(self.linear.rivals(), default=0)

    def path(
        self, dent: Sum, tolerance: float, to: float = math.inf, with_marks: bool = False, **options: float
    ) -> FirstLoss[FourierState]:
        """The path of the shell with this dent, up to the user's load `to` at most.

        `with_marks` it also notes where the wall yields, and where the design loads are reached.
        """
        linear, model = self.linear, self.model
        short_waves = linear.has_short_waves(linear.resolution.s)
        resolution = linear.resolution.for_buckles(model, short_waves, self._most_wrinkles, dent)
        offset = dent.offset if dent.terms else None
        problem = resolution.problem(model, offset)
        if problem is None:
            raise SolverError(
                f"the shell is too large for its thickness and its dents: it would need over {MOST_POINTS} points."
            )
        start = FourierState.at_rest(Level(problem, resolution, linear.scales(), tolerance))
        if model.preloaded:
            start = self._preloaded(start)
        events = [reaching(to / model.energies.load_unit), *self._limits(), *(self._marks() if with_marks else ())]
        return FirstLoss(start.solved(0.0), events, tolerance, **options)

    def dent(self, dents: Dents, sample: int = 0) -> Sum:
        """One sample of a case's dents, with the shapes of its modes."""
        return Sum((*dents.shape(sample).terms, *map(self._mode_shape, dents.modes)))

    def _mode_shape(self, typed: ModeDent) -> "ModeShape":
        if self.harmonics:
            raise InputError('imperfection.kind is "mode", which needs a load that is the same all around the axis.')
        n = self.linear.wrinkles if typed.wrinkles is None else typed.wrinkles
        fine = self.finer_linear
        mode = None if n is None or fine.wrinkles is None else fine.mode(n)
        if n is None or mode is None:
            which = "linear buckling mode" if n is None else f"mode with {n} wrinkles near its linear buckling load"
            raise InputError(f'imperfection.kind is "mode", but the shell has no {which}: use waves.')
        return ModeShape.of(fine.problem.space, mode, n, typed.depth)

    def _preloaded(self, rest: FourierState) -> FourierState:
        """A guess at the state under the fixed loads alone, which must be stable all the way there."""
        level, problem = rest.level, rest.level.problem
        grid = replace(problem.space.grid, model=self.model.preloading())
        space = Space(grid, problem.space.shape[0], symmetry=problem.space.symmetry)
        scales = level.scales._replace(load=1.0)
        alone = replace(level, problem=Problem(space, problem.offset, problem.penalty), scales=scales)
        branch = FirstLoss(
            FourierState.at_rest(alone).solved(0.0), [reaching(1.0), *self._limits()], level.tolerance
        ).branch
        last = branch.last()
        if branch.stopped != REACHED:
            raise Overloaded(
                f"{preload_name(self.model)} alone is too much for the shell, since at {last.load:.3g} times its size "
                f"{branch.stopped}: make it smaller, or remove the growing loads to see that state."
            )
        return rest.with_vectors(np.append(last.x[:-1], 0.0), rest.tangent)

    def _marks(self) -> Iterator[Event]:
        energies = self.model.energies
        if energies.material.yields:
            stress = energies.material.yields / energies.units.of("stress")
            yield Event(YIELDS, lambda state: fields.peak_stress(state) / stress - 1, ends=False)
        if self.is_design:
            yield Event(DESIGN, lambda state: state.load * energies.load_unit - 1, ends=False)

    def _limits(self) -> list[Event]:
        most = self.model.energies.material.most_strain

        def rotation(state: FourierState) -> float:
            space = state.level.problem.space
            return float(np.abs(space.synthesised(state.amplitudes[:, space.dofs[3].ravel()])).max())

        return [
            Event(f"the strain exceeds {most:.0%}", lambda state: np.abs(state.response.strain).max() - most),
            Event(
                f"the wall has turned by {math.degrees(_MOST_ROTATION):.0f} degrees",
                lambda state: rotation(state) - _MOST_ROTATION,
            ),
        ]


@dataclass(frozen=True, eq=False)
class ModeShape:
    """A mode as a `Dent`. Its greatest offset lies at the angle 0."""

    space: Space
    mode: Complex
    harmonics: int

    @classmethod
    def of(cls, space: Space, mode: Complex, wrinkles: int, depth: float) -> "ModeShape":
        s = samples(space.grid)
        normal = fields.normal_amplitudes(space, mode[None], s[s < space.grid.model.main])[0]
        return cls(space, mode[None] * depth / normal[np.abs(normal).argmax()], wrinkles)

    def offset(self, s: Array, angle: Array) -> Array:
        normal = fields.normal_amplitudes(self.space, self.mode, s / self.space.grid.model.length)[0]
        return np.asarray(np.outer(normal, np.exp(1j * self.harmonics * angle)).real)

    def wavelength(self, s: Array) -> Array:
        """The mesh already resolves every mode."""
        return np.full(np.shape(s), np.inf)
