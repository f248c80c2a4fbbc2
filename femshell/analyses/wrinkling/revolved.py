"""A shell of revolution beyond its onset: its branches, their ranking, and what is shown of them."""

import math
from dataclasses import dataclass, replace

from femshell.analyses.wrinkling import remarks
from femshell.analyses.wrinkling.base_path import BasePath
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
from femshell.results.point import outline
from femshell.results.result import table
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

_NEARLY_EMPTY = 0.95  # An onset beyond this volume loss leaves no room for a branch.
_USUAL_SHARE = 0.25  # A branch takes at most this share of the volume left at its onset, to stay clear of contact.


def wrinkle_revolved(request: Request, base: BasePath, result: Wrinkling, journal: Journal, team: Team) -> None:
    """Fill in the result, which keeps what was found if the run fails. Collective."""
    first = min(request.wrinkles) if request.wrinkles else base.critical()
    end = request.end or _usual_end(base, first)
    deflates = request.whole and base.physics.volume_control and bool(request.to or not request.at)
    result.warnings += base.warnings
    if request.whole and not (deflates or request.at):
        result.warnings.append("Under load control whole only tests the states given by at, and none is given.")

    report = Report(base.model.energies, base.load)
    archive = Archive(journal, request.identity(), base.model, team)
    # Where the whole shell is deflated, the branches are only compared at the volumes that were asked for.
    competition = Competition(request, base, report, archive, max(request.at) if deflates and request.at else end)
    whole = WholeShell(base.physics, request.tolerance, report, archive, result)
    run = _Run(request, base, result, team, report, competition, whole, first, end, deflates)
    try:
        if request.at or not deflates:
            run.compare_branches()
            run.find_states()
        if deflates:
            run.deflate()
    finally:
        run.tabulate()
    if failures := [str(branch.path.remark()) for branch in competition.followed.values() if branch.path.failure]:
        result.warnings.remove(failures[0])
        raise SolverError(failures[0])


def _usual_end(base: BasePath, first: int | None) -> float | None:
    """Under volume control that is a few times the onset, but well short of an empty shell."""
    onset = base.onset(first, None) if first and base.physics.volume_control else None
    loss = onset.state.volume_loss if onset else 0.0
    if not 0 < loss < _NEARLY_EMPTY:
        return None
    return float(f"{min(USUAL_REACH * loss, loss + _USUAL_SHARE * (1 - loss)):.2g}")


@dataclass(frozen=True)
class _Run:
    """The steps of one run. `first` is the wrinkle number to start with, and `end` is the last volume loss."""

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
        competition, result, model = self.competition, self.result, self.base.model
        try:
            if self.request.wrinkles:
                competition.follow(list(self.request.wrinkles))
            elif self.first:
                competition.compete(self.first)
            competition.sharpen()
        finally:
            result.branches = competition.branches
            onsets = [found.points[0] for found in competition.followed.values()]
            result.onset = min(onsets, key=self.base.progress, default=None)
        # The pressure is the slope of the energy only where no other load does work.
        volume = None if model.forces or model.energies.tractions else model.volume * model.units.length**3
        result.transitions = ranking.transitions(result.branches, volume)
        result.warnings += remarks.on_branches(competition, result.transitions)
        if not self.deflates:
            result.warnings += on_corners(self._lowest(), self.team)
        result.stopped = remarks.why_stopped(competition)

    def find_states(self) -> None:
        result = self.result
        for loss in self.request.at:
            rivals = ranking.ranked(result.branches, loss) if loss < self.competition.contact() else []
            if len(rivals) > 1 and ranking.margin(*rivals[:2]) <= 1:
                tied = f"{rivals[0].wrinkles} and {rivals[1].wrinkles} wrinkles"
                result.warnings.append(f"At {loss:g}, {tied} differ by less than their errors: either may be lower.")
            if point := self._least(loss, rivals):
                result.states.append(point)
            else:
                result.warnings.append(f"There is no state at a volume loss of {loss:g}: no branch gets there.")

    def _least(self, loss: float, rivals: list[Wrinkled]) -> Wrinkled | None:
        """The state of least energy at a volume loss, which may be axisymmetric."""
        onset, request = self.result.onset, self.request
        round_until = classical_loss(self.base.sphere) if self.base.sphere else 0.0
        early = onset is None or loss <= max(onset.volume_loss, round_until)
        unwrinkled = self.base.unwrinkled(loss) if early else None
        if unwrinkled and (not rivals or unwrinkled.energy < rivals[0].energy):
            # The search for a sphere's first onset has tested every harmonic, which no mesh could do better.
            searched = self.base.sphere and not request.wrinkles
            return replace(unwrinkled, stable=True) if request.whole and searched else unwrinkled
        if rivals and request.whole:
            return self.whole.test(self.competition.state(rivals[0]), rivals[0].wrinkles)
        return rivals[0] if rivals else None

    def deflate(self) -> None:
        """Deflate the whole shell from the first state of the first branch, through any jumps."""
        wrinkles, end = self.first, self.end
        if not (wrinkles and end and (onset := self.base.onset(wrinkles, end))):
            self.result.stopped = "there is no wrinkled branch in this range"
            return
        self.result.onset = self.result.onset or self.base.point(onset, wrinkles)
        stations = self.request.stations(0.0, end)

        def on_sector() -> SurfaceState:
            with SurfaceSolver(self.base.physics, self.request.tolerance) as alone:
                first = starts.departure(alone, self.base.model, onset.state, wrinkles)
                states = paths.wrinkled_states(first, stations, estimate_all=False)
                beyond = (at for at in states if at.error and at.volume_loss > onset.state.volume_loss)
                return next(at for at in beyond if not at.unstable or at.volume_loss >= end)

        def start(solver: SurfaceSolver) -> SurfaceState:
            state = starts.unfolded(solver, self.team.lead(on_sector))
            self.whole.remark(state, wrinkles)
            return state

        self.whole.deflate(start, stations)

    def tabulate(self) -> None:
        result, units, known = self.result, self.base.model.units, self.base.known()
        result.tables["axisymmetric"] = units.restore(table([outline(state) for state in known]))
        if result.competing:
            result.tables["branches"] = points_table([at for n in result.competing for at in result.branches[n]])
        depth = abs(result.onset.depth / units.length) if result.onset else math.inf
        before = [state for state in known if abs(state.depth) < depth and state.volume_loss < (self.end or 1)]
        self.report.series(result, before, self.whole.states or self._lowest(), self.team.leads)

    def _lowest(self) -> list[SurfaceState]:
        """The states of whichever branch has the least energy, with those tested on the whole shell put in."""
        changes, onset, followed = self.result.transitions, self.result.onset, self.competition.followed
        if onset is None or not followed:
            return []
        numbers = [changes[0].before if changes else onset.wrinkles, *(change.after for change in changes)]
        ends = [-math.inf, *(change.volume_loss for change in changes), math.inf]
        return [
            self.whole.tested.get(state.volume_loss, state)
            for n, low, high in zip(numbers, ends, ends[1:], strict=False)
            for state in followed[n].path.states
            if low <= state.volume_loss < high
        ]
