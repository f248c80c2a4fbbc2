"""`femshell validate`: expected against computed, and the paper's figures redrawn."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from femshell.analyses.checks import reproduction
from femshell.analyses.checks.around import around
from femshell.analyses.checks.capsules import capsules
from femshell.analyses.checks.design import design
from femshell.analyses.checks.paper import paper
from femshell.analyses.checks.pogorelov import pogorelov
from femshell.analyses.checks.probes import probes
from femshell.analyses.checks.references import references
from femshell.analyses.checks.shells import shells
from femshell.analyses.checks.shooting import shooting
from femshell.analyses.checks.study import Study
from femshell.analyses.checks.vessels import vessels, yielding
from femshell.analyses.output import recording
from femshell.results.validation import Check, Validation
from femshell.runtime import progress, stack
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team
from femshell.shell import keys

type Group = Callable[[Study], Iterable[Check]]

GROUPS: list[Group] = [
    paper,
    references,
    shooting,
    pogorelov,
    shells,
    capsules,
    vessels,
    yielding,
    around,
    probes,
    design,
]


def validate(
    *,
    only: str | Iterable[str] | None = None,
    slow: bool = False,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Validation:
    """Run every group of checks, or `only` those named. The result's `passed` says whether all hold.

    With `slow`, the group `around` also runs its cases that take several seconds each.

    With `output`, the paper's figures are computed and drawn too, unless `only` leaves out the group `paper`.

    Collective on `comm`, by default all ranks, which share the harmonics and the phase diagram's shells.
    """
    groups = _chosen(only)
    team = Team(comm)
    result = Validation(inputs={"only": [group.__name__ for group in groups]})
    if slow:
        result.inputs["slow"] = True
    with recording(result, output, force, team, format) as folder:
        stack.load()
        study = Study(team, slow)
        try:
            for group in groups:
                _run(group, study, result)
        finally:
            result.tables["checks"] = result.rows()
        if folder is not None and paper in groups:
            reproduction.fill(study, result)
    return result


def _chosen(only: str | Iterable[str] | None) -> list[Group]:
    known = [group.__name__ for group in GROUPS]
    if only is None:
        return list(GROUPS)
    # An empty list is refused like an unknown name.
    names = keys.names(only) or {""}
    if unknown := sorted(names - set(known)):
        raise InputError(f"only is {unknown[0]!r}, but must be some of {', '.join(known)}.")
    return [group for group in GROUPS if group.__name__ in names]


def _run(group: Group, study: Study, result: Validation) -> None:
    """Add a group's checks to the result. If a solver fails, the group ends with a miss, and the others still run."""
    if study.team.leads:
        progress.note(f"Checking: {group.__name__}")
    try:
        with study.team.together():
            for check in group(study):
                result.checks.append(check)
    except SolverError as error:
        name = f"the group {group.__name__} finishes"
        result.checks.append(Check(name, "femshell", expected=1, computed=None, tolerance=0, note=str(error)))
