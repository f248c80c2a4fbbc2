"""The mechanics of the surface element."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from surface_cases import MPI, PINCHED, PINCHED_FORCE_UNIT, compliance, dimple, hemisphere, pinch, swept

from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.surface import picture, shape
from femshell.fem.surface.closeness import touches
from femshell.fem.surface.element import element
from femshell.fem.surface.measure import outline
from femshell.fem.surface.physics import Load, Volume
from femshell.fem.surface.problem import Problem
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import Shape
from femshell.io.case import read_case


@pytest.fixture(scope="module")
def dimpled():
    return dimple(1e-4, 0.1)


def test_rigid_motions_cost_nothing():
    problem = hemisphere(0.01, 2)
    turn, nodes = Rotation.from_rotvec([0.7, -1.1, 0.4]).as_matrix(), problem.assembly.rest
    moved = np.dstack([nodes[..., :3] @ turn.T + [3.0, -2.0, 1.0], nodes[..., 3:] @ turn.T])
    forces = problem.assembly.forces(moved, problem.split(problem.rest)[1])
    assert abs(forces.energy) < 1e-24
    assert max(np.abs(forces.elastic).max(), np.abs(forces.shear).max()) < 1e-12


def test_the_tangent_is_the_derivative_of_the_residual(dimpled):
    solved = swept(*dimpled, 4, degree=4)
    problem, along = solved.problem, solved.along()
    # Away from equilibrium, so that every geometric term counts.
    at = problem.evaluate(problem.moved(solved.x, 0.2 * along / problem.size(along)), solved.condition)
    solve = problem.linearise(at).solve
    direction = solve(np.random.default_rng(0).standard_normal(len(at.x)) * problem.mass())
    direction /= problem.size(direction)
    misses = []
    for h in (1e-5, 1e-6):
        nearby = problem.evaluate(problem.moved(at.x, h * direction), at.condition)
        misses.append(problem.size(solve(nearby.residual - at.residual) - h * direction))
    assert misses[0] / misses[1] == pytest.approx(100, rel=0.1)


def test_the_pressure_is_the_derivative_of_the_energy(dimpled):
    solved = swept(*dimpled, 4, degree=4)
    problem, x = solved.problem, solved.x
    energies = [problem.equilibrium(x, Volume(loss)).energy for loss in (0.0999, 0.1001)]
    assert np.diff(energies)[0] / (-2e-4 * problem.physics.volume) == pytest.approx(problem.pressure(x), rel=1e-4)


def test_the_energy_converges_to_the_meridians_at_high_order(dimpled):
    coarse, fine = (swept(*dimpled, 6, fineness, degree=3).energy / dimpled[1].energy - 1 for fineness in (1.5, 3))
    assert 0 < fine < coarse / 2**4
    assert swept(*dimpled, 6, degree=7).energy == pytest.approx(dimpled[1].energy, rel=3e-6)


def test_stresses_and_depth_agree_with_the_meridians(dimpled):
    solved = swept(*dimpled, 6, 1.5, degree=7)
    problem, x = solved.problem, solved.x
    found = Shape.of(problem, x - problem.rest)
    ours, theirs = picture.of_shape(found, problem.physics), picture.of_meridian(dimpled[1])
    # The meridian's are per deformed length, and the strains reach 2%.
    assert np.abs(ours.stresses).max(axis=0) == pytest.approx(np.abs(theirs.stresses).max(axis=0), rel=0.04)
    assert outline(found) == pytest.approx((dimpled[1].depth, 0, 0), abs=1e-4)


def _mismatch(top, thickness, load):
    """The surface's energy and volume over the meridian's, for a cone of radius `top` on a thicker cylinder."""
    segments = [{"to": [1.0, 0.6], "thickness": thickness}, {"to": [1.0, 1.2], "thickness": 1.4 * thickness}]
    case = {
        "shell": {"shape": "segments", "start": [top, 0.0], "segments": segments},
        "material": {"young": 1.0, "poisson": 0.3},
        "support": {"start": ["radial", "hoop"], "end": "clamped"},
        "load": load,
    }
    base = BasePath.of_case(read_case(case), (), 1e-4)
    state = base.known()[2]
    solved = swept(base, state, 40, degree=6, condition=Load(state.load))
    return np.array([solved.energy / state.energy, solved.loss / state.volume_loss]) - 1, base.warnings


@pytest.mark.parametrize("load", [{"kind": "ring", "position": 0.4}, {"kind": "axial", "pressure": -1e-6}])
def test_steps_supports_and_forces_agree_with_the_meridian(load):
    assert _mismatch(1.0, 0.005, load)[0] == pytest.approx([0, 0], abs=1e-5)


def test_the_error_at_a_kink_vanishes_with_the_thickness_and_is_declared():
    (thick, warnings), (thin, _) = (_mismatch(0.7, thickness, {"kind": "axial"}) for thickness in (0.02, 0.005))
    assert 0 < thin[0] < 0.6 * thick[0] < 0.6 * 0.005
    assert any("kink" in text for text in warnings)


@pytest.mark.slow
def test_pinched_hemisphere():
    found = pinch(hemisphere(0.004, 4), np.arange(10, 201, 10) / PINCHED_FORCE_UNIT)
    assert 10 * found[-1] == pytest.approx(PINCHED[200], rel=0.02)


@pytest.mark.parametrize("slenderness", [30, 1000])
def test_no_locking(slenderness):
    assert compliance(1 / slenderness, 5) == pytest.approx(compliance(1 / slenderness, 7, 7), rel=0.01)


@pytest.mark.parametrize("loss", [0.3, 0.37])
def test_the_whole_shell_has_two_unstable_modes_for_each_unstable_harmonic(loss):
    """Before and after the onset. Rigid motions and the dimple's travel over the sphere must not count."""
    base, state = dimple(1e-4, loss)
    solved = swept(base, state, 7, whole=True)
    expected = sum(2 * state.spectrum().counts([(n, 0.0)])[0] for n in range(2, 12))
    assert solved.tested().linear.unstable == expected == (4 if loss > 0.34 else 0)
    solved.problem.destroy()


