"""The [[load]] tables: the kinds of load, and what all of them have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from femshell.runtime.errors import InputError
from femshell.shell.attachments import AttachedPart
from femshell.shell.display import load_unit
from femshell.shell.keys import Table, boolean, is_list, normalised, signed
from femshell.shell.loads import forces, gravity, natural, on_branch, point, pressure
from femshell.shell.loads.effect import Effect
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import checked
from femshell.shell.support import Support

MOST_LOADS = 100
MOST_SIZES = 1000


class Kind(NamedTuple):
    """`name` is what results call the load. `optional` has the keys that `read` takes only if they are there.

    Its size is a force times a length to the `power`, or with None it is no force, and has the SI `unit`.
    """

    name: str
    read: Callable[[Table, Meridian, Support], Effect]
    power: int | None
    optional: tuple[str, ...] = ()
    unit: str = ""


_OF_PRESSURE = ("lids", "between", "around", "branch")
KINDS = {
    "external_pressure": Kind("external pressure", pressure.external, -2, _OF_PRESSURE),
    "internal_pressure": Kind("internal pressure", pressure.internal, -2, _OF_PRESSURE),
    "volume": Kind("volume loss", pressure.volume, None, ("gas",)),
    "point": Kind("point force", point.point, 0, point.KEYS),
    "ring": Kind("ring load per length", forces.ring, -1, ("total",)),
    "axial": Kind("axial load per length", forces.axial, -1, ("edge", "total")),
    "torque": Kind("torque", forces.torque, 1, ("edge",)),
    "bending": Kind("bending moment", forces.bending, 1, ("edge",)),
    "shear": Kind("shear force", forces.shear, 0, ("edge",)),
    "liquid": Kind("specific weight", gravity.liquid, -3, ("branch",)),
    "weight": Kind("weight per area", gravity.weight, -2),
    "gravity": Kind("specific weight of the wall", gravity.gravity, -3),
    "table": Kind("load factor", pressure.tabulated, None, ("branch",)),
    "curvature": Kind("natural curvature", natural.curvature, None, unit="1/m"),
    "swelling": Kind("swelling", natural.swelling, None),
}


class Entry(NamedTuple):
    """One load of a case. `effect` is that of the size 1, and `power` is as for a `Kind`."""

    kind: str
    size: float
    fixed: bool
    effect: Effect
    power: int | None
    has_size: bool = True  # Whether the size was typed.
    sweep: tuple[float, ...] = ()  # The sizes of a knockdown curve. `size` is then the largest.


def unit_of(table: Table) -> str:
    """The SI unit of the size of a load whose table has not been checked yet."""
    kind = KINDS.get(normalised(table.get("kind")))
    return (kind and kind.unit) or load_unit(_power_of(table))


def _power_of(table: Table) -> int | None:
    kind = KINDS.get(normalised(table.get("kind")))
    return 0 if kind and "total" in kind.optional and table.optional("total", boolean) else kind.power if kind else None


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
    if callable(table.get("kind")):
        from femshell.shell.loads import function  # This imports UFL, which no named load needs here.

        effect = function.read(table, meridian)
        return [Entry("function", *_read_size(table), effect, None, "size" in table)]
    name = table.choose("kind", KINDS)
    kind = KINDS[name]
    held_pressure = table.take("pressure", signed, 0.0)
    sweep = _read_sweep(table) if name == "point" and is_list(table.get("size")) else ()
    size, fixed = (max(sweep, key=abs), True) if sweep else _read_size(table)
    if "branch" in table and "branch" in kind.optional:
        effect = on_branch.read(table, kind.read, parts)
    else:
        effect = kind.read(table, meridian, support)
    entries = [Entry(name, size, fixed, effect, _power_of(table), "size" in table, sweep)]
    table.allow(dict.fromkeys([*table.read, "size", "fixed", *kind.optional]), f'the load "{name}"')
    if held_pressure:
        entries.append(Entry("internal_pressure", held_pressure, fixed=True, effect=Effect(pressure=1.0), power=-2))
    return entries


def _read_size(table: Table) -> tuple[float, bool]:
    """The size, and whether it is fixed."""
    return table.optional("size", _nonzero) or 1.0, bool(table.optional("fixed", boolean))


def _read_sweep(table: Table) -> tuple[float, ...]:
    """A list of sizes, in which 0 stands for the shell without this load."""
    sizes, name = (
        table.take("size", lambda value, name: tuple(signed(each, name) for each in value)),
        table.path("size"),
    )
    if not any(sizes) or len(sizes) > MOST_SIZES:
        raise InputError(f"{name} lists {len(sizes)} sizes, but must list 1 to {MOST_SIZES}, not all of them 0.")
    if not table.optional("fixed", boolean):
        raise InputError(f"{name} is a list, which only a fixed force takes: add fixed = true.")
    return sizes


def name_of(described: Any) -> str:
    """What a result calls the load, from the description of its [load] or [[load]]."""
    growing = _growing(described)
    if len(growing) != 1 or growing[0].get("size", 1) != 1 or growing[0]["kind"] == "function":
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
