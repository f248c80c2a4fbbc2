"""A case's quantities are converted to SI before its tables are read. Malformed values are left to the readers."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from femshell.io.quantity import (
    ANGLE,
    LENGTH,
    PLAIN,
    PRESSURE,
    TENSION,
    Conversion,
    Kind,
    factor,
    has_unit,
    kind_of,
)
from femshell.io.text import expand_home, read_bytes
from femshell.runtime.errors import InputError
from femshell.shell.display import Display
from femshell.shell.keys import Table, boolean, brief, is_list, normalised
from femshell.shell.loads.entries import KINDS, unit_of

type Schema = Kind | list[Schema] | dict[str, Schema] | Callable[[Any], dict[str, Schema]] | None
"""What a key holds. A kind stands for values, a list for rows, and a dictionary for tables.
A function gives the schema of a table whose keys depend on its kind."""

_LENGTHS = (
    "radius", "height", "length", "skirt", "crown_radius", "knuckle_radius", "start_radius", "tube_radius",
    "start", "scale", "smoothing",
)  # fmt: skip
_SEGMENTS: Schema = {"to": LENGTH, "radius": LENGTH, "thickness": LENGTH}
_PLACE: Schema = {"r": LENGTH, "z": LENGTH}
_WALL: Schema = [_PLACE, LENGTH]
_ROWS: Schema = [_PLACE, PRESSURE, PRESSURE]
_IMPERFECTION: dict[str, Schema] = {
    **dict.fromkeys(("depth", "half_wavelength", "correlation", "scale", "shortest_wave"), LENGTH),
    "angle": ANGLE,
    "position": _PLACE,
}


def _imperfection(table: Any) -> dict[str, Schema]:
    """A dimple's width is a length, and a gaussian's is an angle."""
    is_dimple = normalised(Table(table, "").get("kind")) == "dimple"
    return {**_IMPERFECTION, "width": LENGTH if is_dimple else ANGLE}


def _load(table: Any) -> dict[str, Schema]:
    """The keys of a user's function mean what its author says, whatever their names."""
    if callable(Table(table, "").get("kind")):
        return {}
    places = {"position": _PLACE, "between": _PLACE, "rows": _ROWS, "table": _ROWS}
    return places | {"pressure": PRESSURE, "gas": PRESSURE, "level": LENGTH, "width": LENGTH, "angle": ANGLE}


_CASE: Schema = {
    "shell": {**dict.fromkeys(_LENGTHS, LENGTH), "angle": ANGLE, "thickness": _WALL, "segments": _SEGMENTS},
    "material": {
        **dict.fromkeys(("young", "shear", "yield"), PRESSURE),
        **dict.fromkeys(("poisson", "share", "exponent"), PLAIN),
        "tension": TENSION,
        "curve": [PLAIN, PRESSURE],
        "layers": {"thickness": LENGTH, "angle": ANGLE},
    },
    "load": _load,
    "press": {"radius": LENGTH, "gas": PRESSURE, "pressure": PRESSURE},
    "probe": {"position": _PLACE, "angle": ANGLE, "width": LENGTH},
    "imperfection": _imperfection,
    "ring": {"web": LENGTH, "flange": LENGTH, "positions": _PLACE},
    "stringer": {"web": LENGTH, "flange": LENGTH},
    "branch": {"start": LENGTH, "segments": _SEGMENTS, "thickness": _WALL},
}


def in_si(values: Mapping[str, Any], folder: Path) -> tuple[Mapping[str, Any], dict[str, str], Display]:
    """A copy of the tables with bare numbers, the results' SI units or {} if it has none, and those to print."""
    convert = Conversion()
    tables = _converted(values, _CASE, "", convert)
    load, material, shell, probe = map(Table(tables, "").get, ("load", "material", "shell", "probe"))
    reported = _convert_sizes(load, convert)
    if isinstance(probe, dict) and (key := _typed_key(probe, "loads")) in probe:
        probe[key] = convert(probe[key], kind_of(reported), "probe.loads")
    if isinstance(material, dict) and callable(Table(material, "").get("law")):
        # Only the author of a law knows what its parameters measure, so any unit is accepted.
        material |= {key: convert(value, None, f"material.{key}") for key, value in material.items()}
    if isinstance(shell, dict):
        _convert_profile(shell, folder, convert)
    units = convert.finish()
    if units:
        units["load"] = reported
    return tables, units, convert.display()


