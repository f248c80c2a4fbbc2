"""Least squares on a curve whose noise is unknown, and what can be said of the result.

The noise is taken to have a constant part and one in proportion to the value: σ² ∝ c² + y². Then asinh(y/c) has
equal noise everywhere, and c is chosen by maximum likelihood. For large values that is a fit of logarithms, which
also converges from a guess that is far off.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Protocol

import numpy as np
from scipy.optimize import least_squares

from femshell.analyses.fitting.unknowns import Unknowns
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError, SolverError

_KNEES = np.geomspace(0.01, 10, 13)  # The values of c that are tried, in the largest datum.
_FIRST_KNEE = 0.1
_SETTLED = {"xtol": 1e-4, "ftol": 1e-4, "gtol": 1e-10}  # A step then changes χ² by far less than 1.
_MOST_CURVES = 60
_BLIND = 1e-7  # A singular value below this share of the largest is a difference quotient's rounding.
_LOOSE, _TIED, _ALIKE = 0.25, 0.9, 0.99995
"""An unknown is undetermined with this deviation, in its own scale. It is then confused with one of that
correlation; and at the last, two are confused however clean the data."""
_TREND, _POOR = 0.5, 0.1  # Residuals follow a trend with this correlation to their neighbours; and are poor at 10%.


class Model(Protocol):
    def curve(self, at: Array) -> Array: ...
    def jacobian(self, at: Array) -> Array: ...
    def error(self) -> float: ...


@dataclass(frozen=True)
class Estimate:
    """The unknowns, with their covariance. `residuals` have equal noise, and `floor` of it is the model's own."""

    at: Array
    covariance: Array
    residuals: Array
    floor: float

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlations(self) -> Array:
        return np.clip(self.covariance / np.outer(self.deviations, self.deviations), -1, 1)


def estimate(model: Model, unknowns: Unknowns, y: Array) -> Estimate:
    size, start = float(np.abs(y).max()), np.ones(len(unknowns.each))
    at = _minimised(model, unknowns, y, _FIRST_KNEE * size, start)
    curve = model.curve(at)

    def unlikeliness(knee: float) -> float:
        misses = np.arcsinh(curve / knee) - np.arcsinh(y / knee)
        return float(np.log(np.mean(misses**2) + 1e-300) + np.mean(np.log(knee**2 + y**2)))

    knee = size * float(_KNEES[np.argmin([unlikeliness(size * share) for share in _KNEES])])
    at = _minimised(model, unknowns, y, knee, at)
    curve = model.curve(at)
    spread = np.hypot(knee, curve)
    residuals, floor = (
        np.arcsinh(curve / knee) - np.arcsinh(y / knee),
        float(np.nan_to_num(model.error())) * float(np.abs(curve / spread).mean()),
    )
    _, singular, axes = np.linalg.svd(model.jacobian(at) / spread[:, None], full_matrices=False)
    # The model's error does not average out, so it counts as if every point had it with the same sign.
    variance = residuals @ residuals / (len(y) - len(at)) + len(y) * floor**2
    inverse = axes.T / singular.clip(_BLIND * max(float(singular[0]), 1.0))
    return Estimate(at, max(variance, 1e-30) * inverse @ inverse.T, residuals, floor)


def doubts(found: Estimate, unknowns: Unknowns, x: Array, relative_rms: float) -> Iterator[str]:
    names, loose, confused = unknowns.names, found.deviations > _LOOSE, set[int]()
    for first, second in combinations(range(len(names)), 2):
        tie = found.correlations[first, second]
        if abs(tie) > (_TIED if loose[first] or loose[second] else _ALIKE):
            confused |= {first, second}
            yield (
                f"The data cannot tell {names[first]} and {names[second]} apart (their correlation is {tie:.5f}): "
                "measure one of them, or a longer curve."
            )
    for index, unknown in enumerate(unknowns.each):
        if loose[index] and index not in confused:
            yield f"The data hardly determine {unknown.name}."
        if min(abs(found.at[index] - bound) for bound in unknown.bounds) < 1e-3:
            yield f"The best {unknown.name} lies at the end of its range, so its error is only a guide."
    ordered = found.residuals[np.argsort(x, kind="stable")]
    trend = float(ordered[1:] @ ordered[:-1]) / max(float(ordered @ ordered), 1e-300)
    # Pure noise has a correlation of 1/√n, and one fit in a thousand has three times that.
    if trend > max(_TREND, 3 / math.sqrt(len(x))) and np.std(ordered) > 3 * found.floor:
        yield "The model does not fit: the residuals follow a trend, so the errors are too small."
    elif relative_rms > _POOR:
        yield f"The model does not fit, or the data are very noisy: they miss it by {relative_rms:.0%} of their range."


def _minimised(model: Model, unknowns: Unknowns, y: Array, knee: float, start: Array) -> Array:
    def residuals(at: Array) -> Array:
        try:
            return np.asarray(np.arcsinh(model.curve(at) / knee) - np.arcsinh(y / knee))
        except (InputError, SolverError):
            # A trial shell that cannot do what was measured makes the solver take a shorter step.
            return np.full_like(y, np.inf)

    def jacobian(at: Array) -> Array:
        return np.asarray(model.jacobian(at) / np.hypot(knee, model.curve(at))[:, None])

    bounds = np.transpose([unknown.bounds for unknown in unknowns.each])
    found = least_squares(residuals, start, jacobian, bounds, max_nfev=_MOST_CURVES, **_SETTLED)
    if not found.success:
        raise SolverError(f"the fit did not settle within {_MOST_CURVES} curves: start nearer, or vary less.")
    return np.asarray(found.x)
