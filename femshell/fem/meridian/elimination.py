"""The order in which a meridian's unknowns are eliminated, so that its matrices stay banded and need no pivoting.

The cells are taken one by one, each with the vertex that no later cell shares, then its inner nodes, and then its
multipliers. What has been eliminated is then always a shell that is clamped at a vertex, whose stiffness is regular.
"""

from collections.abc import Sequence

import numpy as np

from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.mesh import Element, MeridianMesh
from femshell.runtime.arrays import Indices

_VERTEX, _INNER, _MULTIPLIER = range(3)


def positions(mesh: MeridianMesh, element: Element, order: Sequence[int]) -> Indices:
    """Each degree of freedom's place, for cells in this order. A torus's two ends share places, which ties them."""
    dofs = mesh.dofs(element)
    count = dofs.size - element.borders
    tied_to = np.arange(count)
    if (closing := mesh.connectivity.closing) is not None:
        tied_to[dofs.vertices[:, closing]] = dofs.vertices[:, 0]
    nodal = tied_to[dofs.nodal]

    turn_of_cell = np.argsort(order)[:, None]
    turn = np.zeros(count, int)
    np.maximum.at(turn, nodal, turn_of_cell)
    turn[dofs.multipliers] = turn_of_cell
    turn[nodal[:, order[-1], -1]] = len(order)
    kind = np.full(count, _VERTEX)
    kind[nodal[:, :, 1:-1]] = _INNER
    kind[dofs.multipliers] = _MULTIPLIER
    node = np.zeros(count, int)
    node[nodal[:, :, 1:-1]] = np.arange(nodal.shape[-1] - 2)

    distinct = np.unique(tied_to)
    eliminated = distinct[np.lexsort((node[distinct], kind[distinct], turn[distinct]))]
    places = np.empty(count, np.intp)
    places[eliminated] = np.arange(len(eliminated))
    return np.asarray(places[tied_to])


def cell_order(grid: Grid, part: int = 0) -> list[int]:
    """The cells of a part and of its branches. The meridian runs from its start, and a branch from its tip inward.

    A branch comes just before its parent's cell beyond the root, so only the root fills in.
    """
    model = grid.model
    cells = list(range(*grid.vertex(model.starts[part : part + 2]).tolist()))
    branches_before: dict[int, list[int]] = {}
    for child, (branch, (_, root)) in enumerate(zip(model.branches, grid.connectivity.roots, strict=True), 1):
        if branch.parent == part:
            beyond_root = root - 1 if part else min(root, cells[-1])
            branches_before.setdefault(beyond_root, []).extend(cell_order(grid, child))
    if part:
        cells.reverse()
    return [each for cell in cells for each in (*branches_before.get(cell, ()), cell)]
