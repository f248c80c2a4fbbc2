"""Progress on standard error: a status line on a terminal, and lasting notes anywhere."""

import shutil
import sys


def status(text: str) -> None:
    """Replace the terminal's status line; an empty text clears it."""
    if sys.stderr.isatty():
        sys.stderr.write(f"\r\033[K{text[: shutil.get_terminal_size().columns - 1]}")
        sys.stderr.flush()


def note(text: str) -> None:
    """Print a line that stays, for steps that take seconds."""
    status("")
    sys.stderr.write(f"{text}\n")
    sys.stderr.flush()
