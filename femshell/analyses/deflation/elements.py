"""A deflation by finite elements."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from femshell.analyses.deflation import bowl, dimple
from femshell.analyses.deflation.request import Request
from femshell.analyses.deflation.script import Script, Test
from femshell.analyses.reporting import fields_table, mode_table, point_of, state_measure
from femshell.fem.meridian import forms, ridge
from femshell.fem.meridian.stability import SYMMETRIC_THEORIES
from femshell.fem.meridian.state import MeridianState
from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import Event, reaching
from femshell.paths.harmonics import Search
from femshell.paths.margins import CLEAR, LEVELS
from femshell.results.deflation import Deflation, Onset
from femshell.results.point import Collapse, Point
from femshell.results.result import table
from femshell.runtime import progress
from femshell.runtime.team import Team

type Onsets = dict[int, Located[MeridianState]]

FEWEST_WRINKLES = {"exact": 2, "dmv_energy": 4, "dmv": 4}
"""Harmonic 1 only moves the dimple over the sphere, and DMV theory does not hold for 2 and 3."""
_RIVALS = 1.1  # Harmonics that buckle before the dimple is this many times deeper than at the first are reported too.
_DEPTH_RATIO = 1.5  # Eigenvalues are tabulated at depths in this ratio, which gives a smooth enough figure.
_SHOWN = 0.8  # They are tabulated up to so many wrinkles for each bending length of the rim's radius.


class ByElements(Script):
    """Every rank follows the same path, which is cheap, and takes a share of the harmonics.

    `events` keeps each located state under the name of its `fields_` table.
    """

    branch: Branch[MeridianState]

    def __init__(self, request: Request, result: Deflation, team: Team) -> None:
        super().__init__(request, result)
        self.team = team
        self.events: dict[str, Located[MeridianState]] = {}
        self._model = Model.of_sphere(request.sphere)
        self._eigenvalues: list[dict[str, Any]] = []

    @property
    def path(self) -> list[MeridianState]:
        return self.branch.states

    @property
    def poles_touch(self) -> bool:
        return self.branch.stopped == dimple.TOUCH.name

    def _branches(self) -> Iterator[tuple[Branch[MeridianState], int]]:
        """The branches on which a state is sought in turn, each with the index from which it counts."""
        yield self.branch, self.fold

    def _keep(self, name: str, event: Located[MeridianState] | None) -> Point | None:
        if event is None:
            return None
        self.events[name] = event
        self.result.tables[f"fields_{name}"] = fields_table(event.state)
        return point_of(event)

    def _classical(self) -> Point | None:
        return self._keep("classical", dimple.classical(self.request.sphere, self.request.tolerance))

    def _open(self, classical_pressure: float) -> None:
        request = self.request
        events: list[Event] = [reaching(request.to)] if request.to else []
        if request.contact or request.to_touch:
            # A phase diagram only notes where the faces touch, and goes on as if they could pass through each other.
            events.append(bowl.TOUCH._replace(ends=request.contact))
        self.branch = dimple.branch(request.sphere, classical_pressure, request.tolerance, events)

    def _round(self, loss: Any) -> tuple[Any, Any]:
        return super()._round(loss) if self.request.sphere.plain else dimple.round_state(self._model, loss)

    def _faces_touch(self) -> None:
        self.result.touch = self._keep("touch", self.branch.located(bowl.TOUCH))

    def _landing(self, test: Test) -> Collapse | None:
        if (point := self._first(test, "collapse")) is None:
            return None
        if "exact" not in self.request.theories:
            return Collapse(**asdict(point), wrinkles=None)
        spectrum = self.events["collapse"].state.spectrum()
        return Collapse(**asdict(point), wrinkles=spectrum.weakest(spectrum.counted(FEWEST_WRINKLES["exact"])) or 0)

    def _fold(self) -> Point | None:
        self.fold = dimple.fold_index(self.branch)
        return self._keep("fold", self.branch.located(dimple.FOLD))

    def _first(self, test: Test, name: str) -> Point | None:
        found = (branch.find(test, start) for branch, start in self._branches())
        return self._keep(name, next(filter(None, found), None))

    def _state(self, name: str, loss: float, test: Test) -> Point | None:
        found = (branch.at_load(loss, state_measure, start) for branch, start in self._branches())
        return self._keep(name, next(filter(None, found), None))

    def _contact(self) -> Point | None:
        return self._keep("contact", self.branch.located(dimple.TOUCH))

    def _onset(self, theory: str) -> Onset | str:
        return self._by_eigenvalue(theory) if theory in forms.STABILITY else self._by_criterion(theory)

    def _search(self, branch: Branch[MeridianState], theory: str) -> Search[MeridianState]:
        # Without inertia only an odd count shows, so the level must stay below every second eigenvalue.
        widest_margin = LEVELS[0] if theory in SYMMETRIC_THEORIES else CLEAR
        return Search(branch, self.team, FEWEST_WRINKLES[theory], {"theory": theory}, widest_margin)

    def _by_eigenvalue(self, theory: str) -> Onset | str:
        search = self._search(self.branch, theory)
        found = _onsets(search, self.fold, self.request.wrinkles)
        self._eigenvalues += self._eigenvalue_rows(search, theory, found)
        self.result.tables["eigenvalues"] = self.units.restore(table(self._eigenvalues))
        return self._earliest(theory, search, found)

    def _earliest(self, theory: str, search: Search[MeridianState], found: Onsets) -> Onset | str:
        """A theory's onset, with its fields and its mode stored."""
        if (first := search.critical) in found:
            self._keep(theory, found[first])
            self.result.tables[f"mode_{theory}"] = mode_table(found[first].state, first, theory)
        points = {n: point_of(event) for n, event in found.items()}
        return self.first_of(theory, points, search.never_stable, search.fewest)

    def _eigenvalue_rows(self, search: Search[MeridianState], theory: str, found: Onsets) -> list[dict[str, Any]]:
        """The zeros, and the eigenvalues of the low harmonics at some states around them."""
        depths = [event.state.depth for event in found.values()]
        first = min([self.path[self.fold].depth, *(depth / _DEPTH_RATIO for depth in depths)])
        last = max([*(state.depth for state in search.margins), *depths])
        values = [(n, event.state, 0.0) for n, event in found.items()]
        tabulated = 0.0
        for state in self.path:
            if tabulated >= last or state.depth < max(first, min(_DEPTH_RATIO * tabulated, last)):
                continue
            tabulated = state.depth
            rim = math.sin(min(ridge.crest(state), math.pi / 2)) / self.request.sphere.bending**0.25
            most = max(search.fewest + 2, math.ceil(_SHOWN * rim))
            shown = sorted({*found, *range(search.fewest, most + 1)})
            modes = self.team.map(partial(state.spectrum(shown, theory).mode, rough=True), shown)
            values += [(n, state, mode.eigenvalue) for n, mode in zip(shown, modes, strict=True)]
        return [
            {"theory": theory, "wrinkles": n, "volume_loss": state.volume_loss, "depth": state.depth, "eigenvalue": mu}
            for n, state, mu in sorted(values, key=lambda value: (value[0], value[1].depth))
        ]

    def _by_criterion(self, theory: str) -> Onset | str:
        from femshell.analyses.deflation import criterion

        progress.status(f"Applying the curved-plate criterion ({theory})")
        sphere = self.request.sphere
        if theory == "pogorelov":
            onset = criterion.on_pogorelov_shape(sphere, self.units, self.request.tolerance)
            return onset or "it would lie beyond a volume loss of 1"
        if (found := criterion.on_computed_shape(self.branch, sphere)) is None:
            return self.missed()
        onset, event = found
        self._keep(theory, event)
        return onset


def _onsets(search: Search[MeridianState], fold: int, asked: Sequence[int]) -> Onsets:
    """The first harmonic, its rivals and those asked for. One that is unstable at the fold is followed back."""
    deepest = math.inf
    index = search.first_unstable(fold)
    if index is not None:
        search.locate_at(index)
        if search.never_stable:
            return {}
        if search.critical:
            search.confirm(search.found[search.critical])
        if search.critical:
            deepest = _RIVALS * search.found[search.critical].state.depth
            search.locate_before(lambda state: state.depth - deepest)
    # The search so far has not looked at the harmonics that its theory does not count.
    start = index if index is not None and min(asked, default=0) >= search.fewest else fold
    search.include(asked, start)
    search.raise_if_lost()
    return {n: event for n, event in search.found.items() if n in asked or event.state.depth <= deepest}
