"""A meridian moved along its normal, which is how every imperfection is applied."""

from collections.abc import Callable

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.curve import ChebyshevCurve, approximate_curve
from femshell.shell.meridian import Meridian, Segment
from femshell.shell.outline import check_curve

type Offset = Callable[[Array], Array]

_FIRST_PANELS = 32  # The moved meridian starts with about this many panels, so that a narrow dent is not missed.
_LEAST_KINK = 1e-6  # A joint is smooth if the sine of its angle is below this.
FOLDED = 0.9  # An offset that shortens the meridian locally by this fraction is about to fold it over.


def displaced(meridian: Meridian, inward: Offset, carried: Offset | None = None) -> Meridian:
    """Move each point to the inside by `inward(s)`, a function that is smooth within each segment.

    The result has the same joints and poles, and its own, slightly different, arc length. A `carried` function of
    the old arc length takes the place of its thickness.
    """
    offsets = [_segment_offset(meridian, index, inward) for index in range(len(meridian.segments))]
    slides = _slides(meridian, offsets)
    panels = [1 + int(_FIRST_PANELS * segment.length / meridian.length) for segment in meridian.segments]
    walls = [carried and _segment_offset(meridian, index, carried) for index in range(len(meridian.segments))]
    moved = Meridian(tuple(map(_moved_segment, meridian.segments, offsets, slides, panels, walls)))
    if carried:
        return moved
    check_curve(moved, "the imperfect meridian", "reduce imperfection.depth")
    return moved


def _segment_offset(meridian: Meridian, index: int, inward: Offset) -> Offset:
    """`inward` as a function of one segment's own arc length. It may jump at a joint, so the ends are kept inside."""
    low, high = meridian.breaks[index : index + 2]
    margin = 2e-15 * meridian.length
    return lambda s: inward(np.clip(low + s, low + margin, high - margin))


def _slides(meridian: Meridian, offsets: list[Offset]) -> Array:
    """How far each segment's two ends must slide along it, to stay joined at a kink and on the axis at a cone's tip."""
    ends = [np.array([0.0, segment.length]) for segment in meridian.segments]
    slope = np.array([segment.at(s).slope for segment, s in zip(meridian.segments, ends, strict=True)])
    depth = np.array([offset(s) for offset, s in zip(offsets, ends, strict=True)])
    slides = np.zeros_like(slope)
    for index, turn in enumerate(slope[1:, 0] - slope[:-1, 1]):
        if abs(np.sin(turn)) > _LEAST_KINK:
            before, after = depth[index, 1], depth[index + 1, 0]
            slides[index, 1] = (before * np.cos(turn) - after) / np.sin(turn)
            slides[index + 1, 0] = (before - after * np.cos(turn)) / np.sin(turn)
    for end, pole in zip((0, -1), meridian.poles, strict=True):
        if pole:
            slides[end, end] = depth[end, end] * np.tan(slope[end, end])
    return slides


def _moved_segment(segment: Segment, offset: Offset, slide: Array, panels: int, wall: Offset | None) -> ChebyshevCurve:
    def trace(s: Array) -> tuple[Array, Array, Array]:
        r, z, slope, curvature, thickness = segment.at(s)
        across = offset(s)
        along = slide[0] + (slide[1] - slide[0]) * s / segment.length
        shortening = across * curvature + (slide[0] - slide[1]) / segment.length
        if np.any(shortening > FOLDED):
            cure = "reduce imperfection.depth, which is a length"
            raise InputError(f"an imperfection {np.abs(across).max():.4g} deep folds the meridian over: {cure}.")
        cos, sin = np.cos(slope), np.sin(slope)
        return r + along * cos - across * sin, z + along * sin + across * cos, wall(s) if wall else thickness

    first_slope = float(segment.at(np.zeros(1)).slope[0])
    return approximate_curve(trace, np.linspace(0, segment.length, panels + 1), first_slope)
