"""The result of loading a shell of revolution until it buckles.

Its tables, in the user's units, any of which may be missing:

- `path`: load, volume_loss, pressure, depth, energy.
- `linear`: wrinkles and load, the linear buckling loads near the least, to about three digits.
- `fields_critical` (or `fields_last` if nothing buckles) and `mode_critical`: as in a deflation, with stress.
- `knockdown`: one row for each imperfection depth.
- `samples`: sample, load, wrinkles and error, for each random imperfection.
- `profile` and `meridian`: a profile's points and the curve fitted to them.

If the state or the mode is no single wave around the axis, the arrays of an `Unrolled` replace the fields and the mode.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from femshell.results import buckling_summary, paraview
from femshell.results.findings import Knockdown, KnockdownPoint, LinearBuckling, Place, PlasticLimit
from femshell.results.point import Critical, Loaded
from femshell.results.result import Result
from femshell.results.revolved import roll_up
from femshell.results.statistics import Statistics
from femshell.results.unrolled import Unrolled
from femshell.shell.loads.entries import is_design, name_of

__all__ = ["Buckling", "Critical", "Knockdown", "KnockdownPoint", "LinearBuckling", "Place", "PlasticLimit"]


@dataclass(kw_only=True, repr=False)
class Buckling(Result):
    """The critical `points` of a loaded shell, in their order along the path.

    `fit` has the rms and the largest residual of a fitted profile, and its smoothing. `reached` is the greatest load
    on the path of a shell that does not buckle. If the shell has branches, `parts` has their names in the order of
    the fields' column `part`, and `part` names the one whose wall moves most in the mode. If every load is
    fixed, `design` is the state at those loads, or `None` if the path does not reach them. The collapse
    mechanism of the `plastic_limit` moves most at the place `mechanism`.

    A shell that is not round has `perfect`, the first point of the perfect shell, and `knockdown_factor`, its own
    load over that one. With `statistics`, the other fields describe the weakest sample. `sensitivity` is a sentence
    on what Koiter's b means for imperfections.
    """

    command: ClassVar[str] = "buckle"
    _optional = ("reached", "mechanism", "parts", "part", "perfect", "knockdown_factor", "statistics", "sensitivity")
    _derived = ("critical",)

    points: list[Critical] = field(default_factory=list)
    linear: LinearBuckling | None = None
    knockdown: Knockdown | None = None
    fit: dict[str, float] | None = None
    stopped: str = "the run did not finish"
    reached: float | None = None
    first_yield: Loaded | None = None
    plastic_limit: PlasticLimit | None = None
    mechanism: Place | None = None
    design: Loaded | None = None
    parts: list[str] | None = None
    part: str | None = None
    perfect: Critical | None = None
    knockdown_factor: float | None = None
    statistics: Statistics | None = None
    sensitivity: str | None = None
    _absent_keys = frozenset[str]()

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """A result from before walls could yield lacks two keys, and is written again without them."""
        result = super().from_json(dict.fromkeys(("first_yield", "plastic_limit", "design")) | stored)
        result._absent_keys = frozenset({"first_yield", "plastic_limit"} - stored.keys())
        return result

    def to_json(self) -> dict[str, Any]:
        absent = self._absent_keys if self.has_design else {"design", *self._absent_keys}
        return {name: value for name, value in super().to_json().items() if name not in absent}

    @property
    def has_design(self) -> bool:
        return is_design(self.inputs["case"]["load"])

    @property
    def critical(self) -> Critical | None:
        """The first point along the path."""
        return self.points[0] if self.points else None

    @property
    def load_name(self) -> str:
        return name_of(self.inputs["case"]["load"])

    @property
    def unrolled(self) -> Unrolled | None:
        """The fields against the angle, if the state or the mode is no single wave around the axis."""
        return Unrolled.from_arrays(self.arrays)

    def modes(self) -> dict[str, int]:
        return {"critical": self.points[0].wrinkles} if "mode_critical" in self.tables else {}

    def summary(self) -> str:
        return buckling_summary.summary(self)

    def how(self, point: Critical) -> str:
        """The kind of the first point, with its wrinkles and its place."""
        return buckling_summary.how(point, self.part)

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import buckling

        buckling.draw(self, album)
        curve = self.knockdown
        if curve and self.tables.get("knockdown"):
            factor_label = f"critical load / {curve.reference} buckling load" if curve.reference_load else None
            buckling.draw_knockdown(self.tables["knockdown"], factor_label, self.load_name, curve.nasa_bound, album)

    def _slider_steps(self) -> list[dict[str, Any]]:
        from femshell.results.report import whole

        unrolled = self.unrolled
        return whole.steps(unrolled, self.critical, self.upright) if unrolled else super()._slider_steps()

    def _export(self, folder: Path) -> None:
        super()._export(folder)
        if unrolled := self.unrolled:
            name = "fields_last" if unrolled.mode is None else "mode_critical"
            paraview.write_surface(folder / f"{name}.vtu", *roll_up(unrolled, self.upright))
