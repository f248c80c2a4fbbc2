"""A scan's file, as points in the case's unit of length."""

from pathlib import Path

import numpy as np

from femshell.io.dents.scan_columns import (
    SCAN,
    THICKNESSES,
    Roles,
    angle_unit,
    check_count,
    find_roles,
    guess_roles,
    read_columns,
)
from femshell.io.dents.scan_formats import read_scan_file
from femshell.io.profile.columns import unit_factors
from femshell.io.profile.headings import METRES
from femshell.io.table.long import LongTable
from femshell.io.table.sheet import Sheet
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.scan.scan import Cloud, Form
from femshell.shell.keys import LARGEST, Table, boolean, brief, listing, magnitude

FEWEST_POINTS = 18  # The least survey has three circles of six points.

type Columns = dict[str, Array]


def read_cloud(table: Table, path: Path, has_units: bool) -> Cloud:
    """`has_units` tells whether the case's lengths have units, and so are in metres."""
    columns, units = _read_columns(table, path)
    legend = listing(columns, "and")
    scale = _scale(table, path, units.get("x") or units.get("height", ""), has_units)
    points = np.column_stack(list(columns.values()))
    form: Form = "offset" if "offset" in columns else "radius" if "radius" in columns else "xyz"
    if form != "offset" and table.optional("outward", boolean):
        raise InputError(f"{table.path('outward')} is for a column of offsets, but {path} has {legend}: leave it out.")
    # Scanners write a row of zeros where they saw nothing. Among offsets, a single one is a point like any other.
    is_seen = points.any(axis=1)
    points = points if form == "offset" and np.sum(~is_seen) == 1 else points[is_seen]
    check_count(len(points), str(path))
    if len(points) < FEWEST_POINTS:
        raise InputError(f"{path} has {len(points)} points, but a scan needs at least {FEWEST_POINTS}.")
    if np.abs(points).max() * scale > LARGEST:
        raise InputError(f"{path} has a number above {LARGEST:g}: correct it.")
    in_thicknesses = units.get("offset") == THICKNESSES
    factors = np.array([scale, scale, 1.0 if in_thicknesses else scale])
    if form != "xyz":
        unit = angle_unit(points[:, 0], units.get("angle", ""), str(path))
        factors[0] = np.pi / 180 if unit == "degrees" else 1.0
        third: str = form
        if form == "offset":
            is_outward = _is_outward(table, path)
            factors[2] *= -1 if is_outward else 1
            third = f"{'outward' if is_outward else 'inward'} offset{' in thicknesses' if in_thicknesses else ''}"
        legend = f"angle in {unit}, height and {third}"
    legend += f", scaled by {scale:g}" if scale != 1 else ""
    return Cloud(points * factors, form, str(path), legend, in_thicknesses)


def _read_columns(table: Table, path: Path) -> tuple[Columns, dict[str, str]]:
    """The three columns by their meanings, with all lengths in one unit, and the units that were stated."""
    named = table.optional("columns", read_columns)
    data = read_scan_file(path, named is not None)
    if not isinstance(data, bytes):
        if named not in (None, ("x", "y", "z")):
            raise InputError(f"{table.path('columns')} was given, but {path} has its own x, y and z: leave it out.")
        return dict(zip("xyz", data.T, strict=True)), {}
    file = LongTable(data, path, SCAN)
    del data
    sheet = file.sheet
    roles = find_roles(sheet, named)
    used = list(roles.values()) if roles else list(sheet.columns[:4])
    rows, skipped = file.values(used)
    numbers = dict(zip(used, rows.T, strict=True))
    if not len(rows):
        raise InputError(f"{path} has no complete point: give three numbers on each line.")
    roles, warnings = (roles, []) if roles else guess_roles(numbers, sheet.source)
    if skipped:
        warnings.append(f"In {sheet.source}, {skipped} of the lines held no complete point.")
    units = _stated_units(sheet, roles, named)
    lengths = {meaning: at for meaning, at in roles.items() if meaning != "angle" and units.get(meaning) != THICKNESSES}
    factors, unit_warnings = unit_factors(lengths, sheet.headings, sheet.source)
    for warning in warnings + unit_warnings:
        table.warn(warning)
    return {meaning: numbers[index] * factors.get(meaning, 1.0) for meaning, index in roles.items()}, units


def _stated_units(sheet: Sheet, roles: Roles, named: tuple[str, ...] | None) -> dict[str, str]:
    """The units that the header or the case gives. The only ratio that is understood is an offset in thicknesses."""
    units = {meaning: sheet.headings[at].unit for meaning, at in roles.items() if at < len(sheet.headings)}
    if named:
        units |= {meaning: named[at] for meaning, at in roles.items() if named[at] not in (meaning, "z")}
    for meaning, unit in units.items():
        if "/" in unit or "%" in unit or (unit == THICKNESSES and meaning != "offset"):
            fault = f"the column {brief(sheet.headings[roles[meaning]].text)} of {sheet.source} is a ratio"
            raise InputError(f"{fault}: give lengths and angles, or the offsets in thicknesses as w/t.")
    return units


def _scale(table: Table, path: Path, unit: str, has_units: bool) -> float:
    """The length of one of the file's units. A case of bare numbers is taken to use the file's unit."""
    if "scale" in table or not has_units:
        return table.optional("scale", magnitude) or 1.0
    if unit.lower() not in METRES:
        points = f"are in {brief(unit)}, which is no known length" if unit else "have none"
        cure = f'give {table.path("scale")}, the length of one of their units, as in "1 mm"'
        raise InputError(f"the case has units, but the points of {path} {points}: {cure}.")
    return METRES[unit.lower()]


def _is_outward(table: Table, path: Path) -> bool:
    if "outward" not in table:
        table.warn(f"The offsets in {path} were taken as inward: say so with outward = false, or give outward = true.")
    return table.take("outward", boolean, False)
