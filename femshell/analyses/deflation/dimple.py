"""The branches of a deflated unit sphere: uniform compression, and one dimple, grown from a mirrored cap."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from femshell.fem.meridian import adapt, fields
from femshell.fem.meridian.equilibrium import EASY_ITERATIONS, PATIENT, Plane, hasty
from femshell.fem.meridian.first_grid import HALF_WAVE
from femshell.fem.meridian.grid import NODES, Grid
from femshell.fem.meridian.mesh import AXIAL, LOAD, PRESSURE
from femshell.fem.meridian.ridge import RidgePath
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import Event, eigenvalue_test
from femshell.paths.locator import Locator
from femshell.runtime import progress
from femshell.runtime.errors import InputError, SolverError
from femshell.shell.sphere import MOST_ROUND_LOSS, NEAR_CLASSICAL, Sphere
from femshell.solvers.continuation import Diverged, StepControl, Steps, bracketed_root
from femshell.solvers.newton import Limits

FOLD = Event("fold", lambda state: state.load_rate, ends=False)
TOUCH = Event("the poles touch", lambda state: state.depth - 2)
_LARGEST_CELL = math.pi / 10  # It resolves the round part of the sphere to about ten digits.
_WIDE = 12  # Once the dimple's radius is so many bending lengths, steps in the ridge's frame are the longer ones.
_THIN = 5e-4  # Up to this bending stiffness a mirrored cap lies within Newton's reach.
_USUAL_POISSON = 1 / 3  # The mirrored cap's numbers were fitted at this Poisson's ratio.
_WALL_STEPS = Steps(first=0.5, smallest=1e-4, largest=1.0)  # These are changes of log Ẽ_B or log (1 + ν).
_TENSION_STEPS = 20.0  # A surface tension is raised in about so many steps for each E H₀.
_ANCHOR = 0.005  # Classical buckling is extrapolated from a state with this eigenvalue, where Newton's method works.
_ANCHOR_SLACK = 0.004  # The eigenvalue may be off by this, which still leaves it positive.
_MOST_APPROACHES = 30  # The eigenvalue falls about linearly with the strain, so the anchor takes only a few tries.


def sphere_locator(sphere: Sphere, tolerance: float) -> Locator[MeridianState]:
    """Near the fold the volume says little about where a state lies, so the pressure counts in its error too."""
    return Locator(_path(sphere), tolerance, lambda state: (state.volume_loss, state.pressure))


def controls(sphere: Sphere) -> Controls:
    """Pressures count against the classical one, so a deep dimple's path is measured by its shape alone."""
    return Controls(lambda s: np.full_like(s, _LARGEST_CELL), pressure_scale=4 * math.sqrt(sphere.bending))


def branch(
    sphere: Sphere, classical_pressure: float, tolerance: float, ends: Iterable[Event] = ()
) -> Branch[MeridianState]:
    """The dimple's branch from near classical buckling, through the fold, to ever deeper dimples."""
    path = _path(sphere)
    known = [first_dimple(sphere)]
    for state in path.states([known[0].reversed()]):
        # In a thick shell the dimple can fade into a shape with two equal ones, and return at the other pole.
        if _one_sidedness(state) <= 0:
            break
        known.insert(0, state.reversed())
        if state.pressure / classical_pressure >= NEAR_CLASSICAL:
            break

    def coming() -> Iterator[MeridianState]:
        yield from known[1:]
        for state in path.deepening(known):
            progress.status(f"Following the dimple: volume loss {state.load:.3%}")
            yield state

    return Branch(sphere_locator(sphere, tolerance), known[0], [FOLD, TOUCH, *ends], coming())


def fold_index(branch: Branch[MeridianState]) -> int:
    """Where a dimple can first be held at a fixed volume: at the fold, or from the start if there is none."""
    for _ in branch.indices():
        if FOLD.name in branch.met:
            return branch.states.index(branch.met[FOLD.name].state)
    return 0


def classical(sphere: Sphere, tolerance: float) -> Located[MeridianState] | None:
    """Where the round sphere's lowest eigenvalue crosses zero, if it does. All harmonics do so together."""
    test = eigenvalue_test(0, 0.0)
    width = min(HALF_WAVE * sphere.bending**0.25, _LARGEST_CELL)
    grid = adapt.graded(Model.of_sphere(sphere), np.array([0.0, math.pi]), np.full(2, width))
    most, slack = _strain_at(MOST_ROUND_LOSS), _slack_strain(grid.model)
    # The first try is the shallow-shell strain, which is far off in a thick shell.
    strain = min(slack + (1 - _ANCHOR) * 2 * (1 - sphere.poisson) * math.sqrt(sphere.bending), most)
    for _ in range(_MOST_APPROACHES):
        try:
            anchor = compressed(sphere, grid, 1 - (1 - strain) ** 3)
            eigenvalue = test(anchor)
        except Diverged:
            # Only the bifurcation itself keeps Newton's method from so good a guess.
            eigenvalue = -_ANCHOR
        if abs(eigenvalue - _ANCHOR) < _ANCHOR_SLACK:
            return sphere_locator(sphere, tolerance).extrapolated(anchor, test)
        if eigenvalue > 0 and strain == most:
            return None
        strain = min(slack + (strain - slack) * (1 - _ANCHOR) / max(1 - eigenvalue, _ANCHOR), most)
    raise SolverError("the round sphere's buckling could not be approached.")


def round_state(model: Model, loss: Any) -> tuple[Any, Any]:
    """The pressure and the energy of the undimpled sphere, at one volume loss or many."""
    strain = np.expm1(np.log1p(-np.asarray(loss, float)) / 3)
    strains = np.array([strain, strain, 0 * strain, 0 * strain])
    along, around, *_, density = fields.resultants(model.energies, strains, model.ends.thickness[0])
    return (along + around) / (1 + strain) ** 2, 4 * np.pi * density


