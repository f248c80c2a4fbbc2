"""Reading a stored result. Only JSON and plain arrays are read, so loading never executes anything."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from femshell.results import store
from femshell.results.buckling import Buckling
from femshell.results.checking import Checking
from femshell.results.deflation import Deflation
from femshell.results.fitting import Fitting
from femshell.results.phase_diagram import PhaseDiagram
from femshell.results.pressing import Pressing
from femshell.results.probing import Probing
from femshell.results.record import FORMAT
from femshell.results.result import Result
from femshell.results.validation import Validation
from femshell.results.wrinkling import Wrinkling
from femshell.runtime.errors import InputError

_RESULT_TYPES: list[type[Result]] = [
    Deflation,
    Buckling,
    PhaseDiagram,
    Validation,
    Wrinkling,
    Pressing,
    Probing,
    Fitting,
    Checking,
]


def load(folder: store.Folder) -> Result:
    """The result in a folder written by `-o`, or in a file that holds the output of `--json`."""
    path = Path(folder).expanduser()
    index = path / store.INDEX if path.is_dir() else path
    stored = _read_index(index)
    kind = next((kind for kind in _RESULT_TYPES if kind.command == stored.get("command")), None)
    if kind is None:
        raise InputError(f"{index} holds no result of a command that this version of femshell knows.")
    try:
        result = kind.from_json(stored)
        # The summary reads every number, so a wrong one shows now and not in the caller's hands.
        result.summary()
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{index} is damaged ({type(error).__name__}: {error}): compute it again.") from error
    if "files" in stored:
        _read_arrays(index.with_name(store.ARRAYS), stored.get(store.DIGEST), result)
    return result


def plot(
    result: Result | store.Folder, *, output: store.Folder | None = None, format: str = "png", report: bool = False
) -> list[Path]:
    """Draw the figures of a result, or of the folder that holds one, and return their paths.

    They go into `output`, by default the result's own folder. `report` adds report.html. This needs no FEniCSx.
    """
    if not isinstance(result, Result):
        source = Path(result).expanduser()
        result = load(source)
        if not output:
            output = source if source.is_dir() else source.parent
    if output is None:
        raise InputError("output is missing: name the folder that the figures go into.")
    return result.plot(output, format=format, report=report)


def _read_index(index: Path) -> dict[str, Any]:
    try:
        # NaN and Infinity are not JSON, and `int` refuses them.
        stored = json.loads(index.read_bytes(), parse_constant=int)
    except OSError as error:
        raise InputError(f"cannot read {index} ({error.strerror}): give a folder written by -o.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{index} is cut short or is not JSON ({error}): compute it again.") from error
    if not isinstance(stored, dict) or type(stored.get("format")) is not int or stored["format"] < 1:
        raise InputError(f"{index} is not a femshell result: give a folder written by -o.")
    if stored["format"] > FORMAT:
        raise InputError(
            f"{index} has format {stored['format']}, newer than this femshell's {FORMAT}: upgrade femshell."
        )
    return stored


def _read_arrays(path: Path, digest: str | None, result: Result) -> None:
    try:
        with store.arrays_file(path, digest).open("rb") as file:
            store.unpack(np.lib.npyio.NpzFile(file, allow_pickle=False), result)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is missing, cut short or damaged ({error}): compute it again.") from error
