"""The fields of a shell that vary around its axis, on a grid of rings and angles."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femshell.results.record import Table
from femshell.runtime.arrays import Array, Indices

_PREFIX = "unrolled_"
OPTIONAL = ("plastic_strain", "skin_stress", "rib_stress")
MECHANISM = "mechanism_"
"""The prefix of a plastic mechanism, whose `mode` is its motion and whose `plastic_strain` is at most 1."""


class Unrolled(NamedTuple):
    """Fields at S places along the meridian and A angles, in the user's units and the z of the result's tables.

    `s0`, `r0`, `z0`, `slope0` and `part` (S,) describe the perfect shell, whose branches follow it along `s0`.
    `angle` (A,) runs evenly from 0, in radians, anticlockwise as the shell stands and is seen from above.
    `imperfection` (3, S, A) is radial, hoop and axial, with hoop towards rising angles. So is `displacement`, which
    leads from the imperfect shape to the critical state. `mode` (4, S, A) also has the inward normal component, whose
    largest size is 1. It is `None` if nothing buckles. `stress` (S, A) is von Mises' at the more stressed face.
    A plastic wall also has its equivalent `plastic_strain` there. One with smeared ribs has the `skin_stress` and the
    `rib_stress`, and its `stress` is the larger of those.
    """

    s0: Array
    r0: Array
    z0: Array
    slope0: Array
    part: Indices
    angle: Array
    imperfection: Array
    displacement: Array
    mode: Array | None
    stress: Array
    plastic_strain: Array | None = None
    skin_stress: Array | None = None
    rib_stress: Array | None = None

    @classmethod
    def of_harmonic(cls, fields: Table, mode: Table | None = None, wrinkles: int = 0) -> "Unrolled":
        """A round state from its table of fields, with a mode that is a single wave around the axis."""
        # A wave gets ten spokes, or as few as four if there would be more than 900 in all.
        angle = np.linspace(0, 2 * np.pi, min(max(120, 10 * wrinkles), max(900, 4 * wrinkles)), endpoint=False)
        s, around = fields["s0"], np.ones_like(angle)
        displacement = np.multiply.outer([fields["r"] - fields["r0"], 0 * s, fields["z"] - fields["z0"]], around)
        motion = None
        if mode is not None:
            waves = dict.fromkeys(("radial", "hoop", "axial", "normal"), np.cos(wrinkles * angle))
            waves["hoop"] = np.sin(wrinkles * angle)
            motion = np.array([np.outer(np.interp(s, mode["s0"], mode[name]), wave) for name, wave in waves.items()])
        geometry = s, fields["r0"], fields["z0"], fields.get("slope", 0 * s), fields.get("part", np.zeros(len(s), int))
        stress = np.outer(fields.get("stress", 0 * s), around)
        optional: dict[str, Any] = {name: np.outer(fields[name], around) for name in OPTIONAL if name in fields}
        return cls(*geometry, angle, 0 * displacement, displacement, motion, stress, **optional)

    @property
    def meridian(self) -> Table:
        """The perfect shell, with the columns of a table of fields."""
        return {"s0": self.s0, "r0": self.r0, "z0": self.z0, "r": self.r0, "z": self.z0, "part": self.part}

    def inward(self, vector: Array) -> Array:
        """The component of a vector field along the perfect shell's inward normal."""
        return np.asarray(vector[2] * np.cos(self.slope0)[:, None] - vector[0] * np.sin(self.slope0)[:, None])

    def buckle(self, degrees: float | None = None) -> tuple[int, int]:
        """The row and the column where the mode is greatest, or else the deflection.

        A symmetric mode has several such places, so the angle that a result reports may choose the column.
        """
        size = np.abs(self.inward(self.displacement) if self.mode is None else self.mode[3])
        count = len(self.angle)
        column = int(size.max(axis=0).argmax()) if degrees is None else round(degrees / 360 * count) % count
        return int(size[:, column].argmax()), column

    def at(self, rows: Indices, columns: Indices) -> "Unrolled":
        """The fields at some of the places and angles."""
        chosen: dict[str, Any] = {"angle": self.angle[columns]}
        for name, values in self._asdict().items():
            if name != "angle" and values is not None:
                chosen[name] = values[rows] if values.ndim == 1 else values[..., rows[:, None], columns]
        return self._replace(**chosen)

    def to_arrays(self, prefix: str = _PREFIX) -> dict[str, NDArray[Any]]:
        """The entries of a result's `arrays`, in single precision."""
        present = {name: values for name, values in self._asdict().items() if values is not None}
        return {
            prefix + name: np.asarray(values, np.int32 if name == "part" else np.float32)
            for name, values in present.items()
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], prefix: str = _PREFIX) -> "Unrolled | None":
        """The fields in a result's `arrays`, or `None` if it has none."""
        if f"{prefix}s0" not in arrays:
            return None
        fields: dict[str, Any] = {"mode": None}
        for name in cls._fields:
            if prefix + name in arrays:
                fields[name] = arrays[prefix + name].astype(int if name == "part" else float)
        return cls(**fields)
