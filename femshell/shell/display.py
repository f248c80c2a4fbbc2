"""The units in which results are printed and plotted, which are those that the user typed. What is stored is in SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_LOAD_UNITS = {None: "", 1: "N·m", 0: "N", -1: "N/m", -2: "Pa", -3: "N/m³", -4: "N/m⁴"}


def load_unit(power: int | None) -> str:
    """The SI unit of a force times a length to a power. None stands for a plain number."""
    return _LOAD_UNITS.get(power, f"N·m^{power}")


class Unit(NamedTuple):
    symbol: str
    size: float  # In SI.


@dataclass(frozen=True)
class Display:
    """`units` has a unit in place of each SI unit, such as "Pa", and the one typed for some keys, such as "young".

    Bare numbers have no units, and are shown as they are.
    """

    has_units: bool = False
    units: Mapping[str, Unit] = field(default_factory=dict)

    @classmethod
    def from_json(cls, has_units: bool, stored: Mapping[str, Any]) -> "Display":
        return cls(has_units, {name: Unit(str(symbol), float(size)) for name, (symbol, size) in stored.items()})

    def inputs(self) -> dict[str, Any]:
        """What it adds to a result's inputs."""
        return {"display": {name: list(unit) for name, unit in self.units.items()}} if self.units else {}

    def unit(self, si: str, key: str = "") -> Unit:
        """The unit for a quantity whose SI unit is `si`, or the one that was typed for its `key`."""
        if si == "1/m" and self.has_units:
            length = self.unit("m")
            return Unit(f"1/{length.symbol}", 1 / length.size)
        return self.units.get(key) or self.units.get(si) or Unit(si if self.has_units else "", 1.0)

    def amount(self, value: float, si: str, form: str = ".4g") -> str:
        """A value with its unit, such as "2.5 µm"."""
        symbol, size = self.unit(si)
        return f"{value / size:{form}} {symbol}".rstrip()
