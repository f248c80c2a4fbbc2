"""The meridian's DOLFINx mesh, with its elements and function spaces. Each rank has its own.

The coordinate of the mesh is the undeformed arc length. One mesh serves all grids whose cells are connected in the same
way, since MPI has communicators for only about 2,000 meshes. So a state is a plain array of DOLFINx's degrees of
freedom, which is copied into the mesh's functions for each assembly.
"""

from functools import cache
from typing import Any, NamedTuple

import basix.ufl
import numpy as np
from dolfinx import fem

from femshell.fem.points import line_mesh
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.recent import Recent

DEGREE = 4
QUADRATURE_DEGREE = 2 * DEGREE - 1  # Its four Gauss points are one too few for the stretching, so cells do not lock.
_NODAL = basix.ufl.element("P", "interval", DEGREE, basix.LagrangeVariant.gll_warped)
# The multiplier's nodes are the quadrature points, so its constraint holds at each of them.
_MULTIPLIER = basix.ufl.element("P", "interval", DEGREE - 1, basix.LagrangeVariant.gl_warped, discontinuous=True)
KEPT_MESHES = 24  # A path and the refinements of its points come back to about so many meshes.
KEPT_CELLS = 2500  # Kept meshes have about so many cells in all, whose matrices take about 130 MB.


class Element(NamedTuple):
    """So many continuous quartic `fields`, and perhaps the multiplier of a constraint.

    Its vectors end with `borders` further unknowns, which belong to no cell.
    """

    fields: int
    has_multiplier: bool
    borders: int = 0


STATE = Element(fields=3, has_multiplier=True, borders=2)
"""The radial and axial displacements, the rotation and the shear force; then the pressure and the load parameter λ."""
RADIAL, AXIAL, ROTATION = range(3)
COMPONENTS = {"radial": RADIAL, "axial": AXIAL, "rotation": ROTATION}
PRESSURE, LOAD = -2, -1


class Connectivity(NamedTuple):
    """Cell k runs from vertex k to vertex k + 1, except that the first cell of a branch starts at its root.

    `roots` has such a cell and its root vertex for each branch.

    The mesh's one coordinate cannot close a loop. So each of the `ties` has the last vertex of a torus or of a joined
    branch, and the vertex whose unknowns it shares.
    """

    cells: int
    roots: tuple[tuple[int, int], ...] = ()
    ties: tuple[tuple[int, int], ...] = ()


class Dofs(NamedTuple):
    """The degrees of freedom that DOLFINx has given an element, listed along the meridian."""

    nodal: Indices
    """By field, cell and node."""
    multipliers: Indices
    """By cell and quadrature point."""
    size: int
    """The length of a vector, with its borders."""

    @property
    def vertices(self) -> Indices:
        """By field and vertex."""
        return np.hstack([self.nodal[:, :1, 0], self.nodal[:, :, -1]])


@cache
def ufl_element(element: Element) -> Any:
    return basix.ufl.mixed_element([_NODAL] * element.fields + [_MULTIPLIER] * element.has_multiplier)


@cache
def point_element(columns: int) -> Any:
    """So many values at each quadrature point."""
    return basix.ufl.quadrature_element("interval", (columns,), degree=QUADRATURE_DEGREE)


class MeridianMesh:
    """The `mesh`, with the functions that forms read. `forms` keeps those that have been created on it."""

    def __init__(self, connectivity: Connectivity) -> None:
        self.connectivity = connectivity
        cells = np.arange(connectivity.cells)[:, None] + np.arange(2)
        for cell, root in connectivity.roots:
            cells[cell, 0] = root
        self.mesh = line_mesh(cells, np.arange(connectivity.cells + 1.0))
        # DOLFINx reorders the cells and the vertices.
        self._cell_index = np.argsort(self.mesh.topology.original_cell_index)
        self._given_vertex = np.array(self.mesh.geometry.input_global_indices)
        self._spaces: dict[Element, tuple[Any, Dofs]] = {}
        self._at_points: dict[str, tuple[Any, Indices]] = {}
        self.state = fem.Function(self.space(STATE))
        self.state_values = self.state.x.array
        self.forms: dict[tuple[str, str], tuple[Any, Array]] = {}
        self.grid: object = None
        """The grid whose vertices and undeformed shape the mesh holds at present."""

    def space(self, element: Element) -> Any:
        return self._numbered(element)[0]

    def dofs(self, element: Element) -> Dofs:
        return self._numbered(element)[1]

    def move_vertices(self, arc_lengths: Array) -> None:
        """The arc lengths run through one branch after the other, so each branch is shifted back to its root."""
        coordinates = arc_lengths.copy()
        for cell, root in self.connectivity.roots:
            coordinates[cell + 1 :] += coordinates[root] - coordinates[cell]
        self.mesh.geometry.x[:, 0] = coordinates[self._given_vertex]

    def point_function(self, name: str, columns: int) -> Any:
        """The function of this name, with values at the quadrature points."""
        if name not in self._at_points:
            space = fem.functionspace(self.mesh, point_element(columns))
            points = point_element(columns).custom_quadrature()[0]
            self._at_points[name] = fem.Function(space), self._along_meridian(space, points)
        return self._at_points[name][0]

    def set_point_values(self, name: str, values: Array) -> None:
        """Fill such a function from values by cell, point and column."""
        columns = values.shape[-1]
        self.point_function(name, columns).x.array.reshape(-1, columns)[self._at_points[name][1]] = values

    def _numbered(self, element: Element) -> tuple[Any, Dofs]:
        if element not in self._spaces:
            space = fem.functionspace(self.mesh, ufl_element(element))
            nodes, gauss_points = _NODAL.basix_element.points, _MULTIPLIER.basix_element.points
            nodal = np.array([self._along_meridian(space.sub(field), nodes) for field in range(element.fields)])
            multipliers: Indices = np.empty((self.connectivity.cells, 0), np.intp)
            if element.has_multiplier:
                multipliers = self._along_meridian(space.sub(element.fields), gauss_points)
            size = space.dofmap.index_map.size_local + element.borders
            self._spaces[element] = space, Dofs(nodal, multipliers, size)
        return self._spaces[element]

    def _along_meridian(self, space: Any, points: Array) -> Indices:
        """A space's dofmap, with the cells in the meridian's order and each cell's `points` from left to right."""
        return np.asarray(space.dofmap.list[self._cell_index][:, np.argsort(points[:, 0])], np.intp, order="C")


_meshes = Recent[MeridianMesh](KEPT_MESHES, KEPT_CELLS, lambda mesh: mesh.connectivity.cells)


def mesh_of(connectivity: Connectivity) -> MeridianMesh:
    """A mesh that has been dropped is made anew, and DOLFINx numbers it as before."""
    return _meshes.get(connectivity, lambda: MeridianMesh(connectivity))
