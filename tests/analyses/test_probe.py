"""Probing a loaded shell: its landscape, its stability, and what is stored of it."""

import numpy as np
import pytest
from cases import BALL, CLAMPED, EXAMPLES, OUTSIDE, as_toml, case, clamped_case, unit_case
from pytest import approx
from running import run_process
from standing_cases import assert_plots_are_named

import femshell
from femshell.analyses.probing import landscape
from femshell.analyses.probing.curve import Curve
from femshell.runtime.errors import SolverError

NUMBERS = ("peak_force", "peak_travel", "barrier", "barrier_travel")
HEMISPHERE = {"shape": "cap", "radius": 200, "angle": 90, "thickness": 1}
CLASSICAL = OUTSIDE | {"size": 2 / 200 / np.sqrt(2.73)}
TUBE = {"shape": "cylinder", "radius": 60, "length": 90, "thickness": 1}
DIMPLE = {"kind": "gaussian", "depth": 0.5, "width": 6}


def hemisphere(*loads, **more):
    """Forces are over E t³/R, and the load is the pressure over the classical one."""
    return case(HEMISPHERE, CLASSICAL, {"young": 200, "poisson": 0.3}, probe={"loads": loads} if loads else {}, **more)


def assert_same_push(one, other, more=0.0):
    for name in NUMBERS:
        assert getattr(one, name) == approx(getattr(other, name), rel=one.error + other.error + more), name


def test_the_curve_of_a_sine_has_its_peak_and_its_area():
    travel = np.array([0, 0.5, 1.1, 1.57, 2.1, 2.6, 3.1])
    curve = Curve(np.c_[travel, np.sin(travel)], np.c_[np.ones(7), np.cos(travel)], stiffness=1.0)
    assert curve.peak(3) == approx((np.pi / 2, 1), rel=1e-3)
    assert curve.barrier() == approx((np.pi, 2), rel=1e-3)


def test_a_hemisphere_has_the_landscape_of_an_independent_spline_galerkin_computation():
    result = femshell.probe(hemisphere(0.7, 0.5))
    higher, lower = result.landscape
    assert [getattr(lower, name) for name in NUMBERS] == approx([0.4891, 0.68087, 0.50793, 1.5811], rel=1e-2)
    assert lower.stable
    assert lower.error < 1e-4
    assert np.polyval(np.polyfit([0.5, 0.7], [lower.peak_force, higher.peak_force], 1), result.ridge_load) == approx(0)
    assert "more than the shell carries" in str(result)


@pytest.mark.slow
def test_the_ridge_of_a_dented_dome_ends_at_its_limit_point():
    result = femshell.probe(hemisphere(imperfection=DIMPLE))
    assert len(result.landscape) == 8
    assert result.critical.kind == "limit"
    assert result.ridge_load == approx(result.critical.load, rel=5e-3)
    assert np.all(np.diff(result.tables["landscape"]["barrier"]) < 0)


def test_a_tighter_tolerance_stays_within_the_error():
    usual, tight = (femshell.probe(hemisphere(0.4), tolerance=tolerance).landscape[0] for tolerance in (1e-3, 1e-6))
    assert_same_push(usual, tight)


def test_the_peak_is_the_limit_point_of_a_growing_force():
    (push,) = femshell.probe(hemisphere(0.5)).landscape
    held = CLASSICAL | {"size": 0.5 * CLASSICAL["size"], "fixed": True}
    limit = femshell.buckle(hemisphere() | {"load": [held, {"kind": "point"}]}, first=True).critical
    assert push.peak_force == approx(limit.load, rel=push.error + limit.error)


def test_a_held_volume_raises_the_barrier_of_a_sphere():
    first = femshell.buckle(unit_case(BALL, "volume"), first=True).critical
    by_volume, by_pressure = (
        femshell.probe(unit_case(BALL, kind, probe={"loads": load})).landscape[0]
        for kind, load in (("volume", 0.5 * first.volume_loss), ("external_pressure", -0.5 * first.pressure))
    )
    assert 1.01 * by_pressure.barrier < by_volume.barrier < 1.5 * by_pressure.barrier


