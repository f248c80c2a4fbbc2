"""The paper's curved plate by shooting, in its reduced units, and the pitchfork beyond its onset.

    Δ²W = k² τ̂ (1 − y²) W − â_c k² y Φ,    Δ²Φ = â_c k² y W,    Δ = ∂_y² − k².

The four solutions that meet W = W′ = Φ′ = Φ″ = 0 far out are shot inward, and made orthonormal again after
each segment so that the one that grows fastest does not swamp the others. The plate wrinkles where some sum of them
has an even W and an odd Φ.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from femshell.crosscheck.runge_kutta import integrate
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

_HALF_WIDTH = 12.0  # The compression ends at y = 1, and this far out the mode has died away.
_SEGMENTS = 12  # The solutions are made orthonormal once in each unit of y.
_STEPS = 4  # The integrator's steps in each segment, at the coarsest level.
_WAVE_STEP = 1e-3  # The step in log k of the difference quotients. The relative step in the tension is 1% of it.
# The state is W and its first three derivatives, and then Φ and its first three. These lists pick entries of it.
_FREE_FAR_OUT = [2, 3, 4, 7]
_ZERO_IN_THE_MIDDLE = [1, 3, 4, 6]


class PlateMode(NamedTuple):
    """τ̂_c and λ̂_c, with Ŵ, its slope, and Φ̂ at evenly spaced `y` ≥ 0, scaled to Ŵ(0) = 1."""

    tension: float
    wavelength: float
    y: Array
    deflection: Array
    slope: Array
    potential: Array


class Pitchfork(NamedTuple):
    """ΔÛ = −½ b₂ (τ̂₀ − τ̂_c) Ŵ₀² + b₄ Ŵ₀⁴ / 32(1 − ν²), per length of the plate."""

    b2: float
    b4: float

    def energy(self, amplitude: Array, excess: float | Array, poisson: float) -> Array:
        """The energy when the compression is the `excess` τ̂₀ − τ̂_c above the onset."""
        return -self.b2 * excess * amplitude**2 / 2 + self.b4 * amplitude**4 / (32 * (1 - poisson**2))

    def amplitude(self, excess: Array, poisson: float) -> Array:
        """The Ŵ₀ ≥ 0 of least energy."""
        return np.sqrt(8 * self.b2 / self.b4 * (1 - poisson**2) * np.maximum(excess, 0))


@functools.lru_cache(maxsize=64)
def wrinkling(curvature: float, level: int = 0) -> PlateMode:
    """The mode with the least critical tension over all wave numbers k. Each `level` halves the integrator's steps."""
    curvature = abs(curvature)
    # The wavelength falls like the fourth root of a large curvature.
    k = (1 + curvature / 5) ** 0.25
    tension = _first_zero(curvature, k)
    steps = _WAVE_STEP * np.array([-1.0, 0.0, 1.0])
    for _ in range(20):
        # A secant between two close tensions gives the critical one at each of three close wave numbers.
        tensions, wave_numbers = np.meshgrid(tension * (1 + steps[::2] / 100), k * np.exp(steps), indexing="ij")
        less, more = _determinant(curvature, wave_numbers.ravel(), tensions.ravel(), level).reshape(2, 3)
        below, here, above = tension * (1 - _WAVE_STEP / 100 * (more + less) / (more - less))
        # Newton's method then moves log k towards the minimum of the critical tension.
        slope = (above - below) / (2 * _WAVE_STEP)
        convexity = (above - 2 * here + below) / _WAVE_STEP**2
        step = float(np.clip(slope / abs(convexity), -0.1, 0.1))
        settled = abs(step) < 2e-4 and abs(here / tension - 1) < 2e-5
        k *= math.exp(-step)
        tension = float(here - slope * step / 2)
        if settled and convexity > 0:
            return PlateMode(tension, 2 * math.pi / k, *_mode(curvature, k, tension, level))
    raise SolverError(f"shooting did not find the curved plate's onset at a curvature of {curvature:g}.")


