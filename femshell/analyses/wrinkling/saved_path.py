"""A path of states that is saved as it grows, and resumes after a kill."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from femshell.fem.surface.closeness import touches
from femshell.fem.surface.measure import Outline
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.state import SCALARS, SurfaceState
from femshell.fem.surface.work import Work
from femshell.model.model import Model
from femshell.results.journal import Journal
from femshell.runtime import progress
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team

type Source = Callable[[SurfaceState | None], Iterator[SurfaceState]]
"""Gives the states after a saved one, or all of them."""
_VECTORS = ("x", "tangent")
_NUMBERS = (
    "degree",
    "volume_loss",
    "pressure",
    "energy",
    "fineness",
    "unstable",
    "touching",
    "released",
    "error",
    "force_error",
    "contact_error",
)


@dataclass(frozen=True)
class Archive:
    """States of the model or mesh `base`, under keys that start with `identity`. Collective on `team`."""

    journal: Journal
    identity: list[Any]
    base: Model | Surface
    team: Team

    def get(self, key: list[Any]) -> SurfaceState | None:
        """Only the first rank gets the values at the nodes."""
        entry = self.journal.get([self.identity, key]) if self.team.leads else None

        def without_nodes() -> tuple[Any, dict[str, Any]] | None:
            if entry is None:
                return None
            numbers, arrays = entry
            return numbers, arrays | {name: arrays[name][-SCALARS:] for name in _VECTORS}

        shared = self.team.lead(without_nodes)
        if shared is None:
            return None
        numbers, arrays = entry or shared
        base = self.base
        if isinstance(base, Model):
            base = Rings(base, arrays["s"], arrays["counts"], *numbers["rings"])
        given: dict[str, Any] = {name: numbers[name] for name in _NUMBERS} | {name: arrays[name] for name in _VECTORS}
        return SurfaceState(
            base.with_arrays(arrays), outline=Outline(*numbers["outline"]), work=Work(*arrays["work"]), **given
        )

    def put(self, key: list[Any], state: SurfaceState) -> None:
        numbers = {name: getattr(state, name) for name in (*_NUMBERS, "outline")}
        arrays = {name: getattr(state, name) for name in _VECTORS} | state.surface.to_arrays()
        arrays["work"] = np.array(state.work)
        if isinstance(state.surface, Rings):
            numbers["rings"] = state.surface.wrinkles, state.surface.whole
        self.team.lead(lambda: self.journal.put([self.identity, key], numbers, arrays))

    def kept(self, key: list[Any], solve: Callable[[], SurfaceState]) -> SurfaceState:
        """The saved state, or else the one that `solve` gives, which is then saved."""
        if (state := self.get(key)) is None:
            state = solve()
            self.put(key, state)
        return state


@dataclass
class SavedPath:
    """`place` puts a value of the gauge into words.

    Without self-contact the path ends before the first state that touches itself, whose gauge is `contact`.
    """

    name: str
    place: Callable[[float], str]
    states: list[SurfaceState] = field(default_factory=list)
    contact: float | None = None
    failure: str | None = None
    faded: float | None = None
    """The gauge by which it has returned to the axisymmetric path, if it has."""

    def extend(self, source: Source, done: Callable[[], bool], archive: Archive, key: list[Any]) -> None:
        """Add saved states, then those of `source(last state)`, until it is `done`. Collective."""
        is_new = not self.states
        while not (self.states and done()) and (state := archive.get([*key, len(self.states)])):
            self.states.append(state)
        if is_new and self.states and archive.team.leads:
            progress.note(f"{self.name}: resuming after {len(self.states)} saved states")
        if self.states and done():
            return
        try:
            for state in source(self.states[-1] if self.states else None):
                if not state.solver.physics.self_contact and archive.team.lead(partial(touches, state.shape)):
                    self.contact = state.load
                    return
                archive.put([*key, len(self.states)], state)
                self.states.append(state)
                if archive.team.leads:
                    self._show(state)
                if done():
                    return
        except SolverError as error:
            self.failure = str(error)

    @property
    def has_ended(self) -> bool:
        return any(end is not None for end in (self.contact, self.failure, self.faded))

    def remark(self) -> str | None:
        """Why it ended early, if it did."""
        last = self.place(self.states[-1].load) if self.states else "its start"
        if self.faded is not None:
            return f"{self.name}: the branch returns to the axisymmetric path soon after {last}."
        if self.contact is not None:
            return f"{self.name}: the shell touches itself between {last} and {self.place(self.contact)}."
        return self.failure and f"{self.name}: no state was found after {last}, because {self.failure}"

    def _show(self, state: SurfaceState) -> None:
        text = f"{self.name}: {self.place(state.load)}, {len(state.shape.change)} cells"
        if state.error is None:
            progress.working(text)
        else:
            jump = ", after a jump" if state.jumped else ""
            progress.note(f"{text}, error {state.error:.0e}{jump}")
