"""Further meridians, each joined rigidly at its start to the shell or to an earlier one, and perhaps at its end."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.meridian import Meridian
from femshell.shell.outline import check_curve, sampled
from femshell.shell.positions import SNAP_DISTANCE, nearest

MOST_SEGMENTS = 5000  # Of all rings and branches together. Each needs two cells, and a mesh has at most 12,000.


class Junction(NamedTuple):
    """The arc length `s` on a part. Part 0 is the shell itself."""

    part: int
    s: float


class AttachedPart(NamedTuple):
    """A meridian that starts at its `root`. Its other end is `joined` to a part, or has the components `held`.

    It belongs to the ring or the branch with this `number`, counted from 1.
    """

    name: str
    is_ring: bool
    number: int
    meridian: Meridian
    root: Junction
    joined: Junction | None = None
    held: frozenset[str] = frozenset()

    @property
    def owner(self) -> str:
        return f"{'ring' if self.is_ring else 'branch'} {self.number}"


class WallPoint(NamedTuple):
    r: float
    z: float
    slope: float


class Anchor(NamedTuple):
    """A junction as a fraction of its part's length, because an imperfection changes that length."""

    part: int
    fraction: float
    at_joint: bool

    def on(self, parts: Sequence[Meridian]) -> tuple[Junction, WallPoint]:
        part = parts[self.part]
        s = self.fraction * part.length
        if self.at_joint:
            s = part.nearest_joint(s)
        # The junction may lie on a kink, so take the mean of its two sides.
        r, z, slope, *_ = part.at(s + 1e-12 * part.length * np.array([-1.0, 1.0]))
        return Junction(self.part, s), WallPoint(float(r.mean()), float(z.mean()), float(slope.mean()))


class Plan(NamedTuple):
    """How to make a part. `build` returns its meridian from the points of the `root` and of a `joined` end."""

    name: str
    is_ring: bool
    number: int
    build: Callable[[WallPoint, WallPoint | None], Meridian]
    root: Anchor
    joined: Anchor | None = None
    held: frozenset[str] = frozenset()

    def on(self, parts: Sequence[Meridian]) -> AttachedPart:
        root, start = self.root.on(parts)
        joined, end = self.joined.on(parts) if self.joined else (None, None)
        return AttachedPart(self.name, self.is_ring, self.number, self.build(start, end), root, joined, self.held)


@dataclass(frozen=True)
class Attachments:
    """A case's rings and branches: their `parts` on the perfect shell, and the `plans` that build them on any."""

    plans: tuple[Plan, ...] = ()
    parts: tuple[AttachedPart, ...] = ()

    def on(self, meridian: Meridian) -> tuple[AttachedPart, ...]:
        """Build the parts on the shell's meridian, or on an imperfect version of it."""
        meridians, built = [meridian], []
        for plan in self.plans:
            built.append(plan.on(meridians))
            meridians.append(built[-1].meridian)
        return tuple(built)


class Structure:
    """The shell with the parts that have been attached so far."""

    def __init__(self, meridian: Meridian) -> None:
        self.meridians: list[Meridian] = []
        self.parts: list[AttachedPart] = []
        self._plans: list[Plan] = []
        self._segments = 0
        self._anchors: defaultdict[int, list[Anchor]] = defaultdict(list)
        # Each part's least and greatest r and z. With these, finding a point does not search every part.
        self._boxes = np.empty((1 + MOST_SEGMENTS, 2, 2))
        self._thicknesses: list[float] = []
        self._add(meridian)

    def finished(self) -> Attachments:
        return Attachments(tuple(self._plans), tuple(self.parts))

    def attach(self, plan: Plan) -> AttachedPart:
        part = plan.on(self.meridians)
        self._segments += len(part.meridian.segments)
        if self._segments > MOST_SEGMENTS:
            raise InputError(f"the rings and branches have more than {MOST_SEGMENTS} segments in all: give fewer.")
        check_curve(part.meridian, part.name, "make it shorter")
        self._plans.append(plan)
        self.parts.append(part)
        self._add(part.meridian)
        return part

    def _add(self, meridian: Meridian) -> None:
        r, z, _, curvature, thickness = sampled(meridian)
        # Between two samples, a curve bulges by less than its curvature times their distance squared.
        margin = thickness.max() + np.abs(curvature).max() * np.hypot(np.diff(r), np.diff(z)).max() ** 2
        self._boxes[len(self.meridians)] = [r.min() - margin, z.min() - margin], [r.max() + margin, z.max() + margin]
        self._thicknesses.append(float(thickness.max()))
        self.meridians.append(meridian)

    def anchor(self, junction: Junction, name: str) -> Anchor:
        """The anchor at a junction, or at a joint or an earlier anchor if one is very near."""
        index, s = junction
        part = self.meridians[index]
        shape = part.at(np.array([s]))
        if shape.r[0] < shape.thickness[0]:
            raise InputError(f"{name} lies on the axis, where nothing can be joined: move it.")
        known = [Anchor(index, part.nearest_joint(s) / part.length, at_joint=True), *self._anchors[index]]
        closest = min(known, key=lambda anchor: abs(anchor.fraction * part.length - s))
        if abs(closest.fraction * part.length - s) < SNAP_DISTANCE * shape.thickness[0]:
            return closest
        self._anchors[index].append(Anchor(index, s / part.length, at_joint=False))
        return self._anchors[index][-1]

    def touched(self, r: float, z: float, but: int | None = None) -> Iterator[Junction]:
        """Where the point lies within the wall of each part `but` one, from the shell on."""
        low, high = self._boxes[: len(self.meridians)].swapaxes(0, 1)
        for index in np.flatnonzero(((low <= [r, z]) & (high >= [r, z])).all(axis=1)).tolist():
            if index != but:
                s, gap = self.distance(index, r, z)
                if gap <= self._thicknesses[index] / 2:
                    yield Junction(index, s)

    def distance(self, index: int, r: float, z: float) -> tuple[float, float]:
        """The arc length at which a part comes nearest to a point, and its distance from the point there."""
        part = self.meridians[index]
        return nearest(part, lambda shape: np.hypot(shape.r - r, shape.z - z), part.length / 2, part.length / 2)


def part_name(parts: Sequence[AttachedPart], index: int) -> str:
    return parts[index - 1].name if index else "the shell"
