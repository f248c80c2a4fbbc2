"""Curves as instruments record them: each way gives the same travel and force, or one question."""

from itertools import zip_longest

import numpy as np
import pytest
from pytest import approx
from recorded_curves import FORCE, MOTION, PRESSED, TRAVEL, WALL, prepared

from femshell.io.case import read_case
from femshell.io.curves.columns import PAIRS, read_names
from femshell.io.curves.measurement import measured
from femshell.io.curves.reading import read_curve
from femshell.runtime.errors import InputError

DRAINED = read_case(WALL | {"load": {"kind": "volume"}})
# In mm and N, with an approach. The instrument's stiffness is 4 N/mm.
LOSS = np.linspace(0, 0.4, 21)
PRESSURE = np.interp(LOSS, [0, 0.06, 0.08, 0.4], [0, -9, -3, -2.5])
MILLILITRES = 4 / 3 * np.pi


def there_and_back(there, back):
    return np.concatenate([there, back[-2::-1], there[1:]])


@pytest.mark.parametrize(
    ("data", "options", "said"),
    [
        ({"Piezo (mm)": MOTION, "Cantilever deflection (um)": 250 * FORCE, "Force (N)": FORCE}, {}, "less"),
        ({"Z (mm)": -MOTION, "Deflection (mm)": -FORCE / 4, "Force (N)": FORCE}, {}, "less"),
        ({"Piezo displacement (mm)": MOTION, "Force (N)": FORCE}, {"stiffness": 4000}, "4000 N/m"),
        ({"Height (mm)": -MOTION, "Defl (mm)": FORCE / 4}, {"stiffness": 4000}, "stiffness times the deflection"),
        ({"Piezo (mm)": MOTION, "Indentation (mm)": TRAVEL, "Load (mN)": 1e3 * FORCE}, {}, "'Indentation (mm)'"),
        ({"Height (mm)": 20 - TRAVEL, "Deflection (mm)": TRAVEL, "Load (N)": FORCE}, {}, "'Deflection (mm)'"),
        ({"Crosshead (mm)": MOTION, "Deflection (mm)": TRAVEL, "Load (N)": FORCE}, {}, "'Deflection (mm)'"),
        ({"Piezo (mm)": MOTION, "Deflection (V)": FORCE, "Force (N)": FORCE}, {"stiffness": 4000}, "4000 N/m"),
        ({"Extension (mm)": -TRAVEL, "Load (N)": -FORCE}, {}, "travel and of the force was reversed"),
        ({"Distance (mm)": TRAVEL, "Force (g)": -FORCE / 9.80665e-3}, {}, "sign of the force was reversed"),
        (
            {"Ch1 (mm)": -TRAVEL, "Ch2 (N)": FORCE, "Load (N)": 2 * FORCE},
            {"columns": "travel=-ch1,force=Ch2 (N)"},
            "Ch2",
        ),
        (
            {"Position (mm)": MOTION, "Lever deflection (mm)": FORCE / 4, "Force (N)": FORCE},
            {"columns": {"deflection": 2}},
            "less",
        ),
        (
            {"travel (mm)": there_and_back(TRAVEL, TRAVEL), "force (N)": there_and_back(FORCE, 0.7 * FORCE)},
            {},
            "first loading stroke",
        ),
        (
            {"travel (mm)": np.append(TRAVEL, [2] * 9), "force (N)": np.append(FORCE, 2 - np.arange(1, 10) / 20)},
            {},
            "points 1 to 31",
        ),
    ],
)
def test_every_recording_gives_the_shells_own_curve(data, options, said):
    found = prepared(data, **options)
    assert (found.x, found.y, found.warnings) == (approx(TRAVEL / 1e3), approx(FORCE), [])
    assert said in found.said


def test_an_untared_force_that_stays_negative_is_not_reversed():
    assert prepared({"travel (mm)": TRAVEL, "force (N)": FORCE - 2.2}).y == approx(FORCE - 2.2)


@pytest.mark.parametrize("order", [np.arange(31)[::-1], np.random.default_rng(0).permutation(31)])
def test_rows_in_another_order_are_all_kept(order):
    found = prepared({"travel (mm)": TRAVEL[order], "force (N)": FORCE[order]})
    assert (np.sort(found.x), np.sort(found.y)) == (approx(TRAVEL / 1e3), approx(FORCE))


def test_another_stroke_can_be_chosen():
    data = {"travel (mm)": there_and_back(TRAVEL, TRAVEL), "force (N)": there_and_back(FORCE, 0.7 * FORCE)}
    assert prepared(data, stroke="unloading").y[1:] == approx(0.7 * FORCE[-2::-1])
    assert len(prepared(data, stroke="all").y) == 91


