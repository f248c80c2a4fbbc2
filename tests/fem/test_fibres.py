"""The compiled fibres of a yielding wall, against a plain minimisation and against their own energy."""

import numpy as np
import pytest
from cases import STEEL
from pytest import approx
from scipy.optimize import brentq

from femshell.fem import fibres
from femshell.results.units import Units
from femshell.shell.keys import Table
from femshell.shell.material import Material
from femshell.theory import plastic
from femshell.theory.energies import Energies

MILD = STEEL | {"law": "plastic", "yield": 250}
CURVE = [[0, 0], [0.00125, 250], [0.004, 250], [0.02, 330], [0.1, 400]]
LAWS = [MILD, MILD | {"exponent": 8}, MILD | {"exponent": 150}, STEEL | {"law": "plastic", "curve": CURVE}]


def energies(table, **more):
    return Energies(Units(1.0, 1.0), Material.of(Table(table, "material"), 1.0), tangent_share=1.0, **more)


def stress_at(law, strain):
    """That of a tensile test, at a total strain."""
    if "exponent" in law:
        return brentq(lambda stress: stress / 2e5 + 0.002 * (stress / 250) ** law["exponent"] - strain, 0, 600)
    return np.interp(strain, *np.transpose(law.get("curve", CURVE[:2])))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("angle", [0.0, 0.6])
def test_a_tensile_test_in_any_direction_gives_back_the_curve(law, angle):
    along = np.geomspace(1e-7, 0.2, 41)
    stress = np.array([stress_at(law, strain) for strain in along])
    across, direction = 0.2 * stress / 2e5 - along / 2, np.array([np.cos(angle), np.sin(angle)])
    entries = np.outer(direction, direction)[[0, 0, 1], [0, 1, 1], None]
    strains = np.concatenate([entries * (along - across) + np.outer([1, 0, 1], across), np.zeros((3, 41))])
    rows = fibres.expansion(energies(law), strains, np.ones(41), 0.0)
    assert rows[plastic.RESULTANTS][:3] == approx(entries * stress, abs=1e-6)
    assert rows[plastic.PLASTIC_STRAIN] == approx(along - stress / 2e5, abs=1e-10)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("natural", [{}, {"swelling": (0.003, 0.0), "curvature": (0.002, 0.0)}])
def test_the_expansion_has_the_energys_derivatives(law, natural):
    random, wall, thickness = np.random.default_rng(0), energies(law, **natural), 0.7
    strains, step = 0.004 * random.standard_normal((6, 30)), 1e-9 * random.standard_normal((6, 30))
    behind, here, ahead = (fibres.expansion(wall, strains + k * step, np.full(30, thickness), 0.0) for k in (-1, 0, 1))
    change, both_shears = (ahead - behind) / 2, np.array([1, 2, 1, 1, 2, 1])[:, None]
    work = (both_shears * here[plastic.RESULTANTS] * step).sum(axis=0)
    assert change[plastic.ENERGY] == approx(work, rel=1e-5, abs=1e-14)
    rows, entries = (
        dict(zip(plastic.ROWS, here, strict=True)),
        [["11", "16", "12"], ["16", "66", "26"], ["12", "26", "22"]],
    )
    a, b, d = (
        thickness ** (1 + k) * np.array([[rows["abd"[k] + ij] for ij in row] for row in entries]) for k in range(3)
    )
    moduli = np.concatenate([np.concatenate([a, b], axis=1), np.concatenate([b, d], axis=1)])
    assert both_shears * change[plastic.RESULTANTS] == approx((moduli * step).sum(axis=1), abs=1e-9)


def test_a_wall_without_strain_is_elastic():
    rows = dict(zip(plastic.ROWS, fibres.expansion(energies(LAWS[1]), np.zeros((6, 1)), np.ones(1), 0.0), strict=True))
    assert (rows["n11"], rows["a11"], rows["d66"]) == (0, approx(2e5 / 0.91), approx(4e5 / 1.3 / 12))
