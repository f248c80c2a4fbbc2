"""The wall's laws, and a user's own."""

import numpy as np
import pytest
import ufl
from pytest import approx
from surface_cases import swept

import femshell
from femshell.analyses.wrinkling.base_path import BasePath
from femshell.fem.meridian import fields
from femshell.results.units import Units
from femshell.shell.keys import Table
from femshell.shell.material import Material
from femshell.shell.sphere import Sphere
from femshell.theory.energies import Energies

SPHERE = {"radius": 1, "thickness": 0.03, "young": 2.0, "poisson": 0.3}
DOME = {"shell": {"shape": "cap", "radius": 1, "angle": 30, "thickness": 0.01}, "support": {"end": "clamped"}}


def restated(strain, bending_strain, thickness, young, poisson):
    def q(e):
        return poisson * ufl.tr(e) ** 2 + (1 - poisson) * ufl.inner(e, e)

    return young * thickness / (2 * (1 - poisson**2)) * (q(strain) + thickness**2 / 12 * q(bending_strain))


def density(strains, **material):
    energies = Energies(Units(1.0, 1.0), Material.of(Table({"young": 3.0, **material}, "material"), 0.1))
    return fields.resultants(energies, strains, np.full(strains.shape[1], 0.1))[4]


def test_the_laws_are_those_of_the_textbooks():
    a, b = np.random.default_rng(0).uniform(0.6, 2.5, (2, 20))
    strains, j = np.array([a - 1, b - 1, 0 * a, 0 * a]), a * b
    first, second = a**2 + b**2 + j**-2 - 3, a**-2 + b**-2 + j**2 - 3
    assert density(strains, law="neo_hookean") == approx(0.05 * first)
    assert density(strains, law="mooney_rivlin", share=0.3) == approx(0.05 * (0.7 * first + 0.3 * second))
    one, two = a**2 + b**2 - 2, j**2 - 1
    assert density(strains, law="skalak", poisson=0.25) == approx(0.03 * (one**2 + 2 * one - 2 * two + two**2 / 3))
    assert density(strains, poisson=0.3, tension=7) - density(strains, poisson=0.3) == approx(7 * (j - 1))


@pytest.mark.parametrize("law", [{"law": "neo_hookean"}, {"law": "mooney_rivlin", "share": 0.6}, {"law": "skalak"}])
def test_every_law_is_hookes_at_small_strain(law):
    strains = 1e-9 * np.random.default_rng(1).standard_normal((4, 20))
    assert density(strains, poisson=0.5, **law) == approx(density(strains, poisson=0.5), rel=1e-7, abs=0)


def test_the_papers_theories_are_null_for_another_law(cli):
    ran = cli("deflate", "--law", "Neo-Hookean", "--bending", "1e-4", "--json")
    assert [name for name, onset in ran.json["secondary"].items() if onset] == ["exact"]
    assert ["only for Hooke" in warning for warning in ran.json["warnings"]] == [True]
    assert ran.json["shell"]["poisson"] == 0.5
    assert cli("deflate", "--law", "skalak", "--method", "shooting").status == 2


def test_a_tension_is_cancelled_before_a_sphere_buckles():
    """Classical buckling needs the same total compression, of the radius that the shell has by then."""
    plain, pulled = (femshell.deflate(**SPHERE, tension=each, theory="exact").classical for each in (0, 6e-4))
    assert 1 - (1 - pulled.volume_loss) ** (1 / 3) == approx(plain.depth / 2 + 0.7 * 0.01, rel=0.02)
    assert pulled.pressure == approx(plain.pressure, rel=0.04)


def test_linear_buckling_sees_only_the_stiffness_at_rest():
    case = DOME | {"load": {"kind": "external_pressure"}}
    hooke, rubber = (
        femshell.buckle(case | {"material": {"law": law, "young": 1, "poisson": 0.5}})
        for law in ("hooke", "neo_hookean")
    )
    assert rubber.linear.load == approx(hooke.linear.load, rel=1e-5)
    assert 1e-4 < abs(rubber.critical.load / hooke.critical.load - 1) < 0.03


@pytest.mark.slow
def test_a_function_that_restates_hookes_law_gives_its_numbers(tmp_path):
    def runs(**law):
        material = {"material": {"young": 2.0, "poisson": 0.3, **law}}
        ball = femshell.deflate(**SPHERE, **law, theory="exact", at=0.1)
        dome = femshell.buckle(DOME | material | {"load": {"kind": "external_pressure"}}, output=tmp_path)
        shells = femshell.phase_diagram(from_=1e-4, to=1e-4, points=1, theory="none", **law).shells
        pressed = femshell.press(DOME | material | {"press": {"tool": "ball", "radius": 0.3}}, at=0.01)
        points = ball.classical, ball.first_buckling, ball.secondary["exact"], *ball.states, shells[0].touch
        return [*(at.pressure for at in points), dome.critical.load, dome.linear.load, pressed.states[0].force]

    assert runs(law=restated) == approx(runs(), rel=1e-5)
    assert femshell.load(tmp_path).critical


def test_a_changed_function_meets_no_stale_form():
    factor = 1

    def law(strain, bending_strain, thickness, young):
        return factor * restated(strain, bending_strain, thickness, young, 0.3)

    strains = np.full((4, 1), 0.1)
    before, factor = density(strains, law=law), 2
    assert density(strains, law=law) == approx(2 * before)


def principal(e, k, t):
    return restated(e, k, t, 1, 0.3) + ufl.sqrt((e[0, 0] - e[1, 1]) ** 2 + 4 * e[0, 1] ** 2) ** 2


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda e, k, t: restated(e, k, t, 1, 0.3) + 1e-4 * t * ufl.tr(e), "stress at rest"),
        (lambda e, k, t: restated(e, k, t, 1, 0.3) + t**2 * ufl.tr(k), "stress at rest"),
        (lambda e, k, t: t * ufl.inner(e, e), "no stiffness against some bending"),
        (lambda e, k, t: t * ufl.tr(e) ** 2 + t**3 * ufl.inner(k, k), "no stiffness against some strain"),
        (lambda e, k, t: 0.0, "no stiffness"),
        (lambda e, k, t: e, "UFL scalar"),
        (lambda e, k: e, "failed when called"),
        (lambda e, k, t: restated(e, k, t, 1, 0.3) + t * e[0, 0] ** 2, "depends on direction"),
        (principal, "no second derivative"),
    ],
)
def test_a_function_that_is_no_law_is_refused(law, message):
    with pytest.raises(femshell.InputError, match=message):
        femshell.deflate(law=law)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--law rubber", "must be hooke"),
        ("--law mooney_rivlin", "share is missing"),
        ("--share 0.2", "only the law mooney_rivlin"),
        ("--law neo_hookean --poisson 0.3", "0.5 for neo_hookean"),
        ("--tension -1", "0 or more"),
        ("--gas 0", "greater than 0"),
    ],
)
def test_bad_walls_are_named(cli, words, message):
    ran = cli("deflate", *words.split())
    assert (ran.status, message in ran.err) == (2, True), ran.err


@pytest.mark.slow
def test_a_rubber_surface_wrinkles_where_the_meridians_harmonic_does():
    sphere = Sphere.of(bending=1e-4, law="neo_hookean")
    base = BasePath.of_sphere(sphere, 1e-6)
    onset = base.onset(5, None).state.load
    unstable = [
        swept(base, base.state(onset * share).state, 5, degree=7).tested().linear.unstable for share in (0.997, 1.003)
    ]
    assert unstable == [0, 1]
