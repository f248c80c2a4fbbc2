"""The spline with given knots that lies nearest to some points, by orthogonal distance regression.

Only the distance across the curve counts, so the fit also chooses how fast its parameter runs. That is what
lets a few coefficients follow a head from its flat crown into its tight knuckle, and few coefficients are
what keeps noise out of the curvature.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline

from femshell.runtime.arrays import Array

_MOST_ITERATIONS = 25
_MOST_SPEED_RATIO = 8.0  # A spline whose speed varies by more than this factor is close to forming a cusp.
_MOST_UNKNOWNS = 0.85  # With more unknowns per point than this, a spline merely interpolates the noise.
# The orders of the derivatives of r, and of z, that vanish at an end. Across a rounded pole r is odd and z is even.
_VANISHING = {"edge": ((), ()), "tip": ((0,), ()), "pole": ((0, 2), (1, 3))}


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows of (r, z) between two kinks of a profile. Each end is an "edge", a rounded "pole" or a cone's "tip"."""

    points: Array
    weights: Array
    ends: tuple[str, str]

    @cached_property
    def chords(self) -> Array:
        """The length of the polygon up to each point."""
        return np.append(0.0, np.cumsum(np.hypot(*np.diff(self.points, axis=0).T)))

    @cached_property
    def chord_parameters(self) -> Array:
        """The first guess at each point's parameter on the spline."""
        return np.asarray(self.chords / self.chords[-1])


class Spline(NamedTuple):
    curve: BSpline  # Its parameter runs from 0 to 1.
    parameters: Array  # Where the curve is nearest to each point.
    residuals: Array  # Each point's distance from the curve.
    unknowns: int  # The number of free coefficients.


def best_spline(piece: Piece, degree: int, inner_knots: Array) -> Spline | None:
    """The best spline with these inner knots, or None if the points cannot determine a regular one."""
    knots = np.concatenate([np.zeros(degree + 1), inner_knots, np.ones(degree + 1)])
    count = len(knots) - degree - 1
    conditions = _end_conditions(BSpline(knots, np.eye(count), degree), piece.ends)
    unknowns = 2 * count - len(conditions)
    if unknowns > _MOST_UNKNOWNS * len(piece.points) and degree > 1:
        return None
    zero = BSpline(knots, np.zeros((count, 2)), degree)
    start = Spline(zero, piece.chord_parameters, np.zeros(len(piece.points)), unknowns)
    best = _least_squares_step(piece, start, conditions, damping=1.0)
    # This is a Levenberg-Marquardt iteration, whose damping is the weight of distances along the curve.
    damping = 1e-2
    failures = 0
    for _ in range(_MOST_ITERATIONS):
        if best is None or failures == 3:
            break
        trial = _least_squares_step(piece, best, conditions, damping)
        gain = -1.0 if trial is None else 1 - mean_square_distance(piece, trial) / mean_square_distance(piece, best)
        if gain > 0:
            best = trial
            damping /= 10
        else:
            damping *= 30
            failures += 1
        if abs(gain) < 1e-3 and damping < 1e-4:
            break
    return best


def interpolate(piece: Piece) -> Spline:
    """The spline through every point. The points are mirrored at a pole, so that it meets the axis at a right angle."""
    points = piece.points.copy()
    u = piece.chord_parameters
    points[[0, -1], 0] *= [end == "edge" for end in piece.ends]  # Poles and tips are put exactly on the axis.
    if piece.ends[1] == "pole":
        points = np.vstack([points, points[-2::-1] * [-1, 1]])
        u = np.append(u, 2 - u[-2::-1])
    if piece.ends[0] == "pole":
        points = np.vstack([points[:0:-1] * [-1, 1], points])
        u = np.append(-u[:0:-1], u)
    curve = make_interp_spline(u, points, k=min(5, len(u) - 1))
    return Spline(curve, *project_points(curve, piece.points, piece.chord_parameters), len(piece.points))


