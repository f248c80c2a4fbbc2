"""Where a yielded wall unloads. Deformation theory takes its plastic strain back there, as no metal does."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from femshell.analyses.buckling.discretised import Discretised
from femshell.fem import fibres
from femshell.paths.state import State
from femshell.results.buckling import Buckling
from femshell.runtime.arrays import Array

UNLOADS = "the yielded wall unloads, which deformation theory cannot follow"
_NOTICEABLE = 0.1  # Losing less than this share of the largest plastic strain is only a hinge that wanders a little.
_DECISIVE = 0.3  # While the load still rises, most of the wall goes on loading, and it takes this share to matter.


class Lost(NamedTuple):
    """The greatest loss of plastic strain at a face, as a `share` of the largest, at an arc length and an angle."""

    share: float
    s: float
    angle: float | None


class Unloading[S: State]:
    """Compares states at the sample points of one that they are `like`."""

    def __init__(self, shell: Discretised[Any], like: S) -> None:
        self._shell, (self._s, self._angles) = shell, shell.sample_points(like)
        self._known: WeakKeyDictionary[S, Array] = WeakKeyDictionary()

    def lost(self, before: Sequence[S], state: S) -> Lost:
        """A finer mesh narrows a hinge, which would pass for unloading beside it. So only steps on one mesh count."""
        material, states = self._shell.model.energies.material, [*before, state]
        losses = np.zeros_like(self._plastic_strain(state))
        for earlier, later in pairwise(states):
            if all(map(np.array_equal, self._shell.sample_points(earlier), self._shell.sample_points(later))):
                losses = np.maximum(losses + self._plastic_strain(earlier) - self._plastic_strain(later), 0.0)
        _, column, row = np.unravel_index(losses.argmax(), losses.shape)
        most = max(self._plastic_strain(each).max() for each in states)
        # Plastic strains below the yield strain change no stiffness enough to matter.
        share = losses.max() / max(most, (material.yields or math.inf) / material.young)
        return Lost(float(share), float(self._s[row]), float(self._angles[column]) if len(self._angles) > 1 else None)

    def first(self, states: Sequence[S]) -> tuple[S, Lost] | None:
        """The first of some states in which the wall has noticeably unloaded."""
        losses = ((state, self.lost(states[:index], state)) for index, state in enumerate(states))
        return next(((state, lost) for state, lost in losses if lost.share > _NOTICEABLE), None)

    def end(self, before: Sequence[S], state: S) -> str:
        """The reason why a collapse cannot be followed past a state, if there is one."""
        is_rising = state.load >= max(earlier.load for earlier in before)
        return UNLOADS if self.lost(before, state).share > (_DECISIVE if is_rising else _NOTICEABLE) else ""

    def place(self, lost: Lost) -> str:
        model = self._shell.model
        part = int(model.part_of(np.array(lost.s)))
        along = model.branches[part - 1].name if part else f"the position {lost.s / model.main:.2f}"
        return along if lost.angle is None else f"{along}, near the angle {round(math.degrees(lost.angle)) % 360}°"

    def _plastic_strain(self, state: S) -> Array:
        if state not in self._known:
            model, strains = self._shell.model, self._shell.strains(state, self._s, self._angles)
            faces = fibres.faces(model.energies, strains, model.at(self._s).thickness, state.load)
            self._known[state] = faces.plastic_strain.astype(np.float32)
        return self._known[state]


def on_unloading(result: Buckling, shell: Discretised[Any], states: Sequence[Any], point: str) -> Iterator[str]:
    """A warning if the wall unloads on its way through some states to a point, which is the last of them."""
    unloading = Unloading(shell, states[-1])
    if found := unloading.first(states):
        load = result._amount(shell.model.energies.load_unit * found[0].load, "load")
        yield (
            f"From a load of {load} the yielded wall unloads at {unloading.place(found[1])}. Deformation theory makes "
            f"it too soft there, so {point} is less sure than its error says."
        )
