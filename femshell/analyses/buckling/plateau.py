"""An axisymmetric bifurcation that is rounded off.

Bending at an edge acts on a short cylinder as an imperfection does on a column. The path then has no singular point,
but near the linear buckling load the wall folds at a nearly constant load.
"""

import math
from dataclasses import dataclass

from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.paths.events import REACHED, Event
from femshell.paths.loading import Loading

GIVES_WAY = "the wall has given way in an axisymmetric mode"
_WIDTH = 0.1  # A plateau lies within this share of the linear buckling load.
_SOFT = 0.1  # On it, the load's rate and the stability margin are both below this share of their values at rest.


@dataclass(frozen=True)
class Plateau:
    """`load` is the linear axisymmetric buckling load, or infinite for a shell that can have no plateau."""

    loading: Loading[MeridianState]
    load: float

    @classmethod
    def of(cls, loading: Loading[MeridianState], linearised: Linearised) -> "Plateau":
        is_possible = linearised.linear.is_membrane() and not linearised.locator.path.has_kinks
        return cls(loading, linearised.loads.get(0, math.inf) if is_possible else math.inf)

    def ends(self, to: float) -> list[Event]:
        """The end of the plateau, and the load `to`. A plateau is followed to its end, where a limit point may come."""

        def reached(state: MeridianState) -> float:
            ends_on_plateau = 1 <= to / self.load <= 1 + _WIDTH and self._is_seen()
            return -1.0 if ends_on_plateau else state.load / to - 1

        def given_way(state: MeridianState) -> float:
            beyond = state.load / self.load - 1 - _WIDTH
            return beyond if beyond < 0 or self._is_seen() else -1.0

        return [Event(REACHED, reached), Event(GIVES_WAY, given_way)]

    def _is_seen(self) -> bool:
        near = (state for state in self.loading.branch.states if abs(state.load / self.load - 1) < _WIDTH)
        return any(state.load_rate < _SOFT and self.loading.margin(state) < _SOFT for state in near)
