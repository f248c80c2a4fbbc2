"""A folder of curves: each is fitted by itself, on whichever rank is free, and all go into one table."""

import math
from collections.abc import Callable
from pathlib import Path

from femshell.analyses.fitting.one_curve import OneCurve
from femshell.results import csv_units
from femshell.results.fitting import CurveFit, Fitting
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.errors import InputError, SolverError
from femshell.runtime.team import Team
from femshell.shell.display import Display

_NO_CURVES = ("thumbs.db", "desktop.ini", csv_units.METADATA)  # Systems and results leave these among the data.
_LOCKED = "~$"  # So starts the name of the file that Excel keeps beside an open workbook.


def files_in(folder: Path) -> list[Path]:
    """In the order of their names, without hidden files, cases and subfolders."""
    try:
        files = [path for path in sorted(folder.iterdir()) if not path.is_dir()]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder} ({error.strerror}).") from error
    files = [path for path in files if not path.name.startswith((".", _LOCKED)) and path.suffix.lower() != ".toml"]
    if files := [path for path in files if path.name.lower() not in _NO_CURVES]:
        return files
    raise InputError(f"the folder {folder} holds no curves: give one that has a file for each.")


def fill(result: Fitting, files: list[Path], prepared: Callable[[Path], OneCurve], team: Team) -> None:
    """Collective."""
    from femshell.analyses.fitting import report

    def one(path: Path) -> tuple[CurveFit, Display | None]:
        """The fit, and the units of its data."""
        # A name that is not valid text could not be written to the table.
        name, alone = path.name.encode(errors="replace").decode(), Fitting()
        try:
            curve = prepared(path)
            report.fill(alone, curve, result.inputs["tolerance"])
        except (InputError, SolverError) as error:
            progress.note(f"{name}: failed")
            return CurveFit(
                name, {}, None, [], [], " ".join(str(error).encode(errors="replace").decode().split())
            ), None
        progress.note(f"{name}: done")
        warnings = curve.data.warnings + alone.warnings
        return CurveFit(name, alone.parameters, alone.rms, curve.data.lines, warnings), curve.display

    done: dict[int, tuple[CurveFit, Display | None]] = {}
    try:
        team.deal(one, files, done)
    finally:
        result.curves = [done[index][0] for index in sorted(done)]
        if first := next(filter(None, (done[index][1] for index in sorted(done))), None):
            result.inputs |= first.inputs()
        result.tables["fits"] = table([_row(curve, result) for curve in result.curves])
    if failed := [curve for curve in result.curves if curve.failure]:
        result.warnings.append(f"Of the {len(files)} curves, {len(failed)} could not be fitted: the table says why.")
    result.complete = len(failed) < len(files)


def _row(curve: CurveFit, result: Fitting) -> dict[str, object]:
    """The names of the columns end in what they measure, from which their units follow."""
    measured = result.inputs["columns"][1]
    row: dict[str, object] = {"file": curve.file}
    for name in result.varied:
        parameter, title = curve.parameters.get(name), f"baseline_{measured}" if name == "baseline" else name
        row[title] = parameter.value if parameter else math.nan
        row[f"{title}_deviation"] = parameter.error if parameter else math.nan
    return row | {f"rms_{measured}": curve.rms, "warnings": " ".join(curve.warnings), "failure": curve.failure or ""}
