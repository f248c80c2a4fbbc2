"""The steps of `buckle`: the perfect shell for reference, any sweep, and then the shell that the result describes."""

import math
from collections.abc import Sequence
from typing import Any

from femshell.analyses.buckling import local, report, sweeps
from femshell.analyses.buckling.collapsing import Collapsing
from femshell.analyses.buckling.discretised import Discretised
from femshell.analyses.buckling.on_meridian import OnMeridian
from femshell.analyses.buckling.shells import Shells
from femshell.fem.meridian.preload import Overloaded
from femshell.paths.events import REACHED
from femshell.results.buckling import Buckling
from femshell.results.findings import Reference, Resistance
from femshell.results.journal import Journal
from femshell.runtime.errors import SolverError

_FARTHEST = 1.5  # A dented shell that is still stable at this multiple of the perfect load has long since bulged.
_CAPPED = f"the load is {_FARTHEST:g} times the perfect shell's, and --to would raise it further"


def fill(result: Buckling, shells: Shells, to: float, asked: Sequence[int], first: bool, journal: Journal) -> None:
    """`to` is the user's load at which to stop. Collective."""
    case, dents, unit = shells.case, shells.case.dents, shells.perfect.model.energies.load_unit
    result.perturbed = case.load.is_perturbed or None
    if shells.is_imperfect:
        shells.prepare()
        _fill_perfect(result, shells)
    cap = _FARTHEST * result.perfect.load if result.perfect and to == math.inf and not shells.is_round else None
    end = (cap or to) / unit
    # A round shell's knockdown curve is that of its first points, wherever the run itself is to stop.
    has_curve = dents.depths or case.load.sweep or case.material.grades
    farthest = math.inf if shells.is_round else to / unit if case.material.grades else end
    weakest = sweeps.knockdown(result, shells, farthest, journal) if has_curve else {}
    sample = sweeps.by_sample(result, shells, end, journal) if dents.is_sampled else 0

    shell = shells.imperfect(weakest.get("depth"), sample, weakest.get("force"))
    with shells.explaining_overload(shell, weakest.get("force")):
        _fill_small_displacements(result, shell, shells)
        findings = shell.analysed(end, asked, first)
    if cap and findings.stopped == REACHED:
        findings.stopped = _CAPPED
    report.fill(result, findings)
    report.fill_stressed(result, findings, case.load.is_design)
    if case.ribs:
        local.fill(result, findings)
    if shells.is_imperfect:
        _fill_factors(result)
    if shells.collapse_tolerance:
        Collapsing(shell, shells.collapse_tolerance, end, findings).fill(result)
        if cap and result.collapse_ends == REACHED:
            result.collapse_ends = _CAPPED
    if case.material.hardening:
        result.resistance = Resistance.of(result.critical, result.collapse)


def _fill_perfect(result: Buckling, shells: Shells) -> None:
    """The imperfect shell may well have an answer where the perfect one has none."""
    perfect = Buckling(inputs=result.inputs, upright=result.upright)
    result.reference = Reference.of(None, None)
    try:
        result.reference = shells.reference()
        report.fill(perfect, shells.perfect.analysed(first=True))
    except (SolverError, Overloaded) as error:
        result.warnings.append(f"There is no knockdown factor, since the perfect shell could not be solved: {error}")
        return
    result.perfect = perfect.critical
    if perfect.critical is None:
        result.warnings.append(
            f"There is no knockdown factor, since the perfect shell does not buckle: {perfect.stopped}."
        )


def _fill_small_displacements(result: Buckling, shell: Discretised[Any], shells: Shells) -> None:
    """The linear buckling load and the plastic limit. An imperfection that is not round has neither of its own."""
    report.fill_limit(result, shell if isinstance(shell, OnMeridian) else shells.perfect)
    for failure in {shell.limit_failure, shells.perfect.limit_failure} - {""}:
        result.warnings.append(f"A plastic limit load is missing, since the solver failed: {failure}")
        result.complete = False
    if result.reference is None:
        result.reference = shells.reference()
        result.linear = result.reference.linear
        return
    result.imperfect_linear = None if shell.model.dent or not shells.is_round else shell.linear()
    # The key `linear` keeps the meaning with which it was released, and that depends on how the dents are typed.
    is_plain = shells.case.dents.is_plain and not result.perturbed
    result.linear = result.imperfect_linear if is_plain else result.reference.linear


def _fill_factors(result: Buckling) -> None:
    """An elastic load that lies beyond first yield is no resistance, so it gets no factor."""
    first, linear = result.critical, result.reference and result.reference.linear
    if first and not result.yields_first:
        result.knockdown_factor = first.load / result.perfect.load if result.perfect else None
        result.knockdown_linear = first.load / linear.load if linear else None
