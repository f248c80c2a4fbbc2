"""The surface's contact with itself and with tools, against the meridian's."""

import json

import numpy as np
import pytest
from cases import ROOT, UNIT, case
from overlaps import deepest_overlap
from pytest import approx
from running import run_process
from surface_cases import TOUCHING, bowl, in_contact

import femshell
from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.meridian import touching
from femshell.fem.surface import picture, starts
from femshell.fem.surface.closeness import least_gap
from femshell.fem.surface.physics import Load, Volume
from femshell.fem.surface.shape import Shape
from femshell.fem.surface.solver import SurfaceSolver
from femshell.fem.surface.system import System
from femshell.io.case import read_case

DOME = {"shape": "cap", "radius": 1.0, "angle": 90.0, "thickness": 0.02}
BALL = {"shape": "sphere", "radius": 1.0, "thickness": 0.04}


def pressed(shell, **press):
    tables = case(shell, material=UNIT, press=press)
    del tables["load"]
    return tables


@pytest.fixture(scope="module")
def crushed():
    base = bowl()
    with SurfaceSolver(base.physics, 1e-3) as solver:
        yield base, in_contact(base, solver, 0.889, 6)


def test_a_thick_sphere_in_contact_matches_the_reference_and_the_meridian(crushed):
    base, state = crushed
    assert state.pressure == approx(TOUCHING[0.889], rel=0.02)
    meridian = base.state(0.889)
    assert state.energy == approx(meridian.state.energy, rel=state.error + meridian.error)
    assert state.touching == approx(touching.share(meridian.state), abs=0.03)


def test_no_stored_shape_overlaps_by_two_per_cent(crushed):
    base, state = crushed
    for frame in (picture.of_shape(state.shape, base.physics), picture.of_meridian(base.state(0.889).state)):
        assert -0.01 < deepest_overlap(frame, base.sphere.slenderness) < 0.02


def test_the_tangent_in_contact_is_that_of_the_path(crushed):
    _, state = crushed
    state, step = state.on_mesh(state.surface, 5), 2e-5
    problem = state.problem
    here = problem.equilibrium(state.shape.guess(problem), Volume(0.889), tolerance=1e-8).tested()
    along = here.along()
    there = problem.equilibrium(problem.moved(here.x, step * along), Volume(0.889 + step), step * along, 1e-8)
    assert problem.size((there.x - here.x) / step - along) < 0.02 * problem.size(along)
    assert (there.x[-2] - here.x[-2]) / step == approx(along[-2], rel=0.01)


def test_no_step_takes_the_wall_through_itself(crushed):
    """The step would push the dimple five thicknesses beyond the opposite wall."""
    base, _ = crushed
    with SurfaceSolver(base.physics, 1e-3) as solver:
        start = starts.departure(solver, base.model, base.state(0.8).state, 6)
        problem = start.problem
        x = start.shape.guess(problem)
        step = np.zeros_like(x)
        problem.split(step)[0][:, 2] = 0.5 * np.clip(-problem.space.position[:, 2], 0, 1)
        reached = System(problem, Volume(0.8), x).approached(x + step, step)
        gaps = [least_gap(Shape.of(problem, each - problem.rest)) for each in (x, reached, x + step)]
    assert gaps[0] > 0 > gaps[1] > -0.55 and gaps[2] < -0.7


@pytest.mark.slow
def test_two_ranks_share_a_contact(crushed):
    script = (
        "from surface_cases import MPI, bowl, in_contact; base = bowl(); comm = MPI.COMM_WORLD\n"
        "from femshell.fem.surface.solver import SurfaceSolver\n"
        "with SurfaceSolver(base.physics, 1e-3, comm) as solver: at = in_contact(base, solver, 0.889, 6)\n"
        "if not comm.rank: print([at.energy, at.pressure, at.touching])"
    )
    found = json.loads(run_process(ranks=2, script=script, cwd=ROOT / "tests" / "support").out)
    assert found == approx([crushed[1].energy, crushed[1].pressure, crushed[1].touching], rel=1e-3)


@pytest.mark.parametrize(
    ("tables", "travel"),
    [
        (pressed(DOME, tool="ball", radius=0.3), 0.15),
        pytest.param(pressed(DOME, tool="plate"), 0.2, marks=pytest.mark.slow),
        (pressed(BALL, tool="plates", inside="liquid"), 0.3),
        pytest.param(pressed(BALL, tool="ball", radius=0.5, gas=0.01), 0.3, marks=pytest.mark.slow),
    ],
    ids=["ball", "plate", "liquid between plates", "gas on a floor"],
)
def test_before_the_onset_the_surface_is_that_of_press(tables, travel):
    (expected,) = femshell.press(tables, at=travel).states
    base = BasePath.under_tool(read_case(tables), [travel], False)
    with SurfaceSolver(base.physics, 1e-3) as solver:
        found = base.report.point(in_contact(base, solver, travel, 5), 0)
    assert found.stable is None
    assert found.force == approx(expected.force, rel=2 * (found.force_error + expected.error))
    assert found.energy == approx(expected.energy, rel=2 * (found.error + expected.error))
    assert (found.depth, found.pressure) == approx((expected.depth, expected.pressure), rel=5e-3)


def test_the_surface_branches_off_where_press_says():
    tables = pressed(DOME, tool="ball", radius=0.3)
    onset = femshell.press(tables, to=0.45).secondary
    base, counts = BasePath.under_tool(read_case(tables), [0.45], False), []
    for travel in (0.98 * onset.travel, 1.02 * onset.travel):
        with SurfaceSolver(base.physics, 1e-3) as solver:
            guess = starts.departure(solver, base.model, base.state(travel).state, onset.wrinkles)
            problem = guess.problem
            counts.append(problem.equilibrium(guess.shape.guess(problem), Load(travel)).tested().linear.unstable)
    assert counts == [0, 1]
