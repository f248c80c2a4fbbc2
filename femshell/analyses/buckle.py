"""`femshell buckle`: the first limit point or bifurcation of any shell of revolution."""

import os
from collections.abc import Iterable, Mapping, Sequence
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
from femshell.shell import numbers
from femshell.shell.case import Case
from femshell.shell.numbers import Number

_PLASTIC_TOLERANCE = 1e-3  # A yielded zone ends within a cell, so refining gains less than a digit.
_UNEVEN_TOLERANCE = 5e-3  # Around the axis each further digit costs twice the time, and no dent is known so well.


def buckle(
    case: str | os.PathLike[str] | Mapping[str, Any],
    *,
    to: Number | None = None,
    wrinkles: int | str | Iterable[int] | None = None,
    first: bool = False,
    tolerance: Number | None = None,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Buckling:
    """Raise the load on the shell of a case file, or of a dictionary with the same tables, until it buckles.

    `to` is the load at which to stop, in place of twice the first bifurcation's. `wrinkles` are wrinkle numbers
    whose bifurcations are reported besides the earliest ones. With `first` the run stops at the first point, and
    reports no other. With a list of imperfection depths the result has a `knockdown` curve, and describes the
    weakest of those shells. If every load is fixed, the load is a factor on all, and `design` is the state at them.

    Collective on `comm`, by default all ranks, which share the harmonics or the depths.
    """
    checked = read_case(case).require_load()
    asked = numbers.wrinkle_numbers(wrinkles, lowest=0)
    if first and asked:
        raise InputError("first stops at the first point, but wrinkles asks for later ones: leave one of them out.")
    is_round = not (checked.dents or checked.turning)
    if asked and not is_round:
        raise InputError(
            "wrinkles asks for later points, but a case that is not round has only its first: leave it out."
        )
    if tolerance is None:
        tolerance = _default_tolerance(checked)
    to = load_in_si(checked, to, "to")
    end = None if to is None else numbers.positive(to, "to")
    error = numbers.tolerance(tolerance)
    inputs = {"case": checked.description, "to": end, "wrinkles": list(asked), "tolerance": error}
    if first:
        inputs["first"] = True
    result = Buckling(inputs=inputs, warnings=list(checked.warnings))
    team = Team(comm)
    _describe_profile(checked, result)
    with recording(result, output, force, team, format) as folder:
        announce(checked, result, team)
        stack.load()
        journal = Journal(folder, result.command)
        if is_round:
            _fill_round(result, checked, error, end or np.inf, asked, journal, team)
        else:
            from femshell.analyses.buckling import uneven

            uneven.fill(result, checked, error, end or np.inf, journal, team)
    return result


def _fill_round(
    result: Buckling, case: Case, tolerance: float, to: float, asked: Sequence[int], journal: Journal, team: Team
) -> None:
    from femshell.analyses.buckling import imperfect, overload, report
    from femshell.analyses.buckling.analysis import analyse
    from femshell.analyses.buckling.linearised import Linearised
    from femshell.fem.meridian.model import Model

    shape = imperfect.shapes(case, tolerance, team)
    depth = case.imperfection.depths[0] if case.imperfection else 0.0
    if case.imperfection and case.imperfection.sweep:
        depth = imperfect.sweep(case, shape, tolerance, journal, team, result)
    meridian = shape(depth)
    model = Model.of_case(case, meridian)
    linearised = Linearised.of(model, tolerance, team)
    result.linear = report.linear_buckling(linearised)
    last = to / model.energies.load_unit
    with overload.explained(case, meridian, tolerance, team):
        report.fill_yielding(result, linearised, last)
        analysis = analyse(linearised, team, to=last, asked=asked, first="first" in result.inputs)
    report.fill(result, analysis, asked)
    if case.load.is_design:
        report.fill_design(result, analysis)


def _default_tolerance(case: Case) -> float:
    if case.dents or case.load.effect.harmonics or case.load.fixed.harmonics:
        return _UNEVEN_TOLERANCE
    return _PLASTIC_TOLERANCE if case.material.hardening else numbers.DEFAULT_TOLERANCE


def _describe_profile(case: Case, result: Buckling) -> None:
    if fit := case.fit:
        result.fit = {"rms": fit.rms, "max": fit.max, "smoothing": fit.smoothing}
        result.tables["profile"] = {"r": fit.r, "z": fit.z, "residual": fit.residuals}
        s = np.linspace(0, case.meridian.length, 601)
        result.tables["meridian"] = {"s0": s, **case.meridian.at(s)._asdict()}
