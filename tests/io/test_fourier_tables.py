"""Fourier tables as grids and as lists of terms, with sines or with phases."""

import numpy as np
import pytest
from scans import CYLINDER, dented

from femshell.runtime.errors import InputError

BARE = "0.1 0.2 0.3\n0.4 -0.5 0.6\n0.7 0.8 -0.9\n"
# Two half-waves and five, with four waves around the axis and seven.
TERMS = {(2, 4): 0.1, (2, 7): 0.2, (5, 4): -0.3, (5, 7): 0.4}
AMPLITUDES = np.array([[0.02, 0.01, 0.05], [0.01, 0.04, 0.03]])
PHASES = np.array([[3.142, -0.7, 2.2], [0, 4.1, 1.3]])


@pytest.fixture
def read(tmp_path):
    def case(shell=CYLINDER, **files):
        for key, content in files.items():
            text = content if isinstance(content, str) else "\n".join(" ".join(map(str, row)) for row in content)
            (tmp_path / key).write_text(text)
        return dented(shell, {"kind": "fourier", **{key: str(tmp_path / key) for key in files}})

    return case


def terms(table):
    return {(k, n): table[k, n] for k, n in np.argwhere(table).tolist()}


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        "Shell 4\n" + BARE.replace(" ", ";").replace(".", ","),
        "0 1 2\n" + BARE,
        "c0 c1 c2\n" + BARE,
        "0 0.1 0.2 0.3\n1 0.4 -0.5 0.6\n2 0.7 0.8 -0.9\n",
        "k,0,1,2\n0,0.1,0.2,0.3\n1,0.4,-0.5,0.6\n2,0.7,0.8,-0.9\n",
        ",0,1,2\n0,0.1,0.2,0.3\n1,0.4,-0.5,0.6\n2,0.7,0.8,-0.9\n",
        "0,0,1,2\n0,0.1,0.2,0.3\n1,0.4,-0.5,0.6\n2,0.7,0.8,-0.9\n",
        ",0,1,2\n,0.1,0.2,0.3\n,0.4,-0.5,0.6\n,0.7,0.8,-0.9\n",
    ],
)
def test_a_grid_has_rows_of_k_and_columns_of_l(read, text):
    shape = read({**CYLINDER, "thickness": 2}, sines=text).dents.shape()
    along = np.cos(np.arange(3) * np.pi / 4)
    expected = 2 * along @ np.loadtxt(BARE.splitlines()) @ np.sin(np.arange(3) * 0.3)
    assert shape.offset(np.array([40.0]), np.array([0.3])).item() == pytest.approx(expected)
    assert (shape.harmonics, shape.wavelength(np.zeros(1)).item()) == (2, 160)


@pytest.mark.parametrize(
    "text",
    [
        "k,l=4,l=7\n2,0.1,0.2\n5,-0.3,0.4",
        "k,4,7\n2,0.1,0.2\n5,-0.3,0.4",
        ",4,7\n2,0.1,0.2\n5,-0.3,0.4",
        "4 7\n2 0.1 0.2\n5 -0.3 0.4",
        "k\\l;7;4\n5;0,4;-0,3\n2;0,2;0,1",
        "l\\k,2,5\n4,0.1,-0.3\n7,0.2,0.4",
        "l,k=2,k=5\n4,0.1,-0.3\n7,0.2,0.4",
        "# k 4 7\n2 0.1 0.2\n5 -0.3 0.4",
        "Unnamed: 0,4,7\n2,0.1,0.2\n5,-0.3,0.4",
        "k,A (n = 4),A (n = 7)\n2,0.1,0.2\n5,-0.3,0.4",
        ",n4,n7\nm2,0.1,0.2\nm5,-0.3,0.4",
        ",4,7\nk=2,0.1,0.2\nk=5,-0.3,0.4",
        "Shell 4\n# k  l = 4  l = 7\n2 0.1 0.2\n5 -0.3 0.4",
        "k,l,A\n2,4,0.1\n2,7,0.2\n5,4,-0.3\n5,7,0.4",
        "# n m value\n7 5 0.4\n4 2 0.1\n7 2 0.2\n4 5 -0.3",
        ",A_kl,k,l\n0,0.1,2,4\n1,0.2,2,7\n2,-0.3,5,4\n3,0.4,5,7",
    ],
)
def test_headings_tell_each_terms_place(read, text):
    case = read(cosines=text)
    assert terms(case.dents.shapes[0].cosines) == TERMS
    assert not case.warnings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("l=6,l=7\n0,0.2\n1,0\n2,0", {(0, 7): 0.2, (1, 6): 1, (2, 6): 2}),
        ("k,l=1,l=2\n1,0.1,0.2", {(1, 1): 0.1, (1, 2): 0.2}),
        ("k,1,2\n1,0.1,0.2", {(1, 1): 0.1, (1, 2): 0.2}),
        ("k,l=3\n1,0.1\n2,0.2", {(1, 3): 0.1, (2, 3): 0.2}),
        ("k=1,0.1,0.2\nk=3,0.3,0", {(1, 0): 0.1, (1, 1): 0.2, (3, 0): 0.3}),
        ("Shell 4\n0 0.3", {(0, 1): 0.3}),
        ("A(k,l)\n0 0 0.2 0 0.3", {(0, 2): 0.2, (0, 4): 0.3}),
        ("k,l,A\n1,8,0.3", {(1, 8): 0.3}),
        ("n,A\n2,0.3\n3,0.1", {(0, 2): 0.3, (0, 3): 0.1}),
    ],
)
def test_small_and_partly_headed_tables(read, text, expected):
    assert terms(read(cosines=text).dents.shapes[0].cosines) == expected


