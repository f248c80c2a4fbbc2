"""The rows and headings of a table, found among whatever titles and remarks surround them."""

import re
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from femshell.io.table import cells as syntax
from femshell.io.table.header import Heading, Vocabulary, find_header, names_columns
from femshell.io.table.limits import MOST_COLUMNS, MOST_LINE_LENGTH, MOST_LINES, MOST_ROWS, SPARE_LINES
from femshell.io.table.workbook import Cells, SheetText, is_workbook, sheet_texts
from femshell.io.text import decoded
from femshell.results.csv_units import stated_units
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief

NUMBER_LIKE = re.compile(r"[-+.,]?\d")

type Line = tuple[int, str]
"""A line's number and its text."""
type Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class Sheet:
    """A table whose cells are still text."""

    source: str
    rows: list[Row]  # The rows below any header.
    columns: tuple[int, ...]  # The columns that hold numbers.
    width: int  # How many cells a row usually has.
    headings: list[Heading]
    unsaved: Cells = field(default_factory=list)  # A workbook's formulas that have no saved value.
    delimiter: str = "\t"
    above: list[str] = field(default_factory=list)  # The cells of the header or title just above the rows.
    remarks: list[Line] = field(default_factory=list)  # All lines above the rows, and the comments among them.

    def cells(self, column: int) -> list[str]:
        """The cells of a column that are not empty."""
        return [cells[column] for _, cells in self.rows if column < len(cells) and cells[column]]

    def check_header(self, cure: str) -> None:
        """Refuse a header that leaves a column of numbers without a name."""
        if len(self.headings) <= self.columns[-1]:
            cure += " (with decimal commas, separate the columns by semicolons)"
            raise InputError(f"the header of {self.source} does not match its {self.width} columns: {cure}.")


def open_sheet(data: bytes, path: Path, vocabulary: Vocabulary, name: str | None = None) -> Sheet:
    """The table in a file's content. In a workbook it is on the sheet `name`, or else on the only suitable sheet."""
    if not is_workbook(data):
        if max(data.count(b"\n"), data.count(b"\r")) > MOST_LINES:
            raise InputError(
                f"{path} has more than the limit of {MOST_LINES} lines, with the empty ones: thin them out."
            )
        return _with_stated_units(_parse(decoded(data, str(path)), str(path), vocabulary), path)
    texts = sheet_texts(data, str(path))
    titles = [title for title in texts if name is None or title.strip().lower() == name.strip().lower()]
    if not titles:
        raise InputError(f"{path} has no sheet {brief(name)}, only {brief(list(texts))}: {vocabulary.sheet_cure}.")
    sheets, faults = {}, {}
    for title in titles:
        source = f"{path}, sheet {brief(title)}" if len(texts) > 1 else str(path)
        try:
            text = decoded(_with_clean_header(texts[title], vocabulary).encode(), source)
            sheets[title] = replace(_parse(text, source, vocabulary, ("\t",)), unsaved=texts[title].unsaved)
        except InputError as fault:
            faults[title] = fault
    if not sheets:  # The longest sheet is most likely the one that was meant.
        raise faults[max(faults, key=lambda title: len(texts[title].text))]
    headed = [title for title in sheets if names_columns([item.text for item in sheets[title].headings], vocabulary)]
    suitable = headed or list(sheets)
    if len(suitable) > 1:
        raise InputError(f"{path} has a table on each of the sheets {brief(suitable)}: {vocabulary.sheet_cure}.")
    return sheets[suitable[0]]


def _with_stated_units(sheet: Sheet, path: Path) -> Sheet:
    """A result's table has its units in a file beside it."""
    units = stated_units(path, [item.text for item in sheet.headings])
    headings = [item._replace(unit=item.unit or units.get(item.text, "")) for item in sheet.headings]
    return replace(sheet, headings=headings)


def _with_clean_header(sheet: SheetText, vocabulary: Vocabulary) -> str:
    """The sheet's text. In a header, which may hold no numbers, the 0 that stands for a formula becomes a word."""
    lines = sheet.text.split("\n", SPARE_LINES)
    for row in {row for row, _ in sheet.unsaved if row <= SPARE_LINES}:
        typed = lines[row - 1].split("\t")
        cells = ["unreadable" if (row, column) in sheet.unsaved else cell for column, cell in enumerate(typed)]
        if names_columns(cells, vocabulary):
            lines[row - 1] = "\t".join(cells)
    return "\n".join(lines)


