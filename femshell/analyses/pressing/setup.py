"""From a case to a shell that a tool has just met, with the path along which it is pressed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femshell.fem.meridian import fields, touching
from femshell.fem.meridian.first_grid import first_grid
from femshell.fem.meridian.limits import out_of_range
from femshell.fem.meridian.preload import Overloaded, preloaded
from femshell.fem.meridian.spreading import SpreadingPath
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.model.model import Model
from femshell.paths.events import Event
from femshell.paths.locator import Locator
from femshell.paths.path import Path
from femshell.runtime.errors import InputError
from femshell.shell.cavity import cavity_share
from femshell.shell.press import Press
from femshell.theory import contact
from femshell.theory.contact import Tool
from femshell.theory.inside import Gas, GivenPressure, GivenVolume, Inside

FIRST_TRAVEL = 0.02  # The path starts at so many thicknesses, since at no travel the contact has no stiffness.
_FLAT = 1 / 6  # A flat shell has no bending length, and bends over about this share of its meridian.
_FLAT_HARDER = 100.0
"""An empty shell lies flat on a plate with hardly any pressure, so its contact is this many times harder. A softer one
would not hold that patch, which would then peel off smoothly, with no jump."""
_TAUT = 0.1  # From about this share of the buckling pressure on, a pressure inside holds such a patch down.
_THIN = 8.0  # A wall is thin if its bending length is over so many thicknesses, as from R/t = 200 on.
_SLACK_TRAVEL = 3.0  # In bending lengths. By this travel a liquid has reached the wall's buckling pressure.
_CLASSICAL = 1.2  # A sphere buckles at about so many times E t²/R².
_SPHERE = 3.3  # A sphere's radius times its thickness is so many squared bending lengths.
_USUAL_SHARE = 0.3  # By default the tool travels this share of the shell's height.
_MOST_THICKNESSES = 20.0  # But an empty shell has jumped within so many thicknesses, and deeper dimples are slow.
_LEAST_THICKNESSES = 3.0  # And a shallow shell needs so many to show its curve.
_SAMPLES = 20001  # The first touch is sought among so many points, which finds it to about 1e-8 of the radius.
_REMESHINGS = 4  # Each may cut a cell in four, which together resolves the first spot of contact.


@dataclass(frozen=True)
class Setup:
    """The load parameter is the travel. `start` is at a small one, and `usual_travel` shows the whole curve."""

    locator: Locator[MeridianState]
    start: MeridianState
    usual_travel: float
    buckling_pressure: float
    """About that of a sphere with the apex's thickness and curvature."""
    lies_flat: bool
    """Whether the shell lies on a plate with hardly any pressure, so that it may be stable with a dimple too."""
    spot_length: float
    """The length over which the wall bends beside the contact."""
    ripples_until: float
    """Up to this travel a thin wall around a liquid is still slack, and folds in many small jumps. Else it is 0."""

    def solved(self) -> "Setup":
        """With its start in equilibrium, on a mesh that resolves the first contact."""
        start = self.start
        for _ in range(_REMESHINGS):
            start = start.adapted()
        return replace(self, start=start.solved(start.load))

    def hardened(self, state: MeridianState, factor: float) -> MeridianState:
        """A guess for a plate whose contact is so many times as hard as at the start. A ball's stays as it is."""
        tool = self.start.grid.model.energies.tool
        assert tool is not None
        if tool.last_harder is None:
            state = touching.with_tool(state, stiffness=factor * tool.stiffness)
        else:
            state = touching.with_tool(state, last_harder=factor * tool.last_harder)
        return replace(state, controls=touching.with_contact(state.controls, self.spot_length, factor * _FLAT_HARDER))


