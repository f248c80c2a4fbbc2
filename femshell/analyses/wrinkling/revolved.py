"""A shell of revolution beyond its onset: its branches, their ranking, and what is shown of them."""

import math
from dataclasses import dataclass, replace

from femshell.analyses.wrinkling import remarks
from femshell.analyses.wrinkling.base_path import TOUCHES, BasePath
from femshell.analyses.wrinkling.competition import USUAL_REACH, Competition
from femshell.analyses.wrinkling.report import Report, on_corners, points_table
from femshell.analyses.wrinkling.request import Request
from femshell.analyses.wrinkling.saved_path import Archive
from femshell.analyses.wrinkling.whole_shell import WholeShell
from femshell.fem.surface import paths, starts
from femshell.fem.surface.solver import SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.results import ranking
from femshell.results.deflation import classical_loss
from femshell.results.journal import Journal
from femshell.results.ranking import Rival
from femshell.results.result import table
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

_NEARLY_EMPTY = 0.95  # An onset beyond this volume loss leaves no room for a branch.
_USUAL_SHARE = 0.25  # A branch takes at most this share of the volume left at its onset, to stay clear of contact.


def wrinkle_revolved(request: Request, base: BasePath, result: Wrinkling, journal: Journal, team: Team) -> None:
    """Fill in the result, which keeps what was found if the run fails. Collective."""
    if request.contact and base.physics.volume_control:
        request = request.emptying(base.physics.cavity)
    first = min(request.wrinkles) if request.wrinkles else base.critical()
    end = request.end or _usual_end(base, first)
    deflates = request.whole and base.physics.is_held and bool(request.to or not request.at)
    if request.contact and base.physics.is_held and not base.sphere and end and not (first and base.onset(first, end)):
        # A case's meridian cannot touch itself, so from there on the whole surface is followed.
        deflates = base.followed_to(end) == TOUCHES
    result.warnings += base.warnings
    if request.whole and not (deflates or request.at):
        result.warnings.append("Under load control whole only tests the states given by at, and none is given.")

    report = base.report
    archive = Archive(journal, request.identity(), base.model, team)
    # Where the whole shell is deflated, the branches are only compared at the volumes that were asked for.
    competition = Competition(request, base, report, archive, max(request.at) if deflates and request.at else end)
    whole = WholeShell(request.tolerance, report, archive, result)
    run = _Run(request, base, result, team, report, competition, whole, first, end, deflates)
    try:
        if request.at or not deflates:
            run.compare_branches()
        if deflates:
            run.deflate()
        run.find_states()
    finally:
        run.tabulate()
    if failures := [str(branch.path.remark()) for branch in competition.followed.values() if branch.path.failure]:
        result.warnings.remove(failures[0])
        raise SolverError(failures[0])


def _usual_end(base: BasePath, first: int | None) -> float | None:
    """Under volume control that is a few times the onset, but well short of an empty shell. A tool's path ends."""
    if base.physics.tool:
        return base.known()[-1].load if first else None
    onset = base.onset(first, None) if first and base.physics.volume_control else None
    loss = onset.state.volume_loss if onset else 0.0
    if not 0 < loss < _NEARLY_EMPTY:
        return None
    return float(f"{min(USUAL_REACH * loss, loss + _USUAL_SHARE * (1 - loss)):.2g}")


