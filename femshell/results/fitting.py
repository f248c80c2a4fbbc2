"""The result of fitting a model to a measured curve.

Its table `curve` has the two columns of the data, the `model`'s values, and the `residual`: data minus model.
"""

import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, ClassVar, Self

from femshell.results.record import Stored
from femshell.results.result import Result, aligned, formatted_error


@dataclass(frozen=True)
class Parameter(Stored):
    """`error` is one standard deviation, in the value's unit."""

    value: float
    error: float
    guess: float


@dataclass(kw_only=True, repr=False)
class Fitting(Result):
    """The fitted `parameters`, and how well the model follows the data.

    `rms` is the root mean square of the residuals, in the data's unit. `model_error` is the relative discretisation
    error of the model's curve.
    """

    command: ClassVar[str] = "fit"

    parameters: dict[str, Parameter] = field(default_factory=dict)
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    rms: float | None = None
    model_error: float | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """In a fit that finished, a model error of null is one that has no estimate."""
        result = super().from_json(stored)
        if result.rms is not None and result.model_error is None:
            result.model_error = math.nan
        return result

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import fitting

        if "curve" in self.tables:
            title = ",  ".join(
                f"{name} = {parameter.value:.4g} ± {formatted_error(parameter.error, '.2g')}"
                for name, parameter in self.parameters.items()
            )
            fitting.draw(self.tables["curve"], self.inputs["columns"], title, album)

    def summary(self) -> str:
        if self.rms is None:
            return "The fit did not finish."
        rows = [["", "value", "standard deviation", "first guess"]]
        for name, parameter in self.parameters.items():
            deviation = formatted_error(parameter.error, "#.2g")
            rows.append([name, f"{parameter.value:#.4g}", deviation, f"{parameter.guess:.4g}"])
        lines = [aligned(rows), ""]
        for first, second in combinations(self.parameters, 2):
            lines.append(f"The correlation of {first} and {second} is {self.correlations[first][second]:.3f}.")
        return "\n".join([*lines, f"The rms residual of the {self.inputs['columns'][1]} is {self.rms:.2g}."])
