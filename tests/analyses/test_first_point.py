"""`buckle` neither misses a first buckling load nor reports a false one."""

import math

import numpy as np
import pytest
from cases import CAP, EXAMPLES, unit_case
from reissner import loads_along_path

import femshell

SPRING = {"shape": "cone", "start_radius": 20.0, "radius": 40.0, "height": 1.176, "thickness": 0.8}
HEAD = {"shape": "head", "radius": 100.0, "height": 50.0, "skirt": 50.0, "thickness": 0.2965}
HINGED = {"start": ["radial", "hoop"], "end": "pinned"}


def tube(length, thickness=1.0, radius=400.0):
    return {"shape": "cylinder", "radius": radius, "length": length, "thickness": thickness}


def test_a_disc_spring_that_barely_snaps_has_almen_and_laszlos_limit():
    """Their load goes like w [(h − w)(h − w/2) + t²], for a section that does not bend."""
    top, bottom = femshell.buckle(unit_case(SPRING, "axial", {"end": "roller"})).points
    deflection = 1.176 - math.sqrt((1.176**2 - 2 * 0.8**2) / 3)
    shape = deflection * ((1.176 - deflection) * (1.176 - deflection / 2) + 0.8**2)
    force = 0.8 * shape / (0.91 * 40**2 * 6 / (math.pi * math.log(2)) / 4)
    assert (top.kind, bottom.kind) == ("limit", "limit")
    assert 0 < 1 - bottom.load / top.load < 0.01
    assert top.load * 2 * math.pi * 20 == pytest.approx(force, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shell", "load", "end", "kind"),
    [
        (SPRING, "axial", "roller", "limit"),
        (CAP | {"radius": 500.0, "angle": 11.95}, "point", "clamped", "limit"),
        (HEAD, "internal_pressure", "symmetry", "bifurcation"),
    ],
    ids=["disc spring", "shallow snap", "window of wrinkles"],
)
def test_a_brief_instability_is_found_whatever_the_end_and_the_tolerance(shell, load, end, kind):
    given = unit_case(shell, load, {"end": end})
    first = femshell.buckle(given).critical
    assert first.kind == kind
    for options in ({"to": 1.001 * first.load}, {"to": 30 * first.load, "tolerance": 1e-2}, {"tolerance": 1e-6}):
        other = femshell.buckle(given, **options).critical
        assert other.load == pytest.approx(first.load, rel=3 * (first.error + other.error))
    assert femshell.buckle(given, to=0.999 * first.load).critical is None


def test_a_shell_that_all_but_snaps_says_so():
    result = femshell.buckle(unit_case(SPRING | {"height": 1.1743}, "axial", {"end": "roller"}), to=1e-5)
    assert result.critical is None
    assert any("all but buckles" in warning for warning in result.warnings)


def test_pressure_on_an_open_pipe_has_no_false_mode_and_no_warning():
    result = femshell.buckle(unit_case(tube(7000.0, 2.0, 40.0)))
    assert (result.critical.wrinkles, result.linear.wrinkles, result.warnings) == (2, 2, [])
    assert result.critical.load == pytest.approx(3 * 2.0**3 / (12 * 0.91) / 40**3, rel=5e-3)


@pytest.mark.parametrize(
    ("support", "length", "waves"), [(HINGED, 25.0, 1), ({"start": "clamped", "end": "clamped"}, 22.0, 2)]
)
def test_a_short_cylinder_folds_at_the_load_of_a_column_on_a_foundation(support, length, waves):
    k = waves * math.pi / length
    result = femshell.buckle(unit_case(tube(length), "axial", support))
    assert (result.critical.kind, result.critical.wrinkles) == ("bifurcation", 0)
    assert result.critical.load == pytest.approx(k**2 / (12 * 0.91) + (2 * waves - 1) / (400 * k) ** 2, rel=5e-3)
    assert any("rounded off" in warning for warning in result.warnings)
    assert result.to_json()["critical"]["rounded"] is True


def test_a_longer_one_buckles_where_its_path_is_nearly_level():
    """Its limit point and a bifurcation all but coincide. Moderate-rotation theory has no limit, and is 2% higher."""
    first = femshell.buckle(unit_case(tube(50.0), "axial", HINGED)).critical
    path = loads_along_path(50 / 400, 1 / 400, "axial", np.linspace(0, 1.3, 27)[1:] * first.depth / 400)
    assert path.argmax() < len(path) - 1
    assert first.load == pytest.approx(400 * path.max(), rel=5e-4)


