"""Rings, skirts and bulkheads: further meridians, each joined rigidly at its start to the shell or to another."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell import chain, support
from femshell.shell.keys import Table, brief, fraction, is_list, is_pair, magnitude
from femshell.shell.meridian import Arc, Meridian
from femshell.shell.numbers import checked
from femshell.shell.outline import check_curve, sampled

MOST_RINGS = 500
_SNAP_DISTANCE = 0.05  # In thicknesses. A root this near a joint or another root is moved onto it, to avoid a sliver.
_SEARCH_POINTS = 400  # The point of a meridian nearest to a branch's start is sought among this many.
_SEARCH_ROUNDS = 4  # Each round narrows that search a hundredfold.


class AttachedPart(NamedTuple):
    """A meridian that starts at the arc length `root` of the part `parent`. Part 0 is the shell itself.

    `held` lists the components that a support holds at the branch's other end.
    """

    name: str
    meridian: Meridian
    parent: int
    root: float
    held: frozenset[str] = frozenset()


class _Root(NamedTuple):
    """Where a branch starts, as a fraction of its parent's length, because an imperfection changes that length."""

    parent: int
    fraction: float
    at_joint: bool

    def arc_length(self, parent: Meridian) -> float:
        s = self.fraction * parent.length
        return parent.nearest_joint(s) if self.at_joint else s


class _Plan(NamedTuple):
    """How to make a branch. `build` returns its meridian, given the parent's r, z and slope at the root."""

    name: str
    root: _Root
    build: Callable[[float, float, float], Meridian]
    held: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Attachments:
    """A case's rings and branches. They are kept as plans, so that they can be built on an imperfect shell too."""

    plans: tuple[_Plan, ...] = ()

    @classmethod
    def of(cls, tables: Table, meridian: Meridian) -> "Attachments":
        attachments = cls()
        ring_number = 0
        for table in tables.tables("ring") if "ring" in tables else ():
            for position in _ring_positions(table):
                ring_number += 1
                attachments = attachments._with_ring(table, meridian, position, f"ring {ring_number}")
        for number, table in enumerate(tables.tables("branch") if "branch" in tables else (), 1):
            attachments = attachments._with_branch(table, meridian, f"branch {number}")
        for branch in attachments.on(meridian):
            check_curve(branch.meridian, branch.name, "make it shorter")
        return attachments

    def on(self, meridian: Meridian) -> tuple[AttachedPart, ...]:
        """Build the branches on the shell's meridian, or on an imperfect version of it."""
        parts = [meridian]
        branches = []
        for name, root, build, held in self.plans:
            parent = parts[root.parent]
            s = root.arc_length(parent)
            # The root may lie on a kink, so take the mean of its two sides.
            r, z, slope, *_ = parent.at(s + 1e-12 * parent.length * np.array([-1.0, 1.0]))
            parts.append(build(float(r.mean()), float(z.mean()), float(slope.mean())))
            branches.append(AttachedPart(name, parts[-1], root.parent, s, held))
        return tuple(branches)

    def _root(self, parent: int, part: Meridian, s: float, name: str) -> _Root:
        """The root at the arc length `s` of a part, or a joint or an earlier root if one is very near."""
        geometry = part.at(np.array([s]))
        if geometry.r[0] < geometry.thickness[0]:
            raise InputError(f"{name} starts on the axis, where nothing can be joined: move it.")
        known = [_Root(parent, joint / part.length, at_joint=True) for joint in part.breaks]
        known += [plan.root for plan in self.plans if plan.root.parent == parent]
        nearest = min(known, key=lambda root: abs(root.fraction * part.length - s))
        if abs(nearest.fraction * part.length - s) < _SNAP_DISTANCE * geometry.thickness[0]:
            return nearest
        return _Root(parent, s / part.length, at_joint=False)

    def _with_ring(self, table: Table, meridian: Meridian, position: float, name: str) -> "Attachments":
        """Add a ring. Its web is a branch along the wall's normal, and its flange is two from the web's tip."""
        table.allow(("count", "positions", "web", "flange", "side"), "a ring")
        side = table.choose("side", ("inside", "outside"), "inside")
        turn = math.pi / 2 if side == "inside" else -math.pi / 2
        depth, thickness = table.take("web", _cross_section, hint="it, as web = [depth, thickness],")
        root = self._root(0, meridian, position * meridian.length, name)
        plans = [_Plan(f"the web of {name}", root, _straight(turn, depth, thickness))]
        if "flange" in table:
            width, thickness = table.take("flange", _cross_section)
            tip = _Root(parent=len(self.plans) + 1, fraction=1.0, at_joint=True)
            for direction in (turn, -turn):
                plans.append(_Plan(f"the flange of {name}", tip, _straight(direction, width / 2, thickness)))
        return Attachments((*self.plans, *plans))

    def _with_branch(self, table: Table, meridian: Meridian, name: str) -> "Attachments":
        table.allow(("start", "segments", "thickness", "end"), "a branch")
        r, z = table.take("start", chain.point, hint="its first point, as start = [r, z],")
        parts = [meridian, *(branch.meridian for branch in self.on(meridian))]
        nearest = [_nearest(part, r, meridian.up * (z - meridian.datum)) for part in parts]
        arc_lengths, gaps = zip(*nearest, strict=True)
        touched = [index for index, part in enumerate(parts) if gaps[index] <= sampled(part).thickness.max() / 2]
        if not touched:
            raise InputError(
                f"{table.path('start')} is {[r, z]}, which is {min(gaps):.4g} off the shell: put it on the wall."
            )
        parent = touched[0]  # A later part may be another branch that starts at the same point.

        def build(r: float, z: float, _: float) -> Meridian:
            arcs, wall = chain.read_arcs(table, (r, meridian.up * z + meridian.datum))
            return chain.join_arcs([arc.flipped(meridian.up, meridian.datum) for arc in arcs], wall)

        root = self._root(parent, parts[parent], arc_lengths[parent], name)
        held = support.read_held(table, "end", "free")
        attachments = Attachments((*self.plans, _Plan(name, root, build, held)))
        if held and attachments.on(meridian)[-1].meridian.poles[1]:
            raise InputError(
                f"{table.path('end')} is set, but that end lies on the axis, which cannot be held: remove it."
            )
        return attachments


