"""Smeared ribs, in the user's units. Each is a beam whose plane sections stay normal to the skin.

It stretches and bends with the skin's strain along it, and twists with the skin's twist. Per area it stores
[E (A e² + 2 S e K + I K²) + G J K₁₂²] / 2d, with d its spacing, and S and I about the skin's middle.
"""

from functools import reduce
from typing import NamedTuple

import ufl

from femshell.shell.laminate import MOMENTS
from femshell.shell.ribs import Ribs
from femshell.theory.energy import Expr
from femshell.theory.walls import blended_at_axis


class Moduli(NamedTuple):
    """Young's modulus of a stringer and of a ring, and their shear modulus."""

    along: Expr
    around: Expr
    shear: Expr


def moments(ribs: Ribs, moduli: Moduli, radius: Expr, thickness: Expr) -> dict[str, Expr]:
    """What the ribs add to the `laminate.MOMENTS` of the skin."""
    found: dict[str, Expr] = dict.fromkeys(MOMENTS, 0)
    for direction, rib, spacing in ribs.spaced(radius):
        section, entry = rib.section(thickness), ("11", "22")[direction]
        for power, order in enumerate("abd"):
            found[order + entry] += moduli[direction] * section[power] / (spacing * thickness ** (power + 1))
        found["d66"] += moduli.shear * section.torsion / (spacing * thickness**3)
    return blended_at_axis(found, radius, thickness)


def peak_stress(ribs: Ribs, moduli: Moduli, strain: Expr, bending_strain: Expr, thickness: Expr) -> Expr:
    """Von Mises' stress at the worst root or tip. Twisting shears each plate by the twist times its thickness."""
    squares = []
    for direction, rib, _ in ribs.spaced(0):
        shear = moduli.shear * bending_strain[0, 1] * ufl.max_value(rib.web_thickness, rib.flange_thickness)
        for depth in (thickness / 2, rib.tip(thickness) + rib.flange_thickness / 2):
            direct = (strain + rib.outward * depth * bending_strain)[direction, direction]
            square = (moduli[direction] * direct) ** 2 + 3 * shear**2
            squares.append(ufl.conditional(ufl.gt(rib.web_thickness, 0), square, 0))
    return ufl.sqrt(reduce(ufl.max_value, squares))
