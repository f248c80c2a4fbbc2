"""From the solver's states to the points, tables and frames of a result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import picture
from femshell.fem.surface.loads import gauge_of
from femshell.fem.surface.measure import sharpest_bend
from femshell.fem.surface.physics import Depth, Load, Physics, Volume
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.state import SurfaceState
from femshell.results.point import Change, ChangeAtDepth
from femshell.results.ranking import Crossing, Rival
from femshell.results.result import Table, table
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime.team import Team
from femshell.shell.display import Display

_LEAST_RADIUS = 2.0  # At a bend of this radius, in thicknesses, the faces are strained by a quarter.


@dataclass(frozen=True)
class Place:
    """Puts a volume loss into words, or a depth in some `unit`. Unlike a report, it can be sent to another rank."""

    unit: float | None
    display: Display

    def __call__(self, gauge: float, article: str = "a {} of") -> str:
        if self.unit is None:
            return f"{article.format('volume loss')} {gauge:.4g}"
        return f"{article.format('depth')} {self.display.amount(self.unit * gauge, 'm')}"


@dataclass(frozen=True)
class Report:
    """`point_force` is the size of any point load, for each unit of λ, and `display` has the units that were typed."""

    physics: Physics
    point_force: float = 0.0
    display: Display = field(default_factory=Display)

    @property
    def along(self) -> str:
        """The name of the gauge among a point's quantities."""
        return {Volume: "volume_loss", Depth: "depth", Load: "travel"}[self.physics.gauge]

    def gauged(self, gauge: float) -> dict[str, Any]:
        """A value of the gauge as a point has it."""
        return self.physics.energies.units.restore({self.along: gauge})

    @property
    def place(self) -> Place:
        return Place(None if self.physics.gauge is Volume else self.gauged(1.0)[self.along], self.display)

    def change(self, crossing: Crossing) -> Change:
        gauge, before, after, error, loss = crossing
        if self.physics.gauge is Volume:
            return Change(gauge, before, after, error / abs(gauge))
        return ChangeAtDepth.of(Change(loss, before, after, error / gauge), self.gauged(gauge)[self.along])

    def loading(self, load: float, on_tool: float, touching: float) -> dict[str, Any]:
        """What a point has besides its pressure, from λ, the force on any tool, and the share that is in contact."""
        physics, energies = self.physics, self.physics.energies
        values = {"travel": load, "force": on_tool} if physics.tool else {}
        values |= {"force": self.point_force * load} if self.point_force else {}
        values |= {"touching": touching} if physics.self_contact else {}
        return energies.units.restore(values) | ({} if physics.is_held else {"load": energies.load_unit * load})

    def point(self, state: SurfaceState, wrinkles: int | None = None) -> Wrinkled:
        """On a sector the state has its branch's `wrinkles`; without, they are counted."""
        assert state.error is not None
        # A sector can show that a state is unstable, but only the whole shell that it is stable.
        is_decided = wrinkles is None or state.unstable > 0
        depth, amplitude, counted = state.outline
        values = {"pressure": state.pressure, "energy": state.energy, "depth": depth, "amplitude": amplitude}
        given = self.physics.energies.units.restore(values) | {"volume_loss": state.volume_loss}
        given |= self.loading(state.shape.load, state.work.resistance, state.touching) | self.gauged(state.load)
        return Wrinkled(
            **given,
            error=state.error,
            force_error=state.force_error,
            # Contact may have pressed them flat.
            wrinkles=counted if wrinkles is None or (state.touching and not counted) else wrinkles,
            stable=not state.unstable if is_decided else None,
        )

    def rival(self, state: SurfaceState, wrinkles: int) -> Rival:
        point = self.point(state, wrinkles)
        stroke, potential, resistance, excess = state.work
        return Rival(point, wrinkles, state.load, stroke, potential, resistance, point.error * abs(excess))

    def series(self, result: Wrinkling, states: Sequence[MeridianState | SurfaceState], drawn: bool) -> None:
        """List the shapes, from that at rest on. Store them if `drawn`."""
        if not states:
            return
        physics = self.physics
        listed = [(0.0, 0.0, 0, 0.0)] + [
            (at.load, at.volume_loss, _wrinkles(at), at.error or np.nan)
            if isinstance(at, SurfaceState)
            else (gauge_of(physics, at), at.volume_loss, 0, np.nan)
            for at in states
        ]
        rows = [
            {"volume_loss": loss, "wrinkles": wrinkles, "error": error} | self.gauged(gauge)
            for gauge, loss, wrinkles, error in listed
        ]
        if drawn:
            frames = [
                picture.of_shape(at.shape, physics) if isinstance(at, SurfaceState) else picture.of_meridian(at)
                for at in states
            ]
            first = frames[0]
            frames.insert(0, first._replace(displacement=0 * first.rest, stresses=0 * first.stresses))
            for number, frame in enumerate(frames):
                result.arrays |= frame.restored(physics.energies.units).to_arrays(number)
        result.tables["series"] = table(rows)


def on_corners(states: Sequence[SurfaceState], report: Report, team: Team) -> list[str]:
    """A warning if the wall is bent too sharply to count as thin. Collective."""
    sharp = (state.load for state in states if state.error and sharpest_bend(state.shape) > 1 / _LEAST_RADIUS)
    if (gauge := team.lead(lambda: next(sharp, None))) is None:
        return []
    return [
        f"From {report.place(gauge)} the wall bends to a radius below {_LEAST_RADIUS:g} thicknesses: "
        "a thin shell's energy is only a guide there, whatever its error."
    ]


def _wrinkles(state: SurfaceState) -> int:
    rings = state.surface
    has_changed = state.jumped or (state.touching and not state.outline.wrinkles)
    return rings.wrinkles if isinstance(rings, Rings) and not (rings.whole or has_changed) else state.outline.wrinkles


def points_table(points: Sequence[Wrinkled]) -> Table:
    """One column for each number that the points have."""
    left_out = ("stable", "force_error")  # An onset has neither.
    return table([{name: value for name, value in at.to_json().items() if name not in left_out} for at in points])
