"""The result of following a shell beyond its wrinkling.

Its tables, in the user's units, any of which may be missing:

- `branches`, `path`: the points of the JSON keys of those names, one a row.
- `axisymmetric`: volume_loss, pressure, depth, energy, on the path that the branches leave.
- `series`: volume_loss, wrinkles and error of each `Frame`. One that only led to the next has no error.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

from femshell.results.frames import Frame
from femshell.results.point import Point, optional_json
from femshell.results.result import Result, aligned


@dataclass(frozen=True)
class Wrinkled(Point):
    """A state with `wrinkles` waves around its axis, 0 if it has none. `error` is that of the energy.

    `amplitude` is half the range of the normal displacement along the parallel where that is largest.
    `stable` is known if no symmetry was imposed, or if the state is unstable even with it. `load` is a case's.
    """

    wrinkles: int
    amplitude: float
    stable: bool | None = None
    load: float | None = None

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_json().items() if value is not None}


class Change(NamedTuple):
    """The wrinkle number goes from `before` to `after`. `error` is the relative one of the volume loss."""

    volume_loss: float
    before: int
    after: int
    error: float

    def to_json(self) -> dict[str, Any]:
        return {"volume_loss": self.volume_loss, "from": self.before, "to": self.after, "error": self.error}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(float(stored["volume_loss"]), int(stored["from"]), int(stored["to"]), float(stored["error"]))


@dataclass(kw_only=True, repr=False)
class Wrinkling(Result):
    """`states` have the least energy at the volumes asked for, and `transitions` are where that changes branch.

    `branches` start at their bifurcations, of which `onset` is the first. `path` is a deflation with no
    symmetry imposed, which stays on a branch for as long as that is stable, and then makes one of the `jumps`.
    """

    command: ClassVar[str] = "wrinkle"

    shell: dict[str, Any]
    onset: Wrinkled | None = None
    states: list[Wrinkled] = field(default_factory=list)
    branches: dict[int, list[Wrinkled]] = field(default_factory=dict)
    transitions: list[Change] = field(default_factory=list)
    path: list[Wrinkled] = field(default_factory=list)
    jumps: list[Change] = field(default_factory=list)
    stopped: str = "the run did not finish"

    @property
    def competing(self) -> list[int]:
        """The branches that were followed on sectors. Without any, `branches` holds the pieces of `path`."""
        return [n for n, points in sorted(self.branches.items()) if points[0] not in self.path]

    def frames(self) -> list[Frame]:
        """The shapes of the table `series`, from the undeformed shell on."""
        count = len(self.tables["series"]["volume_loss"]) if "series" in self.tables else 0
        return [Frame.from_arrays(self.arrays, number) for number in range(count)]

    def _content(self) -> dict[str, Any]:
        lists = ("states", "transitions", "path", "jumps")
        return {
            "shell": self.shell,
            "onset": optional_json(self.onset),
            **{name: [item.to_json() for item in getattr(self, name)] for name in lists},
            "branches": {str(n): [point.to_json() for point in self.branches[n]] for n in sorted(self.branches)},
            "stopped": self.stopped,
        }

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return {
            "shell": stored["shell"],
            "onset": stored["onset"] and Wrinkled.from_json(stored["onset"]),
            **{name: [Wrinkled.from_json(item) for item in stored[name]] for name in ("states", "path")},
            **{name: [Change.from_json(item) for item in stored[name]] for name in ("transitions", "jumps")},
            "branches": {int(n): list(map(Wrinkled.from_json, each)) for n, each in stored["branches"].items()},
            "stopped": stored["stopped"],
        }

    def summary(self) -> str:
        named = [("onset", self.onset)] if self.onset else []
        named += [("state", state) for state in self.states]
        if not self.states:
            ends = [self.path[-1]] if self.path else [points[-1] for _, points in sorted(self.branches.items())]
            named += [("last state" if self.path else "end of branch", point) for point in ends]
        lines = [_table(named), ""] if named else []
        verb = "The least energy passes" if self.competing else "The shape passes"
        changes = sorted({*self.transitions, *self.jumps})
        lines += [_sentence("The shell jumps" if change in self.jumps else verb, change) for change in changes]
        if len(self.competing) > 1:
            lines.append(f"Branches compared: {', '.join(map(str, self.competing))} wrinkles.")
        return "\n".join([*lines, f"The run ends: {self.stopped}."])


def _sentence(verb: str, change: Change) -> str:
    loss, before, after, error = change
    what = f"from {before} to {after} wrinkles" if before or after else "into a dimple"
    return f"{verb} {what} at {100 * loss:#.4g}% ± {100 * loss * error:.2g}%."


def _table(named: list[tuple[str, Wrinkled]]) -> str:
    rows = [["", "volume loss", "wrinkles", "pressure", "depth", "amplitude", "energy", "error", "load", "stable"]]
    for name, at in named:
        numbers = [f"{at.pressure:#.4g}", f"{at.depth:#.4g}", f"{at.amplitude:.3g}", f"{at.energy:.5e}"]
        known = ["" if at.load is None else f"{at.load:#.4g}", {True: "yes", False: "no", None: ""}[at.stable]]
        rows.append([name, f"{100 * at.volume_loss:#.4g}%", str(at.wrinkles), *numbers, f"{at.error:.0e}", *known])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return aligned(list(zip(*columns, strict=True)))
