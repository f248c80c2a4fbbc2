"""From the solvers' units, in which a reference length and E H₀ are 1, to the user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# The powers of length and of tension in each quantity; a name counts by its last word.
_POWERS = {
    **dict.fromkeys(("s0", "r0", "z0", "r", "z", "depth", "deflection", "thickness", "travel", "radius"), (1, 0)),
    **dict.fromkeys(("pressure", "stress"), (-1, 1)),
    "energy": (2, 1),
    "tension": (0, 1),
    **dict.fromkeys(("moment", "force"), (1, 1)),
    "curvature": (-1, 0),
}
_SI_UNITS = {(1, 0): "m", (-1, 0): "1/m", (1, 1): "N", (0, 1): "N/m", (-1, 1): "Pa", (2, 1): "J"}
_MEASURED_AS = {"amplitude": "depth", "outside": "pressure", "young": "pressure", "offset": "depth"}


def powers(name: str) -> tuple[int, int]:
    """The powers of length and of tension in the named quantity."""
    return _POWERS.get(name.rpartition("_")[2], (0, 0))


def si_unit(name: str) -> str:
    """That of a quantity of a result, or "" if it is a pure number."""
    name = name.removesuffix("_deviation")
    return _SI_UNITS.get(powers(_MEASURED_AS.get(name, name)), "")


def measured_in(table: Mapping[str, Any], column: str) -> str:
    """The quantity in a column. A model and its residuals are like the second column, which is the one fitted."""
    return list(table)[1] if column in ("model", "residual") else column


@dataclass(frozen=True)
class Units:
    length: float
    tension: float

    def of(self, name: str) -> float:
        """What 1 of the named quantity is in the user's units."""
        length, tension = powers(name)
        return float(self.length**length * self.tension**tension)

    def restore[T](self, values: Mapping[str, T]) -> dict[str, T]:
        """Named numbers or columns in the user's units."""
        scaled: dict[str, Any] = dict(values)
        for name in values:
            if (factor := self.of(name)) != 1:
                scaled[name] = scaled[name] * factor
        return scaled


def unit_line(units: Mapping[str, str]) -> str:
    """What stands under the table of a result that has units."""
    load = "load in {load}, " if units.get("load") else ""
    others = "lengths in {length}, forces in {force}, pressures and stresses in {pressure}, tensions in {tension}"
    return f"Units: {load}{others}, energies in {{energy}}.".format(**units)


AS_GIVEN = " (input units)"
_REDUCED = {
    "length": "R₀", "force": "(EH₀R₀)", "pressure": "(EH₀/R₀)", "tension": "(EH₀)", "energy": "(EH₀R₀²)",
    "curvature": "(1/R₀)",
}  # fmt: skip


def axis_units(units: Mapping[str, str], reduced: bool) -> dict[str, str]:
    """What follows the label of each kind of quantity: its unit, its scale if it is `reduced`, or neither."""
    if units:
        units = {**units, "curvature": f"1/{units['length']}"}
        return {kind: f" ({unit})" if unit else " (factor)" for kind, unit in units.items()}
    if reduced:
        return {kind: f" / {scale}" for kind, scale in _REDUCED.items()}
    return dict.fromkeys((*_REDUCED, "load"), AS_GIVEN)
