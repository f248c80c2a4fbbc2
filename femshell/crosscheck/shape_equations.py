"""The paper's shape equations for a sphere, with R₀ = E H₀ = 1 and primes for d/ds₀.

The axial balance of forces integrates to r (τ_s sin ψ + q cos ψ) = ½ p r², which leaves four unknowns:
u = r − r₀, θ = ψ − ψ₀, the radial force H = r (τ_s cos ψ − q sin ψ), and the moment M = r m_s.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from femshell.runtime.arrays import Array

UNKNOWNS = 4
INTEGRALS = 4
"""Four integrals are carried along after the unknowns: z − z₀, V − V₀, the elastic energy, and s − s₀."""


class ReducedWall(NamedTuple):
    bending: float
    poisson: float

    @property
    def length(self) -> float:
        """ℓ = Ẽ_B^¼, over which bending decays."""
        return float(self.bending**0.25)


class Resultants:
    """The strains e and K at some arc lengths, and the forces N and moments M per undeformed length.

    They follow from the unknowns by Hooke's law. `sin` and `cos` are those of the slope ψ, and `shear` is r q.
    """

    def __init__(self, s: Any, y: Array, pressure: Any, material: ReducedWall) -> None:
        bending, nu = material
        u, theta, radial_force, moment = y[:UNKNOWNS]
        self.r0 = r0 = np.sin(s)
        self.r = r0 + u
        self.sin, self.cos = _sin_cos(s + theta)
        axial_force = pressure / 2 * self.r**2
        self.shear = axial_force * self.cos - radial_force * self.sin
        self.n_s = (radial_force * self.cos + axial_force * self.sin) / r0
        self.m_s = moment / r0
        self.e_phi = u / r0
        self.k_phi = (self.sin - r0) / r0
        self.e_s = (1 - nu**2) * self.n_s - nu * self.e_phi
        self.k_s = self.m_s / bending - nu * self.k_phi
        self.n_phi = self.e_phi + nu * self.n_s
        self.m_phi = bending * (self.k_phi + nu * self.k_s)


def _sin_cos(angle: Array) -> tuple[Array, Array]:
    """An imaginary part only carries a derivative, so NumPy's far slower complex functions are not needed."""
    sin, cos = np.sin(angle.real), np.cos(angle.real)
    if np.isrealobj(angle):
        return sin, cos
    return sin + 1j * (angle.imag * cos), cos - 1j * (angle.imag * sin)


def rates(s: Any, y: Array, pressure: Any, material: ReducedWall) -> Array:
    """The derivatives of the unknowns and of the integrals.

    r′ = λ_s cos ψ, ψ′ = 1 + K_s, H′ = N_φ − p r z′, M′ = M_φ cos ψ − λ_s r q, and z′ = λ_s sin ψ.
    """
    at = Resultants(s, y, pressure, material)
    stretch = 1 + at.e_s
    rise = stretch * at.sin
    work = at.n_s * at.e_s + at.n_phi * at.e_phi + at.m_s * at.k_s + at.m_phi * at.k_phi
    unknowns = (
        stretch * at.cos - np.cos(s),
        at.k_s,
        at.n_phi - pressure * at.r * rise,
        at.m_phi * at.cos - stretch * at.shear,
    )
    integrals = (rise - at.r0, math.pi * (at.r**2 * rise - at.r0**3), math.pi * at.r0 * work, at.e_s)
    return np.array([*unknowns, *integrals])


def regularity(side: int, material: ReducedWall) -> Array:
    """The two linear conditions that the unknowns meet close to a pole, where cos ψ₀ is `side`.

    At a distance d from a pole, two solutions grow like d, and two singular ones like 1/d. The regular solutions
    stretch and bend the pole equally in all directions, so H = ±u/(1 − ν) and M = ±E_B (1 + ν) θ, up to a relative
    d²/ℓ². That error lets in a little of the singular solutions. They decay away from the pole, and change the shape
    only by a relative d⁴/ℓ⁴.
    """
    bending, nu = material
    return np.array([[-side / (1 - nu), 0, 1, 0], [0, -side * bending * (1 + nu), 0, 1]])


def round_bifurcation(material: ReducedWall, most: float) -> float | None:
    """The least strain 1 − R/R₀ below `most` at which the round shell has a neighbouring equilibrium.

    Linearised about it, the equations are solved exactly by a normal displacement c P_l(cos s₀) and a tangential
    one b dP_l/ds₀. The two balances of forces are then two equations for b and c.
    """
    bending, nu = material
    degree = np.arange(2, 2 / material.length + 5)
    wave_squared = degree * (degree + 1)

    def least_determinant(strain: float) -> float:
        stretch = 1 - strain
        tension = -strain / (1 - nu)
        shear = bending * (wave_squared - 1 + nu) / stretch
        along = (shear - tension) / stretch
        across = wave_squared * (shear + tension) / stretch
        swelling = 1 / (1 - nu) - 2 * tension / stretch
        # These are the coefficients of b and of c in the tangential and in the normal balance.
        tangential_b = (wave_squared - 1 + nu) / (1 - nu**2) + along
        tangential_c = -1 / (1 - nu) - along
        normal_b = -across - wave_squared * swelling
        normal_c = across + 2 * swelling
        return float(np.min((tangential_b * normal_c - tangential_c * normal_b) / wave_squared))

    # The search goes up to four times the shallow-shell strain, in steps small enough not to pass over the first zero.
    strains = np.linspace(0, min(8 * (1 - nu) * math.sqrt(bending), most), 40)
    after = next((at for at, strain in enumerate(strains) if least_determinant(strain) < 0), None)
    if after is None:
        return None
    return float(brentq(least_determinant, strains[after - 1], strains[after], xtol=1e-300, rtol=1e-13))
