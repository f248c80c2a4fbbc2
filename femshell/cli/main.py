"""Running a command: what is printed where, and the exit status."""

import ctypes
import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import femshell
from femshell.cli.parser import parse
from femshell.runtime import launch, progress, stack, team
from femshell.runtime.errors import FemshellError, InputError

# These are the exit statuses.
DONE = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

# Garbage is collected after this many new objects. At Python's own rate, that takes a tenth of a short run.
_GARBAGE_THRESHOLD = 50_000

# A launcher ends all processes when one fails, so the one that gives the reason gets this head start.
_SPEAKING_SECONDS = 2.0

_STDOUT = 1
_STDERR = 2


@team.handling([signal.SIGTERM], signal.default_int_handler)
def main(words: Sequence[str] | None = None) -> int:
    """Every rank runs the command and returns the same status. Only the first one prints. SIGTERM acts as Ctrl-C."""
    stack.single_threaded()
    gc.set_threshold(_GARBAGE_THRESHOLD)
    as_json = False
    try:
        # The parser prints the help and the version itself.
        with redirect_stdout(sys.stdout if launch.rank() == 0 else None):
            name, arguments = parse(sys.argv[1:] if words is None else words)
        # DOLFINx hands these to its logger as it loads, and fails on a file's name that is not UTF-8.
        sys.argv = [word.encode(errors="replace").decode() for word in sys.argv]
        as_json = arguments.pop("json", False)
        if "petsc" in arguments:
            _add_petsc_options(arguments.pop("petsc"))
        with _stdout_to_stderr(), _quiet_libraries():
            result = _run(name, arguments)
        _print_result(result, as_json)
        _print_warnings(result)
    except KeyboardInterrupt as error:
        _print_failure(error, "interrupted.", as_json)
        return INTERRUPTED
    except MemoryError as error:
        _print_failure(error, "the machine ran out of memory: ask for less, or a larger tolerance.", as_json)
        return FAILED
    except launch.WrongLauncher as error:
        if error.speaks:
            progress.note(f"femshell: {error}")
        else:
            with suppress(KeyboardInterrupt):
                time.sleep(_SPEAKING_SECONDS)
        return FAILED
    except FemshellError as error:
        _print_failure(error, str(error), as_json)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    # Only `validate` can fail to pass, and commands such as `plot` return plain paths.
    complete = getattr(result, "complete", True)
    passed = getattr(result, "passed", True)
    return DONE if complete and passed else FAILED


def _add_petsc_options(options: str) -> None:
    """PETSc reads this variable when it starts. Of two values for one option, it takes the later."""
    inherited = os.environ.get("PETSC_OPTIONS", "")
    os.environ["PETSC_OPTIONS"] = f"{inherited} {options}"


def _run(name: str, arguments: dict[str, Any]) -> Any:
    # Looking up the command imports it, and Ctrl-C within an import can come out as an ImportError.
    with team.deferred_interrupt():
        command = getattr(femshell, name)
        if launch.launched():
            # Ctrl-C stays deferred: if this rank left now, the others would wait for it as they start MPI.
            return command(**arguments)
        team.check_interrupt()
    return command(**arguments)


def _print_failure(error: BaseException, message: str, as_json: bool) -> None:
    """Print whatever was computed before the error, and then the message on one line."""
    partial_result = getattr(error, "result", None)
    if partial_result is not None:
        with suppress(FemshellError):
            _print_result(partial_result, as_json)
    if launch.rank() == 0:
        one_line = " ".join(message.split())
        progress.note(f"femshell: {one_line}")


def _print_result(result: Any, as_json: bool) -> None:
    if launch.rank() != 0:
        return
    if as_json:
        from femshell.results.store import dumps

        text = dumps(result.to_json())
    elif isinstance(result, list):
        text = "\n".join(map(str, result))
    else:
        text = str(result)
    # A terminal that lacks a symbol gets a question mark for it.
    encoding = sys.stdout.encoding or "utf-8"
    printable = text.encode(encoding, "replace").decode(encoding)
    try:
        # The newline goes in the same write, or Open MPI may forward the unfinished line with standard error.
        sys.stdout.write(f"{printable}\n")
        sys.stdout.flush()
    except OSError as error:
        # Python would try the write again as it exits, so the rest is discarded.
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)
        # A closed pipe is no fault: a reader such as `head` has seen enough.
        if not isinstance(error, BrokenPipeError):
            raise femshell.SetupError(f"could not print the result ({error.strerror}).") from error


def _print_warnings(result: Any) -> None:
    if launch.rank() == 0:
        for warning in getattr(result, "warnings", []):
            progress.note(f"Warning: {warning}")


@contextmanager
def _quiet_libraries() -> Iterator[None]:
    """Keep back Python's warnings, which speak of source lines. PYTHONWARNINGS shows them to a developer."""
    with warnings.catch_warnings(record=not sys.warnoptions):
        yield


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Send what PETSc's monitors or a compiler print to standard error, so that the result stands alone."""
    sys.stdout.flush()
    original_stdout = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        yield
    finally:
        sys.stdout.flush()
        # PETSc prints through the C library, which has buffers of its own.
        c_library = ctypes.CDLL(None)
        c_library.fflush(None)
        os.dup2(original_stdout, _STDOUT)
        os.close(original_stdout)
