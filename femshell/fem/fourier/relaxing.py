"""From any shape down to a stable equilibrium, by Newton's method in a trust region.

Either the load is held, or the displacement on which it works, which is called the travel. The load is then the
reaction. Conjugate gradients stop at the region's edge or on negative curvature, so no step needs an eigenvalue.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from femshell.fem.fourier.compiled import Split
from femshell.fem.fourier.level import Level
from femshell.fem.fourier.problem import Forces, Problem
from femshell.fem.fourier.tangent import Tangent
from femshell.runtime.arrays import Array, Complex
from femshell.solvers import krylov
from femshell.solvers.continuation import Diverged

type Norm = Callable[[Array], float]

_ACCURACY = 0.02  # Each solve leaves this share of the forces. A step of the descent leaves more by being straight.
_ROUGH = 0.15  # The same for the correction of a step, which need only take out its stiff part.
_STIFFENED = 0.2  # Its matrix is shifted by this, so that it does not run off along a soft or unstable mode.
_FARTHEST_CORRECTION = 3.0  # In units of its right side, for a mode that is unstable even so.
_LONGEST = 0.3  # A longer step, in the state's norm, could leave the valley down which the shell slides.
_STRAIGHT = 5e-3  # A step this short stretches the wall too little to need a correction.
_KICK = 0.08  # The push off a saddle is this long, unless the energy falls only over less.
_COAST = 0.5  # So much of the last two steps is tried again, which about halves the steps of a long jump.
_POOR, _GOOD = 0.1, 0.5  # A step is refused if it gains less than the first share of its forecast.
_CUTS = 4  # A refused step is halved so many times, and then solved again in a smaller region.
_NEUTRAL = 0.04  # A mode whose eigenvalue is within this share of the tolerance from zero does not move the load.
_AT_REST = 4  # A load that has stayed put for so many steps is not just passing a saddle, or the next test shows it.
_MOST_STEPS = 600  # A whole cylinder folds up in under two hundred.


class Point(NamedTuple):
    """A shape under a load. Only a stable equilibrium has a `margin`, which is its lowest eigenvalue."""

    u: Complex
    load: float
    travel: float
    forces: Forces
    margin: float | None = None

    @classmethod
    def at(cls, problem: Problem, u: Complex, load: float, travel: float = 0.0) -> "Point":
        return cls(u, load, travel, problem.forces(u, load))

    @property
    def x(self) -> Array:
        return np.append(self.u.view(float), self.load)

    def moved(self, problem: Problem, u: Complex) -> "Point":
        forces = problem.forces(u, self.load)
        travel = self.travel - _work(problem, self.u, u, self.forces.by_load + forces.by_load)
        return Point(u, self.load, travel, forces)

    def loaded(self, more: float) -> "Point":
        forces, change = self.forces, more * self.forces.by_load
        changed = forces._replace(total=forces.total + change, applied=forces.applied + change)
        return self._replace(load=self.load + more, forces=changed)

    def gain_over(self, problem: Problem, start: "Point") -> float:
        """How far the energy has fallen. The loads count by their work on the way, so they need no potential."""
        stored = [at.forces.energy + np.vdot(at.u, problem.hourglass(at.u)).real / 2 for at in (start, self)]
        return float(
            stored[0] - stored[1] - _work(problem, start.u, self.u, start.forces.applied + self.forces.applied)
        )


def _work(problem: Problem, start: Complex, end: Complex, both_forces: Complex) -> float:
    """By the trapezoidal rule, from the sum of the forces at both ends."""
    return float(np.vdot(problem.plates.displacement(end) - problem.plates.displacement(start), both_forces).real / 2)


class Quadratic(Tangent):
    """The energy's second variation at a point. If the travel `is_held`, it is that of the motions which keep it."""

    def __init__(self, problem: Problem, at: Point, is_held: bool, wall: Split | None = None) -> None:
        super().__init__(problem, at.u, at.load, at.forces, wall)
        column, self._load_unit = self._by_load
        self._held_motion = column if is_held else 0 * column

    def balanced(self, at: Point) -> tuple[Point, Array]:
        """A point with the load that best balances it, and the whitened forces that are left."""
        forces = self._whitened(self.problem.on_unknowns(at.u, at.forces.total))
        return at.loaded(-self._load_unit * float(self._held_motion @ forces)), self._admissible(forces)

    def product(self, step: Array) -> Array:
        self._times_whitened(step, product := np.empty_like(step), 0.0)
        return product

    def downhill(self, forces: Array, radius: float, accuracy: float, shift: float = 0.0) -> tuple[Array, bool]:
        """The whitened step to the least energy within a radius, and whether it lies inside that."""
        return krylov.least(
            lambda step, product: self._times_whitened(step, product, 0.0), -forces, radius, accuracy, shift
        )

    def motion(self, step: Array, travel: float = 0.0) -> Complex:
        """A whitened step as a change of the unknowns, with the cheapest motion by some more travel."""
        return self._restored(step - travel * self._load_unit * self._held_motion)

    def step_of(self, motion: Complex) -> Array:
        return self._admissible(self._whitened_motion(motion))

    def _admissible(self, vector: Array) -> Array:
        return vector - self._held_motion * (self._held_motion @ vector)

    def _times_whitened(self, vector: Array, product: Array, skew: float) -> None:
        super()._times_whitened(vector, product, skew)
        blas.daxpy(self._held_motion, product, a=self._held_motion @ vector - self._held_motion @ product)


