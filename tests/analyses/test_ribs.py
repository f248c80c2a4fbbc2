"""Stringers and smeared rings."""

import math

import numpy as np
import pytest
from cases import CLAMPED, DOME, OUTSIDE, RIGID, STEEL, assert_same_load, case
from pytest import approx

import femshell

BARREL = {"shape": "cylinder", "radius": 300, "length": 600, "thickness": 1}
BLADES = {"count": 120, "web": [6, 1], "from": "face"}
SIMPLE = {"start": "simple", "end": "pinned", "mode": {"end": "simple"}}
GRID = {"stringer": BLADES, "ring": BLADES | {"count": 29, "smeared": True}}


def barrel(load="axial", support=CLAMPED, material=STEEL, **more):
    return case(BARREL, load, material, support, **more)


@pytest.fixture(scope="module")
def grid():
    return femshell.buckle(barrel(**GRID), first=True)


def test_ribs_typed_in_other_ways_are_the_same_shell(grid):
    from_middle = {"count": 60, "web": [6.5, 1]}
    halves = femshell.buckle(barrel(**GRID | {"stringer": [from_middle, from_middle]}), first=True)
    assert_same_load(halves.critical, grid.critical)
    upside_down = {"shape": "segments", "start": [300, 0], "segments": [{"to": [300, 600]}], "thickness": 1}
    turned = femshell.buckle(barrel(**GRID) | {"shell": upside_down}, first=True)
    assert_same_load(turned.critical, grid.critical)
    assert turned.local.load == approx(grid.local.load, rel=1e-2)


def test_units_change_nothing(grid):
    def blades(count):
        return {"count": count, "web": ["6 mm", "1 mm"], "from": "face"}

    shell = {"shape": "cylinder", "radius": "0.3 m", "length": "600 mm", "thickness": "1 mm"}
    ribs = {"stringer": blades(120), "ring": blades(29) | {"smeared": True}}
    result = femshell.buckle(case(shell, "axial", STEEL | {"young": "200 GPa"}, CLAMPED, **ribs), first=True)
    assert result.critical.load == approx(1e3 * grid.critical.load, rel=1e-4)
    assert (result.local.load, result.rib_stress) == approx((1e3 * grid.local.load, 1e6 * grid.rib_stress), rel=1e-2)
    assert "setup" in result.figures()


def test_the_series_give_the_meridians_load_and_stresses(grid):
    series = femshell.buckle(barrel(support=RIGID, **GRID))
    assert series.critical.load == approx(grid.critical.load, rel=1e-3)
    found = series.skin_stress, series.rib_stress, series.local.load
    assert found == approx((grid.skin_stress, grid.rib_stress, grid.local.load), rel=0.02)


