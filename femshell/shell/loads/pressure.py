"""Pressures, tables of distributed loads, and control of the enclosed volume."""

import math
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, boolean, brief, fraction, is_pair, is_rows, signed
from femshell.shell.loads.effect import Effect, RingForce, Spread
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled, swept_volume
from femshell.shell.support import EDGES, Support
from femshell.shell.wall import MOST_STATIONS

_LEAST_VOLUME = 1e-7  # A volume below this fraction of the radius cubed is that of a plate, up to rounding.


def external(table: Table, meridian: Meridian, support: Support) -> Effect:
    return Effect().plus(-1.0, internal(table, meridian, support))


def internal(table: Table, meridian: Meridian, support: Support) -> Effect:
    """A pressure inside. With `lids` it also pulls on each edge that it reaches, unless a support takes that force."""
    first, last = table.optional("between", _range) or (0.0, 1.0)
    lids = []
    if table.optional("lids", boolean) and not meridian.closed:
        radii = meridian.at(np.array([0.0, meridian.length])).r
        for end, pole, held, r in zip((0.0, 1.0), meridian.poles, (support.start, support.end), radii, strict=True):
            if end in (first, last) and not pole and "axial" not in held:
                direction = 1.0 if end else -1.0
                lids.append(RingForce(end, "axial", direction * math.pi * r**2, total=True))
    if (first, last) == (0, 1):
        return Effect(pressure=1.0, forces=tuple(lids))
    spread = Spread(np.array([[first, 1, 0], [last, 1, 0]]))
    return Effect(forces=tuple(lids), spreads=(spread,), joints=(first, last))


def tabulated(table: Table, *_: object) -> Effect:
    key = "table" if "table" in table else "rows"
    rows = np.array(table.take(key, _rows, hint="them, as rows = [[position, pressure, traction], ...],"))
    return Effect(spreads=(Spread(rows),), joints=tuple(rows[:, 0].tolist()))


def _range(value: Any, name: str) -> tuple[float, float]:
    if not is_pair(value) or fraction(value[0], name) == fraction(value[1], name):
        raise InputError(f"{name} is {brief(value)}, but must be two different positions, such as [0, 0.5].")
    first, last = sorted(fraction(position, name) for position in value)
    return first, last


def _rows(value: Any, name: str) -> list[list[float]]:
    if not is_rows(value, columns=3) or not 2 <= len(value) <= MOST_STATIONS:
        raise InputError(
            f"{name} is {brief(value)}, but must be 2 to {MOST_STATIONS} rows of [position, pressure, traction]."
        )
    rows = [
        [fraction(at, f"a position in {name}"), signed(normal, name), signed(along, name)]
        for at, normal, along in value
    ]
    places = [row[0] for row in rows]
    if places != sorted(places) or places[0] == places[-1] or not np.any(np.array(rows)[:, 1:]):
        raise InputError(f"the positions in {name} must rise, and some of its loads must not be 0.")
    return rows


def volume(table: Table, meridian: Meridian, support: Support) -> Effect:
    if table.read["pressure"]:
        raise InputError("load.pressure is set, but under volume control the pressure is a result: remove it.")
    check_encloses(meridian, support, 'load.kind is "volume"', "use external_pressure")
    return Effect(volume=True)


def check_encloses(meridian: Meridian, support: Support, asked: str, cure: str) -> None:
    """Refuse a shell that encloses no volume. `asked` says what needs one, and `cure` what to do with a flat shell."""
    r, z, *_ = sampled(meridian)
    if swept_volume(r, z) <= _LEAST_VOLUME * r.max() ** 3:
        raise InputError(f"{asked}, but this shell encloses nothing: {cure}.")
    for edge, pole, held in zip(EDGES, meridian.poles, (support.start, support.end), strict=True):
        if not (pole or meridian.closed or "axial" in held):
            raise InputError(
                f"{asked}, but the shell encloses nothing while its {edge} edge is loose: "
                f"hold support.{edge} axially (clamped, pinned, roller or symmetry)."
            )
