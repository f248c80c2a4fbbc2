"""`femshell fit`: moduli, thickness, tension or pressure from a measured curve, or from a folder of them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from femshell.analyses.fitting import many_curves, unknowns
from femshell.analyses.fitting.one_curve import OneCurve
from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.curves.afm import AfmCurve
from femshell.io.curves.columns import PAIRS, Names, read_names
from femshell.io.curves.measurement import Measurement, measured
from femshell.io.curves.reading import read_curve
from femshell.io.curves.strokes import STROKES
from femshell.io.notice import announce, tell
from femshell.io.option_units import option_in_si
from femshell.io.quantity import TENSION
from femshell.io.text import expand_home
from femshell.results.fitting import Fitting
from femshell.results.journal import Journal
from femshell.runtime import stack
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import keys, numbers, reach
from femshell.shell.case import Case
from femshell.shell.loads.pressure import check_encloses
from femshell.shell.numbers import Number
from femshell.shell.press import TOLERANCE

type Source = str | os.PathLike[str] | Mapping[str, Any]


def fit(
    case: Source,
    data: Source,
    *,
    vary: str | Iterable[str] = "young",
    columns: Names = None,
    stiffness: Number | None = None,
    stroke: str | None = None,
    tolerance: Number = TOLERANCE,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Fitting:
    """Fit the parameters in `vary` to a curve, starting from the values in the case.

    `data` is a file or a dictionary of columns: travel and force for a case with [press], or else a volume and a
    pressure. If the case has units, so must their headings. A folder's or a force map's curves are fitted one by one.
    `vary` names keys of the material, `thickness`, the `pressure` inside, the `offset`, which is the travel at first
    touch, and the `baseline` of the measured value. `columns` names the columns, as "travel=Height,force=Load".
    `stiffness` is the cantilever's or the frame's, and the force over it is taken off the travel. It replaces any
    spring constant in the file. `stroke` is "loading", "unloading" or "all", and by default the first loading.
    `tolerance` bounds the model's relative error.

    Collective on `comm`, by default all ranks, which share the curves of a folder. Each does the whole of a single fit.
    """
    checked = reach.require(read_case(case), "fit")
    tolerance = numbers.tolerance(tolerance)
    names = unknowns.read_names(checked, vary)
    _check(checked, stiffness)
    named = read_names(columns)
    stiffness = option_in_si(checked, stiffness, TENSION, "stiffness")
    spring = None if stiffness is None else keys.magnitude(stiffness, "stiffness")
    chosen = None if stroke is None else keys.word(stroke, "stroke", STROKES)
    pair = PAIRS[0 if checked.press else 1]

    def read(source: Source | AfmCurve) -> Measurement:
        curve = read_curve(source, pair, named, spring, chosen)
        return measured(curve, checked, spring, chosen, is_untared="baseline" in names)

    options = {name: value for name, value in (("stiffness", spring), ("stroke", chosen)) if value}
    inputs = {"case": checked.description, "vary": names, "columns": list(pair), **options, "tolerance": tolerance}
    result = Fitting(inputs=inputs, warnings=list(checked.warnings))
    team = Team(comm)
    curves = many_curves.curves_in(expand_home(data), spring) if isinstance(data, str | os.PathLike) else []
    if curves:
        announce(checked, result, team)
        with recording(result, output, force, team, format) as folder:
            stack.load()
            journal = Journal(folder, result.command)
            many_curves.fill(result, curves, lambda source: OneCurve(checked, read(source), names), journal, team)
        return result

    measurement = read(data)
    announce(checked, result, team)
    tell("\n".join(measurement.lines), result, team)
    curve = OneCurve(checked, measurement, names)
    tell("\n".join(curve.data.lines[len(measurement.lines) :]), result, team)
    result.inputs |= {"columns": list(curve.data.columns), **curve.display.inputs()}
    result.warnings += curve.data.warnings
    with recording(result, output, force, team, format):
        stack.load()
        from femshell.analyses.fitting import report

        report.fill(result, curve, tolerance)
    return result


def _check(case: Case, stiffness: object) -> None:
    """Refuse a case that cannot be fitted."""
    if case.press:
        return
    if stiffness is not None:
        raise InputError("stiffness is a cantilever's or a frame's, but the case has no [press]: leave it out.")
    check_encloses(case.meridian, case.support, "the data are volume losses", "fit a force curve")
