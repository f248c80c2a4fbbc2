"""A wall that yields, by J₂ deformation theory, which keeps it an energy with no history.

With m and d the mean and the radius of a fibre's circle of strain, and in units of the yield stress and strain,

    W = min over φ ≥ 0 of m²/(1 − ν + φ/2) + d²/(1 + ν + 3φ/2) + H(φ).

No form can hold that minimum. So `fem.fibres` finds it at every fibre of a state, and the forms get the wall's energy
as its Taylor polynomial of second order there, whose value, slope and curvature are exact. That is its "expansion".
"""

from collections.abc import Mapping

import ufl

from femshell.shell.laminate import MOMENTS, SKEW_MOMENTS
from femshell.theory.energy import Expr
from femshell.theory.walls import orthotropic

type Rows = Mapping[str, Expr]

ROWS = (
    *(f"{tensor}{entry}" for tensor in "eknm" for entry in ("11", "12", "22")),
    "energy",
    "plastic_strain",
    *MOMENTS,
    *SKEW_MOMENTS,
)
"""An expansion has the strains e and K, the tension, the moment, the energy, the fibres' mean equivalent plastic
strain, and the moments of their moduli."""
STRAINS, RESULTANTS, MODULI = slice(6), slice(6, 12), slice(14, None)
ENERGY, PLASTIC_STRAIN = 12, 13
ROUND_ROWS = ("e11", "e22", "k11", "k22", "n11", "n22", "m11", "m22", "energy", *MOMENTS)
"""A state without shear needs only these."""
ROUND = [ROWS.index(name) for name in ROUND_ROWS]


def expanded(strain: Expr, bending_strain: Expr, thickness: Expr, rows: Rows) -> Expr:
    """The energy per undeformed area, near the state of an expansion."""

    def tensor(name: str) -> Expr:
        shear = rows.get(f"{name}12", 0)
        return ufl.as_matrix([[rows[f"{name}11"], shear], [shear, rows[f"{name}22"]]])

    e, k = strain - tensor("e"), bending_strain - tensor("k")
    linear = ufl.inner(tensor("n"), e) + ufl.inner(tensor("m"), k)
    moduli = {name: rows[name] for name in ROWS[MODULI] if name in rows}
    return rows["energy"] + linear + orthotropic(e, k, thickness, **moduli)
