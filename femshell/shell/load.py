"""The load that grows, and the checks that the shell can carry it."""

from dataclasses import dataclass, replace

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, fraction, signed
from femshell.shell.meridian import Meridian
from femshell.shell.outline import sampled, swept_volume
from femshell.shell.support import Support

PRESSURES = ("external_pressure", "internal_pressure")
KINDS = (*PRESSURES, "volume", "point", "ring", "axial")
DIRECTIONS = ("inward", "outward", "axial")


@dataclass(frozen=True)
class Load:
    """`pressure` is a constant internal one. A ring has a `position` (arc length) and a `direction`."""

    kind: str
    pressure: float = 0.0
    position: float | None = None
    direction: str | None = None

    @classmethod
    def of(cls, table: Table, meridian: Meridian, support: Support) -> "Load":
        kind = table.choose("kind", KINDS)
        own = ("position", "direction") if kind == "ring" else ()
        table.allow(("kind", "pressure", *own), f'the load "{kind}"')
        load = cls(kind, table.take("pressure", signed, 0.0))
        if kind == "ring":
            place = table.take("position", fraction, 0.5)
            direction = table.choose("direction", DIRECTIONS, "inward")
            _check_ring(place, direction, meridian, support)
            load = replace(load, position=place * meridian.length, direction=direction)
        if kind == "point" and not meridian.poles[0]:
            raise InputError('load.kind is "point", but this shell has no apex to push on: use a ring load.')
        if kind == "axial" and any(meridian.poles):
            raise InputError(
                'load.kind is "axial", which needs two edges, but this shell has an apex: '
                'use point, or ring with direction = "axial".'
            )
        if kind == "volume":
            _check_volume(load, meridian, support)
        _check_balance(load, meridian, support)
        return load


def _check_ring(place: float, direction: str, meridian: Meridian, support: Support) -> None:
    component = "axial" if direction == "axial" else "radial"
    for end, pole, held in zip((0, 1), meridian.poles, (support.start, support.end), strict=True):
        if abs(place - end) < 1e-6 and (pole or component in held):
            where = "the axis" if pole else f"an edge whose {component} motion is held"
            raise InputError(f"load.position is {place:g}, which puts the ring on {where}: move it.")


def _check_volume(load: Load, meridian: Meridian, support: Support) -> None:
    if load.pressure:
        raise InputError("load.pressure is set, but under volume control the pressure is a result: remove it.")
    r, z, *_ = sampled(meridian)
    if swept_volume(r, z) <= 1e-7 * r.max() ** 3:
        raise InputError('load.kind is "volume", but this shell encloses nothing: use external_pressure.')
    for edge, pole, held in zip(("start", "end"), meridian.poles, (support.start, support.end), strict=True):
        if not pole and "axial" not in held:
            raise InputError(
                f'load.kind is "volume", but the shell encloses nothing while its {edge} edge is loose: '
                f"hold support.{edge} axially (clamped, pinned, roller or symmetry)."
            )


def _check_balance(load: Load, meridian: Meridian, support: Support) -> None:
    """Without an axial support, the forces along the axis must cancel by themselves."""
    if "axial" in support.start | support.end:
        return
    closed = all(meridian.poles)
    first, last = meridian.at(np.array([0.0, meridian.length])).r
    level = closed or abs(first - last) <= 1e-9 * max(first, last)
    pressed = load.kind in PRESSURES or load.pressure != 0
    pushed = "axial" in (load.kind, load.direction) or (load.kind == "point" and not closed)
    if pushed and closed:
        raise InputError(
            'a closed shell is free to move under its load, since load.direction is "axial": '
            "use inward or outward, or open the shell and support its edge."
        )
    if pushed or (pressed and not level):
        raise InputError(
            "the shell is free to move under its load, since no edge is held axially: "
            "make support.end clamped, pinned, roller or symmetry."
        )
