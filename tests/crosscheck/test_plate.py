"""The curved plate by shooting, its pitchfork, and the plate that stands for a ridge."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import make_interp_spline

from femshell.analyses.checks.references import PLATE
from femshell.crosscheck import plate
from femshell.crosscheck.plate_criterion import ridge


@pytest.mark.parametrize("curvature", PLATE)
def test_the_onset_matches_an_independent_spline_galerkin_computation(curvature):
    assert plate.wrinkling(float(curvature))[:2] == approx(PLATE[curvature], rel=1e-4)


def test_the_mode_solves_the_papers_equations():
    mode = plate.wrinkling(20.0, 2)
    k, y = 2 * math.pi / mode.wavelength, np.linspace(0.5, 3, 30)
    w, phi = (make_interp_spline(mode.y, values, k=9) for values in (mode.deflection, mode.potential))
    bent, stretched = (f(y, 4) - 2 * k**2 * f(y, 2) + k**4 * f(y) for f in (w, phi))
    assert bent == approx(k**2 * (mode.tension * (1 - y**2) * w(y) - 20 * y * phi(y)), abs=1e-3)
    assert stretched == approx(20 * k**2 * y * w(y), abs=1e-3)
    assert (mode.deflection[0], mode.slope[0], mode.potential[0]) == approx((1, 0, 0), abs=1e-6)


def test_the_pitchfork_has_the_papers_coefficients():
    mode = plate.wrinkling(20.0)
    assert plate.pitchfork(mode).b2 == approx(1.0188, abs=5e-5)
    assert plate.pitchfork(mode, cross_terms=1).b4 == approx(9.34, abs=5e-3)


def test_b4_is_the_mean_fourth_power_of_the_slope():
    mode, phase = plate.wrinkling(20.0), np.linspace(0, 2 * math.pi, 16, endpoint=False)[:, None]
    along, across = (2 * math.pi / mode.wavelength * mode.deflection * np.cos(phase), mode.slope * np.sin(phase))
    assert plate.pitchfork(mode).b4 == approx(8 * np.trapezoid(((along**2 + across**2) ** 2).mean(0), mode.y))


@pytest.mark.parametrize("excess", [-1.0, 0.5, 3.0])
def test_the_amplitude_has_the_least_energy(excess):
    fork, amplitudes = plate.pitchfork(plate.wrinkling(20.0)), np.linspace(0, 3, 30001)
    least = amplitudes[np.argmin(fork.energy(amplitudes, excess, 0.3))]
    assert fork.amplitude(np.array(excess), 0.3) == approx(least, abs=1e-4)


def test_a_parabola_and_a_cubic_are_their_own_plate():
    s = np.sort(np.random.default_rng(0).uniform(0, 1, 200))
    tension = -0.02 * (1 - ((s - 0.52) / 0.1) ** 2)
    found = ridge(s, 0.9 * s, tension, 60 * (s - 0.5), 1e-5)
    assert found == approx((0.02 * 0.1**2 / 1e-5, 60 * 0.1**3 / math.sqrt(1e-5), 0.1, 0.45, 0.5))
    assert ridge(s, s, tension, 1 + s, 1e-5) is None
    assert ridge(s, s, tension + 1, 60 * (s - 0.5), 1e-5) is None
