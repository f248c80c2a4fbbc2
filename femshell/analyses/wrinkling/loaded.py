"""The axisymmetric path of a case: `buckle`'s, carried on past a limit point if no wrinkles come before it."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from femshell.analyses.buckling import harmonics, imperfect
from femshell.analyses.buckling.analysis import Analysis
from femshell.analyses.buckling.loading import measure
from femshell.analyses.wrinkling.trunk import Trunk
from femshell.fem.meridian import events, stability
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.fem.surface import loads
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell.case import Case
from femshell.solvers.continuation import Steps

_STEPS = Steps(first=0.1, smallest=1e-7, largest=0.25)
_MOST_STATES, _MOST_LOSS = 300, 0.9


class Loaded(Trunk):
    def __init__(self, case: Case, asked: Sequence[int], tolerance: float) -> None:
        depth = case.imperfection.depths[0] if case.imperfection else 0.0
        meridian = imperfect.shapes(case, tolerance, Team.alone())(depth)
        self._analysis = analysis = Analysis(case, meridian, tolerance, Team.alone())
        analysis.run(None, asked)
        self.model = loads.supported(analysis.model)
        self.physics = loads.physics_of(self.model, 1.5, self.model.volume_control)
        self._onsets = {point.wrinkles: point.event for point in analysis.points if point.wrinkles > 1}
        self._rising = list(self._onsets)
        self._states = analysis.loading.states + analysis.loading.after
        self._coming = analysis.path.states(self._states[-1], _STEPS) if analysis.loading.after else iter(())
        self.warnings = []
        if analysis.points and (first := analysis.critical(analysis.points[0])).wrinkles < 2:
            kind = "a limit point" if first.kind == "limit" else f"a bifurcation with n = {first.wrinkles}"
            self.warnings.append(
                f"The first critical point is {kind}, at a load of {first.load:.4g}: any wrinkles come after it."
            )
        joints = self.model.joints[1:-1]
        if np.ptp([self.model.at(joints * (1 + side)).slope for side in (-1e-12, 1e-12)], axis=0).max(initial=0) > 0.01:
            self.warnings.append(
                "The meridian has a kink, which the surface model treats approximately: "
                "energies can be off by up to about 0.5%, beyond their stated errors."
            )
        if self.model.held_in_mode[0] < analysis.model.held_in_mode[0] and not self.model.meridian.poles[0]:
            self.warnings.append("The edge that carries the axial load is free to warp in the wrinkled states.")

    def critical(self) -> int | None:
        for index in () if self._onsets else self._indices():
            state = self._states[index]
            if unstable := harmonics.unstable(Team.alone(), state, harmonics.every(state)[2:]):
                before = self._states[index - 1]
                values = {
                    n: [stability.lowest_mode(at, "exact", n).eigenvalue for at in (before, state)] for n in unstable
                }
                return min(unstable, key=lambda n: values[n][0] / (values[n][0] - values[n][1]))
        return next(iter(self._onsets), None)

    def onset(self, wrinkles: int, limit: float | None) -> Event | None:
        """A case's branch may turn back to smaller volumes, so `limit` does not rule it out."""
        for index in () if wrinkles in self._onsets else self._indices():
            if stability.unstable_modes(self._states[index], "exact", wrinkles):
                self._onsets[wrinkles] = self._zero(index, stability.eigenvalue_test("exact", wrinkles), measure)
                break
        return self._onsets.get(wrinkles)

    def state(self, loss: float) -> Event | None:
        for index in self._indices():
            if self._states[index - 1].volume_loss < loss <= self._states[index].volume_loss:
                event = self._zero(index, lambda at: at.volume_loss / loss - 1, lambda at: (at.load, at.energy))
                return events.at_volume(self._analysis.path, event, loss)
        return None

    def known(self) -> Sequence[State]:
        return self._states

    def load(self, parameter: float) -> float | None:
        return None if self.model.volume_control else float(self._analysis.unit * parameter)

    def progress(self, point: Wrinkled) -> float:
        """The order in which `buckle` met them, and past a limit point the depth."""
        if point.wrinkles not in self._rising:
            return len(self._rising) + abs(point.depth)
        return self._rising.index(point.wrinkles)

    def _zero(self, index: int, test: events.Test, measured: events.Measure) -> Event:
        path, tolerance, pair = (self._analysis.path, self._analysis.tolerance, self._states[index - 1 : index + 1])
        root = events.between(path, pair[0], pair[1], test, [test(state) for state in pair], tolerance)
        return events.refine(path, root, test, measured, tolerance)

    def _indices(self) -> Iterator[int]:
        for index in count(1):
            if index == len(self._states) and not self._extend():
                return
            yield index

    def _extend(self) -> bool:
        last = self._states[-1]
        if len(self._states) >= _MOST_STATES or last.load <= 0 or np.abs(last.volume_loss) > _MOST_LOSS:
            return False
        try:
            state = next(self._coming, None)
        except SolverError:
            # The caller reports that it found no bifurcation on the path so far.
            return False
        self._states += [state] if state else []
        return state is not None
