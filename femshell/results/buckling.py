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
    """The least buckling load about the linear response, and its wrinkle number."""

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
    """`critical` is `None` if the shell does not buckle, or if the solver failed. `failure` then gives the reason."""

    depth: float
    critical: Critical | None
    failure: str | None = None


@dataclass(frozen=True)
class Knockdown(Stored):
    """Critical loads by imperfection depth.

    A load over `reference_load` is its knockdown factor. For a clamped cap the `reference` is the "classical"
    pressure, and `nasa_bound` is the design factor of NASA SP-8032. For any other shell it is the "linear" buckling
    load of the perfect shell.
    """

    points: list[KnockdownPoint]
    reference_load: float | None
    reference: str
    nasa_bound: float | None

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for point in self.points:
            row: dict[str, Any] = {"depth": point.depth, "kind": "failed" if point.failure else "none"}
            row |= dict.fromkeys(("load", "factor", "wrinkles", "error"), math.nan)
            if critical := point.critical:
                row.update(kind=critical.kind, load=critical.load, wrinkles=critical.wrinkles, error=critical.error)
                row["factor"] = critical.load / (self.reference_load or math.nan)
            rows.append(row)
        return rows


@dataclass(kw_only=True, repr=False)
class Buckling(Result):
    """The critical `points` of a loaded shell, in their order along the path.

    `fit` has the rms and the largest residual of a fitted profile, and its smoothing. `reached` is the greatest load
    on the path of a shell that does not buckle. If the shell has branches, `parts` has their names in the order of
    the fields' column `part`, and `part` names the one whose wall moves most in the mode.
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
    _absent_keys = frozenset[str]()

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """A result from before walls could yield lacks two keys, and is written again without them."""
        result = super().from_json({"first_yield": None, "plastic_limit": None} | stored)
        result._absent_keys = frozenset({"first_yield", "plastic_limit"} - stored.keys())
        return result

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_json().items() if name not in self._absent_keys}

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

        buckling.draw(self, album)
        curve = self.knockdown
        if curve and self.tables.get("knockdown"):
            factor_label = f"critical load / {curve.reference} buckling load" if curve.reference_load else None
            buckling.draw_knockdown(self.tables["knockdown"], factor_label, self.load_name, curve.nasa_bound, album)

    def summary(self) -> str:
        blocks = [self._knockdown_table(self.knockdown)] if self.knockdown else []
        if headline := self._headline():
            blocks.append(headline)
        yielded = self._yield_before_elastic_buckling()
        if blocks and yielded:
            caveat = f"The wall yields first, at {self.load_name} {yielded.load:#.5g}. If it stayed elastic:"
            blocks[-1] = f"{caveat}\n{blocks[-1]}"
        if rows := self._rows():
            blocks.append(aligned([["", "load", "wrinkles", "depth", "peak stress", "error"], *rows]))
        notes = []
        if fit := self.fit:
            distance = f"{fit['rms']:.2g} from the points (rms) and {fit['max']:.2g} at most"
            notes.append(f"The fitted profile is {distance}, with smoothing {fit['smoothing']:.3g}.")
        if self.reached is None:
            notes.append(f"The path ends: {self.stopped}.")
        return "\n\n".join([*blocks, "\n".join(notes)]).rstrip()

    def _headline(self) -> str | None:
        if first := self.critical:
            how = "a limit point" if first.kind == "limit" else f"a bifurcation with {first.wrinkles} wrinkles"
            where = f", in {self.part}" if self.part else ""
            shell = "The weakest shell" if self.knockdown else "The shell"
            return f"{shell} buckles at {self.load_name} {first.load:#.5g}: {how}{where}."
        if self.reached is not None:
            return f"The shell does not buckle up to {self.load_name} {self.reached:.4g}: {self.stopped}."
        return None

    def _yield_before_elastic_buckling(self) -> Loaded | None:
        """The first yield, if the analysis took the wall to be elastic beyond it."""
        if self.first_yield is None or self.inputs["case"]["material"].get("law") == "plastic":
            return None
        buckling_load = self.critical.load if self.critical else math.inf
        return self.first_yield if self.first_yield.load < buckling_load else None

    def _rows(self) -> list[list[str]]:
        def row(name: str, point: Any, wrinkles: int | str = "", depth: str = "", stress: str = "") -> list[str]:
            return [name, f"{point.load:#.5g}", str(wrinkles), depth, stress, self._error(point.error)]

        rows = [row(at.kind, at, at.wrinkles, f"{at.depth:#.4g}", f"{at.stress:#.4g}") for at in self.points]
        if self.linear:
            rows.append(row("linear buckling", self.linear, self.linear.wrinkles))
        if self.first_yield:
            rows.append(row("first yield", self.first_yield, depth=f"{self.first_yield.depth:#.4g}"))
        if self.plastic_limit:
            rows.append(row("plastic limit", self.plastic_limit))
        return rows

    def _knockdown_table(self, curve: Knockdown) -> str:
        rows = [["imperfection", "kind", "load", "factor", "wrinkles", "error"]]
        for point, row in zip(curve.points, curve.rows(), strict=True):
            cells = ["", "", "", ""]
            if point.critical:
                factor = f"{row['factor']:.4f}" if curve.reference_load else ""
                cells = [f"{row['load']:#.5g}", factor, str(row["wrinkles"]), self._error(row["error"])]
            rows.append([f"{point.depth:g}", row["kind"], *cells])
        lines = [aligned(rows, text_columns=2)]
        if curve.reference_load:
            bound = f" NASA SP-8032 allows {curve.nasa_bound:.3f}." if curve.nasa_bound else ""
            lines.append(f"The factor is over the {curve.reference} buckling load, {curve.reference_load:#.5g}.{bound}")
        return "\n".join(lines)
