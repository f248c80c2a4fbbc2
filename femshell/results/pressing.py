"""The result of pressing a shell.

Its tables, in the user's units, any of which may be missing:

- `path`, and after a jump also `release`: travel, force, a point's quantities, and `leg`, the number of jumps so far.
  These states are computed on the path's own mesh with the softest contact, and are meant for plotting.
- `fields_NAME`, for `state1`, `state2`, …, `peak` and `secondary`; and `mode_secondary`: as in a deflation.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

from femshell.results.point import Jump, Pressed, PressedOnset
from femshell.results.result import Result, aligned, formatted_error


@dataclass(kw_only=True, repr=False)
class Pressing(Result):
    """The states of a pressed shell, its jumps, and the onset of wrinkling, which is called `secondary`.

    In `tool`, `first` is the height of the tip at first touch, `radius` is a ball's, and `last` is the height of a
    second plate. Between the two travels of `two_states` the shell is stable both flat and with a dimple. The second
    is as far as the flat state was found, and a harder contact may keep it further. Under an outside pressure, the
    force may have a `peak`.
    """

    command: ClassVar[str] = "press"

    states: list[Pressed] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    secondary: PressedOnset | None = None
    tool: dict[str, float] = field(default_factory=dict)
    stopped: str = "the run did not finish"
    two_states: list[float] | None = None
    peak: Pressed | None = None
    _optional = ("two_states", "peak")

    def modes(self) -> dict[str, int]:
        return {"secondary": self.secondary.wrinkles} if self.secondary and "mode_secondary" in self.tables else {}

    def remarks(self) -> list[str]:
        """The warnings that these points call for."""
        remarks = []
        onset = self.secondary
        if onset and any(point.travel > onset.travel for point in (*self.states, *self.jumps)):
            travel = self._amount(onset.travel, "length")
            remarks.append(f"Beyond a travel of {travel} the states are axisymmetric, but a real shell has wrinkled.")
        for name, point in self._named_points():
            subject = f"The {name} at a travel of {self._amount(point.travel, 'length')}"
            if _is_unsettled(point):
                remarks.append(
                    f"{subject} moves with the hardness of the contact, so a real tool may not keep to it: "
                    "the states near it, and after it, may be met on either branch."
                )
            elif math.isnan(point.error):
                remarks.append(f"{subject} has no error estimate.")
            elif point.error > self.inputs["tolerance"]:
                remarks.append(f"{subject} is known only to {point.error:.0e}.")
        return remarks

    def _named_points(self) -> list[tuple[str, Pressed]]:
        named: list[tuple[str, Pressed]] = [("peak", self.peak)] if self.peak else []
        named += [("state", state) for state in self.states]
        named += [(f"jump {jump.direction}", jump) for jump in self.jumps if not self._is_in_range(jump)]
        if self.secondary:
            named.append((f"wrinkling, n = {self.secondary.wrinkles}", self.secondary))
        return named

    def _is_in_range(self, jump: Jump) -> bool:
        """Whether the range of two states stands for a jump, whose own place means nothing."""
        return self.two_states is not None and jump.direction == "in" and _is_unsettled(jump)

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import pressing

        pressing.draw(self, album)

    def summary(self) -> str:
        press = self.inputs["case"]["press"]
        tool = {"plate": "A plate on", "plates": "Two plates on"}.get(press["tool"], "A ball on")
        filling = "a vented shell" if press["inside"] == "vented" else f"a shell filled with {press['inside']}"
        if press.get("pressure"):
            vented = "a pressurised shell" if press["pressure"] > 0 else "a shell under outside pressure"
            filling = vented if press["inside"] == "vented" else f"{filling} under pressure"
        floor = ", which lies on a plane" if press["tool"] == "ball" and "last" in self.tool else ""
        lines = [f"{tool} {filling}{floor}.", "", self._table(), ""]
        has_other = any(state.other_force is not None for state in self.states)
        if self.two_states:
            first, last = self.two_states
            lines.append(
                f"From a travel of {first:.4g} to at least {last:.4g} it is stable both flat and with a dimple."
            )
        if self.two_states or (has_other and not self.jumps):
            lines.append("A hard, smooth plate keeps it flat, and a soft or rough one lets it jump into the dimple.")
        has_legs = "leg" in self.tables.get("path", {}) and self.tables["path"]["leg"].any()
        found = {"jump": self.jumps or has_other or has_legs, "wrinkle": self.secondary}
        absent = [verb for verb in found if not found[verb]]
        if self.complete and absent:
            lines.append(f"The shell does not {' or '.join(absent)} on this path.")
        return "\n".join([*lines, f"The path ends: {self.stopped}."])

    def _table(self) -> str:
        """A column that is empty or zero in every row is left out."""
        rows = [["", "travel", "force", "other force", "jumps to", "pressure", "contact radius", "error"]]
        for name, point in self._named_points():
            force_after = f"{point.force_after:#.4g}" if isinstance(point, Jump) else ""
            other_force = "" if point.other_force is None else f"{point.other_force:#.4g}"
            pressure = f"{point.pressure + 0.0:.4g}"  # The sum turns a negative zero into 0.
            radius_error = formatted_error(point.contact_radius * point.contact_radius_error, ".0e")
            radius = f"{point.contact_radius:#.3g} ± {radius_error}"
            numbers = [f"{point.travel:#.4g}", f"{point.force:#.4g}", other_force, force_after, pressure, radius]
            rows.append([name, *numbers, self._error(point.error)])
        columns = [column for column in zip(*rows, strict=True) if set(column[1:]) - {"", "0"}]
        return aligned(list(zip(*columns, strict=True)))


def _is_unsettled(point: Pressed) -> bool:
    """Whether it is a jump with no error estimate. Older stored results have an error of 1 for that."""
    return isinstance(point, Jump) and (math.isnan(point.error) or point.error >= 1)
