"""One run at a time in a folder. The system holds the lock, and so frees it even if the run is killed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from femshell.runtime.errors import InputError

LOCK = ".femshell-lock"
"""The file that is locked. A network file system shares a file's lock among its machines, but not a folder's."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """A block during which any other run into the folder is refused."""
    try:
        descriptor = _acquire(folder / LOCK)
    except BlockingIOError:
        raise InputError(f"the folder {folder} is in use by another run: wait for it, or choose another.") from None
    except (OSError, ImportError):
        descriptor = None  # Windows and some clusters' file systems have no such locks, which must not stop a run.
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / LOCK).unlink()
        if descriptor is not None:
            os.close(descriptor)


def _acquire(path: Path) -> int:
    import fcntl

    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        # A run that has just ended may have removed the file that we opened.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
