"""The loads of a case: their kinds, their sum, and the check that something carries them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, boolean, signed
from femshell.shell.loads import forces, gravity, pressure
from femshell.shell.loads.effect import Effect, Place
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import checked
from femshell.shell.outline import sampled
from femshell.shell.support import Support

KINDS: dict[str, tuple[str, Callable[[Table, Meridian, Support], Effect]]] = {
    "external_pressure": ("external pressure", pressure.external),
    "internal_pressure": ("internal pressure", pressure.internal),
    "volume": ("volume loss", pressure.volume),
    "point": ("point force", forces.point),
    "ring": ("ring load per length", forces.ring),
    "axial": ("axial load per length", forces.axial),
    "liquid": ("specific weight", gravity.liquid),
    "weight": ("weight per area", gravity.weight),
    "table": ("load factor", pressure.tabulated),
}
"""For each kind of load, its name in results and the function that reads it."""
_BALANCE_TOLERANCE = 1e-9  # Forces that cancel to this fraction of their size differ only by rounding.


@dataclass(frozen=True)
class Load:
    """The sum of a case's loads. `effect` grows with the load parameter, while `fixed` is held constant."""

    kind: str  # The kind of the growing load if there is just one and its size is 1, and otherwise "several".
    effect: Effect
    fixed: Effect
    sizes: tuple[tuple[float, int], ...] = ((1.0, -2),)  # The size and the `length_power` of each growing load.

    @classmethod
    def of(cls, tables: Sequence[Table], meridian: Meridian, support: Support) -> "Load":
        growing = fixed = Effect()
        sizes: list[tuple[float, int]] = []
        overall_kind = "several"
        for table in tables:
            kind = table.choose("kind", KINDS)
            fixed = fixed.plus(table.take("pressure", signed, 0.0), Effect(pressure=1.0))
            _, read_effect = KINDS[kind]
            effect = read_effect(table, meridian, support)
            size = table.optional("size", _nonzero) or 1.0
            if table.optional("fixed", boolean):
                fixed = fixed.plus(size, effect)
            else:
                overall_kind = kind if size == 1 and not sizes else "several"
                growing = growing.plus(size, effect)
                sizes.append((size, effect.length_power))
            # A load's keys are those that were just read, and the optional ones.
            optional = ["size", "fixed", "lids", "between"] if kind.endswith("pressure") else ["size", "fixed"]
            table.allow(dict.fromkeys([*table.read, *optional]), f'the load "{kind}"')
        load = cls(overall_kind, growing, fixed, tuple(sizes))
        load._check(meridian, support)
        return load

    @property
    def pressure(self) -> float:
        """The fixed pressure inside."""
        return self.fixed.pressure

    @property
    def preloaded(self) -> bool:
        return bool(self.fixed.pressure or self.fixed.forces or self.fixed.tractions or self.fixed.spreads)

    def _check(self, meridian: Meridian, support: Support) -> None:
        effect = self.effect
        if not (effect.pressure or effect.volume or effect.forces or effect.tractions or effect.spreads):
            raise InputError("no load grows, since all are fixed or they cancel: let one of them grow.")
        if self.fixed.volume or (effect.volume and (self.kind != "volume" or self.pressure)):
            raise InputError('a load of the kind "volume" must grow alone, with no size and no pressure beside it.')
        if support.holds_axially or all(_balances_itself(part, meridian) for part in (effect, self.fixed)):
            return
        cure = "make support.end clamped, pinned, roller or symmetry"
        if all(meridian.poles) or meridian.closed:
            cure = "let the load balance itself, or stand the shell on a branch whose end is held"
        raise InputError(f"the shell is free to move under its load, since no edge is held axially: {cure}.")


def name_of(described: Any) -> str:
    """What a result calls the load, from the description of its [load] or [[load]]."""
    loads = described if isinstance(described, list) else [described]
    growing = [load for load in loads if not load.get("fixed")]
    if len(growing) != 1 or growing[0].get("size", 1) != 1:
        return "load factor"
    kind = growing[0]["kind"]
    return KINDS[kind][0] if kind in KINDS else str(kind)


def _nonzero(value: object, name: str) -> float:
    return signed(checked(value, name, lambda x: x != 0, "not be 0"), name)


def _balances_itself(effect: Effect, meridian: Meridian) -> bool:
    """Whether the net force along the axis is negligible beside the size of all the forces."""
    r, z, slope, _, thickness = sampled(meridian)
    steps = np.hypot(np.diff(r), np.diff(z))
    axial_forces = [np.pi * effect.pressure * r[0] ** 2, -np.pi * effect.pressure * r[-1] ** 2]
    # A load with no axial part still counts in the size that the net force is compared with.
    size = 2 * np.pi * abs(effect.pressure) * r.max() ** 2
    for force in effect.forces:
        if force.component == "axial":
            circumference = 2 * np.pi * meridian.at(np.array([force.position * meridian.length])).r[0]
            axial_forces.append(force.size if force.total else force.size * circumference)
    radial, _, axis = np.eye(3)[..., None] + 0 * r  # Unit vectors at every point.
    place = Place(r * radial, z, axis, np.sin(slope) * radial - np.cos(slope) * axis, thickness)
    tractions = [each.size * each.law(place, **each.parameters) for each in effect.tractions]
    for spread in effect.spreads:
        normal, along = spread.at(np.append(0, np.cumsum(steps)) / steps.sum())
        tractions.append(normal * place.outward + along * np.sin(slope) * axis)
    for traction in tractions:
        per_radian = r * traction[2]
        axial_forces.extend(np.pi * (per_radian[1:] + per_radian[:-1]) * steps)  # The trapezoidal rule.
        size += 2 * np.pi * steps.sum() * np.abs(r * traction).mean()
    return bool(abs(np.sum(axial_forces)) <= _BALANCE_TOLERANCE * (size + np.abs(axial_forces).sum()))
