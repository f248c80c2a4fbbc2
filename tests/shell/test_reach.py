"""Every feature with every command: the pair runs, or `check` refuses it as the run does and as the manual says."""

import re
from itertools import islice

import numpy as np
import pytest
from cases import OUTSIDE, PLY, RIGID, ROOT, STEEL, case

import femshell

RANDOM = np.random.default_rng(25)
THICKNESS = float(RANDOM.uniform(1.9, 2.1))
DOME = {"shape": "cap", "radius": 100, "angle": float(RANDOM.uniform(29, 31)), "thickness": THICKNESS}
TUBE = {"shape": "cylinder", "radius": 40, "length": float(RANDOM.uniform(35, 45)), "thickness": THICKNESS}
DIMPLE = {"kind": "dimple", "depth": 0.2, "width": 20, "angle": float(RANDOM.uniform(0, 360))}
WELD = {"kind": "weld", "depth": 0.1}
LOOP = {"start": [40, 10], "segments": [{"to": [50, 10]}, {"to": [50, 30]}, {"to": [40, 30]}], "thickness": 2}


def fibres(angle):
    return PLY | {"layers": [{"thickness": THICKNESS, "angle": angle}]}


FEATURES = {
    "An imperfection that is not round": case(DOME, imperfection=DIMPLE),
    "`torque`, `bending`, `shear`, `around`, or a `point` off the axis": case(DOME, OUTSIDE | {"around": [1, 0, 0.3]}),
    "A `rigid` edge": case(TUBE, support=RIGID),
    "A ply at an angle": case(DOME, material=fibres(30)),
    "Any other `orthotropic` wall": case(DOME, material=fibres(0)),
    "A `plastic` wall": case(DOME, material=STEEL | {"law": "plastic", "yield": 3000}),
    "A `volume` load": case(DOME, "volume"),
    "A load with no energy": case(DOME, OUTSIDE | {"between": [0, 0.8]}),
    "A `point` with a `width`": case(DOME, [OUTSIDE, {"kind": "point", "width": 5, "size": 500, "fixed": True}]),
    "A function as a load": case(DOME, {"kind": lambda r, z, r0, z0: z}),
    "Any other load but one pressure": case(DOME, "weight"),
    "A torus": case({"shape": "torus", "radius": 100, "tube_radius": 40, "thickness": THICKNESS}),
    "A ring or a branch": case(DOME, ring={"count": 1, "web": [6, 2]}),
    "A `joined` branch": case(TUBE, branch=[LOOP | {"end": "joined"}]),
    "A round `mode`": case(DOME, imperfection={"kind": "mode", "depth": 0.02}),
    "A list of yield stresses": case(DOME, material=STEEL | {"law": "plastic", "yield": [3000, 4000]}),
    "A list of depths or sizes": case(DOME, imperfection=WELD | {"depth": [0.1, 0.2]}),
    "Random `samples`": case(DOME, imperfection={"kind": "random", "depth": 0.2, "correlation": 25, "samples": 2}),
}
UNLISTED = {
    "two welds": case(DOME, imperfection=[WELD | {"position": 0.3}, WELD | {"position": 0.7}]),
    "a dimple on the axis": case(DOME, imperfection=DIMPLE | {"position": 0, "depth": 0.02}),
    "stringers": case(DOME, stringer={"count": 40, "web": [4, 1], "from": "face"}),
    "a yield stress": case(DOME, material=STEEL | {"yield": 300}),
}
"""These go with everything, so the manual's table leaves them out."""
COLUMNS = ["not round", "follow", "wrinkle", "press", "fit", "probe"]


def manual():
    """For each row of the manual's table, the columns that say no."""
    page = (ROOT / "docs" / "check.md").read_text(encoding="utf-8").partition("## What cannot be combined")[2]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"^\|.*", page, re.M))
    assert [name.strip("`").lower() for name in header[1:]] == COLUMNS
    return {row[0]: [name for name, cell in zip(COLUMNS, row[1:], strict=True) if cell == "no"] for row in rows}


def paired(typed, column):
    """The command, and the case as it is given to that."""
    if column == "not round":
        own = typed.get("imperfection", [])
        if typed["shell"]["shape"] == "torus":
            return "buckle", typed | {"material": fibres(30)}
        return "buckle", typed | {"imperfection": [*(own if isinstance(own, list) else [own]), DIMPLE]}
    if column == "press" and typed["load"] == OUTSIDE:
        return column, {name: table for name, table in typed.items() if name != "load"} | {
            "press": {"tool": "ball", "radius": 10}
        }
    return column, typed


def refusal(run):
    try:
        run()
    except femshell.InputError as error:
        return str(error)
    return None


def run(command, typed):
    """A short run, which must give something."""
    if command == "follow":
        assert len(list(islice(femshell.follow(typed), 3))) == 3
    elif command == "buckle":
        assert femshell.buckle(typed, first=True, tolerance=1e-2).tables["path"]
    elif command == "wrinkle":
        assert femshell.wrinkle(typed, wrinkles=2, tolerance=1e-2, at=1e-4).complete
    elif command == "probe":
        assert femshell.probe(typed | {"probe": {"loads": 0}}, tolerance=1e-2).complete
    elif command == "press":
        assert femshell.press(typed, at=0.5, to=0.5, tolerance=1e-2).states
    else:
        loss = np.linspace(1e-4, 1e-3, 12)
        assert femshell.fit(typed, {"volume_loss": loss, "pressure": -800 * loss}, tolerance=1e-2).parameters


def test_check_refuses_just_what_the_manual_says_and_as_the_command_does():
    found = {}
    for feature, typed in (FEATURES | UNLISTED).items():
        for column in ["buckle", *COLUMNS]:
            command, given = paired(typed, column)
            if reason := refusal(lambda: femshell.check(given, command=command)):  # noqa: B023
                assert reason == refusal(lambda: run(command, given))  # noqa: B023
                found.setdefault(feature, []).append(column)
    assert found == manual()


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES | UNLISTED)
def test_what_check_accepts_runs(feature):
    for column in ["buckle", *COLUMNS]:
        command, given = paired((FEATURES | UNLISTED)[feature], column)
        if not refusal(lambda: femshell.check(given, command=command)):  # noqa: B023
            run(command, given)
