"""Fitting a meridian to a profile's points. They are oriented, cut at their kinks, and smoothed between those."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError
from femshell.shell.case import Fit
from femshell.shell.curve import ChebyshevCurve, approximate_curve
from femshell.shell.keys import numbered
from femshell.shell.meridian import Meridian
from femshell.shell.outline import check_curve, sampled, swept_volume
from femshell.shell.profile.features import Polygon
from femshell.shell.profile.points import Points, cleaned
from femshell.shell.profile.smoothing import smoothing_spline
from femshell.shell.profile.spline import Spline
from femshell.shell.profile.thickness import fit_thickness
from femshell.shell.wall import Thickness, with_thickness

MOST_KINKS = 100
_COARSE_TURN = math.radians(35)  # Points that turn by more than this, away from a kink, are too sparse to fix a curve.
_LARGE_RESIDUAL = 0.1  # In thicknesses. If a larger dent is real, smoothing it away may change the buckling load.


def fit_meridian(
    points: Points, wall: Thickness | None, smoothing: float | None
) -> tuple[Meridian, Fit, tuple[str, ...]]:
    """The meridian, its fit and any warnings. If `wall` is None, the thickness is the points' third column."""
    points, up, is_reversed = _oriented(cleaned(points))
    polygon = points.polygon()
    distinct = points.distinct()
    joints = np.union1d([0, len(distinct) - 1], np.union1d(polygon.kinks(), polygon.line_ends()))
    if len(joints) - 2 > MOST_KINKS:
        raise InputError(
            f"{points.source} has more than {MOST_KINKS} kinks: list its points in order along a smooth wall."
        )
    curves, s, residuals, worst_rms = _fit_pieces(polygon, joints, smoothing)
    meridian = Meridian(tuple(curves), up, is_reversed=is_reversed)
    check_curve(meridian, f"the curve fitted to {points.source}", "check the points, or change shell.smoothing")
    if wall is None:
        vertex_of_row = np.searchsorted(distinct, np.arange(len(points.rows)), side="right") - 1
        repeats = np.diff(vertex_of_row) == 0
        wall = fit_thickness(s[vertex_of_row] / meridian.length, points.rows[:, 2], repeats, points.source)
    meridian = with_thickness(meridian, wall)
    if smoothing is None:
        smoothing = worst_rms * (1 + 1e-9)  # Given as shell.smoothing, this selects the same curve despite rounding.
    r, z = polygon.points.T
    fit = Fit(r, z, residuals, float(np.sqrt(np.mean(residuals**2))), float(np.abs(residuals).max()), smoothing)
    return meridian, fit, (*points.warnings, *_warnings(points.selected(distinct), joints, meridian, fit))


def _oriented(points: Points) -> tuple[Points, float, bool]:
    """Put an apex first, and multiply z by the sign that puts the inside on the left.

    That sign is returned too, and whether the order was reversed.
    """
    polygon = points.polygon()
    is_reversed = polygon.end_kind(0) == "edge" and polygon.end_kind(-1) != "edge"
    if is_reversed:
        points = points.reversed()
    up = -1.0 if swept_volume(*points.rows[:, :2].T) < 0 else 1.0
    rows = points.rows.copy()
    rows[:, 1] *= up
    return replace(points, rows=rows), up, is_reversed


def _fit_pieces(
    polygon: Polygon, joints: Indices, smoothing: float | None
) -> tuple[list[ChebyshevCurve], Array, Array, float]:
    """The curves between the joints, each point's arc length and residual, and the largest rms residual of a curve."""
    # The splines are fitted to a curve of length 1 that starts at z = 0, whatever the user's units and datum.
    origin = np.array([0, polygon.points[0, 1]])
    size = polygon.sides.sum()
    scaled = (polygon.points - origin) / size
    scaled_smoothing = None if smoothing is None else smoothing / size
    kinds = [polygon.end_kind(0), *["edge"] * (len(joints) - 2), polygon.end_kind(-1)]
    pieces = [slice(first, last + 1) for first, last in pairwise(joints)]
    splines = [
        smoothing_spline(scaled[piece], ends, polygon.rounding / size, scaled_smoothing)
        for piece, ends in zip(pieces, pairwise(kinds), strict=True)
    ]
    # Neighbouring splines miss each other by about the noise. Each is shifted by half of that gap.
    ends = np.array([spline.curve([0.0, 1.0]) for spline in splines])
    half_gaps = np.pad(ends[1:, 0] - ends[:-1, 1], ((1, 1), (0, 0))) / 2
    curves = []
    s, residuals = np.zeros((2, len(scaled)))
    slope = math.pi / 2
    for index, (spline, piece) in enumerate(zip(splines, pieces, strict=True)):
        shifts = np.array([-half_gaps[index], half_gaps[index + 1]])
        curve = _shifted_curve(spline, shifts, kinds[index : index + 2], origin, size, slope)
        local_s, residuals[piece] = _project_on_curve(curve, spline, polygon.points[piece])
        s[piece] = s[piece.start] + local_s
        slope = float(curve.at(np.array(curve.length)).slope)
        curves.append(curve)
    worst_rms = size * max(math.sqrt(np.mean(spline.residuals**2)) for spline in splines)
    return curves, s, residuals, worst_rms


