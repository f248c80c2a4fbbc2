"""The result of fitting a model to a measured curve, or to each curve of a folder.

Its tables, any of which may be missing:

- `curve`: the two columns of the rows that were fitted, the `model`'s values, and the `residual`: data minus model.
- `left_out`: the same two columns of all other rows.
- `fits`: a row for each curve of a folder.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import batched, combinations
from statistics import fmean, median, stdev
from typing import Any, ClassVar, Self

from femshell.results.record import Stored
from femshell.results.result import Result, aligned, formatted_error
from femshell.results.units import si_unit
from femshell.shell.display import Unit

_WIDER = 1.2  # Errors that a correlation has widened by more than this factor are said to be.
_SUPERSCRIPTS = {1.0: "", 2.0: "²", 3.0: "³"}


@dataclass(frozen=True)
class Parameter(Stored):
    """`error` is one standard deviation, in the value's unit."""

    value: float
    error: float
    guess: float


@dataclass(frozen=True)
class Combination(Stored):
    """The product of some parameters to these `powers`, which the data fix although they cannot tell them apart."""

    powers: dict[str, float]
    value: float
    error: float


@dataclass(frozen=True)
class CurveFit(Stored):
    """One curve of a folder. `read` says what was done with its file, and `failure` why it has no parameters."""

    file: str
    parameters: dict[str, Parameter]
    rms: float | None
    read: list[str]
    warnings: list[str]
    failure: str | None = None


@dataclass(frozen=True)
class Scatter(Stored):
    """One parameter over `count` curves, which all weigh the same.

    `deviation` is the standard deviation among the curves, and `error` is that of their `mean`. One curve has neither.
    """

    count: int
    mean: float
    median: float
    deviation: float | None
    error: float

    @classmethod
    def of(cls, values: list[float]) -> Self:
        deviation = stdev(values) if len(values) > 1 else None
        error = math.nan if deviation is None else deviation / math.sqrt(len(values))
        return cls(len(values), fmean(values), median(values), deviation, error)