@pytest.mark.parametrize("whole", [False, True])
def test_a_shape_is_evaluated_where_its_nodes_are(dimpled, whole):
    rings = Rings(dimpled[0].model, np.array([0, 0.5, 1, 2, np.pi]), np.array([0, 2, 5, 1, 0]), 3, whole)
    rest = rings.at(np.arange(len(rings.triangles)), element(7).nodes)
    position = Shape(rings, 7, np.dstack([rest.position, rest.director, rest.position]), 0.0)
    s, phi = np.random.default_rng(1).uniform(0, [[np.pi], [2 * np.pi]], (2, 500))
    expected = np.array([np.sin(s) * np.cos(phi), np.sin(s) * np.sin(phi), -np.cos(s)]).T
    assert position(s, phi)[:, :6] == pytest.approx(np.hstack([expected, -expected]), abs=1e-5)


@pytest.mark.parametrize(("gap", "expected"), [(3.0, False), (0.7, True), (-5.0, True)])
def test_contact_is_found_between_the_faces_of_the_wall(dimpled, gap, expected):
    """The poles of a sphere are pressed together until `gap` thicknesses are left."""
    base = dimpled[0]
    rings = Rings(base.model, np.linspace(0, np.pi, 9), np.array([0, 1, 2, 2, 2, 2, 2, 1, 0]), 4)
    problem, left = Problem(rings, 5, base.physics, MPI.COMM_SELF), gap * base.sphere.thickness / 2

    def pressed(s, phi):
        change = np.zeros((*s.shape, 9))
        change[..., 2] = np.cos(s) ** 3 * (1 - left)
        return change

    found = Shape.of(problem, shape.interpolated(pressed, problem))
    assert touches(found) is expected
    assert not touches(replace(found, change=0 * found.change))
