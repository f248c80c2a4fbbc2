"""Outlines from images: however one was traced, it gives the shell's meridian or asks for the axis."""

import re

import numpy as np
import pytest
from profile_forms import tables

import femshell
from femshell.io.case import read_case
from femshell.runtime.errors import InputError
from femshell.shell.outline import sampled
from femshell.shell.profile.polyline import arc_lengths, project

pytestmark = pytest.mark.filterwarnings("error")
U = np.linspace(0, 1, 8001)
AXIS, PIXELS = 611.3, 300
# As r + iz, from the top.
DOME = np.sin(U * np.pi / 2) + 0.7j * np.cos(U * np.pi / 2)
EGG = np.sin(U * np.pi) * (1 - 0.15 * np.cos(U * np.pi)) + 1.3j * np.cos(U * np.pi)
CONE, VASE = U - 0.9j * U, 0.7 + 0.3 * np.sin(4 * U) - 2j * U
SHAPES = {"dome": (DOME, (True, False)), "egg": (EGG, (True, True)), "cone": (CONE, (True, False))}
SHAPES["vase"] = VASE, (False, False)


def spaced(curve, count):
    return np.interp(np.linspace(0, arc_lengths(curve)[-1], count), arc_lengths(curve), curve)


def both(curve):
    return np.concatenate([-np.conj(curve[::-1]), curve])


def image(curve):
    return PIXELS * np.conj(curve) + AXIS + 800j


def contour(curve):
    pixels = np.round(image(curve))
    return pixels[np.append(True, np.diff(pixels) != 0)]


@pytest.fixture
def traced(tmp_path):
    def write(places, header="X,Y", end="clamped", **keys):
        (tmp_path / "o.csv").write_text("\n".join([header, *(f"{at.real:.3f},{at.imag:.3f}" for at in places)]))
        return tables(end, file=str(tmp_path / "o.csv"), **{"thickness": 6, **keys})

    return write


def distance(case, curve):
    """In pixels, whichever end comes first."""
    r, z, *_ = sampled(case.meridian)
    found = spaced(r + 1j * z, 200)
    gaps = []
    for true in (spaced(PIXELS * np.conj(curve), 200), spaced(PIXELS * curve[::-1], 200)):
        moved = found + 1j * np.mean(true.imag - found.imag)
        gaps.append(max(np.abs(project(true, moved).offset).max(), np.abs(moved - true)[[0, -1]].max() / 2))
    return min(gaps)


TRACES = {
    "sparse": (lambda curve: image(both(spaced(curve, 40))), 0.05),
    "from_anywhere": (lambda curve: np.roll(image(both(spaced(curve, 40))), 17), 0.05),
    "shuffled": (lambda curve: np.random.default_rng(0).permutation(image(both(spaced(curve, 50)))), 0.05),
    "clicked": (lambda curve: np.round(image(both(spaced(curve, 50)))), 0.7),
    "contour": (lambda curve: contour(both(curve)), 0.7),
    "by_columns": (lambda curve: np.sort(contour(both(curve))), 0.7),
}


@pytest.mark.parametrize("trace", TRACES)
@pytest.mark.parametrize("shape", SHAPES)
def test_both_sides_are_folded(traced, shape, trace):
    (curve, poles), (tracer, allowed) = SHAPES[shape], TRACES[trace]
    case = read_case(traced(tracer(curve), end="free" if all(poles) else "clamped"))
    assert case.meridian.poles == poles
    assert distance(case, curve) < allowed
    assert float(re.search(r"axis at x = ([\d.]+)", case.fit.line)[1]) == pytest.approx(AXIS, abs=0.6)


@pytest.mark.parametrize(("curve", "end"), [(DOME, "an apex"), (CONE, "a tip")])
def test_an_apex_between_two_points_is_closed(traced, curve, end):
    case = read_case(traced(image(spaced(both(curve), 60)), header=""))
    assert f"from {end} to an edge at r = 300" in case.fit.line
    assert distance(case, curve) < 0.02


