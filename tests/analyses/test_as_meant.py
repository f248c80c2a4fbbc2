"""Lids, joined branches, bulkheads, design loads and the headline, against closed forms and equivalent shells."""

import math
import re
import warnings

import pytest
from cases import OUTSIDE, ROOT, STEEL, TUBE, case
from pytest import approx
from vessel_parts import BULKHEAD, CLAMPED_TWICE, INSIDE, ON_SKIRT, RIB, ROOFED, TO_TIP, chain, drawn

import femshell
from femshell.io.case import read_case
from femshell.model.model import Model

PIPE = {"shape": "cylinder", "radius": 20, "length": 3000, "thickness": 1}
EULER = math.pi**2 * 2e5 * math.pi * 20**3 / (2 * 3000) ** 2
LIDS = {"lids": True}


def first(*arguments, **more):
    return femshell.buckle(case(*arguments, **more), first=True).critical


@pytest.mark.slow
@pytest.mark.parametrize("pressure", [3, -2])
@pytest.mark.parametrize("shell", [PIPE, drawn([20, 0], [20, 3000])], ids=["from the top", "from the bottom"])
def test_the_pressure_in_a_closed_tube_does_not_change_eulers_load(shell, pressure):
    loads = [{"kind": "axial", "total": True}, INSIDE | LIDS | {"size": pressure, "fixed": True}]
    support = {"end": "clamped"} if shell is PIPE else {"start": "clamped", "end": "free"}
    result = femshell.buckle(case(shell, loads, support=support), first=True)
    assert result.critical.wrinkles == 1
    assert (result.critical.load, result.linear.load) == approx((EULER, EULER), rel=2e-3)
    assert "total axial force" in str(result)


def test_an_inflated_closed_tube_stays_straight_and_numpy_stays_silent():
    with warnings.catch_warnings(action="error"):
        result = femshell.buckle(case(PIPE, INSIDE | LIDS))
    assert (result.critical, result.linear) == (None, None)


def test_a_lid_pulls_on_an_edge_that_an_axial_load_has_released():
    loads = [{"kind": "axial"}, OUTSIDE | LIDS | {"size": 0.5, "fixed": True}]
    sliding = {"start": ["radial", "hoop", "rotation"], "end": "clamped", "mode": {"start": "clamped"}}
    assert first(TUBE, loads, support=CLAMPED_TWICE).load == approx(first(TUBE, loads, support=sliding).load, rel=1e-6)


@pytest.mark.slow
def test_a_roof_load_presses_down_however_it_is_given():
    from_top = first(
        drawn([100, 300], [100, 0], [20, -80]),
        {"kind": "axial"},
        support={"start": "simple"},
        branch=ON_SKIRT["branch"],
    )
    ways = [{"kind": "axial", "edge": "top"}, {"kind": "ring", "direction": "down", "position": {"z": 300}}]
    assert [first(TO_TIP, load, **ON_SKIRT).load for load in ways] == approx(2 * [from_top.load], rel=2e-3)


def test_an_axial_load_goes_to_the_edge_that_is_not_held():
    typed = case(load={"kind": "axial"}, support={"start": "clamped", "end": "simple"})
    held_ring = chain([100, 100], [150, 100]) | {"end": "roller"}
    assert read_case(typed | {"branch": [held_ring]}).load.effect.forces[0].position == 1


@pytest.mark.slow
def test_gravity_is_the_weight_of_each_parts_own_thickness():
    thin = TUBE | {"thickness": 0.5}
    assert first(thin, {"kind": "gravity"}).load == approx(first(thin, {"kind": "weight"}).load / 0.5, rel=1e-5)
    skirt = chain([100, 0], [100, -150], thickness=3) | {"end": "clamped"}
    text = str(femshell.check(case(TUBE, {"kind": "gravity"}, support={}, branch=[skirt])))
    assert float(re.search(r"resultant is (\S+) downward", text)[1]) == approx(200 * math.pi * (200 + 450), rel=1e-4)


@pytest.mark.slow
def test_a_branch_that_is_joined_at_its_end_is_the_same_from_either_toe():
    toes = [[100, 90], [108, 90], [108, 110], [100, 110]]
    held = {"start": "simple", "end": "simple"}
    flawed = {"imperfection": {"kind": "weld", "depth": 0.5, "position": {"z": 110}}}
    for more in ({}, flawed):
        up, down = (first(support=held, branch=[chain(*way) | {"end": "joined"}], **more) for way in (toes, toes[::-1]))
        assert up.load == approx(down.load, rel=2e-4)
    assert up.load > 1.02 * first(support=held, branch=[chain(*toes)], **flawed).load


