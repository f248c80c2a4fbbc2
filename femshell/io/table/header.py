"""What a table's headings say: which quantity each column holds, and in what unit."""

import re
from collections.abc import Callable
from typing import NamedTuple

from femshell.io.table.cells import COMMENT, number_columns, split

BRACKETS = re.compile(r"[(\[{]\s*(?:in )?([^)\]}]*?)\s*[)\]}]")
_LABEL = re.compile(r"^\s*\w+\s*[:=]\s*")
_MOST_LINES_ABOVE = 50  # The header is sought this far above the data, which bounds the time for a long preamble.


class Heading(NamedTuple):
    text: str
    meaning: str = ""  # The quantity in the column. It is "" if unknown, and "skip" for row numbers.
    unit: str = ""
    exact: bool = True  # False if the meaning is only implied, as by "outer radius".

    @property
    def known(self) -> bool:
        return self.meaning not in ("", "skip")


class Vocabulary(NamedTuple):
    """What is particular to one kind of table, such as a profile."""

    read_heading: Callable[[str], Heading]
    is_unit: Callable[[str], bool]
    inner_spaces: str  # A pattern for the spaces that stand within a heading, and not between two.
    check_count: Callable[[int, str], None]  # Refuses too few or too many rows, given their count and the file's name.
    row_contents: str  # What a row holds, for messages, as in "r and z".
    sheet_cure: str  # What to do if a workbook has several suitable sheets.
    units_suffice: bool = False  # Whether units alone can tell the columns apart, whatever their words.


def find_header(
    preamble: list[str], delimiter: str, columns: tuple[int, ...], width: int, vocabulary: Vocabulary
) -> tuple[int, list[Heading]]:
    """The index of the header among the lines above the data, and its headings. Without a header, (−1, []).

    A header that cannot be matched to the `width` columns comes back with too few headings.
    """
    candidates = []
    for index in reversed(range(len(preamble))[-_MOST_LINES_ABOVE:]):
        for attempt, cells in enumerate(_ways_to_split(preamble[index][:2000], delimiter, vocabulary)):
            headings = [vocabulary.read_heading(cell) for cell in cells]
            known = [item for item in headings if item.known]
            split_like_data = attempt == 0
            # Where spaces separate the cells, only their count tells headings from the words of a title.
            fits = len(cells) == width or (len(cells) > columns[-1] and delimiter != " " and split_like_data)
            if fits:
                likely = len(known) >= 2 or (len(known) == 1 and known[0].exact and split_like_data)
            else:
                likely = len(known) >= 2 and len(known) > len(cells) / 2
            measured = 0
            if fits and vocabulary.units_suffice:
                with_units = _with_units(headings, preamble[index + 1 :], delimiter, columns, vocabulary)
                if not known and all(map(vocabulary.is_unit, cells)):
                    headings = with_units = [Heading(cell, "skip", cell) for cell in cells]
                units = [item for item in with_units if vocabulary.is_unit(item.unit)]
                likely |= len(units) >= 2
                # Names with a row of units below them make a better header than that row alone.
                measured = sum(item.meaning != "skip" for item in units)
            if likely and not number_columns(cells):
                evidence = len(known) + sum(item.exact for item in known)
                score = fits, evidence, measured, not COMMENT.match(preamble[index])
                candidates.append((score, index, headings))
    if not candidates:
        return -1, []
    (fits, *_), index, headings = max(candidates, key=lambda candidate: candidate[0])
    if not fits:
        return index, headings[: columns[-1]]
    return index, _with_units(headings, preamble[index + 1 :], delimiter, columns, vocabulary)


def names_columns(cells: list[str], vocabulary: Vocabulary) -> bool:
    """Whether a row has no numbers and at least two known headings."""
    if number_columns(cells):
        return False
    headings = map(vocabulary.read_heading, cells)
    return sum(item.known or (vocabulary.units_suffice and vocabulary.is_unit(item.unit)) for item in headings) >= 2


def _ways_to_split(line: str, delimiter: str, vocabulary: Vocabulary) -> list[list[str]]:
    """The line's cells by the data's delimiter, and then by others, since a header may be separated differently."""
    # A header may be a comment with a label, as in "# columns: r z".
    comment = COMMENT.match(line)
    bare = _LABEL.sub("", line[comment.end() :]) if comment else line
    if comment and '"' in comment[0]:
        bare = '"' + bare
    # For splitting at spaces, those within a heading such as "r (mm)" are taken out.
    glued = re.sub(r"\s+(?=[(\[{/])|(?<=/)\s+", "", bare)
    glued = re.sub(vocabulary.inner_spaces, "_", glued)
    first = split(glued if delimiter == " " else bare, delimiter)
    others = [split(bare, other) for other in "\t,;"] + [re.split(r"\s{2,}", bare.strip()), glued.split()]
    return [first, *others, ["", *first]]  # The last way is for a first column that has no heading.


def _with_units(
    headings: list[Heading], below: list[str], delimiter: str, columns: tuple[int, ...], vocabulary: Vocabulary
) -> list[Heading]:
    """Add the units from a row of their own below the header, if there is one."""
    for line in below:
        cells = split(line, delimiter)
        # A per cent sign in the first cell is a unit, unless it leaves a cell too many and so starts a comment.
        if cells[:1] != ["%"] or len(cells) > len(headings) or not vocabulary.is_unit("%"):
            cells = split(_LABEL.sub("", line.lstrip("#%!/ ")), delimiter)
        cells = [cell.strip("()[]{} .") for cell in cells]
        if delimiter == " " and len(cells) < len(headings):
            cells = [""] * (columns[-1] + 1 - len(cells)) + cells
        if any(map(vocabulary.is_unit, cells)) and all(len(cell.split()) < 2 for cell in cells):
            cells += [""] * len(headings)
            return [item._replace(unit=item.unit or cell) for item, cell in zip(headings, cells, strict=False)]
    return headings
