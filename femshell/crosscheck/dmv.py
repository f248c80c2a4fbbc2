"""The paper's DMV stability equations, by the finite differences and determinant of its last appendix.

    E_B Δ²W = (κ_s D_φφ + κ_φ D_ss) Φ + (τ_s D_ss + τ_φ D_φφ) W,    Δ²Φ = −(κ_s D_φφ + κ_φ D_ss) W,

with D_ss = ∂_s², D_φφ = a ∂_s − b, a = cos ψ/r, b = n²/r² and Δ = D_ss + D_φφ, on an even grid in the deformed
arc length s. W and Φ vanish with their slopes at both ends. R₀ = E H₀ = 1.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg.lapack import dgbtrf, dgbtrs

from femshell.runtime.arrays import Array

# Central differences of orders 0 to 4, on five points.
_STENCILS = np.array(
    [[0, 0, 1, 0, 0], [0, -0.5, 0, 0.5, 0], [0, 1, -2, 1, 0], [-0.5, 1, 0, -1, 0.5], [1, -4, 6, -4, 1]]
)
_BAND = 5  # A stencil reaches two points to each side, and each point has two unknowns.
_COLUMNS = ("s0", "r", "slope", "meridional_tension", "hoop_tension", "meridional_curvature", "hoop_curvature")


class Equations:
    """The equations on `intervals` intervals, over the meridian as far as the samples in `fields` reach."""

    def __init__(self, fields: Mapping[str, Array], bending: float, intervals: int) -> None:
        self._bending = bending
        s, self._step = np.linspace(0, fields["s"][-1], intervals + 1, retstep=True)
        spline = make_interp_spline(fields["s"], np.transpose([fields[name] for name in _COLUMNS]), k=5)
        self.s0, self._r, slope, self._tau_s, self._tau_phi, kappa_s, kappa_phi = spline(s[1:-1]).T
        self._kappa_s, self._kappa_phi = kappa_s, kappa_phi
        # A leading d stands for a derivative along the meridian.
        dkappa_s = spline(s[1:-1], 1)[:, _COLUMNS.index("meridional_curvature")]
        self._a = a = np.cos(slope) / self._r
        self._da = -kappa_s * kappa_phi - a**2
        self._dda = -dkappa_s * kappa_phi - kappa_s * (kappa_s - kappa_phi) * a - 2 * a * self._da

    def determinant(self, wrinkles: int) -> float:
        """The determinant, divided by that of the same shape without tension. It is negative past the first onset."""
        sign, logarithm = self._log_determinant(wrinkles, load=1.0)
        unloaded_sign, unloaded_logarithm = self._log_determinant(wrinkles, load=0.0)
        return sign * unloaded_sign * math.exp(logarithm - unloaded_logarithm)

    def mode(self, wrinkles: int) -> Array:
        """W at `s0`, scaled to a peak of 1, by inverse iteration. The determinant must be close to zero."""
        factors, pivots, _ = dgbtrf(self._matrix(wrinkles, 1.0), _BAND, _BAND)
        vector = np.zeros(2 * len(self.s0))
        vector[2 * np.argmin(self._tau_phi)] = 1
        for _ in range(3):
            # The compression is the weight, so that the iteration cannot settle on a soft mode far from the ridge.
            load = vector * np.column_stack([np.minimum(self._tau_phi, 0), 0 * self._r]).ravel()
            vector = dgbtrs(factors, _BAND, _BAND, load, pivots)[0]
            vector /= vector[2 * np.argmax(np.abs(vector[::2]))]
        return np.asarray(vector[::2])

    def _log_determinant(self, wrinkles: int, load: float) -> tuple[int, float]:
        """The determinant's sign, and the logarithm of its size."""
        factors, pivots, _ = dgbtrf(self._matrix(wrinkles, load), _BAND, _BAND, overwrite_ab=True)
        diagonal = factors[2 * _BAND]
        flips = np.count_nonzero(diagonal < 0) + np.count_nonzero(pivots != np.arange(len(pivots)))
        return (-1) ** int(flips), float(np.log(np.maximum(np.abs(diagonal), 1e-300)).sum())

    def _matrix(self, wrinkles: int, load: float) -> Array:
        """The matrix in LAPACK's band storage, with the tensions multiplied by `load`.

        The unknowns W and Φ/√E_B alternate. That scale gives all four blocks entries of the same size.
        """
        a, da, dda = self._a, self._da, self._dda
        b = (wrinkles / self._r) ** 2
        # These are the coefficients of Δ², written out with b′ = −2ab.
        biharmonic = self._operator(
            b * (b + 2 * da - 2 * a**2),
            dda + a * da + 2 * a * b,
            2 * da + a**2 - 2 * b,
            2 * a,
            np.ones_like(a),
        )
        curving = self._operator(-self._kappa_s * b, self._kappa_s * a, self._kappa_phi) / self._bending**0.5
        tension = self._operator(-self._tau_phi * b, self._tau_phi * a, self._tau_s) / self._bending
        blocks = {(0, 0): biharmonic - load * tension, (0, 1): -curving, (1, 0): curving, (1, 1): biharmonic}
        count = len(b)
        bands = np.zeros((3 * _BAND + 1, 2 * count), order="F")
        for (equation, field), block in blocks.items():
            for offset in range(-2, 3):
                first, last = max(offset, 0), count + min(offset, 0)
                band = bands[2 * _BAND + equation - field - 2 * offset, field::2]
                band[first:last] = block[offset + 2, first - offset : last - offset]
        return bands

    def _operator(self, *coefficients: Array) -> Array:
        """The operator h⁴ Σ c_k ∂_s^k as five weights at each inner point, from the c_k by rising order."""
        orders = np.arange(len(coefficients))
        weights = (_STENCILS[orders].T * self._step ** (4 - orders)) @ np.array(coefficients)
        # The slope vanishes at both ends, so the ghost point beyond an end has the value of the nearest inner point.
        weights[2, [0, -1]] += weights[[0, -1], [0, -1]]
        return np.asarray(weights)
