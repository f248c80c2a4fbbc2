"""The result of loading a shell of revolution until it buckles.

Its tables, in the user's units, any of which may be missing:

- `path`: load, volume_loss, pressure, depth, energy.
- `linear`: wrinkles and load, the linear buckling loads near the least, to about three digits.
- `fields_critical` (or `fields_last` if nothing buckles) and `mode_critical`: as in a deflation, with stress.
- `knockdown`: one row for each imperfection depth.
- `profile` and `meridian`: a profile's points and the curve fitted to them.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from femshell.results.point import Critical, Loaded
from femshell.results.record import Stored
from femshell.results.result import Result, aligned
from femshell.shell.loads.load import name_of


@dataclass(frozen=True)
class LinearBuckling(Stored):
    load: float
    wrinkles: int
    error: float


@dataclass(frozen=True)
class PlasticLimit(Stored):
    """The limit load of the perfectly plastic shell, at small displacements."""

    load: float
    error: float


@dataclass(frozen=True)
class KnockdownPoint(Stored):
    """`critical` is `None` if the shell does not buckle, or if the solver's `failure` says why not."""

    depth: float
    critical: Critical | None
    failure: str | None = None


@dataclass(frozen=True)
class Knockdown(Stored):
    """Critical loads by imperfection depth.

    They count against `reference_load`: the "classical" pressure of a clamped cap, for which `nasa_bound` is
    the design factor of NASA SP-8032, or else the perfect shell's "linear" buckling load.
    """

    points: list[KnockdownPoint]
    reference_load: float | None
    reference: str
    nasa_bound: float | None

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for point in self.points:
            kind, load, wrinkles, error = "failed" if point.failure else "none", math.nan, math.nan, math.nan
            if at := point.critical:
                kind, load, wrinkles, error = at.kind, at.load, at.wrinkles, at.error
            found = {"load": load, "factor": load / (self.reference_load or math.nan), "wrinkles": wrinkles}
            rows.append({"depth": point.depth, "kind": kind, **found, "error": error})
        return rows


@dataclass(kw_only=True, repr=False)
class Buckling(Result):
    """`points` are in their order along the path. `fit` has a profile's rms and max residual and smoothing.

    `reached` is the greatest load on the path of a shell that does not buckle. A shell with branches has the names
    of its `parts`, as the fields' column `part` counts them, and of the `part` whose wall moves most in the mode.
    """

    command: ClassVar[str] = "buckle"
    _optional = ("reached", "parts", "part")
    _derived = ("critical",)

    points: list[Critical] = field(default_factory=list)
    linear: LinearBuckling | None = None
    knockdown: Knockdown | None = None
    fit: dict[str, float] | None = None
    stopped: str = "the run did not finish"
    reached: float | None = None
    first_yield: Loaded | None = None
    plastic_limit: PlasticLimit | None = None
    parts: list[str] | None = None
    part: str | None = None
    _unknown = frozenset[str]()

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """A result from before walls could yield lacks two keys, and is written again without them."""
        result = super().from_json({"first_yield": None, "plastic_limit": None} | stored)
        result._unknown = frozenset({"first_yield", "plastic_limit"} - stored.keys())
        return result

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_json().items() if name not in self._unknown}

    @property
    def critical(self) -> Critical | None:
        """The first point along the path."""
        return self.points[0] if self.points else None

    @property
    def load_name(self) -> str:
        return name_of(self.inputs["case"]["load"])

    def modes(self) -> dict[str, int]:
        return {"critical": self.points[0].wrinkles} if "mode_critical" in self.tables else {}

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import buckling

        buckling.draw(self.tables, self.points, self.load_name, album)
        if (curve := self.knockdown) and (columns := self.tables.get("knockdown")):
            ratio = f"critical load / {curve.reference} buckling load" if curve.reference_load else None
            buckling.draw_knockdown(columns, ratio, self.load_name, curve.nasa_bound, album)

    def summary(self) -> str:
        blocks = [self._knockdown_table(self.knockdown)] if self.knockdown else []
        if first := self.critical:
            how = "a limit point" if first.kind == "limit" else f"a bifurcation with {first.wrinkles} wrinkles"
            how += f", in {self.part}" if self.part else ""
            shell = "The weakest shell" if self.knockdown else "The shell"
            blocks.append(f"{shell} buckles at {self.load_name} {first.load:#.5g}: {how}.")
        elif self.reached is not None:
            blocks.append(f"The shell does not buckle up to {self.load_name} {self.reached:.4g}: {self.stopped}.")
        yielded = self.first_yield
        if yielded and blocks and yielded.load < (first.load if first else math.inf) and not self._is_plastic():
            lead = f"The wall yields first, at {self.load_name} {yielded.load:#.5g}. If it stayed elastic:"
            blocks[-1] = f"{lead}\n{blocks[-1]}"
        rows = [["", "load", "wrinkles", "depth", "peak stress", "error"]]
        for at in self.points:
            numbers = [f"{at.load:#.5g}", str(at.wrinkles), f"{at.depth:#.4g}", f"{at.stress:#.4g}"]
            rows.append([at.kind, *numbers, self._error(at.error)])
        if line := self.linear:
            rows.append(["linear buckling", f"{line.load:#.5g}", str(line.wrinkles), "", "", self._error(line.error)])
        if yielded:
            rows.append(
                ["first yield", f"{yielded.load:#.5g}", "", f"{yielded.depth:#.4g}", "", self._error(yielded.error)]
            )
        if limit := self.plastic_limit:
            rows.append(["plastic limit", f"{limit.load:#.5g}", "", "", "", self._error(limit.error)])
        if len(rows) > 1:
            blocks.append(aligned(rows))
        notes = [f"The path ends: {self.stopped}."] if self.reached is None else []
        if fit := self.fit:
            distance = f"{fit['rms']:.2g} from the points (rms) and {fit['max']:.2g} at most"
            notes.insert(0, f"The fitted profile is {distance}, with smoothing {fit['smoothing']:.3g}.")
        return "\n\n".join([*blocks, "\n".join(notes)]).rstrip()

    def _is_plastic(self) -> bool:
        return bool(self.inputs["case"]["material"].get("law") == "plastic")

    def _knockdown_table(self, curve: Knockdown) -> str:
        rows = [["imperfection", "kind", "load", "factor", "wrinkles", "error"]]
        for point, row in zip(curve.points, curve.rows(), strict=True):
            cells = ["", "", "", ""]
            if point.critical:
                factor = f"{row['factor']:.4f}" if curve.reference_load else ""
                cells = [f"{row['load']:#.5g}", factor, str(row["wrinkles"]), self._error(row["error"])]
            rows.append([f"{point.depth:g}", row["kind"], *cells])
        lines = [aligned(rows, 2)]
        if curve.reference_load:
            bound = f" NASA SP-8032 allows {curve.nasa_bound:.3f}." if curve.nasa_bound else ""
            lines.append(f"The factor is over the {curve.reference} buckling load, {curve.reference_load:#.5g}.{bound}")
        return "\n".join(lines)
