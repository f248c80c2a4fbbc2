"""The curved plate that stands for a dimple's ridge, from samples of the shape. R₀ = E H₀ = 1.

It uses NumPy alone: importing SciPy's splines would take a third of a default deflation's time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss

from femshell.runtime.arrays import Array, Indices


class Ridge(NamedTuple):
    """The plate's reduced compression τ̂₀, its reduced curvature â_c, and the half width 1/√a_p of its compression.

    It lies at the meridian's inflection, which has this `radius`, and the arc length s_c as its `position`.
    """

    tension: float
    curvature: float
    width: float
    radius: float
    position: float


def ridge(s0: Array, r: Array, hoop_tension: Array, meridional_curvature: Array, bending: float) -> Ridge | None:
    """The plate of a sampled shape, or `None` unless the dimple has an inflection inside a band of compression.

    The compression is replaced by a parabola with the same peak τ₀ and integral F, so that a_p = (4τ₀/3F)². The
    meridian is replaced by a cubic with a_c = dκ_s/ds₀ at the inflection.
    """
    tension, curvature, radius = (_Interpolant(s0, values) for values in (hoop_tension, meridional_curvature, r))
    up_to_the_crest = meridional_curvature[: np.argmax(meridional_curvature) + 1]
    inflections = _sign_changes(up_to_the_crest)
    if not inflections.size:
        return None
    inflection = inflections[-1]
    position = curvature.zero(inflection)
    edges = _sign_changes(hoop_tension)
    inner, outer = edges[edges < inflection], edges[edges > inflection]
    if max(hoop_tension[inflection : inflection + 2]) >= 0 or not inner.size or not outer.size:
        return None
    first, last = inner[-1], outer[0]
    peak = -tension.minimum(first + np.argmin(hoop_tension[first : last + 1]))
    width = -3 * tension.integral(first, last) / (4 * peak)
    a_c = float(curvature.piece(inflection).deriv()(position))
    return Ridge(
        tension=peak * width**2 / bending,
        curvature=a_c * width**3 / math.sqrt(bending),
        width=width,
        radius=float(radius.piece(inflection)(position)),
        position=position,
    )


def _sign_changes(values: Array) -> Indices:
    return np.flatnonzero(np.diff(values < 0))


class _Interpolant(NamedTuple):
    """Between two samples, the polynomial through the eight nearest. An interval has its first sample's index."""

    s: Array
    values: Array

    def piece(self, interval: int) -> Polynomial:
        start = np.clip(interval - 3, 0, len(self.s) - 8)
        s, values = self.s[start : start + 8], self.values[start : start + 8]
        scaled = 2 * (s - s[0]) / (s[-1] - s[0]) - 1
        return Polynomial(np.linalg.solve(np.vander(scaled, increasing=True), values), s[[0, -1]])

    def zero(self, interval: int) -> float:
        return _newton(self.piece(interval), *self.s[interval : interval + 2])

    def minimum(self, lowest_sample: int) -> float:
        piece = self.piece(lowest_sample)
        return float(piece(_newton(piece.deriv(), self.s[lowest_sample - 1], self.s[lowest_sample + 1])))

    def integral(self, first: int, last: int) -> float:
        """The integral from the zero in one interval to the zero in another, by Gauss's rule in each interval."""
        ends = np.array([self.zero(first), *self.s[first + 1 : last + 1], self.zero(last)])
        points, weights = leggauss(4)
        half_widths = np.diff(ends)[:, None] / 2
        at = ends[:-1, None] + half_widths * (1 + points)
        # Lagrange's formula is evaluated for all intervals i, Gauss points q and nodes k at once.
        nearest = np.clip(np.arange(first, last + 1) - 3, 0, len(self.s) - 8)[:, None] + np.arange(8)
        nodes = self.s[nearest]
        other_nodes = ~np.eye(8, dtype=bool)
        numerators = np.where(other_nodes, (at[:, :, None] - nodes[:, None])[:, :, None], 1.0).prod(-1)
        denominators = np.where(other_nodes, nodes[:, :, None] - nodes[:, None], 1.0).prod(-1)
        return float(np.einsum("iq,iqk,ik->", half_widths * weights, numerators, self.values[nearest] / denominators))


def _newton(polynomial: Polynomial, low: float, high: float) -> float:
    slope = polynomial.deriv()
    found = (low + high) / 2
    for _ in range(6):
        found = min(max(found - float(polynomial(found) / slope(found)), low), high)
    return float(found)