@pytest.mark.slow
def test_a_ring_of_two_joined_halves_is_a_torus():
    """Under its weight a torus on a skirt carries the same load, whether it closes by itself or by a branch."""
    skirt = chain([400, 100], [400, -200], thickness=6) | {"end": "clamped"}
    torus = {"shape": "torus", "radius": 300, "tube_radius": 100, "thickness": 2}
    outer = {"shape": "segments", "start": [300, 200], "segments": [{"to": [300, 0], "radius": -100}], "thickness": 2}
    inner = {"start": [300, 0], "segments": [{"to": [300, 200], "radius": -100}], "thickness": 2, "end": "joined"}
    whole = first(torus, OUTSIDE, support={}, branch=[skirt])
    # The inner half encloses the hole, so the pressure outside the torus is inside that branch.
    halves = first(outer, [OUTSIDE, INSIDE | {"branch": 2}], support={}, branch=[skirt, inner])
    assert (halves.load, halves.wrinkles) == (approx(whole.load, rel=2e-4), whole.wrinkles)


@pytest.mark.slow
@pytest.mark.parametrize("load", [OUTSIDE, {"kind": "liquid", "level": 40, "side": "outside"}], ids=["gas", "liquid"])
def test_a_head_takes_its_pressure_alike_as_a_branch_and_as_the_shell(load):
    whole = first(drawn([0, 30], [100, 0], [100, -80]), load)
    parted = femshell.buckle(
        case(drawn([100, 0], [100, -80]), [load, load | {"branch": 1}], branch=[chain([100, 0], [0, 30])]), first=True
    )
    assert (parted.critical.load, parted.critical.wrinkles) == (approx(whole.load, rel=2e-4), whole.wrinkles)
    assert parted.part == "branch 1"


def test_more_liquids_or_another_order_of_loads_compile_nothing_new():
    def key(*loads):
        checked = read_case(case(load=list(loads), branch=[BULKHEAD]))
        return Model.of_case(checked, checked.meridian).energies.formulas.key

    weight, liquids = {"kind": "weight"}, [{"kind": "liquid", "level": 105 + 10 * n, "branch": 1} for n in range(5)]
    assert key(weight, {"kind": "liquid", "level": 50}) == key(*liquids, weight, weight | {"fixed": True})


def test_a_flat_ring_at_a_corner_and_a_web_from_the_face_are_the_branches_that_they_stand_for():
    ring = RIB | {"positions": [{"z": 200}], "direction": "radial", "from": "face"}
    drawn_ring = chain([100, 200], [110.5, 200])
    assert first(ROOFED, INSIDE, ring=ring).load == approx(first(ROOFED, INSIDE, branch=[drawn_ring]).load, rel=1e-5)


