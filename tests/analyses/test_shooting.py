"""`deflate --method shooting`, against independent numbers and against the finite elements."""

import functools

import numpy as np
import pytest
from pytest import approx
from running import WITHOUT_FENICSX, run_process
from sphere_references import STATES, TRANSITIONS

import femshell
from femshell.analyses.checks.study import point
from femshell.results.deflation import EVENTS, FIELDS

QUANTITIES = ("volume_loss", "pressure", "depth", "energy")


@functools.cache
def deflated(bending, method="shooting"):
    rows = TRANSITIONS[bending]
    return femshell.deflate(
        bending=bending,
        method=method,
        at=[loss for at, loss, *_ in STATES if at == bending],
        theory={event for event, *_ in rows} & {"dmv", "plate"} or "none",
        wrinkles=[n for event, n, *_ in rows if event == "dmv"] or None,
    )


@pytest.mark.parametrize(("bending", "loss", "pressure", "energy", "depth"), STATES)
def test_states_match_the_reference_and_the_finite_elements(bending, loss, pressure, energy, depth):
    shot, elements = (
        next(state for state in deflated(bending, method).states if state.volume_loss == approx(loss, rel=1e-9))
        for method in ("shooting", "fem")
    )
    assert (shot.pressure, shot.energy, shot.depth) == approx((pressure, energy, depth), rel=1e-5)
    assert (shot.pressure, shot.energy) == approx((elements.pressure, elements.energy), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("bending", TRANSITIONS)
def test_transitions_match_an_independent_spline_galerkin_computation(bending):
    for event, wrinkles, *expected in TRANSITIONS[bending]:
        if event not in ("exact", "dmv_energy"):
            found = point(deflated(bending), event, wrinkles if event == "dmv" else None)
            tolerance = 3e-3 if event == "plate" else 5e-4
            assert [found.volume_loss, found.pressure, found.depth] == approx(expected, rel=tolerance), event
            assert event != "plate" or found.wrinkles == approx(wrinkles, rel=tolerance)


@pytest.mark.parametrize("bending", [1e-5, 1e-6])
def test_the_dmv_onset_is_that_of_the_finite_elements(bending):
    shot, elements = (deflated(bending, method).secondary["dmv"] for method in ("shooting", "fem"))
    assert shot.wrinkles == elements.wrinkles
    assert shot.volume_loss == approx(elements.volume_loss, rel=2e-3)


@pytest.mark.slow
def test_the_true_error_is_within_the_estimate():
    asked = {"bending": 3e-6, "poisson": -0.2, "theory": "dmv,plate,pogorelov"}
    shot, elements = femshell.deflate(**asked, method="shooting"), femshell.deflate(**asked, tolerance=1e-6)
    for event in (*EVENTS, *shot.secondary):
        found, true = point(shot, event), point(elements, event)
        assert found.error <= 1e-4
        for name in ("volume_loss", "pressure"):
            assert getattr(found, name) == approx(getattr(true, name), rel=found.error + true.error), event


def test_physical_units_scale_the_reduced_answer():
    asked = {"method": "shooting", "theory": "dmv", "at": "3%"}
    real = femshell.deflate(radius=5e-6, thickness=4e-8, young=2e9, **asked)
    reduced = femshell.deflate(bending=real.shell.bending, **asked)
    units = np.array([1, 80 / 5e-6, 5e-6, 80 * 5e-6**2])
    for event in (*EVENTS, "dmv"):
        found, expected = ([getattr(point(at, event), name) for name in QUANTITIES] for at in (real, reduced))
        assert found / units == approx(expected, rel=1e-9)
    assert real.tables["fields_state1"]["r"] / 5e-6 == approx(reduced.tables["fields_state1"]["r"])
    assert real.tables["mode_dmv"]["normal"] == approx(reduced.tables["mode_dmv"]["normal"], abs=1e-9)


def test_the_path_ends_where_it_is_asked_to_or_where_the_poles_touch():
    asked = {"bending": 1e-3, "method": "shooting", "theory": "dmv"}
    short, whole = femshell.deflate(**asked, to=0.2, at=0.2), femshell.deflate(**asked)
    assert [short.tables["path"]["volume_loss"][-1], short.states[0].volume_loss] == approx([0.2, 0.2])
    assert short.contact is None
    assert (whole.contact.depth, whole.stopped) == (approx(2), "the poles touch")
    assert whole.secondary == {"dmv": None}
    assert any("poles touch first" in warning for warning in whole.warnings)


@pytest.mark.parametrize(("words", "said"), [("--at 1%", "above 0.064"), ("--at 95%", "poles touch")])
def test_a_volume_loss_off_the_branch_is_bad_input(cli, words, said):
    ran = cli("deflate", "--method", "shooting", "--bending", "1e-3", *words.split())
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err


@pytest.mark.slow
def test_it_runs_and_saves_without_fenicsx(tmp_path):
    ran = run_process("deflate", "--method", "shooting", "--json", "-o", tmp_path, script=WITHOUT_FENICSX)
    assert ran.status == 0, ran.err
    secondary = ran.json["secondary"]
    assert (secondary["dmv"]["wrinkles"], secondary["dmv"]["volume_loss"]) == (6, approx(0.05402072, rel=5e-4))
    for theory in ("exact", "dmv_energy"):
        assert secondary[theory] is None
        assert f"no {theory} onset: it needs finite elements" in ran.err
    assert ran.json.keys() == deflated(1e-3, "fem").to_json().keys()
    assert tuple(femshell.load(tmp_path).tables["fields_dmv"]) == FIELDS
    assert {"mode.png", "mode_dmv.vtu", "shapes.png", "path.csv"} <= {path.name for path in tmp_path.iterdir()}
