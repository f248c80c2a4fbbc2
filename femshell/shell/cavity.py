"""The volumes that a shell encloses at rest, with any edge closed by a flat lid."""

import numpy as np

from femshell.runtime.arrays import Array
from femshell.shell.meridian import Meridian

_RULE = np.polynomial.legendre.leggauss(6)
_CELLS = 200  # With so many, that rule is exact to rounding even for a narrow dimple.


def enclosed(meridian: Meridian, inward: float = 0.0) -> float:
    """π ∫ r² dz within the middle surface, or within the surface that lies so many thicknesses `inward` of it."""
    points, weights = _RULE
    nodes = np.union1d(meridian.breaks, np.linspace(0, meridian.length, _CELLS))
    half = np.diff(nodes)[:, None] / 2
    r, _, slope, curvature, thickness = meridian.at(nodes[:-1, None] + half * (1 + points))
    offset = inward * thickness
    rise = np.sin(slope) * (1 - curvature * offset)
    return float(np.pi * np.sum(half * weights * (r - offset * np.sin(slope)) ** 2 * rise))


def cavity_share(meridian: Meridian) -> float:
    """The cavity's volume over that of the middle surface. A sphere's is (1 − t/2R)³.

    The wall keeps its own volume, so the cavity loses just as much as the middle surface does.
    """
    return enclosed(meridian, 0.5) / enclosed(meridian)


def gas_pressure(at_rest: float, cavity: float, loss: Array) -> Array:
    """That of an ideal gas at a volume loss of the middle surface. It is NaN where no cavity is left."""
    return at_rest * cavity / np.where(loss < cavity, cavity - loss, np.nan)
