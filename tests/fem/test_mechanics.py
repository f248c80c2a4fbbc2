"""The energy and its discretisation: invariance, consistent derivatives, and convergence."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from femshell.analyses.deflation import dimple
from femshell.fem.meridian import assembly, forms
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.forms import MODE
from femshell.fem.meridian.grid import NODES, Grid
from femshell.model.model import Model
from femshell.shell.sphere import Sphere
from femshell.theory import energy, walls

SPHERE = Sphere.of(bending=1e-4)
MODEL = Model.of_sphere(SPHERE)


@pytest.fixture(scope="module")
def dimpled():
    return dimple.first_dimple(SPHERE)


def dense(grid, form, values):
    """A band's values as a matrix in DOLFINx's numbering, without its borders."""
    band = assembly.algebra(grid, form).band
    matrix = np.zeros((band.size, band.size))
    matrix[band.rows, band.columns] = values
    inner = band.positions[: -form.element.borders]
    return matrix[np.ix_(inner, inner)]


def compressed(sphere, cells, strain):
    grid = Grid(Model.of_sphere(sphere), np.linspace(0, math.pi, cells + 1))
    return dimple.compressed(sphere, grid, 1 - (1 - strain) ** 3)


def harmonic_stiffness(state, n):
    return dense(state.grid, forms.STABILITY["exact"], state.spectrum().assemble(n, 1.0))


def tangent_stiffness(state):
    return dense(state.grid, forms.TANGENT, state.stiffness())


def test_a_rigid_rotation_costs_no_energy_and_a_stretch_does():
    import ufl

    curvature = np.array([[1.3, 0.2], [0.2, -0.4]])
    turned = Rotation.from_rotvec([0.7, -1.9, 0.4]).as_matrix()[:, :2]

    def density(gradient, second_form):
        tensors = [ufl.as_matrix(array.tolist()) for array in (gradient, second_form, curvature)]
        return float(walls.hooke(*energy.strains(*tensors), 1.0, 1.0, 0.3)(None))

    assert density(turned, curvature) < 1e-28
    # A uniform stretch scales b with it and bends nothing: w = e²/(1 − ν).
    assert density(1.1 * turned, 1.1 * curvature) == pytest.approx(0.1**2 / 0.7, rel=1e-12)


def test_moving_a_dimpled_shell_along_its_axis_changes_nothing(dimpled):
    x = dimpled.x.copy()
    x[np.unique(dimpled.grid.dofs.nodal[1])] += 0.7
    moved = Deformed(dimpled.grid, x)
    assert moved.energy == pytest.approx(dimpled.energy, rel=1e-11)
    assert moved.volume_loss == pytest.approx(dimpled.volume_loss, rel=1e-11)


@pytest.mark.parametrize("motion", ["shift", "tilt"])
def test_rigid_motions_of_a_loaded_shell_are_neutral(dimpled, motion):
    """Only the right prestress, shear force and pressure terms make these cancel."""
    state = dimpled.refined().refined().solved()
    grid = state.grid
    rest = MODEL.at(grid.points(NODES))
    radial, axial, _ = state.nodal
    r, z, one = rest.r + radial, rest.z + axial, np.ones_like(radial)
    mode = np.zeros(grid.dofs_of(MODE).size - 1)
    mode[grid.dofs_of(MODE).nodal] = [one, -one, 0 * one, 0 * one] if motion == "shift" else [-z, z, r, one]
    stiffness = harmonic_stiffness(state, 1)
    # Against the work of the pressure on the same motion.
    assert abs(mode @ stiffness @ mode) < 1e-6 * abs(state.pressure)


def test_residual_and_tangent_pass_a_taylor_test(dimpled):
    grid = dimpled.grid
    multipliers = grid.dofs.multipliers
    direction = 1e-3 * np.random.default_rng(1).standard_normal(len(dimpled.x))
    direction[-2:] = 0

    def residual(x):
        return Deformed(grid, x).forces()

    first = residual(dimpled.x)
    tangent = tangent_stiffness(dimpled) @ direction[:-2]
    steps = 0.5 ** np.arange(2, 7)
    errors = [np.linalg.norm(residual(dimpled.x + h * direction) - first - h * tangent) for h in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.05)

    # Along the branch the shear constraint holds, so the forces are the elastic energy's gradient.
    along = dimpled.tangent.copy()
    along[multipliers] = 0
    slope = dimpled.forces(pressure=0.0) @ along[:-2]
    steps = 1e-3 * steps
    errors = [abs(Deformed(grid, dimpled.x + h * along).energy - dimpled.energy - h * slope) for h in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.05)


def test_the_full_second_variation_reduces_to_the_axisymmetric_tangent(dimpled):
    of_state, of_mode, tangent = dimpled.grid.dofs, dimpled.grid.dofs_of(MODE), tangent_stiffness(dimpled)
    s = dimpled.grid.points(NODES)
    fields = np.array([np.sin(s) * np.cos(5 * s), np.cos(3 * s), np.sin(4 * s)])
    change, mode = np.zeros(of_state.size - 2), np.zeros(of_mode.size - 1)
    change[of_state.nodal] = mode[of_mode.nodal[[0, 2, 3]]] = fields
    # The two energies differ off the shear constraint, so the test field is projected onto it.
    rows = tangent[of_state.multipliers.ravel()]
    rotation = np.unique(of_state.nodal[2])
    change[rotation] -= np.linalg.lstsq(rows[:, rotation], rows @ change, rcond=None)[0]
    mode[of_mode.nodal[3]] = change[of_state.nodal[2]]
    full = 2 * math.pi * mode @ harmonic_stiffness(dimpled, 0) @ mode
    assert full == pytest.approx(change @ tangent @ change, rel=1e-7)


def test_pressure_and_eigenvalue_converge_at_the_eighth_order(dimpled):
    counts, values = [32, 64, 256], []
    for cells in counts:
        guess = dimpled.on_grid(Grid(MODEL, np.linspace(0, math.pi, cells + 1)))
        state = guess.solved(0.02)
        values.append([state.energy, state.pressure, state.spectrum([4]).mode(4).eigenvalue])
    coarse, fine = np.abs(np.array(values[:2]) - values[2])
    assert np.all(np.log2(coarse / fine) > 7)


def test_wide_compressed_cells_have_no_spurious_mode():
    sphere = Sphere.of(bending=1e-10)
    state = compressed(sphere, 16, 0.9 * 2 * (1 - sphere.poisson) * 1e-5)
    for theory in ("exact", "dmv_energy"):
        assert state.spectrum([4, 6, 20], theory).counts([(4, 0.0), (6, 0.0), (20, 0.0)]) == [0, 0, 0]


@pytest.mark.parametrize("below", [0.0, 0.8])
def test_the_compiled_count_over_many_harmonics_is_that_of_petsc_on_each(below):
    state = compressed(SPHERE, 32, 0.03)
    solver = assembly.algebra(state.grid, forms.STABILITY["exact"]).symmetric
    counts = [solver.count_below(state.spectrum([n])._pencil(n), below) for n in range(60)]
    direct = [n for n in range(60) if counts[n]]
    assert 12 < len(direct) < 50
    spectrum = state.spectrum(range(60))
    assert spectrum.below(range(60), below) == direct
    assert spectrum.counts([(n, below) for n in range(60)]) == counts


def test_inertia_gives_the_eigenvalues_that_slepc_does():
    state = compressed(SPHERE, 32, 0.03)
    spectrum, among = state.spectrum(range(60)), [2, 5, 11, 30, 59]
    expected = [state.spectrum([n]).mode(n).eigenvalue for n in among]
    assert min(expected) < 0 < max(expected)
    assert spectrum.eigenvalues(among) == pytest.approx(expected, rel=1e-4)


def test_the_kept_mesh_assembles_what_a_plain_dolfinx_program_does(dimpled, tmp_path):
    """One mesh serves many grids, so it is compared with a fresh one on which `fem.form` compiles the energy."""
    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI

    from femshell.fem.meridian.mesh import STATE, ufl_element
    from femshell.theory import axisymmetric

    grid = dimpled.grid
    line = mesh.create_interval(MPI.COMM_SELF, grid.cells, [0.0, grid.cells])
    line.geometry.x[:, 0] = grid.vertices[line.geometry.x[:, 0].round().astype(int)]
    state = fem.Function(fem.functionspace(line, ufl_element(STATE)))
    for field, nodal in enumerate(dimpled.nodal):
        state.sub(field).interpolate(lambda x, nodal=nodal: grid.evaluate(nodal, x[0]))
    s = ufl.SpatialCoordinate(line)[0]
    sphere = axisymmetric.Deformation(axisymmetric.Rest(ufl.sin(s), -ufl.cos(s), s, 1.0), *ufl.split(state))
    wall = MODEL.energies.formulas.wall(MODEL.energies.numbers.tolist(), float(MODEL.ends.thickness[0]))
    form = axisymmetric.elastic_energy(sphere, wall) * ufl.dx(degree=7)
    options = {"jit_options": {"cache_dir": tmp_path}, "form_compiler_options": {"table_atol": 1e-13}}
    # Another grid with as many cells moves the kept mesh's vertices in between.
    assert compressed(SPHERE, grid.cells, 0.001).energy > 0
    assert Deformed(grid, dimpled.x).energy == pytest.approx(fem.assemble_scalar(fem.form(form, **options)), rel=1e-9)
