"""Saving and drawing results, including the part of one that a failure or Ctrl-C leaves."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from femshell.results import store
from femshell.results.loading import load
from femshell.results.result import Result
from femshell.runtime import progress, stack
from femshell.runtime.errors import FemshellError, InputError, Interrupted, SetupError, WriteError
from femshell.runtime.team import Team

type Folder = str | os.PathLike[str]


@contextmanager
def recording(result: Result, output: Folder | None, force: bool, team: Team) -> Iterator[Path | None]:
    """Run a block that fills in `result`, and save it to `output` however the block ends. Collective.

    The folder is checked first and is yielded, for a journal. An error carries the result as `error.result`.
    """
    with team.together():
        folder = None if output is None else team.lead(lambda: store.claim(output, result.command, force=force))
    try:
        with stack.one_thread(), team.together():
            yield folder
    except (Exception, KeyboardInterrupt) as caught:
        if isinstance(caught, InputError | SetupError) and not isinstance(caught, WriteError):
            # These leave nothing worth more than the result that the folder may already hold.
            raise
        error = Interrupted() if isinstance(caught, KeyboardInterrupt) else caught
        result.complete = False
        result.warnings.append(f"The run did not finish: {str(error) or 'it was interrupted.'}")
        if isinstance(error, FemshellError | Interrupted):
            error.result = result
        _keep(result, folder, team)
        raise error from error.__cause__
    finally:
        progress.status("")
    _keep(result, folder, team)


def save(result: Result, folder: Folder, *, force: bool = False) -> None:
    _write(result, store.claim(folder, result.command, force=force))


def plot(result: Result | Folder, *, output: Folder | None = None) -> list[Path]:
    """Draw the figures of a result, or of the folder that holds one, and return their paths.

    They go into `output`, by default the result's own folder. This needs no FEniCSx.
    """
    from femshell.figures.catalogue import draw

    if not isinstance(result, Result):
        source = Path(result).expanduser()
        result, output = load(source), output or (source if source.is_dir() else source.parent)
    if output is None:
        raise InputError("output is missing: name the folder that the figures go into.")
    folder = store.writable(output)
    with store.staging(folder) as scratch:
        draw(result, scratch)
        drawn = sorted(folder / file.relative_to(scratch) for file in scratch.rglob("*") if file.is_file())
    if not drawn:
        raise InputError(f"this {result.command} result holds nothing to draw: save one with -o and plot that.")
    return drawn


def _keep(result: Result, folder: Path | None, team: Team) -> None:
    result.versions = stack.versions()
    if folder is None:
        return
    try:
        with team.together():
            team.lead(lambda: _write(result, folder))
    except WriteError as error:
        error.result = result
        raise


def _write(result: Result, folder: Path) -> None:
    from femshell.figures.catalogue import draw
    from femshell.io.paraview import export

    progress.status(f"Saving to {folder}")
    store.write(result, folder, export, draw)
    progress.status("")
