"""A load that is added as docs/developing.md says works in every analysis."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from surface_cases import swept
from test_buckle import case

import femshell
from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.surface.problem import Load
from femshell.io.case import read_case
from femshell.shell.loads.entries import KINDS, Kind


@pytest.fixture(autouse=True)
def spin(monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "developing.md").read_text(encoding="utf-8")
    module, line = re.findall(r"^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    exec(module, names := {"__name__": "spin"})
    for kind, entry in eval(f"{{{line}}}", {"spin": SimpleNamespace(**names), "Kind": Kind}).items():
        monkeypatch.setitem(KINDS, kind, entry)
    return names


def test_a_spinning_ring_widens_by_the_closed_form():
    """E ε = ρω² R² (1 + ε), and the path ends at a strain of a quarter."""
    ring = {"shape": "cylinder", "radius": 30.0, "length": 10.0, "thickness": 0.5}
    result = femshell.buckle(case(ring, "spin", {"end": "symmetry"}))
    assert result.reached == pytest.approx(0.2 / 30**2, rel=1e-5)
    assert "density times spin squared" in str(result)


def test_a_spinning_shaft_whirls_at_its_bending_frequency():
    shaft = {"shape": "cylinder", "radius": 2.0, "length": 400.0, "thickness": 0.1}
    first = femshell.buckle(case(shaft, "spin"), wrinkles=1).critical
    assert first.wrinkles == 1
    assert first.load == pytest.approx(1.87510**4 * 2.0**2 / 2 / 400**4, rel=5e-3)


def test_the_surface_feels_it_as_the_meridian_does():
    bowl = {"shape": "cap", "radius": 100.0, "angle": 60.0, "thickness": 2.0}
    base = BasePath.of_case(read_case(case(bowl, "spin")), (), 1e-4)
    state = base.known()[4]
    solved = swept(base, state, 8, degree=6, condition=Load(state.load))
    assert (solved.energy, solved.loss) == pytest.approx((state.energy, state.volume_loss), rel=1e-4)


def test_a_changed_function_never_meets_its_old_form(spin, monkeypatch):
    ring = {"shape": "cylinder", "radius": 30.0, "length": 10.0, "thickness": 0.5}
    model = read_case(case(ring, "spin", {"end": "symmetry"}))
    from femshell.model.model import Model

    before = Model.of_case(model, model.meridian).energies.formulas.key
    monkeypatch.setattr(spin["centrifugal"], "__code__", (lambda at: 2 * at.thickness * at.offset).__code__)
    assert Model.of_case(model, model.meridian).energies.formulas.key != before
