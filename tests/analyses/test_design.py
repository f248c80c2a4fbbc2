"""Walls that yield on shells that are not round: their loads, their plastic limit, and the table for design."""

import math

import numpy as np
import pytest
from cases import DOME, OUTSIDE, RIGID, STEEL, STOUT_TUBE, as_toml, assert_same_load, case, clamped_case
from pytest import approx
from running import run_process

import femshell

MILD = STEEL | {"law": "plastic", "yield": 500}
SMOOTH = MILD | {"exponent": 12}
DIMPLE = {"kind": "dimple", "depth": 1, "width": 9}
DENTED = clamped_case(load="axial", material=SMOOTH, imperfection=DIMPLE)
LONG_TUBE = {"shape": "cylinder", "radius": 20, "length": 120, "thickness": 1}


@pytest.fixture(scope="module")
def dented():
    return femshell.buckle(DENTED)


@pytest.mark.parametrize("material", [MILD, SMOOTH])
def test_a_dent_on_the_axis_gives_the_meridians_load(material):
    on_axis = {"kind": "dimple", "depth": 0.5, "width": 14, "position": 0}
    # A faint wave takes the shell to the Fourier series.
    faint = {"kind": "waves", "depth": 1e-5, "wrinkles": 3}
    round_, wavy = (
        femshell.buckle(case(DOME, material=material, imperfection=at)) for at in (on_axis, [on_axis, faint])
    )
    assert (round_.unrolled, wavy.unrolled is None) == (None, False)
    assert_same_load(round_.critical, wavy.critical)
    assert_same_load(round_.first_yield, wavy.first_yield)


def test_a_turned_dent_has_the_same_loads(dented):
    turned = femshell.buckle(DENTED | {"imperfection": DIMPLE | {"angle": 77}})
    assert_same_load(turned.critical, dented.critical)
    assert_same_load(turned.first_yield, dented.first_yield)


@pytest.mark.slow
def test_a_wall_that_flows_all_around_gives_way_at_its_dent():
    loads = [{"kind": "axial", "size": 100}, OUTSIDE]
    first = femshell.buckle(clamped_case(load=loads, material=MILD | {"yield": 355}, imperfection=DIMPLE)).critical
    assert first.kind == "limit"
    assert math.cos(math.radians(first.angle)) > 0.95


@pytest.mark.slow
def test_a_head_that_yields_all_at_once_has_an_error():
    head = {"shape": "head", "radius": 100, "height": 78.32, "thickness": 0.6193}
    plateau = STEEL | {"law": "plastic", "curve": [[0.0017275, 345.5], [0.012, 345.5], [0.1, 483.7]]}
    faint = {"kind": "dimple", "depth": 0.0062116, "width": 11.7256, "position": 0.788, "angle": 1}
    result = femshell.buckle(case(head, material=plateau, imperfection=faint))
    assert result.critical.error < 0.01
    assert result.critical.load == approx(result.perfect.load, rel=0.01)


def test_a_very_high_yield_stress_gives_the_elastic_dents_load():
    elastic, strong = (femshell.buckle(DENTED | {"material": law}).critical for law in (STEEL, MILD | {"yield": 1e5}))
    assert_same_load(elastic, strong)


@pytest.mark.parametrize(
    ("kind", "limit"), [("bending", 4 * 20**2 * 500), ("torque", math.tau * 20**2 * 500 / math.sqrt(3))]
)
def test_a_tubes_limit_is_the_textbooks(kind, limit):
    result = femshell.buckle(case(LONG_TUBE, kind, MILD, RIGID), to=limit / 10)
    assert result.plastic_limit.load == approx(limit, rel=0.005)
    assert result.plastic_limit.error <= result.inputs["tolerance"]
    flow = result.unrolled_mechanism.plastic_strain
    middle = flow[flow.max(axis=1).argmax()]
    # A bent tube hardly flows at its neutral axis, and a twisted one flows all round.
    assert middle.min() / middle.max() == approx(float(kind == "torque"), abs=0.15)


def test_series_and_meridian_have_one_limit_beside_a_fixed_load():
    loads = [OUTSIDE, {"kind": "ring", "size": 30, "fixed": True}]
    sliding = {"start": ["radial", "hoop", "rotation"], "end": "clamped"}
    round_, series = (
        femshell.buckle(case(STOUT_TUBE, loads, MILD, support), to=1).plastic_limit for support in (sliding, RIGID)
    )
    assert series.load == approx(round_.load, rel=2 * (series.error + round_.error))


@pytest.mark.parametrize("kind", ["axial", "torque"])
def test_a_perfectly_plastic_tube_on_a_plate_gives_way_at_its_limit(kind):
    result = femshell.buckle(case(STOUT_TUBE, kind, MILD | {"yield": 250}, RIGID))
    assert result.critical.load == approx(result.plastic_limit.load, rel=0.02)


