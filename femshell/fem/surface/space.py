"""The nodes of a Lagrange element on a surface, which DOLFINx numbers and shares among the ranks."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import create_mesh
from mpi4py import MPI

from femshell.fem.surface.element import VARIANT, element
from femshell.fem.surface.patches import Surface
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import SolverError
from femshell.shell.bisection import CORNERS

_FEWEST_CELLS_PER_RANK = 8  # With fewer, the partitioner may leave a rank with none.


class Space:
    """This rank's part of the mesh. The constructor and every method are collective.

    `cells` are the surface's numbers of this rank's cells, and `cell_nodes` are their nodes. Of the `size` nodes, this
    rank owns the first `owned`, and the others are ghosts. `position` and `director` are the nodes' values at rest.
    """

    def __init__(self, surface: Surface, degree: int, comm: Any) -> None:
        if comm.size > 1 and len(surface.triangles) < _FEWEST_CELLS_PER_RANK * comm.size:
            raise SolverError(f"{len(surface.triangles)} cells are too few for {comm.size} ranks: use fewer ranks.")
        self.surface = surface
        self.element = element(degree)
        self.comm = comm
        mesh = _distributed_mesh(surface, comm)
        lagrange = basix.ufl.element("P", "triangle", degree, lagrange_variant=VARIANT)
        dofmap = fem.functionspace(mesh, lagrange).dofmap
        self._index_map = dofmap.index_map
        self.cells: Indices = np.array(mesh.topology.original_cell_index, dtype=np.int64)
        self.cell_nodes: Indices = dofmap.list.astype(np.int64)
        self.owned: int = self._index_map.size_local
        self.size: int = self.owned + self._index_map.num_ghosts
        self._cells_by_rank = comm.allgather(self.cells)
        self._ghosted_vectors: dict[int, Any] = {}
        rest = surface.at(self.cells, self.element.nodes)
        self.position = self.nodal(rest.position)
        self.director = self.nodal(rest.director)

    def nodal(self, values: Array) -> Array:
        """Values by node, from values by (cell, node) on which neighbouring cells agree."""
        nodal = np.empty((self.size, *values.shape[2:]))
        nodal[self.cell_nodes] = values
        return self._update_ghosts(nodal)

    def add(self, values: Array) -> Array:
        """Sum values by (cell, node) at each node, over the cells of all ranks."""
        columns = values.reshape(self.cell_nodes.size, -1).T
        sums = np.stack([np.bincount(self.cell_nodes.ravel(), column, self.size) for column in columns], axis=-1)
        return self._update_ghosts(sums, accumulate=True).reshape(self.size, *values.shape[2:])

    def largest(self, values: Array) -> float:
        """The largest magnitude on any rank. NaN counts as infinite."""
        local = float(np.abs(values).max(initial=0.0))
        return float(self.comm.allreduce(np.inf if np.isnan(local) else local, MPI.MAX))

    def gather(self, values: Array) -> Array:
        """Collect values by cell on the first rank, in the surface's order. The other ranks get an empty array."""
        parts = self.comm.gather(values) if self.comm.size > 1 else [values]
        return values[:0].copy() if self.comm.rank else self._in_order(parts)

    def everywhere(self, values: Array) -> Array:
        """The same on every rank."""
        return self._in_order(self.comm.allgather(values) if self.comm.size > 1 else [values])

    def scatter(self, values: Array) -> Array:
        """The inverse of `gather`."""
        if self.comm.size == 1:
            return values[self.cells]
        parts = [values[cells] for cells in self._cells_by_rank] if self.comm.rank == 0 else None
        return np.asarray(self.comm.scatter(parts))

    def numbers(self, count: int) -> tuple[Indices, int]:
        """Number the first `count` nodes of each cell globally. Return those numbers, and how many this rank owns."""
        nodes = self.cell_nodes[:, :count]
        owned = np.unique(nodes[nodes < self.owned])
        first = self.comm.exscan(len(owned)) or 0
        numbers = np.zeros(self.size)
        numbers[owned] = first + np.arange(len(owned))
        return self._update_ghosts(numbers).astype(np.int64)[nodes], len(owned)

    def _in_order(self, parts: list[Array]) -> Array:
        gathered = np.empty((len(self.surface.triangles), *parts[0].shape[1:]), parts[0].dtype)
        for cells, part in zip(self._cells_by_rank, parts, strict=True):
            gathered[cells] = part
        return gathered

    def _update_ghosts(self, values: Array, accumulate: bool = False) -> Array:
        """Give each ghost its owner's value. With `accumulate`, first add the ghosts' values to their owners'."""
        if self.comm.size == 1:
            return values
        block_size = int(np.prod(values.shape[1:]))
        if block_size not in self._ghosted_vectors:
            self._ghosted_vectors[block_size] = la.vector(self._index_map, block_size)
        vector = self._ghosted_vectors[block_size]
        vector.array[:] = values.ravel()
        if accumulate:
            vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        return np.array(vector.array).reshape(values.shape)


def _distributed_mesh(surface: Surface, comm: Any) -> Any:
    """A DOLFINx mesh of flat triangles. It only numbers and partitions: the curved geometry is the surface's own."""
    if comm.rank == 0:
        triangles = surface.triangles.astype(np.int64)
        vertices = np.empty((triangles.max() + 1, 3))
        vertices[triangles] = surface.at(surface.cells, CORNERS).position
    else:
        triangles = np.empty((0, 3), np.int64)
        vertices = np.empty((0, 3))
    domain = ufl.Mesh(basix.ufl.element("P", "triangle", 1, shape=(3,)))
    return create_mesh(comm, triangles, domain, vertices)
