"""From a curve that is ready for its fit to the parameters, tables and warnings of its result."""

import math
from collections.abc import Iterator

import numpy as np

from femshell.analyses.buckling.shells import Shells
from femshell.analyses.fitting.estimate import Estimate
from femshell.analyses.fitting.experiments import Experiment, Extent, experiment_type
from femshell.analyses.fitting.misfit import UNLIKE, Misfit
from femshell.analyses.fitting.one_curve import OneCurve
from femshell.analyses.fitting.search import Found, search
from femshell.results.fitting import Fitting, Parameter
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

_EXTENDED = 0.1  # A branch that the data follow for this share beyond its end is said to be extended.


def fill(result: Fitting, curve: OneCurve, tolerance: float) -> None:
    best = Estimate.of(found := _searched(curve, tolerance))
    if not np.isfinite([*best.covariance.ravel(), best.widening, *(each.error for each in best.combinations())]).all():
        raise SolverError(UNLIKE)
    names = curve.unknowns.names
    for index, (unknown, scaled) in enumerate(zip(curve.unknowns.varied, found.scaled.tolist(), strict=True)):
        deviation = unknown.derivative(scaled) * float(best.deviations[index])
        result.parameters[unknown.name] = Parameter(unknown.value(scaled), deviation, unknown.guess)
        result.correlations[unknown.name] = dict(zip(names, best.correlations[index].tolist(), strict=True))
    fitted = found.misfit.predicted(found.model, found.scaled)
    result.rms = float(np.sqrt(np.mean((curve.y - fitted) ** 2)))
    result.model_error = best.model_error if np.isfinite(found.model.errors).any() else math.nan
    result.misfit, result.widening, result.combinations = best.misses(), best.widening, list(best.combinations())
    _tabulate(result, curve, fitted)
    result.warnings += [*best.warnings(has_offset=bool(curve.case.press)), *_on_model(curve, found)]


def _searched(curve: OneCurve, tolerance: float) -> Found:
    case, unknowns = curve.case, curve.unknowns
    meridian = Shells(case, tolerance, Team.alone()).model().meridian
    kind = experiment_type(case, curve.x)
    x = curve.x if case.press else np.abs(curve.x)

    def shell(scaled: Array) -> Experiment:
        return kind(*unknowns.applied(scaled, meridian), tolerance)

    def too_far(stopped: str) -> str:
        return f"the data go up to {curve.amount(curve.x[x.argmax()])}, but before that {stopped}."

    # Until there are residuals, large values count as less sure, which also forgives a guess that is far off.
    size = curve.own_size()
    misfit = Misfit(unknowns, x, curve.y, np.hypot(size, size.max() / 3), curve.data.compliance, curve.peak)
    return search(misfit, curve.start(), shell, Extent(float(x.max()), curve.top, curve.rise), curve.touch, too_far)


def _on_model(curve: OneCurve, found: Found) -> Iterator[str]:
    scaled, model, misfit = found
    if count := int(np.isinf(model.errors).sum()):
        yield (
            f"The model's curve has no error estimate at {count} of its points, so the standard deviations may be "
            "too small."
        )
    chosen, x = misfit.own(model, scaled)[1], misfit.abscissae(scaled)
    used = [x[chosen == number] for number in range(len(model.branches))]
    ranges = [(each.min(initial=np.inf), each.max(initial=-np.inf)) for each in used]
    for number, ((low, high), (first, last)) in enumerate(zip(ranges, model.ends(scaled), strict=True)):
        if high > (1 + _EXTENDED) * last or (number and low < (1 - _EXTENDED) * first):
            where = curve.amount(last if high > last else first)
            yield f"The data stay on a branch that the fitted shell loses at {where}, so its curve was extended."
    if unstable := model.first_unstable(ranges):
        where, wrinkles = curve.amount(unstable[0]), unstable[1]
        yield f"At {where} the fitted shell has {wrinkles} wrinkles, but its curve is the axisymmetric one."


def _tabulate(result: Fitting, curve: OneCurve, fitted: Array) -> None:
    data, in_order = curve.data, np.argsort(curve.data.rows)
    columns = curve.x, curve.y, fitted, curve.y - fitted
    names = *data.columns, "model", "residual"
    result.tables["curve"] = {name: values[in_order] for name, values in zip(names, columns, strict=True)}
    if len(others := np.setdiff1d(np.arange(len(data.x)), data.rows)):
        result.tables["left_out"] = dict(zip(data.columns, (data.x[others], data.y[others]), strict=True))