@pytest.mark.slow
def test_one_run_gives_the_table_and_the_report_opens_with_it(dented, tmp_path):
    reference, stored = dented.reference, dented.to_json()
    assert reference.slenderness == approx(math.sqrt(reference.plastic_limit.load / reference.linear.load))
    assert dented.first_yield.load < dented.resistance.load < reference.plastic_limit.load < reference.linear.load
    errors = [stored["reference"][name]["error"] for name in ("linear", "plastic_limit")]
    errors += [stored["reference"]["slenderness_error"], stored["first_yield"]["error"], stored["resistance"]["error"]]
    assert all(0 < error < 5e-3 for error in errors)
    dented.save(tmp_path)
    opening = (tmp_path / "report.html").read_text().partition('<pre id="answer">')[2].splitlines()[1:6]
    names = ["linear buckling (LBA)", "plastic limit (MNA)", "slenderness", "first yield", "resistance (GMNIA)"]
    assert all(line.startswith(name) for line, name in zip(opening, names, strict=True))
    assert {"mechanism.png", "mechanism.vtu", "plastic_strain.png"} <= {path.name for path in tmp_path.iterdir()}
    assert femshell.load(tmp_path).to_json() == stored


@pytest.mark.slow
def test_the_plastic_strain_is_mapped_in_the_rings_too():
    oval = {"kind": "waves", "depth": 0.5, "wrinkles": 3}
    hull = clamped_case(
        STOUT_TUBE | {"length": 120}, material=MILD, ring={"count": 1, "web": [4, 1]}, imperfection=oval
    )
    result = femshell.buckle(hull, tolerance=1e-2)
    fields = result.unrolled
    assert fields.plastic_strain[fields.part == 1].max() > 1e-3
    assert np.all(fields.stress[fields.plastic_strain > 0] == approx(500))
    assert "plastic strain in the rings" in result.figures()["plastic_strain"].axes[1].get_title()


def test_a_list_of_yield_stresses_gives_the_curve_of_resistance(dented):
    result = femshell.buckle(DENTED | {"material": SMOOTH | {"yield": [2000, 500]}})
    curve = result.tables["knockdown"]
    assert curve["yield_stress"].tolist() == [500, 2000]
    assert curve["load"][0] == approx(dented.critical.load, rel=1e-6) == result.critical.load
    assert curve["slenderness"][1] == approx(2 * curve["slenderness"][0], rel=1e-3)
    assert 1 > curve["reduction"][0] > curve["reduction"][1]
    assert "resistance" in result.figures()


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"material": STEEL | {"yield": [300, 400]}}, "changes no load of an elastic wall"),
        ({"material": MILD | {"yield": []}}, "lists 0 stresses"),
        ({"material": MILD | {"yield": [300, 400], "curve": [[0.0015, 300]]}}, "a curve and a list"),
        ({"material": MILD | {"yield": [300, 400]}, "imperfection": DIMPLE | {"depth": [1, 2]}}, "one of the two"),
    ],
)
def test_a_list_that_cannot_be_swept_is_refused(more, cause):
    with pytest.raises(femshell.InputError, match=cause):
        femshell.check(DENTED | more)


@pytest.mark.slow
def test_a_collapse_ends_where_the_wall_unloads(dented):
    result = femshell.buckle(DENTED, collapse=True)
    assert "unloads" in result.collapse_ends
    assert_same_load(result.collapse, dented.critical)
    assert (result.resistance.kind, result.resistance.load) == ("collapse", result.collapse.load)


def test_a_probe_meets_less_force_in_a_wall_that_yields_and_says_that_it_unloads():
    elastic, plastic = (femshell.probe(case(DOME, material=law, probe={"loads": 7})) for law in (STEEL, SMOOTH))
    assert plastic.landscape[0].peak_force < elastic.landscape[0].peak_force / 2
    assert plastic.landscape[0].unloading_travel > 0
    assert any("unloads" in warning for warning in plastic.warnings)


@pytest.mark.slow
def test_a_fixed_swelling_of_a_free_shell_hardly_changes_its_loads():
    free = {"start": "free", "end": "roller"}
    plain, swollen = (
        femshell.buckle(case(STOUT_TUBE, [{"kind": "axial"}, *more], SMOOTH, free))
        for more in ([], [{"kind": "swelling", "size": 0.002, "fixed": True}])
    )
    assert_same_load(swollen.plastic_limit, plain.plastic_limit)
    assert swollen.critical.load == approx(plain.critical.load, rel=4e-3)


@pytest.mark.slow
def test_validate_passes_its_designs(cli):
    checks = cli("validate", "--only", "design", "--json").json["checks"]
    assert [check["passed"] for check in checks] == [True] * 10


@pytest.mark.slow
def test_two_ranks_share_the_yield_stresses(dented, tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(DENTED | {"material": SMOOTH | {"yield": [500, 900]}}))
    ran = run_process("buckle", tmp_path / "case.toml", "--json", ranks=2)
    assert ran.status == 0, ran.err
    assert ran.json["knockdown"]["points"][0]["critical"]["load"] == approx(dented.critical.load, rel=1e-6)
