"""Choosing the units of the printed results from those that were typed."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from femshell.io.unit_names import parse_unit
from femshell.shell.display import Display, Unit

_PREFIXES = dict(zip(range(-24, 15, 3), [*"yzafpnµm", "", *"kMGT"], strict=True))
_POUND_FORCE = 4.4482216152605  # In newtons.
_POUNDS = {"lbf": _POUND_FORCE, "kip": 1000 * _POUND_FORCE}
_OWN_UNITS = ("young", "thickness")  # These are often a thousand times the other pressures, or less than the lengths.


class Typed(NamedTuple):
    """One value of the input: its key, its SI unit, its size in that, and the unit that it came in."""

    key: str
    si: str
    size: float
    unit: Unit


def symbol_of(typed: str) -> str:
    """A unit's usual symbol, such as µm for um. To Pint a micron is µ alone, and a litre is l."""
    symbol = f"{parse_unit(typed, ''):~P}".replace("μ", "µ")
    return "µm" if symbol == "µ" else re.sub(r"^(.?)l$", r"\1L", symbol)


def display_of(typed: Sequence[Typed]) -> Display:
    """Lengths take the unit of the largest that was typed, and pressures that of the smallest, which is a load's.

    What was not typed follows from those two: µm and kPa give nN.
    """
    units: dict[str, Unit] = {}
    for value in sorted(
        (value for value in typed if value.size), key=lambda at: at.size ** (-1 if at.si == "m" else 1)
    ):
        units.setdefault(value.si, value.unit)
        if value.key in _OWN_UNITS:
            units.setdefault(value.key, value.unit)
    length, pressure = (units.setdefault(si, Unit(si, 1.0)) for si in ("m", "Pa"))
    size = pressure.size * length.size**2
    pounds = (Unit(symbol, size) for symbol, newtons in _POUNDS.items() if math.isclose(size, newtons))
    force = units.setdefault("N", next(pounds, None) or prefixed("N", size))
    units.setdefault("N/m", Unit(f"{force.symbol}/{length.symbol}", force.size / length.size))
    units.setdefault("N·m", Unit(f"{force.symbol}·{length.symbol}", force.size * length.size))
    # Figures compare energies with pressures times volumes, so this unit must be exactly their product.
    joules = prefixed("J", size := size * length.size)
    units["J"] = joules if math.isclose(joules.size, size) else Unit(f"{pressure.symbol}·{length.symbol}³", size)
    return Display(True, {name: unit for name, unit in units.items() if unit.symbol != name})


def prefixed(si: str, size: float) -> Unit:
    """The SI unit with the prefix that brings it nearest to a size."""
    power = min(_PREFIXES, key=lambda power: abs(power - math.log10(size)))
    return Unit(_PREFIXES[power] + si, float(f"1e{power}"))
