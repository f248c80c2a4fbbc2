"""`femshell press`: force against travel, for a plate or a ball on a dome, or a capsule between two plates."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.notice import announce
from femshell.io.option_units import option_in_si
from femshell.io.quantity import LENGTH
from femshell.results.pressing import Pressing
from femshell.runtime import stack
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import keys, numbers, reach
from femshell.shell.numbers import Number
from femshell.shell.press import TOLERANCE


def press(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    at: Number | Iterable[Number] = (),
    to: Number | None = None,
    tolerance: Number = TOLERANCE,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Pressing:
    """Push the tool of a case's [press] table into its shell, and draw it back if the shell has jumped.

    `at` are the travels to report and `to` is the last one: lengths from first touch, or two plates' approach.
    `output` is a folder to save to, and `force` allows one that holds other files.

    Collective on `comm`, by default all ranks, which share the harmonics.
    """
    checked = reach.require(read_case(case), "press")
    error = numbers.tolerance(tolerance)
    assert checked.press
    at = option_in_si(checked, numbers.several(at), LENGTH, "at")
    to = option_in_si(checked, to, LENGTH, "to")
    travels = [keys.magnitude(travel, "at") for travel in numbers.several(at)]
    end = None if to is None else keys.magnitude(to, "to")
    if end and max(travels, default=0) > end:
        deepest, last_travel = (checked.display.amount(travel, "m", "g") for travel in (max(travels), end))
        raise InputError(f"at is {deepest}, but must not exceed to, {last_travel}, where the path ends.")
    inputs = {"case": checked.description, "at": travels, "to": end, "tolerance": error}
    result = Pressing(inputs=inputs, warnings=list(checked.warnings))
    team = Team(comm)
    announce(checked, result, team)
    with recording(result, output, force, team, format):
        stack.load()
        from femshell.analyses.buckling.shells import Shells
        from femshell.analyses.pressing.curve import ForceCurve
        from femshell.analyses.pressing.setup import set_up

        model = Shells(checked, error, team).model()
        scaled = [travel / model.length for travel in travels]
        last = end / model.length if end else None
        least = min([*scaled, last or float("inf")])
        ForceCurve(set_up(model, checked.press, error, least).solved(), result).press(scaled, last, team)
    return result
