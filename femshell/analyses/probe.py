"""`femshell probe`: poking a loaded shell, to read how far it is from buckling."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.notice import announce
from femshell.results.journal import Journal
from femshell.results.probing import Probing
from femshell.runtime import stack
from femshell.runtime.team import Team
from femshell.shell import numbers, reach
from femshell.shell.numbers import Number


def probe(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    tolerance: Number | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Probing:
    """Hold a case's load at each of some values, and push the probe of its [probe] table in until its force is gone.

    The result's `landscape` has the peak force and the energy barrier at each load. `output` is a folder to save to,
    from which a run that was stopped resumes, and `force` allows one that holds other files.

    Collective on `comm`, by default all ranks, which share the loads.
    """
    checked = reach.require(read_case(case), "probe")
    checked = replace(checked, probe=checked.given_probe())
    features = reach.features(checked, probed=True)
    error = numbers.tolerance(reach.usual_tolerance(features) if tolerance is None else tolerance)
    result = Probing(inputs={"case": checked.description, "tolerance": error}, warnings=list(checked.warnings))
    team = Team(comm)
    with recording(result, output, force, team, format) as folder:
        announce(checked, result, team)
        stack.load()
        from femshell.analyses.probing import landscape

        landscape.fill(result, checked, error, team, Journal(folder, result.command))
    return result
