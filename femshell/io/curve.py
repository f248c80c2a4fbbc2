"""A measured curve: force against travel, or pressure against volume loss."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femshell.io.curve_headings import CURVE, check_count, quantity_of_unit, read_heading
from femshell.io.table.header import Heading
from femshell.io.table.limits import MOST_BYTES
from femshell.io.table.sheet import open_sheet
from femshell.io.table.values import read_values
from femshell.io.text import expand_home, read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import LARGEST, brief, listing, numbered

type Pair = tuple[str, str]

PAIRS: tuple[Pair, ...] = (("travel", "force"), ("volume_loss", "pressure"))
_NO_UNIT = ("", "-", "1", "none", "fraction", "ratio")


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    """The points of a curve, in the file's order. A volume loss is always a fraction, even if given in per cent."""

    columns: Pair  # What x and y are, as one of PAIRS.
    x: Array
    y: Array
    units: tuple[str | None, str | None]  # The units of x and y, as the header spells them.
    warnings: tuple[str, ...]
    line: str  # Tells the user what was read.


def read_curve(source: str | os.PathLike[str] | Mapping[str, Any], pair: Pair | None = None) -> MeasuredCurve:
    """Read a table's file, or a dictionary of columns. With `pair`, only that one of the PAIRS is accepted."""
    pairs = PAIRS if pair is None else (pair,)
    if isinstance(source, str | os.PathLike):
        return _from_file(expand_home(source), pairs)
    if not hasattr(source, "keys"):
        raise InputError(f"the data are {brief(source)}, but must be a file name or a dictionary of columns.")
    return _from_arrays(dict(source), pairs)


def _from_file(path: Path, pairs: tuple[Pair, ...]) -> MeasuredCurve:
    sheet = open_sheet(read_bytes(path, MOST_BYTES), path, CURVE)
    if not sheet.headings:
        raise InputError(f"{sheet.source} does not say what its columns are: {_cure(pairs)}.")
    sheet.check_header(_cure(pairs))
    # An empty column loses its meaning, so that it cannot be chosen.
    headings = [item if sheet.cells(index) else Heading(item.text) for index, item in enumerate(sheet.headings)]
    pair, used = _choose_columns(headings, pairs, sheet.source)
    numbers, lines, _, warnings = read_values(sheet, used, CURVE)
    x, y = (numbers[index] for index in used)
    x_heading, y_heading = (headings[index] for index in used)
    kept = set(lines.tolist())
    in_percent = {line: cells[used[0]].endswith("%") for line, cells in sheet.rows if line in kept}
    if any(in_percent.values()):
        bare = [line for line, value in zip(in_percent, x, strict=True) if value and not in_percent[line]]
        if bare:
            raise InputError(
                f"{sheet.source} has per cent signs, but not on {numbered(bare, 'line')}: use them on all."
            )
        x_heading = x_heading._replace(unit="")  # Such cells were read as fractions already.
    return _checked_curve(pair, (x_heading, y_heading), x, y, sheet.source, warnings)


def _from_arrays(arrays: dict[Any, Any], pairs: tuple[Pair, ...]) -> MeasuredCurve:
    source = "the data table"
    headings = [read_heading(str(name)[:200]) for name in arrays]
    columns = list(arrays.values())
    pair, used = _choose_columns(headings, pairs, source)
    x_heading, y_heading = (headings[index] for index in used)
    try:
        rows = np.array([columns[index] for index in used], dtype=float).T
    except (TypeError, ValueError, OverflowError):
        rows = np.empty(0)
    if rows.ndim != 2 or np.any(np.abs(rows) > LARGEST):
        names = f"{brief(x_heading.text)} and {brief(y_heading.text)}"
        raise InputError(f"{names} must be lists of finite numbers, of one length.")
    gaps = np.isnan(rows).any(axis=1)
    check_count(int(np.sum(~gaps)), source)
    skipped = (1 + np.flatnonzero(gaps)).tolist()
    warnings = [f"In {source}, {numbered(skipped, 'row')} held no complete point."] if skipped else []
    return _checked_curve(pair, (x_heading, y_heading), rows[~gaps, 0], rows[~gaps, 1], source, warnings)


