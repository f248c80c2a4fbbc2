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


def powers(name: str) -> tuple[int, int]:
    """The powers of length and of tension in the named quantity."""
    return _POWERS.get(name.rpartition("_")[2], (0, 0))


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
    """What stands under the table of a result in SI."""
    load = f"load in {units['load']}, " if units.get("load") else ""
    return (
        f"Units: {load}lengths in m, forces in N, pressures, stresses and moduli in Pa, tensions in N/m, energies in J."
    )


AS_GIVEN = " (input units)"
_REDUCED = {
    "length": "R₀", "force": "(EH₀R₀)", "pressure": "(EH₀/R₀)", "tension": "(EH₀)", "energy": "(EH₀R₀²)",
    "curvature": "(1/R₀)",
}  # fmt: skip


def axis_units(units: Mapping[str, str], reduced: bool) -> dict[str, str]:
    """What follows the label of each kind of quantity: its SI unit, its scale if it is `reduced`, or neither."""
    if units:
        return {kind: f" ({unit})" if unit else " (factor)" for kind, unit in {**units, "curvature": "1/m"}.items()}
    if reduced:
        return {kind: f" / {scale}" for kind, scale in _REDUCED.items()}
    return dict.fromkeys((*_REDUCED, "load"), AS_GIVEN)
