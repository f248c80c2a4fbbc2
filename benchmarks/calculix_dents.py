"""CalculiX's models of two dimpled shells, made from femshell's own cases.

The wall is one layer of the bricks that CalculiX makes of its S8R shells. Cells are small at every dimple and grow with
the distance from it. Of the gradings tried, these needed the fewest cells. Every dimple is treated alike, and every
class of mode is offered.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from peer_calculix import layer

from femshell.runtime.arrays import Array

type Case = dict[str, Any]
type Cells = tuple[int, int]
type Surface = Callable[[Array, Array], Array]
"""The points of a surface, in rows, at two coordinates."""


class QuarterCylinder:
    """A clamped cylinder with one dimple at mid-height, cut along its two planes of symmetry and shortened.

    The path is symmetric about both planes, but a mode may be even or odd about each. That makes four classes.
    """

    def __init__(self, case: Case, cells: Cells) -> None:
        radius, length = case["shell"]["radius"], case["shell"]["length"]
        depth, width = case["imperfection"]["depth"], case["imperfection"]["width"]

        def surface(arc: Array, z: Array) -> Array:
            distance = np.hypot(2 * radius * np.sin(arc / radius / 2), z)
            r = radius - depth * np.exp(-((distance / width) ** 2))
            return np.column_stack([r * np.cos(arc / radius), r * np.sin(arc / radius), z])

        self._rim = np.pi * radius
        arcs = _graded(cells[0], 0, self._rim, lambda arc: self._size(arc / width))
        heights = _graded(cells[1], 0, length / 2, lambda z: self._size(z / width))
        edges = {"SIDES": ["left", "right"], "MIDDLE": ["bottom"], "TOP": ["top"]}
        self.mesh = _wall(case, surface, arcs, heights, edges)
        self._travel = _classical_strain(case) * length / 2
        sides, middle = (["SIDES, 2, 2"], ["SIDES, 1, 1", "SIDES, 3, 3"]), (["MIDDLE, 3, 3"], ["MIDDLE, 1, 2"])
        self.classes = [["TOP, 1, 3", *first, *second] for first in sides for second in middle]

    def loading(self, share: float) -> list[str]:
        """The supports and the shortening, as a share of the perfect shell's at the classical load."""
        held = ["*BOUNDARY", "SIDES, 2, 2", "MIDDLE, 3, 3", "TOP, 1, 2", f"TOP, 3, 3, {-share * self._travel:.9f}"]
        return [*held, "*NODE PRINT, NSET=TOP, TOTALS=ONLY", "RF"]

    def load(self, share: float, printed: str) -> float:
        """The axial force per length of the rim."""
        return -float(re.search(r"total force.*\s+\S+ +\S+ +(\S+)", printed)[1]) / self._rim

    @staticmethod
    def _size(widths: Array) -> Array:
        """A cell's relative size so many widths from the dimple. A cylinder's ripples reach far, so it grows late."""
        return 1 + np.maximum(widths - 4, 0)


class Hemisphere:
    """A clamped hemisphere with two dimples, under pressure. It has no symmetry, so all modes are of one class.

    A square is mapped to a disc, and the disc to the shell. The second map keeps angles, and is chosen to put both
    dimples on the square's first axis, at ±s. So few rows of cells need to be narrow.
    """

    def __init__(self, case: Case, cells: Cells) -> None:
        radius, thickness, dimples = case["shell"]["radius"], case["shell"]["thickness"], case["imperfection"]
        # In the stereographic projection, the hemisphere is the unit disc of the complex plane.
        centres = np.array(
            [np.tan(each["position"] * np.pi / 4) * np.exp(1j * np.radians(each.get("angle", 0))) for each in dimples]
        )
        # With the first dimple slid to the centre, the second lies here. Sliding back by s leaves them at ±s.
        second = _slide(centres[1], -centres[0])
        s = np.tanh(np.arctanh(abs(second)) / 2)

        def sphere(u: Array, v: Array) -> Array:
            disc = u * np.sqrt(1 - v * v / 2) + 1j * v * np.sqrt(1 - u * u / 2)
            return radius * _lifted(_slide(_slide(disc, s) * second / abs(second), centres[0]))

        def widths_away(points: Array) -> Array:
            """The distance from each dimple, in its widths."""
            distances = np.linalg.norm(points[:, None] - radius * _lifted(centres), axis=2)
            return distances / [each["width"] for each in dimples]

        def surface(u: Array, v: Array) -> Array:
            points = sphere(u, v)
            offset = np.exp(-(widths_away(points) ** 2)) @ [each["depth"] for each in dimples]
            return points * (1 - offset[:, None] / radius)

        # The dimples are 2s apart on the square, which gives the scale for their width.
        apart = radius * np.linalg.norm(np.diff(_lifted(centres), axis=0))
        width = min(each["width"] for each in dimples) * 2 * s / apart
        first = _graded(cells[0], -1, 1, lambda u: self._size(abs(abs(u) - s) / width))
        other = _graded(cells[1], -1, 1, lambda v: self._size(abs(v) / width))
        self.mesh = _wall(case, surface, first, other, {"RIM": ["left", "right", "bottom", "top"]})
        self.classes = [["RIM, 1, 3"]]
        self._classical = 2 * case["material"]["young"] * _classical_strain(case) * thickness / radius
        # The pressure acts on the outer face, which is larger than the middle surface.
        self._on_face = self._classical / (1 + thickness / radius / 2) ** 2

    def loading(self, share: float) -> list[str]:
        """The support and the pressure, as a share of the classical one."""
        return ["*BOUNDARY", "RIM, 1, 3", "*DLOAD", f"ALL, P2, {share * self._on_face:.9f}"]

    def load(self, share: float, printed: str) -> float:
        return share * self._classical

    @staticmethod
    def _size(widths: Array) -> Array:
        """A cell's relative size so many widths from a dimple. A sphere's bending dies out fast, so it grows early."""
        return 1 + 2 * np.maximum(widths - 1, 0)


