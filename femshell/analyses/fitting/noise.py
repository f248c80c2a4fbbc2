"""The noise of a curve, as its residuals show it: how large it is in each row, and how neighbours share it."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array

_CROSSOVERS = np.geomspace(0.01, 10, 13)  # As shares of the largest value: from proportional to constant noise.
_JITTERS = np.geomspace(1e-3, 1, 7)  # The noise of x, as a share of its range, over the relative noise of y.
_EVIDENCE = 4.0  # A further term of the noise must raise twice the log-likelihood by this, as chance does once in 20.
_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.99, 0.999)  # Of the variance, that may be correlated.
_LENGTHS = 8  # So many correlation lengths are tried, from half a point to the whole curve.


def sizes(residuals: Array, values: Array, slopes: Array) -> Array:
    """Each row's relative noise, by maximum likelihood. The `slopes` are by x over its range.

    The noise has a constant part. It may have one in proportion to the value, and one from the noise of x.
    """
    largest = np.abs(values).max() or 1.0

    def cost(terms: tuple[float, float]) -> float:
        variance = model(terms)
        likelihood = len(values) * np.log(np.mean(residuals**2 / variance) + 1e-300) + np.log(variance).sum()
        return float(likelihood + _EVIDENCE * np.count_nonzero(terms))

    def model(terms: tuple[float, float]) -> Array:
        return np.asarray(
            1 + (terms[0] * values / largest) ** 2 + (math.hypot(1, terms[0]) * terms[1] * slopes / largest) ** 2
        )

    return np.sqrt(model(min(product([0.0, *1 / _CROSSOVERS], [0.0, *_JITTERS]), key=cost)))


class Correlation(NamedTuple):
    """The `covariance` of some points. A `share` of their variance decays over a `length`, counted in points.

    `evidence` is twice the log-likelihood by which that beats independent noise.
    """

    covariance: Array
    share: float = 0.0
    length: float = 0.0
    evidence: float = 0.0


def correlation(residuals: Array, jacobian: Array) -> Correlation:
    """By restricted maximum likelihood, which allows for the part of a drift that the fit has absorbed.

    The covariance is the mean over all shares and lengths, weighted by their likelihood.
    """
    count, unknowns = jacobian.shape
    freedom = count - unknowns
    basis = np.linalg.svd(jacobian)[0][:, unknowns:]
    rest, apart = basis.T @ residuals, np.abs(np.arange(count)[:, None] - np.arange(count))
    # The variance is itself uncertain, which widens the errors as Student's t does.
    spread = max(freedom - 2, freedom / 2)
    independent = freedom * math.log(rest @ rest + 1e-300)
    tried = []
    for length in np.geomspace(0.5, count, _LENGTHS).tolist():
        kernel = np.exp(-apart / length)
        values, vectors = np.linalg.eigh(basis.T @ kernel @ basis)
        squares = (vectors.T @ rest) ** 2
        for share in _SHARES:
            variances = 1 - share + share * values.clip(0)
            total = float(np.sum(squares / variances)) + 1e-300
            evidence = independent - freedom * math.log(total) - np.log(variances).sum()
            tried.append((float(evidence), share, length, total / spread, kernel))
    best, share, length, *_ = max(tried, key=lambda each: each[0])
    if best < _EVIDENCE:
        return Correlation(np.eye(count) * (rest @ rest) / spread)
    weights = np.exp((np.array([each[0] for each in tried]) - best) / 2)
    covariance = sum(
        weight * variance * ((1 - part) * np.eye(count) + part * kernel)
        for weight, (_, part, _, variance, kernel) in zip(weights / weights.sum(), tried, strict=True)
    )
    return Correlation(np.asarray(covariance), share, length, best)