@dataclass(frozen=True)
class _Run:
    """The steps of one run. `first` is the wrinkle number to start with, and `end` is the last gauge."""

    request: Request
    base: BasePath
    result: Wrinkling
    team: Team
    report: Report
    competition: Competition
    whole: WholeShell
    first: int | None
    end: float | None
    deflates: bool

    def compare_branches(self) -> None:
        competition, result = self.competition, self.result
        try:
            if self.request.wrinkles:
                competition.follow(list(self.request.wrinkles))
            elif self.first:
                competition.compete(self.first)
            competition.sharpen()
        finally:
            result.branches = competition.branches
            onsets = [found.onset for found in competition.followed.values() if found.onset]
            result.onset = min(onsets, key=self.base.progress, default=None)
        crossings = competition.crossings()
        result.transitions = [self.report.change(crossing) for crossing in crossings]
        result.warnings += remarks.on_branches(competition, crossings)
        if not self.deflates:
            result.warnings += on_corners(self._lowest(), self.report, self.team)
        result.stopped = remarks.why_stopped(competition)
        if crossings and not crossings[-1].after and self.end:
            result.stopped = self.base.followed_to(self.end) or remarks.reached(self.report, self.end)

    def find_states(self) -> None:
        result, contact = self.result, self.competition.contact()
        for gauge in self.request.at:
            rivals, place = self.competition.ranked(gauge), self.report.place(gauge)
            if len(rivals) > 1 and ranking.margin(*rivals[:2]) <= 1:
                tied = f"{rivals[0].branch} and {rivals[1].branch} wrinkles"
                result.warnings.append(f"At {place}, {tied} differ by less than their errors: either may be lower.")
            if rivals and contact and gauge >= contact:
                result.warnings.append(
                    f"At {place} the state is the least of those that do not touch themselves. One that does may be "
                    "lower: use contact."
                )
            on_path = (self.report.point(at) for at in self.whole.states if at.load == gauge and at.error)
            if point := self._least(gauge, rivals[0] if rivals else None) or next(on_path, None):
                result.states.append(point)
            else:
                result.warnings.append(f"There is no state at {place}: no branch gets there.")

    def _least(self, gauge: float, rival: Rival | None) -> Wrinkled | None:
        """The state of least energy, which may be axisymmetric."""
        request, followed = self.request, self.competition.followed.values()
        round_until = classical_loss(self.base.sphere) if self.base.sphere else 0.0
        is_early = gauge <= max(min((branch.start for branch in followed), default=math.inf), round_until)
        has_faded = any(branch.path.faded and branch.end < gauge for branch in followed)
        unwrinkled = self.base.unwrinkled(gauge) if is_early or has_faded else None
        if unwrinkled and (not rival or unwrinkled.energy < rival.point.energy):
            # The search for a sphere's first onset has tested every harmonic, which no mesh could do better.
            searched = self.base.sphere and not request.wrinkles
            return replace(unwrinkled, stable=True) if request.whole and searched else unwrinkled
        if rival and request.whole:
            return self.whole.test(self.competition.state(rival), rival.branch)
        return rival.point if rival else None

    def deflate(self) -> None:
        """Deflate the whole shell from the first state of the first branch, through any jumps."""
        wrinkles, end = self.first, self.end
        if not (wrinkles and end and (onset := self.base.onset(wrinkles, end))):
            self._deflate_unwrinkled()
            return
        self.result.onset = self.result.onset or self.base.point(onset, wrinkles)
        stations = self.request.stations(0.0, end)

        def on_sector() -> SurfaceState:
            with SurfaceSolver(self.base.physics, self.request.tolerance) as alone:
                first = starts.departure(alone, self.base.model, onset.state, wrinkles)
                states = paths.wrinkled_states(first, stations, estimate_all=False)
                beyond = (at for at in states if at.error and at.load > self.base.gauge(onset.state))
                return next(at for at in beyond if not at.unstable or at.load >= end)

        def start(solver: SurfaceSolver) -> SurfaceState:
            state = starts.unfolded(solver, self.team.lead(on_sector))
            self.whole.remark(state, wrinkles)
            return state

        self.whole.deflate(start, stations)

    def _deflate_unwrinkled(self) -> None:
        """From the last axisymmetric state before the faces touch, if they do."""
        base, end = self.base, self.end
        if not (end and self.request.contact and not base.sphere and base.followed_to(end) == TOUCHES):
            self.result.stopped = "there is no wrinkled branch in this range"
            return
        free = base.known()[-2]
        self.whole.deflate(lambda solver: starts.all_round(solver, base.model, free), self.request.stations(0.0, end))

    def tabulate(self) -> None:
        result, units, known = self.result, self.base.model.units, self.base.known()
        result.tables["axisymmetric"] = table([self.base.row(state) for state in known])
        if result.competing:
            result.tables["branches"] = points_table([at for n in result.competing for at in result.branches[n]])
        depth = abs(result.onset.depth / units.length) if result.onset else math.inf
        end = self.whole.states[0].load if self.whole.states and not result.onset else self.end or math.inf
        before = [at for at in known if abs(at.depth) < depth and self.base.gauge(at) < end]
        wrinkled = self.whole.states or self._lowest()
        is_round_again = not self.whole.states and result.transitions and not result.transitions[-1].after
        after = [at for at in known if is_round_again and wrinkled[-1].load < self.base.gauge(at) <= (self.end or 0)]
        self.report.series(result, [*before, *wrinkled, *after], self.team.leads)

    def _lowest(self) -> list[SurfaceState]:
        """The states of whichever branch has the least energy, with those tested on the whole shell put in."""
        changes, onset, followed = self.competition.crossings(), self.result.onset, self.competition.followed
        if onset is None or not followed:
            return []
        numbers = [changes[0].before if changes else onset.wrinkles, *(change.after for change in changes)]
        ends = [-math.inf, *(change.gauge for change in changes), math.inf]
        return [
            self.whole.tested.get(state.load, state)
            for n, low, high in zip(numbers, ends, ends[1:], strict=False)
            for state in (followed[n].path.states if n else ())
            if low <= state.load < high
        ]
