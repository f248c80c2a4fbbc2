"""What holds the edges, before buckling and in the buckling mode."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, is_list, listing, word
from femshell.shell.meridian import Meridian

COMPONENTS = ("radial", "axial", "hoop", "rotation")
NAMED = {
    "clamped": frozenset(COMPONENTS),
    "pinned": frozenset({"radial", "axial", "hoop"}),
    "simple": frozenset({"radial", "hoop"}),
    "roller": frozenset({"axial"}),
    "symmetry": frozenset({"axial", "rotation"}),
    "free": frozenset[str](),
    "rigid": frozenset({"rigid"}),  # The edge is clamped to a plate that is free to move, so no component is held.
}
EDGES = ("start", "end")
SIDEWAYS = {"radial", "hoop"}
_LEVEL = 1e-4  # Edges this close in height, as a share of the meridian, resist a tilt by no more than rounding error.


@dataclass(frozen=True)
class Support:
    """The components that are held at each end, before buckling and in the mode. At a pole none are."""

    start: frozenset[str]
    end: frozenset[str]
    mode_start: frozenset[str]
    mode_end: frozenset[str]
    by_branch: bool = False  # Whether the end of some branch is held axially.
    released: tuple[bool, ...] = (False, False)  # Whether each end lost its axial support to an axial load.

    @classmethod
    def of(cls, table: Table, meridian: Meridian, branches: Sequence[frozenset[str]] = ()) -> "Support":
        """Read [support]. `branches` lists what is held at each branch's end. If anything is, `end` is optional."""
        poles = (True, True) if meridian.closed else meridian.poles  # A torus has no edges either.
        table.allow((*EDGES, "mode"))
        start = _read_edge(table, "start", poles, "free")
        end = _read_edge(table, "end", poles, "free" if poles[1] or any(branches) else None)
        mode = table.table("mode")
        mode.allow(EDGES)
        mode_start, mode_end = (_read_edge(mode, edge, poles, table.read[edge]) for edge in EDGES)
        return cls(start, end, mode_start, mode_end, any("axial" in held for held in branches))

    @property
    def holds_axially(self) -> bool:
        """Whether anything holds the shell along its axis."""
        return self.by_branch or "axial" in self.start | self.end

    @property
    def of_ends(self) -> tuple[frozenset[str], ...]:
        return self.start, self.end, self.mode_start, self.mode_end

    def releasing(self, loaded: Sequence[bool]) -> "Support":
        """The support before buckling, if these ends carry an axial load and so cannot be held against it."""
        released = tuple(
            is_loaded and "axial" in held for is_loaded, held in zip(loaded, (self.start, self.end), strict=True)
        )
        start = self.start - {"axial"} if released[0] else self.start
        end = self.end - {"axial"} if released[1] else self.end
        return replace(self, start=start, end=end, released=released)

    def free_edges(self, meridian: Meridian) -> list[bool]:
        """For each end, whether it is an edge that can move both radially and axially in the mode.

        A pressure that reaches such an edge is not conservative.
        """
        ends = zip(meridian.poles, (self.mode_start, self.mode_end), strict=True)
        return [not (pole or meridian.closed or {"radial", "axial"} & held) for pole, held in ends]


def read_held(table: Table, key: str, default: object, also: Sequence[str] = ()) -> frozenset[str]:
    """Read the held components, given by a support's name or as a list. `also` has words that the caller handles."""
    given = table.take(
        key, lambda value, name: _name_or_components(value, name, also), default, hint=f"it ({listing(NAMED)})"
    )
    return NAMED[given] if isinstance(given, str) else given


def _read_edge(table: Table, edge: str, poles: tuple[bool, bool], default: object) -> frozenset[str]:
    found = read_held(table, edge, default)
    if not poles[EDGES.index(edge)]:
        return found
    if found not in (NAMED["free"], NAMED["symmetry"]):
        if all(poles):
            raise InputError(f"{table.path(edge)} is set, but a closed shell has no edge: remove [support].")
        fault = f"{table.path(edge)} is set, but this meridian starts at its apex, which cannot be held"
        raise InputError(f"{fault}: its only edge is {table.path('end')}.")
    return frozenset()


def _name_or_components(value: Any, name: str, also: Sequence[str]) -> str | frozenset[str]:
    if is_list(value) or isinstance(value, set | frozenset):
        return frozenset(word(part, f"a component in {name}", COMPONENTS) for part in value)
    if isinstance(value, str) and value in COMPONENTS:
        return frozenset({value})
    return word(value, name, [*NAMED, *also])


def motions_stopped(
    tips: Sequence[tuple[bool, float]], held: Sequence[Set[str]], length: float, springs: Set[str] = frozenset()
) -> int:
    """How many of a sideways shift and a tilt are stopped. Each of the `tips` is whether it is a pole, and its z."""
    if "radial" in springs:
        return 2
    heights = [z for (_, z), components in zip(tips, held, strict=True) if SIDEWAYS & components]
    edges = [components for (pole, _), components in zip(tips, held, strict=True) if not pole]
    has_lever = len(heights) > 1 and max(heights) - min(heights) > _LEVEL * length
    stops_tilt = has_lever or "axial" in springs or any({"axial", "rotation"} & edge for edge in edges)
    return bool(heights) + bool(stops_tilt)
