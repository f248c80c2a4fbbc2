"""From the solver's states to the points, tables and frames of a result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import picture
from femshell.fem.surface.measure import sharpest_bend
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.state import SurfaceState
from femshell.results.result import Table, table
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime.team import Team
from femshell.theory.energies import Energies

_LEAST_RADIUS = 2.0  # At a bend of this radius, in thicknesses, the faces are strained by a quarter.


@dataclass(frozen=True)
class Report:
    """`load` turns the load parameter into what is reported beside the pressure."""

    energies: Energies
    load: Callable[[float], float | None] = lambda _: None

    def point(self, state: SurfaceState, wrinkles: int | None = None) -> Wrinkled:
        """On a sector the state has its branch's `wrinkles`; without, they are counted."""
        assert state.error is not None
        # A sector can show that a state is unstable, but only the whole shell that it is stable.
        is_decided = wrinkles is None or state.unstable > 0
        values = {"pressure": state.pressure, "energy": state.energy, "depth": state.outline.depth}
        return Wrinkled(
            volume_loss=state.volume_loss,
            **self.energies.units.restore(values),
            error=state.error,
            wrinkles=state.outline.wrinkles if wrinkles is None else wrinkles,
            amplitude=state.outline.amplitude * self.energies.units.length,
            stable=not state.unstable if is_decided else None,
            load=self.load(state.shape.load),
        )

    def series(
        self, result: Wrinkling, before: Sequence[MeridianState], states: Sequence[SurfaceState], drawn: bool
    ) -> None:
        """List the shapes: at rest, the axisymmetric states `before`, and then `states`. Store them if `drawn`."""
        if not (before or states):
            return
        listed = [(0.0, 0, 0.0), *((state.volume_loss, 0, np.nan) for state in before)]
        listed += [(state.volume_loss, _wrinkles(state), state.error or np.nan) for state in states]
        rows = [{"volume_loss": loss, "wrinkles": wrinkles, "error": error} for loss, wrinkles, error in listed]
        if drawn:
            frames = [*map(picture.of_meridian, before), *(picture.of_shape(at.shape, self.energies) for at in states)]
            first = frames[0]
            frames.insert(0, first._replace(displacement=0 * first.rest, stresses=0 * first.stresses))
            for number, frame in enumerate(frames):
                result.arrays |= frame.restored(self.energies.units).to_arrays(number)
        result.tables["series"] = table(rows)


def on_corners(states: Sequence[SurfaceState], team: Team) -> list[str]:
    """A warning if the wall is bent too sharply to count as thin. Collective."""
    sharp = (state.volume_loss for state in states if state.error and sharpest_bend(state.shape) > 1 / _LEAST_RADIUS)
    if (loss := team.lead(lambda: next(sharp, None))) is None:
        return []
    return [
        f"From a volume loss of {loss:.3g} the wall bends to a radius below {_LEAST_RADIUS:g} thicknesses: "
        "a thin shell's energy is only a guide there, whatever its error."
    ]


def _wrinkles(state: SurfaceState) -> int:
    rings = state.surface
    return rings.wrinkles if isinstance(rings, Rings) and not rings.whole else state.outline.wrinkles


def points_table(points: Sequence[Wrinkled]) -> Table:
    """One column for each number that the points have."""
    return table([{name: value for name, value in point.to_json().items() if name != "stable"} for point in points])