def test_unlike_sides_are_averaged_and_reported(traced):
    half = spaced(DOME, 40)
    bulge = 0.02 * np.sin(np.linspace(0, np.pi, 40)) ** 2
    places = image(np.append(-np.conj(half * (1 - bulge))[::-1], half * (1 + bulge)))
    case = read_case(traced(places, axis=AXIS))
    assert distance(case, DOME) < 0.1
    assert re.search(r"differ by [56]\.\d \(rms\)", case.fit.line)
    assert "their mean was used" in case.warnings[0]
    with pytest.raises(InputError, match=r"check shell\.axis, which seems to be") as refusal:
        read_case(traced(image(both(half)), axis=AXIS + 100))
    assert float(re.search(r"seems to be (\d+\.?\d*)", str(refusal.value))[1]) == pytest.approx(AXIS, abs=0.05)


def test_a_side_that_is_cut_short_does_not_move_the_axis(traced):
    case = read_case(traced(image(spaced(both(DOME), 100)[:-15])))
    assert distance(case, DOME) < 0.02
    assert "shorter" in case.warnings[0]


@pytest.mark.parametrize(
    "places",
    [
        image(spaced(DOME, 40)),
        contour(-np.conj(DOME)),
        image(spaced(both(DOME), 80))[30:],
        PIXELS * (1 - spaced(DOME, 40)),
    ],
    ids=["right", "left", "past_the_apex", "cropped"],
)
def test_one_side_asks_for_the_axis(traced, places):
    with pytest.raises(InputError, match=r"dome or a ring: set shell\.axis"):
        read_case(traced(places))
    assert distance(read_case(traced(places, axis=AXIS if places.real.min() > 1 else PIXELS)), DOME) < 0.7


@pytest.mark.parametrize("places", [image(spaced(DOME, 40)), image(spaced(both(DOME), 79))], ids=["half", "arch"])
def test_a_ring_stays_a_ring_when_it_is_called_one(traced, places):
    for keys in ({"header": "r,z"}, {"axis": 0}, {"columns": ["r", "z"]}):
        assert read_case(traced(places, **keys)).fit.r == pytest.approx(places.real, abs=1e-3)


@pytest.mark.parametrize(
    "curve", [1 - 2j * U, VASE, 1 + 0.1 * np.sin(8 * np.pi * U) - 1j * U, U + 0.05j * np.cos(4 * np.pi * U), U + 0j]
)
def test_other_meridians_are_not_taken_for_outlines(traced, curve):
    places = PIXELS * spaced(curve, 120)
    assert read_case(traced(places)).fit.r == pytest.approx(places.real, abs=1e-3)


def test_pixels_need_an_axis_even_if_no_end_is_level(traced):
    for keys in ({"header": "x (px),y (px)"}, {"scale": 2}):
        with pytest.raises(InputError, match=r"set shell\.axis"):
            read_case(traced(image(spaced(CONE, 30)), **keys))


def test_sorted_noisy_points_are_put_in_order(traced):
    noise = np.random.default_rng(0).normal(0, 0.5, (3000, 2)) @ [1, 1j]
    for count in (80, 3000):
        case = read_case(traced(np.sort(PIXELS * spaced(EGG, count) + noise[:count]), header="r,z", end="free"))
        assert distance(case, EGG) < 1
        assert "put in order" in case.fit.line


def test_a_step_in_thickness_survives_the_ordering():
    z = np.append(np.linspace(0, 1, 11), np.linspace(1, 2, 11))
    rows = np.c_[1 + 0 * z, z, np.repeat([0.02, 0.01], 11)][[0, *range(21, 0, -2), *range(2, 21, 2)]]
    meridian = read_case(tables(points=rows)).meridian
    assert meridian.at(np.array([0.99, 1.01])).thickness == pytest.approx([0.02, 0.01])


def test_a_scaled_outline_has_the_load_of_its_shell(traced, capfd):
    exact = femshell.buckle({**tables(), "shell": {"shape": "head", "radius": 30, "height": 21, "thickness": 0.6}})
    result = femshell.buckle(traced(contour(both(DOME)), scale=0.1, thickness=0.6))
    assert result.critical.load == pytest.approx(exact.critical.load, rel=0.01)
    assert re.search("a dome of radius 30.*r from column 'X'.*scaled by 0.1", result.inputs["read"])
    assert capfd.readouterr().err.count(result.inputs["read"]) == 1
    assert "read" not in exact.inputs
