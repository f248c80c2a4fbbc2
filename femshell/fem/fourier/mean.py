"""The stiffness of each harmonic, for a tangent that does not vary around the axis or has been averaged there."""

from typing import NamedTuple

import numpy as np

from femshell.fem.fourier.compiled import Compiled, Lanes, aligned
from femshell.fem.fourier.edges import KINDS, Edges
from femshell.fem.fourier.space import ELEMENT, ORDERS, Space
from femshell.runtime.arrays import Array, Complex, Indices, Mask
from femshell.solvers.hermitian import HermitianBand


class Band:
    """Where the entries of a space's cells go in the lower band. It is the same for all its tangents."""

    def __init__(self, space: Space, edges: Edges) -> None:
        dofs = space.dofs.transpose(1, 0, 2).reshape(space.grid.cells, -1)
        self.size, self.width, self._edges = space.shape[1], int(np.ptp(dofs, axis=1).max()) + 1, edges
        ends = np.zeros(self.size, np.int64)
        np.maximum.at(ends, dofs.min(axis=1), dofs.max(axis=1) + 1)
        self.starts = np.append(0, np.cumsum(np.maximum.accumulate(ends) - np.arange(self.size)))
        """Where each column starts when only the entries are kept that a factor fills in."""
        is_held = np.isin(dofs, edges.dofs).any(axis=1)
        places, is_lower = self._places(dofs)
        self._entries = np.flatnonzero(is_lower & ~is_held[:, None, None])
        self._free_places = places[~is_held.repeat(is_lower[0].sum())]
        self._held_cells = []
        for cell in np.flatnonzero(is_held):
            free = np.tile(np.eye(len(dofs[cell]), dtype=complex), (KINDS, 1, 1, 1))
            for vertex, node in np.argwhere(edges.dofs[:, :1] == space.dofs[0, cell]):
                local = node + len(space.dofs[0, cell]) * np.arange(ELEMENT.fields)
                free[:, 0, local[:, None], local] = edges.projectors[:, vertex]
            self._held_cells.append((cell, free, *self._places(dofs[cell])))

    def assembled(self, cells: Array, lids: Complex | None = None) -> "MeanStiffness":
        """`cells` are the space's `cell_matrices`, and `lids` has Hermitian matrices on the vertices of the edges."""
        count, projectors = self.size * self.width, self._edges.projectors
        terms = np.array([np.bincount(self._free_places, each.take(self._entries), count) for each in cells])
        held = [
            (places, (free @ cells[:, cell] @ free)[..., is_lower]) for cell, free, places, is_lower in self._held_cells
        ]
        on_vertices = np.zeros((KINDS, ORDERS, *projectors.shape[1:]), complex)
        on_vertices[:, 0] = np.eye(ELEMENT.fields) - projectors
        if lids is not None:
            on_vertices[:, 0] += projectors @ lids @ projectors
        places, is_lower = self._places(self._edges.dofs)
        return MeanStiffness(self, terms, [*held, (places, on_vertices[..., is_lower])])

    def _places(self, dofs: Indices) -> tuple[Indices, Mask]:
        """Where in the band the lower entries of dense matrices on these `dofs` go, and which entries those are."""
        below = dofs[..., :, None] - dofs[..., None, :]
        return (dofs[..., None, :] * self.width + below)[below >= 0], below >= 0


class MeanStiffness(NamedTuple):
    """A polynomial in i·n whose terms are banded matrices. A held amplitude has the stiffness 1.

    `terms` are those of the cells without a support, which are real and the same for every kind of harmonic. The others
    are `held`: their places in the band, and their values by kind of harmonic and order.
    """

    band: Band
    terms: Array
    held: list[tuple[Indices, Complex]]

    def at(self, harmonics: Indices) -> HermitianBand:
        """The matrices of some harmonics, one after the other along the diagonal."""
        powers = (1j * harmonics[:, None]) ** np.arange(ORDERS)
        values = np.empty((len(harmonics), self.terms.shape[-1]), complex)
        values.real, values.imag = (np.ascontiguousarray(part) @ self.terms for part in (powers.real, powers.imag))
        for places, terms in self.held:
            values[:, places] += (powers[:, None] @ terms[np.minimum(harmonics, KINDS - 1)])[:, 0]
        return HermitianBand(values.reshape(-1, self.band.width))

    def plus(self, factor: float, other: "MeanStiffness") -> "MeanStiffness":
        """The other has the same mesh and supports."""
        pairs = zip(self.held, other.held, strict=True)
        held = [(places, terms + factor * others) for (places, terms), (_, others) in pairs]
        return MeanStiffness(self.band, self.terms + factor * other.terms, held)

    def factorised(self, compiled: Compiled) -> "Factors | None":
        """The factors in all harmonics of a space, unless one of those matrices is not positive."""
        starts, width = self.band.starts, self.band.width
        places, terms = (np.concatenate(parts, axis=-1) for parts in zip(*self.held, strict=True))
        work, failed = aligned((starts[-1], *compiled.shape[2:])), np.zeros(1, np.int64)
        factors = aligned((compiled.shape[0], *work.shape), np.float32)
        held = len(places), places.astype(np.int64), np.ascontiguousarray(terms)
        compiled.call("factorise", starts, width, self.terms, *held, work, factors, failed)
        return None if failed[0] else Factors(compiled, starts, factors)


class Factors:
    """The Cholesky factors L of a mean stiffness, as factors.c keeps them."""

    def __init__(self, compiled: Compiled, starts: Indices, factors: Array) -> None:
        self._call, self._arrays = compiled.call, (compiled.pointer(starts), compiled.pointer(factors))

    def solve_lower(self, x: Lanes) -> Lanes:
        """L⁻¹ x, which overwrites x."""
        self._call("solve_lower", *self._arrays, x)
        return x

    def solve_upper(self, right: Lanes, x: Lanes) -> Lanes:
        """L⁻ᴴ right, which overwrites x."""
        self._call("solve_upper", *self._arrays, right, x)
        return x

    def times_upper(self, x: Lanes) -> Lanes:
        """Lᴴ x, which overwrites x."""
        self._call("multiply_upper", *self._arrays, x)
        return x
