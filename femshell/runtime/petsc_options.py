"""Checking the files of options that PETSc will read. It answers a missing one with a trace of its C functions."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from femshell.runtime.errors import InputError

_FILE_OPTIONS = ("-options_file", "-options_file_yaml")


def check_files() -> None:
    """Raise unless every options file that the user has named can be read.

    One can be named in `PETSC_OPTIONS`, in the files that PETSc reads unasked, and in another options file.
    """
    options = os.environ.get("PETSC_OPTIONS", "")
    waiting = list(_named_files(options))
    if "-skip_petscrc" not in options:
        unasked = [Path(os.environ.get("HOME", ""), ".petscrc"), Path(".petscrc"), Path("petscrc")]
        waiting += [file for file in unasked if os.access(file, os.R_OK) and file.is_file()]
    checked = set()
    while waiting:
        file = waiting.pop()
        if file not in checked:
            checked.add(file)
            waiting += _named_files(_options_in(file))


def _named_files(options: str) -> Iterator[Path]:
    # PETSc splits its options at white space, except within double quotes.
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', options)]
    for index, word in enumerate(words):
        if word.lower() not in _FILE_OPTIONS:
            continue
        if index + 1 == len(words) or words[index + 1].startswith("-"):
            raise InputError(f"the PETSc option {word} needs the name of a file after it.")
        # PETSc takes the suffix ":yaml" for the file's format. It also expands variables, some of them its own.
        name = os.path.expandvars(words[index + 1].removesuffix(":yaml"))
        if "$" not in name:
            yield Path(name)


def _options_in(file: Path) -> str:
    """The file's text without its comments."""
    try:
        # A pipe can be read only once, so it is left to PETSc.
        text = "" if file.is_fifo() else file.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot read the PETSc options file '{file}' ({error.strerror}).") from error
    return re.sub(r"#.*", "", text)
