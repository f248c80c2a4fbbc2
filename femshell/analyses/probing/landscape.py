"""The steps of `probe`: the shell's first point, a push at each load below it, and the ridge of their peaks."""

import gc
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from femshell.analyses.buckle import buckle
from femshell.analyses.buckling import report
from femshell.analyses.buckling.shells import Shells
from femshell.analyses.probing.push import Pushed, pushed
from femshell.analyses.probing.rigs import rig_of
from femshell.results.journal import Journal, digest
from femshell.results.point import Critical
from femshell.results.probing import GONE, Probing, Push
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team
from femshell.shell import reach
from femshell.shell.case import Case
from femshell.shell.keys import listing

# Shares of the first point's load. Far below, the force is never gone. Nearer, the peak is lost in a test's noise.
_LADDER = (0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)


def fill(result: Probing, case: Case, tolerance: float, team: Team, journal: Journal) -> None:
    """Collective."""
    # The loads are left out of the key, so that a longer list reuses a shorter one.
    key = [digest(replace(case, probe=case.given_probe()._replace(loads=()), description={})), tolerance]
    result.critical = _first_point(case, tolerance, team, journal, key)
    loads, done = _loads(case, result.critical), dict[int, Pushed]()
    if parts := case.attachments.parts:
        result.parts = ["the shell", *(part.name for part in parts)]
    rig = rig_of(Shells(case, tolerance, Team.alone()))

    def one(load: float) -> Pushed:
        if piece := journal.get([*key, load]):
            return _unpacked(*piece)
        try:
            found = pushed(rig, load)
        except SolverError as error:
            return Pushed(Push(load).failing(error), {}, {})
        finally:
            gc.collect()  # A path refers to itself, so its states would stay in memory for many more loads.
        if not found.push.failed:
            journal.put([*key, load], *_packed(found))
        progress.note(f"load {case.display.amount(load, case.load_unit, '.5g')}: done")
        return found

    try:
        team.deal(one, loads, done)
    finally:
        _gather(result, [done[index] for index in sorted(done)])
    journal.report_reuse(team)
    result.complete = not any(push.failed for push in result.landscape)
    result.warnings += _remarks(result, tolerance)


def _first_point(case: Case, tolerance: float, team: Team, journal: Journal, key: list[object]) -> Critical | None:
    """As `buckle` finds it. A loose tolerance that is meant for a probe off the axis does not apply to it."""
    if piece := team.lead(lambda: journal.get(key)):
        return Critical.from_json(piece[0]) if piece[0] else None
    tolerance = min(tolerance, reach.usual_tolerance(reach.features(case)))
    first = buckle(cast(Any, case), first=True, tolerance=tolerance, comm=team.comm).critical
    team.lead(lambda: journal.put(key, first and first.to_json()))
    return first


def _loads(case: Case, first: Critical | None) -> list[float]:
    if not (typed := case.given_probe().loads):
        if first is None:
            raise InputError("the shell does not buckle, so there is no ladder of loads below that: give probe.loads.")
        return [share * first.load for share in _LADDER]
    if first and max(typed) >= first.load:
        most, limit = (case.display.amount(load, case.load_unit, ".5g") for load in (max(typed), first.load))
        raise InputError(f"probe.loads has {most}, but each must be below {limit}, at which the shell buckles.")
    return list(typed)


def _gather(result: Probing, found: list[Pushed]) -> None:
    """The fields that are kept are those of the highest barrier, or else of the first curve's end."""
    result.landscape = [each.push for each in found]
    result.ridge_load = _ridge_load(result.landscape)
    result.tables["landscape"] = table([push.row() for push in result.landscape])
    if drawn := [each for each in found if each.curve]:
        result.tables["curves"] = {
            name: np.concatenate([each.curve[name] for each in drawn]) for name in drawn[0].curve
        }
        shown = max(drawn, key=lambda each: each.push.barrier or 0.0)
        result.shown_load = shown.push.load
        if "s0" in shown.fields:
            result.tables["fields_probed"] = shown.fields
        else:
            result.arrays |= shown.fields


def _ridge_load(landscape: list[Push]) -> float | None:
    """Where the straight line through the peaks at the two highest loads reaches zero, if it surely falls."""
    peaks = sorted((push.load, push.peak_force, push.error) for push in landscape if push.peak_force is not None)
    if len(peaks) < 2:
        return None
    (lower, larger, first_error), (higher, smaller, last_error) = peaks[-2:]
    if larger - smaller <= larger * np.nansum([first_error, last_error]):
        return None
    return higher + (higher - lower) * smaller / (larger - smaller)


def _remarks(result: Probing, tolerance: float) -> Iterator[str]:
    if first := result.critical:
        yield from report.on_error("The buckling load", first.error, tolerance)
    endings: dict[str, list[str]] = {}
    for push in result.landscape:
        load = result._amount(push.load, "load", ".5g")
        if push.failed:
            yield f"The push at a load of {load} is unfinished, since {push.stopped}."
        elif push.stopped != GONE:
            missing = "peak and no barrier" if push.peak_force is None else "barrier"
            endings.setdefault(f"the probe meets no {missing} before {push.stopped}", []).append(load)
        if push.peak_force is not None:
            yield from report.on_error(f"The push at a load of {load}", push.error, tolerance)
        if (travel := push.unloading_travel) and travel <= (push.barrier_travel or push.peak_travel or 0.0):
            doubtful = "peak" if travel <= (push.peak_travel or 0.0) else "barrier"
            ending = f"the yielded wall unloads before the {doubtful}, and deformation theory makes it too soft there"
            endings.setdefault(ending, []).append(load)
    for ending, loads in endings.items():
        yield f"At a load of {listing(loads)} {ending}."
    if result.ridge_load is None:
        yield "There is no ridge load, which needs peaks at two loads, and a clearly smaller one at the higher load."


def _packed(found: Pushed) -> tuple[object, dict[str, np.ndarray]]:
    arrays = {f"curve {name}": values for name, values in found.curve.items()}
    return found.push.to_json(), arrays | {f"fields {name}": values for name, values in found.fields.items()}


def _unpacked(content: dict[str, object], arrays: dict[str, np.ndarray]) -> Pushed:
    curve, fields = (
        {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
        for prefix in ("curve ", "fields ")
    )
    return Pushed(Push.from_json(content), curve, fields)
