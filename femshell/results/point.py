"""A state of the shell, as every command reports it."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Self


@dataclass(frozen=True)
class Point:
    """An equilibrium, in the user's units.

    `volume_loss` is ΔV/V₀ and `pressure` is inside minus outside. `depth` is the shortening of the distance
    between the poles, or an open shell's inward deflection. `error` is the estimated relative discretisation
    error of what locates the point.
    """

    volume_loss: float
    pressure: float
    depth: float
    energy: float
    error: float

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        values = {field.name: stored[field.name] for field in fields(cls) if field.name in stored}
        for field in fields(Point):
            values[field.name] = float(stored[field.name])
        return cls(**values)


def outline(state: Any) -> dict[str, Any]:
    """A point's quantities, read off any object that has them."""
    return {name: getattr(state, name) for name in ("volume_loss", "pressure", "depth", "energy")}


def optional_json(point: Point | None) -> dict[str, Any] | None:
    return None if point is None else point.to_json()


def optional_point(stored: dict[str, Any] | None) -> Point | None:
    return None if stored is None else Point.from_json(stored)
