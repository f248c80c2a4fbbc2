"""The [[ring]] tables. A ring's web is one attached part, and its flange is two more from the web's tip."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.attachments import Anchor, Junction, Plan, Structure, WallPoint
from femshell.shell.keys import Table, brief, is_list, is_pair, magnitude
from femshell.shell.meridian import Arc, Meridian
from femshell.shell.numbers import checked
from femshell.shell.positions import Position, fraction_at, position

MOST_RINGS = 1000  # In all tables together. A long submarine has about 200.
_LEAST_ANGLE = math.radians(1)  # A smaller kink is no corner, and a web that leans by less is flat.
_NEAR_CORNER = 0.5  # In √(r t). A ring this near to a corner is there to carry the corner's thrust.


def attach_rings(tables: Sequence[Table], structure: Structure) -> None:
    typed = [_positions(table) for table in tables]
    if (count := sum(map(len, typed))) > MOST_RINGS:
        raise InputError(f"the case has {count} rings, but may have at most {MOST_RINGS} in all.")
    meridian = structure.meridians[0]
    number = 0
    for table, positions in zip(tables, typed, strict=True):
        table.allow(("count", "positions", "web", "flange", "side", "direction", "from", "smeared"), "a ring")
        fractions = sorted(fraction_at(meridian, at, table.path("positions")) for at in positions)
        if len(set(fractions)) < len(fractions):
            raise InputError(f"{table.path('positions')} is {brief(positions)}, but must list different positions.")
        for fraction in fractions:
            number += 1
            _attach_ring(table, structure, fraction * meridian.length, number)


def _attach_ring(table: Table, structure: Structure, s: float, number: int) -> None:
    meridian, name = structure.meridians[0], f"ring {number}"
    inward = 1.0 if table.choose("side", ("inside", "outside"), "inside") == "inside" else -1.0
    is_radial = "direction" in table and table.choose("direction", ("radial", "normal")) == "radial"
    depth, thickness = table.take("web", cross_section, hint="it, as web = [depth, thickness],")
    root = structure.anchor(Junction(0, s), name)
    junction, start = root.on(structure.meridians)
    if is_radial and abs(math.sin(start.slope)) < _LEAST_ANGLE:
        raise InputError(f'{table.path("direction")} is "radial", but the wall is flat at {name}: use "normal".')

    def web_slope(at: WallPoint) -> float:
        normal = at.slope + inward * math.pi / 2
        return math.pi * round(normal / math.pi) if is_radial else normal

    if "from" in table and table.choose("from", ("middle", "face")) == "face":
        depth += _distance_to_face(meridian, junction.s, web_slope(start))
    if "direction" not in table:
        _warn_at_corner(table, meridian, junction.s, web_slope(start), name)
    structure.attach(Plan(f"the web of {name}", True, number, _straight(web_slope, depth, thickness), root))
    if "flange" in table:
        width, thickness = table.take("flange", cross_section)
        tip = Anchor(len(structure.parts), fraction=1.0, at_joint=True)
        for turn in (inward * math.pi / 2, -inward * math.pi / 2):
            build = _straight(lambda at, turn=turn: at.slope + turn, width / 2, thickness)
            structure.attach(Plan(f"the flange of {name}", True, number, build, tip))


def _straight(
    slope: Callable[..., float], length: float, thickness: float
) -> Callable[[WallPoint, WallPoint | None], Meridian]:
    """The `build` of a straight part, whose `slope` depends on the point that it starts from."""
    return lambda at, _: Meridian((Arc(at.r, at.z, slope(at), 0.0, length, (thickness, thickness)),))


def _distance_to_face(meridian: Meridian, s: float, web_slope: float) -> float:
    """How far a web runs within the wall. At a corner or a step, it leaves by the side that it meets most squarely."""
    _, _, slope, _, thickness = meridian.at(s + 1e-12 * meridian.length * np.array([-1.0, 1.0]))
    squareness = np.abs(np.sin(web_slope - slope))
    return float(thickness[squareness > squareness.max() - 1e-9].max() / (2 * squareness.max()))


def _warn_at_corner(table: Table, meridian: Meridian, s: float, web_slope: float, name: str) -> None:
    """A ring at a corner is usually flat, while the default is the wall's normal."""
    lean = abs(math.remainder(web_slope, math.pi))
    r, z, *_, thickness = map(float, meridian.at(np.array(s)))
    joints = meridian.breaks[1:-1]
    near = joints[np.abs(joints - s) < _NEAR_CORNER * math.sqrt(r * thickness)]
    before, after = (meridian.at(near + side * 1e-12 * meridian.length).slope for side in (-1, 1))
    if lean > _LEAST_ANGLE and np.any(np.abs(after - before) > _LEAST_ANGLE):
        table.warn(
            f"The web of {name}, at the corner near z = {meridian.height(z):.4g}, follows the wall's normal, and so is "
            f'tilted {math.degrees(lean):.3g} degrees from flat. For a flat ring set direction = "radial", and to '
            'keep this one set direction = "normal".'
        )


def _positions(table: Table) -> Sequence[Position]:
    if ("count" in table) == ("positions" in table):
        raise InputError(f"{table.name} needs either a count or positions: give one of the two.")
    if "positions" in table:
        return table.take("positions", _listed_positions)
    count = table.take("count", _ring_count)
    return ((1 + np.arange(count)) / (count + 1)).tolist()


def _ring_count(value: Any, name: str) -> int:
    demand = f"be a whole number from 1 to {MOST_RINGS}"
    return int(checked(value, name, lambda count: count % 1 == 0 and 1 <= count <= MOST_RINGS, demand))


def _listed_positions(value: Any, name: str) -> tuple[Position, ...]:
    items = value if is_list(value) else [value]
    if not 1 <= len(items) <= MOST_RINGS:
        raise InputError(f"{name} is {brief(value)}, but must list 1 to {MOST_RINGS} different positions.")
    return tuple(position(item, name) for item in items)


def cross_section(value: Any, name: str) -> tuple[float, float]:
    if not is_pair(value):
        raise InputError(f"{name} is {brief(value)}, but must be a pair: its depth or width, and its thickness.")
    length, thickness = (magnitude(item, name) for item in value)
    if length < thickness:
        raise InputError(
            f"{name} is {brief(value)}, but its depth or width comes first, and must exceed its thickness."
        )
    return length, thickness
