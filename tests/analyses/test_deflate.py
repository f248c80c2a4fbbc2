"""`deflate` against reference values, and against itself on finer meshes and in other units."""

import functools

import numpy as np
import pytest
from sphere_references import STATES, TRANSITIONS

import femshell
from femshell.results.deflation import EVENTS, FIELDS, THEORIES


@functools.cache
def default():
    return femshell.deflate(at="5%")


def points(result):
    named = {name: getattr(result, name) for name in EVENTS} | result.secondary
    return named | dict(enumerate(result.states))


@pytest.mark.parametrize("bending", TRANSITIONS)
def test_transitions_match_the_references(bending):
    rows = TRANSITIONS[bending]
    counts = {n for _, n, *_ in rows if isinstance(n, int)}
    result = femshell.deflate(bending=bending, wrinkles=counts)
    for event, n, loss, pressure, depth in rows:
        point = points(result)[event]
        tolerance = 3e-3 if event == "plate" else 5e-4
        if event == "plate":
            assert point.wrinkles == pytest.approx(n, rel=tolerance)
        elif n:
            point = point.by_wrinkles[n]
        found = point.volume_loss, point.pressure, point.depth
        assert found == pytest.approx((loss, pressure, depth), rel=tolerance), (event, n)
    for theory in {event for event, n, *_ in rows if isinstance(n, int)}:
        first = min((depth, n) for event, n, _, _, depth in rows if event == theory)
        assert result.secondary[theory].wrinkles == first[1]


@pytest.mark.parametrize(("bending", "loss", "pressure", "energy", "depth"), STATES)
def test_states_match_the_references(bending, loss, pressure, energy, depth):
    (state,) = femshell.deflate(bending=bending, at=loss, theory="none").states
    assert state.volume_loss == pytest.approx(loss, rel=1e-12)
    assert (state.pressure, state.energy, state.depth) == pytest.approx((pressure, energy, depth), rel=1e-5)


def test_the_default_run_has_every_theory_and_its_rivals():
    result = default()
    assert list(result.secondary) == list(THEORIES)
    assert [result.secondary[name].wrinkles for name in THEORIES[:3]] == [4, 4, 6]
    assert sorted(result.secondary["exact"].by_wrinkles) == [4, 5, 6]
    assert result.secondary["pogorelov"].volume_loss == pytest.approx(3706e-5, rel=2e-4)
    assert all(0 < point.error <= 1e-4 for point in points(result).values())
    assert result.tables["path"]["pressure"][0] / result.classical.pressure >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("bending", "poisson", "tolerance"), [(1e-5, 1 / 3, 1e-4), (2e-8, 0.1, 1e-2)])
def test_the_true_error_is_within_three_times_the_estimate(bending, poisson, tolerance):
    shell = {"bending": bending, "poisson": poisson, "at": "5%"}
    coarse, fine = (points(femshell.deflate(**shell, tolerance=each)) for each in (tolerance, 1e-7))
    for name, point in coarse.items():
        assert point.error <= tolerance
        assert fine[name].error <= 1e-7
        assert point.volume_loss == pytest.approx(fine[name].volume_loss, rel=3 * point.error), name
        assert point.pressure == pytest.approx(fine[name].pressure, rel=3 * point.error), name


def test_a_microcapsule_in_si_units_equals_the_dimensionless_shell():
    radius, young = 20e-6, 3e9
    thickness = radius * default().shell.thickness
    capsule = femshell.deflate(radius=radius, thickness=thickness, young=young, at=0.05)
    tension = young * thickness
    for name, point in points(capsule).items():
        plain = points(default())[name]
        scaled = point.pressure * radius / tension, point.depth / radius, point.energy / tension / radius**2
        assert point.volume_loss == pytest.approx(plain.volume_loss, rel=1e-6)
        assert scaled == pytest.approx((plain.pressure, plain.depth, plain.energy), rel=1e-6)
    units = {"r": radius, "hoop_tension": tension, "hoop_moment": tension * radius, "hoop_curvature": 1 / radius}
    for column, unit in units.items():
        ours, plain = (result.tables["fields_state1"][column] for result in (capsule, default()))
        assert np.abs(ours / unit - plain).max() < 1e-6 * np.abs(plain).max()


def test_fields_are_finite_and_in_equilibrium_at_the_poles():
    fields, state = default().tables["fields_state1"], default().states[0]
    assert tuple(fields) == FIELDS
    assert all(np.isfinite(column).all() for column in fields.values())
    # Far from the dimple the wall is a membrane: 2 τ κ = p.
    assert 2 * fields["hoop_tension"][-1] * fields["hoop_curvature"][-1] == pytest.approx(state.pressure, rel=1e-3)
    assert fields["meridional_curvature"][0] == pytest.approx(-1, abs=0.02)


def test_the_thinnest_shell_wrinkles_before_its_fold():
    result = femshell.deflate(bending=1e-10, theory="exact", at="50%")
    onset = result.secondary["exact"]
    assert onset.depth < result.fold.depth
    assert 30 < onset.depth / result.shell.thickness < 31
    assert any("before the fold" in warning for warning in result.warnings)
    # A nearly isometric dimple of depth 2h has lost the volume 2π h² (3 − h)/3.
    h = result.states[0].depth / 2
    assert h**2 * (3 - h) / 2 == pytest.approx(0.5, rel=2e-3)


def test_a_thick_shell_touches_itself_before_it_wrinkles():
    result = femshell.deflate(bending=1e-2, theory="exact,dmv")
    assert result.secondary == {"exact": None, "dmv": None}
    assert result.stopped == "the poles touch"
    assert result.contact.depth == pytest.approx(2, rel=1e-5)
    assert sum("poles touch first" in warning for warning in result.warnings) == 2
    assert any("thick" in warning for warning in result.warnings)


def test_the_path_ends_at_to_even_just_past_the_fold():
    result = femshell.deflate(to="0.37%", at="0.37%", theory="exact")
    assert result.tables["path"]["volume_loss"][-1] == pytest.approx(0.0037, rel=1e-5)
    assert result.states[0].depth > result.fold.depth
    assert result.first_buckling is None
    assert result.secondary["exact"] is None


def test_harmonics_outside_dmv_are_listed_but_do_not_count():
    result = femshell.deflate(theory="dmv_energy", wrinkles="2-4")
    onset = result.secondary["dmv_energy"]
    assert onset.wrinkles == 4
    assert onset.by_wrinkles[2].volume_loss < 0.6 * onset.volume_loss
    assert any("does not hold" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_random_shells_have_their_events_in_order(seed):
    random = np.random.default_rng(seed)
    result = femshell.deflate(bending=10 ** random.uniform(-10, -2), poisson=0.5 - random.uniform(0, 1.5))
    assert result.fold.volume_loss < result.first_buckling.volume_loss < result.classical.volume_loss
    assert all(point.error <= 1e-4 for point in points(result).values() if point)


def test_a_first_guess_that_lies_on_the_classical_bifurcation_is_left():
    exact, beside = (femshell.deflate(bending=b, theory="none").classical for b in (4.570733995967254e-05, 4.5708e-05))
    assert exact.pressure == pytest.approx(beside.pressure, rel=1e-4)
