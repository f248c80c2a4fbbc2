"""`femshell check`: what a case is understood to be, before anything is solved."""

import os
from collections.abc import Mapping
from typing import Any

from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.notice import announce
from femshell.results.checking import Checking
from femshell.runtime.team import Team


def check(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Checking:
    """Read a case, and say in the lines of the result's `model` what its parts, supports and loads are.

    `output` is a folder that gets the drawing `setup.png`. This needs no FEniCSx.
    """
    checked = read_case(case)
    result = Checking(inputs={"case": checked.description}, warnings=list(checked.warnings))
    team = Team(comm)
    with recording(result, output, force, team, format):
        announce(checked, result, team)
    return result
