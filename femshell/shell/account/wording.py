"""Numbers and places as the lines of an account give them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femshell.shell import display
from femshell.shell.case import Case
from femshell.shell.display import Display
from femshell.shell.keys import listing
from femshell.shell.loads.entries import Entry
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import shown
from femshell.shell.outline import end_names, sampled

_LISTED = 6  # Of more heights than this, only the first and the last are given.


@dataclass(frozen=True)
class Wording:
    """Lengths that are mere rounding beside `size` are shown as 0."""

    shell: Meridian
    size: float
    display: Display
    load_unit: float
    """The size in SI of the unit in which the reported load is shown. It is 1 if that load is a factor."""

    @classmethod
    def of(cls, case: Case) -> "Wording":
        load_unit = case.display.unit(case.load_unit).size
        return cls(case.meridian, float(sampled(case.meridian).r.max()), case.display, load_unit)

    def size_of(self, entry: Entry) -> float:
        """A load's size. That of a growing one is for a reported load of 1, as that is shown."""
        return entry.size if entry.fixed else entry.size * self.load_unit

    def length(self, value: float) -> str:
        symbol, size = self.display.unit("m")
        return f"{shown(value / size, self.size / size)} {symbol}".rstrip()

    def load(self, value: float, length_power: int, key: str = "") -> str:
        """A force, or with a `length_power` below 0 a force per length, area or volume. A `key` keeps its own unit."""
        symbol, size = self.display.unit(display.load_unit(length_power), key)
        return f"{shown(value / size)} {symbol}".rstrip()

    def point(self, meridian: Meridian, s: float) -> str:
        """The place at an arc length of a part, as it was typed."""
        r, z, *_ = map(float, meridian.at(np.array(s)))
        return f"r = {self.length(r)}, z = {self.length(self.shell.height(z))}"

    def heights(self, z: Sequence[float]) -> str:
        """Some z of the meridians, as they were typed."""
        words = [self.length(self.shell.height(value)) for value in z]
        if len(words) <= _LISTED:
            return f"z = {listing(words, 'and')}"
        is_even = np.ptp(np.diff(z)) < 1e-6 * self.size
        return f"{'evenly spaced ' if is_even else ''}heights from z = {words[0]} to {words[-1]}"

    def thickness(self, meridian: Meridian) -> str:
        wall = sampled(meridian, 50).thickness
        first, last, least, most = (self.length(value) for value in (wall[0], wall[-1], wall.min(), wall.max()))
        if least == most:
            return f"{least} thick"
        if {first, last} == {least, most}:
            return f"{first} thick at its start and {last} at its end"
        return f"{least} to {most} thick"

    def end(self, index: int) -> str:
        """The start (0) or the end (1) of the shell, such as "top edge"."""
        name = end_names(self.shell)[index]
        if not self.shell.poles[index]:
            return f"{name} edge"
        return f"{name} apex" if name in ("top", "bottom") else "centre"

    def sense(self, axial: float) -> str:
        """The direction of a force along the meridians' z."""
        return "up" if self.shell.up * axial > 0 else "down"
