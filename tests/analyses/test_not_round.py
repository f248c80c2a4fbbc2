"""Shells that vary around the axis, against their symmetries and Koiter's law. `validate` has the reference cases."""

import math

import pytest
from cases import BALL, PLY, RIGID, STEEL, STOUT_TUBE, as_toml, assert_same_load, clamped_case
from pytest import approx
from scipy.optimize import brentq

import femshell

TORQUE = {"kind": "torque"}
DIMPLE = {"kind": "dimple", "depth": 0.5, "width": 8}


@pytest.mark.slow
def test_turning_a_dimple_round_the_axis_keeps_the_load():
    here, there = (femshell.buckle(clamped_case(imperfection=DIMPLE | {"angle": angle})) for angle in (0, 77))
    assert_same_load(here.critical, there.critical)
    assert here.knockdown_factor < 1 - 10 * here.critical.error


@pytest.mark.slow
@pytest.mark.parametrize("place", [{"position": 0.5}, {"position": 0.27, "angle": 130}], ids=["equator", "aslant"])
def test_a_dimple_anywhere_on_a_sphere_equals_one_at_its_pole(place):
    pole, moved = (
        femshell.buckle(clamped_case(BALL, support={}, imperfection=DIMPLE | where))
        for where in ({"position": 0}, place)
    )
    assert_same_load(pole.critical, moved.critical)
    assert pole.knockdown_factor < 1 - 10 * pole.critical.error


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.0025, 0.01])
def test_a_small_imperfection_in_the_shape_of_the_mode_follows_koiters_law(depth):
    mode = {"kind": "mode", "wrinkles": "critical", "depth": depth}
    result = femshell.buckle(clamped_case(imperfection=mode), tolerance=1e-4)
    first, perfect = result.critical, result.perfect
    slope = 1.5 * math.sqrt(-3 * perfect.koiter) * depth / STOUT_TUBE["thickness"]
    loss = 1 - brentq(lambda k: (1 - k) ** 1.5 - slope * k, 0, 1)
    assert (first.kind, first.wrinkles) == ("limit", perfect.wrinkles)
    # The law is the first term of a series in the share of the load that is lost, so it errs by that share squared.
    assert 1 - result.knockdown_factor == approx(loss, abs=loss**2 + first.error + perfect.error)


def twisted(size, material=STEEL):
    return femshell.buckle(clamped_case(load=TORQUE | {"size": size}, support=RIGID, material=material)).critical


def test_an_isotropic_shell_buckles_at_the_same_torque_either_way():
    one, other = twisted(1), twisted(-1)
    assert_same_load(one, other)
    assert one.wrinkles == other.wrinkles > 0


@pytest.mark.slow
def test_mirrored_plies_buckle_at_the_same_torque_reversed():
    def stack(sign):
        return PLY | {"layers": [{"thickness": 0.5, "angle": sign * angle} for angle in (30, -60)]}

    one, mirrored, only_reversed = twisted(1, stack(1)), twisted(-1, stack(-1)), twisted(-1, stack(1))
    assert_same_load(one, mirrored)
    assert one.wrinkles == mirrored.wrinkles
    assert abs(only_reversed.load / one.load - 1) > 100 * (one.error + only_reversed.error)


DENTED = "an imperfection that varies around the axis"
TORUS = {"shape": "torus", "radius": 100, "tube_radius": 30, "thickness": 1}
CHANNEL = {"start": [40, 10], "segments": [{"to": [50, 10]}, {"to": [50, 30]}, {"to": [40, 30]}], "thickness": 1}
JOINED = [CHANNEL | {"end": "joined"}]
ANGLED = PLY | {"layers": [{"thickness": 1, "angle": 45}]}
REFUSED = {
    "volume": (clamped_case(BALL, {"kind": "volume"}, {}, imperfection=DIMPLE), [], [DENTED, '"volume"']),
    "torus": (clamped_case(TORUS, support={}, material=ANGLED), [], ["a ply at an angle", "a torus"]),
    "joined": (clamped_case(support=RIGID, branch=JOINED), [], ['"rigid"', '"joined"']),
    "wrinkles": (clamped_case(imperfection=DIMPLE), ["--wrinkles", "4-6"], ["wrinkles", "not round"]),
}


@pytest.mark.parametrize(("tables", "options", "causes"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_its_cause(tables, options, causes, cli, tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(as_toml(tables))
    ran = cli("buckle", path, *options)
    assert (ran.status, ran.out) == (2, "")
    assert all(cause in ran.err.splitlines()[-1] for cause in causes), ran.err
