"""A force anywhere: what it puts on the wall, what `check` says of it, and the knockdown curve of a fixed one."""

import math

import numpy as np
import pytest
from cases import BALL, CLAMPED, DOME, OUTSIDE, STOUT_TUBE, assert_same_load, case, clamped_case, unit_case
from pytest import approx

import femshell
from femshell.fem.fourier.fields import Waves, around
from femshell.fem.fourier.sizing import Resolution
from femshell.io.case import read_case
from femshell.model.model import Model
from femshell.shell import reach

AXIAL = {"kind": "axial"}
FIXED = {"kind": "point", "fixed": True}
SIDEWAYS = FIXED | {"position": 0.5, "width": 3, "size": 600}


@pytest.mark.parametrize("width", [0, 1.5, 12])
def test_the_nodal_forces_do_the_work_of_the_bell(width):
    model = Model.of_case(read_case(case(DOME, {"kind": "point", "position": 0.4, "angle": 70, "width": width})))
    problem, (patch,) = Resolution.of_geometry(model).problem(model), model.patches
    space, u = problem.space, problem.space.noise()
    work = math.tau * np.vdot(problem.edges.forces[1], u).real

    step = (np.arange(600) + 0.5) / 300 - 1
    s = patch.position + 5 * patch.width * step
    s, angle = s[(s > 0) & (s < model.main)], patch.angle + min(7 * patch.width / patch.radius, np.pi) * step
    rest, centre, turn = model.at(s), model.at(np.array([patch.position])), angle - patch.angle
    squared = (rest.r**2 + centre.r**2 + (rest.z - centre.z) ** 2)[:, None] - 2 * centre.r * np.outer(
        rest.r, np.cos(turn)
    )
    weights = rest.r[:, None] * np.exp(-squared / patch.width**2)
    radial, hoop, axial = around(Waves(space, u, space.harmonics), s, angle)
    slope = math.radians(0.4 * DOME["angle"])
    inward = math.cos(slope) * axial - math.sin(slope) * (radial * np.cos(turn) - hoop * np.sin(turn))
    assert work == approx(patch.size * np.average(inward, weights=weights), rel=1e-3)


def test_only_a_force_off_the_axis_leaves_the_meridian():
    def chosen(**keys):
        return reach.choose(reach.features(read_case(case(DOME, {"kind": "point", **keys}))))

    assert chosen() == chosen(width=5, angle=30) == chosen(position={"r": 0}) == "meridian"
    assert chosen(position=0.1) == "Fourier series"


def test_a_narrow_force_on_the_apex_is_nearly_a_point():
    sharp, narrow = (
        femshell.buckle(unit_case(DOME, [OUTSIDE, FIXED | {"size": 5e-3, "width": width}]), first=True).critical
        for width in (0, 0.25)
    )
    assert narrow.kind == sharp.kind == "limit"
    assert narrow.load == approx(sharp.load, rel=1e-3)


@pytest.mark.slow
def test_a_list_of_sizes_gives_a_knockdown_curve():
    def typed(size):
        return unit_case(DOME, [OUTSIDE, FIXED | {"size": size, "width": 4}])

    result = femshell.buckle(typed([6e-3, 0, 4e-3]), first=True)
    none, small, large = femshell.Buckling.from_json(result.to_json()).knockdown.points
    assert [none.force, small.force, large.force] == list(result.tables["knockdown"]["force"]) == [0, 4e-3, 6e-3]
    assert none.critical.load > small.critical.load > large.critical.load
    assert_same_load(none.critical, result.perfect)
    assert_same_load(large.critical, result.critical)
    assert_same_load(small.critical, femshell.buckle(typed(4e-3), first=True).critical)
    assert result.knockdown_factor == result.critical.load / result.perfect.load
    assert "point force  kind" in str(result)


def test_check_says_and_draws_it_in_the_units_that_were_typed():
    shell = {"shape": "cylinder", "radius": "40 mm", "length": "60 mm", "thickness": "1 mm"}
    force = FIXED | {"size": "90 N", "position": {"z": "2 cm"}, "width": "0.3 cm", "angle": "0.5 turn"}
    result = femshell.check(case(shell, [AXIAL, force], {"young": "70 GPa", "poisson": 0.3}, CLAMPED))
    assert "inward along the normal at r = 40 mm, z = 20 mm and the angle 180, spread over a width of 3 mm" in str(
        result
    )
    assert result.arrays["setup_arrows"][-1] == approx([1, -1, 0.04, 0.02, -2, 0, 0])


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (clamped_case(load=[AXIAL, SIDEWAYS | {"position": 1}]), "support would take it at once"),
        (clamped_case(load=[AXIAL, SIDEWAYS | {"width": -1}]), "width is -1"),
        (clamped_case(load=[AXIAL, SIDEWAYS | {"size": [1, 2], "fixed": False}]), "add fixed = true"),
        (clamped_case(load=[AXIAL, SIDEWAYS | {"size": []}]), "lists 0 sizes"),
        (clamped_case(load=SIDEWAYS | {"size": [1, 2]}), "every load is fixed"),
        (clamped_case(load=[AXIAL, *[SIDEWAYS | {"size": [1, 2]}] * 2]), "only one may"),
        (
            clamped_case(load=[AXIAL, SIDEWAYS | {"size": [1]}], imperfection={"kind": "weld", "depth": [0.1]}),
            "one of the two",
        ),
        (clamped_case(load=[AXIAL, SIDEWAYS], support={"end": "roller"}), "free to slide"),
        (
            case({"shape": "ellipsoid", "radius": 30, "height": 20, "thickness": 1}, SIDEWAYS | {"position": 0.3}),
            "spin",
        ),
    ],
)
def test_a_force_that_makes_no_sense_is_refused(typed, words):
    with pytest.raises(femshell.InputError, match=words):
        femshell.check(typed)


@pytest.mark.slow
def test_turning_the_force_does_not_change_the_load():
    plain, turned = (
        femshell.buckle(clamped_case(STOUT_TUBE, [AXIAL, SIDEWAYS | {"angle": angle}])) for angle in (0, 131.7)
    )
    assert turned.critical.load == approx(plain.critical.load, rel=1e-5)
    assert turned.critical.angle == approx(131.7, abs=1)
    assert plain.knockdown_factor < 0.9


@pytest.mark.slow
def test_the_series_buckle_a_sphere_as_the_meridian_does_wherever_it_is_pushed():
    on_axis, beside = (
        femshell.buckle(unit_case(BALL, [OUTSIDE, FIXED | {"size": 6e-3, "width": 3, "position": at}]), first=True)
        for at in (0, 0.3)
    )
    assert beside.unrolled
    assert not on_axis.unrolled
    assert beside.critical.load == approx(on_axis.critical.load, rel=beside.critical.error + 1e-3)
