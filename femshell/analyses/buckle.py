"""`femshell buckle`: the first limit point or bifurcation of any shell of revolution."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.notice import announce
from femshell.io.option_units import load_in_si
from femshell.results.buckling import Buckling
from femshell.results.journal import Journal
from femshell.runtime import stack
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import numbers, reach
from femshell.shell.case import Case
from femshell.shell.numbers import Number


def buckle(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    to: Number | None = None,
    wrinkles: int | str | Iterable[int] | None = None,
    first: bool = False,
    collapse: bool = False,
    tolerance: Number | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Buckling:
    """Raise the load on the shell of a case file, or of a dictionary with the same tables, until it buckles.

    `to` is the load at which to stop, in place of twice the first bifurcation's. `wrinkles` are wrinkle numbers
    whose bifurcations are reported besides the earliest ones. With `first` the run stops at the first point, and
    reports no other. With a list of depths or of fixed forces the result has a `knockdown` curve, and describes the
    weakest of those shells. If every load is fixed, the load is a factor on all, and `design` is the state at them.

    With `collapse` the shell is followed through every jump, and the result has its `jumps` and its `collapse`.

    Collective on `comm`, by default all ranks, which share the harmonics or the depths.
    """
    checked = reach.require(read_case(case), "buckle --collapse" if collapse else "buckle")
    asked = numbers.wrinkle_numbers(wrinkles, lowest=0)
    if first and asked:
        raise InputError("first stops at the first point, but wrinkles asks for later ones: leave one of them out.")
    if first and collapse:
        raise InputError("first stops at the first point, but collapse goes on from there: leave one of them out.")
    features = reach.features(checked)
    if asked and reach.choose(features) != "meridian":
        raise InputError(
            "wrinkles asks for later points, but a case that is not round has only its first: leave it out."
        )
    beyond = numbers.tolerance(reach.UNEVEN_TOLERANCE if tolerance is None else tolerance) if collapse else None
    if tolerance is None:
        tolerance = reach.usual_tolerance(features)
    to = load_in_si(checked, to, "to")
    end = None if to is None else numbers.positive(to, "to")
    error = numbers.tolerance(tolerance)
    inputs = {"case": checked.description, "to": end, "wrinkles": list(asked), "tolerance": error}
    if first:
        inputs["first"] = True
    if collapse:
        inputs["collapse"] = True
    result = Buckling(inputs=inputs, warnings=list(checked.warnings))
    team = Team(comm)
    _describe_profile(checked, result)
    with recording(result, output, force, team, format) as folder:
        announce(checked, result, team)
        stack.load()
        from femshell.analyses.buckling import script
        from femshell.analyses.buckling.shells import Shells

        shells = Shells(checked, error, team, beyond)
        script.fill(result, shells, end or np.inf, asked, first, Journal(folder, result.command))
    return result


def _describe_profile(case: Case, result: Buckling) -> None:
    if fit := case.fit:
        result.fit = {"rms": fit.rms, "max": fit.max, "smoothing": fit.smoothing}
        result.tables["profile"] = {"r": fit.r, "z": fit.z, "residual": fit.residuals}
        s = np.linspace(0, case.meridian.length, 601)
        result.tables["meridian"] = {"s0": s, **case.meridian.at(s)._asdict()}
