"""The order of a deflation's steps, and all that it tells the user. Each method supplies only the solving."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from femshell.analyses.deflation.request import Request
from femshell.results.deflation import Deflation, Onset, round_energy, round_pressure
from femshell.results.point import Collapse, Point, outline
from femshell.results.result import table
from femshell.results.units import Units
from femshell.runtime import progress
from femshell.runtime.errors import InputError
from femshell.shell.cavity import gas_pressure
from femshell.shell.sphere import MOST_ROUND_LOSS, NEAR_CLASSICAL

type Test = Callable[[Any], float]
"""A function of a state, which has a volume_loss, a pressure, a depth and an energy, with R₀ = E H₀ = 1."""
_ROUND_POINTS = 200  # Enough to draw the round sphere's curves by straight lines.


class Script(ABC):
    """The finite elements and the shooting method both run this script, so they tell the user the same things."""

    branch: Any
    """The method's own branch, which has `ended`, `seconds` and `indices()`."""
    classical_pressure: float

    def __init__(self, request: Request, result: Deflation) -> None:
        self.request, self.result = request, result
        self.units = Units(request.sphere.radius, request.sphere.tension)
        self.fold = 0
        """The fold's index in `path`."""

    @property
    @abstractmethod
    def path(self) -> Sequence[Any]:
        """The branch's states so far."""

    @property
    @abstractmethod
    def poles_touch(self) -> bool:
        """Whether the branch has ended where the poles touch."""

    @abstractmethod
    def _classical(self) -> Point | None: ...

    @abstractmethod
    def _open(self, classical_pressure: float) -> None:
        """Start `branch` near that pressure."""

    @abstractmethod
    def _fold(self) -> Point | None: ...

    @abstractmethod
    def _first(self, test: Test, name: str) -> Point | None:
        """The first state past the fold at which `test` rises through zero."""

    @abstractmethod
    def _state(self, name: str, loss: float, test: Test) -> Point | None:
        """The state past the fold at which `test` vanishes, unless the poles touch first."""

    @abstractmethod
    def _onset(self, theory: str) -> Onset | str:
        """The onset, or why there is none."""

    @abstractmethod
    def _contact(self) -> Point | None: ...

    def _round(self, loss: Any) -> tuple[Any, Any]:
        """The pressure and the energy of the undimpled sphere."""
        return round_pressure(loss, self.request.sphere.poisson), round_energy(loss, self.request.sphere.poisson)

    def _landing(self, test: Test) -> Collapse | None:
        """The state past the fold at which `test` rises through zero."""
        point = self._first(test, "collapse")
        return Collapse(**asdict(point), wrinkles=None) if point else None

    def _faces_touch(self) -> None:
        """Add where the faces touch, if the method knows of that."""
        return

    def run(self) -> None:
        result = self.result
        since = time.perf_counter()
        stability = 0.0
        result.stopped = "the run did not finish"
        self._start()
        try:
            self._fold_and_first_buckling()
            result.states = [self._at(number, loss) for number, loss in enumerate(self.request.at, 1)]
            for theory in self.request.valid_theories:
                # The time that a search spends on extending the branch counts as the path's.
                before = time.perf_counter() - self.branch.seconds
                self._secondary(theory)
                stability += time.perf_counter() - self.branch.seconds - before
            self._collapse()
            self._end()
            self._faces_touch()
        finally:
            result.tables["path"] = self.units.restore(table([outline(state) for state in self.path]))
            self._add_outside()
            result.seconds = {"path": time.perf_counter() - since - stability, "stability": stability}

    def missed(self) -> str:
        """Why something was not found."""
        return f"{self._ending()} first, at a volume loss of {self.path[-1].volume_loss:.4g}"

    def _ending(self) -> str:
        return "the poles touch" if self.poles_touch else "the path ends"

    def first_of(self, theory: str, found: dict[int, Point], never_stable: Collection[int], fewest: int) -> Onset | str:
        """A theory's onset from those of its harmonics, of which it holds for `fewest` wrinkles and more."""
        if max(never_stable, default=0) >= fewest:
            return f"{max(never_stable)} wrinkles are unstable from the start"
        counted = [n for n in found if n >= fewest]
        if not counted:
            return self.missed()
        first = min(counted, key=lambda n: found[n].depth)
        remarks = self._on_harmonics(first, found, never_stable, fewest)
        self.result.warnings += [f"In the {theory} theory {remark}." for remark in remarks]
        each = dict[int, Point | None].fromkeys(self.request.wrinkles) | found
        return Onset(**asdict(found[first]), wrinkles=first, by_wrinkles=each)

    def _on_harmonics(
        self, first: int, found: dict[int, Point], never_stable: Collection[int], fewest: int
    ) -> Iterator[str]:
        asked = self.request.wrinkles
        if low := ", ".join(str(n) for n in asked if n < fewest):
            yield f"n = {low} is listed but does not count, since the theory does not hold there"
        if early := ", ".join(str(n) for n in asked if n in never_stable):
            yield f"n = {early} has no onset: it is unstable from the start"
        if late := ", ".join(str(n) for n in asked if n not in {*found, *never_stable}):
            yield f"n = {late} has no onset: {self.missed()}"
        for n, rival in found.items():
            if n != first and abs(rival.depth / found[first].depth - 1) < found[first].error + rival.error:
                yield f"{first} and {n} wrinkles set in together, within the error"

    def _start(self) -> None:
        progress.status("Finding classical buckling")
        warnings = self.result.warnings
        self.result.classical = classical = self._classical()
        if classical is None:
            warnings.append(f"There is no classical buckling up to a volume loss of {MOST_ROUND_LOSS}.")
        loss = classical.volume_loss if classical else MOST_ROUND_LOSS
        self.classical_pressure = float(self._round(loss)[0])
        self._open(self.classical_pressure)
        if not self.request.sphere.plain:
            losses = np.linspace(0, loss, _ROUND_POINTS)
            pressure, energy = self._round(losses)
            columns = {"volume_loss": losses, "pressure": pressure, "energy": energy}
            self.result.tables["round"] = self.units.restore(columns)
        reached = self.path[0].pressure / self.classical_pressure
        if reached < NEAR_CLASSICAL:
            warnings.append(f"The path starts at {reached:.0%} of the classical pressure, where the dimple fades.")

    def _fold_and_first_buckling(self) -> None:
        request, result = self.request, self.result

        def saving(state: Any) -> float:
            """The share of its energy that a dimpled state saves against the round one."""
            return float((self._round(state.volume_loss)[1] - state.energy) / abs(state.energy))

        result.fold = self._fold()
        if result.fold is None:
            result.warnings.append("There is no fold: in a shell this thick the dimple grows without a jump.")
        least = min(state.volume_loss for state in self.path)
        for name, loss in [("to", request.to), *(("at", loss) for loss in request.at)]:
            if loss is not None and loss <= least:
                reason = f"the dimpled branch only has volume losses above {least:.5g}"
                raise InputError(f"{name} is {loss:g}, but {reason}.")
        result.first_buckling = self._first(saving, "first_buckling")
        if result.first_buckling is None:
            early = "the dimple has less energy than the round shell from the start"
            why = early if saving(self.path[self.fold]) >= 0 else self.missed()
            result.warnings.append(f"There is no first buckling: {why}.")

    def _at(self, number: int, loss: float) -> Point:
        point = self._state(f"state{number}", loss, lambda state: state.volume_loss / loss - 1)
        if point is None:
            last = self.path[-1].volume_loss
            raise InputError(f"at is {loss:g}, but {self._ending()} at a volume loss of {last:.5g}.")
        return point

    def _secondary(self, theory: str) -> None:
        result = self.result
        if isinstance(onset := self._onset(theory), str):
            result.warnings.append(f"There is no {theory} onset: {onset}.")
            return
        result.secondary[theory] = onset
        is_before_fold = theory != "pogorelov" and result.fold and onset.depth < result.fold.depth
        if is_before_fold:
            result.warnings.append(
                f"The {theory} onset lies on the unstable part before the fold: "
                "every dimple that can be held at a fixed volume is wrinkled."
            )
        for state in result.states:
            if theory == "exact" and (is_before_fold or state.volume_loss > onset.volume_loss):
                remark = "is axisymmetric but past wrinkling: see femshell wrinkle"
                result.warnings.append(f"The state at {state.volume_loss:g} {remark}.")

    def _outside(self, loss: Any, pressure: Any) -> Any:
        """The pressure outside. It is NaN where a gas would have no cavity left, since the faces have crossed."""
        gas = self.request.gas
        return (gas_pressure(gas, self.request.sphere.cavity, loss) if gas else 0.0) - pressure

    def _collapse(self) -> None:
        """Under a fixed pressure outside the shell falls from the classical point until it can carry that again."""
        result, unit = self.result, self.units.of("pressure")
        if not (self.request.gas or self.request.contact):
            return
        if (classical := result.classical) is None:
            result.warnings.append("There is no collapse, since the round shell does not buckle.")
            return
        held = self._outside(classical.volume_loss, classical.pressure)

        def surplus(state: Any) -> float:
            """The share by which a state can carry more than that. It is at most 1, even where no cavity is left."""
            return float(np.fmin(self._outside(state.volume_loss, unit * state.pressure) / held - 1, 1.0))

        result.collapse = self._landing(surplus)
        sphere = self.request.sphere
        if (
            result.collapse
            and not self.request.contact
            and result.collapse.depth > 2 * sphere.radius - sphere.thickness
        ):
            # Any gas stops a shell whose faces pass through each other, since that leaves it no cavity.
            result.collapse = None
            result.tables.pop("fields_collapse", None)
            result.warnings.append("There is no collapse: the faces touch first (contact follows the shell further).")
        elif result.collapse is None:
            cure = "" if self.request.contact else " (contact follows the shell further)"
            result.warnings.append(f"There is no collapse: {self.missed()}{cure}.")

    def _add_outside(self) -> None:
        """Give each point of a shell that is filled with gas its pressure outside."""

        def filled[P: Point | None](point: P) -> P:
            if point is None or not self.request.gas:
                return point
            outside = float(self._outside(point.volume_loss, point.pressure))
            changes: dict[str, Any] = {"outside": None if math.isnan(outside) else outside}
            if isinstance(point, Onset) and point.by_wrinkles:
                changes["by_wrinkles"] = {n: filled(each) for n, each in point.by_wrinkles.items()}
            return replace(point, **changes)  # type: ignore[type-var]

        result = self.result
        for name in result.events().keys() - result.secondary.keys():
            setattr(result, name, filled(getattr(result, name)))
        result.secondary = {name: filled(onset) for name, onset in result.secondary.items()}
        result.states = [filled(state) for state in result.states]
        if self.request.gas and (path := result.tables["path"]):
            path["outside"] = self._outside(path["volume_loss"], path["pressure"])

    def _end(self) -> None:
        result, to = self.result, self.request.to
        if self.request.to_the_end:
            list(self.branch.indices())
        if self.poles_touch:
            result.contact, result.stopped = self._contact(), "the poles touch"
            if to is not None:
                result.warnings.append(f"The volume loss {to:g} is not reached: {self.missed()}.")
        elif self.branch.ended:
            result.stopped = f"the volume loss {to:g} is reached" if to else self._ending()
        else:
            result.stopped = "every theory has crossed" if any(result.secondary.values()) else "every state is found"
