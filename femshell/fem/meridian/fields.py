"""A state's tensions, moments and curvatures, and a mode's amplitudes, as columns along the meridian."""

import math
from typing import Any

import numpy as np
import ufl

from femshell.fem import fibres, points
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import GAUSS, VALUES_AT_GAUSS, Grid
from femshell.fem.meridian.mesh import LOAD, ROTATION
from femshell.fem.stresses import stresses
from femshell.model import supports
from femshell.results.result import Table
from femshell.runtime.arrays import Array
from femshell.shell.meridian import Geometry
from femshell.theory import plastic
from femshell.theory.axisymmetric import diagonal
from femshell.theory.energies import Energies
from femshell.theory.energy import Expr
from femshell.theory.formulas import Formulas

SPOT = 0.05
"""Strains within this share of the meridian from a point force are not the shell's: they grow without bound as
the force's tip gets sharper."""
_SAMPLES = 400  # A smooth plot needs at least so many points along the meridian.
_POLE = 1e-12  # A radius below this share of the meridian is 0 but for rounding.
PEAK_SAMPLES = np.linspace(-1 + 1e-6, 1 - 1e-6, 9)  # Stress jumps at a joint, so each cell is sampled to both ends.


def samples(grid: Grid) -> Array:
    """Arc lengths from end to end of each part, spaced like the cells."""
    per_cell = max(2, math.ceil(_SAMPLES / grid.cells))
    last_cells = grid.vertex(grid.model.starts[1:]) - 1
    return np.union1d(grid.points(np.linspace(-1, 1, per_cell, endpoint=False)), grid.points(np.ones(1))[last_cells])


def fields(state: Deformed, s: Array | None = None) -> Table:
    """The paper's fields, in the model's units. Tensions and moments are per deformed length."""
    model = state.grid.model
    s = samples(state.grid) if s is None else s
    rest = model.at(s)
    radial, axial, rotation = state.grid.evaluate(state.nodal, s)
    strains = strains_at(state, s, rest)
    e_s, e_phi, k_s, _ = strains
    tension_s, tension_phi, moment_s, moment_phi, _ = resultants(
        model.energies, strains, rest.thickness, rest.r, state.x[LOAD], model.is_ribbed(s)
    )
    r, slope = rest.r + radial, rest.slope + rotation
    curvature = (rest.curvature + k_s) / (1 + e_s)
    columns = {
        "s0": s,
        "r0": rest.r,
        "z0": rest.z,
        "r": r,
        "z": rest.z + axial,
        "slope": slope,
        "meridional_tension": tension_s / (1 + e_phi),
        "hoop_tension": tension_phi / (1 + e_s),
        "meridional_moment": moment_s / (1 + e_phi),
        "hoop_moment": moment_phi / (1 + e_s),
        "meridional_curvature": curvature,
        "hoop_curvature": np.divide(np.sin(slope), r, out=curvature.copy(), where=rest.r >= _POLE * model.span),
    }
    return {**columns, "part": model.part_of(s)} if model.branches else columns


def strains_at(state: Deformed, s: Array, rest: Geometry) -> Array:
    """e_s, e_φ, K_s and K_φ at the arc lengths `s`, where the undeformed shell is `rest`.

    Derivatives come from the quadrature points, where they are most accurate. At a pole the hoop values are
    set to their limits, the meridional ones.
    """
    grid = state.grid
    e_s, k_s = grid.evaluate(state.strains[[0, 2]], s)
    radial, _, rotation = grid.evaluate(state.nodal, s)
    is_pole = rest.r < _POLE * grid.model.span
    r = np.where(is_pole, 1.0, rest.r)
    e_phi = np.where(is_pole, e_s, radial / r)
    k_phi = np.where(is_pole, k_s, (np.sin(rest.slope + rotation) - np.sin(rest.slope)) / r)
    return np.array([e_s, e_phi, k_s, k_phi])


def resultants(
    energies: Energies,
    strains: Array,
    thickness: Array,
    radius: Array | float = 1.0,
    load: float = 0.0,
    is_ribbed: Array | float = 1.0,
) -> Array:
    """The derivatives of the wall's energy density by the four strains, and then that density."""

    def integral(test: Expr, dx: Any, formulas: Formulas, numbers: Expr, point: Expr) -> Any:
        e, k = diagonal(point[0], point[1]), diagonal(point[2], point[3])
        wall = formulas.wall(numbers, point[4], point[6], None, point[5], point[7])
        tension, moment = wall.resultants(e, k)
        columns = [tension[0, 0], tension[1, 1], moment[0, 0], moment[1, 1], wall.density(e, k)]
        return ufl.inner(ufl.as_vector(columns), test) * dx

    if energies.material.hardening:
        return fibres.expansion(energies, fibres.with_shear(strains), thickness, load)[plastic.ROUND[4:9]]
    rows = np.column_stack(
        [np.ravel(column) for column in np.broadcast_arrays(*strains, thickness, radius, load, is_ribbed)]
    )
    return points.evaluate("meridian stress", integral, 5, energies, rows).T.reshape(5, *strains.shape[1:])


