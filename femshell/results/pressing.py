"""The result of pressing a shell.

Its tables, in the user's units, any of which may be missing:

- `path`, and after a jump `release`: travel, force, a point's quantities, and the leg, which counts the jumps.
  They come from the path's own mesh and softest contact, and are for plotting.
- `fields_NAME`, for `state1`, `state2`, … and `secondary`; and `mode_secondary`: as in a deflation.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

from femshell.results.point import Jump, Pressed, PressedOnset
from femshell.results.result import Result, aligned, formatted_error


@dataclass(kw_only=True, repr=False)
class Pressing(Result):
    """`tool` has the height of its tip at `first` touch, a ball's `radius`, and the height of a `last` plate."""

    command: ClassVar[str] = "press"

    states: list[Pressed] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    secondary: PressedOnset | None = None
    tool: dict[str, float] = field(default_factory=dict)
    stopped: str = "the run did not finish"

    def modes(self) -> dict[str, int]:
        return {"secondary": self.secondary.wrinkles} if self.secondary and "mode_secondary" in self.tables else {}

    def remarks(self) -> list[str]:
        """What a reader of these points must know."""
        said, onset = [], self.secondary
        if onset and any(point.travel > onset.travel for point in (*self.states, *self.jumps)):
            said.append(
                f"Beyond a travel of {onset.travel:.4g} the states are axisymmetric, but a real shell has wrinkled."
            )
        for name, point in self._named():
            # Older stored results have an error of 1 where there is no estimate.
            if isinstance(point, Jump) and (math.isnan(point.error) or point.error >= 1):
                said.append(
                    f"The {name} at a travel of {point.travel:.4g} moves with the hardness of the contact, so a real "
                    "tool may not keep to it: the states near it, and after it, may be met on either branch."
                )
            elif math.isnan(point.error):
                said.append(f"The {name} at a travel of {point.travel:.4g} has no error estimate.")
            elif point.error > self.inputs["tolerance"]:
                said.append(f"The {name} at a travel of {point.travel:.4g} is known only to {point.error:.0e}.")
        return said

    def _named(self) -> list[tuple[str, Pressed]]:
        named: list[tuple[str, Pressed]] = [("state", state) for state in self.states]
        named += [(f"jump {jump.direction}", jump) for jump in self.jumps]
        return named + ([(f"wrinkling, n = {self.secondary.wrinkles}", self.secondary)] if self.secondary else [])

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import pressing

        pressing.draw(self, album)

    def summary(self) -> str:
        press = self.inputs["case"]["press"]
        tool = {"plate": "A plate on", "plates": "Two plates on"}.get(press["tool"], "A ball on")
        filling = "a vented shell" if press["inside"] == "vented" else f"a shell filled with {press['inside']}"
        rows = [["", "travel", "force", "jumps to", "pressure", "contact radius", "error"]]
        for name, at in self._named():
            after = f"{at.force_after:#.4g}" if isinstance(at, Jump) else ""
            radius = f"{at.contact_radius:#.3g} ± {formatted_error(at.contact_radius * at.contact_radius_error, '.0e')}"
            numbers = [f"{at.travel:#.4g}", f"{at.force:#.4g}", after, f"{at.pressure + 0.0:.4g}", radius]
            rows.append([name, *numbers, self._error(at.error)])
        used = [index for index in range(len(rows[0])) if any(row[index] not in ("", "0") for row in rows[1:])]
        lines = [f"{tool} {filling}.", "", aligned([[row[index] for index in used] for row in rows]), ""]
        if self.complete and not (self.jumps and self.secondary):
            absent = " or ".join(
                what for what, found in (("jump", self.jumps), ("wrinkle", self.secondary)) if not found
            )
            lines.append(f"The shell does not {absent} on this path.")
        return "\n".join([*lines, f"The path ends: {self.stopped}."])
