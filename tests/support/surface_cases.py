"""Reference values and small models for the surface element. The benchmarks run them at full size."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from femshell.runtime import stack

stack.load()

from mpi4py import MPI  # noqa: E402

from femshell.analyses.wrinkling.base_path import BasePath  # noqa: E402
from femshell.fem.surface import paths, shape, sizing, starts  # noqa: E402
from femshell.fem.surface.physics import Load, Physics, Volume  # noqa: E402
from femshell.fem.surface.problem import Problem  # noqa: E402
from femshell.fem.surface.rings import Rings  # noqa: E402
from femshell.model.model import Model  # noqa: E402
from femshell.results.units import Units  # noqa: E402
from femshell.shell.material import Material  # noqa: E402
from femshell.shell.meridian import Arc, Meridian  # noqa: E402
from femshell.shell.sphere import Sphere  # noqa: E402
from femshell.theory.energies import Energies  # noqa: E402
from femshell.theory.inside import GivenPressure  # noqa: E402

# From an independent spline-Galerkin computation, at bending 1e-5 and ν = 1/3.
# (wrinkles, volume loss): pressure, good to 2e-3, and energy, good to 5e-5.
WRINKLED = {
    (4, 0.05): (-0.00106633, 0.0002903235),
    (5, 0.05): (-0.00106599, 0.0002903485),
    (6, 0.05): (-0.00107276, 0.0002907308),
    (4, 0.1): (-0.000891802, 0.0004926628),
    (5, 0.1): (-0.000891837, 0.0004925987),
    (6, 0.1): (-0.000899301, 0.0004943974),
}
# From the same computation, for R/t = 1/0.06: the pressure over E t/R at a volume loss, in contact. Good to 1%.
TOUCHING = {0.889: -0.0905, 0.892: -0.1125}
# Sze, Liu and Lo (2004), at second hand: R = 10, t = 0.04, E = 6.825e7. Force: outward and inward deflection.
PINCHED = {200: (3.406, 5.902), 400: (4.067, 8.178)}
PINCHED_FORCE_UNIT = 6.825e7 * 0.04 * 10


def hemisphere(thickness, cells, degree=5):
    """A quarter of the unit hemisphere with an 18° hole, pulled out at φ = 0 and pushed in at φ = π/2."""
    hole = np.radians(18)
    arc = Arc(np.sin(hole), -np.cos(hole), hole, 1.0, np.pi / 2 - hole, (thickness, thickness))
    model = Model(
        Meridian((arc,)), 1.0, Energies(Units(1.0, 1.0), Material.hookean(1 / thickness, 0.3)), GivenPressure(0.0, 0.0)
    )
    rings = Rings(model, np.linspace(0, model.span, cells + 1), np.full(cells + 1, cells), 2)

    def forces(space):
        out = np.zeros((4, *space.cell_nodes.shape, 3))
        for axis, node in enumerate(_pinched_nodes(space)):
            sharing = space.cell_nodes == node
            out[0, sharing, axis] = (0.5 - axis) / sharing.sum()
        return out

    physics = Physics(model.energies, model.volume, inside=model.inside, forces=forces)
    return Problem(rings, degree, physics, MPI.COMM_SELF)


def pinch(problem, forces):
    """The outward and the inward deflection after each force in turn, in units of R and of E t R."""
    x, along, found = problem.rest, np.zeros_like(problem.rest), []
    for before, force in pairwise([0.0, *forces]):
        step = (force - before) * along
        solved = problem.equilibrium(problem.moved(x, step), Load(force), step, 1e-8)
        x, along = solved.x, solved.along()
        moved = problem.split(x - problem.rest)[0][_pinched_nodes(problem.space)]
        found.append((moved[0, 0], -moved[1, 1]))
    problem.destroy()
    return np.array(found)


def compliance(thickness, cells, degree=5):
    """The pinched hemisphere's linear deflection, in units of P R²/E_B."""
    force = 1e-3 * thickness**2 / (12 * (1 - 0.3**2))
    return pinch(hemisphere(thickness, cells, degree), [force]).mean() / 1e-3


def dimple(bending, loss):
    """A sphere's base path, and its axisymmetric state at a volume loss."""
    base = BasePath.of_sphere(Sphere.of(bending=bending), 1e-6)
    return base, base.state(loss).state


def swept(base, state, wrinkles, fineness=1.0, degree=5, whole=False, condition=None):
    """A meridian's state solved again on a surface."""
    field = shape.axisymmetric(state)
    sizes = sizing.sizes(base.model, [field], np.pi / wrinkles, sizing.AZIMUTHS, fineness)
    rings = replace(sizes.rings(base.model, wrinkles), whole=whole)
    problem = Problem(rings, degree, base.physics, MPI.COMM_SELF)
    guess = problem.moved(problem.rest, shape.interpolated(field, problem, state.pressure, state.load))
    return problem.equilibrium(guess, condition or Volume(state.volume_loss))


def bowl():
    """The base path of the sphere of TOUCHING."""
    return BasePath.of_sphere(Sphere.of(radius=1, thickness=0.06), 1e-4, contact=True)


def in_contact(base, solver, gauge, wrinkles):
    """A meridian's state solved again on a sector, with its error."""
    guess = starts.departure(solver, base.model, base.state(gauge).state, wrinkles)
    return paths.with_error(guess.solved(gauge))


def _pinched_nodes(space):
    return [np.linalg.norm(space.position - axis, axis=1).argmin() for axis in np.eye(3)[:2]]
