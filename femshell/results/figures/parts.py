"""The panels that show a shell's branches and rings, each under its own name or number."""

import re
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from femshell.results.figures import style
from femshell.results.record import Table
from femshell.runtime.arrays import Array, Indices

TENSIONS = ("meridional", "hoop")
_PIECE_OF_RING = re.compile(r"the (\w+) of ring (\d+)")
# Each branch that is drawn in full needs a colour of its own. Blue is the wall's, and purple is the rings'.
_BRANCH_COLOURS = (style.GREEN, style.ORANGE, style.RED, style.INK)
# A web is drawn with full markers, and a flange with open ones. The colours are those of the two `TENSIONS`.
_PIECE_LOOKS = (("o", None, (style.BLUE, style.ORANGE)), ("s", "none", (style.GREEN, style.RED)))
_MOST_LARGE_MARKERS = 30  # More markers than this would touch, so they are drawn small.


class Family(NamedTuple):
    """All the rings, or all the branches. `pieces` has the rows of the fields by piece, such as "web", and number.

    A few branches are drawn in full, each as a curve. They have their `names`. Of rings, and of many branches, only
    the greatest values are drawn.
    """

    name: str
    plural: str
    colour: str
    pieces: dict[str, dict[int, Indices]]
    names: Sequence[str] = ()

    @property
    def is_drawn_in_full(self) -> bool:
        return 0 < len(self.names) <= len(_BRANCH_COLOURS)

    def outlines(self) -> Iterator[tuple[str, Indices, str]]:
        """The label, the rows and the colour of each line that the family adds to the section."""
        members = [rows for piece in self.pieces.values() for rows in piece.values()]
        if self.is_drawn_in_full:
            yield from zip(self.names, members, _BRANCH_COLOURS, strict=False)
        else:
            yield f"{self.plural}, by number", np.concatenate(members), self.colour


def wall_rows(fields: Table) -> Indices:
    """The rows of the shell's own wall."""
    return np.flatnonzero(fields["part"] == 0) if "part" in fields else np.arange(len(fields["s0"]))


def families(fields: Table, names: Sequence[str]) -> list[Family]:
    """Sort the parts of these names into branches and rings. A family with no member is left out."""
    rings: dict[str, dict[int, Indices]] = {}
    branches: dict[int, Indices] = {}
    branch_names = []
    for part, name in enumerate(names[1:], 1):
        rows = np.flatnonzero(fields["part"] == part)
        if found := _PIECE_OF_RING.fullmatch(name):
            # A flange is two parts of one name, one on either side of the web.
            piece, number = rings.setdefault(found[1], {}), int(found[2])
            piece[number] = np.union1d(piece.get(number, rows), rows)
        else:
            branch_names.append(name)
            branches[len(branch_names)] = rows
    both = [
        Family("branch", "branches", style.GREEN, {"branch": branches} if branches else {}, branch_names),
        Family("ring", "rings", style.PURPLE, rings),
    ]
    return [family for family in both if family.pieces]


def draw(tension: Any, other: Any, family: Family, fields: Table, mode: Table | None) -> None:
    """The family's tensions in one panel, and its mode or else its stress in the other."""
    (_in_full if family.is_drawn_in_full else _greatest_values)(tension, other, family, fields, mode)
    for axes in (tension, other):
        style.zero_line(axes)
        style.legend_below(axes)


def _in_full(tension: Any, other: Any, family: Family, fields: Table, mode: Table | None) -> None:
    for name, rows, colour in family.outlines():
        s = fields["s0"][rows] - fields["s0"][rows[0]]
        for kind, dashes in zip(TENSIONS, ("-", "--"), strict=True):
            tension.plot(s, fields[f"{kind}_tension"][rows], dashes, color=colour, label=f"{name}, {kind}")
        other.plot(s, (mode["normal"] if mode else fields["stress"])[rows], color=colour, label=name)
    tension.set(ylabel="tension", title="Tensions along each branch")
    if mode:
        other.set(ylabel="mode, normal", title="The mode along each branch")
    else:
        other.set(ylabel="stress", title="Stress along each branch")
    for axes in (tension, other):
        axes.set_xlabel("arc length from the branch's start")
        axes.locator_params(axis="x", nbins=6)


def _greatest_values(tension: Any, other: Any, family: Family, fields: Table, mode: Table | None) -> None:
    # A ring moves within its own plane too, so the normal amplitude alone would not do.
    values = np.hypot(mode["radial"], mode["axial"]) if mode else fields["stress"]
    for (piece, members), (marker, fill, colours) in zip(family.pieces.items(), cycle(_PIECE_LOOKS)):
        size = 5 if len(members) <= _MOST_LARGE_MARKERS else 2
        look = {"marker": marker, "ms": size, "ls": "", "mfc": fill}
        for kind, colour in zip(TENSIONS, colours, strict=True):
            greatest = _greatest(fields[f"{kind}_tension"], members)
            tension.plot(list(members), greatest, color=colour, label=f"{piece}, {kind}", **look)
        other.plot(list(members), _greatest(values, members), color=colours[0], label=piece, **look)
    tension.set(ylabel="tension", title=f"The greatest tensions in each {family.name}")
    if mode:
        other.set(ylabel="mode, in size", title=f"How far the mode moves each {family.name}")
    else:
        other.set(ylabel="stress", title=f"The greatest stress in each {family.name}")
    last = max(max(members) for members in family.pieces.values())
    margin = max(0.5, last / 40)
    for axes in (tension, other):
        axes.set(xlabel=f"{family.name} number", xlim=(1 - margin, last + margin))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _greatest(values: Array, members: dict[int, Indices]) -> list[float]:
    """Each member's value that is greatest in size, with its sign."""
    return [values[rows[np.abs(values[rows]).argmax()]] for rows in members.values()]
