"""The [[load]] tables: the kinds of load, and what all of them have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from femshell.runtime.errors import InputError
from femshell.shell.attachments import AttachedPart
from femshell.shell.keys import Table, boolean, signed
from femshell.shell.loads import forces, gravity, on_branch, pressure
from femshell.shell.loads.effect import Effect
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import checked
from femshell.shell.support import Support

MOST_LOADS = 100


class Kind(NamedTuple):
    """`name` is what results call the load. `optional` has the keys that `read` takes only if they are there."""

    name: str
    read: Callable[[Table, Meridian, Support], Effect]
    optional: tuple[str, ...] = ()


KINDS = {
    "external_pressure": Kind("external pressure", pressure.external, ("lids", "between", "around", "branch")),
    "internal_pressure": Kind("internal pressure", pressure.internal, ("lids", "between", "around", "branch")),
    "volume": Kind("volume loss", pressure.volume, ("gas",)),
    "point": Kind("point force", forces.point),
    "ring": Kind("ring load per length", forces.ring, ("total",)),
    "axial": Kind("axial load per length", forces.axial, ("edge", "total")),
    "torque": Kind("torque", forces.torque),
    "bending": Kind("bending moment", forces.bending),
    "shear": Kind("shear force", forces.shear),
    "liquid": Kind("specific weight", gravity.liquid, ("branch",)),
    "weight": Kind("weight per area", gravity.weight),
    "gravity": Kind("specific weight of the wall", gravity.gravity),
    "table": Kind("load factor", pressure.tabulated, ("branch",)),
}


class Entry(NamedTuple):
    """One load of a case. `effect` is that of the size 1."""

    kind: str
    size: float
    fixed: bool
    effect: Effect


def read_entries(
    tables: Sequence[Table], meridian: Meridian, parts: Sequence[AttachedPart], support: Support
) -> tuple[list[Entry], Support]:
    """The loads, and the support as it is before buckling: an edge that carries an axial load is released."""
    if len(tables) > MOST_LOADS:
        raise InputError(f"the case has {len(tables)} loads, but may have at most {MOST_LOADS}.")
    entries = [entry for table in tables for entry in _read(table, meridian, parts, support)]
    rings = [force for entry in entries for force in entry.effect.forces if not force.is_lid]
    support = support.releasing([any(force.position == end and force.is_axial for force in rings) for end in (0, 1)])
    return [entry._replace(effect=pressure.settle_lids(tables[0], entry.effect, support)) for entry in entries], support


def _read(table: Table, meridian: Meridian, parts: Sequence[AttachedPart], support: Support) -> list[Entry]:
    name = table.choose("kind", KINDS)
    kind = KINDS[name]
    held_pressure = table.take("pressure", signed, 0.0)
    size, fixed = table.optional("size", _nonzero) or 1.0, bool(table.optional("fixed", boolean))
    if "branch" in table and "branch" in kind.optional:
        effect = on_branch.read(table, kind.read, parts)
    else:
        effect = kind.read(table, meridian, support)
    entries = [Entry(name, size, fixed, effect)]
    table.allow(dict.fromkeys([*table.read, "size", "fixed", *kind.optional]), f'the load "{name}"')
    if held_pressure:
        entries.append(Entry("internal_pressure", held_pressure, fixed=True, effect=Effect(pressure=1.0)))
    return entries


def name_of(described: Any) -> str:
    """What a result calls the load, from the description of its [load] or [[load]]."""
    growing = _growing(described)
    if len(growing) != 1 or growing[0].get("size", 1) != 1:
        return "load factor"
    kind = growing[0]["kind"]
    if growing[0].get("total"):
        return f"total {kind} force"
    return KINDS[kind].name if kind in KINDS else str(kind)


def is_design(described: Any) -> bool:
    """Whether every load of such a description is fixed."""
    return not _growing(described)


def _growing(described: Any) -> list[dict[str, Any]]:
    return [load for load in (described if isinstance(described, list) else [described]) if not load.get("fixed")]


def _nonzero(value: object, name: str) -> float:
    return signed(checked(value, name, lambda x: x != 0, "not be 0"), name)
