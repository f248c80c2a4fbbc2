"""Progress on standard error: a status line on a terminal, and lasting notes anywhere."""

import shutil
import sys
import time

_MAX_SILENCE_SECONDS = 5.0  # A log that is quiet for longer looks like a run that hangs.
_CLEAR_LINE = "\r\033[K"
_last_note = time.monotonic()


def status(text: str) -> None:
    """Replace the terminal's status line; an empty text clears it."""
    if sys.stderr.isatty():
        # A line that wrapped could not be cleared.
        width = shutil.get_terminal_size().columns - 1
        sys.stderr.write(_CLEAR_LINE + text[:width])
        sys.stderr.flush()


def note(text: str) -> None:
    """Print a line that stays, for steps that take seconds."""
    status("")
    sys.stderr.write(f"{text}\n")
    sys.stderr.flush()
    begin()


def begin() -> None:
    """Restart the clock by which `working` tells how long the log has been quiet."""
    global _last_note
    _last_note = time.monotonic()


def working(text: str) -> None:
    """Show the status of slow work. A log has no status line, so it gets a note every few seconds."""
    if sys.stderr.isatty() or time.monotonic() - _last_note < _MAX_SILENCE_SECONDS:
        status(text)
    else:
        note(text)
