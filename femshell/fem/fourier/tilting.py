"""The preconditioner of a tube that has bent like a beam.

Once a ring has tilted, a displacement along its old normal stretches the wall. The mean around the axis then takes
every buckle for far stiffer than it is, and the solvers need hundreds of products. So the mean is taken with each ring
turned back upright, and displacements are turned with their rings.
"""

import math

import numpy as np

from femshell.fem.fourier.compiled import Lanes
from femshell.fem.fourier.mean import Factors
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.rest import turn_to_normal
from femshell.fem.meridian.grid import NODES
from femshell.runtime.arrays import Array, Complex
from femshell.theory.fourier import JET

FORWARD, TRANSPOSED, INVERSE = range(3)  # As in tilt.c.
_WORTH_IT = 1.0  # In thicknesses. Once rims have tilted so far, the products saved outweigh the cost of turning.
_INVERSE_STEPS = 5  # Turning back is the inverse but for the highest harmonics, and each step gains a digit.


class Tilt:
    """The map G from displacements of the upright rings to those of the tilted ones, at the unknowns u."""

    def __init__(self, problem: Problem, u: Complex) -> None:
        space, grid = problem.space, problem.space.grid
        self._problem, self._u = problem, u
        radii = np.zeros(space.shape[1] // 4)
        radii[space.dofs[0] // 4] = grid.model.at(grid.points(NODES)).r
        moved = problem.plates.displacement(u).reshape(len(u), -1, 4).transpose(2, 0, 1)[:3]
        values, slopes = (
            space.synthesised(each).swapaxes(1, 2) for each in (moved, 1j * space.harmonics[:, None] * moved)
        )
        values[0] += radii[:, None]
        rotation = _rotation(values, slopes + np.array([-values[1], values[0], 0 * values[2]]), space.around())
        # The normal follows the hoop tangent t by the least rotation, which twists it as t moves. ψ makes up for that.
        t = rotation[:, 1]
        twist = (rotation[0, ::2] * t[2] - rotation[2, ::2] * t[0]) / ((1 + t[1]) * radii[:, None])
        turns = np.concatenate([rotation.reshape(9, *t.shape[1:]), twist]).transpose(1, 2, 0)
        lanes = space.compiled.lanes
        turns = np.pad(turns, [(0, -len(turns) % lanes), (0, 0), (0, 0)]).reshape(-1, lanes, turns[0].size)
        self._turns = space.compiled.pointer(np.ascontiguousarray(turns.swapaxes(1, 2)))

    @classmethod
    def of(cls, problem: Problem, u: Complex) -> "Tilt | None":
        """There is none for a shell with a pole, or whose rings have hardly tilted, or less than its buckles turn."""
        space, rest = problem.space, problem.space.grid.rest
        if len(u) < 3 or space.harmonics[1] != 1 or any(pole for pole, _ in problem.model.tips):
            return None
        tilts = math.sqrt(2) * np.abs(u[1, space.dofs[2]]).mean(axis=1) / rest.thickness.mean(axis=1)
        squares = (np.abs(u[:, space.dofs[3].ravel()]) ** 2).mean(axis=1)
        return cls(problem, u) if np.median(tilts) >= _WORTH_IT and squares[1] > squares[2:].sum() else None

    def upright_jets(self) -> Array:
        """Those of the shell with each ring turned back."""
        space = self._problem.space
        jets = self._problem.jets(self._u).reshape(-1, space.angles, len(space.radii))
        rotation = _rotation(jets[JET:].swapaxes(1, 2), jets[3:6].swapaxes(1, 2), space.around())
        for first in (0, 3, 6, 9):
            jets[first : first + 3] = np.einsum("ijra,iar->jar", rotation, jets[first : first + 3])
        turn_to_normal(jets, space)
        return jets.reshape(len(jets), -1)

    def multiply(self, way: int, lanes: Lanes) -> Lanes:
        """By G, by its transpose or by a rough inverse, in place."""
        self._problem.space.compiled.call("tilt", self._turns, way, lanes)
        return lanes


class TiltedFactors:
    """G⁻ᵀ L, where L are the `Factors` of the upright rings."""

    def __init__(self, factors: Factors, tilt: Tilt) -> None:
        self._factors, self._tilt = factors, tilt

    def solve_lower(self, x: Lanes) -> Lanes:
        return self._factors.solve_lower(self._tilt.multiply(TRANSPOSED, x))

    def solve_upper(self, right: Lanes, x: Lanes) -> Lanes:
        return self._tilt.multiply(FORWARD, self._factors.solve_upper(right, x))

    def times_upper(self, x: Lanes) -> Lanes:
        upright = np.zeros_like(x)
        for _ in range(_INVERSE_STEPS):
            upright += self._tilt.multiply(INVERSE, x - self._tilt.multiply(FORWARD, upright.copy()))
        return self._factors.times_upper(upright)


def _rotation(position: Array, derivative: Array, angles: Array) -> Array:
    """The least rotation from the axis to the normal of each ring's plane, by row, column, ring and angle.

    Like the rings' points and hoop tangents, it is taken along (e_r, e_φ, e_z).
    """
    area = np.cross(position, derivative, axis=0)
    sideways = ((area[0] + 1j * area[1]) * np.exp(1j * angles)).mean(axis=-1, keepdims=True) * np.exp(-1j * angles)
    normal = np.array([sideways.real, sideways.imag, 0 * area[2] + area[2].mean(axis=-1, keepdims=True)])
    x, y, z = normal / np.linalg.norm(normal, axis=0)
    return np.array(
        [[1 - x * x / (1 + z), -x * y / (1 + z), x], [-x * y / (1 + z), 1 - y * y / (1 + z), y], [-x, -y, z]]
    )
