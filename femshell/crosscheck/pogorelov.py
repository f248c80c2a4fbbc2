"""Pogorelov's model: a mirrored cap whose rim is smoothed by small displacements (u, v). R₀ = E H₀ = 1.

The rim's profile is universal in x = s/ξ, with u = ξ α² ū and v′ = α w̄. It has a constant curvature up to
x = σ, and decays beyond as the solution of ū⁗ + ū = 0.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

type Plate = Callable[[float], tuple[float, float]]
"""The curved plate's (τ̂_c, λ̂_c) at a reduced curvature â_c."""


class Constants(NamedTuple):
    """σ and J at the minimum, and the reduced coefficient ā_p of the parabola that stands for the compression."""

    sigma: float
    functional: float
    parabola: float


class Wrinkling(NamedTuple):
    """The onset, with X = (ΔV/V₀ / Ẽ_B)^¼ as `size`, and the plate's â_c and λ̂_c."""

    volume_loss: float
    pressure: float
    depth: float
    energy: float
    wrinkles: float
    size: float
    curvature: float
    wavelength: float


@functools.cache
def constants() -> Constants:
    """Minimise J(σ) = ∫(w̄′² + ū²) = 1/σ + √2 σ²/9 + 17σ³/315, and match peak and area of the compression."""
    stretching = np.polynomial.Polynomial([0, 0, math.sqrt(2) / 9, 17 / 315])
    sigma = _zero(lambda at: float(stretching.deriv()(at)) - at**-2, 1.0, 1.5)
    peak = sigma / 3
    area = 5 * sigma**2 / 24 + sigma / 3 * (math.exp(-3 * math.pi / 4) + math.sqrt(2))
    return Constants(sigma, functional=float(1 / sigma + stretching(sigma)), parabola=(4 * peak / (3 * area)) ** 2)


def profile(x: Array) -> tuple[Array, Array, Array]:
    """ū, w̄ and w̄′ on both sides of the rim. ū and w̄ are odd."""
    sigma = constants().sigma
    t = np.abs(x) - sigma
    in_rim = t < 0
    phase = np.maximum(t, 0) / math.sqrt(2)
    decay = sigma / 3 * np.exp(-phase)
    cos, sin = np.cos(phase), np.sin(phase)
    u = np.where(in_rim, sigma / 3 - t**2 / (2 * sigma) - t**3 / (6 * sigma**2), decay * (cos + sin))
    w = np.where(in_rim, t / sigma, math.sqrt(2) * decay * sin)
    w_slope = np.where(in_rim, 1 / sigma, decay * (cos - sin))
    side = np.where(x < 0, -1.0, 1.0)
    return side * u, side * w, w_slope


def energy(volume_loss: float, bending: float, poisson: float) -> float:
    """U = 2πJ (8/3)^¾ (1 − ν²)^−¼ (Ẽ_B ΔV/V₀)^¾."""
    scale = (8 / 3 * bending * volume_loss) ** 0.75 / (1 - poisson**2) ** 0.25
    return float(2 * math.pi * constants().functional * scale)


def first_buckling(bending: float, poisson: float) -> float:
    """Where U equals the round shell's energy: ΔV/V₀ = 6 J^⅘ (1 − ν)^⅘ (1 − ν²)^−⅕ Ẽ_B^⅗."""
    return float(6 * (constants().functional * (1 - poisson)) ** 0.8 / (1 - poisson**2) ** 0.2 * bending**0.6)


def rim(volume_loss: float) -> float:
    """The opening angle α of the mirrored cap, from ΔV/V₀ = h²(3 − h)/2 with h = 1 − cos α."""
    return math.acos(1 - _zero(lambda h: h * math.sqrt((3 - h) / 2) - math.sqrt(volume_loss), 0.0, 1.0))


def fields(s: Array, volume_loss: float, bending: float, poisson: float) -> dict[str, Array]:
    """Shape, tensions and curvatures at closely spaced arc lengths that rise from the dimple's centre to π.

    The hoop curvature is sin ψ/r with ψ = ∓α + v′, so v′/α adds to it on both sides of the rim.
    """
    angle = rim(volume_loss)
    width = (bending * (1 - poisson**2)) ** 0.25 * math.sqrt(math.sin(angle) / angle)
    u, w, w_slope = profile((s - angle) / width)
    side = np.where(s < angle, -1.0, 1.0)
    lift = angle * np.append(0.0, np.cumsum(np.diff(s) * (w[1:] + w[:-1]) / 2))
    hoop = width * angle**2 * u / math.sin(angle) / (1 - poisson**2)
    return {
        "s0": s,
        "r": np.sin(s) + width * angle**2 * u,
        "z": np.where(s < angle, np.cos(s) - 2 * math.cos(angle), -np.cos(s)) + lift - lift[-1],
        "meridional_tension": poisson * hoop,
        "hoop_tension": hoop,
        "meridional_curvature": side + angle * w_slope / width,
        "hoop_curvature": side + w,
    }


def secondary_buckling(bending: float, poisson: float, plate: Plate) -> Wrinkling | None:
    """Where the rim's compression reaches the curved plate's critical one, if the volume loss is below 1."""
    sigma, _, parabola = constants()
    poisson_factor = (1 - poisson**2) ** 0.25

    def curvature(reduced_angle: float) -> float:
        """â_c at the inflection, for a rim at the reduced angle α/ξ. A very small dimple has it at x = σ itself."""
        level = min(3 / (sigma * reduced_angle), 1.0)
        phase = _zero(lambda at: math.exp(-at) * (math.cos(at) - math.sin(at)) - level, 0.0, 0.5)
        slope = reduced_angle * sigma / 3 * math.sqrt(2) * math.exp(-phase) * math.cos(phase)
        return float(poisson_factor**2 * slope / parabola**1.5)

    def log_excess(log_angle: float) -> float:
        reduced_angle = math.exp(log_angle)
        critical_tension, _ = plate(curvature(reduced_angle))
        return math.log(sigma * reduced_angle / (3 * parabola) / critical_tension)

    reduced_angle = math.exp(_zero(log_excess, math.log(9), math.log(10), precision=1e-8))
    size = reduced_angle * poisson_factor / (8 / 3) ** 0.25
    loss = size**4 * bending
    if loss >= 1:
        return None
    elastic_energy = energy(loss, bending, poisson)
    _, wavelength = plate(curvature(reduced_angle))
    return Wrinkling(
        volume_loss=loss,
        pressure=-0.75 * elastic_energy / loss / (4 * math.pi / 3),
        depth=math.sqrt(8 / 3 * loss),
        energy=elastic_energy,
        wrinkles=2 * math.pi * reduced_angle * math.sqrt(parabola) / wavelength,
        size=size,
        curvature=curvature(reduced_angle),
        wavelength=wavelength,
    )


def _zero(function: Callable[[float], float], first: float, second: float, precision: float = 1e-12) -> float:
    """The secant method. Importing SciPy's would take a third of a default deflation's time."""
    first_value = function(first)
    for _ in range(50):
        value = function(second)
        step = value * (second - first) / (value - first_value)
        first, first_value = second, value
        second -= step
        if abs(second - first) <= precision:
            return second
    raise SolverError("an equation of Pogorelov's model has no solution.")
