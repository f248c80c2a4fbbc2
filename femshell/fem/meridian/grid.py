"""A meridian cut into cells, and the piecewise polynomials on it as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any, Concatenate, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from femshell.fem.meridian.mesh import DEGREE, PRESSURE, STATE, Connectivity, Dofs, Element, mesh_of
from femshell.model.model import Model
from femshell.runtime.arrays import Array, Complex, Indices
from femshell.shell.meridian import Geometry
from femshell.theory.contact import HARDENING

# The element's nodes and quadrature points, on the cell from −1 to 1.
NODES = np.concatenate([[-1.0], np.sort(legendre.Legendre.basis(DEGREE).deriv().roots().real), [1.0]])
GAUSS, GAUSS_WEIGHTS = legendre.leggauss(DEGREE)
_INSET = 1e-13  # A cell's last point is moved back by this share of the whole length, just above its rounding.
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, DEGREE))
_TO_POWERS = {len(points): np.linalg.inv(np.vander(points, increasing=True)).T for points in (NODES, GAUSS)}
VALUES_AT_GAUSS = legendre.legval(GAUSS, _TO_LEGENDRE)
SLOPES_AT_GAUSS = legendre.legval(GAUSS, legendre.legder(_TO_LEGENDRE))


class CellOrder(NamedTuple):
    """The `order` in which cells are eliminated. It keeps together the pairs that are `facing`, and may touch."""

    order: tuple[int, ...]
    facing: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """A model's meridian, cut into cells at the arc lengths `vertices`.

    `level` counts its refinements, each of which hardens any contact. A meridian that lies against itself has a `fold`.
    """

    model: Model
    vertices: Array
    level: float = 0
    fold: CellOrder | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def memory(self) -> dict[Any, Any]:
        """What `per_grid` functions have derived from this grid."""
        return {}

    @property
    def cells(self) -> int:
        return len(self.vertices) - 1

    @cached_property
    def main_cells(self) -> int:
        """How many cells the meridian itself has, without its branches."""
        return int(self.vertex(np.array(self.model.main)))

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.vertices)

    @cached_property
    def hardness(self) -> float:
        return float(HARDENING**self.level)

    @cached_property
    def connectivity(self) -> Connectivity:
        model = self.model
        if not (model.branches or model.closed):
            return Connectivity(self.cells)
        first_cells = self.vertex(model.starts[1:-1]).tolist()
        roots = tuple(zip(first_cells, self.vertex(model.roots).tolist(), strict=True))
        ties: dict[int, int] = {}
        for end, other in self.vertex(model.ties).tolist():
            ties[end] = ties.get(other, other)
        return Connectivity(self.cells, roots, tuple(ties.items()))

    @cached_property
    def dofs(self) -> Dofs:
        """The degrees of freedom of a state."""
        return self.dofs_of(STATE)

    def dofs_of(self, element: Element) -> Dofs:
        return mesh_of(self.connectivity).dofs(element)

    @cached_property
    def rest(self) -> Geometry:
        """The undeformed shell, by cell and quadrature point."""
        return self.model.at(self.points(GAUSS))

    @cached_property
    def lumped_lengths(self) -> Array:
        """For each field, the length of meridian that each entry of a state stands for."""
        lengths = np.zeros((STATE.fields, self.dofs.size))
        for field, dofs in enumerate(self.dofs.nodal):
            lengths[field, dofs[:, :-1]] = self.widths[:, None] / DEGREE
        return lengths

    def vertex(self, s: Array) -> Indices:
        """The nearest vertex to each arc length."""
        return np.searchsorted((self.vertices[1:] + self.vertices[:-1]) / 2, s)

    def cell(self, s: Array) -> Indices:
        """The cell that holds each arc length."""
        return np.searchsorted(self.vertices[1:-1], s, side="right")

    def points(self, local: Array) -> Array:
        """The arc lengths, by cell, of points that are given from −1 to 1."""
        s = self.vertices[:-1, None] + self.widths[:, None] * (1 + local) / 2
        if self.model.branches:
            # A part's last point must not count as the next one's first.
            s[:, local == 1] -= _INSET * self.vertices[-1]
        return s

    def refined(self) -> "Grid":
        """The grid with every cell cut in two."""
        return Grid(self.model, np.append(self.points(np.array([-1.0, 0.0])), self.vertices[-1]), self.level + 1)

    def evaluate(self, nodal: Complex, s: Array, derivative: bool = False) -> Array:
        """A field, or its slope, at the arc lengths `s`. It is given by (…, cell, node), at the NODES or at GAUSS."""
        cell = self.cell(s)
        local = 2 * (s - self.vertices[cell]) / self.widths[cell] - 1
        powers = nodal @ _TO_POWERS[nodal.shape[-1]]
        if derivative:
            powers = powers[..., 1:] * np.arange(1, nodal.shape[-1]) * (2 / self.widths[:, None])
        # This is Horner's rule, with the coefficients of each point's cell.
        *lower, value = powers.transpose(-1, *range(powers.ndim - 1)).take(cell, axis=-1)
        for coefficient in reversed(lower):
            value = value * local + coefficient
        return np.asarray(value)

    def at_gauss(self, nodal: Array) -> tuple[Array, Array]:
        """A field that is given at the NODES, and its slope, at the quadrature points."""
        return nodal @ VALUES_AT_GAUSS, nodal @ SLOPES_AT_GAUSS * (2 / self.widths[:, None])

    def strains(self, x: Array) -> Array:
        """e_s, e_φ, K_s and K_φ of a state at the quadrature points, by the formulas of `theory.axisymmetric`."""
        (radial, _, rotation), (radial_slope, axial_slope, k_s) = self.at_gauss(x[self.dofs.nodal])
        rest = self.rest
        slope = rest.slope + rotation
        half_sine = np.sin(rotation / 2)
        e_s = radial_slope * np.cos(slope) + axial_slope * np.sin(slope) - 2 * half_sine**2
        k_phi = 2 * np.cos(rest.slope + rotation / 2) * half_sine / rest.r
        return np.array([e_s, radial / rest.r, k_s, k_phi])

    def transfer(self, vectors: Array, target: "Grid", source: Callable[[Array], Array] = np.asarray) -> Array:
        """State vectors, along the last axis, on another grid. Its point s takes the value from `source(s)`."""
        if target.vertices is self.vertices and source is np.asarray:
            return vectors
        moved = np.empty((*vectors.shape[:-1], target.dofs.size))
        moved[..., target.dofs.nodal] = self.evaluate(vectors[..., self.dofs.nodal], source(target.points(NODES)))
        shear = vectors[..., self.dofs.multipliers]
        moved[..., target.dofs.multipliers] = self.evaluate(shear, source(target.points(GAUSS)))
        moved[..., PRESSURE:] = vectors[..., PRESSURE:]
        return moved


def per_grid[**P, R](function: Callable[Concatenate[Grid, P], R]) -> Callable[Concatenate[Grid, P], R]:
    """Keep a function's results for as long as the grid that is its first argument lives. They must not be changed."""

    @wraps(function)
    def remembered(grid: Grid, /, *arguments: P.args, **options: P.kwargs) -> R:
        key = (function, *arguments, *options.items())
        if key not in grid.memory:
            grid.memory[key] = function(grid, *arguments, **options)
        return grid.memory[key]

    return remembered


def legendre_series(nodal: Array) -> Array:
    """The Legendre coefficients of a field in each cell."""
    return nodal @ _TO_LEGENDRE.T
