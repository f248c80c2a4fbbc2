"""The buckling loads of shells with random imperfections, and what they tell of all such shells."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from femshell.results.record import Stored
from femshell.runtime.arrays import Array

SHARES = ("0.01", "0.05", "0.5")
# A quantile rests on the n^(2/3) nearest of n loads: 12 of 40. With more, a skewed distribution biases it.
_WINDOW_POWER = 2 / 3
_TAIL_REACH = 3  # For the same reason, it rests on at most so many times the number of loads that lie below it.
_ENOUGH_LOADS = 12  # That limit stops at so many loads, since fewer give too uncertain a slope.


@dataclass(frozen=True)
class Quantile(Stored):
    """A load and its sampling `error`, which is one standard deviation in the load's unit, or NaN for one sample."""

    value: float
    error: float


@dataclass(frozen=True)
class Statistics(Stored):
    """The `loads` in the order of the samples, with `None` for one that failed or did not buckle.

    The other fields describe the samples that have a load. `quantiles` has the load below which each share of the
    shells buckles, and is empty if no sample has a load. If the run was stopped, the samples that it had not finished
    have no load either, and `unfinished` has their numbers.
    """

    _optional = ("unfinished",)

    loads: list[float | None]
    mean: float | None
    deviation: float | None
    quantiles: dict[str, Quantile]
    unfinished: list[int] | None = None

    @classmethod
    def of(cls, loads: list[float | None], unfinished: list[int] | None = None) -> Self:
        given = [None if load is None or math.isnan(load) else float(load) for load in loads]
        known = np.sort([load for load in given if load is not None])
        if not len(known):
            return cls(given, None, None, {}, unfinished or None)
        deviation = float(known.std(ddof=1)) if len(known) > 1 else None
        quantiles = {share: _quantile(known, float(share)) for share in SHARES}
        return cls(given, float(known.mean()), deviation, quantiles, unfinished or None)

    @property
    def known(self) -> list[float]:
        """The loads of the samples that have one."""
        return [load for load in self.loads if load is not None]

    def is_extrapolated(self, share: str) -> bool:
        """Whether this quantile lies beyond the samples. The least of n lies near the share 1/(n + 1)."""
        return float(share) * (len(self.known) + 1) < 1


def percent(share: str) -> str:
    return f"{100 * float(share):g}%"


def _quantile(ordered: Array, share: float) -> Quantile:
    """Read a quantile off a straight line through the nearest loads on normal probability paper.

    Only that part of the distribution is taken to be normal. Neighbours in a sorted sample are correlated, so the
    line is fitted by generalised least squares (Lloyd's method), which also gives its variance.
    """
    count = len(ordered)
    if count == 1:
        return Quantile(float(ordered[0]), math.nan)
    shares = (np.arange(count) + 5 / 8) / (count + 1 / 4)  # Blom's positions give the mean normal order statistics.
    window = min(count**_WINDOW_POWER, max(_TAIL_REACH * share * count, _ENOUGH_LOADS))
    nearest = np.sort(np.argsort(np.abs(shares - share), kind="stable")[: math.ceil(window)])
    p, normal = shares[nearest], NormalDist()
    scores = np.array([normal.inv_cdf(at) for at in p])
    density = np.array([normal.pdf(score) for score in scores])
    covariance = (np.minimum.outer(p, p) - np.outer(p, p)) / np.outer(density, density) / (count + 2)
    # The scores are measured from the quantile's own, so the line's intercept is the quantile.
    design = np.column_stack([np.ones_like(p), scores - normal.inv_cdf(share)])
    weighted = np.linalg.solve(covariance, design).T
    variance = np.linalg.inv(weighted @ design)
    value, slope = variance @ weighted @ ordered[nearest]
    return Quantile(float(value), float(abs(slope) * math.sqrt(variance[0, 0])))
