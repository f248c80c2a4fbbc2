"""The result of loading a shell of revolution until it buckles.

Its tables, in the user's units, any of which may be missing:

- `path`: load, volume_loss, pressure, depth, energy.
- `linear`: wrinkles and load, the linear buckling loads near the least, to about three digits.
- `fields_critical` (or `fields_last` if nothing buckles) and `mode_critical`: as in a deflation, with stress.
- `knockdown`: one row for each imperfection depth.
- `profile` and `meridian`: a profile's points and the curve fitted to them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from femshell.results.point import Critical, Loaded
from femshell.results.record import Stored
from femshell.results.result import Result, aligned
from femshell.results.statistics import Statistics
from femshell.shell.loads.entries import is_design, name_of
from femshell.shell.numbers import shown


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
class Place(Stored):
    """A point of the undeformed shell, as it was typed."""

    r: float
    z: float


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
        if headline := "\n".join(self._headline()):
            blocks.append(headline)
        if rows := self._rows():
            blocks.append(aligned([["", "load", "wrinkles", "depth", "peak stress", "error"], *rows]))
        notes = [self.sensitivity] if self.sensitivity else []
        if fit := self.fit:
            distance = f"{fit['rms']:.2g} from the points (rms) and {fit['max']:.2g} at most"
            notes.append(f"The fitted profile is {distance}, with smoothing {fit['smoothing']:.3g}.")
        if self.reached is None:
            notes.append(f"The path ends: {self.stopped}.")
        return "\n\n".join([*blocks, "\n".join(notes)]).rstrip()

    def how(self, point: Critical) -> str:
        """The kind of the first point, with its wrinkles and its place."""
        kind = "a limit point" if point.kind == "limit" else f"a bifurcation with {point.wrinkles} wrinkles"
        return f"{kind}{f', in {self.part}' if self.part else ''}{self._place(point)}"

    def _place(self, point: Critical | Loaded | Place | None) -> str:
        if point is None or point.r is None or point.z is None:
            return ""
        return f", near r = {shown(point.r, digits=4)}, z = {shown(point.z, digits=4)}"

    def _headline(self) -> Iterator[str]:
        """Whichever comes first of buckling, an elastic wall's yield and a plastic limit, and then the others."""
        first, yielded, limit, name = self.critical, self.first_yield, self.plastic_limit, self.load_name
        end = first.load if first else self.reached
        if end is None:
            return
        shell = "The weakest shell" if self.knockdown else "The shell"
        if first:
            buckling = f"{shell} buckles at {name} {_digits(first.load)}: {self.how(first)}."
        else:
            buckling = f"{shell} does not buckle up to {name} {end:.4g}: {self.stopped}."
        has_yielded = yielded is not None and (first is None or yielded.load < end)
        at_yield = f"at {name} {_digits(yielded.load)}{self._place(yielded)}" if yielded else ""
        if self.inputs["case"]["material"].get("law") != "plastic":
            if has_yielded:
                yield f"The wall yields first, {at_yield}. If it stayed elastic:"
            yield buckling
        else:
            if limit and limit.load < end:
                yield (
                    f"The plastic limit comes first, at {name} {_digits(limit.load)}{self._place(self.mechanism)}. "
                    "If large deflections and any hardening carry the wall further:"
                )
            yield buckling
            if has_yielded:
                yield f"The wall begins to yield earlier, {at_yield}."
        if self.has_design:
            yield self._design_line()

    def _design_line(self) -> str:
        if not (design := self.design):
            why = "it buckles before" if self.critical and self.critical.load <= 1 else "the path ends before"
            return f"The shell has no state at the loads as typed: {why}."
        return f"At the loads as typed, its peak stress is {design.stress:.4g}{self._place(design)}."

    def _rows(self) -> list[list[str]]:
        def row(name: str, point: Any, wrinkles: int | str = "", depth: str = "", stress: str = "") -> list[str]:
            return [name, f"{point.load:#.5g}", str(wrinkles), depth, stress, self._error(point.error)]

        rows = [row(at.kind, at, at.wrinkles, f"{at.depth:#.4g}", f"{at.stress:#.4g}") for at in self.points]
        if design := self.design:
            rows.append(row("as typed", design, depth=f"{design.depth:#.4g}", stress=f"{design.stress:#.4g}"))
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


def _digits(load: float) -> str:
    """Five digits, with trailing zeros but no bare point."""
    return f"{load:#.5g}".removesuffix(".")
