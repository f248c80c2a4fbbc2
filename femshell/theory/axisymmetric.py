"""A shell of revolution that stays one: strains, shear constraint and volume along the meridian.

Primes are derivatives by the undeformed arc length. The unknowns are displacements and a rotation, not
positions, so that the small strains of a thin shell lose no digits.
"""

import math
from typing import NamedTuple

import ufl

from femshell.theory.energy import Expr, Loads, Wall

HOURGLASS_SHARE = 1 / 18  # Half of the mean square of the fourth Legendre polynomial.


class Rest(NamedTuple):
    """The undeformed meridian: r₀, z₀, ψ₀ and κ_s0."""

    r: Expr
    z: Expr
    slope: Expr
    curvature: Expr


class Deformation(NamedTuple):
    """r = r₀ + radial, z = z₀ + axial, ψ = ψ₀ + rotation. `shear` is the multiplier of `shear_strain`."""

    rest: Rest
    radial: Expr
    axial: Expr
    rotation: Expr
    shear: Expr

    @property
    def r(self) -> Expr:
        return self.rest.r + self.radial

    @property
    def z(self) -> Expr:
        return self.rest.z + self.axial

    @property
    def slope(self) -> Expr:
        return self.rest.slope + self.rotation

    @property
    def curvature(self) -> Expr:
        """ψ′, the meridian's curvature per undeformed length."""
        return self.rest.curvature + self.rotation.dx(0)

    @property
    def tangent(self) -> tuple[Expr, Expr]:
        """(r′, z′)."""
        return ufl.cos(self.rest.slope) + self.radial.dx(0), ufl.sin(self.rest.slope) + self.axial.dx(0)


def strain(state: Deformation) -> Expr:
    """e_s = r′ cos ψ + z′ sin ψ − 1 and e_φ = r/r₀ − 1."""
    stretched = state.radial.dx(0) * ufl.cos(state.slope) + state.axial.dx(0) * ufl.sin(state.slope)
    return diagonal(stretched - 2 * ufl.sin(state.rotation / 2) ** 2, state.radial / state.rest.r)


def bending_strain(state: Deformation) -> Expr:
    """K_s = ψ′ − κ_s0 and K_φ = (sin ψ − sin ψ₀)/r₀."""
    half = state.rotation / 2
    return diagonal(state.rotation.dx(0), 2 * ufl.cos(state.rest.slope + half) * ufl.sin(half) / state.rest.r)


def shear_strain(state: Deformation) -> Expr:
    """γ = −r′ sin ψ + z′ cos ψ, which vanishes where ψ is the meridian's slope."""
    across = state.axial.dx(0) * ufl.cos(state.slope) - state.radial.dx(0) * ufl.sin(state.slope)
    return across - ufl.sin(state.rotation)


def constraint(gap: Expr, multiplier: Expr, wall: Wall) -> Expr:
    """Q γ + ½ k γ², which holds γ at zero.

    The second term changes no solution. It keeps the pivots of an unpivoted factorisation away from zero,
    for which k must exceed any compression that the wall can carry; a stiffer k would slow Newton's method.
    """
    return multiplier * gap + 4 * ufl.sqrt(wall.stretching * wall.bending) * gap**2


def quartic(field: Expr) -> Expr:
    """The coefficient of the fourth Legendre polynomial in each cell."""
    # That polynomial's fourth derivative is 1680 on a cell of width 1.
    width = ufl.JacobianDeterminant(ufl.domain.extract_unique_domain(field))
    return field.dx(0).dx(0).dx(0).dx(0) * width**4 / 1680


def hourglass_energy(hoop_strain: Expr, wall: Wall) -> Expr:
    """The mean energy density of a hoop strain's `quartic` part, which vanishes at all four Gauss points.

    Four points keep the cells from locking. But without this term a compressed cell that is many bending
    lengths wide would buckle into that polynomial for free.
    """
    return HOURGLASS_SHARE * wall.stretching * hoop_strain**2


def elastic_energy(state: Deformation, wall: Wall) -> Expr:
    """The energy per unit of arc length: 2π r₀ w."""
    hourglass = hourglass_energy(quartic(state.radial) / state.rest.r, wall)
    return 2 * math.pi * state.rest.r * (wall.density(strain(state), bending_strain(state)) + hourglass)


def volume_change(state: Deformation) -> Expr:
    """π (r² z′ − r₀² z₀′): its integral is the volume gained, with any edge closed by a flat lid."""
    widened = state.radial * (2 * state.rest.r + state.radial)
    return math.pi * (state.rest.r**2 * state.axial.dx(0) + widened * state.tangent[1])


def lagrangian(state: Deformation, wall: Wall) -> Expr:
    """In equilibrium the variation of this integrand equals the `virtual_work`."""
    no_shear = constraint(shear_strain(state), state.shear, wall)
    return elastic_energy(state, wall) + 2 * math.pi * state.rest.r * no_shear


def virtual_work(state: Deformation, loads: Loads, radial: Expr, axial: Expr) -> Expr:
    """The work of the loads on a radial and an axial motion, per unit of arc length."""
    dr, dz = state.tangent
    force = loads(ufl.as_vector([state.r, 0, state.z]), ufl.as_vector([dz, 0, -dr]) * state.r / state.rest.r)
    return 2 * math.pi * state.rest.r * (force[0] * radial + force[2] * axial)


def diagonal(along: Expr, around: Expr) -> Expr:
    return ufl.as_matrix([[along, 0], [0, around]])
