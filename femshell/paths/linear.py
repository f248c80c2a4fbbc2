"""Linear buckling: the undeformed shape under the stresses of linear theory, on any discretisation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

from femshell.paths import accuracy
from femshell.paths.accuracy import Located
from femshell.paths.spectrum import Spectrum, sampled
from femshell.runtime import progress
from femshell.runtime.team import Team
from femshell.solvers.continuation import nearby_root

NEAR_ZERO = 0.01  # At a load that is roughly known, the lowest eigenvalue lies above minus this.
MOST_STRAIN = 0.25  # Linear theory means nothing beyond this, whatever the law.
TINY = 1e-8  # With gradients this small a response is linear to eight digits, and its strains keep as many.
UNSTRESSED = 1e-5  # A membrane strain below this share of the gradients is what is left of their squares.
_FIRST_STRAIN = 0.02  # Trial loads start at this strain, in units of t/R, which is a thirtieth of the classical one.
_RISE = 4.0  # Each trial load is so many times the last, which leaves the eigenvalues of order 1.
_SHOWN = 0.6  # Loads are computed for harmonics whose eigenvalue is below this: within 2.5 times the least load.
_ROUGH = 1e-4  # Those loads are only plotted, and need no more than this accuracy.


class Linear(ABC):
    """A shell's linear response to its loads, and the search for those at which its stresses would buckle it."""

    convergence = accuracy.SMOOTH

    @property
    @abstractmethod
    def thinnest(self) -> float:
        """The wall's least thickness, over the radius."""

    @property
    @abstractmethod
    def is_proportional(self) -> bool:
        """Whether an eigenvalue is exactly 1 − load/(its buckling load). Fixed loads can spoil that."""

    @abstractmethod
    def spectrum(self, load: float, among: list[int] | None = None) -> Spectrum:
        """The stability under the stresses of a load."""

    @abstractmethod
    def load_at_strain(self, strain: float) -> float:
        """The load that strains the wall so. It is infinite for a plate that only bends, and cannot buckle."""

    @abstractmethod
    def refined(self) -> Self | None:
        """The same on a finer discretisation, unless that would be too large."""

    @abstractmethod
    def buckled_already(self) -> bool:
        """Whether the fixed loads alone exceed their linear buckling load."""

    def unstable_load(self, among: list[int] | None = None, near: float | None = None) -> float | None:
        """A load somewhat above the least buckling load of some harmonics, if there is one."""
        load = (1 + NEAR_ZERO) * near if near else self.load_at_strain(_FIRST_STRAIN * self.thinnest)
        most = self.load_at_strain(MOST_STRAIN)
        while load < _RISE * most:
            spectrum = self.spectrum(min(load, most), among)
            if spectrum.below(spectrum.counted()):
                return min(load, most)
            load *= _RISE
        return None

    def load(self, n: int, near: float, spectrum: Spectrum | None = None) -> float:
        """A harmonic's buckling load. It is only rough if the `spectrum` at the load `near` is given."""

        def eigenvalue(log_ratio: float) -> tuple[None, float]:
            at = spectrum if spectrum and not log_ratio else self.spectrum(near * math.exp(log_ratio), [n])
            return None, at.eigenvalues([n])[0] if spectrum else at.lowest(n, _ROUGH)

        if self.is_proportional:
            return near / max(1 - eigenvalue(0.0)[1], TINY)
        return near * math.exp(nearby_root(eigenvalue, -1.0, 1.0, 10 * _ROUGH if spectrum else _ROUGH**2).position)

    def least_loads(self, near: float | None = None) -> dict[int, float]:
        """The rough loads of the least stable harmonic and of a few others. The least may be known to be `near`."""
        return self._lowered(near)[0]

    def loads(self, team: Team, near: float | None = None) -> dict[int, float]:
        """Those, and the loads of a sample of the harmonics around them. Collective."""
        found, spectrum = self._lowered(near)
        if spectrum is None:
            return {}
        least = min(found.values())
        shown = spectrum.below(sampled([n for n in spectrum.counted() if n not in found]), _SHOWN)
        if spectrum.is_countable(shown):
            spectrum.eigenvalues(shown)  # They are cheaper all at once, and the spectrum remembers them.
        found.update(zip(shown, team.map(lambda n: self.load(n, least, spectrum), shown), strict=True))
        return dict(sorted(found.items()))

    def converged(self, n: int, load: float, tolerance: float) -> Located[tuple[Self, float]]:
        """A harmonic's buckling load on ever finer discretisations, with the last of those."""

        def answers(linear: Self | None, load: float) -> Iterator[tuple[Self, float]]:
            while linear:
                yield linear, (load := linear.load(n, load))
                linear = linear.refined()

        return accuracy.converged(answers(self, load), lambda answer: answer[1:], tolerance, self.convergence)

    def _lowered(self, near: float | None) -> tuple[dict[int, float], Spectrum | None]:
        """The load comes down to that of the least stable harmonic, until no other is unstable there."""
        progress.status("Finding the linear buckling load")
        found: dict[int, float] = {}
        if self.buckled_already() or (least := self.unstable_load(near=near)) is None:
            return found, None
        while True:
            spectrum = self.spectrum(least)
            others = [n for n in spectrum.counted() if n not in found]
            if (n := spectrum.weakest(others, -_ROUGH if found else 0.0)) is None:
                return found, spectrum
            found[n] = least = self.load(n, least, spectrum)
