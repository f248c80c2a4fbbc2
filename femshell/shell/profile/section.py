"""From points as they were traced to one side of a shell, in order, with r measured from its axis."""

from dataclasses import replace

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import numbered
from femshell.shell.profile.order import ordered
from femshell.shell.profile.pixels import pixel_noise
from femshell.shell.profile.points import FEWEST_POINTS, Points, check_count, check_values, is_meridian, without_repeats
from femshell.shell.profile.polyline import start_slope
from femshell.shell.profile.sides import Sides

_MOST_MISMATCH = 0.05  # Two sides that differ by less make an outline. A tilt of 1° gives 0.01 to 0.02.
_MOST_MISMATCH_ABOUT_GIVEN_AXIS = 0.25  # A given axis shows that an outline is meant, so more is allowed.
_LEAST_OVERLAP = 0.5  # With less overlap of the sides, the crown of a ring would pass for an outline.
_LEVEL = np.radians(15)  # A trace that stops a little short of its apex is still within this angle of level.
_NEAR_AXIS = 0.05  # Within this fraction of the largest r, a point may just have missed the axis.
_END_SHARE = 0.05  # An end's slope is measured over this share of the curve, which evens out pixels and noise.


def one_side(given: Points, axis: float | None) -> Points:
    """One side of the shell, in order and with r measured from the axis. `axis` is its x, if the user gave that."""
    check_values(given)
    check_count(len(np.unique(given.positions)), given.source)
    points = replace(given, rounding=max(given.polygon().rounding, pixel_noise(given)))
    if axis == 0 and points.rows[:, 0].min() >= 0:
        side = _in_order(points)
    elif axis is not None:
        side = _about_given_axis(points, axis)
    elif sides := _find_both_sides(points):
        side = _mean_of_sides(sides).with_warning(
            f"{points.source} was taken as both sides of an axis at x = {_axis_text(sides)}, found from its symmetry: "
            "if that is wrong, set shell.axis (to 0 for a ring)."
        )
    elif points.radial:
        side = _in_order(points)
    else:
        side = _about_zero(points)
    # Points that needed no change may lie on a grid by design, so that counts as noise only in an image.
    return given if side is points and not _is_from_image(points) else side


def _is_from_image(points: Points) -> bool:
    return points.from_image or pixel_noise(points, dense=True) > 0


def _in_order(points: Points) -> Points:
    chained = ordered(points)
    if chained is points:
        return points
    return chained.with_note("put in order").with_warning(
        f"The points of {points.source} were not in order, and were joined to their nearest neighbours, "
        f"from {points.label} {chained.numbers[0]} to {points.label} {chained.numbers[-1]}."
    )


def _about_given_axis(points: Points, axis: float) -> Points:
    r = points.rows[:, 0] - axis
    if r.max() < -r.min():
        r = -r
    beyond = np.flatnonzero(r < 0)
    if len(beyond) >= FEWEST_POINTS and r.min() < -_NEAR_AXIS * r.max():
        sides = Sides.about(without_repeats(points), axis)
        if sides and sides.mismatch < _MOST_MISMATCH_ABOUT_GIVEN_AXIS:
            return _mean_of_sides(sides)
        best = Sides.about_best_axis(without_repeats(points))
        hint = f", which seems to be {_axis_text(best)}" if best and best.mismatch < _MOST_MISMATCH else ""
        raise InputError(
            f"{points.source} lies on both sides of x = {axis:g}, but they are not mirror images of one wall: "
            f"check shell.axis{hint}, or keep only one side."
        )
    side = points.with_radii(r).with_note(f"with the axis at x = {axis:g}")
    only_ends_overshoot = np.all(np.diff(np.flatnonzero(r >= 0)) == 1)
    if only_ends_overshoot and r.min() < -side.polygon().axis_tolerance(0):
        rows = numbered(points.numbers[beyond].tolist(), points.label)
        side = side.selected(np.flatnonzero(r >= 0)).with_warning(f"In {points.source}, {rows} lay beyond the axis.")
    return _in_order(side)


