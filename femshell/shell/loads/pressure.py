"""Pressures, tables of distributed loads, and control of the enclosed volume."""

import math
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, boolean, brief, is_list, is_pair, is_rows, magnitude, signed
from femshell.shell.loads.effect import Effect, RingForce, Spread
from femshell.shell.meridian import Meridian
from femshell.shell.outline import is_flat
from femshell.shell.positions import Position, fraction_at, located_rows, position
from femshell.shell.support import EDGES, Support
from femshell.shell.wall import MOST_STATIONS

MOST_COEFFICIENTS = 100  # Wind codes give fewer than ten.


def external(table: Table, meridian: Meridian, support: Support) -> Effect:
    return Effect().plus(-1.0, internal(table, meridian, support))


def internal(table: Table, meridian: Meridian, _: Support) -> Effect:
    """A pressure inside. With `lids` it also pulls on each edge that it reaches, by its mean around the axis."""
    limits = table.optional("between", _two_positions) or (0.0, 1.0)
    first, last = sorted(fraction_at(meridian, at, table.path("between")) for at in limits)
    if first == last:
        raise InputError(f"{table.path('between')} is {brief(list(limits))}, but must be two different positions.")
    around = table.optional("around", _coefficients) or (1.0,)
    lids = []
    if table.optional("lids", boolean) and not meridian.closed:
        radii = meridian.at(np.array([0.0, meridian.length])).r
        for end, pole, r in zip((0.0, 1.0), meridian.poles, radii, strict=True):
            if end in (first, last) and not pole:
                direction = 1.0 if end else -1.0
                lids.append(RingForce(end, "axial", direction * around[0] * math.pi * r**2, total=True, is_lid=True))
        if not lids and not all(meridian.poles):
            table.warn(f"No lid acts, since {table.path('between')} reaches no edge: let it start at 0 or end at 1.")
    if (first, last) == (0, 1) and len(around) == 1:
        return Effect(pressure=around[0], forces=tuple(lids))
    spread = Spread(np.array([[first, 1, 0], [last, 1, 0]]), around=around)
    return Effect(forces=tuple(lids), spreads=(spread,), joints=((0, first), (0, last)))


def settle_lids(table: Table, effect: Effect, support: Support) -> Effect:
    """The effect without the lids on edges that are held axially, since the support takes their thrust."""
    is_held = ["axial" in held for held in (support.start, support.end)]
    resting = [force for force in effect.forces if force.is_lid and is_held[round(force.position)]]
    if resting and sum(is_held) + support.by_branch > 1:
        edge = EDGES[round(resting[0].position)]
        table.warn(
            "The supports take the thrust of the lids, and not the wall, since the shell is held axially at more than "
            f'one place. To let the thrust into the wall, take "axial" out of support.{edge}, and keep the present '
            f"support as support.mode.{edge}."
        )
    acting = tuple(force for force in effect.forces if force not in resting)
    return effect._replace(forces=acting, resting_lids=tuple(force.position for force in resting))


def tabulated(table: Table, meridian: Meridian, _: Support) -> Effect:
    key = "table" if "table" in table else "rows"
    typed = table.take(key, _rows, hint="them, as rows = [[position, pressure, traction], ...],")
    rows = located_rows(meridian, typed, table.path(key))
    places = rows[:, 0].tolist()
    if places != sorted(places) or places[0] == places[-1] or not rows[:, 1:].any():
        raise InputError(f"the positions in {table.path(key)} must rise, and some of its loads must not be 0.")
    if meridian.is_reversed and rows[:, 2].any():
        table.warn(
            f"A positive traction in {table.path(key)} points away from the apex, since the meridian was reversed to "
            "start there. For the direction in which you typed the shell, change the tractions' sign."
        )
    return Effect(spreads=(Spread(rows),), joints=tuple((0, place) for place in places))


def _coefficients(value: Any, name: str) -> tuple[float, ...]:
    """The c_k of Σ c_k cos kφ, without any zeros at their end."""
    found = [signed(item, name) for item in value] if is_list(value) and len(value) <= MOST_COEFFICIENTS else []
    if not any(found):
        demand = f"list 1 to {MOST_COEFFICIENTS} coefficients of cos 0, cos φ, cos 2φ, …, not all of them 0"
        raise InputError(f"{name} is {brief(value)}, but must {demand}.")
    return tuple(np.trim_zeros(found, "b"))


def _two_positions(value: Any, name: str) -> tuple[Position, Position]:
    if not is_pair(value):
        raise InputError(f"{name} is {brief(value)}, but must be two different positions, such as [0, 0.5].")
    return position(value[0], name), position(value[1], name)


def _rows(value: Any, name: str) -> list[list[Any]]:
    if not is_rows(value, columns=3) or not 2 <= len(value) <= MOST_STATIONS:
        raise InputError(
            f"{name} is {brief(value)}, but must be 2 to {MOST_STATIONS} rows of [position, pressure, traction]."
        )
    return [
        [position(at, f"a position in {name}"), signed(normal, name), signed(along, name)]
        for at, normal, along in value
    ]


def volume(table: Table, meridian: Meridian, support: Support) -> Effect:
    if table.read["pressure"]:
        raise InputError("load.pressure is set, but under volume control the pressure is a result: remove it.")
    check_encloses(meridian, support, 'load.kind is "volume"', "use external_pressure")
    return Effect(volume=True, gas=table.optional("gas", magnitude) or 0.0)


def check_encloses(meridian: Meridian, support: Support, asked: str, cure: str) -> None:
    """Refuse a shell that encloses no volume. `asked` says what needs one, and `cure` what to do with a flat shell."""
    if is_flat(meridian):
        raise InputError(f"{asked}, but this shell encloses nothing: {cure}.")
    for edge, pole, held in zip(EDGES, meridian.poles, (support.start, support.end), strict=True):
        if not (pole or meridian.closed or "axial" in held):
            raise InputError(
                f"{asked}, but the shell encloses nothing while its {edge} edge is loose: "
                f"hold support.{edge} axially (clamped, pinned, roller or symmetry)."
            )
