"""Converting options to SI. They must have units if, and only if, their shell has."""

from typing import Any

from femshell.io.quantity import CURVATURE, LENGTH, PRESSURE, TENSION, Conversion, Kind, has_unit, kind_of
from femshell.runtime.errors import InputError
from femshell.shell.case import Case
from femshell.shell.keys import brief, magnitude

_SPHERE = {
    **dict.fromkeys(("radius", "thickness", "mesh_unit"), LENGTH),
    **dict.fromkeys(("young", "gas"), PRESSURE),
    "tension": TENSION,
    "curvature": CURVATURE,
}


def sphere_in_si(
    options: dict[str, Any], sizes: tuple[str, ...] = ("radius", "thickness")
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of a sphere as bare numbers, and what they add to the result's inputs.

    `sizes` are the options that must say how large the shell is, if any has a unit.
    """
    convert = Conversion()
    bare = options | {name: convert(options[name], kind, name) for name, kind in _SPHERE.items() if name in options}
    if parameters := options.get("parameters"):
        bare["parameters"] = {name: convert(value, None, name) for name, value in parameters.items()}
    units = convert.finish()
    if not units:
        return bare, {}
    needed = sizes if callable(options.get("law")) else (*sizes, "young")
    for name in needed:
        if options.get(name) is None:
            cure = "say what 1 in the mesh is, as --mesh-unit mm" if name == "mesh_unit" else "give it, with its unit"
            raise InputError(f"{convert.first_with_unit} has a unit, but {name} is missing: {cure}.")
    return bare, {"units": units, **convert.display().inputs()}


def mesh_wall_in_si(
    wall: dict[str, Any], unit: object, is_hollow: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    """As `sphere_in_si`, for a mesh in this `unit`, such as "mm" or "25.4 mm". The inputs get it in metres."""
    length = unit if unit is None or has_unit(unit) else f"1 {unit}"
    if unit is not None and not (isinstance(unit, str) and has_unit(length)):
        raise InputError(f'mesh_unit is {brief(unit)}, but must be a unit or a length, such as mm or "25.4 mm".')
    if unit is not None and wall["bending"] is not None:
        raise InputError("mesh_unit was given with bending, which scales the mesh to the unit sphere: leave one out.")
    bare, inputs = sphere_in_si(
        wall | {"mesh_unit": length}, ("mesh_unit",) if is_hollow else ("mesh_unit", "thickness")
    )
    metres = bare.pop("mesh_unit")
    return bare, inputs if unit is None else inputs | {"mesh_unit": magnitude(metres, "mesh_unit")}


def option_in_si(case: Case, value: Any, kind: Kind | None, name: str) -> Any:
    """Convert an option to SI. It must have a unit if, and only if, its case has units."""
    has_units = "units" in case.description
    convert = Conversion(first_with_unit="the case") if has_units else Conversion(first_bare="the case")
    converted = convert(value, kind, name)
    convert.finish()
    return converted


def load_in_si(case: Case, value: Any, name: str) -> Any:
    """Convert an option that has the unit of the case's reported load."""
    if "units" not in case.description:
        return option_in_si(case, value, None, name)
    return option_in_si(case, value, kind_of(case.load_unit), name)
