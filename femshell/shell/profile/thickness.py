"""Fitting a column of thicknesses by straight tapers and steps, with as few of them as the numbers support."""

import numpy as np

from femshell.runtime.arrays import Array, Mask
from femshell.runtime.errors import InputError
from femshell.shell.profile.smoothing import schwarz_criterion
from femshell.shell.wall import Thickness

MOST_STEPS = 50
MOST_BENDS = 40  # A bend is a change of taper.
_TOLERANCE = 5e-4  # No bend is added once the tapers are within this fraction of every value.
_CANDIDATES = 400  # A bend is sought at no more than this many positions, which keeps the search fast.


def fit_thickness(positions: Array, values: Array, repeats: Mask, source: str) -> Thickness:
    """`positions` are fractions of the meridian. `repeats` marks each pair of neighbouring rows at the same point."""
    jumps = np.abs(np.diff(values))
    # A point that was merely measured twice differs no more than neighbours do.
    steps = 1 + np.flatnonzero(repeats & (jumps > 6 * np.median(jumps)))
    if len(steps) > MOST_STEPS:
        raise InputError(
            f"{source} repeats {len(steps)} points with another thickness, which marks a step, but at most "
            f"{MOST_STEPS} steps are allowed: average repeated readings."
        )
    positions = np.maximum.accumulate(positions)
    positions[[0, -1]] = 0, 1
    runs = zip(np.split(positions, steps), np.split(values, steps), strict=True)
    return tuple(station for run in runs for station in _tapers(*run))


def _tapers(positions: Array, values: Array) -> list[tuple[float, float]]:
    """Pairs of position and thickness for the part between two steps, by least squares."""
    if positions[0] == positions[-1] or np.ptp(values) == 0:
        return [(positions[0], values[0]), (positions[-1], values[-1])]
    stride = 1 + len(positions) // (10 * _CANDIDATES)
    knots = np.union1d(positions[[0, -1]], _bends(positions[::stride], values[::stride]))
    hat_functions = np.stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))], axis=1)
    thicknesses = np.linalg.lstsq(hat_functions, values)[0].clip(values.min(), values.max())
    return list(zip(knots.tolist(), thicknesses.tolist(), strict=True))


def _bends(positions: Array, values: Array) -> list[float]:
    """Add bends one at a time, each where it reduces the residual most, and keep the most probable number of them."""
    candidates = positions[1 : -1 : 1 + len(positions) // _CANDIDATES]
    # A bend at c adds the ramp max(x − c, 0). Ramps and residual are kept orthogonal to all that is fitted so far.
    line = np.linalg.qr(np.vander(positions, 2))[0]
    ramps = np.maximum(positions[:, None] - candidates, 0)
    ramps = ramps - line @ (line.T @ ramps)
    residual = values - line @ (line.T @ values)
    bends: list[float] = []
    scores = []
    # With only a few rows, noise cannot be told from design, so every row may get a bend.
    most = len(values) if len(values) < 12 else min(MOST_BENDS, len(values) // 3)
    while np.abs(residual / values).max() > _TOLERANCE:
        scores.append(schwarz_criterion(len(values), np.mean(residual**2), 2 + 2 * len(bends)))
        norms = np.linalg.norm(ramps, axis=0)
        usable = norms > 1e-9
        if len(bends) == most or not usable.any():
            return bends[: np.argmin(scores)]
        best = np.argmax(np.abs(residual @ ramps) * usable / np.maximum(norms, 1e-9))
        direction = ramps[:, best] / norms[best]
        ramps = ramps - np.outer(direction, direction @ ramps)
        residual = residual - direction * (direction @ residual)
        bends.append(float(candidates[best]))
    return bends
