"""The result of comparing computed numbers with published and independent ones.

Its table `checks` has a row for each. With `-o` it also holds the tables behind the paper's figures.
"""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import Any, ClassVar, Self

from femshell.results.record import Stored
from femshell.results.result import Result, Table, aligned, table


@dataclass(frozen=True)
class Check(Stored):
    """One comparison. `tolerance` is relative, or absolute if `expected` is 0. It misses if `computed` is `None`."""

    name: str
    source: str
    expected: float
    computed: float | None
    tolerance: float
    note: str = ""
    _derived = ("passed",)

    def __post_init__(self) -> None:
        if self.computed is not None:
            number = float(self.computed or 0.0)  # This turns a negative zero into 0.
            object.__setattr__(self, "computed", number if math.isfinite(number) else None)

    @classmethod
    def to_digits(cls, name: str, source: str, printed: str, computed: float | None, note: str = "") -> Self:
        """A check that the computed number rounds to the printed one."""
        last_digit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
        return cls(name, source, float(printed), computed, 0.5 * last_digit / abs(float(printed)), note)

    @property
    def deviation(self) -> float:
        if self.computed is None:
            return math.inf
        return abs(self.computed - self.expected) / (abs(self.expected) or 1.0)

    @property
    def passed(self) -> bool:
        return self.deviation <= self.tolerance


@dataclass(kw_only=True, repr=False)
class Validation(Result):
    """The `checks` in the order in which they were made."""

    command: ClassVar[str] = "validate"
    _derived = ("passed",)
    _extra_formats = ("pdf",)

    checks: list[Check] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.complete and all(check.passed for check in self.checks)

    def rows(self) -> Table:
        """The checks as columns, with NaN where nothing was computed."""
        return table([check.to_json() for check in self.checks])

    def _draw(self, album: Any) -> None:
        from femshell.results.figures import paper

        paper.draw(self.tables, album)

    def _in_reduced_units(self) -> bool:
        return True

    def summary(self) -> str:
        """One table, in which the checks stand under their source, and then the notes."""
        notes = list(dict.fromkeys(check.note for check in self.checks if check.note))
        header = ["", "expected", "computed", "off by", "tolerance", ""]
        rows = iter(aligned([header, *(_row(check, notes) for check in self.checks)]).splitlines())
        lines = [next(rows)]
        for source, checks in groupby(self.checks, lambda check: check.source):
            lines += [f"Source ({_kind_of_source(source)}): {source}", *(next(rows) for _ in checks), ""]
        if notes:
            lines += [*(f"[{number}] {note}" for number, note in enumerate(notes, 1)), ""]
        missed = [check.name for check in self.checks if not check.passed]
        if missed:
            return "\n".join([*lines, f"{len(missed)} of {len(self.checks)} checks miss: {'; '.join(missed)}."])
        return "\n".join([*lines, f"All {len(self.checks)} checks pass{'' if self.complete else ' so far'}."])


def _kind_of_source(source: str) -> str:
    """A label that says how independent of this package a source is."""
    if source.startswith(("Bushnell", "Abaqus", "CalculiX", "an independent")):
        return "another program"
    return "our own cross-check" if "femshell" in source or "shooting" in source else "published"


def _row(check: Check, notes: list[str]) -> list[str]:
    name = f"  {check.name}" + (f" [{notes.index(check.note) + 1}]" if check.note else "")
    digits = 7 if check.expected else 2
    computed = ["none", ""] if check.computed is None else [f"{check.computed:.{digits}g}", f"{check.deviation:.1e}"]
    return [name, f"{check.expected:.7g}", *computed, f"{check.tolerance:.1e}", "ok" if check.passed else "MISS"]
