"""Profiles: every file form gives the same points, and the fit finds the shape behind them."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from cases import MESHES
from hypothesis import given, settings
from hypothesis import strategies as st
from profile_forms import head_points, profile_forms, tables, write_lines
from refusals import assert_case_or_refusal

from femshell.io.case import read_case
from femshell.io.profile.shape import read_points
from femshell.runtime.errors import InputError
from femshell.shell.outline import sampled

HEAD = head_points()
ROWS = [f"{r:.6f},{z:.6f}" for r, z in head_points(24)]
pytestmark = pytest.mark.filterwarnings("error")


def fitted(points, **keys):
    return read_case(tables(points=points, **{"thickness": 0.002, **keys}))


def from_lines(folder, lines, **keys):
    (folder / "p.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_case(tables(file=folder / "p.csv", **{"thickness": 0.002, **keys}))


def curvature_error(meridian):
    """Relative to the ellipse of `head_points`, at each sampled point."""
    r, z, _, curvature, _ = sampled(meridian)
    angle = np.arctan2(r, -z / 0.4)
    return np.abs(curvature / 0.4 * (np.cos(angle) ** 2 + (0.4 * np.sin(angle)) ** 2) ** 1.5 - 1)


def noisy(points, noise, seed=0):
    return points + np.random.default_rng(seed).normal(0, noise, points.shape)


@pytest.mark.slow
def test_every_file_form_gives_the_same_shell(tmp_path):
    points = head_points(10)
    expected = sampled(fitted(points).meridian)
    for name, shell in profile_forms(points, 0.002, tmp_path):
        found = sampled(read_case(tables(**shell)).meridian)
        found = found._replace(z=found.z - found.z[0] + expected.z[0])
        assert np.array(found) == pytest.approx(np.array(expected), rel=1e-4, abs=1e-7), name


@pytest.mark.parametrize("spacing", ["angle", "arc", "r"])
@pytest.mark.parametrize(("decimals", "mean", "worst"), [(16, 1e-4, 1e-3), (6, 5e-4, 5e-3), (4, 3e-3, 2e-2)])
def test_curvature_is_as_good_as_the_digits(spacing, decimals, mean, worst):
    case = fitted(head_points(120, spacing).round(decimals))
    error = curvature_error(case.meridian)
    assert error.mean() < mean
    assert error.max() < worst
    assert case.fit.rms < max(0.4 * 10.0**-decimals, 2e-9)
    assert case.warnings == ()


@pytest.mark.parametrize(("count", "noise"), [(120, 1e-4), (500, 1e-3), (20_000, 1e-3)])
def test_noise_is_measured_and_kept_out_of_the_curvature(count, noise):
    case = fitted(noisy(head_points(count), noise), thickness=0.012)
    assert case.fit.rms == pytest.approx(noise, rel=0.2)
    assert curvature_error(case.meridian).mean() < 0.01
    assert case.meridian.poles == (True, False)
    assert case.meridian.at(np.array(0.0)).slope == pytest.approx(0, abs=1e-9)
    assert case.warnings == ()


def test_smoothing_bounds_the_residual():
    points = noisy(HEAD, 1e-4)
    automatic = fitted(points).fit
    assert fitted(points, smoothing=automatic.smoothing).fit.rms == automatic.rms
    assert 10 * automatic.rms < fitted(points, smoothing=0.02).fit.rms <= 0.02
    assert fitted(points, smoothing=0).fit.max <= abs(points[0, 0])


def test_a_real_dent_survives_the_smoothing():
    angle = np.linspace(0, np.pi / 2, 300)
    radius = 1 - 0.005 * np.exp(-((angle / 0.1) ** 2))
    meridian = fitted(noisy(radius[:, None] * np.c_[np.sin(angle), np.cos(angle)], 1e-4)).meridian
    assert meridian.at(np.array(0.0)).z == pytest.approx(-0.995, abs=2e-4)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_cone_on_a_cylinder_keeps_its_tip_and_its_kink(noise):
    z = np.linspace(0, 2, 201)
    case = fitted(noisy(np.c_[np.minimum(z, 1), z], noise), thickness=0.02)
    middles = case.meridian.at(np.array([0, 0.7, 1.9]))
    assert case.meridian.breaks == pytest.approx([0, 2**0.5, 2**0.5 + 1], abs=1e-9 + 5 * noise)
    assert middles.slope == pytest.approx(np.radians([45, 45, 90]), abs=1e-9 + 5 * noise)
    assert "kink" in case.warnings[0]


def test_a_line_given_by_its_ends_stays_straight():
    meridian = fitted(np.vstack([HEAD, [1, -2]])).meridian
    assert meridian.at(meridian.length - np.linspace(0, 2, 9)).r == pytest.approx(1, abs=1e-7)


def test_uneven_spacing_makes_no_joints():
    angle = np.pi * np.sort([0, 1, *np.random.default_rng(0).random(200)])
    meridian = fitted(np.c_[np.sin(angle), np.cos(angle)].round(6), end="free").meridian
    assert (len(meridian.segments), meridian.poles) == (1, (True, True))
    assert sampled(meridian).curvature == pytest.approx(1, abs=1e-3)


def test_with_two_edges_the_first_row_is_the_start():
    z = np.linspace(1, 0, 9)
    ends = fitted(np.c_[1 + z, z]).meridian
    assert ends.at(ends.breaks).r == pytest.approx([2, 1])
    assert np.diff(ends.at(ends.breaks).z) == pytest.approx(1)


def test_a_thickness_column_tapers_steps_and_is_smoothed():
    z = np.append(np.linspace(0, 1, 21), np.linspace(1, 2, 21))
    wall = np.append(0.01 + 0.02 * np.maximum(z[:21] - 0.5, 0), np.full(21, 0.005))
    meridian = fitted(np.c_[1 + 0 * z, z, wall], thickness=None).meridian
    assert meridian.at(np.array([0.2, 0.75, 0.999, 1.001])).thickness == pytest.approx([0.01, 0.015, 0.01998, 0.005])
    rough = fitted(np.c_[HEAD, noisy(np.full(120, 0.01), 2e-4)], thickness=None).meridian
    assert sampled(rough).thickness == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize(
    ("lines", "keys", "warning"),
    [
        ([*ROWS[:9], "0.6,0.9", *ROWS[9:]], {}, "line 10 lay far off"),
        (["r,z", *ROWS[:9], "0.6,#N/A", *ROWS[9:]], {}, "line 11 held no complete point"),
        (["r,z", "0.04,0.3997", *ROWS[1:]], {}, "leaves a hole"),
        (ROWS, {}, "read as r, z"),
        (["r,z,t", *(row + ",0.01" for row in ROWS)], {}, "shell.thickness was used"),
        (["r,z,gauge", *(row + ",0.01" for row in ROWS)], {}, "'gauge'.*not used"),
        (["outer radius,z", *ROWS], {}, "middle of the wall"),
        (["r,z", *ROWS], {"smoothing": 0.02}, "wall thicknesses"),
    ],
)
def test_what_was_decided_is_said(tmp_path, lines, keys, warning):
    assert re.search(warning, " ".join(from_lines(tmp_path, lines, **keys).warnings))


@pytest.mark.parametrize(
    "above",
    [
        ["Head, measured radius", "Radius,1.0", "z,r"],
        ["1000,400", "Zmm,Rmm"],
        ["zPos,rPos", "# radius, height"],
        ["# columns: z, r"],
    ],
)
def test_the_header_is_told_from_titles_and_comments(tmp_path, above):
    (tmp_path / "p.csv").write_text("\n".join([*above, *ROWS]))
    assert read_points(tmp_path / "p.csv").rows == pytest.approx(head_points(24)[:, ::-1], abs=1e-6)


@pytest.mark.parametrize("cell", ["{}", "", "12:{}"])
def test_an_overruled_t_may_hold_anything(tmp_path, cell):
    case = from_lines(
        tmp_path, ["r (mm),t,z (mm)", *(row.replace(",", f",{cell.format(at)},") for at, row in enumerate(ROWS))]
    )
    assert case.meridian.length == from_lines(tmp_path, ["r,z", *ROWS]).meridian.length


def test_a_t_that_became_the_wall_is_named(tmp_path):
    timed = [f"{0.001 * at:.3f},{row}" for at, row in enumerate(ROWS, 1)]
    case = from_lines(tmp_path, ["t,r,z", *timed], thickness=None)
    assert re.search(r"thickness 0\.001\d* to 0\.02.*thickness from column 't'", case.fit.line)
    assert "like a time" in case.warnings[0]
    both = from_lines(tmp_path, ["t,r,z,thickness", *(row + ",0.003" for row in timed)], thickness=None)
    assert sampled(both.meridian).thickness == pytest.approx(0.003)
    for header in ("t (s),r,z", "t_rad,r,z", "T [°C],r,z"):
        with pytest.raises(InputError, match="has no thickness column"):
            from_lines(tmp_path, [header, *timed], thickness=None)
    with pytest.raises(InputError, match=r"line 2, has the thickness 0.*shell\.thickness"):
        from_lines(tmp_path, ["r,z,t", *(row + ",0" for row in ROWS)], thickness=None)


def test_columns_overrule_the_header(tmp_path):
    fit = from_lines(tmp_path, ["a,b,c", *("7," + row for row in ROWS)], columns=["skip", "z", "r"]).fit
    assert (fit.r.max(), np.ptp(fit.z)) == (0.4, 1)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (ROWS[:3], "at least 5"),
        (["only words"], "no table"),
        ([*ROWS[:9], "-0.6,0.3", *ROWS[9:]], "line 10, has a negative r"),
        (["r,z", *("-" + row for row in ROWS)], "negative r.*shell.axis"),
        ([*ROWS[:9], "0.6,O.3", *ROWS[9:]], "line 10, has 'O.3'"),
        (["r,z", "0,0.4x", *ROWS[1:]], "line 2, has '0.4x'"),
        (["r,z", "NaN,0.4", *ROWS[1:]], "line 2, lacks a number at an end"),
        (["0,0.4x", *ROWS[1:]], "line 1, has '0.4x'"),
        ([*ROWS[:9], "0,6,0,3", *ROWS[9:]], "line 10, has 4 columns"),
        (["r,z", *(row.replace(".", ",") for row in ROWS)], "does not match its 4 columns"),
        (["0;0,4", *(row.replace(",", ";") for row in ROWS[1:])], "one decimal mark"),
        (["r;z", "0;0", "500;100", "800;300", "950;600", "1.000;900"], "decimal or thousands"),
        (["r (mm),z (px)", *ROWS], "cannot be converted"),
        (["r,t", *ROWS], "does not name both r and z"),
        (["inner radius,z,outer radius", *(row + ",1" for row in ROWS)], "could each be r"),
        (["r,z", *ROWS, "0.9,0", "0.8,0.1", "0.8,0.5"], "crosses itself"),
        (["r,z", *(f"{r},{z}" for r, z in np.random.default_rng(0).random((60, 2)))], "in order|on the axis"),
        (["r,z", *ROWS, "0,0", "0,0.2"], "line 26, is on the axis"),
        (["r,z", *(f"{2 + np.cos(a):.5f},{np.sin(a):.5f}" for a in np.linspace(0, 2 * np.pi, 40))], "closed outline"),
        (["r,z", *ROWS, *(f"{0.99 * r},{0.98 * z}" for r, z in head_points(24)[::-1])], "closed outline"),
        (["1,2"] * 202_000, "limit of 200000 points"),
    ],
)
def test_bad_tables_name_the_line_and_the_cure(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        from_lines(tmp_path, lines)


def test_mesh_elements_may_be_curved_unordered_and_unshared(tmp_path):
    points = head_points(9)
    elements = [[2, 4, 3], [8, 6, 7], [0, 2, 1], [6, 9, 5]]
    write_lines(tmp_path / "m.msh", np.vstack([points, points[4]]), elements=elements)
    assert read_points(tmp_path / "m.msh").rows == pytest.approx(points)


@pytest.mark.parametrize(
    ("extra", "message"), [([[2, 6], [6, 7]], "branches"), ([[6, 7]], "in pieces"), ([[5, 0]], "closed loop")]
)
def test_a_mesh_must_be_one_open_line(tmp_path, extra, message):
    write_lines(tmp_path / "m.msh", head_points(8), elements=[[i, i + 1] for i in range(5)] + extra)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / "m.msh")


def test_the_example_meridians_are_what_their_script_makes(tmp_path):
    runpy.run_path(MESHES / "make_meridians.py")["main"](tmp_path, tmp_path)
    for name in ("head.csv", "head.msh", "../examples/capsule_synthetic.csv"):
        assert read_points(tmp_path / Path(name).name).rows == pytest.approx(read_points(MESHES / name).rows)


PATCHES = st.binary(max_size=3) | st.text('0123456789.,;-e \t\n"#$', max_size=6).map(str.encode)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    forms = profile_forms(head_points(8), 0.002, tmp_path_factory.mktemp("forms"))
    return [Path(shell["file"]) for _, shell in forms]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".csv", ".msh"])
@settings(max_examples=70, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 99), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 9), PATCHES), max_size=3))
def test_any_damage_gives_a_profile_or_a_refusal(samples, suffix, choice, damage):
    chosen = [path for path in samples if path.suffix == suffix]
    original = chosen[choice % len(chosen)]
    data = original.read_bytes()
    for place, length, patch in damage:
        data = data[: place % len(data)] + patch + data[place % len(data) + length :]
    original.with_stem("damaged").write_bytes(data)
    assert_case_or_refusal(tables(file=original.with_stem("damaged"), thickness=0.002))


@pytest.mark.slow
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.floats(0, 1), st.floats(-1, 1), st.floats(1e-3, 0.1)), min_size=5, max_size=16))
def test_any_walk_gives_a_profile_or_a_refusal(steps):
    steps = np.array(steps)
    assert_case_or_refusal(tables(points=np.c_[np.cumsum(steps[:, :2], axis=0), steps[:, 2]]))
