"""States as flat facets with stresses, for ParaView and for figures. Not collective."""

import numpy as np
from mpi4py import MPI

from femshell.fem.meridian import fields
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.measure import aligned
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.rings import Rings, revolved
from femshell.fem.surface.shape import Shape
from femshell.fem.surface.space import Space
from femshell.results.frames import Frame, grid_facets

_MIRRORS = 12  # An axisymmetric state is stored on one sector between so many mirror planes, to keep it small.
_MERIDIANS = 5  # The sector has this many meridians, which gives 96 facets around the axis: enough to look round.
_PARALLELS = 120  # They are picked evenly from the meridian's samples, and so are closest where its cells are.


def of_shape(shape: Shape, physics: Physics) -> Frame:
    """A surface's state. Stresses are averaged over the cells that share a node."""
    surface = shape.surface
    space = Space(surface, shape.degree, MPI.COMM_SELF)
    assembly = Assembly(space, physics.energies)
    change = shape.change[space.cells, :, :6]
    stresses = space.add(assembly.stresses(assembly.rest + change, space.element.nodes, shape.load))
    stresses /= space.add(np.ones(space.cell_nodes.shape))[:, None]
    facets = space.cell_nodes[:, space.element.facets].reshape(-1, 3)
    mirrors = surface.wrinkles if isinstance(surface, Rings) and not surface.whole else 0
    points = space.position + space.nodal(change[..., :3])
    if not isinstance(surface, Rings):
        # The pins of a user's mesh may lie in the dimple, and then the whole shell has moved.
        points = aligned(points, space.position)
    return Frame(space.position, points - space.position, facets, stresses, mirrors)


def of_meridian(state: Deformed) -> Frame:
    """An axisymmetric state, revolved about the axis."""
    s = fields.samples(state.grid)
    s = s[np.linspace(0, len(s) - 1, _PARALLELS).round().astype(int)]
    values = fields.with_stress(state, s)
    phi = np.linspace(0, np.pi / _MIRRORS, _MERIDIANS)
    rest = revolved(values["r0"][:, None], values["z0"][:, None], phi).reshape(-1, 3)
    points = revolved(values["r"][:, None], values["z"][:, None], phi).reshape(-1, 3)
    tensions = np.sort([values["meridional_tension"], values["hoop_tension"]], axis=0)
    moments = np.sort([values["meridional_moment"], values["hoop_moment"]], axis=0)
    stresses = np.column_stack([*tensions, *moments, values["stress"]])
    facets = grid_facets(np.arange(len(rest)).reshape(-1, _MERIDIANS))
    return Frame(rest, points - rest, facets, np.repeat(stresses, _MERIDIANS, axis=0), _MIRRORS)
