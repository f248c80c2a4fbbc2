"""The loads `curvature` and `swelling`, which change the shape in which the wall is free of stress."""

import math

import numpy as np
import pytest
from cases import CLAMPED, OUTSIDE, PLY, UNIT, assert_same_load, case, unit_case
from pytest import approx

import femshell
from femshell.analyses.buckling.on_series import OnSeries
from femshell.analyses.buckling.report import critical_points
from femshell.io.case import read_case
from femshell.model.model import Model
from femshell.runtime.team import Team

THICKNESS = 0.03
BALL = {"shape": "sphere", "radius": 1, "thickness": THICKNESS}
EGG = {"shape": "ellipsoid", "radius": 1, "height": 0.7, "thickness": THICKNESS}
CAP = {"shape": "cap", "radius": 1, "angle": 40, "thickness": THICKNESS}
TUBE = {"shape": "cylinder", "radius": 1, "length": 1, "thickness": THICKNESS}
PLATE = {"shape": "segments", "start": [0, 0], "segments": [{"to": [1, 0]}], "thickness": 0.002}
DIMPLE = {"kind": "dimple", "depth": 0.01, "width": 0.3, "position": 0.4}
FREE, ROLLER = {"end": "free"}, {"end": "roller"}
RING = {"count": 1, "web": [0.2, 0.02], "flange": [0.1, 0.02]}


def curvature(size=1, **more):
    return {"kind": "curvature", "size": size, **more}


def swelling(size=1, **more):
    return {"kind": "swelling", "size": size, **more}


def first(*arguments, **more):
    return femshell.buckle(unit_case(*arguments, **more), first=True)


@pytest.mark.parametrize(
    ("curl", "pressure", "onsets"), [(0.3, -0.00139141, (0.03315, 0.03410)), (-0.3, -0.000778176, (0.03523, 0.03619))]
)
def test_the_dimple_matches_an_independent_spline_galerkin_computation(curl, pressure, onsets):
    thickness = math.sqrt(12 * (1 - 1 / 9) * 1e-5)
    result = femshell.deflate(bending=1e-5, curvature=curl / thickness, at=0.05, theory="exact", wrinkles="4,5")
    assert result.states[0].pressure == approx(pressure, rel=2e-4)
    assert [result.secondary["exact"].by_wrinkles[n].volume_loss for n in (4, 5)] == approx(onsets, rel=2e-3)


@pytest.mark.parametrize(
    ("shell", "size", "more"),
    [
        (BALL, 0.5, {}),
        (EGG, -0.4, {}),
        (CAP, 0.5, {"support": FREE}),
        (TUBE, 0.5, {"support": ROLLER, "ring": RING}),
        pytest.param(EGG, 0.5, {"imperfection": DIMPLE}, marks=pytest.mark.slow),
    ],
)
def test_a_free_shell_swells_without_stress(shell, size, more):
    state = femshell.buckle(unit_case(shell, swelling(size, fixed=True), **more), to=1.1).design
    # Held in place, the wall would have a stress of order 1, and an energy of the order of its thickness.
    assert state.stress < 1e-5
    assert state.energy < 1e-10 * THICKNESS
    # The loss counts against the perfect shell, which holds a thousandth more than the dented one.
    assert state.volume_loss == approx(1 - (1 + size) ** 3, rel=2e-3 if "imperfection" in more else 1e-6)


def test_follow_gives_the_swollen_shapes():
    *_, last = femshell.follow(unit_case(TUBE, "swelling", ROLLER), to="30%")
    moved = last.function("displacement").x.array.reshape(-1, 3)
    assert last.stable and np.hypot(*moved.T[:2]) == approx(0.3, rel=1e-5)


@pytest.mark.parametrize(
    "material",
    [
        UNIT,
        pytest.param({"law": "neo_hookean", "young": 1}, marks=pytest.mark.slow),
        pytest.param(PLY, marks=pytest.mark.slow),
    ],
)
def test_a_swollen_shell_buckles_as_a_larger_one_of_the_same_thickness(material):
    curled = curvature(0.1, fixed=True)
    swollen = first(TUBE, [OUTSIDE, curled, swelling(0.5, fixed=True)], ROLLER, material=material)
    larger = first(TUBE | {"radius": 1.5, "length": 1.5}, [OUTSIDE, curled], ROLLER, material=material)
    # Both errors are at their floor of 1e-6, which is only how closely a root is sought.
    assert swollen.critical.load == approx(larger.critical.load, rel=1e-5)