class Descent:
    """At a `travel`, or else at the start's load. `norm_at` gives the norm of a state with some unknowns and load.

    A descent that `is_rough` does not wait for a buckle to stop sliding, once the load has come to rest.
    """

    def __init__(
        self, level: Level, norm_at: Callable[[Array], Norm], travel: float | None, is_rough: bool = False
    ) -> None:
        self._level, self._problem, self._norm_at, self._travel = level, level.problem, norm_at, travel
        self._radius, self._is_rough = np.inf, is_rough
        self._loads: list[float] = []
        self._before: Complex | None = None

    def points(self, here: Point, margin: float | None = None) -> Iterator[Point]:
        """The shapes on the way down from a guess. The last is the stable equilibrium.

        If its `margin` is known already, it is not tested.
        """
        level, is_at_rest = self._level, False
        level.forget()
        for count in range(_MOST_STEPS):
            if is_at_rest and margin is not None:
                yield here._replace(margin=margin)
                return
            model = Quadratic(self._problem, here, self._travel is not None)
            if not count:
                here = self._shifted(here, model.motion(np.zeros(1), self._shortfall(here)))
            here, forces = model.balanced(here)
            self._norm = self._norm_at(here.x)
            if is_at_rest:
                # Among deep buckles the lowest modes crowd together, and parting them would take most of the time.
                lowest = level.lowest(model, level.modes, is_rough=level.care < 1)
                lower = self._kicked(model, here, forces) if lowest < -_NEUTRAL * level.tolerance else None
                if lower is None:
                    yield here._replace(margin=lowest)
                    return
                here, is_at_rest = lower, False
            else:
                here, is_at_rest = self._stepped(model, here, forces)
            here = model.balanced(here)[0]
            del model  # It is large, and the consumer may turn to a finer level.
            yield here
        raise Diverged(f"no stable state was reached in {_MOST_STEPS} steps of descent.")

    def _stepped(self, model: Quadratic, here: Point, forces: Array) -> tuple[Point, bool]:
        """The next point, and whether it is an equilibrium."""
        level = self._level
        if self._radius == np.inf:
            # The energy that is stored is the only scale at hand, and the first step adapts the radius.
            self._radius = max(0.1 * np.sqrt(here.forces.energy), float(np.linalg.norm(forces)))
        step, is_inside = model.downhill(forces, self._radius, _ACCURACY * np.sqrt(level.care))
        motion = model.motion(step)
        if self._size(motion) < level.tolerance / 3 and is_inside:
            return self._shifted(here, model.motion(step, self._shortfall(here))), True
        there, share, gain = self._along(model, here, forces, step)
        length = share * float(np.linalg.norm(step))
        if self._size(motion) * share < _NEUTRAL * level.tolerance and there is None:
            return here, True  # The energy's own rounding hides any further gain.
        self._radius = max(self._radius, 2 * length) if share == 1 and gain > _GOOD else length
        if there is None:
            return here, False
        # A buckle that slides along a level valley is at rest wherever it is.
        is_level = there.gain_over(self._problem, here) < _NEUTRAL * level.tolerance * level.softness * length**2 / 4
        if not is_inside:
            there = self._coasted(there)
        self._before = here.u
        self._loads.append(load := model.balanced(there)[0].load)
        if (
            self._is_rough
            and len(self._loads) >= _AT_REST
            and np.ptp(self._loads[-_AT_REST:]) < level.tolerance * load / 5
        ):
            return there, True
        return there, is_level and abs(load - here.load) < _NEUTRAL * level.tolerance * abs(load)

    def _coasted(self, there: Point) -> Point:
        """Steps zigzag down a curved valley, as when a dimple's rim travels. The last two together point along it."""
        if self._before is None:
            return there
        motion = there.u - self._before
        share = min(_COAST, _LONGEST / self._size(motion))
        farther = self._shifted(there, share * motion)
        return farther if farther.gain_over(self._problem, there) > 0 else there

    def _kicked(self, model: Quadratic, here: Point, forces: Array) -> Point | None:
        """A lower point in the direction of the unstable mode, if there is one."""
        assert self._level.modes
        mode = self._level.modes.shapes[0]
        step = model.step_of(mode) * _KICK / self._size(mode)
        there, share, _ = self._along(model, here, forces, -step if step @ forces > 0 else step)
        self._radius, self._loads = share * float(np.linalg.norm(step)), []
        return there

    def _along(self, model: Quadratic, here: Point, forces: Array, step: Array) -> tuple[Point | None, float, float]:
        """A lower point on the step, the share of the step that leads there, and the share of the forecast gained.

        A straight step stretches the wall. So it is bent into a parabola, whose end is free of that stretch.
        """
        motion, product = model.motion(step), model.product(step)
        share = first = min(1.0, _LONGEST / self._size(motion))
        bend: Complex | float = 0.0
        if share * self._size(motion) > _STRAIGHT:
            straight = self._shifted(here, share * motion)
            excess = model.balanced(straight)[1] - forces - share * product
            correction, _ = model.downhill(
                excess, _FARTHEST_CORRECTION * float(np.linalg.norm(excess)), _ROUGH, _STIFFENED
            )
            bend = model.motion(correction, self._shortfall(straight))
        for _ in range(_CUTS):
            there = self._shifted(here, share * motion + (share / first) ** 2 * bend)
            forecast = -share * float(step @ forces + share / 2 * step @ product)
            if forecast > 0 and (gain := there.gain_over(self._problem, here) / forecast) > _POOR:
                return there, share, gain
            share /= 2
        return None, share, 0.0

    def _shifted(self, here: Point, motion: Complex) -> Point:
        return here.moved(self._problem, here.u + motion)

    def _shortfall(self, here: Point) -> float:
        return 0.0 if self._travel is None else self._travel - here.travel

    def _size(self, motion: Complex) -> float:
        return self._norm(np.append(motion.view(float), 0.0))