@pytest.mark.slow
def test_an_open_tank_holds_until_its_wall_rolls_over_its_base():
    tank = unit_case(tube(200.0), "internal_pressure")
    assert femshell.buckle(tank, to=0.01 / 400).critical is None
    result = femshell.buckle(tank)
    first = result.critical
    path = loads_along_path(200 / 400, 1 / 400, "internal_pressure", np.linspace(0, 1.1, 34)[1:] * first.depth / 400)
    assert (first.kind, first.load) == ("limit", pytest.approx(path.max(), rel=1e-3))
    assert any("beyond any metal" in warning for warning in result.warnings)


@pytest.mark.parametrize(("end", "wrinkles"), [("roller", True), ("pinned", False)])
def test_a_plate_under_pressure_wrinkles_only_if_its_edge_can_slide(end, wrinkles):
    plate = {"shape": "segments", "start": [0, 0], "segments": [{"to": [200, 0]}], "thickness": 1.0}
    result = femshell.buckle(unit_case(plate, support={"end": end}))
    assert result.linear is None
    assert (result.critical.wrinkles > 10) if wrinkles else result.critical is None


def test_a_shell_that_never_buckles_gets_a_headline(cli, tmp_path):
    (tmp_path / "pipe.toml").write_text(
        'shell = {shape = "cylinder", radius = 50, length = 20, thickness = 1}\nsupport = {end = "symmetry"}\n'
        'material = {young = 1, poisson = 0}\nload = {kind = "internal_pressure"}'
    )
    ran = cli("buckle", tmp_path / "pipe.toml")
    # p r = E t ε at a strain of a quarter.
    assert (ran.status, ran.out.split("\n\n")[0]) == (
        0,
        "The shell does not buckle up to internal pressure 0.004: the strain exceeds 25%.",
    )


def test_half_a_torus_may_tilt_freely_in_its_antisymmetric_mode():
    arcs = [{"to": [4.0, 1.0], "radius": 1.0}, {"to": [3.0, 0.0], "radius": 1.0}]
    half = {"shape": "segments", "start": [5.0, 0.0], "segments": arcs, "thickness": 0.01}
    mode = {"start": ["radial", "hoop"], "end": ["radial", "hoop"]}
    result = femshell.buckle(unit_case(half, support={"start": "symmetry", "end": "symmetry", "mode": mode}))
    # BIGBOSOR4 gives the whole torus, at 250 times the size and with E = 2e5, 0.32830.
    assert (result.critical.wrinkles, result.warnings) == (0, [])
    assert result.critical.load == pytest.approx(0.32830 / 2e5, rel=3e-3)


@pytest.mark.slow
def test_the_spot_under_a_point_force_does_not_end_the_path():
    """An inflated membrane wrinkles at a depth of about 2.5 p R²/(E t), a little less under a blunt tip."""
    cap, pressure = CAP | {"radius": 4000.0, "angle": 90.0}, 0.012 / 4000
    result = femshell.buckle(unit_case(cap, {"kind": "point", "pressure": pressure}))
    assert result.critical.wrinkles > 10
    assert 2 < result.critical.depth / (pressure * 4000**2) < 3


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 3, 5, 7, 14, 15])
def test_a_few_random_shells_agree_with_a_brute_force_scan(number, monkeypatch):
    import sweep_cases

    assert sweep_cases.disagreement(*sweep_cases.solved(number)) == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shell", "load", "support"),
    [
        (tube(4000), "axial", {"start": "simple", "end": "pinned"}),
        (tube(25), "axial", {"start": "simple", "end": "pinned"}),
        ({"shape": "cap", "radius": 400.0, "angle": 6.5, "thickness": 1.0}, "external_pressure", None),
    ],
    ids=["bifurcation", "plateau", "limit"],
)
def test_first_reports_the_same_first_point_and_no_other(shell, load, support):
    typed = unit_case(shell, load, support)
    whole, first = femshell.buckle(typed), femshell.buckle(typed, first=True)
    (point,) = first.points
    assert (point.kind, point.wrinkles) == (whole.critical.kind, whole.critical.wrinkles)
    assert point.load == pytest.approx(whole.critical.load, rel=point.error + whole.critical.error)
    assert first.stopped == "the first point is found"
    assert len(first.tables["path"]["load"]) <= len(whole.tables["path"]["load"])


def test_first_and_later_wrinkles_contradict_each_other(cli):
    ran = cli("buckle", EXAMPLES / "dome.toml", "--first", "--wrinkles", 4)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert "leave one of them out" in ran.err
