"""What each quantity of a result measures, and its conversion from the solvers' units to the user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class Dimension(NamedTuple):
    """Powers of length and of tension, which in the solvers' units are a reference length and E H₀."""

    length: int
    tension: int
    si: str
    words: str


PURE = Dimension(0, 0, "", "")
LOAD = Dimension(0, 0, "", "load")
"""What a load measures depends on the case, and an analysis converts it by itself."""
_QUANTITIES = {
    Dimension(1, 0, "m", "length"): (
        "s0 r0 z0 r z depth deflection thickness travel radius amplitude offset datum first last two_states "
        "rms max smoothing"
    ),
    Dimension(-1, 0, "1/m", "1/length"): "curvature",
    Dimension(1, 1, "N", "force"): "force force_after moment",
    Dimension(0, 1, "N/m", "force/length"): "tension",
    Dimension(-1, 1, "Pa", "force/length^2"): "pressure stress outside young",
    Dimension(2, 1, "J", "force*length"): "energy barrier",
    LOAD: "load loads load_after reached mean deviation value",
}
_DIMENSIONS = {name: dimension for dimension, names in _QUANTITIES.items() for name in names.split()}


def dimension_of(name: str) -> Dimension:
    """Every quantity that is no pure number is declared above: by its name, or by its last word, as hoop_tension is."""
    name = name.removesuffix("_deviation")
    return _DIMENSIONS.get(name) or _DIMENSIONS.get(name.rpartition("_")[2], PURE)


def si_unit(name: str) -> str:
    return dimension_of(name).si


def measured_in(table: Mapping[str, Any], column: str) -> str:
    """The quantity in a column. A model and its residuals are like the second column, which is the one fitted."""
    return list(table)[1] if column in ("model", "residual") else column


@dataclass(frozen=True)
class Units:
    length: float
    tension: float

    def of(self, name: str) -> float:
        """What 1 of the named quantity is in the user's units."""
        length, tension, *_ = dimension_of(name)
        return float(self.length**length * self.tension**tension)

    def restore[T](self, values: Mapping[str, T]) -> dict[str, T]:
        """Named numbers or columns in the user's units."""
        scaled: dict[str, Any] = dict(values)
        for name in values:
            if (factor := self.of(name)) != 1 and scaled[name] is not None:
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
