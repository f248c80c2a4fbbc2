"""A grid of Fourier coefficients. Its labels tell each number's k and l, and where it has none the number's place."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femshell.io.dents.fourier_terms import MEANINGS, Terms, filled_columns, label, placed
from femshell.io.table.cells import number_columns
from femshell.io.table.sheet import Sheet
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief

_FEWEST_LABELS = 3  # The numbers 0 and 1 may well be coefficients, but 0, 1 and 2 are labels.
_CURE = "head the columns as in k, l=2, l=3, or give a list of terms under k, l, A"


class Labels(NamedTuple):
    """The numbers of the rows or of the columns, and whether they are "k" or "l" if that was said."""

    name: str
    numbers: NDArray[Any]


def read_grid(sheet: Sheet, warn: Callable[[str], None]) -> Terms:
    source, start = sheet.source, sheet.columns[0]
    sheet, corner, across = _without_header(sheet)
    table = filled_columns(sheet, list(range(start, sheet.width)))
    down = _labels([cells[start - 1] for _, cells in sheet.rows if len(cells) > start], source) if start else None
    if start and not down:
        warn(f"The numbers of {source} start in column {start + 1}, and what stands before them was not read.")
    table, down, across = _without_numbering(table, down, across, source, warn)
    is_bare = not across and not down
    down, across = down or Labels("", np.arange(len(table))), across or Labels("", np.arange(table.shape[1]))
    if not table.size or table.shape != (len(down.numbers), len(across.numbers)):
        raise InputError(f"the labels of {source} do not match its coefficients: {_CURE}.")
    rows, columns = (grid.ravel() for grid in np.meshgrid(down.numbers, across.numbers, indexing="ij"))
    if _is_transposed(corner, down.name, across.name, source):
        rows, columns = columns, rows
    return Terms(placed(rows, columns, table.ravel(), source), source, is_bare)


def _without_header(sheet: Sheet) -> tuple[Sheet, str, Labels | None]:
    """The rows below the header, the cell before the header's labels, and those labels."""
    start, first = sheet.columns[0], sheet.rows[0][1]
    is_labelled = any(item.meaning == "label" for item in sheet.headings)
    header = [item.text for item in sheet.headings] if is_labelled else sheet.above
    below = sheet
    # A row of bare numbers is a header if its first cell is neither a number nor a label like the one below it.
    corners = [cells[0] for _, cells in sheet.rows[:2]]
    if not is_labelled and len(corners) == 2 and not number_columns(first[:1]) and not _are_alike(corners):
        is_indented = start and not first[start - 1] and not corners[1]
        header, below = (header, sheet) if is_indented else (first, replace(sheet, rows=sheet.rows[1:]))
    if 1 < len(header) == sheet.width - 1:  # The column of labels has no heading.
        header = ["", *header]
    if len(header) == sheet.width:
        for at in (start, start + 1):
            corner, cells = header[at - 1] if at else "", header[at:]
            is_title = len(cells) == 1 and not is_labelled and corner.lower() not in MEANINGS  # As "Shell 4" is.
            if not is_title and (across := _labels(cells, sheet.source)):
                return below, corner, across
    # A faulty first row must not pass for a title, nor a faulty header.
    has_numbers = len(number_columns(sheet.above)) > len(sheet.columns) / 2
    fits = len(sheet.above) == sheet.width and sheet.delimiter != " "
    is_numbered = fits and sum(bool(re.search(r"\d", cell)) for cell in sheet.above) > 1
    if has_numbers or is_numbered or sum(item.meaning == "label" for item in sheet.headings) > 1:
        fault = f"the row above line {sheet.rows[0][0]} of {sheet.source} does not match its {sheet.width} columns"
        raise InputError(f"{fault}: complete it, or {_CURE}.")
    return sheet, "", None