type Shell = QuarterCylinder | Hemisphere


def _classical_strain(case: Case) -> float:
    return case["shell"]["thickness"] / case["shell"]["radius"] / np.sqrt(3 * (1 - case["material"]["poisson"] ** 2))


def _slide(points: Array, centre: complex) -> Array:
    """The Möbius map of the unit disc to itself that takes zero to `centre`."""
    return (points + centre) / (1 + np.conj(centre) * points)


def _lifted(points: Array) -> Array:
    """The points of the unit sphere that have these stereographic projections."""
    squares = abs(points) ** 2
    return np.column_stack([2 * points.real, 2 * points.imag, 1 - squares]) / (1 + squares[:, None])


def _graded(cells: int, start: float, end: float, size: Callable[[Array], Array]) -> Array:
    """The coordinates of the cells' edges and middles along a line, given their relative size at each place."""
    line = np.linspace(start, end, 1001)
    count = np.append(0, np.cumsum(1 / size((line[1:] + line[:-1]) / 2)))
    edges = np.interp(np.linspace(0, count[-1], cells + 1), count, line)
    return np.interp(np.arange(2 * cells + 1) / 2, np.arange(cells + 1), edges)


def _wall(case: Case, surface: Surface, first: Array, second: Array, edges: dict[str, list[str]]) -> list[str]:
    """The nodes, bricks and material, with a set of nodes for each group of edges."""
    numbers, bricks = layer(len(first) // 2, len(second) // 2)
    i, j, k = np.array(list(numbers)).T
    # The normal is taken a hair inside the edges, because the hemisphere's map has none at the square's corners.
    hair = 1e-5
    u, v = (line.clip(line.min() + 2 * hair, line.max() - 2 * hair) for line in (first[i], second[j]))
    normals = np.cross(surface(u + hair, v) - surface(u - hair, v), surface(u, v + hair) - surface(u, v - hair))
    heights = (k - 1) * case["shell"]["thickness"] / 2
    points = surface(first[i], second[j]) + (heights / np.linalg.norm(normals, axis=1))[:, None] * normals
    lines = ["*NODE", *(f"{number}, {x:.9f}, {y:.9f}, {z:.9f}" for number, (x, y, z) in enumerate(points, 1))]
    lines += ["*ELEMENT, TYPE=C3D20R, ELSET=ALL", *bricks]
    on = {"left": i == 0, "right": i == i.max(), "bottom": j == 0, "top": j == j.max()}
    for name, group in edges.items():
        lines += [f"*NSET, NSET={name}", *map(str, 1 + np.flatnonzero(sum(on[edge] for edge in group)))]
    # CalculiX finds the squared frequency nearest to 1. With so small a density, that is the one nearest to zero.
    material = ["*ELASTIC", "{young}, {poisson}".format(**case["material"]), "*DENSITY", "1e-9"]
    return [*lines, "*MATERIAL, NAME=WALL", *material, "*SOLID SECTION, ELSET=ALL, MATERIAL=WALL"]