def test_a_clamped_plate_buckles_when_it_swells_as_a_heated_one_does():
    """Timoshenko's edge load is j² D/R², with the first zero j of J₁."""
    expected = 3.8317060**2 * PLATE["thickness"] ** 2 / (12 * 1.3)
    result = first(PLATE, "swelling")
    assert (result.critical.load, result.linear.load) == approx((expected, expected), rel=1e-4)


def test_a_closed_shell_buckles_under_a_curvature_alone():
    """The moment (1 + ν) E_B c acts as a compression of that over R, and the classical one is 2√(E t E_B)/R."""
    thickness = 0.005
    result = first(BALL | {"thickness": thickness}, curvature(-1))
    # The formula is that of a shallow shell, and so is off by about t/R.
    assert result.critical.load * thickness == approx(4 * math.sqrt(3 * 0.7 / 1.3), rel=thickness)
    assert result.linear.load == approx(result.critical.load, rel=1e-4)
    assert first(BALL, curvature(1)).critical is None


def test_a_clamped_cap_keeps_its_shape_under_a_curvature_and_stores_its_energy():
    state = femshell.buckle(unit_case(CAP, curvature(-2, fixed=True)), to=1.1).design
    area = 2 * math.pi * (1 - math.cos(math.radians(40)))
    assert state.energy == approx(area * THICKNESS**3 / (12 * 0.7) * 2**2, rel=1e-6)
    assert abs(state.depth) < 1e-9


@pytest.mark.parametrize(
    ("shell", "load", "support"),
    [
        (CAP, curvature(-1), ROLLER),
        (CAP, curvature(-1), None),
        (CAP, [OUTSIDE, curvature(20, fixed=True), swelling(-0.005, fixed=True)], None),
        (TUBE, "swelling", CLAMPED),
    ],
)
def test_the_meridian_and_the_fourier_series_agree(shell, load, support):
    result = first(shell, load, support)
    series = OnSeries(Model.of_case(read_case(unit_case(shell, load, support))), 1e-3, Team.alone())
    assert_same_load(result.critical, critical_points(series.analysed())[0])
    assert_same_load(result.linear, series.linear())


@pytest.mark.slow
def test_a_dent_swells_with_its_shell():
    def dented(scale, *loads):
        dimple = {"kind": "dimple", "depth": 0.01 * scale, "width": 0.25 * scale, "position": 0.1}
        shell = EGG | {"radius": scale, "height": 0.7 * scale}
        return first(shell, [OUTSIDE, *loads], imperfection=dimple).critical

    assert_same_load(dented(1, swelling(0.5, fixed=True)), dented(1.5))


@pytest.mark.parametrize("size", [1, -1])
def test_a_curvature_counts_towards_the_inside_however_the_meridian_is_typed(size):
    """A vase that is clamped at its foot, typed up and down, and standing on its head."""

    def vase(start, end, radius, support):
        shell = {"shape": "segments", "start": start, "segments": [{"to": end, "radius": radius}], "thickness": 0.02}
        return first(shell, curvature(size), support).critical

    upward = vase([1, 0], [0.6, 0.8], 1, {"start": "clamped", "end": "free"})
    assert_same_load(upward, vase([0.6, 0.8], [1, 0], -1, {"end": "clamped"}))
    assert_same_load(upward, vase([0.6, -0.8], [1, 0], 1, {"end": "clamped"}))


def test_check_says_which_way_a_plate_curls_and_it_does_so():
    typed = unit_case(PLATE, [curvature(1e-4, fixed=True), swelling("-5%", fixed=True)], ROLLER)
    lines = " ".join(femshell.check(typed).model)
    assert "natural curvature 0.0001. It curls the wall upward" in lines
    assert "swelling -0.05. It shrinks the natural lengths of the whole shell" in lines
    *_, last = femshell.follow(typed, to=1)
    # The edge stays on its roller, so the middle sinks by the sagitta of the shrunken plate.
    assert last.function("displacement").x.array[2::3].min() == approx(-1e-4 * 0.95**2 / 2, rel=0.01)


