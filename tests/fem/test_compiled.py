"""The compiled code of the Fourier series against the plain route, with vectors of every width that can run here."""

import math
from functools import partial

import numpy as np
import pytest
import ufl
from cases import OUTSIDE, RIGID, STOUT_TUBE, case
from pytest import approx
from scipy.spatial.transform import Rotation

from femshell.fem import jit, points, toolchain
from femshell.fem.fourier import fields, space
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.symmetry import Symmetry
from femshell.fem.fourier.tangent import Accuracy, Tangent
from femshell.fem.fourier.tilting import Tilt
from femshell.fem.meridian.grid import GAUSS, Grid
from femshell.io.case import read_case
from femshell.model.model import Model

# A ring widens the band, lids and a plate add terms on the edges, and the pressure has an unsymmetric stiffness.
HULL = case(
    STOUT_TUBE, [OUTSIDE | {"lids": True}, {"kind": "bending"}], support=RIGID, ring={"count": 1, "web": [5, 1]}
)
BENT = case(STOUT_TUBE | {"length": 400}, "bending", support=RIGID)


@pytest.fixture(params=toolchain.vector_widths(), ids="{} lanes".format)
def lanes(request, monkeypatch):
    monkeypatch.setattr(jit, "loops", partial(jit.loops, lanes=request.param))


def problem_of(typed, harmonics=11, order=1, cells=9):
    """The counts of cells and harmonics fill no vector exactly."""
    model = Model.of_case(read_case(typed))
    grid = Grid(model, np.union1d(np.linspace(0, model.main, cells + 1), model.joints))
    return Problem(Space(grid, harmonics, symmetry=Symmetry(order, 0.3)), None, 20.0)


def smooth(problem, size, seed):
    shape = problem.space.shape
    u = np.random.default_rng(seed).standard_normal((shape[0], 2 * shape[1])).view(complex)
    u[0] = u[0].real
    return problem.edges.projected(size * u / (1 + problem.space.harmonics[:, None]) ** 2)


@pytest.mark.parametrize(("harmonics", "order"), [(1, 1), (11, 1), (12, 7), (24, 1), (25, 11)])
def test_jets_are_those_of_numpys_transform_and_forces_are_their_adjoint(lanes, harmonics, order):
    problem = problem_of(HULL, harmonics, order)
    series, u = problem.space, smooth(problem, 1.0, 0)
    s = series.grid.points(GAUSS).ravel()
    values, slopes = (series.grid.evaluate(u[:, series.dofs], s, derivative).swapaxes(0, 1) for derivative in (0, 1))
    plain = series.synthesised(space._jet(values, slopes, series.harmonics, series.radii))
    assert series.jets(u) == approx(plain, abs=1e-11 * np.abs(plain).max())
    stresses = np.random.default_rng(1).standard_normal(plain.shape)
    work = np.vdot(u, series.forces(stresses.reshape(len(plain), -1))).real
    assert work == approx(np.vdot(plain, stresses) / series.angles, rel=1e-10)


def test_the_product_is_the_derivative_of_the_forces(lanes):
    problem, load, step = problem_of(HULL), 1e-3, 1e-6
    u, change = smooth(problem, 2e-3, 0), smooth(problem, 1.0, 1)
    ahead, behind = (
        problem.on_unknowns(at, problem.forces(at, load).total) for at in (u + step * change, u - step * change)
    )
    product = Tangent(problem, u, load, problem.forces(u, load)).times(change)
    assert np.linalg.norm(product - (ahead - behind) / (2 * step)) < 1e-6 * np.linalg.norm(product)


def test_without_its_skew_part_the_product_is_symmetric(lanes):
    problem = problem_of(HULL)
    u, one, other = (smooth(problem, size, seed) for seed, size in enumerate([2e-3, 1.0, 1.0]))
    tangent = Tangent(problem, u, 0.1, problem.forces(u, 0.1))
    there, back = (np.vdot(a, tangent.times(b, skew=0.0)).real for a, b in ((one, other), (other, one)))
    assert there == approx(back, rel=1e-7)


