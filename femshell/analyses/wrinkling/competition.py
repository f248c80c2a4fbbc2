"""Which wrinkled branches are followed and how far, each on its sector and on one rank."""

from dataclasses import replace
from functools import partial
from itertools import pairwise, zip_longest

from femshell.analyses.wrinkling.base_path import FEWEST_WRINKLES, BasePath
from femshell.analyses.wrinkling.report import Report
from femshell.analyses.wrinkling.request import Request
from femshell.analyses.wrinkling.saved_path import Archive, SavedPath
from femshell.analyses.wrinkling.sector import Sector, SectorBranch, has_left
from femshell.fem.surface import paths
from femshell.fem.surface.assembly import SHEAR_ERROR
from femshell.fem.surface.solver import HIGHEST_DEGREE, SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.results import ranking
from femshell.results.point import connected
from femshell.results.ranking import Crossing, Rival
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.team import Team

USUAL_REACH = 3.0  # With no end given, a branch is followed to this many times its onset's volume loss or depth.
_FIRST_RIVALS = 3  # These are the critical number, the next, which often takes over, and the neighbour of that.
_HOPELESS = 0.02  # A later rival is left this far above the least energy, which is five times what any has made up.
_BEATEN = 0.005  # One with fewer wrinkles is left at this, once it presses on the wall and its pressure climbs.
_CLOSE = 10  # Two energies that differ by fewer errors than this are computed again, more accurately.
_PLAIN = 4.0  # So many do for the rivals of a run that asks only for states. Its transitions are then less sharp.
_TIED = 1.0  # So many do for states that were not asked for, and place no transition.
_SHARPENINGS = 2  # An estimate is at least one degree above the steps, which leaves at most two more.
_SHARPEST = 2 * SHEAR_ERROR  # Half of such an error is the shear's, which no degree removes.
_USUAL_STATES = 30  # A case's branch may never end, so it gets only so many states.
_MOST_STATES = 300  # On its way to a volume that was asked for, it gets so many.


