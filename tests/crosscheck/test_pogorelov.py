"""Pogorelov's model against the paper's numbers, and against the variational problem that defines it."""

import math

import numpy as np
import pytest
from pytest import approx

from femshell.crosscheck import plate, pogorelov
from femshell.crosscheck.plate_criterion import ridge
from femshell.results.deflation import round_energy


def onset(bending, poisson):
    return pogorelov.secondary_buckling(bending, poisson, lambda at: plate.wrinkling(at)[:2])


def test_the_constants_round_to_the_printed_ones():
    assert pogorelov.constants() == approx((1.24667, 1.15092, 0.33955), abs=5e-6)


def test_the_profile_has_the_functional_that_was_minimised():
    sigma, functional, _ = pogorelov.constants()
    parts = np.linspace(0, sigma - 1e-12, 20001), np.linspace(sigma, 40, 200001)
    total = sum(np.trapezoid(pogorelov.profile(x)[2] ** 2 + pogorelov.profile(x)[0] ** 2, x) for x in parts)
    assert total == approx(functional, rel=1e-7)


def test_the_rim_is_not_stretched_along_the_meridian():
    x = np.linspace(0, pogorelov.constants().sigma, 2001)
    u, w, _ = pogorelov.profile(x)
    assert np.abs(np.gradient(u, x, edge_order=2) + w + w**2 / 2).max() < 1e-6
    assert (u[0], w[0]) == approx((0, -1))


def test_secondary_buckling_is_the_papers():
    found = onset(1e-5, 1 / 3)
    assert found.size == approx(7.8024, abs=5e-5)
    assert found.volume_loss / 1e-5 == approx(3706, abs=0.5)
    assert found.wavelength == approx(4.366, abs=5e-4)
    assert found.wrinkles == approx(8.6, abs=0.05)
    # The paper prints 15.14.
    assert found.curvature == approx(15.147, abs=5e-4)
    assert onset(1e-3, 1 / 3) is None


@pytest.mark.parametrize("poisson", [-0.6, 0.0, 0.5])
def test_the_closed_forms_agree_with_the_models_own_fields(poisson):
    bending = 1e-12
    found = onset(bending, poisson)
    # A thin shell makes the small-angle formulas exact.
    s = np.linspace(0, 2.5 * pogorelov.rim(found.volume_loss), 4001)
    at = pogorelov.fields(s, found.volume_loss, bending, poisson)
    sampled = ridge(s, at["r"], at["hoop_tension"], at["meridional_curvature"], bending)
    assert sampled.curvature == approx(found.curvature, rel=1e-3)
    assert sampled.tension == approx(plate.wrinkling(sampled.curvature).tension, rel=1e-3)
    first = pogorelov.first_buckling(bending, poisson)
    assert pogorelov.energy(first, bending, poisson) == approx(round_energy(first, poisson), rel=1e-6, abs=0)
    step = 1e-6 * found.volume_loss
    more, less = (pogorelov.energy(found.volume_loss + by, bending, poisson) for by in (step, -step))
    assert found.pressure == approx((less - more) / (2 * step * 4 * math.pi / 3), rel=1e-6, abs=0)
