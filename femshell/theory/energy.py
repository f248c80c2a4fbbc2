"""The Hookean shell: the one energy behind every analysis.

Tensors are 2×2 on an orthonormal frame of the undeformed surface.
"""

from typing import Any, NamedTuple

import ufl

type Expr = Any


class Wall(NamedTuple):
    """`stretching` is E H₀ and `bending` is E_B."""

    stretching: Expr
    bending: Expr
    poisson: Expr


def hooke(e: Expr, poisson: Expr) -> Expr:
    """q(e) = ν (tr e)² + (1 − ν) e:e."""
    return poisson * ufl.tr(e) ** 2 + (1 - poisson) * ufl.inner(e, e)


def density(strain: Expr, bending_strain: Expr, wall: Wall) -> Expr:
    """Energy per undeformed area: w = ½ E H₀/(1 − ν²) q(e) + ½ E_B q(K)."""
    membrane = wall.stretching / (1 - wall.poisson**2) * hooke(strain, wall.poisson)
    return (membrane + wall.bending * hooke(bending_strain, wall.poisson)) / 2


def strains(gradient: Expr, second_form: Expr, rest_curvature: Expr) -> tuple[Expr, Expr]:
    """e = U − I and K = sym(b U⁻¹) − b₀, from the 3×2 deformation gradient F.

    With C = FᵀF and J = √det C, the stretch is U = (C + J I) / √(tr C + 2J), and U⁻¹ = cof U / J.
    The second fundamental forms b and b₀ are taken with the inward normal: b₀ = I/R on a sphere.
    """
    identity = ufl.Identity(2)
    metric = gradient.T * gradient
    area = ufl.sqrt(ufl.det(metric))
    trace = ufl.sqrt(ufl.tr(metric) + 2 * area)
    stretch = (metric + area * identity) / trace
    inverse = (trace * identity - stretch) / area
    return stretch - identity, ufl.sym(second_form * inverse) - rest_curvature


def resultants(along: Expr, across: Expr, stiffness: Expr, poisson: Expr) -> tuple[Expr, Expr]:
    """The derivatives of ½ stiffness · q(diag(along, across)), for UFL expressions or arrays."""
    return stiffness * (along + poisson * across), stiffness * (across + poisson * along)
