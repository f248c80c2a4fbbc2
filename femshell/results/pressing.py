"""The result of pressing a shell.

Its tables, in the user's units, any of which may be missing:

- `path`, and after a jump also `release`: travel, force, a point's quantities, and `leg`, the number of jumps so far.
  These states are computed on the path's own mesh with the softest contact, and are meant for plotting.
- `fields_NAME`, for `state1`, `state2`, … and `secondary`; and `mode_secondary`: as in a deflation.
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
    second plate.
    """

    command: ClassVar[str] = "press"

    states: list[Pressed] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    secondary: PressedOnset | None = None
    tool: dict[str, float] = field(default_factory=dict)
    stopped: str = "the run did not finish"

    def modes(self) -> dict[str, int]:
        return {"secondary": self.secondary.wrinkles} if self.secondary and "mode_secondary" in self.tables else {}

    def remarks(self) -> list[str]:
        """The warnings that these points call for."""
        remarks = []
        onset = self.secondary
        if onset and any(point.travel > onset.travel for point in (*self.states, *self.jumps)):
            remarks.append(
                f"Beyond a travel of {onset.travel:.4g} the states are axisymmetric, but a real shell has wrinkled."
            )
        for name, point in self._named_points():
            subject = f"The {name} at a travel of {point.travel:.4g}"
            # Older stored results have an error of 1 where there is no estimate.
            if isinstance(point, Jump) and (math.isnan(point.error) or point.error >= 1):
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
        named: list[tuple[str, Pressed]] = [("state", state) for state in self.states]
        named += [(f"jump {jump.direction}", jump) for jump in self.jumps]
        if self.secondary:
            named.append((f"wrinkling, n = {self.secondary.wrinkles}", self.secondary))
        return named

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import pressing

        pressing.draw(self, album)

    def summary(self) -> str:
        press = self.inputs["case"]["press"]
        tool = {"plate": "A plate on", "plates": "Two plates on"}.get(press["tool"], "A ball on")
        filling = "a vented shell" if press["inside"] == "vented" else f"a shell filled with {press['inside']}"
        lines = [f"{tool} {filling}.", "", self._table(), ""]
        absent = [verb for verb, found in (("jump", self.jumps), ("wrinkle", self.secondary)) if not found]
        if self.complete and absent:
            lines.append(f"The shell does not {' or '.join(absent)} on this path.")
        return "\n".join([*lines, f"The path ends: {self.stopped}."])

    def _table(self) -> str:
        """A column that is empty or zero in every row is left out."""
        rows = [["", "travel", "force", "jumps to", "pressure", "contact radius", "error"]]
        for name, point in self._named_points():
            force_after = f"{point.force_after:#.4g}" if isinstance(point, Jump) else ""
            pressure = f"{point.pressure + 0.0:.4g}"  # The sum turns a negative zero into 0.
            radius_error = formatted_error(point.contact_radius * point.contact_radius_error, ".0e")
            radius = f"{point.contact_radius:#.3g} ± {radius_error}"
            numbers = [f"{point.travel:#.4g}", f"{point.force:#.4g}", force_after, pressure, radius]
            rows.append([name, *numbers, self._error(point.error)])
        columns = [column for column in zip(*rows, strict=True) if set(column[1:]) - {"", "0"}]
        return aligned(list(zip(*columns, strict=True)))
