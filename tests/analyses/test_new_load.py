"""A load that is added as docs/developing.md says works in every analysis."""

import re
from types import SimpleNamespace

import pytest
from cases import ROOT, unit_case
from surface_cases import swept

import femshell
from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.surface.physics import Load
from femshell.io.case import read_case
from femshell.shell.loads.entries import KINDS, Kind


@pytest.fixture(autouse=True)
def spin(monkeypatch):
    page = (ROOT / "docs" / "developing.md").read_text(encoding="utf-8")
    module, line = re.findall(r"^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    exec(module, names := {"__name__": "spin"})
    for kind, entry in eval(f"{{{line}}}", {"spin": SimpleNamespace(**names), "Kind": Kind}).items():
        monkeypatch.setitem(KINDS, kind, entry)
    return names


@pytest.mark.slow
def test_a_spinning_ring_widens_by_the_closed_form():
    """E ε = ρω² R² (1 + ε), and the path ends at a strain of a quarter."""
    ring = {"shape": "cylinder", "radius": 30.0, "length": 10.0, "thickness": 0.5}
    result = femshell.buckle(unit_case(ring, "spin", {"end": "symmetry"}))
    assert result.reached == pytest.approx(0.2 / 30**2, rel=1e-5)
    assert "density times spin squared" in str(result)


def test_it_takes_units():
    ring = {"shape": "cylinder", "radius": "30 mm", "length": "10 mm", "thickness": "0.5 mm"}
    typed = unit_case(
        ring,
        {"kind": "spin", "size": "2 kg/m^3/s^2"},
        {"end": "symmetry"},
        material={"young": "1 MPa", "poisson": 0.3},
    )
    assert femshell.buckle(typed).reached == pytest.approx(0.2e6 / 0.03**2 / 2, rel=1e-5)
    result = femshell.buckle(typed | {"load": {"kind": "spin"}}, to="1 N/cm^4")
    assert (result.reached, result.units["load"]) == (pytest.approx(1e8), "N/m⁴")


def test_a_spinning_shaft_whirls_at_its_bending_frequency():
    shaft = {"shape": "cylinder", "radius": 2.0, "length": 400.0, "thickness": 0.1}
    first = femshell.buckle(unit_case(shaft, "spin"), wrinkles=1).critical
    assert first.wrinkles == 1
    assert first.load == pytest.approx(1.87510**4 * 2.0**2 / 2 / 400**4, rel=5e-3)


@pytest.mark.slow
def test_the_surface_feels_it_as_the_meridian_does():
    bowl = {"shape": "cap", "radius": 100.0, "angle": 60.0, "thickness": 2.0}
    base = BasePath.of_case(read_case(unit_case(bowl, "spin")), (), 1e-4)
    state = base.known()[4]
    solved = swept(base, state, 8, degree=6, condition=Load(state.load))
    assert (solved.energy, solved.loss) == pytest.approx((state.energy, state.volume_loss), rel=1e-4)


def test_a_changed_function_never_meets_its_old_form(spin, monkeypatch):
    ring = {"shape": "cylinder", "radius": 30.0, "length": 10.0, "thickness": 0.5}
    model = read_case(unit_case(ring, "spin", {"end": "symmetry"}))
    from femshell.model.model import Model

    before = Model.of_case(model).energies.formulas.key
    monkeypatch.setattr(spin["centrifugal"], "__code__", (lambda at: 2 * at.thickness * at.offset).__code__)
    assert Model.of_case(model, model.meridian).energies.formulas.key != before
