"""A shell of revolution beyond its onset: the branches, their ranking, and the tests without symmetry."""

from dataclasses import replace

from femshell.analyses.wrinkling import unconstrained
from femshell.analyses.wrinkling.report import Report, points_table
from femshell.analyses.wrinkling.request import Request
from femshell.analyses.wrinkling.sectors import USUAL_REACH, Sectors
from femshell.analyses.wrinkling.trace import Archive
from femshell.analyses.wrinkling.trunk import Dimple, Trunk
from femshell.fem.meridian import events
from femshell.fem.surface import branch, settling
from femshell.fem.surface.walker import Found, Walker
from femshell.results import ranking
from femshell.results.journal import Journal
from femshell.results.result import table
from femshell.results.wrinkling import Wrinkled, Wrinkling
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team


class Run:
    """Fills in the result, which keeps what was found if the run fails. Collective."""

    def __init__(
        self, request: Request, trunk: Trunk, result: Wrinkling, journal: Journal, team: Team
    ) -> None:
        self.request, self.trunk, self.result, self.team = request, trunk, result, team
        self.report = Report(trunk.physics.material, trunk.model.units, trunk.load)
        self.archive = Archive(journal, request.identity(), trunk.model)
        self.critical = None if request.wrinkles else trunk.critical()
        self.first = min(request.wrinkles) if request.wrinkles else self.critical
        self.sectors = Sectors(request, trunk, self.report, self.archive, self._end(), team)
        self._shown: list[Found] = []
        result.warnings += trunk.warnings

    def all(self) -> None:
        request, result = self.request, self.result
        deflating = request.whole and self.trunk.physics.volume_control and (request.to or not request.at)
        end = self.sectors.end
        try:
            if request.at or not deflating:
                self.sectors.end = max(request.at) if deflating else end
                self._branches()
                self._states()
            if deflating and end:
                self._deflate(end)
        finally:
            self._tables()
        if failures := [
            found.trace.remark() for found in self.sectors.followed.values() if found.trace.failure
        ]:
            result.warnings = [text for text in result.warnings if text != failures[0]]
            raise SolverError(str(failures[0]))

    def _end(self) -> float | None:
        if self.request.end or not isinstance(self.trunk, Dimple):
            return self.request.end
        onset = self.first and self.trunk.onset(self.first, None)
        loss = onset.state.volume_loss if onset else 0.0
        return float(f"{min(USUAL_REACH * loss, (1 + 3 * loss) / 4):.2g}") or None

    def _branches(self) -> None:
        sectors, result, asked = self.sectors, self.result, list(self.request.wrinkles)
        try:
            if asked:
                sectors.follow(asked)
            elif self.critical:
                sectors.compete(self.critical)
            sectors.sharpen()
        finally:
            result.branches = sectors.branches
            onsets = [found.points[0] for found in sectors.followed.values()]
            result.onset = min(onsets, key=lambda point: abs(point.load or point.depth), default=None)
        model = self.trunk.model
        result.transitions = ranking.transitions(
            result.branches, None if model.forces else model.volume * model.units.length**3
        )
        result.warnings += [text for found in sectors.followed.values() if (text := found.trace.remark())]
        result.warnings += [
            f"{before} and {after} wrinkles have the same energy, within its error, all around a volume loss of {loss:.3g}."
            for loss, before, after, error in result.transitions
            if error > 0.1
        ]
        if absent := [str(n) for n in asked if n not in sectors.followed] or ["any"] * (not sectors.followed):
            result.warnings.append(
                f"The axisymmetric path has no bifurcation to {' or '.join(absent)} wrinkles in this range."
            )
        result.warnings += [
            f"No state with {n} wrinkles was found: {2 * n} set in first, and every descent ends on those."
            for n, found in sectors.followed.items()
            if n in asked and not (found.trace.states or found.trace.remark())
        ]
        result.stopped = self._stopped()

    def _stopped(self) -> str:
        traces, end = [found.trace for found in self.sectors.followed.values()], self.sectors.end
        if self._contact() < 1:
            return "the shell touches itself"
        if not traces:
            return "the shell does not wrinkle"
        if end and any(state.loss >= end for trace in traces for state in trace.states):
            return f"the volume loss {end:g} is reached"
        return (
            "no branch could be continued"
            if all(trace.failure for trace in traces)
            else "each branch is well past its onset"
        )

    def _contact(self) -> float:
        """The last volume loss before the state of least energy touches itself."""
        losses = [1.0]
        for found in self.sectors.followed.values():
            last = found.points[-1]
            if found.trace.contact is not None and ranking.ranked(self.result.branches, last.volume_loss)[
                :1
            ] in ([], [last]):
                losses.append(found.trace.contact)
        return min(losses)

    def _states(self) -> None:
        result = self.result
        for loss in self.request.at:
            rivals = ranking.ranked(result.branches, loss) if loss < self._contact() else []
            if rivals[1:] and ranking.margin(*rivals[:2]) <= 1:
                pair = f"{rivals[0].wrinkles} and {rivals[1].wrinkles} wrinkles"
                result.warnings.append(
                    f"At {loss:g}, {pair} differ by less than their errors: either may be lower."
                )
            if point := self._least(loss, rivals):
                result.states.append(point)
            else:
                result.warnings.append(
                    f"There is no state at a volume loss of {loss:g}, since the run ends before it."
                )

    def _least(self, loss: float, rivals: list[Wrinkled]) -> Wrinkled | None:
        onset = self.result.onset
        early = onset is None or loss <= max(onset.volume_loss, self.trunk.round_until)
        plain = self.trunk.unwrinkled(loss) if early else None
        if plain and (not rivals or plain.energy < rivals[0].energy):
            # Up to the first onset the harmonics have shown it stable, which no mesh could do better.
            return replace(plain, stable=True) if self.request.whole and self.critical else plain
        if not rivals or not self.request.whole:
            return rivals[0] if rivals else None
        return self._tested(rivals[0])

    def _tested(self, point: Wrinkled) -> Wrinkled:
        """The state without its symmetry, or the stable one below it."""
        state = self.sectors.state(point)
        if self.team.leads:
            progress.note(f"Testing {point.wrinkles} wrinkles at {100 * state.loss:.4g}% on the whole shell")
        with self._walker() as walker:
            key = ["whole", point.wrinkles, state.loss]
            whole = self.archive.kept(key, lambda: settling.unfolded(walker, state), self.team)
        self._remark_on_descent(whole, point.wrinkles)
        self._shown.append(whole)
        return self.report.point(whole)

    def _remark_on_descent(self, whole: Found, wrinkles: int) -> None:
        if whole.released is None:
            return
        share, start = (
            whole.released / whole.energy,
            f"At {whole.loss:g} the state with {wrinkles} wrinkles is",
        )
        if share > 2 * (whole.error or 0.0):
            text = f"{start} unstable without its symmetry: the stable one below it is given, with {share:.1e} less energy."
        else:
            text = f"{start} marginal without its symmetry: it has an unstable mode, but no state beside it is lower by more than the error."
        self.result.warnings.append(text)

    def _deflate(self, end: float) -> None:
        first, trunk = self.first, self.trunk
        if not first or not (onset := trunk.onset(first, end)):
            self.result.stopped = "the shell does not wrinkle"
            self.result.warnings.append(f"The shell stays axisymmetric up to a volume loss of {end:g}.")
            return
        self.result.onset = self.result.onset or trunk.point(onset, first)
        stations = self.request.stations(0.0, end)

        def start(walker: Walker) -> Found:
            with Walker(trunk.physics, self.request.tolerance, settling.ALONE) as alone:
                sector = branch.states(
                    alone, branch.departure(alone, trunk.model, onset.state, first), stations, False
                )
                found = self.team.lead(lambda: next(at for at in sector if at.error and not at.unstable))
            self._remark_on_descent(whole := settling.unfolded(walker, found), first)
            return whole

        self._shown = []
        with self._walker() as walker:
            unconstrained.deflate(
                walker, start, stations, self._shown, self.report, self.archive, self.result, self.team
            )

    def _walker(self) -> Walker:
        return Walker(self.trunk.physics, self.request.tolerance, self.team.comm or settling.ALONE)

    def _tables(self) -> None:
        result, units = self.result, self.trunk.model.units
        result.tables["axisymmetric"] = units.restore(
            table([events.outline(state) for state in self.trunk.known()])
        )
        if result.branches:
            result.tables["branches"] = points_table(
                [point for points in result.branches.values() for point in points]
            )
        shown = self._shown if result.path else self._lowest()
        limit = abs(result.onset.depth / units.length) if result.onset else float("inf")
        before = [
            state
            for state in self.trunk.known()
            if abs(state.depth) < limit and state.volume_loss < (self.sectors.end or 1)
        ]
        self.report.series(result, before, shown)

    def _lowest(self) -> list[Found]:
        """The states of whichever branch has the least energy, with those tested on the whole shell put in."""
        changes, followed = self.result.transitions, self.sectors.followed
        if self.result.onset is None:
            return []
        numbers = [
            changes[0].before if changes else self.result.onset.wrinkles,
            *(change.after for change in changes),
        ]
        ends = [float("-inf"), *(change.volume_loss for change in changes), float("inf")]
        tested = {state.loss: state for state in self._shown}
        return [
            tested.get(state.loss, state)
            for n, low, high in zip(numbers, ends, ends[1:], strict=False)
            for state in followed[n].trace.states
            if low <= state.loss < high
        ]
