"""Which unknowns are held: by the supports, by regularity at a pole, and to remove neutral rigid motions."""

import numpy as np
from numpy.typing import NDArray

from femshell.fem.meridian.grid import COMPONENTS, STATE, Grid, Layout
from femshell.fem.meridian.model import Held, Model

MODE_COMPONENTS = {"radial": 0, "hoop": 1, "axial": 2, "rotation": 3}
# In harmonic 1 a pole may shift sideways and tilt. The energy itself ties its radial to its hoop amplitude.
_AT_POLE = {0: {"radial", "rotation"}, 1: {"axial"}}


def fixed_in_state(grid: Grid) -> NDArray[np.intp]:
    return _indices(STATE, grid, COMPONENTS, _held(grid.model, grid.model.held, 0))


def fixed_in_mode(layout: Layout, grid: Grid, wrinkles: int) -> NDArray[np.intp]:
    """Harmonic 0 leaves out torsion, which no axisymmetric load here drives."""
    fixed = _indices(layout, grid, MODE_COMPONENTS, _held(grid.model, grid.model.held_in_mode, wrinkles))
    if wrinkles == 0:
        return np.union1d(fixed, layout.nodal(grid.cells)[MODE_COMPONENTS["hoop"]])
    return fixed


def tips_over(model: Model) -> bool:
    """Whether dead forces act on a shell that its supports leave free to tilt, so that tilting is not neutral."""
    supports = model.held_in_mode
    held = any("axial" in support for support in supports) or all({"radial", "hoop"} & edge for edge in supports)
    return bool(model.forces) and not held


def _held(model: Model, supports: Held, wrinkles: int) -> list[set[str]]:
    poles = model.meridian.poles
    regular = _AT_POLE.get(wrinkles, set(MODE_COMPONENTS))
    held = [set(regular if pole else support) for pole, support in zip(poles, supports, strict=True)]
    axially = any("axial" in support for support in supports)
    if wrinkles == 0 and not axially:
        held[1].add("axial")
    if wrinkles == 0 and "axial" in held[1] and any(force[:2] == (0, "axial") for force in model.forces):
        # The edge that carries a dead axial load cannot also be held in the axisymmetric mode.
        held[0].discard("axial")
    if wrinkles == 1:
        # Shifting sideways takes one end to hold; tilting takes the other as well, or an axial support.
        sideways = [bool({"radial", "hoop"} & support) for support in supports]
        for end in (1, 0):
            if sum(sideways) < 2 - axially and not sideways[end]:
                held[end] |= {"radial", "hoop"} if poles[end] else {"hoop"}
                sideways[end] = True
    return held


def _indices(layout: Layout, grid: Grid, fields: dict[str, int], held: list[set[str]]) -> NDArray[np.intp]:
    ends = zip((0, grid.cells * layout.stride), held, strict=True)
    found = [first + fields[name] for first, names in ends for name in names if name in fields]
    return np.array(sorted(found), np.intp)
