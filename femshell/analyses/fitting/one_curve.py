"""The fit of one measured curve: which rows count, the search, and what is reported."""

import math
from dataclasses import replace

import numpy as np

from femshell.analyses.fitting import features
from femshell.analyses.fitting.unknowns import Unknowns
from femshell.io.curves.measurement import Measurement
from femshell.results.fitting import Fitting, Parameter
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.shell.outline import sampled

_CLEAR = 4.0  # A baseline counts if it is so many of its deviations from zero.
_FAINT = 2e-3  # And if it is above this share of the force's range, below which it is within the model's error.
_EARLY = 0.1  # A touch that comes this share of the contact before zero, or far after it, calls for an offset.
_ROUND_RISE = 1.5  # A dimpled shell's pressure never rises by this factor, so data that do begin before buckling.
_FLAWED = 0.7  # A good real sphere buckles at about this share of a perfect one's volume loss.
_TALLEST = 3.0  # No tool travels so many times the shell's height or width.


class OneCurve:
    """All that needs no solver is done at once, so that a curve that cannot be fitted is refused quickly."""

    def __init__(self, case: Case, data: Measurement, names: list[str]) -> None:
        self.case, self.data = case, data
        self.display = replace(case.display, units={**case.display.units, **data.units})
        self.touch: features.Touch | None = None
        self.peak: float | None = None
        """The x at which the shell is taken to buckle. `top` is that of any peak, even if the model decides."""
        names = self._with_touch(names) if case.press else names
        baseline = self.touch.baseline if self.touch and self.touch.free else 0.0
        guesses = {"offset": self.touch.late if self.touch else 0.0, "baseline": baseline}
        if not case.press and "baseline" in names and np.abs(self.x).min() < _EARLY * np.abs(self.x).max():
            guesses["baseline"] = float(self.y[np.abs(self.x).argmin()]) * (data.columns[1] == "pressure")
        spans = {"offset": float(self.x.max()) - guesses["offset"], "baseline": float(np.ptp(self.y))}
        if case.press and not case.press.pressure:
            # A pressurised ball's stiffness is about its pressure times its radius.
            guesses["pressure"] = spans["baseline"] / spans["offset"] / float(sampled(case.meridian).r.max())
        self.unknowns = Unknowns(case, names, guesses, spans, is_outside=data.columns[1] == "outside")
        if "offset" not in names:
            self.touch = None
        self._find_peak()
        if len(self.x) <= len(names):
            raise InputError(f"the data have {len(self.x)} points to fit, but {len(names)} parameters need more.")

    @property
    def x(self) -> Array:
        return self.data.x[self.data.rows]

    @property
    def y(self) -> Array:
        return self.data.y[self.data.rows]

    def _amount(self, x: float) -> str:
        return f"a travel of {self.display.amount(x, 'm')}" if self.case.press else f"a volume loss of {x:.4g}"

    def _with_touch(self, names: list[str]) -> list[str]:
        """Add the unknowns that a free approach plainly calls for, and leave out most of a long one."""
        self.touch = touch = features.touch(self.x, self.y)
        last, names = float(self.x.max()), list(names)
        contact = last - touch.early
        is_tared = abs(touch.baseline) < _EARLY * np.ptp(self.y)
        is_shifted = touch.late < -_EARLY * contact or (touch.early > contact / 2 and (touch.free or is_tared))
        if "offset" not in names and is_shifted and (touch.free or is_tared or last <= 0):
            names.append("offset")
            self.data.warnings.append(
                f"The force starts to rise near {self._amount(touch.late)}, and not at 0, so the offset was fitted "
                "too: add offset to --vary."
            )
        is_untared = abs(touch.baseline) > max(_CLEAR * touch.baseline_error, _FAINT * np.ptp(self.y))
        if "baseline" not in names and (is_untared or self.y.max() <= 0):
            names.append("baseline")
            self.data.warnings.append(
                f"Before the touch the force is {self.display.amount(touch.baseline, 'N')}, and not 0, so that "
                "baseline was fitted too: add baseline to --vary."
            )
        first = touch.early if "offset" in names else 0.0
        shape = sampled(self.case.meridian)
        if last - first > _TALLEST * max(np.ptp(shape.z), shape.r.max()):
            raise InputError(
                f"the data span {self._amount(last - first)}, far more than the shell's size: check the units."
            )
        if (is_far := self.x < first - (last - first)).any():
            line = (
                f"The free approach is used for as long as the contact lasts, which leaves out {is_far.sum()} points."
            )
            self.data = self.data.without(is_far, line)
        return names

    def _find_peak(self) -> None:
        """A perfect shell cannot tell when a real one buckles, so the measured peak does."""
        x, size = np.abs(self.x) if not self.case.press else self.x, self._own_size()
        self.top = top = features.peak(x, size)
        self.rise = float(size.max() / max(np.quantile(size[x >= np.median(x)], 0.25), 1e-3 * size.max()))
        if self.case.press or top is None or np.median(self.x) < 0 or self.case.imperfection:
            return
        highest, is_after = size[x <= top].max(), x > top
        if highest < _ROUND_RISE * size[x.argmin()]:
            return
        self.peak = top
        line = f"The pressure peaks at {self._amount(top)}, where the shell is taken to buckle."
        if not self.case.sphere():
            cure = "To fit them, give the case the imperfection that decides its buckled shape."
            self.data = self.data.without(is_after, f"{line} The {is_after.sum()} points after it are left out. {cure}")
            return
        halfway = (highest + size[is_after].min()) / 2
        is_snapping = is_after & (x < x[is_after & (size <= halfway)].min())
        line += f" The {is_snapping.sum()} points within its fall are left out." * bool(is_snapping.any())
        self.data = self.data.without(is_snapping, line)

    def _start(self) -> Array:
        """The scaled first guesses. A peak tells the thickness roughly, so the search then starts from that one."""
        if self.peak is None:
            return self.unknowns.start
        poisson, radius = self.case.material.poisson, sampled(self.case.meridian).r.max()
        # A perfect sphere buckles at this volume loss for each unit of t/R.
        classical = math.sqrt(3 * (1 - poisson) / (1 + poisson))
        return self.unknowns.with_value(self.unknowns.start, "thickness", radius * self.peak / (_FLAWED * classical))

    def _own_size(self) -> Array:
        """The size of the shell's own force or pressure, by the first guesses."""
        zero = self.unknowns.recorded(self.unknowns.start, self.x, np.zeros_like(self.x))
        return np.asarray(np.abs(np.nan_to_num(self.y - zero)))

    def fill(self, result: Fitting, tolerance: float) -> None:
        from femshell.analyses.buckling import imperfect
        from femshell.analyses.fitting.estimate import Estimate
        from femshell.analyses.fitting.experiments import Experiment, Extent, experiment_type
        from femshell.analyses.fitting.misfit import Misfit
        from femshell.analyses.fitting.search import search

        unknowns, y = self.unknowns, self.y
        meridian = imperfect.model(self.case, tolerance, Team.alone()).meridian
        kind = experiment_type(self.case, self.x)
        x = self.x if self.case.press else np.abs(self.x)

        def shell(scaled: Array) -> Experiment:
            return kind(*unknowns.applied(scaled, meridian), tolerance)

        def too_far(stopped: str) -> str:
            return f"the data go up to {self._amount(self.x[x.argmax()])}, but before that {stopped}."

        # Until there are residuals, large values count as less sure, which also forgives a guess that is far off.
        size = self._own_size()
        misfit = Misfit(unknowns, x, y, np.hypot(size, size.max() / 3), self.data.compliance, self.peak)
        found = search(misfit, self._start(), shell, Extent(float(x.max()), self.top, self.rise), self.touch, too_far)
        best, (scaled, model, misfit) = Estimate.of(found), found
        for index, unknown in enumerate(unknowns.varied):
            deviation = unknown.derivative(scaled[index]) * float(best.deviations[index])
            result.parameters[unknown.name] = Parameter(unknown.value(scaled[index]), deviation, unknown.guess)
            result.correlations[unknown.name] = dict(
                zip(unknowns.names, best.correlations[index].tolist(), strict=True)
            )
        fitted = misfit.predicted(model, scaled)
        result.rms = float(np.sqrt(np.mean((y - fitted) ** 2)))
        result.model_error, result.misfit, result.widening = best.model_error, best.misses(), best.widening
        result.combinations = list(best.combinations())
        self._tabulate(result, fitted)
        result.warnings += best.warnings(has_offset=bool(self.case.press))
        if count := int(np.isinf(model.errors).sum()):
            result.model_error = math.nan if count == len(model.errors) else result.model_error
            result.warnings.append(
                f"The model's curve has no error estimate at {count} of its points, so the standard deviations may be "
                "too small."
            )
        chosen, own_x = misfit.own(model, scaled)[1], misfit.abscissae(scaled)
        used = [own_x[chosen == number] for number in range(len(model.branches))]
        ranges = [(each.min(initial=np.inf), each.max(initial=-np.inf)) for each in used]
        for number, ((low, high), (first, last)) in enumerate(zip(ranges, model.ends(scaled), strict=True)):
            if high > (1 + _EARLY) * last or (number and low < (1 - _EARLY) * first):
                where = self._amount(last if high > last else first)
                result.warnings.append(
                    f"The data stay on a branch that the fitted shell loses at {where}, so its curve was extended."
                )
        if unstable := model.first_unstable(ranges):
            result.warnings.append(
                f"At {self._amount(unstable[0])} the fitted shell has {unstable[1]} wrinkles, but its curve is the "
                "axisymmetric one."
            )

    def _tabulate(self, result: Fitting, fitted: Array) -> None:
        data, in_order = self.data, np.argsort(self.data.rows)
        columns = self.x, self.y, fitted, self.y - fitted
        names = *data.columns, "model", "residual"
        result.tables["curve"] = {name: values[in_order] for name, values in zip(names, columns, strict=True)}
        if len(others := np.setdiff1d(np.arange(len(data.x)), data.rows)):
            result.tables["left_out"] = dict(zip(data.columns, (data.x[others], data.y[others]), strict=True))
