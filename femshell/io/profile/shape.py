"""The [shell] table of `shape = "profile"`: where its points come from, and how they are fitted."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from femshell.io.meshes.gmsh import is_gmsh
from femshell.io.profile.columns import MEANINGS
from femshell.io.profile.headings import PROFILE
from femshell.io.profile.lines import read_lines
from femshell.io.profile.reading import describe_profile
from femshell.io.profile.table import Hints, overruled_warning, read_table
from femshell.io.table.limits import MOST_BYTES
from femshell.io.table.sheet import open_sheet
from femshell.io.table.workbook import is_workbook
from femshell.io.text import expand_home, file_name, read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.case import Fit
from femshell.shell.keys import Table, brief, is_list, magnitude, nonnegative, signed, word
from femshell.shell.meridian import Meridian
from femshell.shell.profile.fit import fit_meridian
from femshell.shell.profile.points import Points
from femshell.shell.profile.section import one_side
from femshell.shell.wall import read_thickness

_KEYS = ("shape", "thickness", "smoothing", "axis", "scale")


def read_profile(table: Table, folder: Path) -> tuple[Meridian, Fit, tuple[str, ...]]:
    """The meridian, its fit and any warnings. The name of a file is relative to `folder`."""
    table.allow((*_KEYS, "file", "points", "columns", "sheet"), 'the shape "profile"')
    axis = table.optional("axis", signed)
    given = _given_points(table, folder, axis)
    wall = None
    if "thickness" in table or given.rows.shape[1] == 2:
        wall = table.take("thickness", read_thickness, hint=f"it, since {given.source} has no thickness column,")
    if "scale" in table:  # An x and a y that need a scale are taken to come from an image.
        points = one_side(replace(given, from_image=not given.radial), axis)
        scale = table.take("scale", magnitude)
        points = points.scaled(scale).with_note(f"scaled by {scale:g}")
    else:
        points = one_side(given, axis)
    meridian, fit, warnings = fit_meridian(points, wall, _read_smoothing(table))
    if "points" not in table:
        fit = replace(fit, line=describe_profile(points, len(given.rows), meridian))
    return meridian, fit, warnings


def _given_points(table: Table, folder: Path, axis: float | None) -> Points:
    """The points as they were given. Their thickness column is dropped if the case has its own thickness."""
    thickness_given = "thickness" in table
    if "points" in table:
        table.allow((*_KEYS, "points"), "a profile given as points")
        rows = table.take("points", _rows)
        points = Points(rows, 1 + np.arange(len(rows)), "shell.points", "row")
        if thickness_given and rows.shape[1] == 3:
            return replace(points, rows=rows[:, :2]).with_warning(overruled_warning(points.source))
        return points
    name = table.take("file", file_name, hint='it, as file = "profile.csv",')
    hints = Hints(table.optional("columns", _columns), thickness_given, axis_shifted=bool(axis))
    return read_points(folder / expand_home(name), hints, table.optional("sheet", _sheet_name))


def read_points(path: Path, hints: Hints | None = None, sheet: str | None = None) -> Points:
    """The rows of a table or the nodes of a Gmsh line mesh, in the file's order and not yet checked."""
    data = read_bytes(path, MOST_BYTES)
    hints = hints or Hints()
    if sheet is not None and not is_workbook(data):
        raise InputError(f"shell.sheet was given, but {path} is not a workbook: leave it out.")
    if path.suffix.lower() == ".msh" or is_gmsh(data):
        return read_lines(data, path, hints.columns)
    return read_table(open_sheet(data, path, PROFILE, sheet), hints)


def _read_smoothing(table: Table) -> float | None:
    """The smoothing as a length, or None for "auto", which is the default."""
    given = table.get("smoothing")
    if given is None or (isinstance(given, str) and given.strip().lower() == "auto"):
        table.read["smoothing"] = "auto"
        return None
    return table.take("smoothing", nonnegative)


def _sheet_name(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} is {brief(value)}, but must be a sheet's name, in quotes.")
    return value


def _columns(value: Any, name: str) -> tuple[str, ...]:
    entries = value if is_list(value) else ()
    columns = tuple(word(entry, f"an entry of {name}", (*MEANINGS, "x", "y")) for entry in entries)
    used = sorted({"diameter": "r", "x": "r", "y": "z"}.get(item, item) for item in columns if item != "skip")
    if used not in (["r", "z"], ["r", "thickness", "z"]):
        raise InputError(f'{name} is {brief(value)}, but must name r and z once each, as ["z", "r"] does.')
    return columns


def _rows(value: Any, name: str) -> Array:
    try:
        rows = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise InputError(f"{name} must be rows of [r, z] or [r, z, thickness], such as numpy.column_stack([r, z]).")
    return rows
