"""The Fourier series' energy, forces and tangent against a plain form, which DOLFINx integrates over s and φ."""

import math

import numpy as np
import pytest
import ufl
from cases import case
from dolfinx import fem, mesh
from mpi4py import MPI
from pytest import approx

from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.tangent import Tangent
from femshell.fem.meridian.grid import NODES, Grid
from femshell.io.case import read_case
from femshell.model.model import Model
from femshell.theory import fourier

CONE = {"shape": "cone", "radius": 1.0, "start_radius": 0.6, "height": 0.8, "thickness": 0.05}
PENALTY = 20.0
# Each of the four fields is a sum of amplitude · s^power · cos(nφ − phase), with these three.
TERMS = [(0, 2, 0.0), (2, 3, 0.4), (3, 2, -1.1)]
AMPLITUDES = 0.02 * np.random.default_rng(0).standard_normal((4, len(TERMS)))


def plain_energy(model):
    """The energy per radian as a function of a factor on the displacement, from Cartesian derivatives by UFL."""
    grid = mesh.create_rectangle(MPI.COMM_SELF, [[0, 0], [model.span, math.tau]], [6, 24], mesh.CellType.quadrilateral)
    s, phi = ufl.SpatialCoordinate(grid)
    factor = fem.Constant(grid, 0.0)
    radial, hoop, axial, rotation = (
        factor * sum(a * s**power * ufl.cos(n * phi - phase) for a, (n, power, phase) in zip(row, TERMS, strict=True))
        for row in AMPLITUDES.tolist()
    )
    r0, _, slope, _, thickness = (float(column[0]) for column in model.ends)
    r = r0 + s * math.cos(slope)
    frame = ufl.as_matrix([[ufl.cos(phi), ufl.sin(phi), 0], [-ufl.sin(phi), ufl.cos(phi), 0], [0, 0, 1]])
    x = frame.T * ufl.as_vector([r + radial, hoop, s * math.sin(slope) + axial])
    derivatives = x.dx(0), x.dx(1) / r, x.dx(1).dx(0) / r, x.dx(1).dx(1) / r**2
    jet = [*((frame * vector)[i] for vector in derivatives for i in range(3)), slope + rotation, rotation.dx(0)]
    rest = fourier.Rest(ufl.Identity(2), ufl.as_matrix([[0, 0], [0, math.sin(slope) / r]]))
    wall = model.energies.formulas.wall(model.energies.numbers.tolist(), thickness)
    form = fem.form(fourier.elastic_energy(jet, rest, wall, PENALTY) * r / math.tau * ufl.dx(degree=8))

    def energy(size):
        factor.value = size
        return fem.assemble_scalar(form)

    return energy


@pytest.mark.slow
def test_the_energy_the_forces_and_the_tangent_are_those_of_the_plain_form():
    model = Model.of_case(read_case(case(CONE, "axial", support={"start": "free", "end": "pinned"})))
    problem = Problem(Space(Grid(model, np.linspace(0, model.span, 7)), 16), None, PENALTY)
    problem.edges.projectors[:] = np.eye(4)  # The plain form has no supports.
    space = problem.space
    u = np.zeros(space.shape, complex)
    for column, (n, power, phase) in zip(AMPLITUDES.T, TERMS, strict=True):
        wave = np.exp(-1j * phase) / math.sqrt(2) if n else 1.0
        u[n, space.dofs] = wave * column[:, None, None] * space.grid.points(NODES) ** power
    forces, energy, step = problem.forces(u, 0.0), plain_energy(model), 1e-3
    before, here, after = (energy(1 + side * step) for side in (-1, 0, 1))
    assert forces.energy == approx(here, rel=1e-6)
    assert np.vdot(u, forces.total).real == approx((after - before) / (2 * step), rel=1e-6)
    product = Tangent(problem, u, 0.0, forces).times(u)
    assert np.vdot(u, product).real == approx((after - 2 * here + before) / step**2, rel=1e-5)
