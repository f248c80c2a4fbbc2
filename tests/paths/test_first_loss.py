"""The search for the first loss of stability, and the tangent on which it rests."""

import tomllib

import numpy as np
import pytest
from cases import EXAMPLES

import femshell
from femshell.analyses.buckling.shells import Shells
from femshell.fem.fourier.state import FourierState
from femshell.io.case import read_case
from femshell.paths.events import reaching
from femshell.paths.follow import stable_leg
from femshell.runtime.team import Team
from femshell.solvers.continuation import Diverged

DOME = tomllib.loads((EXAMPLES / "dome.toml").read_text())
DIMPLE = {"kind": "dimple", "depth": 0.5, "width": 8, "position": 0.4, "angle": 40}
TUBE = {
    "shell": {"shape": "cylinder", "radius": 30, "length": 30, "thickness": 1},
    "material": {"young": 2e5, "poisson": 0.3},
    "support": {"start": "rigid", "end": "clamped"},
}


def dented_path(load, share, **options):
    """Up to a share of the load that counts as large."""
    shell = Shells(read_case(TUBE | {"load": load, "imperfection": DIMPLE}), 5e-3, Team.alone()).imperfect()
    _, start = shell.start()
    locator = shell.linearised.locator(5e-3, **options)
    return stable_leg(locator, [start], [reaching(share * start.level.scales.load)]).branch


@pytest.mark.slow
def test_a_sharp_limit_point_is_that_of_the_meridian():
    mode = {"kind": "mode", "depth": 0.1}
    meridian = femshell.buckle(DOME | {"imperfection": mode}, first=True).critical
    series = femshell.buckle(DOME | {"imperfection": [mode, DIMPLE | {"depth": 1e-9, "width": 60}]}).critical
    assert series.kind == meridian.kind == "limit"
    assert series.load == pytest.approx(meridian.load, rel=series.error + meridian.error)


@pytest.mark.slow
def test_a_rigid_edge_stays_rigid_over_many_short_steps():
    states = dented_path({"kind": "shear"}, 0.4, longest=0.01).states
    last = states[-1]
    assert len(states) > 30
    assert last.level.problem.edges.projected(last.amplitudes) == pytest.approx(last.amplitudes, abs=1e-14)


@pytest.mark.slow
def test_a_bifurcation_out_of_newtons_reach_is_extrapolated_with_a_larger_error(monkeypatch):
    case = TUBE | {"load": {"kind": "torque"}}
    exact = femshell.buckle(case).critical
    working = FourierState.stepped

    def stepped(self, start, load):
        found, effort = working(self, start, load)
        if found.load * found.level.problem.model.energies.load_unit > 0.996 * exact.load:
            raise Diverged("Newton's method failed.")
        return found, effort

    monkeypatch.setattr(FourierState, "stepped", stepped)
    result = femshell.buckle(case)
    assert result.critical.kind == "bifurcation"
    assert 0.003 < result.critical.error < 0.02
    assert result.critical.load == pytest.approx(exact.load, rel=result.critical.error)
    assert any("known only to" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "load", [{"kind": "bending"}, {"kind": "external_pressure", "around": [0.5, 0.3, 0.6]}], ids=lambda at: at["kind"]
)
def test_the_tangent_is_the_derivative_of_the_forces(load):
    state = dented_path(load, 0.6).last()
    problem, u = state.level.problem, state.amplitudes
    change = problem.edges.projected(state.level.modes.shapes[0])
    change *= 1e-4 * np.abs(u).max() / np.abs(change).max()
    ahead, behind = (problem.on_unknowns(at, problem.forces(at, state.load).total) for at in (u + change, u - change))
    product = state.level.tangent_at(state.x).times(change)
    assert np.linalg.norm((ahead - behind) / 2 - product) < 1e-5 * np.linalg.norm(product)


@pytest.mark.slow
def test_a_dent_that_grows_smoothly_gives_no_buckling_load_and_says_so():
    waves = {"kind": "random", "depth": 0.1, "correlation": 10, "seed": 3}
    clamped = {"support": {"start": "clamped", "end": "clamped"}, "load": {"kind": "external_pressure"}}
    result = femshell.buckle(TUBE | clamped | {"imperfection": waves})
    assert (result.critical, result.knockdown_factor) == (None, None)
    assert result.reached > result.perfect.load
    assert any("not show it to be safe" in warning for warning in result.warnings)
    assert result.softest.load == pytest.approx(result.perfect.load, rel=0.15)
    assert "That is no pass. It is softest at" in str(result) and "asked for" not in str(result)
