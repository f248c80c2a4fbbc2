"""Imperfections by formula, Fourier tables and random fields."""

import numpy as np
import pytest
from scans import CONE, CYLINDER, DIMPLES, DOME, SPHERE, dented, offsets, tables

import femshell
from femshell.io.case import read_case
from femshell.results.journal import digest
from femshell.runtime.errors import InputError
from femshell.shell import reach
from femshell.shell.dents.dent import ModeDent

TORUS = {"shape": "torus", "radius": 100, "tube_radius": 40, "thickness": 1}
WELD = {"kind": "weld", "depth": 0.5}
WAVES = {"kind": "waves", "depth": 0.5, "wrinkles": 9}
RANDOM = {"kind": "random", "depth": 0.2, "correlation": 20}
TABLE = "0.1 0.2 0.3\n0.4 -0.5 0.6\n0.7 0.8 -0.9\n"
TURN = np.linspace(0, 2 * np.pi, 256, endpoint=False)


def fourier(tmp_path, text, shell=CYLINDER, key="cosines"):
    (tmp_path / "table.txt").write_text(text)
    return dented(shell, {"kind": "fourier", key: str(tmp_path / "table.txt")})


def test_a_list_of_one_axisymmetric_table_is_that_table():
    single, listed = dented(CYLINDER, WELD), dented(CYLINDER, [WELD])
    assert digest(listed) == digest(single)


def test_tables_add_and_modes_stand_apart():
    modes = [{"kind": "mode", "depth": 0.1}, {"kind": "mode", "depth": 0.2, "wrinkles": "Critical"}]
    case = dented(CYLINDER, [WELD, WAVES, *modes])
    assert case.dents.modes == (ModeDent(0.1, 0), ModeDent(0.2, None))
    assert case.dents.shape().harmonics == 9
    assert case.dents.shape().offset(np.array([80.0]), np.radians([0, 20])) == pytest.approx(np.array([[1.0, 0.0]]))
    assert not offsets(dented(CYLINDER, modes)).any()


def test_a_dimple_falls_off_with_the_straight_distance():
    dimple = {"kind": "dimple", "depth": 2, "width": 30, "position": {"z": 120}, "angle": 90}
    found = dented(CYLINDER, dimple).dents.shape().offset(np.array([40.0, 70.0]), np.radians([90, 150]))
    assert found == pytest.approx(2 * np.exp(-np.array([[0, 100**2], [30**2, 30**2 + 100**2]]) / 30**2))


@pytest.mark.parametrize("position", [0, 0.002, 0.03, 0.5, 1])
def test_a_dimple_asks_for_the_harmonics_that_it_has(position):
    case = dented(SPHERE, {"kind": "dimple", "depth": 1, "width": 12, "position": position})
    spectrum = np.abs(np.fft.rfft(offsets(case, 400, 256))).max(axis=0)
    harmonics = case.dents.shape().harmonics
    assert spectrum[harmonics + 1 :].max() < 0.021 * spectrum.max()
    assert spectrum[harmonics] > 0.015 * spectrum.max()
    assert (harmonics == 0) == (position in (0, 1))


def test_the_width_of_a_dimple_is_a_length_and_that_of_a_gaussian_an_angle():
    imperfections = [
        {"kind": "dimple", "depth": "1 mm", "width": "1 cm"},
        {"kind": "gaussian", "depth": "1 mm", "width": "0.1 rad"},
    ]
    case = tables({**DOME, "radius": "100 mm", "thickness": "1 mm"}, imperfections)
    dimple, gaussian = read_case({**case, "material": {"young": "200 GPa", "poisson": 0.3}}).dents.shapes
    assert (dimple.width, gaussian.degrees) == pytest.approx((0.01, np.degrees(0.1)))


def test_nothing_is_many_valued_or_pointed_at_a_pole(tmp_path):
    for case in (dented(SPHERE, WAVES), fourier(tmp_path, TABLE, SPHERE)):
        near_poles = case.dents.shape().offset(np.array([0, 1e-3, np.pi * 100]), TURN)
        assert np.ptp(near_poles, axis=1).max() < 1e-10


def test_the_digest_covers_the_files(tmp_path):
    assert len({digest(fourier(tmp_path, text)) for text in (TABLE, TABLE, TABLE.replace("0.9", "0.8"))}) == 2


