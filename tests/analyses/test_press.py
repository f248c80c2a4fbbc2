"""Pressing a shell with a tool."""

import math

import pytest
from cases import ROOT
from pytest import approx
from running import run_process

import femshell

HOOKE = {"material": {"young": 1, "poisson": 0.3}}
BALL = {"shell": {"shape": "sphere", "radius": 1, "thickness": 0.05}, **HOOKE}


def dome(thickness=0.02, angle=90, end="clamped", **press):
    shell = {"shape": "cap", "radius": 1, "angle": angle, "thickness": thickness}
    return {"shell": shell, **HOOKE, "support": {"end": end}, "press": press}


def test_a_small_ball_feels_reissners_stiffness():
    (state,) = femshell.press(dome(0.002, tool="ball", radius=0.02), at=4e-5).states
    assert state.force / state.travel == approx(4 * 0.002**2 / math.sqrt(3 * 0.91), rel=0.02)


@pytest.mark.slow
def test_the_force_is_the_derivative_of_the_energy_with_the_gass_work():
    low, middle, high = femshell.press(BALL | {"press": {"tool": "plates", "gas": 0.01}}, at=[0.39, 0.4, 0.41]).states
    assert middle.pressure == approx(0.01 * (1 / (1 - middle.volume_loss / (1 - 0.05 / 2) ** 3) - 1))
    work = middle.pressure * 4 * math.pi / 3 * (high.volume_loss - low.volume_loss)
    assert (high.energy - low.energy + work) / 0.02 == approx(middle.force, rel=5e-3)


@pytest.mark.slow
def test_a_plate_snaps_in_later_than_it_snaps_out(tmp_path):
    case = dome(tool="plate") | {"material": {"young": 1, "poisson": 0.5}}
    result = femshell.press(case, to=0.1, output=tmp_path)
    inward, outward = result.jumps
    assert (inward.direction, outward.direction) == ("in", "out")
    # An independent spline-Galerkin computation snaps out between 2.5 and 3 thicknesses.
    assert 0.05 < outward.travel < min(inward.travel, 0.06)
    assert inward.force_after < inward.force
    assert outward.error < 1e-3
    # A harder contact would have kept it flat, with far more force.
    (state,) = result.states
    assert result.two_states == approx([outward.travel, 0.1])
    assert state.other_force > 1.5 * state.force
    assert "stable both flat and with a dimple" in str(result)
    assert femshell.load(tmp_path).to_json() == result.to_json()
    assert {path.name for path in femshell.plot(tmp_path)} == {"force.png", "shapes.png", "setup.png"}


@pytest.mark.slow
def test_a_thin_dome_that_is_pressed_far_gives_the_range_of_its_flat_state():
    result = femshell.press(dome(0.006, angle=70, tool="plate"), at=[0.024, 0.2])
    shallow, deep = result.states
    assert not any("failed" in warning for warning in result.warnings)
    assert result.two_states[0] < shallow.travel <= result.two_states[1] * (1 + 1e-9) < deep.travel
    assert shallow.other_force > 1.5 * shallow.force and shallow.other_force_error < 1e-2
    assert deep.other_force is None


@pytest.mark.slow
def test_a_dome_that_does_not_jump_shows_its_dimple_too():
    result = femshell.press(dome(0.07, tool="plate") | {"material": {"young": 1, "poisson": 0.5}}, at=[0.1, 0.4])
    shallow, deep = result.states
    assert "other_force" not in shallow.to_json()
    assert 0.3 * deep.force < deep.other_force < 0.7 * deep.force
    assert deep.other_force_error < 1e-3
    assert 0.1 < result.two_states[0] < 0.4
    assert "does not jump" not in str(result)


@pytest.mark.parametrize("radius", [0.002, 0.3])
def test_a_capsule_on_a_plane_gives_at_both_poles(radius):
    sphere = {"shell": {"shape": "sphere", "radius": 1, "thickness": 0.005}, **HOOKE}
    (state,) = femshell.press(sphere | {"press": {"tool": "ball", "radius": radius}}, at=2e-4).states
    assert state.force / state.travel == approx(2 * 0.005**2 / math.sqrt(3 * 0.91), rel=0.03)


