"""A shell of revolution with its symmetry taken away, on a mesh that all ranks share."""

from dataclasses import dataclass, field

from femshell.analyses.wrinkling import unconstrained
from femshell.analyses.wrinkling.report import Report
from femshell.analyses.wrinkling.request import Request
from femshell.analyses.wrinkling.trace import Archive
from femshell.analyses.wrinkling.trunk import Trunk
from femshell.fem.meridian.events import Event
from femshell.fem.surface import branch, settling
from femshell.fem.surface.walker import Found, Walker
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime import progress
from femshell.runtime.team import Team


@dataclass
class Whole:
    """Keeps the states that it has `tested`, and those of its `path`. Every method is collective."""

    request: Request
    trunk: Trunk
    report: Report
    archive: Archive
    result: Wrinkling
    team: Team
    tested: dict[float, Found] = field(default_factory=dict)
    path: list[Found] = field(default_factory=list)

    def test(self, state: Found, wrinkles: int) -> Wrinkled:
        """A sector's state on the whole shell, or the stable one below it."""
        if self.team.leads:
            progress.note(f"Testing {wrinkles} wrinkles at {100 * state.loss:.4g}% on the whole shell")
        with self._walker() as walker:
            key = ["whole", wrinkles, state.loss]
            found = self.archive.kept(key, lambda: settling.unfolded(walker, state), self.team)
        self._remark(found, wrinkles)
        self.tested[found.loss] = found
        return self.report.point(found)

    def deflate(self, onset: Event, wrinkles: int, end: float) -> None:
        """From the first state of one branch, through any jumps, to the volume loss `end`."""
        stations = self.request.stations(0.0, end)

        def on_sector() -> Found:
            with Walker(self.trunk.physics, self.request.tolerance, settling.ALONE) as alone:
                first = branch.departure(alone, self.trunk.model, onset.state, wrinkles)
                states = branch.states(alone, first, stations, every=False)
                beyond = (at for at in states if at.error and at.loss > onset.state.volume_loss)
                return next(at for at in beyond if not at.unstable or at.loss >= end)

        def start() -> Found:
            self._remark(found := settling.unfolded(walker, self.team.lead(on_sector)), wrinkles)
            return found

        with self._walker() as walker:
            unconstrained.deflate(walker, start, stations, self.path, self.report, self.archive, self.result, self.team)

    def _walker(self) -> Walker:
        return Walker(self.trunk.physics, self.request.tolerance, self.team.comm or settling.ALONE)

    def _remark(self, found: Found, wrinkles: int) -> None:
        if found.released is None:
            return
        if (share := found.released / found.energy) > 2 * (found.error or 0.0):
            how, what = "unstable", f"the stable one below it is given, with {share:.1e} less of the energy"
        else:
            how, what = "marginal", "it has an unstable mode, but descent gains no more than the error"
        self.result.warnings.append(
            f"At {found.loss:g} the state with {wrinkles} wrinkles is {how} without its symmetry: {what}."
        )