def test_a_force_that_is_never_gone_has_no_barrier():
    result = femshell.probe(case(HEMISPHERE | {"radius": 100, "angle": 14}, probe={"loads": [0, 7]}))
    unloaded, low = result.to_json()["landscape"]
    assert unloaded["peak_force"] is unloaded["barrier"] is low["barrier"] is None
    assert low["peak_force"] > 0
    assert result.complete
    assert any("no barrier before the force rises" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_dimple_that_wrinkles_is_not_stable():
    """Under a point force alone, a sphere wrinkles at P R/(2π D) = 10.8 (Bauer and Tovstik)."""
    result = femshell.probe(hemisphere(0))
    curve, onset = result.tables["curves"], 10.834 * 2 * np.pi / (12 * 0.91)
    assert not result.landscape[0].stable
    assert 0.8 * onset < curve["force"][curve["stable"] == 1].max() < 1.05 * onset


@pytest.mark.slow
def test_the_series_meet_the_meridian_wherever_a_sphere_is_probed():
    on_axis, beside = (
        femshell.probe(unit_case(BALL, probe={"position": at, "width": 2, "loads": 8e-4})) for at in (0, 0.4)
    )
    assert beside.unrolled
    assert not on_axis.unrolled
    assert_same_push(on_axis.landscape[0], beside.landscape[0], more=1e-3)


@pytest.mark.slow
def test_turning_the_probe_with_its_dent_changes_nothing():
    def pushed(angle):
        dent = {"kind": "dimple", "depth": 0.05, "width": 10, "angle": angle}
        typed = clamped_case(TUBE, "axial", imperfection=dent, probe={"angle": angle, "width": 3, "loads": 1450})
        return femshell.probe(typed).landscape[0]

    plain, turned = pushed(0), pushed(-71.3)
    assert plain.barrier > 0
    assert plain.stable == turned.stable
    assert_same_push(plain, turned)


@pytest.mark.slow
def test_a_buckle_that_slides_from_under_the_probe_is_not_stable():
    lost, held = femshell.probe(clamped_case(TUBE, "axial", probe={"loads": [1700, 1100]})).landscape
    assert (lost.stable, held.stable) == (False, True)
    assert lost.barrier > 0


@pytest.mark.slow
def test_two_ranks_share_the_loads_and_a_longer_list_resumes(tmp_path):
    typed, folder = tmp_path / "case.toml", tmp_path / "out"
    typed.write_text(as_toml(hemisphere() | {"probe": {"loads": [0.4, 0.6]}}))
    assert run_process("probe", typed, "-o", folder, ranks=2).status == 0
    typed.write_text(as_toml(hemisphere() | {"probe": {"loads": [0.4, 0.5, 0.6]}}))
    resumed = run_process("probe", typed, "-o", folder, "--json", ranks=2)
    assert resumed.err.count(": done") == 1
    assert "Reused 3 pieces" in resumed.err
    alone = femshell.probe(typed)
    assert resumed.json["landscape"] == alone.to_json()["landscape"]
    assert femshell.load(folder).tables["curves"]["force"] == approx(alone.tables["curves"]["force"])


def test_a_failed_push_is_loud_and_leaves_the_others(cli, tmp_path, monkeypatch):
    def failing(rig, load, pushed=landscape.pushed):
        if load == 0.5:
            raise SolverError("it did not converge.")
        return pushed(rig, load)

    monkeypatch.setattr(landscape, "pushed", failing)
    (tmp_path / "case.toml").write_text(as_toml(hemisphere() | {"probe": {"loads": [0.5, 0.7]}}))
    ran = cli("probe", tmp_path / "case.toml", "--json")
    assert ran.status == 1
    assert [(push["failed"], push["barrier"] is None) for push in ran.json["landscape"]] == [
        (True, True),
        (False, False),
    ]
    assert "it did not converge" in ran.err


@pytest.mark.slow
def test_a_case_with_units_prints_them_and_stores_si(tmp_path):
    femshell.probe(EXAMPLES / "probed_dome.toml", output=tmp_path)
    result = femshell.load(tmp_path)
    first = result.landscape[0]
    assert first.load == 22e3
    printed = [22, 1e3 * first.peak_force, 1e3 * first.peak_travel]
    assert [float(cell) for cell in str(result).splitlines()[1].split()[:3]] == approx(printed, rel=1e-3)
    curve = {name: column[result.tables["curves"]["load"] == 22e3] for name, column in result.tables["curves"].items()}
    assert np.trapezoid(curve["force"], curve["travel"]) == approx(first.barrier, rel=2e-3)
    assert {"landscape.csv", "landscape.png", "report.html"} <= {path.name for path in tmp_path.iterdir()}
    assert_plots_are_named(result)


def test_check_says_where_the_probe_pushes():
    result = femshell.check(clamped_case(TUBE, "axial", probe={"angle": 30}))
    assert "The probe pushes inward along the normal at r = 60, z = 45 and the angle 30" in str(result)
    assert result.arrays["setup_load_names"][-1] == "probe, at 30°"


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (hemisphere(0.5, 0.9), "probe.loads has 0.9, but each must be below 0.80"),
        (hemisphere(-0.1), "probe.loads is -0.1"),
        (hemisphere() | {"probe": {"loads": []}}, "lists 0 loads"),
        (hemisphere() | {"probe": {"size": 1}}, "not a key"),
        (hemisphere() | {"load": {"kind": "internal_pressure"}}, "give probe.loads"),
        (unit_case(BALL, "volume", probe={"position": 0.5}), "a probe off the axis"),
        (case(TUBE, "axial", support=CLAMPED, probe={"position": 1}), "support would take it"),
    ],
)
def test_a_probe_that_makes_no_sense_is_refused(typed, words):
    with pytest.raises(femshell.InputError, match=words):
        femshell.probe(typed)


@pytest.mark.slow
def test_validate_passes_its_probes(cli):
    ran = cli("validate", "--only", "probes", "--json")
    assert [check for check in ran.json["checks"] if not check["passed"]] == []
    assert len(ran.json["checks"]) == 25
