"""What the points of a wall are near: another part of the wall that faces them, or a tool. Nothing is collective.

The wall's two parts lie within a thousandth of a thickness of where they belong only if both are taken as curved. So
each point is projected on the cells themselves, and not on flat facets.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femshell.fem import jit
from femshell.fem.surface.element import Element, dual_basis, element
from femshell.fem.surface.patches import Surface
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.theory.contact import Tool

SOURCE = Path(__file__).with_name("facing.c")
SLOTS = 4  # A point can touch with each of its faces, and touch each of two tools.
_TOOL_SLOT = 2
_BOUNDS = 8  # facing.c needs room for so many numbers for each cell.


class Pairs(NamedTuple):
    """Points, each with the body that it is near. Vectors are those at the body, to which a `mirror` takes the point.

    The `gap` between the two faces grows along the `normal`, and `bend` is that vector's gradient. The body is a tool
    that moves at some `velocity` as λ grows, or else one of the cells `partners`, whose `basis` functions have these
    values at the point's foot. The normal is then that cell's director times the `side`.
    """

    points: Indices
    slots: Indices
    gap: Array
    thickness: Array
    normal: Array
    bend: Array
    mirror: Array
    velocity: Array
    partners: Indices
    basis: Array
    side: Array

    def some(self, chosen: Mask) -> "Pairs":
        return Pairs._make(values[chosen] for values in self)

    @property
    def distance(self) -> Array:
        """That between the two middle surfaces. A tool counts as a wall of the same thickness."""
        return self.gap + self.thickness

    def second_variation(self) -> Array:
        """The gap's second derivatives by the point's motion u against its foot, and by the turn ω of the normal.

        At the distance g they are those of u·ω − g ω²/2 + (u − g ω)·bend·(u − g ω)/2.
        """
        g, bend = self.distance[:, None, None], self.bend
        across = np.eye(3) - self.normal[:, :, None] * self.normal[:, None]
        mixed = across - g * bend
        return np.block([[bend, mixed], [mixed, -g * mixed]])


def joined(parts: list[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def with_wall(
    surface: Surface, basis: Element, cells: Array, thicknesses: Array, points: Array, thickness: Array, reach: float
) -> Pairs:
    """The pairs whose middle surfaces are within `reach`.

    `cells` has the positions and directors of all cells by node, and `thicknesses` likewise. The `points` have both
    too, in groups that lie close together. They are numbered through, as is their `thickness`.
    """
    size, flat = points.shape[1], points.reshape(-1, 6)
    partners, feet = np.full((len(flat), 2), -1), np.zeros((len(flat), 2, 2))
    distances, images = np.full((len(flat), 2), reach), np.zeros((len(flat), 2), int)
    terms = _to_powers(basis.degree) @ cells
    planes = [np.zeros(3), *surface.mirror_planes]
    mirrors = np.array([np.eye(3) - 2 * np.outer(plane, plane) for plane in planes])
    ffi, library = jit.loops(SOURCE)
    for image, (plane, mirror) in enumerate(zip(planes, mirrors, strict=True)):
        # A sector meets its own mirror images. It is simpler to mirror the few points that are near a plane.
        groups = np.flatnonzero((points[..., :3] @ plane).max(axis=1, initial=-np.inf) > -reach)
        chosen = (size * groups[:, None] + np.arange(size)).ravel()
        found = np.full((len(chosen), 2), -1), feet[chosen], distances[chosen]
        seen = flat[chosen].reshape(-1, 3) @ mirror
        given = seen, len(cells), basis.degree, basis.nodes, cells, terms, reach, np.empty((len(cells), _BOUNDS))
        library.find_facing(len(groups), size, *(_for_c(ffi, each) for each in (*given, *found)))
        partners[chosen] = np.where(found[0] < 0, partners[chosen], found[0])
        images[chosen] = np.where(found[0] < 0, images[chosen], image)
        feet[chosen], distances[chosen] = found[1:]

    at = point, slot = np.nonzero(partners >= 0)
    partner, distance, side = partners[at], distances[at], np.where(slot, -1.0, 1.0)
    table = basis.tabulate(feet[at]) if len(point) else np.empty((0, 3, basis.size))
    foot = table @ cells[partner]
    normal = foot[:, 0, 3:] * (side / np.linalg.norm(foot[:, 0, 3:], axis=1))[:, None]
    turning = side[:, None, None] * foot[:, 1:, 3:]
    bend = gradient(turning, foot[:, 1:, :3] + distance[:, None, None] * turning)
    both = (thickness.ravel()[point] + np.vecdot(table[:, 0], thicknesses[partner])) / 2
    still = np.zeros_like(normal)
    return Pairs(
        point, slot, distance - both, both, normal, bend, mirrors[images[at]], still, partner, table[:, 0], side
    )


def with_tool(tool: Tool, load: float, basis: Element, points: Array, thickness: Array, reach: float) -> Pairs:
    """The same for a tool's bodies."""
    position, thickness = points.reshape(-1, 6)[:, :3], thickness.ravel()
    gaps = tool.gaps((position[:, :2] ** 2).sum(axis=1), position[:, 2], thickness, load)
    parts = []
    for body, gap in enumerate(gaps):
        near = np.flatnonzero(gap + thickness < reach)
        normal, bend, velocity = tool.geometry(body, position[near], load)
        numbers = near, np.full(len(near), _TOOL_SLOT + body), gap[near], thickness[near]
        mirror = np.broadcast_to(np.eye(3), bend.shape)
        no_wall = np.zeros(len(near), int), np.zeros((len(near), basis.size)), np.zeros(len(near))
        parts.append(Pairs(*numbers, normal, bend, mirror, velocity, *no_wall))
    return joined(parts)


def gradient(turning: Array, tangents: Array) -> Array:
    """A normal's gradient in space, from its derivatives and the position's, which are indexed (…, ξ, 3)."""
    found = turning.mT @ dual_basis(tangents)
    return np.asarray((found + found.mT) / 2)


def _for_c(ffi: Any, value: Array | Indices | float) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    kind = "int64_t[]" if value.dtype.kind == "i" else "double[]"
    return ffi.from_buffer(kind, np.ascontiguousarray(value))


@functools.cache
def _to_powers(degree: int) -> Array:
    """The matrix from values at the nodes to the `terms` of facing.c."""
    first, second = (element(degree).nodes - 1 / 3).T
    powers = [first**a * second**b for a in range(degree + 1) for b in range(degree + 1 - a)]
    return np.asarray(np.linalg.inv(np.transpose(powers)))
