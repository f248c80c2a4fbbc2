"""One measured curve, made ready for its fit: which rows count, which unknowns it needs, and where they start."""

import math
from dataclasses import replace

import numpy as np

from femshell.analyses.fitting import features
from femshell.analyses.fitting.unknowns import Unknowns
from femshell.io.curves.measurement import Measurement
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.case import Case
from femshell.shell.outline import sampled

_CLEAR = 4.0  # A baseline counts if it is so many of its deviations from zero.
_FAINT = 2e-3  # And if it is above this share of the force's range, below which it is within the model's error.
_EARLY = 0.1  # A touch that comes this share of the contact before zero, or far after it, calls for an offset.
_NEAR_ZERO = 0.1  # A first value below this share of the range counts as one at rest, or as tared.
_ROUND_RISE = 1.5  # A dimpled shell's pressure never rises by this factor, so data that do begin before buckling.
_FLAWED = 0.7  # A good real sphere buckles at about this share of a perfect one's volume loss.
_FEWEST_PRESSED = 2  # With fewer travels after the touch, a curve has no slope.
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
        if data.is_untared and "baseline" not in names:
            names = [*names, "baseline"]
            data.warnings.append(
                "At rest the pressure is not 0, so that baseline was fitted too: add baseline to --vary."
            )
        baseline = self.touch.baseline if self.touch and self.touch.free else 0.0
        guesses = {"offset": self.touch.late if self.touch else 0.0, "baseline": baseline}
        if not case.press and "baseline" in names and np.abs(self.x).min() < _NEAR_ZERO * np.abs(self.x).max():
            guesses["baseline"] = float(self.y[np.abs(self.x).argmin()]) * (data.columns[1] == "pressure")
        contact = max(self.x.max() - guesses["offset"], np.ptp(self.x) / len(self.x))
        spans = {"offset": float(contact), "baseline": float(np.ptp(self.y))}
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

    def amount(self, x: float) -> str:
        """An x as a sentence gives it."""
        return f"a travel of {self.display.amount(x, 'm')}" if self.case.press else f"a volume loss of {x:.4g}"

    def _with_touch(self, names: list[str]) -> list[str]:
        """Add the unknowns that a free approach plainly calls for, and leave out most of a long one."""
        self.touch = touch = features.touch(self.x, self.y)
        last, names = float(self.x.max()), list(names)
        contact = last - touch.early
        is_tared = abs(touch.baseline) < _NEAR_ZERO * np.ptp(self.y)
        is_shifted = touch.late < -_EARLY * contact or (touch.early > contact / 2 and (touch.free or is_tared))
        if "offset" not in names and is_shifted and (touch.free or is_tared or last <= 0):
            names.append("offset")
            self.data.warnings.append(
                f"The force starts to rise near {self.amount(touch.late)}, and not at 0, so the offset was fitted "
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
        if len(np.unique(self.x[self.x > first])) < _FEWEST_PRESSED or not np.ptp(self.y[self.x >= 2 * first - last]):
            raise InputError("the force rises over hardly any travel, as on a rigid sample: check the columns.")
        shape = sampled(self.case.meridian)
        if last - first > _TALLEST * max(np.ptp(shape.z), shape.r.max()):
            raise InputError(
                f"the data span {self.amount(last - first)}, far more than the shell's size: check the units."
            )
        if (is_far := self.x < first - (last - first)).any():
            line = (
                f"The free approach is used for as long as the contact lasts, which leaves out {is_far.sum()} points."
            )
            self.data = self.data.without(is_far, line)
        return names

    def _find_peak(self) -> None:
        """A perfect shell cannot tell when a real one buckles, so the measured peak does."""
        x, size = np.abs(self.x) if not self.case.press else self.x, self.own_size()
        self.top = top = features.peak(x, size)
        self.rise = float(size.max() / max(np.quantile(size[x >= np.median(x)], 0.25), 1e-3 * size.max()))
        if self.case.press or top is None or np.median(self.x) < 0 or self.case.dents:
            return
        highest, is_after = size[x <= top].max(), x > top
        if highest < _ROUND_RISE * size[x.argmin()] or not np.any(size[is_after] < highest):
            return
        self.peak = top
        line = f"The pressure peaks at {self.amount(top)}, where the shell is taken to buckle."
        if not self.case.sphere():
            cure = "To fit them, give the case the imperfection that decides its buckled shape."
            self.data = self.data.without(is_after, f"{line} The {is_after.sum()} points after it are left out. {cure}")
            return
        halfway = (highest + size[is_after].min()) / 2
        is_snapping = is_after & (x < x[is_after & (size <= halfway)].min())
        line += f" The {is_snapping.sum()} points within its fall are left out." * bool(is_snapping.any())
        self.data = self.data.without(is_snapping, line)

    def start(self) -> Array:
        """The scaled first guesses. A peak tells the thickness roughly, so the search then starts from that one."""
        if self.peak is None:
            return self.unknowns.start
        poisson, radius = self.case.material.poisson, sampled(self.case.meridian).r.max()
        # A perfect sphere buckles at this volume loss for each unit of t/R.
        classical = math.sqrt(3 * (1 - poisson) / (1 + poisson))
        return self.unknowns.with_value(self.unknowns.start, "thickness", radius * self.peak / (_FLAWED * classical))

    def own_size(self) -> Array:
        """The size of the shell's own force or pressure, by the first guesses."""
        zero = self.unknowns.recorded(self.unknowns.start, self.x, np.zeros_like(self.x))
        return np.asarray(np.abs(np.nan_to_num(self.y - zero)))