def _find_both_sides(points: Points) -> Sides | None:
    """The two sides if the points are a whole outline, or None. Radii can be one only if some are clearly negative."""
    x = points.rows[:, 0]
    if points.radial and x.min() > -_NEAR_AXIS * x.max():
        return None
    if is_meridian(points):
        polygon = points.polygon()
        offset = x - (x.min() + x.max()) / 2
        # Corrugations also mirror one another, but cross their middle again and again.
        crossings = np.count_nonzero(np.diff(np.sign(offset[np.abs(offset) > 0.1 * np.ptp(x)])))
        if crossings > 3 or "pole" in (polygon.end_kind(0), polygon.end_kind(-1)):
            return None
    sides = Sides.about_best_axis(without_repeats(points))
    return sides if sides and sides.mismatch < _MOST_MISMATCH and sides.overlap > _LEAST_OVERLAP else None


def _axis_text(sides: Sides) -> str:
    """The x of the axis, rounded at the fourth significant digit of the radius."""
    decimals = 3 - int(np.floor(np.log10(sides.radius)))
    return f"{round(sides.axis, decimals) + 0.0:.10g}"  # Adding zero turns −0 into 0.


def _mean_of_sides(sides: Sides) -> Points:
    source = sides.longer.source
    rms = sides.rms if sides.rms > 1e-9 * sides.radius else 0.0
    gap = f"{rms:.2g} (rms), {100 * rms / sides.radius:.2g}% of the radius"
    note = f"folded about the axis at x = {_axis_text(sides)}, where the sides differ by {gap}"
    points = sides.mean().with_note(note)
    # Noise alone makes two sides differ by 1.4 times its size, and no trace is better than a thousandth of the radius.
    if sides.rms > max(3 * sides.longer.polygon().noise, 1e-3 * sides.radius):
        points = points.with_warning(
            f"The two sides of {source} differ by {gap}, and by {sides.gaps.max():.2g} at most: their mean was used, "
            "so unless the image is only tilted, the real shell is less round and may be weaker."
        )
    if sides.overlap < 0.98:  # A tilt of half a degree does this. A smaller one hardly changes a load.
        fault = f"One side of {source} is {1 - sides.overlap:.0%} shorter, and the longer one set the ends"
        points = points.with_warning(f"{fault}: check that the image is upright.")
    return points


def _about_zero(points: Points) -> Points:
    """Take x = 0 as the axis of a single side, and refuse it if the axis might well be elsewhere."""
    x = points.rows[:, 0]
    if abs(x.max()) <= 1e-3 * np.ptp(x):  # This is the left half, in a drawing with its origin on the axis.
        side = _in_order(points.with_radii(-x).with_note("mirrored"))
    else:
        side = _in_order(points)
    if not is_meridian(side):
        # The fit will refuse these points, and name the fault.
        if x.min() > _NEAR_AXIS * x.max() or 0.3 < np.mean(x < 0) < 0.7:
            return replace(side, advice="if it is an outline of both sides, they are unlike: set shell.axis")
        return side
    polygon = side.polygon()
    line = side.positions[side.distinct()]
    r, z = line.real, line.imag
    slopes = {0: start_slope(line, _END_SHARE), -1: start_slope(line[::-1], _END_SHARE)}
    near_axis = [end for end in slopes if polygon.is_near_axis(end)]
    # An end at x = 0 is an apex, unless it is nearly vertical. Then it may be a rim at the border of a cropped image.
    if any(slopes[end] < np.pi / 2 - _LEVEL for end in near_axis):
        return side
    # An apex elsewhere would be a level end with the whole curve to one side of it, or a peak between the ends.
    outermost = [end for end in slopes if min(r[end] - r.min(), r.max() - r[end]) <= _NEAR_AXIS * np.ptp(r)]
    apexes = [r[end] for end in outermost if slopes[end] < _LEVEL]
    least_peak = 5 * polygon.noise + 1e-3 * np.ptp(z)  # Noise and rounding make lower peaks than this.
    apexes += [r[height.argmax()] for height in (z, -z) if height.max() > height[[0, -1]].max() + least_peak]
    if apexes:
        raise InputError(
            f"{points.source} is level at x = {apexes[0]:.6g}, far from 0, so it may be a dome or a ring: set "
            f"shell.axis to the x of the axis, such as axis = {apexes[0]:.6g} for an apex there or axis = 0 for a ring."
        )
    if near_axis:
        return side
    if _is_from_image(points):
        raise InputError(f"{points.source} does not reach x = 0, and an image's axis may be anywhere: set shell.axis.")
    return side.with_warning(f"In {points.source}, x = 0 was taken as the axis: if it is elsewhere, set shell.axis.")
