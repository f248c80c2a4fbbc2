"""Least squares on a curve whose noise is unknown, and what can be said of the result.

The noise is taken to have a constant part and one in proportion to the value: σ² ∝ c² + y². The two are equal at
the crossover c. Then asinh(y/c) has equal noise everywhere, and c is chosen by maximum likelihood. For large values
that is a fit of logarithms, which also converges from a guess that is far off.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares

from femshell.analyses.fitting.forward import ForwardModel
from femshell.analyses.fitting.unknowns import Unknowns
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError, SolverError

_CROSSOVERS = np.geomspace(0.01, 10, 13)  # As shares of the largest datum: from proportional to constant noise.
_FIRST_CROSSOVER = 0.1  # The first fit is then mostly one of logarithms.
_SETTLED = {"xtol": 1e-4, "ftol": 1e-4, "gtol": 1e-10}  # A step then changes χ² by far less than 1.
_MOST_CURVES = 60  # Each curve is a whole analysis, so a fit that wanders is stopped.
_LEAST_SINGULAR = 1e-7  # A singular value below this share of the largest is a difference quotient's rounding.
_LOOSE_DEVIATION = 0.25  # The data hardly determine an unknown whose scaled value has a larger standard deviation.
_LOOSE_CORRELATION = 0.9  # Such an unknown is confused with another one if their correlation is above this.
_FULL_CORRELATION = 0.99995  # Two unknowns with this correlation are confused however clean the data are.
_TREND_CORRELATION = 0.5  # Residuals follow a trend if each has this correlation with its neighbour.
_POOR_RMS = 0.1  # A model that misses the data by this share of their range does not describe them.


@dataclass(frozen=True)
class Estimate:
    """The best `scaled` unknowns, with their covariance.

    `residuals` are those of asinh(y/c), and `model_error` is the model's own error on that scale.
    """

    scaled: Array
    covariance: Array
    residuals: Array
    model_error: float

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlations(self) -> Array:
        return np.clip(self.covariance / np.outer(self.deviations, self.deviations), -1, 1)


def estimate(model: ForwardModel, unknowns: Unknowns, y: Array) -> Estimate:
    """Fit once, choose the crossover from the residuals, and fit again."""
    largest = float(np.abs(y).max())
    scaled = _minimised(model, unknowns, y, _FIRST_CROSSOVER * largest, unknowns.start)
    curve = model.curve(scaled)

    def negative_log_likelihood(crossover: float) -> float:
        variance = np.mean(_residuals(curve, y, crossover) ** 2)
        return float(np.log(variance + 1e-300) + np.mean(np.log(crossover**2 + y**2)))

    crossover = float(min(largest * _CROSSOVERS, key=negative_log_likelihood))
    scaled = _minimised(model, unknowns, y, crossover, scaled)
    curve = model.curve(scaled)
    residuals = _residuals(curve, y, crossover)
    noise = np.hypot(crossover, curve)
    # A model with no error estimate adds nothing here. The result then has a warning.
    model_error = float(np.nan_to_num(model.error())) * float(np.abs(curve / noise).mean())
    # The model's error does not average out, so it counts as if every point had it with the same sign.
    variance = residuals @ residuals / (len(y) - len(scaled)) + len(y) * model_error**2
    _, singular, directions = np.linalg.svd(model.jacobian(scaled) / noise[:, None], full_matrices=False)
    inverse = directions.T / singular.clip(_LEAST_SINGULAR * max(float(singular[0]), 1.0))
    return Estimate(scaled, max(variance, 1e-30) * inverse @ inverse.T, residuals, model_error)


def warnings_about(best: Estimate, unknowns: Unknowns, x: Array, relative_rms: float) -> Iterator[str]:
    """Say which unknowns the data do not determine, and whether the model misses the data."""
    names = unknowns.names
    is_loose = best.deviations > _LOOSE_DEVIATION
    confused = set()
    for first, second in combinations(range(len(names)), 2):
        correlation = best.correlations[first, second]
        limit = _LOOSE_CORRELATION if is_loose[first] or is_loose[second] else _FULL_CORRELATION
        if abs(correlation) > limit:
            confused |= {first, second}
            yield (
                f"The data cannot tell {names[first]} and {names[second]} apart "
                f"(their correlation is {correlation:.5f}): measure one of them, or a longer curve."
            )
    for index, unknown in enumerate(unknowns.varied):
        if is_loose[index] and index not in confused:
            yield f"The data hardly determine {unknown.name}."
        if min(abs(best.scaled[index] - bound) for bound in unknown.bounds) < 1e-3:
            yield f"The best {unknown.name} lies at the end of its range, so its error is only a guide."
    ordered = best.residuals[np.argsort(x, kind="stable")]
    trend = float(ordered[1:] @ ordered[:-1]) / max(float(ordered @ ordered), 1e-300)
    # Pure noise has a correlation of 1/√n, and one fit in a thousand has three times that.
    if trend > max(_TREND_CORRELATION, 3 / math.sqrt(len(x))) and np.std(ordered) > 3 * best.model_error:
        yield "The model does not fit: the residuals follow a trend, so the errors are too small."
    elif relative_rms > _POOR_RMS:
        yield f"The model does not fit, or the data are very noisy: they miss it by {relative_rms:.0%} of their range."


def _residuals(curve: Array, y: Array, crossover: float) -> Array:
    return np.asarray(np.arcsinh(curve / crossover) - np.arcsinh(y / crossover))


def _minimised(model: ForwardModel, unknowns: Unknowns, y: Array, crossover: float, start: Array) -> Array:
    def residuals(scaled: Array) -> Array:
        try:
            return _residuals(model.curve(scaled), y, crossover)
        except (InputError, SolverError):
            # A trial shell that cannot do what was measured makes the optimiser take a shorter step.
            return np.full_like(y, np.inf)

    def jacobian(scaled: Array) -> Array:
        return np.asarray(model.jacobian(scaled) / np.hypot(crossover, model.curve(scaled))[:, None])

    found = least_squares(residuals, start, jacobian, unknowns.bounds, max_nfev=_MOST_CURVES, **_SETTLED)
    if not found.success:
        raise SolverError(f"the fit did not settle within {_MOST_CURVES} curves: start nearer, or vary less.")
    return np.asarray(found.x)
