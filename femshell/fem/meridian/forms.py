"""The meridian's variational forms in UFL. Each is a function of the `Symbols` of a state."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ufl
from ufl.algorithms import expand_derivatives

from femshell.fem.meridian.mesh import QUADRATURE_DEGREE, STATE, Element, point_element, ufl_element
from femshell.fem.points import LINE
from femshell.shell.meridian import Geometry
from femshell.theory import axisymmetric, dmv, harmonic, plastic
from femshell.theory.axisymmetric import Deformation, Rest
from femshell.theory.formulas import Formulas, LocalLoads

POINT_COLUMNS = {"rest": len(Geometry._fields), "local": 5, "expansion": len(plastic.ROUND)}
"""The coefficients at the quadrature points: the undeformed shell, `Model.local`, and a plastic wall's expansion."""
STATE_CONSTANTS = ("pressure", "load", "hardness")
MODE = Element(fields=4, has_multiplier=True, borders=1)
"""A mode of the `exact` or the `dmv_energy` theory, and then the change of the pressure."""
DMV_MODE = Element(fields=4, has_multiplier=False, borders=1)

dx = ufl.dx(LINE, degree=QUADRATURE_DEGREE)


def function_space(element: Element) -> Any:
    return ufl.FunctionSpace(LINE, ufl_element(element))


class Symbols:
    """A state with its wall and its loads. `constants` has the STATE_CONSTANTS and those that a form adds."""

    def __init__(self, formulas: Formulas, own_constants: tuple[str, ...]) -> None:
        self.unknown = ufl.Coefficient(function_space(STATE))
        rest, local, expansion = (
            ufl.Coefficient(ufl.FunctionSpace(LINE, point_element(columns))) for columns in POINT_COLUMNS.values()
        )
        self.coefficients = [self.unknown, rest, local, expansion]

        # One vector holds the formulas' numbers, and then the named constants.
        names = (*STATE_CONSTANTS, *own_constants)
        numbers = ufl.Constant(LINE, (len(formulas.names) + len(names),))
        self.constants = {name: numbers[index] for index, name in enumerate(names, len(formulas.names))}
        self.load = ufl.variable(self.constants["load"])
        pressure, hardness = self.constants["pressure"], self.constants["hardness"]

        r0, z0, slope0, curvature0, thickness = rest
        self.state = Deformation(Rest(r0, z0, slope0, curvature0), *ufl.split(self.unknown))
        local_loads, self.wetted = None, 1
        if formulas.has("local"):
            along = ufl.as_vector([ufl.cos(slope0), 0, ufl.sin(slope0)])
            local_loads = LocalLoads(local[0], (local[1], local[2]), (local[3], local[4]), along)
            self.wetted = local_loads.is_on(0)
        # A number of the law that grows may stress the wall, so a shape that is free of stress has none of that growth.
        on_wall = self.load * self.constants.get("prestress", 1) if formulas.grown else self.load
        rows = dict(zip(plastic.ROUND_ROWS, expansion, strict=True)) if formulas.is_plastic else None
        self.wall = formulas.wall(numbers, thickness, on_wall, rows, r0, is_ribbed=self.wetted)
        self.loads = formulas.loads(numbers, thickness, pressure, self.load, hardness, local_loads, (r0, z0))
        if formulas.has("tool"):
            position = ufl.as_vector([self.state.r, 0, self.state.z])
            self.contact_energy = formulas.tool(numbers, hardness).energy(position, thickness, self.load)


class Form(NamedTuple):
    """A form's definition, with the element of its test and trial functions and the constants that it adds."""

    name: str
    define: Callable[[Symbols], Any]
    element: Element = STATE
    constants: tuple[str, ...] = ()


def _volume(at: Symbols) -> Any:
    return at.wetted * axisymmetric.volume_change(at.state) * dx


def _energy(at: Symbols) -> Any:
    return axisymmetric.elastic_energy(at.state, at.wall) * dx


def _tool_force(at: Symbols) -> Any:
    return 2 * math.pi * at.state.rest.r * ufl.diff(at.contact_energy, at.load) * dx


def _unit_pressure(at: Symbols) -> Any:
    test = ufl.TestFunction(function_space(STATE))
    return axisymmetric.virtual_work(at.state, lambda _, outward: at.wetted * outward, test[0], test[1]) * dx


def _residual(at: Symbols) -> Any:
    test = ufl.TestFunction(function_space(STATE))
    stored = axisymmetric.lagrangian(at.state, at.wall) * dx
    work = axisymmetric.virtual_work(at.state, at.loads, test[0], test[1]) * dx
    return ufl.derivative(stored, at.unknown, test) - work


VOLUME = Form("meridian volume", _volume)
ENERGY = Form("meridian energy", _energy)
TOOL_FORCE = Form("meridian tool", _tool_force)
UNIT_PRESSURE = Form("meridian pressure", _unit_pressure)
RESIDUAL = Form("meridian force", _residual)
TANGENT = Form("meridian tangent", lambda at: ufl.derivative(_residual(at), at.unknown))
RESIDUAL_BY_LOAD = Form("meridian load", lambda at: ufl.diff(_residual(at), at.load))


def _harmonic(at: Symbols) -> harmonic.Harmonic:
    return harmonic.Harmonic(*(at.constants[name] for name in harmonic.Harmonic._fields))


def _second_variation(at: Symbols, lagrangian: Callable[..., Any], with_loads: bool) -> Any:
    """The stiffness of a state against a mode. The constant `skew` is the share of its unsymmetric part to keep."""
    space = function_space(MODE)
    trial, test, mode = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.Coefficient(space)
    energy = lagrangian(at.state, at.wall, _harmonic(at), mode) * dx
    form = ufl.derivative(ufl.derivative(energy, mode, test), mode, trial)
    if with_loads:
        skew = at.constants["skew"]
        for share, change, motion in (((1 + skew) / 2, trial, test), ((1 - skew) / 2, test, trial)):
            work = share * harmonic.virtual_work(at.state, at.loads, _harmonic(at), mode, motion) * dx
            form -= ufl.derivative(work, mode, change)
    return ufl.replace(expand_derivatives(form), {mode: ufl.zero(mode.ufl_shape)})


def _dmv_equations(at: Symbols) -> Any:
    space = function_space(DMV_MODE)
    return dmv.equations(at.state, at.wall, _harmonic(at), ufl.TrialFunction(space), ufl.TestFunction(space)) * dx


_CONSTANTS = (*harmonic.Harmonic._fields, "skew")
STABILITY = {
    "exact": Form("exact stability", lambda at: _second_variation(at, harmonic.exact, True), MODE, _CONSTANTS),
    "dmv_energy": Form("dmv_energy stability", lambda at: _second_variation(at, dmv.energy, False), MODE, _CONSTANTS),
    "dmv": Form("dmv stability", _dmv_equations, DMV_MODE, _CONSTANTS),
}
