"""Fourier series on the meridian as a `State` of the engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mpi4py import MPI

from femshell.fem.fourier.level import Level
from femshell.fem.fourier.problem import Forces
from femshell.fem.fourier.relaxing import Descent, Norm, Point
from femshell.fem.fourier.sizing import Resolution
from femshell.fem.fourier.stability import ByHarmonic, Together, possible_harmonics
from femshell.fem.fourier.tangent import Accuracy, Tangent
from femshell.model.model import Model
from femshell.paths.spectrum import Spectrum
from femshell.paths.state import State
from femshell.runtime.arrays import Array, Complex
from femshell.solvers.continuation import Diverged
from femshell.solvers.krylov import PREFIX
from femshell.solvers.newton import Limits, Newton

_DIRECTION = 0.05  # A tangent this close to the true one predicts a step, and tells a limit point.
_ON_PARABOLA = 0.01  # If a step misses by this share of its length, its cubic has the tangent to better than that.
_STEEP = 0.08  # Such a tangent cannot take a load that grows at this rate for one that falls.
_LONG = 0.06  # A longer step can overshoot until the whole wall flows, and its matrix is then all but singular.
_OVERSHOT = 200  # A solve that needs more products than this shows that, and a shorter step is cheaper.
_MOST_SETTLING = 30  # A guess from another mesh comes to rest in about ten steps of descent.
_STRAYED = 0.15  # One that moves further than this has left its branch.
_EASY_ITERATIONS = 4.0  # A step along a path aims for so many of Newton's.


@dataclass(frozen=True, eq=False)
class FourierState(State):
    """`x` has the real and imaginary parts of the amplitudes, and then the load."""

    level: Level
    x: Array
    tangent: Array
    forces: Forces | None = None
    """An equilibrium's energy and strain. Its other entries are left out, to save memory."""

    is_inferred: bool = False
    """Whether its tangent comes from the states before it, and not from a solve."""

    @classmethod
    def at_rest(cls, level: Level) -> "FourierState":
        x = np.zeros(2 * math.prod(level.problem.space.shape) + 1)
        return cls(level, x, np.zeros_like(x))

    @property
    def model(self) -> Model:
        return self.level.problem.model

    @property
    def amplitudes(self) -> Complex:
        return self.level.split(self.x)[0]

    @cached_property
    def metric(self) -> Array:
        """The weights of the norm. Each kind of displacement, and the load, counts against its own present size."""
        level, (load_scale, *least) = self.level, self.level.scales
        is_wavy = level.problem.space.harmonics > 1
        squares = level.squares(self.amplitudes)
        sizes = [max(squares[is_wavy == kind].sum(), least[kind]) + level.least_square for kind in (0, 1)]
        weights = np.outer(1 / np.where(is_wavy, sizes[1], sizes[0]), level.shares)
        return np.append(np.repeat(weights.ravel(), 2), max(abs(self.load), load_scale) ** -2) / 2

    def norm(self, change: Array) -> float:
        return math.sqrt(self.metric @ (change * change))

    def norm_at(self, x: Array) -> Norm:
        return self.with_vectors(x, self.tangent).norm

    def with_vectors(self, x: Array, tangent: Array) -> "FourierState":
        return FourierState(self.level, x, tangent)

    def on(self, other: "FourierState") -> "FourierState":
        return self.on_level(other.level)

    def on_level(self, level: Level) -> "FourierState":
        if level is self.level:
            return self
        x = np.append(self._carried(None, level).view(float), self.load)
        tangent = np.append(self._carried(self.level.split(self.tangent)[0], level).view(float), self.load_slope)
        return FourierState(level, x, tangent)

    def refined(self) -> "FourierState | None":
        return self.resolved(self.level.resolution.finer())

    def resolved(self, resolution: Resolution) -> "FourierState | None":
        """This state interpolated on other cells and harmonics, unless those would be too many."""
        coarse = self.level
        if not resolution.fits(self.model):
            return None
        coarse.forget()
        problem = resolution.problem(self.model, coarse.problem.dent)
        fine = Level(problem, resolution, coarse.scales, coarse.tolerance, softness=coarse.softness)
        if coarse.modes:
            fine.modes = coarse.modes._replace(shapes=np.array([self._carried(u, fine) for u in coarse.modes.shapes]))
        return self.on_level(fine)

    def solved(self, load: float | None = None) -> "FourierState":
        try:
            return self._solved(load, self.level.tolerance / 10, most=12)[0]
        except Diverged:
            if not self.model.energies.formulas.is_plastic:
                raise
        # Where a wall flows it has no tangent stiffness, and Newton's steps from a rough guess can be endless.
        start = Point.at(self.level.problem, self.amplitudes, self.load if load is None else load)
        descent = Descent(self.level, self.norm_at, 0.0 if load is None else None)
        for count, point in enumerate(descent.points(start, margin=1.0)):
            if count > _MOST_SETTLING or self.norm(point.x - self.x) > _STRAYED:
                raise Diverged("a yielding wall has no equilibrium near its guess.")
        return self.with_vectors(point.x, self.tangent)._solved(load, self.level.tolerance / 10, most=12)[0]

    def stepped(self, start: "FourierState | None", load: float | None) -> tuple["FourierState", float]:
        length = self.norm(self.x - start.x) if start else 0.0
        # The error after Newton's last step is a small share of that step.
        found, steps = self._solved(load, max(0.02 * length, self.level.tolerance / 3), most=4, start=start)
        return found, steps / _EASY_ITERATIONS

    def spectrum(self, among: Sequence[int] | None = None) -> Spectrum:
        level, problem = self.level, self.level.problem
        if problem.space.angles > 1:
            return Together(self._lowest)
        harmonics = among or possible_harmonics(problem, problem.strains(self.amplitudes), self.load)
        return ByHarmonic(level.tangent_at(self.x).mean, problem.unstressed(self.amplitudes, self.load), harmonics)

    def relaxed(self, load: float) -> "FourierState":
        *_, landed = Descent(self.level, self.norm_at, None).points(Point.at(self.level.problem, self.amplitudes, load))
        return self.with_vectors(landed.x, 0 * self.tangent).solved(load)

    @cached_property
    def response(self) -> Forces:
        return self.forces or self.level.problem.forces(*self.level.split(self.x))

    def skew_error(self) -> float:
        """How much the lowest eigenvalue could change if the loads' unsymmetric stiffness counted too."""
        level, problem, u = self.level, self.level.problem, self.amplitudes
        if not problem.is_loaded:
            return 0.0
        if isinstance(spectrum := self.spectrum(), ByHarmonic):
            problem, u, mode = spectrum.among_waves(spectrum.least()[0], problem, u)
            tangent = Tangent(problem, u, self.load, problem.forces(u, self.load))
        else:
            assert level.modes
            mode, tangent = level.modes.shapes[0], level.recent[1] if level.recent else level.tangent_at(self.x)
        return tangent.skew_error(mode) / problem.unstressed_stiffness(u, self.load, mode)

    def _carried(self, change: Complex | None, level: Level) -> Complex:
        """The amplitudes, or a change of them, on another level."""
        carried = self.level.problem.plates.carried(self.amplitudes, change, level.problem.plates)
        return level.problem.edges.projected(carried)

    def _lowest(self, expected: float | None) -> float:
        """Without an `expected` size the search starts afresh. At 0 the state is taken to be beside the last one."""
        level = self.level
        return level.lowest(level.tangent_at(self.x), None if expected is None else level.modes, is_wary=expected != 0)

    def _inferred_tangent(self, start: "FourierState", x: Array) -> Array | None:
        """That of the cubic from the start through x, if this guess on its parabola has all but hit it.

        It spares a solve. But errors would grow from one such tangent to the next, and could feign a limit point.
        """
        length, miss = self.norm(self.x - start.x), x - self.x
        if start.is_inferred or self.norm(miss) > _ON_PARABOLA * length or abs(self.load_rate) < _STEEP:
            return None
        tangent = self.tangent + 3 * miss / length
        return tangent / self.norm(tangent)

    def _solved(
        self, load: float | None, last_step: float, most: int, start: "FourierState | None" = None
    ) -> tuple["FourierState", int]:
        """The equilibrium near this guess, and the count of Newton's steps."""
        level, last = self.level, np.zeros_like(self.x)
        last[-1] = 1.0
        normal = self.metric * self.tangent if load is None else last
        accuracy = level.accuracy(2 * last_step, self.norm)
        if start and self.model.energies.formulas.is_plastic and self.norm(self.x - start.x) > _LONG:
            accuracy = accuracy._replace(products=_OVERSHOT)
        system = _Equations(self, normal, float(normal @ self.x) if load is None else load, accuracy)
        # No force corrects a guess that breaks a support's constraint, and extrapolation triples that with each step.
        guess = np.append(level.problem.edges.projected(self.amplitudes).view(float), self.load)
        limits = Limits(last_step, rounding=0.0, most=most, may_grow=2, largest=10.0)
        newton = Newton(MPI.COMM_SELF, len(self.x), PREFIX)
        try:
            x = newton.solve(system, guess, limits).x
        finally:
            newton.destroy()
        system.forget()
        if start and system.steps == 1 and (tangent := self._inferred_tangent(start, x)) is not None:
            return FourierState(level, x, tangent, system.forces.outline(), is_inferred=True), 1
        tangent = level.tangent_at(x, system.forces).direction(
            self.tangent, normal, level.accuracy(_DIRECTION, self.norm)
        )
        return FourierState(level, x, tangent / self.norm(tangent), system.forces.outline()), system.steps


