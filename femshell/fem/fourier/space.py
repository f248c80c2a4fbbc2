"""Fourier series on the meridian's mesh, and the transforms between their coefficients and the quadrature points.

A field is u = y₀ + √2 Σ Re(y_n exp(inφ)), so the mean of u² around the axis is Σ |y_n|². Coefficients are indexed by
harmonic and degree of freedom. Energies and forces count per radian.
"""

import math
from functools import cache, cached_property

import numpy as np

from femshell.fem.fourier.compiled import Compiled
from femshell.fem.fourier.symmetry import ROUND, Symmetry
from femshell.fem.meridian.grid import (
    GAUSS,
    GAUSS_WEIGHTS,
    NODES,
    SLOPES_AT_GAUSS,
    VALUES_AT_GAUSS,
    Grid,
    legendre_series,
)
from femshell.fem.meridian.mesh import Element
from femshell.runtime.arrays import Array, Complex, Indices
from femshell.shell.reach import ANGLES_PER_HARMONIC
from femshell.theory.fourier import JET

ELEMENT = Element(fields=4, has_multiplier=False)
"""The radial, hoop and axial displacements, and the rotation of the meridian."""
FULL_JET = JET + 3  # The loads also need the displacement itself.
ORDERS = 5  # A harmonic's matrix is a polynomial in i·n with so many terms.
# How often each number of the jet is differentiated around the axis, and along the meridian.
_BY_ANGLE = np.array([0, 0, 0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 0, 0, 0, 0, 0])
_BY_LENGTH = np.array([1, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 1, 0, 0, 0])
_FAST_LENGTHS = sorted(2**two * 3**three * 5**five for two in range(16) for three in range(4) for five in range(2))


