"""The strains of any deformation, and the wall that turns them into energy and stress.

Tensors are 2×2 on an orthonormal frame of the undeformed surface.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import ufl

type Expr = Any
type Loads = Callable[[Expr, Expr], Expr]
"""The force per undeformed area, from the position and from the outward normal times the stretch of area."""


class Wall(NamedTuple):
    """`elastic(e, K)` is the law's energy per undeformed area. E H₀ and E_B hold at small strains, and are scales.

    The strains of `elastic` count from the `natural` ones, at which the wall is free of stress. Where it has
    ribs, `elastic` includes them, `skin` is the energy without them, and `rib_stress(e, K)` is their peak stress.
    """

    elastic: Callable[[Expr, Expr], Expr]
    stretching: Expr
    bending: Expr
    tension: Expr = 0
    natural: tuple[Expr, Expr] = (ufl.zero(2, 2), ufl.zero(2, 2))
    skin: Callable[[Expr, Expr], Expr] | None = None
    rib_stress: Callable[[Expr, Expr], Expr] = lambda *_: 0

    def without_ribs(self) -> "Wall":
        return self._replace(elastic=self.skin or self.elastic)

    def density(self, strain: Expr, bending_strain: Expr) -> Expr:
        """With the surface tension's γ (J − 1)."""
        e, k = self.natural
        return self.elastic(strain - e, bending_strain - k) + self.tension * area_strain(strain)

    def resultants(self, strain: Expr, bending_strain: Expr) -> tuple[Expr, Expr]:
        """The tension ∂w/∂e and the moment ∂w/∂K, per undeformed length."""
        e, k = ufl.variable(strain), ufl.variable(bending_strain)
        w = self.density(e, k)
        return ufl.diff(w, e), ufl.diff(w, k)


def area_strain(strain: Expr) -> Expr:
    """J − 1."""
    return ufl.tr(strain) + ufl.det(strain)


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
