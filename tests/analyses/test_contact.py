"""A deflated sphere that touches itself, and one filled with gas."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import femshell
from femshell.analyses import deflate
from femshell.analyses.deflation.request import Request
from femshell.fem.meridian import fields
from femshell.fem.meridian.forms import MODE
from femshell.fem.meridian.grid import NODES
from femshell.runtime.team import Team
from femshell.shell.sphere import Sphere

THICKNESS = 0.06


@pytest.fixture(scope="module")
def run():
    request = Request(Sphere.of(radius=1, thickness=THICKNESS), (0.86, 0.889), theories=("exact",), contact=True)
    return deflate.compute(request, deflate.blank(request), Team.alone())


def least_distance(state):
    """Between the dimple and the bowl, away from the fold, by brute force."""
    dimple, bowl = (fields.fields(state, s) for s in (np.linspace(0, 1.1, 500), np.linspace(2, np.pi, 4000)))
    return np.hypot(dimple["r"][:, None] - bowl["r"], dimple["z"][:, None] - bowl["z"]).min()


@pytest.mark.slow
def test_the_faces_first_meet_on_a_ring_and_never_overlap(run):
    result = run.result
    for name in ("touch", "state1", "state2", "collapse"):
        assert least_distance(run.events[name].state) == approx(THICKNESS, rel=2e-3), name
    assert 2 - result.touch.depth > 1.5 * THICKNESS
    assert result.collapse.pressure == approx(result.classical.pressure, rel=1e-4)
    assert result.contact is None


def test_the_contact_stiffness_is_the_derivative_of_its_force(run):
    state = run.path[-1]
    along = state.tangent
    ahead, behind = (replace(state, x=state.x + h * along).faces.forces() for h in (1e-8, -1e-8))
    quadratic = sum(along[dofs] @ block @ along[dofs] for dofs, block in state.faces.stiffness())
    # The stiffness takes the bowl's normal from its rotation, so it holds for motions that keep the shear at zero.
    assert along[:-2] @ (ahead - behind) / 2e-8 == approx(quadratic, rel=1e-3)


def test_turning_the_whole_bowl_costs_no_contact_energy_beyond_its_forces_work(run):
    """A rigid tilt leaves every gap as it is, which tests the terms of δ²g around the axis."""
    state = run.path[-1]
    grid = state.grid
    rest = grid.model.at(grid.points(NODES))
    r, z = rest.r + state.nodal[0], rest.z + state.nodal[1]
    tilt, second = np.zeros(grid.dofs_of(MODE).size), np.zeros(len(state.x) - 2)
    tilt[grid.dofs_of(MODE).nodal] = z, -z, -r, -1 + 0 * r
    # The tilt's second derivative, summed over both phases, moves each point by (−r, −2z).
    second[grid.dofs.nodal[:2]] = -r, -2 * z
    quadratic = sum(tilt[dofs] @ block @ tilt[dofs] for dofs, block in state.faces.stiffness(1))
    work = state.faces.forces() @ second / (2 * np.pi)
    assert quadratic == approx(-work, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fem", "shooting"])
def test_a_gas_catches_the_shell_at_the_outside_pressure_that_buckled_it(method, tmp_path):
    result = femshell.deflate(bending=1e-4, gas=0.5, theory="plate", at=0.1, method=method, output=tmp_path)
    cavity = (1 - result.shell.thickness / 2) ** 3
    for point in (result.fold, result.collapse, result.secondary["plate"], *result.states):
        assert point.outside == approx(0.5 * cavity / (cavity - point.volume_loss) - point.pressure)
    assert result.collapse.outside == approx(result.classical.outside, rel=1e-4)
    assert result.collapse.volume_loss > 2 * result.classical.volume_loss
    assert femshell.load(tmp_path).to_json() == result.to_json()


def test_too_little_gas_needs_contact():
    result = femshell.deflate(bending=1e-3, gas=1e-5, theory="none")
    assert result.to_json()["collapse"] is None
    assert any("There is no collapse" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_phase_diagram_has_the_touch_and_on_request_the_bowl(tmp_path):
    options = {"from_": 1e-5, "to": 3e-4, "points": 2, "theory": "exact"}
    plain, apart = femshell.phase_diagram(**options), femshell.phase_diagram(**options, contact=True, output=tmp_path)
    for first, second in zip(plain.shells, apart.shells, strict=True):
        assert first.touch.volume_loss == approx(second.touch.volume_loss, rel=1e-4)
        assert first.contact.volume_loss == approx(second.contact.volume_loss, rel=1e-4)
    assert [shell.collapse is None for shell in apart.shells] == [True, False]
    assert "collapse" in femshell.load(tmp_path).summary()