@pytest.mark.parametrize("typed", ["-0.2/um", "-0.2 1/µm", "-200 mm^-1", "-2e5 per m"])
def test_deflate_takes_a_curvature_with_its_unit(typed):
    options = {"at": 0.1, "theory": "none"}
    result = femshell.deflate(radius="20um", thickness="0.5um", young="2 kPa", curvature=typed, **options)
    bare = femshell.deflate(radius=20, thickness=0.5, young=2000, curvature=-0.2, **options)
    assert result.shell.curvature == approx(-2e5)
    assert result.states[0].pressure == approx(bare.states[0].pressure, rel=1e-6)
    assert "The natural curvature is -0.1 over the thickness" in str(result)


def test_a_case_with_units_reports_a_curvature_in_one_over_its_length():
    shell, material = CAP | {"radius": "1 mm", "thickness": "30 um"}, UNIT | {"young": "1 MPa"}
    result = first(shell, [curvature(-1), curvature("-0.5/mm", fixed=True)], ROLLER, material=material)
    bare = first(CAP, curvature(-1), ROLLER).critical
    assert result.critical.load == approx(1000 * (bare.load - 0.5), rel=1e-4)
    assert result.units["load"] == "1/m" and f"{bare.load - 0.5:.4f}" in str(result) and "load in 1/mm" in str(result)
    assert "natural curvature -0.5 1/mm" in " ".join(result.model)


def test_a_result_keeps_its_curvature_and_the_papers_theories_stand_back():
    result = femshell.deflate(bending=1e-4, curvature=5)
    assert [name for name, onset in result.secondary.items() if onset] == ["exact"]
    assert any("hold only for a wall without natural curvature" in warning for warning in result.warnings)
    assert "shallow-shell formula" not in str(result)
    assert type(result).from_json(result.to_json()).shell == result.shell
    assert "curvature" not in femshell.deflate(bending=1e-4, curvature=0, theory="none").to_json()["shell"]


@pytest.mark.slow
def test_a_fixed_curvature_goes_with_a_collapse_and_a_probe():
    typed = unit_case(CAP | {"angle": 30}, [OUTSIDE, curvature(-10, fixed=True)])
    result = femshell.buckle(typed, collapse=True)
    assert_same_load(result.critical, result.collapse)
    held = {"probe": {"loads": 0.6 * result.critical.load}}
    curled, plain = (femshell.probe(each | held).landscape[0] for each in (typed, typed | {"load": OUTSIDE}))
    assert curled.peak_force < 0.9 * plain.peak_force


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (lambda: femshell.deflate(curvature=5, method="shooting"), "only a wall without natural curvature"),
        (lambda: femshell.deflate(curvature=1e4), "at most 2 over it"),
        (lambda: femshell.deflate(curvature="tight"), "curvature is 'tight'"),
        (lambda: femshell.deflate(radius="2um", thickness="20nm", young="1GPa", curvature="2um"), "one over a length"),
        (lambda: femshell.deflate(radius="2um", thickness="20nm", young="1GPa", curvature=2), "curvature has none"),
        (lambda: femshell.check(case(load=[OUTSIDE, swelling(5, fixed=True)])), "between -0.75 and 3"),
        (lambda: femshell.check(case(load=swelling(-1, fixed=True))), "between -0.75 and 3"),
        (lambda: femshell.check(case(load=swelling("5 mm"))), "a plain number"),
        (lambda: femshell.check(case(load=[OUTSIDE, curvature(100, fixed=True)])), "at most 10 over it"),
        (lambda: femshell.check(case(load=[curvature(), curvature(-1)])), "cancel each other"),
        (lambda: femshell.check(unit_case(TUBE, "curvature", ring=RING)), "no inside to curl towards"),
        (lambda: femshell.buckle(case(load="swelling"), collapse=True), "no displacement that could be held"),
        (lambda: femshell.check(unit_case(CAP, [OUTSIDE, swelling()]), command="fit"), "no single pressure"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_reason(run, words):
    with pytest.raises(femshell.InputError, match=words):
        run()