def test_cosines_and_sines_come_in_one_list_or_in_two(read):
    one = read(cosines="k,l,A,B\n1,2,0.1,0\n3,8,0,0.2").dents.shapes[0]
    two = read(cosines="k,l,A\n1,2,0.1", sines="k,l,B\n3,8,0.2").dents.shapes[0]
    for series in (one, two):
        assert (terms(series.cosines), terms(series.sines)) == ({(1, 2): 0.1}, {(3, 8): 0.2})


def test_phases_shift_each_wave(read):
    rows = [f"{k},{n},{AMPLITUDES[k, n]},{np.degrees(PHASES[k, n])}" for k, n in np.ndindex(2, 3)]
    cases = [
        read(cosines=AMPLITUDES, phases=PHASES),
        read(cosines="\n".join(["k,l,amplitude,phase (deg)", *rows])),
        read(cosines=AMPLITUDES, phases=np.degrees(PHASES)),
    ]
    waves = AMPLITUDES * np.cos(np.arange(3) * 0.3 - PHASES)
    for case in cases:
        found = case.dents.shape().offset(np.array([40.0]), np.array([0.3])).item()
        assert found == pytest.approx(np.sum(np.cos([0, np.pi / 4]) @ waves))
    assert [len(case.warnings) for case in cases] == [0, 0, 1]


def test_phases_that_are_given_as_sines_are_noticed(read):
    assert "give it as phases" in read(cosines=AMPLITUDES, sines=PHASES).warnings[0]
    assert not read(cosines=AMPLITUDES * np.cos(PHASES), sines=AMPLITUDES * np.sin(PHASES)).warnings
    with pytest.raises(InputError, match="give it as phases"):
        read(cosines=AMPLITUDES, sines=np.degrees(PHASES))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"cosines": "0.1 0.2\n" + BARE}, "line 2"),
        ({"cosines": BARE + "0.1 0.2\n"}, "line 4"),
        ({"cosines": BARE + "nan nan nan\n" + BARE}, "line 4"),
        ({"cosines": "1 2 3\n" + BARE}, "may be labels"),
        ({"cosines": "4 6 8\n" + BARE}, "may be labels"),
        ({"cosines": "V1 V2 V3\n" + BARE}, "do not tell k or l"),
        ({"cosines": "cos 6φ,cos 7φ\n0.1,0.2"}, "do not tell k or l"),
        ({"cosines": "k,?,4,6\n0,0.1,0.2,0.3\n1,0.1,0.2,0.3\n2,0.1,0.2,0.3"}, "does not match"),
        ({"cosines": "l=1 l=2\n" + BARE}, "whole number"),
        ({"cosines": "l=1 l=2 other\n" + BARE}, "does not match"),
        ({"cosines": "l,4,7\n2,0.1,0.2\n5,-0.3,0.4"}, "rows or the columns"),
        ({"cosines": "k,k=4,k=7\n2,0.1,0.2\n5,-0.3,0.4"}, "both down"),
        ({"cosines": "0,2,0.3\n1,2,0.1\n1,8,0.05"}, "list of terms or a grid"),
        ({"cosines": "k,l,A\n1,2,0.1\n1,2,0.2"}, "more than once"),
        ({"cosines": "k,l,A\n1,-2,0.1"}, "whole number"),
        ({"cosines": "k,l,A\n1,1000000000,0.1"}, "from 0 to 2000"),
        ({"cosines": "k,l,A,error\n1,2,0.1,0.01"}, "does not tell"),
        ({"sines": "k,l,phase\n1,2,0.1"}, "was given as sines"),
        ({"cosines": "k,l,A,B\n1,2,0.1,0.2", "sines": BARE}, "only once"),
        ({"cosines": BARE, "sines": AMPLITUDES}, "pad one"),
        ({"cosines": BARE, "sines": BARE, "phases": BARE}, "no sines"),
        ({"phases": BARE}, "amplitudes as cosines"),
    ],
)
def test_a_table_that_could_mean_two_shapes_is_refused(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)
