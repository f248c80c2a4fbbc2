"""The shapes through which a shell collapses."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femshell.results.revolved import chosen_rings
from femshell.results.unrolled import OPTIONAL, Unrolled

_PREFIX = "collapse_"
_CHANGING = ("displacement", "stress", *OPTIONAL)
_RINGS = 100  # With so many rings a buckle is still smooth, and a frame takes 300 kB.


class Film(NamedTuple):
    """The `frames` share their grid and their imperfection. They belong to these `rows` of the table `collapse`."""

    rows: list[int]
    frames: list[Unrolled]

    @classmethod
    def of(cls, rows: Sequence[int], frames: Iterable[Unrolled]) -> "Film":
        thinned = [frame.at(chosen_rings(frame.meridian, _RINGS), np.arange(len(frame.angle))) for frame in frames]
        return cls(list(rows), thinned)

    @property
    def towards(self) -> tuple[int, int]:
        """The row and the column that face the viewer: where the first buckle is deepest."""
        frame = self.frames[len(self.frames) // 3]
        inward = frame.inward(frame.imperfection + frame.displacement)
        wavy = inward - np.median(inward, axis=1, keepdims=True)
        row, column = np.unravel_index(np.argmax(wavy if wavy.any() else np.abs(inward)), wavy.shape)
        return int(row), int(column)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        present = [name for name in _CHANGING if getattr(self.frames[0], name) is not None]
        stacks = {name: np.array([getattr(frame, name) for frame in self.frames]) for name in present}
        return self.frames[0]._replace(**stacks).to_arrays(_PREFIX) | {f"{_PREFIX}rows": np.array(self.rows, np.int32)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Film | None":
        if (stacked := Unrolled.from_arrays(arrays, _PREFIX)) is None:
            return None
        stacks = {name: stack for name in _CHANGING if (stack := getattr(stacked, name)) is not None}
        frames = [
            stacked._replace(**dict(zip(stacks, each, strict=True))) for each in zip(*stacks.values(), strict=True)
        ]
        return cls(arrays[f"{_PREFIX}rows"].tolist(), frames)
