"""`femshell wrinkle` on coarse cases. benchmarks/wrinkle_references.py has the full ones."""

import meshio
import numpy as np
import pytest
from PIL import Image
from running import run_process
from surface_cases import WRINKLED

import femshell
from femshell.fem.surface import paths, problem, starts
from femshell.results import ranking
from femshell.results.wrinkling import Wrinkled

THICK = {"bending": 1e-4, "tolerance": 1e-3}


def test_five_wrinkles_match_the_reference(cli):
    ran = cli("wrinkle", "--wrinkles", 5, "--at", "10%", "--json")
    (state,), (pressure, energy) = ran.json["states"], WRINKLED[5, 0.1]
    assert (ran.status, state["wrinkles"], state["volume_loss"], ran.json["warnings"]) == (0, 5, 0.1, [])
    assert state["pressure"] == pytest.approx(pressure, rel=2e-3)
    assert abs(state["energy"] / energy - 1) < state["error"] < 2e-5


@pytest.mark.slow
def test_four_wrinkles_give_way_to_five_as_the_readme_says():
    states = femshell.wrinkle(bending=1e-5, at=["5%", "10%"], wrinkles="4-5").states
    assert [state.wrinkles for state in states] == [4, 5]


def test_the_amplitude_grows_as_a_square_root_from_the_fourier_onset():
    result = femshell.wrinkle(bending=1e-4, wrinkles=5, at=[0.343, 0.35, 0.357])
    loss, amplitude = np.array([(state.volume_loss, state.amplitude) for state in result.states]).T
    onset = np.polyval(np.polyfit(amplitude**2, loss, 2), 0.0)
    assert onset == pytest.approx(result.onset.volume_loss, rel=5e-3)
    assert np.polyfit(np.log(loss - result.onset.volume_loss), np.log(amplitude), 1)[0] == pytest.approx(0.5, abs=0.03)


@pytest.mark.slow
def test_two_ranks_agree_with_one_on_the_branches_and_on_the_whole_shell():
    sector = femshell.wrinkle(wrinkles="5-6", at=0.42, **THICK)
    words = "wrinkle --bending 1e-4 --tolerance 1e-3 --wrinkles 5-6 --at 42% --whole --json"
    shared = run_process(*words.split(), ranks=2).json
    for n, points in sector.branches.items():
        assert [at["energy"] for at in shared["branches"][str(n)]] == pytest.approx(
            [at.energy for at in points], rel=1e-8
        )
    (whole,), (state,) = shared["states"], sector.states
    assert (whole["wrinkles"], whole["stable"]) == (state.wrinkles, True)
    assert whole["energy"] == pytest.approx(state.energy, rel=state.error + whole["error"])
    assert whole["amplitude"] == pytest.approx(state.amplitude, rel=0.01)


@pytest.mark.slow
def test_an_unstable_state_descends_to_a_stable_one():
    constrained = femshell.wrinkle(wrinkles=6, at=0.39, **THICK).states[0]
    result = femshell.wrinkle(wrinkles=6, at=0.39, whole=True, **THICK)
    (free,) = result.states
    assert free.stable and free.wrinkles in (4, 5) and free.energy < constrained.energy * (1 - 1e-4)
    assert "6 wrinkles is unstable without its symmetry" in result.warnings[0]


def test_before_the_onset_the_least_energy_is_round_and_then_dimpled():
    result = femshell.wrinkle(at=[0.016, 0.3], **THICK)
    expected = femshell.deflate(bending=1e-4, at=[0.016, 0.3], theory="none").states
    assert [state.wrinkles for state in result.states] == [0, 0]
    assert result.states[0].energy < expected[0].energy and result.states[0].depth < expected[0].depth / 5
    assert result.states[1].energy == pytest.approx(expected[1].energy, rel=1e-6)


def test_the_path_stops_where_the_shell_touches_itself():
    result = femshell.wrinkle(wrinkles=5, at=[0.8, 0.99], **THICK)
    assert result.stopped == "the shell touches itself"
    assert [state.volume_loss for state in result.states] == [0.8]
    assert "There is no state at a volume loss of 0.99" in result.warnings[-1]


def test_a_case_leaves_its_critical_point_under_load_control():
    case = {
        "shell": {"shape": "cap", "radius": 1000.0, "angle": 5.983, "thickness": 1.0},
        "material": {"young": 3e7, "poisson": 0.3},
        "support": {"end": "clamped"},
        "load": {"kind": "external_pressure"},
    }
    critical, result = femshell.buckle(case).critical, femshell.wrinkle(case, wrinkles=2, at="20%")
    onset, first, *_ = result.branches[2]
    assert onset.load == pytest.approx(critical.load, rel=1e-4)
    assert 0.9 * critical.load < first.load < critical.load and first.stable is False
    assert result.states[0].amplitude > first.amplitude > 0


