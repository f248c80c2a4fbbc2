"""The ways a run ends early. Each message is one sentence for the user."""

from typing import Any


class FemshellError(Exception):
    """Base of this package's errors. `result` holds what had been computed, if anything."""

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
    """Ctrl-C (exit status 130). `result` holds what had been computed, if anything."""

    result: Any = None
