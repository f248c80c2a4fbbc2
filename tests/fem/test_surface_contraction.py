"""The surface's forces and tangent against the plain route, on which UFL differentiates and DOLFINx assembles.

The wall and the pressure are an ordinary form on a curved mesh. The tied shear and the director's unit length have no
such form, and are added as dense NumPy arrays.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space
from scipy.spatial import KDTree

from femshell.runtime import stack

stack.load()

import basix.ufl  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem  # noqa: E402
from dolfinx.mesh import create_mesh  # noqa: E402
from mpi4py import MPI  # noqa: E402

from femshell.fem.surface.assembly import Assembly  # noqa: E402
from femshell.fem.surface.curved import Curved  # noqa: E402
from femshell.fem.surface.element import VARIANT, element  # noqa: E402
from femshell.fem.surface.space import Space  # noqa: E402
from femshell.fem.surface.tangent import Tangent  # noqa: E402
from femshell.results.units import Units  # noqa: E402
from femshell.shell.bisection import barycentric  # noqa: E402
from femshell.shell.material import Material  # noqa: E402
from femshell.theory import surface  # noqa: E402
from femshell.theory.energies import Energies  # noqa: E402

DEGREE = 3  # The lowest with an interior node to eliminate.
THICKNESS = 0.2
PRESSURE = -3.0
ENERGIES = Energies(Units(1.0, 1.0), Material.hookean(1 / THICKNESS, 0.3))


def ellipsoid():
    """An octahedron's eight faces, blown up to an ellipsoid with three different axes."""
    vertices = np.vstack([np.eye(3), -np.eye(3)])
    triangles = np.array([[0, 2, 1], [1, 2, 3], [3, 2, 4], [4, 2, 0], [0, 1, 5], [1, 3, 5], [3, 4, 5], [4, 0, 5]])
    nodes = barycentric(element(DEGREE).nodes) @ vertices[triangles]
    return Curved(triangles, nodes / np.linalg.norm(nodes, axis=-1, keepdims=True) * [1.2, 1.0, 0.8], THICKNESS)


def wall_and_pressure(space, state, cache):
    """The potential W − pV, its gradient (node, 6) and its Hessian, by DOLFINx, at a state (node, 6)."""
    geometry = basix.ufl.element("P", "triangle", DEGREE, lagrange_variant=VARIANT, shape=(3,))
    mesh = create_mesh(MPI.COMM_SELF, space.cell_nodes, ufl.Mesh(geometry), space.position)
    fields = fem.functionspace(mesh, basix.ufl.element("P", "triangle", DEGREE, lagrange_variant=VARIANT, shape=(6,)))
    _, node_dofs = KDTree(fields.tabulate_dof_coordinates()).query(space.position)
    dofs = (6 * node_dofs[:, None] + np.arange(6)).ravel()
    deformed, rest = fem.Function(fields), fem.Function(fields)
    deformed.x.array[dofs] = state.ravel()
    rest.x.array[dofs] = np.hstack([space.position, space.director]).ravel()
    x = ufl.as_vector([deformed[i] for i in range(3)])
    d, rest_d = (ufl.as_vector([field[i] for i in range(3, 6)]) for field in (deformed, rest))

    # Derivatives are taken along an orthonormal frame, which is not the one that `Assembly` chooses.
    jacobian = ufl.Jacobian(mesh)
    normal, along = (v / ufl.sqrt(ufl.dot(v, v)) for v in (ufl.cross(jacobian[:, 0], jacobian[:, 1]), jacobian[:, 1]))
    frame = ufl.as_tensor([along, ufl.cross(normal, along)]).T
    secant = 1 / ufl.dot(rest_d, normal)
    curvature = -secant * ufl.sym((ufl.grad(rest_d) * frame).T * frame)
    jet = surface.Jet(x, ufl.grad(x) * frame, ufl.grad(d) * frame)
    wall = ENERGIES.formulas.wall(ENERGIES.numbers.tolist(), THICKNESS)
    energy = surface.elastic_energy(jet, surface.Rest(ufl.Identity(2), curvature, secant), wall)
    potential = (energy - PRESSURE * surface.volume(jet)) * ufl.dx(mesh, degree=2 * DEGREE)
    gradient = ufl.derivative(potential, deformed)
    potential, gradient, hessian = fem.form(
        [potential, gradient, ufl.derivative(gradient, deformed)],
        form_compiler_options={"table_rtol": 1e-14, "table_atol": 1e-14},
        jit_options={"cache_dir": cache, "cffi_extra_compile_args": ["-O0", "-g0"]},
    )
    return (
        fem.assemble_scalar(potential),
        fem.assemble_vector(gradient).array[dofs].reshape(-1, 6),
        fem.assemble_matrix(hessian).to_dense()[np.ix_(dofs, dofs)],
    )


