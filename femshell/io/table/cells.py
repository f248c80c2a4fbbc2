"""Lines of text as cells, and cells as numbers, in the conventions of any country's spreadsheet."""

import csv
import re
from collections import Counter
from collections.abc import Iterable

from femshell.runtime.errors import InputError

DELIMITERS = (";", "\t", "|", ",", " ")
COMMENT = re.compile(r"""\s*["']?(#(?![A-Z/0]+[!?]|N/A)|%|//|!)+""")
"""The start of a comment. A spreadsheet's #N/A or #DIV/0! is not one."""
MISSING = re.compile(r"(?i)|[-+]?nan|#?n/?a|null|none|-+|\?|#[a-z/0]+[!?]")
TO_ASCII = {ord("−"): "-", ord("–"): "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
"""Typographic minus signs, and the full-width forms of East Asian keyboards."""
_TRAILING_COMMENT = re.compile(r"\s(#|//|!)(?![A-Z/0]+[!?]|N/A).*")
_EXPONENT = r"([eEdD][-+]?\d+)?"
# For each decimal mark, the patterns of a number without and with thousands separators.
_PLAIN = {mark: re.compile(rf"[-+]?(\d+([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.ASCII) for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, other in ((".", ","), (",", "."))
}
_ANY = re.compile(f"({'|'.join(form.pattern for form in (*_PLAIN.values(), *_GROUPED.values()))})( ?%)?", re.ASCII)
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "’": None, "d": "e", "D": "e"})
    for mark, other in ((".", ","), (",", "."))
}


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, padding, a trailing comment or the empty cells at its end."""
    # These two tests only save time on long files.
    if "#" in line or "/" in line or "!" in line:
        line = _TRAILING_COMMENT.sub("", line)
    if not line.isascii():
        line = line.translate(TO_ASCII)
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number_columns(cells: list[str]) -> tuple[int, ...]:
    """The indices of the cells that hold numbers."""
    return tuple(index for index, cell in enumerate(cells) if _ANY.fullmatch(cell))


def layout(lines: list[str], delimiters: tuple[str, ...]) -> tuple[str, tuple[int, ...]]:
    """The delimiter that finds two or more numbers on most lines, and the columns that usually hold them."""
    sample = lines[:: 1 + len(lines) // 300]

    def score(delimiter: str) -> tuple[int, int]:
        data_rows = other_cells = 0
        for line in sample:
            cells = split(line, delimiter)
            numbers = len(number_columns(cells))
            if numbers >= 2:
                data_rows += 1
                other_cells += len(cells) - numbers
            if delimiter == ",":  # "0,5 1,2" also splits at its commas, but that leaves a cell of two numbers.
                data_rows -= sum(bool(re.fullmatch(r"[-+\d.eE]+[\s;|]+[-+\d.eE]+", cell)) for cell in cells)
        return data_rows, -other_cells

    delimiter = max(delimiters, key=score)
    patterns = Counter(number_columns(split(line, delimiter)) for line in sample)
    return delimiter, next((columns for columns, _ in patterns.most_common() if len(columns) >= 2), ())


def decimal_mark(cells: Iterable[tuple[int, str]], source: str) -> str:
    """Whether these numbers have a decimal point or a decimal comma. Each comes with the number of its line."""
    ruled_out: dict[str, tuple[int, str]] = {}  # For each mark, the first cell that cannot be read with it.
    first_marked = None
    has_hundreds = False
    for line, typed in cells:
        cell = typed.rstrip(" %")
        if "." not in cell and "," not in cell:
            has_hundreds |= len(cell.lstrip("+-")) == 3
            continue
        first_marked = first_marked or (line, cell)
        for mark in ".,":
            if mark not in ruled_out and not (_PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell)):
                ruled_out[mark] = line, cell
    if len(ruled_out) == 2:
        first, comma = ruled_out["."]
        second, point = ruled_out[","]
        raise InputError(f"{source} has {comma} on line {first} but {point} on line {second}: use one decimal mark.")
    if ruled_out or not first_marked:
        return "," if "." in ruled_out else "."
    # Every marked number is like 1,250. That is a decimal, unless a number such as 950 suggests thousands.
    line, cell = first_marked
    if has_hundreds:
        cure = "save the numbers without thousands separators"
        raise InputError(f"{source}, line {line}, has {cell}, which could be a decimal or thousands: {cure}.")
    return "," if "," in cell else "."


def to_float(cell: str, mark: str) -> float:
    number = float(cell.rstrip("%").translate(_TO_PYTHON[mark]))
    return number / 100 if cell.endswith("%") else number
