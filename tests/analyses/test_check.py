"""`check`, the account that every result of a case carries, and the warnings for a case that can mean two shells."""

import numpy as np
import pytest
from cases import DOME, EXAMPLES, OUTSIDE, STEEL, TUBE, case
from running import WITHOUT_FENICSX, run_process
from vessel_parts import BULKHEAD, CLAMPED_TWICE, INSIDE, ON_SKIRT, RIB, ROOFED, SKIRT, TO_TIP, chain, drawn

import femshell
from femshell.analyses.checks.vessels import VESSELS

FROM_OUTLET = drawn([20, -100], [100, 0], [100, 300])
ANGLE = chain([100, 50], [110, 60], [100, 70])


@pytest.mark.slow
def test_it_runs_without_fenicsx_and_its_folder_then_takes_the_run(tmp_path):
    hull = EXAMPLES / "pressure_hull.toml"
    ran = run_process("check", hull, "--json", "-o", tmp_path, script=WITHOUT_FENICSX)
    assert (ran.status, ran.err, ran.json["warnings"]) == (0, "", [])
    assert (tmp_path / "setup.png").exists()
    assert femshell.load(tmp_path).model == ran.json["model"] == str(femshell.check(hull)).splitlines()
    solved = femshell.buckle(EXAMPLES / "dome.toml", output=tmp_path)
    assert femshell.load(tmp_path).model == solved.model == femshell.check(EXAMPLES / "dome.toml").model
    assert str(solved).endswith("\n".join(solved.model))


def test_the_lines_give_parts_supports_and_resultants():
    loads = [{"kind": "axial", "edge": "top", "size": 2}, {"kind": "liquid", "level": 0, "size": 3, "fixed": True}]
    support = {"end": "simple", "mode": {"end": "clamped"}}
    typed = case(drawn([0, -100], [100, 0], [100, 300]), loads, support=support, branch=[SKIRT])
    text = str(femshell.check(typed | {"ring": RIB | {"positions": [{"z": 100}, {"z": 200}]}}))
    for words in (
        "starts at its bottom apex (r = 0, z = -100) and ends at its top edge (r = 100, z = 300)",
        "Rings 1 and 2 are joined to the shell at r = 100, z = 100 and 200. Each has a flat web",
        "runs to r = 100, z = -150, where it is held radially, axially",
        "(simple) before buckling. In the mode it is held radially, axially",
        f"Its resultant is {400 * np.pi:.5g} downward, and the end of branch 1 takes it.",
        f"below z = 0. Its resultant is {1e6 * np.pi:.5g} downward",
        "No pressure acts on rings or branches.",
    ):
        assert words in text


def test_the_drawing_stands_as_typed_and_its_arrows_point_as_the_loads_do():
    loads = [{"kind": "ring", "direction": "down", "position": {"z": 300}}, {"kind": "liquid", "level": 120}]
    result = femshell.check(case(TO_TIP, loads, **ON_SKIRT))
    wall, arrows = result.arrays["setup_wall"], result.arrays["setup_arrows"]
    assert (wall[:, 2].min(), wall[:, 2].max()) == pytest.approx((-150, 300))
    assert result.arrays["setup_levels"].tolist() == [120]
    assert arrows[0] == pytest.approx([0, 1, 100, 300, 0, -2, 0])
    assert np.all(arrows[2:, 3] < 120) and np.all(arrows[2:, 4] > 0) and np.all(arrows[2:, 5] < 1e-9)
    axes = result.figures()["setup"].axes[0]
    axes.figure.draw_without_rendering()
    assert not axes.get_legend().get_window_extent().overlaps(axes.get_window_extent())


def test_a_case_with_units_is_described_in_them():
    shell = {"shape": "cylinder", "radius": "1 m", "length": "2 m", "thickness": "8 mm"}
    load = {"kind": "ring", "direction": "up", "position": {"z": "1500 mm"}, "total": "true", "size": "3 kN"}
    text = str(femshell.check(case(shell, load, {"young": "200 GPa", "poisson": 0.3})))
    assert "z = 1.5 m. Its resultant is 3 kN upward" in text


