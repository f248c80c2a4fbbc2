"""One table of a case, read key by key, with messages that name the key and the cure."""

import difflib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.numbers import checked, positive, within

type Reader[T] = Callable[[Any, str], T]
"""A reader takes a typed value and its name for messages. It returns what the value means, or raises InputError."""

LARGEST = 1e30  # This bound on dimensional values keeps energies and pressures within floating-point range.
# Words that users may try, and the word that a message then suggests.
_SYNONYMS = {
    "e": "young",
    "modulus": "young",
    "nu": "poisson",
    "t": "thickness",
    "r": "radius",
    "diameter": "radius",
    "type": "kind",
    "geometry": "shell",
    "amplitude": "depth",
    "fixed": "clamped",
    "hinged": "pinned",
    "simply_supported": "simple",
    "dome": "cap",
    "hemisphere": "cap",
    "tube": "cylinder",
    "dimple": "gaussian",
    "stiffener": "stringer",
    "rib": "stringer",
}


class Table:
    """A table of keys, whose methods find a key whatever its capitals.

    `values` is the table as it was typed. `read` collects every value that is taken, defaults included, as JSON data.
    The tables within a table share its `warnings`.
    """

    def __init__(self, values: object, name: str, warnings: list[str] | None = None) -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"{name} is {brief(values)}, but must be a table of keys, headed [{name}].")
        self.values, self.name = values, name
        self.read: dict[str, Any] = {}
        self.warnings = [] if warnings is None else warnings

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def get(self, key: str) -> Any:
        """The value as it was typed, or None."""
        if key in self.values:
            return self.values[key]
        return next((value for typed, value in self.values.items() if normalised(typed) == key), None)

    def path(self, key: object) -> str:
        """The key's full name for a message, such as "shell.radius"."""
        return f"{self.name}.{key}" if self.name else str(key)

    def warn(self, text: str) -> None:
        """Say which of two possible meanings was taken, and how to get the other."""
        if text not in self.warnings:
            self.warnings.append(text)

    def allow(self, keys: Collection[str], owner: str = "") -> None:
        """Refuse any other key. `owner` says what the keys depend on, such as "a cap"."""
        seen: dict[str, object] = {}
        for key in self.values:
            meant = key if key in keys else normalised(key)
            if seen.setdefault(meant, key) != key:
                raise InputError(f"{brief(self.path(seen[meant]))} is also given as {brief(key)}: keep only one.")
            if meant not in keys:
                raise InputError(
                    f"{brief(self.path(key))} is not a key of {owner or f'[{self.name}]'}, "
                    f"which takes {listing(keys, 'and')}{_suggestion(key, keys)}"
                )

    def take[T](self, key: str, reader: Reader[T], default: object = None, *, hint: str = "") -> T:
        """Read a key, which is required unless it has a default. If it is missing, `hint` says what to add."""
        if key not in self and default is None:
            for typed in self.values:
                if normalised(typed) not in (*self.read, key) and _closest_word(typed, [key], cutoff=0.8):
                    raise InputError(f"{brief(self.path(typed))} is not a key: did you mean {key}?")
            raise InputError(f"{self.path(key)} is missing: add {hint or 'it'} under [{self.name}].")
        value = reader(self.get(key) if key in self else default, self.path(key))
        self.read[key] = _json_data(value)
        return value

    def optional[T](self, key: str, reader: Reader[T]) -> T | None:
        """Read a key, or return None if it is missing."""
        return self.take(key, reader) if key in self else None

    def choose(self, key: str, words: Collection[str], default: str | None = None) -> str:
        """Read a key whose value is one of `words`."""
        return self.take(key, lambda value, name: word(value, name, words), default, hint=f"it ({listing(words)})")

    def table(self, key: str) -> "Table":
        """A table within this one, empty if it is not there."""
        inner = Table(self.get(key) if key in self else {}, self.path(key), self.warnings)
        self.read[key] = inner.read
        return inner

    def tables(self, key: str) -> list["Table"]:
        """The tables of a key that may be repeated, as [[key]]."""
        given = self.get(key)
        if not is_list(given):
            return [self.table(key)]
        if not len(given):
            raise InputError(f"{self.path(key)} is empty: give it a table, or remove it.")
        inner = [Table(entry, f"{self.path(key)}[{index}]", self.warnings) for index, entry in enumerate(given, 1)]
        self.read[key] = [table.read for table in inner]
        return inner


