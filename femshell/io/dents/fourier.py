"""A table of Fourier coefficients. A number's place in it is its meaning, so none may be skipped."""

from pathlib import Path

import numpy as np

from femshell.io.table.header import Heading, Vocabulary
from femshell.io.table.limits import MOST_BYTES
from femshell.io.table.sheet import open_sheet
from femshell.io.table.values import read_values
from femshell.io.text import read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import numbered

MOST_ROWS = 500  # Measured tables have 15 to 60.


def read_coefficients(path: Path) -> Array:
    sheet = open_sheet(read_bytes(path, MOST_BYTES), path, _FOURIER)
    values = read_values(sheet, list(range(sheet.columns[0], sheet.width)), _FOURIER)
    if values.half_filled:
        raise InputError(f"{path} lacks a number on {numbered(values.half_filled, 'line')}: write 0 for no term.")
    return np.column_stack(list(values.numbers.values()))


def _check_count(count: int, source: str) -> None:
    if not 1 <= count <= MOST_ROWS:
        raise InputError(f"{source} has {count} full rows of coefficients, but must have 1 to {MOST_ROWS}.")


_FOURIER = Vocabulary(
    read_heading=Heading,
    is_unit=lambda _: False,
    inner_spaces=r"\s+(?==)|(?<==)\s+",
    check_count=_check_count,
    row_contents="the coefficients of one k, from l = 0,",
    sheet_cure="save each table as a file of its own",
)
