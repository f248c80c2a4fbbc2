"""The fibres through a wall that yields, for every discretisation. Arrays are indexed by row and then by point.

Strains have six rows: the entries 11, 12 and 22 of e, and then those of K.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femshell.fem import jit
from femshell.runtime.arrays import Array
from femshell.shell.hardening import RambergOsgood
from femshell.theory import plastic
from femshell.theory.energies import Energies

SOURCE = Path(__file__).with_name("fibres.c")
_SECANT_SHARE = 1e-3  # The stiffness free of stress must be positive, so it keeps this much of the secant.
_SOFTEST = 0.01  # Where a wall has yielded to below this share of its stiffness, its neighbours stiffen it.


class Section(NamedTuple):
    """The fibres' outward depths, in thicknesses, and their weights."""

    depths: Array
    weights: Array

    def strains(self, strains: Array, thickness: Array) -> Array:
        """The fibres' own three, with the fibre along a last axis."""
        return strains[:3, ..., None] + (strains[3:6] * thickness)[..., None] * self.depths

    def mean(self, values: Array, order: int = 0) -> Array:
        """The mean over the fibres, weighted by a power of their depth."""
        return values @ (self.weights * self.depths**order)


class Faces(NamedTuple):
    """Von Mises' stress and the equivalent plastic strain, at the inner and at the outer face."""

    stress: Array
    plastic_strain: Array


@cache
def section(half: int) -> Section:
    """Gauss points in each half of the wall, so that a hinge's stress jumps between them and is integrated exactly."""
    points, weights = np.polynomial.legendre.leggauss(half)
    return Section(np.append(points - 1, points + 1) / 4, np.tile(weights, 2) / 4)


def with_shear(strains: Array) -> Array:
    """The six strains, from a meridian's e_s, e_φ, K_s and K_φ."""
    return np.insert(strains, [1, 3], 0.0, axis=0)


def expansion(
    energies: Energies,
    strains: Array,
    thickness: Array,
    load: float,
    fibres: Section | None = None,
    is_stressed: bool = True,
) -> Array:
    """The `plastic.ROWS`. Free of stress a wall keeps only its moduli, so an eigenvalue shows the loss of stability."""
    curvature, swelling = energies.natural(load)
    growth, fibres = 1 + swelling, fibres or section(energies.fibres)
    if curvature or swelling:
        natural = np.outer([swelling, growth * curvature], [1, 0, 1]).ravel()
        strains = (strains[:6].T - natural).T / growth
    rows = _expand(energies, strains, thickness, fibres, energies.tangent_share if is_stressed else 1 - _SECANT_SHARE)
    if not is_stressed:
        rows[: plastic.MODULI.start] = 0.0
    elif swelling:
        # See `Formulas.wall` for a swollen wall's energy.
        rows[: plastic.ENERGY] *= growth
        rows[plastic.ENERGY] *= growth**2
    return rows


def faces(energies: Energies, strains: Array, thickness: Array, load: float) -> Faces:
    sides = (Section(np.array([depth]), np.ones(1)) for depth in (-0.5, 0.5))
    rows = np.stack([expansion(energies, strains, thickness, load, side) for side in sides], axis=1)
    along, shear, around = rows[plastic.RESULTANTS][:3] / (thickness * (1 + energies.natural(load)[1]))
    return Faces(np.sqrt(along**2 - along * around + around**2 + 3 * shear**2), rows[plastic.PLASTIC_STRAIN])


def least_bending(energies: Energies, strains: Array, thickness: Array, load: float) -> Array:
    """The bending stiffness that a buckle meets, in the softer direction."""
    rows = expansion(energies, strains, thickness, load)
    along, around = (rows[plastic.ROWS.index(name)] * thickness**3 for name in ("d11", "d22"))
    return np.maximum(np.minimum(along, around), _SOFTEST * energies.stiffness(thickness)[1])


def _expand(energies: Energies, strains: Array, thickness: Array, fibres: Section, tangent_share: float) -> Array:
    ffi, library = jit.loops(SOURCE)
    material, shape, points = energies.material, strains.shape[1:], strains[0].size
    assert material.hardening and material.yields
    rows = np.empty((1 + len(plastic.ROWS), points + -points % jit.MOST_LANES))
    rows[0, :points], rows[1:7, :points] = np.broadcast_to(thickness, shape).ravel(), strains[:6].reshape(6, -1)
    rows[:7, points:] = 0.0
    law = {
        "young": energies.stiffness(1.0)[0],
        "poisson": material.poisson,
        "yield_strain": material.yields / material.young,
        "tangent_share": tangent_share,
    }
    if isinstance(hardening := material.hardening, RambergOsgood):
        law |= {"offset": hardening.offset, "power": hardening.exponent - 1}
    else:
        law |= {"count": len(hardening.lines), "lines": ffi.from_buffer("double[]", hardening.lines)}
    depths, weights, thicknesses, found = (ffi.from_buffer("double[]", each) for each in (*fibres, rows[0], rows[1:]))
    library.expand(ffi.new("struct law *", law), len(fibres.depths), depths, weights, rows.shape[1], thicknesses, found)
    return rows[1:, :points].reshape(-1, *shape)
