"""Results print and plot in the units that were typed, and are stored in SI."""

import re

import numpy as np
import pytest
from pytest import approx

import femshell
from femshell.io.case import read_case


def both(**tables):
    """A case in mm and MPa, with bare numbers and with units. A pair is a number and its unit."""

    def typed(value, with_units):
        if isinstance(value, dict):
            return {key: typed(item, with_units) for key, item in value.items()}
        if isinstance(value, tuple):
            return f"{value[0]} {value[1]}" if with_units else value[0]
        return [typed(item, with_units) for item in value] if isinstance(value, list) else value

    return typed(tables, False), typed(tables, True)


STEEL = {"young": (2e5, "MPa"), "poisson": 0.3}
DOME = {
    "shell": {"shape": "cap", "radius": (100, "mm"), "angle": 40, "thickness": (2, "mm")},
    "support": {"end": "clamped"},
}
TUBE = {
    "shell": {"shape": "cylinder", "radius": (30, "mm"), "length": (45, "mm"), "thickness": (1, "mm")},
    "support": {"start": "clamped", "end": "clamped"},
}
OUTSIDE = {"kind": "external_pressure"}
ROUGH = {"kind": "random", "depth": (0.25, "mm"), "correlation": (15, "mm"), "samples": 2, "seed": 3}
RUNS = {
    "knockdown": (femshell.buckle, both(**DOME, material=STEEL | {"yield": (900, "MPa")}, load=OUTSIDE,
                  imperfection={"kind": "gaussian", "width": 10, "depth": [(0.5, "mm"), (1, "mm")]})),
    "rings": (femshell.buckle, both(**TUBE, material=STEEL, load=OUTSIDE,
                                    ring={"count": 1, "web": [(4, "mm"), (1, "mm")]})),
    "samples": (lambda case: femshell.buckle(case, tolerance=1e-2),
                both(**TUBE, material=STEEL, load={"kind": "axial"}, imperfection=ROUGH)),
    "press": (femshell.press, both(**DOME, material=STEEL, press={"tool": "ball", "radius": (30, "mm")})),
    "deflate": (lambda wall: femshell.deflate(**wall, theory="exact", at=0.1),
                both(radius=(50, "mm"), thickness=(1, "mm"), young=(3, "MPa"), gas=(0.01, "MPa"))),
}  # fmt: skip


def plotted(result):
    """The extent of the data in each panel."""
    return np.array(
        [axes.dataLim.extents for figure in result.figures().values() for axes in figure.axes if axes.has_data()]
    )


def numbers_in(text):
    return [float(number) for number in re.findall(r"(?<![\w.<-])\d+(?:\.\d+(?:e[-+]\d+)?)?(?![\w.]\w)", text)]


@pytest.mark.slow
@pytest.mark.parametrize(("run", "cases"), RUNS.values(), ids=RUNS)
def test_a_case_with_units_shows_the_numbers_of_its_bare_twin(run, cases):
    bare, typed = map(run, cases)
    assert "lengths in mm, forces in N, pressures and stresses in MPa" in str(typed)
    assert numbers_in(str(typed)) == approx(numbers_in(str(bare)), rel=3e-3)
    assert plotted(typed) == approx(plotted(bare), rel=0.05, abs=0.02)
    assert typed.tables["path"]["depth"][-1] == approx(bare.tables["path"]["depth"][-1] / 1e3, rel=0.01)


@pytest.mark.parametrize(
    ("radius", "thickness", "young", "expected"),
    [
        ("10 um", "200 nm", "50 kPa", ["µm", "nN", "kPa", "nN/µm", "fJ"]),
        ("4 in", "0.1 in", "30000 psi", ["in", "lbf", "psi", "lbf/in", "psi·in³"]),
        ("1 m", "5 mm", "2e11 Pa", ["m", "N", "Pa", "N/m", "J"]),
    ],
)
def test_the_other_units_follow_from_those_typed(radius, thickness, young, expected):
    shell = {"shape": "sphere", "radius": radius, "thickness": thickness}
    case = read_case({"shell": shell, "material": {"young": young, "poisson": 0.3}, "press": {"tool": "plates"}})
    assert [case.display.unit(si).symbol for si in ("m", "N", "Pa", "N/m", "J")] == expected


def test_a_wall_that_is_too_thick_is_refused_in_the_users_terms():
    with pytest.raises(femshell.InputError, match=r"thickness is 0\.353 of the radius") as refusal:
        femshell.deflate(radius="8.5mm", thickness="3mm", young="1MPa")
    assert "bending" not in str(refusal.value)


@pytest.mark.parametrize(
    ("young", "poisson", "warns"), [("1 MPa", 0.3, False), ("200 GPa", 0.3, True), (1, 0.49, False)]
)
def test_only_what_may_be_a_metal_is_warned_of_yielding(young, poisson, warns):
    unit = " mm" * isinstance(young, str)
    shell = {"shape": "cap", "angle": 60, "radius": f"10{unit}", "thickness": f"0.5{unit}"}
    case = {
        "shell": shell,
        "material": {"young": young, "poisson": poisson},
        "support": {"end": "clamped"},
        "load": OUTSIDE,
    }
    assert any("metal" in warning for warning in femshell.buckle(case, first=True).warnings) == warns
