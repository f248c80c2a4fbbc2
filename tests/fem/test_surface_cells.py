"""Meshes that are divided, carried and coarsened, and states that stay on one rank."""

import numpy as np
import pytest
from running import run_process
from surface_cases import dimple, swept
from surface_meshes import MAKER, assert_closed

import femshell
from femshell.fem import jit, toolchain
from femshell.fem.surface import paths
from femshell.fem.surface.coarsening import coarsened
from femshell.fem.surface.curved import Curved
from femshell.fem.surface.dividing import Mesher
from femshell.fem.surface.element import element
from femshell.fem.surface.moving import RimFrame
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import Shape
from femshell.fem.surface.solver import SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.paths.predictors import extrapolated
from femshell.results.deflation import round_energy
from femshell.runtime import progress
from femshell.shell.bisection import CORNERS, edge_lengths
from femshell.shell.triangulation import Triangulation


def curved(splits, shaped=lambda unit: unit, thickness=0.04, longest=0.42):
    points, cells = MAKER["icosphere"](splits)
    surface = Triangulation.of(shaped(points), cells[:, [0, 1, 2, 4, 5, 3]], "")
    return Curved(surface.triangles, surface.nodes, thickness, longest)


def spiked(surface, centre):
    """A shape whose change is its position, but for a director that turns sharply about a centre."""
    position = surface.at(surface.cells, element(8).nodes).position
    spike = np.exp(-(((position - centre) / 0.12) ** 2).sum(axis=-1, keepdims=True))
    return Shape(surface, 8, np.dstack([position, spike * [0, 0, 1], position]), 0.0)


def test_cells_are_divided_everywhere_before_buckling_and_only_at_the_dimple_after():
    coarse = curved(1, longest=0.2)
    still = Shape(coarse, 1, np.zeros((80, 3, 9)), 0.0)
    even = Mesher([still], 5, 1.0, 1.0).mesh()
    assert 0.1 < edge_lengths(even.at(even.cells, CORNERS).position).max() <= 0.2
    local = Mesher([spiked(even, [0, 0, 1])], 5, 1.0, 1.0).mesh()
    corners = local.at(local.cells, CORNERS).position
    assert 80 < len(local.cells) < len(even.cells) / 3
    assert corners[edge_lengths(corners).max(axis=1) < 0.2, :, 2].min() > 0.8
    for surface in (even, local):
        assert_closed(surface)
    moved = spiked(local, [0, 0, 1]).onto(even, 4)
    assert moved.change[..., :3] == pytest.approx(even.at(even.cells, element(4).nodes).position, abs=1e-9)


def test_a_divided_sector_unfolds_into_a_closed_shell():
    model = dimple(1e-4, 0.1)[0].model
    rings = Rings(model, np.linspace(0, np.pi, 9), np.array([0, 1, 2, 2, 2, 2, 2, 1, 0]), 3)
    sector = Mesher([spiked(rings, [0.7, 0, -0.7])], 5, 1.0, 1.0).mesh()
    whole = sector.unfolded()
    assert sector.divided and len(whole.cells) == 6 * len(sector.cells)
    assert_closed(whole)
    position = whole.at(whole.cells, element(4).nodes).position
    assert spiked(sector, 0).onto(whole, 4).change[..., :3] == pytest.approx(position, abs=1e-6)


@pytest.mark.slow
def test_a_fine_mesh_is_coarsened_but_keeps_its_bumps():
    def bumped(unit):
        return unit * (1 + 0.004 * np.exp(-(((unit - [0, 0, 1]) / 0.12) ** 2).sum(axis=1, keepdims=True)))

    plain, bumpy = coarsened(curved(4)), coarsened(curved(4, bumped))
    assert len(plain.cells) < 600 and len(bumpy.cells) < 5120 / 3
    for surface, shaped in ((plain, lambda unit: unit), (bumpy, bumped)):
        assert_closed(surface)
        points = surface.at(surface.cells, element(8).nodes).position.reshape(-1, 3)
        assert points == pytest.approx(shaped(points / np.linalg.norm(points, axis=1)[:, None]), abs=0.005 * 0.04)
    assert coarsened(given := curved(2)) is given