def pitchfork(mode: PlateMode, cross_terms: int = 2) -> Pitchfork:
    """b₂ = ∫k²(1 − y²)W² and b₄ = ∫3(kW)⁴ + 2(kWW′)² + 3W′⁴, over y ≥ 0.

    The square of |∇w|² has the cross term twice. The paper prints it once, which `cross_terms` reproduces.
    """
    along = (2 * math.pi / mode.wavelength * mode.deflection) ** 2
    across = mode.slope**2
    # Both integrands are even and decay, so the trapezoidal rule converges exponentially.
    b2 = np.trapezoid(along * (1 - mode.y**2), mode.y)
    b4 = np.trapezoid(3 * along**2 + cross_terms * along * across + 3 * across**2, mode.y)
    return Pitchfork(float(b2), float(b4))


def _first_zero(curvature: float, k: float) -> float:
    """A rough value of the least critical tension at one wave number. Bending alone makes it exceed k²."""
    tensions = np.geomspace(k**2, 8 + curvature, 10)
    values = _determinant(curvature, np.full_like(tensions, k), tensions, 0)
    changes = np.flatnonzero(values[:-1] * values[1:] <= 0)
    if not changes.size:
        raise SolverError(f"shooting found no onset of the curved plate at a curvature of {curvature:g}.")
    bracket = slice(changes[0], changes[0] + 2)
    low, high = tensions[bracket]
    before, after = values[bracket]
    return float(low + (high - low) * before / (before - after))


def _propagators(curvature: float, k: Array, tension: Array, level: int) -> tuple[Array, Array]:
    """The points from the far end inward, and the matrices that carry the state from each point to the next.

    The matrices are indexed first by the pair of `k` and `tension`, and then by the step.
    """
    y, size = np.linspace(_HALF_WIDTH, 0, _SEGMENTS * _STEPS * 2**level + 1, retstep=True)
    k2 = k[:, None] ** 2
    tension = tension[:, None]

    def rate(at: Array, state: Array) -> Array:
        w, _, w2, _, phi, _, phi2, _ = state
        slopes = np.roll(state, -1, 0)
        slopes[3] = k2 * (2 * w2 + (tension * (1 - at**2) - k2) * w - curvature * at * phi)
        slopes[7] = k2 * (2 * phi2 - k2 * phi + curvature * at * w)
        return slopes

    start = np.broadcast_to(np.eye(8)[:, :, None, None], (8, 8, len(k), len(y) - 1))
    return y, integrate(rate, y[:-1], start, size, 1).transpose(2, 3, 0, 1)


def _march(steps: Array, segments: int) -> tuple[list[Array], list[Array]]:
    """The orthonormal basis at each segment's ends, and the triangular factors that were divided out."""
    bases = [np.eye(8)[None, :, _FREE_FAR_OUT]]
    factors = []
    by_step = steps.reshape(len(steps), segments, -1, 8, 8).transpose(2, 1, 0, 3, 4)
    by_segment = functools.reduce(lambda so_far, step: step @ so_far, by_step)
    for propagator in by_segment:
        basis, factor = np.linalg.qr(propagator @ bases[-1])
        # With a positive diagonal the basis depends smoothly on k and the tension.
        signs = np.sign(np.diagonal(factor, axis1=1, axis2=2))
        bases.append(basis * signs[:, None, :])
        factors.append(factor * signs[:, :, None])
    return bases, factors


def _determinant(curvature: float, k: Array, tension: Array, level: int) -> Array:
    _, steps = _propagators(curvature, k, tension, level)
    bases, _ = _march(steps, _SEGMENTS)
    return np.asarray(np.linalg.det(bases[-1][:, _ZERO_IN_THE_MIDDLE]))


def _mode(curvature: float, k: float, tension: float, level: int) -> tuple[Array, Array, Array, Array]:
    y, steps = _propagators(curvature, np.array([k]), np.array([tension]), level)
    bases, factors = _march(steps, len(y) - 1)
    # The null vector in the middle gives the mode's weights there, and the factors carry them back outward.
    weights = [np.linalg.svd(bases[-1][0, _ZERO_IN_THE_MIDDLE]).Vh[-1]]
    for factor in reversed(factors):
        weights.append(np.linalg.solve(factor[0], weights[-1]))
    states = np.transpose([basis[0] @ weight for basis, weight in zip(reversed(bases), weights, strict=True)])
    w, slope, phi = states[[0, 1, 4]] / states[0, 0]
    if np.abs(w).max() > 1 + 1e-9:
        raise SolverError(f"shooting found a higher mode of the curved plate at a curvature of {curvature:g}.")
    return y[::-1], w, slope, phi