def _cure(pairs: tuple[Pair, ...]) -> str:
    return f"head two columns {', or '.join(' and '.join(pair) for pair in pairs)}"


def _meaning(item: Heading) -> str:
    """The quantity in a column, or "" if its name and its unit disagree.

    Only between force and pressure does the unit decide, because a "load" may be a pressure, and "P" a force.
    """
    by_unit = quantity_of_unit(item.unit) or item.meaning
    return by_unit if by_unit == item.meaning or {by_unit, item.meaning} == {"force", "pressure"} else ""


def _choose_columns(headings: list[Heading], pairs: tuple[Pair, ...], source: str) -> tuple[Pair, list[int]]:
    """The one pair of quantities that the headings name, and the indices of its two columns."""
    meanings = [_meaning(item) for item in headings]
    named = [pair for pair in pairs if set(pair) <= set(meanings)]
    if not named:
        texts = brief([item.text for item in headings])
        raise InputError(f"the header of {source}, {texts}, does not name a curve: {_cure(pairs)}.")
    if len(named) > 1:
        raise InputError(f"{source} has both travel and force, and volume_loss and pressure: keep only one pair.")
    used = []
    for meaning in named[0]:
        found = [index for index, other in enumerate(meanings) if other == meaning]
        # Of several such columns, prefer those with an exact name, and then those that start with the very word.
        found = [index for index in found if headings[index].exact] or found
        found = [index for index in found if headings[index].text.lower().startswith(meaning)] or found
        if len(found) > 1:
            texts = listing([brief(headings[index].text) for index in found], "and")
            raise InputError(f"{source} has the columns {texts}, which could each be the {meaning}: keep only one.")
        used += found
    return named[0], used


def _checked_curve(
    columns: Pair, headings: tuple[Heading, Heading], x: Array, y: Array, source: str, warnings: list[str]
) -> MeasuredCurve:
    units = [None if item.unit.lower() in _NO_UNIT else item.unit for item in headings]
    if columns[0] == "volume_loss":
        x = _fractions(x, units[0], headings[0], source)
        units[0] = None
    parts = []
    for name, item, values, unit in zip(columns, headings, (x, y), units, strict=True):
        if not np.ptp(values):
            raise InputError(f"{brief(item.text)} in {source} is {values[0]:g} throughout: give a {name} that varies.")
        if unit:
            _check_capitals(item, unit, source)
            if not quantity_of_unit(unit):
                warnings.append(f"The unit {brief(unit)} in {source} is not a usual one: check the header.")
        extent = f"{values.min():.4g} to {values.max():.4g} {unit or ''}".rstrip()
        parts.append(f"{name.replace('_', ' ')} {extent} from the column {brief(item.text)}")
    line = f"Read {source}: {len(x)} points, with {parts[0]} and {parts[1]}."
    return MeasuredCurve(columns, x, y, (units[0], units[1]), tuple(warnings), line)


def _check_capitals(item: Heading, unit: str, source: str) -> None:
    """Refuse a unit that may be milli or mega, because its heading is all in lower case or all in capitals."""
    all_capitals = item.text.isupper() and re.search(r"[A-Z]{3}", item.text)
    if unit in ("mn", "mpa", "MPA") or (unit == "MN" and all_capitals):
        spellings = "mN or MN" if unit.lower() == "mn" else "mPa or MPa"
        raise InputError(f"{brief(item.text)} in {source} may be in {spellings}: write it with its usual capitals.")


def _fractions(losses: Array, unit: str | None, item: Heading, source: str) -> Array:
    if unit and quantity_of_unit(unit) != "volume_loss":
        raise InputError(f"{brief(item.text)} in {source} is in {brief(unit)}: give it as a share of the first volume.")
    fractions = losses / (100 if unit else 1)
    if np.abs(fractions).max() >= 1:
        raise InputError(
            f"{brief(item.text)} in {source} reaches {losses[np.abs(losses).argmax()]:g}, but a volume loss is "
            'below 1, or 100%: if it is in per cent, head it "volume_loss (%)".'
        )
    return fractions
