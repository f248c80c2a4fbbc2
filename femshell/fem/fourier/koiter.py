"""Koiter's b at a simple bifurcation of a round state. It needs only the harmonics 0, n and 2n.

With the forces g, the mode φ, the tangent K and its derivative K′ by the load, u solves K u = −g″(φ, φ)/2, and
b = −[g″(φ, φ)·u + φ·g‴(φ, φ, φ)/6] / (λ φ·K′φ). Those derivatives of g are central differences.
"""

import numpy as np

from femshell.fem.fourier.fields import normal_amplitudes
from femshell.fem.fourier.stability import ByHarmonic
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian import fields
from femshell.runtime.arrays import Complex

_AMPLITUDE = 4e-3  # In thicknesses. Over more, the stiff penalty brings in higher derivatives; over less, rounding.
_LOAD_STEP = 1e-3  # K′ is a difference over this share of the load.


def coefficient(state: FourierState, n: int) -> float | None:
    """b for ξ = the greatest normal displacement over the thickness there, unless harmonic 0 or 2n is unstable too."""
    level, round_problem = state.level, state.level.problem
    grid, mean = round_problem.space.grid, level.tangent_at(state.x).mean
    # At a bifurcation the mode does not depend on the scale of its eigenvalue, so the one at hand will do.
    spectrum = ByHarmonic(mean, round_problem.scale, [n])
    problem, base, mode = spectrum.among_waves(n, round_problem, state.amplitudes, count=3)
    rate = np.zeros_like(base)
    rate[0] = level.split(state.tangent)[0][0] / state.load_slope
    s = fields.samples(grid)
    normal = np.sqrt(2) * np.abs(normal_amplitudes(problem.space, mode, s)[1])
    mode *= grid.model.at(s).thickness[normal.argmax()] / normal.max()

    def forces(xi: float, more: float = 0.0) -> Complex:
        u = base + more * rate + xi * _AMPLITUDE * mode
        return problem.on_unknowns(u, problem.forces(u, state.load + more).total)

    # Reversing the mode turns the shell by half a wave. So the even derivatives are in the harmonics 0 and 2n, the odd
    # ones in the harmonic n, and one side of each central difference is enough.
    once = forces(1)
    even = 2 * (once - forces(0))[[0, 2]] / _AMPLITUDE**2
    third = (forces(2) - 2 * once)[1] / _AMPLITUDE**3
    step = _LOAD_STEP * state.load
    softening = (forces(1, step) - forces(1, -step))[1] / (2 * _AMPLITUDE * step)
    factors = mean.at(np.array([0, 2 * n])).factorised()
    if factors is None:
        return None
    quartic = np.vdot(even, factors.solve(-even / 2)).real + np.vdot(mode[1], third).real / 6
    return float(-quartic / (state.load * np.vdot(mode[1], softening).real))
