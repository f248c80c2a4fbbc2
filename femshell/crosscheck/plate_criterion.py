"""The curved plate that stands for a dimple's ridge, from samples of the shape. R₀ = E H₀ = 1."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from femshell.shell.meridian import Array


class Ridge(NamedTuple):
    """τ̂₀, â_c and 1/√a_p, and the radius and the arc length s_c at which the meridian is straight."""

    tension: float
    curvature: float
    width: float
    radius: float
    position: float


def ridge(s0: Array, r: Array, hoop_tension: Array, meridional_curvature: Array, bending: float) -> Ridge | None:
    """The parabola with the compression's peak τ₀ and integral F, a_p = (4τ₀/3F)², and a_c = dκ_s/ds₀ at κ_s = 0.

    There is none until the dimple has an inflection inside a band of compression.
    """
    tension, curvature, radius = (
        PPoly.from_spline(make_interp_spline(s0, values, k=5), extrapolate=False)
        for values in (hoop_tension, meridional_curvature, r)
    )
    crest = int(np.argmax(meridional_curvature))
    if not (straight := [at for at in _zeros(curvature, s0, meridional_curvature) if at < s0[crest]]):
        return None
    position, zeros = straight[-1], _zeros(tension, s0, hoop_tension)
    inner, outer = [at for at in zeros if at < position], [at for at in zeros if at > position]
    if tension(position) >= 0 or not inner or not outer:
        return None
    slope = tension.derivative()
    peak = -min(tension([position, *(at for at in _zeros(slope, s0, slope(s0)) if inner[-1] < at < outer[0])]))
    width = float(-3 * tension.integrate(inner[-1], outer[0]) / (4 * peak))
    reduced = float(curvature(position, 1)) * width**3 / math.sqrt(bending)
    return Ridge(float(peak) * width**2 / bending, reduced, width, float(radius(position)), position)


def _zeros(spline: PPoly, s: Array, values: Array) -> list[float]:
    """One zero between each pair of samples of opposite sign, by Newton's method from the secant's."""
    at = np.flatnonzero(np.diff(values < 0))
    found = s[at] - values[at] * (s[at + 1] - s[at]) / (values[at + 1] - values[at])
    for _ in range(4):
        found = np.clip(found - spline(found) / spline(found, 1), s[at], s[at + 1])
    return [float(zero) for zero in found]
