"""A shell of revolution whose shape at rest and whose deformation may both vary around the axis, at one of its points.

The kinematics are those of `harmonic`: the position x, and the slope ψ from which the normal follows. Vectors are taken
along (e_r, e_φ, e_z), and derivatives by the arc lengths s and r₀φ of the perfect shell.
"""

from typing import NamedTuple

import ufl

from femshell.theory import harmonic
from femshell.theory.axisymmetric import diagonal
from femshell.theory.energy import Expr, Wall, strains

JET = 14
"""The wall's energy depends on so many numbers: x_s, x_φ, x_φs and x_φφ, and then ψ and ψ_s."""


class Rest(NamedTuple):
    """The imperfect shell. `frame` turns the derivatives into those along its own orthonormal frame, on which b₀ is
    `curvature`. That frame's first axis is the meridian's. A wall with a natural curvature needs r₀ as `radius`."""

    frame: Expr
    curvature: Expr
    radius: Expr = None


def shape(jet: Expr) -> harmonic.Shape:
    x_s, x_phi, x_phi_s, x_phi_phi = (ufl.as_vector([jet[first + i] for i in range(3)]) for first in (0, 3, 6, 9))
    return harmonic.shape(harmonic.Surface(None, x_s, x_phi, x_phi_s, x_phi_phi), jet[12], jet[13], radius=1)


def surface_strains(jet: Expr, rest: Rest) -> tuple[Expr, Expr]:
    gradient, second_form, shear = shape(jet)
    if rest.radius is not None:
        second_form -= diagonal(0, shear * _winding(jet, rest.radius))
    return strains(gradient * rest.frame, rest.frame.T * second_form * rest.frame, rest.curvature)


def _winding(jet: Expr, radius: Expr) -> Expr:
    """How a circle winds within the wall, which a sheared normal would take for bending.

    A natural curvature would work on that, and buckle the short waves beside a pole against any finite penalty.
    """
    x_s = ufl.as_vector([jet[0], jet[1], jet[2]])
    unround = ufl.as_vector([jet[9] + jet[4] / radius, jet[10], jet[11]])
    return ufl.dot(x_s, unround) / ufl.dot(x_s, x_s)


def elastic_energy(
    jet: Expr, rest: Rest, wall: Wall, penalty: Expr, prestrain: tuple[Expr, Expr, Expr] | None = None
) -> Expr:
    """w per undeformed area, with any `prestrain` added to e, K and the shear.

    Conjugate directions need a positive stiffness, so a `penalty`, in units of E H₀, takes the multiplier's place in
    holding the meridional shear at zero.
    """
    e, k, shear = *surface_strains(jet, rest), shape(jet).shear
    if prestrain:
        e, k, shear = e + prestrain[0], k + prestrain[1], shear + prestrain[2]
    return wall.density(e, k) + penalty * wall.stretching * shear**2 / 2