def set_up(model: Model, press: Press, tolerance: float, least: float = math.inf) -> Setup:
    """Set up the `model` of a case, with a start below the travel `least`. That is a guess until it is `solved`."""
    untouched = _filled(model, press, tolerance)
    model, ceiling = untouched.grid.model, untouched.controls.ceiling
    thickness = float(model.ends.thickness[0])
    bending_length = min(float(model.bending_length(model.at(np.array([thickness])))[0]), _FLAT * model.span)
    shell_radius = _SPHERE * bending_length**2 / thickness
    buckling_pressure = _CLASSICAL * thickness / shell_radius**2
    tool_radius = press.radius / model.length if press.radius else math.inf
    # A tool that is sharper than the shell touches a smaller spot, which needs smaller cells and a harder contact.
    spot = math.sqrt(min(1.0, (tool_radius + thickness / 2) / shell_radius))
    is_slack = press.inside != "liquid" and untouched.pressure < _TAUT * buckling_pressure
    on_plate = _FLAT_HARDER if is_slack else 1.0
    hardness = on_plate if tool_radius > shell_radius else 1.0
    tool = Tool(hardness * contact.penalty(thickness, shell_radius * spot), 0.0, tool_radius if press.radius else None)
    if press.has_floor and press.radius:
        tool = tool._replace(last_harder=on_plate * contact.penalty(thickness, shell_radius) / tool.stiffness)
    model = replace(model, energies=replace(model.energies, tool=_placed(tool, press, untouched)))
    spreads = not is_slack and tool_radius > shell_radius and bending_length > _THIN * thickness
    is_carried = spreads and len(model.joints) == 2
    controls = Controls(ceiling, load_scale=thickness)
    controls = touching.with_contact(controls, bending_length * spot, hardness, is_carried)
    start = replace(untouched.with_model(model).with_load(min(FIRST_TRAVEL * thickness, least / 2)), controls=controls)

    most = _MOST_THICKNESSES * thickness if is_slack else math.inf
    usual_travel = max(min(_USUAL_SHARE * float(np.ptp(start.grid.rest.z)), most), _LEAST_THICKNESSES * thickness)
    path_type = SpreadingPath if is_carried else Path[MeridianState]
    locator = Locator(path_type(limits=out_of_range(model), has_kinks=True), tolerance, travel_and_force)
    ripples_until = _SLACK_TRAVEL * bending_length if spreads else 0.0
    lies_flat = is_slack and (tool_radius > shell_radius or press.has_floor)
    return Setup(locator, start, usual_travel, buckling_pressure, lies_flat, bending_length * spot, ripples_until)


def _filled(model: Model, press: Press, tolerance: float) -> MeridianState:
    """The shell before the first touch, with the law that its inside obeys from then on."""
    unit = model.units.of("pressure")

    def sealed(loss: float, excess: float) -> Inside:
        if press.gas:
            return Gas(press.gas / unit, cavity_share(model.meridian), loss, excess)
        return GivenVolume(growth=0.0, start=loss) if press.inside == "liquid" else GivenPressure(excess, 0.0)

    excess = (press.pressure or 0.0) / unit
    filling = replace(model, inside=sealed(0.0, 0.0) if press.pressure is None else GivenPressure(excess, 0.0))
    grid, ceiling = first_grid(filling)
    try:
        state = preloaded(Locator(Path(), tolerance), grid, Controls(ceiling))
    except Overloaded:
        if not excess:
            raise
        raise InputError("press.pressure is more than the shell can carry by itself: make it smaller.") from None
    if press.pressure is None:
        return state
    return state.with_model(replace(model, inside=sealed(state.volume_loss, excess)))


def travel_and_force(state: MeridianState) -> tuple[float, float]:
    """What a point's error is that of."""
    tool = state.grid.model.energies.tool
    assert tool is not None
    return tool.travel(state.load), touching.force(state)


def _bottoming(state: MeridianState) -> float:
    """It is positive once the tool is at a held edge, or two plates leave no room for the wall."""
    model, tool = state.grid.model, state.grid.model.energies.tool
    assert tool is not None
    r, z, *_, thickness = (values[-1] for values in model.ends)
    if tool.last is not None:
        return float(tool.travel(state.load) - (tool.last - tool.first) + 2 * thickness)
    return float(-tool.gaps(r**2, z, thickness, state.load)[0])


BOTTOM = Event("the tool reaches the support", _bottoming)


def _placed(tool: Tool, press: Press, untouched: MeridianState) -> Tool:
    """The tool where it first touches a shell that its tension or its pressure may have changed."""
    model = untouched.grid.model
    s = np.linspace(0, model.span, _SAMPLES)
    shape = fields.fields(untouched, s)
    half_thickness = model.at(s).thickness / 2
    # The tool's tip is at these heights when it touches each point.
    heights = shape["z"] - half_thickness
    if tool.radius:
        room = (tool.radius + half_thickness) ** 2 - shape["r"] ** 2
        heights = np.where(room > 0, shape["z"] + tool.radius - np.sqrt(np.abs(room)), np.inf)
    if heights[-1] <= heights.min() + FIRST_TRAVEL * half_thickness[-1]:
        cure = 'use a smaller "ball"' if tool.radius else 'use a "ball"'
        raise InputError(f"the {press.tool} cannot reach the shell, since it meets the support first: {cure}.")
    last = float((shape["z"] + half_thickness).max()) if press.has_floor else None
    return tool._replace(first=float(heights.min()), last=last)