@pytest.mark.slow
def test_an_interrupted_run_resumes_and_writes_everything(tmp_path, monkeypatch, cli):
    words = ["wrinkle", "--radius", 2, "--thickness", 0.065, "--wrinkles", 5, "--to", "46%", "--json"]
    estimated, calls = paths.with_error, []

    def second_is_interrupted(*arguments, **options):
        calls.append(None)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return estimated(*arguments, **options)

    monkeypatch.setattr(paths, "with_error", second_is_interrupted)
    assert cli(*words, "-o", tmp_path).status == 130
    assert not femshell.load(tmp_path).complete
    monkeypatch.setattr(starts, "departure", None)
    ran, result = cli(*words, "-o", tmp_path), femshell.load(tmp_path)
    assert (ran.status, "resuming" in ran.err, len(calls)) == (0, True, 3)
    assert ran.err.count("kept from an earlier run") == 1
    assert result.to_json() == ran.json and result.branches[5][-1].volume_loss == 0.46

    last = meshio.read(sorted((tmp_path / "series").iterdir())[-1])
    volume = np.linalg.det(last.points[last.cells[0].data]).sum() / 6
    assert volume == pytest.approx(0.54 * 32 * np.pi / 3, rel=0.01)
    assert last.point_data["least_tension"].min() < 0 < last.point_data["mises_stress"].min()
    assert 'timestep="0.46"' in (tmp_path / "series.pvd").read_text()
    with Image.open(tmp_path / "wrinkling.gif") as film:
        assert film.n_frames > 8
    assert {"amplitude", "energy", "shapes", "wrinkle_number"} <= {path.stem for path in tmp_path.glob("*.png")}


def test_a_solver_failure_is_not_a_quiet_number(monkeypatch, cli):
    monkeypatch.setattr(problem, "LIMITS", problem.LIMITS._replace(largest=0.0))
    monkeypatch.setattr("femshell.solvers.descent._MOST_STEPS", 1)
    ran = cli("wrinkle", "--bending", 1e-4, "--tolerance", 1e-2, "--wrinkles", 5, "--at", "36%", "--json")
    assert (ran.status, ran.json["complete"], ran.json["states"]) == (1, False, [])
    assert "could not be continued" in ran.err


def _branch(n, offset, slope, error):
    losses = np.geomspace(0.04, 0.1, 6)
    energies, slopes = losses**0.75 + offset + slope * losses, 0.75 * losses**-0.25 + slope
    return [
        ranking.Rival(Wrinkled(loss, 0.0, 0.0, energy, error, n, 0.0), n, loss, loss, energy, rate, error * energy)
        for loss, rate, energy in zip(losses, slopes, energies, strict=True)
    ]


@pytest.mark.parametrize("error", [1e-6, 1e-4])
def test_a_transition_is_located_with_the_error_that_the_energies_allow(error):
    branches = {4: _branch(4, 0, 0, error), 5: _branch(5, 6e-5, -1e-3, error), 6: _branch(6, 1e-3, 0, error)}
    (change,) = ranking.crossings(branches)
    assert change[:3] == pytest.approx((0.06, 4, 5), rel=1e-4)
    assert change.error / change.gauge == pytest.approx(2 * error * 0.06**0.75 / 6e-5, rel=0.05)


def test_branches_within_their_errors_are_not_ranked_silently(monkeypatch):
    monkeypatch.setattr("femshell.analyses.wrinkling.competition._SHARPENINGS", 0)
    result = femshell.wrinkle(bending=1e-4, wrinkles="4-5", at=0.35, tolerance=1e-2)
    assert any("differ by less than their errors" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--at 5", "volume loss must lie between 0 and 1"),
        ("--at 10% --to 5%", "must not exceed to"),
        ("--wrinkles 1", "whole numbers from 2"),
        ("--tolerance 1e-9", "must lie between 3e-06 and 0.01"),
        ("case.toml --bending 1e-5", "bending was given with a case"),
        ("--mesh missing.msh --thickness 0.1 --to 5%", "missing.msh"),
    ],
)
def test_bad_input_gets_one_sentence(cli, words, message):
    ran = cli("wrinkle", *words.split())
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err
