"""From a case to a shell that a tool has just met, with the path along which it is pressed."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femshell.fem.meridian import fields, touching
from femshell.fem.meridian.first_grid import first_grid
from femshell.fem.meridian.limits import out_of_range
from femshell.fem.meridian.model import Model
from femshell.fem.meridian.preload import preloaded
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.paths.events import Event
from femshell.paths.locator import Locator
from femshell.paths.path import Path
from femshell.runtime.errors import InputError
from femshell.shell.press import Press
from femshell.theory import contact
from femshell.theory.contact import Tool
from femshell.theory.inside import Gas, GivenVolume

FIRST_TRAVEL = 0.02  # The path starts at so many thicknesses, since at no travel the contact has no stiffness.
_FLAT = 1 / 6  # A flat shell has no bending length, and bends over about this share of its meridian.
_FLAT_HARDER = 100.0
"""An empty shell lies flat on a plate with hardly any pressure, so its contact is this many times harder. A softer one
would not hold that patch, which would then peel off smoothly, with no jump."""
_SPHERE = 3.3  # A sphere's radius times its thickness is so many squared bending lengths.
_USUAL_SHARE = 0.3  # By default the tool travels this share of the shell's height.
_MOST_THICKNESSES = 20.0  # But an empty shell has jumped within so many thicknesses, and deeper dimples are slow.
_LEAST_THICKNESSES = 3.0  # And a shallow shell needs so many to show its curve.
_SAMPLES = 20001  # The first touch is sought among so many points, which finds it to about 1e-8 of the radius.
_REMESHINGS = 4  # Each may cut a cell in four, which together resolves the first spot of contact.


class Setup(NamedTuple):
    """The load parameter is the travel. `start` is at a small one, and `usual_travel` shows the whole curve."""

    locator: Locator[MeridianState]
    start: MeridianState
    usual_travel: float


def set_up(model: Model, press: Press, tolerance: float, least: float = math.inf) -> Setup:
    """Set up the `model` of a case, with a start below the travel `least`."""
    if press.gas:
        model = replace(model, inside=Gas(press.gas / model.units.of("pressure")))
    elif press.inside == "liquid":
        model = replace(model, inside=GivenVolume(growth=0.0))
    grid, ceiling = first_grid(model)
    untouched = preloaded(Locator(Path(), tolerance), grid, Controls(ceiling))

    thickness = float(model.ends.thickness[0])
    bending_length = min(float(model.bending_length(model.at(np.array([thickness])))[0]), _FLAT * model.span)
    shell_radius = _SPHERE * bending_length**2 / thickness
    tool_radius = press.radius / model.length if press.radius else math.inf
    # A tool that is sharper than the shell touches a smaller spot, which needs smaller cells and a harder contact.
    spot = math.sqrt(min(1.0, (tool_radius + thickness / 2) / shell_radius))
    hardness = _FLAT_HARDER if press.inside != "liquid" and tool_radius > shell_radius else 1.0
    stiffness = hardness * contact.penalty(thickness, shell_radius * spot)
    tool = _placed(Tool(stiffness, 0.0, tool_radius if press.radius else None), press, untouched)
    controls = touching.with_contact(Controls(ceiling, load_scale=thickness), bending_length * spot, hardness)

    model = replace(model, energies=replace(model.energies, tool=tool))
    travel = min(FIRST_TRAVEL * thickness, least / 2)
    start = replace(untouched.with_model(model).with_load(travel), controls=controls)
    for _ in range(_REMESHINGS):
        start = start.adapted()
    most = math.inf if press.inside == "liquid" else _MOST_THICKNESSES * thickness
    usual_travel = max(min(_USUAL_SHARE * float(np.ptp(grid.rest.z)), most), _LEAST_THICKNESSES * thickness)
    path = Path[MeridianState](limits=out_of_range(model), has_kinks=True)
    return Setup(Locator(path, tolerance, travel_and_force), start.solved(travel), usual_travel)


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
    """The tool where it first touches a shell that its tension may have shrunk."""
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
    last = float((shape["z"] + half_thickness).max()) if press.tool == "plates" else None
    return tool._replace(first=float(heights.min()), last=last)
