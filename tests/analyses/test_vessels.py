"""Several loads, rings and branches, and layered walls."""

import math

import numpy as np
import pytest
from cases import DOME, OUTSIDE, PLY, STEEL, TUBE, case, first
from pytest import approx
from surface_cases import swept

import femshell
from femshell.analyses.checks.vessels import VESSELS
from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.surface.physics import Load
from femshell.io.case import read_case


@pytest.mark.slow
def test_a_branch_that_only_continues_a_meridian_changes_nothing():
    weight, simple = {"kind": "weight"}, {"start": "simple"}
    lower = {"start": [100, 0], "segments": [{"to": [100, -130]}], "thickness": 1, "end": "clamped"}
    whole = first(TUBE, weight, support=simple | {"end": "clamped"})
    parted = femshell.buckle(case(TUBE | {"length": 70}, weight, support=simple, branch=[lower]))
    assert (parted.critical.load, parted.critical.wrinkles) == (approx(whole.load, rel=1e-5), whole.wrinkles)
    assert parted.part == "branch 1"


@pytest.mark.slow
def test_a_ring_is_the_branches_that_it_stands_for(tmp_path):
    held = {"start": "simple", "end": "pinned"}
    ring = femshell.buckle(
        case(support=held, ring={"positions": [0.25], "web": [10, 1], "flange": [6, 1]}), output=tmp_path
    )
    pieces = [([100, 150], [90, 150]), ([90, 150], [90, 153]), ([90, 150], [90, 147])]
    drawn = [{"start": start, "segments": [{"to": end}], "thickness": 1} for start, end in pieces]
    assert first(support=held, branch=drawn).load == approx(ring.critical.load, rel=1e-5)
    assert set(ring.tables["fields_critical"]["part"]) == {0, 1, 2, 3}
    assert femshell.load(tmp_path).to_json() == ring.to_json()


def test_a_thin_web_buckles_by_itself_and_rides_on_an_imperfect_shell():
    ring = {"count": 1, "web": [40, 0.2], "side": "outside"}
    shell, held = TUBE | {"length": 30, "thickness": 2}, {"start": "simple", "end": "pinned"}
    result = femshell.buckle(case(shell, support=held, ring=ring, imperfection={"kind": "weld", "depth": 1}))
    assert result.part == "the web of ring 1"
    assert "in the web of ring 1" in str(result)
    fields = result.tables["fields_critical"]
    assert fields["r0"][fields["part"] == 1].min() == approx(99)


def test_a_bulkhead_stiffens_a_tube():
    held = {"start": "simple", "end": "pinned"}
    bulkhead = {"start": [100, 100], "segments": [{"to": [0, 100]}], "thickness": 1}
    assert first(support=held, branch=[bulkhead]).load > 1.5 * first(support=held).load


@pytest.mark.slow
def test_the_same_pressure_typed_in_other_ways_gives_the_same_load():
    plain = first(DOME).load
    halves = [OUTSIDE | {"between": [0, 0.4]}, OUTSIDE | {"between": [0.4, 1]}]
    table = {"kind": "table", "rows": [[0, -1, 0], [1, -1, 0]]}
    assert [first(DOME, load).load for load in (halves, table)] == approx([plain, plain], rel=1e-5)
    assert first(DOME, [OUTSIDE | {"size": 3}, OUTSIDE]).load == approx(plain / 4, rel=1e-5)
    assert first(DOME, [OUTSIDE, table | {"size": 2, "fixed": True}]).load == approx(plain - 2, rel=1e-5)


def test_wall_friction_on_a_tube_is_its_weight_and_a_fixed_one_adds():
    weight = first(TUBE, {"kind": "weight"})
    friction = {"kind": "table", "rows": [[0, 0, 1], [1, 0, 1]]}
    result = femshell.buckle(case(TUBE, [friction, {"kind": "weight", "size": 2, "fixed": True}]))
    assert result.critical.load == approx(weight.load - 2, rel=1e-5)
    assert result.linear.load == approx(femshell.buckle(case(TUBE, friction)).linear.load - 2, rel=1e-4)