def amplitudes(state: Deformed, theory: str, mode: Array, s: Array | None = None) -> Table:
    """A mode along e_r, e_φ, e_z and the inward normal, scaled so that the largest normal amplitude is 1."""
    grid = state.grid
    s = samples(grid) if s is None else s
    slope = grid.model.at(s).slope + grid.evaluate(state.nodal[ROTATION], s)
    cos, sin = np.cos(slope), np.sin(slope)
    first, hoop, third, _ = grid.evaluate(mode, s)
    if theory == "exact":
        along, normal = first * cos + third * sin, third * cos - first * sin
    elif theory == "dmv_energy":
        along, normal = first, third
    else:
        along, hoop, normal = np.zeros_like(s), np.zeros_like(s), first
    columns = {
        "radial": along * cos - normal * sin,
        "hoop": hoop,
        "axial": along * sin + normal * cos,
        "normal": normal,
    }
    # An unsymmetric stiffness may have no real mode. All amplitudes are then 0.
    peak = normal[np.argmax(np.abs(normal))] or 1.0
    return {"s0": s, **{name: values / peak for name, values in columns.items()}}


def faces(state: Deformed, s: Array) -> fibres.Faces:
    """Those of a plastic wall."""
    rest = state.model.at(s)
    strains = fibres.with_shear(strains_at(state, s, rest))
    return fibres.faces(state.model.energies, strains, rest.thickness, state.x[LOAD])


def mises(along: Array, around: Array) -> Array:
    return np.asarray(np.sqrt(along**2 - along * around + around**2))


def with_stress(state: Deformed, s: Array | None = None) -> Table:
    """The fields, and `stress`: von Mises' at the face where it is larger. If elastic, σ = τ/H₀ ± 6m/H₀² there.

    A plastic wall adds its `plastic_strain`, at the face where that is larger. One with ribs adds the `skin_stress`
    and the `rib_stress`, and its `stress` is the larger of those.
    """
    model, columns = state.grid.model, fields(state, s)
    if model.energies.material.hardening:
        return columns | {name: both.max(axis=0) for name, both in faces(state, columns["s0"])._asdict().items()}
    rest = model.at(columns["s0"])
    if model.energies.ribs:
        strains = fibres.with_shear(strains_at(state, columns["s0"], rest))
        found = stresses(model, strains, columns["s0"], state.x[LOAD])
        return columns | {"stress": found.mises, "skin_stress": found.skin, "rib_stress": found.rib}
    lever = np.array([[-6.0], [6.0]]) / rest.thickness
    along = columns["meridional_tension"] + lever * columns["meridional_moment"]
    around = columns["hoop_tension"] + lever * columns["hoop_moment"]
    return {**columns, "stress": mises(along, around).max(axis=0) / rest.thickness}


def deflection(state: Deformed) -> float:
    """The greatest motion of the wall along its normal. A shell that floats is taken to keep its mean height."""
    grid = state.grid
    radial, axial = state.nodal[:2] @ VALUES_AT_GAUSS
    if supports.floats(grid.model, grid.model.held):
        axial = axial - np.average(axial, weights=grid.rest.r * grid.widths[:, None])
    return float(np.abs(axial * np.cos(grid.rest.slope) - radial * np.sin(grid.rest.slope)).max())


def peak_stress(state: Deformed) -> float:
    return float(finely_sampled(state)["stress"].max())


def finely_sampled(state: Deformed) -> Table:
    """The fields and the stress at enough points to find the peak of either."""
    return with_stress(state, state.grid.points(PEAK_SAMPLES).ravel())


def largest_strain(state: Deformed, *, at_faces: bool = False, at_tip: bool = False) -> float:
    """The largest meridional or hoop strain of the middle surface, or `at_faces` of the wall's two surfaces.

    It is that away from any point force, or `at_tip` that beside one. It counts from the swollen lengths.
    """
    grid, swelling = state.grid, state.model.energies.natural(state.x[LOAD])[1]
    magnitudes = np.abs([*(state.strains[:2] - swelling), *state.strains[2:]]) / (1 + swelling)
    strain = magnitudes[:2] + magnitudes[2:] * grid.rest.thickness / 2 if at_faces else magnitudes[:2]
    is_beside = np.zeros(grid.rest.r.shape, bool)
    for force in grid.model.forces:
        if force.is_point_force:
            is_beside |= np.abs(grid.points(GAUSS) - force.position) < SPOT * grid.model.span
    return float(strain[:, is_beside == at_tip].max(initial=0.0))
