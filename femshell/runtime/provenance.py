"""Everything besides its inputs that decides what a run computes: the code, the libraries and PETSc's options."""

import functools
import hashlib
import importlib
import sys
from pathlib import Path
from typing import Any

from femshell.runtime import sources, stack

_PACKAGE = Path(__file__).parents[1]


def provenance() -> dict[str, Any]:
    """A description that changes whenever one of those does. FEniCSx must have been loaded, if the run uses it."""
    # Only loaded libraries are listed, and one run may import SciPy earlier than another.
    importlib.import_module("scipy")
    return {"source": _source_digest(), "libraries": stack.versions(), "petsc": _petsc()}


def source_is_unchanged() -> bool:
    """Whether the package's files are as they were on import. If not, this process may run the old code or the new."""
    return sources.identity() is not None


@functools.cache
def _source_digest() -> str:
    """It depends on names and contents alone, so that a copy of the package in another place has the same digest."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("[!.]*")):
        if path.suffix in (".py", ".c"):
            digest.update(path.relative_to(_PACKAGE).as_posix().encode())
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _petsc() -> dict[str, Any]:
    """PETSc's version and options. Its own database has those from every source, including files and Python."""
    petsc = sys.modules.get("petsc4py.PETSc")
    if petsc is None:
        return {}
    return {"version": petsc.Sys.getVersion(), "options": petsc.Options().getAll()}
