"""What a buckling analysis finds besides its critical points."""

import math
from dataclasses import dataclass
from typing import Any

from femshell.results.point import Critical, Loaded
from femshell.results.record import Stored, error_to_json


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
class Reference(Stored):
    """The perfect shell's loads at small displacements. `slenderness` is the root of the second over the first."""

    linear: LinearBuckling | None
    plastic_limit: PlasticLimit | None
    slenderness: float | None
    slenderness_error: float | None = None
    _optional = ("slenderness_error",)

    @classmethod
    def of(cls, linear: LinearBuckling | None, limit: PlasticLimit | None) -> "Reference":
        if not (linear and limit):
            return cls(linear, limit, None)
        error = error_to_json((linear.error + limit.error) / 2)
        return cls(linear, limit, math.sqrt(max(limit.load, 0.0) / linear.load), error)


@dataclass(frozen=True)
class Resistance(Stored):
    """What a plastic shell carries: its "collapse" if that was found, or else its "limit" point or "bifurcation"."""

    load: float
    error: float
    kind: str

    @classmethod
    def of(cls, critical: Critical | None, collapse: Loaded | None) -> "Resistance | None":
        if collapse:
            return cls(collapse.load, collapse.error, "collapse")
        return cls(critical.load, critical.error, critical.kind) if critical else None


@dataclass(frozen=True)
class Place(Stored):
    """A point of the undeformed shell, as it was typed."""

    r: float
    z: float


@dataclass(frozen=True)
class LocalBuckling(Stored):
    """The estimated load at which a `part` buckles by itself near r and z: the "skin", a "stringer" or a "ring"."""

    load: float
    part: str
    r: float
    z: float


@dataclass(frozen=True)
class KnockdownPoint(Stored):
    """`critical` is `None` if the shell does not buckle, or if the solver failed. `failure` then gives the reason.

    The shell has an imperfection's `depth`, a fixed point `force` or a `yield_stress`. It has a `collapse` if that was
    sought and found. A plastic one has the `reference` of its perfect shell.
    """

    depth: float | None
    critical: Critical | None
    failure: str | None = None
    force: float | None = None
    collapse: Loaded | None = None
    yield_stress: float | None = None
    reference: Reference | None = None
    _optional = ("depth", "force", "collapse", "yield_stress", "reference")

    def against_reference(self) -> dict[str, float]:
        """The plastic limit, the slenderness, and the `reduction`, which is the resistance over that limit."""
        resistance, reference = Resistance.of(self.critical, self.collapse), self.reference or Reference.of(None, None)
        limit = reference.plastic_limit.load if reference.plastic_limit else math.nan
        reduction = resistance.load / limit if resistance else math.nan
        return {"plastic_limit_load": limit, "slenderness": reference.slenderness or math.nan, "reduction": reduction}


@dataclass(frozen=True)
class Knockdown(Stored):
    """Critical loads by imperfection depth, by the size of a fixed point force, or by yield stress.

    A load over `reference_load` is its knockdown factor. For a clamped cap the `reference` is the "classical"
    pressure, and `nasa_bound` is the design factor of NASA SP-8032. For any other shell it is the "linear" buckling
    load of the perfect shell. An elastic wall whose stress is beyond its `yield_stress` gets no factor.
    """

    points: list[KnockdownPoint]
    reference_load: float | None
    reference: str
    nasa_bound: float | None
    yield_stress: float | None = None
    _optional = ("yield_stress",)

    @property
    def swept(self) -> str:
        """What differs between the points: "depth", "force" or "yield_stress"."""
        varied = (name for name in ("force", "yield_stress") for at in self.points if getattr(at, name) is not None)
        return next(varied, "depth")

    def rows(self) -> list[dict[str, Any]]:
        rows, swept = [], self.swept
        for point in self.points:
            row: dict[str, Any] = {swept: getattr(point, swept), "kind": "failed" if point.failure else "none"}
            row |= dict.fromkeys(("load", "factor", "wrinkles", "error"), math.nan)
            if critical := point.critical:
                row.update(kind=critical.kind, load=critical.load, wrinkles=critical.wrinkles, error=critical.error)
            if critical and critical.stress <= (self.yield_stress or math.inf):
                row["factor"] = critical.load / (self.reference_load or math.nan)
            if any(each.collapse for each in self.points):
                row["collapse_load"] = point.collapse.load if point.collapse else math.nan
                row["collapse_error"] = point.collapse.error if point.collapse else math.nan
            if any(each.reference for each in self.points):
                row |= point.against_reference()
            rows.append(row)
        return rows
