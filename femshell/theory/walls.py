"""The wall's laws. Each gives the energy per undeformed area, in the user's units.

The invariants are expanded about rest by hand, so that a thin shell's tiny strains lose no digits to a "− 3".
"""

from collections.abc import Callable, Mapping

import ufl

from femshell.theory.energy import Expr, area_strain

_CORE = 3.0  # Fibres are blended within so many thicknesses of the axis. Shell theory knows no smaller spot.


def quadratic(e: Expr, poisson: Expr) -> Expr:
    """q(e) = ν (tr e)² + (1 − ν) e:e."""
    return poisson * ufl.tr(e) ** 2 + (1 - poisson) * ufl.inner(e, e)


def hooke(strain: Expr, bending_strain: Expr, thickness: Expr, young: Expr, poisson: Expr) -> Expr:
    """w = ½ E H₀/(1 − ν²) q(e) + ½ E_B q(K)."""
    stretching = young * thickness / (1 - poisson**2) * quadratic(strain, poisson) / 2
    return stretching + _bending(bending_strain, thickness, young, poisson)


def mooney_rivlin(strain: Expr, bending_strain: Expr, thickness: Expr, young: Expr, share: Expr = 0) -> Expr:
    """w = E H₀/6 [(1 − α)(λ₁² + λ₂² + J⁻² − 3) + α (λ₁⁻² + λ₂⁻² + J² − 3)], neo-Hookean without the `share` α."""
    j = area_strain(strain)
    first = _distortion(strain) + j**2 * (3 + 2 * j) / (1 + j) ** 2
    second = (_distortion(strain) - j**2 + (j * (2 + j)) ** 2) / (1 + j) ** 2
    stretching = young * thickness / 6 * ((1 - share) * first + share * second)
    return stretching + _bending(bending_strain, thickness, young, 0.5)


def skalak(strain: Expr, bending_strain: Expr, thickness: Expr, young: Expr, poisson: Expr) -> Expr:
    """w = E H₀/8(1 + ν) [I₁² + 2 I₁ − 2 I₂ + ν I₂²/(1 − ν)], with I₁ = λ₁² + λ₂² − 2 and I₂ = J² − 1."""
    j = area_strain(strain)
    first = 2 * ufl.tr(strain) + ufl.inner(strain, strain)
    second = j * (2 + j)
    total = first**2 + 2 * (_distortion(strain) - j**2) + poisson / (1 - poisson) * second**2
    return young * thickness / (8 * (1 + poisson)) * total + _bending(bending_strain, thickness, young, poisson)


def orthotropic(strain: Expr, bending_strain: Expr, thickness: Expr, **moments: Expr) -> Expr:
    """The plane-stress energy of the strain e − ζK, from the `laminate.MOMENTS` of its stiffness."""

    def product(order: str, first: Expr, second: Expr) -> Expr:
        c11, c12, c22, c66 = (moments[order + entry] for entry in ("11", "12", "22", "66"))
        meridional = c11 * second[0, 0] + c12 * second[1, 1]
        hoop = c12 * second[0, 0] + c22 * second[1, 1]
        total = first[0, 0] * meridional + first[1, 1] * hoop + c66 * first[0, 1] * second[0, 1]
        if order + "16" in moments:
            for index, entry in enumerate(("16", "26")):
                total += moments[order + entry] * (
                    first[index, index] * second[0, 1] + first[0, 1] * second[index, index]
                )
        return total

    e, k = strain, thickness * bending_strain
    return thickness * (product("a", e, e) + 2 * product("b", e, k) + product("d", k, k)) / 2


def blended_at_axis(moments: Mapping[str, Expr], radius: Expr, thickness: Expr) -> dict[str, Expr]:
    """Near the axis the moments turn into their mean over all directions.

    Fibres cannot meet in a point, and if they did the stress there would have no bound.
    """
    share = ufl.exp(-((radius / (_CORE * thickness)) ** 2))
    # The coupling of shear to stretching has no mean.
    blended = {name: (1 - share) * moment for name, moment in moments.items()}
    for order in "abd":
        c11, c12, c22, c66 = (moments[order + entry] for entry in ("11", "12", "22", "66"))
        direct = (3 * c11 + 3 * c22 + 2 * c12 + c66) / 8
        cross = (c11 + c22 + 6 * c12 - c66) / 8
        for entry, mean in (("11", direct), ("12", cross), ("22", direct), ("66", 2 * (direct - cross))):
            blended[order + entry] = (1 - share) * moments[order + entry] + share * mean
    return blended


LAWS: dict[str, Callable[..., Expr]] = {
    "hooke": hooke,
    "neo_hookean": mooney_rivlin,
    "mooney_rivlin": mooney_rivlin,
    "skalak": skalak,
    "orthotropic": orthotropic,
    "plastic": hooke,
}
"""A plastic wall is Hookean until it is given its expansion."""


def _bending(bending_strain: Expr, thickness: Expr, young: Expr, poisson: Expr) -> Expr:
    return young * thickness**3 / (12 * (1 - poisson**2)) * quadratic(bending_strain, poisson) / 2


def _distortion(strain: Expr) -> Expr:
    """(λ₁ − λ₂)²."""
    return ufl.inner(strain, strain) - 2 * ufl.det(strain)
