"""The forces of each cell: the energy's derivatives at quadrature points contracted with the basis, and the shear.

The energy at a point depends on five vectors, its "jet": x, ∂x/∂ξ₁, ∂x/∂ξ₂, ∂d/∂ξ₁ and ∂d/∂ξ₂.

The tied shears γ of a cell are held at their values at rest by a stiff penalty S, in mixed form. The cell has further
unknowns g and the energy gᵀ S (γ − g/2). In equilibrium g = γ, and that is the usual ½ γᵀ S γ.
"""

from typing import NamedTuple

import numpy as np

from femshell.fem.surface import pointwise
from femshell.fem.surface.element import dual_basis
from femshell.fem.surface.pointwise import DATA, JET
from femshell.fem.surface.space import Space
from femshell.runtime.arrays import Array
from femshell.theory.energies import Energies

SHEAR_STIFFNESS = 1e6  # The penalty, in units of √(E H₀ E_B) over the unit length. It is enough for `SHEAR_ERROR`.
SHEAR_ERROR = 1e-6  # The penalty's finite size changes the energy by less than this share.
_UPPER = np.s_[..., [0, 0, 1], [0, 1, 1]]  # The entries 11, 12 and 22 of 2×2 matrices.


class Forces(NamedTuple):
    """Sums over this rank's cells, and each cell's share of the nodal forces, indexed (cell, node, 6)."""

    energy: float
    volume: float
    elastic: Array  # The gradient of the energy.
    volume_gradient: Array  # The gradient of the volume, which is the force of a unit pressure inside.
    growing_tractions: Array  # The tractions per unit of the load parameter λ.
    fixed_tractions: Array  # The tractions that do not grow with λ.
    shear: Array  # The tied shears γ, indexed (cell, shear).