class Competition:
    """Follows branches until their gauge is at its `end`. `follow`, `compete` and `sharpen` are collective."""

    def __init__(self, request: Request, base: BasePath, report: Report, archive: Archive, end: float | None) -> None:
        self.request, self.base, self.end = request, base, end
        self.followed: dict[int, SectorBranch] = {}
        self._report = report
        self._team = archive.team
        self._archive = replace(archive, team=Team.alone())
        self._stations = request.stations(0.0, end) if end else []
        self._until = end
        """The end of the present stage."""

    @property
    def branches(self) -> dict[int, list[Wrinkled]]:
        """The points of each branch that has more than its onset."""
        return {n: branch.points for n, branch in sorted(self.followed.items()) if branch.rivals}

    def follow(self, numbers: list[int]) -> None:
        """Up to the end of the stage. A branch that has been followed before goes on from its last state."""
        known = self._team.lead(
            lambda: {n: self.followed[n].emptied(but_last=True) for n in numbers if n in self.followed}
        )
        done: dict[int, SectorBranch | None] = {}
        try:
            self._team.deal(lambda n: self._follow(n, known.get(n)), numbers, done, lambda at: at and at.emptied())
        finally:
            for n, branch in ((numbers[index], branch) for index, branch in done.items() if branch):
                if before := self.followed.get(n):
                    branch.path.states[: len(before.path.states)] = before.path.states
                self.followed[n] = branch

    def compete(self, critical: int) -> None:
        """Widen the range of wrinkle numbers until each one that is ever lowest has both neighbours.

        Contact is costly, so there all branches advance station by station, and those that fall behind are left.
        """
        wanted = set(range(critical, critical + _FIRST_RIVALS))
        for stage in [*self.request.stages(self.end), self.end]:
            self._until = stage
            tried = {n for n, branch in self.followed.items() if branch.path.has_ended}
            while missing := sorted(n for n in wanted - tried if n >= FEWEST_WRINKLES):
                self.follow(missing)
                tried |= wanted
                wanted |= self._wanted()

    def sharpen(self) -> None:
        """Raise the degree of the two lowest states wherever they are close."""
        for _ in range(_SHARPENINGS):
            pairs = [rivals[:2] for rivals in self._rankings() if len(rivals) > 1]
            crossed = [pair for both in pairwise(pairs) if both[0][0].branch != both[1][0].branch for pair in both]
            close = [rival for pair in pairs for rival in self._in_doubt(pair[0], pair[1], pair in crossed)]
            rivals = [at for at in close if self._can_sharpen(self.state(at))]
            done: dict[int, SurfaceState] = {}
            self._team.deal(self._sharpened, self._with_states(rivals), done, SurfaceState.emptied)
            for index, state in done.items():
                rival = rivals[index]
                branch = self.followed[rival.branch]
                branch.path.states[branch.path.states.index(self.state(rival))] = state
                branch.rivals[branch.index(rival)] = self._report.rival(state, rival.branch)

    def ranked(self, gauge: float) -> list[Rival]:
        """The states at a station, the lowest first."""
        return ranking.ranked({n: branch.rivals for n, branch in self.followed.items()}, gauge)

    def crossings(self) -> list[Crossing]:
        """Where the least energy passes to another branch, also because the lowest has ended."""
        found = ranking.crossings({n: self._with_onset(branch) for n, branch in self.followed.items()})
        lowest = [rivals[0] for rivals in self._rankings()]
        for before, after in zip_longest(lowest, lowest[1:]):
            path = self.followed[before.branch].path
            last, gone = path.states[-1], path.contact or path.faded
            if gone and (last.load < after.gauge if after else path.faded):
                middle, error = (gone + last.load) / 2, abs(gone - last.load) / 2
                found.append(Crossing(middle, before.branch, after.branch if after else 0, error, last.volume_loss))
        return sorted(found)

    def state(self, rival: Rival) -> SurfaceState:
        branch = self.followed[rival.branch]
        return [state for state in branch.path.states if state.error is not None][branch.index(rival)]

    def contact(self) -> float | None:
        """The gauge at which the state of least energy was first seen to touch itself, if that ended its branch."""
        gauges = []
        for n, branch in self.followed.items():
            rivals = self.ranked(branch.rivals[-1].gauge) if branch.rivals else []
            if branch.path.contact is not None and (not rivals or rivals[0].branch == n):
                gauges.append(branch.path.contact)
        return min(gauges, default=None)

    def _rankings(self) -> list[list[Rival]]:
        return [rivals for station in self._stations if (rivals := self.ranked(station))]

    def _with_onset(self, branch: SectorBranch) -> list[Rival]:
        """An onset's error only says where it lies on the axisymmetric path, so it gets that of the next state."""
        first = connected(branch.points)[0] if branch.rivals else None
        onset = self.base.rival(first, branch.rivals[0].error) if first and first is branch.onset else None
        return [onset, *branch.rivals] if onset else branch.rivals

    @staticmethod
    def _can_sharpen(state: SurfaceState) -> bool:
        return (state.error or 0.0) > max(_SHARPEST, state.contact_error) and state.degree < HIGHEST_DEGREE

    def _wanted(self) -> set[int]:
        wanted = {rivals[0].branch + side for rivals in self._rankings() for side in (-1, 1)}
        # More wrinkles are shallower, so they may get further before they touch the opposite wall.
        ends = {n: branch.path.contact or branch.end for n, branch in self.followed.items()}
        if ends and max(ends, key=lambda n: ends[n]) == max(ends) and self.followed[max(ends)].path.contact:
            wanted.add(max(ends) + 1)
        return wanted

    def _in_doubt(self, first: Rival, second: Rival, is_beside_crossing: bool) -> list[Rival]:
        """Mostly only the order counts. A finer state in contact is too costly for more than that."""
        request, margin = self.request, ranking.margin(first, second)
        is_asked = first.gauge in request.at
        if not (is_asked or is_beside_crossing) or self.state(first).touching:
            return [first, second] if margin < _TIED else []
        if margin < (_PLAIN if request.at and request.to is None else _CLOSE):
            return [first, second]
        return [first] if is_asked and margin < _CLOSE else []

    def _with_states(self, rivals: list[Rival]) -> list[tuple[int, SurfaceState]]:
        """Only the first rank keeps the states, and lends them to all."""
        return self._team.lead(lambda: [(rival.branch, self.state(rival)) for rival in rivals])

    def _sharpened(self, numbered: tuple[int, SurfaceState]) -> SurfaceState:
        n, state = numbered
        with SurfaceSolver(self.base.physics, self.request.tolerance) as solver:
            key = ["sharpened", n, state.load, state.energy]
            return self._archive.kept(key, lambda: paths.one_degree_higher(state.with_solver(solver)))

    def _follow(self, n: int, known: SectorBranch | None) -> SectorBranch | None:
        base, request = self.base, self.request
        onset = start = base.onset(n, self._until)
        if onset is None and base.physics.tool and (critical := base.critical()):
            start = base.onset(critical, self._until)
        if start is None:
            return None
        # One branch of a sphere at given volumes has no rival to be compared with anywhere else.
        only_asked = bool(base.sphere and request.to is None and request.at and len(request.wrinkles) == 1)
        stations = sorted(set(request.at)) if only_asked else self._stations
        rough = set() if request.wrinkles else set(stations) - {*request.at, self.end}
        sector = Sector(
            base, n, onset, start.state, stations, rough, self._until or 0, only_asked, n in request.wrinkles
        )
        path = known.path if known else SavedPath(f"{n} wrinkles", self._report.place)
        # A detached branch that an earlier stage has not found is not sought again.
        if path.states or not (known and sector.is_detached):
            with SurfaceSolver(base.physics, request.tolerance) as solver:
                source, is_done = (
                    partial(sector.states_after, solver, path),
                    partial(self._is_done, path.states, sector.start, n),
                )
                path.extend(source, is_done, self._archive, ["sector", n, stations])
        return sector.branch(path)

    def _is_done(self, states: list[SurfaceState], start: float, n: int) -> bool:
        last, end = states[-1], self._until
        if has_left(last, n) or (end is not None and last.load >= end and last.load_slope > 0):
            return True
        if self.base.physics.is_empty(last.pressure):
            return True
        if self.base.sphere:
            return self._is_hopeless(last, n)
        is_far = end is None and abs(last.load) > USUAL_REACH * abs(start)
        is_unloaded = last.shape.load <= 0
        return is_far or is_unloaded or len(states) >= (_USUAL_STATES if end is None else _MOST_STATES)

    def _is_hopeless(self, state: SurfaceState, n: int) -> bool:
        """Whether a branch that was not asked for is far above the least energy, and still rising faster.

        Contact favours more wrinkles, so those are never hopeless if the lowest branch comes to touch itself.
        """
        if self.request.wrinkles or state.error is None or not (rivals := self.ranked(state.load)):
            return False
        lowest = rivals[0]
        path = self.followed[lowest.branch].path
        if n > lowest.branch and (path.contact or self.base.physics.self_contact):
            return False
        most = _BEATEN if state.touching and self.base.physics.self_contact else _HOPELESS
        is_far = state.work.potential - lowest.potential > most * abs(lowest.potential)
        return is_far and state.work.resistance > lowest.resistance