def _shifted_curve(
    spline: Spline, shifts: Array, kinds: list[str], origin: Array, size: float, slope: float
) -> ChebyshevCurve:
    """The spline in the user's units, with its two ends moved by `shifts`."""
    # A shift fades out quadratically towards a pole, which must stay level.
    powers = [2 if kind == "pole" else 1 for kind in kinds]

    def trace(u: Array) -> tuple[Array, Array, Array]:
        blend = np.stack([(1 - u) ** powers[1], u ** powers[0]], axis=1)
        r, z = (origin + size * (spline.curve(u) + blend @ shifts)).T
        return r, z, np.ones_like(u)

    return approximate_curve(trace, np.unique(spline.curve.t.clip(0, 1)), slope)


def _project_on_curve(curve: ChebyshevCurve, spline: Spline, points: Array) -> tuple[Array, Array]:
    """The arc length nearest to each point, and the point's distance from the curve, positive on the inside."""
    u = np.linspace(0, 1, 4000)
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(spline.curve(u), axis=0).T)))
    s = np.interp(spline.parameters, u, lengths / lengths[-1] * curve.length)
    for _ in range(2):
        r, z, slope, *_ = curve.at(s)
        # The real part is along the tangent, and the imaginary part along the normal.
        offset = (points @ [1, 1j] - (r + 1j * z)) * np.exp(-1j * slope)
        s = np.clip(s + offset.real, 0, curve.length)
    s[[0, -1]] = 0, curve.length
    return s, offset.imag


def _warnings(points: Points, joints: Indices, meridian: Meridian, fit: Fit) -> list[str]:
    """Tell the user what was decided for them, and what may not be as they meant it."""
    polygon = points.polygon()
    wall = sampled(meridian).thickness.min()
    found = []

    def named(indices: Indices) -> str:
        return f"{numbered(sorted(points.numbers[indices].tolist()), points.label)} of {points.source}"

    kinks = polygon.kinks()
    if len(kinks):
        found.append(f"The profile turns sharply at {named(kinks)}, and was given a kink there.")
    coarse = np.abs(polygon.turns) > _COARSE_TURN + polygon.least_real_turn(polygon.noise)
    abrupt = np.setdiff1d(np.flatnonzero(coarse), joints)
    if len(abrupt):
        found.append(f'The points are too far apart near {named(abrupt)} to fix a curve: add more, or use "segments".')
    for end, pole in zip((0, -1), meridian.poles, strict=True):
        r = fit.r[end]
        where = named(np.array([end]))
        if pole and abs(r) > max(5 * fit.rms, 1e-6 * fit.r.max()):
            found.append(f"The end at {where} has r = {r:.3g}, and was taken to lie on the axis.")
        if not pole and polygon.is_near_axis(end):
            found.append(f"The end at {where} leaves a hole of radius {r:.3g}: to close it, add a point at r = 0.")
    if fit.rms <= _LARGE_RESIDUAL * wall and fit.max > max(_LARGE_RESIDUAL * wall, 5 * fit.rms):
        found.append(
            f"The fitted curve misses {named(np.abs(fit.residuals).argmax(keepdims=True))} by {fit.max:.2g}, "
            "far more than the other points: if a dent is real there, add points or lower shell.smoothing."
        )
    if fit.rms > _LARGE_RESIDUAL * wall:
        found.append(
            f"The points lie {fit.rms / wall:.2g} wall thicknesses (rms) from the curve: if that is the "
            "shell's real shape and not noise, lower shell.smoothing, since it can change the buckling load."
        )
    return found
