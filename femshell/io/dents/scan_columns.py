"""Which columns of a scan's table hold what, and whether its angles are degrees or radians."""

import math
import re
from typing import Any

import numpy as np

from femshell.io.profile.columns import is_row_numbers
from femshell.io.profile.headings import METRES
from femshell.io.table.header import BRACKETS, Heading, Vocabulary
from femshell.io.table.sheet import Sheet
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief, is_list, listing, word

MOST_POINTS = 2_000_000
CURE = 'name them, as in columns = ["x", "y", "z"] or ["angle", "height", "offset"]'
ANGLE_UNITS = {
    **dict.fromkeys(("deg", "degree", "degrees", "°"), "degrees"),
    **dict.fromkeys(("rad", "radian", "radians"), "radians"),
}
_WORDS = {
    "x": "x",
    "y": "y",
    "z": "z",
    "angle": "angle theta phi azimuth θ φ",
    "height": "height h axial elevation",
    "offset": "offset imp imperfection deviation w dr",
    "radius": "radius r",
    "skip": "i n no nr id idx index point pt node row number unnamed",
}
_MEANINGS = {name: meaning for meaning, names in _WORDS.items() for name in names.split()}
THICKNESSES = "thicknesses"
_THICKNESS = re.compile(r"(wall[ _]?)?(t|h|thickness(es)?)[ _]?(0|nom|nominal|wall)?")
_DIVISOR = re.compile(r"(?:/|[ _](?:over|per|by)[ _])\s*(.+)")
_BY_UNIT = {**dict.fromkeys(("degrees", "radians"), "angle"), THICKNESSES: "offset"}
_FORMS = (("x", "y", "z"), ("angle", "height", "offset"), ("angle", "height", "radius"))
_CIRCLES = {"radians": 2 * math.pi, "degrees": 360.0}
_LEAST_TURN = 0.25  # In turns. A scan that covers less would be refused anyway.
_MOST_TURN = 1.05  # In turns. A scan may overlap itself a little, but 400 gon must not pass for degrees.
_FLAT = 0.05  # Offsets span less than this share of the heights.

type Roles = dict[str, int]
"""The column of each quantity of one of the three forms, in that form's order."""


def read_columns(value: Any, name: str) -> tuple[str, ...]:
    """Read `columns`. An angle or an offset may be named by its unit."""
    if not is_list(value):
        raise InputError(f"{name} is {brief(value)}, but must list what each column holds: {CURE}.")
    names = tuple(word(item, name, (*_WORDS, *_BY_UNIT)) for item in value)
    if _roles(list(names)) is None or len(names) - names.count("skip") != 3:
        raise InputError(f'{name} is {brief(value)}, but must have three quantities, and "skip" for others: {CURE}.')
    return names


def find_roles(sheet: Sheet, columns: tuple[str, ...] | None) -> Roles | None:
    """The roles that the case or the header gives, or None if neither names the columns."""
    if columns:
        roles = _roles(list(columns))
        if roles is None or not set(roles.values()) <= set(sheet.columns):
            numbers = listing([str(index + 1) for index in sheet.columns], "and")
            fault = f"the imperfection's columns are {brief(list(columns))}, but {sheet.source} has numbers in columns"
            raise InputError(f'{fault} {numbers}: name each one, with "skip" for those that are not needed.')
        return roles
    if not sheet.headings:
        return None
    sheet.check_header(CURE)
    meanings = [item.meaning for item in sheet.headings]
    exact = [meaning if item.exact else "" for meaning, item in zip(meanings, sheet.headings, strict=True)]
    if roles := _roles(exact) or _roles(meanings):
        return roles
    texts = brief([item.text for item in sheet.headings])
    raise InputError(f"the header of {sheet.source}, {texts}, does not tell what its columns hold: {CURE}.")


