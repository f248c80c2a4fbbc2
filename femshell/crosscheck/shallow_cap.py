"""Bifurcation of a clamped shallow cap under pressure, by a polynomial Ritz method on Marguerre's equations.

These are the equations of Huang (1964). Lengths along the cap are in (E_B R²/E H₀)^¼, so that its edge is at
λ = 2[3(1 − ν²)]^¼ (rise/t)^½, and pressures are over the classical 2E(t/R)²/√(3(1 − ν²)).
"""

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy.linalg import eigh
from scipy.optimize import brentq

from femshell.runtime.arrays import Array


class ShallowCap:
    """With w inward, the strains are e_r = u′ − w + ½w′², e_φ = (u + v_φ)/r − w + ½(w_φ/r)², and K = ∇∇w.

    A field such as `w` holds the values of its basis functions by point and term. `w[k]` is the k-th derivative.
    """

    def __init__(self, shallowness: float, poisson: float, terms: int = 12) -> None:
        points, weights = np.polynomial.legendre.leggauss(6 * terms)
        self._edge = shallowness
        self._poisson = poisson
        self._terms = terms
        self._r = shallowness * (1 + points[:, None]) / 2
        self._area = weights[:, None] * self._r

    def bifurcation(self, wrinkles: int, low: float, high: float) -> float:
        """The pressure at which a harmonic loses its stability. The bracket must lie below the limit point."""
        return float(brentq(self._eigenvalue, low, high, args=(wrinkles,), xtol=1e-8))

    def _basis(self, power: int, edge_order: int) -> Array:
        """The functions r^power (1 − r²)^edge_order times even polynomials, with their first two derivatives."""
        x = Polynomial([0.0, 1.0])
        even = [Legendre.basis(term).convert(kind=Polynomial)(2 * x**2 - 1) for term in range(self._terms)]
        terms = [x**power * (1 - x**2) ** edge_order * factor for factor in even]
        at = self._r[:, 0] / self._edge
        return np.array([np.transpose([term.deriv(k)(at) for term in terms]) / self._edge**k for k in range(3)])

    def _product(self, first: Array, second: Array) -> Array:
        """The integrals over the cap of all products of the two fields' terms."""
        return first.T @ (self._area * second)

    def _hooke(self, radial: Array, hoop: Array, shear: Array) -> Array:
        """The stiffness matrix of these strains, without the modulus."""
        nu = self._poisson
        normal = self._product(radial, radial + nu * hoop) + self._product(hoop, hoop + nu * radial)
        return normal + 2 * (1 - nu) * self._product(shear, shear)

    def _prebuckling(self, pressure: float) -> tuple[Array, Array, Array]:
        """The slope w′ and the two tensions. The pressure is raised in 20 steps, with 7 of Newton's for each."""
        nu = self._poisson
        radial = self._basis(1, edge_order=1)
        normal = self._basis(0, edge_order=2)
        u = np.concatenate([radial, 0 * radial], -1)
        w = np.concatenate([0 * normal, normal], -1)
        bending = self._hooke(w[2], w[1] / self._r, 0 * w[0])
        # A leading d marks the derivative of a strain with respect to the coefficients.
        de_phi = u[0] / self._r - w[0]
        coefficients = np.zeros((2 * self._terms, 1))
        for load in np.repeat(np.linspace(0, pressure, 21)[1:], 7):
            slope = w[1] @ coefficients
            e_r = (u[1] - w[0]) @ coefficients + slope**2 / 2
            e_phi = de_phi @ coefficients
            de_r = u[1] - w[0] + slope * w[1]
            n_r = (e_r + nu * e_phi) / (1 - nu**2)
            n_phi = (e_phi + nu * e_r) / (1 - nu**2)
            forces = self._product(de_r, n_r) + self._product(de_phi, n_phi) + bending @ coefficients
            stiffness = self._hooke(de_r, de_phi, 0 * de_r) / (1 - nu**2) + self._product(w[1], n_r * w[1])
            step = np.linalg.solve(stiffness + bending, forces - 4 * load * w[0].T @ self._area)
            coefficients -= step
        if np.abs(step).max() > 1e-8 * np.abs(coefficients).max():
            raise ArithmeticError(f"the shallow cap has no equilibrium near a pressure of {pressure:g}")
        return slope, n_r, n_phi

    def _eigenvalue(self, pressure: float, n: int) -> float:
        """The least eigenvalue of the harmonic's stiffness, relative to its elastic part."""
        r = self._r
        slope, n_r, n_phi = self._prebuckling(pressure)
        # At the apex u + v goes like r^(n+1), and u − v like r^(n−1).
        plus = self._basis(n + 1, edge_order=1)
        minus = self._basis(n - 1, edge_order=1)
        zero = np.zeros_like(plus)
        u = np.concatenate([plus, minus, zero], -1)
        v = np.concatenate([plus, -minus, zero], -1)
        w = np.concatenate([zero, zero, self._basis(n, edge_order=2)], -1)
        shear = (v[1] - (v[0] + n * u[0] + n * slope * w[0]) / r) / 2
        stretching = self._hooke(u[1] - w[0] + slope * w[1], (u[0] + n * v[0]) / r - w[0], shear)
        bending = self._hooke(w[2], w[1] / r - n**2 * w[0] / r**2, n * (w[1] - w[0] / r) / r)
        elastic = stretching / (1 - self._poisson**2) + bending
        geometric = self._product(w[1], n_r * w[1]) + self._product(w[0], n_phi * (n / r) ** 2 * w[0])
        return float(eigh(elastic + geometric, elastic, eigvals_only=True)[0])
