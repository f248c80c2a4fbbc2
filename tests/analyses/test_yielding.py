"""Walls that yield."""

import pytest
from cases import DOME, OUTSIDE, STEEL, case
from pytest import approx

import femshell

MILD = STEEL | {"law": "plastic", "yield": 250}
CURVE = [[0, 0], [0.00125, 250], [0.004, 250], [0.02, 330], [0.1, 400]]


def test_a_very_high_yield_stress_gives_the_elastic_load():
    elastic, strong = (femshell.buckle(case(DOME, material=law)).critical for law in (STEEL, MILD | {"yield": 1e5}))
    assert (strong.load, strong.wrinkles) == (approx(elastic.load, rel=1e-4), elastic.wrinkles)


def test_a_yield_stress_changes_no_number_and_leads_the_headline():
    plain, told = (femshell.buckle(case(DOME, material=law)) for law in (STEEL, STEEL | {"yield": 250}))
    assert (told.points, told.linear, told.plastic_limit) == (plain.points, plain.linear, None)
    assert plain.to_json()["first_yield"] is None
    assert str(told).startswith("The wall yields first")


def test_a_sphere_yields_and_collapses_at_the_membrane_pressure():
    sphere = {"shape": "sphere", "radius": 100, "thickness": 1}
    result = femshell.buckle(case(sphere, {"kind": "internal_pressure"}, MILD, {}))
    assert result.plastic_limit.load == approx(5, rel=1e-3)
    # The stress counts per deformed length, the law's per undeformed one.
    assert [result.first_yield.load, result.critical.load] == approx([5, 5], rel=3e-3)


def test_a_plates_limit_load_is_that_of_von_mises():
    """Simply supported, it is 6.51 plastic moments over the radius squared (Hopkins and Wang, 1955)."""
    plate = {"shape": "segments", "start": [0, 0], "segments": [{"to": [50, 0]}], "thickness": 1}
    loads = [OUTSIDE, OUTSIDE | {"size": 0.05, "fixed": True}]
    limit = femshell.buckle(case(plate, loads, MILD, {"end": "roller"}), to=0.01).plastic_limit
    assert limit.load + 0.05 == approx(6.51 * 250 / 4 / 50**2, rel=3e-3)


def test_unloading_is_reported_where_a_load_turns_round_and_not_where_a_hinge_narrows():
    cap = {"shape": "cap", "radius": 12.5, "angle": 50, "thickness": 1}
    proof = {"kind": "internal_pressure", "size": 38, "fixed": True}
    for loads, unloads in ((OUTSIDE, False), ([OUTSIDE, proof], True)):
        result = femshell.buckle(case(cap, loads, MILD))
        assert any("unloads" in warning for warning in result.warnings) == unloads


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "yield is missing"),
        ({"curve": CURVE, "exponent": 5}, "keep only one"),
        ({"curve": [[0.00125, 250], [0.1, 200]]}, "must not fall"),
        ({"curve": [[0, 250], [0.1, 400]]}, "total strains"),
    ],
)
def test_bad_curves_are_refused(keys, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.check(case(DOME, material=STEEL | {"law": "plastic"} | keys))


def limit_load(typed, **options):
    """The path is of no interest, so it ends at once."""
    return femshell.buckle(typed, to=1e-6, **options).plastic_limit


def test_a_simply_supported_plate_collapses_at_hopkins_and_wangs_load():
    """They found 6.51 M₀/R² for von Mises' material, to three digits."""
    plate = {"shape": "segments", "thickness": 10, "start": [0, 0], "segments": [{"to": [500, 0]}]}
    limit = limit_load(case(plate, material=MILD, support={"end": ["axial"]}))
    assert limit.load == approx(6.51 * 250 * 10**2 / 4 / 500**2, rel=0.01 / 6.51 + limit.error)


TANK = {"shape": "segments", "thickness": 3, "start": [0, 700], "segments": [{"to": [900, 0]}, {"to": [900, -1100]}]}
HULL = {"shape": "cylinder", "radius": 800, "length": 1500, "thickness": 7}


@pytest.mark.parametrize(
    "typed",
    [
        case(TANK, {"kind": "internal_pressure"}, MILD),
        case(HULL, OUTSIDE | {"lids": True}, MILD, {"start": "simple", "end": "pinned"})
        | {"ring": {"count": 3, "web": [70, 7], "flange": [40, 9]}},
    ],
    ids=["tank", "hull"],
)
def test_the_limit_load_lies_within_its_error_of_a_finer_one(typed):
    usual, finer = limit_load(typed), limit_load(typed, tolerance=5e-5)
    assert finer.error < 5e-5
    assert usual.load == approx(finer.load, rel=2 * usual.error)


@pytest.mark.slow
def test_a_bifurcation_beside_a_hinge_has_an_error_that_covers_a_finer_run():
    typed = case(TANK | {"thickness": 1.5}, {"kind": "internal_pressure"}, MILD)
    usual, finer = (femshell.buckle(typed, first=True, tolerance=tolerance).critical for tolerance in (3e-3, 5e-4))
    assert usual.kind == "bifurcation" and usual.error < 5e-3
    assert usual.load == approx(finer.load, rel=2 * usual.error)


@pytest.mark.slow
@pytest.mark.parametrize("level", [548.6, 549.6])
def test_a_limit_load_is_not_taken_from_a_step_that_overshot(level):
    """On this tank Newton's last step has strained the rigid zones, and put the bound 2% too high."""
    body = [{"to": [1000, 0]}, {"to": [1000, 686.7]}, {"to": [0, 1686.7], "radius": 1000}]
    tank = {
        "shell": {"shape": "segments", "start": [0, -1000], "segments": body, "thickness": 5.871},
        "branch": [{"start": [1000, 0], "segments": [{"to": [1000, -1200]}], "thickness": 8.8065, "end": "clamped"}],
        "material": {"young": 2e5, "poisson": 0.3, "law": "plastic", "yield": 371.6},
        "load": {"kind": "liquid", "level": level},
    }
    assert femshell.buckle(tank, to=1e-9).plastic_limit.error < 1e-3
