"""Case files: what they mean, how they may be saved, and what is said about bad ones."""

import copy
import json
import math
import subprocess
import sys

import pytest
from cases import EXAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from refusals import assert_case_or_refusal

from femshell.io.case import read_case
from femshell.runtime.errors import InputError

DOME = {
    "shell": {"shape": "cap", "radius": 100, "angle": 30, "thickness": 1},
    "material": {"young": 2e5, "poisson": 0.3},
    "support": {"end": "clamped"},
    "load": {"kind": "external_pressure"},
}
TUBE = {"shape": "cylinder", "radius": 100, "length": 300, "thickness": 1}
BALL = {"shape": "sphere", "radius": 100, "thickness": 1}
TEXT = (EXAMPLES / "dome.toml").read_text(encoding="utf-8") + "# Maße\n"


def chain(start, *points):
    return {"shape": "segments", "start": start, "segments": [{"to": p} for p in points], "thickness": 0.01}


def cap(**changes):
    return {**DOME["shell"], **changes}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_description_gives_the_same_case_again(path, monkeypatch):
    case = read_case(path)
    monkeypatch.chdir(EXAMPLES)
    case.description.pop("units", None)  # Its numbers are in SI, and stand for themselves.
    again = read_case(json.loads(json.dumps(case.description, allow_nan=False)))
    for name in ("description", "support", "load", "warnings"):
        assert getattr(again, name) == getattr(case, name)
    assert again.meridian.length == case.meridian.length
    assert case.warnings == ()
    assert read_case(case) is case


def test_supports_by_name_by_component_and_in_the_mode():
    support = {"end": "Symmetry", "mode": {"start": ["hoop", "radial"]}}
    held = read_case({**DOME, "shell": TUBE, "support": support}).support
    assert (held.start, held.mode_start) == (set(), {"hoop", "radial"})
    assert held.end == held.mode_end == {"axial", "rotation"}
    assert read_case({**DOME, "support": {"start": "symmetry", "end": "roller"}}).support.start == set()


def test_defaults_are_filled_in():
    case = read_case({**DOME, "shell": TUBE, "load": {"kind": "ring"}, "imperfection": {"kind": "weld", "depth": [1]}})
    assert case.description["load"] == {"kind": "ring", "pressure": 0, "position": 0.5, "direction": "inward"}
    assert 300 * case.load.effect.forces[0].position == case.dents.swept.centre == 150
    assert case.dents.swept.half_wavelength == pytest.approx(math.pi * 10 / 2.73**0.25)
    assert case.dents.depths == (1,)


@pytest.mark.parametrize(
    ("shell", "kind"), [(BALL, "point"), (BALL, "volume"), (TUBE, "external_pressure"), (cap(), "ring")]
)
def test_balanced_loads_need_no_support(shell, kind):
    assert read_case({**DOME, "shell": shell, "support": {"end": "free"}, "load": {"kind": kind}}).load.kind == kind


def test_keys_may_have_capitals():
    tables = {**DOME, "shell": {**chain([0, 0]), "segments": [{"to": [1, 1], "radius": 2}]}}
    shouted = json.loads(json.dumps(tables).upper())
    assert read_case(shouted).description == read_case(tables).description


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a.b" '])
def test_an_endless_key_is_refused_unparsed(tmp_path, form, part):
    (tmp_path / "case.toml").write_text("[shell]\n" + form.format(".".join([part] * 30_000)))
    with pytest.raises(InputError, match="line 2, has a key of more than 16 dotted parts"):
        read_case(tmp_path / "case.toml")


def test_a_decimal_comma_on_the_command_line_is_named(cli):
    ran = cli("deflate", "--at", "0,05")
    assert (ran.status, "comma" in ran.err) == (2, True)


