"""The result of probing a loaded shell.

Its tables, in the user's units, any of which may be missing:

- `landscape`: one row for each load.
- `curves`: load, travel, force, and `stable`, which is 1 as far as a held probe was seen to keep the shell on the
  curve. They are computed on the path's own mesh, and are meant for plotting.
- `fields_probed`: the shell at the end of the push at `shown_load`. If it is not round, an `Unrolled` has it instead.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

from femshell.results import buckling_summary, paraview
from femshell.results.point import Critical
from femshell.results.record import Stored
from femshell.results.result import Result, aligned
from femshell.results.revolved import roll_up
from femshell.results.unrolled import Unrolled
from femshell.shell.loads.entries import name_of

GONE = "the force is gone"
_ASTRAY = 0.05  # A ridge that ends further than this share above the buckling load does not lead to that buckle.


@dataclass(frozen=True)
class Push(Stored):
    """What the probe meets at one load. Its travel counts from the loaded state.

    The `barrier` is its work up to the `barrier_travel`, at which its force is gone. What does not occur before the
    push has `stopped` is None. `error` is the largest relative one of the four numbers. The push is `stable` if a
    held probe keeps the shell on it all the way. A plastic wall may begin to unload, at the `unloading_travel`.
    """

    load: float
    peak_force: float | None = None
    peak_travel: float | None = None
    barrier: float | None = None
    barrier_travel: float | None = None
    stable: bool = False
    error: float = math.nan
    stopped: str = ""
    failed: bool = False
    unloading_travel: float | None = None
    _optional = ("unloading_travel",)

    def failing(self, error: Exception) -> "Push":
        """The same, ended by a solver's error."""
        return replace(self, stopped=f"the solver failed: {error}".removesuffix("."), failed=True)

    def row(self) -> dict[str, Any]:
        numbers = ("load", "peak_force", "peak_travel", "barrier", "barrier_travel")
        return {name: getattr(self, name) for name in numbers} | {"stable": int(self.stable), "error": self.error}


@dataclass(kw_only=True, repr=False)
class Probing(Result):
    """The `landscape` has a push for each load, and `critical` is the shell's first point without the probe.

    `ridge_load` is where the straight line through the peak forces at the two highest loads reaches zero. If the
    shell has branches, `parts` has their names in the order of the fields' column `part`.
    """

    command: ClassVar[str] = "probe"
    _notebook_figures = ("landscape",)

    landscape: list[Push] = field(default_factory=list)
    ridge_load: float | None = None
    critical: Critical | None = None
    shown_load: float | None = None
    parts: list[str] | None = None
    _optional = ("parts",)

    @property
    def load_name(self) -> str:
        return name_of(self.inputs["case"]["load"])

    @property
    def unrolled(self) -> Unrolled | None:
        """The fields against the angle at the end of the push at `shown_load`, if the shell is not round there."""
        return Unrolled.from_arrays(self.arrays)

    def summary(self) -> str:
        rows = [["load", "peak force", "at travel", "barrier", "at travel", "stable", "error"]]
        for push in self.landscape:
            numbers = push.peak_force, push.peak_travel, push.barrier, push.barrier_travel
            cells = [("failed" if push.failed else "none") if value is None else f"{value:#.4g}" for value in numbers]
            error = "" if push.peak_force is None else self._error(push.error)
            rows.append([f"{push.load:#.5g}", *cells, "yes" if push.stable else "no", error])
        return "\n\n".join(filter(None, [aligned(rows, text_columns=0), "\n".join(self._notes())]))

    def _notes(self) -> Iterator[str]:
        ridge, first = self.ridge_load, self.critical
        if ridge:
            yield f"The peak forces extrapolate to zero at {self.load_name} {ridge:.4g}."
        if first:
            yield f"Without the probe the shell buckles at {first.load:.5g}: {buckling_summary.how(first)}."
        if ridge and first and ridge > (1 + _ASTRAY) * first.load:
            yield f"So the ridge promises {ridge / first.load - 1:.0%} more than the shell carries."
        if not all(push.stable or push.failed for push in self.landscape):
            yield "Where a push is not stable, a held probe loses the shell on the way, and its barrier may be lower."

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import probing

        probing.draw(self, album)

    def _slider_steps(self) -> list[dict[str, Any]]:
        from femshell.results.report import whole

        unrolled = self.unrolled
        return whole.steps(unrolled, None, self.upright) if unrolled else super()._slider_steps()

    def _export(self, folder: Path) -> None:
        columns = self.tables.get("fields_probed", {})
        if unrolled := Unrolled.of_harmonic(columns) if columns else self.unrolled:
            paraview.write_surface(folder / "fields_probed.vtu", *roll_up(unrolled, columns, self.upright))
