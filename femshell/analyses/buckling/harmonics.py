"""Which wrinkle numbers to test, and which of them are unstable."""

from collections.abc import Iterable

import numpy as np

from femshell.fem.meridian import fields, stability, supports
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.grid import GAUSS
from femshell.runtime.team import Team


def every(state: State, prestress: float = 1.0) -> range:
    """All that could be unstable: bending at wave number k resists a compression of E_B k²."""
    grid = state.grid
    at = fields.fields(state, grid.points(GAUSS).ravel())
    compression = np.maximum(-np.minimum(at["meridional_tension"], at["hoop_tension"]), 0.0)
    bending = grid.model.stiffness(grid.rest.thickness.ravel())[1]
    return range(5 + int(1.25 * np.max(at["r"] * np.sqrt(prestress * compression / bending))))


def some(state: State, prestress: float = 1.0) -> list[int]:
    """A sample of those: all the low ones, then steps of a fifth."""
    sample = {*range(8), *(round(7 * 1.2**power) for power in range(60))}
    return [n for n in every(state, prestress) if n in sample]


def unstable(team: Team, state: State, among: Iterable[int], below: float = 0.0, prestress: float = 1.0) -> list[int]:
    """The harmonics with an eigenvalue below a bound, by inertia. Collective.

    Harmonic 1 does not count for a shell that would tip over: that is no buckling.
    """
    tips = supports.tips_over(state.grid.model)
    tested = [n for n in among if n != 1 or not tips]
    mine = stability.unstable_harmonics(state, "exact", tested[team.rank :: team.size], below, prestress=prestress)
    return sorted(n for share in team.exchange(mine) for n in share)
