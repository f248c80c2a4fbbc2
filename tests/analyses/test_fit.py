"""Fitting a model to a measured curve."""

import csv

import numpy as np
import pytest
from cases import ROOT
from pytest import approx
from recorded_curves import FEW, FORCES, MEASURED
from running import run_process
from scipy.interpolate import CubicSpline

import femshell

# In mN, by an independent spline-Galerkin computation with 1% of noise, for E = 1.26 MPa and t = 0.2 mm.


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


@pytest.mark.slow
def test_a_guess_three_times_off_is_recovered(tmp_path):
    result = femshell.fit(dome(3 * 1.26e6, 2e-4 / 3), MEASURED, vary="young,thickness", output=tmp_path)
    for name, true in (("young", 1.26e6), ("thickness", 2e-4)):
        assert abs(result.parameters[name].value - true) < 3 * result.parameters[name].error < 0.15 * true
    assert result.warnings == []
    assert femshell.load(tmp_path).to_json() == result.to_json()
    assert [path.name for path in femshell.plot(tmp_path)] == ["fit.png", "setup.png"]


@pytest.mark.slow
def test_the_first_touch_is_found_behind_a_baseline():
    data = {
        "travel": np.append([0, 4e-4, 8e-4], FEW["travel"] + 1e-3),
        "force": np.append([1e-6, -1e-6, 0], FEW["force"]),
    }
    found = femshell.fit(dome(2e6), data, vary=["young", "offset"]).parameters
    assert (found["young"].value, found["offset"].value) == (approx(1.26e6, rel=0.01), approx(1e-3, abs=3e-6))


def test_a_wrong_model_is_called_so():
    result = femshell.fit(dome(thickness=8e-4), MEASURED)
    assert str(result).startswith("The model does not fit")
    assert any("does not fit" in warning for warning in result.warnings)


@pytest.mark.slow
def test_filtered_noise_widens_the_error_and_is_no_wrong_model():
    travel = np.linspace(2e-5, 1.6e-3, 100)
    knots = np.linspace(0, 1.6e-3, 17)
    exact = CubicSpline(knots, [0, *(state.force for state in femshell.press(dome(), at=knots[1:]).states)])(travel)
    white = 3e-5 * np.random.default_rng(0).standard_normal(len(travel) + 4)
    plain, filtered = (
        femshell.fit(dome(), {"travel": travel, "force": exact + noise})
        for noise in (white[4:], np.convolve(white, np.ones(5) / np.sqrt(5), "valid"))
    )
    assert "does not fit" not in str(filtered)
    assert filtered.parameters["young"].error > 1.5 * plain.parameters["young"].error


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_guess_or_on_the_approach():
    def found(young, free):
        noise = 5e-6 * np.random.default_rng(0).standard_normal(free)[::-1]
        travel = np.append(-5e-5 * np.arange(free)[::-1], MEASURED["travel"])
        data = {"travel": travel + 0.01, "force": np.append(noise, FORCES) - 3e-3}
        return femshell.fit(dome(young), data, vary="young,offset,baseline").parameters["young"]

    short, long = found(1e3, 40), found(1e9, 2000)
    assert long.value == approx(short.value, abs=short.error / 3)
    assert short.value == approx(1.26e6, abs=3 * short.error)


def test_an_untared_approach_is_fitted_with_advice():
    data = {
        "travel": np.append(1e-4 * np.arange(-7, 1), FEW["travel"]),
        "force": np.append(np.zeros(8), FEW["force"]) + 2e-4,
    }
    result = femshell.fit(dome(2e6), data)
    assert result.parameters["young"].value == approx(1.26e6, rel=0.01)
    assert "add baseline to --vary" in result.warnings[0]


