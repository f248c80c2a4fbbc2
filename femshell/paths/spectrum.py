"""The stability of one state, as the engine asks for it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from femshell.runtime.arrays import Array

_LOWEST = -1e6  # Rough eigenvalues are sought above this. A state that is more unstable is far from any of interest.
_HIGHEST = 0.99  # Eigenvalues pile up at 1, so any above this counts as 1.
_SMALL = 1e-3  # An eigenvalue's accuracy is relative to its size, or to this if that is more.
_ALIKE = 1e-5  # Rough eigenvalues this close are not told apart.
ROUGH = 2e-5  # The default accuracy, which is a fifth of the default tolerance.
_ALWAYS_TESTED = 5  # The harmonics below this are always tested, since the bound on n holds only for short waves.
_SPARE = 1.25  # The bound on n is that of a uniform compression, and a free edge buckles at about 0.8 of that.
_SAMPLE = {*range(8), *(round(7 * 1.2**power) for power in range(60))}


def harmonics_at_risk(radius: Array, compression: Array, bending: Array | float) -> range:
    """The harmonics that could be unstable: bending at the wave number k resists a compression of E_B k²."""
    return range(_ALWAYS_TESTED + int(_SPARE * np.max(radius * np.sqrt(compression / bending))))


def sampled(harmonics: Sequence[int]) -> list[int]:
    """All the low harmonics, and then steps of a fifth."""
    return [n for n in harmonics if n in _SAMPLE]


class Spectrum(ABC):
    """The eigenvalues of a state, scaled to be 1 without load and 0 at buckling.

    Its modes fall into `harmonics` that do not interact. The harmonic 0 has the symmetry of the path itself, and a
    discretisation that has no others puts all its modes there. Only `counts` must be written.
    """

    harmonics: Sequence[int] = (0,)
    tests_at_once = 1
    """So many counts cost about as much as one."""
    has_margins = True
    """Without margins only the level 0 can be counted, so a short window of instability may be stepped over."""

    @abstractmethod
    def counts(self, tests: Sequence[tuple[int, float]]) -> list[int]:
        """For each harmonic and level, how many of that harmonic's eigenvalues lie below the level."""

    def counted(self, fewest: int = 0) -> list[int]:
        """The harmonics from `fewest` on whose instability counts as buckling."""
        return [n for n in self.harmonics if n >= fewest]

    def is_countable(self, among: Sequence[int]) -> bool:
        """Whether `counts` tells all about these harmonics, and cheaply."""
        return True

    def below(self, among: Sequence[int], level: float = 0.0) -> list[int]:
        """The harmonics that have an eigenvalue below a level."""
        counts = self.counts([(n, level) for n in among])
        return [n for n, count in zip(among, counts, strict=True) if count]

    def eigenvalues(self, among: Sequence[int], accuracy: float = ROUGH) -> list[float]:
        """The lowest eigenvalue of each harmonic, found for all at once by narrowing a bracket on the counts."""
        # Levels are evenly spaced in this measure, which gives as many digits to small eigenvalues as to large ones.
        bottom, top = math.asinh(_LOWEST / _SMALL), math.asinh(_HIGHEST / _SMALL)
        low = np.full(len(among), bottom)
        width = top - bottom
        cuts = max(self.tests_at_once // len(among), 1)
        tested = [n for n in among for _ in range(cuts)]
        while width > accuracy:
            width /= cuts + 1
            levels = _SMALL * np.sinh(low[:, None] + width * np.arange(1, cuts + 1))
            counts = self.counts(list(zip(tested, levels.ravel().tolist(), strict=True)))
            low += width * (np.reshape(counts, levels.shape) == 0).sum(axis=1)
        in_last_bracket = low > top - 1.5 * width
        return list(np.where(in_last_bracket, 1.0, _SMALL * np.sinh(low + width / 2)).tolist())

    def least(self, expected: float | None = None) -> tuple[int, float]:
        """The least stable harmonic and its lowest eigenvalue. A search may be quicker if its size is `expected`."""
        n = self.weakest(self.counted(), _HIGHEST)
        return (0, 1.0) if n is None else (n, self.eigenvalues([n], ROUGH / 100)[0])

    def weakest(self, among: Sequence[int], level: float = 0.0) -> int | None:
        """The harmonic with the least eigenvalue, if that is below a level. Each one computed rules out those above."""
        found = None
        candidates = self.below(among, level)
        while candidates:
            found = candidates.pop(len(candidates) // 2)
            level = min(level, *self.eigenvalues([found]))
            candidates = self.below(candidates, level - _ALIKE)
        return found

    def lowest(self, n: int, expected: float) -> float:
        """The lowest eigenvalue of one harmonic, accurately. It is `expected` to have about this magnitude."""
        return self.eigenvalues([n], ROUGH**2)[0]
