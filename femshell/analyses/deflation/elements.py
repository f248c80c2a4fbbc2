"""A deflation by finite elements: the events in the order in which they are found."""

import time
from collections.abc import Iterator
from dataclasses import asdict

from femshell.analyses.deflation.onset import Search
from femshell.analyses.deflation.request import Request
from femshell.fem.meridian import dimple, events, fields, stability
from femshell.fem.meridian.branch import NEAR_CLASSICAL, Branch, touching
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.fem.meridian.model import Model
from femshell.results.deflation import Deflation, Onset, round_energy, round_pressure
from femshell.results.point import Point
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.errors import InputError
from femshell.runtime.team import Team


def fill(request: Request, result: Deflation, team: Team) -> "Run":
    run = Run(request, result, team)
    run.all()
    return run


class Run:
    """Every rank follows the same path, which is cheap, and takes a share of the harmonics.

    `events` keeps each located state under the name of its `fields_` table.
    """

    def __init__(self, request: Request, result: Deflation, team: Team) -> None:
        self.request, self.result, self.team = request, result, team
        self.model = Model.of_sphere(request.sphere)
        self.events: dict[str, Event] = {}
        self._since, self._stability = time.perf_counter(), 0.0
        self._eigenvalues: list[dict[str, object]] = []
        self._fold = 0
        result.stopped = "the run did not finish"
        progress.status("Finding classical buckling")
        self._round_pressure = float(round_pressure(dimple.MOST_LOSS, self.model.poisson))
        if classical := dimple.classical(request.sphere, self.model, request.tolerance):
            result.classical, self._round_pressure = (
                self._keep("classical", classical),
                classical.state.pressure,
            )
        else:
            result.warnings.append(
                f"There is no classical buckling up to a volume loss of {dimple.MOST_LOSS}."
            )
        self.branch = Branch(request.sphere, self.model, self._round_pressure, request.to, request.tolerance)

    def all(self) -> None:
        try:
            self._fold_and_first_buckling()
            self.result.states = [self._state(loss, index) for index, loss in enumerate(self.request.at, 1)]
            for theory in self.request.theories:
                self._secondary(theory)
            self._end()
            self.result.warnings += self._remarks()
        finally:
            units, states = self.model.units, self.branch.states
            self.result.tables["path"] = units.restore(table([events.outline(state) for state in states]))
            if self._eigenvalues:
                self.result.tables["eigenvalues"] = units.restore(table(self._eigenvalues))
            spent = time.perf_counter() - self._since
            self.result.seconds = {"path": spent - self._stability, "stability": self._stability}

    def _keep(self, name: str, event: Event) -> Point:
        self.events[name] = event
        self.result.tables[f"fields_{name}"] = self.model.units.restore(fields.fields(event.state))
        return event.point()

    def _fold_and_first_buckling(self) -> None:
        branch, result = self.branch, self.result

        def turning(state: State) -> float:
            return state.volume_loss_rate / state.volume_loss

        def saving(state: State) -> float:
            return float(round_energy(state.volume_loss, self.model.poisson) / state.energy - 1)

        if found := branch.rise(turning):
            self._fold, root = found
            result.fold = self._keep("fold", branch.refined(root, turning))
            branch.insert(self._fold, root.state)
        else:
            result.warnings.append("There is no fold: in a shell this thick the dimple grows without a jump.")
        least = min(state.volume_loss for state in branch.states)
        for name, loss in [("to", self.request.to), *(("at", loss) for loss in self.request.at)]:
            if loss is not None and loss <= least:
                raise InputError(
                    f"{name} is {loss:g}, but the dimpled branch only has volume losses above {least:.5g}."
                )
        if found := branch.rise(saving, self._fold):
            result.first_buckling = self._keep("first_buckling", branch.refined(found[1], saving))
        else:
            why = "the dimple has less energy than the round shell from the start"
            why = why if saving(branch.states[self._fold]) >= 0 else self._missed()
            result.warnings.append(f"There is no first buckling: {why}.")

    def _state(self, loss: float, number: int) -> Point:
        def test(state: State) -> float:
            return state.volume_loss / loss - 1

        branch = self.branch
        found = branch.rise(test, self._fold)
        last = branch.states[-1]
        if found is None and branch.touches:
            raise InputError(
                f"at is {loss:g}, but the poles touch at a volume loss of {last.volume_loss:.5g}."
            )
        # At `to` itself the last state may fall short of the loss by a rounding error.
        root = (
            found[1] if found else branch.root(len(branch.states) - 1, test, (test(branch.states[-2]), 0.0))
        )
        event = branch.refined(root, test, lambda at: (at.pressure, at.depth, at.energy))
        return self._keep(f"state{number}", events.at_volume(branch.path, event, loss))

    def _secondary(self, theory: str) -> None:
        since, walked = time.perf_counter(), self.branch.seconds
        find = self._by_eigenvalue if theory in stability.LAYOUTS else self._by_criterion
        if isinstance(onset := find(theory), str):
            self.result.warnings.append(f"The {theory} theory finds no onset of wrinkling: {onset}.")
        else:
            self.result.secondary[theory] = onset
        self._stability += time.perf_counter() - since - (self.branch.seconds - walked)

    def _by_eigenvalue(self, theory: str) -> Onset | str:
        """The onset, or why there is none."""
        asked = self.request.wrinkles
        search = Search(self.branch, theory, self.request.sphere.bending**0.25, self.team)
        search.run(self._fold, asked)
        self._eigenvalues += search.rows()
        if (n := search.critical) is None:
            unstable = max(search.never_stable, default=0)
            return (
                f"{unstable} wrinkles are unstable from the start"
                if unstable >= search.fewest
                else self._missed()
            )
        self.result.warnings += [
            f"In the {theory} theory {remark}." for remark in self._on_harmonics(search, n)
        ]
        event = search.found[n]
        each = dict[int, Point | None].fromkeys(asked) | {n: at.point() for n, at in search.found.items()}
        amplitudes = fields.amplitudes(
            event.state, theory, stability.lowest_mode(event.state, theory, n, margin=1e-3)
        )
        self.result.tables[f"mode_{theory}"] = self.model.units.restore(amplitudes)
        return Onset(**asdict(self._keep(theory, event)), wrinkles=n, by_wrinkles=each)

    def _on_harmonics(self, search: Search, critical: int) -> Iterator[str]:
        asked, first = self.request.wrinkles, search.found[critical]
        if low := ", ".join(str(n) for n in asked if n < search.fewest):
            yield f"n = {low} is listed but does not count, since the theory does not hold there"
        if early := ", ".join(str(n) for n in asked if n in search.never_stable):
            yield f"n = {early} has no onset: it is unstable from the start"
        if late := ", ".join(str(n) for n in asked if n not in {*search.found, *search.never_stable}):
            yield f"n = {late} has no onset: {self._missed()}"
        for n, rival in search.found.items():
            if n != critical and abs(rival.state.depth / first.state.depth - 1) < first.error + rival.error:
                yield f"{critical} and {n} wrinkles set in together, within the error"

    def _by_criterion(self, theory: str) -> Onset | str:
        from femshell.analyses.deflation import criterion

        progress.status(f"Applying the curved-plate criterion ({theory})")
        sphere = self.request.sphere
        if theory == "pogorelov":
            onset = criterion.on_pogorelov_shape(sphere, self.model.units, self.request.tolerance)
            return onset or "it would lie beyond a volume loss of 1"
        if (found := criterion.on_computed_shape(self.branch, sphere)) is None:
            return self._missed()
        self._keep(theory, found[1])
        return found[0]

    def _missed(self) -> str:
        loss = f"a volume loss of {self.branch.states[-1].volume_loss:.4g}"
        return (
            f"the poles touch first, at {loss}" if self.branch.touches else f"the path ends first, at {loss}"
        )

    def _end(self) -> None:
        branch, result = self.branch, self.result
        if self.request.to_the_end:
            list(branch.indices())
        if branch.touches:
            result.contact = self._keep("contact", branch.refined(branch.end, touching))
            result.stopped = "the poles touch"
            if self.request.to is not None:
                result.warnings.append(
                    f"The volume loss {self.request.to:g} is not reached: {self._missed()}."
                )
        elif branch.ended:
            result.stopped = f"the volume loss {self.request.to:g} is reached"
        else:
            result.stopped = "every theory has crossed" if self.request.theories else "every state is found"

    def _remarks(self) -> list[str]:
        """What a reader of the numbers should know."""
        remarks, found = [], self.events
        reached = self.branch.states[0].pressure / self._round_pressure
        if reached < NEAR_CLASSICAL:
            remarks.append(
                f"The path starts at {reached:.0%} of the classical pressure, where the dimple fades."
            )
        for theory in self.request.theories:
            if theory in found and "fold" in found and found[theory].state.depth < found["fold"].state.depth:
                remarks.append(
                    f"The {theory} onset lies on the unstable part before the fold: "
                    "every dimple that can be held at a fixed volume is wrinkled."
                )
        for number, loss in enumerate(self.request.at, 1):
            if "exact" in found and found[f"state{number}"].state.depth > found["exact"].state.depth:
                remarks.append(
                    f"The state at {loss:g} is axisymmetric but past wrinkling: see femshell wrinkle."
                )
        return remarks