def mean_square_distance(piece: Piece, spline: Spline) -> float:
    """The mean squared distance, kept above zero so that it has a logarithm."""
    return max(float(np.average(spline.residuals**2, weights=piece.weights)), 1e-32)


def project_points(curve: BSpline, points: Array, parameters: Array) -> tuple[Array, Array]:
    """The parameter nearest to each point, from a guess at it, and the distance to the curve's left."""
    for _ in range(3):
        velocity = curve(parameters, 1)
        ahead = np.sum((points - curve(parameters)) * velocity, axis=1) / np.sum(velocity**2, axis=1)
        parameters = np.clip(parameters + ahead, 0, 1)
    dr, dz = curve(parameters, 1).T
    r, z = (points - curve(parameters)).T
    return parameters, (dr * z - dz * r) / np.hypot(dr, dz)


def _end_conditions(basis: BSpline, ends: tuple[str, str]) -> Array:
    """The matrix C of the conditions C c = 0 at both ends. The coefficients c are those of r, and then those of z."""
    rows = [
        np.kron(np.eye(2)[axis], basis(place, order))
        for place, end in zip((0.0, 1.0), ends, strict=True)
        for axis, orders in enumerate(_VANISHING[end])
        for order in orders
        if order <= basis.k
    ]
    return np.reshape([row / np.linalg.norm(row) for row in rows], (len(rows), 2 * len(basis.c)))


def _least_squares_step(piece: Piece, spline: Spline, conditions: Array, damping: float) -> Spline | None:
    """One linear fit, in which distances along the present curve have the weight `damping`, and across it 1."""
    old = spline.curve
    parameters = spline.parameters.copy()
    parameters[[0, -1]] = 0, 1
    velocity = old(parameters, 1)
    tangent = velocity / np.maximum(np.hypot(*velocity.T), 1e-300)[:, None]
    # The two end points keep their full weight along the curve, because they fix where it stops.
    sliding = np.pad(np.full(len(parameters) - 2, 1 - damping), 1)
    metric = np.eye(2) - sliding[:, None, None] * tangent[:, :, None] * tangent[:, None, :]
    metric *= piece.weights[:, None, None]
    basis = BSpline.design_matrix(parameters, old.t, old.k)
    right_side = basis.T @ np.einsum("nij,nj->ni", metric, piece.points - old(parameters))
    rr, rz, zz = (_gram(basis, metric[:, i, j]) for i, j in ((0, 0), (0, 1), (1, 1)))
    matrix = np.block([[rr, rz], [rz, zz]])
    bordered = np.block([[matrix, conditions.T], [conditions, np.zeros((len(conditions),) * 2)]])
    try:  # The end conditions are enforced by Lagrange multipliers.
        change = np.linalg.solve(bordered, np.append(right_side.T, -conditions @ old.c.T.ravel()))
    except np.linalg.LinAlgError:
        return None
    curve = BSpline(old.t, old.c + change[: len(matrix)].reshape(2, -1).T, old.k)
    speed = np.hypot(*curve(np.linspace(0, 1, 8 * len(old.t)), 1).T)
    if not 1e-3 * piece.chords[-1] < speed.max() < _MOST_SPEED_RATIO * speed.min():
        return None
    parameters, residuals = project_points(curve, piece.points, parameters)
    # At the ends the whole distance counts, since a curve may also stop short or overshoot.
    missed = np.hypot(*(curve([0.0, 1.0]) - piece.points[[0, -1]]).T)
    residuals[[0, -1]] = np.copysign(missed, residuals[[0, -1]])
    return Spline(curve, parameters, residuals, spline.unknowns)


def _gram(basis: sparse.csr_array, weights: Array) -> Array:
    """Bᵀ diag(weights) B, for a B-spline basis, in which every row has the same number of entries."""
    size = basis.shape[1]
    values, columns = (part.reshape(len(weights), -1) for part in (basis.data, basis.indices))
    products = (weights[:, None] * values)[:, :, None] * values[:, None, :]
    places = columns[:, :, None] * size + columns[:, None, :]
    return np.bincount(places.ravel(), products.ravel(), size**2).reshape(size, size).astype(float)