def test_skin_and_stringers_share_an_axial_load_and_have_their_own_stresses():
    both_sides = [BLADES | {"side": side} for side in ("inside", "outside")]
    sliding = {"start": ["rotation"], "end": ["axial", "rotation"]}
    loads = [{"kind": "axial", "size": 10, "fixed": True}]
    fields = femshell.buckle(barrel(loads, sliding, stringer=both_sides), first=True).tables["fields_design"]
    stress = 10 / (1 + 2 * 6 * 120 / (math.tau * 300))
    assert np.array([fields["skin_stress"], fields["rib_stress"]]) == approx(stress, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("section", [{"side": "outside"}, {"web": [5, 0.8], "flange": [3, 0.8]}])
def test_thirty_smeared_rings_give_the_load_of_thirty_real_ones(section):
    ring = BLADES | {"count": 30} | section
    real, smeared = (
        femshell.buckle(barrel(OUTSIDE, SIMPLE, ring=ring | {"smeared": flag}), first=True) for flag in (False, True)
    )
    assert smeared.critical.load == approx(real.critical.load, rel=0.03)
    assert smeared.critical.wrinkles == real.critical.wrinkles
    assert not smeared.warnings


def test_a_real_ring_beside_smeared_ribs_has_none_itself():
    result = femshell.buckle(barrel(OUTSIDE, stringer=BLADES, ring={"count": 1, "web": [20, 3]}), first=True)
    fields = result.tables["fields_critical"]
    assert fields["rib_stress"][fields["part"] == 0].min() > 0 == fields["rib_stress"][fields["part"] == 1].max()


def test_a_narrow_panel_buckles_as_a_flat_plate_does():
    ribs = [{"count": 150, "web": [6, 1], "from": "face", "side": side} for side in ("inside", "outside")]
    sliding = {"start": ["rotation"], "end": ["axial", "rotation"]}
    result, spacing = femshell.buckle(barrel(support=sliding, stringer=ribs), first=True), math.tau * 300 / 150
    # These blades, six times as deep as they are thick, are weaker than the skin.
    assert (result.local.part, result.local.load) == ("stringer", approx(2e5 / 2.6 / 36 * (1 + 12 / spacing), rel=0.02))
    stocky = [rib | {"web": [3, 1]} for rib in ribs]
    local = femshell.buckle(barrel(support=sliding, stringer=stocky), first=True).local
    plate = 4 * math.pi**2 * 2e5 / (12 * 0.91) / (spacing - 1) ** 2
    assert (local.part, local.load) == ("skin", approx(plate * (1 + 6 / spacing), rel=0.03))


def test_the_headline_says_when_smearing_does_not_hold(grid):
    assert str(grid).startswith("The shell buckles") and not grid.warnings
    sparse = femshell.buckle(barrel(stringer={"count": 16, "web": [20, 3], "from": "face"}), first=True)
    first, second, *_ = str(sparse).splitlines()
    assert first.startswith("Local buckling comes first, in the skin") and "too few to be smeared" in second
    assert sparse.to_json()["local"]["load"] < sparse.critical.load
    assert {first, second} <= set(sparse.warnings)


def test_gravity_weighs_the_ribs_too():
    weight = {"kind": "gravity", "size": 1e-3, "fixed": True}
    typed, area = barrel([weight], {"end": "clamped"}, **GRID), math.tau * 300 * 600
    layer = 1 + 6 * 120 / (math.tau * 300) + 6 / 20
    assert f"{1e-3 * layer * area:.5g} downward" in " ".join(femshell.check(typed).model)
    by_area = barrel([weight | {"kind": "weight", "size": 1e-3 * layer}], {"end": "clamped"}, **GRID)
    assert_same_load(*(femshell.buckle(each, first=True).critical for each in (typed, by_area)))


@pytest.mark.slow
def test_the_surface_branches_off_a_ribbed_dome_where_the_meridian_does():
    ribs = {"stringer": {"count": 30, "web": [2, 0.5], "from": "face"}}
    dome = case(DOME | {"angle": 30}, **ribs)
    first = femshell.buckle(dome, first=True).critical
    result = femshell.wrinkle(dome, wrinkles=first.wrinkles, to=1.2 * first.volume_loss, tolerance=1e-3)
    assert result.branches[first.wrinkles][1].load == approx(first.load, rel=0.03)
    assert any("smeared" in warning for warning in result.warnings)


def test_check_says_and_draws_them():
    result = femshell.check(barrel(**GRID | {"stringer": BLADES | {"flange": [4, 1], "side": "outside"}}))
    said = " ".join(result.model)
    assert "120 stringers on its outside, smeared over a spacing of 15.708" in said and "a flange 4 wide" in said
    assert "29 rings on its inside, smeared over a spacing of 20." in said
    legend = [text.get_text() for text in result.figures()["setup"].axes[0].get_legend().get_texts()]
    assert {"120 stringers", "29 smeared rings"} <= set(legend)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"stringer": BLADES | {"count": 2000}}, "would overlap"),
        ({"stringer": BLADES | {"count": 2.5}}, "whole number"),
        ({"stringer": BLADES | {"web": [600, 1]}}, "deeper than the wall's radius"),
        ({"stringer": {"count": 9, "web": [0.4, 0.3]}}, "ends within the wall"),
        ({"stringer": BLADES | {"smeared": False}}, "always smeared"),
        ({"ring": {"positions": [0.5], "web": [6, 1], "smeared": True}}, "takes no positions"),
        ({"stringer": BLADES, "material": STEEL | {"law": "plastic", "yield": 300}}, "ribs stay elastic"),
    ],
)
def test_ribs_that_cannot_be_smeared_are_refused(more, cause):
    with pytest.raises(femshell.InputError, match=cause):
        femshell.check(barrel(**more))