def tied_shears(space, state):
    """Each cell's γ = Σ T[i, a, b] x_a · d_b, its derivatives by the state (node, 6), and T by the mesh's nodes."""
    incidence = np.eye(space.size)[space.cell_nodes]
    tying = np.einsum("iab,cam,cbn->cimn", space.element.tying, incidence, incidence, optimize=True)
    tying = tying.reshape(-1, space.size, space.size)
    x, d = state[:, :3], state[:, 3:]
    jacobian = np.concatenate([tying @ d, tying.mT @ x], axis=-1).reshape(len(tying), -1)
    return np.einsum("imn,mk,nk->i", tying, x, d), jacobian, tying


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    """A state far from equilibrium, so that every term counts, with the plain route's results for it."""
    space = Space(ellipsoid(), DEGREE, MPI.COMM_SELF)
    with pytest.MonkeyPatch.context() as patch:
        # The rounding error of the usual penalty would hide small errors in the wall's terms.
        patch.setattr("femshell.fem.surface.assembly.SHEAR_STIFFNESS", 10.0)
        assembly = Assembly(space, ENERGIES)
    random = np.random.default_rng(0)
    rest = np.hstack([space.position, space.director])
    state = rest + 0.03 * random.standard_normal(rest.shape)
    state[:, 3:] /= np.linalg.norm(state[:, 3:], axis=1, keepdims=True)
    shear = 0.01 * random.standard_normal(assembly.shear_stiffness.shape[:2])
    potential, gradient, hessian = wall_and_pressure(space, state, tmp_path_factory.mktemp("forms"))

    # The shear adds gᵀ S (γ − γ₀ − g/2).
    tied, jacobian, tying = tied_shears(space, state)
    tied -= tied_shears(space, rest)[0]
    penalty = block_diag(*assembly.shear_stiffness)
    multipliers = penalty @ shear.ravel()
    potential += multipliers @ (tied - shear.ravel() / 2)
    gradient += (multipliers @ jacobian).reshape(-1, 6)
    position_by_director = np.kron(np.tensordot(multipliers, tying, 1), np.eye(6, k=3))
    hessian += position_by_director + position_by_director.T + jacobian.T @ penalty @ jacobian

    # The constraint |d| = 1 adds its Lagrange multiplier to the Hessian, and with the pins it restricts the motions.
    hessian -= np.kron(np.diag(np.vecdot(gradient[:, 3:], state[:, 3:])), np.diag([0, 0, 0, 1, 1, 1]))
    tangent = Tangent(assembly)
    constraints = [block_diag(np.eye(3) - free, d) for free, d in zip(tangent.free[:, 0], state[:, 3:], strict=True)]
    motions = block_diag(*(null_space(rows, rcond=1e-8) for rows in constraints))
    assert motions.shape[1] == 5 * space.size - 6

    plain = SimpleNamespace(
        potential=potential, gradient=gradient, hessian=hessian, tied=tied, jacobian=jacobian, penalty=penalty
    )
    nodes = state[space.cell_nodes]
    yield SimpleNamespace(
        space=space, assembly=assembly, tangent=tangent, nodes=nodes, shear=shear, motions=motions, plain=plain
    )
    tangent.system.destroy()


def to_rounding(expected, digits=11):
    return pytest.approx(expected, abs=10.0**-digits * np.abs(expected).max())


def test_the_forces_are_those_of_the_plain_form(shell):
    forces = shell.assembly.forces(shell.nodes, shell.shear)
    assert forces.energy - PRESSURE * forces.volume == to_rounding(shell.plain.potential)
    assert shell.space.add(forces.elastic - PRESSURE * forces.volume_gradient) == to_rounding(shell.plain.gradient)
    assert forces.shear.ravel() == to_rounding(shell.plain.tied)


@pytest.mark.parametrize("shift", [0.0, -30.0])
def test_the_condensed_tangent_is_that_of_the_plain_form(shell, shift):
    """The shift gives negative pivots in the cells' interiors too."""
    space, nodes, plain, motions = shell.space, shell.nodes, shell.plain, shell.motions
    forces = shell.assembly.forces(nodes, shell.shear)
    unbalanced = forces.elastic - PRESSURE * forces.volume_gradient
    # After a step of zero the predicted tension is the true one, and so the tangent is the exact Hessian.
    step = np.zeros_like(nodes)
    negative, solve = shell.tangent.factorise(nodes, shell.shear, step, (PRESSURE, 0.0), unbalanced, shift)
    mass = np.kron(np.diag(space.add(shell.tangent.mass)), np.diag([1, 1, 1, 0, 0, 0]))
    matrix = motions.T @ (plain.hessian + shift * mass) @ motions
    assert negative == (np.linalg.eigvalsh(matrix) < 0).sum() > 0

    random = np.random.default_rng(1)
    loads, shear_residual = random.standard_normal(nodes.shape), random.standard_normal(shell.shear.shape)
    node_change, shear_change = solve(loads, shear_residual)
    right = space.add(loads).ravel() + plain.jacobian.T @ plain.penalty @ shear_residual.ravel()
    expected = motions @ np.linalg.solve(matrix, motions.T @ right)
    assert node_change.ravel() == to_rounding(expected, digits=9)
    assert shear_change.ravel() == to_rounding(plain.jacobian @ expected - shear_residual.ravel(), digits=9)
