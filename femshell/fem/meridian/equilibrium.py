"""Axisymmetric equilibria: the forces balance, the inside obeys its law, and a plane picks the state on the path."""

import math
from typing import NamedTuple

import numpy as np

from femshell.fem.meridian import assembly, forms, ring_forces
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.faces import Uncoupled
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.supports import fixed_in_state
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.solvers.newton import Limits

EASY_ITERATIONS = 5.5  # A step along a path aims for so many of Newton's. At twice that a shorter step is cheaper.
_LAST_STEP = 1e-6  # This bound on Newton's last step leaves an error near rounding.
_ROUNDING = 1e-6  # A nearly singular matrix can magnify rounding error to a step of this size.
_LARGEST_STEP = 1e3  # A step this long has left every shape that the shell could have.
_NO_STEP = 1e-9  # Even magnified many thousand times, as in a tangent, a step this small is below any tolerance.
_RECOUPLINGS = 4  # Faces that slide over each other may need new pairs of cells so many times in one solve.

PATIENT = Limits(_LAST_STEP, _ROUNDING, most=40, may_grow=math.inf, largest=_LARGEST_STEP)
"""The limits of a solve that nobody can retry with a shorter step."""


def hasty(last_step: float = _LAST_STEP, easy_iterations: float = EASY_ITERATIONS) -> Limits:
    """The limits of a solve that can be retried."""
    return PATIENT._replace(tolerance=last_step, most=2 * easy_iterations - 1, may_grow=easy_iterations - 2)


class Plane(NamedTuple):
    """The condition normal·x = level."""

    normal: Array
    level: float

    @classmethod
    def through(cls, x: Array, normal: Array) -> "Plane":
        return cls(normal, float(normal @ x))

    @classmethod
    def of_load(cls, grid: Grid, load: float) -> "Plane":
        normal = np.zeros(grid.dofs.size)
        normal[LOAD] = 1.0
        return cls(normal, load)


class Equilibrium(NamedTuple):
    """The `tangent` has the norm 1, and points to where the plane's level grows."""

    x: Array
    tangent: Array
    iterations: int


def solve(guess: Deformed, plane: Plane, metric: Array, limits: Limits, drag: Array | None = None) -> Equilibrium:
    """The equilibrium near a guess. `metric` has the weights of the norm in which steps are measured.

    A `drag` ties each unknown to its guess by a spring of that stiffness.
    """
    team.check_interrupt()
    grid, recouplings = guess.grid, 0
    while True:
        system = Equations(Deformed(grid, guess.x), plane, metric, drag)
        try:
            x, iterations, last_step = assembly.algebra(grid).newton.solve(system, guess.x, limits)
            # The factors are from before Newton's last step, which is good enough on the way along a path.
            if limits is PATIENT and last_step > _NO_STEP:
                system.linearise(x, None)
            break
        except Uncoupled as error:
            # A shorter step is cheaper than a matrix with another sparsity pattern.
            if limits is not PATIENT or recouplings == _RECOUPLINGS:
                raise
            grid, recouplings = error.grid, recouplings + 1
    # The change for a unit change of the last equation, which is the plane's, is the path's tangent.
    tangent = system.solve(Plane.of_load(grid, 0.0).normal)
    return Equilibrium(x, tangent / system.size(tangent), iterations)


class Equations:
    """The `System` of Newton's method. The last two equations are the inside's and the plane's."""

    def __init__(self, guess: Deformed, plane: Plane, metric: Array, drag: Array | None = None) -> None:
        self.last = guess
        """The shape of the last residual."""
        self._guess, self._plane, self._metric, self._drag = guess, plane, metric, drag
        self._grid = guess.grid
        self._algebra = assembly.algebra(guess.grid)
        self._algebra.linear.prepare()
        self._fixed = fixed_in_state(guess.grid)

    def residual(self, x: Array) -> Array:
        self.last = deformed = Deformed(self._grid, x.copy())
        forces = deformed.forces()
        if self._grid.model.forces or self._grid.model.patches:
            fixed, growing = ring_forces.vectors(deformed)
            forces -= fixed + x[LOAD] * growing
        if self._drag is not None:
            forces += (self._drag * (x - self._guess.x))[:PRESSURE]
        forces[self._fixed] = x[self._fixed]
        return np.concatenate([forces, [deformed.inside.residual, self._plane.normal @ x - self._plane.level]])

    def linearise(self, x: Array, step: Array | None) -> None:
        deformed, model, band = self.last, self._grid.model, self._algebra.band
        inside = deformed.inside
        by_load = -ring_forces.vectors(deformed)[1]
        if model.energies.depends_on_load:
            by_load += assembly.vector(forms.RESIDUAL_BY_LOAD, self._grid, deformed.x)
        pressure_can_change = inside.by_loss or inside.by_load or inside.residual
        by_pressure = -deformed.pressure_forces if pressure_can_change else np.zeros_like(by_load)
        inside_row = np.concatenate([inside.by_loss / model.volume * by_pressure, [inside.by_pressure, inside.by_load]])

        values = deformed.stiffness()
        band.add_entries(values, ring_forces.stiffness(deformed))
        if self._drag is not None:
            band.add_diagonal(values, self._drag)
        band.set_border(values, PRESSURE, by_pressure, inside_row)
        band.set_border(values, LOAD, by_load, self._plane.normal)
        self._algebra.linear.set_matrix(band.hold(values, self._fixed, 1.0))

    def solve(self, right: Array) -> Array:
        return self._algebra.linear.solve(right)

    def moved(self, x: Array, step: Array) -> Array:
        return x + step

    def size(self, step: Array) -> float:
        return math.sqrt(self._metric @ (step * step))
