"""Which wrinkled branches are followed and how far, each on its sector and on one rank."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from femshell.analyses.wrinkling.base_path import FEWEST_WRINKLES, BasePath
from femshell.analyses.wrinkling.first_state import first_state
from femshell.analyses.wrinkling.report import Report
from femshell.analyses.wrinkling.request import Request
from femshell.analyses.wrinkling.saved_path import Archive, SavedPath
from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import paths
from femshell.fem.surface.assembly import SHEAR_ERROR
from femshell.fem.surface.solver import HIGHEST_DEGREE, SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.results import ranking
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

USUAL_REACH = 3.0  # With no volume given, a branch is followed to this many times its onset's volume loss.
_FIRST_RIVALS = 3  # These are the critical number, the next, which often takes over, and the neighbour of that.
_HOPELESS = 0.02  # A later rival is left this far above the least energy, which is five times what any has made up.
_CLOSE = 10  # Two energies that differ by fewer errors than this are computed again, more accurately.
_SHARPENINGS = 2  # An estimate is at least one degree above the steps, which leaves at most two more.
_SHARPEST = 2 * SHEAR_ERROR  # Half of such an error is the shear's, which no degree removes.
_USUAL_STATES = 30  # A case's branch may never end, so it gets only so many states.
_MOST_STATES = 300  # On its way to a volume that was asked for, it gets so many.
_FADED = 20  # A branch whose amplitude has fallen by this factor has lost its wrinkles.


@dataclass
class SectorBranch:
    """A branch, with a point for its onset and for each state that has an error estimate."""

    path: SavedPath
    points: list[Wrinkled]

    def emptied(self) -> "SectorBranch":
        return replace(self, path=replace(self.path, states=[state.emptied() for state in self.path.states]))


class Competition:
    """Follows branches to the volume loss `end`. `follow`, `compete` and `sharpen` are collective."""

    def __init__(self, request: Request, base: BasePath, report: Report, archive: Archive, end: float | None) -> None:
        self.request, self.base, self.end = request, base, end
        self.followed: dict[int, SectorBranch] = {}
        self._report = report
        self._team = archive.team
        self._archive = replace(archive, team=Team.alone())
        self._stations = request.stations(0.0, end) if end else []

    @property
    def branches(self) -> dict[int, list[Wrinkled]]:
        """The points of each branch that has more than its onset."""
        return {n: branch.points for n, branch in sorted(self.followed.items()) if len(branch.points) > 1}

    def follow(self, numbers: list[int]) -> None:
        done: dict[int, SectorBranch | None] = {}
        try:
            self._team.deal(self._follow, numbers, done, lambda branch: branch and branch.emptied())
        finally:
            self.followed |= {numbers[index]: branch for index, branch in done.items() if branch}

    def compete(self, critical: int) -> None:
        """Widen the range of wrinkle numbers until each one that is ever lowest has both neighbours."""
        wanted = set(range(critical, critical + _FIRST_RIVALS))
        tried: set[int] = set()
        while missing := sorted(n for n in wanted - tried if n >= FEWEST_WRINKLES):
            self.follow(missing)
            tried |= wanted
            wanted = {rivals[0].wrinkles + side for rivals in self._rankings() for side in (-1, 1)}

    def sharpen(self) -> None:
        """Raise the degree of the two lowest states wherever they are close."""
        for _ in range(_SHARPENINGS):
            pairs = [rivals[:2] for rivals in self._rankings() if len(rivals) > 1]
            close = [point for pair in pairs if ranking.margin(*pair) < _CLOSE for point in pair]
            points = [point for point in close if point.error > _SHARPEST and self.state(point).degree < HIGHEST_DEGREE]
            done: dict[int, SurfaceState] = {}
            self._team.deal(self._sharpened, self._with_states(points), done, SurfaceState.emptied)
            for index, state in done.items():
                point = points[index]
                branch = self.followed[point.wrinkles]
                branch.path.states[branch.path.states.index(self.state(point))] = state
                branch.points[branch.points.index(point)] = self._report.point(state, point.wrinkles)

    def state(self, point: Wrinkled) -> SurfaceState:
        """The state behind a point other than an onset."""
        branch = self.followed[point.wrinkles]
        return [state for state in branch.path.states if state.error is not None][branch.points.index(point) - 1]

    def contact(self) -> float:
        """The volume loss at which the state of least energy was seen to touch itself, or else 1."""
        losses = [1.0]
        for branch in self.followed.values():
            last = branch.points[-1]
            rivals = ranking.ranked(self.branches, last.volume_loss)
            if branch.path.contact is not None and (not rivals or rivals[0] == last):
                losses.append(branch.path.contact)
        return min(losses)

    def _rankings(self) -> list[list[Wrinkled]]:
        """At each station, the branches' points by rising energy."""
        states = {n: points[1:] for n, points in self.branches.items()}
        return [rivals for loss in self._stations if (rivals := ranking.ranked(states, loss))]

    def _with_states(self, points: list[Wrinkled]) -> list[tuple[int, SurfaceState]]:
        """Only the first rank keeps the states, and lends them to all."""
        return self._team.lead(lambda: [(point.wrinkles, self.state(point)) for point in points])

    def _sharpened(self, numbered: tuple[int, SurfaceState]) -> SurfaceState:
        n, state = numbered
        with SurfaceSolver(self.base.physics, self.request.tolerance) as solver:
            key = ["sharpened", n, state.load, state.energy]
            return self._archive.kept(key, lambda: paths.one_degree_higher(state.with_solver(solver)))

    def _follow(self, n: int) -> SectorBranch | None:
        base, request = self.base, self.request
        if (onset := base.onset(n, self.end)) is None:
            return None
        # One branch of a sphere at given volumes has no rival to be compared with anywhere else.
        only_asked = bool(base.sphere and request.to is None and request.at and len(request.wrinkles) == 1)
        stations = sorted(set(request.at)) if only_asked else self._stations

        def states_after(last: SurfaceState | None) -> Iterator[SurfaceState]:
            start = (
                last.with_solver(solver) if last else first_state(base, solver, onset.state, n, stations, only_asked)
            )
            if start is None:
                return
            if last is None and start.error:
                yield start
            yield from _while_wrinkled(paths.wrinkled_states(start, stations, estimate_all=not base.sphere))

        path = SavedPath(f"{n} wrinkles")
        with SurfaceSolver(base.physics, request.tolerance) as solver:
            key = ["sector", n, stations]
            path.extend(states_after, lambda: self._is_done(path.states, onset.state, n), self._archive, key)
        points = [self._report.point(state, n) for state in path.states if state.error and not has_left(state, n)]
        return SectorBranch(path, [base.point(onset, n), *points])

    def _is_done(self, states: list[SurfaceState], onset: MeridianState, n: int) -> bool:
        last, end = states[-1], self.end
        if has_left(last, n) or (end is not None and last.volume_loss >= end and last.load_slope > 0):
            return True
        if self.base.sphere:
            return self._is_hopeless(last, n)
        is_far = end is None and abs(last.volume_loss) > USUAL_REACH * abs(onset.volume_loss)
        is_unloaded = last.shape.load <= 0
        return is_far or is_unloaded or len(states) >= (_USUAL_STATES if end is None else _MOST_STATES)

    def _is_hopeless(self, state: SurfaceState, n: int) -> bool:
        """Whether a branch that was not asked for is far above the least energy, and still rising faster."""
        if self.request.wrinkles or state.error is None:
            return False
        if not (rivals := ranking.ranked(self.branches, state.volume_loss)):
            return False
        point = self._report.point(state, n)
        return point.energy > (1 + _HOPELESS) * rivals[0].energy and point.pressure < rivals[0].pressure


def has_left(state: SurfaceState, n: int) -> bool:
    """Whether a jump has ended on a multiple of the wrinkle number, which is another branch's."""
    return state.jumped and state.outline.wrinkles != n


def _while_wrinkled(states: Iterator[SurfaceState]) -> Iterator[SurfaceState]:
    """The states, for as long as they do not lose the wrinkles that they had."""
    largest = 0.0
    for state in states:
        largest = max(largest, state.outline.amplitude)
        if state.outline.amplitude < largest / _FADED:
            raise SolverError("the branch returned to the axisymmetric path.")
        yield state
