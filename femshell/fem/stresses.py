"""The stresses of any wall at given strains. Those have the rows of `fibres`, and their last axis runs along s."""

from typing import Any, NamedTuple

import numpy as np
import ufl

from femshell.fem import fibres
from femshell.fem.points import Expression
from femshell.model.model import Model
from femshell.runtime.arrays import Array
from femshell.theory import plastic, surface
from femshell.theory.energies import Energies
from femshell.theory.energy import Expr
from femshell.theory.formulas import Formulas


class Stresses(NamedTuple):
    """Von Mises' stress at the skin's worse face and in the ribs, and forces per length.

    Those are the whole wall's greatest `compression` in any direction, and the entries 11, 12 and 22 of the skin's own
    tension.
    """

    skin: Array
    rib: Array
    compression: Array
    skin_tension: Array

    @property
    def mises(self) -> Array:
        return np.asarray(np.maximum(self.skin, self.rib))


def stresses(model: Model, strains: Array, s: Array, load: float, energies: Energies | None = None) -> Stresses:
    """The `energies` are by default the model's."""

    def integral(test: Expr, dx: Any, formulas: Formulas, numbers: Expr, at: Expr, given: Expr) -> Any:
        e, k = (ufl.as_matrix([[at[i], at[i + 1]], [at[i + 1], at[i + 2]]]) for i in (0, 3))
        thickness, radius, is_ribbed, load = given
        wall = formulas.wall(numbers, thickness, load, None, radius, is_ribbed)
        least, skin = surface.stresses(e, k, wall, thickness)[0], wall.without_ribs().resultants(e, k)[0]
        found = *surface.mises(e, k, wall, thickness), ufl.max_value(-least, 0), skin[0, 0], skin[0, 1], skin[1, 1]
        return ufl.dot(ufl.as_vector(found), test) * dx

    energies, rest, shape = (energies or model.energies).wall_only, model.at(s), strains.shape[1:]
    if energies.formulas.is_plastic:
        n11, n12, n22 = tension = fibres.expansion(energies, strains, rest.thickness, load)[plastic.RESULTANTS][:3]
        compression = np.maximum(np.hypot((n11 - n22) / 2, n12) - (n11 + n22) / 2, 0.0)
        skin = fibres.faces(energies, strains, rest.thickness, load).stress.max(axis=0)
        return Stresses(skin, 0 * skin, compression, tension)
    given = [np.broadcast_to(row, shape).ravel() for row in (rest.thickness, rest.r, model.is_ribbed(s), load)]
    found = Expression("stress", integral, 6, energies, (6, 4)).of_rows(strains[:6].reshape(6, -1), np.array(given))
    skin, rib, compression, *_ = found = found.reshape(6, *shape)
    return Stresses(skin, rib, compression, found[3:])
