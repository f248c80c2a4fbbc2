"""The surface as a `State` of the engine. Its load parameter is the gauge, and every method is collective."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from mpi4py import MPI

from femshell.fem.surface import measure
from femshell.fem.surface.element import element
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.physics import Condition, Gauged, Plane
from femshell.fem.surface.problem import Equilibrium, Problem
from femshell.fem.surface.shape import COLUMNS, TURNING, Shape
from femshell.fem.surface.solver import HIGHEST_DEGREE, SurfaceSolver
from femshell.fem.surface.work import Work, work
from femshell.paths.spectrum import Spectrum
from femshell.paths.state import State
from femshell.runtime.arrays import Array
from femshell.runtime.team import Team
from femshell.solvers.continuation import Diverged

LONGEST_STEP = 0.45  # No step along the tangent is longer than this, which is under half of a large change.
SMALLEST_JUMP = 0.05  # A descent that is shorter than this has only settled into the mesh.
SCALARS = 3  # So many of the last entries of a state belong to no node.
WAYPOINT = 1e-3  # This bounds Newton's last step for a state that only leads to the next.
_EASY_FACTORISATIONS = 5  # A step aims at no more, which is half of those at which Newton's method gives up.
_EASY_IN_CONTACT = 12  # Each ring of points that closes or lifts off costs one more.
_SECOND_ORDER = 0.1
"""The energy is corrected for a contact's overlap, and at most this share of that correction is wrong."""
_MOST_MESHES = 4  # After a jump each new mesh moves the state, and so may ask for another, up to so many.


@dataclass(frozen=True)
class _Inertia(Spectrum):
    """A surface knows only how many of the modes that its mesh allows are unstable."""

    unstable: int
    has_margins = False

    def counts(self, tests: Sequence[tuple[int, float]]) -> list[int]:
        return [self.unstable] * len(tests)


