"""Smoothing a flat mesh warns if it changes the shape that was meant."""

import numpy as np
import pytest
from cases import MESHES
from scipy.spatial import ConvexHull
from surface_meshes import MAKER

from femshell.io.meshes.surface import read_surface
from femshell.shell.triangulation import Triangulation


def ball(level):
    points, cells = MAKER["icosphere"](level)
    return points, cells[:, :3]


def icosahedron(level):
    """The ball's points, moved along their rays onto the twenty faces."""
    corners, faces = ball(0)
    planes = ConvexHull(corners[np.unique(faces)]).equations
    points, cells = ball(level)
    return points / (points @ (planes[:, :3] / -planes[:, 3:]).T).max(axis=1, keepdims=True), cells


def globe(rows):
    """Lines of latitude and longitude, whose quadrilaterals are flat and whose triangles at the poles are slivers."""
    down, around = np.meshgrid(np.arange(1, rows) * np.pi / rows, np.arange(2 * rows) * np.pi / rows)
    points = np.stack([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)], axis=-1)
    points = np.vstack([points.reshape(-1, 3), [[0, 0, 1], [0, 0, -1]]])
    return points, ConvexHull(points).simplices


def warnings(points, cells):
    return Triangulation.of(points, cells, "shell.stl").warnings


@pytest.mark.parametrize("level", [2, 3, 4])
def test_the_creases_of_an_icosahedron_draw_a_warning_with_the_change_of_volume(level):
    points, cells = icosahedron(level)
    surface = Triangulation.of(points, cells, "shell.stl")
    (warning,) = surface.warnings
    assert "creases of up to 42°" in warning
    assert f"by {100 * (surface.volume / ConvexHull(points).volume - 1):.2g}%" in warning


def test_one_crease_between_curved_walls_is_found():
    points, cells = globe(40)
    lens = points * (1 - 0.25 * np.abs(points[:, 2:]))
    (warning,) = warnings(lens, cells)
    assert "creases" in warning


def test_a_very_coarse_mesh_draws_a_warning_for_its_volume():
    (warning,) = warnings(*ball(1))
    assert "taken for a smooth surface" in warning


@pytest.mark.parametrize("axes", [(1, 1, 1), (1, 0.7, 0.5), (1, 1, 2)])
def test_a_smooth_surface_draws_none(axes):
    scattered = np.random.default_rng(0).standard_normal((1000, 3))
    scattered /= np.linalg.norm(scattered, axis=1, keepdims=True)
    for points, cells in (ball(2), ball(3), globe(16), (scattered, ConvexHull(scattered).simplices)):
        assert warnings(points * axes, cells) == ()


def test_the_pebble_draws_none_whether_curved_or_flat():
    pebble = read_surface(MESHES / "pebble.msh")
    corners = np.zeros((pebble.triangles.max() + 1, 3))
    corners[pebble.triangles] = pebble.nodes[:, :3]
    assert pebble.warnings == warnings(corners, pebble.triangles) == ()
