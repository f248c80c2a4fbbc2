"""A curve as its file has it: force against travel, or pressure against volume."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femshell.io.curves import afm, stated
from femshell.io.curves.columns import PAIRS, Chosen, Named, Pair, choose, cure, with_names
from femshell.io.curves.headings import CURVE, check_count, is_volume, quantity_of_unit, read_heading
from femshell.io.curves.strokes import Segment
from femshell.io.table.header import Heading
from femshell.io.table.limits import MOST_BYTES
from femshell.io.table.sheet import Sheet, open_sheet
from femshell.io.table.values import Values, read_values
from femshell.io.text import expand_home, read_bytes, valid_text
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import LARGEST, brief, listing, numbered

_NO_UNIT = ("", "-", "1", "none", "fraction", "ratio")
_WEIGHTS = {"g": "gf", "gram": "gf", "grams": "gf", "kg": "kgf", "lb": "lbf", "lbs": "lbf"}  # Scales give forces so.


class Column(NamedTuple):
    """`unit` is as the header spells it. `sign` is 1 or −1 if the user or the file says which way the values count."""

    heading: Heading
    values: Array
    unit: str | None
    sign: int = 0


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    """The points of a curve, in the file's order. A volume without a unit is a fraction, even if given in per cent."""

    columns: Pair  # What x and y are, as one of PAIRS.
    x: Column
    y: Column
    deflection: Column | None  # That of a cantilever whose base moves by x. If it is y too, the file has no force.
    source: str
    warnings: tuple[str, ...]
    line: str  # Tells the user what was read.
    stiffness: float | None = None  # The cantilever's, in N/m, if the file has it.
    segments: tuple[Segment, ...] = ()  # Those that the file marks.


class _Request(NamedTuple):
    pairs: tuple[Pair, ...]
    named: Mapping[str, Named]
    has_stiffness: bool
    stroke: str | None

    def choose(self, headings: list[Heading], source: str, values: Callable[[list[int]], list[Array]]) -> Chosen:
        return choose(headings, self.pairs, self.named, source, values, self.has_stiffness)


def read_curve(
    source: str | os.PathLike[str] | Mapping[str, Any] | afm.AfmCurve,
    pair: Pair | None = None,
    named: Mapping[str, Named] | None = None,
    stiffness: float | None = None,
    stroke: str | None = None,
) -> MeasuredCurve:
    """Read a file, a dictionary of columns, or one curve of a force map.

    With `pair`, only that one of the PAIRS is accepted. `stiffness` and `stroke` are the user's options.
    """
    request = _Request(PAIRS if pair is None else (pair,), named or {}, bool(stiffness), stroke)
    if isinstance(source, afm.AfmCurve):
        return _from_afm(source, request)
    if isinstance(source, str | os.PathLike):
        path = expand_home(source)
        if not afm.is_afm(path):
            return _from_table(path, read_bytes(path, MOST_BYTES), request)
        only, *others = afm.curves_in(path, stiffness)
        if others:
            raise InputError(f"{path} holds {1 + len(others)} curves, where one is expected.")
        return _from_afm(only, request)
    if not hasattr(source, "keys"):
        raise InputError(f"the data are {brief(source)}, but must be a file name or a dictionary of columns.")
    return _from_arrays(dict(source), "the data table", request)


def _from_afm(recording: afm.AfmCurve, request: _Request) -> MeasuredCurve:
    """In every format, afmformats makes the heights fall towards the sample, and a push positive."""
    columns, travel = recording.columns()
    if PAIRS[0] in request.pairs:
        request = request._replace(named={"travel": Named(travel, 0), **request.named})
    curve = _from_arrays(columns, recording.source, request)
    x, y = curve.x._replace(sign=curve.x.sign or -1), curve.y._replace(sign=curve.y.sign or 1)
    return replace(curve, x=x, y=y, stiffness=recording.stiffness)


def _from_table(path: Path, data: bytes, request: _Request) -> MeasuredCurve:
    sheet = open_sheet(data, path, with_names(CURVE, request.named))
    if not sheet.headings and len(request.named) >= 2:
        sheet = replace(sheet, headings=[Heading(str(index + 1)) for index in range(sheet.columns[-1] + 1)])
    if not sheet.headings:
        raise InputError(f"{sheet.source} does not say what its columns are: {cure(request.pairs)}.")
    sheet.check_header(cure(request.pairs))
    # An empty column loses its meaning, so that it cannot be chosen.
    headings = [item if sheet.cells(index) else Heading(item.text) for index, item in enumerate(sheet.headings)]
    stiffness = stated.spring_constant(sheet)
    request = request._replace(has_stiffness=request.has_stiffness or bool(stiffness))
    side, headings = stated.of_one_stroke(headings, request.stroke, request.named, sheet.source)
    chosen = request.choose(headings, sheet.source, lambda used: list(read_values(sheet, used, CURVE).numbers.values()))
    if side:  # Strokes that stand side by side may differ in length.
        sheet = replace(sheet, rows=[row for row in sheet.rows if any(row[1][chosen.y : chosen.y + 1])])
    read = read_values(sheet, _used(chosen), CURVE)
    if _has_percent_signs(sheet, chosen.x, read):
        headings[chosen.x] = headings[chosen.x]._replace(unit="")  # Such cells were read as fractions already.
    curve = _checked_curve(chosen, headings, read.numbers, request, sheet.source, read.warnings)
    curve = _with_segments(replace(curve, stiffness=stiffness), stated.segment_labels(sheet, read.lines))
    if side and not curve.segments:
        curve = replace(curve, segments=(Segment(np.arange(len(read.lines)), side),))
    if read.summaries:
        return replace(curve, line=f"{curve.line} The summary on {numbered(read.summaries, 'line')} was left out.")
    return curve


