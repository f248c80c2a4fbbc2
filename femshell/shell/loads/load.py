"""The sum of a case's loads, and the check that something carries it."""

from collections.abc import Sequence
from dataclasses import dataclass

from femshell.runtime.errors import InputError
from femshell.shell.loads import natural
from femshell.shell.loads.effect import Effect
from femshell.shell.loads.entries import Entry
from femshell.shell.loads.statics import Walls
from femshell.shell.support import Support


@dataclass(frozen=True)
class Load:
    """`effect` grows with the load parameter, while `fixed` is held constant. Both are sums of the `entries`.

    If every entry is fixed, they are the design loads. They then grow together, and the load parameter is their factor.
    """

    kind: str  # The kind of the growing load if there is just one and its size is 1, and otherwise "several".
    effect: Effect
    fixed: Effect
    sizes: tuple[tuple[float, int], ...] = ((1.0, -2),)  # The size and the `power` of each growing force.
    entries: tuple[Entry, ...] = ()

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> "Load":
        growing = [entry for entry in entries if not entry.fixed]
        is_plain = len(growing) == 1 and growing[0].size == 1
        fixed = [entry for entry in entries if entry.fixed and growing]
        growing = growing or list(entries)
        forces = [entry for entry in growing if not entry.effect.is_natural]
        sizes = tuple((entry.size, -2 if entry.power is None else entry.power) for entry in forces)
        return cls(growing[0].kind if is_plain else "several", _sum(growing), _sum(fixed), sizes, tuple(entries))

    @classmethod
    def held(cls, entries: Sequence[Entry]) -> "Load":
        """These loads at their sizes, while none grows."""
        if any(entry.effect.volume for entry in entries):
            raise InputError('a load of the kind "volume" cannot be held while a parameter grows: give a pressure.')
        return cls("several", Effect(), _sum(entries), entries=tuple(entry._replace(fixed=True) for entry in entries))

    @property
    def pressure(self) -> float:
        """The fixed pressure inside."""
        return self.fixed.pressure

    @property
    def preloaded(self) -> bool:
        return self.fixed.acts

    @property
    def is_design(self) -> bool:
        return bool(self.entries) and all(entry.fixed for entry in self.entries)

    @property
    def sweep(self) -> tuple[float, ...]:
        """The sizes of a fixed point force, if they were given as a list."""
        return next((entry.sweep for entry in self.entries if entry.sweep), ())

    def at_size(self, size: float) -> "Load":
        """The load for one size of that list."""
        entries = [entry._replace(size=size, sweep=()) if entry.sweep else entry for entry in self.entries]
        return Load.of([entry for entry in entries if entry.size])

    @property
    def is_perturbed(self) -> bool:
        return not self.is_design and any(map(_perturbs, self.entries))

    def unperturbed(self) -> "Load":
        """The load without the fixed point forces that stand for an imperfection."""
        return Load.of([entry for entry in self.entries if not _perturbs(entry)]) if self.is_perturbed else self

    def fixed_alone(self) -> "Load":
        """The fixed loads as design loads, without those that grow."""
        return Load.of([entry for entry in self.entries if entry.fixed])

    def check(self, walls: Walls, support: Support) -> None:
        if not (self.effect.acts or self.effect.volume):
            raise InputError("no load grows, since the loads cancel each other: change the size of one.")
        if sum(bool(entry.sweep) for entry in self.entries) > 1:
            raise InputError("several loads have a list of sizes, but only one may: give the others a single size.")
        if self.sweep and self.is_design:
            raise InputError("a list of sizes gives a knockdown curve, but every load is fixed: let one grow.")
        if self.fixed.volume or (self.effect.volume and (self.kind != "volume" or self.pressure)):
            raise InputError('a load of the kind "volume" must grow alone, with no size and no pressure beside it.')
        natural.check_fixed(self.effect if self.is_design else self.fixed, walls.meridians[0])
        drifts = any(each.feels_height for each in self.effect.tractions + self.fixed.tractions)
        is_held = support.holds_axially or "axial" in self.fixed.springs
        if is_held or not (drifts or walls.resultant(self.effect) or walls.resultant(self.fixed)):
            return
        shell = walls.meridians[0]
        cure = "make support.end clamped, pinned, roller or symmetry"
        if any(support.released):
            cure = "an edge that carries an axial load is released, so hold the other one"
        elif all(shell.poles) or shell.closed:
            cure = "let the load balance itself, or stand the shell on a branch whose end is held"
        raise InputError(f"the shell is free to move under its load, since no edge is held axially: {cure}.")


def _perturbs(entry: Entry) -> bool:
    """A single sharp force on the axis is left out: the shell under it has a linear buckling load of its own."""
    return entry.fixed and bool(entry.effect.patches or entry.sweep)


def _sum(entries: Sequence[Entry]) -> Effect:
    total = Effect()
    for entry in entries:
        total = total.plus(entry.size, entry.effect)
    return total
