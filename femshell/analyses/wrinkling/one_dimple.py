"""A closed shell with two equal halves, past its snap.

Its path keeps that symmetry and grows two dimples. But one dimple grows at the other's cost, so a real shell has one.
"""

from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from femshell.analyses.buckling.analysis import Analysis
from femshell.fem.meridian.mesh import AXIAL, LOAD, PRESSURE
from femshell.fem.meridian.state import MeridianState
from femshell.paths.path import Path
from femshell.theory.inside import GivenVolume

_EQUAL = 0.02  # Poles that have sunk alike to this share are no guide to which of them will buckle.
_BEYOND = 1.02  # At this multiple of the snap's volume loss, the state that was left is surely gone.
_MOST_STEPS_BACK = 100  # The fold is a few dozen steps from where a snap lands.


def has_equal_halves(analysis: Analysis) -> bool:
    """Whether a shell under a pressure alone first snaps at both poles at once."""
    if not analysis.points or analysis.points[0].wrinkles:
        return False
    state = analysis.points[0].located.state
    model = state.model
    grows_otherwise = any(not each.fixed for loads in (model.forces, model.energies.tractions) for each in loads)
    if grows_otherwise or model.energies.wall_depends_on_load or not all(model.meridian.poles) or state.pressure > 0:
        return False
    first, middle, last = state.grid.evaluate(state.nodal[AXIAL], np.linspace(0, model.span, 3))
    return bool(abs(first + last - 2 * middle) < _EQUAL * abs(first - last))


def at_fold(snapping: MeridianState) -> MeridianState:
    """The shallowest dimple that a given volume can hold, on the branch on which the snap lands. It heads deeper."""
    model, controls = snapping.model, snapping.controls
    by_volume = snapping.with_model(replace(model, inside=GivenVolume())).with_load(snapping.volume_loss)
    by_volume = replace(by_volume, controls=replace(controls, load_scale=np.inf, pressure_scale=-snapping.pressure))
    landed = by_volume.relaxed(_BEYOND * by_volume.load)
    back = landed.reversed() if landed.load_slope > 0 else landed
    shallower = takewhile(lambda state: state.load_slope < 0, Path[MeridianState]().states([back]))
    *_, fold = back, *islice(shallower, _MOST_STEPS_BACK)

    x, tangent = fold.x.copy(), -fold.tangent
    if not model.inside.depends_on_volume:
        x[LOAD] = (x[PRESSURE] - model.inside.preload) / model.inside.growth
        tangent[LOAD] = tangent[PRESSURE] / model.inside.growth
    return replace(fold.with_vectors(x, tangent).with_model(model), controls=controls).solved()
