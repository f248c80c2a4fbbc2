"""From a case to a model, its first mesh, and its state before the load grows."""

import math
from dataclasses import replace

import numpy as np

from femshell.fem.meridian import adapt, fields
from femshell.fem.meridian.equilibrium import Plane, State, load_row, solve
from femshell.fem.meridian.grid import GAUSS, STATE, Grid
from femshell.fem.meridian.model import Force, Model
from femshell.results.units import Units
from femshell.shell.case import Case
from femshell.shell.meridian import Meridian

_PRESSURE = {"external_pressure": -1.0, "volume": -1.0, "internal_pressure": 1.0}
_HALF_WAVE = 3.0
"""The shortest buckling modes have half-waves of π bending lengths, and one cell resolves a half-wave."""
_CONTACT = 0.2
"""A point force acts on a ring of this many thicknesses in radius. Thin-shell theory does not hold below the
thickness: under a true point it has no bound on the stress, and lets the apex tilt at any load."""
_FEWEST_CELLS, _LONG_SHELL_CELLS = 12, 120


def model_of(case: Case, meridian: Meridian) -> Model:
    """The model of the case's shell, or of an imperfect version. Its load parameter is in `load_unit`."""
    rest = case.meridian.at(np.linspace(0, case.meridian.length, 201))
    length, thickness = float(rest.r.max()), float(rest.thickness.max())
    units, support = Units(length, case.young * thickness), case.support
    model = Model(
        meridian, case.poisson, length, thickness, units,
        held=(support.start, support.end),
        held_in_mode=(support.mode_start, support.mode_end),
        pressure=_PRESSURE.get(case.load.kind, 0.0),
        constant_pressure=case.load.pressure / units.of("pressure"),
        volume_control=case.load.kind == "volume",
    )  # fmt: skip
    return _with_forces(model, case)


def load_unit(case: Case, model: Model) -> float:
    """The user's pressure, force or force per length that a load parameter of 1 stands for."""
    if case.load.kind in _PRESSURE:
        return model.units.of("pressure")
    return model.units.tension * (model.length if case.load.kind == "point" else 1.0)


def _with_forces(model: Model, case: Case) -> Model:
    load, circumference = case.load, 2 * math.pi * model.ends.r
    if load.kind == "point":
        first, last = _CONTACT * model.ends.thickness
        opposite = [Force(model.span - last, "axial", -1.0)] if model.meridian.poles[1] else []
        return replace(model, forces=(Force(first, "axial", 1.0), *opposite))
    if load.kind == "axial" and "axial" not in model.held[1]:
        return replace(model, forces=(Force(model.span, "axial", -circumference[1]),))
    if load.kind == "axial":
        held = (model.held[0] - {"axial"}, model.held[1])
        return replace(model, forces=(Force(0.0, "axial", circumference[0]),), held=held)
    if load.position is None:
        return model
    position = load.position / case.meridian.length * model.span
    joint = float(model.joints[np.argmin(np.abs(model.joints - position))])
    position = joint if abs(joint - position) < 1e-5 * model.span else position
    size = 2 * math.pi * float(model.at(np.array([position])).r[0]) * (-1 if load.direction == "inward" else 1)
    return replace(model, forces=(Force(position, "axial" if load.direction == "axial" else "radial", size),))


def meshing(model: Model, compressed: State | None = None, prestress: float = 1.0) -> tuple[Grid, adapt.Ceiling]:
    """A grid for the geometry and the buckling modes, and the ceiling that keeps later grids as fine.

    Short waves along the meridian need meridional compression. So a long shell gets the cells for them only
    at its joints, and where the state `compressed` comes near to that, with its stresses times `prestress`.
    """
    near = model.joints[:, None] + 1e-7 * model.span * np.array([-1, 1])
    s = np.union1d(np.linspace(0, model.span, 4001), near.ravel()[1:-1])
    rest = model.at(s)
    reach = model.bending_length(rest)
    needed = np.isin(s, near)
    if compressed is not None:
        classical = 2 * model.stiffness(rest.thickness)[1] / reach**2
        needed |= -prestress * fields.fields(compressed, s)["meridional_tension"] > 0.1 * classical
    widths = np.maximum(_HALF_WAVE * reach, ~needed * model.span / _LONG_SHELL_CELLS)
    turning = 0.4 / np.maximum(np.abs(rest.curvature), 1e-9)
    widths = adapt.gentle(s, np.minimum(np.minimum(widths, turning), model.span / _FEWEST_CELLS))
    return adapt.graded(model, s, widths), lambda at: np.interp(at, s, widths)


def response(grid: Grid) -> State:
    """The unloaded shell, with its linear response to a unit load as the tangent."""
    zero = State(grid, *np.zeros((2, STATE.size(grid.cells))))
    unit = solve(zero, Plane(load_row(grid), 0.0), np.ones_like(zero.x))[0].tangent
    return replace(zero, tangent=unit / unit[-1])


def preloading(model: Model) -> Model:
    """The model whose load parameter raises the constant pressure, from 0 to 1."""
    return replace(model, pressure=model.constant_pressure, constant_pressure=0.0, forces=())


def tiny_load(linear: State) -> float:
    """A load at which the response is linear to about eight digits, and its strains keep as many."""
    grid = linear.grid
    nodal, s = linear.tangent[STATE.nodal(grid.cells)], grid.points(GAUSS)
    gradients = [*grid.evaluate(nodal[:2], s, derivative=True), grid.evaluate(nodal[0], s) / grid.rest.r]
    return 1e-8 / float(np.abs(gradients).max())
