"""The stiffness of each harmonic, for a tangent that does not vary around the axis or has been averaged there."""

import numpy as np

from femshell.fem.fourier.edges import KINDS, Edges
from femshell.fem.fourier.space import ELEMENT, ORDERS, Space
from femshell.runtime.arrays import Array, Complex, Indices, Mask
from femshell.solvers.hermitian import HermitianBand


class MeanStiffness:
    """A polynomial in i·n whose terms are banded matrices. A held amplitude has the stiffness 1."""

    def __init__(self, space: Space, edges: Edges, cells: Array, lids: Complex | None = None) -> None:
        """`cells` are the space's `cell_matrices`, and `lids` has Hermitian matrices on the vertices of the edges."""
        dofs = space.dofs.transpose(1, 0, 2).reshape(space.grid.cells, -1)
        self._size, self._width = space.shape[1], int(np.ptp(dofs, axis=1).max()) + 1
        self._terms = np.zeros((KINDS, ORDERS, self._size * self._width), complex)
        is_held = np.isin(dofs, edges.dofs).any(axis=1)
        places, is_lower = self._places(dofs[~is_held])
        for order, matrices in enumerate(cells):
            self._terms[:, order] = np.bincount(places, matrices[~is_held][is_lower], self._terms.shape[-1])

        for cell in np.flatnonzero(is_held):
            free = np.tile(np.eye(len(dofs[cell]), dtype=complex), (KINDS, 1, 1, 1))
            for vertex, node in np.argwhere(edges.dofs[:, :1] == space.dofs[0, cell]):
                local = node + len(space.dofs[0, cell]) * np.arange(ELEMENT.fields)
                free[:, 0, local[:, None], local] = edges.projectors[:, vertex]
            places, is_lower = self._places(dofs[cell])
            self._terms[..., places] += (free @ cells[:, cell] @ free)[..., is_lower]
        on_vertices = np.eye(ELEMENT.fields) - edges.projectors
        if lids is not None:
            on_vertices = on_vertices + edges.projectors @ lids @ edges.projectors
        places, is_lower = self._places(edges.dofs)
        self._terms[:, 0, places] += on_vertices[:, is_lower]

    def at(self, harmonics: Indices) -> HermitianBand:
        """The matrices of some harmonics, one after the other along the diagonal."""
        powers = (1j * harmonics[:, None]) ** np.arange(ORDERS)
        kinds = np.minimum(harmonics, KINDS - 1)
        values = np.empty((len(harmonics), self._terms.shape[-1]), complex)
        for kind in np.unique(kinds):
            values[kinds == kind] = powers[kinds == kind] @ self._terms[kind]
        return HermitianBand(values.reshape(-1, self._width))

    def _places(self, dofs: Indices) -> tuple[Indices, Mask]:
        """Where in the band the lower entries of dense matrices on these `dofs` go, and which entries those are."""
        below = dofs[..., :, None] - dofs[..., None, :]
        return (dofs[..., None, :] * self._width + below)[below >= 0], below >= 0