def test_gravity_follows_the_z_that_was_typed():
    """A dome under water is in compression, whether it is built in, drawn or measured."""
    rise, angle = 100 * (1 - math.cos(math.radians(40))), np.radians(np.linspace(0, 40, 60))
    points = np.c_[100 * np.sin(angle), 100 * np.cos(angle) - 100 + rise + 7]
    drawn = {"shape": "segments", "start": points[-1], "segments": [{"to": points[0], "radius": 100}], "thickness": 1}
    water = {"kind": "liquid", "side": "outside", "level": 50}
    shifted = [
        first(shell, water | {"level": 57}).load
        for shell in (drawn, {"shape": "profile", "points": points, "thickness": 1})
    ]
    assert shifted == approx(2 * [first(DOME, water).load], rel=1e-4)


def test_pinned_ends_hold_the_length():
    simple, pinned = (first(support={"start": held, "end": held}).load for held in ("simple", "pinned"))
    assert 1.25 < pinned / simple < 1.45


def test_an_isotropic_stack_is_hookes_law():
    layers = [{"thickness": 0.3, "angle": 90}, {"thickness": 0.7}]
    stack = {**PLY, "young": [2e5, 2e5], "shear": 2e5 / 2.6, "layers": layers}
    assert first(DOME, material=stack).load == approx(first(DOME).load, rel=1e-6)


def test_swapping_two_plies_reverses_their_coupling():
    typed = VESSELS["cross-ply cylinder"].case
    swapped = typed | {"material": typed["material"] | {"layers": typed["material"]["layers"][::-1]}}
    ratio = femshell.buckle(swapped).critical.load / femshell.buckle(typed).critical.load
    assert ratio == approx(0.095273 / 0.094080, rel=5e-4)  # BIGBOSOR4's two loads.


@pytest.mark.slow
def test_the_surface_feels_a_stack_and_the_new_loads_as_the_meridian_does():
    stack = PLY | {"layers": [{"thickness": 1}, {"thickness": 1, "angle": 90}]}
    loads = [OUTSIDE | {"lids": True}, {"kind": "weight", "fixed": True, "size": 0.3}]
    shell, held = TUBE | {"length": 60, "thickness": 2}, {"start": "simple", "end": "pinned"}
    base = BasePath.of_case(read_case(case(shell, loads, stack, held)), (), 1e-4)
    state = base.known()[3]
    solved = swept(base, state, 8, degree=6, condition=Load(state.load))
    assert (solved.energy, solved.loss) == approx((state.energy, state.volume_loss), rel=2e-4)


SKIRT = {"start": [100, 0], "segments": [{"to": [100, -50]}], "thickness": 1, "end": "clamped"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"branch": [SKIRT | {"start": [90, 0]}]}, "10 off the shell"),
        ({"branch": [SKIRT | {"end": "free"}], "support": {"end": "free"}, "load": {"kind": "weight"}}, "free to move"),
        ({"shell": DOME, "support": {"end": "simple"}}, "free to move"),
        ({"ring": {"count": 2, "web": [200, 1]}}, "reaches r"),
        ({"ring": {"count": 2, "web": [1, 20]}}, "comes first"),
        ({"ring": {"web": [20, 1]}}, "count or positions"),
        ({"material": PLY | {"poisson": 4}}, "positive definite"),
        ({"material": PLY | {"layers": [{"thickness": 3}]}}, "add up to 3"),
        ({"load": [OUTSIDE, {"kind": "internal_pressure"}]}, "no load grows"),
        ({"load": {"kind": "liquid", "level": -1}}, "dry"),
        ({"shell": {"shape": "torus", "radius": 1, "tube_radius": 2, "thickness": 0.1}}, "less than"),
    ],
)
def test_what_is_no_vessel_is_refused(changes, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.buckle(case() | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ring": {"count": 1, "web": [5, 1]}}, "a ring or a branch"),
        ({"material": STEEL | {"law": "plastic", "yield": 1}}, "plastic"),
        ({"load": OUTSIDE | {"between": [0, 0.5]}}, "between"),
    ],
)
def test_wrinkle_refuses_by_name(changes, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.wrinkle(case(DOME) | changes)


@pytest.mark.parametrize("number", [0, 1, 2])
def test_some_random_vessels(number, monkeypatch):
    from sweep_vessels import attempt

    assert attempt(number)[0] != "failure"
