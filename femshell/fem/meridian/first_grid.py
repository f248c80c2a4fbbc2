"""The first grid of a shell: fine enough for its geometry and for its buckling modes."""

import numpy as np

from femshell.fem.meridian import adapt, fields
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import Grid
from femshell.model.model import Model
from femshell.runtime.arrays import Array
from femshell.shell.reach import LONG_SHELL_CELLS

HALF_WAVE = 3.0  # The shortest buckling modes have half-waves of π bending lengths, and one cell resolves that.
_TURN = 0.4  # A cell may span this angle of a curved meridian, which a quartic follows closely.
_FEWEST_CELLS = 12  # They resolve about as many half-waves over the whole meridian.
_NARROW = 0.01  # A narrow ring needs no cells below this share of its radius, and more would only add rounding.
_NARROW_CELLS = 3  # But it gets at least so many.
_BRANCH_CELLS = 1.5  # Rounded up, this gives a ring's web or flange two cells, so that it can bend by itself.
_NEAR_CLASSICAL = 0.1  # From this share of the classical compression on, short waves may compete.
_SAMPLES = 4001  # Widths are set at so many even points, and beside each joint.
_BESIDE = 1e-7  # The points beside a joint lie this share of the meridian from it, well clear of rounding.


def first_grid(model: Model, compressed: Deformed | None = None, prestress: float = 1.0) -> tuple[Grid, adapt.Ceiling]:
    """A grid for the geometry and the buckling modes, and the ceiling that keeps later grids as fine.

    Short waves along the meridian need meridional compression. So a long shell gets the cells for them only
    at its joints, and where the state `compressed` comes near to that, with its stresses times `prestress`.
    """
    s = sample_points(model)
    rest = model.at(s)
    bending_length = model.bending_length(rest)
    # Linear theory cannot tell where a parameter compresses the wall, and a curvature buckles it without compression.
    has_short_waves = np.isin(s, _beside_joints(model)) | bool(
        model.energies.parameter or any(model.energies.curvature)
    )
    if compressed is not None:
        classical = 2 * model.energies.stiffness(rest.thickness)[1] / bending_length**2
        compression = -prestress * fields.fields(compressed, s)["meridional_tension"]
        has_short_waves |= compression > _NEAR_CLASSICAL * classical

    for_waves = np.maximum(HALF_WAVE * bending_length, np.where(has_short_waves, 0.0, model.span / LONG_SHELL_CELLS))
    for_curvature = _TURN / np.maximum(np.abs(rest.curvature), _TURN / model.span)
    for_branches = (np.diff(model.starts) / _BRANCH_CELLS)[model.part_of(s)]
    for_narrow_ring = min(model.span / _NARROW_CELLS, _NARROW * rest.r.min())
    widest = max(model.main / _FEWEST_CELLS, for_narrow_ring)
    widths = adapt.gentle(s, np.min([for_waves, for_curvature, for_branches], axis=0).clip(max=widest))
    return adapt.graded(model, s, widths), lambda at: np.interp(at, s, widths)


def sample_points(model: Model) -> Array:
    """The arc lengths at which the widths of the cells are set."""
    return np.union1d(np.linspace(0, model.span, _SAMPLES), _beside_joints(model).ravel()[1:-1])


def _beside_joints(model: Model) -> Array:
    return np.asarray(model.joints[:, None] + _BESIDE * model.span * np.array([-1, 1]))