@dataclass(frozen=True, eq=False)
class SurfaceState(State):
    """`x` has the change of a `Shape`, then its pressure and λ, and last the gauge. All is in the solver's units.

    A guess keeps the outline, the numbers and the count of the equilibrium that it was made from.
    """

    surface: Surface
    degree: int
    x: Array
    tangent: Array
    outline: measure.Outline
    volume_loss: float
    pressure: float
    energy: float
    work: Work
    fineness: float
    """That of the solver's meshes when the state was found, so that a saved path can resume with it."""
    unstable: int = 0
    """The number of unstable modes that the mesh's symmetry allows."""
    touching: float = 0.0
    """The share of the area that is in contact."""
    contact_error: float = 0.0
    """The energy's relative error because the contact is not quite hard."""
    error: float | None = None
    """The energy's relative error. A state that only leads to the next has none."""
    force_error: float | None = None
    """The relative change of a tool's force with the last degree."""
    released: float | None = None
    """The energy that was given up in a jump to this state."""
    solver: SurfaceSolver = field(default=None, repr=False)  # type: ignore[assignment]
    """It is not saved or sent with the state, which must then be given one by `with_solver`."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "solver": None}

    @classmethod
    def of(cls, solver: SurfaceSolver, solved: Equilibrium, direction: float = 1.0) -> "SurfaceState":
        """Its tangent points to where the solve's condition rises, or falls for a negative `direction`."""
        problem, tangent = solved.problem, solved.along()
        tangent /= math.copysign(problem.size(tangent), direction)
        gauge, slope = problem.gauge(solved, tangent)
        shape = Shape.of(problem, solved.x - problem.rest)
        # To first order, a hard contact would add the work of its pressure on the overlap.
        sinking = solved.touch.sinking() if solved.touch else 0.0
        solved = replace(solved, energy=solved.energy + sinking)
        done = work(solved)
        return cls(
            shape.surface,
            shape.degree,
            x=vector(shape, gauge),
            tangent=vector(Shape.of(problem, tangent), slope),
            outline=Team(problem.comm).lead(lambda: measure.outline(shape)),
            volume_loss=solved.loss,
            pressure=problem.pressure(solved.x),
            energy=solved.energy,
            work=done,
            contact_error=_SECOND_ORDER * abs(sinking / (done.excess or 1.0)),
            touching=solved.touch.touching() if solved.touch else 0.0,
            fineness=solver.fineness,
            unstable=solved.linear.unstable,
            solver=solver,
        )

    @property
    def shape(self) -> Shape:
        return self._as_shape(self.x)

    @property
    def problem(self) -> Problem:
        return self.solver.problem(self.surface, self.degree)

    @property
    def jumped(self) -> bool:
        """A release that is smaller than the error may be no more than a soft mode settling into the mesh."""
        return (self.released or 0.0) > (self.error or 0.0) * abs(self.work.excess)

    def with_solver(self, solver: SurfaceSolver) -> "SurfaceState":
        """This state, for a solver that is to go on from it with meshes as fine."""
        solver.fineness = self.fineness
        return replace(self, solver=solver)

    def emptied(self) -> "SurfaceState":
        """The state as a later rank has it, with no cells."""
        return replace(self, x=self.x[-SCALARS:].copy(), tangent=self.tangent[-SCALARS:].copy())

    def with_vectors(self, x: Array, tangent: Array) -> "SurfaceState":
        return replace(self, x=x, tangent=tangent, error=None, released=None)

    def norm(self, change: Array) -> float:
        """The largest rotation or displacement, as a share of a large one."""
        largest = float(np.abs(self._as_shape(change).change[..., :6]).max(initial=0.0))
        return float(self.solver.comm.allreduce(largest, MPI.MAX) / self.solver.physics.large_rotation)

    def moved(self, distance: float) -> "SurfaceState":
        """The directors keep their unit length."""
        guess = super().moved(distance)
        turning, at_rest = guess.shape.change[..., TURNING], self.problem.rest_directors
        directors = at_rest + turning
        turning[:] = directors / np.linalg.norm(directors, axis=-1, keepdims=True) - at_rest
        return guess

    def on(self, other: "SurfaceState") -> "SurfaceState":
        return self.on_mesh(other.surface, other.degree)

    def on_mesh(self, surface: Surface, degree: int) -> "SurfaceState":
        if surface is self.surface and degree == self.degree:
            return self
        x, tangent = (vector(self._as_shape(old).onto(surface, degree), old[-1]) for old in (self.x, self.tangent))
        return replace(self.with_vectors(x, tangent), surface=surface, degree=degree)

    def adapted(self, ahead: float = 0.0) -> "SurfaceState":
        shapes = [self.shape, self._as_shape(self.x + ahead * self.tangent)] if ahead else [self.shape]
        return self.on_mesh(self.solver.mesh(shapes), self.solver.degree)

    def refined(self) -> "SurfaceState | None":
        return self.on_mesh(self.surface, self.degree + 1) if self.degree < HIGHEST_DEGREE else None

    def solved(self, load: float | None = None) -> "SurfaceState":
        problem = self.problem
        guess = self.shape.guess(problem)
        if load is None:
            plane = Plane(self._as_shape(self.tangent).on(problem), guess)
            return self._following(problem.equilibrium(guess, plane))
        # Where modes are very soft, the stable state of another discretisation may lie beyond Newton's reach.
        may_descend = problem.physics.is_held and not self.unstable
        try:
            solved = problem.equilibrium(guess, self._at(load))
        except Diverged:
            if not may_descend:
                raise
            solved = problem.minimum(guess, self._at(load))
        if may_descend and solved.linear.unstable:
            solved = problem.minimum(solved.x, self._at(load))
        return self._following(solved, self.load_slope or 1.0)

    def stepped(self, start: "SurfaceState | None", load: float | None) -> tuple["SurfaceState", float]:
        problem = self.problem
        guess = self.shape.guess(problem)
        step = self._as_shape(self.x - start.x).on(problem) if start else None
        condition: Condition
        if load is None:
            assert step is not None
            condition = Plane(step, guess)
        else:
            condition = self._at(load)
        # An extrapolation in a moving frame has strains that are too rough to tell its tensions.
        solved = problem.equilibrium(guess, condition, step, WAYPOINT, has_tensions=start is not None)
        direction = load - start.load if start and load is not None else 1.0
        # A state at a given load may be reported, or end a stable path, so its count must be its own.
        is_own = solved.factorisations == 1 and problem.size(solved.x - guess) < WAYPOINT
        found = self._following(solved, direction, recount=load is not None and not is_own)
        return found, solved.factorisations / (_EASY_IN_CONTACT if found.touching else _EASY_FACTORISATIONS)

    def spectrum(self, among: Sequence[int] | None = None) -> Spectrum:
        return _Inertia(self.unstable)

    def relaxed(self, load: float) -> "SurfaceState":
        """It descends from the equilibrium just ahead, or from this state if there is none."""
        length = min((load - self.load) / self.load_slope, LONGEST_STEP) if self.load_slope > 0 else 0.0
        start = self.adapted(length)
        guess = start.moved(length)
        try:
            ahead = guess.stepped(start, load)[0]
            if guess.norm(ahead.x - guess.x) <= max(length, SMALLEST_JUMP):
                return ahead.descended(load, ahead.work.potential) if ahead.unstable else ahead
        except Diverged:
            pass
        # The energy is taken along its tangent, less the most that a dimple's bends away from that without a jump.
        expected = self.work.potential + self.work.resistance * (load - self.load)
        return start.descended(load, expected - abs(self.work.excess) * (1 - self.load / load) ** 2 / 2)

    def descended(self, load: float, potential: float) -> "SurfaceState":
        """The stable state below this one at a load, on a mesh that suits it. This one would have that `potential`."""
        problem = self.problem
        lower = SurfaceState.of(self.solver, problem.minimum(self.shape.guess(problem), self._at(load)))
        released = potential - lower.work.potential
        has_fallen = released > 0 and self.norm(lower.x - self.x) > SMALLEST_JUMP
        return replace(lower.settled(), released=released if has_fallen else None)

    def settled(self) -> "SurfaceState":
        """This stable state on a mesh that suits it."""
        state = self
        for _ in range(_MOST_MESHES):
            if (surface := self.solver.mesh([state.shape])) is state.surface:
                break
            problem = self.solver.problem(surface)
            state = SurfaceState.of(self.solver, problem.minimum(state.shape.guess(problem), self._at(state.load)))
        return state

    def _following(self, solved: Equilibrium, direction: float = 1.0, recount: bool = False) -> "SurfaceState":
        """The state that this guess has led to. Newton's last factors may be old, so a changed count is checked."""
        if recount or solved.linear.unstable != self.unstable:
            solved = solved.tested()
        return SurfaceState.of(self.solver, solved, direction)

    def _at(self, load: float) -> Gauged:
        return self.solver.physics.gauge(load)

    def _as_shape(self, values: Array) -> Shape:
        change = values[:-SCALARS].reshape(-1, element(self.degree).size, COLUMNS)
        return Shape(self.surface, self.degree, change, *values[-SCALARS:-1].tolist())


def vector(shape: Shape, gauge: float) -> Array:
    """A state's `x`, or its tangent."""
    return np.append(shape.change, [shape.pressure, shape.load, gauge])
