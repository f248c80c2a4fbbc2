"""The frame that widens with the rim of a wrinkled dimple in the unit sphere.

It scales tan(s/2), which keeps all angles, and with them the shapes of the cells.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femshell.fem.surface.closeness import touches
from femshell.fem.surface.element import element
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.state import LONGEST_STEP, SurfaceState, vector
from femshell.fem.surface.supports import free_projectors
from femshell.runtime.arrays import Array
from femshell.runtime.team import Team


class RimFrame:
    """A `LoadFrame` for surfaces on rings."""

    history = 3  # This gives a parabola. A higher degree would magnify the differences between the states' meshes.
    allowed_miss = LONGEST_STEP

    def position(self, state: SurfaceState) -> float:
        return self.position_at(state.load)

    def position_at(self, load: float) -> float:
        """tan(α/2) of the cap that takes this volume loss when it is mirrored: (1 − cos α)² (2 + cos α) = 2 loss."""
        cosine = 2 * math.cos((2 * math.pi - math.acos(load - 1)) / 3)
        return math.sqrt((1 - cosine) / (1 + cosine))

    def suits(self, state: SurfaceState) -> bool:
        """A guess in the frame may have passed through the wall, and a contact does not move with the rim."""
        solver = state.solver
        return not (solver.physics.self_contact and Team(solver.comm).lead(lambda: touches(state.shape)))

    def carried(self, states: Sequence[SurfaceState], position: float) -> tuple[SurfaceState, list[Array]]:
        widened = [_widened(state, position / self.position(state)) for state in states]
        last = widened[-1].on_mesh(widened[-1].surface, widened[-1].solver.degree)
        surface, degree = last.surface, last.degree
        shapes = [state.shape.onto(surface, degree) for state in widened]
        if len(last.shape.change):
            # Newton's method leaves held directions as they are, so each extrapolation would magnify their rounding.
            free = free_projectors(surface.held(surface.cells, element(degree).nodes))
            shapes = [replace(shape, change=_projected(shape.change, free)) for shape in shapes]
        return last, [vector(shape, state.load) for shape, state in zip(shapes, states, strict=True)]


def _widened(state: SurfaceState, factor: float) -> SurfaceState:
    """The same values on rings that have moved outward."""
    rings = state.surface
    assert isinstance(rings, Rings)
    s = np.append(2 * np.arctan(factor * np.tan(rings.s[:-1] / 2)), rings.s[-1])
    return replace(state, surface=replace(rings, s=s))


def _projected(change: Array, free: Array) -> Array:
    """A shape's change with only the `free` directions of its positions and directors."""
    motions = change[..., :6].reshape(*change.shape[:2], 2, 3, 1)
    return np.dstack([(free @ motions).reshape(*change.shape[:2], 6), change[..., 6:]])