def _converted(value: Any, schema: Schema, name: str, convert: Conversion) -> Any:
    """A converted copy of a value, so that the caller's dictionary stays as it is."""
    if isinstance(schema, dict) or callable(schema):
        if isinstance(value, Mapping):
            keys = schema if isinstance(schema, dict) else schema(value)
            prefix = f"{name}." if name else ""
            return {key: _converted(value[key], keys.get(normalised(key)), f"{prefix}{key}", convert) for key in value}
        if is_list(value) and any(isinstance(item, Mapping) for item in value):
            return [_converted(item, schema, f"{name}[{index}]", convert) for index, item in enumerate(value, 1)]
        if schema is _PLACE and (
            lengths := [item for item in (value if is_list(value) else [value]) if has_unit(item)]
        ):
            cure = f'for a place, write {{ z = "{lengths[0]}" }}'
            raise InputError(f"{name} has {brief(lengths[0])}, but a fraction must be a plain number: {cure}.")
        return value
    if isinstance(schema, list):
        if is_list(value) and any(map(is_list, value)):
            return [_converted_row(row, schema, name, convert) for row in value]
        return _converted(
            value, schema[-1], name, convert
        )  # Values that are not in rows are of the last column's kind.
    return value if schema is None else convert(value, schema, name)


def _converted_row(row: Any, kinds: list[Schema], name: str, convert: Conversion) -> Any:
    if not is_list(row) or len(row) != len(kinds):
        return row
    return [_converted(cell, kind, name, convert) for cell, kind in zip(row, kinds, strict=True)]


def _typed_key(table: dict[str, Any], key: str) -> str:
    """The key as the user spelt it, or the key itself if the table lacks it."""
    return next((typed for typed in table if normalised(typed) == key), key)


def _convert_sizes(loads: Any, convert: Conversion) -> str:
    """Convert each load's `size` in place, and return the unit of the reported load.

    The reported load multiplies the growing sizes. If they are plain factors it has the unit, and otherwise they do.
    """
    entries = {f"load[{index}]": load for index, load in enumerate(loads, 1)} if is_list(loads) else {"load": loads}
    reported_units: dict[str, str] = {}
    for name, load in entries.items():
        if not isinstance(load, dict):
            continue
        table = Table(load, name)
        if callable(table.get("kind")):
            load |= {key: convert(value, None, f"{name}.{key}") for key, value in load.items() if key != "size"}
        elif normalised(table.get("kind")) not in KINDS:
            continue
        kind = kind_of(unit_of(table))
        key = _typed_key(load, "size")
        fixed = table.optional("fixed", boolean)
        size_has_unit = has_unit(load.get(key))
        if fixed or size_has_unit:
            size = convert(load.get(key, 1.0), kind, f"{name}.size")
            if key in load:
                load[key] = size
        if not fixed:
            reported_units[name] = "" if size_has_unit else kind.unit
    if len(set(reported_units.values())) > 1 and convert.first_with_unit:
        bare = next(name for name, unit in reported_units.items() if unit)
        raise InputError(f"{bare} grows with a load of another unit, so its size needs a unit too: give it one.")
    return next(iter(reported_units.values()), "")


def _convert_profile(shell: dict[str, Any], folder: Path, convert: Conversion) -> None:
    """Convert a profile's points to metres in place, or give it the `scale` that its file's header implies."""
    table = Table(shell, "shell")
    rows = table.get("points")
    if isinstance(rows, list | tuple) and any(is_list(row) and any(map(has_unit, row)) for row in rows):
        if "scale" in table or "axis" in table:
            raise InputError("shell.points have units, so they take no scale or axis: give them as plain numbers.")
        shell[_typed_key(shell, "points")] = [convert(row, LENGTH, "shell.points") for row in rows]
    elif convert.first_with_unit and normalised(table.get("shape")) == "profile" and "scale" not in table:
        unit = _header_unit(table, folder)
        try:
            shell["scale"] = factor("in" if unit == '"' else unit, LENGTH, "")
        except InputError:
            points = f"are in {brief(unit)}, which is no known length" if unit else "have none"
            cure = 'give shell.scale, the length of one of their units, as in "1 mm"'
            raise InputError(
                f"{convert.first_with_unit} has a unit, but the profile's points {points}: {cure}."
            ) from None


def _header_unit(shell: Table, folder: Path) -> str:
    """The unit that a profile's file gives for r, or "". The file's other columns are converted to that unit."""
    # These import SciPy, which only a profile needs.
    from femshell.io.meshes.gmsh import is_gmsh
    from femshell.io.profile.headings import PROFILE
    from femshell.io.table.limits import MOST_BYTES
    from femshell.io.table.sheet import open_sheet

    name, sheet = shell.get("file"), shell.get("sheet")
    if "columns" in shell or not isinstance(name, str | os.PathLike) or not str(name).isprintable():
        return ""
    path = folder / expand_home(str(name).strip().replace("\\", "/"))
    data = read_bytes(path, MOST_BYTES)
    if is_gmsh(data):
        return ""
    headings = open_sheet(data, path, PROFILE, None if sheet is None else str(sheet)).headings
    units = {item.unit for item in headings if item.meaning in ("r", "diameter", "x")}
    return units.pop() if len(units) == 1 else ""
