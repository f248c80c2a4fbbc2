"""A folder or a force map: each curve is fitted by itself, on whichever rank is free, and all go into one table."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from femshell.analyses.fitting.one_curve import OneCurve
from femshell.io.curves import afm
from femshell.io.text import valid_text
from femshell.results import csv_units
from femshell.results.fitting import CurveFit, Fitting, Scatter
from femshell.results.journal import Journal
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team
from femshell.shell.display import Display

_NO_CURVES = ("thumbs.db", "desktop.ini", csv_units.METADATA)  # Systems and results leave these among the data.
_LOCKED = "~$"  # So starts the name of the file that Excel keeps beside an open workbook.

type Curve = Path | afm.AfmCurve


def curves_in(path: Path, stiffness: float | None) -> list[Curve]:
    """Those of a folder or of a force map. A file with a single curve gives none."""
    if not path.is_dir():
        return _of_map(path, stiffness)
    return [curve for file in _files_in(path) for curve in _of_map(file, stiffness) or [file]]


def _of_map(path: Path, stiffness: float | None) -> list[Curve]:
    try:
        curves = afm.curves_in(path, stiffness) if afm.may_be_map(path) else []
    except InputError:
        return []  # The reason is given when the file is read as a curve.
    return [*curves] if len(curves) > 1 else []


def _files_in(folder: Path) -> list[Path]:
    """In the order of their names, without hidden files, cases and subfolders."""
    try:
        files = [path for path in sorted(folder.iterdir()) if not path.is_dir()]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder} ({error.strerror}).") from error
    files = [path for path in files if not path.name.startswith((".", _LOCKED)) and path.suffix.lower() != ".toml"]
    if files := [path for path in files if path.name.lower() not in _NO_CURVES]:
        return files
    raise InputError(f"the folder {folder} holds no curves: give one that has a file for each.")


def fill(
    result: Fitting, curves: list[Curve], prepared: Callable[[Curve], OneCurve], journal: Journal, team: Team
) -> None:
    """Collective."""

    def one(source: Curve) -> tuple[CurveFit, Display | None]:
        """The fit, and the units of its data."""
        name = valid_text(source.name)
        try:
            curve = prepared(source)
            alone = _fitted(curve, name, result.inputs["tolerance"], journal)
        # NumPy and SciPy raise the last two on numbers that make no sense, which must not cost the other curves.
        except (InputError, SolverError, ValueError, ArithmeticError) as error:
            progress.note(f"{name}: failed")
            return CurveFit(name, {}, None, [], [], " ".join(valid_text(str(error)).split())), None
        warnings = curve.data.warnings + alone.warnings
        return CurveFit(name, alone.parameters, alone.rms, curve.data.lines, warnings), curve.display

    done: dict[int, tuple[CurveFit, Display | None]] = {}
    try:
        team.deal(one, curves, done)
    finally:
        result.curves = [done[index][0] for index in sorted(done)]
        if first := next(filter(None, (done[index][1] for index in sorted(done))), None):
            result.inputs |= first.inputs()
        result.tables["fits"] = table([_row(curve, result) for curve in result.curves])
        if fitted := [curve.parameters for curve in result.curves if curve.parameters]:
            result.statistics = {name: Scatter.of([at[name].value for at in fitted]) for name in result.inputs["vary"]}
    journal.report_reuse(team)
    if failed := [curve for curve in result.curves if curve.failure]:
        result.warnings.append(f"Of the {len(curves)} curves, {len(failed)} could not be fitted: the table says why.")
    result.complete = len(failed) < len(curves)


def _fitted(curve: OneCurve, name: str, tolerance: float, journal: Journal) -> Fitting:
    """One curve's fit. The journal knows it by its points, so a file may be renamed but not changed."""
    from femshell.analyses.fitting import report

    def fitted() -> Fitting:
        report.fill(alone := Fitting(), curve, tolerance)
        return alone

    key = [curve.case, replace(curve.data, lines=[], warnings=[]), curve.unknowns.names, tolerance]
    found = journal.kept(key, fitted, Fitting, name)
    assert found
    return found


def _row(curve: CurveFit, result: Fitting) -> dict[str, object]:
    """The names of the columns end in what they measure, from which their units follow."""
    measured = result.inputs["columns"][1]
    row: dict[str, object] = {"file": curve.file}
    for name in result.varied:
        parameter, title = curve.parameters.get(name), f"baseline_{measured}" if name == "baseline" else name
        row[title] = parameter.value if parameter else math.nan
        row[f"{title}_deviation"] = parameter.error if parameter else math.nan
    return row | {f"rms_{measured}": curve.rms, "warnings": " ".join(curve.warnings), "failure": curve.failure or ""}
