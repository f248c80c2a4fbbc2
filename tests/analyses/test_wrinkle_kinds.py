"""`femshell wrinkle` by depth, in contact, with a natural shape, and on shells whose branches end."""

import numpy as np
import pytest
from cases import UNIT, case, unit_case
from overlaps import deepest_overlap
from pytest import approx

import femshell

DOME = {"shape": "cap", "radius": 100.0, "angle": 90.0, "thickness": 1.0}
POKED = unit_case(DOME, "point")
# From an independent spline-Galerkin computation. By depth over t: wrinkles, force over Et³/R and energy over Et⁴/R.
REFERENCE = {10: (0, 4.826, 30.148), 20: (3, 7.0318, 91.054), 30: (3, 8.4064, 168.48)}
THICK = {"bending": 1e-4, "tolerance": 1e-3}


def under(tool, shell=DOME, material=UNIT, **more):
    tables = case(shell, material=material, press={"tool": tool, **more})
    del tables["load"]
    return tables


@pytest.mark.parametrize("tables", [POKED, under("ball", radius=0.5)], ids=["point force", "very small ball"])
def test_a_poked_dome_matches_the_reference(tables):
    result = femshell.wrinkle(tables, depth=list(REFERENCE), wrinkles=3, tolerance=1e-3)
    for state, (depth, (wrinkles, force, energy)) in zip(result.states, REFERENCE.items(), strict=True):
        assert state.wrinkles == wrinkles
        assert (state.depth, 100 * state.force, 100 * state.energy) == approx((depth, force, energy), rel=3e-3)


@pytest.mark.slow
def test_asked_by_volume_a_poked_dome_is_still_ranked_at_equal_depth():
    """More wrinkles lose a volume at a smaller depth, and so with less energy."""
    result = femshell.wrinkle(POKED, at=0.038, wrinkles="3-4", tolerance=1e-3)
    assert result.branches[4][-1].energy < result.branches[3][-1].energy
    assert result.states[0].wrinkles == 3


@pytest.mark.slow
def test_under_a_plate_the_lowest_branch_need_not_bifurcate(tmp_path):
    shell = {"shape": "cap", "radius": "50 mm", "angle": 90.0, "thickness": "0.5 mm"}
    tables = under("plate", shell, {"young": "1 GPa", "poisson": 0.3})
    result = femshell.wrinkle(tables, depth="11 mm", wrinkles="4-5", output=tmp_path)
    (state,), (change,) = result.states, result.to_json()["transitions"]
    assert (result.onset.wrinkles, state.wrinkles, state.travel) == (5, 4, approx(0.011))
    assert (change["from"], change["to"]) == (5, 4) and result.onset.travel < change["depth"] < state.travel
    assert femshell.load(tmp_path).to_json() == result.to_json()
    assert f"at a depth of {1000 * change['depth']:#.4g} ±" in str(result) and "depth 11 mm" in result.stopped


@pytest.mark.parametrize("load", ["volume", pytest.param("external_pressure", marks=pytest.mark.slow)])
def test_a_shell_with_two_equal_halves_gets_one_dimple(load):
    shell = {"shape": "ellipsoid", "radius": 1.0, "height": 0.85, "thickness": 0.02}
    even, tapered = (
        femshell.wrinkle(unit_case(shell | {"thickness": thickness}, load), at=0.08, wrinkles=4)
        for thickness in (0.02, [[0, 0.01999], [1, 0.02001]])
    )
    assert even.onset.volume_loss == approx(tapered.onset.volume_loss, rel=5e-3)
    assert even.states[0].energy == approx(tapered.states[0].energy, rel=5e-3)


@pytest.mark.slow
def test_a_branch_that_returns_to_the_round_path_does_not_end_the_run():
    spot = [[0, 0.014], [0.08, 0.014], [0.08, 0.02], [1, 0.02]]
    tables = unit_case({"shape": "sphere", "radius": 1.0, "thickness": spot}, "volume", poisson=0.5)
    result = femshell.wrinkle(tables, at=0.09, wrinkles=3, tolerance=1e-3)
    assert result.states[0].wrinkles == 0
    assert any("returns to the axisymmetric path" in text for text in result.warnings)


@pytest.mark.slow
def test_without_contact_the_least_of_the_branches_that_get_there_is_given():
    result = femshell.wrinkle(at=0.82, wrinkles="4-5", **THICK)
    assert [state.wrinkles for state in result.states] == [5]
    assert any("use contact" in text for text in result.warnings)
    assert result.transitions[-1][1:3] == (4, 5) and result.tables["series"]["wrinkles"][-1] == 5


@pytest.mark.slow
def test_in_contact_wrinkles_are_pressed_flat_and_the_pressure_does_the_work(tmp_path):
    result = femshell.wrinkle(at=[0.9, 0.93], to=0.95, wrinkles=6, contact=True, output=tmp_path, **THICK)
    pressed, flat = result.states
    assert (pressed.wrinkles, flat.wrinkles, result.stopped) == (6, 0, "the cavity is gone")
    assert 0 < pressed.touching < flat.touching < 1
    points = result.branches[6]
    loss, pressure = np.array([(point.volume_loss, point.pressure) for point in points]).T
    work = -4 * np.pi / 3 * np.trapezoid(pressure, loss)
    assert points[-1].energy - points[0].energy == approx(work, rel=0.01)
    late = np.flatnonzero(result.tables["series"]["volume_loss"] > 0.85)
    overlaps = [deepest_overlap(result.frames()[number], result.shell["thickness"]) for number in late]
    assert 0 < max(overlaps) < 0.02


@pytest.mark.slow
def test_a_natural_curvature_moves_the_onset_of_the_surface_as_it_does_the_meridian():
    """The amplitude of the surface's states extrapolates to zero at the reference's onset."""
    thickness = np.sqrt(12 * (1 - 1 / 9) * 1e-5)
    result = femshell.wrinkle(curvature=-0.3 / thickness, wrinkles=4, at=[0.036, 0.037, 0.038])
    loss, amplitude = np.array([(state.volume_loss, state.amplitude) for state in result.states]).T
    assert np.polyval(np.polyfit(amplitude**2, loss, 2), 0.0) == approx(0.03523, rel=5e-3)
    assert not result.warnings


def test_a_negative_energy_makes_no_jumps():
    """A surface tension gives up more than the wall stores."""
    result = femshell.wrinkle(tension=0.05, wrinkles=5, at=0.5, **THICK)
    assert result.states[0].energy < 0 < result.states[0].amplitude and not any(
        "jump" in text for text in result.warnings
    )


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        (None, {"depth": 0.1}, "needs a case with"),
        (unit_case(DOME), {"depth": 10}, "needs a case with"),
        (POKED, {"depth": 10, "at": 0.01}, "give only depth"),
        (POKED, {"depth": -1}, "depth"),
        (POKED, {"depth": "1 mm"}, "unit"),
        (under("plate"), {"to": 0.01}, "a tool sets the depth"),
    ],
)
def test_a_depth_that_cannot_be_asked_for_is_refused(tables, options, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.wrinkle(tables, **options)
