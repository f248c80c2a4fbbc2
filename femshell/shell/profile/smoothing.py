"""Choosing how smooth a profile's spline is. Ever finer splines are fitted, and the simplest good one is kept."""

import math
from collections.abc import Iterator

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.shell.profile.features import NORMAL_MEDIAN
from femshell.shell.profile.spline import Piece, Spline, best_spline, interpolate, mean_square_distance, project_points

DEGREE = 5
MOST_SPANS = 300  # Each fit solves a dense system, which grows with the number of spans.
MOST_FITTED = 2000  # More points than this are first averaged with their neighbours, which keeps the fit fast.
_EXACT = 1e-9  # With residuals below this fraction of the length, the curvature is good to about a millionth.
_AVERAGING_ERROR = 1e-6  # Averaging neighbours cuts corners by about this fraction of the length.
_PATIENCE = 4  # The search may end once this many finer splines in a row have been no more probable.


def smoothing_spline(points: Array, ends: tuple[str, str], rounding: float, smoothing: float | None) -> Spline:
    """The simplest spline within the rms distance `smoothing` of the points, or the most probable one if that is None.

    `rounding` is the rms error of the points' printed digits. No closer fit than that is sought.
    """
    whole = Piece(points, np.ones(len(points)), ends)
    piece, group = _averaged(whole)

    def on_all_points(spline: Spline) -> Spline:
        parameters, residuals = project_points(spline.curve, points, spline.parameters[group])
        return spline._replace(parameters=parameters, residuals=residuals)

    if smoothing is None:
        least_error = _EXACT if piece is whole else _AVERAGING_ERROR
        return on_all_points(_most_probable(piece, max(rounding, piece.chords[-1] * least_error)))
    if smoothing > 0:
        for spline in map(on_all_points, _ever_finer_splines(piece)):
            if mean_square_distance(whole, spline) <= smoothing**2:
                return spline
    return on_all_points(interpolate(piece))


def schwarz_criterion(count: int, mean_square: float, unknowns: int) -> float:
    """Schwarz's information criterion for a fit to `count` points, with the unbiased variance. Lower is better."""
    return count * math.log(mean_square * count / max(count - unknowns, 1)) + unknowns * math.log(count)


def _most_probable(piece: Piece, floor: float) -> Spline:
    """The best spline by Schwarz's criterion. An rms distance below `floor` counts as no better than `floor`."""
    best = None
    best_score = math.inf
    since_best = 0
    for spline in _ever_finer_splines(piece):
        mean_square = mean_square_distance(piece, spline)
        if mean_square < floor**2:
            # Rounding explains no single large residual, however many exact points dilute it.
            mean_square = max(floor, np.abs(spline.residuals).max() / 4) ** 2
        score = schwarz_criterion(len(spline.parameters), mean_square, spline.unknowns)
        if score < best_score:
            best, best_score = spline, score
            since_best = 0
        else:
            since_best += 1
        # Corrugations and dents fit no better until there are enough knots, so the residuals must be noise too.
        if mean_square <= floor**2 or (since_best >= _PATIENCE and _is_noise(spline.residuals * piece.weights**0.5)):
            return best or spline
    # If the finest spline is the best and still far off, the points are sparse, not noisy.
    if best is None or (since_best == 0 and mean_square_distance(piece, best) > (1e-4 * piece.chords[-1]) ** 2):
        return interpolate(piece)
    return best


def _is_noise(residuals: Array) -> bool:
    """Whether the residuals are hardly larger than the differences between neighbours imply for independent noise."""
    deviation = np.median(np.abs(np.diff(residuals))) / (NORMAL_MEDIAN * math.sqrt(2))
    return bool(np.mean(residuals**2) < 1.4 * deviation**2)


def _ever_finer_splines(piece: Piece) -> Iterator[Spline]:
    """Polynomials of rising degree, then splines with knots added where the residual is largest."""
    inner_knots = np.empty(0)
    lowest_degree = {0: 1, 1: 2, 2: DEGREE}[piece.ends.count("pole")]  # The conditions at a pole use up coefficients.
    spline = None
    for degree in range(lowest_degree, DEGREE + 1):
        if spline := best_spline(piece, degree, inner_knots):
            yield spline
    while len(inner_knots) < min(MOST_SPANS, len(piece.points) / 2):
        residuals = spline.residuals if spline else np.ones(len(piece.points))
        added = _new_knots(piece, inner_knots, residuals)
        if not len(added):
            return
        inner_knots = np.union1d(inner_knots, added)
        if spline := best_spline(piece, DEGREE, inner_knots):
            yield spline


def _new_knots(piece: Piece, inner_knots: Array, residuals: Array) -> Array:
    """A knot for each of the worst quarter of the spans, with half of the span's points on each side of it."""
    span = np.searchsorted(inner_knots, piece.chord_parameters)
    counts = np.bincount(span)
    errors = np.bincount(span, piece.weights * residuals**2)
    worst = [index for index in np.argsort(-errors) if counts[index] >= 2][: 1 + len(inner_knots) // 4]
    middles = np.array([np.cumsum(counts)[index] - counts[index] // 2 for index in worst], dtype=int)
    return np.asarray((piece.chord_parameters[middles - 1] + piece.chord_parameters[middles]) / 2)


def _averaged(piece: Piece) -> tuple[Piece, Indices]:
    """Average neighbours into at most MOST_FITTED points with the same ends. Return each old point's group too."""
    if len(piece.points) <= MOST_FITTED:
        return piece, np.arange(len(piece.points))
    bins = np.floor(piece.chord_parameters * (MOST_FITTED - 3))
    bins[[0, -1]] = -1, MOST_FITTED  # Each end has a bin to itself.
    _, group, counts = np.unique(bins, return_inverse=True, return_counts=True)
    means = np.stack([np.bincount(group, column) / counts for column in piece.points.T], axis=1)
    return Piece(means, counts.astype(float), piece.ends), group
