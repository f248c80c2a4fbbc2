"""`buckle` for a case that is not round: its perfect shell, its dents, and any random samples of those."""

import gc
import math
from collections.abc import Callable

from femshell.analyses.buckling import around_report, overload, report
from femshell.analyses.buckling.analysis import analyse
from femshell.analyses.buckling.around import Shell
from femshell.analyses.buckling.linearised import Linearised
from femshell.fem.meridian.model import Model
from femshell.paths.accuracy import precision
from femshell.paths.events import REACHED
from femshell.results.buckling import Buckling, LinearBuckling
from femshell.results.journal import Journal, digest
from femshell.results.point import Critical
from femshell.results.result import table
from femshell.results.statistics import Statistics
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.dents.dent import Sum
from femshell.shell.keys import numbered
from femshell.shell.numbers import DEFAULT_TOLERANCE

_FARTHEST = 1.5  # A dented shell that is still stable at this multiple of the perfect load has long since bulged.


def fill(result: Buckling, case: Case, tolerance: float, to: float, journal: Journal, team: Team) -> None:
    """`to` is the user's load at which to stop. Collective."""
    shell, dents = Shell.of(case), case.dents
    if dents is None:
        if not shell.harmonics:
            _fill_linear(result, shell)
        around_report.fill(result, shell.path(Sum(()), tolerance, to, with_marks=True))
        return
    _fill_perfect(result, case, shell, tolerance, team)
    is_capped = to == math.inf and result.perfect is not None
    if is_capped and result.perfect:
        to = _FARTHEST * result.perfect.load
    weakest = 0
    if dents.is_sampled:
        key = [digest(case.with_one_sample()), tolerance, to]

        def first_point(sample: int) -> Critical | None:
            loss = shell.path(shell.dent(dents, sample), tolerance, to).loss()
            return around_report.critical_point(loss, result.upright)[0] if loss else None

        weakest = _sample(result, first_point, dents.samples, key, journal, team)
    around_report.fill(result, shell.path(shell.dent(dents, weakest), tolerance, to, with_marks=True))
    if is_capped and result.stopped == REACHED:
        result.warnings.append(
            f"The dents grow smoothly up to {_FARTHEST:g} times the perfect shell's load, so judge the shell by its "
            "deflection and stress. To follow it further, give a load with --to."
        )
    if result.critical and result.perfect:
        result.knockdown_factor = result.critical.load / result.perfect.load


def _fill_linear(result: Buckling, shell: Shell) -> None:
    """The linear buckling load of a round load, with its change on a finer mesh as its error."""
    coarse, fine = shell.linear, shell.finer_linear
    if fine.wrinkles is not None and not shell.model.energies.material.tension:
        load = shell.model.energies.load_unit * fine.load
        error = max(abs(coarse.load / fine.load - 1), precision(DEFAULT_TOLERANCE)) + fine.skew_error()
        result.linear = LinearBuckling(float(load), fine.wrinkles, float(error))


def _fill_perfect(result: Buckling, case: Case, shell: Shell, tolerance: float, team: Team) -> None:
    perfect = Buckling(inputs=result.inputs, upright=result.upright)
    try:
        if case.turning:
            around_report.fill(perfect, shell.path(Sum(()), tolerance if shell.harmonics else DEFAULT_TOLERANCE))
        else:
            linearised = Linearised.of(Model.of_case(case, case.meridian), min(tolerance, DEFAULT_TOLERANCE), team)
            result.linear = report.linear_buckling(linearised)
            with overload.explained(case, case.meridian, tolerance, team):
                report.fill(perfect, analyse(linearised, team, first=True), asked=())
    except SolverError as error:
        result.warnings.append(f"There is no knockdown factor, since the perfect shell could not be solved: {error}")
        return
    result.perfect = perfect.critical
    if perfect.critical is None:
        result.warnings.append(
            f"There is no knockdown factor, since the perfect shell does not buckle: {perfect.stopped}."
        )


def _sample(
    result: Buckling,
    first_point: Callable[[int], Critical | None],
    count: int,
    key: list[object],
    journal: Journal,
    team: Team,
) -> int:
    """Deal the samples to the ranks, fill in their statistics, and return the number of the weakest. Collective."""

    def one(sample: int) -> Critical | str | None:
        """Its first point, or why the solver failed."""
        if kept := journal.get([*key, sample]):
            return kept[0] and Critical.from_json(kept[0])
        try:
            critical = first_point(sample)
        except SolverError as error:
            return str(error)
        finally:
            # A path refers to itself, so its states would stay in memory for many more samples.
            gc.collect()
        journal.put([*key, sample], critical and critical.to_json())
        progress.note(f"sample {sample}: done")
        return critical

    done: dict[int, Critical | str | None] = {}
    try:
        team.deal(one, range(count), done)
    finally:
        points = {sample: point for sample, point in sorted(done.items()) if isinstance(point, Critical)}
        loads = [points[sample].load if sample in points else None for sample in range(count)]
        result.statistics = Statistics.of(loads, [sample for sample in range(count) if sample not in done])
        rows = [
            {"sample": sample, "load": at.load, "wrinkles": at.wrinkles, "error": at.error}
            for sample, at in points.items()
        ]
        result.tables["samples"] = table(rows)
    journal.report_reuse(team)
    failures = {sample: text for sample, text in sorted(done.items()) if isinstance(text, str)}
    result.warnings += [f"Sample {sample} failed: {text}" for sample, text in failures.items()]
    result.complete = not failures
    if unsure := [sample for sample, at in points.items() if math.isnan(at.error)]:
        result.warnings.append(f"The load of {numbered(unsure, 'sample')} has no error estimate.")
    return min(points, key=lambda sample: points[sample].load, default=0)
