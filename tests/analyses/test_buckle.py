"""`buckle` against itself and against `deflate`. The published benchmarks run as part of `validate`."""

import math
import re

import numpy as np
import pytest
from cases import CAP, EXAMPLES, unit_case
from scipy.special import jn_zeros

import femshell
from femshell.fem import jit
from femshell.fem.meridian import mesh
from femshell.runtime.recent import Recent


@pytest.mark.parametrize("load", ["external_pressure", "volume"])
def test_a_sphere_buckles_at_the_classical_point_of_deflate(load):
    sphere = {"radius": 50.0, "thickness": 1.0}
    classical = femshell.deflate(**sphere, poisson=0.3, theory="none", to=0.1).classical
    result = femshell.buckle(unit_case({"shape": "sphere", **sphere}, load, {}))
    first = result.critical
    assert first.kind == "bifurcation"
    for name in ("volume_loss", "pressure", "depth", "energy"):
        assert getattr(first, name) == pytest.approx(getattr(classical, name), rel=1e-4)
    assert first.load == pytest.approx(first.volume_loss if load == "volume" else -first.pressure)
    assert first.stress == pytest.approx(-first.pressure * 50 / 2, rel=0.03)
    assert any("not unique" in warning for warning in result.warnings)


def test_the_true_error_is_within_three_times_the_estimate():
    coarse, fine = (femshell.buckle(unit_case(CAP), tolerance=tolerance) for tolerance in (1e-3, 1e-7))
    assert [point.wrinkles for point in coarse.points] == [point.wrinkles for point in fine.points]
    for point, exact in zip([*coarse.points, coarse.linear], [*fine.points, fine.linear], strict=True):
        assert point.load == pytest.approx(exact.load, rel=3 * point.error)


def test_units_do_not_matter():
    deep = CAP | {"angle": 50.0}
    small = unit_case(deep | {"radius": 100e-6, "thickness": 1e-6}, {"kind": "point", "pressure": 2e4})
    small["material"]["young"] = 2e9
    ours, plain = (
        femshell.buckle(each).critical for each in (small, unit_case(deep, {"kind": "point", "pressure": 1e-5}))
    )
    scaled = plain.load * 2e-3, plain.depth * 1e-6, plain.stress * 2e9
    assert (ours.load, ours.depth, ours.stress) == pytest.approx(scaled, rel=1e-4)


def test_a_flat_plate_under_edge_compression_has_bessel_loads():
    """Harmonic 1 moves and tilts the centre, which the conditions at a pole must allow."""
    plate = {"shape": "segments", "start": [0, 0], "segments": [{"to": [100, 0]}], "thickness": 0.1}
    support = {"end": ["axial", "rotation"]}
    result = femshell.buckle(unit_case(plate, {"kind": "ring", "position": 1}, support))
    stiffness = 0.1**3 / (12 * 0.91) / 100**2
    assert (result.critical.kind, result.critical.wrinkles) == ("bifurcation", 0)
    assert result.critical.load == pytest.approx(jn_zeros(1, 1)[0] ** 2 * stiffness, rel=1e-4)
    linear = dict(zip(*result.tables["linear"].values(), strict=True))
    assert linear[1] == pytest.approx(jn_zeros(2, 1)[0] ** 2 * stiffness, rel=1e-3)


def test_a_slender_tube_buckles_as_a_column():
    tube = {"shape": "cylinder", "radius": 10.0, "length": 3000.0, "thickness": 0.5}
    first = femshell.buckle(unit_case(tube, "axial", {"start": "free", "end": "clamped"})).critical
    euler = math.pi**2 * math.pi * 10**3 * 0.5 / (2 * 3000) ** 2
    assert first.wrinkles == 1
    assert first.load * 2 * math.pi * 10 == pytest.approx(euler, rel=3e-3)


def test_volume_control_passes_the_pressure_maximum():
    shallow = CAP | {"angle": 13.0}
    by_pressure = femshell.buckle(unit_case(shallow))
    assert [point.kind for point in by_pressure.points] == ["limit", "limit"]
    by_volume = femshell.buckle(unit_case(shallow, "volume"), to=0.9)
    assert by_volume.critical is None
    path = by_volume.tables["path"]
    snap = path["volume_loss"] < by_pressure.points[1].volume_loss
    assert -path["pressure"][snap].min() == pytest.approx(by_pressure.critical.load, rel=0.02)


def test_pressure_on_an_open_tube_does_not_push_its_ends():
    tube = {"shape": "cylinder", "radius": 100.0, "length": 300.0, "thickness": 1.0}
    result = femshell.buckle(unit_case(tube, "internal_pressure", {"end": "symmetry"}), to=1e-5)
    fields = result.tables["fields_last"]
    assert result.critical is None
    assert np.abs(fields["meridional_tension"]).max() < 1e-9
    assert fields["hoop_tension"] == pytest.approx(1e-5 * fields["r"], rel=1e-4)


def test_a_constant_pressure_adds_to_a_growing_one():
    plain = femshell.buckle(unit_case(CAP))
    held = femshell.buckle(unit_case(CAP, {"kind": "external_pressure", "pressure": 5e-5}))
    assert held.critical.load == pytest.approx(plain.critical.load + 5e-5, rel=1e-5)
    assert held.linear.load == pytest.approx(plain.linear.load + 5e-5, rel=1e-4)
    with pytest.raises(femshell.InputError, match=r"load\.pressure"):
        femshell.buckle(unit_case(CAP, {"kind": "point", "pressure": -1.1 * plain.critical.load}))


