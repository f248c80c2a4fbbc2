"""Equilibria of the shape equations by multiple shooting.

Errors grow like exp(s₀/ℓ) along the meridian, and like 1/d at a distance d from a pole. The coordinate t makes s₀
uniform far from the poles and geometric near them, so that errors grow like exp(t) everywhere. The segments are
therefore equally long in t.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, solve_banded
from scipy.special import expit

from femshell.crosscheck.runge_kutta import integrate
from femshell.crosscheck.shape_equations import INTEGRALS, UNKNOWNS, ReducedWall, Resultants, rates, regularity
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError

_POLE = 7.0  # The integration stops exp(−7) ℓ short of each pole, where the regularity conditions err by 1e-12.
_SEGMENT = 1.2  # The longest segment in t. An error grows only about threefold along it.
_STEPS = 2  # The integrator's steps in each segment, at the coarsest level.
_BANDS = (5, 2)  # The Jacobian's diagonals below and above the main one.
_COMPLEX_STEP = 1e-30  # Nothing is subtracted in a complex step, so it can be far below rounding.
_VOLUME = 4 * math.pi / 3


class NoEquilibrium(SolverError):
    """Newton's method failed from a guess. A closer one may succeed."""


@dataclass(frozen=True)
class Shape:
    """An equilibrium. `x` holds the scaled unknowns node by node, and then the pressure.

    `dent` is the parameter of the continuation, and grows along the whole branch. It is the depth less the part that
    the pressure would give a round shell. `tangent` and `volume_loss_rate` are derivatives with respect to it.
    Each `level` halves the integrator's steps.
    """

    dent: float
    level: int
    x: Array
    tangent: Array
    volume_loss: float
    volume_loss_rate: float
    pressure: float
    depth: float
    energy: float
    iterations: int