def _parse(text: str, source: str, vocabulary: Vocabulary, delimiters: tuple[str, ...] = syntax.DELIMITERS) -> Sheet:
    lines, content = _filled_lines(text, source, vocabulary)
    delimiter, columns = syntax.layout([line for _, line in content], delimiters)
    if not 2 <= len(columns) <= MOST_COLUMNS:
        cure = f"give {vocabulary.row_contents} on each line"
        if content and any(map(vocabulary.is_unit, re.findall(r"\d ?([^\W\d]+)", content[-1][1]))):
            cure = "put the units in the header, and only numbers in the cells"
        raise InputError(f"{source} has no table of 2 to {MOST_COLUMNS} columns of numbers: {cure}.")
    if len(content) > MOST_ROWS:
        # Titles and totals stand at the ends, so the points can be counted without splitting every line.
        ends = content[:SPARE_LINES] + content[-SPARE_LINES:]
        titles = sum(syntax.number_columns(syntax.split(line, delimiter)) != columns for _, line in ends)
        vocabulary.check_count(len(content) - titles, source)
    rows = [(number, syntax.split(line, delimiter)) for number, line in content]
    first = _first_full_row(rows, columns, vocabulary)
    width = int(np.median([len(cells) for _, cells in rows[first:]]))
    preamble = [(number, line) for number, line in lines if number < rows[first][0]]
    header, headings = find_header([line for _, line in preamble], delimiter, columns, width, vocabulary)
    header_line = preamble[header][0] if header >= 0 else 0
    # A faulty first row must not pass for a title, or the table would silently lose a point.
    while first and rows[first - 1][0] > header_line and _is_data(rows[first - 1][1], columns, width, bool(headings)):
        first -= 1
    above = rows[first - 1][1] if first else []
    remarks = [(number, line) for number, line in lines if number < rows[first][0] or syntax.COMMENT.match(line)]
    return Sheet(source, rows[first:], columns, width, headings, delimiter=delimiter, above=above, remarks=remarks)


def _filled_lines(text: str, source: str, vocabulary: Vocabulary) -> tuple[list[Line], list[Line]]:
    """The lines that are not empty, and those of them that are no comments."""
    every_line = (found[0] for found in re.finditer(r"(?m)^.*", text))  # Splitting the text would take more memory.
    filled = ((number, line) for number, line in enumerate(every_line, 1) if line.strip(' \t,;"'))
    # Read enough lines for every row to have a comment of its own. A file with more is refused unread.
    lines = list(islice(filled, 2 * (MOST_ROWS + SPARE_LINES)))
    content = [(number, line) for number, line in lines if not syntax.COMMENT.match(line)]
    if len(content) > MOST_ROWS + SPARE_LINES or next(filled, None):
        vocabulary.check_count(len(lines), source)
    if overlong := [number for number, line in content if len(line) > MOST_LINE_LENGTH]:
        fault = f"is too long for a row, whose limit is {MOST_LINE_LENGTH} characters"
        raise InputError(f"{source}, line {overlong[0]}, {fault}: give one point a line.")
    return lines, content


def _first_full_row(rows: list[Row], columns: tuple[int, ...], vocabulary: Vocabulary) -> int:
    """The index of the first row with numbers in just these columns. A few such rows above a header are a title."""
    full_rows = (index for index, (_, cells) in enumerate(rows) if syntax.number_columns(cells) == columns)
    full = list(islice(full_rows, 4))
    header = next((index for index in range(min(full[-1], 50)) if names_columns(rows[index][1], vocabulary)), -1)
    return next(index for index in full if index > header)


def _is_data(cells: list[str], columns: tuple[int, ...], width: int, has_header: bool) -> bool:
    """Whether a row just above the first full one is a faulty row of data, and not a title."""
    filled = [index for index in columns if index < len(cells) and NUMBER_LIKE.match(cells[index])]
    if has_header:
        return bool(filled)
    return len(cells) >= width and (columns[0] in filled or len(filled) > len(columns) / 2)
