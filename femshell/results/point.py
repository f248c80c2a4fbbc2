"""The states and events of a shell, as the commands report them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

from femshell.results.record import Stored, error_from_json, error_to_json

EVENTS = ("fold", "first_buckling", "classical")

# A branch that was followed from its bifurcation has a state well before this multiple of the volume loss there.
_DETACHED_RATIO = 4.0


@dataclass(frozen=True)
class Point(Stored):
    """An equilibrium, in the user's units.

    `volume_loss` is ΔV/V₀ and `pressure` is inside minus outside. `depth` is the shortening of the distance
    between the poles, or an open shell's inward deflection. `error` is the estimated relative discretisation
    error of the quantities that locate the point. It is NaN if there is no estimate, and the result's warnings
    then say why. Only a shell filled with gas has the pressure `outside`.
    """

    volume_loss: float
    pressure: float
    depth: float
    energy: float
    error: float
    outside: float | None = field(default=None, kw_only=True)
    _optional: ClassVar[tuple[str, ...]] = ("outside",)


@dataclass(frozen=True)
class Loaded(Point):
    """A point of a case, with the size of its load. Its peak von Mises `stress` is at `r` and `z`, as typed."""

    load: float
    stress: float | None = None
    r: float | None = None
    z: float | None = None
    _optional = ("outside", "stress", "r", "z")


@dataclass(frozen=True)
class Softest(Loaded):
    """The state of a shell that does not buckle in which its greatest `deflection` grows fastest with the load."""

    deflection: float = field(kw_only=True)


@dataclass(frozen=True)
class Snap(Loaded):
    """The last stable state before a jump at a held displacement.

    `load_after` is that of the state in which the shell lands, or `None` if it was not reached. A jump goes
    `by_chance` if it meets several ways down, so that another shell of the same make could land elsewhere.
    """

    load_after: float | None = field(kw_only=True)
    load_after_error: float = field(kw_only=True)
    by_chance: bool = field(kw_only=True)


@dataclass(frozen=True)
class Critical(Point):
    """A "limit" point or a "bifurcation". `stress` is the peak von Mises stress at a surface.

    `wrinkles` is the mode's strongest harmonic. The first point of a result has `r` and `z`, as typed, where its mode
    is greatest, and an `angle` in degrees if the state is not round. A bifurcation that is `rounded` off is no
    singular point of the path. `koiter` is b in load/critical = 1 + b ξ², where ξ is the mode's greatest normal
    displacement over the thickness there. It is `None` where b has no meaning.
    """

    kind: str
    load: float
    wrinkles: int
    stress: float
    r: float | None = None
    z: float | None = None
    rounded: bool | None = None
    angle: float | None = None
    koiter: float | None = None
    _optional = ("outside", "r", "z", "rounded", "angle")

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """A point from before Koiter's b lacks its key, and is written again without it."""
        point = super().from_json({"koiter": None} | stored)
        if "koiter" not in stored:
            object.__setattr__(point, "_optional", (*cls._optional, "koiter"))
        return point


@dataclass(frozen=True)
class Onset(Point):
    """The point at which the dimple wrinkles, according to one theory.

    `by_wrinkles` has the onset of each wrinkle number. It is `None` if the theory gives a fractional number.
    """

    wrinkles: float
    by_wrinkles: dict[int, Point | None] | None = None
    _optional = ("outside", "by_wrinkles")


@dataclass(frozen=True)
class Wrinkled(Point):
    """A state with `wrinkles` waves around its axis, 0 if it has none. `error` is that of the energy.

    `amplitude` is half the range of the normal displacement along the parallel where that is largest.
    `stable` is `None` if the state was only shown to be stable with its symmetry imposed. Only a case has a `load`,
    and only a tool a `travel`. The `force` is that of a tool or a point load, and a wrinkled state under a tool has a
    relative `force_error`. `touching` is the share of the area in contact, if the wall is kept from passing through
    itself.
    """

    wrinkles: int
    amplitude: float
    stable: bool | None = None
    load: float | None = None
    travel: float | None = None
    force: float | None = None
    force_error: float | None = None
    touching: float | None = None
    _optional = ("outside", "stable", "load", "travel", "force", "force_error", "touching")


@dataclass(frozen=True)
class Collapse(Point):
    """The state in which a sphere lands when it buckles.

    `wrinkles` is its most unstable harmonic. It is 0 if the state is stable, and `None` if that was not tested.
    """

    wrinkles: int | None


@dataclass(frozen=True)
class Pressed(Point):
    """A state under a tool. `error` covers its travel and force, and `contact_radius` is the outermost one.

    If a second state is stable at the same travel, `other_force` is its force, with a relative error of its own.
    """

    travel: float
    force: float
    contact_radius: float
    contact_radius_error: float
    other_force: float | None = field(default=None, kw_only=True)
    other_force_error: float | None = field(default=None, kw_only=True)
    _optional = ("outside", "other_force", "other_force_error")


@dataclass(frozen=True)
class Jump(Pressed):
    """The last stable state while the tool moves "in" or "out", and the force after the jump."""

    direction: str
    force_after: float
    force_after_error: float


@dataclass(frozen=True)
class PressedOnset(Pressed):
    """The state in which a pressed shell starts to wrinkle."""

    wrinkles: int


class Change(NamedTuple):
    """The wrinkle number goes from `before` to `after`. `error` is the relative error of the volume loss."""

    volume_loss: float
    before: int
    after: int
    error: float

    @property
    def place(self) -> float:
        """Where it is, in the quantity to which its error refers."""
        return self.volume_loss

    def to_json(self) -> dict[str, Any]:
        error = error_to_json(self.error)
        return {"volume_loss": self.volume_loss, "from": self.before, "to": self.after, "error": error}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Change":
        change = cls(
            float(stored["volume_loss"]), int(stored["from"]), int(stored["to"]), error_from_json(stored["error"])
        )
        return ChangeAtDepth.of(change, float(stored["depth"])) if "depth" in stored else change


class ChangeAtDepth(Change):
    """A change on a path that is asked by `depth`, to which its error then refers."""

    depth: float

    @classmethod
    def of(cls, change: Change, depth: float) -> Self:
        found = cls(*change)
        found.depth = depth
        return found

    @property
    def place(self) -> float:
        return self.depth

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "depth": self.depth}


def outline(state: Any) -> dict[str, Any]:
    """A point's quantities, read off any object that has them."""
    return {name: getattr(state, name) for name in ("volume_loss", "pressure", "depth", "energy")}


def connected(branch: Sequence[Wrinkled]) -> Sequence[Wrinkled]:
    """The points of a branch that a curve may join. The bifurcation is left out if it is far from the first state."""
    detached = len(branch) > 1 and branch[1].volume_loss > _DETACHED_RATIO * branch[0].volume_loss > 0
    return branch[1:] if detached else branch
