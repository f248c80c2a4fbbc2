"""`femshell check`: what a case is understood to be, before anything is solved."""

import os
from collections.abc import Mapping
from typing import Any

from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.notice import announce
from femshell.results.checking import Checking
from femshell.runtime.team import Team
from femshell.shell import keys, reach


def check(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    command: str | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Checking:
    """Read a case, and say in the lines of the result's `model` what its parts, supports and loads are.

    It refuses what the `command` would, which by default is `press` for a case with [press], `probe` for one with
    [probe], and else `buckle`.
    `output` is a folder that gets the drawing `setup.png`. This needs no FEniCSx.
    """
    checked = read_case(case)
    usual = "press" if checked.press else "probe" if checked.probe else "fit" if checked.load.effect.gas else "buckle"
    reach.require(checked, usual if command is None else keys.word(command, "command", reach.COMMANDS))
    result = Checking(inputs={"case": checked.description}, warnings=list(checked.warnings))
    team = Team(comm)
    with recording(result, output, force, team, format):
        announce(checked, result, team)
    return result
