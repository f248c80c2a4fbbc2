"""The path in Python: its events, its fields, a load as a function, and a parameter that grows."""

import math
from itertools import islice

import numpy as np
import pytest
import ufl
from cases import BALL, CAP, CLAMPED, EXAMPLES, OUTSIDE, STOUT_TUBE, assert_same_load, case, clamped_case, unit_case
from dolfinx import fem
from pytest import approx

import femshell

RING = {"shape": "cylinder", "radius": 30.0, "length": 10.0, "thickness": 0.5}


def bed(r, z, r0, z0, stiffness):
    return stiffness / 2 * ((r - r0) ** 2 + (z - z0) ** 2)


def spin(r, z, r0, z0, speed):
    return -((speed * r) ** 2) / 2


def curled(strain, bending_strain, thickness, young, curvature):
    bent = bending_strain - curvature * ufl.Identity(2)
    return young * thickness / 2 * (ufl.inner(strain, strain) + thickness**2 / 12 * ufl.inner(bent, bent))


def integral(function, of=lambda value: value):
    return fem.assemble_scalar(fem.form(of(function) * ufl.dx(function.function_space.mesh)))


def test_the_events_of_a_dome_are_the_points_of_buckle_and_the_path_goes_on_past_them():
    points = femshell.buckle(EXAMPLES / "dome.toml").points
    states = list(femshell.follow(EXAMPLES / "dome.toml", to=40))
    *events, bottom = (state for state in states if state.event)
    assert [(at.event, at.wrinkles) for at in events] == [(at.kind, at.wrinkles) for at in points]
    assert [at.load for at in events] == approx([at.load for at in points], rel=1e-4)
    assert (states[0].load, states[-1].load) == (0, approx(40))
    assert bottom.event == "limit" and bottom.load < events[-1].load / 2
    between = range(states.index(events[0]), states.index(bottom) + 1)
    assert [state.stable for state in states] == [index not in between for index in range(len(states))]


@pytest.mark.slow
def test_fields_are_functions_on_the_shell_as_it_stands():
    result = femshell.buckle(EXAMPLES / "dome.toml", first=True)
    state = next(state for state in femshell.follow(EXAMPLES / "dome.toml") if state.event)
    displacement, mode, stress = map(state.function, ("displacement", "mode", "stress"))
    assert isinstance(displacement, fem.Function)
    places = displacement.function_space.tabulate_dof_coordinates()
    apex = places[:, 2].argmax()
    assert displacement.x.array.reshape(-1, 3)[apex] == approx([0, 0, -result.critical.depth], abs=1e-3)
    assert stress.x.array.max() == approx(result.critical.stress, rel=1e-3)
    assert integral(stress, lambda _: 1) == approx(math.tau * 1000 * places[apex, 2], rel=2e-3)
    angle = np.arctan2(places[:, 1], places[:, 0])
    strengths = [abs(mode.x.array[2::3] @ np.exp(1j * n * angle)) for n in range(6)]
    assert np.argmax(strengths) == 2
    with pytest.raises(femshell.InputError, match="hoop_tension"):
        state.function("hoop")


