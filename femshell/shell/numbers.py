"""Numbers as people type them, and the checks that every input shares."""

import math
import re
from collections.abc import Callable, Iterable
from numbers import Real

from femshell.runtime.errors import InputError

type Number = float | str

DEFAULT_TOLERANCE = 1e-4
MOST_WRINKLES = 2000


def number(value: object, name: str) -> float:
    """Read a finite number given as `0.05`, `"5e-2"`, `"1/20"` or `"5%"`."""
    try:
        if isinstance(value, str):
            text = value.strip().replace("−", "-")
            numerator, slash, denominator = text.removesuffix("%").partition("/")
            parsed = float(numerator) / float(denominator) if slash else float(numerator)
            if text.endswith("%"):
                parsed /= 100
        elif isinstance(value, Real) and not isinstance(value, bool):
            parsed = float(value)
        else:
            parsed = math.nan
    except (ValueError, ZeroDivisionError, OverflowError):
        parsed = math.nan
    if not math.isfinite(parsed):
        if isinstance(value, str) and re.search(r"[\d%] ?, ?\d|^\s*[-+]?,\d", value):
            cure = "give one number, with a decimal point and no thousands separator, as in 0.05 or 1500"
            raise InputError(f"{name} is {value!r}, but a number may not hold a comma: {cure}.")
        raise InputError(f"{name} is {value!r}, but must be a finite number such as 0.25, 1e-5 or 1/3.")
    return parsed


def shown(value: float, beside: float = 0.0, digits: int = 5) -> str:
    """A number for a sentence. One that is only rounding `beside` a larger number is shown as 0."""
    return f"{float(f'{value:.{digits}g}'):g}" if abs(value) > 1e-7 * beside else "0"


def checked(value: object, name: str, allowed: Callable[[float], bool], demand: str) -> float:
    """Read a number, and refuse it unless it is `allowed`. `demand` completes the message's "but must …"."""
    parsed = number(value, name)
    if not allowed(parsed):
        raise InputError(f"{name} is {parsed:g}, but must {demand}.")
    return parsed


def positive(value: object, name: str) -> float:
    return checked(value, name, lambda x: x > 0, "be greater than 0")


def within(value: object, name: str, low: float, high: float) -> float:
    """Read a number in the closed range from `low` to `high`."""
    return checked(value, name, lambda x: low <= x <= high, f"lie between {low:g} and {high:g}")


def whole(value: object, name: str, low: int, high: int) -> int:
    """Read a whole number in the closed range from `low` to `high`."""
    demand = f"be a whole number from {low} to {high}"
    return int(checked(value, name, lambda x: x.is_integer() and low <= x <= high, demand))


def poisson_ratio(value: object, name: str = "poisson") -> float:
    return checked(value, name, lambda x: -1 < x <= 0.5, "be above -1 and at most 0.5")


def volume_loss(value: object, name: str) -> float:
    parsed = number(value, name)
    if not 0 < parsed < 1:
        hint = "write five percent as 5% or 0.05"
        raise InputError(f"{name} is {value}, but a volume loss must lie between 0 and 1 ({hint}).")
    return parsed


def volume_losses(values: object, name: str) -> tuple[float, ...]:
    """Read one volume loss or several."""
    return tuple(volume_loss(value, name) for value in several(values))


def several(values: object) -> list[object]:
    """One value or several, as a list."""
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)


def wrinkle_numbers(value: object, lowest: int = 2) -> tuple[int, ...]:
    """Read `5`, `"3-8"`, `"4,6,9-11"` or a sequence of integers. `None` gives no numbers."""
    if value is None:
        return ()
    parts = value if isinstance(value, Iterable) and not isinstance(value, str) else str(value).split(",")
    found: set[int] = set()
    for part in parts:
        ends = [end.strip() for end in str(part).replace("–", "-").split("-")]
        whole = len(ends) <= 2 and all(end.isdecimal() and len(end) < 9 for end in ends)
        if not (whole and lowest <= int(ends[0]) <= int(ends[-1]) <= MOST_WRINKLES):
            allowed = f"whole numbers from {lowest} to {MOST_WRINKLES}"
            raise InputError(f"wrinkles is {value!r}, but must be {allowed}, such as 5 or 3-8.")
        found.update(range(int(ends[0]), int(ends[-1]) + 1))
    return tuple(sorted(found))


def tolerance(value: object) -> float:
    return within(value, "tolerance", 1e-7, 1e-2)