@pytest.mark.parametrize(
    ("typed", "warning", "settled"),
    [
        (
            case(FROM_OUTLET, {"kind": "axial"}, **ON_SKIRT),
            "put on the start, which is the bottom edge",
            {"load": {"kind": "axial", "edge": "bottom"}},
        ),
        (
            case(drawn([50, 200], [100, 0]), {"kind": "axial"}, support=CLAMPED_TWICE),
            "Both edges are held axially",
            {"load": {"kind": "axial", "total": True}},
        ),
        (
            case(FROM_OUTLET, {"kind": "ring", "direction": "axial"}, **ON_SKIRT),
            "pulls up",
            {"load": {"kind": "ring", "direction": "up"}},
        ),
        (case(branch=[ANGLE]), "[100, 70] of branch 1 lies on the shell", {"branch": [ANGLE | {"end": "free"}]}),
        (
            case(branch=[chain([100, 50], [110, 60], [100, 70], [110, 80])]),
            "end this branch there",
            {"branch": [ANGLE | {"end": "joined"}, chain([100, 70], [110, 80])]},
        ),
        (
            case(load=INSIDE | {"between": [0, 0.5]}, branch=[BULKHEAD]),
            "add a [[load]] with branch = 1",
            {"load": [INSIDE | {"between": [0, 0.5]}, OUTSIDE | {"branch": 1}]},
        ),
        (
            case(load={"kind": "liquid", "level": 150}, branch=[BULKHEAD]),
            "no pressure acts on it",
            {"load": {"kind": "liquid", "level": 80}},
        ),
        (
            case(branch=[chain([100, 200], [0, 230])]),
            "no pressure acts on it",
            {"load": [OUTSIDE, OUTSIDE | {"branch": 1}]},
        ),
        (
            case(load=INSIDE | {"branch": 1}, branch=[chain([100, 100], [0, 100])]),
            "inside was taken to be above it",
            {"branch": [BULKHEAD]},
        ),
        (
            case(load=OUTSIDE | {"lids": True}, support=CLAMPED_TWICE),
            "The supports take the thrust",
            {"support": {"start": ["radial", "hoop", "rotation"], "end": "clamped", "mode": {"start": "clamped"}}},
        ),
        (
            case(load=OUTSIDE | {"lids": True, "between": [0.1, 0.9]}),
            "No lid acts",
            {"load": OUTSIDE | {"lids": True, "between": [0, 0.9]}},
        ),
        (
            case(TO_TIP, OUTSIDE | {"between": [0, 0.4]}, **ON_SKIRT),
            "positions in load.between count from there",
            {"load": OUTSIDE | {"between": [{"z": 300}, {"z": 100}]}},
        ),
        (
            case(TO_TIP | {"thickness": [1, 2]}, **ON_SKIRT),
            "positions in shell.thickness",
            {"shell": TO_TIP | {"thickness": [[{"z": 300}, 1], [{"r": 0}, 2]]}},
        ),
        (
            case(TO_TIP, {"kind": "table", "rows": [[{"z": 300}, 0, 1], [{"z": 0}, 1, 1]]}, **ON_SKIRT),
            "points away from the apex",
            {"shell": drawn([0, -100], [100, 0], [100, 300])},
        ),
        (
            case(ROOFED, ring=RIB | {"positions": [{"z": 200}]}),
            "tilted 31.7 degrees",
            {"ring": RIB | {"positions": [{"z": 200}], "direction": "normal"}},
        ),
        (
            case(ROOFED, ring=RIB | {"positions": [{"z": 200.3}]}),
            "tilted 63.4 degrees",
            {"ring": RIB | {"positions": [{"z": 199.7}]}},
        ),
    ],
)
def test_a_case_that_can_mean_two_shells_says_which_was_taken(typed, warning, settled):
    (given,) = femshell.check(typed).warnings
    assert warning in given
    assert femshell.check(typed | settled).warnings == []


def test_a_reversed_profile_warns_as_reversed_segments_do():
    angle = np.linspace(1, 0, 40)
    shell = {"shape": "profile", "points": np.c_[100 * np.sin(angle), 100 * np.cos(angle)], "thickness": 1}
    assert "reversed" in femshell.check(case(shell, {"kind": "ring", "position": 0.2})).warnings[0]
    assert femshell.check(case(shell, {"kind": "ring", "position": {"r": 30}})).warnings == []


