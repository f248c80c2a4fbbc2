"""What results show of a state and of its mode, in the model's units."""

import math

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.state import FourierState
from femshell.runtime.arrays import Array, Complex


def amplitudes(space: Space, u: Complex, s: Array) -> Complex:
    """The radial, hoop and axial amplitudes, by component, harmonic and arc length."""
    return np.asarray(space.grid.evaluate(u[:, space.dofs[:3]], s)).swapaxes(0, 1)


def normal_amplitudes(space: Space, u: Complex, s: Array) -> Complex:
    """Those along the perfect shell's inward normal."""
    radial, _, axial = amplitudes(space, u, s)
    slope = space.grid.model.at(s).slope
    return np.asarray(axial * np.cos(slope) - radial * np.sin(slope))


def outline(state: FourierState) -> dict[str, float]:
    """The quantities of a point. The pressure is the uniform one, and the depth is the mean around the axis."""
    problem, u = state.level.problem, state.amplitudes
    space, axial = problem.space, u[0, state.level.problem.space.dofs[2]].real
    volume_gain = _volume(problem, problem.jets(u)) - _volume(problem, problem.jets(0 * u))
    return {
        "volume_loss": 0.0 - volume_gain / problem.model.volume,
        "pressure": problem.pressure[0] + state.load * problem.pressure[1],
        "depth": float(axial[0, 0] - axial[space.grid.main_cells - 1, -1]),
        "energy": math.tau * state.response.energy,
    }


def stress(state: FourierState) -> Array:
    """Von Mises' stress at the worse face, by angle, cell and quadrature point."""
    problem = state.level.problem
    values = pointwise.mises_stress(problem.model.energies, problem.jets(state.amplitudes), problem.rest.columns, state.load)
    return values.reshape(problem.space.angles, problem.space.grid.cells, -1)


def _volume(problem: Problem, jets: Array) -> float:
    """½ ∫ (x n_x + y n_y) dA over the shell without its branches, as if flat lids closed its edges."""
    space = problem.space
    outward = np.cross(jets[3:6], jets[:3], axis=0)
    flux = problem.averaged((outward[:2] * jets[-3:-1]).sum(axis=0)) * space.areas
    return math.pi * float(flux.reshape(space.grid.cells, -1)[: space.grid.main_cells].sum())
