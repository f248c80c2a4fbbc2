"""`femshell fit`: moduli, thickness or tension from a measured curve."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from femshell.analyses.fitting.unknowns import Unknowns
from femshell.analyses.output import recording
from femshell.io.case import read_case
from femshell.io.curve import PAIRS, MeasuredCurve, read_curve
from femshell.io.notice import announce
from femshell.io.option_units import curve_in_si
from femshell.results.fitting import Fitting, Parameter
from femshell.runtime import stack
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell import numbers
from femshell.shell.case import Case
from femshell.shell.loads.pressure import check_encloses
from femshell.shell.numbers import Number
from femshell.shell.press import TOLERANCE

type Source = str | os.PathLike[str] | Mapping[str, Any]

_SI_UNITS = ({None, "m", "N"}, {None, "Pa"})  # Data in one of these sets of units need no warning.
_SIGN_NOISE = 0.1  # Noise may put values on the wrong side of zero, by up to this share of the largest.


def fit(
    case: Source,
    data: Source,
    *,
    vary: str | Iterable[str] = "young",
    tolerance: Number = TOLERANCE,
    output: str | os.PathLike[str] | None = None,
    force: bool = False,
    format: str = "png",
    comm: Any = None,
) -> Fitting:
    """Fit the parameters in `vary` to a curve, starting from the values in the case.

    `data` is a table, or a dictionary of columns, in the case's units: travel and force for a case with [press],
    or else volume_loss and pressure. If the case has units, so must their headings. `vary` names keys of the
    material, `thickness`, or `offset`, which is the travel at first touch. `tolerance` bounds the relative error of
    the model's curve.

    Collective on `comm`, by default all ranks, each of which does the whole fit.
    """
    checked = read_case(case).require_single_shell("fit")
    tolerance = numbers.tolerance(tolerance)
    unknowns = Unknowns(checked, vary)
    curve = read_curve(data, PAIRS[0 if checked.press else 1])
    curve = curve_in_si(checked, curve)
    _check(checked, curve, unknowns.names)
    columns = list(curve.columns)
    inputs = {"case": checked.description, "vary": unknowns.names, "columns": columns, "tolerance": tolerance}
    result = Fitting(inputs=inputs, warnings=[*checked.warnings, *curve.warnings])
    team = Team(comm)
    if not any(set(curve.units) <= units for units in _SI_UNITS):
        units = " and ".join(filter(None, curve.units))
        result.warnings.append(f"The data are in {units} and are not converted: the case must be in matching units.")
    announce(checked, result, team)
    announce(curve, result, team)
    with recording(result, output, force, team, format):
        stack.load()
        _fill(result, checked, curve, unknowns, team)
    return result


def _check(case: Case, curve: MeasuredCurve, names: list[str]) -> None:
    """Refuse a case or a curve that cannot be fitted."""
    x, y = curve.x, curve.y
    if case.material.law == "orthotropic":
        raise InputError('material.law is "orthotropic", whose moduli one curve cannot give: fit another law.')
    if len(x) <= len(names):
        raise InputError(f"the data have {len(x)} points, but {len(names)} parameters need more.")
    if case.press:
        if -y.min() > y.max():
            raise InputError("the forces are negative, but a tool can only push: reverse their sign.")
        runs_backwards = np.corrcoef(x, y)[0, 1] < 0 and x.mean() < 0
        never_touches = x.max() <= 0 and "offset" not in names
        if runs_backwards or never_touches:
            raise InputError("the travels are negative, but must grow as the tool presses in: reverse their sign.")
        return
    effect = case.load.effect
    if not (effect.volume or effect.pressure) or effect.forces or case.load.preloaded:
        raise InputError('a curve of pressures needs a case whose only load is of the kind "volume", or a pressure.')
    check_encloses(case.meridian, case.support, "the data are volume losses", "fit a force curve")
    if min(x.max(), -x.min()) > _SIGN_NOISE * np.abs(x).max():
        raise InputError("the volume losses have both signs: fit the deflation and the inflation one at a time.")
    if x @ y > 0 and not (case.material.tension or "tension" in names):
        raise InputError(
            "the pressures have the wrong sign: they count inside minus outside, so a deflation's are negative."
        )


def _fill(result: Fitting, case: Case, curve: MeasuredCurve, unknowns: Unknowns, team: Team) -> None:
    from femshell.analyses.buckling import imperfect
    from femshell.analyses.fitting.estimate import estimate, warnings_about
    from femshell.analyses.fitting.forward import ForwardModel

    tolerance = result.inputs["tolerance"]
    if "offset" in unknowns.names:
        unknowns.guess_offset(curve.x, curve.y)
    model = ForwardModel(unknowns, imperfect.model(case, tolerance, team).meridian, curve.x, curve.y, tolerance)
    best = estimate(model, unknowns, curve.y)
    for index, unknown in enumerate(unknowns.varied):
        scaled = float(best.scaled[index])
        deviation = unknown.derivative(scaled) * float(best.deviations[index])
        result.parameters[unknown.name] = Parameter(unknown.value(scaled), deviation, unknown.guess)
        result.correlations[unknown.name] = dict(zip(unknowns.names, best.correlations[index].tolist(), strict=True))
    fitted = model.curve(best.scaled)
    residuals = curve.y - fitted
    result.rms = float(np.sqrt(np.mean(residuals**2)))
    result.model_error = model.error()
    x_name, y_name = curve.columns
    result.tables["curve"] = {x_name: curve.x, y_name: curve.y, "model": fitted, "residual": residuals}
    result.warnings += warnings_about(best, unknowns, curve.x, result.rms / float(np.abs(curve.y).max()))
    if count := model.unknown_errors():
        result.warnings.append(
            f"The model's curve has no error estimate at {count} of its points, so the standard deviations may be "
            "too small."
        )
    if unstable := model.first_unstable():
        x, wrinkles = unstable
        where = f"{x_name.replace('_', ' ')} {x:.4g}"
        result.warnings.append(
            f"At {where} the fitted shell has {wrinkles} wrinkles, but its curve is the axisymmetric one."
        )