@pytest.mark.slow
def test_fixed_loads_alone_give_a_factor_and_a_state(tmp_path):
    held = {"start": "simple", "end": "simple"}
    alone = first(support=held).load
    result = femshell.buckle(case(load=OUTSIDE | {"size": alone / 4, "fixed": True}, support=held), output=tmp_path)
    assert (result.critical.load, result.design.load) == approx((4, 1), rel=1e-4)
    assert result.design.pressure == approx(-alone / 4)
    fields = result.tables["fields_design"]
    assert fields["hoop_tension"][len(fields["s0"]) // 2] == approx(-alone / 4 * 100, rel=1e-2)
    assert femshell.load(tmp_path).design == result.design
    too_much = femshell.buckle(case(load=OUTSIDE | {"size": 2 * alone, "fixed": True}, support=held))
    assert (too_much.critical.load, too_much.to_json()["design"]) == (approx(0.5, rel=1e-4), None)
    assert "design" not in femshell.buckle(case(support=held), first=True).to_json()


def test_a_fixed_load_that_buckles_the_shell_is_refused_with_its_factor_mode_and_place():
    alone = first(TUBE, {"kind": "weight"})
    with pytest.raises(femshell.InputError) as refusal:
        first(TUBE, [OUTSIDE, {"kind": "weight", "size": alone.load / 0.8, "fixed": True}])
    assert re.search(
        rf"at 0\.8 times its size, by a bifurcation with {alone.wrinkles} wrinkles, near r = ", str(refusal.value)
    )


def test_a_plate_that_floats_does_not_buckle():
    raft = drawn([0, 0], [500, 0], thickness=2)
    result = femshell.buckle(
        case(raft, {"kind": "liquid", "level": 0.02, "side": "outside"}, support={"end": "symmetry"})
    )
    assert result.critical is None
    assert result.reached == approx(2e5 / (12 * (1 - 0.3**2) * 2), rel=1e-3)


@pytest.mark.slow
def test_the_headline_names_what_comes_first_and_where():
    plate, metal = drawn([0, 7], [300, 7], thickness=8), STEEL | {"yield": 300}
    limit = femshell.buckle(case(plate, OUTSIDE, metal | {"law": "plastic"}, {"end": "roller"}), first=True)
    assert limit.plastic_limit.load == approx(6.52 * 300 * 8**2 / 4 / 300**2, rel=3e-3)  # Hopkins and Wang.
    assert re.match(r"The plastic limit comes first, at external pressure 0\.34\d+, near r = 0, z = 7\.", str(limit))
    yields = femshell.buckle(case(plate, OUTSIDE, metal), to=1)
    assert (yields.first_yield.r, yields.first_yield.z) == approx((300, 7))
    assert re.match(r"The wall yields first, at .* near r = 300, z = 7\.", str(yields))
    buckles = femshell.buckle(case(material=STEEL | {"yield": 900}, support={"start": "simple", "end": "simple"}))
    assert (buckles.critical.r, buckles.critical.z) == approx((100, 100), abs=0.01)
    assert str(buckles).startswith("The shell buckles at")


def test_the_command_keeps_pythons_warnings_back(cli, monkeypatch):
    def noisy(**_):
        warnings.warn("invalid value encountered", RuntimeWarning, stacklevel=1)
        return []

    monkeypatch.setattr(femshell, "example", noisy, raising=False)
    with warnings.catch_warnings(record=True, action="always") as escaped:
        ran = cli("example")
    assert (ran.status, ran.err, escaped) == (0, "", [])


ROTATION_TOO = ["radial", "hoop", "rotation"]
HULL = {"shape": "cylinder", "radius": 500, "length": 1000, "thickness": 5}


def ends_of(thickness):
    return [chain([500, z], [0, z], thickness=thickness) for z in (0, 1000)]


@pytest.mark.parametrize(
    ("edge", "support", "real"),
    [
        ("A thin bulkhead", {"start": "simple", "end": "simple"}, {"branch": ends_of(2)}),
        (
            "One bay of many",
            {"start": "simple", "end": "simple"},
            {"shell": HULL | {"length": 5000}, "support": {"start": "simple", "end": "simple"}}
            | {"ring": {"count": 4, "web": [80, 6], "flange": [40, 8]}},
        ),
        (
            "Welded to a heavy flange",
            {"start": ROTATION_TOO, "end": "clamped", "mode": {"start": "clamped"}},
            {"ring": {"positions": [0, 1], "web": [200, 100], "side": "outside"}},
        ),
        ("A free rim", {"start": "free", "end": "clamped"}, None),
    ],
)
def test_the_manuals_table_of_supports(edge, support, real):
    page = (ROOT / "docs" / "vessels.md").read_text(encoding="utf-8")
    (row,) = (line.split("|") for line in page.splitlines() if line.startswith(f"| {edge}"))
    hull = case(HULL, OUTSIDE | LIDS, support=support)
    assert femshell.buckle(hull, first=True).critical.load == approx(float(row[3]), abs=6e-4)
    if real:
        modelled = femshell.buckle(hull | {"support": {"end": "free"}} | real, first=True).critical
        assert modelled.load == approx(float(row[5].split()[0]), abs=6e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["shear", "bending", "torque"])
def test_a_tower_is_loaded_at_its_top_from_whichever_end_it_is_typed(kind):
    top, base = [70, 120], [100, 0]
    down = first(drawn(top, base) | {"thickness": 4}, {"kind": kind}, support={"start": "rigid", "end": "clamped"})
    up = case(drawn(base, top) | {"thickness": 4}, {"kind": kind}, support={"start": "clamped", "end": "rigid"})
    with pytest.raises(femshell.InputError, match='edge = "top"'):
        femshell.check(up)
    found = femshell.buckle(up | {"load": {"kind": kind, "edge": "top"}}).critical
    assert found.load == approx(down.load, rel=found.error + down.error)
