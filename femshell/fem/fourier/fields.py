"""What results show of a state and of its mode, in the model's units."""

import math
from typing import Any, NamedTuple

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.stability import ByHarmonic
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian.fields import PEAK_SAMPLES, samples
from femshell.fem.meridian.grid import GAUSS, NODES
from femshell.fem.stresses import stresses
from femshell.model import supports
from femshell.model.model import Held
from femshell.runtime.arrays import Array, Complex, Indices

_PEAK_CIRCLES = 24  # So many cover three cells, or the same place on either side of three joints and more.
_PEAK_ANGLES = 8  # With so many times the angles, a peak of the highest harmonic is missed by 1% of that harmonic.


class Waves(NamedTuple):
    """A displacement on a space's mesh, with a row of `amplitudes` for each of some `harmonics`."""

    space: Space
    amplitudes: Complex
    harmonics: Indices


def amplitudes(space: Space, u: Complex, s: Array) -> Complex:
    """The radial, hoop and axial amplitudes, by component, harmonic and arc length."""
    return np.asarray(space.grid.evaluate(u[:, space.dofs[:3]], s)).swapaxes(0, 1)


def normal_amplitudes(space: Space, u: Complex, s: Array) -> Complex:
    """Those along the perfect shell's inward normal."""
    radial, axial = space.grid.evaluate(u[:, space.dofs[::2]], s).swapaxes(0, 1)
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


def displacement(state: FourierState) -> Waves:
    problem = state.level.problem
    moved = problem.plates.displacement(state.amplitudes)
    return centred(Waves(problem.space, moved, problem.space.harmonics), problem.model.held)


def deflection(state: FourierState) -> float:
    """The greatest motion of the wall along its normal."""
    space, moved, _ = displacement(state)
    normal = normal_amplitudes(space, moved, samples(space.grid))
    return float(np.abs(space.synthesised(normal, times=2)).max())


def around(waves: Waves, s: Array, angle: Array) -> Array:
    """The radial, hoop and axial values, by component, arc length and angle."""
    return summed(amplitudes(waves.space, waves.amplitudes, s), waves.harmonics, angle)


def mode(state: FourierState, is_limit: bool = False) -> tuple[int, Waves]:
    """The least stable mode, after its strongest harmonic. The state must be beside the last one that was tested."""
    space, spectrum = state.level.problem.space, state.spectrum()
    held = space.grid.model.held_in_mode
    if isinstance(spectrum, ByHarmonic):
        n, _ = spectrum.least()
        shape = centred(Waves(space, spectrum.mode(n)[None], np.array([n])), held).amplitudes
        # The mode may be turned freely about the axis, so its peak is put at the angle 0.
        normal = normal_amplitudes(space, shape, samples(space.grid))[0]
        return n, Waves(space, shape / (normal[np.abs(normal).argmax()] or 1.0), np.array([n]))
    assert state.level.modes
    # A wall that flows has many modes with no stiffness. That of its limit point is the way in which the path goes on.
    flows = is_limit and state.model.energies.formulas.is_plastic
    shape = state.level.split(state.tangent)[0] if flows else state.level.modes.shapes[0]
    shape = centred(Waves(space, shape, space.harmonics), held).amplitudes
    return strongest(waves := Waves(space, shape, space.harmonics)), waves


def strongest(waves: Waves) -> int:
    """The harmonic that moves the wall most."""
    space, u, harmonics = waves
    return int(
        harmonics[(np.abs(normal_amplitudes(space, u, space.grid.points(GAUSS).ravel())) ** 2 @ space.areas).argmax()]
    )


def largest_strain(state: FourierState) -> float:
    """The largest entry of the strain at either face."""
    problem = state.level.problem
    strains = np.abs(pointwise.less_swelling(problem.model.energies, problem.strains(state.amplitudes), state.load))
    return float((strains[:3] + strains[3:6] * problem.space.grid.rest.thickness.ravel() / 2).max())


def strains(state: FourierState, s: Array, angle: Array) -> Array:
    """By entry, angle and arc length."""
    return np.asarray(state.level.problem.space.interpolation(angle) @ _strains(state, s))


def peak_stress(state: FourierState) -> float:
    """It is sought at the series' own angles, and then between those on the few circles that could hold it."""
    space = state.level.problem.space
    s = space.grid.points(PEAK_SAMPLES).ravel()
    strains = _strains(state, s)
    circles = np.argsort(_stress(state, strains, s, space.around()).max(axis=1))[-_PEAK_CIRCLES:]
    return float(_stress(state, strains[..., circles], s[circles], space.around(_PEAK_ANGLES)).max())


def _strains(state: FourierState, s: Array) -> Array:
    """By entry, angle and arc length. They come from the quadrature points, where they are most accurate."""
    grid, strains = state.level.problem.space.grid, state.level.problem.strains(state.amplitudes)
    return grid.evaluate(strains.reshape(*strains.shape[:2], grid.cells, -1), s)


def _stress(state: FourierState, strains: Array, s: Array, angle: Array) -> Array:
    """Strains are smooth, and are interpolated. The worse of two faces has kinks, which a series would overshoot."""
    strains = state.level.problem.space.interpolation(angle) @ strains
    return stresses(state.model, strains, s, state.load).mises.T


def centred(waves: Waves, held: Held) -> Waves:
    """A floating shell is solved with one point pinned, which may lie in its dent. This keeps its mean still."""
    space, model = waves.space, waves.space.grid.model
    r, z, *_ = model.at(space.grid.points(NODES))
    one, zero = np.ones_like(r), np.zeros_like(r)
    motions: dict[int, list[Any]] = {
        0: [[zero, zero, one]] * supports.floats(model, held),
        1: [[one, 1j * one, zero], [z, 1j * z, -r]] * supports.floats_sideways(model),
    }
    weights, dofs, moved = np.sqrt(np.abs(r) * space.grid.widths[:, None]), space.dofs[:3], waves.amplitudes.copy()
    for row, n in zip(moved, waves.harmonics, strict=True):
        if len(rigid := np.array(motions.get(n, []))) > 0:
            basis = (weights * rigid).reshape(len(rigid), -1).T
            row[dofs] -= np.tensordot(np.linalg.lstsq(basis, (weights * row[dofs]).ravel())[0], rigid, 1)
    return waves._replace(amplitudes=moved)


def summed(series: Complex, harmonics: Indices, angle: Array) -> Array:
    waves = np.where(harmonics, math.sqrt(2), 1.0)[:, None] * np.exp(1j * np.outer(harmonics, angle))
    return np.asarray((series.swapaxes(-1, -2) @ waves).real)


def _volume(problem: Problem, jets: Array) -> float:
    """½ ∫ (x n_x + y n_y) dA over the shell without its branches, as if flat lids closed its edges."""
    space = problem.space
    outward = np.cross(jets[3:6], jets[:3], axis=0)
    flux = problem.averaged((outward[:2] * jets[-3:-1]).sum(axis=0)) * space.areas
    return math.pi * float(flux.reshape(space.grid.cells, -1)[: space.grid.main_cells].sum())