def guess_roles(numbers: dict[int, Array], source: str) -> tuple[Roles, list[str]]:
    """Unnamed columns are x, y and z, unless they look like a full turn of angles, heights and small offsets."""
    columns = list(numbers)
    if len(columns) > 3 and is_row_numbers(numbers[columns[0]]):
        columns = columns[1:]
    if len(columns) < 3:
        raise InputError(f"{source} has {len(columns)} columns of numbers, but a scan needs three, such as x, y and z.")
    first, second, third = (np.ptp(np.quantile(numbers[index], [0.01, 0.99])) for index in columns[:3])
    is_turn = any(math.isclose(first, circle, rel_tol=0.1) for circle in _CIRCLES.values())
    is_polar = is_turn and third < _FLAT * second and not math.isclose(first, second, rel_tol=0.02)
    roles = dict(zip(_FORMS[int(is_polar)], columns, strict=False))
    if len(numbers) == 3 and not is_polar:
        return roles, []
    order = listing([f"{meaning} in column {index + 1}" for meaning, index in roles.items()], "and")
    return roles, [f"{source} does not name its columns, and was read with {order}: if not, {CURE}."]


def angle_unit(angles: Array, stated: str, source: str) -> str:
    """Whether the angles are "degrees" or "radians", as was stated or as their range shows."""
    turns = {unit: float(np.ptp(angles)) / circle for unit, circle in _CIRCLES.items()}
    unit = ANGLE_UNITS.get(stated.lower())
    likely = [name for name, share in turns.items() if _LEAST_TURN <= share <= _MOST_TURN]
    if unit == "radians" and likely == ["degrees"]:
        raise InputError(
            f"the angles of {source} span {np.ptp(angles):.4g}, which is too much for radians: say degrees."
        )
    if unit or (likely and not stated):
        return unit or likely[0]
    fault = f"the angles of {source} span {np.ptp(angles):.4g} {stated}".rstrip()
    raise InputError(f'{fault}, which is no turn in a known unit: write "degrees" or "radians" for them in columns.')


def _roles(meanings: list[str]) -> Roles | None:
    """The first form that has each of its quantities exactly once. Beside an angle, z is the height."""
    polar = [{"z": "height", **_BY_UNIT}.get(name, name) for name in meanings]
    for form, names in zip(_FORMS, (meanings, polar, polar), strict=True):
        if all(names.count(name) == 1 for name in form):
            return {name: names.index(name) for name in form}
    return None


def _read_heading(text: str) -> Heading:
    """Read `x`, `X (mm)`, `theta_rad`, `w/t` or `radial deviation in um`. Any other divisor becomes a unit "/…"."""
    bracketed = BRACKETS.search(text.lower())
    unit = bracketed[1] if bracketed and bracketed[1] not in ("-", "1") else ""
    name = BRACKETS.sub(" ", text.lower()).strip(" /")
    if divided := _DIVISOR.search(name):
        name, divisor = name[: divided.start()], divided[1].strip()
        unit = divisor if _is_unit(divisor) and not unit else f"/{divisor} {unit}".strip()
    if _THICKNESS.fullmatch(unit.rpartition("/")[2]) or name.endswith(THICKNESSES):
        name, unit = name.removesuffix(THICKNESSES), THICKNESSES
    words = re.findall(r"[^\W\d_]+|°", name)
    if not unit and len(words) > 1 and _is_unit(words[-1]):
        unit = words.pop()
    words = [each for each in words if each not in ("in", "coord", "coordinate", "pos", "position", "points")]
    meanings = sorted((_MEANINGS[name] for name in words if name in _MEANINGS), key=lambda name: name != "offset")
    known = [meaning for meaning in meanings if meaning != "skip"] or meanings
    return Heading(text, known[0] if known else "", unit, exact=len(words) == 1)


def _is_unit(text: str) -> bool:
    return text.lower() in (*METRES, *ANGLE_UNITS, THICKNESSES)


def check_count(count: int, source: str) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{source} has more than the limit of {MOST_POINTS} points: thin them out.")


SCAN = Vocabulary(
    read_heading=_read_heading,
    is_unit=_is_unit,
    inner_spaces=r"\s+(?:in\s+)?(?=(?:mm|cm|m|µm|um|inch|deg|rad|thicknesses)\b)",
    check_count=check_count,
    row_contents="x, y and z",
    sheet_cure="save the scan's sheet as a file of its own",
)
