"""The difference between a model's curve and the rows that are fitted."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from femshell.analyses.fitting import noise
from femshell.analyses.fitting.forward import Forward
from femshell.analyses.fitting.unknowns import Unknowns
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import SolverError

_MOST_BLOCKS = 200
"""Neighbouring rows are averaged into at most so many blocks, which lose nothing of a smooth curve. Noise that is in
both the travel and the force, as a cantilever's is, would otherwise bias the slope however many rows there are."""
UNLIKE = "the data are unlike any curve of this shell: check their columns, signs and units."
_STEP = 1e-5  # Of the difference quotients, in the scaled unknowns.
_SLOPE_STEP = 1e-4  # The curve's slope is a difference over this share of its range.


@dataclass(frozen=True)
class Misfit:
    """The rows `x` and `y`, with their relative `noise`. `x` grows with the load, even in an inflation.

    Rows up to the x of a `peak` are on the first branch, and later ones on the last. Without one, the change of branch
    is wherever it fits best. `compliance` is the travel for each unit of force that was taken off x.
    """

    unknowns: Unknowns
    x: Array
    y: Array
    noise: Array
    compliance: float = 0.0
    peak: float | None = None

    def own(self, model: Forward, scaled: Array) -> tuple[Array, Indices]:
        """The shell's own force or pressure in each row, and the number of the branch that gives it."""
        branches = model.curves(scaled, self.abscissae(scaled))
        if self.peak is not None or len(branches) == 1:
            chosen = np.where(self.x > (self.peak or np.inf), len(branches) - 1, 0)
        else:
            misses = ((self.unknowns.recorded(scaled, self.x, branches) - self.y) / self.noise) ** 2
            order = np.argsort(self.x, kind="stable")
            gains = np.append(0.0, np.cumsum((misses[0] - misses[1])[order]))
            chosen = np.zeros(len(order), np.intp)
            chosen[order[gains.argmin() :]] = 1
        return branches[chosen, np.arange(len(self.x))], chosen

    def abscissae(self, scaled: Array) -> Array:
        """The rows' x as the shell has it. A baseline was in the force by which the travel was corrected, too."""
        value = self.unknowns.values(scaled)
        return self.x - value.get("offset", 0.0) + self.compliance * value.get("baseline", 0.0)

    def predicted(self, model: Forward, scaled: Array) -> Array:
        return self.unknowns.recorded(scaled, self.x, self.own(model, scaled)[0])

    def slopes(self, model: Forward, scaled: Array) -> Array:
        """The derivative of the shell's own curve by x."""
        step = _SLOPE_STEP * np.ptp(self.x)
        chosen, rows = self.own(model, scaled)[1], np.arange(len(self.x))
        ahead, behind = (model.curves(scaled, self.abscissae(scaled) + sign * step)[chosen, rows] for sign in (1, -1))
        return np.asarray((ahead - behind) / (2 * step))

    def in_blocks(self, values: Array) -> Array:
        """Values by row over their noise, summed into blocks whose noise is that of one row."""
        edges = np.linspace(0, len(self.x), min(len(self.x), _MOST_BLOCKS) + 1).round().astype(int)
        return np.asarray(np.add.reduceat(values / self.noise, edges[:-1]) / np.sqrt(np.diff(edges)))

    def signal(self, model: Forward, scaled: Array) -> Array:
        """The shell's own curve in blocks, against which residuals and the model's error are measured."""
        return self.in_blocks(self.own(model, scaled)[0])

    def residuals(self, model: Forward, scaled: Array) -> Array:
        return self.in_blocks(self.y - self.predicted(model, scaled))

    def jacobian(self, model: Forward, scaled: Array) -> Array:
        """The derivatives of the prediction, in blocks. No row changes its branch."""
        chosen, rows = self.own(model, scaled)[1], np.arange(len(self.x))

        def at(shifted: Array) -> Array:
            own = model.curves(shifted, self.abscissae(shifted))[chosen, rows]
            return self.in_blocks(self.unknowns.recorded(shifted, self.x, own))

        here = at(scaled)
        return np.transpose([(at(scaled + step) - here) / _STEP for step in _STEP * np.eye(len(scaled))])

    def reweighted(self, model: Forward, scaled: Array) -> "Misfit":
        """With the noise that the residuals show, scaled so that the data are of order 1."""
        own = self.own(model, scaled)[0]
        slopes = self.slopes(model, scaled) * np.ptp(self.x)
        sizes = noise.sizes(self.y - self.predicted(model, scaled), own, slopes)
        return replace(self, noise=sizes * np.sqrt(np.mean((own / sizes) ** 2) or np.mean(self.y**2)))

    def minimised(self, model: Forward, start: Array, distance: float) -> Array:
        """The best scaled unknowns. Those that change the shapes stay within a `distance` of the model's anchor."""
        radius = np.where(self.unknowns.change_shapes, distance, np.inf)
        low, high = self.unknowns.bounds
        low, high = np.maximum(low, model.anchor - radius), np.minimum(high, model.anchor + radius)
        is_free = high > low
        scaled = np.clip(start, low, high)

        def whole(free: Array) -> Array:
            scaled[is_free] = free
            return scaled.copy()

        if not np.isfinite(self.residuals(model, scaled)).all():
            raise SolverError(UNLIKE)
        if is_free.any():
            found = least_squares(
                lambda free: self.residuals(model, whole(free)),
                scaled[is_free],
                lambda free: -self.jacobian(model, whole(free))[:, is_free],
                (low[is_free], high[is_free]),
                x_scale="jac",
                ftol=1e-7,
                gtol=1e-14,
                max_nfev=60,
            )
            whole(found.x)
        return scaled