def _without_numbering(
    table: Array, down: Labels | None, across: Labels | None, source: str, warn: Callable[[str], None]
) -> tuple[Array, Labels | None, Labels | None]:
    """The coefficients and their labels, of which some may still stand in the table's first column and row."""
    if not (across or down) and _rises(table[0, 1:]) and _rises(table[1:, 0]):  # A matrix has a number in its corner.
        warn(f"The first column and row of {source} have rising whole numbers, so they were taken as k and l.")
        across, table = Labels("", table[0, 1:]), table[1:]
    if across and len(across.numbers) < table.shape[1]:  # The header leaves the first column for the rows' labels.
        return table[:, 1:], Labels("", table[:, 0]), across
    if not (across or down):
        _check_no_list(table, source)
    if not across and _is_numbering(table[0], "row", source, warn):
        across, table = Labels("", table[0]), table[1:]
        down = down and down._replace(numbers=down.numbers[1:])
    if not down and not (across and across.name) and _is_numbering(table[:, 0], "column", source, warn):
        down, table = Labels("", table[:, 0]), table[:, 1:]
        across = across and across._replace(numbers=across.numbers[:-1])
    return table, down, across


def _labels(cells: list[str], source: str) -> Labels | None:
    """What some cells say if each has the same name and a number, as l=6 and l=7 do."""
    if not _are_alike(cells):
        return None
    found = [each for each in map(label, cells) if each]
    name, numbers = found[0][0], np.array([number for _, number in found])
    if (index := MEANINGS.get(name, "")) in ("k", "l"):
        return Labels(index, numbers)
    # Spreadsheets number their columns from 1, so another name does not tell where l = 0 is.
    if name and not _counts_from_zero(numbers):
        raise InputError(f"the labels of {source}, {brief(cells)}, do not tell k or l: {_CURE}.")
    return Labels("", numbers)


def _are_alike(cells: list[str]) -> bool:
    found = [label(cell) for cell in cells]
    return all(found) and len({each[0] for each in found if each}) == 1


def _is_numbering(numbers: Array, what: str, source: str, warn: Callable[[str], None]) -> bool:
    """Whether the first row or column only numbers the others, though no heading says so."""
    if not _rises(numbers):
        return False
    told = f"first {what} of {source} runs {numbers[0]:g}, {numbers[1]:g}"
    if len(numbers) < _FEWEST_LABELS:
        warn(f"The {told}, and was taken as coefficients: if it is not, {_CURE}.")
        return False
    if not _counts_from_zero(numbers):
        raise InputError(f"the {told} and so on, which may be labels, but not 0, 1, 2: {_CURE}.")
    warn(f"The {told}, 2 and so on, so it was taken as {'l' if what == 'row' else 'k'}, and not as coefficients.")
    return True


def _check_no_list(table: Array, source: str) -> None:
    """Refuse what may be a list of terms that lacks its header. It starts with different pairs of whole numbers."""
    pairs = table[:, :2]
    is_indexed = _are_whole(pairs) and pairs.max() > 1 and len(np.unique(pairs, axis=0)) == len(pairs)
    if is_indexed and table.shape[1] > 2 and pairs[:, 1].any():
        raise InputError(f"{source} may be a list of terms or a grid, since it has no known headings: {_CURE}.")


def _is_transposed(corner: str, down: str, across: str, source: str) -> bool:
    """Whether the rows are l and the columns k. A corner such as k\\l names the rows first."""
    named = [MEANINGS[word] for word in re.findall(r"[^\W\d_]+", corner.lower()) if MEANINGS.get(word) in ("k", "l")]
    if not (down or across) and named == ["l"]:
        raise InputError(f"{brief(corner)} may name the rows or the columns of {source}: {_CURE}.")
    if across and across == (down or "".join(named)):
        raise InputError(f"{source} has {across} both down its rows and across its columns: {_CURE}.")
    return across == "k" if across else (down or "".join(named[:1])) == "l"


def _rises(numbers: Array) -> bool:
    return len(numbers) > 1 and _are_whole(numbers) and bool(np.all(np.diff(numbers) > 0))


def _are_whole(numbers: Array) -> bool:
    return bool(np.all((numbers % 1 == 0) & (numbers >= 0)))


def _counts_from_zero(numbers: Array) -> bool:
    return np.array_equal(numbers, np.arange(len(numbers)))
