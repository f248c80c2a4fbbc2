"""What a table states beside its numbers: the cantilever's spring constant, and which points belong to which stroke."""

import re
from collections.abc import Iterator, Mapping
from itertools import accumulate, groupby, pairwise

import numpy as np

from femshell.io.curves.columns import Named
from femshell.io.curves.headings import words_of
from femshell.io.curves.strokes import Segment
from femshell.io.quantity import TENSION, factor
from femshell.io.table.cells import TO_ASCII
from femshell.io.table.header import Heading
from femshell.io.table.sheet import Sheet
from femshell.runtime.arrays import Indices
from femshell.runtime.errors import InputError
from femshell.shell.keys import LARGEST, brief

_LONGEST_REMARK = 500  # A setting and its value take a few dozen characters, so the rest of a line is not searched.
_GAP = r"""[\s"':=,;|_()\[\]]*+"""
_UNIT = r"[a-zµμ]+(?:(?: ?/ ?| per )[a-zµμ]+|[ ·*][a-zµμ]+(?:\^?-1|⁻¹))"  # As in N/m or mN m-1.
# A bare "stiffness" is left alone, since a testing machine reports the specimen's under that name.
_SPRING_CONSTANT = re.compile(
    rf"(?i)(?:(?:spring|force)[ _-]?const(?:ant|\.)?|cantilever[ _-]?stiffness|(?P<symbol>^\W*k))(?:{_GAP}k\b)?"
    rf"{_GAP}(?:in )?(?P<before>{_UNIT})?{_GAP}(?P<number>(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)"
    rf"{_GAP}(?P<after>{_UNIT})?"
)
_QUALIFIED = re.compile(r"(?i)[^\W\d](?<!lever)[ _]?$")  # So ends the text before a "nominal spring constant".
_OF_SAMPLE = re.compile(r"(?i)(sample|specimen)('s)?[ _]?$")
_SEGMENT_REMARK = re.compile(r"(?i)\W*segment[ _]?(?:index|type)?\s*[:=]\W*(\w+)")
_KINDS = {
    "loading": re.compile(r"ex|ext|extend|appr|approach|loading|trace"),
    "unloading": re.compile(r"rt|retr?|retract(ion)?|unload(ing)?|retrace"),
    "hold": re.compile(r"pause|hold|dwell"),
}
_SHORTEST_SEGMENT = 3  # A label on fewer rows than this is a slip, and its rows stay with their neighbours.


def spring_constant(sheet: Sheet) -> float | None:
    """In N/m, which is also what a number without a unit means to every AFM.

    One that another word qualifies, such as "nominal", counts only if there is no other.
    """
    plain: list[float] = []
    qualified: list[float] = []
    for number, line in sheet.remarks:
        found = _SPRING_CONSTANT.search(line[:_LONGEST_REMARK].translate(TO_ASCII))
        if not found or _OF_SAMPLE.search(before := found.string[: found.start()]):
            continue
        unit = found["before"] or found["after"] or ""
        if found["symbol"] and "N" not in unit:
            continue
        blame = f"{sheet.source}, line {number}, has a spring constant in {brief(unit)}"
        value = float(found["number"].replace(",", ".")) * (factor(unit, TENSION, blame) if unit else 1.0)
        if 1 / LARGEST < value < LARGEST:  # A 0 stands for no calibration.
            (qualified if _QUALIFIED.search(before) else plain).append(value)
    usable = sorted(plain or qualified)
    if usable and not np.isclose(usable[0], usable[-1], rtol=1e-3, atol=0):
        both = f"{usable[0]:g} and {usable[-1]:g} N/m"
        raise InputError(f"{sheet.source} states the spring constants {both}: remove the one that was not used.")
    return usable[0] if usable else None


def _stroke_in(heading: Heading) -> str:
    """The stroke that a heading names, as "Force, approach" and "Defl_pN_Rt" do, or else ""."""
    kinds = {_kind(word) for word in words_of(heading)} & {"loading", "unloading"}
    return kinds.pop() if len(kinds) == 1 else ""


def of_one_stroke(
    headings: list[Heading], asked: str | None, named: Mapping[str, Named], source: str
) -> tuple[str, list[Heading]]:
    """Where two strokes stand side by side: the one that is wanted, and headings in which the other means nothing."""
    sides = [_stroke_in(item) for item in headings]
    if not {"loading", "unloading"} <= set(sides):
        return "", headings
    if asked == "all":
        raise InputError(f"{source} has its strokes side by side: fit one at a time, with --stroke.")
    chosen = [
        side
        for side, item in zip(sides, headings, strict=True)
        if side and any(column.matches(item.text) for column in named.values())
    ]
    wanted = chosen[0] if chosen else asked or "loading"
    kept = [item if side in ("", wanted) else Heading(item.text) for side, item in zip(sides, headings, strict=True)]
    return wanted, kept


def names_segment(heading: Heading) -> bool:
    """A heading such as "segment time" does not."""
    return words_of(heading) - {"index", "number", "no", "id", "type"} == {"segment"}


def segment_labels(sheet: Sheet, lines: Indices) -> list[str]:
    """A label for the point on each of these lines, from a column, or else from the remarks that open each segment."""
    rows = dict(sheet.rows)
    first = rows[lines[0]]
    for column, item in enumerate(sheet.headings):
        if names_segment(item) or (column < len(first) and _kind(first[column])):
            return ["".join(rows[line][column : column + 1]) for line in lines.tolist()]
    marks = {number: found[1] for number, line in sheet.remarks if (found := _SEGMENT_REMARK.match(line))}
    # A segment may have both a number and a name. The remarks between the same two points make one label.
    labels = [""] * (len(lines) + 1)  # The last is for remarks below the table.
    for row, mark in zip(np.searchsorted(lines, list(marks)).tolist(), marks.values(), strict=True):
        labels[row] += f" {mark}"
    return labels[:-1]


def segments(labels: list[str]) -> tuple[Segment, ...]:
    """The runs of equal labels. One number throughout says nothing, since some formats fill it in for any curve."""
    # People label only the first row of a segment.
    filled: Iterator[str] = accumulate(labels, lambda above, label: label or above)
    starts: list[tuple[int, str]] = []
    row = 0
    for label, run in groupby(filled):
        count, name = len(list(run)), _kind(label) or label
        if count >= _SHORTEST_SEGMENT and not (starts and starts[-1][1] == name):
            starts.append((row if starts else 0, name))
        row += count
    bounds = pairwise([*starts, (len(labels), "")])
    found = tuple(Segment(np.arange(first, end), _kind(name)) for (first, name), (end, _) in bounds)
    return found if len(found) > 1 or (found and found[0].kind) else ()


def _kind(label: str) -> str:
    words = re.findall(r"[a-z]+", label.lower())
    return next((kind for kind, pattern in _KINDS.items() if any(map(pattern.fullmatch, words))), "")
