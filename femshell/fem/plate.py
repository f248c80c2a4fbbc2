"""The curved plate's critical tension, wavelength and mode, by SLEPc."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from femshell.fem import jit
from femshell.fem.meridian.assembly import Algebra
from femshell.fem.meridian.forms import function_space
from femshell.fem.meridian.grid import NODES, CellOrder
from femshell.fem.meridian.mesh import Connectivity, Element, MeridianMesh
from femshell.fem.points import LINE
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.solvers.eigen import Pencil
from femshell.theory import plate

CELLS = 14  # They give τ̂_c to about 1e-5.
_ELEMENT = Element(fields=4, has_multiplier=False)
_HALF_WIDTH = 16.0  # Φ decays like exp(−k y) with k above 0.9, so the plate's edge is not felt from this far.
_GRADING = 4.0  # The cells grow like sinh up to this argument, since the mode's detail lies near the middle.
_STEP = 1e-3  # This step in log k is far above the eigenvalue's rounding, and its square is negligible.
_MOST_STEPS = 12  # From the rough fits, Newton's method on log k takes three or four.
_BELOW_GUESS = 0.98  # The shift lies just below the expected tension, so that the lowest one is the nearest.


class Buckled(NamedTuple):
    """τ̂_c and λ̂_c, with the even Ŵ and the odd Φ̂ at the points `y` ≥ 0, scaled to Ŵ(0) = 1."""

    tension: float
    wavelength: float
    y: Array
    deflection: Array
    potential: Array


@functools.lru_cache(maxsize=64)
def wrinkling(curvature: float, cells: int = CELLS) -> Buckled:
    """The least tension, over all wave numbers k, at which a plate of reduced curvature â_c wrinkles."""
    problem, curvature = _problem(cells), abs(curvature)
    # These rough fits join the flat plate's values to the powers of â_c that hold when it is large.
    tension = (12.5 + 2.2 * curvature) ** (2 / 3)
    log_k = math.log(0.7 + 0.24 * curvature) / 4
    for _ in range(_MOST_STEPS):
        solved = [problem.solve(curvature, math.exp(log_k + step), tension) for step in (-_STEP, 0.0, _STEP)]
        (below, _), (tension, mode), (above, _) = solved
        slope = (above - below) / (2 * _STEP)
        second_derivative = (above - 2 * tension + below) / _STEP**2
        step = slope / second_derivative
        log_k -= step
        if abs(step) < _STEP:
            w, _, phi, _ = mode / mode[0, 0]
            # The first mode has its one peak in the middle.
            if second_derivative <= 0 or np.abs(w).max() > 1 + 1e-6:
                break
            return Buckled(tension - slope * step / 2, 2 * math.pi / math.exp(log_k), problem.y, w, phi)
    raise SolverError(f"the curved plate's lowest mode was not found at a curvature of {curvature:g}.")


def _form() -> tuple[Any, list[Any]]:
    space = function_space(_ELEMENT)
    y = ufl.SpatialCoordinate(LINE)[0]
    k, curvature, tension = ufl.Constant(LINE, (3,))
    equations = plate.equations(ufl.TrialFunction(space), ufl.TestFunction(space), y, k, curvature, tension)
    return equations * ufl.dx(degree=10), []


class _Problem:
    """Half of the plate, on a mesh of its own."""

    def __init__(self, cells: int) -> None:
        vertices = _HALF_WIDTH * np.sinh(_GRADING * np.linspace(0, 1, cells + 1)) / math.sinh(_GRADING)
        mesh = MeridianMesh(Connectivity(cells))
        mesh.move_vertices(vertices)
        constant = fem.Constant(mesh.mesh, np.zeros(3))
        self._form = jit.form("curved plate", _form).on(mesh.mesh, [mesh.space(_ELEMENT)] * 2, [], constant)
        self._algebra = Algebra(mesh, _ELEMENT, self._form, CellOrder(tuple(range(cells))), "plate_")
        dofs = mesh.dofs(_ELEMENT)
        # Φ and ΔΦ vanish in the middle, and all four fields at the edge.
        self._fixed = np.concatenate([dofs.vertices[2:, 0], dofs.vertices[:, -1]])
        self._nodes = dofs.nodal[:, :, :-1].reshape(4, -1)
        self.y = (vertices[:-1, None] + np.diff(vertices)[:, None] * (1 + NODES[:-1]) / 2).ravel()

    def solve(self, curvature: float, k: float, near: float) -> tuple[float, Array]:
        """The critical tension nearest to a guess, and its mode by field and node."""
        unloaded, loaded = (self._matrix(k, curvature, tension) for tension in (0.0, 1.0))
        value, vector = self._algebra.unsymmetric.nearest(Pencil(unloaded, unloaded - loaded, 0), _BELOW_GUESS * near)
        return value, vector[self._nodes]

    def _matrix(self, *numbers: float) -> Array:
        return self._algebra.band.hold(self._algebra.assemble(self._form, np.array(numbers)), self._fixed, 1.0)


_problem = functools.cache(_Problem)
