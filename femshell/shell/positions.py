"""Positions on a meridian. One is typed as a fraction of the length, or as the z or the r of a place."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, is_list, listing, signed
from femshell.shell.meridian import Geometry, Meridian
from femshell.shell.numbers import checked

type Position = float | dict[str, float]

SNAP_DISTANCE = 0.05  # In thicknesses. A place this near to a joint is moved onto it, which spares a sliver of a cell.
_SAMPLES = 2000  # Two places that are closer than the meridian's length over this count as one.
_SEARCH_POINTS = 400  # The nearest point of a stretch of meridian is sought among this many.
_SEARCH_ROUNDS = 5  # Each round narrows that search a hundredfold.
_STRAIGHT = 1e-6  # A wall that deviates from a direction by less than this angle runs along it.


def position(value: Any, name: str) -> Position:
    """Read `0.25`, `{ z = 1200 }`, `{ r = 500 }`, or a place with both r and z."""
    if not isinstance(value, Mapping):
        demand = "be a fraction of the meridian, from 0 to 1, or a place such as { z = 1200 }"
        return checked(value, name, lambda x: 0 <= x <= 1, demand)
    table = Table(value, name)
    table.allow(("r", "z"), "a place")
    if not any(key in table for key in "rz"):
        raise InputError(f"{name} is an empty table, but must name a place, such as {{ z = 1200 }}.")
    return {key: table.take(key, signed) for key in "rz" if key in table}


def fraction_at(meridian: Meridian, at: Position, name: str) -> float:
    """A position as a fraction of the meridian. A place must lie within the wall, and be met only once."""
    if not isinstance(at, dict):
        return at
    words = " and ".join(f"{key} = {value:g}" for key, value in at.items())
    found = meetings(meridian, at)
    if not found:
        r, z, *_ = meridian.at(sample_points(meridian))
        heights = meridian.height(z)
        extent = f"r = {r.min():.6g} to {r.max():.6g} and z = {heights.min():.6g} to {heights.max():.6g}"
        raise InputError(f"{name} is at {words}, which the meridian never meets: it lies within {extent}.")
    if len(found) > 1:
        r, z, *_ = meridian.at(np.array([found[0], found[-1]]))
        places = [f"[{radius:.6g}, {height:.6g}]" for radius, height in zip(r, meridian.height(z), strict=True)]
        raise InputError(
            f"{name} is at {words}, which the meridian meets more than once, as at [r, z] = "
            f"{listing(places, 'and')}: give both r and z."
        )
    return found[0] / meridian.length


def located_rows(meridian: Meridian, rows: Sequence[Sequence[Any]], name: str) -> Array:
    """Rows that start with a position, with fractions in its place. Rows of places may run in either direction."""
    located = np.array([[fraction_at(meridian, at, f"a position in {name}"), *values] for at, *values in rows])
    has_places = any(isinstance(row[0], dict) for row in rows)
    return located[::-1] if has_places and located[0, 0] > located[-1, 0] else located


def meetings(meridian: Meridian, place: Mapping[str, float]) -> list[float]:
    """The arc lengths at which a place lies within the wall. A stretch that runs along it gives its two ends."""

    def distance(shape: Geometry) -> Array:
        coordinates = {"r": shape.r, "z": meridian.height(shape.z)}
        return np.asarray(np.linalg.norm([coordinates[key] - value for key, value in place.items()], axis=0))

    s = sample_points(meridian)
    shape = meridian.at(s)
    gaps, step = distance(shape), meridian.length / _SAMPLES
    if len(place) == 1:
        rate = np.cos(shape.slope) if "r" in place else np.sin(shape.slope)
        is_straight = (np.abs(rate) < _STRAIGHT) & (np.abs(shape.curvature) * meridian.length < _STRAIGHT)
        along = s[is_straight & (gaps < SNAP_DISTANCE * shape.thickness)]
        if len(along):
            return [float(along[0]), float(along[-1])]
    padded = np.pad(gaps, 1, constant_values=np.inf)
    is_dip = (gaps < padded[:-2]) & (gaps <= padded[2:]) & (gaps < step + shape.thickness / 2)
    found: list[float] = []
    for near, thickness in zip(s[is_dip], shape.thickness[is_dip], strict=True):
        at, gap = nearest(meridian, distance, near, step)
        joint = meridian.nearest_joint(at)
        if abs(joint - at) < SNAP_DISTANCE * thickness:
            at = 0.0 if meridian.closed and joint == meridian.length else joint
        if gap <= thickness / 2 and all(abs(at - other) > step for other in found):
            found.append(at)
    return found


def nearest(
    meridian: Meridian, distance: Callable[[Geometry], Array], middle: float, reach: float
) -> tuple[float, float]:
    """The arc length within `reach` of `middle` at which a distance is least, and that distance."""
    for _ in range(_SEARCH_ROUNDS):
        s = np.linspace(max(middle - reach, 0.0), min(middle + reach, meridian.length), _SEARCH_POINTS)
        gaps = distance(meridian.at(s))
        middle = float(s[gaps.argmin()])
        reach = 2 * (s[1] - s[0])
    return middle, float(gaps.min())


def warn_of_reversal(tables: Table, meridian: Meridian) -> None:
    """Warn if the meridian runs against the order in which it was typed, and some fraction depends on that."""
    if meridian.is_reversed and (keys := list(dict.fromkeys(_one_sided_keys(tables.read)))):
        height = float(meridian.height(meridian.at(np.zeros(1)).z)[0])
        tables.warn(
            f"The meridian was reversed, since it must start at its apex, near z = {height:.4g}. So the positions in "
            f"{listing(keys, 'and')} count from there, and not from your first point. To be sure, give them as "
            "places such as { z = 1200 }, or type the shell from its apex."
        )


def _one_sided_keys(read: Mapping[str, Any]) -> Iterator[str]:
    """The keys of a case whose fractions would mean something else if they counted from the other end."""
    for name in ("shell", "load", "probe", "ring", "imperfection"):
        described = read.get(name, [])
        for table in described if is_list(described) else [described]:
            for key in ("thickness", "position", "positions", "between", "rows", "table"):
                value = table.get(key)
                if value is None or "branch" in table or (key == "thickness" and not is_list(value)):
                    continue
                rows = [row if is_list(row) else [row] for row in (value if is_list(value) else [value])]
                fractions = [row for row in rows if not isinstance(row[0], dict)]
                mirrored = [[1 - at, *values] for at, *values in fractions]
                if not np.allclose(sorted(fractions), sorted(mirrored), rtol=1e-9, atol=0.0):
                    yield f"{name}.{key}"
            # These count from the start, though they have no position.
            if name == "imperfection" and (table["kind"] == "fourier" or table.get("half_waves", 1) % 2 == 0):
                yield f'the imperfection "{table["kind"]}"'


def steady_heights(meridian: Meridian, s: Array) -> Array | None:
    """The user's z at rising arc lengths, or None unless it rises or falls throughout."""
    heights = meridian.height(meridian.at(s).z)
    rates = np.diff(heights) * np.sign(heights[-1] - heights[0])
    return np.asarray(heights) if np.all(rates > _STRAIGHT * np.diff(s) - 1e-12 * meridian.length) else None


def sample_points(meridian: Meridian, count: int = _SAMPLES) -> Array:
    """Even arc lengths, and the ends and the middle of every segment, however short that is."""
    breaks = meridian.breaks
    return np.union1d(np.linspace(0, meridian.length, count + 1), [*breaks, *(breaks[1:] + breaks[:-1]) / 2])
