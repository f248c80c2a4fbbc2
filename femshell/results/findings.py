"""What a buckling analysis finds besides its critical points."""

import math
from dataclasses import dataclass
from typing import Any

from femshell.results.point import Critical, Loaded
from femshell.results.record import Stored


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

    @classmethod
    def of(cls, linear: LinearBuckling | None, limit: PlasticLimit | None) -> "Reference":
        return cls(linear, limit, math.sqrt(limit.load / linear.load) if linear and limit else None)


@dataclass(frozen=True)
class Place(Stored):
    """A point of the undeformed shell, as it was typed."""

    r: float
    z: float


@dataclass(frozen=True)
class KnockdownPoint(Stored):
    """`critical` is `None` if the shell does not buckle, or if the solver failed. `failure` then gives the reason.

    The shell has either an imperfection's `depth` or a fixed point `force`. It has a `collapse` if that was sought
    and found.
    """

    depth: float | None
    critical: Critical | None
    failure: str | None = None
    force: float | None = None
    collapse: Loaded | None = None
    _optional = ("depth", "force", "collapse")


@dataclass(frozen=True)
class Knockdown(Stored):
    """Critical loads by imperfection depth, or by the size of a fixed point force.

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
        """What differs between the points: "depth" or "force"."""
        return "force" if any(point.force is not None for point in self.points) else "depth"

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
            rows.append(row)
        return rows
