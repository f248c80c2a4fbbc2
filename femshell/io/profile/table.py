"""A profile from a table of numbers."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femshell.io.profile.columns import CURE, MEANINGS, Roles, roles_by_heading, roles_by_values, unit_factors
from femshell.io.profile.headings import PROFILE
from femshell.io.table.header import Heading
from femshell.io.table.sheet import Sheet
from femshell.io.table.values import read_values
from femshell.io.unit_names import PIXELS
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief, listing
from femshell.shell.profile.points import Points

_NOT_A_LENGTH = re.compile(r"[mµu]?s|secs?|seconds?|min|minutes?|h|hrs?|hours?|rad|deg|degrees?|°[cf]?|k|frames?")


class Hints(NamedTuple):
    """What the case says about its profile's file."""

    columns: tuple[str, ...] | None = None  # What each column holds.
    thickness_given: bool = False  # Whether shell.thickness overrules a thickness column.
    axis_shifted: bool = False  # Whether the axis is somewhere other than at x = 0.


def overruled_warning(source: str) -> str:
    return f"shell.thickness was used, and not the thickness in {source}."


def read_table(sheet: Sheet, hints: Hints) -> Points:
    source = sheet.source
    sheet = replace(sheet, headings=[_without_false_thickness(item) for item in sheet.headings])
    used = _used_columns(sheet, hints.columns)
    meanings = hints.columns or [item.meaning for item in sheet.headings]
    # A named thickness column that the case overrules is not even read, so it may have gaps.
    overruled = [index for index in used if hints.thickness_given and meanings and meanings[index] == "thickness"]
    used = [index for index in used if index not in overruled]
    numbers, lines, half_filled, warnings, _ = read_values(sheet, used, PROFILE)
    for line in half_filled:
        if not lines[0] < line < lines[-1]:
            raise InputError(f"{source}, line {line}, lacks a number at an end of the shell: fill it in.")
    roles, role_warnings = _roles(sheet, numbers, hints)
    warnings += role_warnings
    if overruled or (hints.thickness_given and "thickness" in roles):
        roles.pop("thickness", None)
        warnings.append(overruled_warning(source))
    factors, unit_warnings = unit_factors(roles, sheet.headings, source)
    warnings += unit_warnings + _time_warning(sheet, roles, numbers, hints)
    values = {meaning: numbers[index] * factors[meaning] for meaning, index in roles.items()}
    if "diameter" in values:
        values["r"] = values["diameter"] / 2
    rows = np.column_stack([values[meaning] for meaning in ("r", "z", "thickness") if meaning in values])
    r_column = roles["r"] if "r" in roles else roles["diameter"]
    radial = bool(meanings) and meanings[r_column] in ("r", "diameter")
    in_pixels = r_column < len(sheet.headings) and sheet.headings[r_column].unit.lower() in PIXELS
    notes = (_legend(sheet, roles),)
    return Points(rows, lines, source, "line", tuple(warnings), notes, radial, from_image=in_pixels and not radial)


def _without_false_thickness(item: Heading) -> Heading:
    """A heading such as `t (s)`, `t_rad` or `T [°C]` is no thickness, so it loses that meaning."""
    unit = item.unit or re.sub(r"^t[ _/]*", "", item.text.lower())
    return Heading(item.text) if item.meaning == "thickness" and _NOT_A_LENGTH.fullmatch(unit.lower()) else item


def _legend(sheet: Sheet, roles: Roles) -> str:
    """Tell the user which column was read as what."""
    names = {index: brief(item.text) for index, item in enumerate(sheet.headings) if item.text}
    parts = [
        f"{meaning} from column {names.get(roles[meaning], roles[meaning] + 1)}"
        for meaning in MEANINGS
        if meaning in roles
    ]
    return f"with {listing(parts, 'and')}"


def _time_warning(sheet: Sheet, roles: Roles, numbers: dict[int, Array], hints: Hints) -> list[str]:
    """Warn of a thickness headed only `t` that rises or falls throughout, since it may be a time or a parameter."""
    if hints.columns or "thickness" not in roles or not sheet.headings:
        return []
    item = sheet.headings[roles["thickness"]]
    steps = np.diff(numbers[roles["thickness"]])
    if item.text.lower() != "t" or item.unit or not (np.all(steps > 0) or np.all(steps < 0)):
        return []
    return [
        f"The column {brief(item.text)} of {sheet.source} was taken as the wall's thickness, though it runs steadily "
        "like a time or a parameter: if it is one, give shell.thickness."
    ]


def _used_columns(sheet: Sheet, columns: tuple[str, ...] | None) -> list[int]:
    """The columns that must hold a number in every row."""
    if columns is not None:
        if not sheet.columns[-1] < len(columns) <= max(sheet.width, len(sheet.headings)):
            fault = f"shell.columns names {len(columns)} columns, but {sheet.source} has {sheet.width}"
            raise InputError(f'{fault}: name each one, with "skip" for those that are not needed.')
        return [index for index, meaning in enumerate(columns) if meaning != "skip"]
    if not sheet.headings:
        lengths = [index for index in sheet.columns if not sheet.cells(index)[0].endswith("%")]
        return lengths if len(lengths) >= 2 else list(sheet.columns)
    sheet.check_header(CURE)
    # A column with an inexact name is used only if no other has the exact name for the same quantity.
    exact = {item.meaning for item in sheet.headings if item.exact}
    return [
        index
        for index, item in enumerate(sheet.headings)
        if item.meaning not in ("", "skip") and (item.exact or item.meaning not in exact) and sheet.cells(index)
    ]


def _roles(sheet: Sheet, numbers: dict[int, Array], hints: Hints) -> tuple[Roles, list[str]]:
    """The role of each column, and warnings about what was assumed."""
    if hints.columns:
        meanings = [{"x": "r", "y": "z"}.get(name, name) for name in hints.columns]
        return {meanings[index]: index for index in numbers}, []
    if not sheet.headings:
        return roles_by_values(numbers, sheet.source, may_swap=not hints.axis_shifted)
    headings = [item if index in numbers else Heading(item.text) for index, item in enumerate(sheet.headings)]
    all_zero = {index for index, column in numbers.items() if not np.any(column)}
    roles = roles_by_heading(headings, all_zero, sheet.source)
    notes = []
    unknown = [brief(sheet.headings[index].text) for index in sheet.columns if not sheet.headings[index].meaning]
    if unknown:
        notes.append(f"The numbers under {listing(unknown, 'and')} in {sheet.source} were not used.")
    for index in roles.values():
        if re.search(r"(?i)outer|inner|outside|inside", headings[index].text):
            notes.append(f"{brief(headings[index].text)} in {sheet.source} was taken as the middle of the wall.")
    return roles, notes