class Assembly:
    """The cells of one rank. No method is collective.

    Arguments named `nodes` hold positions and directors, indexed (cell, node, 6), and a `step` is a change of them.
    Arguments named `shear` hold the unknowns g, indexed (cell, shear).
    """

    def __init__(self, space: Space, energies: Energies) -> None:
        self.space = space
        self.element = element = space.element
        self.energies = energies
        self.rest = np.concatenate([space.position, space.director], axis=1)[space.cell_nodes]
        self._rest_shear = self._tied_shears(self.rest)
        self._data = self._rest_data(element.quadrature_points)
        self._data[..., pointwise.WEIGHT] = element.quadrature_weights

        # The tangents ∂x/∂ξ at rest and their dual basis, indexed (cell, node, ξ, 3).
        self._tangents = _jets(self.rest, element.tabulate(element.nodes))[:, :, 1:3]
        self.dual_basis = dual_basis(self._tangents)

        frame = _frame(self._data)
        self.point_areas = point_areas = element.quadrature_weights / (frame[..., 0, 0] * frame[..., 1, 1])
        self.areas = point_areas.sum(axis=1)
        self.thickness = self._data[..., pointwise.THICKNESS]
        stretching, bending = energies.stiffness(self.thickness)
        penalty = point_areas * (SHEAR_STIFFNESS * np.sqrt(stretching * bending))
        # S needs no accuracy, so it takes the cell's mean metric. The reference triangle has the area 1/2.
        mean_metric = 2 * np.einsum("cq,cqgs,cqhs->cgh", penalty, frame, frame)
        self.shear_stiffness = np.tensordot(mean_metric, element.shear_mass, 2)
        self._shear_modulus = (penalty.sum(axis=1) / self.areas)[:, None, None]

    def forces(self, nodes: Array, shear: Array, load: float = 0.0) -> Forces:
        table = self.element.quadrature_table
        jets = _jets(nodes, table).reshape(-1, JET)
        energy, volume, tractions = pointwise.first(self.energies, jets, self._data.reshape(-1, DATA), load)
        elastic = self._nodal_gradient(energy[:, 1:]) + self.shear_gradient(nodes, shear)
        volume_gradient = self._nodal_gradient(volume[:, 1:])

        tractions = table[:, 0].T @ tractions.reshape(len(nodes), -1, 6)
        growing, fixed = np.zeros((2, *nodes.shape))
        growing[..., :3] = tractions[..., :3]
        fixed[..., :3] = tractions[..., 3:]

        tied = self._tied_shears(nodes) - self._rest_shear
        total_energy = energy[:, 0].sum() + np.vdot(self._multipliers(shear), tied - shear / 2)
        return Forces(float(total_energy), float(volume[:, 0].sum()), elastic, volume_gradient, growing, fixed, tied)

    def second_derivatives(self, cells: slice, nodes: Array, step: Array | None, loads: tuple[float, float]) -> Array:
        """The potential's second derivatives by the jet, at the quadrature points of some cells: see `pointwise`.

        `loads` are the pressure and λ. The geometric stiffness takes the tension that was predicted by the linear
        solve for `step`, which led to `nodes`. Without a step it takes no tension.
        """
        table = self.element.quadrature_table
        jets = _jets(nodes[cells], table).reshape(-1, JET)
        steps = np.zeros_like(jets) if step is None else _jets(step[cells], table).reshape(-1, JET)
        data = self._data[cells].reshape(-1, DATA)
        return pointwise.second(self.energies, jets, data, steps, *loads, has_tensions=step is not None)

    def stresses(self, nodes: Array, points: Array, load: float) -> Array:
        """The values of `theory.surface.stresses` at the same reference points of each cell."""
        jets = _jets(nodes, self.element.tabulate(points)).reshape(-1, JET)
        stresses = pointwise.stresses(self.energies, jets, self._rest_data(points).reshape(-1, DATA), load)
        return stresses.reshape(len(nodes), len(points), -1)

    def shear_force(self, shear: Array) -> Array:
        """The shear force at the nodes of each cell, as a vector. Unlike g, it can be interpolated on another mesh."""
        covariant = np.tensordot(shear, self.element.shear_to_nodes, (1, 2))
        return np.asarray(self._shear_modulus * (covariant[..., None] * self.dual_basis).sum(axis=2))

    def shear_from_force(self, force: Array) -> Array:
        """The inverse of `shear_force`."""
        covariant = np.vecdot(self._tangents, (force / self._shear_modulus)[:, :, None])
        return np.tensordot(covariant, self.element.shear_from_nodes, 2)

    def shear_coupling(self, shear: Array) -> Array:
        """The matrix C of each cell that gives the work gᵀ S γ as Σ C[a, b] x_a · d_b, but for a constant."""
        tying = self.element.tying
        return (self._multipliers(shear) @ tying.reshape(len(tying), -1)).reshape(-1, *tying.shape[1:])

    def shear_gradient(self, nodes: Array, shear: Array) -> Array:
        """The gradient of the work gᵀ S γ by the nodes."""
        coupling = self.shear_coupling(shear)
        return np.concatenate([coupling @ nodes[..., 3:], coupling.mT @ nodes[..., :3]], axis=-1)

    def shear_jacobian(self, nodes: Array) -> Array:
        """The derivatives of the tied shears γ by the nodes, indexed (cell, 6, shear, node)."""
        by_positions = np.tensordot(nodes[..., 3:], self.element.tying, (1, 2))
        by_directors = np.tensordot(_local_positions(nodes), self.element.tying, (1, 1))
        return np.concatenate([by_positions, by_directors], axis=1)

    def shear_change(self, nodes: Array, step: Array) -> Array:
        """The derivative of the tied shears γ along a step."""
        return self._tied(_local_positions(step) @ nodes[..., 3:].mT + _local_positions(nodes) @ step[..., 3:].mT)

    def _multipliers(self, shear: Array) -> Array:
        """S g, the forces that do work on the tied shears."""
        return (self.shear_stiffness @ shear[..., None])[..., 0]

    def _tied_shears(self, nodes: Array) -> Array:
        return self._tied(_local_positions(nodes) @ nodes[..., 3:].mT)

    def _tied(self, products: Array) -> Array:
        """Σ T[i, a, b] products[a, b] in each cell."""
        return products.reshape(len(products), -1) @ self.element.tying.reshape(-1, self.element.size**2).T

    def _nodal_gradient(self, by_jet: Array) -> Array:
        """Derivatives by the nodes, from those by the jet at each quadrature point. It is the transpose of `_jets`."""
        cell_count = len(self.rest)
        by_jet = by_jet.reshape(cell_count, -1, 5, 3)
        by_field = np.zeros((*by_jet.shape[:2], 3, 6))
        by_field[..., :3] = by_jet[:, :, :3]
        by_field[:, :, 1:, 3:] = by_jet[:, :, 3:]
        return self.element.quadrature_table.reshape(-1, self.element.size).T @ by_field.reshape(cell_count, -1, 6)

    def _rest_data(self, points: Array) -> Array:
        """The undeformed shell at the same reference points of each cell, in the columns that `pointwise` names."""
        table = self.element.tabulate(points)
        jets = _jets(self.rest, table)
        position, tangents, director_slopes = np.split(jets, [1, 3], axis=2)
        data = np.zeros((*jets.shape[:2], DATA))

        # The orthonormal frame comes from the two tangents by Gram-Schmidt, so ∂ξ/∂s is upper triangular.
        first, second = tangents[:, :, 0], tangents[:, :, 1]
        inward = np.cross(first, second)
        length = np.linalg.norm(first, axis=-1)
        area = np.linalg.norm(inward, axis=-1)
        skew = -np.vecdot(first, second) / (length * area)
        data[..., pointwise.FRAME] = np.stack([1 / length, skew, length / area], axis=-1)
        frame = _frame(data)

        secant = area / np.vecdot(inward, table[:, 0] @ self.rest[..., 3:])
        second_form = -frame.mT @ director_slopes @ tangents.mT @ frame
        data[..., pointwise.SECANT] = secant
        data[..., pointwise.CURVATURE] = secant[..., None] * (second_form + second_form.mT)[_UPPER] / 2

        hoop = (np.cross([0.0, 0.0, 1.0], position) @ tangents.mT @ frame)[:, :, 0]
        hoop_angle = np.arctan2(hoop[..., 1], hoop[..., 0])
        data[..., pointwise.HOOP] = np.stack([np.cos(hoop_angle), np.sin(hoop_angle)], axis=-1)
        data[..., pointwise.RADIUS] = np.hypot(position[:, :, 0, 0], position[:, :, 0, 1])
        data[..., pointwise.THICKNESS] = self.space.surface.at(self.space.cells, points).thickness
        return data


def _jets(nodes: Array, table: Array) -> Array:
    """The jets at the points of an `Element.tabulate` table, indexed (cell, point, 5, 3)."""
    fields = (table.reshape(-1, table.shape[-1]) @ nodes).reshape(len(nodes), -1, 3, 6)
    return np.concatenate([fields[..., :3], fields[:, :, 1:, 3:]], axis=2)


def _frame(data: Array) -> Array:
    """The matrices ∂ξ/∂s, for arc lengths s along the orthonormal frame."""
    frame = np.zeros((*data.shape[:-1], 2, 2))
    frame[_UPPER] = data[..., pointwise.FRAME]
    return frame


def _local_positions(nodes: Array) -> Array:
    """Positions from each cell's first node. A translation adds only rounding error, which the penalty magnifies."""
    return np.asarray(nodes[..., :3] - nodes[:, :1, :3])
