"""The sheets of an Excel workbook as tab-separated text, with one line for each row."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from femshell.io.table.archive import CURE, UNSAVED, prepared
from femshell.io.table.limits import MOST_BYTES, MOST_CELL_LENGTH, MOST_COLUMNS, MOST_LINES
from femshell.runtime.errors import InputError, SetupError

type Cells = list[tuple[int, int]]
"""Some cells, each by its row's number and its column's index."""


class SheetText(NamedTuple):
    """A formula with no saved value is a 0 in the text, so that the table is found as if the cell had its number."""

    text: str
    unsaved: Cells


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def sheet_texts(data: bytes, source: str) -> dict[str, SheetText]:
    """The first MOST_COLUMNS columns of each visible sheet, by name. A formula gives its saved value."""
    try:
        import openpyxl
    except ImportError:
        raise SetupError(f"{source} is a workbook, which needs openpyxl: pip install openpyxl.") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(prepared(data, source), read_only=True, data_only=True, keep_links=False)
            return _texts([sheet for sheet in book.worksheets if sheet.sheet_state == "visible"], source)
    except InputError:
        raise
    except Exception:  # A damaged file raises whatever its parser happens to meet.
        raise InputError(f"{source} is damaged, or is not an Excel workbook: save it as .xlsx or as CSV.") from None


def unsaved_message(source: str, row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    place = f"{source}, cell {get_column_letter(column + 1)}{row},"
    return f"{place} has a formula with no saved value: recalculate the workbook in a spreadsheet, and save it."


def _texts(sheets: list[Any], source: str) -> dict[str, SheetText]:
    """A small file can repeat a long text in every cell, or leave long gaps, so totals are checked as they grow."""
    texts = {}
    rows = characters = 0
    for sheet in sheets:
        lines = []
        unsaved: Cells = []
        for line in _lines(sheet, unsaved, source):
            lines.append(line)
            rows += 1
            characters += len(line)
            if rows > MOST_LINES:
                raise InputError(f"{source} has more than the limit of {MOST_LINES} rows, with the empty ones: {CURE}.")
            if characters > MOST_BYTES:
                raise InputError(f"{source} has more than the limit of {MOST_BYTES / 1e6:g} MB in its cells: {CURE}.")
        texts[sheet.title] = SheetText("\n".join(lines), unsaved)
    return texts


def _lines(sheet: Any, unsaved: Cells, source: str) -> Iterator[str]:
    """Each row as a line. Its formulas with no saved value are added to `unsaved`."""
    # Some programs declare a sheet smaller than it is.
    sheet.reset_dimensions()
    previous = None
    line = ""
    for row in sheet.iter_rows(max_col=MOST_COLUMNS):
        # openpyxl yields the same object for every row of a gap, so a long gap is converted only once.
        if row is not previous:
            line = "\t".join(["" if cell.value is None else _cell(cell, unsaved, source) for cell in row]).rstrip()
            previous = row
        yield line


def _cell(cell: Any, unsaved: Cells, source: str) -> str:
    value = cell.value
    if value == UNSAVED:
        unsaved.append((cell.row, cell.column - 1))
        return "0"
    if isinstance(value, str) and len(value) > MOST_CELL_LENGTH:
        limit = f"{MOST_CELL_LENGTH} characters"
        raise InputError(f"{source}, cell {cell.coordinate}, has more than the limit of {limit}: shorten it.")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).replace('"', "").split())
    # A format with a quoted or escaped % only prints that sign, and does not scale the value.
    percent = "%" in cell.number_format and '"%"' not in cell.number_format and "\\%" not in cell.number_format
    text = repr(100 * value if percent else value)
    # With an exponent, 1.234 cannot be taken for a number with a thousands separator.
    if "." in text and "e" not in text:
        text += "e0"
    return f"{text}%" if percent else text