@pytest.mark.parametrize("inside", [{}, {"inside": "liquid"}, {"gas": 0.002}], ids=["held", "liquid", "gas"])
def test_a_shell_is_pressurised_and_then_sealed(inside):
    first, deep = femshell.press(
        BALL | {"press": {"tool": "plates", "pressure": 0.004, **inside}}, at=[1e-3, 0.4]
    ).states
    stretch = (1 - first.volume_loss) ** (1 / 3)
    assert first.pressure == approx(0.004, rel=2e-3) == 2 * 0.05 / 0.7 * (stretch - 1) / stretch**2
    if "gas" in inside:
        cavity = (1 - 0.05 / 2) ** 3
        contents = [(0.002 + state.pressure) * (cavity - state.volume_loss) for state in (first, deep)]
        assert contents[0] == approx(contents[1])
    elif inside:
        assert deep.volume_loss == approx(first.volume_loss)
    else:
        assert deep.pressure == approx(0.004)


@pytest.mark.slow
def test_steps_in_the_frame_of_the_edges_reach_the_same_state(monkeypatch):
    from femshell.analyses.pressing import setup

    case = {"shell": BALL["shell"] | {"thickness": 0.003}, **HOOKE, "press": {"tool": "plates", "pressure": 1e-4}}
    framed = femshell.press(case, at=0.2)
    monkeypatch.setattr(setup, "_THIN", math.inf)
    plain = femshell.press(case, at=0.2)
    assert framed.states[0].force == approx(plain.states[0].force, rel=1e-3)
    assert len(framed.tables["path"]["force"]) < 0.75 * len(plain.tables["path"]["force"])


def test_a_small_ball_wrinkles_a_dome_where_a_point_force_does():
    case = dome(0.004, tool="ball", radius=0.01)
    onset = femshell.press(case, to=0.07).secondary
    del case["press"]
    point = femshell.buckle(case | {"load": {"kind": "point"}}).critical
    assert (onset.wrinkles, onset.force) == (point.wrinkles, approx(point.load, rel=0.02))


@pytest.mark.slow
def test_a_tension_inflates_a_liquid_capsule_before_it_is_touched():
    material = {"young": 1, "poisson": 0.3, "tension": 0.002}
    case = BALL | {"material": material, "press": {"tool": "plates", "inside": "liquid"}}
    assert femshell.press(case, at=1e-3).states[0].pressure == approx(2 * 0.002, rel=0.01)


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (dome(tool="plates"), {}, "need a closed shell"),
        (BALL | {"press": {"tool": "plate"}}, {}, 'use "plates"'),
        (dome(tool="ball"), {}, "radius is missing"),
        (dome(tool="plate", inside="liquid", gas=1), {}, "remove one"),
        (
            dome(tool="plate") | {"shell": {"shape": "cylinder", "radius": 1, "length": 1, "thickness": 0.1}},
            {},
            "cannot reach",
        ),
        (dome(0.05, 30, tool="ball", radius=5), {"at": 1}, "must stay below"),
        (BALL | {"press": {"tool": "plates", "inside": "liquid"}}, {"to": 1.5}, "the strain exceeds 25%"),
        (BALL | {"press": {"tool": "plates", "pressure": -0.01}}, {}, "press.pressure is more than"),
        (dome(tool="plate"), {"at": -1}, "greater than 0"),
        (BALL | {"load": {"kind": "volume"}}, {}, r"no \[press\]"),
    ],
)
def test_what_cannot_be_pressed_is_refused(case, options, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.press(case, **options)


@pytest.mark.slow
def test_two_ranks_give_the_numbers_of_one():
    one, two = (
        run_process("press", ROOT / "examples/capsule.toml", "--at", 0.4, "--json", ranks=n).json for n in (1, 2)
    )
    assert one["states"] == two["states"] != []


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1, 4])
def test_some_random_capsules(number, monkeypatch):
    from sweep_capsules import attempt

    assert attempt(number)[0] != "failure"


def test_under_outside_pressure_the_force_peaks_and_the_shell_leaves_the_tool():
    half_classical = 0.01**2 / math.sqrt(3 * 0.91)
    pressed = dome(0.01, tool="ball", radius=0.03, pressure=-half_classical)
    result = femshell.press(pressed, to=0.03)
    loaded = {"load": {"kind": "external_pressure"}, "probe": {"loads": half_classical}}
    (push,) = femshell.probe({name: pressed[name] for name in ("shell", "material", "support")} | loaded).landscape
    assert (result.peak.force, result.peak.travel) == approx((push.peak_force, push.peak_travel), rel=0.02)
    assert result.states[0].travel == approx(push.barrier_travel, rel=0.02)
    assert (result.jumps, result.secondary, result.warnings) == ([], None, [])
    assert "snaps away from the tool" in str(result)
    assert "\npeak " in str(result)
