"""The reference triangle: position and director of one degree, with the shear tied as in MITC elements.

Holding the shear ∂x/∂ξ · d at every point would lock the element. Only its interpolant in the Nédélec space of the
same degree is held, which leaves room for pure bending. The coefficients of that interpolant are the "tied shears".
Neighbouring cells agree on the coefficients of their common edge, so each cell can impose its constraint alone.
"""

import functools

import basix
import numpy as np

from femshell.runtime.arrays import Array, Indices

_TRIANGLE = basix.CellType.triangle
VARIANT = basix.LagrangeVariant.gll_warped  # Evenly spaced nodes interpolate badly at high degree.
EDGES = np.array([[1, 2], [0, 2], [0, 1]])  # The ends of the edge opposite to each corner.


class Element:
    """A Lagrange triangle with `size` nodes, of which the first `boundary_size` lie on its corners and edges."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        self._lagrange = basix.create_element(basix.ElementFamily.P, _TRIANGLE, degree, VARIANT)
        self.nodes: Array = self._lagrange.points
        self.size = len(self.nodes)
        self.boundary_size = 3 * degree
        self.quadrature_points, self.quadrature_weights = basix.make_quadrature(_TRIANGLE, 2 * degree)
        self.quadrature_table = self.tabulate(self.quadrature_points)

    def tabulate(self, points: Array) -> Array:
        """The basis functions and their two derivatives, indexed (point, derivative, node)."""
        return np.ascontiguousarray(self._lagrange.tabulate(1, points)[..., 0].transpose(1, 0, 2))

    def values(self, points: Array) -> Array:
        """The basis functions at points (..., 2), indexed (..., node)."""
        values = self._lagrange.tabulate(0, np.ascontiguousarray(points.reshape(-1, 2)))
        return np.asarray(values.reshape(*points.shape[:-1], self.size))

    @functools.cached_property
    def highest_terms(self) -> Array:
        """The matrix from nodal values to the coefficients of the orthogonal polynomials of the highest degree.

        It is scaled so that the squares of the coefficients add up to the mean square of that part of the function.
        """
        series = basix.tabulate_polynomials(basix.PolynomialType.legendre, _TRIANGLE, self.degree, self.nodes)
        return np.asarray(np.sqrt(2) * np.linalg.inv(series.T)[-self.degree - 1 :])

    @functools.cached_property
    def facets(self) -> Indices:
        """The nodes of small flat triangles that tile the cell and have its orientation."""
        even = basix.create_element(basix.ElementFamily.P, _TRIANGLE, self.degree, basix.LagrangeVariant.equispaced)
        node_at = {(round(i), round(j)): node for node, (i, j) in enumerate(even.points * self.degree)}
        facets = [((i, j), (i + step, j), (i, j + step)) for i, j in node_at for step in (1, -1)]
        return np.array([[node_at[at] for at in facet] for facet in facets if all(at in node_at for at in facet)])

    @functools.cached_property
    def edge_weights(self) -> Array:
        """The mean of each basis function along each of the `EDGES`."""
        points, weights = basix.make_quadrature(basix.CellType.interval, self.degree)
        return np.array([weights @ self.values(start + points * (end - start)) for start, end in self.nodes[EDGES]])

    @functools.cached_property
    def tying(self) -> Array:
        """The array T that gives the tied shear i of a cell as Σ T[i, a, b] x_a · d_b, over its nodes a and b."""
        table = self.tabulate(self._nedelec.points)
        return np.einsum("igq,qga->iaq", self._interpolation, table[:, 1:]) @ table[:, 0]

    @functools.cached_property
    def shear_to_nodes(self) -> Array:
        """The map from tied shears to the shear's covariant components at the nodes: (node, component, shear)."""
        return np.asarray(self._nedelec.tabulate(0, self.nodes)[0].transpose(0, 2, 1))

    @functools.cached_property
    def shear_from_nodes(self) -> Array:
        """The map that undoes `shear_to_nodes`, with the same indices."""
        return np.asarray((self._interpolation @ self.values(self._nedelec.points)).transpose(2, 1, 0))

    @functools.cached_property
    def shear_mass(self) -> Array:
        """The integral of component g of Nédélec function i times component h of function j, indexed (g, h, i, j)."""
        values = self._nedelec.tabulate(0, self.quadrature_points)[0].transpose(2, 1, 0)
        return (values * self.quadrature_weights)[:, None] @ values.transpose(0, 2, 1)[None]

    @functools.cached_property
    def _nedelec(self) -> basix.finite_element.FiniteElement:
        return basix.create_element(basix.ElementFamily.N1E, _TRIANGLE, self.degree, basix.LagrangeVariant.legendre)

    @property
    def _interpolation(self) -> Array:
        """The map from a field at the Nédélec element's points to its coefficients: (shear, component, point)."""
        return np.asarray(self._nedelec.interpolation_matrix.reshape(self._nedelec.dim, 2, -1))


@functools.cache
def element(degree: int) -> Element:
    return Element(degree)


def dual_basis(tangents: Array) -> Array:
    """That of pairs of tangents, which are indexed (…, ξ, 3)."""
    first, second = tangents[..., 0, :], tangents[..., 1, :]
    g11, g12, g22 = (np.vecdot(a, b)[..., None] for a, b in ((first, first), (first, second), (second, second)))
    return np.stack([g22 * first - g12 * second, g11 * second - g12 * first], axis=-2) / (g11 * g22 - g12**2)[..., None]