def _straight(turn: float, length: float, thickness: float) -> Callable[[float, float, float], Meridian]:
    """The `build` of a straight branch that leaves its parent at the angle `turn`."""
    return lambda r, z, slope: Meridian((Arc(r, z, slope + turn, 0.0, length, (thickness, thickness)),))


def _nearest(part: Meridian, r: float, z: float) -> tuple[float, float]:
    """The arc length at which a part comes nearest to a point, and its distance from the point there."""
    middle = reach = part.length / 2
    for _ in range(_SEARCH_ROUNDS):
        s = np.linspace(max(middle - reach, 0.0), min(middle + reach, part.length), _SEARCH_POINTS)
        geometry = part.at(s)
        gaps = np.hypot(geometry.r - r, geometry.z - z)
        middle = float(s[gaps.argmin()])
        reach = 2 * (s[1] - s[0])
    return middle, float(gaps.min())


def _ring_positions(table: Table) -> list[float]:
    if ("count" in table) == ("positions" in table):
        raise InputError(f"{table.name} needs either a count or positions: give one of the two.")
    if "positions" in table:
        return sorted(table.take("positions", _fractions))
    count = table.take("count", _ring_count)
    return [(index + 1) / (count + 1) for index in range(count)]


def _ring_count(value: Any, name: str) -> int:
    demand = f"be a whole number from 1 to {MOST_RINGS}"
    return int(checked(value, name, lambda count: count % 1 == 0 and 1 <= count <= MOST_RINGS, demand))


def _fractions(value: Any, name: str) -> tuple[float, ...]:
    found = tuple(fraction(item, name) for item in (value if is_list(value) else [value]))
    if not 1 <= len(set(found)) == len(found) <= MOST_RINGS:
        raise InputError(f"{name} is {brief(value)}, but must list 1 to {MOST_RINGS} different positions.")
    return found


def _cross_section(value: Any, name: str) -> tuple[float, float]:
    if not is_pair(value):
        raise InputError(f"{name} is {brief(value)}, but must be a pair: its depth or width, and its thickness.")
    length, thickness = (magnitude(item, name) for item in value)
    if length < thickness:
        raise InputError(
            f"{name} is {brief(value)}, but its depth or width comes first, and must exceed its thickness."
        )
    return length, thickness
