"""A state of Fourier series, or a mechanism, as the fields of a result, by arc length and angle."""

import math

import numpy as np

from femshell.analyses.buckling.peaks import peak
from femshell.fem import fibres
from femshell.fem.fourier import fields
from femshell.fem.fourier.state import FourierState
from femshell.fem.mechanism import flow_rate
from femshell.fem.meridian.fields import samples
from femshell.fem.stresses import stresses
from femshell.model.model import Model
from femshell.results.buckling import Place
from femshell.results.record import Upright
from femshell.results.unrolled import Unrolled
from femshell.runtime.arrays import Array

_FEWEST_ANGLES = 180  # A picture needs no more than a point every two degrees.
_ANGLES_PER_WAVE = 6  # With so many the strongest wave of a mode looks smooth.
_EQUAL = 0.02  # A mode is known to about this share, so of peaks around the axis that agree to it the first is named.


def unrolled(state: FourierState, mode: fields.Waves | None = None, wrinkles: int = 0) -> Unrolled:
    problem, model = state.level.problem, state.model
    space, length = problem.space, model.length
    s = samples(space.grid)
    angle = angles(max(space.angles, _ANGLES_PER_WAVE * wrinkles))
    shapes = fields.Waves(space, problem.rest.offset, space.harmonics), fields.displacement(state)
    imperfection, displacement = (length * fields.around(waves, s, angle) for waves in shapes)

    # The round part of an imperfection is in the model's meridian, but a result shows it as an offset.
    rest, part = model.at(s), model.part_of(s)
    moved, slope = length * np.array([rest.r, rest.z]), rest.slope.copy()
    perfect = moved.copy()
    assert model.shape
    *perfect[:, part == 0], slope[part == 0] = model.shape.perfect.at(model.shape.origin(length * s[part == 0]))[:3]
    imperfection[[0, 2]] += (moved - perfect)[..., None]

    motion = None
    if mode:
        radial, hoop, axial = fields.around(mode, s, angle)
        normal = axial * np.cos(rest.slope)[:, None] - radial * np.sin(rest.slope)[:, None]
        motion = np.array([radial, hoop, axial, normal]) / (normal.flat[np.abs(normal).argmax()] or 1.0)
    strains, unit = fields.strains(state, s, angle), model.units.of("stress")
    found = stresses(model, strains, s, state.load)
    shown = Unrolled(
        length * s, perfect[0], perfect[1], slope, part, angle, imperfection, displacement, motion, unit * found.mises.T
    )
    if model.energies.material.hardening:
        faces = fibres.faces(model.energies, strains, rest.thickness, state.load)
        return shown._replace(plastic_strain=faces.plastic_strain.max(axis=0).T)
    if model.energies.ribs:
        return shown._replace(skin_stress=unit * found.skin.T, rib_stress=unit * found.rib.T)
    return shown


def mechanism(model: Model, s: Array, angle: Array, motion: Array, strains: Array) -> Unrolled:
    """From its motion and its six strains, by arc length and angle. A round one has only a single angle."""
    rest, shown = model.at(s), angle if len(angle) > 1 else angles(1)
    size = np.linalg.norm(motion, axis=0).max()
    flow = flow_rate(strains / size, rest.thickness[:, None], fibres.section(model.energies.fibres))
    normal = motion[2] * np.cos(rest.slope)[:, None] - motion[0] * np.sin(rest.slope)[:, None]
    mode = np.array([*motion, normal]) / size + 0 * shown
    geometry = model.length * s, model.length * rest.r, model.length * rest.z, rest.slope, model.part_of(s)
    return Unrolled(*geometry, shown, 0 * mode[:3], 0 * mode[:3], mode, 0 * mode[0], flow / flow.max() + 0 * shown)


def angles(least: int) -> Array:
    """At least so many, all round the axis."""
    return np.linspace(0, math.tau, _FEWEST_ANGLES * math.ceil(least / _FEWEST_ANGLES), endpoint=False)


def greatest(state: FourierState, values: Array, upright: Upright | None) -> tuple[Place, float, int]:
    """The place and the angle in degrees at which one of the `unrolled` fields is greatest, and that row."""
    model, s = state.model, samples(state.level.problem.space.grid)
    r, z, row = peak(
        values.max(axis=1), model.units.restore({"s0": s, "r0": model.at(s).r, "z0": model.at(s).z}), upright
    )
    around = values[row]
    is_peak = (around >= np.roll(around, 1)) & (around >= np.roll(around, -1))
    column = np.argmax(is_peak & (around >= (1 - _EQUAL) * around.max()))
    return Place(r, z), 360 * int(column) / len(around), row