@pytest.mark.slow
def test_a_dented_shell_is_followed_to_the_point_of_buckle():
    dented = clamped_case(load="axial", imperfection={"kind": "dimple", "depth": 0.3, "width": 9, "angle": 90})
    first = femshell.buckle(dented).critical
    state = next(state for state in femshell.follow(dented) if state.event)
    assert (state.event, state.load) == (first.kind, approx(first.load, rel=first.error))
    displacement = state.function("displacement")
    deepest = np.linalg.norm(displacement.x.array.reshape(-1, 3), axis=1).argmax()
    assert displacement.function_space.tabulate_dof_coordinates()[deepest] == approx([0, 39.7, 25], abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("top_first", [True, False])
def test_a_weight_written_as_a_potential_is_the_weight_whichever_way_the_shell_is_typed(top_first):
    start, end = ([30, 107], [40, 7])[:: 1 if top_first else -1]
    tower = {"shape": "segments", "start": start, "segments": [{"to": end}], "thickness": 1}
    held = {"start": "free", "end": "clamped"} if top_first else {"start": "clamped", "end": "free"}
    named, own = (
        femshell.buckle(case(tower, load, support=held), first=True)
        for load in ("weight", {"kind": lambda r, z, r0, z0, g: g * z, "g": 1.0})
    )
    assert_same_load(named.critical, own.critical)
    assert "downward" in own.model[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [{}, {"imperfection": {"kind": "waves", "depth": 1e-9, "wrinkles": 2}}], ids=["meridian", "series"]
)
def test_a_bed_of_springs_holds_a_free_tube_and_adds_its_stiffness(more):
    """The tube narrows by p/(E t/R² + k), apart from what its axial springs hold back."""
    loads = [OUTSIDE, {"kind": bed, "stiffness": 100.0, "fixed": True}]
    *_, last = femshell.follow(case(RING, loads, {"young": 2e5, "poisson": 0}, {"end": "free"}, **more), to=1e-3)
    assert np.abs(last.function("displacement").x.array).max() == approx(1e-3 / (2e5 * 0.5 / 900 + 100), rel=1e-3)


@pytest.mark.slow
def test_a_bed_raises_a_spheres_buckling_pressure_as_a_foundation_does():
    """A bed of stiffness k adds to the membrane's E t/R², and carries its share of the pressure."""
    bare, bedded = (
        femshell.buckle(unit_case(BALL | {"radius": 100}, [OUTSIDE, *more]), first=True).linear.load
        for more in ([], [{"kind": bed, "stiffness": 1e-4, "fixed": True}])
    )
    assert bedded / bare == approx(math.sqrt(2) * (1 + 0.7 / 2), rel=0.05)


@pytest.mark.slow
def test_a_parameter_of_a_load_grows_in_place_of_the_load():
    """E t ε = speed² R² (1 + ε)."""
    states = list(
        femshell.follow(unit_case(RING, {"kind": spin, "speed": 1.0}, {"end": "symmetry"}), parameter="speed", to=5e-3)
    )
    assert (states[0].load, states[-1].load) == (0, approx(5e-3))
    share = 5e-3**2 * 30**2 / 0.5
    assert states[-1].function("r").x.array == approx(30 / (1 - share), rel=1e-6)


@pytest.mark.slow
def test_a_natural_curvature_snaps_a_free_cap_and_snaps_it_back_as_far_from_flat():
    cap = {"shell": CAP, "material": {"law": curled, "young": 1.0, "curvature": 0.0}, "support": {"end": "free"}}
    limits = [state.load for state in femshell.follow(cap, parameter="curvature", to=-0.03) if state.event == "limit"]
    # The everted cap is the mirror image of the first, and a curvature of −1/R makes the wall naturally flat.
    assert len(limits) >= 2 and limits[0] + limits[-1] == approx(-2 / 100, rel=1e-3)


@pytest.mark.slow
def test_a_modulus_starts_as_it_is_typed():
    pressed = unit_case(CAP, OUTSIDE | {"size": 2e-5}, material={"law": curled, "young": 1.0, "curvature": 0.0})
    first, *later = islice(femshell.follow(pressed, parameter="young", to=0.05), 200)
    buckled = next(state for state in later if state.event)
    assert first.load == 1
    assert 1 / buckled.load == approx(femshell.buckle(pressed, first=True).critical.load, rel=1e-3)


@pytest.mark.parametrize(
    ("load", "options", "cause"),
    [
        (OUTSIDE, {"parameter": "young"}, "a function of yours"),
        ({"kind": spin, "speed": 1}, {"parameter": "sped"}, "must be speed"),
        ({"kind": spin}, {}, "failed when called"),
        ({"kind": lambda r, z, r0, z0: 3.0}, {}, "applies no force"),
        ({"kind": lambda r, z, r0, z0: ufl.sqrt((r - r0) ** 2)}, {}, "no second derivative"),
    ],
)
def test_what_cannot_be_followed_is_refused_at_the_call(load, options, cause):
    with pytest.raises(femshell.InputError, match=cause):
        femshell.follow(case(STOUT_TUBE, load, support=CLAMPED), **options)


def test_a_potential_that_could_move_a_free_shell_is_refused():
    with pytest.raises(femshell.InputError, match="free to move"):
        femshell.check(case(BALL, {"kind": lambda r, z, r0, z0: (z - 30) ** 2}))
