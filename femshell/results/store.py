"""Writing a result's folder: files appear whole or not at all, and nobody else's are overwritten.

`result.json` and `arrays.npz` are the stored result. Everything else is derived from them for other programs.
The JSON file, called the index, names its arrays by their digest. New arrays wait under a hidden name until the
index has been replaced, so that a single rename takes the folder from the old result to the new one.
"""

import csv
import hashlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from femshell.results import csv_units
from femshell.results.lock import LOCK, locked
from femshell.results.record import FORMAT, Record, Table
from femshell.runtime.errors import InputError, WriteError

type Folder = str | os.PathLike[str]

INDEX = "result.json"
ARRAYS = "arrays.npz"
DIGEST = "arrays_sha256"
JOURNAL = "journal"
UNFINISHED = "unfinished"  # This subfolder takes a partial result, if the folder has a whole one.
_STAGING = ".femshell-staging-"
_SYSTEM_FILES = (".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep")  # A folder with only these counts as empty.


def writable(folder: Folder) -> Path:
    """Make the folder if needed, and check at once that files can be written there."""
    if not os.fspath(folder):
        raise InputError("the output folder's name is empty: give a name such as out.")
    path = Path(folder).expanduser()
    try:
        if path.exists() and not path.is_dir():
            raise InputError(f"the output {path} is a file, but must be a folder.")
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(f"cannot write to {path} ({error.strerror}): choose a writable folder.") from error
    return path


def claim(folder: Folder, command: str, *, force: bool = False) -> Path:
    """A writable folder that is empty, holds this command's earlier work or a `check`, or is taken by `force`."""
    path = writable(folder)
    is_empty = all(item.name.startswith((_STAGING, LOCK, *_SYSTEM_FILES)) for item in path.iterdir())
    index = _read_index(path)
    has_earlier_result = index.get("command") in (command, "check") and index.get("format") == FORMAT
    has_killed_run = not (path / INDEX).exists() and any((path / JOURNAL).glob(f"{command}-*"))
    if not (is_empty or has_earlier_result or has_killed_run or force):
        cure = "choose a new or empty one, or write into it with --force"
        raise InputError(f"the folder {path} holds something other than a {command} result: {cure}.")
    return path


@contextmanager
def holding(folder: Folder, command: str, *, force: bool = False) -> Iterator[Path]:
    """A block in which the folder is claimed, and locked against other runs."""
    with locked(writable(folder)):
        yield claim(folder, command, force=force)


def place_for(result: Record, folder: Path) -> Path:
    """Where in a claimed folder the result belongs, since a partial one never replaces a whole one."""
    index = _read_index(folder)
    if result.complete or index.get("complete") is not True or index.get("command") == "check":
        return folder
    return claim(folder / UNFINISHED, result.command)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files are synced to disk and move into `folder` if the block ends well."""
    try:
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as name:
            scratch = Path(name)
            yield scratch
            files = _files(scratch)
            for file in files:
                _sync(scratch / file)
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                (scratch / file).replace(folder / file)
            for parent in {folder.parent, folder, *((folder / file).parent for file in files)}:
                # Some file systems cannot sync a folder, and the one above ours may be unreadable.
                with suppress(OSError):
                    _sync(parent)
    except OSError as error:
        raise WriteError(
            f"could not write to {folder} ({error.strerror or error}): free some space or choose another folder."
        ) from error


def write(result: Record, folder: Path, *exports: Callable[[Path], object]) -> None:
    """Store the result in a claimed folder, then add its CSV tables, their units and the files of each export.

    The result goes first, so that it survives a disk that fills up on the pictures.
    """
    index = _read_index(folder)
    old_files = set(map(str, index.get("files", []))) if "command" in index else set()
    with staging(folder) as scratch:
        np.savez_compressed(scratch / ARRAYS, allow_pickle=False, **pack(result))
        digest = _digest(scratch / ARRAYS)
        hidden_name = f"{_STAGING}{digest}.npz"
        (scratch / ARRAYS).rename(scratch / hidden_name)
    _write_index(folder, result, {ARRAYS} | old_files, digest)
    with staging(folder) as scratch:
        (folder / hidden_name).replace(folder / ARRAYS)
        for name, columns in result.tables.items():
            _write_csv(scratch / f"{name}.csv", columns)
        if result.tables:
            description = csv_units.describe(result.tables, getattr(result, "units", {}))
            (scratch / csv_units.METADATA).write_text(f"{dumps(description)}\n", encoding="utf-8")
        for export in exports:
            export(scratch)
        files = {ARRAYS, *_files(scratch)}
    # Only names that really lie in the folder are removed, whatever the old index claims.
    for name in (old_files - files - {INDEX}) & set(_files(folder)):
        (folder / name).unlink()
    _write_index(folder, result, files, digest)
    for leftover in folder.glob(f"{_STAGING}*"):
        shutil.rmtree(leftover, ignore_errors=True)
        with suppress(OSError):
            leftover.unlink()
    if result.complete:
        _remove_unfinished(folder / UNFINISHED)


def _remove_unfinished(folder: Path) -> None:
    """Remove a partial result that a whole one has overtaken, but no file that the user has put beside it."""
    index = _read_index(folder)
    if index.get("complete") is not False or index.get("format") != FORMAT:
        return
    with suppress(OSError):
        for name in {INDEX, *map(str, index.get("files", []))} & set(_files(folder)):
            (folder / name).unlink()
        for emptied in [*sorted(folder.rglob("*"), reverse=True), folder]:
            emptied.rmdir()


def arrays_file(usual: Path, digest: str | None) -> Path:
    """The arrays that belong to an index, even after a save was cut short. The first release wrote no `digest`."""
    for path in (*usual.parent.glob(f"{_STAGING}*.npz"), usual):
        if (digest is None and path == usual) or _digest(path) == digest:
            return path
    raise ValueError(f"it does not belong to this {INDEX}")


def pack(result: Record) -> dict[str, Any]:
    """The tables and arrays under the flat names that `unpack` reads."""
    packed = {f"arrays/{name}": array for name, array in result.arrays.items()}
    for name, columns in result.tables.items():
        packed.update({f"tables/{name}/{column}": values for column, values in columns.items()})
    return packed


def unpack(packed: Any, result: Record) -> None:
    for key in packed:
        kind, _, name = key.partition("/")
        if kind == "arrays":
            result.arrays[name] = packed[key]
        elif kind == "tables":
            name, _, column = name.partition("/")
            result.tables.setdefault(name, {})[column] = packed[key]


def dumps(content: Any, *, allow_nan: bool = False) -> str:
    """JSON from Python and NumPy values. It is strict unless NaN is allowed."""
    return json.dumps(content, indent=1, allow_nan=allow_nan, default=lambda value: value.tolist())


def _files(folder: Path) -> list[str]:
    return [item.relative_to(folder).as_posix() for item in folder.rglob("*") if item.is_file()]


def _read_index(folder: Path) -> dict[str, Any]:
    """The folder's index, or an empty one if it cannot be read."""
    try:
        stored = json.loads((folder / INDEX).read_bytes())
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _write_index(folder: Path, result: Record, files: set[str], digest: str) -> None:
    with staging(folder) as scratch:
        text = dumps({**result.to_json(), "files": sorted(files), DIGEST: digest})
        (scratch / INDEX).write_text(f"{text}\n", encoding="utf-8")


def _write_csv(path: Path, columns: Table) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
        writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: Any) -> Any:
    """Missing numbers stay empty, and text never becomes a spreadsheet's formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value
