"""The shapes that a few dimensions define. Each lies with its apex, or start edge, at the bottom."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.curve import approximate_curve
from femshell.shell.keys import Table, magnitude, nonnegative
from femshell.shell.meridian import Arc, Meridian, Segment
from femshell.shell.numbers import checked, within
from femshell.shell.outline import sampled
from femshell.shell.wall import NO_THICKNESS, read_thickness, with_thickness

type Segments = tuple[Segment, ...]


def _sphere(table: Table) -> Segments:
    return (_spherical(table.take("radius", magnitude), math.pi),)


def _cap(table: Table) -> Segments:
    radius = table.take("radius", magnitude)
    angle = table.take("angle", _opening_angle, hint="it, in degrees,")
    return (_spherical(radius, math.radians(angle)),)


def _ellipsoid(table: Table) -> Segments:
    return (_elliptical(table, math.pi),)


def _head(table: Table) -> Segments:
    return _elliptical(table, math.pi / 2), *_skirt(table)


def _torisphere(table: Table) -> Segments:
    radius, crown, knuckle = (table.take(key, magnitude) for key in ("radius", "crown_radius", "knuckle_radius"))
    if not knuckle < radius < crown:
        raise InputError(
            f"shell.knuckle_radius, radius and crown_radius are {knuckle:g}, {radius:g} and {crown:g}, "
            "but each must be smaller than the next."
        )
    # The crown meets the knuckle at this slope, in the point (r, z).
    angle = math.asin((radius - knuckle) / (crown - knuckle))
    r, z = crown * math.sin(angle), -knuckle * math.cos(angle)
    return (
        Arc(0.0, z - crown * (1 - math.cos(angle)), 0.0, 1 / crown, crown * angle, NO_THICKNESS),
        Arc(r, z, angle, 1 / knuckle, knuckle * (math.pi / 2 - angle), NO_THICKNESS),
        *_skirt(table),
    )


def _cylinder(table: Table) -> Segments:
    radius, length = table.take("radius", magnitude), table.take("length", magnitude)
    return (Arc(radius, 0.0, math.pi / 2, 0.0, length, NO_THICKNESS),)


def _cone(table: Table) -> Segments:
    radius, height = table.take("radius", magnitude), table.take("height", magnitude)
    start = table.take("start_radius", nonnegative, 0.0)
    flare = radius - start
    return (Arc(start, 0.0, math.atan2(height, flare), 0.0, math.hypot(height, flare), NO_THICKNESS),)


def _torus(table: Table) -> Segments:
    radius, tube = table.take("radius", magnitude), table.take("tube_radius", magnitude)
    if tube >= radius:
        raise InputError(f"shell.tube_radius is {tube:g}, but must be less than the centre line's radius, {radius:g}.")
    return (Arc(radius, -tube, 0.0, 1 / tube, 2 * math.pi * tube, NO_THICKNESS),)


SHAPES: dict[str, tuple[Callable[[Table], Segments], tuple[str, ...]]] = {
    "sphere": (_sphere, ("radius",)),
    "cap": (_cap, ("radius", "angle")),
    "ellipsoid": (_ellipsoid, ("radius", "height")),
    "head": (_head, ("radius", "height", "skirt")),
    "torisphere": (_torisphere, ("radius", "crown_radius", "knuckle_radius", "skirt")),
    "cylinder": (_cylinder, ("radius", "length")),
    "cone": (_cone, ("radius", "height", "start_radius")),
    "torus": (_torus, ("radius", "tube_radius")),
}


def read_shape(shape: str, table: Table) -> Meridian:
    """The meridian of one of SHAPES, from the case's [shell] table."""
    build, keys = SHAPES[shape]
    table.allow(("shape", *keys, "thickness"), f'the shape "{shape}"')
    meridian = Meridian(build(table))
    # The user's shell stands with its start on top, and its lowest point at z = 0.
    standing = replace(meridian, up=-1.0, datum=float(sampled(meridian, 4000).z.max()))
    return with_thickness(standing, table.take("thickness", read_thickness))


def _opening_angle(value: object, name: str) -> float:
    hint = '90 is a hemisphere; a whole one is shape = "sphere"'
    demand = f"lie between 0.001 and 179.9 degrees from the apex ({hint})"
    return checked(value, name, lambda angle: 1e-3 <= angle <= 179.9, demand)


def _spherical(radius: float, angle: float) -> Arc:
    return Arc(0.0, -radius, 0.0, 1 / radius, radius * angle, NO_THICKNESS)


def _elliptical(table: Table, angle: float) -> Segment:
    radius, height = table.take("radius", magnitude), table.take("height", magnitude)
    within(height / radius, "shell.height over shell.radius", 0.01, 100)

    def trace(u: Array) -> tuple[Array, Array, Array]:
        return radius * np.sin(u), -height * np.cos(u), np.ones_like(u)

    return approximate_curve(trace, np.linspace(0, angle, 5))


def _skirt(table: Table) -> Segments:
    radius, length = table.take("radius", magnitude), table.take("skirt", nonnegative, 0.0)
    if 0 < length < 1e-5 * radius:
        raise InputError(f"shell.skirt is {length:g}, but must be 0 or at least 1e-5 of the radius.")
    return (Arc(radius, 0.0, math.pi / 2, 0.0, length, NO_THICKNESS),) if length else ()
