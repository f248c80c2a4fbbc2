"""Saving a run's result, including the part of one that a failure or Ctrl-C leaves."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from femshell.results import store
from femshell.results.result import Result, figure_format
from femshell.runtime import progress, stack
from femshell.runtime.errors import FemshellError, InputError, Interrupted, SetupError, WriteError, translated
from femshell.runtime.team import Team, check_interrupt, deferred_interrupt


@contextmanager
def recording(
    result: Result, output: store.Folder | None, force: bool, team: Team, format: str = "png"
) -> Iterator[Path | None]:
    """Run a block that fills in `result`, and save it to `output` however the block ends. Collective.

    The folder is checked and locked before the block starts, and is yielded so that the block can keep a journal there.
    An error that ends the block carries the partial result as `error.result`.
    """
    format = figure_format(format)
    progress.begin()
    with deferred_interrupt(), ExitStack() as held:
        folder = None
        if output is not None:
            folder = team.lead(lambda: held.enter_context(store.holding(output, result.command, force=force)))
        try:
            with stack.one_thread(), team.together():
                yield folder
        except (Exception, KeyboardInterrupt) as caught:
            if isinstance(caught, InputError | SetupError) and not isinstance(caught, WriteError):
                # Bad input or a missing library leaves no result that should replace an earlier one in the folder.
                raise
            error = Interrupted() if isinstance(caught, KeyboardInterrupt) else translated(caught)
            result.complete = False
            result.warnings.append(f"The run did not finish: {str(error) or 'it was interrupted.'}")
            _save(result, folder, format, team, error)
        finally:
            progress.status("")
        _save(result, folder, format, team)


def _save(result: Result, folder: Path | None, format: str, team: Team, failure: BaseException | None = None) -> None:
    """Save the result, and then raise what ended the run, or a signal that came too late to end it."""
    result.versions = stack.versions()
    try:
        if folder is not None:
            team.lead(lambda: result.write(folder, format))
        if failure is not None:
            raise failure
        with team.together():
            check_interrupt()
    except (FemshellError, Interrupted) as error:
        error.result = result
        raise
