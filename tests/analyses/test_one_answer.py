"""One shell has one answer: turned, mirrored, split among tables, or a hair away from being round."""

import numpy as np
import pytest
import sweep_twins
from cases import BALL, CLAMPED, PLY, STOUT_TUBE, assert_same_load, clamped_case
from pytest import approx

import femshell

AXIAL = {"kind": "axial"}


@pytest.mark.slow
def test_a_dent_that_deepens_smoothly_bifurcates_at_any_angle():
    """Unless the angles of the quadrature share the dent's mirror plane, they round that bifurcation off."""
    cone = {"shape": "cone", "radius": 60, "start_radius": 48, "height": 80, "thickness": 1}
    dimple = {"kind": "dimple", "depth": 0.7, "width": 9}
    here, *turned = (
        femshell.buckle(clamped_case(cone, AXIAL | {"edge": "top"}, imperfection=dimple | {"angle": angle})).critical
        for angle in (0, 23, -131)
    )
    for there in turned:
        assert here.kind == there.kind == "bifurcation"
        assert_same_load(here, there)


@pytest.mark.slow
def test_a_pair_of_dents_is_computed_alike_when_turned_and_mirrored():
    assert sweep_twins.attempt(2, twins=sweep_twins.turned)[0] == "limit"


@pytest.mark.parametrize(
    ("number", "kind"), [(13, "bifurcation"), (14, "bifurcation"), pytest.param(4, "limit", marks=pytest.mark.slow)]
)
def test_a_hair_that_takes_a_shell_to_the_fourier_series_moves_no_number(number, kind):
    assert sweep_twins.attempt(number, twins=sweep_twins.hair)[0] == kind


def test_a_stack_that_couples_stretching_to_bending_keeps_its_linear_load_when_a_ply_turns_by_a_hair():
    def buckled(angle):
        layers = [{"thickness": 0.3, "angle": 90}, {"thickness": 0.1, "angle": angle}]
        edges = {"start": "simple", "end": "pinned"}
        return femshell.buckle(
            clamped_case(STOUT_TUBE | {"thickness": 0.4}, AXIAL, edges, PLY | {"layers": layers}), first=True
        )

    straight, turned = buckled(0), buckled(1e-6)
    assert straight.unrolled is None and turned.unrolled is not None
    assert_same_load(straight.linear, turned.linear)
    assert_same_load(straight.critical, turned.critical)
    assert turned.critical.koiter == approx(straight.critical.koiter, rel=0.01)


def test_a_weld_prints_the_same_in_one_table_and_in_two():
    weld = {"kind": "weld", "depth": 0.8}
    whole, halves = (
        femshell.buckle(clamped_case(load=AXIAL, imperfection=typed), first=True)
        for typed in (weld, [weld | {"depth": 0.4}] * 2)
    )
    assert whole.summary() == halves.summary()
    assert whole.reference.linear.load == approx(halves.linear.load) != approx(whole.linear.load, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("position", [1, 0.93], ids=["on the axis", "beside it"])
def test_a_free_sphere_fails_at_its_dent_near_the_bottom(position):
    dimple = {"kind": "dimple", "depth": 0.5, "width": 7, "position": position}
    result = femshell.buckle(clamped_case(BALL, support={}, imperfection=dimple))
    assert result.critical.z == approx(30 * (1 + np.cos(np.pi * position)), abs=1)
    if fields := result.unrolled:
        at_top = fields.inward(fields.displacement)[0].mean()
        assert at_top == approx(fields.inward(fields.displacement)[len(fields.s0) // 3].mean(), rel=0.1)


@pytest.mark.parametrize("command", [femshell.check, femshell.buckle])
@pytest.mark.parametrize(
    ("thickness", "imperfection", "cause"),
    [
        (4e-4, {"kind": "dimple", "depth": 4e-4, "width": 0.2}, "so thin"),
        (1, {"kind": "mode", "depth": 0.1, "wrinkles": 400}, "from 0 to 125"),
    ],
    ids=["too many points", "waves shorter than the thickness"],
)
def test_what_no_series_could_hold_is_refused_before_anything_is_solved(command, thickness, imperfection, cause):
    with pytest.raises(femshell.InputError, match=cause):
        command(clamped_case(STOUT_TUBE | {"thickness": thickness}, AXIAL, CLAMPED, imperfection=imperfection))
