"""What is stored of a result. Its JSON follows from the fields and their annotations.

An error with no estimate is NaN in Python, so that a program can still format and compare it, and null in JSON.
"""

import math
from dataclasses import asdict, dataclass, field, fields, is_dataclass
from types import UnionType
from typing import Any, ClassVar, Self, get_args, get_origin

from numpy.typing import NDArray

from femshell.runtime import stack

FORMAT = 1
_OF_CASE = ("model", "upright")  # Only the result of a case has these keys.

type Table = dict[str, NDArray[Any]]
"""Named columns of equal length: numbers or text."""


class Stored:
    """A dataclass whose fields are the keys of a JSON object."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _optional: ClassVar[tuple[str, ...]] = ()
    """Fields that are left out of the JSON while they are `None`."""
    _derived: ClassVar[tuple[str, ...]] = ()
    """Properties that are written for other programs, and not read back."""

    def to_json(self) -> dict[str, Any]:
        stored = {}
        for name in (*self._derived, *self._field_types()):
            value = getattr(self, name)
            value = error_to_json(value) if _is_error(name) else value
            if value is not None or name not in self._optional:
                stored[name] = _encoded(value)
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        stored = dict.fromkeys(cls._optional) | stored
        values = {}
        for name, annotation in cls._field_types().items():
            if _is_error(name) and annotation is float:
                values[name] = error_from_json(stored[name])
            else:
                values[name] = _decoded(annotation, stored[name])
        return cls(**values)

    @classmethod
    def _field_types(cls) -> dict[str, Any]:
        return {item.name: item.type for item in fields(cls) if item.name not in ("tables", "arrays")}


@dataclass(frozen=True)
class Upright(Stored):
    """Turns the z of a result's tables, which rises from the meridian's start, into the z that the user typed."""

    up: float = -1.0
    datum: float = 0.0

    def height(self, z: Any) -> Any:
        return self.up * z + self.datum


@dataclass(kw_only=True, repr=False)
class Record(Stored):
    """The fields that every result has.

    `tables` are also written as CSV, and `arrays` may have any shape. `complete` is false after a failure.
    The result of a case has `model`, the lines that say what was understood, and `upright`.
    """

    command: ClassVar[str]

    inputs: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=stack.versions)
    warnings: list[str] = field(default_factory=list)
    complete: bool = True
    model: list[str] | None = None
    upright: Upright | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. The answer comes before the keys that all commands share."""
        answer = super().to_json()
        shared = {name: answer.pop(name) for name in ("complete", "warnings", "inputs", "versions")}
        of_case = {name: value for name in _OF_CASE if (value := answer.pop(name)) is not None}
        return {"format": FORMAT, "command": self.command, **answer, **of_case, **shared}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return super().from_json(dict.fromkeys(_OF_CASE) | stored)


def error_to_json(error: float | None) -> float | None:
    return None if error is None or math.isnan(error) else error


def error_from_json(stored: Any) -> float:
    return math.nan if stored is None else _decoded(float, stored)


def _is_error(name: str) -> bool:
    return name == "error" or name.endswith("_error")


def _encoded(value: Any) -> Any:
    if hasattr(value, "to_json"):
        return value.to_json()
    if isinstance(value, list):
        return [_encoded(item) for item in value]
    if isinstance(value, dict):
        # Names keep their order, and wrinkle numbers are sorted.
        keys = value if all(isinstance(key, str) for key in value) else sorted(value)
        return {str(key): _encoded(value[key]) for key in keys}
    return asdict(value) if is_dataclass(type(value)) else value


def _decoded(annotation: Any, stored: Any) -> Any:
    """The value of the annotated type that `stored` stands for. A union must have the form `X | None`."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is UnionType:
        return None if stored is None else _decoded(arguments[0], stored)
    if origin is list:
        return [_decoded(arguments[0], item) for item in stored]
    if origin is dict:
        key_type, item_type = arguments
        return {key_type(key): _decoded(item_type, item) for key, item in stored.items()}
    if hasattr(annotation, "from_json"):
        return annotation.from_json(stored)
    if isinstance(annotation, type) and is_dataclass(annotation):
        return annotation(**stored)
    if annotation is float and not isinstance(stored, int | float):
        raise TypeError(f"{stored!r} is not a number")
    return stored
