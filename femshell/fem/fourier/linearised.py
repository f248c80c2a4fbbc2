"""What linear theory tells of a shell before its series are chosen: the scale of its load, and the waves to expect."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femshell.fem.fourier.fields import Waves
from femshell.fem.fourier.level import Level, Scales
from femshell.fem.fourier.linear import Coupled, Linear
from femshell.fem.fourier.sizing import CONVERGENCE, Resolution
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian.limits import natural_limits
from femshell.fem.meridian.linearised import LARGE_DEFLECTION, LARGE_STRAIN
from femshell.fem.meridian.preload import Overloaded
from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.events import REACHED, Event, reaching
from femshell.paths.first_loss import RoughLocator
from femshell.paths.follow import stable_leg
from femshell.paths.locator import Locator
from femshell.shell.dents.imperfect import Imperfect

_RIVALS = 1.3  # A dent can bring forward the modes whose load is up to this many times the least.
_SAME_CELLS = 0.8  # Cells that need shrink by less than this are left as they are.
_YIELDING = CONVERGENCE._replace(best_gain=4)  # A yielded zone ends within a cell, so a refinement gains less.
_MOST_ROTATION = 1.5  # In radians. Beyond it a wall that varies around the axis may meet itself.


@dataclass(frozen=True, eq=False)
class Linearised:
    """That of the model without its `dent`, and with a wall that does not yield."""

    model: Model
    tolerance: float

    @property
    def wrinkles(self) -> int | None:
        """The harmonic that buckles first. Under an uneven load this is an estimate."""
        loads = self._estimate[1]
        return min(loads, key=lambda n: loads[n], default=None)

    @cached_property
    def first(self) -> tuple[int, Located[tuple[Linear, float]]] | None:
        """That harmonic, and the least linear buckling load on the finest series that it needed."""
        (linear, loads), n = self._estimate, self.wrinkles
        if n is None:
            return None
        if self.model.load_harmonics:
            linear = Coupled(self.model.elastic(), self._resolution(self.model, None))
            linear.tolerance = self.tolerance
        return n, linear.converged(n, loads[n], self.tolerance)

    def mode(self, n: int) -> Waves | None:
        """A harmonic's mode. An imperfection's curvature counts, so it is computed on a finer mesh."""
        linear, loads = self._estimate
        return (linear.refined() or linear).mode(n, min(loads.values())) if loads else None

    def locator(self, tolerance: float, **options: float) -> RoughLocator[FourierState]:
        most = self.model.energies.material.most_strain
        limits = [
            Event(f"the strain exceeds {most:.0%}", lambda state: np.abs(state.response.strain).max() - most),
            Event(f"the wall has turned by {math.degrees(_MOST_ROTATION):.0f} degrees", _turns_over),
            *natural_limits(self.model),
        ]
        return RoughLocator.of(
            limits, _YIELDING if self.model.energies.material.hardening else CONVERGENCE, tolerance, **options
        )

    def start(self, model: Model, locator: Locator[FourierState], is_wavy: bool = False) -> FourierState:
        """The equilibrium under the fixed loads alone, of this shell with any dent or fixed patch.

        A series that `is_wavy` has room for buckles even if the shell is round.
        """
        rest = FourierState.at_rest(self.level(model, locator.tolerance, is_wavy))
        return (_preloaded(rest, locator) if model.preloaded else rest).solved(0.0)

    def level(self, model: Model, tolerance: float, is_wavy: bool = False) -> Level:
        """The first discretisation of this shell with any dent or patch."""
        if parameter := model.energies.parameter:
            resolution, scales = (
                Resolution.for_any_buckle(model, model.dent or self._round_part),
                Scales(parameter.scale),
            )
        else:
            resolution, scales = (
                self._resolution(model, model.dent, is_wavy),
                self._estimate[0].scales(min(self._large_load, self._yielding_load)),
            )
        return Level(resolution.problem(model, model.dent), resolution, scales, tolerance)

    @cached_property
    def _estimate(self) -> tuple[Linear, dict[int, float]]:
        """With its least loads. Its mesh has cells for short waves wherever a first try finds them possible."""
        linear = Linear(self.model.elastic(), Resolution.of_geometry(self.model))
        loads = linear.least_loads()
        short_waves = linear.has_short_waves(_large_load(linear, loads))
        widths = linear.resolution.for_buckles(self.model, short_waves, 0, self._round_part).widths
        if np.all(widths > _SAME_CELLS * linear.resolution.widths):
            return linear, loads
        linear = Linear(linear.model, linear.resolution._replace(widths=widths))
        return linear, linear.least_loads(near=min(loads.values(), default=None))

    @property
    def _round_part(self) -> Imperfect:
        assert self.model.shape
        return self.model.shape.round_part

    @cached_property
    def _large_load(self) -> float:
        return _large_load(*self._estimate)

    @property
    def _yielding_load(self) -> float:
        material = self.model.energies.material
        if not (material.hardening and material.yields):
            return math.inf
        return self._estimate[0].load_at_strain(material.yields / material.young)

    @cached_property
    def _most_wrinkles(self) -> int:
        """That of the modes which buckle soon after the first."""
        linear, loads = self._estimate
        spectrum = linear.spectrum(_RIVALS * min(loads.values())) if loads else None
        return max(spectrum.below(spectrum.counted()), default=0) if spectrum else 0

    def _resolution(self, model: Model, dent: Imperfect | None, is_wavy: bool = False) -> Resolution:
        linear = self._estimate[0]
        short_waves = linear.has_short_waves(self._large_load)
        wrinkles = self._most_wrinkles if dent or model.load_harmonics or is_wavy else 0
        geometry = linear.resolution._replace(highest=max(linear.resolution.highest, int(is_wavy)))
        return geometry.for_buckles(model, short_waves, wrinkles, dent or self._round_part)


def _preloaded(rest: FourierState, locator: Locator[FourierState]) -> FourierState:
    """A guess at the state under the fixed loads, which must be stable all the way there."""
    level, problem = rest.level, rest.level.problem
    grid = replace(problem.space.grid, model=rest.model.preloading())
    alone = problem.on(Space(grid, problem.space.shape[0], symmetry=problem.space.symmetry), problem.dent)
    start = FourierState.at_rest(replace(level, problem=alone, scales=level.scales._replace(load=1.0))).solved(0.0)
    branch = stable_leg(locator, [start], [reaching(1.0)]).branch
    if branch.stopped != REACHED:
        raise Overloaded.of(rest.model)
    return rest.with_vectors(np.append(branch.last().x[:-1], 0.0), rest.tangent)


def _large_load(linear: Linear, loads: dict[int, float]) -> float:
    return min(*loads.values(), linear.load_at_strain(LARGE_STRAIN), linear.load_at_deflection(LARGE_DEFLECTION))


def _turns_over(state: FourierState) -> float:
    space = state.level.problem.space
    return float(np.abs(space.synthesised(state.amplitudes[:, space.dofs[3].ravel()])).max()) - _MOST_ROTATION
