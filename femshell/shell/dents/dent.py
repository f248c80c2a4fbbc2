"""What a solver needs to know of an imperfection, and how several of them add up."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from femshell.runtime.arrays import Array

NEGLIGIBLE = 0.02  # Waves below this share of a dent's strongest need not be resolved.


class Dent(Protocol):
    """An offset from the perfect shell, inward along its normal."""

    @property
    def harmonics(self) -> int:
        """The highest harmonic that a solver must have to resolve it. That is 0 if it is axisymmetric."""

    def offset(self, s: Array, angle: Array) -> Array:
        """The offsets, with a row for each arc length and a column for each angle.

        The angles are in radians, and run anticlockwise as seen from above the shell as it stands.
        """

    def wavelength(self, s: Array) -> Array:
        """Its shortest wavelength along the meridian near each arc length, or inf where it has none."""


@dataclass(frozen=True)
class ModeDent:
    """A linear buckling mode with this greatest offset. The analysis supplies the shape."""

    depth: float
    wrinkles: int | None  # None stands for the critical number.


@dataclass(frozen=True, eq=False)
class Sum:
    """Dents added together. The sum of none is zero."""

    terms: tuple[Dent, ...]

    @property
    def harmonics(self) -> int:
        return max((term.harmonics for term in self.terms), default=0)

    def offset(self, s: Array, angle: Array) -> Array:
        return sum((term.offset(s, angle) for term in self.terms), np.zeros((len(s), len(angle))))

    def wavelength(self, s: Array) -> Array:
        return np.asarray(np.min([np.full(np.shape(s), np.inf), *(term.wavelength(s) for term in self.terms)], axis=0))
