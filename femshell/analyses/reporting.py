"""From states of the meridian to the points, tables and arrays of a result, in the user's units."""

import math
from collections.abc import Sequence

import numpy as np

from femshell.fem.meridian import fields
from femshell.fem.meridian.grid import Grid, per_grid
from femshell.fem.meridian.stability import SHIFT
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import NO_ESTIMATE, Located
from femshell.results.point import Point, outline
from femshell.results.result import Result, Table
from femshell.runtime.arrays import Array

_MOST_SHAPES = 24  # The report's slider needs no more for the eye to follow.


def reported(error: float) -> float:
    """An error as results hold it: NaN where there is no estimate."""
    return math.nan if error == NO_ESTIMATE else error


def point_of(located: Located[MeridianState]) -> Point:
    units = located.state.grid.model.units
    return Point(**units.restore(outline(located.state)), error=reported(located.error))


def state_measure(state: MeridianState) -> tuple[float, float, float]:
    """What the error of a state at a given volume is that of."""
    return state.pressure, state.depth, state.energy


def fields_table(state: MeridianState) -> Table:
    return state.grid.model.units.restore(fields.fields(state))


def mode_table(state: MeridianState, wrinkles: int, theory: str = "exact", shift: float = SHIFT) -> Table:
    """The least stable mode of a harmonic, whose eigenvalue lies above −`shift`."""
    mode = state.spectrum([wrinkles], theory).mode(wrinkles, shift)
    return state.grid.model.units.restore(fields.amplitudes(state, theory, mode.nodal))


def keep_shapes(result: Result, states: Sequence[MeridianState]) -> None:
    """Keep a few of the `states`, which are the rows of the table `path`.

    The array `shapeROW` has s0, r0, z0, r and z of the shell itself, and `branchesROW` has those and the part of all
    its branches. They are apart because earlier releases take `shapeROW` for one unbroken meridian.
    """
    rows = np.linspace(0, len(states) - 1, min(len(states), _MOST_SHAPES)).round().astype(int)
    for row in np.unique(rows):
        grid = states[row].grid
        rest = _at_rest(grid)
        moved = rest[1:] + grid.evaluate(states[row].nodal[:2], rest[0])
        part = grid.model.part_of(rest[0])
        shape = np.vstack([grid.model.units.length * np.vstack([rest, moved]), part]).astype(np.float32)
        result.arrays[f"shape{row}"] = shape[:-1, part == 0]
        if grid.model.branches:
            result.arrays[f"branches{row}"] = shape[:, part > 0]


@per_grid
def _at_rest(grid: Grid) -> Array:
    """s0, r0 and z0 along the meridian and its branches."""
    s = fields.samples(grid)
    return np.array([s, *grid.model.at(s)[:2]])
