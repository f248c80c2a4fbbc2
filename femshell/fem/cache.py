"""The folder in which compiled libraries are kept between runs.

Each library has a folder named KEY-WIDTH-COMPILER, where WIDTH is that of the vectors which it uses. It is built in a
scratch folder that is renamed when whole, under a lock that dies with its process. So a killed compilation leaves
nothing stale, and any number of ranks and runs can share the cache.
"""

import fcntl
import functools
import importlib.util
import json
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from femshell.fem import toolchain
from femshell.runtime import progress, team
from femshell.runtime.errors import SetupError

type Builder = Callable[[Path], tuple[str, dict[str, Any]]]
"""Compiles a library into a folder, and returns its file and whatever is to be noted in its manifest."""

_MANIFEST = "form.json"
_POLL = 0.05  # The seconds between tries of a lock. A compilation takes a second or more.


def folder() -> Path:
    """$FEMSHELL_CACHE, or `femshell` in the user's cache folder."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "femshell"
    return Path(os.environ.get("FEMSHELL_CACHE") or default).absolute()


def find(key: str, widths: Sequence[int]) -> Path | None:
    """The library that this compiler has built for the first of the vector `widths`.

    Where nothing can be compiled, for lack of a compiler or of write access, the work of any compiler and for any
    of the widths will do.
    """
    candidates = [_entry(key, widths[0])]
    if not (toolchain.compiler() and os.access(folder(), os.W_OK)):
        candidates += [path for width in widths for path in folder().glob(f"{key}-{width}-*")]
    return next((path.resolve() for path in candidates if not path.suffix and (path / _MANIFEST).exists()), None)


def alias(key: str, width: int, entry: Path) -> None:
    """Let `find` reach a library under a second key. That only saves time, so a read-only cache does without."""
    link = _entry(key, width)
    with suppress(OSError):
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(os.path.relpath(entry.resolve(), link.parent.resolve()))


def build(key: str, width: int, name: str, builder: Builder) -> Path:
    """Compile a library, unless another process has just done so, and return its folder."""
    entry = _entry(key, width)
    scratch = entry.with_name(f"{entry.name}.{uuid.uuid4().hex}.part")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with _locked(entry.with_suffix(".lock")) as exclusive:
            if entry.is_dir():
                return entry
            if exclusive:
                for abandoned in entry.parent.glob(f"{entry.name}.*.part"):
                    shutil.rmtree(abandoned, ignore_errors=True)
            progress.note(f"Compiling the {name} form (first use only)")
            _fill(scratch, builder)
            scratch.rename(entry)
    except OSError as error:
        # Without a lock, another process may have finished the same library first.
        if not entry.is_dir():
            fault = f"cannot write compiled forms to {entry.parent} ({error.strerror or error})"
            raise SetupError(f"{fault}: set FEMSHELL_CACHE to a writable folder with free space.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return entry


@functools.cache
def load(entry: Path) -> tuple[Any, dict[str, Any]]:
    """A library as a CFFI module, with its manifest."""
    try:
        manifest = json.loads((entry / _MANIFEST).read_text())
        name = manifest["library"].partition(".")[0]
        if name in sys.modules:
            return sys.modules[name], manifest
        spec = importlib.util.spec_from_file_location(name, entry / manifest["library"])
        assert spec is not None
        return importlib.util.module_from_spec(spec), manifest
    except (OSError, ImportError, ValueError) as error:
        raise SetupError(f"a compiled form is damaged ({error}): delete the folder {entry}.") from error


def _entry(key: str, width: int) -> Path:
    return folder() / f"{key}-{width}-{toolchain.compiler()}"


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Wait for the lock on a file, and tell whether it is held: some file systems of clusters have no locks."""
    with path.open("a") as file:
        exclusive = None
        while exclusive is None:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                exclusive = True
            except (BlockingIOError, PermissionError):
                team.check_interrupt()
                time.sleep(_POLL)
            except OSError:
                exclusive = False
        yield exclusive


def _fill(scratch: Path, builder: Builder) -> None:
    """Leave only the library and its manifest in a folder."""
    from cffi import VerificationError

    try:
        written, manifest = builder(scratch)
    except VerificationError as error:
        team.check_interrupt()
        cure = f"forms need gcc or clang, Python's headers (python3-dev) and free space in {scratch.parent}"
        raise SetupError(f"the C compiler failed ({error}): {cure}.") from error
    library = Path(written).name
    for file in scratch.iterdir():
        if file.name != library:
            file.unlink()
    (scratch / _MANIFEST).write_text(json.dumps({"library": library, **manifest}))