class Space:
    """The harmonics 0, `step`, 2·`step`, …, `count` of them. They are sampled at `angles` over one period.

    Those angles have the shell's `symmetry`.
    """

    def __init__(self, grid: Grid, count: int, step: int = 1, symmetry: Symmetry = ROUND) -> None:
        self.grid, self.symmetry = grid, symmetry
        self.harmonics = step * np.arange(count)
        # A period's half, or the shell's quarter, is a whole count of angles, since crests and troughs are alike.
        least, multiple = ANGLES_PER_HARMONIC * count, max(2 * symmetry.order, 4)
        self.angles = 1 if count == 1 else next(multiple * k for k in _FAST_LENGTHS if multiple * k >= least)
        self.dofs = _in_banded_order(grid)
        """By field, cell and node. The four of a node are adjacent."""
        self.shape = count, int(self.dofs.max()) + 1
        self.places, self.radii = grid.points(GAUSS).ravel(), grid.rest.r.ravel()
        self.areas = (grid.rest.r * grid.widths[:, None] * GAUSS_WEIGHTS / 2).ravel()
        """The area that each ring of quadrature points stands for."""

    def around(self, times: int = 1) -> Array:
        """The angles of the samples, or of a multiple of their count."""
        return self.symmetry.angle + np.linspace(0, math.tau, times * self.angles, endpoint=False)

    def noise(self) -> Complex:
        """Seeded amplitudes that have no symmetry, but are turned and mirrored with the shell."""
        noise = np.random.default_rng(0).standard_normal((self.shape[0], 2 * self.shape[1])).view(complex)
        noise[0] = noise[0].real
        if self.symmetry.sense < 0:
            noise = noise.conj()
            noise[:, self.dofs[1]] *= -1
        return np.asarray(noise * np.exp(-1j * self.symmetry.angle * self.harmonics)[:, None])

    def interpolation(self, angle: Array) -> Array:
        """The matrix that takes values at the angles of the samples to their Fourier series at any others."""
        n = np.arange(self.angles // 2 + 1)
        weights = np.where((n == 0) | (2 * n == self.angles), 1, 2) / self.angles
        there, here = (np.exp(1j * np.outer(angles, n)) for angles in (angle, self.around()))
        return np.asarray((weights * there @ here.conj().T).real)

    @cached_property
    def compiled(self) -> Compiled:
        phases = 1 / self._scales[:, 0]
        return Compiled(self.dofs[0], self.grid.widths, self.radii, self.harmonics, phases, self.angles, self.shape[1])

    def jets(self, u: Complex, added_to: Array | None = None) -> Array:
        """Those of a displacement, by number, angle and ring."""
        jets = np.zeros((FULL_JET, self.angles, len(self.radii))) if added_to is None else added_to.copy()
        self.compiled.call("add_jets", self.compiled.to_lanes(u), jets)
        return jets

    def forces(self, stresses: Array, start: int = 0) -> Complex:
        """The forces whose work on any displacement is the mean work of these stresses on its `jets`.

        The stresses are given by number and point, for the numbers from the `start` on.
        """
        forces = self.compiled.zeros()
        self.compiled.call("add_forces", start, len(stresses), np.ascontiguousarray(stresses), forces)
        return self.compiled.from_lanes(forces)

    def summed(self, by_cell: Complex) -> Complex:
        """Values by harmonic, field, cell and node, added up at each degree of freedom."""
        total = np.zeros(self.shape, complex)
        # Each node but a cell's first belongs to that cell alone, or is the first of others.
        total[:, self.dofs[..., 1:]] = by_cell[..., 1:]
        np.add.at(total.T, self.dofs[..., 0], np.moveaxis(by_cell[..., 0], 0, -1))
        return total

    def synthesised(self, coefficients: Complex, times: int = 1) -> Array:
        """Fields at the angles `around`, from coefficients whose last axis but one is the harmonic's."""
        padded = np.zeros((*coefficients.shape[:-2], times * self.angles // 2 + 1, coefficients.shape[-1]), complex)
        np.multiply(coefficients, 1 / self._scales, out=padded[..., : len(self.harmonics), :])
        return np.fft.irfft(padded, times * self.angles, axis=-2, norm="forward")

    def analysed(self, fields: Array) -> Complex:
        """The reverse of that, for fields at any multiple of those angles."""
        return np.asarray(np.fft.rfft(fields, axis=-2, norm="forward")[..., : len(self.harmonics), :] * self._scales)

    def cell_matrices(self, mean: Array) -> Array:
        """By order in i·n, cell, row and column: the matrices of a tangent that is given by number, number and ring."""
        size, cells, fields, nodes = len(mean), self.grid.cells, ELEMENT.fields, len(NODES)
        # The jet of a basis function is the same in every cell, but for powers of the radius and of the cell's width.
        widths = np.repeat(self.grid.widths, len(GAUSS_WEIGHTS))
        scales = 1 / (self.radii ** _BY_ANGLE[:size, None] * widths ** _BY_LENGTH[:size, None])
        unit = _unit_jets()[:size].T
        products = unit @ (unit @ (mean * scales * scales[:, None]).reshape(size, -1)).reshape(len(unit), size, -1)
        products = products.reshape(3, 2, fields, 3, 2, fields, cells, -1)
        by_order = np.zeros((ORDERS, *products[0, :, :, 0].shape))
        for i, j in np.ndindex(3, 3):
            by_order[i + j] += (-1) ** i * products[i, :, :, j]
        basis = np.array([VALUES_AT_GAUSS, 2 * SLOPES_AT_GAUSS])
        weights = np.einsum("apx,bqx->abxpq", basis, basis)
        # The letters stand for the order, the cell, and the row's and the column's field and node.
        matrices = np.tensordot(by_order, weights, ([1, 3, 6], [0, 1, 2]))
        return np.einsum("ofgcpq->ocfpgq", matrices).reshape(ORDERS, cells, fields * nodes, fields * nodes)

    @cached_property
    def quartic(self) -> Array:
        """The weights of a cell's nodes in the coefficient of the fourth Legendre polynomial."""
        return np.array(legendre_series(np.eye(len(NODES)))[:, -1])

    def transferred(self, u: Complex, target: "Space") -> Complex:
        """A displacement interpolated on another space, whose harmonics start as this one's do."""
        count = min(self.shape[0], target.shape[0])
        moved = np.zeros(target.shape, complex)
        nodal = u[:count, self.dofs]
        moved[:count, target.dofs] = (
            nodal if target.grid is self.grid else self.grid.evaluate(nodal, target.grid.points(NODES))
        )
        return moved

    @cached_property
    def _scales(self) -> Complex:
        turned_back = np.exp(-1j * self.symmetry.angle * self.harmonics)
        return np.where(self.harmonics, math.sqrt(2) * turned_back, 1.0)[:, None]


def _jet(values: Complex, slopes: Complex, n: Indices, radii: Array) -> Complex:
    """By number, harmonic and ring, from the fields and their slopes along the meridian."""
    turned = _around(values[:3], n, radii)
    derivatives = [slopes[:3], turned, _around(slopes[:3], n, radii), _around(turned, n, radii)]
    return np.concatenate([*derivatives, values[3:], slopes[3:], values[:3]])


@cache
def _unit_jets() -> Array:
    """The jets at the radius 1 of each field's unit value and unit slope. The columns are grouped by order in i·n."""
    count = 2 * ELEMENT.fields
    values, slopes = np.eye(count, dtype=complex).reshape(2, ELEMENT.fields, count, 1)
    at_zero, at_one = (_jet(values, slopes, np.full(count, n), np.ones(1))[..., 0] for n in (0, 1))
    return np.hstack([at_zero.real, at_one.imag, at_zero.real - at_one.real])


def _around(vector: Complex, n: Indices, radii: Array) -> Complex:
    """The derivative of a vector by r₀φ, under which e_r and e_φ turn. Its adjoint is its negative."""
    derivative = vector * (1j * n[:, None])
    derivative[0] -= vector[1]
    derivative[1] += vector[0]
    derivative *= 1 / radii
    return derivative


def _in_banded_order(grid: Grid) -> Indices:
    """DOLFINx's degrees of freedom, renumbered by each node's distance from the start so that the band is narrow."""
    nodes = grid.dofs_of(ELEMENT).nodal[0]
    distance = np.zeros(nodes.max() + 1, int)
    for cell in nodes:
        distance[cell] = distance[cell[0]] + np.arange(len(cell))
    distinct = np.unique(nodes)
    place = np.zeros_like(distance)
    place[distinct[np.argsort(distance[distinct], kind="stable")]] = np.arange(len(distinct))
    return np.asarray(ELEMENT.fields * place[nodes] + np.arange(ELEMENT.fields)[:, None, None])
