"""The files of a Fourier imperfection: grids of coefficients, or lists of terms."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from femshell.io.dents.fourier_grid import read_grid
from femshell.io.dents.fourier_terms import FOURIER, KINDS, Terms, check_count, filled_columns, placed
from femshell.io.dents.scan_columns import ANGLE_UNITS
from femshell.io.table.sheet import Sheet, open_sheet
from femshell.io.table.workbook import is_workbook
from femshell.io.text import read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import brief

MOST_BYTES = 3_000_000  # The largest table takes 1.3 MB, with all its digits and in UTF-16.
# NumPy saves a header as a comment, and one with numbers, such as "# k 4 6 8", would be skipped as a remark.
_COMMENTED_LABELS = re.compile(rb"(?im)^[#%] *(?=[klmn]([\\/][klmn])?([ \t,;:=]+\d+){2,}[ \t\r]*$)")
_MOST_RADIANS = 2.02 * math.pi  # A full turn, which may have been rounded up.
_FEWEST_PHASES = 4  # Fewer numbers do not tell phases from large sines.
_LEAST_PHASE = 0.5  # The median phase is 1.6 radians or more. The median measured term is under 0.05 thicknesses.
_LOPSIDED = 3.0  # A shell's cosines and sines are of one size, to well within this factor.


def read_series(paths: Mapping[str, Path], warn: Callable[[str], None]) -> tuple[Array, Array]:
    """The cosines and the sines, with a row for each k and a column for each l. `paths` has some of KINDS as keys."""
    found: dict[str, Terms] = {}
    for key, path in paths.items():
        for kind, terms in _read_file(path, key, warn).items():
            if found.setdefault(kind, terms).source != terms.source:
                raise InputError(f"both {found[kind].source} and {terms.source} have {kind}: give them only once.")
    if "phases" in found and ("sines" in found or "cosines" not in found):
        raise InputError(f"the phases in {found['phases'].source} take their amplitudes as cosines, and no sines.")
    cosines, sines, phases = _padded(found)
    if "phases" in found:
        phases = _in_radians(phases, found["phases"], warn)
        return cosines * np.cos(phases), cosines * np.sin(phases)
    if "sines" in found:
        _doubt_sines(cosines, sines, found["sines"].source, warn)
    return cosines, sines


def _read_file(path: Path, key: str, warn: Callable[[str], None]) -> dict[str, Terms]:
    data = read_bytes(path, MOST_BYTES)
    sheet = open_sheet(data if is_workbook(data) else _COMMENTED_LABELS.sub(b"", data), path, FOURIER)
    check_count(len(sheet.rows), sheet.source)
    meanings = {item.meaning for item in sheet.headings}
    is_list = meanings >= {"k", "l"} or (meanings & {"k", "l"} and meanings & set(KINDS))
    if is_list and len(sheet.headings) >= sheet.width:  # A shorter line, such as "A(k,l)", is a title.
        return _read_list(sheet, key)
    return {key: read_grid(sheet, warn)}


def _read_list(sheet: Sheet, key: str) -> dict[str, Terms]:
    """A list has a term on each line. A k or an l that has no column is 0."""
    cure = "head its columns k, l and A, and B or phase if it has them"
    used = [at for at, item in enumerate(sheet.headings) if item.known or (item.text and at in sheet.columns)]
    meanings = [sheet.headings[at].meaning for at in used]
    # A single column of values holds what the case says, unless it is headed as sines or phases.
    if len(others := [name for name in meanings if name not in ("k", "l")]) == 1 and others[0] in ("", "cosines"):
        meanings[meanings.index(others[0])] = key
    texts = brief([item.text for item in sheet.headings])
    if len(set(meanings)) < len(meanings) or not set(meanings) <= {"k", "l", *KINDS}:
        raise InputError(f"the header of {sheet.source}, {texts}, does not tell what its columns hold: {cure}.")
    if key not in meanings:
        raise InputError(f"{sheet.source} was given as {key}, but its header is {texts}: correct one of them.")
    columns = dict(zip(meanings, filled_columns(sheet, used).T, strict=True))
    zeros = np.zeros_like(columns[key])
    along, around = columns.get("k", zeros), columns.get("l", zeros)
    return {
        kind: Terms(placed(along, around, columns[kind], sheet.source), sheet.source, unit=sheet.headings[at].unit)
        for kind, at in zip(meanings, used, strict=True)
        if kind in KINDS
    }


def _padded(found: dict[str, Terms]) -> Array:
    """A table for each of KINDS, all of one size. Only a file that numbers its terms may leave some out."""
    first, *_, last = 2 * list(found.values())
    if first.table.shape != last.table.shape and (first.is_bare or last.is_bare):
        sizes = [f"{each.source} has {len(each.table)} rows of {each.table.shape[1]}" for each in (first, last)]
        raise InputError(f"{sizes[0]}, but {sizes[1]}: pad one with zeros, or give both their headings.")
    tables = np.zeros((len(KINDS), *np.maximum(first.table.shape, last.table.shape)))
    for kind, terms in found.items():
        rows, columns = terms.table.shape
        tables[KINDS.index(kind), :rows, :columns] = terms.table
    return tables


def _in_radians(phases: Array, terms: Terms, warn: Callable[[str], None]) -> Array:
    unit = ANGLE_UNITS.get(terms.unit)
    if not unit and np.abs(phases).max() > _MOST_RADIANS:
        warn(f"The phases in {terms.source} exceed 2π, so they were taken as degrees.")
        unit = "degrees"
    return np.radians(phases) if unit == "degrees" else phases


def _doubt_sines(cosines: Array, sines: Array, source: str, warn: Callable[[str], None]) -> None:
    """Many published pairs of tables hold amplitudes and phases, under the same names as cosines and sines."""
    amplitudes, phases = np.abs(cosines[cosines != 0]), np.abs(sines[sines != 0])
    if min(len(amplitudes), len(phases)) < _FEWEST_PHASES:
        return
    usual = np.median(phases)
    if usual > max(_LEAST_PHASE, _LOPSIDED * np.median(amplitudes)):
        doubt = f"{source} seems to hold phases, since its terms of about {usual:.2g} dwarf the cosines"
        # Phases in degrees would fold the wall, and that refusal would hide a warning.
        if usual > 2 * _MOST_RADIANS:
            raise InputError(f"{doubt}: give it as phases, in place of sines.")
        warn(f"{doubt}, but was read as sines: if it does, give it as phases.")