def test_a_baseline_without_an_approach_is_suggested():
    result = femshell.fit(dome(), MEASURED | {"force": FORCES + 2e-4})
    assert any("add baseline to --vary" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_error_falls_with_the_rows_and_grows_with_their_correlation():
    truth = femshell.fit(dome(), MEASURED).tables["curve"]
    curve = CubicSpline([0, *truth["travel"]], [0, *truth["model"]])

    def error(rows, width=1):
        travel = np.linspace(0, 1.6e-3, rows)
        white = np.random.default_rng(rows).standard_normal(rows + width - 1)
        noise = 6e-5 * np.convolve(white, np.ones(width) / np.sqrt(width), "valid")
        return femshell.fit(dome(), {"travel": travel, "force": curve(travel) + noise}).parameters["young"].error

    few, many = error(30), error(3000)
    assert 5 < few / many < 15
    assert error(3000, width=50) > 0.7 * np.sqrt(50) * many


@pytest.mark.slow
def test_the_pressure_inside_is_found_without_a_guess():
    travel = np.linspace(2e-4, 3e-3, 8)
    pressurised = dome() | {"press": dome()["press"] | {"pressure": 800}}
    force = [state.force for state in femshell.press(pressurised, at=travel).states]
    found = femshell.fit(dome(), {"travel": travel, "force": force}, vary="pressure").parameters["pressure"]
    assert found.value == approx(800, rel=3e-3)


@pytest.mark.slow
def test_the_data_decide_where_a_dome_dimples_under_a_plate():
    case = dome(thickness=1.75e-3) | {"press": {"tool": "plate"}}
    states = femshell.press(case, at=np.linspace(5e-4, 1e-2, 10)).states
    force = [1.2 * (state.other_force if state.travel > 7e-3 else state.force) for state in states]
    result = femshell.fit(case, {"travel": [state.travel for state in states], "force": force})
    assert (result.parameters["young"].value, result.misfit) == (approx(1.2 * 1.26e6, rel=5e-3), "")


@pytest.fixture(scope="module")
def collapsed():
    """A gas-filled ball's states: round up to a peak, dimpled, and then in contact."""
    wall = {"radius": 1, "thickness": 0.09, "young": 5, "poisson": 0.3, "gas": 0.002, "theory": "none"}
    states = femshell.deflate(**wall, contact=True, at=[*np.linspace(0.1, 0.75, 8), 0.8, 0.81]).states
    loss = np.array([0.01, 0.03, 0.05, 0.07, *(state.volume_loss for state in states)])
    strain = (1 - loss[:4]) ** (1 / 3) - 1
    pressure = np.append(2 * 5 * 0.09 / 0.7 * strain / (1 + strain) ** 2, [state.pressure for state in states])
    return loss, pressure


@pytest.mark.slow
def test_a_pressure_curve_is_fitted_through_its_peak_and_contact_against_a_gas(collapsed):
    loss, pressure = collapsed
    cavity = (1 - 0.09 / 2) ** 3
    data = {"volume_loss": loss, "pressure": 0.002 * cavity / (cavity - loss) - pressure}
    result = femshell.fit(sphere(0.1, 0.09) | {"load": {"kind": "volume", "gas": 0.002}}, data, tolerance=1e-2)
    assert result.parameters["young"].value == approx(5, rel=0.01)
    assert result.rms < 0.01 * data["pressure"].max()
    assert "peaks at a volume loss of 0.07" in result.inputs["read"]


def test_a_dome_without_its_flaw_is_fitted_up_to_its_peak_whatever_the_guess():
    loss = np.linspace(0, 0.007, 36)
    data = {"volume_loss": loss, "pressure": np.interp(loss, [0, 0.006, 0.007], [0, -70, -50])}
    cases = [{**dome(thickness=guess), "load": {"kind": "volume"}} for guess in (1.2e-4, 4e-4)]
    thin, thick = (
        femshell.fit({k: v for k, v in case.items() if k != "press"}, data, vary="young,thickness") for case in cases
    )
    assert thin.rms == approx(thick.rms, rel=1e-3)
    assert len(thin.tables["left_out"]["pressure"]) == 5


@pytest.mark.slow
def test_a_folder_gives_one_table_with_a_reason_for_each_failure(tmp_path):
    (case := tmp_path / "case.toml").write_text((ROOT / "examples/indented_dome.toml").read_text())
    for name, factor in (("=a.csv", 1), ("b.csv", 2)):
        np.savetxt(tmp_path / name, np.transpose([FEW["travel"], factor * FEW["force"]]), header="travel force")
    (tmp_path / "notes.txt").write_text("Measured on Tuesday.")
    (tmp_path / ".DS_Store").write_text("")
    ran = run_process("fit", case, tmp_path, "-o", tmp_path / "out", "--json", ranks=2)
    first, second, notes = ran.json["curves"]
    assert ran.status == 0
    assert second["parameters"]["young"]["value"] == approx(2 * first["parameters"]["young"]["value"], rel=1e-3)
    assert "no table" in notes["failure"]
    rows = list(csv.DictReader((tmp_path / "out/fits.csv").read_text().splitlines()))
    assert [(row["file"], bool(row["young"]), bool(row["failure"])) for row in rows] == [
        ("'=a.csv", True, False),
        ("b.csv", True, False),
        ("notes.txt", False, True),
    ]
    assert "notes.txt failed: " in str(femshell.load(tmp_path / "out"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [3, 4, 8])
def test_some_curves_with_random_artefacts(number, monkeypatch):
    from fit_coverage import miss

    assert miss(number)[0] < 3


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
    (product,) = result.combinations
    assert (product.powers, product.value) == ({"young": 1, "thickness": 1}, approx(0.15, rel=1e-3))
    assert product.error < 0.01 * product.value
    assert "fix only young·thickness = 0.15" in str(result)
    assert any("cannot tell young and thickness apart" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("case", "data", "vary", "message"),
    [
        (dome(), FEW | {"travel": 1e3 * FEW["travel"]}, "young", "check the units"),
        (dome(), FEW | {"force": np.arange(11) // 10}, "young,offset", "hardly any travel"),
        (dome(), FEW, "yung", "did you mean young"),
        (sphere(1, 0.03), FEW, "young", "volume_loss and pressure"),
        (sphere(1, 0.03), FEW, "pressure", "but must be"),
    ],
)
def test_what_cannot_be_fitted_is_refused(case, data, vary, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.fit(case, data, vary=vary)
