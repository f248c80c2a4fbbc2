"""The geometry of every shape, wall and imperfection, against closed forms and against itself."""

import math

import numpy as np
import pytest
from cases import unit_case
from scipy.special import ellipe

from femshell.io.case import read_case
from femshell.shell.dents.imperfect import Imperfect
from femshell.shell.design import nasa_bound
from femshell.shell.offset import displaced
from femshell.shell.outline import sampled, swept_volume

SILO = {
    "shape": "segments",
    "start": [0, 0],
    "segments": [{"to": [2, 2]}, {"to": [2, 5], "thickness": [0.03, 0.02]}, {"to": [1, 6], "radius": 1.5}],
}
SHELLS = {
    "sphere": {"shape": "sphere", "radius": 2},
    "cap": {"shape": "cap", "radius": 2, "angle": 140},
    "ellipsoid": {"shape": "ellipsoid", "radius": 1, "height": 3},
    "head": {"shape": "head", "radius": 1, "height": 0.1, "skirt": 0.3},
    "torisphere": {"shape": "torisphere", "radius": 1, "crown_radius": 2, "knuckle_radius": 0.2, "skirt": 1},
    "cylinder": {"shape": "cylinder", "radius": 1, "length": 3},
    "cone": {"shape": "cone", "radius": 1, "height": 2},
    "frustum": {"shape": "cone", "radius": 1, "height": 2, "start_radius": 1.5},
    "silo": SILO,
}


def case(shell, **tables):
    return read_case(unit_case({"thickness": 0.01, **shell}, **tables))


