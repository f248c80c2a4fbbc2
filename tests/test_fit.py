"""Fitting a model to a measured curve."""

import numpy as np
import pytest
from pytest import approx

import femshell

# In mN, by an independent spline-Galerkin computation with 1% of noise, for E = 1.26 MPa and t = 0.2 mm.
FORCES = 1e-3 * np.array([
    0.23812, 0.42849, 0.57387, 0.6783, 0.78706, 0.85919, 0.91352, 0.97921, 1.0255, 1.0691, 1.1077,
    1.1531, 1.1767, 1.2211, 1.2546, 1.3062, 1.337, 1.3707, 1.4023, 1.4486, 1.492, 1.5275,
    1.5923, 1.6286, 1.6082, 1.6617, 1.7313, 1.7675, 1.8194, 1.8599, 1.9361, 1.9143,
])  # fmt: skip
MEASURED = {"travel": 5e-5 * np.arange(1, 33), "force": FORCES}
FEW = {name: values[::3] for name, values in MEASURED.items()}


def dome(young=1.26e6, thickness=2e-4):
    return {
        "shell": {"shape": "cap", "radius": 0.025, "angle": 90, "thickness": thickness},
        "material": {"young": young, "poisson": 0.5},
        "support": {"end": "clamped"},
        "press": {"tool": "ball", "radius": 0.01},
    }


def sphere(young, thickness):
    shell = {"shape": "sphere", "radius": 1, "thickness": thickness}
    return {"shell": shell, "material": {"young": young, "poisson": 0.3}, "load": {"kind": "volume"}}


def test_a_guess_three_times_off_is_recovered(tmp_path):
    result = femshell.fit(dome(3 * 1.26e6, 2e-4 / 3), MEASURED, vary="young,thickness", output=tmp_path)
    for name, true in (("young", 1.26e6), ("thickness", 2e-4)):
        assert abs(result.parameters[name].value - true) < 3 * result.parameters[name].error < 0.15 * true
    assert result.warnings == []
    assert femshell.load(tmp_path).to_json() == result.to_json()
    assert [path.name for path in femshell.plot(tmp_path)] == ["fit.png", "setup.png"]


def test_the_first_touch_is_found_behind_a_baseline():
    data = {
        "travel": np.append([0, 4e-4, 8e-4], FEW["travel"] + 1e-3),
        "force": np.append([1e-6, -1e-6, 0], FEW["force"]),
    }
    found = femshell.fit(dome(2e6), data, vary=["young", "offset"]).parameters
    assert (found["young"].value, found["offset"].value) == (approx(1.26e6, rel=0.01), approx(1e-3, abs=3e-6))


def test_a_wrong_model_is_called_so():
    assert any("does not fit" in warning for warning in femshell.fit(dome(thickness=8e-4), MEASURED).warnings)


def test_a_deflation_gives_modulus_and_thickness():
    losses = [0.02, 0.04, 0.07, 0.1, 0.15, 0.2]
    states = femshell.deflate(radius=1, thickness=0.03, young=5, poisson=0.3, at=losses, theory="none").states
    data = {"volume_loss": losses, "pressure": [state.pressure for state in states]}
    found = femshell.fit(sphere(3, 0.025), data, vary="young,thickness").parameters
    assert (found["young"].value, found["thickness"].value) == approx((5, 0.03), rel=2e-3)


def test_an_inflation_cannot_tell_modulus_from_thickness():
    stretch = np.linspace(1.01, 1.08, 8)
    data = {"volume_loss": 1 - stretch**3, "pressure": 2 * 0.15 / 0.7 * (stretch - 1) / stretch**2}
    result = femshell.fit(sphere(3, 0.04), data, vary="young,thickness")
    assert result.parameters["young"].value * result.parameters["thickness"].value == approx(0.15, rel=1e-3)
    assert any("cannot tell young and thickness apart" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("case", "data", "vary", "message"),
    [
        (dome(), FEW | {"force": -FEW["force"]}, "young", "forces are negative"),
        (dome(), FEW | {"travel": -FEW["travel"]}, "young", "travels are negative"),
        (dome(), FEW, "yung", "did you mean young"),
        (sphere(1, 0.03), FEW, "young", "volume_loss and pressure"),
        (sphere(1, 0.03), {"volume_loss": FEW["travel"], "pressure": FEW["force"]}, "young", "wrong sign"),
    ],
)
def test_what_cannot_be_fitted_is_refused(case, data, vary, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.fit(case, data, vary=vary)