class _Equations:
    """The `System` of Newton's method: the forces balance, and normal·x = `height`."""

    def __init__(self, guess: FourierState, normal: Array, height: float, accuracy: Accuracy) -> None:
        self._accuracy = accuracy
        self._guess, self._level, self._normal, self._height = guess, guess.level, normal, height
        self._tangent: Tangent | None = None
        self.steps = 0

    def residual(self, x: Array) -> Array:
        problem, (u, load) = self._level.problem, self._level.split(x.copy())
        self.forces = problem.forces(u, load)
        return np.append(problem.on_unknowns(u, self.forces.total).view(float), self._normal @ x - self._height)

    def linearise(self, x: Array, step: Array | None) -> None:
        """A straight step stretches the wall, and the next takes that out again. Its stress would swamp the stiffness
        of a soft mode, so the tangent is that of the stresses which the last step has forecast."""
        level = self._level
        if step is None:
            self._tangent = level.tangent_at(x, self.forces)
            return
        self.forget()
        level.forget()
        u, load = level.split(x.copy())
        wall = level.problem.wall(u, load, -level.problem.overshoot(u, level.split(step)[0]))
        self._tangent = Tangent(level.problem, u, load, self.forces, wall)

    def forget(self) -> None:
        self._tangent = None

    def solve(self, right: Array) -> Array:
        self.steps += 1
        assert self._tangent
        return self._tangent.solve(right.copy(), self._normal, self._accuracy)

    def moved(self, x: Array, step: Array) -> Array:
        return x + step

    def size(self, step: Array) -> float:
        return self._guess.norm(step)
