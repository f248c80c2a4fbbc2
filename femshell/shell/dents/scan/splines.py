"""A smooth surface through scattered offsets: cubic B-splines in arc length and angle, with a roughness penalty."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, NdBSpline
from scipy.sparse.linalg import splu

from femshell.runtime.arrays import Array, Complex, Mask
from femshell.shell.dents.scan.projection import Feet, Projector

CELLS_PER_WAVE = 3  # Cubic splines then follow the shortest wave to 6%, and one of twice its length to 0.2%.
_FEWEST_CELLS = 12  # In each direction. The circle's own cos φ is then exact to 1e-4.
_HALVED = 0.5  # In shortest waves. The penalty halves this wave. It takes 6% off the shortest, and 0.4% off twice it.
_TAUT = 0.125  # In shortest waves. In a gap the surface levels off within this length, and so cannot overshoot.
_FEW_HARMONICS = 36  # Up to this many are fitted directly, which takes a dense matrix for each row of splines.
_CHUNK = 200_000  # This many points are assembled at once, which bounds the memory.


class Axis(NamedTuple):
    """Cubic B-splines on even cells from 0 to `span`."""

    span: float
    cells: int
    is_periodic: bool

    @property
    def knots(self) -> Array:
        steps = np.arange(-3, self.cells + 4)
        return np.asarray((steps if self.is_periodic else steps.clip(0, self.cells)) / self.cells * self.span)

    @property
    def unfolding(self) -> Any:
        """The matrix from the unknowns to the coefficients. On a period the last three repeat the first."""
        count = self.cells if self.is_periodic else self.cells + 3
        return sparse.eye_array(count, format="csr")[np.arange(self.cells + 3) % count]

    @property
    def nodes(self) -> Array:
        """Two even points in each cell, at which the roughness is summed."""
        return (np.arange(2 * self.cells) + 0.5) * self.span / (2 * self.cells)

    def derivatives(self) -> list[Any]:
        """The matrices from the unknowns to the value, the slope and the curvature at the nodes."""
        splines = BSpline(self.knots, self.unfolding.toarray(), 3)
        return [sparse.csr_array(splines(self.nodes, order)) for order in range(3)]


class Smoother:
    """Minimises ∫ (w − offset)² + a⁴ |∇∇w|² over the shell, plus (a²/b)² |∇w|² over its gaps.

    The shortest waves `along` the meridian and `around` the axis set a in each direction. If the points' angles are
    sparse, only the harmonics that they can tell apart are fitted, since free splines would sag between them.
    """

    def __init__(self, shell: Projector, along: float, around: float, is_sparse: bool) -> None:
        self._shell, self.waves = shell, (float(along), float(around))
        meridian, wrinkles = shell.meridian, 2 * np.pi * shell.radius / around
        self._highest = round(wrinkles) if is_sparse else math.ceil(wrinkles)
        self._is_direct = is_sparse and self._highest <= _FEW_HARMONICS
        counts = meridian.length / along, wrinkles * (2 if self._is_direct else 1)
        rows, columns = (max(math.ceil(CELLS_PER_WAVE * count), _FEWEST_CELLS) for count in counts)
        self.along, self.around = Axis(meridian.length, rows, False), Axis(2 * np.pi, columns, True)
        self._knots = self.along.knots, self.around.knots
        self._unfolding = sparse.kron(self.along.unfolding, self.around.unfolding, format="csr")
        cell = meridian.length * np.pi / (2 * rows * columns)
        self.areas = np.outer(cell * meridian.at(self.along.nodes).r, np.ones(2 * columns))
        """The area that each node stands for."""

    def fitted(self, feet: Feet, areas: Array, gaps: Mask) -> Array:
        """The splines' coefficients. Each point stands for one of the `areas`, and `gaps` marks the nodes."""
        matrix, right = self._roughness(gaps), np.zeros(self._unfolding.shape[1])
        for part in np.array_split(np.arange(len(areas)), 1 + len(areas) // _CHUNK):
            design = NdBSpline.design_matrix(np.column_stack([feet.s[part], feet.angle[part]]), self._knots, 3)
            design.resize(len(part), self._unfolding.shape[0])
            design = design @ self._unfolding
            weighted = (sparse.diags_array(areas[part]) @ design).T.tocsr()
            matrix += weighted @ design
            right += weighted @ feet.offset[part]
        if self._is_direct:
            turns = np.outer(self.around.knots[3:-4], np.arange(self._highest + 1))
            waves = np.hstack([np.cos(turns), np.sin(turns[:, 1:])])
            basis = sparse.kron(sparse.eye_array(self.along.cells + 3), waves, format="csr")
            solution = basis @ _solved(basis.T @ matrix @ basis, basis.T @ right)
        else:
            solution = _solved(matrix, right)
        # The solver gets no higher harmonics, so the points' residuals must not have them either.
        spectrum = np.fft.rfft(solution.reshape(self.along.cells + 3, -1))[:, : self._highest + 1]
        return np.asarray(np.fft.irfft(spectrum, self.around.cells) @ self.around.unfolding.T)

    def at(self, coefficients: Array, feet: Feet) -> Array:
        return np.asarray(NdBSpline(self._knots, coefficients, 3)(np.column_stack([feet.s, feet.angle])))

    def harmonics(self, coefficients: Array) -> Complex:
        """The coefficients of the harmonics down to the shortest wave, made exactly smooth at the poles."""
        cells = self.around.cells
        n = np.arange(self._highest + 1)
        # Spline j is centred on the knot j − 1, and its own spectrum is the fourth power of a sinc.
        series = np.fft.rfft(coefficients[:, 1 : cells + 1])[:, n] * np.sinc(n / cells) ** 4 * np.where(n, 2, 1) / cells
        for is_pole, (at, beside) in zip(self._shell.meridian.poles, ((0, 1), (-1, -2)), strict=True):
            if is_pole:  # Only the harmonic 0 has a value there, and only the harmonic 1 has a slope.
                series[at, 1:], series[beside, 2:], series[at, 0] = 0, 0, series[beside, 0]
        return np.asarray(series)

    def _roughness(self, gaps: Mask) -> Any:
        """The penalty's matrix. It has the derivatives on the curved surface, so a pole is like any other place."""
        r, _, slope, *_ = self._shell.meridian.at(self.along.nodes)
        (f, df, ddf), (g, dg, ddg) = self.along.derivatives(), self.around.derivatives()
        per_r, flare = sparse.diags_array(1 / r), sparse.diags_array(np.cos(slope) / r)
        along, around = self.waves
        squeeze = ((min(along, around) if self._is_direct else around) / along) ** 2
        bending = (_HALVED * along / (2 * np.pi)) ** 4 * self.areas.ravel()
        tension = bending * gaps.ravel() / (_TAUT * along) ** 2
        terms = [
            (bending, [(ddf, g)]),
            (2 * squeeze * bending, [(per_r @ (df - flare @ f), dg)]),
            (squeeze**2 * bending, [(per_r @ per_r @ f, ddg), (flare @ df, g)]),
            (tension, [(df, g)]),
            (squeeze * tension, [(per_r @ f, dg)]),
        ]
        operators: list[Any] = [sum(sparse.kron(*pair, format="csr") for pair in pairs) for _, pairs in terms]
        return sum(each.T @ (sparse.diags_array(term[0]) @ each) for term, each in zip(terms, operators, strict=True))


def _solved(matrix: Any, right: Array) -> Array:
    """The matrix is positive definite, so it needs no pivoting, which would spoil the ordering."""
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(right))
