"""One wrinkled branch, on the sector between two mirror planes and on one rank."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace

from femshell.analyses.wrinkling.base_path import BasePath
from femshell.analyses.wrinkling.first_state import by_descent, first_state, is_detached
from femshell.analyses.wrinkling.saved_path import SavedPath
from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import paths
from femshell.fem.surface.solver import SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.paths.accuracy import Located
from femshell.results.ranking import Rival
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.errors import SolverError

_FADED = 20  # A branch whose amplitude has fallen by this factor has lost its wrinkles.


@dataclass
class SectorBranch:
    """A branch, with any onset, the gauge from which it may exist, and a rival for each state that has an error."""

    path: SavedPath
    onset: Wrinkled | None
    start: float
    rivals: list[Rival]

    @property
    def points(self) -> list[Wrinkled]:
        return [*filter(None, [self.onset]), *(rival.point for rival in self.rivals)]

    @property
    def end(self) -> float:
        return self.path.states[-1].load if self.path.states else self.start

    def index(self, rival: Rival) -> int:
        return next(index for index, own in enumerate(self.rivals) if own.point is rival.point)

    def emptied(self, but_last: bool = False) -> "SectorBranch":
        kept = self.path.states[-1:] if but_last else []
        states = [state.emptied() for state in self.path.states[: len(self.path.states) - len(kept)]]
        return replace(self, path=replace(self.path, states=states + kept))


@dataclass(frozen=True)
class Sector:
    """How the states with n wrinkles are found. Without an `onset` they are sought from the state `round` on.

    They have errors at the `stations`, which at the `rough` ones may exceed the tolerance. The first state is sought
    no further than the gauge `until`. It may be at a station if `only_stations` are wanted.
    """

    base: BasePath
    n: int
    onset: Located[MeridianState] | None
    round: MeridianState
    stations: list[float]
    rough: Set[float]
    until: float
    only_stations: bool
    is_asked: bool

    @property
    def start(self) -> float:
        return self.base.gauge(self.round)

    @property
    def is_detached(self) -> bool:
        return is_detached(self.base, self.round, self.n)

    def states_after(self, solver: SurfaceSolver, path: SavedPath, last: SurfaceState | None) -> Iterator[SurfaceState]:
        """A `Source` of the path."""
        base, stations = self.base, [at for at in self.stations if at <= self.until]
        later = [at for at in stations if at > self.start]
        if last:
            yield from self._beyond(last.with_solver(solver), path)
            return
        if not base.physics.tool:
            try:
                first = first_state(base, solver, self.round, self.n, stations, self.only_stations, self.is_asked)
                yield from self._from(first, path)
            except SolverError:
                # A very soft mode can defeat Newton's method at the bifurcation.
                if path.states or not (base.physics.is_held and (first := by_descent(base, solver, self.n, later))):
                    raise
                yield from self._from(first, path)
        else:
            yield from self._from(by_descent(base, solver, self.n, later, self.onset is not None), path)

    def branch(self, path: SavedPath) -> SectorBranch:
        base, n = self.base, self.n
        rivals = [base.report.rival(state, n) for state in path.states if state.error and not has_left(state, n)]
        return SectorBranch(path, base.point(self.onset, n) if self.onset else None, self.start, rivals)

    def _from(self, first: SurfaceState | None, path: SavedPath) -> Iterator[SurfaceState]:
        if first:
            yield from [first] if first.error else []
            yield from self._beyond(first, path)

    def _beyond(self, known: SurfaceState, path: SavedPath) -> Iterator[SurfaceState]:
        """The states, for as long as they do not lose their wrinkles."""
        base = self.base
        largest = max((state.outline.amplitude for state in path.states), default=0.0)
        for state in paths.wrinkled_states(known, self.stations, not (base.sphere or base.physics.tool), self.rough):
            largest = max(largest, state.outline.amplitude)
            # Only a sphere's meridian can go on in contact.
            is_pressed_flat = state.touching and base.physics.self_contact and not base.sphere
            if state.outline.amplitude < largest / _FADED and not is_pressed_flat:
                path.faded = state.load
                return
            yield state


def has_left(state: SurfaceState, n: int) -> bool:
    """Whether a jump has ended on a multiple of the wrinkle number, which is another branch's."""
    return state.jumped and state.outline.wrinkles != n