def assert_consistent(meridian, cells=400):
    """Curvature integrates to slope, and the tangent to position, within and across segments."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    position = complex(*meridian.at(np.array(0.0))[:2])
    for segment in meridian.segments:
        half = segment.length / cells / 2
        edges = np.linspace(0, segment.length, cells + 1)
        inside, ends = segment.at(edges[:-1, None] + half * (1 + nodes)), segment.at(edges)
        path = position + np.cumsum(np.append(0, half * np.exp(1j * inside.slope) @ weights))
        assert np.abs(path - (ends.r + 1j * ends.z)).max() < 1e-10 * meridian.length
        assert np.abs(half * inside.curvature @ weights - np.diff(ends.slope)).max() < 1e-8
        position = path[-1]


@pytest.mark.parametrize("name", SHELLS)
def test_shapes_are_consistent_and_oriented(name):
    meridian = case(SHELLS[name]).meridian
    assert_consistent(meridian)
    assert swept_volume(*sampled(meridian)[:2]) > 0
    assert meridian.poles == (name not in ("cylinder", "frustum"), name in ("sphere", "ellipsoid"))
    for shape in [(), (0,), (2, 3, 4)]:
        assert all(np.shape(field) == shape for field in meridian.at(np.full(shape, 0.3)))


def test_head_is_an_ellipse():
    meridian = case({"shape": "head", "radius": 1, "height": 0.4}).meridian
    r, z, _, curvature, _ = sampled(meridian)
    assert meridian.length == pytest.approx(ellipe(1 - 0.4**2), rel=1e-13)
    assert r**2 + (z / 0.4) ** 2 == pytest.approx(1, abs=1e-12)
    assert curvature == pytest.approx(0.4 / ((z / 0.4) ** 2 + (0.4 * r) ** 2) ** 1.5, rel=1e-8)


def test_torisphere_has_no_kink():
    meridian = case(SHELLS["torisphere"]).meridian
    before, after = (meridian.at(meridian.breaks[1:-1] + side) for side in (-1e-12, 1e-12))
    assert before.slope == pytest.approx(after.slope)
    assert [*before.curvature, after.curvature[-1], after.r[-1]] == pytest.approx([0.5, 5, 0, 1])


@pytest.mark.parametrize("up", [1, -1])
@pytest.mark.parametrize("backward", [False, True])
def test_a_chain_is_the_same_shell_however_it_is_drawn(up, backward):
    points = [[2 * math.sin(a), -2 * up * math.cos(a)] for a in np.radians([0, 50, 140])]
    start, *others = points[::-1] if backward else points
    arcs = [{"to": point, "radius": (-2 if backward else 2) * up} for point in others]
    drawn = case({"shape": "segments", "start": start, "segments": arcs}).meridian
    s = np.linspace(0, drawn.length, 50)
    assert np.array(drawn.at(s)) == pytest.approx(np.array(case(SHELLS["cap"]).meridian.at(s)), abs=1e-12)


def test_a_segment_keeps_its_taper_when_the_chain_is_reversed():
    segments = [{"to": [0, 1], "thickness": [0.03, 0.01]}]
    meridian = case({"shape": "segments", "start": [1, 0], "segments": segments}).meridian
    assert meridian.at(meridian.breaks).thickness == pytest.approx([0.01, 0.03])


def test_thickness_tapers_and_steps_at_a_joint():
    wall = [[0, 0.01], ["1/3", 0.02], ["1/3", 0.04], [1, 0.04]]
    meridian = case({**SHELLS["cylinder"], "thickness": wall}).meridian
    assert meridian.breaks == pytest.approx([0, 1, 3])
    assert meridian.at(np.array([0.5, 1 - 1e-9, 1 + 1e-9])).thickness == pytest.approx([0.015, 0.02, 0.04])
    tapered = case({**SHELLS["torisphere"], "thickness": [0.01, 0.02]}).meridian
    assert tapered.at(tapered.breaks).thickness == pytest.approx(0.01 + 0.01 * tapered.breaks / tapered.length)


def imperfect(shell, imperfection):
    read = case(shell, imperfection=imperfection)
    return Imperfect(read.meridian, read.dents.shape()).meridian


@pytest.mark.parametrize("width", [0.2, 8.83])
def test_gaussian_reduces_the_polar_radius(width):
    meridian = imperfect(SHELLS["cap"], {"kind": "gaussian", "depth": 1e-3, "width": width})
    r, z, *_ = sampled(meridian, 4000)
    theta = np.degrees(np.arctan2(r, -z))
    assert np.hypot(r, z) == pytest.approx(2 - 1e-3 * np.exp(-((theta / width) ** 2)), abs=1e-12)
    assert meridian.poles == (True, False)


def test_weld_is_rotter_and_tengs():
    shell = {"shape": "cylinder", "radius": 1000, "length": 3000, "thickness": 1}
    meridian = imperfect(shell, {"kind": "weld", "depth": 0.5})
    r, z, *_ = sampled(meridian)
    x = np.abs(z - 1500) * (3 * (1 - 0.3**2)) ** 0.25 / math.sqrt(1000)
    assert r == pytest.approx(1000 - 0.5 * np.exp(-x) * (np.cos(x) + np.sin(x)), abs=1e-9)
    assert meridian.at(meridian.breaks).z == pytest.approx([0, 1500, 3000])
    assert_consistent(meridian)


def test_an_offset_may_have_hundreds_of_waves():
    wavy = displaced(case(SHELLS["cylinder"]).meridian, lambda s: 1e-3 * np.sin(500 * s))
    r, z, _, curvature, _ = sampled(wavy, 5000)
    assert r == pytest.approx(1 - 1e-3 * np.sin(500 * z), abs=1e-11)
    exact = -250 * np.sin(500 * z) / (1 + (0.5 * np.cos(500 * z)) ** 2) ** 1.5
    assert curvature == pytest.approx(exact, abs=250 * 1e-6)


@pytest.mark.parametrize("name", ["silo", "sphere", "torisphere"])
def test_an_offset_keeps_joints_closed_and_poles_on_the_axis(name):
    perfect = case(SHELLS[name]).meridian
    moved = displaced(perfect, lambda s: 0.01 * np.cos(4 * np.pi * s / perfect.length))
    assert (moved.poles, len(moved.segments)) == (perfect.poles, len(perfect.segments))
    assert_consistent(moved)


def test_nasa_bound_applies_to_clamped_caps_only():
    rise = 36 * 1e-4 / (4 * math.sqrt(3 * (1 - 0.3**2)))
    cap = {"shape": "cap", "radius": 1, "thickness": 1e-4, "angle": math.degrees(math.acos(1 - rise))}
    assert nasa_bound(case(cap)) == pytest.approx((2e-8 / math.sqrt(2.73), 0.14 + 3.2 / 36, 6), rel=1e-9, abs=0)
    assert nasa_bound(case(cap, support={"end": "pinned"})) is None
    assert nasa_bound(case(cap, load={"kind": "point"})) is None
    assert nasa_bound(case({**cap, "angle": cap["angle"] / 4})) is None
    assert nasa_bound(case({**cap, "thickness": [1e-4, 2e-4]})) is None
    assert all(nasa_bound(case(shell)) is None for name, shell in SHELLS.items() if name != "cap")
