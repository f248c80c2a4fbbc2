"""A shell with no symmetry imposed: tests of single states, and slow deflation, on a mesh that all ranks share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from femshell.analyses.wrinkling import remarks
from femshell.analyses.wrinkling.base_path import EMPTY, TOUCHES
from femshell.analyses.wrinkling.report import Report, on_corners, points_table
from femshell.analyses.wrinkling.request import LONGEST_EDGE, Meshed, Request
from femshell.analyses.wrinkling.saved_path import Archive, SavedPath
from femshell.fem.surface import paths, starts
from femshell.fem.surface.curved import Curved
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.solver import DEGREE, SurfaceSolver
from femshell.fem.surface.state import SurfaceState
from femshell.model.model import Model
from femshell.results.deflation import classical_loss
from femshell.results.journal import Journal
from femshell.results.ranking import Crossing
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

_DEGREES = {3: 0.8, 4: 1.5}  # A fine mesh needs no more than these degrees, up to these edges in bending lengths.
_TETHER = 2.0  # A spring of so many tolerances holds a dimple that would gain under a tenth of one by sliding.
_STATIONS_PER_DECADE = 6  # A mesh has no branches to compare, and so many states draw its path.
_FIRST_STATION = 0.4  # Stations start at this share of a sphere's classical loss, since other shapes buckle earlier.


@dataclass
class WholeShell:
    """Keeps the states that it has `tested`, and those of its deflation. Collective on the archive's team."""

    tolerance: float
    report: Report
    archive: Archive
    result: Wrinkling
    degree: int = DEGREE
    tested: dict[float, SurfaceState] = field(default_factory=dict)
    states: list[SurfaceState] = field(default_factory=list)

    def test(self, state: SurfaceState, wrinkles: int) -> Wrinkled:
        """A sector's state on the whole shell, or the stable one below it."""
        if self.archive.team.leads:
            progress.note(f"Testing {wrinkles} wrinkles at {self.report.place(state.load)} on the whole shell")
        with self._solver() as solver:
            key = ["whole", wrinkles, state.load, state.energy]
            found = self.archive.kept(key, lambda: starts.unfolded(solver, state))
        self.remark(found, wrinkles)
        self.tested[found.load] = found
        return self.report.point(found)

    def deflate(self, start: Callable[[SurfaceSolver], SurfaceState], stations: list[float]) -> None:
        """Fill in the result's path and jumps, from the stable state that `start` gives."""

        def source(last: SurfaceState | None) -> Iterator[SurfaceState]:
            first = last.with_solver(solver) if last else start(solver)
            if last is None and first.load:
                yield first
            yield from paths.stable_states([first], stations)

        def is_empty() -> bool:
            return self.report.physics.is_empty(self.states[-1].pressure)

        result = self.result
        path = SavedPath("Whole shell", self.report.place, self.states)
        key = ["path", result.inputs["wrinkles"], stations]
        try:
            with self._solver() as solver:
                path.extend(source, lambda: self.states[-1].load >= stations[-1] or is_empty(), self.archive, key)
        finally:
            self._describe()
        if path.failure:
            raise SolverError(str(path.remark()))
        result.warnings += on_corners(self.states, self.report, self.archive.team)
        if path.contact:
            result.stopped = TOUCHES
            result.warnings.append(f"{path.remark()} Use contact to go on.")
        else:
            is_short = self.states[-1].load < stations[-1]
            result.stopped = EMPTY if is_short else remarks.reached(self.report, stations[-1])

    def remark(self, found: SurfaceState, wrinkles: int) -> None:
        """Warn if a sector's state did not stay put without its symmetry."""
        if found.released is None:
            return
        share = found.released / abs(found.work.excess)
        if share > 2 * (found.error or 0.0):  # Each of the two energies has that error.
            how, what = "unstable", f"the stable one below it is given, with {share:.1e} less of the energy"
        else:
            how, what = "marginal", "it has an unstable mode, but descent gains no more than the error"
        state = f"At {self.report.place(found.load)} the state with {wrinkles} wrinkles"
        self.result.warnings.append(f"{state} is {how} without its symmetry: {what}.")

    def _solver(self) -> SurfaceSolver:
        return SurfaceSolver(self.report.physics, self.tolerance, self.archive.team.comm, self.degree)

    def _describe(self) -> None:
        """Put the path, its jumps and its changes of wrinkle number into the result."""
        result, states = self.result, self.states
        result.path = [self.report.point(state) for state in states if state.error is not None]
        start = (
            getattr(result.onset, self.report.along) / self.report.gauged(1.0)[self.report.along]
            if result.onset
            else 0.0
        )
        seen = [(start, 0), *((state.load, state.outline.wrinkles) for state in states)]
        changes = []
        for ((low, before), (high, after)), state in zip(pairwise(seen), states, strict=True):
            change = self.report.change(Crossing((low + high) / 2, before, after, (high - low) / 2, state.volume_loss))
            if state.jumped:
                result.jumps.append(change)
            if before != after and (state.jumped or state is not states[0]):
                changes.append(change)
        if result.path:
            result.tables["path"] = points_table(result.path)
        if not result.branches:
            result.transitions = changes
            for point in result.path:
                result.branches.setdefault(point.wrinkles, []).append(point)


def deflate_mesh(request: Request, shell: Meshed, result: Wrinkling, journal: Journal, team: Team) -> None:
    """From rest, through the first dimple, to the last volume asked for. Collective."""
    # Its graph algorithms are slow to import, and only a mesh needs them.
    from femshell.fem.surface.coarsening import coarsened

    sphere = shell.sphere
    longest_edge = LONGEST_EDGE * sphere.bending**0.25
    given = Curved(shell.surface.triangles, shell.surface.nodes, sphere.slenderness, longest_edge)
    vertices, nodes = team.lead(lambda: attrgetter("vertices", "nodes")(coarsened(given)))
    surface = replace(given, vertices=vertices, nodes=nodes)
    degree = DEGREE
    if len(vertices) == len(given.vertices):
        degree = min((degree for degree, edge in _DEGREES.items() if shell.edge <= edge), default=DEGREE)
    elif team.leads:
        progress.note(f"This wall needs no more than {len(vertices)} cells of degree {DEGREE} on the same surface")
    physics = Physics(Model.of_sphere(sphere).energies, 4 * np.pi / 3, tether=_TETHER * request.tolerance)
    if request.contact:
        physics = physics.touching_itself(
            sphere.slenderness, 1 - shell.surface.area * sphere.slenderness / 2 / physics.volume
        )
        request = request.emptying(physics.cavity)
    report = Report(physics)
    archive = Archive(journal, [*request.identity(), len(vertices)], surface, team)
    whole = WholeShell(request.tolerance, report, archive, result, degree)
    stations = request.stations(_FIRST_STATION * classical_loss(sphere), request.end or 0.0, _STATIONS_PER_DECADE)
    try:
        whole.deflate(lambda solver: starts.at_rest(solver, surface), stations)
    finally:
        reached = {point.volume_loss: point for point in result.path}
        result.states = [reached[loss] for loss in request.at if loss in reached]
        result.warnings += [
            f"There is no state at {report.place(loss)}: {result.stopped}."
            for loss in request.at
            if loss not in reached and result.stopped == EMPTY
        ]
        report.series(result, whole.states, team.leads)
