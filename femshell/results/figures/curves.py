"""Smooth lines through the few states of a path. They pass through every state."""

import numpy as np
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from femshell.runtime.arrays import Array

_PIECES = 16  # Each step of a path is drawn in so many straight pieces, at which no corner shows.


def through_folds(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve that may turn back. It is interpolated by its own length, with both axes scaled to their range."""
    points = np.array([x, y]).T
    steps = np.linalg.norm(np.diff(points, axis=0) / np.maximum(np.ptp(points, axis=0), 1e-300), axis=1)
    # The length must rise even between two states that coincide.
    length = np.append(0, np.cumsum(np.maximum(steps, 1e-12)))
    fine_length = np.interp(_fractional_indices(len(x)), np.arange(len(x)), length)
    if len(points) < 3:
        return np.interp(fine_length, length, x), np.interp(fine_length, length, y)
    # Akima's curve is rounder at a fold, but could carry a path that only rises above its last state.
    only_rises = (np.diff(points, axis=0) > 0).all()
    curve = PchipInterpolator(length, points) if only_rises else Akima1DInterpolator(length, points, method="makima")
    fine_points = curve(fine_length)
    return fine_points[:, 0], fine_points[:, 1]


def from_onset(x: Array, amplitude: Array) -> tuple[Array, Array]:
    """An amplitude that starts as √(x − x₀). Its square is smooth, so that is what is interpolated."""
    if len(x) < 2 or (np.diff(x) <= 0).any():
        return through_folds(x, amplitude)
    indices = _fractional_indices(len(x))
    # The points crowd at the start of the first step, where the curve is vertical.
    fine_x = np.interp(np.where(indices < 1, indices**2, indices), np.arange(len(x)), x)
    return fine_x, np.sqrt(PchipInterpolator(x, amplitude**2)(fine_x).clip(0))


def _fractional_indices(states: int) -> Array:
    return np.arange(_PIECES * (states - 1) + 1) / _PIECES
