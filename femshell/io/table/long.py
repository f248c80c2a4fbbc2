"""Tables of millions of rows. Their head is read with all care, and so is any block that is not plain numbers."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from femshell.io.table import cells as syntax
from femshell.io.table.header import Vocabulary
from femshell.io.table.limits import SPARE_LINES
from femshell.io.table.sheet import Sheet, open_sheet
from femshell.io.table.values import read_values
from femshell.io.table.workbook import is_workbook
from femshell.io.text import decoded
from femshell.runtime.arrays import Array

_HEAD_LINES = 5 * SPARE_LINES  # Most of so many lines are data, even below the longest title.
_BLOCK = 200_000  # In characters. One odd line slows only the few thousand rows of its block.
_HEAD = re.compile(rf"(?:.*\n?){{0,{_HEAD_LINES}}}")


class LongTable:
    """`sheet` has the headings and the first rows."""

    def __init__(self, data: bytes, path: Path, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._text = "" if is_workbook(data) else decoded(data, str(path))
        head = next(_HEAD.finditer(self._text))[0]
        self.sheet: Sheet = open_sheet(head.encode() if self._text else data, path, vocabulary)
        vocabulary.check_count(self._text.count("\n") - SPARE_LINES, str(path))

    def values(self, used: list[int]) -> tuple[Array, int]:
        """The complete rows of these columns, and how many others there were."""
        sheet = self.sheet
        if not self._text:
            return self._carefully(sheet, used)
        cells = ((line, row[at]) for line, row in sheet.rows for at in syntax.number_columns(row) if at in used)
        mark = syntax.decimal_mark(cells, sheet.source)
        parts = []
        for first, block in self._blocks():
            try:
                parts.append(self._quickly(block, used, mark))
            except ValueError:
                lines = enumerate(block.split("\n"), first)
                rows = [
                    (at, syntax.split(line, sheet.delimiter)) for at, line in lines if not syntax.COMMENT.match(line)
                ]
                parts.append(self._carefully(replace(sheet, rows=[row for row in rows if row[1]]), used))
        return np.concatenate([rows for rows, _ in parts]), sum(skipped for _, skipped in parts)

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """The text from the first row on, in whole lines, with the number of each block's first line."""
        line, start = self.sheet.rows[0][0], 0
        for _ in range(line - 1):
            start = self._text.index("\n", start) + 1
        while start < len(self._text):
            end = self._text.find("\n", start + _BLOCK) + 1 or len(self._text)
            block = self._text[start:end]
            if block.strip(' \t\n,;"'):
                yield line, block
            line, start = line + block.count("\n"), end

    def _quickly(self, block: str, used: list[int], mark: str) -> tuple[Array, int]:
        """Raises ValueError unless every line has the usual number of cells, with plain numbers or NaN in these."""
        delimiter = self.sheet.delimiter
        if mark == ",":
            if "." in block or delimiter == ",":
                raise ValueError("the decimal mark is in doubt")
            block = block.replace(",", ".")
        lines = [line.rstrip(f" {delimiter}") for line in block.split("\n")]
        layout = [(str(at), float if at in used else "U1") for at in range(self.sheet.width)]
        table = np.loadtxt(lines, layout, comments=None, delimiter=delimiter.strip(" ") or None, quotechar='"', ndmin=1)
        rows = np.column_stack([table[str(at)] for at in used])
        is_complete = np.isfinite(rows).all(axis=1)
        return rows[is_complete], int(np.sum(~is_complete))

    def _carefully(self, sheet: Sheet, used: list[int]) -> tuple[Array, int]:
        values = read_values(sheet, used, self._vocabulary)
        return np.column_stack([values.numbers[at] for at in used]), len(sheet.rows) - len(values.lines)
