"""Closed meshes, and a check that a mesh is closed."""

import runpy

import numpy as np
import pytest
from cases import MESHES

from femshell.shell.bisection import CORNERS
from femshell.shell.triangulation import Triangulation

MAKER = runpy.run_path(str(MESHES / "make_pebble.py"))


def assert_closed(surface):
    """Cells agree on every corner, and with no hanging one the surface has a sphere's Euler number."""
    placed, corners = surface.at(surface.cells, CORNERS).position, np.zeros((surface.triangles.max() + 1, 3))
    corners[surface.triangles] = placed
    assert corners[surface.triangles] == pytest.approx(placed, abs=1e-9)
    assert len(corners) - len(surface.triangles) / 2 == 2


POINTS, CELLS = MAKER["icosphere"](2)
FLAT = CELLS[:, :3].astype("int32")
VOLUME = Triangulation.of(POINTS, FLAT, "").volume


def cube_sphere(count):
    """Points on the unit sphere, repeated in each cell, and quadrilaterals of nine nodes."""
    nodes = np.array([[0, 0], [2, 0], [2, 2], [0, 2], [1, 0], [2, 1], [1, 2], [0, 1], [1, 1]])
    face = np.tan(
        np.pi / 4 * (np.concatenate([nodes + 2 * np.array(at) for at in np.ndindex(count, count)]) / count - 1)
    )
    points = np.concatenate([np.insert(face, axis, side, axis=1) for axis in range(3) for side in (-1, 1)])
    return points / np.linalg.norm(points, axis=1, keepdims=True), np.arange(len(points)).reshape(-1, 9)
