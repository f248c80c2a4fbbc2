"""Quantities with units become SI, and a wrong or missing unit is refused."""

import copy
import math
from pathlib import Path

import pytest
from cases import ROOT
from running import run_process

import femshell
from femshell.io.case import read_case
from femshell.io.case_units import in_si
from femshell.io.curves.measurement import measured
from femshell.io.curves.reading import read_curve
from femshell.io.option_units import load_in_si
from femshell.io.quantity import ANGLE, LENGTH, PRESSURE, TENSION, Conversion

CAP = {
    "shell": {"shape": "cap", "radius": "1 m", "angle": 20, "thickness": "2mm"},
    "material": {"young": "200 GPa", "poisson": 0.3},
    "support": {"end": "clamped"},
    "load": {"kind": "external_pressure"},
}


def changed(table, **values):
    return CAP | {table: CAP[table] | values}


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("20um", LENGTH, 2e-5),
        ("2e1 µm", LENGTH, 2e-5),
        ("1/8 in", LENGTH, 0.003175),
        ("5 mil", LENGTH, 1.27e-4),
        ("-2 bar", PRESSURE, -2e5),
        ("3 N/mm²", PRESSURE, 3e6),
        ("30 mN/m", TENSION, 0.03),
        ("0.25 turn", ANGLE, 90),
        ("1e5", LENGTH, "1e5"),
        ("30°", ANGLE, 30),
        ("4 N per sq mm", PRESSURE, 4e6),
        ("2 cmH2O", PRESSURE, 196.133),
        ("2 mm H₂O", PRESSURE, 19.6133),
        ("1 inH2O", PRESSURE, 249.08891),
        ("1 mm Hg", PRESSURE, 133.322387415),
        ("760 Torr", PRESSURE, 101325),
        ("20 degC", None, 293.15),
        ("20°C", None, 293.15),
        ("0 ℃", None, 273.15),
        ("-40 deg F", None, 233.15),
        ("3 kPa/degC", None, 3000),
    ],
)
def test_a_quantity_as_people_type_it(text, kind, value):
    assert Conversion()(text, kind, "it") == value


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        *((f"3 {word}", LENGTH, "a pixel has no fixed length") for word in ("px", "PX", "Pixels", "voxel", "dots")),
        ("3 N/px", TENSION, "a pixel has no fixed length"),
        ("3 pt", LENGTH, "must be a length"),
        ("3 points", LENGTH, "would mean the point"),
        ("3 au", LENGTH, "would mean the astronomical unit"),
        ("3 Mm", LENGTH, "would mean the megameter"),
        ("3 pin", LENGTH, "would mean the picoinch"),
        ("30 grad", ANGLE, "write deg or gon"),
        ("20 C", None, "write degC or coulomb"),
        ("20 degC", LENGTH, "must be a length"),
        ("2 mm dB", LENGTH, "logarithmic"),
        ("2 dBm", None, "logarithmic"),
        ("1 cubic sq mm^8", LENGTH, "no known unit"),
        ("1 mm squared cubed squared", LENGTH, "no known unit"),
        ("1 YN^9 YN^9", None, "too large"),
        ("1 " + "m/m " * 20 + "m", LENGTH, "limit for a unit is 50 characters"),
    ],
)
def test_a_word_that_pint_would_misread_is_refused(text, kind, message):
    with pytest.raises(femshell.InputError, match=message):
        Conversion()(text, kind, "it")


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (changed("shell", thickness="2 MPa"), "shell.thickness is '2 MPa', but must be a length"),
        (changed("shell", thickness=2), "shell.thickness has none"),
        (changed("shell", thickness=["2 mm", 3]), "shell.thickness has none"),
        (changed("shell", angle="2 percent"), "must be an angle"),
        (changed("shell", radius="2 m**9**9**9"), "no known unit"),
        (changed("material", young="3 gpa"), "no known unit"),
        (changed("material", poisson="0.3 m"), "plain number"),
        (changed("load", pressure=1), "load.pressure has none"),
        (CAP | {"load": [{"kind": "point", "size": "2 bar"}]}, "must be a force"),
        (CAP | {"load": [{"kind": "weight", "size": 2, "fixed": True}]}, r"load\[1\].size has none"),
        (CAP | {"load": [{"kind": "point", "size": "2 N"}, {"kind": "weight"}]}, r"load\[2\] grows"),
        (CAP | {"shell": {"shape": "profile", "points": [[0, 1], [1, 0]], "thickness": "1mm"}}, "shell.scale"),
    ],
)
def test_a_wrong_or_missing_unit_is_named(case, message):
    with pytest.raises(femshell.InputError, match=message):
        read_case(case)


