"""Values with units, such as `20um` or `"3 GPa"`. Pint is imported only once one is met."""

import math
import re
from typing import Any, NamedTuple

from femshell.io.typed_units import Typed, display_of, symbol_of
from femshell.io.unit_names import parse_unit, registry
from femshell.runtime.errors import InputError
from femshell.shell.display import Display, Unit
from femshell.shell.keys import brief, is_list, normalised
from femshell.shell.numbers import number


class Kind(NamedTuple):
    """What a value measures, and the unit that it is converted to."""

    name: str
    unit: str


LENGTH = Kind("a length", "m")
FORCE = Kind("a force", "N")
MOMENT = Kind("a moment", "N·m")
PRESSURE = Kind("a pressure or a modulus", "Pa")
TENSION = Kind("a force per length", "N/m")
WEIGHT = Kind("a force per volume", "N/m³")
CURVATURE = Kind("one over a length", "1/m")
VOLUME = Kind("a volume", "m³")
ANGLE = Kind("an angle", "degree")
PLAIN = Kind("a plain number", "")
SI = {"length": "m", "force": "N", "pressure": "Pa", "tension": "N/m", "energy": "J"}

_DIGITS = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_UNIT = r"(?:1?\s*+/\s*+)?(?:[^\W\d_]|[°℃℉])(?:.*\S)?"  # That of a curvature may begin with a slash.
_QUANTITY = re.compile(rf"\s*+([-+−]?{_DIGITS}(?:\s*+/\s*+{_DIGITS})?)\s*+({_UNIT})\s*")


def kind_of(unit: str) -> Kind:
    """What is measured in an SI unit."""
    known = PLAIN, FORCE, MOMENT, TENSION, PRESSURE, WEIGHT, CURVATURE
    return next((kind for kind in known if kind.unit == unit), Kind("a load of its kind", unit))


def has_unit(value: object) -> bool:
    return isinstance(value, str) and _QUANTITY.fullmatch(value) is not None


def factor(unit: str, kind: Kind, blame: str) -> float:
    """The factor from `unit` to the kind's own unit. `blame` starts any error message."""
    return _converted(1.0, unit, kind, blame)


def unit_of(typed: str, kind: Kind, blame: str) -> Unit:
    size = factor(typed, kind, blame)
    return Unit(symbol_of(typed), float(f"{size:.15g}"))


def _converted(size: float, unit: str, kind: Kind | None, blame: str) -> float:
    """A size in the kind's own unit, or in SI if there is no kind. No factor would do for a temperature in °C."""
    quantity = registry().Quantity(size, parse_unit(unit, blame))
    if kind == PLAIN:
        raise InputError(f"{blame}, but must be a plain number, with no unit.")
    try:
        if kind is None:
            return float(quantity.to_base_units().magnitude)
        if quantity.to_root_units().units == registry().Quantity(1.0, kind.unit).to_root_units().units:
            return float(quantity.to(kind.unit).magnitude)
    except OverflowError:
        raise InputError(f"{blame}, which is too large a unit: use lower powers.") from None
    raise InputError(f"{blame}, but must be {kind.name}, in a unit such as {kind.unit}.")


class Conversion:
    """Converts the values of one run to SI, and checks that either all of them have a unit or none has.

    For that check it keeps the name of the first value of each sort. Zeros and angles count as neither.
    """

    def __init__(self, first_with_unit: str = "", first_bare: str = "") -> None:
        self.first_with_unit = first_with_unit
        self.first_bare = first_bare
        self._typed: list[Typed] = []

    def __call__(self, value: Any, kind: Kind | None, name: str) -> Any:
        """Convert a value or a list of values. What has no unit is returned as it is, for its reader to check."""
        if is_list(value):
            converted = [item if is_list(item) else self(item, kind, name) for item in value]
            return converted if any(map(has_unit, value)) else value
        quantity = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
        if quantity:
            digits, unit = quantity.groups()
            size = _converted(number(digits, name), unit, kind, f"{name} is {brief(value)}")
            if not self.first_with_unit and kind != ANGLE:
                self.first_with_unit = name
            if kind and kind != ANGLE and math.isfinite(size):
                key = normalised(name.rpartition(".")[2])
                self._typed.append(Typed(key, kind.unit, abs(size), unit_of(unit, kind, name)))
            # Keeping 15 digits removes the conversion's rounding, so that 20 µm is exactly 2e-05.
            return float(f"{size:.15g}") if math.isfinite(size) else value
        if not self.first_bare and kind not in (ANGLE, PLAIN, None) and _is_nonzero(value):
            self.first_bare = name
        return value

    def finish(self) -> dict[str, str]:
        """Refuse a mixture of values with and without units. Return the units of the results, or {} for none."""
        if self.first_with_unit and self.first_bare:
            fault = f"{self.first_with_unit} has a unit, but {self.first_bare} has none"
            raise InputError(f"{fault}: give units on all values or none.")
        return dict(SI) if self.first_with_unit else {}

    def display(self) -> Display:
        """The units in which to print the results."""
        return display_of(self._typed) if self._typed else Display()


def _is_nonzero(value: object) -> bool:
    try:
        return number(value, "") != 0
    except InputError:
        return False
