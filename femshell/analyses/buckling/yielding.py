"""Where a yielded wall unloads. Deformation theory takes its plastic strain back there, as no metal does."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.interpolate import make_interp_spline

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
    """Compares states at the angles of one that they are `like`.

    A finer mesh narrows a hinge, which would pass for unloading beside it. So strains count by their means over bands
    that are a bending length wide.
    """

    def __init__(self, shell: Discretised[Any], like: S) -> None:
        self._shell, (s, self._angles) = shell, shell.sample_points(like)
        ends = _ends_between(s, shell.model.span)
        lengths = np.append(0.0, np.cumsum(np.diff(ends) / shell.model.bending_length(shell.model.at(s))))
        self._bands = np.interp(np.linspace(0, lengths[-1], 1 + math.ceil(lengths[-1])), lengths, ends)
        self._known: WeakKeyDictionary[S, Array] = WeakKeyDictionary()

    def lost(self, before: Sequence[S], state: S) -> Lost:
        material, now = self._shell.model.energies.material, self._plastic_strain(state)
        most = np.max([now, *map(self._plastic_strain, before)], axis=0)
        losses = (most - now).max(axis=0)
        column, row = np.unravel_index(losses.argmax(), losses.shape)
        # Plastic strains below the yield strain change no stiffness enough to matter.
        share = losses.max() / max(most.max(), (material.yields or math.inf) / material.young)
        angle = float(self._angles[column]) if len(self._angles) > 1 else None
        return Lost(float(share), float(self._bands[row : row + 2].mean()), angle)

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
            model, s = self._shell.model, self._shell.sample_points(state)[0]
            strains, ends = self._shell.strains(state, s, self._angles), _ends_between(s, model.span)
            faces = fibres.faces(model.energies, strains, model.at(s).thickness, state.load)
            sums = np.insert(np.cumsum(faces.plastic_strain * np.diff(ends), axis=-1), 0, 0.0, axis=-1)
            at_bands = make_interp_spline(ends, sums, k=1, axis=-1)(self._bands)
            self._known[state] = np.diff(at_bands) / np.diff(self._bands)
        return self._known[state]


def _ends_between(s: Array, span: float) -> Array:
    """Those of the stretches that some arc lengths stand for."""
    return np.concatenate([[0.0], (s[1:] + s[:-1]) / 2, [span]])


def on_unloading(result: Buckling, shell: Discretised[Any], states: Sequence[Any], point: str) -> Iterator[str]:
    """A warning if the wall unloads on its way through some states to a point, which is the last of them."""
    unloading = Unloading(shell, states[-1])
    if found := unloading.first(states):
        load = result._amount(shell.model.energies.load_unit * found[0].load, "load")
        yield (
            f"From a load of {load} the yielded wall unloads at {unloading.place(found[1])}. Deformation theory makes "
            f"it too soft there, so {point} is less sure than its error says."
        )
