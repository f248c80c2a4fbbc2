"""Properties of a whole meridian: what it encloses, and whether it is a possible shell."""

import numpy as np

from femshell.runtime.arrays import Array, Indices, Mask
from femshell.runtime.errors import InputError
from femshell.shell.meridian import Geometry, Meridian
from femshell.shell.sphere import THIN_WALL

THINNEST = 1e-6  # A wall thinner than this many radii is taken for a mistake in the units.
LONGEST = 1e4  # So is a meridian longer than this many radii.
_LEAST_VOLUME = 1e-7  # A volume below this fraction of the radius cubed is that of a plate, up to rounding.


def sampled(meridian: Meridian, count: int = 400) -> Geometry:
    """The geometry at about `count` points along the meridian, which include both sides of every joint."""
    pieces = [
        segment.at(np.linspace(0, segment.length, 3 + int(count * segment.length / meridian.length)))
        for segment in meridian.segments
    ]
    return Geometry(*np.concatenate(pieces, axis=1))


def swept_volume(r: Array, z: Array) -> float:
    """The volume π ∫ r² dz that a polygon sweeps out. It is positive if the inside is on the polygon's left."""
    return float(np.pi / 3 * np.sum((r[:-1] ** 2 + r[:-1] * r[1:] + r[1:] ** 2) * np.diff(z)))


def is_flat(meridian: Meridian) -> bool:
    """Whether the meridian encloses nothing, even with lids on its edges."""
    r, z, *_ = sampled(meridian)
    return bool(abs(swept_volume(r, z)) <= _LEAST_VOLUME * r.max() ** 3)


def end_names(meridian: Meridian) -> tuple[str, str]:
    """What the user calls the start and the end: "top" and "bottom", or at one height "inner" and "outer"."""
    r, z, *_, thickness = meridian.at(np.array([0.0, meridian.length]))
    if np.ptp(z) < thickness.min() / 2:
        return ("inner", "outer") if r[0] < r[1] else ("outer", "inner")
    return ("top", "bottom") if meridian.height(z[0]) > meridian.height(z[1]) else ("bottom", "top")


def crossing(r: Array, z: Array) -> tuple[int, int] | None:
    """The first two sides of a polygon that cross, touch or overlap, and are not neighbours."""
    points = r + 1j * z
    sides = np.diff(points)
    tolerance = 1e-9 * np.abs(sides).sum()
    index = np.flatnonzero(np.abs(sides) > tolerance)
    start, sides = points[index], sides[index]
    # A polygon that is monotonic in r or in z cannot cross itself.
    if any(np.all(steps > 0) or np.all(steps < 0) for steps in (sides.real, sides.imag)):
        return None
    # Two sides can meet only if the circles around them do.
    centre = start + sides / 2
    radius = np.abs(sides) / 2 + tolerance
    first, second = np.nonzero(np.triu(np.abs(centre - centre[:, None]) <= radius + radius[:, None], 2))

    def straddles(line: Indices, other: Indices) -> Mask:
        """Whether the side `other` has an end on each side of the `line`."""
        direction = np.conj(sides[line]) / np.abs(sides[line])
        offsets = ((start[other] + np.outer([0, 1], sides[other]) - start[line]) * direction).imag
        return np.asarray((offsets.min(axis=0) <= tolerance) & (offsets.max(axis=0) >= -tolerance))

    hits = np.flatnonzero(straddles(first, second) & straddles(second, first))
    if not len(hits):
        return None
    return int(index[first[hits[0]]]), int(index[second[hits[0]]])


def check_curve(meridian: Meridian, name: str, cure: str) -> None:
    """Refuse a meridian that reaches the axis between its ends, or meets itself."""
    r, z, *_ = sampled(meridian)
    lowest = 1 + int(np.argmin(r[1:-1]))
    if r[lowest] <= 1e-9 * meridian.length or r[-1] < -1e-9 * meridian.length:
        raise InputError(
            f"{name} reaches r = {r[lowest]:.4g} between its ends, but only ends may touch the axis: {cure}."
        )
    first = 1 if meridian.closed else 0  # The ends of a torus are meant to touch.
    if sides := crossing(r[first:], z[first:]):
        raise InputError(f"{name} crosses itself near r = {r[sides[0]]:.4g}: {cure}.")


def check_wall(meridian: Meridian) -> list[str]:
    """Refuse proportions that no shell has, and return warnings about doubtful ones."""
    r, _, slope, curvature, wall = sampled(meridian)
    size = r.max()
    for value in (wall.min(), wall.max()):
        if not THINNEST * size <= value <= size:
            raise InputError(
                f"the thickness is {value:.4g} on a shell of radius {size:.4g}, but must lie between "
                f"{THINNEST:g} and 1 times that radius: give both in the same unit."
            )
    if not wall.max() <= meridian.length <= LONGEST * size:
        raise InputError(
            f"the meridian is {meridian.length:.4g} long, but must be longer than the wall is thick and at "
            f"most {LONGEST:g} times the radius: give all lengths in the same unit."
        )
    # The hoop curvature of any cone grows without bound at its tip, which says nothing about its wall.
    hoop = np.abs(np.sin(slope)) / np.maximum(r, 0.2 * size)
    ratio = float(np.max(wall * np.maximum(hoop, np.abs(curvature))))
    if ratio <= THIN_WALL * (1 + 1e-6):
        return []
    return [
        f"The wall is up to {ratio:.2g} of the radius of curvature thick: above {THIN_WALL:g}, thin-shell "
        "theory is only a rough guide."
    ]
