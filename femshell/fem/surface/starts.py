"""The states from which a surface's paths start. Everything here is collective."""

from dataclasses import replace
from typing import cast

import numpy as np

from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import measure, shape, sizing
from femshell.fem.surface.closeness import touches
from femshell.fem.surface.element import element
from femshell.fem.surface.loads import gauge_of
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.paths import with_error
from femshell.fem.surface.physics import Volume
from femshell.fem.surface.problem import Equilibrium, Problem
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import COLUMNS, Shape
from femshell.fem.surface.solver import DEGREE, SurfaceSolver
from femshell.fem.surface.state import SurfaceState, vector
from femshell.fem.surface.work import Work
from femshell.model.model import Model
from femshell.runtime.arrays import Array
from femshell.runtime.team import Team
from femshell.solvers.continuation import Diverged

_WRINKLE_SIZE = 0.5  # A descent starts from wrinkles of this size. The first mesh suits them, and so lasts a while.
_NARROW = 6  # A sector of so many wrinkles has few cells, and still holds a round shape well.
_CONTACT_MESHES = 2  # The second mesh is chosen from a shape that resolves the contact.
_FAR_SHIFT = 0.25  # About this shift makes the tangent positive there, for any thickness.


def at_rest(solver: SurfaceSolver, surface: Surface) -> SurfaceState:
    cells = 0 if solver.comm.rank else len(surface.cells)
    problem = solver.problem(solver.mesh([Shape(surface, 1, np.zeros((cells, 3, COLUMNS)))]))
    rest = replace(problem.evaluate(problem.rest, Volume(0.0)), loss=0.0, energy=0.0)
    return SurfaceState.of(solver, Equilibrium(**vars(rest), problem=problem, linear=problem.linearise(rest)))


def swept(model: Model, state: MeridianState, rings: Rings | None = None, degree: int = DEGREE) -> Shape:
    """A state of the meridian as the shape of a sector, by default a narrow one that suits it. Not collective."""
    field = shape.axisymmetric(state)
    rings = rings or sizing.sizes(model, [field], np.pi / _NARROW, sizing.AZIMUTHS, 1.0).rings(model, _NARROW)
    return Shape(
        rings, degree, field(*rings.coordinates(rings.cells, element(degree).nodes)), state.pressure, state.load
    )


def departure(solver: SurfaceSolver, model: Model, state: MeridianState, wrinkles: int) -> SurfaceState:
    """An axisymmetric state on a sector, heading along its least stable mode with so many wrinkles."""
    base = shape.axisymmetric(state)
    mode = shape.harmonic(state, state.spectrum([wrinkles]).mode(wrinkles).nodal, wrinkles)

    def wrinkled(s: Array, phi: Array) -> Array:
        return base(s, phi) + _WRINKLE_SIZE * solver.physics.large_rotation * mode(s, phi)

    sizes = sizing.sizes(model, [base, wrinkled], np.pi / wrinkles, sizing.AZIMUTHS, solver.fineness)
    rings = sizes.rings(model, wrinkles)
    # A contact may need smaller cells.
    for _ in range(_CONTACT_MESHES * solver.physics.has_contact):
        rings = cast(Rings, solver.mesh([swept(model, state, rings, solver.degree)]))
    problem = solver.problem(rings)
    start = Shape.of(problem, shape.interpolated(base, problem, state.pressure, state.load))
    tangent = shape.interpolated(mode, problem)
    return SurfaceState(
        start.surface,
        start.degree,
        x=vector(start, gauge_of(solver.physics, state)),
        tangent=vector(Shape.of(problem, tangent / problem.size(tangent)), 0.0),
        outline=Team(solver.comm).lead(lambda: measure.outline(start)),
        volume_loss=state.volume_loss,
        pressure=state.pressure,
        energy=state.energy,
        work=Work(np.nan, np.nan, np.nan, np.nan),
        fineness=solver.fineness,
        solver=solver,
    )


def all_round(solver: SurfaceSolver, model: Model, state: MeridianState) -> SurfaceState:
    """An axisymmetric state on the whole shell, or the stable one below it."""
    guess = swept(model, state)
    assert isinstance(guess.surface, Rings)
    problem = solver.problem(guess.surface.unfolded())
    solved = problem.minimum(guess.guess(problem), solver.physics.gauge(gauge_of(solver.physics, state)))
    return with_error(SurfaceState.of(solver, solved))


def by_descent(start: SurfaceState, loss: float) -> SurfaceState | None:
    """The wrinkled state below the `departure` of one that lies past the onset, without the branch between them."""
    problem, pushed = start.problem, start.moved(_WRINKLE_SIZE)
    guess = pushed.shape.guess(problem)
    return _below(start.solver, problem, guess, loss, guess - start.shape.guess(problem))


def with_one_fewer(solver: SurfaceSolver, state: SurfaceState) -> SurfaceState | None:
    """The state below a sector's shape that has been spread over the sector of one wrinkle fewer."""
    guess = shape.widened(state.shape)
    if touches(guess):
        return None
    problem = solver.problem(solver.mesh([guess]))
    return _below(solver, problem, guess.guess(problem), state.load)


def unfolded(solver: SurfaceSolver, state: SurfaceState) -> SurfaceState:
    """A sector's state, solved and tested all round at its own degree. If it is unstable, the stable one below it.

    Under load control a descent has no end, so there the state is only tested.
    """
    assert isinstance(state.surface, Rings)
    solver.fineness = state.fineness
    problem = solver.problem(state.surface.unfolded(), state.degree)
    solved = problem.equilibrium(state.shape.guess(problem), solver.physics.gauge(state.load)).tested()
    whole = replace(SurfaceState.of(solver, solved), error=state.error)
    if not whole.unstable or not solver.physics.is_held:
        return whole
    lower = with_error(whole.on_mesh(whole.surface, solver.degree).descended(whole.load, whole.work.potential))
    return replace(lower, released=whole.work.potential - lower.work.potential)


def _below(
    solver: SurfaceSolver, problem: Problem, guess: Array, loss: float, step: Array | None = None
) -> SurfaceState | None:
    """There is no state if the descent fails, or ends on a multiple of the sector's wrinkle number."""
    rings = problem.space.surface
    assert isinstance(rings, Rings)
    try:
        state = SurfaceState.of(solver, problem.minimum(guess, solver.physics.gauge(loss), step, _FAR_SHIFT))
        if state.outline.wrinkles == rings.wrinkles:
            state = state.settled()
        return with_error(state) if state.outline.wrinkles == rings.wrinkles else None
    except Diverged:
        return None
