"""A deflation by the paper's own methods, on NumPy and SciPy alone: `deflate --method shooting`."""

import time
from dataclasses import asdict

import numpy as np

from femshell.analyses.deflation import shot_onsets
from femshell.analyses.deflation.request import Request
from femshell.crosscheck import events
from femshell.crosscheck.dimpled_branch import NEAR_CLASSICAL, Branch, Test, Zero, touching
from femshell.crosscheck.events import Event
from femshell.crosscheck.multiple_shooting import Shape
from femshell.crosscheck.shape_equations import Material, round_bifurcation
from femshell.results.deflation import FIELDS, Deflation, round_energy, round_pressure
from femshell.results.point import Point
from femshell.results.result import table
from femshell.results.units import Units
from femshell.runtime.errors import InputError

_MOST_LOSS = 0.9
_SAMPLES = 400


class Run:
    """Every rank does all of the work, which is too little to share.

    `events` keeps each located shape under the name of its `fields_` table.
    """

    def __init__(self, request: Request, result: Deflation) -> None:
        self.request, self.result, sphere = request, result, request.sphere
        self.material, self.units = (
            Material(sphere.bending, sphere.poisson),
            Units(sphere.radius, sphere.tension),
        )
        self.events: dict[str, Event] = {}
        self.fold, self._since = 0, time.perf_counter()
        result.stopped = "the run did not finish"
        pressure = self._classical()
        self.branch = Branch(self.material, pressure, request.to)
        if (reached := self.branch.shapes[0].pressure / pressure) < NEAR_CLASSICAL:
            result.warnings.append(
                f"The path starts at {reached:.0%} of the classical pressure, where the dimple fades."
            )

    def all(self) -> None:
        result, stability = self.result, 0.0
        try:
            self._fold_and_first_buckling()
            result.states = [self._state(loss, number) for number, loss in enumerate(self.request.at, 1)]
            for theory in self.request.theories:
                since = time.perf_counter() - self.branch.seconds
                self._secondary(theory)
                stability += time.perf_counter() - self.branch.seconds - since
            self._end()
        finally:
            result.tables["path"] = self.units.restore(table(list(map(events.outline, self.branch.shapes))))
            result.seconds = {"path": time.perf_counter() - self._since - stability, "stability": stability}

    def point(self, event: Event) -> Point:
        return Point(**self.units.restore(events.outline(event.shape)), error=event.error)

    def keep(self, name: str, event: Event) -> Point:
        """The event's point, with its fields stored: half of their samples lie in and near the dimple."""
        near = min(2 * events.rim(event.shape, self.material.length), np.pi / 2)
        count = max(_SAMPLES, round(8 * near / self.material.length))
        s = np.append(np.linspace(0, near, count, endpoint=False), np.linspace(near, np.pi, _SAMPLES))
        fields = self.branch.shooting.fields(event.shape, s)
        self.events[name] = event
        self.result.tables[f"fields_{name}"] = self.units.restore({key: fields[key] for key in FIELDS})
        return self.point(event)

    def missed(self) -> str:
        """Why something was not found."""
        loss = f"a volume loss of {self.branch.shapes[-1].volume_loss:.4g}"
        return (
            f"the poles touch first, at {loss}" if self.branch.touches else f"the path ends first, at {loss}"
        )

    def _refined(self, root: Zero, test: Test) -> Event:
        return events.refine(self.branch, root, test, self.request.tolerance)

    def _classical(self) -> float:
        """Record classical buckling, and return its pressure, or that of the smallest round shell tried."""
        poisson = self.material.poisson
        if (strain := round_bifurcation(self.material, 1 - (1 - _MOST_LOSS) ** (1 / 3))) is None:
            self.result.warnings.append(
                f"There is no classical buckling up to a volume loss of {_MOST_LOSS}."
            )
            return float(round_pressure(_MOST_LOSS, poisson))
        loss = 1 - (1 - strain) ** 3
        pressure, energy = float(round_pressure(loss, poisson)), float(round_energy(loss, poisson))
        point = Point(loss, pressure, 2 * strain, energy, events.precision(self.request.tolerance))
        self.result.classical = Point(**self.units.restore(asdict(point)))
        return pressure

    def _fold_and_first_buckling(self) -> None:
        branch, result = self.branch, self.result

        def turning(shape: Shape) -> float:
            """A shape's rate lags one Newton step behind it, so it takes another."""
            return branch.at(shape.dent, shape.level, shape).volume_loss_rate

        def saving(shape: Shape) -> float:
            return float(round_energy(shape.volume_loss, self.material.poisson) / shape.energy - 1)

        if root := branch.rise(lambda shape: shape.volume_loss_rate):
            result.fold = self.keep("fold", self._refined(root, turning))
            self.fold = branch.insert(self.events["fold"].shape)
        else:
            result.warnings.append("There is no fold: in a shell this thick the dimple grows without a jump.")
        least = min(shape.volume_loss for shape in branch.shapes)
        for name, loss in [("to", self.request.to), *(("at", loss) for loss in self.request.at)]:
            if loss is not None and loss <= least:
                raise InputError(
                    f"{name} is {loss:g}, but the dimpled branch only has volume losses above {least:.5g}."
                )
        if root := branch.rise(saving, self.fold):
            result.first_buckling = self.keep("first_buckling", self._refined(root, saving))
        else:
            why = "the dimple has less energy than the round shell from the start"
            why = why if saving(branch.shapes[self.fold]) >= 0 else self.missed()
            result.warnings.append(f"There is no first buckling: {why}.")

    def _state(self, loss: float, number: int) -> Point:
        def test(shape: Shape) -> float:
            return shape.volume_loss / loss - 1

        root, last = self.branch.rise(test, self.fold), self.branch.shapes[-1]
        if root is None and self.branch.touches:
            raise InputError(
                f"at is {loss:g}, but the poles touch at a volume loss of {last.volume_loss:.5g}."
            )
        # At `to` itself the last shape may fall short of the loss by a rounding error.
        return self.keep(f"state{number}", self._refined(root or self.branch.end, test))

    def _secondary(self, theory: str) -> None:
        if theory not in shot_onsets.FINDERS:
            self.result.warnings.append(
                f"The {theory} theory needs finite elements: leave out --method shooting."
            )
        elif isinstance(onset := shot_onsets.FINDERS[theory](self), str):
            self.result.warnings.append(f"The {theory} theory finds no onset of wrinkling: {onset}.")
        else:
            self.result.secondary[theory], found = onset, self.events
            if theory in found and "fold" in found and found[theory].shape.dent < found["fold"].shape.dent:
                self.result.warnings.append(
                    f"The {theory} onset lies on the unstable part before the fold: "
                    "every dimple that can be held at a fixed volume is wrinkled."
                )

    def _end(self) -> None:
        branch, result, to = self.branch, self.result, self.request.to
        if self.request.to_the_end:
            list(branch.indices())
        if branch.touches:
            result.contact = self.keep("contact", self._refined(branch.end, touching))
            result.stopped = "the poles touch"
            if to is not None:
                result.warnings.append(f"The volume loss {to:g} is not reached: {self.missed()}.")
        elif branch.ended:
            result.stopped = f"the volume loss {to:g} is reached"
        else:
            result.stopped = (
                "every theory has crossed" if any(result.secondary.values()) else "every state is found"
            )
