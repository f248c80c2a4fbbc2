"""The first points of many imperfect shells: a knockdown curve, or random samples."""

import gc
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from femshell.analyses.buckling import report
from femshell.analyses.buckling.collapsing import Collapsing
from femshell.analyses.buckling.shells import Shells
from femshell.results.buckling import Buckling, Critical, Knockdown, KnockdownPoint
from femshell.results.findings import Reference
from femshell.results.journal import Journal, digest
from femshell.results.point import Loaded
from femshell.results.record import Stored
from femshell.results.result import table
from femshell.results.statistics import Statistics
from femshell.results.units import si_unit
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell.design import nasa_bound
from femshell.shell.keys import numbered


@dataclass(frozen=True)
class Strength(Stored):
    """A shell's first point and its collapse. It may have neither, and its collapse may not have been sought.

    One of a list of yield stresses has its own `reference`.
    """

    critical: Critical | None
    collapse: Loaded | None
    reference: Reference | None = None


type Outcome = Strength | str
"""What was found, or the reason why the solver failed."""


def knockdown(result: Buckling, shells: Shells, to: float, journal: Journal) -> dict[str, float]:
    """Fill in the knockdown curve, and return the weakest shell's "depth", "force" or "yield_stress". Collective."""
    case, done = shells.case, dict[int, Outcome]()
    key, values = ("force", case.load.sweep) if case.load.sweep else ("depth", case.dents.depths)
    if grades := case.material.grades:
        key, values = "yield_stress", tuple(grade.yields or 0.0 for grade in grades)
    choices = [{key: value} for value in values]
    names = [f"{key.replace('_', ' ')} {case.display.amount(value, si_unit(key), 'g')}" for value in values]
    reference = result.reference or shells.reference()
    bound, linear, shared = nasa_bound(case), reference.linear, reference if case.material.hardening else None
    try:
        _deal(shells, choices, names, to, journal, done)
    finally:
        points = [_knockdown_point(choices[at], done[at], shared) for at in sorted(done, key=lambda at: values[at])]
        yields = None if case.material.hardening else case.material.yields
        if bound:
            result.knockdown = Knockdown(points, bound.classical, "classical", bound.factor, yields)
        else:
            result.knockdown = Knockdown(points, linear.load if linear else None, "linear", None, yields)
        result.tables["knockdown"] = table(result.knockdown.rows())
    result.warnings += [f"At {names[index]}: {text}" for index, text in _failures(result, done).items()]
    return choices[_weakest(done)]


def by_sample(result: Buckling, shells: Shells, to: float, journal: Journal) -> int:
    """Fill in the statistics, and return the number of the weakest sample. Collective."""
    samples, done = range(shells.case.dents.samples), dict[int, Outcome]()
    try:
        _deal(shells, [{"sample": at} for at in samples], [f"sample {at}" for at in samples], to, journal, done)
    finally:
        points, collapses = _found(done, "critical"), _found(done, "collapse")
        result.statistics = _statistics(points, samples, done)
        rows = [
            {"sample": sample, "load": at.load, "wrinkles": at.wrinkles, "error": at.error}
            for sample, at in points.items()
        ]
        if shells.collapse_tolerance:
            result.collapse_statistics = _statistics(collapses, samples, done)
            for row, at in ((row, collapses.get(row["sample"])) for row in rows):
                row.update(collapse_load=at and at.load, collapse_error=at and at.error)
        result.tables["samples"] = table(rows)
    result.warnings += [f"Sample {sample} failed: {text}" for sample, text in _failures(result, done).items()]
    if unsure := [sample for sample, at in [*points.items(), *collapses.items()] if math.isnan(at.error)]:
        result.warnings.append(f"The load of {numbered(sorted(set(unsure)), 'sample')} has no error estimate.")
    return _weakest(done)


def _deal(
    shells: Shells,
    choices: Sequence[dict[str, Any]],
    names: list[str],
    to: float,
    journal: Journal,
    done: dict[int, Outcome],
) -> None:
    """Hand each choice of a shell to the next free rank, unless the journal has its first point."""
    shells.prepare()
    # The other depths, sizes and samples are left out of the key, so that a longer run reuses a shorter one.
    case = shells.case
    dents = replace(case.dents.at_depth(0.0), samples=1)
    load = case.load.at_size(1.0) if case.load.sweep else case.load
    material = replace(case.material, grades=())
    key = [
        digest(replace(case, dents=dents, load=load, material=material, description={})),
        shells.tolerance,
        shells.collapse_tolerance,
        to,
    ]

    def one(index: int) -> Outcome:
        def strength() -> Strength:
            choice = dict(choices[index])
            own = shells.of_grade(choice.pop("yield_stress")) if case.material.grades else shells
            shell = own.imperfect(**choice, team=Team.alone())
            with own.explaining_overload(shell, choice.get("force")):
                findings = shell.analysed(to, first=True)
            tolerance = shells.collapse_tolerance
            collapse = Collapsing(shell, tolerance, to, findings, with_jumps=False).greatest() if tolerance else None
            critical = next(iter(report.critical_points(findings)), None)
            return Strength(critical, collapse, None if own is shells else own.reference())

        try:
            return journal.kept([*key, choices[index]], strength, Strength, names[index]) or Strength(None, None)
        except SolverError as error:
            return str(error)
        finally:
            # A path refers to itself, so its states would stay in memory for many more shells.
            gc.collect()

    shells.team.deal(one, range(len(choices)), done)
    journal.report_reuse(shells.team)


def _knockdown_point(choice: dict[str, float], outcome: Outcome, reference: Reference | None) -> KnockdownPoint:
    point = KnockdownPoint(
        choice.get("depth"), None, force=choice.get("force"), yield_stress=choice.get("yield_stress")
    )
    if isinstance(outcome, str):
        return replace(point, failure=outcome)
    return replace(
        point, critical=outcome.critical, collapse=outcome.collapse, reference=outcome.reference or reference
    )


def _found(done: dict[int, Outcome], name: str) -> dict[int, Any]:
    """The "critical" or the "collapse" points of the shells that have one."""
    return {index: at for index, outcome in sorted(done.items()) if (at := getattr(outcome, name, None))}


def _statistics(points: dict[int, Any], samples: range, done: dict[int, Outcome]) -> Statistics:
    loads = [points[sample].load if sample in points else None for sample in samples]
    return Statistics.of(loads, [sample for sample in samples if sample not in done])


def _failures(result: Buckling, done: dict[int, Outcome]) -> dict[int, str]:
    """Any of them makes the result incomplete."""
    failures = {index: text for index, text in sorted(done.items()) if isinstance(text, str)}
    result.complete = not failures
    return failures


def _weakest(done: dict[int, Outcome]) -> int:
    points = _found(done, "collapse") or _found(done, "critical")
    return min(points, key=lambda index: points[index].load, default=0)