@pytest.mark.parametrize("shell", [CYLINDER, CONE, SPHERE], ids=lambda shell: shell["shape"])
def test_a_random_field_has_its_size_and_correlation(shell):
    case = dented(shell, RANDOM)
    s, angle = np.array([0.0, 4.0, 12.0, 25.0, 70.0, 85.0]), np.array([0.0, 0.15, 0.4, np.pi])
    turned = (angle[:, None] + TURN[::32]).ravel()
    fields = np.array([case.dents.shape(k).offset(s, turned) for k in range(400)]).reshape(400, 24, 8)
    r, z, *_ = case.meridian.at(s)
    points = np.stack([np.outer(r, np.cos(angle)), np.outer(r, np.sin(angle)), np.outer(z, angle**0)], -1).reshape(
        -1, 3
    )
    expected = np.exp(-np.sum((points - points[:, None]) ** 2, axis=-1) / 20**2)
    found = np.einsum("kit,kjt->ij", fields, fields) / (400 * 8 * 0.2**2)
    # At a pole the variance of 400 samples has a standard error of 0.07.
    assert np.abs(found - expected).max() < 0.2
    assert np.sqrt(np.mean((found - expected) ** 2)) < 0.1


def test_a_random_sample_depends_only_on_its_seed_and_number():
    few, many = dented(DOME, RANDOM), dented(DOME, {**RANDOM, "samples": 40})
    assert (few.dents.is_sampled, many.dents.is_sampled, many.dents.samples) == (False, True, 40)
    whole = offsets(many, 301, sample=3)
    assert offsets(few, 4, sample=3) == pytest.approx(whole[::100], abs=1e-12)
    assert np.ptp(whole[0]) < 1e-12
    for other in (offsets(many, 301, sample=4), offsets(dented(DOME, {**RANDOM, "seed": 1}), 301, sample=3)):
        assert np.std(other - whole) > 0.2


@pytest.mark.parametrize(
    ("shell", "imperfection", "message"),
    [
        (CYLINDER, [{**WELD, "depth": [1, 2]}] * 2, r"imperfection\[2\].depth is a list"),
        (CYLINDER, {**WAVES, "wrinkles": 2.5}, "whole number"),
        (CYLINDER, {"kind": "mode", "depth": 1, "wrinkles": "first"}, '"critical" or a whole number'),
        (CYLINDER, {"kind": "dimple", "depth": 1, "width": 0.1}, "at least the thickness"),
        (CYLINDER, {"kind": "fourier"}, "cosines is missing"),
        (CYLINDER, {**RANDOM, "correlation": 0.1}, "at least 1"),
        (CYLINDER, {**RANDOM, "depth": 20}, "folds the wall"),
        (CYLINDER, [{**RANDOM, "samples": 3}, {**RANDOM, "samples": 4}], "in only one"),
        (TORUS, WAVES, "a torus takes only"),
    ],
)
def test_what_cannot_be_built_is_refused(shell, imperfection, message):
    with pytest.raises(InputError, match=message):
        dented(shell, imperfection)


def test_other_commands_refuse_dents_by_name():
    case = dented(SPHERE, WAVES)
    assert case.sphere() is None
    with pytest.raises(InputError, match="varies around the axis, which wrinkle cannot take"):
        reach.require(case, "wrinkle")


def test_a_reversed_meridian_is_pointed_out_where_it_matters():
    shell = {"shape": "segments", "start": [100, 0], "segments": [{"to": [0, 80]}], "thickness": 1}
    assert not dented(shell, WAVES).warnings
    assert "was reversed" in dented(shell, {**WAVES, "half_waves": 2}).warnings[0]
    assert "imperfection.position" in dented(shell, DIMPLES).warnings[0]


@pytest.mark.parametrize(("shell", "label"), [(CYLINDER, "z"), (SPHERE, "z")])
def test_check_describes_and_draws_each_table(shell, label, tmp_path):
    result = femshell.check(tables(shell, [DIMPLES[0], {**RANDOM, "depth": 0.01}, {"kind": "mode", "depth": 1}]))
    lines = [line for line in result.model if line.startswith("One imperfection")]
    assert len(lines) == 3
    assert "40 degrees, 18 wide, with a depth of 1 inward" in lines[0]
    _, column = np.unravel_index(result.arrays["setup_offsets"].argmax(), result.arrays["setup_offsets"].shape)
    assert result.arrays["setup_offsets_angles"][column] == pytest.approx(40, abs=2)
    assert result.figures()["offsets"].axes[0].get_ylabel().startswith(label)