def test_a_thick_wall_is_warned_of():
    assert "thin-shell theory" in read_case({**DOME, "shell": cap(thickness=15)}).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shel": {}}, "'shel' is not a key.*did you mean shell"),
        ({"shell": cap(thicknes=1)}, "shell.thicknes.*did you mean thickness"),
        ({"shell": {"shap": "cap"}}, "shell.shap.*did you mean shape"),
        ({"shell": cap(length=1)}, 'shell.length.*"cap"'),
        ({"shell": cap(shape="cilinder")}, "did you mean cylinder"),
        ({"shell": cap(Radius=1)}, "'shell.radius' is also given as 'Radius'"),
        ({"shell": cap(thickness="0,05")}, "shell.thickness is '0,05'.*comma"),
        ({"shell": cap(radius=-1)}, "shell.radius is -1"),
        ({"shell": cap(radius=None)}, "shell.radius is missing"),
        ({"shell": cap(angle=200)}, "shell.angle is 200"),
        ({"shell": cap(thickness=500)}, "same unit"),
        ({"shell": cap(thickness=[[0, 1], [0.5, 2]])}, "rise from 0 to 1"),
        ({"shell": chain([0, 0], [-1, 1])}, r"segments\[1\].to has r = -1"),
        ({"shell": chain([0, 0], [2, 1], [2, 0], [1, 2])}, "crosses itself"),
        ({"shell": chain([0, 0], [2, 0], [1, 0])}, "crosses itself"),
        ({"shell": chain([1, 0], [0, 1], [1, 2])}, "only ends may touch the axis"),
        ({"shell": chain([1, 0], [2, 0], [2, 1], [1, 0])}, "close into a ring"),
        ({"material": {"E": 1, "poisson": 0.3}}, "did you mean young"),
        ({"material": {"young": 1, "poisson": 0.6}}, "material.poisson is 0.6"),
        ({"material": 3}, "must be a table"),
        ({"support": {}}, "support.end is missing"),
        ({"support": {"end": "fixed"}}, "did you mean clamped"),
        ({"support": {"end": ["axial", "twist"]}}, "a component in support.end"),
        ({"support": {"start": "pinned", "end": "pinned"}}, "starts at its apex"),
        ({"shell": BALL}, "closed shell has no edge"),
        ({"support": {"end": "free"}}, "free to move"),
        ({"support": {"end": "free"}, "load": {"kind": "ring", "pressure": 1}}, "free to move"),
        ({"shell": TUBE, "support": {"end": ["radial"]}, "load": {"kind": "axial"}}, "free to move"),
        ({"shell": BALL, "support": {}, "load": {"kind": "ring", "direction": "axial"}}, "free to move"),
        ({"load": {"kind": "axial"}}, "needs two edges"),
        ({"load": {"kind": "ring", "position": 1}}, "edge whose radial motion is held"),
        ({"load": {"kind": "ring", "position": 20}}, "fraction of the meridian"),
        ({"shell": TUBE, "load": {"kind": "point"}}, "no apex"),
        ({"shell": TUBE, "load": {"kind": "volume"}}, "encloses nothing.*support.start"),
        ({"shell": chain([0, 0], [1, 0]), "load": {"kind": "volume"}}, "encloses nothing"),
        ({"load": {"kind": "volume", "pressure": 1}}, "load.pressure"),
        ({"shell": TUBE, "imperfection": {"kind": "gaussian", "depth": 1, "width": 5}}, "no rounded apex"),
        ({"imperfection": {"kind": "weld", "depth": 1, "width": 5}}, "imperfection.width"),
        ({"imperfection": {"kind": "mode", "depth": []}}, "lists 0 depths"),
        ({"imperfection": {"kind": "mode", "depth": 90}}, "imperfection.depth is 90"),
    ],
)
def test_bad_input_names_the_key(changes, message):
    with pytest.raises(InputError, match=message):
        read_case({**DOME, **changes})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_may_come_from_any_editor(tmp_path, encoding, newline):
    path = tmp_path / "case.toml"
    path.write_bytes(TEXT.replace("= 0.3", '=\xa0"3/10"').replace("\n", newline).encode(encoding))
    assert read_case(path).description == read_case(EXAMPLES / "dome.toml").description


@pytest.mark.parametrize(
    ("typed", "cure"),
    [("0,3", "with a point"), ("1/3", "in quotes"), (".3", "both sides"), ("“1/3”", "straight"), ("3 mm", "unit")],
)
def test_bad_toml_names_the_line_and_the_cure(tmp_path, typed, cure):
    path = tmp_path / "case.toml"
    path.write_text(f"[material]\npoisson = {typed}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{cure}"):
        read_case(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b"#" * 1_000_001, "limit of 1 MB"), (b"PK\3\4", "not a text file")],
    ids=["empty", "large", "binary"],
)
def test_unusable_files_are_refused(tmp_path, content, message):
    path = tmp_path / "case.toml"
    with pytest.raises(InputError, match="does not exist"):
        read_case(path)
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_case(path)


def test_a_standard_shape_needs_no_scipy():
    script = f"import sys, femshell.io.case as c; c.read_case({DOME}); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


SHELLS = [
    cap(),
    TUBE,
    BALL,
    {"shape": "head", "radius": 2, "height": 1, "skirt": 1, "thickness": 0.01},
    {"shape": "torisphere", "radius": 2, "crown_radius": 4, "knuckle_radius": 0.5, "thickness": 0.01},
    {"shape": "cone", "radius": 2, "height": 1, "start_radius": 1, "thickness": 0.01},
    {**chain([0, 0]), "segments": [{"to": [1, 1], "radius": 1}, {"to": [1, 2], "thickness": 0.02}]},
]
IMPERFECTIONS = [
    None,
    {"kind": "gaussian", "depth": 0.01, "width": 10},
    {"kind": "weld", "depth": [0, 0.01], "position": 0.4, "half_wavelength": 2},
]
WORDS = st.sampled_from(["free", "pinned", "axial", "ring", "point", "volume", "mode", "profile", "1/3", ""])
ATOMS = st.floats() | st.floats(0, 3) | st.integers() | st.booleans() | st.dates() | WORDS
VALUES = st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner), max_leaves=4)


def slots(node):
    """Every place in nested tables and lists that holds a value."""
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from slots(node[key])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(SHELLS), st.sampled_from(IMPERFECTIONS), st.data())
def test_any_values_give_a_case_or_a_refusal(shell, imperfection, data):
    support = {"end": "free" if shell is BALL else "pinned"}
    tables = copy.deepcopy({**DOME, "shell": shell, "support": support, "imperfection": imperfection})
    for _ in range(data.draw(st.integers(1, 2))):
        node, key = data.draw(st.sampled_from(list(slots(tables))[::-1]))
        node[key] = data.draw(st.floats(0, 3) | VALUES)
    assert_case_or_refusal(tables)


@pytest.mark.slow
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.binary(max_size=6) | st.text(max_size=6).map(str.encode))
def test_any_damage_gives_a_case_or_a_refusal(tmp_path_factory, start, length, patch):
    path, data = tmp_path_factory.getbasetemp() / "damaged.toml", TEXT.encode()
    path.write_bytes(data[:start] + patch + data[start + length :])
    assert_case_or_refusal(path)
