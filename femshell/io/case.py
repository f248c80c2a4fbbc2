"""Case files, and the dictionaries that stand for them in Python."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from femshell.io.case_units import in_si
from femshell.io.dents.files import DentFiles
from femshell.io.text import decoded, read_bytes, valid_text
from femshell.runtime.errors import InputError
from femshell.shell.case import TABLES, Case
from femshell.shell.chain import read_chain
from femshell.shell.keys import Table, brief
from femshell.shell.shapes import SHAPES, read_shape

type Source = str | os.PathLike[str] | Mapping[str, Any] | Case

MOST_BYTES = 1_000_000
MOST_KEY_PARTS = 16  # A real dotted key has three parts at most. The parser's time grows with their number squared.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_KEY_PARTS}}}""")
# Common mistakes in a line that is not valid TOML, and the cure for each. The first pattern that matches counts.
_CURES = (
    (r"[“”„‘’]", 'use straight quotes, as in "cap"'),
    (r"=\s*[-+]?\d+,\d|\d,0\d", "write decimals with a point and not a comma, as in 0.3"),
    (r'=\s*"[^"]*\\', "write paths with forward slashes"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "write a digit on both sides of the point, as in 0.5 or 2.0"),
    (r"=\s*[-+]?[\d.]+\s*[/%]", 'put fractions in quotes, as in "1/3"'),
    (r"=\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*[^\d\s.eE#]", 'put a number and its unit in quotes, as in "3 mm"'),
    (r"=\s*[A-Za-z]", 'put words in quotes, as in "cap"'),
    (r"", "write each line as key = value, or as a [table] heading"),
)


def read_case(source: Source, needs_load: bool = True) -> Case:
    """Read and check a case: a TOML file, or a dictionary with the same tables.

    The files that it names are relative to the case file, or for a dictionary to the working folder. Quantities with
    units become SI, and the case's description then has the key `units`.
    """
    if isinstance(source, Case):
        return source
    if isinstance(source, Mapping):
        values = source
        folder = Path()
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        values = _parse_toml(decoded(read_bytes(path, MOST_BYTES), str(path)), path)
        folder = path.parent
    else:
        raise InputError(f"the case is {brief(source)}, but must be a file name or a dictionary of tables.")
    tables, units, display = in_si(values, folder)
    case = _read_tables(tables, DentFiles(folder, bool(units)), needs_load)
    if units:
        case.description["units"] = units
    return replace(case, display=display, name="" if isinstance(source, Mapping) else valid_text(Path(source).name))


def _read_tables(values: Mapping[str, Any], files: DentFiles, needs_load: bool) -> Case:
    tables = Table(values, "")
    tables.allow(TABLES, "a case")
    shell = tables.table("shell")
    shape = shell.choose("shape", (*SHAPES, "segments", "profile"))
    if shape == "profile":
        # Only this shape needs SciPy, which is slow to import.
        from femshell.io.profile.shape import read_profile

        return Case.of(tables, files, *read_profile(shell, files.folder), needs_load=needs_load)
    meridian = read_chain(shell) if shape == "segments" else read_shape(shape, shell)
    return Case.of(tables, files, meridian, needs_load=needs_load)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse the text, or refuse it with a message that shows the faulty line and a cure."""
    if deep := _LONG_KEY.search(text):
        place = f"{path}, line {1 + text.count('\n', 0, deep.start())},"
        raise InputError(f"{place} has a key of more than {MOST_KEY_PARTS} dotted parts: write it as key = value.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).partition(" (at ")
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not a case file: write it as TOML, starting with [shell].") from None
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    cure = next(cure for pattern, cure in _CURES if re.search(pattern, line.partition("#")[0][:200]))
    if reason.startswith("Cannot"):
        cure = "give each key and each table only once"
    elif reason.startswith(("Unclosed", "Unterminated", "Illegal character")):
        cure = "close every quote and bracket, and put commas between a list's items"
    raise InputError(f"{path}, line {number}, is not valid TOML ({brief(line)}): {cure}.")