@pytest.mark.parametrize("name", ["Piezo displacement", "Crosshead"])
def test_an_instruments_own_travel_gets_a_warning(name):
    assert "--stiffness" in prepared({f"{name} (mm)": MOTION, "Force (N)": FORCE}).warnings[0]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ({"volume_loss (mL)": MILLILITRES * LOSS, "pressure (kPa)": PRESSURE}, {}),
        ({"Volume withdrawn (uL)": -1e3 * MILLILITRES * LOSS, "pressure (kPa)": -PRESSURE}, {}),
        ({"Syringe (mL)": MILLILITRES * LOSS, "Gauge (kPa)": PRESSURE, "Humidity (%)": 40 + LOSS}, {}),
        ({"Volume (mL)": 5 - MILLILITRES * LOSS, "pressure (kPa)": PRESSURE}, {}),
        ({"Volume (mL)": MILLILITRES * LOSS, "pressure (kPa)": -PRESSURE}, {"columns": "volume_loss=+Volume"}),
    ],
)
def test_every_pump_gives_the_volume_loss_and_the_pressure_inside(data, options):
    found = prepared(data, DRAINED, **options)
    assert (found.x, found.y) == (approx(LOSS), approx(1e3 * PRESSURE))


def test_an_absolute_pressure_keeps_its_sign():
    assert prepared({"volume_loss": LOSS, "pressure (kPa)": 101 + PRESSURE}, DRAINED).y == approx(
        1e3 * (101 + PRESSURE)
    )


@pytest.mark.parametrize(("reading", "gas"), [("outside", 20), ("rise", 20), ("rise", 1), ("fall", 20), ("across", 20)])
def test_the_pressure_on_a_gas_filled_shell_is_recognised(reading, gas):
    case = read_case(WALL | {"load": {"kind": "volume", "gas": f"{gas} kPa"}})
    outside = gas / (1 - LOSS / 0.95**3) - PRESSURE
    typed = {"outside": outside, "rise": outside - gas, "fall": gas - outside, "across": PRESSURE}[reading]
    found = prepared({"volume_loss": LOSS, "pressure (kPa)": typed}, case)
    assert found.y == approx(1e3 * (PRESSURE if reading == "across" else outside))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"Position (mm)": MOTION, "Lever deflection (mm)": FORCE / 4, "Force (N)": FORCE}, {}, "may or may not"),
        ({"Stage (mm)": MOTION, "Deflection (mm)": FORCE / 4, "Force (N)": FORCE}, {}, "may or may not"),
        ({"Height (mm)": MOTION, "Deflection (mm)": FORCE**2 / 8, "Force (N)": FORCE}, {}, "may or may not"),
        ({"Ch1 (mm)": MOTION, "Cantilever deflection (mm)": FORCE / 4, "Force (N)": FORCE}, {}, "not its position"),
        ({"Piezo (mm)": MOTION, "Deflection (mm)": FORCE / 4}, {}, "cantilever's --stiffness"),
        ({"Piezo (mm)": MOTION, "Force (N)": FORCE}, {"stiffness": 400}, "hardly moves"),
        (
            {"travel (mm)": 5 + TRAVEL[12:], "force (N)": 9 - FORCE[12:], "x": TRAVEL[12:]},
            {"columns": "force=y"},
            "no column",
        ),
        ({"travel (mm)": 9 - TRAVEL[12:], "force (N)": FORCE[12:] - 9}, {}, "either end"),
        ({"travel (mm)": TRAVEL, "force (N)": FORCE}, {"stroke": "unloading"}, "no unloading"),
        ({"Volume (mL)": LOSS, "pressure (kPa)": -PRESSURE}, {"case": DRAINED}, "may be an inflation"),
        ({"volume loss (L)": LOSS, "pressure (kPa)": PRESSURE}, {"case": DRAINED}, "check the units"),
    ],
)
def test_two_readings_are_a_question(data, options, message):
    with pytest.raises(InputError, match=message):
        prepared(data, **options)


def test_statistics_at_the_ends_are_no_points_and_a_label_between_is_one(tmp_path):
    rows = [
        "Point,travel (mm),force (N)",
        "Mean,2,2",
        "1,1,1",
        "max,2,3",
        "3,3,4",
        "4,4,5",
        "",
        "Std. dev.,1,1",
        "Min,1,1",
    ]
    (tmp_path / "c.csv").write_text("\n".join(rows))
    found = prepared(tmp_path / "c.csv")
    assert found.y.tolist() == [1, 3, 4, 5]
    assert "summary on lines 2, 8 and 9" in found.said


def test_columns_without_a_header_go_by_their_numbers(tmp_path):
    np.savetxt(tmp_path / "c.txt", np.transpose([FORCE, MOTION, TRAVEL]))
    curve = read_curve(tmp_path / "c.txt", PAIRS[0], read_names("travel=3,force=1"))
    assert (curve.x.values, curve.y.values) == (approx(TRAVEL), approx(FORCE))


SPRING = "# Spring constant: 4 N/mm"
BACK = 0.7 * FORCE[::-1]


def table(folder, header, *columns, title=""):
    rows = [",".join(map(str, row)) for row in zip_longest(*columns, fillvalue="")]
    (folder / "c.csv").write_text("\n".join([title, header, *rows]))
    return folder / "c.csv"