def test_walls_loads_rings_and_branches():
    typed = {
        "material": {"young": ["2 GPa", "1 GPa"], "curve": [[0.01, "3 MPa"]], "layers": [{"thickness": "1 mm"}]},
        "load": [
            {"kind": "liquid", "size": "9.81 kN/m3", "level": "50 cm", "fixed": True},
            {"kind": "table", "rows": [[0.5, "1 kPa", 0]], "fixed": True},
            {"kind": "axial", "size": 2},
        ],
        "ring": [{"web": ["3 cm", "2 mm"], "count": 4}],
        "branch": [{"start": ["1 m", 0], "segments": [{"to": ["1 m", "-2 cm"]}], "thickness": [[0, "1 mm"]]}],
    }
    before = copy.deepcopy(typed)
    tables, units, _ = in_si(typed, Path())
    assert tables == {
        "material": {"young": [2e9, 1e9], "curve": [[0.01, 3e6]], "layers": [{"thickness": 1e-3}]},
        "load": [
            {"kind": "liquid", "size": 9810, "level": 0.5, "fixed": True},
            {"kind": "table", "rows": [[0.5, 1e3, 0]], "fixed": True},
            {"kind": "axial", "size": 2},
        ],
        "ring": [{"web": [0.03, 0.002], "count": 4}],
        "branch": [{"start": [1, 0], "segments": [{"to": [1, -0.02]}], "thickness": [[0, 1e-3]]}],
    }
    assert (units["load"], typed) == ("N/m", before)
    assert in_si({"load": {"kind": "point", "size": "2 kN"}}, Path())[1]["load"] == ""


def test_a_profile_takes_its_unit_from_its_header():
    shell = {"shape": "profile", "file": ROOT / "examples/capsule_synthetic.csv"}
    rest = {"load": {"kind": "volume"}, "material": {"young": 2, "poisson": 0.4}}
    bare = read_case(rest | {"shell": shell | {"thickness": 4}})
    united = read_case(rest | {"shell": shell | {"thickness": "4 um"}, "material": CAP["material"]})
    assert united.meridian.length == pytest.approx(1e-6 * bare.meridian.length)


@pytest.mark.parametrize("header", ["r (px),z (px)", "R [Pixels],Z [px]", "r (point),z (point)", "r,z\nvoxel,voxel"])
def test_a_profile_in_pixels_needs_a_scale(tmp_path, header):
    rows = (f"{300 * math.sin(step / 20)},{300 * math.cos(step / 20)}" for step in range(21))
    (tmp_path / "p.csv").write_text("\n".join([header, *rows]))
    shell = {"shape": "profile", "file": tmp_path / "p.csv", "thickness": "1 mm"}
    with pytest.raises(femshell.InputError, match=r"no known length: give shell\.scale"):
        read_case(CAP | {"shell": shell})
    assert read_case(CAP | {"shell": shell | {"scale": "0.5 mm"}}).meridian.length == pytest.approx(0.15, rel=1e-4)


def test_options_and_curves_follow_their_case():
    case = read_case(CAP)
    assert load_in_si(case, "2 bar", "to") == 2e5
    pressed = read_case({name: table for name, table in CAP.items() if name != "load"} | {"press": {"tool": "plate"}})
    curve = measured(read_curve({"travel (um)": [1, 2, 3], "force (mN)": [1, 2, 4]}), pressed)
    assert (curve.x[-1], curve.y[-1]) == pytest.approx((3e-6, 4e-3))
    with pytest.raises(femshell.InputError, match="force has none"):
        measured(read_curve({"travel (um)": [1, 2, 3], "force": [1, 2, 4]}), pressed)
    with pytest.raises(femshell.InputError, match="to has none"):
        femshell.buckle(CAP, to=2)
    with pytest.raises(femshell.InputError, match="young is missing"):
        femshell.deflate(radius="1mm", thickness="20um")


def test_a_result_is_in_si_and_prints_as_typed():
    quick = {"theory": "none", "to": 0.1, "tolerance": 1e-2}
    united = femshell.deflate(radius="20um", thickness="400 nm", young="3 GPa", **quick)
    bare = femshell.deflate(radius=20, thickness=0.4, young=3, **quick)
    assert united.fold.pressure == pytest.approx(1e9 * bare.fold.pressure)
    assert united.fold.depth == pytest.approx(1e-6 * bare.fold.depth)
    assert ("in GPa" in str(united), "in GPa" in str(bare)) == (True, False)


def test_bare_numbers_do_not_load_pint():
    script = "import sys, femshell.io.case as c; c.read_case('examples/dome.toml'); sys.exit('pint' in sys.modules)"
    assert run_process(script=script, cwd=ROOT).status == 0


@pytest.mark.parametrize(("typed", "size"), [("Nm", 1), ("kNm", 1e3), ("Nmm", 1e-3), ("kN.m", 1e3), ("MNm", 1e6)])
def test_a_torques_force_and_length_may_run_together(typed, size):
    case = {
        "shell": {"shape": "cylinder", "radius": "1 m", "length": "2 m", "thickness": "1 cm"},
        "material": {"young": "200 GPa", "poisson": 0.3},
        "support": {"start": "rigid", "end": "clamped"},
        "load": {"kind": "torque", "size": f"3 {typed}"},
    }
    assert read_case(case).description["load"]["size"] == pytest.approx(3 * size)
