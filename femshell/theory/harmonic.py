"""The full energy of an axisymmetric state perturbed in one harmonic: the `exact` theory.

The position moves by (a cos nφ, b sin nφ, c cos nφ) along (e_r, e_φ, e_z), and the slope by β cos nφ. A second
variation is quadratic in cos nφ and sin nφ, so its mean around the axis is half the sum of its values at
cos nφ = 1 and at sin nφ = 1. Each function here returns that sum; UFL takes the second variation.
"""

from typing import NamedTuple

import ufl

from femshell.theory import axisymmetric
from femshell.theory.axisymmetric import Deformation, diagonal
from femshell.theory.energy import Expr, Loads, Wall, area_strain, strains

PHASES = ((1, 0), (0, 1))  # The values of cos nφ and sin nφ at which a variation is taken.


class Harmonic(NamedTuple):
    """What a stability form depends on besides the state.

    Stresses and loads are multiplied by `prestress`, and the multiplier by `constrained`. With both 1 the
    form is the tangent stiffness; with both 0 it is the stiffness of the same shape free of stress.
    """

    wrinkles: Expr
    prestress: Expr
    constrained: Expr


def exact(base: Deformation, wall: Wall, harmonic: Harmonic, mode: Expr) -> Expr:
    """The Lagrangian per unit of arc length, for a `mode` (a, b, c, β, shear multiplier)."""
    rest = base.rest
    scale = harmonic.prestress
    widened = axisymmetric.quartic(mode[0] + harmonic.wrinkles * mode[1])
    total = rest.r * axisymmetric.hourglass_energy(widened / rest.r, wall)
    for cos, sin in PHASES:
        surface = _surface(base, harmonic.wrinkles, mode, cos, sin)
        slope, curvature = base.slope + mode[3] * cos, base.curvature + mode[3].dx(0) * cos
        gradient, second_form, gap = shape(surface, slope, curvature, rest.r)
        e, k = strains(gradient, second_form, diagonal(rest.curvature, ufl.sin(rest.slope) / rest.r))
        total += rest.r * scale * wall.tension * area_strain(e)
        # The elastic strains of the base state are scaled, and those of the mode are left as they are.
        e += (scale - 1) * axisymmetric.strain(base) - scale * wall.natural[0]
        k += (scale - 1) * axisymmetric.bending_strain(base) - scale * wall.natural[1]
        shear = scale * base.shear + harmonic.constrained * mode[4] * cos
        no_shear = axisymmetric.constraint(gap, shear, wall)
        total += rest.r * (wall.elastic(e, k) + no_shear)
    return total


def virtual_work(base: Deformation, loads: Loads, harmonic: Harmonic, mode: Expr, motion: Expr) -> Expr:
    """The work that the loads on the perturbed shell do on a `motion` of the same harmonic."""
    total = 0
    for cos, sin in PHASES:
        surface, virtual = (_surface(base, harmonic.wrinkles, field, cos, sin) for field in (mode, motion))
        position = ufl.as_vector([base.r, 0, base.z]) + surface.moved
        force = loads(position, ufl.cross(surface.phi, surface.s) / base.rest.r)
        total += harmonic.prestress * base.rest.r * ufl.dot(force, virtual.moved)
    return total


class Surface(NamedTuple):
    """The perturbation, and the derivatives of the perturbed position."""

    moved: Expr
    s: Expr
    phi: Expr
    phi_s: Expr
    phi_phi: Expr


class Shape(NamedTuple):
    """The deformation gradient F, the second fundamental form b, and the meridional shear d·x_s."""

    gradient: Expr
    second_form: Expr
    shear: Expr


def shape(surface: Surface, slope: Expr, curvature: Expr, radius: Expr) -> Shape:
    """On the frame of a perfect shell of this undeformed `radius`."""
    normal, normal_s = _normal(surface, slope, curvature)
    gradient = ufl.as_matrix([[surface.s[i], surface.phi[i] / radius] for i in range(3)])
    twist = ufl.dot(normal, surface.phi_s) / radius
    second_form = ufl.as_matrix(
        [[-ufl.dot(normal_s, surface.s), twist], [twist, ufl.dot(normal, surface.phi_phi) / radius**2]]
    )
    return Shape(gradient, second_form, ufl.dot(normal, surface.s))


def _surface(base: Deformation, n: Expr, mode: Expr, cos: int, sin: int) -> Surface:
    a, b, c = mode[0], mode[1], mode[2]
    dr, dz = base.tangent
    lean = n * a + b
    widen = a + n * b
    vector = ufl.as_vector
    return Surface(
        moved=vector([a * cos, b * sin, c * cos]),
        s=vector([dr + a.dx(0) * cos, b.dx(0) * sin, dz + c.dx(0) * cos]),
        phi=vector([-lean * sin, base.r + widen * cos, -n * c * sin]),
        phi_s=vector([-lean.dx(0) * sin, dr + widen.dx(0) * cos, -n * c.dx(0) * sin]),
        phi_phi=vector([-base.r - (widen + n * lean) * cos, -(lean + n * widen) * sin, -n * n * c * cos]),
    )


def _normal(surface: Surface, slope: Expr, curvature: Expr) -> tuple[Expr, Expr]:
    """The unit normal d and its derivative along the meridian.

    The normal m of slope ψ is turned by the smallest rotation that takes e_φ to the hoop tangent t:
    d = m − (m·t)(e_φ + t)/(1 + e_φ·t). So d has no hoop shear, and a kink keeps its angle.
    """
    hoop = ufl.as_vector([0, 1, 0])
    m = ufl.as_vector([-ufl.sin(slope), 0, ufl.cos(slope)])
    m_s = -curvature * ufl.as_vector([ufl.cos(slope), 0, ufl.sin(slope)])
    length = ufl.sqrt(ufl.dot(surface.phi, surface.phi))
    t = surface.phi / length
    t_s = (surface.phi_s - ufl.dot(t, surface.phi_s) * t) / length
    tilt = ufl.dot(m, t) / (1 + t[1])
    tilt_s = (ufl.dot(m_s, t) + ufl.dot(m, t_s) - tilt * t_s[1]) / (1 + t[1])
    return m - tilt * (hoop + t), m_s - tilt_s * (hoop + t) - tilt * t_s
