"""The same shell, described in different ways, buckles at the same load."""

import functools
import math

import numpy as np
import pytest
from cases import unit_case
from profile_forms import head_points, profile_forms

import femshell
from femshell.io.case import read_case

HEAD = {"shape": "head", "radius": 1.0, "height": 0.4, "thickness": 0.002}


def outline(shell):
    meridian = read_case(unit_case(shell)).meridian
    r, z, _, curvature, thickness = meridian.at(np.linspace(0, meridian.length, 200))
    return np.array([r, z - z[0], curvature, thickness])


@functools.cache
def built_in():
    return femshell.buckle(unit_case(HEAD, "internal_pressure")).critical


@pytest.mark.slow
def test_a_head_given_as_a_profile_matches_the_built_in_one_in_every_file_form(tmp_path):
    """Forms that give the same curve to four digits are solved once."""
    solved = []
    for name, shell in profile_forms(head_points(), 0.002, tmp_path):
        curve = outline(shell)
        if not any(np.allclose(curve, other, rtol=1e-4, atol=1e-6) for other in solved):
            solved.append(curve)
            critical = femshell.buckle(unit_case(shell, "internal_pressure")).critical
            assert critical.load == pytest.approx(built_in().load, rel=5e-3), name
            assert abs(critical.wrinkles - built_in().wrinkles) <= 1, name
    assert solved


def test_a_cap_split_into_segments_matches_the_whole():
    def point(degrees):
        return [100 * math.sin(math.radians(degrees)), 100 * (1 - math.cos(math.radians(degrees)))]

    arcs = [{"to": point(angle), "radius": 100} for angle in (3, 11.5, 12, 25)]
    pieces = {"shape": "segments", "start": [0, 0], "segments": arcs, "thickness": 1.0}
    whole = {"shape": "cap", "radius": 100, "angle": 25, "thickness": 1.0}
    split, plain = (femshell.buckle(unit_case(shell)).points for shell in (pieces, whole))
    assert [point.wrinkles for point in split] == [point.wrinkles for point in plain]
    assert [point.load for point in split] == pytest.approx([point.load for point in plain], rel=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("load", ["internal_pressure", "external_pressure"])
def test_a_kink_is_the_limit_of_a_tight_knuckle(load):
    """A cone on a cylinder with a step in the wall, joined sharply or by an arc of a hundredth of its wall."""

    def vessel(knuckle):
        cut = knuckle * math.tan(math.pi / 8)
        corner = [{"to": [100 - cut / math.sqrt(2), 100 - cut / math.sqrt(2)]}]
        corner += [{"to": [100, 100 + cut], "radius": knuckle}] if knuckle else []
        segments = [*corner, {"to": [100, 130]}, {"to": [100, 200], "thickness": 0.4}]
        return {"shape": "segments", "start": [0, 0], "segments": segments, "thickness": 0.25}

    sharp, rounded = (femshell.buckle(unit_case(vessel(knuckle), load)).critical for knuckle in (0, 0.0025))
    assert sharp.wrinkles == rounded.wrinkles
    assert sharp.load == pytest.approx(rounded.load, rel=1e-3)
