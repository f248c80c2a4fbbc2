"""The energies and their derivatives at quadrature points. Arrays are indexed by number and then by point.

The wall and the loads have separate kernels, so that a new load does not compile the wall's long one again.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from femshell.fem import fibres
from femshell.fem.fourier.compiled import Split
from femshell.fem.fourier.space import Space
from femshell.fem.points import BATCH, Expression, grouped, upper_triangle
from femshell.results.units import Units
from femshell.runtime.arrays import Array
from femshell.shell.material import Material
from femshell.theory import fourier, plastic
from femshell.theory.energies import Energies
from femshell.theory.energy import Expr, Wall
from femshell.theory.formulas import Formulas, LocalLoads
from femshell.theory.fourier import JET

# The rows of the shell at rest. The frame and the curvature each have the entries 11, 12 and 22.
FRAME, CURVATURE = [0, 1, 2], [3, 4, 5]
COLUMNS = 11
THICKNESS, RADIUS, AREA, PENALTY, IS_RIBBED = range(6, COLUMNS)
LOADED = [0, 1, 2, 3, 4, 5, JET, JET + 1, JET + 2]
"""The loads depend on these numbers of the jet: the two tangents and the position."""
STRAINS = 7  # The count of numbers that `strains` gives at each point.
PAIRS = upper_triangle(JET)
"""Where each of the wall's second derivatives is found in a `tangent`."""
_ANY_WALL = Material.hookean(1.0, 0.0)
_NO_ENERGIES = Energies(Units(1.0, 1.0), _ANY_WALL)


class Response(NamedTuple):
    """The wall's `energy`, its derivatives by the jet, and the entries 11, 12 and 22 of the membrane strain."""

    energy: Array
    stresses: Array
    strain: Array


class Loading(NamedTuple):
    """The force of the loads, its derivative by λ, and the derivatives of each component by the LOADED numbers."""

    force: Array
    by_load: Array
    by_jet: Array


def response(energies: Energies, jets: Array, rest: Array, load: float, expansion: Array | None = None) -> Response:
    """A plastic wall's `expansion` is by default that about the jets' own strains."""

    def integral(
        test: Expr, dx: Any, formulas: Formulas, numbers: Expr, z: Expr, point: Expr, given: Expr, *rows: Expr
    ) -> Any:
        wall = _wall(formulas, numbers, point, given[0], rows)
        energy = point[AREA] * fourier.elastic_energy(z, _rest(point, formulas), wall, point[PENALTY])
        e, _ = fourier.surface_strains(z, _rest(point, formulas))
        values = energy * test[0] + sum(entry * test[1 + JET + i] for i, entry in enumerate(_entries(e)))
        return values * dx + ufl.derivative(energy * dx, z, ufl.as_vector([test[1 + i] for i in range(JET)]))

    given = np.broadcast_to(load, (1, rest.shape[1]))
    inputs = jets[:JET], rest, given, *_expansion(energies, jets, rest, load, None, expansion)
    values = _evaluate("Fourier residual", integral, JET + 4, energies.wall_only, *inputs)
    return Response(values[0], values[1 : 1 + JET], values[1 + JET :])