def test_the_factors_are_lapacks(lanes):
    problem = problem_of(HULL)
    compiled, right = problem.space.compiled, smooth(problem, 1.0, 0)
    band, factors = problem.scale.at(problem.space.harmonics), problem.scale.factorised(compiled)
    whitened = factors.solve_lower(compiled.to_lanes(right))
    found = factors.solve_upper(whitened, compiled.zeros())
    plain = band.factorised().solve(right)
    # The factors are kept in single precision, and the error is measured by its energy.
    error = compiled.from_lanes(found) - plain
    assert np.vdot(error, band.times(error)).real < 1e-8 * np.vdot(plain, right).real
    assert factors.times_upper(found) == approx(whitened, abs=1e-9 * np.abs(whitened).max())
    assert problem.scale.plus(-2.0, problem.scale).factorised(compiled) is None


def test_a_kernel_takes_functions_and_choices_at_any_count_of_points():
    def integral(test, dx, formulas, numbers, unused, at):
        x, y = at[0], at[1]
        chosen = ufl.conditional(ufl.And(x > 0.3, ufl.Not(y > x)), ufl.exp(x) / y, 2.0)
        return (chosen * test[0] + ufl.max_value(x**2.5, ufl.sin(y)) * test[1] + 3 * ufl.sign(x - y) * test[2]) * dx

    energies = Model.of_case(read_case(BENT)).energies
    x, y = rows = np.random.default_rng(0).uniform(0.1, 1, (2, 1100 + 3))
    found = points.evaluate("test of choices", integral, 3, energies, 0 * rows.T, rows.T)
    plain = np.where((x > 0.3) & (y <= x), np.exp(x) / y, 2.0), np.maximum(x**2.5, np.sin(y)), 3 * np.sign(x - y)
    assert approx(np.array(plain), rel=1e-14) == found.T


def test_a_plate_that_has_turned_far_moves_its_edge_rigidly():
    problem, rotation = problem_of(BENT), np.array([0.5, -0.4, 0.2])
    series, angle = problem.space, np.linspace(0, math.tau, 24, endpoint=False)
    frame = Rotation.from_euler("z", angle[:, None])
    edge = frame.apply([1.0, 0, 0])
    linear = frame.inv().apply(np.cross(rotation, edge))
    u = np.zeros(series.shape, complex)
    u[:, series.dofs[:3, 0, 0]] = np.fft.rfft(linear, axis=0, norm="forward")[: len(u)]
    u[1:] *= math.sqrt(2)
    moved = fields.summed(problem.plates.displacement(u)[:, series.dofs[:3, 0, 0]], series.harmonics, angle).T
    assert frame.apply(moved) == approx(Rotation.from_rotvec(rotation).apply(edge) - edge, abs=1e-12)


def test_turning_the_rings_upright_spares_most_products_of_a_bent_tube(monkeypatch):
    problem = problem_of(BENT, harmonics=6, cells=30)
    series, curvature = problem.space, 0.02
    # The tube is bent into an arc about its clamped end, with every ring still round.
    s = np.zeros(series.shape[1])
    s[series.dofs] = problem.model.main - series.grid.points(np.array(space.NODES))
    angle, turn = series.around()[:, None], curvature * s[::4]
    sideways, arm = (1 - np.cos(turn)) / curvature, np.cos(angle) * (np.cos(turn) - 1)
    axial = s[::4] - np.sin(turn) / curvature + np.cos(angle) * np.sin(turn)
    slope = -2 * np.arctan(np.tan(turn / 2) * np.cos(angle))
    moved = (sideways + arm) * np.cos(angle), -(sideways + arm) * np.sin(angle), axial, -slope
    u = series.analysed(np.stack(moved, axis=-1).reshape(series.angles, -1))
    problem.plates._plates.clear()  # The shape is given whole, with its edge's true rotation.
    right, counts, solutions = np.append(smooth(problem, 1.0, 0).view(float), 0.0), [], []
    assert Tilt.of(problem, u)
    for of in (Tilt.of, lambda *_: None):
        monkeypatch.setattr(Tilt, "of", of)
        # Free of stress, as the strains that the shape has are taken away.
        strains = problem.strains(u).reshape(7, -1)
        tangent, products = Tangent(problem, u, 0.0, problem.forces(u, 0.0), problem.wall(u, 0.0, -strains)), []
        multiply = tangent.multiply
        tangent.multiply = lambda *given, call=multiply, calls=products: calls.append(0) or call(*given)
        solutions.append(tangent.solve(right, np.append(0 * right[:-1], 1.0), Accuracy(1e-7)))
        counts.append(len(products))
    assert np.linalg.norm(solutions[0] - solutions[1]) < 1e-3 * np.linalg.norm(solutions[1])
    assert counts[0] < counts[1] / 2
