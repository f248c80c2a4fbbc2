"""The factorised tangent stiffness of a surface.

A vector has six numbers at each node, but the director keeps its unit length. So the matrix has five unknowns at each
node: three displacements, and two rotations of the director. A node's "frame" is the 6×5 matrix from one to the other.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from femshell.fem import jit
from femshell.fem.surface import facing, pointwise
from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.contact import Links, Touch
from femshell.fem.surface.supports import free_directions
from femshell.runtime.arrays import Array, Indices
from femshell.solvers.condensed import Condensed, Eliminated
from femshell.theory.energies import Energies

SOURCE = Path(__file__).with_name("cells.c")
_UNKNOWNS = 5  # At each node, as in cells.c.
_BY_POSITION = np.triu_indices(3)  # The first numbers of a jet are the position.
_SPARE_LINKS = 1.6  # A matrix with this many times the links that it needs costs more than a new one.
_BATCH_ENTRIES = 1.2e5  # Cells are taken in batches of about this many matrix entries, to fit the processor's cache.


def compile_for(energies: Energies) -> None:
    """Load all of a surface's kernels now, and not on first use."""
    pointwise.compile_for(energies)
    jit.loops(SOURCE)
    jit.loops(facing.SOURCE)


class Tangent:
    """Every method is collective. Forces are given as each cell's share, indexed (cell, node, 6).

    `free` holds the projectors of `free_directions`. `mass` is each cell's area, shared evenly among its nodes.
    """

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        space, cell_size = assembly.space, assembly.element.size
        self.free = free_directions(space)
        self.mass = np.repeat(assembly.areas[:, None] / cell_size, cell_size, axis=1)
        free_counts = np.trace(self.free, axis1=-1, axis2=-2).sum(axis=1).round()
        self._held_nodes = np.flatnonzero(free_counts < 6)
        self._kept = space.element.boundary_size
        """So many of each cell's nodes stay in the system."""
        self._linked: set[tuple[int, ...]] = set()
        self.system = Condensed(space.comm, *space.numbers(self._kept), _UNKNOWNS, _UNKNOWNS * cell_size, "surface_")

    def factorise(
        self,
        nodes: Array,
        shear: Array,
        step: Array | None,
        loads: tuple[float, float],
        forces: Array,
        shift: float,
        touch: Touch | None = None,
    ) -> tuple[int, Callable[..., tuple[Array, Array]]]:
        """Factorise the tangent plus `shift` times the mass. Return its number of negative eigenvalues, and a solver.

        `forces` are the unbalanced ones at this state, and the other arguments are as in `Assembly`.
        The factors are large and only one set is kept, so the solver is valid until the next call.
        """
        assembly, space = self._assembly, self._assembly.space
        frames = self._frames(space.nodal(nodes[..., 3:]))[space.cell_nodes]
        coupling = assembly.shear_coupling(shear)
        diagonal = np.empty((*nodes.shape[:2], _UNKNOWNS))
        diagonal[..., :3] = shift * self.mass[..., None]
        # A unit director moves on a sphere, whose curvature turns the force along the director into a stiffness.
        diagonal[..., 3:] = -np.vecdot(forces[..., 3:], nodes[..., 3:])[..., None]
        # A held unknown has an empty row and column. A unit stiffness keeps it at zero, and adds no negative pivot.
        diagonal[~frames.any(axis=2)] = 1.0

        if links := touch and touch.links():
            self._make_room(links)
        self.system.clear()
        if links:
            self._add_links(links, frames)
        at_points = touch.at_points() if touch else None
        batch = max(1, int(_BATCH_ENTRIES / (_UNKNOWNS * space.element.size) ** 2))
        for start in range(0, len(nodes), batch):
            cells = slice(start, start + batch)
            second = assembly.second_derivatives(cells, nodes, step, loads)
            if at_points is not None:
                second[:, pointwise.PAIRS[_BY_POSITION]] += at_points[cells].reshape(-1, 3, 3)[:, *_BY_POSITION]
            eliminated = self._condense(
                second,
                frames[cells],
                diagonal[cells],
                coupling[cells],
                assembly.shear_jacobian(nodes[cells]),
                assembly.shear_stiffness[cells],
            )
            self.system.add(cells, eliminated)

        def solve(forces: Array, shear_residual: Array | None = None) -> tuple[Array, Array]:
            """The changes of the nodes (node, 6) and of the shears (cell, shear), for forces and a residual γ − g."""
            if shear_residual is not None:
                forces = forces + assembly.shear_gradient(nodes, shear_residual)
            solution = self.system.solve((forces[..., None, :] @ frames).reshape(len(nodes), -1))
            cell_change = (frames @ solution.reshape(len(nodes), -1, _UNKNOWNS, 1))[..., 0]
            node_change = np.empty((space.size, 6))
            node_change[space.cell_nodes] = cell_change
            shear_change = assembly.shear_change(nodes, cell_change)
            if shear_residual is not None:
                shear_change -= shear_residual
            return node_change, shear_change

        return self.system.factorise(), solve

    def _make_room(self, links: Links) -> None:
        """Contact joins the interiors of cells, so none is eliminated any more. New pairs need a new matrix."""
        space = self._assembly.space
        needed = _distinct(np.column_stack([space.cells[links.cells], links.partners]))
        near = _distinct(links.near)
        lacking, had, wanted = space.comm.allreduce(
            np.array([len(needed - self._linked), len(self._linked), len(near)])
        )
        is_wasteful = had > _SPARE_LINKS * wanted + len(space.surface.cells) / 10
        if not (lacking or is_wasteful):
            return
        self._linked = near if is_wasteful else self._linked | near
        self._kept = space.element.size
        numbers, owned = space.numbers(self._kept)
        self._numbers = space.everywhere(numbers)  # type: ignore[arg-type]
        linked = self._numbers[np.array(sorted(self._linked), int).reshape(-1, 2)]
        self.system.destroy()
        self.system = Condensed(space.comm, numbers, owned, _UNKNOWNS, _UNKNOWNS * self._kept, "surface_", linked)

    def _add_links(self, links: Links, frames: Array) -> None:
        space, size = self._assembly.space, _UNKNOWNS * self._kept
        # The foot's motion counts against the point's.
        of_feet = space.everywhere(frames).swapaxes(1, 2) * np.repeat([-1.0, 1.0], 3)[:, None, None]
        for partner in np.unique(links.partners):
            chosen = np.flatnonzero(links.partners == partner)
            by_partner = (links.other[chosen, None, :, None] * of_feet[partner]).reshape(-1, 6, size)
            forces, nodes = links.stiffness[chosen] @ by_partner, self._numbers[partner]
            self.system.link(nodes, nodes, by_partner.reshape(-1, size).T @ forces.reshape(-1, size), is_symmetric=True)
            on_points = links.mirror[chosen].mT @ forces[:, :3]
            for cell in np.unique(links.cells[chosen]):
                within = links.cells[chosen] == cell
                by_cell = links.own[chosen[within], None, :, None] * frames[cell, :, :3].swapaxes(0, 1)
                values = by_cell.reshape(-1, size).T @ on_points[within].reshape(-1, size)
                self.system.link(self._numbers[space.cells[cell]], nodes, values)

    def _frames(self, directors: Array) -> Array:
        """The frame of each node. Its columns are orthonormal, but those of held unknowns are zero."""
        frames = np.zeros((len(directors), 6, _UNKNOWNS))
        frames[:, :3, :3] = np.eye(3)
        least_parallel_axis = np.eye(3)[np.abs(directors).argmin(axis=-1)]
        across = np.cross(directors, least_parallel_axis)
        across /= np.linalg.norm(across, axis=-1, keepdims=True)
        frames[:, 3:, 3:] = np.stack([across, np.cross(directors, across)], axis=-1)
        # At a support the columns are turned onto the projector's eigenvectors, each of which is free (1) or held (0).
        held = self._held_nodes
        for field, block in enumerate((slice(3), slice(3, None))):
            axes = frames[held, block, block]
            freedom, rotation = np.linalg.eigh(np.nan_to_num(axes.mT @ self.free[held, field] @ axes))
            frames[held, block, block] = axes @ rotation * (freedom > 0.5)[:, None]
        return frames

    def _condense(self, *inputs: Array) -> Eliminated:
        """Run cells.c on a batch of cells, whose arrays are given in the order of its `Cell`."""
        ffi, library = jit.loops(SOURCE)
        element, count = self._assembly.element, len(inputs[-1])
        size = _UNKNOWNS * element.size
        boundary = _UNKNOWNS * self._kept
        outputs = Eliminated(
            condensed=np.empty((count, boundary, boundary)),
            rows=np.empty((count, size - boundary, size)),
            pivots=np.empty((count, size - boundary)),
        )
        work = np.empty((size, 2 * (size + jit.MOST_LANES)))
        counts = count, element.size, self._kept, len(element.quadrature_points), len(element.tying)
        arrays = [ffi.from_buffer("double[]", array) for array in (element.quadrature_table, *inputs, work, *outputs)]
        library.condense(*counts, ffi.from_buffer("intptr_t[]", pointwise.PAIRS), *arrays)
        return outputs


def _distinct(pairs: Indices) -> set[tuple[int, ...]]:
    """Pairs of cells, whatever their order."""
    return set(map(tuple, np.unique(np.sort(pairs, axis=1), axis=0).tolist()))
