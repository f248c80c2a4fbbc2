"""Multiple shooting and the DMV differences obey mechanics and converge at their orders."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import make_interp_spline

from femshell.crosscheck import multiple_shooting
from femshell.crosscheck.dimpled_branch import ShootingBranch
from femshell.crosscheck.events import Determinants
from femshell.crosscheck.shape_equations import ReducedWall, round_bifurcation
from femshell.results.deflation import round_pressure
from femshell.runtime.errors import SolverError

MATERIAL = ReducedWall(1e-5, 1 / 3)


@pytest.fixture(scope="module")
def branch():
    found = ShootingBranch(MATERIAL, -4 * math.sqrt(MATERIAL.bending), to=0.06)
    list(found.indices())
    return found


def test_the_fields_obey_the_papers_three_balances(branch):
    shape = branch.at(0.38, 2)
    at = branch.shooting.fields(shape, np.linspace(0.05, math.pi - 0.05, 900))
    r, cos = at["r"], np.cos(at["slope"])
    (tau_s, tau_phi), (m_s, m_phi), (kappa_s, kappa_phi) = (
        (at[f"meridional_{name}"], at[f"hoop_{name}"]) for name in ("tension", "moment", "curvature")
    )

    def along(values):
        return make_interp_spline(at["s"], values, k=7)(at["s"], 1)

    shear = (cos * m_phi - along(r * m_s)) / r
    assert along(r * tau_s) / r == approx(cos * tau_phi / r + kappa_s * shear, abs=1e-7)
    assert kappa_phi * tau_phi + kappa_s * tau_s + along(r * shear) / r == approx(shape.pressure, rel=1e-3)
    assert np.array([along(r), along(at["z"])]) == approx(np.array([cos, np.sin(at["slope"])]), abs=1e-7)
    assert along(at["slope"]) == approx(kappa_s, abs=1e-6)


def test_the_pressure_is_the_energys_derivative(branch):
    less, here, more = (branch.at(dent, 1) for dent in (0.2999, 0.3, 0.3001))
    gained = -(more.volume_loss - less.volume_loss) * 4 * math.pi / 3
    assert (more.energy - less.energy) / gained == approx(here.pressure, rel=1e-6)
    assert (more.volume_loss - less.volume_loss) / 2e-4 == approx(here.volume_loss_rate, rel=1e-4)


def test_the_poles_are_smooth_and_do_not_feel_where_the_integration_stops(branch, monkeypatch):
    shape = branch.at(0.06, 1)
    at = branch.shooting.fields(shape, np.array([0, math.pi]))
    assert np.array([at["r"], at["slope"]]) == approx(np.array([[0, 0], [0, math.pi]]), abs=1e-12)
    for name in ("tension", "moment", "curvature"):
        assert at[f"hoop_{name}"] == approx(at[f"meridional_{name}"], rel=1e-4, abs=1e-10)
    monkeypatch.setattr(multiple_shooting, "_POLE", 9.0)
    closer = ShootingBranch(MATERIAL, -1e-3).at(0.06, 1)
    assert (closer.pressure, closer.energy) == approx((shape.pressure, shape.energy), rel=1e-9, abs=0)


def test_the_integration_converges_at_order_8(branch):
    coarse, fine, finest = (branch.at(0.38, level).pressure for level in (0, 1, 3))
    assert math.log2(abs((coarse - finest) / (fine - finest))) > 7.5


def test_the_determinant_converges_at_order_2(branch):
    search, shape = Determinants(branch, 1e-4), branch.at(0.38, 1)
    values = [search.equations(shape, level).determinant(6) for level in range(3)]
    assert math.log2((values[0] - values[1]) / (values[1] - values[2])) == approx(2, abs=0.05)


def test_a_thin_round_shell_buckles_at_the_classical_pressure():
    strain = round_bifurcation(ReducedWall(1e-12, 0.3), 0.5)
    assert round_pressure(1 - (1 - strain) ** 3, 0.3) == approx(-4e-6, rel=1e-5)
    assert round_bifurcation(ReducedWall(1e-12, 0.3), 0.99 * strain) is None


def test_a_hopeless_guess_is_an_error(branch):
    with pytest.raises(SolverError, match="no equilibrium"):
        branch.shooting.solve(branch.shapes[0].x, 1.9)
