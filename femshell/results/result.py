"""What the results of all commands have in common."""

import importlib
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from femshell.runtime import stack

FORMAT = 1

type Table = dict[str, NDArray[Any]]
"""Named columns of equal length: numbers or text."""


@dataclass(kw_only=True, repr=False)
class Result(ABC):
    """`tables` are also written as CSV; `arrays` have any shape. `complete` is false after a failure."""

    command: ClassVar[str]

    inputs: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=stack.versions)
    warnings: list[str] = field(default_factory=list)
    complete: bool = True
    tables: dict[str, Table] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    @abstractmethod
    def summary(self) -> str:
        """A short table for a person."""

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """This command's own JSON keys."""

    @classmethod
    @abstractmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """The inverse of `_content`, as arguments of the constructor."""

    def modes(self) -> dict[str, int]:
        """The wrinkle number of each NAME that has the tables `fields_NAME` and `mode_NAME`."""
        return {}

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        common = {name: getattr(self, name) for name in ("complete", "warnings", "inputs", "versions")}
        return {"format": FORMAT, "command": self.command, **self._content(), **common}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        common = {name: stored[name] for name in ("complete", "warnings", "inputs", "versions")}
        return cls(**cls._fields(stored), **common)

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result, its tables, figures and ParaView files, as `-o` does. Call it on one rank."""
        _output().save(self, folder, force=force)

    def plot(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Draw the figures into a folder, and return their paths."""
        return list(_output().plot(self, output=folder))

    def __repr__(self) -> str:
        return self.summary()


def _output() -> Any:
    # Figures and ParaView files depend on results, so the two conveniences above find them at call time.
    return importlib.import_module("femshell.analyses.output")


def table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """Columns from rows that share their keys."""
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Rows of cells as lines: the first columns flush left, the others flush right."""
    # A format that keeps trailing zeros leaves a bare point on a number such as 2935.
    rows = [[cell.removesuffix(".") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust] * text_columns + [str.rjust] * len(widths)
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=False)).rstrip()
        for row in rows
    )
