"""A deflation by finite elements."""

from femshell.analyses.deflation.onset import Search
from femshell.analyses.deflation.request import Request
from femshell.analyses.deflation.route import Route, Test
from femshell.fem.meridian import dimple, fields, stability
from femshell.fem.meridian.branch import Branch, touching, turning
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.fem.meridian.model import Model
from femshell.results.deflation import Deflation, Onset
from femshell.results.point import Point
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.team import Team


class Run(Route):
    """Every rank follows the same path, which is cheap, and takes a share of the harmonics.

    `events` keeps each located state under the name of its `fields_` table.
    """

    branch: Branch

    def __init__(self, request: Request, result: Deflation, team: Team) -> None:
        super().__init__(request, result)
        self.team, self.model = team, Model.of_sphere(request.sphere)
        self.events: dict[str, Event] = {}
        self._eigenvalues: list[dict[str, object]] = []

    @property
    def path(self) -> list[State]:
        return self.branch.states

    def _keep(self, name: str, event: Event) -> Point:
        self.events[name] = event
        self.result.tables[f"fields_{name}"] = self.units.restore(fields.fields(event.state))
        return event.point()

    def _classical(self) -> Point | None:
        event = dimple.classical(self.request.sphere, self.model, self.request.tolerance)
        return self._keep("classical", event) if event else None

    def _open(self, classical_pressure: float) -> None:
        request = self.request
        self.branch = Branch(request.sphere, self.model, classical_pressure, request.to, request.tolerance)

    def _fold(self) -> Point | None:
        if (found := self.branch.rise(turning)) is None:
            return None
        self.fold, root = found
        self.branch.insert(self.fold, root.state)
        return self._keep("fold", self.branch.refined(root, turning))

    def _first_buckling(self, test: Test) -> Point | None:
        found = self.branch.rise(test, self.fold)
        return self._keep("first_buckling", self.branch.refined(found[1], test)) if found else None

    def _state(self, name: str, loss: float, test: Test) -> Point | None:
        branch = self.branch
        if (found := branch.rise(test, self.fold)) is None and branch.touches:
            return None
        # At `to` itself the last state may fall short of the loss by a rounding error.
        root = found[1] if found else branch.root(len(self.path) - 1, test, (test(self.path[-2]), 0.0))
        return self._keep(name, branch.at_volume(root, test, loss))

    def _contact(self) -> Point:
        return self._keep("contact", self.branch.refined(self.branch.end, touching))

    def _onset(self, theory: str) -> Onset | str:
        return self._by_eigenvalue(theory) if theory in stability.LAYOUTS else self._by_criterion(theory)

    def _by_eigenvalue(self, theory: str) -> Onset | str:
        search, tables = (Search(self.branch, theory, self.request.sphere.bending**0.25, self.team), self.result.tables)
        search.run(self.fold, self.request.wrinkles)
        self._eigenvalues += search.rows()
        tables["eigenvalues"] = self.units.restore(table(self._eigenvalues))
        if first := search.critical:
            self._keep(theory, event := search.found[first])
            mode = stability.lowest_mode(event.state, theory, first, margin=1e-3)
            tables[f"mode_{theory}"] = self.units.restore(fields.amplitudes(event.state, theory, mode))
        points = {n: event.point() for n, event in search.found.items()}
        return self.first_of(theory, points, search.never_stable, search.fewest)

    def _by_criterion(self, theory: str) -> Onset | str:
        from femshell.analyses.deflation import criterion

        progress.status(f"Applying the curved-plate criterion ({theory})")
        sphere = self.request.sphere
        if theory == "pogorelov":
            onset = criterion.on_pogorelov_shape(sphere, self.units, self.request.tolerance)
            return onset or "it would lie beyond a volume loss of 1"
        if (found := criterion.on_computed_shape(self.branch, sphere)) is None:
            return self.missed()
        self._keep(theory, found[1])
        return found[0]