@pytest.mark.slow
def test_a_coarsened_sphere_shrinks_as_the_given_one(tmp_path, cli):
    MAKER["write"](tmp_path / "fine.msh", *MAKER["icosphere"](4))
    ran = cli("wrinkle", "--mesh", tmp_path / "fine.msh", "--thickness", 0.1, "--at", "2%", "--json")
    assert "needs no more than" in ran.err
    assert ran.json["states"][0]["energy"] == pytest.approx(0.1 * round_energy(0.02, 1 / 3), rel=0.01)


def test_the_moving_frame_predicts_a_far_dimple():
    base = dimple(1e-6, 0.01)[0]
    solved = [swept(base, base.state(loss).state, 8) for loss in (0.01, 0.012, 0.015, 0.02)]
    *trail, last = (SurfaceState.of(SurfaceSolver(base.physics, 1e-4), each) for each in solved)
    guess, still = extrapolated(RimFrame(), trail, RimFrame().position_at(0.02)).shape, trail[-1].shape
    there = [shape.onto(last.shape.surface, 5).change for shape in (guess, still)]
    misses = [np.abs(change - last.shape.change)[..., 3:6].max() for change in there]
    assert misses[0] < 0.01 < 0.3 < misses[1]


@pytest.mark.slow
def test_a_deep_wrinkled_state_has_divided_corners_and_the_slope_of_its_energy(monkeypatch):
    meshes, estimated = [], paths.with_error
    monkeypatch.setattr(paths, "with_error", lambda *at, **k: meshes.append(at[0].surface) or estimated(*at, **k))
    first, second = femshell.wrinkle(bending=1e-6, wrinkles=6, at=[0.18, 0.2], tolerance=1e-4).states
    slope = (first.energy - second.energy) / (0.02 * 4 * np.pi / 3)
    # A mesh that pinned the corners would make the pressure swing by a tenth.
    assert (first.pressure + second.pressure) / 2 == pytest.approx(slope, rel=5e-3)
    assert meshes[-1].divided and second.error < 1e-4


@pytest.mark.slow
def test_three_wrinkles_exist_apart_from_their_bifurcation_and_cost_more():
    result = femshell.wrinkle(bending=1e-5, wrinkles="3-4", at=0.6, tolerance=1e-2)
    assert 1.01 < result.branches[3][-1].energy / result.branches[4][-1].energy < 1.1


@pytest.mark.parametrize("lanes", toolchain.vector_widths()[1:])
def test_narrower_vectors_give_the_same_numbers(monkeypatch, lanes):
    def numbers():
        result = femshell.wrinkle(bending=1e-4, wrinkles=5, at=0.5, tolerance=1e-2)
        return result.onset.volume_loss, result.states[0].energy

    widest, loops = numbers(), jit.loops
    monkeypatch.setattr(jit, "loops", lambda source: loops(source, lanes))
    assert numbers() == pytest.approx(widest, rel=1e-7)


@pytest.mark.slow
def test_only_the_first_rank_keeps_the_shapes(tmp_path):
    script = f"""
import femshell
from mpi4py import MPI
for folder in [{str(tmp_path)!r}] * 2:
    result = femshell.wrinkle(bending=1e-4, wrinkles="5-6", at=0.42, tolerance=1e-2, whole=True, output=folder)
    found = MPI.COMM_WORLD.gather((result.states[0].energy, len(result.frames())))
    if found:
        print(found[0][0] == found[1][0], found[0][1] > 3, found[1][1])
"""
    assert run_process(script=script, ranks=2).out.split() == ["True", "True", "0"] * 2


def test_slow_work_reaches_a_log_now_and_then(monkeypatch, capsys):
    progress.note("first")
    progress.working("too soon")
    monkeypatch.setattr(progress, "_last_note", progress._last_note - 60)
    progress.working("later")
    assert capsys.readouterr().err.split() == ["first", "later"]


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "warned"), [(0.1, False), (0.6, True)])
def test_corners_too_sharp_for_a_thin_shell_get_a_warning(loss, warned):
    result = femshell.wrinkle(bending=1e-5, wrinkles=4, at=loss, tolerance=1e-2)
    assert any("radius below 2 thicknesses" in text for text in result.warnings) is warned
