"""A scan's file, as points in the case's unit of length."""

from pathlib import Path

import numpy as np

from femshell.io.dents.scan_columns import SCAN, angle_unit, check_count, find_roles, guess_roles, read_columns
from femshell.io.meshes.ply import is_ply, read_vertices
from femshell.io.profile.columns import unit_factors
from femshell.io.profile.headings import METRES
from femshell.io.table.long import LongTable
from femshell.io.text import read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.scan.scan import Cloud, Form
from femshell.shell.keys import LARGEST, Table, boolean, brief, listing, magnitude

MOST_BYTES = 250_000_000  # Two million points with their normals and colours take about 200 MB as text.
FEWEST_POINTS = 100  # Fewer cannot show even six waves around a short cylinder.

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
    # Scanners write a row of zeros where they saw nothing.
    points = points[points.any(axis=1)]
    check_count(len(points), str(path))
    if len(points) < FEWEST_POINTS:
        raise InputError(f"{path} has {len(points)} points, but a scan needs at least {FEWEST_POINTS}.")
    if np.abs(points).max() * scale > LARGEST:
        raise InputError(f"{path} has a number above {LARGEST:g}: correct it.")
    factors = np.full(3, scale)
    if form != "xyz":
        unit = angle_unit(points[:, 0], units.get("angle", ""), str(path))
        factors[0] = np.pi / 180 if unit == "degrees" else 1.0
        third: str = form
        if form == "offset":
            is_outward = _is_outward(table, path)
            factors[2] *= -1 if is_outward else 1
            third = f"{'outward' if is_outward else 'inward'} offset"
        legend = f"angle in {unit}, height and {third}"
    return Cloud(points * factors, form, str(path), legend + (f", scaled by {scale:g}" if scale != 1 else ""))


def _read_columns(table: Table, path: Path) -> tuple[Columns, dict[str, str]]:
    """The three columns by their meanings, with all lengths in one unit, and the units that were stated."""
    named = table.optional("columns", read_columns)
    data = read_bytes(path, MOST_BYTES)
    if is_ply(data):
        if named not in (None, ("x", "y", "z")):
            raise InputError(f"{table.path('columns')} was given, but {path} has its own x, y and z: leave it out.")
        vertices = read_vertices(data, path, check_count)
        return dict(zip("xyz", vertices[np.isfinite(vertices).all(axis=1)].T, strict=True)), {}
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
    lengths = {meaning: index for meaning, index in roles.items() if meaning != "angle"}
    factors, unit_warnings = unit_factors(lengths, sheet.headings, sheet.source)
    for warning in warnings + unit_warnings:
        table.warn(warning)
    units = {meaning: sheet.headings[index].unit for meaning, index in roles.items() if index < len(sheet.headings)}
    if named and "angle" in roles and named[roles["angle"]] != "angle":
        units["angle"] = named[roles["angle"]]
    return {meaning: numbers[index] * factors.get(meaning, 1.0) for meaning, index in roles.items()}, units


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