@pytest.mark.parametrize(
    "title",
    [
        SPRING,
        "# springConstant: 4000.0",
        "k (N/m),4000",
        "Force Constant, nN/nm:\t4e3",
        '"Cantilever stiffness [kN/m]";"4,0"',
        "Nominal spring constant: 5000 N/m\nCantilever spring constant: 4000 N/m",
        "Calibrated spring constant\t4000",
        "Spring constant = 4 kN m⁻¹",
        "Probe 3, spring constant k = 4000 N/m",
    ],
)
def test_a_spring_constant_above_the_table_is_used(tmp_path, title):
    found = prepared(table(tmp_path, "Piezo (mm),Force (N)", MOTION, FORCE, title=title))
    assert (found.x, found.warnings) == (approx(TRAVEL / 1e3), [])


@pytest.mark.parametrize(
    "title",
    [
        "Stiffness: 4 N/mm",
        "k = 3",
        "Sample spring constant: 4 N/mm",
        "Fit, k = 4 N/mm",
        "# springConstant: 0",
        "Peak 4 N/mm",
    ],
)
def test_other_numbers_above_the_table_are_no_spring_constant(tmp_path, title):
    assert prepared(table(tmp_path, "Position (mm),Force (N)", TRAVEL, FORCE, title=title)).x == approx(TRAVEL / 1e3)


@pytest.mark.parametrize(
    ("name", "title", "stiffness"),
    [("Indentation", SPRING, None), ("Indentation", SPRING, 4000), ("Tip position", "", 4000)],
)
def test_the_cantilever_is_never_taken_off_twice(tmp_path, name, title, stiffness):
    path = table(tmp_path, f"Piezo (mm),{name} (mm),Load (N)", MOTION, TRAVEL, FORCE, title=title)
    assert prepared(path, stiffness=stiffness).x == approx(TRAVEL / 1e3)


def test_a_spring_constant_with_a_vague_travel_is_used_with_a_warning(tmp_path):
    found = prepared(table(tmp_path, "Position (mm),Force (N)", MOTION, FORCE, title=SPRING))
    assert found.x == approx(TRAVEL / 1e3)
    assert "taken to include the cantilever's bending" in found.warnings[0]


def test_a_case_of_bare_numbers_gets_the_spring_constant_in_the_datas_units(tmp_path):
    wall = {"shell": {"shape": "sphere", "radius": 10, "thickness": 1}, "material": {"young": 1, "poisson": 0.5}}
    path = table(tmp_path, "Piezo (mm),Force (N)", MOTION, FORCE, title=SPRING)
    assert prepared(path, read_case(wall | {"press": {"tool": "plates"}})).x == approx(TRAVEL)


@pytest.mark.parametrize("labels", [(0, 1, 2), ("Approach", "Pause", "Retract")])
@pytest.mark.parametrize("as_remarks", [False, True])
def test_a_tables_segments_keep_a_creep_and_a_ringing_retraction_out(tmp_path, labels, as_remarks):
    parts = [
        (-TRAVEL, FORCE),
        (-np.linspace(2.01, 2.2, 20), np.full(20, 2.0)),
        (-TRAVEL[::-1], 9 * np.cos(np.arange(31)) - 8),
    ]
    lines = ["Depth (mm),Force (N)" + ",Segment" * (not as_remarks)]
    for label, part in zip(labels, parts, strict=True):
        lines += [f"# segment: {label}"] * as_remarks
        lines += [f"{x},{y}" + f",{label}" * (not as_remarks) for x, y in zip(*part, strict=True)]
    (tmp_path / "c.csv").write_text("\n".join(lines))
    found = prepared(tmp_path / "c.csv")
    assert (found.x, found.y) == (approx(TRAVEL / 1e3), approx(FORCE))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Depth_mm_Rt,Depth_mm_Ex,Load_N_Rt,Load_N_Ex", (TRAVEL[::-1], TRAVEL, BACK, FORCE)),
        ("Depth (mm),Retract force (N),Approach force (N)", (TRAVEL, BACK[::-1], FORCE)),
        ("Extend a (mm),Extend b (N),Retract a (mm),Retract b (N)", (TRAVEL, FORCE, TRAVEL[:15:-1], BACK[:15])),
    ],
)
def test_strokes_may_stand_side_by_side(tmp_path, header, columns):
    path = table(tmp_path, header, *columns)
    found, back = prepared(path), prepared(path, stroke="unloading")
    assert (found.x, found.y, found.warnings) == (approx(TRAVEL / 1e3), approx(FORCE), [])
    assert back.y == approx(0.7 * np.interp(1e3 * back.x, TRAVEL, FORCE))


@pytest.mark.parametrize("labels", [["Approach", *30 * [""]], [*20 * ["approach"], "aproach", *10 * ["APPROACH."]]])
def test_a_blank_or_mistyped_label_does_not_cut_a_segment(labels):
    data = {"Depth (mm)": [*TRAVEL, *TRAVEL[::-1]], "Force (N)": [*FORCE, *BACK], "Segment": labels + 31 * ["Retract"]}
    assert prepared(data).y == approx(FORCE)


def test_a_force_from_a_deflection_gets_a_unit_of_its_own_size():
    curve = read_curve({"ZSnsr (m)": 1e-7 * MOTION, "Defl (m)": 1e-7 * FORCE / 4})
    assert measured(curve, PRESSED, stiffness=2.0).units["N"].symbol == "nN"
