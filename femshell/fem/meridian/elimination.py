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
    """Each degree of freedom's place, for cells in this order. Vertices that are tied share their places."""
    dofs = mesh.dofs(element)
    count = dofs.size - element.borders
    tied_to = np.arange(count)
    ends, others = np.array(mesh.connectivity.ties, int).reshape(-1, 2).T
    tied_to[dofs.vertices[:, ends]] = dofs.vertices[:, others]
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


def cell_order(grid: Grid) -> list[int]:
    """The meridian runs from its start, and a branch from its tip inward.

    A branch comes just before its parent's cell beyond the root, so only the root and a joined tip fill in.
    """
    model = grid.model
    first_cells = grid.vertex(model.starts).tolist()
    branches_before: dict[tuple[int, int], list[int]] = {}
    order: list[int] = []
    # A branch is listed after its parent, so going backwards finds every branch complete.
    for part in reversed(range(len(model.parts))):
        cells = range(first_cells[part], first_cells[part + 1])
        order = []
        for cell in reversed(cells) if part else cells:
            order += [*branches_before.get((part, cell), ()), cell]
        if part:
            parent, (_, root) = model.branches[part - 1].root.part, grid.connectivity.roots[part - 1]
            beyond_root = root - 1 if parent else min(root, grid.main_cells - 1)
            branches_before.setdefault((parent, beyond_root), [])[:0] = order
    return order
