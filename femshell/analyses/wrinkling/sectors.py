"""The competing branches, each on its sector and on one rank."""

from collections.abc import Iterator
from dataclasses import dataclass

from mpi4py import MPI

from femshell.analyses.wrinkling.report import Report
from femshell.analyses.wrinkling.request import Request
from femshell.analyses.wrinkling.trace import Archive, Trace
from femshell.analyses.wrinkling.trunk import Dimple, Trunk
from femshell.fem.meridian.events import Event
from femshell.fem.surface import branch
from femshell.fem.surface.assembly import SHEAR_ERROR
from femshell.fem.surface.walker import HIGHEST_DEGREE, Found, Walker
from femshell.results import ranking
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.team import Team

_FEWEST = 2
_CLOSE = 10
"""Two energies that differ by fewer errors than this are computed again, more accurately."""
_LEAP = 1.3, 4.0
"""A state this many times its onset's volume loss is found at once, without the branch before it."""
_MOST_STATES = 60
"""Of a case's branch that has not reached its volume."""


@dataclass
class Followed:
    """A branch, with a point for its onset and for each state that has an error estimate."""

    onset: Event
    trace: Trace
    points: list[Wrinkled]


class Sectors:
    """Follows branches to the volume loss `end`. Every public method is collective."""

    def __init__(
        self, request: Request, trunk: Trunk, report: Report, archive: Archive, end: float | None, team: Team
    ) -> None:
        self.request, self.trunk, self.end = request, trunk, end
        self._report, self._archive, self._team = report, archive, team
        self.followed: dict[int, Followed] = {}
        self.tried: set[int] = set()

    @property
    def branches(self) -> dict[int, list[Wrinkled]]:
        return {n: self.followed[n].points for n in sorted(self.followed)}

    def follow(self, numbers: list[int]) -> None:
        done: dict[int, Followed | None] = {}
        try:
            self._team.deal(self._follow, numbers, done)
        finally:
            self.followed |= {numbers[index]: found for index, found in done.items() if found}
            self.tried |= set(numbers)

    def compete(self, critical: int) -> None:
        """Widen the range of wrinkle numbers until each one that is ever lowest has both neighbours."""
        wanted = set(range(critical - 1, critical + 3))
        while missing := sorted(n for n in wanted - self.tried if n >= _FEWEST):
            self.follow(missing)
            wanted = {rivals[0].wrinkles + side for rivals in self._contests() for side in (-1, 1)}

    def sharpen(self) -> None:
        """Raise the degree of the two lowest states wherever they are close."""
        for _ in range(2):
            close = [
                rivals[:2]
                for rivals in self._contests()
                if rivals[1:] and ranking.margin(*rivals[:2]) < _CLOSE
            ]
            points = [point for pair in close for point in pair if point.error > 2 * SHEAR_ERROR]
            points = [point for point in points if self.state(point).shape.degree < HIGHEST_DEGREE]
            done: dict[int, tuple[Found, Wrinkled]] = {}
            self._team.deal(self._sharpened, points, done)
            for index, (state, point) in done.items():
                owner, before = self.followed[point.wrinkles], self.state(points[index])
                owner.trace.states[owner.trace.states.index(before)] = state
                owner.points[owner.points.index(points[index])] = point

    def state(self, point: Wrinkled) -> Found:
        """The state behind a point other than an onset. Not collective."""
        owner = self.followed[point.wrinkles]
        return [state for state in owner.trace.states if state.error is not None][
            owner.points.index(point) - 1
        ]

    def _contests(self) -> list[list[Wrinkled]]:
        states = {n: points[1:] for n, points in self.branches.items()}
        stations = self.request.stations(0.0, self.end) if self.end else []
        return [rivals for loss in stations if (rivals := ranking.ranked(states, loss))]

    def _walker(self) -> Walker:
        return Walker(self.trunk.physics, self.request.tolerance, MPI.COMM_SELF)

    def _sharpened(self, point: Wrinkled) -> tuple[Found, Wrinkled]:
        state = self.state(point)
        with self._walker() as walker:
            key = ["sharpened", point.wrinkles, state.loss, state.energy]
            state = self._archive.kept(key, lambda: walker.sharpened(state), Team.alone())
        return state, self._report.point(state, point.wrinkles)

    def _follow(self, n: int) -> Followed | None:
        sphere, end = isinstance(self.trunk, Dimple), self.end
        if (onset := self.trunk.onset(n, end if sphere else None)) is None:
            return None
        alone = sphere and self.request.to is None and self.request.at and len(self.request.wrinkles) == 1
        stations = sorted(set(self.request.at)) if alone else self.request.stations(0.0, end) if end else []
        trace = Trace(f"{n} wrinkles")

        def source(last: Found | None) -> Iterator[Found]:
            if last is None and alone and (last := self._leap(walker, onset, n, stations)):
                yield last
            last = last or branch.departure(walker, self.trunk.model, onset.state, n)
            yield from branch.states(walker, last, stations, every=not sphere)

        def done(state: Found) -> bool:
            if end is not None and state.loss >= end and state.rate > 0:
                return True
            spent = state.shape.load <= 0 or (
                end is None and abs(state.loss) > 3 * abs(onset.state.volume_loss)
            )
            return not sphere and (spent or len(trace.states) >= _MOST_STATES * (1 if end is None else 5))

        with self._walker() as walker:
            trace.extend(source, done, self._archive, ["sector", n, stations], Team.alone())
        points = [self._report.point(state, n) for state in trace.states if state.error is not None]
        return Followed(onset, trace, [self.trunk.point(onset, n), *points])

    def _leap(self, walker: Walker, onset: Event, n: int, stations: list[float]) -> Found | None:
        first = min((loss for loss in stations if loss > onset.state.volume_loss), default=0.0)
        if onset.state.volume_loss_rate < 0 or not _LEAP[0] < first / onset.state.volume_loss < _LEAP[1]:
            return None
        base = self.trunk.state(first)
        return base and branch.leap(
            walker, branch.departure(walker, self.trunk.model, base.state, n), first, n
        )
