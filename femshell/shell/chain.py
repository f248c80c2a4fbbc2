"""A meridian drawn as a chain of lines and circular arcs, with a kink wherever their directions differ."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, brief, is_list, is_pair, magnitude, signed
from femshell.shell.meridian import Arc, Meridian
from femshell.shell.outline import check_curve, sampled, swept_volume
from femshell.shell.wall import NO_THICKNESS, SAME_PLACE, Thickness, read_thickness, with_thickness

MOST_SEGMENTS = 200


def read_chain(table: Table) -> Meridian:
    """The meridian of `shape = "segments"`, reversed or mirrored so that an apex comes first and lowest."""
    table.allow(("shape", "start", "segments", "thickness"), 'the shape "segments"')
    start = table.take("start", point, hint="the first point, as start = [r, z],")
    arcs, wall = read_arcs(table, start)
    is_reversed = Meridian(tuple(arcs)).poles == (False, True)
    if is_reversed:
        arcs = [_reversed(arc) for arc in reversed(arcs)]
    r, z, *_ = sampled(Meridian(tuple(arcs)))
    up = -1.0 if swept_volume(r, z) < 0 else 1.0
    meridian = join_arcs(arcs, wall, table, up)
    check_curve(meridian, "the meridian of shell.segments", "check each segment's `to` and the sign of its `radius`")
    return replace(meridian, is_reversed=is_reversed)


def read_arcs(
    table: Table, start: tuple[float, float], last: tuple[float, float] | None = None
) -> tuple[list[Arc], Thickness | None]:
    """Read `segments` as arcs in the user's coordinates, and `thickness`, which is None if the arcs have their own.

    If the chain is joined to a wall at its end, `last` is that point of the wall, and replaces the one typed.
    """
    entries = table.take("segments", _entries, hint="them, as segments = [{to = [r, z]}, ...],")
    table.read["segments"] = [entry.read for entry in entries]
    per_segment = any("thickness" in entry for entry in entries)
    wall = table.optional("thickness", read_thickness) if per_segment else table.take("thickness", read_thickness)
    if per_segment and isinstance(wall, tuple):
        raise InputError(f"{table.path('thickness')} varies while a segment has its own: keep only one of the two.")
    arcs = []
    for entry in entries:
        entry.allow(("to", "radius", "thickness"), "a segment")
        end = entry.take("to", point, hint="its last point, as to = [r, z],")
        if last and entry is entries[-1]:
            end = last
        thickness = entry.take("thickness", _taper, wall) if per_segment else NO_THICKNESS
        arcs.append(_arc(start, end, entry, thickness))
        start = end
    _check_lengths(arcs, entries)
    return arcs, None if per_segment else wall


def join_arcs(arcs: list[Arc], wall: Thickness | None, table: Table, up: float, datum: float = 0.0) -> Meridian:
    """The meridian of the user's arcs. Whole turns are added to their slopes, so that none jumps by more than π."""
    unwrapped = []
    previous_slope = math.pi / 2
    for arc in (typed.flipped(up, datum) for typed in arcs):
        slope = previous_slope + math.remainder(arc.slope - previous_slope, 2 * math.pi)
        unwrapped.append(replace(arc, slope=slope))
        previous_slope = slope + arc.curvature * arc.length
    meridian = Meridian(tuple(unwrapped), up, datum)
    return meridian if wall is None else with_thickness(meridian, wall, table.path("thickness"))


def _entries(value: Any, name: str) -> list[Table]:
    if not is_list(value) or not 1 <= len(value) <= MOST_SEGMENTS:
        raise InputError(
            f"{name} is {brief(value)}, but must list 1 to {MOST_SEGMENTS} segments such as {{to = [r, z]}}."
        )
    for index, entry in enumerate(value, 1):
        if is_list(entry):
            raise InputError(f"{name}[{index}] is {brief(entry)}, but must be written {{to = [r, z]}}.")
    return [Table(entry, f"{name}[{index}]") for index, entry in enumerate(value, 1)]


def point(value: Any, name: str) -> tuple[float, float]:
    if not is_pair(value):
        raise InputError(f"{name} is {brief(value)}, but must be a point [r, z].")
    r, z = (signed(coordinate, name) for coordinate in value)
    if r < -1e-12 * abs(z):
        raise InputError(f"{name} has r = {r:g}, but r is the distance from the axis: it cannot be negative.")
    return max(r, 0.0), z


def _taper(value: Any, name: str) -> tuple[float, float]:
    first, last = value if is_pair(value) else (value, value)
    return magnitude(first, name), magnitude(last, name)


def _arc(start: tuple[float, float], end: tuple[float, float], entry: Table, thickness: tuple[float, float]) -> Arc:
    """The line, or the shorter arc, between two points. A positive radius turns from +r towards +z."""
    chord = math.dist(start, end)
    direction = math.atan2(end[1] - start[1], end[0] - start[0])
    if chord < 1e-30:
        raise InputError(f"{entry.path('to')} repeats the point before it: remove that segment.")
    if "radius" not in entry:
        return Arc(*start, direction, 0.0, chord, thickness)
    radius = entry.take("radius", signed)
    if 2 * abs(radius) < chord * (1 - 1e-6):
        raise InputError(
            f"{entry.path('radius')} is {radius:g}, but an arc between points {chord:g} apart needs at "
            f"least {chord / 2:g} (leave it out for a line)."
        )
    half_angle = math.asin(max(-1.0, min(1.0, chord / (2 * radius))))
    curvature = 2 * math.sin(half_angle) / chord
    return Arc(*start, direction - half_angle, curvature, 2 * half_angle / curvature, thickness)


def _check_lengths(arcs: list[Arc], entries: list[Table]) -> None:
    total = sum(arc.length for arc in arcs)
    for arc, entry in zip(arcs, entries, strict=True):
        if arc.length < SAME_PLACE * total:
            raise InputError(f"{entry.name} is only {arc.length:g} long in {total:g}: remove that segment.")
    if arcs[0].r > 0 and math.dist((arcs[0].r, arcs[0].z), entries[-1].read["to"]) < SAME_PLACE * total:
        fault = f"{entries[-1].name} ends where the first starts, but segments cannot close into a ring"
        raise InputError(f'{fault}: use shape = "torus", or half of the ring with symmetry supports.')


def _reversed(arc: Arc) -> Arc:
    r, z, slope, *_ = map(float, arc.at(np.array(arc.length)))
    return Arc(r, z, slope + math.pi, -arc.curvature, arc.length, arc.thickness[::-1])