ORDINARY = [
    *sorted(EXAMPLES.glob("*.toml")),
    *(vessel.case for vessel in VESSELS.values()),
    case(branch=[BULKHEAD]),
    case(DOME, OUTSIDE | {"lids": True}),
    case(TO_TIP, ring=RIB | {"count": 4}, **ON_SKIRT),
    case(drawn([100, 300], [100, 0], [20, -100]), {"kind": "axial"}, **ON_SKIRT),
    case(load={"kind": "ring", "direction": "axial"}),
    case(branch=[chain([100, 50], [110, 50]), chain([110, 50], [110, 60])]),
]


@pytest.mark.parametrize("typed", ORDINARY)
def test_an_ordinary_case_gets_no_warning(typed):
    assert femshell.check(typed).warnings == []


SPHERE = {"shape": "sphere", "radius": 100, "thickness": 1}


@pytest.mark.parametrize(
    ("shell", "place", "fraction"),
    [
        (TUBE, {"z": 150}, 0.25),
        (TUBE, {"z": 200.2}, 0.0),
        (SPHERE, {"r": 100}, 0.5),
        (SPHERE, {"r": 50, "z": 13.4}, 5 / 6),
        (DOME, {"r": 50}, 0.75),
        ({"shape": "torus", "radius": 300, "tube_radius": 100, "thickness": 1}, {"z": 0}, 0.5),
    ],
)
def test_a_place_is_found_on_the_meridian(shell, place, fraction):
    from femshell.io.case import read_case

    support = {"end": "clamped"} if shell in (TUBE, DOME) else {}
    (force,) = read_case(case(shell, {"kind": "ring", "position": place}, support=support)).load.effect.forces
    assert force.position == pytest.approx(fraction, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load": {"kind": "ring", "position": {"z": 210}}}, "never meets"),
        ({"load": {"kind": "ring", "position": {"r": 100}}}, "more than once"),
        ({"shell": SPHERE, "support": {}, "load": {"kind": "ring", "position": {"r": 50}}}, "more than once"),
        (
            {
                "shell": drawn([90, 9], [100, 9], [100, 0]),
                "imperfection": {"kind": "weld", "depth": 1, "position": {"z": 9}},
            },
            "more than once",
        ),
        ({"load": {"kind": "ring", "position": {"height": 5}}}, "not a key of a place"),
        ({"load": {"kind": "ring", "position": {}}}, "must name a place"),
        ({"load": {"kind": "ring", "position": "50 mm"}}, 'write { z = "50 mm" }'),
        ({"load": {"kind": "ring", "position": 50}}, "or a place such as"),
        ({"load": {"kind": "axial", "edge": "bottom"}}, "is released, so hold the other"),
        ({"shell": DOME, "load": {"kind": "axial", "edge": "top"}}, "has its apex there"),
        ({"load": OUTSIDE | {"branch": 1}}, "has no"),
        ({"load": OUTSIDE | {"branch": 2}, "branch": [ANGLE], "ring": RIB | {"count": 3}}, "from 1 to 1"),
        ({"load": OUTSIDE | {"branch": 1, "lids": True}, "branch": [ANGLE]}, "takes no lid"),
        ({"load": {"kind": "weight", "branch": 1}, "branch": [ANGLE]}, "not a key"),
        ({"branch": [chain([100, 50], [110, 60]) | {"end": "joined"}]}, "10 off the shell"),
        ({"shell": drawn([0, 0], [100, 0]), "ring": RIB | {"count": 1, "direction": "radial"}}, "flat at ring 1"),
        ({"ring": [RIB | {"count": 600}, RIB | {"count": 599}]}, "at most 1000"),
        ({"branch": 1001 * [ANGLE]}, "at most 1000"),
        ({"load": 101 * [OUTSIDE]}, "at most 100"),
        ({"material": STEEL, "load": [OUTSIDE, INSIDE | {"fixed": "true", "size": "1 MPa"}]}, "has none"),
    ],
)
def test_what_names_no_shell_is_refused(changes, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.check(case() | changes)
