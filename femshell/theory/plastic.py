"""A wall that yields, by J₂ deformation theory, which keeps it an energy with no history.

With m and d the mean and the radius of a fibre's circle of strain, and in units of the yield stress and strain,

    W = min over φ ≥ 0 of m²/(1 − ν + φ/2) + d²/(1 + ν + 3φ/2) + H(φ).

No form can hold that minimum. So it is found here, at every fibre of a state, and the forms get the wall's energy
as its Taylor polynomial of second order there, whose value, slope and curvature are exact.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import ufl

from femshell.runtime.arrays import Array
from femshell.shell.laminate import MOMENTS
from femshell.shell.material import Material
from femshell.theory.axisymmetric import diagonal
from femshell.theory.energy import Expr
from femshell.theory.walls import orthotropic

COLUMNS = 9 + len(MOMENTS)
"""An expansion has the columns e_s, e_φ, K_s and K_φ; the energy's derivatives by them; the energy; and the MOMENTS."""
RESULTANTS = slice(4, 8)
MODULI = slice(9, None)
_FIBRES = 6  # The Gauss points in each half of the wall. Refinements double them, so their error is in the estimate.
_MOST_DOUBLINGS = 2  # A yielding wall's cost is in its fibres, so later refinements keep their number.


class Fibres(NamedTuple):
    """In yield stresses and strains: the meridional and hoop stress, W, the moduli as in MOMENTS, and φ."""

    stresses: Array
    energy: Array
    moduli: Array
    phi: Array


def fibres(material: Material, along: Array, around: Array, tangent_share: float = 1.0) -> Fibres:
    """The fibres with these meridional and hoop strains. Their moduli are tangent to a share, and else secant."""
    assert material.hardening is not None and material.yields is not None
    nu = material.poisson
    yield_strain = material.yields / material.young
    m = (along + around) / (2 * yield_strain)
    d = (along - around) / (2 * yield_strain)

    def mises(phi: Array) -> tuple[Array, Array]:
        """The von Mises stress, and its derivative by φ."""
        a, b = 1 - nu + phi / 2, 1 + nu + 1.5 * phi
        mean, radius = (m / a) ** 2, (d / b) ** 2
        stress = np.sqrt(mean + 3 * radius)
        return stress, -(mean / a + 9 * radius / b) / (2 * stress + 1e-300)

    phi, stored, stiffening = material.hardening.flow(mises)
    a, b = 1 - nu + phi / 2, 1 + nu + 1.5 * phi
    mean, radius = m / a, d / b
    # The tangent moduli are the secant ones, `direct` and `cross`, less a softening in the direction of flow.
    first = (mean / a + 3 * radius / b) / 2
    second = (mean / a - 3 * radius / b) / 2
    softening = tangent_share / (mean**2 / (2 * a) + 4.5 * radius**2 / b + stiffening + 1e-300)
    direct = (1 / a + 1 / b) / 2
    cross = (1 / a - 1 / b) / 2
    moduli = [direct - softening * first**2, cross - softening * first * second, direct - softening * second**2, 2 / b]
    return Fibres(np.array([mean + radius, mean - radius]), m * mean + d * radius + stored, np.array(moduli), phi)


class Section:
    """The fibres through walls of some `thickness`, along a last axis. Their number doubles with each `level`."""

    def __init__(self, thickness: Array, level: int) -> None:
        self._thickness = thickness
        self._depths, self._weights = _rule(level)

    def fibre_strains(self, strains: Array) -> Array:
        """The meridional and hoop strains of the fibres, from e_s, e_φ, K_s and K_φ."""
        return strains[:2, ..., None] + (strains[2:] * self._thickness)[..., None] * self._depths

    def mean(self, values: Array, order: int = 0) -> Array:
        """The mean over the fibres, weighted by a power of their depth in thicknesses."""
        return values @ (self._weights * self._depths**order)

    def resultants(self, stresses: Array) -> Array:
        """The two tensions and the two moments."""
        return np.concatenate([self._thickness ** (1 + order) * self.mean(stresses, order) for order in (0, 1)])

    def moments(self, moduli: Array) -> Array:
        """The MOMENTS of the fibres' moduli."""
        return np.concatenate([self.mean(moduli, order) for order in (0, 1, 2)])


def expansion(
    material: Material, strains: Array, thickness: Array, young: float, level: int, tangent_share: float
) -> Array:
    """The COLUMNS at points with these four `strains`, in units in which Young's modulus is `young`."""
    assert material.yields is not None
    section = Section(thickness, min(level, _MOST_DOUBLINGS))
    yield_strain = material.yields / material.young
    along, around = section.fibre_strains(strains)
    found = fibres(material, along, around, tangent_share)
    resultants = young * yield_strain * section.resultants(found.stresses)
    energy = young * yield_strain**2 * thickness * section.mean(found.energy)
    return np.concatenate([strains, resultants, [energy], young * section.moments(found.moduli)])


def expanded(strain: Expr, bending_strain: Expr, thickness: Expr, columns: list[Expr]) -> Expr:
    """The energy per undeformed area, near the state of an `expansion`."""
    e_s, e_phi, k_s, k_phi, tension_s, tension_phi, moment_s, moment_phi, energy, *moduli = columns
    e = strain - diagonal(e_s, e_phi)
    k = bending_strain - diagonal(k_s, k_phi)
    linear = ufl.inner(diagonal(tension_s, tension_phi), e) + ufl.inner(diagonal(moment_s, moment_phi), k)
    return energy + linear + orthotropic(e, k, thickness, **dict(zip(MOMENTS, moduli, strict=True)))


@cache
def _rule(level: int) -> tuple[Array, Array]:
    """A rule for each half of the wall, so that a hinge's stress jumps between them and is integrated exactly."""
    points, weights = np.polynomial.legendre.leggauss(_FIBRES * 2**level)
    return np.append(points - 1, points + 1) / 4, np.tile(weights, 2) / 4
