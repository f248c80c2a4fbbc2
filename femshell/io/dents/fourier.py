"""A table of Fourier coefficients. A number's place in it is its meaning, so none may be skipped."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from femshell.io.table.cells import number_columns
from femshell.io.table.header import Heading, Vocabulary
from femshell.io.table.limits import MOST_BYTES
from femshell.io.table.sheet import Sheet, open_sheet
from femshell.io.table.values import read_values
from femshell.io.text import read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import numbered

MOST_ROWS = 500  # Measured tables have 15 to 60.
_FEWEST_LABELS = 3  # The numbers 0 and 1 may well be coefficients, but 0, 1 and 2 are labels.


def read_coefficients(path: Path, warn: Callable[[str], None]) -> Array:
    """A row for each k and a column for each l, without any row or column that only numbers them."""
    sheet = _without_labels(open_sheet(read_bytes(path, MOST_BYTES), path, _FOURIER), warn)
    values = read_values(sheet, list(range(sheet.columns[0], sheet.width)), _FOURIER)
    skipped = {line for line, _ in sheet.rows if line < values.lines[-1]} - set(values.lines)
    if lacking := sorted({*skipped, *values.half_filled}):
        raise InputError(f"{path} lacks a number on {numbered(lacking, 'line')}: write 0 where there is no term.")
    table = np.column_stack(list(values.numbers.values()))
    if _are_labels([f"{value:g}" for value in table[:, 0]], sheet.source):
        warn(f"The first column of {path} runs 0, 1, 2 and so on, so it was taken as k, and not as coefficients.")
        return table[:, 1:]
    if sheet.columns[0]:
        warn(f"The numbers of {path} start in column {sheet.columns[0] + 1}, which was taken as l = 0.")
    return table


def _without_labels(sheet: Sheet, warn: Callable[[str], None]) -> Sheet:
    """The sheet without a first row that numbers the columns. A faulty first row must not pass for a title."""
    above, first = ([cells[at] for at in number_columns(cells)] for cells in (sheet.above, sheet.rows[0][1]))
    if len(above) > len(sheet.columns) / 2 and not _are_labels(above, sheet.source):
        fault = f"the row above line {sheet.rows[0][0]} of {sheet.source} has {len(above)} numbers"
        raise InputError(f"{fault}, where the others have {len(sheet.columns)}: complete it, or start it with #.")
    if not _are_labels(first, sheet.source):
        return sheet
    warn(f"The first row of {sheet.source} runs 0, 1, 2 and so on, so it was taken as l, and not as coefficients.")
    return replace(sheet, rows=sheet.rows[1:])


def _are_labels(cells: list[str], source: str) -> bool:
    """Whether some numbers count from 0. Those that count from 1 leave it open where the terms of 0 are."""
    if len(cells) < _FEWEST_LABELS:
        return False
    counts = [cell.replace(",", ".").partition(".") for cell in cells]
    counted = [whole for whole, _, decimals in counts if not decimals.strip("0")]
    if counted == [str(number + 1) for number in range(len(cells))]:
        raise InputError(
            f"{source} numbers its rows or columns from 1, but k and l count from 0: remove the numbering."
        )
    return counted == [str(number) for number in range(len(cells))]


def _check_count(count: int, source: str) -> None:
    if not 1 <= count <= MOST_ROWS:
        raise InputError(f"{source} has {count} full rows of coefficients, but must have 1 to {MOST_ROWS}.")


_FOURIER = Vocabulary(
    read_heading=Heading,
    is_unit=lambda _: False,
    inner_spaces=r"\s+(?==)|(?<==)\s+",
    check_count=_check_count,
    row_contents="the coefficients of one k, for l = 0, 1 and so on,",
    sheet_cure="save each table as a file of its own",
)
