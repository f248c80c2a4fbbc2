"""A shell of any shape at one of its points, described by the position x and the inward director d.

Derivatives are taken along the two coordinates ξ of a cell. The director stands for the normal, so that
only first derivatives appear; the element holds the shear ∂x/∂ξ · d at its value at rest.
"""

from typing import NamedTuple

import ufl

from femshell.theory.energy import Expr, Loads, Wall, strains


class Jet(NamedTuple):
    """x, and the 3×2 matrices ∂x/∂ξ and ∂d/∂ξ."""

    position: Expr
    tangents: Expr
    turning: Expr


class Rest(NamedTuple):
    """The undeformed shell.

    `frame` is ∂ξ/∂s for arc lengths s along an orthonormal frame, and `curvature` is b₀ on that frame.
    `secant` is 1/(d·n), which differs from 1 only beside a kink, where both sides share one director.
    """

    frame: Expr
    curvature: Expr
    secant: Expr


def surface_strains(jet: Jet, rest: Rest) -> tuple[Expr, Expr]:
    """e and K, from F = ∂x/∂s and b = −(∂d/∂s)ᵀ F / (d·n)."""
    gradient = jet.tangents * rest.frame
    second_form = -rest.secant * (jet.turning * rest.frame).T * gradient
    return strains(gradient, second_form, rest.curvature)


def elastic_energy(jet: Jet, rest: Rest, wall: Wall, correction: Expr | None = None) -> Expr:
    """w per unit of cell coordinates, with the membrane strain e + `correction`."""
    e, k = surface_strains(jet, rest)
    return wall.density(e if correction is None else e + correction, k) / ufl.det(rest.frame)


def volume(jet: Jet) -> Expr:
    """½ (x n_x + y n_y) per unit of cell coordinates, for cells whose ∂x/∂ξ₁ × ∂x/∂ξ₂ points inward.

    No flux of this field crosses a flat lid normal to z, or a mirror plane through the z axis.
    """
    inward = ufl.cross(jet.tangents[:, 0], jet.tangents[:, 1])
    return -(jet.position[0] * inward[0] + jet.position[1] * inward[1]) / 2


def force(jet: Jet, rest: Rest, loads: Loads) -> Expr:
    """The force of the loads per unit of cell coordinates."""
    outward = ufl.cross(jet.tangents[:, 1], jet.tangents[:, 0]) * ufl.det(rest.frame)
    return loads(jet.position, outward) / ufl.det(rest.frame)


def stresses(strain: Expr, bending_strain: Expr, wall: Wall, thickness: Expr) -> Expr:
    """The principal values, lesser first, of the tension ∂w/∂e and of the moment ∂w/∂K.

    Last comes the greater of the two stresses of `mises`.
    """
    tension, moment = wall.resultants(strain, bending_strain)
    peak = ufl.max_value(*mises(strain, bending_strain, wall, thickness))
    return ufl.as_vector([*_principal(tension), *_principal(moment), peak])


def mises(strain: Expr, bending_strain: Expr, wall: Wall, thickness: Expr) -> tuple[Expr, Expr]:
    """Von Mises' stress at the worse face of the skin, and in any ribs.

    At a face σ = ∂w/∂e / H₀ ± 6 ∂w/∂K / H₀². As on the meridian, that is taken per deformed length.
    """
    tension, moment = wall.without_ribs().resultants(strain, bending_strain)
    stretch = ufl.Identity(2) + strain
    nominal = (tension / thickness + side * 6 * moment / thickness**2 for side in (-1, 1))
    faces = (ufl.sym(face * stretch) / ufl.det(stretch) for face in nominal)
    square = ufl.max_value(*((3 * ufl.inner(face, face) - ufl.tr(face) ** 2) / 2 for face in faces))
    return ufl.sqrt(square), wall.rib_stress(strain - wall.natural[0], bending_strain - wall.natural[1])


def _principal(tensor: Expr) -> tuple[Expr, Expr]:
    mean = ufl.tr(tensor) / 2
    radius = ufl.sqrt((tensor[0, 0] - mean) ** 2 + tensor[0, 1] ** 2)
    return mean - radius, mean + radius
