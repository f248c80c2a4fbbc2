"""Two ways onto the branches of a deflated unit sphere: uniform compression, and a mirrored cap."""

import math

import numpy as np

from femshell.fem.meridian import adapt, events, stability
from femshell.fem.meridian.equilibrium import Plane, State, Volume, depth_row, solve
from femshell.fem.meridian.grid import NODES, STATE, Grid
from femshell.fem.meridian.model import Model
from femshell.fem.meridian.path import Path
from femshell.results.deflation import classical_loss
from femshell.runtime.errors import SolverError
from femshell.shell.sphere import Sphere
from femshell.solvers.continuation import Diverged

_LARGEST_CELL = math.pi / 10


def sphere_path(sphere: Sphere) -> Path:
    """Pressures count against the classical one, so a deep dimple's path is measured by its shape alone."""
    return Path(lambda s: np.full_like(s, _LARGEST_CELL), 4 * math.sqrt(sphere.bending))


def classical(sphere: Sphere, model: Model, tolerance: float) -> events.Event:
    """Where the round sphere's lowest eigenvalue crosses zero. All harmonics do so together."""
    path, s = sphere_path(sphere), np.array([0.0, math.pi])
    grid = adapt.graded(model, s, np.full(2, min(3 * sphere.bending**0.25, _LARGEST_CELL)))
    rest = State(grid, *np.zeros((2, STATE.size(grid.cells))))
    rest.x[-1] = 2 * math.sqrt(sphere.bending)
    anchor = solve(
        rest,
        Volume((1 - 4e-3 - math.sqrt(sphere.bending)) * classical_loss(sphere)),
        path.metric(rest),
        patient=True,
    )[0]
    test, slope = stability.eigenvalue_test("exact", 0, 0.0), -anchor.tangent[-1] / anchor.load
    return events.singular(path, anchor, test, slope, lambda at: (at.volume_loss, at.pressure), tolerance)


def first_dimple(sphere: Sphere, model: Model) -> State:
    """An equilibrium with one dimple, a few ridge widths across, whose tangent points to deeper ones."""
    path, width = sphere_path(sphere), sphere.bending**0.25
    for size in (4.0, 3.0, 5.0, 2.0):
        guess = _mirrored_cap(model, min(size * width, size / 4), width)
        try:
            found = solve(guess, Plane(depth_row(guess.grid), guess.depth), path.metric(guess), patient=True)[
                0
            ]
            if one_sidedness(found) > guess.depth / 4 and found.load > 0:
                return path.settled(found)
        except Diverged:
            continue
    raise SolverError("no dimpled shape could be found from a mirrored cap.")


def one_sidedness(state: State) -> float:
    """How much further the first pole has sunk towards the equator's plane than the second."""
    axial = state.x[STATE.nodal(state.grid.cells)[1]]
    first, equator, second = state.grid.evaluate(axial, np.array([0.0, math.pi / 2, math.pi]))
    return float(first + second - 2 * equator)


def _mirrored_cap(model: Model, angle: float, width: float) -> State:
    """The cap within `angle` turned inside out, with the kink smoothed over `width` and no stretch."""
    s = np.union1d(np.linspace(0, math.pi, 200), np.linspace(0, min(angle + 12 * width, math.pi), 400))
    grid: Grid = adapt.graded(model, s, np.minimum(width + 0.25 * np.abs(s - angle), _LARGEST_CELL))
    rotation = -s * (1 - np.tanh((s - angle) / (1.2 * width)))
    slopes = np.array([np.cos(s + rotation) - np.cos(s), np.sin(s + rotation) - np.sin(s)])
    moved = np.cumsum(slopes * np.gradient(s), axis=1)
    moved -= moved[:, -1:]
    moved[0] -= moved[0, 0] * (1 + np.tanh((angle - s) / width)) / (1 + np.tanh(angle / width))
    x = np.zeros(STATE.size(grid.cells))
    x[STATE.nodal(grid.cells)] = [np.interp(grid.points(NODES), s, field) for field in (*moved, rotation)]
    x[-1] = 3 * width**3 / angle
    return State(grid, x, np.zeros_like(x))
