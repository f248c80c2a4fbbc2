"""A workbook's archive, checked against the limits and rewritten so that openpyxl reads all of it.

The limits are checked by searching the XML, which is much quicker than parsing it.
"""

import io
import re
import zipfile

from femshell.io.table.limits import MOST_BYTES, MOST_CELLS, MOST_LINES, MOST_PARTS, MOST_ROWS, MOST_SHEETS, SPARE_LINES
from femshell.runtime.errors import InputError

UNSAVED = "#UNSAVED!"
"""The error that stands in for a formula without a saved value, which openpyxl would give as an empty cell."""
CURE = "save only the table, as CSV"

_PREFIX = rb"(?:\w{1,20}:)?"  # Some programs write <x:c> for <c>.
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>%b)c(?P<attributes>(?:\s[^<>]*+)?)(?<!/)>\s*+<(?P=prefix)f\b[^<>]*+>(?:[^<]*+</(?P=prefix)f>)?\s*+"
    rb"(?P<saved><(?P=prefix)v\b[^<>]*+>(?:(?P<value>[^<]*+)</(?P=prefix)v>)?)?\s*+</(?P=prefix)c>" % _PREFIX
)
_COUNTED = ((b"sheet", MOST_SHEETS, "sheets"), (b"row", MOST_LINES, "rows"), (b"c", MOST_CELLS, "cells"))
_TEXT_CELL = re.compile(rb"""\st=["'](?:s|inlineStr)""")
_STRICT_NAMESPACE = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w{1,20})/")


def prepared(data: bytes, source: str) -> io.BytesIO:
    """A copy of the archive without compression, in Excel's usual dialect, and with its unsaved formulas marked."""
    parts = _unpacked(data, source)
    _check_counts([content for name, content in parts.items() if name.endswith(".xml")], source)
    never_calculated = any(re.search(rb"fullCalcOnLoad=.(1|true)", content) for content in parts.values())
    plain = io.BytesIO()
    with zipfile.ZipFile(plain, "w") as copy:
        for name, content in parts.items():
            # For a table of numbers, a Strict Open XML workbook differs only in its namespaces.
            usual = _STRICT_NAMESPACE.sub(rb"http://schemas.openxmlformats.org/\1/2006/", content)
            copy.writestr(name, _mark_unsaved(usual, never_calculated))
    return plain


def _unpacked(data: bytes, source: str) -> dict[str, bytes]:
    """The parts by name. None can grow beyond the size that it declares."""
    too_large = f"{source} unpacks to more than the limit of {MOST_BYTES / 1e6:g} MB or {MOST_PARTS} parts: {CURE}."
    if data.count(b"PK\1\2") > 2 * MOST_PARTS:  # This starts each part's entry, and occurs elsewhere only by chance.
        raise InputError(too_large)
    contents = {}
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        parts = packed.infolist()
        if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > MOST_BYTES:
            raise InputError(too_large)
        for part in parts:
            # Other methods unpack without a bound, and XML entities expand without one. Excel writes neither.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(part.filename)
            with packed.open(part) as stream:
                contents[part.filename] = stream.read(part.file_size)
            if b"<!ENTITY" in contents[part.filename].replace(b"\0", b""):
                raise ValueError(part.filename)
    return contents


def _check_counts(contents: list[bytes], source: str) -> None:
    for tag, most, name in _COUNTED:
        openings = [start + tag + end for start in (b"<", b":") for end in (b" ", b"/>")]
        if sum(content.count(opening) for content in contents for opening in openings) > most:
            raise InputError(f"{source} has more than the limit of {most} {name}: {CURE}.")
    if any(map(_has_too_many_rows, contents)):
        raise InputError(f"{source} has a sheet with more than the limit of {MOST_ROWS} rows: thin them out.")


def _has_too_many_rows(content: bytes) -> bool:
    """Rows with text may be titles, which do not count. Nor do rows that have only a format."""
    if content.count(b"row>") <= MOST_ROWS:
        return False
    rows = [
        row for row in re.split(rb"</%brow>" % _PREFIX, content, maxsplit=MOST_CELLS) if b"v>" in row or b"is>" in row
    ]
    return len(rows) > MOST_ROWS + SPARE_LINES or sum(not _TEXT_CELL.search(row) for row in rows) > MOST_ROWS


def _mark_unsaved(content: bytes, never_calculated: bool) -> bytes:
    """Turn each formula that has no saved value into the error UNSAVED."""
    # Some programs save a 0 with every formula, and ask Excel to calculate the workbook when it opens.
    all_dummies = never_calculated and all(
        cell["value"] in (None, b"", b"0") for cell in _FORMULA_CELL.finditer(content)
    )

    def marked(cell: re.Match[bytes]) -> bytes:
        is_empty_text = cell["saved"] and re.search(rb"\st=.str", cell["attributes"])
        if is_empty_text or ((cell["value"] or b"").strip() and not all_dummies):
            return cell[0]
        attributes = re.sub(rb"\st=\S+", b"", cell["attributes"])
        prefix = cell["prefix"]
        value = b"<%bv>%b</%bv>" % (prefix, UNSAVED.encode(), prefix)
        return b'<%bc%b t="e">%b</%bc>' % (prefix, attributes, value, prefix)

    return _FORMULA_CELL.sub(marked, content)