def tangent(
    space: Space,
    energies: Energies,
    jets: Array,
    rest: Array,
    load: float,
    prestrain: Array | None = None,
    expansion: Array | None = None,
) -> Split:
    """The wall's second derivatives by the jet. A `prestrain`, with the rows of `strains`, stresses the wall without
    moving it."""
    expression = _tangent(energies)
    given = np.broadcast_to(np.append(np.zeros(STRAINS), load)[:, None], (STRAINS + 1, rest.shape[1]))
    if prestrain is not None:
        given = np.vstack([prestrain, given[STRAINS:]])
    expansions = _expansion(energies, jets, rest, load, prestrain, expansion)
    inputs = [_by_rings(space, rows) for rows in (jets[:JET], rest, given, *expansions)]
    found, step = space.compiled.empty_split(expression.width), max(BATCH // space.angles, 1)
    for first in range(0, len(inputs[0]), step):
        space.compiled.fill_split(found, first, expression.of_groups(*(each[first : first + step] for each in inputs)))
    return found


def _expansion(
    energies: Energies, jets: Array, rest: Array, load: float, prestrain: Array | None, given: Array | None
) -> list[Array]:
    """The one more input that a plastic wall's kernels take."""
    if given is not None or not energies.formulas.is_plastic:
        return [] if given is None else [given]
    strained = strains(jets, rest)
    return [fibres.expansion(energies, strained if prestrain is None else strained + prestrain, rest[THICKNESS], load)]


def split(space: Space, rows: Array) -> Split:
    """Any values by entry and point, kept as a `tangent` is."""
    found = space.compiled.empty_split(len(rows))
    space.compiled.fill_split(found, 0, _by_rings(space, rows))
    return found


def _by_rings(space: Space, rows: Array) -> Array:
    """By group of rings, angle, number and ring."""
    return grouped(rows.reshape(len(rows), space.angles, -1)).transpose(2, 1, 0, 3)


def _tangent(energies: Energies) -> Expression:
    def integral(
        test: Expr, dx: Any, formulas: Formulas, numbers: Expr, z: Expr, point: Expr, given: Expr, *rows: Expr
    ) -> Any:
        wall = _wall(formulas, numbers, point, given[STRAINS], rows)
        energy = fourier.elastic_energy(z, _rest(point, formulas), wall, point[PENALTY], _tensors(given))
        total = 0
        for row, columns in enumerate(PAIRS.tolist()):
            slope = ufl.derivative(point[AREA] * energy * dx, z, ufl.as_vector(np.eye(JET)[row].tolist()))
            total += ufl.derivative(slope, z, ufl.as_vector([0] * row + [test[column] for column in columns[row:]]))
        return total

    sizes = JET, COLUMNS, STRAINS + 1, *[len(plastic.ROWS)] * energies.formulas.is_plastic
    return Expression("Fourier tangent", integral, int(PAIRS.max()) + 1, energies.wall_only, sizes)


def strains(jets: Array, rest: Array) -> Array:
    """The entries 11, 12 and 22 of the membrane strain, then those of the bending strain, and then the shear."""

    def integral(test: Expr, dx: Any, formulas: Formulas, _: Expr, z: Expr, point: Expr) -> Any:
        return ufl.dot(_strains(z, point, formulas), test) * dx

    return _evaluate("Fourier strain", integral, STRAINS, _NO_ENERGIES, jets[:JET], rest)


def strain_changes(jets: Array, rest: Array, changes: Array) -> Array:
    """The derivative of those along some changes of the jets."""

    def integral(test: Expr, dx: Any, formulas: Formulas, _: Expr, z: Expr, point: Expr, change: Expr) -> Any:
        return ufl.dot(expand_derivatives(ufl.derivative(_strains(z, point, formulas), z, change)), test) * dx

    return _evaluate("Fourier strain change", integral, STRAINS, _NO_ENERGIES, jets[:JET], rest, changes[:JET])


def _strains(z: Expr, point: Expr, formulas: Formulas) -> Expr:
    e, k = fourier.surface_strains(z, _rest(point, formulas))
    return ufl.as_vector([*_entries(e), *_entries(k), fourier.shape(z).shear])


def less_swelling(energies: Energies, strained: Array, load: float) -> Array:
    """Some `strains`, or only their first rows, as they count from the swollen lengths."""
    if not (swelling := energies.natural(load)[1]):
        return strained
    elastic = strained / (1 + swelling)
    elastic[[0, 2]] -= swelling / (1 + swelling)
    return elastic


def second_form(jets: Array) -> Array:
    """The entries 11, 12 and 22 of b, by the perfect shell's arc lengths."""

    def integral(test: Expr, dx: Any, _: Formulas, __: Expr, z: Expr) -> Any:
        return ufl.dot(ufl.as_vector(_entries(fourier.shape(z).second_form)), test) * dx

    return _evaluate("Fourier shape", integral, 3, _NO_ENERGIES, jets[:JET])


def loading(energies: Energies, jets: Array, local: Array, pressure: tuple[float, float], load: float) -> Loading:
    """`local` has the rows of `Model.local`, the perfect shell's tangent, its thickness, its area, r₀ and z₀.

    The pressure inside is `pressure[0]` + λ·`pressure[1]`.
    """

    def integral(test: Expr, dx: Any, formulas: Formulas, numbers: Expr, z: Expr, point: Expr, given: Expr) -> Any:
        x_s, x_phi, position = (ufl.as_vector([z[first + i] for i in range(3)]) for first in (0, 3, 6))
        along = ufl.as_vector([point[5], 0, point[6]])
        spreads = LocalLoads(point[0], (point[1], point[2]), (point[3], point[4]), along)
        size = ufl.variable(given[2])
        loads = formulas.loads(
            numbers,
            point[7],
            given[0] + size * given[1],
            size,
            1,
            spreads if formulas.has("local") else None,
            (point[9], point[10]),
        )
        force = point[8] * loads(position, ufl.cross(x_phi, x_s))
        total = sum((force[i] * test[i] + ufl.diff(force[i], size) * test[3 + i]) * dx for i in range(3))
        for i in range(3):
            direction = ufl.as_vector([test[6 + len(LOADED) * i + j] for j in range(len(LOADED))])
            total += ufl.derivative(force[i] * dx, z, direction)
        return total

    given = np.broadcast_to(np.array([*pressure, load])[:, None], (3, local.shape[1]))
    values = _evaluate("Fourier load", integral, 6 + 3 * len(LOADED), _loads_only(energies), jets[LOADED], local, given)
    return Loading(values[:3], values[3:6], values[6:])


def compile_for(energies: Energies) -> None:
    """Load the forms now, and not on first use."""
    jets, rest = np.empty((JET + 3, 0)), np.empty((COLUMNS, 0))
    response(energies, jets, rest, 0.0)
    _tangent(energies)
    strains(jets, rest)
    second_form(jets)
    strain_changes(jets, rest, jets)
    loading(energies, jets, np.empty((11, 0)), (0.0, 0.0), 0.0)


def _evaluate(name: str, integral: Callable[..., Any], width: int, energies: Energies, *inputs: Array) -> Array:
    return Expression(name, integral, width, energies, [len(rows) for rows in inputs]).of_rows(*inputs)


@lru_cache(maxsize=8)
def _loads_only(energies: Energies) -> Energies:
    return replace(energies, material=_ANY_WALL, curvature=(0.0, 0.0), swelling=(0.0, 0.0))


def _wall(formulas: Formulas, numbers: Expr, point: Expr, load: Expr, rows: tuple[Expr, ...]) -> Wall:
    expansion = dict(zip(plastic.ROWS, rows[0], strict=True)) if rows else None
    return formulas.wall(numbers, point[THICKNESS], load, expansion, point[RADIUS], point[IS_RIBBED])


def _rest(point: Expr, formulas: Formulas) -> fourier.Rest:
    f11, f12, f22 = (point[column] for column in FRAME)
    radius = point[RADIUS] if formulas.has("curvature") else None
    return fourier.Rest(ufl.as_matrix([[f11, f12], [0, f22]]), _symmetric(point, CURVATURE), radius)


def _tensors(strained: Expr) -> tuple[Expr, Expr, Expr]:
    return _symmetric(strained, [0, 1, 2]), _symmetric(strained, [3, 4, 5]), strained[6]


def _symmetric(values: Expr, columns: list[int]) -> Expr:
    first, mixed, second = (values[column] for column in columns)
    return ufl.as_matrix([[first, mixed], [mixed, second]])


def _entries(tensor: Expr) -> list[Expr]:
    return [tensor[0, 0], tensor[0, 1], tensor[1, 1]]
