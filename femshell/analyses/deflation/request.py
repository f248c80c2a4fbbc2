"""What a deflation is asked for, checked before anything is solved."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from femshell.results.deflation import THEORIES
from femshell.runtime.errors import InputError
from femshell.shell import keys, numbers
from femshell.shell.sphere import Sphere

METHODS = ("fem", "shooting")


@dataclass(frozen=True)
class Request:
    """With `to_touch` the path is followed until the poles touch, whatever has been found before."""

    sphere: Sphere
    at: tuple[float, ...] = ()
    to: float | None = None
    theories: tuple[str, ...] = THEORIES
    wrinkles: tuple[int, ...] = ()
    method: str = METHODS[0]
    tolerance: float = numbers.DEFAULT_TOLERANCE
    to_touch: bool = False
    contact: bool = False
    gas: float | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method is {self.method!r}, but must be {' or '.join(METHODS)}.")
        if self.method == "shooting" and not self.sphere.plain:
            raise InputError(f"method is shooting, which knows only {self._plain_wall}: use fem.")
        if self.method == "shooting" and self.contact:
            raise InputError("method is shooting, which knows no contact: use fem.")
        if self.to is not None and self.at and max(self.at) > self.to:
            raise InputError(f"at is {max(self.at):g}, but must not exceed to, {self.to:g}, where the path ends.")

    @property
    def to_the_end(self) -> bool:
        """Whether the path goes on after the last event that was asked for."""
        return self.to_touch or self.contact or self.to is not None or not (self.theories or self.at)

    @property
    def valid_theories(self) -> list[str]:
        return [name for name in self.theories if name == "exact" or self.sphere.plain]

    @property
    def _plain_wall(self) -> str:
        return "a wall without natural curvature" if self.sphere.curvature else "Hooke's law without tension"

    def warnings(self) -> list[str]:
        void = [name for name in self.theories if name not in self.valid_theories]
        reason = f"the paper's theories hold only for {self._plain_wall}"
        return self.sphere.warnings() + ([f"There is no {keys.listing(void)} onset: {reason}."] if void else [])

    def inputs(self) -> dict[str, Any]:
        lists = {"at": list(self.at), "theory": list(self.theories), "wrinkles": list(self.wrinkles)}
        filling = {name: value for name, value in (("contact", self.contact), ("gas", self.gas)) if value}
        path = {"to": self.to, "method": self.method, "tolerance": self.tolerance}
        return {**lists, **path, **self.sphere.material.inputs(), **filling}


def read_theories(value: str | Iterable[str] | None) -> tuple[str, ...]:
    """Read `"exact,dmv"`, a list of names, `"all"` (also `None`) or `"none"`."""
    names = {name.replace("-", "_") for name in keys.names("all" if value is None else value)}
    if names == {"all"}:
        return THEORIES
    if names != {"none"} and (unknown := sorted(names - set(THEORIES))):
        raise InputError(f"theory is {unknown[0]!r}, but must be all, none, or some of {', '.join(THEORIES)}.")
    return tuple(name for name in THEORIES if name in names)
