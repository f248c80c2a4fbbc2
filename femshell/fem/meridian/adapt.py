"""Choosing the cells: small where the shell bends, and graded gently away from there."""

import math
from collections.abc import Callable

import numpy as np

from femshell.fem.meridian.grid import Grid, legendre_series, per_grid
from femshell.fem.meridian.mesh import LOAD
from femshell.model.model import Model
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

type Ceiling = Callable[[Array], Array]
"""The widest cell that is allowed at each arc length, whatever the solution."""

MOST_CELLS = 12000  # The matrices of a mesh twice as fine then take about 2 GB.
GROWTH = 0.3  # A cell may be wider than another by this share of their distance.
_DETAIL = 1e-3  # The rotation's highest Legendre coefficient in a cell is kept to this share of the largest rotation.
_TOO_WIDE = 1.4  # A mesh is kept while no cell is wider than wanted by this factor, which spares most remeshings.
_NEEDED_SHARE = 0.6  # It is also kept while this share of its cells is needed.
_SPARE_CELLS = 8  # So many cells more than needed are not worth a new mesh.
_MOST_CHANGE = 4  # A cell changes by at most this factor at once, since beyond it the series tells nothing.
NARROWEST = 0.01  # No cell is narrower than so many thicknesses, since finer detail is no shell's.
_DEEP = 10  # A dimple is deep, and needs more detail, where its squared rotation exceeds this many times its strain.
_DEEPEST = 1e-4  # The detail shrinks with the root of that ratio, down to the root of this one.
_STILL = 1e-6  # A motion below this share of the natural strain is rounding noise.
_SAMPLES = np.array([-1.0, -0.5, 0.0, 0.5])  # Widths are set at these points of each cell.


def graded(model: Model, s: Array, widths: Array, rounds_up: bool = True) -> Grid:
    """A grid with cells no wider than `widths` at the ascending arc lengths `s`, and a vertex at each joint."""
    density = 1 / gentle(s, widths)
    cells_before = np.concatenate([[0.0], np.cumsum(np.diff(s) * (density[1:] + density[:-1]) / 2)])
    at_joints = np.interp(model.joints, s, cells_before)
    wanted = np.diff(at_joints)
    cells = np.ceil(wanted).astype(int).clip(1)
    if cells.sum() > MOST_CELLS:
        raise SolverError(f"the shell is too long for its thickness: it would need {cells.sum()} cells.")
    # Rounding the total up to three binary digits lets meshes and their solvers be reused.
    multiple = 2 ** max(0, int(math.log2(cells.sum())) - 2) if rounds_up else 1
    for _ in range(-cells.sum() % multiple):
        cells[np.argmax(wanted / cells)] += 1
    pieces = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(at_joints, at_joints[1:], cells, strict=False)]
    vertices = np.append(np.interp(np.concatenate(pieces), cells_before, s), model.span)
    vertices[np.cumsum(cells)] = model.joints[1:]
    return Grid(model, vertices)


def adapted(
    grid: Grid, vectors: Array, ceiling: Ceiling, finer: Ceiling | None = None, narrowest: float = NARROWEST
) -> Grid:
    """The grid itself if it suits all of some state vectors, and else one that does. `finer` is a further ceiling."""
    s, widest = _sampled(grid, ceiling)
    wanted = np.maximum(_wanted_widths(grid, vectors).min(axis=0), narrowest * grid.rest.thickness[:, 0])
    wanted = np.repeat(wanted, len(_SAMPLES))
    widths = np.minimum(np.append(wanted, wanted[-1]), widest)
    if finer:
        widths = np.minimum(widths, finer(s))
    at_middles = gentle(s, widths)[len(_SAMPLES) // 2 :: len(_SAMPLES)]
    cells_needed = grid.widths / at_middles
    is_fine_enough = cells_needed.max() < _TOO_WIDE
    is_lean = cells_needed.sum() > _NEEDED_SHARE * grid.cells - _SPARE_CELLS - len(grid.model.joints)
    return grid if is_fine_enough and is_lean else graded(grid.model, s, widths)


def gentle(s: Array, widths: Array, growth: float = GROWTH) -> Array:
    """The largest widths below the given ones that grow no faster than `growth`, in either direction."""
    forward = np.minimum.accumulate(widths - growth * s) + growth * s
    return np.asarray(np.minimum.accumulate((forward + growth * s)[::-1])[::-1] - growth * s)


@per_grid
def _sampled(grid: Grid, ceiling: Ceiling) -> tuple[Array, Array]:
    """The arc lengths at which widths are set, and the ceiling there."""
    s = np.append(grid.points(_SAMPLES), grid.vertices[-1])
    return s, ceiling(s)


def _wanted_widths(grid: Grid, vectors: Array) -> Array:
    """For each vector and cell, the width at which the rotation would be resolved in enough detail."""
    radial, _, rotation = vectors[:, grid.dofs.nodal].swapaxes(0, 1)
    # A shell that only stretches has no rotation but rounding noise, which must not be resolved.
    # One that is stressed by its natural shape may not move at all.
    curvature, swelling = grid.model.energies.natural(vectors[-1, LOAD])
    still = _STILL * max(abs(curvature) * grid.rest.thickness.max(), abs(swelling), 1e-24)
    largest = np.maximum(np.abs(radial), np.abs(rotation)).max(axis=(1, 2), initial=still)
    # A rotation β moves the wall by β² per length, which in a deep thin dimple dwarfs the true strain.
    strain = np.abs(radial[..., 2] / grid.rest.r[:, 1]).max(axis=1)
    detail = _DETAIL * np.sqrt(np.minimum(np.maximum(_DEEP * strain / largest**2, _DEEPEST), 1.0))
    series = np.abs(legendre_series(rotation)) / (detail * largest)[:, None, None] + 1e-12
    # The cubic coefficient steps in where the quartic one happens to pass through zero.
    factor = np.minimum(series[..., 4] ** (-1 / 4), (series[..., 3] / 8) ** (-1 / 3))
    factor = np.minimum(np.maximum(factor, 1 / _MOST_CHANGE), _MOST_CHANGE)
    return np.asarray(grid.widths * factor)