def _has_percent_signs(sheet: Sheet, column: int, read: Values) -> bool:
    kept = set(read.lines.tolist())
    marked = {line: cells[column].endswith("%") for line, cells in sheet.rows if line in kept}
    if not any(marked.values()):
        return False
    if bare := [line for line, value in zip(marked, read.numbers[column], strict=True) if value and not marked[line]]:
        raise InputError(f"{sheet.source} has per cent signs, but not on {numbered(bare, 'line')}: use them on all.")
    return True


def _with_segments(curve: MeasuredCurve, labels: list[str]) -> MeasuredCurve:
    """`labels` has each point's segment. One that is called an approach also tells which way the travel counts."""
    segments = stated.segments(labels)
    approach = next((rows for rows, kind in segments if kind == "loading"), None)
    if approach is not None and curve.columns == PAIRS[0] and not curve.x.sign:
        moved = curve.x.values[approach] - curve.x.values[approach[0]]
        curve = replace(curve, x=curve.x._replace(sign=int(np.sign(moved[np.abs(moved).argmax()]))))
    return replace(curve, segments=segments)


def _from_arrays(arrays: dict[Any, Any], source: str, request: _Request) -> MeasuredCurve:
    headings = [read_heading(str(name)[:200]) for name in arrays]
    columns = list(arrays.values())

    def values(used: list[int]) -> list[Array]:
        try:
            rows = np.array([columns[index] for index in used], dtype=float).T
        except (TypeError, ValueError, OverflowError):
            rows = np.empty(0)
        if rows.ndim != 2 or np.any(np.abs(rows) > LARGEST):
            names = listing([brief(headings[index].text) for index in used], "and")
            raise InputError(f"{names} must be lists of finite numbers, of one length.")
        return list(rows.T)

    chosen = request.choose(headings, source, values)
    read = np.array(values(_used(chosen)))
    gaps = np.isnan(read).any(axis=0)
    check_count(int(np.sum(~gaps)), source)
    skipped = (1 + np.flatnonzero(gaps)).tolist()
    warnings = [f"In {source}, {numbered(skipped, 'row')} held no complete point."] if skipped else []
    numbers = dict(zip(_used(chosen), read[:, ~gaps], strict=True))
    curve = _checked_curve(chosen, headings, numbers, request, source, warnings)
    marks = [np.ravel(column) for item, column in zip(headings, columns, strict=True) if stated.names_segment(item)]
    labels = marks[0][~gaps].astype(str).tolist() if marks and len(marks[0]) == len(gaps) else []
    return _with_segments(curve, labels)


def _used(chosen: Chosen) -> list[int]:
    return list(dict.fromkeys(index for index in chosen[1:] if isinstance(index, int)))


def _checked_curve(
    chosen: Chosen,
    headings: list[Heading],
    numbers: Mapping[int, Array],
    request: _Request,
    source: str,
    warnings: list[str],
) -> MeasuredCurve:
    names = {chosen.x: chosen.pair[0], chosen.y: chosen.pair[1]}
    if chosen.deflection is not None:
        names[chosen.deflection] = "deflection"
    columns, parts = {}, []
    for index, name in names.items():
        item, values = headings[index], numbers[index]
        unit = None if item.unit.lower() in _NO_UNIT else item.unit
        if name == "volume_loss" and not (unit and is_volume(unit)):
            values, unit = _fractions(values, unit, item, source), None
        if not np.ptp(values):
            raise InputError(f"{brief(item.text)} in {source} is {values[0]:g} throughout: give a {name} that varies.")
        if unit:
            _check_capitals(item, unit, source)
            unit = _WEIGHTS.get(unit.lower(), unit) if name == "force" else unit
            if not quantity_of_unit(unit):
                warnings.append(f"The unit {brief(unit)} in {source} is not a usual one: check the header.")
        columns[index] = Column(item, values, unit, request.named[name].sign if name in request.named else 0)
        extent = f"{values.min():.4g} to {values.max() + 0.0:.4g} {unit or ''}".rstrip()
        parts.append(f"{name.replace('_', ' ')} {extent} from the column {brief(item.text)}")
    line = valid_text(f"Read {source}: {len(numbers[chosen.x])} points, with {listing(parts, 'and')}.")
    warnings = list(map(valid_text, warnings))
    deflection = None if chosen.deflection is None else columns[chosen.deflection]
    return MeasuredCurve(chosen.pair, columns[chosen.x], columns[chosen.y], deflection, source, tuple(warnings), line)


def _check_capitals(item: Heading, unit: str, source: str) -> None:
    """Refuse a unit that may be milli or mega, because its heading is all in lower case or all in capitals."""
    all_capitals = item.text.isupper() and re.search(r"[A-Z]{3}", item.text)
    if unit in ("mn", "mpa", "MPA") or (unit == "MN" and all_capitals):
        spellings = "mN or MN" if unit.lower() == "mn" else "mPa or MPa"
        raise InputError(f"{brief(item.text)} in {source} may be in {spellings}: write it with its usual capitals.")


def _fractions(losses: Array, unit: str | None, item: Heading, source: str) -> Array:
    if unit and quantity_of_unit(unit) != "volume_loss":
        raise InputError(f"{brief(item.text)} in {source} is in {brief(unit)}: give it as a share of the first volume.")
    fractions = losses / (100 if unit else 1)
    if np.abs(fractions).max() >= 1:
        raise InputError(
            f"{brief(item.text)} in {source} reaches {losses[np.abs(losses).argmax()]:g}, but a volume loss is "
            'below 1, or 100%: if it is in per cent, head it "volume_loss (%)".'
        )
    return fractions
