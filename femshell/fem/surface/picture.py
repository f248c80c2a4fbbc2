"""States as flat facets with stresses, for ParaView and for figures. Not collective."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from femshell.fem.meridian import fields
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.closeness import Spots
from femshell.fem.surface.measure import aligned
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.rings import Rings, revolved
from femshell.fem.surface.shape import Shape
from femshell.fem.surface.sizing import MOST_CELLS
from femshell.fem.surface.space import Space
from femshell.results.frames import Frame, grid_facets
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.shell.bisection import bisected

_MIRRORS = 12  # An axisymmetric state is stored on one sector between so many mirror planes, to keep it small.
_MERIDIANS = 5  # The sector has this many meridians, which gives 96 facets around the axis: enough to look round.
_WIDEST_FACET = 1.3  # The nodes are unevenly spaced, and the widest facet is so many times as wide as the mean.
_SAG = 3e-3  # In thicknesses. The facets of a sphere in contact lie within this of its wall.
_PARALLELS = 120  # They are picked evenly from the meridian's samples, and so are closest where its cells are.


def of_shape(shape: Shape, physics: Physics) -> Frame:
    """A surface's state. Stresses are averaged over the cells that share a node."""
    shape = _subdivided(shape, physics) if physics.has_contact else shape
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


def _subdivided(shape: Shape, physics: Physics) -> Shape:
    """The same shape on cells whose flat facets do not overlap where the curved wall does not."""
    surface, spots = shape.surface, Spots.of(shape, physics, on_facets=True)
    if not len(spots.places):
        return shape

    def position(parents: Indices, corners: Array) -> Array:
        return surface.within(parents, corners).position

    def too_large(parents: Indices, corners: Array) -> Mask:
        own = surface.division.corners[surface.division.located(parents, corners.mean(axis=1))[0]]
        area, own_area = (np.abs(np.linalg.det(np.diff(each, axis=1))) for each in (corners, own))
        rest = position(parents, corners)
        deformed = rest + shape.within(surface, parents, corners, slice(3))
        return np.asarray((area > 1.5 * own_area) | spots.too_large(rest, deformed, _WIDEST_FACET / shape.degree))

    division = bisected(surface.coarse, position, too_large, MOST_CELLS)
    return shape.onto(replace(surface, divided=division), shape.degree) if division else shape


def of_meridian(state: Deformed) -> Frame:
    """An axisymmetric state, revolved about the axis."""
    s = fields.samples(state.grid)
    s = s[np.linspace(0, len(s) - 1, _PARALLELS).round().astype(int)]
    if state.model.self_contact:
        spacing = np.sqrt(8 * _SAG * state.grid.rest.thickness.min())
        s = np.union1d(np.linspace(0, state.model.span, int(state.model.span / spacing) + 2)[1:-1], s)
    values = fields.with_stress(state, s)
    phi = np.linspace(0, np.pi / _MIRRORS, _MERIDIANS)
    rest = revolved(values["r0"][:, None], values["z0"][:, None], phi).reshape(-1, 3)
    points = revolved(values["r"][:, None], values["z"][:, None], phi).reshape(-1, 3)
    tensions = np.sort([values["meridional_tension"], values["hoop_tension"]], axis=0)
    moments = np.sort([values["meridional_moment"], values["hoop_moment"]], axis=0)
    stresses = np.column_stack([*tensions, *moments, values["stress"]])
    facets = grid_facets(np.arange(len(rest)).reshape(-1, _MERIDIANS))
    return Frame(rest, points - rest, facets, np.repeat(stresses, _MERIDIANS, axis=0), _MIRRORS)
