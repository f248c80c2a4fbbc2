"""The energies and their derivatives at quadrature points, by the 15 numbers of a jet.

A generated tangent of a high-order shell element spends its time in loops over pairs of basis functions,
which cells.c does far faster. So these kernels see no basis, and one compilation serves every degree.
"""

from typing import Any

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from femshell.fem.points import evaluate, upper_triangle
from femshell.runtime.arrays import Array
from femshell.theory import surface
from femshell.theory.energies import Energies
from femshell.theory.energy import Expr, Loads, Wall
from femshell.theory.formulas import Formulas

JET = 15  # A jet has the five vectors x, ∂x/∂ξ₁, ∂x/∂ξ₂, ∂d/∂ξ₁ and ∂d/∂ξ₂.
DATA = 12  # The undeformed shell at a point has so many columns, which are these.
FRAME = [0, 1, 2]  # The entries 11, 12 and 22 of the orthonormal frame.
CURVATURE = [3, 4, 5]  # The same entries of b₀.
HOOP = [6, 7]  # The direction around the axis, in that frame.
SECANT, THICKNESS, RADIUS, WEIGHT = range(8, DATA)  # 1/(d·n), H₀, r₀ and the quadrature weight.
PAIRS = upper_triangle(JET)


def first(energies: Energies, jets: Array, data: Array, load: float = 0.0) -> list[Array]:
    """The energy and the volume, each followed by its derivatives, and the tractions: per unit of λ, and fixed."""

    def integral(test: Expr, dx: Any, formulas: Formulas, numbers: Expr, z: Expr, point: Expr, given: Expr) -> Any:
        jet, rest, weight = _jet(z), _rest(point, formulas), point[WEIGHT]
        energy = surface.elastic_energy(jet, rest, _wall(formulas, numbers, point, given[0]))
        fixed, at_one = (surface.force(jet, rest, _loads(formulas, numbers, point, load)) for load in (0, 1))
        tractions = [*(at_one - fixed), *fixed]
        total = weight * sum(force * test[index] for index, force in enumerate(tractions, 2 * JET + 2)) * dx
        for start, value in ((0, energy), (JET + 1, surface.volume(jet))):
            direction = ufl.as_vector([test[start + 1 + index] for index in range(JET)])
            total += weight * value * test[start] * dx + ufl.derivative(weight * value * dx, z, direction)
        return total

    found = evaluate("surface residual", integral, 2 * JET + 8, energies, jets, data, np.full((len(jets), 1), load))
    return np.hsplit(found, [JET + 1, 2 * JET + 2])


def second(
    energies: Energies, jets: Array, data: Array, steps: Array, pressure: float, load: float, has_tensions: bool = True
) -> Array:
    """The tangent stiffness, in the columns `PAIRS`.

    After a step a thin shell has a small error in shape but a large one in tension. So the tangent is given the
    tensions that the linear solve has predicted, as a mixed method's would be, or none at all without `has_tensions`.
    """

    def integral(
        test: Expr,
        dx: Any,
        formulas: Formulas,
        numbers: Expr,
        z: Expr,
        point: Expr,
        last: Expr,
        step: Expr,
        given: Expr,
    ) -> Any:
        pressure, load, tension_share = given
        jet, rest = _jet(z), _rest(point, formulas)
        # This has the value of the jet, but is constant under the derivatives by z.
        frozen = _jet(last + step)
        before, after = (surface.surface_strains(at, rest)[0] for at in (_jet(last), frozen))
        predicted = tension_share * (before + expand_derivatives(ufl.derivative(before, last, step)))
        energy = surface.elastic_energy(jet, rest, _wall(formulas, numbers, point, load), predicted - after)
        # Half of this work has the symmetric part of the tractions' stiffness: all of it, if they are conservative.
        traction = surface.force(jet, rest, _loads(formulas, numbers, point, load))
        work = ufl.dot(traction, jet.position - frozen.position)
        lagrangian = point[WEIGHT] * (energy - pressure * surface.volume(jet) - work / 2) * dx
        total = 0
        for row, columns in enumerate(PAIRS.tolist()):
            slope = ufl.derivative(lagrangian, z, ufl.as_vector(np.eye(JET)[row].tolist()))
            total += ufl.derivative(slope, z, ufl.as_vector([0] * row + [test[column] for column in columns[row:]]))
        return total

    given = np.broadcast_to([pressure, load, float(has_tensions)], (len(jets), 3))
    return evaluate("surface tangent", integral, int(PAIRS.max()) + 1, energies, jets, data, jets - steps, steps, given)


def stresses(energies: Energies, jets: Array, data: Array, load: float = 0.0) -> Array:
    """The columns of `theory.surface.stresses`."""

    def integral(test: Expr, dx: Any, formulas: Formulas, numbers: Expr, z: Expr, point: Expr, given: Expr) -> Any:
        wall = _wall(formulas, numbers, point, given[0])
        strains = surface.surface_strains(_jet(z), _rest(point, formulas))
        return ufl.inner(surface.stresses(*strains, wall, point[THICKNESS]), test) * dx

    return evaluate("surface stress", integral, 5, energies, jets, data, np.full((len(jets), 1), load))


def compile_for(energies: Energies) -> None:
    """Load the forms now, and not on first use."""
    jets, data = np.empty((0, JET)), np.empty((0, DATA))
    first(energies, jets, data)
    second(energies, jets, data, jets, 0.0, 0.0)
    stresses(energies, jets, data)


def _wall(formulas: Formulas, numbers: Expr, point: Expr, load: Expr) -> Wall:
    return formulas.wall(numbers, point[THICKNESS], load, radius=point[RADIUS])


def _loads(formulas: Formulas, numbers: Expr, point: Expr, load: Expr) -> Loads:
    return formulas.loads(numbers, point[THICKNESS], 0, load, rest=(point[RADIUS],))


def _jet(z: Expr) -> surface.Jet:
    def two_columns(start: int) -> Expr:
        return ufl.as_matrix([[z[start + i], z[start + 3 + i]] for i in range(3)])

    return surface.Jet(ufl.as_vector([z[0], z[1], z[2]]), two_columns(3), two_columns(9))


def _rest(point: Expr, formulas: Formulas) -> surface.Rest:
    f11, f12, f22 = (point[column] for column in FRAME)
    b11, b12, b22 = (point[column] for column in CURVATURE)
    frame = ufl.as_matrix([[f11, f12], [0, f22]])
    curvature = ufl.as_matrix([[b11, b12], [b12, b22]])
    if not formulas.isotropic:
        # Such a law needs the frame along the meridian and around the axis.
        cos, sin = (point[column] for column in HOOP)
        turn = ufl.as_matrix([[sin, cos], [-cos, sin]])
        frame, curvature = frame * turn, turn.T * curvature * turn
    return surface.Rest(frame, curvature, point[SECANT])
