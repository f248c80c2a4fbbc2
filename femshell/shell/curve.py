"""Any smooth plane curve as a segment of a meridian: piecewise Chebyshev series in its own arc length."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from femshell.runtime.arrays import Array, Mask
from femshell.shell.meridian import Geometry

type Trace = Callable[[Array], tuple[Array, Array, Array]]
"""A parametrised curve. It returns r, z and the thickness at a flat array of parameter values."""

DEGREE = 12
MOST_HALVINGS = 10  # This ends the refinement where a curve is not smooth and so never converges.
MOST_PANELS = 20_000  # This ends it where a curve is rough everywhere.
_NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
# These matrices turn values at the nodes into coefficients, and into derivatives and integrals at the nodes.
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))
_DIFFERENTIATE = chebyshev.chebval(_NODES, chebyshev.chebder(_TO_SERIES))
_INTEGRATE = chebyshev.chebval(_NODES, chebyshev.chebint(_TO_SERIES, lbnd=-1))


@dataclass(frozen=True, eq=False)
class ChebyshevCurve:
    """A curve in panels, which meet at the arc lengths `edges`. `series` is indexed by panel, order and field."""

    edges: Array
    series: Array

    @property
    def length(self) -> float:
        return float(self.edges[-1])

    def at(self, s: Array) -> Geometry:
        flat = np.ravel(s)
        panel = np.searchsorted(self.edges[1:-1], flat, side="right")
        low, high = self.edges[panel], self.edges[panel + 1]
        basis = chebyshev.chebvander((2 * flat - low - high) / (high - low), DEGREE)
        values = (np.ascontiguousarray(basis)[:, None, :] @ self.series[panel])[:, 0]
        return Geometry(*values.T.reshape(len(Geometry._fields), *np.shape(s)))


def approximate_curve(trace: Trace, knots: Array, slope: float = 0.0) -> ChebyshevCurve:
    """Approximate `trace`, which is smooth between its `knots`. Panels are halved until their series converge.

    A slope is defined only up to whole turns. The curve starts with the one that is nearest to `slope`.
    """
    low, high = knots[:-1], knots[1:]
    kept = []
    for halvings in range(MOST_HALVINGS + 1):
        lengths, series, resolved = _panels(trace, low, high)
        if halvings == MOST_HALVINGS or 2 * len(low) > MOST_PANELS:
            resolved[:] = True
        kept.append((low[resolved], lengths[resolved], series[resolved]))
        low, high = low[~resolved], high[~resolved]
        if not len(low):
            break
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    starts, lengths, series = (np.concatenate(part) for part in zip(*kept, strict=True))
    order = np.argsort(starts)
    return _joined(lengths[order], series[order], slope)


def _panels(trace: Trace, low: Array, high: Array) -> tuple[Array, Array, Mask]:
    """Each panel's length, its series for r, z, slope and thickness, and whether those have converged."""
    parameters = low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2
    r, z, thickness = (np.reshape(values, parameters.shape) for values in trace(parameters.ravel()))
    dr, dz = ((values - values[:, :1]) @ _DIFFERENTIATE for values in (r, z))
    s = np.hypot(dr, dz) @ _INTEGRATE
    lengths = s[:, -1]
    fields = np.stack([r, z, np.unwrap(np.arctan2(dz, dr)), thickness], axis=-1)
    basis = chebyshev.chebvander(2 * s / lengths[:, None] - 1, DEGREE)
    series = np.linalg.solve(basis, fields - fields[:, :1])
    series[:, 0] += fields[:, 0]
    # The last two coefficients of a series estimate its error.
    r_error, z_error, slope_error, thickness_error = np.abs(series[:, -2:]).max(axis=1).T
    angle_error = np.maximum(slope_error, np.maximum(r_error, z_error) / lengths)
    # Differentiation amplifies the rounding of the coordinates, and no halving gets below that.
    angle_tolerance = 1e-12 + 1e-13 * np.hypot(r, z).max(axis=1) / lengths
    resolved = (angle_error <= angle_tolerance) & (thickness_error <= 1e-10 * np.abs(thickness).max(axis=1))
    return lengths, series, resolved


def _joined(lengths: Array, series: Array, slope: float) -> ChebyshevCurve:
    """Make the slope continuous from panel to panel, and add its derivative, the curvature, as a field."""
    angles = series[:, :, 2]
    first, last = chebyshev.chebval(np.array([-1.0, 1.0]), angles.T).T
    turns = np.round((np.append(slope, last[:-1]) - first) / (2 * np.pi))
    angles[:, 0] += 2 * np.pi * np.cumsum(turns)
    curvature = np.pad(chebyshev.chebder(angles, axis=1), ((0, 0), (0, 1))) * (2 / lengths[:, None])
    return ChebyshevCurve(np.append(0.0, np.cumsum(lengths)), np.insert(series, 3, curvature, axis=2))
