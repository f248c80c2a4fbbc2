"""Which source code this process runs. The files' times are noted at the first import, so that a later edit shows."""

import functools
import os
import zlib
from collections.abc import Iterator
from pathlib import Path


def _change_times(folder: str) -> Iterator[tuple[str, int]]:
    """Each Python file under the folder, with the time of its last change."""
    # Every command waits for this, and `Path.rglob` takes four times as long.
    for entry in os.scandir(folder):
        if entry.name.endswith(".py") and not entry.name.startswith("."):
            yield entry.path, entry.stat().st_ctime_ns
        elif entry.name != "__pycache__" and entry.is_dir(follow_symlinks=False):
            yield from _change_times(entry.path)


_PACKAGE = Path(__file__).parents[1]
_TIMES_AT_IMPORT = dict(sorted(_change_times(str(_PACKAGE))))


def identity() -> str | None:
    """A text that differs between any two versions of the source.

    It is `None` if a file has changed since the first import, because the process may then run either version.
    """
    try:
        checksums = _checksums()
        edited = any(Path(file).stat().st_ctime_ns != time for file, time in _TIMES_AT_IMPORT.items())
    except OSError:
        return None
    return None if edited else checksums


@functools.cache
def _checksums() -> str:
    entries = []
    for file in map(Path, _TIMES_AT_IMPORT):
        # Python trusts its bytecode by the source's time, so the same text with another time can run as other code.
        modified = int(file.stat().st_mtime)
        entries.append((file.name, modified, zlib.crc32(file.read_bytes())))
    return repr(entries)
