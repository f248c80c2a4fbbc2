"""The ways a run ends early. Each message is one sentence for the user."""

from typing import Any


class FemshellError(Exception):
    """The base of this package's errors. `result` holds what had been computed, if anything."""

    result: Any = None


class InputError(FemshellError, ValueError):
    """A value, a file or a folder cannot be used (exit status 2)."""


class SolverError(FemshellError, RuntimeError):
    """A computation failed or could not reach its tolerance (exit status 1)."""


class SetupError(FemshellError, RuntimeError):
    """Something is not installed, or the machine refused a write (exit status 1)."""


class WriteError(SetupError):
    """A result could not be written, so the error may carry its only copy."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM (exit status 130). `result` holds what had been computed, if anything."""

    result: Any = None


def translated(error: BaseException) -> BaseException:
    """Turn an error that came through PETSc or SLEPc into one of ours. Any other is returned as it is."""
    # slepc4py wraps PETSc's error in a `SystemError`.
    petsc_error = error.__cause__ if isinstance(error, SystemError) else error
    if petsc_error is None or type(petsc_error).__module__ != "petsc4py.PETSc":
        return error
    # PETSc's error in turn wraps whatever one of our callbacks raised.
    if petsc_error.__cause__ is None:
        return SolverError(f"PETSc failed ({_petsc_reason(petsc_error)}): check the PETSc options, if you gave any.")
    callback_error = translated(petsc_error.__cause__)
    if isinstance(callback_error, FemshellError | KeyboardInterrupt | MemoryError):
        return callback_error
    return SolverError(f"a solve failed ({type(callback_error).__name__}: {callback_error}).")


def _petsc_reason(error: BaseException) -> str:
    """The reason is the last line of PETSc's message, after the rank in brackets: "[0] Unknown type."."""
    last_line = str(error).strip().splitlines()[-1]
    without_rank = last_line.split("] ", 1)[-1]
    return without_rank.rstrip(".")
