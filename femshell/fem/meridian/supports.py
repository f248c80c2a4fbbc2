"""The degrees of freedom that are held."""

from itertools import product

import numpy as np

from femshell.fem.meridian.grid import Grid, per_grid
from femshell.fem.meridian.mesh import COMPONENTS, Dofs, Element
from femshell.model.supports import held_at_tips
from femshell.runtime.arrays import Indices

MODE_COMPONENTS = {"radial": 0, "hoop": 1, "axial": 2, "rotation": 3}
_TIE = 1e4  # In E H₀. The wall's own stiffness against that motion is of order 1.


@per_grid
def fixed_in_state(grid: Grid) -> Indices:
    return _dofs(grid, grid.dofs, COMPONENTS, held_at_tips(grid.model, grid.model.held, 0))


@per_grid
def fixed_in_mode(grid: Grid, element: Element, wrinkles: int) -> Indices:
    """Harmonic 0 leaves out torsion, which no axisymmetric load here drives."""
    dofs = grid.dofs_of(element)
    fixed = _dofs(grid, dofs, MODE_COMPONENTS, held_at_tips(grid.model, grid.model.held_in_mode, wrinkles))
    return np.union1d(fixed, dofs.nodal[MODE_COMPONENTS["hoop"]]) if wrinkles == 0 else fixed


def pole_ties(grid: Grid, dofs: Dofs) -> list[tuple[int, int, float]]:
    """The entries of springs that make each pole shift as a whole in the harmonic 1.

    The energy alone does that, unless a natural curvature of a few over the thickness outweighs it in the last cell.
    """
    poles = np.array([0, grid.main_cells])[list(grid.model.meridian.poles)]
    sideways = dofs.vertices[[MODE_COMPONENTS["radial"], MODE_COMPONENTS["hoop"]]]
    return [(row, column, _TIE) for pole in poles for row, column in product(sideways[:, pole], repeat=2)]


def _dofs(grid: Grid, dofs: Dofs, fields: dict[str, int], held: list[set[str]]) -> Indices:
    at_tips = dofs.vertices[:, grid.vertex(grid.model.starts)]
    found = {at_tips[fields[name], tip] for tip, names in enumerate(held) for name in names if name in fields}
    # Tied vertices are one point, which is held at all of them or at none.
    pairs = dofs.vertices[:, np.array(grid.connectivity.ties, int)].reshape(-1, 2).tolist()
    found |= {other for end, other in pairs if end in found}
    found |= {end for end, other in pairs if other in found}
    return np.array(sorted(found), np.intp)
