"""A user's surface mesh: its checks, its geometry and its deflation."""

import numpy as np
import pytest
from surface_meshes import MAKER, MESHES

import femshell
from femshell.analyses.wrinkling.request import Meshed
from femshell.io.meshes.surface import read_surface
from femshell.results.deflation import round_energy, round_pressure


@pytest.fixture
def written(tmp_path):
    def write(points, cells):
        MAKER["write"](tmp_path / "shell.msh", points, cells)
        return tmp_path / "shell.msh"

    return write


def test_the_example_is_what_its_script_makes(written):
    unit, cells = MAKER["icosphere"](2)
    made, kept = read_surface(written(MAKER["pebble"](unit), cells)), read_surface(MESHES / "pebble.msh")
    assert (made.volume, made.longest_edge) == pytest.approx((kept.volume, kept.longest_edge))


@pytest.mark.parametrize("nodes", [3, 6])
def test_any_orientation_gives_the_same_smooth_volume(written, nodes):
    points, cells = MAKER["icosphere"](2)
    turned = np.random.default_rng(0).random(len(cells)) < 0.5
    cells[turned] = cells[turned][:, [0, 2, 1, 5, 4, 3]]
    # The flat triangles themselves enclose 3% less.
    assert read_surface(written(2 * points + 5, cells[:, :nodes])).volume == pytest.approx(32 * np.pi / 3, rel=1e-3)


def test_a_hollow_solid_gives_its_middle_surface_and_its_thickness(written):
    points, cells = MAKER["icosphere"](3)
    hollow = written(
        np.vstack([7 * points, 7.6 * points[:, [1, 2, 0]]]), np.vstack([cells[:, :3], cells[:, :3] + len(points)])
    )
    shell = Meshed.of(read_surface(hollow), "ball", dict.fromkeys(("radius", "thickness", "bending", "young")))
    assert (shell.sphere.radius, shell.sphere.thickness) == pytest.approx((7.3, 0.6), rel=1e-3)
    with pytest.raises(femshell.InputError, match="a wall of its own"):
        femshell.wrinkle(mesh=hollow, thickness=0.3, to=0.01)


def _faulty():
    points, cells = MAKER["icosphere"](2)
    cells, count = cells[:, :3], len(points)
    beside = np.vstack([points, points + 2 * points[0]])
    opposite = count + np.linalg.norm(points + points[0], axis=1).argmin()
    coarse = MAKER["icosphere"](0)
    yield "is open, with 3 free edges", points, cells[1:]
    yield ("3 triangles share the edge", np.vstack([points, [2, 2, 2]]), np.vstack([cells, [*cells[0, :2], count]]))
    yield "2 separate surfaces", beside, np.vstack([cells, cells + count])
    yield ("2 separate surfaces", beside, np.vstack([cells, np.where(cells + count == opposite, 0, cells + count)]))
    yield "must have one thickness", np.vstack([points, 0.9 * points + 0.05]), np.vstack([cells, cells + count])
    yield "almost no area", points, np.vstack([cells, [0, 0, 1]])
    yield "too coarse, or has a crease", coarse[0] * [1, 1, 0.5], coarse[1][:, :3]
    yield "too coarse for this wall", points, cells


@pytest.mark.parametrize(("message", "points", "cells"), list(_faulty()), ids=range(8))
def test_a_faulty_mesh_is_refused(cli, written, message, points, cells):
    ran = cli("wrinkle", "--mesh", written(points, cells), "--thickness", 0.005, "--to", "5%")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_a_meshed_sphere_shrinks_evenly(written):
    points, cells = MAKER["icosphere"](1)
    (state,) = femshell.wrinkle(mesh=written(2 * points, cells), thickness=0.2, young=7.0, poisson=0.3, at="4%").states
    assert state.energy == pytest.approx(1.4 * 4 * round_energy(0.04, 0.3), rel=0.01)
    assert state.pressure == pytest.approx(1.4 / 2 * round_pressure(0.04, 0.3), rel=0.01)


@pytest.mark.slow
def test_a_meshed_bun_jumps_to_the_dimple_of_its_meridian(written):
    def bun(unit):
        return np.column_stack([unit[:, :-1], unit[:, -1] * (0.8 + 0.06 * unit[:, -1])])

    angle = np.linspace(0, np.pi, 200)
    case = {
        "shell": {
            "shape": "profile",
            "points": bun(np.column_stack([np.sin(angle), -np.cos(angle)])),
            "thickness": 0.055,
        },
        "material": {"young": 1.0, "poisson": 1 / 3},
        "load": {"kind": "volume"},
    }
    expected, limit = femshell.wrinkle(case, wrinkles=5, at="3.8%").states[0], femshell.buckle(case).critical
    points, cells = MAKER["icosphere"](1)
    result = femshell.wrinkle(mesh=written(bun(points), cells), thickness=0.055, at="3.8%", tolerance=1e-2)
    (state,), (jump,) = result.states, result.jumps
    assert (state.energy, state.depth) == pytest.approx((expected.energy, expected.depth), rel=0.02)
    assert jump.volume_loss == pytest.approx(limit.volume_loss, rel=0.05)
    assert (state.wrinkles, state.stable) == (0, True)
