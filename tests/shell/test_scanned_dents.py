"""A scan keeps its dent, or says that it cannot resolve it."""

import re

import numpy as np
import pytest
from scans import dented, drawn_scan, in_space, is_doubted, measured, offsets, scanned

import femshell

DOME = {"shape": "cap", "radius": 40, "angle": 80, "thickness": 1}
NARROW = {"kind": "dimple", "depth": 1.2, "width": 4.2, "position": 0.3, "angle": 70}


@pytest.mark.slow
def test_a_better_scan_gives_no_shallower_dent(tmp_path):
    known = dented(DOME, NARROW)
    depths = []
    for count, noise in ((1500, 0.04), (5000, 0.02), (5000, 0), (40_000, 0)):
        case = scanned(DOME, tmp_path / "scan", in_space(known, measured(known, count, (0, 1), noise=noise)))
        assert case.dents.shapes[0].findings.outliers == 0
        depths.append(offsets(case, 150, 360).max())
    assert np.all(np.diff(depths) > -0.02)
    assert depths[-1] == pytest.approx(1.2, rel=0.03)
    assert not case.warnings


@pytest.mark.slow
@pytest.mark.parametrize("count", [4, 12, 60])
def test_neighbours_that_deviate_together_are_kept_or_their_place_is_told(count, tmp_path):
    known = dented(DOME, {**NARROW, "depth": 0.01})
    rows = measured(known, 10_000, (0, 1), noise=0.01)
    place = np.array([[30, np.radians(200), 0]])
    rows[np.linalg.norm(in_space(known, rows) - in_space(known, place), axis=1).argsort()[:count], 2] += 1
    case = scanned(DOME, tmp_path / "scan", in_space(known, rows))
    told = re.search(r"r = (\S+), z = \S+ and (\d+) degrees", " ".join(case.warnings))
    assert tuple(map(float, told.groups())) == pytest.approx((40 * np.sin(30 / 40), 200), abs=10)
    assert count < 60 or offsets(case).max() > 0.9


def test_a_seam_that_one_line_of_points_shows_is_kept(tmp_path):
    angle, height = (each.ravel() for each in np.meshgrid(np.arange(0, 360, 3), np.arange(0, 51, 2.0)))
    offset = 0.005 * np.random.default_rng(0).standard_normal(len(angle)) - 0.4 * (angle == 90)
    shell = {"shape": "cylinder", "radius": 40, "length": 50, "thickness": 1}
    case = scanned(shell, tmp_path / "scan", np.column_stack([angle, height, offset]), outward=False)
    assert case.dents.shapes[0].findings.outliers == 0
    assert offsets(case, columns=360)[:, 90] == pytest.approx(-0.4, abs=0.1)


def test_lone_outliers_are_dropped_without_a_warning(tmp_path):
    known = dented(DOME, NARROW)
    rows = measured(known, 10_000, (0, 1), noise=0.01)
    rows[:100, 2] += np.resize([1, -2, 3, -0.5], 100)
    case = scanned(DOME, tmp_path / "scan", in_space(known, rows))
    assert case.dents.shapes[0].findings.outliers == pytest.approx(100, abs=3)
    assert np.abs(offsets(case) - offsets(known)).max() < 0.08
    assert not case.warnings


@pytest.mark.parametrize(("depth", "is_told"), [(0.2, True), (1.2, False)])
def test_noise_is_told_where_it_rivals_the_dent(depth, is_told, tmp_path):
    known = dented(DOME, {**NARROW, "depth": depth, "width": 10})
    case = scanned(DOME, tmp_path / "scan", in_space(known, measured(known, 3000, (0, 1), noise=0.035)))
    assert any("from its noise" in warning for warning in case.warnings) == is_told


@pytest.mark.slow
def test_a_scanned_dent_has_the_load_of_the_typed_one_or_a_warning(tmp_path):
    compared = set()
    for seed in range(12):
        typed, scan = drawn_scan(seed, tmp_path / "scan")
        if not is_doubted(femshell.check(scan).warnings):
            right, found = (femshell.buckle(case, first=True, tolerance=1e-2).critical.load for case in (typed, scan))
            assert found == pytest.approx(right, rel=0.03), seed
            compared.add(seed)
    assert len(compared) > 6  # Most scans draw no warning, though some are sparse or noisy on purpose.
    assert {seed % 3 for seed in compared} == {0, 1, 2}