def compressed(sphere: Sphere, grid: Grid, loss: float) -> MeridianState:
    """The round equilibrium at a volume loss."""
    strain, s = _strain_at(loss), grid.points(NODES)
    guess = MeridianState.at_rest(grid, controls(sphere))
    guess.x[grid.dofs.nodal[:2]] = -strain * np.sin(s), strain * (1 + np.cos(s))
    guess.x[[PRESSURE, LOAD]] = round_state(grid.model, loss)[0], loss
    return guess.solved(loss)


def first_dimple(sphere: Sphere) -> MeridianState:
    """An equilibrium with one dimple, a few ridge widths across, whose tangent points to deeper ones.

    A mirrored cap is a good guess only for a thin shell of an ordinary material. The dimple of any other shell
    is grown from that one's, by changing the wall step by step.
    """
    model = Model.of_sphere(sphere)
    start = np.log([min(sphere.bending, _THIN), 1 + _USUAL_POISSON])
    change = np.log([sphere.bending, 1 + sphere.poisson]) - start

    def hookean(share: float) -> Model:
        bending, one_plus_poisson = np.exp(start + share * change).tolist()
        return Model.of_sphere(sphere.with_wall(bending, one_plus_poisson - 1))

    def prestressed(share: float) -> Model:
        return replace(model, energies=replace(model.energies, fixed_share=(share, 0.0)))

    cap = _mirrored_cap(hookean(0), math.exp(start[0] / 4), controls(sphere))
    state = _grown(_one_sided(cap, PATIENT)[0], hookean, np.abs(change).max())
    if not sphere.plain:
        state = _one_sided(state.with_model(prestressed(0)), PATIENT)[0]
        steps = _TENSION_STEPS * sphere.material.tension / sphere.tension
        state = _grown(state, prestressed, steps + abs(sphere.curvature) * sphere.thickness)
    return state.with_model(model).settled()


def _path(sphere: Sphere) -> RidgePath:
    return RidgePath(wide=_WIDE * sphere.bending**0.25)


def _strain_at(loss: float) -> float:
    """The compression of the round sphere at a volume loss."""
    return float(1 - (1 - loss) ** (1 / 3))


def _slack_strain(model: Model) -> float:
    """The compression at which the wall just cancels its surface tension."""
    if not model.energies.material.tension:
        return 0.0

    def pressure(loss: float) -> tuple[None, float]:
        return None, float(round_state(model, loss)[0])

    full, crushed = ((loss, pressure(loss)[1]) for loss in (0.0, MOST_ROUND_LOSS))
    if crushed[1] >= 0:
        raise InputError(f"tension is {model.energies.material.tension:g}, which crushes the wall: make it smaller.")
    return _strain_at(bracketed_root(pressure, full, crushed, 1e-9).position)


def _grown(state: MeridianState, models: Callable[[float], Model], length: float) -> MeridianState:
    """A dimple carried through the `models` from 0 to 1, which is a change of that length."""
    share = 0.0
    control = StepControl(_WALL_STEPS)
    for size in control:
        ahead = min(share + size / length, 1.0) if length else 1.0
        try:
            state, iterations = _one_sided(state.with_model(models(ahead)), hasty())
        except Diverged as error:
            control.refuse(size, error)
            continue
        control.accept(iterations / EASY_ITERATIONS)
        if (share := ahead) == 1:
            break
    return state


def _one_sidedness(state: MeridianState) -> float:
    """How much further the first pole has sunk towards the equator's plane than the second."""
    first, equator, second = state.grid.evaluate(state.nodal[AXIAL], np.array([0.0, math.pi / 2, math.pi]))
    return float(first + second - 2 * equator)


def _one_sided(guess: MeridianState, limits: Limits) -> tuple[MeridianState, int]:
    """The equilibrium that is as one-sided as a guess, which keeps Newton's method away from symmetric shapes."""
    grid = guess.grid
    equator = int(grid.vertex(np.array(math.pi / 2)))
    normal = np.zeros(grid.dofs.size)
    normal[grid.dofs.vertices[AXIAL, [0, equator, -1]]] = 1.0, -2.0, 1.0
    return guess.solved_on(Plane.through(guess.x, normal), limits)


def _mirrored_cap(model: Model, width: float, controls: Controls) -> MeridianState:
    """A cap of four bending lengths `width` turned inside out, with its kink smoothed and no stretch.

    It is only a first guess, and its numbers are rough fits to computed dimples.
    """
    angle = 4 * width
    s = np.union1d(np.linspace(0, math.pi, 200), np.linspace(0, min(angle + 12 * width, math.pi), 400))
    grid = adapt.graded(model, s, np.minimum(width + 0.25 * np.abs(s - angle), _LARGEST_CELL))
    rotation = -s * (1 - np.tanh((s - angle) / (1.2 * width)))
    slopes = np.array([np.cos(s + rotation) - np.cos(s), np.sin(s + rotation) - np.sin(s)])
    displacements = np.cumsum(slopes * np.gradient(s), axis=1)
    radial, axial = displacements - displacements[:, -1:]
    # The smoothing has moved the cap off the axis, so it is shifted back.
    radial -= radial[0] * (1 + np.tanh((angle - s) / width)) / (1 + np.tanh(angle / width))
    guess = MeridianState.at_rest(grid, controls)
    guess.x[grid.dofs.nodal] = [np.interp(grid.points(NODES), s, field) for field in (radial, axial, rotation)]
    guess.x[PRESSURE] = -3 * width**3 / angle
    return guess
