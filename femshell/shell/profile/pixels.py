"""Points that were rounded to the pixels of an image."""

import numpy as np

from femshell.shell.profile.points import Points

_FEWEST_POINTS = 20  # Fewer whole numbers are more likely a drawing's exact dimensions.
_FEWEST_PIXELS = 40  # A grid with fewer cells across the outline is more likely the spacing of a table.
_OFF_GRID = 0.15  # Printing may move a point off the grid by this fraction of a pixel.


def pixel_noise(points: Points, dense: bool = False) -> float:
    """The rms error of rounding to the square grid that the points are on, or 0 if they are on none.

    With `dense`, the points must also zigzag from pixel to pixel, which those of a drawing never do.
    """
    xy = points.rows[:, :2]
    gaps = np.concatenate([np.diff(np.unique(column)) for column in xy.T])
    if len(xy) < _FEWEST_POINTS or not len(gaps):
        return 0.0
    # Pixels are whole numbers, except in a calibrated image, where they have any size and are printed to a few digits.
    whole_numbers = gaps.min() >= 1 and np.all(gaps == np.round(gaps))
    pixel = 1.0 if whole_numbers else float(np.mean(gaps[gaps < 1.5 * gaps.min()]))
    counts = gaps / pixel
    if np.abs(counts - np.round(counts)).max() > _OFF_GRID or np.ptp(xy, axis=0).max() < _FEWEST_PIXELS * pixel:
        return 0.0
    polygon = points.polygon()
    if dense and (np.median(polygon.sides) > 3 * pixel or np.mean(np.abs(polygon.turns) > 0.1) < 0.1):
        return 0.0
    return pixel / 12**0.5
