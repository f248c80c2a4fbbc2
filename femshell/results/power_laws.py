"""Power laws ΔV/V₀ = prefactor · Ẽ_B^exponent: fitted to a sweep, and as published."""

from dataclasses import dataclass

import numpy as np

from femshell.runtime.arrays import Array

_MOST_DEVIATION = 0.03  # A fit is reported over the widest range in which it is this close to every point.
_MOST_ENDS = 60  # Every pair of ends is tried as a range, so a long sweep is thinned to this many ends.


@dataclass(frozen=True)
class PowerLaw:
    """A fit holds from `lowest` to `highest` Ẽ_B, to within the relative `deviation`."""

    prefactor: float
    exponent: float
    lowest: float | None = None
    highest: float | None = None
    deviation: float | None = None

    def __call__(self, bending: Array | float) -> Array:
        return np.asarray(self.prefactor * bending**self.exponent)

    def __str__(self) -> str:
        return f"{self.prefactor:.5g} B^{self.exponent:.4g}"


# Knoche and Kierfeld, "The secondary buckling transition: wrinkling of buckled spherical shells", for ν = 1/3.
PAPER = {
    "first_buckling": PowerLaw(4.78, 0.6127),
    "classical": PowerLaw(4.0, 0.5),
    "dmv": PowerLaw(19000, 1.110),
    "plate": PowerLaw(2550, 0.946),
    "pogorelov": PowerLaw(3706, 1.0),
}
# The fits to simulations of wrinkling that the paper quotes.
SIMULATIONS = {
    "Quilliet 2008": PowerLaw(3400, 1.0),
    "Quilliet 2012": PowerLaw(8470, 1.085),
    "Hohage 2012": PowerLaw(4764, 1.020),
}


def fit(bending: Array, loss: Array) -> PowerLaw | None:
    """The least-squares power law over the widest range of three or more points that it describes."""
    known = np.isfinite(loss)
    x, y = np.log(bending[known]), np.log(loss[known])
    ends = np.unique(np.linspace(0, max(len(x) - 1, 0), _MOST_ENDS).round().astype(int)).tolist()
    ranges = [(first, last) for first in ends for last in ends if last - first >= 2]
    widest_first = sorted(ranges, key=lambda pair: pair[1] - pair[0], reverse=True)
    for first, last in widest_first:
        part = slice(first, last + 1)
        line = np.polynomial.Polynomial.fit(x[part], y[part], 1)
        deviation = float(np.abs(np.expm1(line(x[part]) - y[part])).max())
        if deviation <= _MOST_DEVIATION:
            lowest, highest = bending[known][[first, last]].tolist()
            prefactor = float(f"{np.exp(line(0)):.5g}")
            exponent = float(line(1) - line(0))
            return PowerLaw(prefactor, exponent, lowest, highest, deviation)
    return None
