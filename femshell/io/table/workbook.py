"""The sheets of an Excel workbook as tab-separated text, with one line for each row."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

from femshell.runtime.errors import InputError, SetupError

MOST_UNPACKED = 30_000_000  # This is enough for the most points that a table may have, at 120 bytes of XML each.
_MOST_PARTS = 1000  # A workbook has about ten, and a few more for each sheet or chart.
_EXCEL_ROWS = 1_048_576


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def sheet_texts(data: bytes, source: str, columns: int) -> dict[str, str]:
    """The first `columns` columns of each visible sheet, by name. A formula gives the value that was saved with it."""
    try:
        import openpyxl
    except ImportError:
        raise SetupError(f"{source} is a workbook, which needs openpyxl: pip install openpyxl.") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(_unpacked(data, source), read_only=True, data_only=True, keep_links=False)
            return {sheet.title: _text(sheet, columns) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except InputError:
        raise
    except Exception:  # A damaged file raises whatever its parser happens to meet.
        raise InputError(f"{source} is damaged, or is not an Excel workbook: save it as .xlsx or as CSV.") from None


def _unpacked(data: bytes, source: str) -> io.BytesIO:
    """A copy of the archive without compression, so that no part can grow beyond the size that it declares."""
    plain = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(plain, "w") as copy:
        parts = packed.infolist()
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MOST_UNPACKED:
            limit = f"{MOST_UNPACKED / 1e6:g} MB or {_MOST_PARTS} parts"
            raise InputError(f"{source} unpacks to more than the limit of {limit}: save only the table, as CSV.")
        for part in parts:
            # Other methods unpack without a bound, and XML entities expand without one. Excel writes neither.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(part.filename)
            with packed.open(part) as stream:
                content = stream.read(part.file_size)
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise ValueError(part.filename)
            copy.writestr(part.filename, content)
    return plain


def _text(sheet: Any, columns: int) -> str:
    # Some programs declare a sheet smaller than it is.
    sheet.reset_dimensions()
    lines = []
    previous = None
    line = ""
    for row in islice(sheet.iter_rows(max_col=columns), _EXCEL_ROWS):
        # openpyxl yields the same object for every row of a gap, so a long gap is converted only once.
        if row is not previous:
            line = "\t".join(["" if cell.value is None else _cell(cell) for cell in row]).rstrip()
            previous = row
        lines.append(line)
    return "\n".join(lines)


def _cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).replace('"', "").split())
    # A format with a quoted or escaped % only prints that sign, and does not scale the value.
    percent = "%" in cell.number_format and '"%"' not in cell.number_format and "\\%" not in cell.number_format
    text = repr(100 * value if percent else value)
    # With an exponent, 1.234 cannot be taken for a number with a thousands separator.
    if "." in text and "e" not in text:
        text += "e0"
    return f"{text}%" if percent else text
