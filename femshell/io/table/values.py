"""The numbers in some columns of a table, without the rows that lack one."""

import re
from dataclasses import replace
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from femshell.io.table import cells as syntax
from femshell.io.table.header import Vocabulary
from femshell.io.table.sheet import NUMBER_LIKE, Row, Sheet
from femshell.io.table.workbook import unsaved_message
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError
from femshell.shell.keys import LARGEST, brief, numbered

_SUMMARY = re.compile(
    r"(?i)(mean( value)?|average|avg|median|(st(an)?d(ard)?)?[ ._]*(dev(iation)?|err(or)?)|std|sd|s\.d|sem|variance"
    r"|c\.?v|coeff.*|min(imum)?|max(imum)?|range|total|sum|count|mittelwert|standardabweichung"
    r"|moyenne|[ée]cart.type|x̄)[ .:]*(\(.*\))?"
)


class Values(NamedTuple):
    numbers: dict[int, Array]  # Each column, by its index.
    lines: Indices  # The line that each row came from.
    half_filled: list[int]  # The lines that were left out because they had only some of their numbers.
    warnings: list[str]
    summaries: list[int]  # The lines that were left out as the mean or the scatter of the others.


def read_values(sheet: Sheet, used: list[int], vocabulary: Vocabulary) -> Values:
    summaries = _summaries(sheet.rows, max(used))
    if summaries:
        sheet = replace(sheet, rows=[row for row in sheet.rows if row[0] not in summaries])
    kept, skipped, half_filled = _sort_rows(sheet, used)
    _check_saved(sheet, used, {*half_filled, *(line for line, _ in kept)})
    vocabulary.check_count(len(kept), sheet.source)
    # A few gaps are dropped readings. More suggest that the table is laid out in another way.
    if len(skipped) > max(5, len(kept) / 4):
        raise InputError(f"{sheet.source} lacks a number on {numbered(skipped, 'line')}: fill in or remove them.")
    warnings = [f"In {sheet.source}, {numbered(skipped, 'line')} held no complete point."] if skipped else []
    numbers = dict(zip(used, _to_array(kept, len(used), sheet.source).T, strict=True))
    return Values(numbers, np.array([line for line, _ in kept]), half_filled, warnings, sorted(summaries))


def _summaries(rows: list[Row], last_column: int) -> set[int]:
    """The lines at either end of a table that are labelled as statistics, to the left of their numbers."""

    def is_summary(row: Row) -> bool:
        return any(_SUMMARY.fullmatch(cell) for cell in row[1][: last_column + 1])

    def is_no_point(row: Row) -> bool:
        return is_summary(row) or len(syntax.number_columns(row[1])) < 2

    ends = chain(takewhile(is_no_point, rows), takewhile(is_no_point, reversed(rows)))
    return {row[0] for row in ends if is_summary(row)}


def _sort_rows(sheet: Sheet, used: list[int]) -> tuple[list[Row], list[int], list[int]]:
    """The complete rows, cut down to the used columns; all the other lines; and the half-filled ones among those."""
    kept: list[Row] = []
    skipped: list[int] = []
    half_filled: list[int] = []
    # Text may close a table, as "END" or a total does. It is an error only if a row of data follows it.
    first_text = None
    header = [item.text for item in sheet.headings]
    for line, cells in sheet.rows:
        wanted = [cells[index] if index < len(cells) else "" for index in used]
        numbers = syntax.number_columns(wanted)
        if len(numbers) == len(used):
            _check_data_row(sheet, (line, cells), first_text)
            kept.append((line, wanted))
        elif cells != header:
            texts = [cell for at, cell in enumerate(wanted) if at not in numbers and not syntax.MISSING.fullmatch(cell)]
            if texts:
                first_text = first_text or (line, texts[0])
                if NUMBER_LIKE.match(cells[0]):  # This row is itself one of data.
                    _check_data_row(sheet, (line, cells), first_text)
            elif numbers:
                half_filled.append(line)
            skipped.append(line)
    return kept, skipped, half_filled


def _check_saved(sheet: Sheet, used: list[int], lines: set[int]) -> None:
    """Refuse a workbook's formulas with no saved value, if they stand among the numbers that are needed."""
    for line, column in sheet.unsaved:
        if line in lines and column in used:
            raise InputError(unsaved_message(sheet.source, line, column))


def _to_array(rows: list[Row], width: int, source: str) -> Array:
    mark = syntax.decimal_mark(((line, cell) for line, cells in rows for cell in cells), source)
    values = np.array([[syntax.to_float(cell, mark) for cell in cells] for _, cells in rows]).reshape(-1, width)
    huge = np.any(np.abs(values) > LARGEST, axis=1)
    if huge.any():
        raise InputError(f"{source}, line {rows[huge.argmax()][0]}, has a number above {LARGEST:g}: correct it.")
    return values


def _check_data_row(sheet: Sheet, row: Row, first_text: tuple[int, str] | None) -> None:
    """Refuse a row of data that comes after text, or that has a number beyond the table's last column."""
    if first_text:
        line, text = first_text
        cure = "correct it, or start the line with #"
        raise InputError(f"{sheet.source}, line {line}, has {brief(text)} where a number belongs: {cure}.")
    line, cells = row
    width = max(sheet.width, len(sheet.headings))
    if len(cells) > width and syntax.number_columns([cells[width]]):
        fault = f"{sheet.source}, line {line}, has {len(cells)} columns where the others have {width}"
        raise InputError(f"{fault}: look for a stray separator or decimal comma.")
