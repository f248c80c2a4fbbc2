"""The result of loading a shell of revolution until it buckles.

Its tables, in the user's units, any of which may be missing:

- `path`: load, volume_loss, pressure, depth, energy.
- `linear`: wrinkles and load, the linear buckling loads near the least, to about three digits.
- `fields_critical` (or `fields_last` if nothing buckles) and `mode_critical`: as in a deflation, with stress.
- `knockdown`: one row for each imperfection depth.
- `profile` and `meridian`: a profile's points and the curve fitted to them.
"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar

from femshell.results.point import Point, optional_json
from femshell.results.result import Result, aligned

LOAD_NAMES = {
    "external_pressure": "external pressure",
    "internal_pressure": "internal pressure",
    "volume": "volume loss",
    "point": "point force",
    "ring": "ring load per length",
    "axial": "axial load per length",
}


@dataclass(frozen=True)
class Critical(Point):
    """A "limit" point (0 wrinkles) or a "bifurcation". `stress` is the peak von Mises stress at a surface."""

    kind: str
    load: float
    wrinkles: int
    stress: float


@dataclass(frozen=True)
class LinearBuckling:
    load: float
    wrinkles: int
    error: float


@dataclass(frozen=True)
class KnockdownPoint:
    """`critical` is `None` if the shell does not buckle, or if the solver's `failure` says why not."""

    depth: float
    critical: Critical | None
    failure: str | None = None


@dataclass(frozen=True)
class Knockdown:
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
            at = point.critical
            load, wrinkles, error = (at.load, at.wrinkles, at.error) if at else [math.nan] * 3
            factor, kind = (
                load / (self.reference_load or math.nan),
                at.kind if at else "failed" if point.failure else "none",
            )
            rows.append(
                {
                    "depth": point.depth,
                    "kind": kind,
                    "load": load,
                    "factor": factor,
                    "wrinkles": wrinkles,
                    "error": error,
                }
            )
        return rows

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Knockdown":
        points = [
            KnockdownPoint(at["depth"], at["critical"] and Critical.from_json(at["critical"]), at["failure"])
            for at in stored["points"]
        ]
        return cls(**{**stored, "points": points})


@dataclass(kw_only=True, repr=False)
class Buckling(Result):
    """`points` are in their order along the path. `fit` has a profile's rms and max residual and smoothing."""

    command: ClassVar[str] = "buckle"

    points: list[Critical] = field(default_factory=list)
    linear: LinearBuckling | None = None
    knockdown: Knockdown | None = None
    fit: dict[str, float] | None = None
    stopped: str = "the run did not finish"

    @property
    def critical(self) -> Critical | None:
        """The first point along the path."""
        return self.points[0] if self.points else None

    @property
    def load_name(self) -> str:
        return LOAD_NAMES[self.inputs["case"]["load"]["kind"]]

    def modes(self) -> dict[str, int]:
        return {"critical": self.points[0].wrinkles} if "mode_critical" in self.tables else {}

    def _content(self) -> dict[str, Any]:
        return {
            "critical": optional_json(self.critical),
            "points": [point.to_json() for point in self.points],
            "linear": self.linear and asdict(self.linear),
            "knockdown": self.knockdown and asdict(self.knockdown),
            "fit": self.fit,
            "stopped": self.stopped,
        }

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return {
            "points": [Critical.from_json(point) for point in stored["points"]],
            "linear": stored["linear"] and LinearBuckling(**stored["linear"]),
            "knockdown": stored["knockdown"] and Knockdown.from_json(stored["knockdown"]),
            "fit": stored["fit"],
            "stopped": stored["stopped"],
        }

    def summary(self) -> str:
        blocks = [self._knockdown_table(self.knockdown)] if self.knockdown else []
        if first := self.critical:
            how = "a limit point" if first.kind == "limit" else f"a bifurcation with {first.wrinkles} wrinkles"
            shell = "The weakest shell" if self.knockdown else "The shell"
            blocks.append(f"{shell} buckles at {self.load_name} {first.load:#.5g}: {how}.")
        rows = [["", "load", "wrinkles", "depth", "peak stress", "error"]]
        for at in self.points:
            rows.append(
                [
                    at.kind,
                    f"{at.load:#.5g}",
                    str(at.wrinkles),
                    f"{at.depth:#.4g}",
                    f"{at.stress:#.4g}",
                    f"{at.error:.0e}",
                ]
            )
        if linear := self.linear:
            rows.append(["linear buckling", f"{linear.load:#.5g}", str(linear.wrinkles), "", "", f"{linear.error:.0e}"])
        notes = [f"The path ends: {self.stopped}."]
        if fit := self.fit:
            distance = f"{fit['rms']:.2g} from the points (rms) and {fit['max']:.2g} at most"
            notes.insert(0, f"The fitted profile is {distance}, with smoothing {fit['smoothing']:.3g}.")
        return "\n\n".join([*blocks, *[aligned(rows)] * (len(rows) > 1), "\n".join(notes)])

    def _knockdown_table(self, curve: Knockdown) -> str:
        formats = {"depth": "g", "kind": "", "load": "#.5g", "factor": ".4f", "wrinkles": "g", "error": ".0e"}
        cells = [[format(row[name], spec).replace("nan", "") for name, spec in formats.items()] for row in curve.rows()]
        lines = [aligned([["imperfection", *list(formats)[1:]], *cells], 2)]
        if curve.reference_load:
            bound = f" NASA SP-8032 allows {curve.nasa_bound:.3f}." if curve.nasa_bound else ""
            lines.append(f"The factor is over the {curve.reference} buckling load, {curve.reference_load:#.5g}.{bound}")
        return "\n".join(lines)
