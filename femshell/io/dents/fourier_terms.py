"""What grids and lists of Fourier terms share: their headings, their limits, and the table that both become."""

import re
from typing import NamedTuple

import numpy as np

from femshell.io.dents.scan_columns import ANGLE_UNITS
from femshell.io.table.header import Heading, Vocabulary
from femshell.io.table.sheet import Sheet
from femshell.io.table.values import read_values
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import numbered
from femshell.shell.numbers import MOST_WRINKLES

KINDS = ("cosines", "sines", "phases")
MOST_HALF_WAVES = 499  # Measured tables have 15 to 60.
MOST_TERMS = 25_000  # The largest grid has as many.
_LONGEST_LABEL = 50  # In characters. A longer cell is a title.
_WORDS = {
    "k": "k m",
    "l": "l n",
    "cosines": "a cos cosine cosines amplitude",
    "sines": "b sin sine sines",
    "phases": "phase phases phi φ",
}
MEANINGS = {name: meaning for meaning, names in _WORDS.items() for name in names.split()}
_LABEL = re.compile(r"(?:\D*?([^\W\d_]+))?[\s_=:(\[]*(\d{1,9})(?:[.,]0*)?(?:e\+?00?)?\D*")


class Terms(NamedTuple):
    table: Array  # A row for each k and a column for each l, from 0.
    source: str
    is_bare: bool = False  # Whether only the numbers' places told their k and l.
    unit: str = ""


def label(text: str) -> tuple[str, int] | None:
    """The only number in `l=6`, `k_2` or `A (n = 4)`, and the word before it. A bare number has the word ""."""
    found = _LABEL.fullmatch(text.lower()) if len(text) <= _LONGEST_LABEL else None
    return (found[1] or "", int(found[2])) if found else None


def filled_columns(sheet: Sheet, used: list[int]) -> Array:
    """These columns of every row. No row may be skipped, since that would drop its terms or move the others."""
    values = read_values(sheet, used, FOURIER)
    skipped = {line for line, _ in sheet.rows if line < values.lines[-1]} - set(values.lines)
    if lacking := sorted({*skipped, *values.half_filled}):
        fault = f"{sheet.source} lacks a number on {numbered(lacking, 'line')}"
        raise InputError(f"{fault}: write 0 where there is no term.")
    return np.column_stack(list(values.numbers.values()))


def placed(along: Array, around: Array, values: Array, source: str) -> Array:
    """The table that has each value at its k and l, and zeros elsewhere."""
    for name, numbers, most in (("k", along, MOST_HALF_WAVES), ("l", around, MOST_WRINKLES)):
        if len(wrong := numbers[(numbers % 1 != 0) | (numbers < 0) | (numbers > most)]):
            raise InputError(f"{source} has {name} = {wrong[0]:g}, but that must be a whole number from 0 to {most}.")
    places = np.column_stack([along, around]).astype(int)
    pairs, counts = np.unique(places, axis=0, return_counts=True)
    if counts.max() > 1:
        row, column = pairs[counts.argmax()]
        raise InputError(f"{source} has the term k = {row}, l = {column} more than once: give it only once.")
    table = np.zeros(places.max(axis=0) + 1)
    table[*places.T] = values
    return table


def check_count(count: int, source: str) -> None:
    if not 1 <= count <= MOST_TERMS:
        raise InputError(f"{source} has {count} rows of coefficients, but must have 1 to {MOST_TERMS}.")


def _read_heading(text: str) -> Heading:
    """Read `k`, `A_kl`, `phase (deg)` or `l=6`. The first word tells the quantity."""
    if numbered_as := label(text):
        return Heading(text, "label" if MEANINGS.get(numbered_as[0]) in ("k", "l") else "")
    first, *others = re.findall(r"[^\W\d_]+|°", text.lower()) or [""]
    unit = next((word for word in others if word in ANGLE_UNITS), "")
    return Heading(text, MEANINGS.get(first, ""), unit)


FOURIER = Vocabulary(
    read_heading=_read_heading,
    is_unit=lambda text: text.lower() in ANGLE_UNITS,
    inner_spaces=r"\s+(?==)|(?<==)\s+",
    check_count=check_count,
    row_contents="the coefficients of one k, for l = 0, 1 and so on,",
    sheet_cure="save each table as a file of its own",
)