@dataclass(kw_only=True, repr=False)
class Fitting(Result):
    """The fitted `parameters`, and how well the model follows the data.

    A folder or a force map has those of each curve in `curves`, and their mean and scatter in `statistics`.
    `rms` is the root mean square of the residuals, in the data's unit. `model_error` is the relative discretisation
    error of the model's curve. `misfit` says why the model does not fit, and is empty if it does. `widening` is the
    factor by which the errors exceed those of independent noise.
    """

    command: ClassVar[str] = "fit"
    _optional = ("combinations", "misfit", "widening", "curves", "statistics")
    _notebook_figures = ("fit", "fits")

    parameters: dict[str, Parameter] = field(default_factory=dict)
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    rms: float | None = None
    model_error: float | None = None
    combinations: list[Combination] | None = None
    misfit: str | None = None
    widening: float | None = None
    curves: list[CurveFit] | None = None
    statistics: dict[str, Scatter] | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """In a fit that finished, a model error of null is one that has no estimate."""
        result = super().from_json(stored)
        if result.rms is not None and result.model_error is None:
            result.model_error = math.nan
        return result

    @property
    def varied(self) -> list[str]:
        """The parameters that were asked for, and then any that a curve has called for."""
        found = (name for curve in self.curves or () for name in curve.parameters)
        return list(dict.fromkeys([*self.inputs["vary"], *self.parameters, *found]))

    def _unit(self, name: str) -> Unit:
        """That of a parameter. The baseline and the rms residual have the measured value's."""
        return self._display.unit(si_unit(self.inputs["columns"][1] if name in ("baseline", "rms") else name), name)

    def _heading(self, name: str) -> str:
        return f"{name} ({symbol})" if (symbol := self._unit(name).symbol) else name

    def _with_error(self, parameter: Parameter | Combination, unit: Unit) -> str:
        error = formatted_error(parameter.error / unit.size, ".2g")
        return f"{parameter.value / unit.size:.4g} ± {error} {unit.symbol}".rstrip()

    def _combined(self) -> Iterator[str]:
        for combination in self.combinations or ():
            units = {name: self._unit(name) for name in combination.powers}
            marks = {name: _SUPERSCRIPTS.get(power, f"^{power:g}") for name, power in combination.powers.items()}
            symbol = "·".join(units[name].symbol + mark for name, mark in marks.items() if units[name].symbol)
            size = math.prod(units[name].size ** power for name, power in combination.powers.items())
            product = "·".join(name + mark for name, mark in marks.items())
            yield f"{product} = {self._with_error(combination, Unit(symbol, size))}"

    def _separate(self) -> dict[str, Parameter]:
        """The parameters that are in no combination."""
        combined = {name for combination in self.combinations or () for name in combination.powers}
        return {name: parameter for name, parameter in self.parameters.items() if name not in combined}

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import fitting

        if "curve" in self.tables:
            values = [f"{name} = {self._with_error(at, self._unit(name))}" for name, at in self._separate().items()]
            lines = [",  ".join(pair) for pair in batched([*self._combined(), *values], 2)]
            title = "\n".join(["The model does not fit"] * bool(self.misfit) + lines)
            fitting.draw(self.tables["curve"], self.tables.get("left_out"), self.inputs["columns"], title, album)
        if fitted := [curve for curve in self.curves or () if curve.parameters]:
            series = {}
            for name in self.inputs["vary"]:
                found = [(curve.parameters[name], self._unit(name).size) for curve in fitted]
                series[self._heading(name)] = [(at.value / size, at.error / size) for at, size in found]
            fitting.draw_series([curve.file for curve in fitted], series, album)

    def _answer(self, for_report: bool = False) -> str:
        """Each number has its own unit beside it."""
        return self.summary()

    def summary(self) -> str:
        if self.curves is not None:
            return self._series_summary(self.curves)
        if self.rms is None:
            return "The fit did not finish."
        blocks = [f"The model does not fit: {self.misfit}. Take these values as rough."] if self.misfit else []
        blocks += [f"The data cannot separate two parameters, and fix only {text}." for text in self._combined()]
        rows = [["", "value", "standard deviation", "first guess"]]
        for name, at in self._separate().items():
            size = self._unit(name).size
            deviation = formatted_error(at.error / size, "#.2g")
            rows.append([self._heading(name), f"{at.value / size:#.4g}", deviation, f"{at.guess / size:.4g}"])
        blocks += [aligned(rows)] * (len(rows) > 1)
        shown = [name for name in self._separate() if name not in ("offset", "baseline")]
        lines = [f"The correlation of {a} and {b} is {self.correlations[a][b]:.3f}." for a, b in combinations(shown, 2)]
        symbol, size = self._unit("rms")
        measured = self.inputs["columns"][1].replace("outside", "pressure outside")
        lines.append(f"The rms residual of the {measured} is {f'{self.rms / size:.2g} {symbol}'.rstrip()}.")
        if self.widening and self.widening > _WIDER:
            lines.append(
                f"The errors are {self.widening:.2g} times those of independent noise, as the residuals demand."
            )
        return "\n\n".join([*blocks, "\n".join(lines)])

    def _series_summary(self, curves: list[CurveFit]) -> str:
        rows, notes = [["curve", *map(self._heading, self.varied), self._heading("rms")]], []
        for curve in curves:
            name = " ".join(curve.file.split())
            cells = [
                self._with_error(at, self._unit(key)._replace(symbol="")) if (at := curve.parameters.get(key)) else ""
                for key in self.varied
            ]
            rows.append([name, *cells, "failed" if curve.rms is None else f"{curve.rms / self._unit('rms').size:.2g}"])
            notes += (
                [f"{name} failed: {curve.failure}"] if curve.failure else [f"{name}: {text}" for text in curve.warnings]
            )
        return "\n\n".join(filter(None, [aligned(rows), "\n".join(notes), self._scatter_summary()]))

    def _scatter_summary(self) -> str:
        scatters = self.statistics or {}
        count = max((scatter.count for scatter in scatters.values()), default=0)
        if count < 2:
            return ""
        rows = [[f"of {count} curves", "mean", "error of the mean", "standard deviation", "median"]]
        for name, at in scatters.items():
            size = self._unit(name).size
            spreads = [f"{value / size:#.2g}" for value in (at.error, at.deviation or 0.0)]
            rows.append([self._heading(name), f"{at.mean / size:#.4g}", *spreads, f"{at.median / size:#.4g}"])
        return aligned(rows)