class Shooting:
    """The segments of one shell, and Newton's method on the gaps between them."""

    def __init__(self, material: ReducedWall) -> None:
        self.material = material
        length = material.length
        self._span = math.pi / length
        count = math.ceil((self._span + 2 * _POLE) / _SEGMENT)
        self._t, self._segment = np.linspace(-_POLE, self._span + _POLE, count + 1, retstep=True)
        self.nodes = self._arc_length(self._t)
        # Each unknown is scaled by the size that goes with a unit rotation, so that pivots and norms are comparable.
        radius = np.sin(self.nodes) + length
        one = np.ones(count + 1)
        self._scale = np.array([length * radius, one, length**2 * one, length**3 * radius])
        self._pressure_scale = length**2

    def pack(self, unknowns: Array, pressure: float) -> Array:
        return np.append((unknowns / self._scale).T, pressure / self._pressure_scale)

    def unpack(self, x: Array) -> tuple[Array, float]:
        return x[:-1].reshape(-1, UNKNOWNS).T * self._scale, float(x[-1] * self._pressure_scale)

    def solve(
        self, x: Array, dent: float, level: int = 0, *, precision: float = 1e-5, most_iterations: int = 8
    ) -> Shape:
        """The equilibrium near `x`, good to about the square of `precision`.

        Its derivatives with respect to the dent are those from before the last Newton step.
        """
        for iteration in range(1, most_iterations + 1):
            team.check_interrupt()
            with np.errstate(all="ignore"):
                step, tangent, integrals, gradients = self._newton(x, dent, level)
            change = np.abs(step[1::UNKNOWNS]).max() / np.abs(x[1::UNKNOWNS]).max()
            if not np.isfinite(change):
                break
            # No step may turn the meridian by more than a third of its present rotation.
            x = x + step / max(1, 3 * change)
            if change < precision:
                lengthening, volume_gain, energy, _ = (integrals + gradients @ step).tolist()
                loss = -volume_gain / _VOLUME
                loss_rate = -float(gradients[1] @ tangent) / _VOLUME
                _, pressure = self.unpack(x)
                return Shape(dent, level, x, tangent, loss, loss_rate, pressure, -lengthening, energy, iteration)
        raise NoEquilibrium(f"shooting found no equilibrium with a dimple {dent:.4g} of the radius deep.")

    def fields(self, shape: Shape, s: Array) -> dict[str, Array]:
        """The paper's fields at undeformed arc lengths, per deformed length, and the deformed arc length `s`."""
        unknowns, pressure = self.unpack(shape.x)
        inside = np.clip(s, self.nodes[0], self.nodes[-1])
        t = self._coordinate(inside)
        count = len(self.nodes) - 1
        segment = np.clip((t - self._t[0]) // self._segment, 0, count - 1).astype(int)
        # One shot crosses each whole segment, for the integrals. Another goes to each sample from its segment's start.
        origin = np.append(np.arange(count), segment)
        lengths = np.append(np.full(count, self._segment), t - self._t[segment])
        ends = self._shoot(self._t[origin], unknowns[:, origin], pressure, lengths, shape.level)
        by_segment = ends[UNKNOWNS:, :count]
        y = ends[:, count:]
        lift, _, _, extension = y[UNKNOWNS:] + (np.cumsum(by_segment, 1) - by_segment)[:, segment]
        at = Resultants(inside, y, pressure, self.material)
        r0 = np.sin(s)
        meridional_stretch, hoop_stretch = 1 + at.e_s, 1 + at.e_phi
        return {
            "s0": s,
            "r0": r0,
            "z0": -np.cos(s),
            "r": r0 * hoop_stretch,
            "z": lift - by_segment[0].sum() - np.cos(s),
            "slope": s + y[1] * r0 / at.r0,
            "meridional_tension": at.n_s / hoop_stretch,
            "hoop_tension": at.n_phi / meridional_stretch,
            "meridional_moment": at.m_s / hoop_stretch,
            "hoop_moment": at.m_phi / meridional_stretch,
            "meridional_curvature": (1 + at.k_s) / meridional_stretch,
            "hoop_curvature": (1 + at.k_phi) / hoop_stretch,
            # Up to the first node the meridian has stretched by as much as that node has moved out.
            "s": s + unknowns[0, 0] + extension + at.e_s * (s - inside),
        }

    def _arc_length(self, t: Any) -> Array:
        return self.material.length * (np.logaddexp(0, t) - np.logaddexp(0, t - self._span))

    def _coordinate(self, s: Array) -> Array:
        reduced = s / self.material.length
        return reduced + np.log(np.expm1(-reduced) / np.expm1(reduced - self._span))

    def _shoot(self, t: Array, unknowns: Array, pressure: Any, length: Any, level: int) -> Array:
        """The unknowns and the integrals after a `length` in t. The integrals start from zero."""

        def rate(t: Array, y: Array) -> Array:
            speed = self.material.length * (expit(t) - expit(t - self._span))
            return speed * rates(self._arc_length(t), y, pressure, self.material)

        start = np.concatenate([unknowns, np.zeros((INTEGRALS, *unknowns.shape[1:]))])
        return integrate(rate, t, start, length, _STEPS << level)

    def _linearise(self, x: Array, level: int) -> tuple[Array, Array]:
        """The values at each segment's end, and their derivatives by the scaled unknowns at its start and the pressure.

        Complex steps give the derivatives to rounding, without a second set of equations.
        """
        unknowns, pressure = self.unpack(x)
        nudge = 1j * _COMPLEX_STEP * np.eye(UNKNOWNS + 1)[:, :, None]
        starts = unknowns[:, None, :-1] + nudge[:-1] * self._scale[:, None, :-1]
        pressures = pressure + nudge[-1] * self._pressure_scale
        ends = self._shoot(self._t[:-1], starts, pressures, self._segment, level)
        ends[:UNKNOWNS] /= self._scale[:, None, 1:]
        # The integrals lack the small caps at the poles, over which the integrands that matter rise linearly from zero.
        caps = rates(self.nodes[[0, -1]], unknowns[:, [0, -1]], pressure, self.material)[UNKNOWNS:]
        ends[UNKNOWNS:, :, 0] += caps.sum(1, keepdims=True) * self.nodes[0] / 2
        return ends[:, 0].real, ends.imag / _COMPLEX_STEP

    def _newton(self, x: Array, dent: float, level: int) -> tuple[Array, Array, Array, Array]:
        """Newton's step towards `dent`, the tangent, and the integrals with their gradients."""
        ends, slopes = self._linearise(x, level)
        poles = [regularity(side, self.material) * self._scale[:, 0] for side in (1, -1)]
        first, last = (rows / np.abs(rows).max(1, keepdims=True) for rows in poles)
        gaps = ends[:UNKNOWNS].T.ravel() - x[UNKNOWNS:-1]
        residual = np.concatenate([first @ x[:UNKNOWNS], gaps, last @ x[-1 - UNKNOWNS : -1]])
        by_pressure = np.pad(slopes[:UNKNOWNS, -1].T.ravel(), 2)
        # One solve gives the step at a fixed pressure, and the response to a unit change of the pressure.
        right_sides = -np.column_stack([residual, by_pressure])
        try:
            solved = solve_banded(_BANDS, _jacobian(first, slopes, last), right_sides, check_finite=False)
        except LinAlgError:
            solved = np.nan * right_sides
        step, response = np.vstack([solved, [0.0, 1.0]]).T
        integrals = ends[UNKNOWNS:].sum(1)
        gradients = np.zeros((INTEGRALS, len(x)))
        gradients[:, : -1 - UNKNOWNS] = slopes[UNKNOWNS:, :-1].transpose(0, 2, 1).reshape(INTEGRALS, -1)
        gradients[:, -1] = slopes[UNKNOWNS:, -1].sum(1)
        # The step then takes as much of that response as it needs to reach the dent.
        round_compliance = (1 - self.material.poisson) * self._pressure_scale
        dent_gradient = -gradients[0]
        dent_gradient[-1] += round_compliance
        tangent = response / (dent_gradient @ response)
        present_dent = round_compliance * x[-1] - integrals[0]
        shortfall = dent - present_dent - dent_gradient @ step
        return step + shortfall * tangent, tangent, integrals, gradients


def _jacobian(first: Array, slopes: Array, last: Array) -> Array:
    """The Jacobian in LAPACK's band storage. Its rows are the first pole's, each gap's, and the last pole's."""
    bands = np.zeros((sum(_BANDS) + 1, slopes.shape[-1] + 1, UNKNOWNS))
    bands[0, 1:] = -1
    for column in range(UNKNOWNS):
        bands[4 - column : 8 - column, :-1, column] = slopes[:UNKNOWNS, column]
        row = column % 2
        bands[2 + row - column, 0, column] = first[row, column]
        bands[4 + row - column, -1, column] = last[row, column]
    return bands.reshape(len(bands), -1)