def word(value: object, name: str, words: Collection[str]) -> str:
    """Read one of `words`, whatever its capitals, and with spaces or hyphens for its underscores."""
    if isinstance(value, str) and normalised(value) in words:
        return normalised(value)
    raise InputError(f"{name} is {brief(value)}, but must be {listing(words)}{_suggestion(value, words)}")


def boolean(value: object, name: str) -> bool:
    return value if isinstance(value, bool) else word(value, name, ("true", "false")) == "true"


def magnitude(value: object, name: str) -> float:
    """Read a positive dimensional value, such as a length or a modulus."""
    return within(positive(value, name), name, 1 / LARGEST, LARGEST)


def signed(value: object, name: str) -> float:
    """Read a dimensional value of either sign."""
    return within(value, name, -LARGEST, LARGEST)


def nonnegative(value: object, name: str) -> float:
    parsed = checked(value, name, lambda x: x >= 0, "be 0 or more")
    return magnitude(parsed, name) if parsed else 0.0


def names(value: str | Iterable[str]) -> set[str]:
    """Read `"a,b"`, or a list of such texts, as names in lower case."""
    parts = [value] if isinstance(value, str) else value
    return {name.strip().lower() for part in parts for name in str(part).split(",")}


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def one_or_list(
    read: Callable[[Any, str], float], plural: str, most: int
) -> Callable[[Any, str], float | tuple[float, ...]]:
    """The reader of a key that takes one number, or a list of them."""

    def numbers(value: Any, name: str) -> float | tuple[float, ...]:
        if not is_list(value):
            return read(value, name)
        if not 1 <= len(value) <= most:
            raise InputError(f"{name} lists {len(value)} {plural}, but must list 1 to {most}.")
        return tuple(read(each, name) for each in value)

    return numbers


def is_pair(value: Any) -> bool:
    return is_list(value) and len(value) == 2


def is_rows(value: Any, columns: int) -> bool:
    return is_list(value) and all(is_list(row) and len(row) == columns for row in value)


def listing(words: Iterable[str], conjunction: str = "or") -> str:
    """Join words for a message, as in "a, b or c"."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def numbered(numbers: list[int], label: str) -> str:
    """Name the first few numbers for a message, as in "lines 3, 4 and 9"."""
    shown = [str(number) for number in numbers[:5]]
    if len(numbers) > 5:
        shown.append(f"{len(numbers) - 5} more")
    return f"{label}{'s' if len(numbers) > 1 else ''} {listing(shown, 'and')}"


def brief(value: object) -> str:
    """A value's repr, shortened to fit a one-line message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def normalised(key: object) -> str:
    """A key or a word in lower case, with underscores for its spaces and hyphens."""
    return "_".join(str(key).lower().replace("-", " ").split())


def _suggestion(value: object, words: Collection[str]) -> str:
    closest = _closest_word(value, words)
    return f": did you mean {closest}?" if closest else "."


def _closest_word(value: object, words: Collection[str], cutoff: float = 0.6) -> str | None:
    typed = normalised(str(value)[:60])
    if _SYNONYMS.get(typed) in words:
        return _SYNONYMS[typed]
    matches = difflib.get_close_matches(typed, list(words), 1, cutoff)
    return matches[0] if matches else None


def _json_data(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, frozenset):
        return sorted(value)
    return [_json_data(item) for item in value] if isinstance(value, tuple | list) else value
