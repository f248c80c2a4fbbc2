"""The [probe] table: a point force that is pushed into the shell while its own loads are held."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, nonnegative, one_or_list
from femshell.shell.loads import point, sideways
from femshell.shell.loads.effect import Effect, Patch
from femshell.shell.loads.entries import Entry
from femshell.shell.loads.load import Load
from femshell.shell.loads.statics import Walls
from femshell.shell.meridian import Meridian
from femshell.shell.support import Support

MOST_LOADS = 200
_EVERYWHERE = 1e6  # A bell of so many times the meridian's length is even over the whole wall, to twelve digits.


class Probe(NamedTuple):
    """`effect` is that of the force 1. `loads` are the values at which the case's load is held, if any were typed.

    A closed shell with no support takes the `reaction` evenly over its wall, as its own inertia would. A second probe
    at the other pole would not do: past the peak one of the two dimples would grow at the cost of the other.
    """

    effect: Effect
    reaction: Effect
    loads: tuple[float, ...]

    @classmethod
    def of(
        cls, table: Table, meridians: Sequence[Meridian], support: Support, branches: Sequence[frozenset[str]]
    ) -> "Probe":
        """`branches` has what is held at the end of each branch."""
        table.allow((*point.KEYS, "loads"))
        shell, walls = meridians[0], Walls.of(meridians, ())
        force, loads = point.read(table, shell, support), table.optional("loads", _loads) or ()
        if point.floats(shell, support):
            return cls(point.effect_of(force, shell), _reaction(table, force, walls), loads)
        probe = cls(point.effect_of(force, shell), Effect(), loads)
        if walls.resultant(probe.effect) and not support.holds_axially:
            cure = "make support.end clamped, pinned, roller or symmetry"
            raise InputError(f"the probe would only push the shell away, since no edge is held axially: {cure}.")
        sideways.check([probe.entry], meridians, support, branches)
        return probe

    @property
    def entry(self) -> Entry:
        return Entry("probe", 1.0, False, self.effect.plus(1.0, self.reaction), power=0)

    def beside(self, load: Load, value: float) -> Load:
        """The load that grows with the probe's force, while the case's `load` is held at a value.

        A volume loss is left out, since it is no force.
        """
        held = [
            entry if entry.fixed and not load.is_design else entry._replace(size=value * entry.size, fixed=True)
            for entry in load.entries
        ]
        return Load.of([*(entry for entry in held if entry.size and not entry.effect.volume), self.entry])


def _reaction(table: Table, force: Patch, walls: Walls) -> Effect:
    shell = walls.meridians[0]
    centroid = float(np.average(walls.shape.z, weights=walls.area * (walls.part == 0)))
    if not point.points_at(force, shell, centroid):
        raise point.unbalanced(table)
    return Effect(patches=(force._replace(width=_EVERYWHERE * shell.length, size=-1.0),))


def _loads(value: Any, name: str) -> tuple[float, ...]:
    typed = one_or_list(nonnegative, "loads", MOST_LOADS)(value, name)
    return tuple(dict.fromkeys(typed if isinstance(typed, tuple) else [typed]))