def test_a_constant_pressure_may_lie_between_the_linear_and_the_true_buckling_load():
    head = {"shape": "head", "radius": 1.0, "height": 0.4, "thickness": 0.002}
    result = femshell.buckle(unit_case(head, {"kind": "internal_pressure", "pressure": 1.8 * 0.002**2}))
    assert result.linear is None
    assert any("no linear buckling load" in warning for warning in result.warnings)
    assert result.critical.load / 0.002**2 == pytest.approx(1.994531 - 1.8, rel=1e-4)


def test_a_balloon_does_not_buckle_and_says_so(tmp_path):
    result = femshell.buckle(
        unit_case({"shape": "sphere", "radius": 50.0, "thickness": 1.0}, "internal_pressure", {}), output=tmp_path
    )
    assert result.to_json()["critical"] is None
    assert any("does not buckle" in warning for warning in result.warnings)


def test_a_tiny_imperfection_turns_the_bifurcation_into_a_limit_point():
    """A step must not jump across to the nearly perfect branch that lies beside it."""
    hemisphere, support = CAP | {"angle": 90.0}, {"end": "symmetry"}
    flaw = {"kind": "gaussian", "width": 9.0, "depth": [0.016, 0.004]}
    result = femshell.buckle(unit_case(hemisphere, support=support, imperfection=flaw))
    first, second = (point.critical for point in result.knockdown.points)
    perfect = femshell.buckle(unit_case(hemisphere, support=support)).critical
    assert (perfect.kind, first.kind, second.kind) == ("bifurcation", "limit", "limit")
    assert 0.9 * perfect.load < second.load < first.load < perfect.load
    assert result.critical.load == pytest.approx(second.load, rel=1e-9)


def test_a_limit_point_just_before_the_perfect_shells_bifurcation_is_not_stepped_over():
    sphere = {"shape": "sphere", "radius": 100.0, "thickness": 1.0}
    flaws = [{"kind": "gaussian", "width": 5.0, "depth": depth} for depth in (0, 1e-6)]
    perfect, flawed = (femshell.buckle(unit_case(sphere, support={}, imperfection=flaw)).critical for flaw in flaws)
    assert perfect.kind == "bifurcation"
    # Between depths of 1e-3 and 1e-5 the loss of load falls from 8e-3 to 4e-4, so here it is about 1e-4.
    assert 5e-5 < 1 - flawed.load * (1 - flawed.error) / perfect.load < 4e-4


@pytest.mark.slow
def test_a_limit_point_at_which_both_poles_snap_at_once_is_located():
    sphere = {"shape": "sphere", "radius": 1.0, "thickness": 0.00788}
    flaw = {"kind": "mode", "depth": [0.0003, 0.000314412, 0.00033]}
    result = femshell.buckle(unit_case(sphere, support={}, poisson=0.28, imperfection=flaw))
    depths, loads = (result.tables["knockdown"][name] for name in ("depth", "load"))
    assert result.complete
    assert loads[1] == pytest.approx(np.interp(depths[1], depths[::2], loads[::2]), rel=3e-4)


@pytest.mark.slow
def test_a_small_mode_imperfection_follows_koiters_asymptote():
    """For a long cylinder and small depths δ, 2(1 − p)² = 3√(3(1 − ν²)) (δ/t) p."""
    tube, depth = {"shape": "cylinder", "radius": 400.0, "length": 700.0, "thickness": 1.0}, 0.002
    support = {"start": "symmetry", "end": "symmetry"}
    result = femshell.buckle(unit_case(tube, "axial", support, imperfection={"kind": "mode", "depth": depth}))
    assert np.ptp(result.tables["fields_critical"]["r0"]) == pytest.approx(2 * depth, rel=1e-4)
    c = 1.5 * math.sqrt(3 * 0.91) * depth
    asymptote = 1 + c / 2 - math.sqrt(c + c**2 / 4)
    assert result.critical.load * 400 * math.sqrt(3 * 0.91) == pytest.approx(asymptote, rel=0.03)


OWN_FORMS = re.compile(r"^(law =|tool =|\[\[branch)", re.MULTILINE)
HOOKEAN = [path for path in sorted(EXAMPLES.glob("*.toml")) if not OWN_FORMS.search(path.read_text())]


# A shell that is not round has forms of its own. The manual's test runs that example.
@pytest.mark.slow
@pytest.mark.parametrize("example", [at for at in HOOKEAN if at.stem != "dented_cylinder"], ids=lambda path: path.stem)
def test_each_example_buckles_without_a_new_compile(example, monkeypatch):
    # Other tests fill the cache's folder meanwhile, so the forms that this process loads are compared.
    monkeypatch.setattr(jit, "_forms", {})
    monkeypatch.setattr(mesh, "_meshes", Recent(mesh.KEPT_MESHES, mesh.KEPT_CELLS, lambda _: 1))
    femshell.buckle(unit_case(CAP))
    before = {form.symbol for form in jit._forms.values()}
    result = femshell.buckle(example)
    assert result.complete
    assert result.critical.load > 0
    assert result.critical.error <= 1e-4
    assert before and before == {form.symbol for form in jit._forms.values()}
