"""Gaussian random fields with the correlation exp(−d²/ℓ²) in the straight distance d.

White noise that is blurred with exp(−2d²/ℓ²) has this correlation throughout space, and so on any shell and across
its poles. The noise lives on circles around the axis, which pass through a square lattice in r and z. Each circle has
a random number for each harmonic.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femshell.runtime.arrays import Array, Complex, Indices
from femshell.runtime.errors import InputError
from femshell.shell.dents.dent import NEGLIGIBLE
from femshell.shell.keys import Table, magnitude
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import whole
from femshell.shell.outline import sampled

MOST_SAMPLES = 100_000
MOST_PATCHES = 50_000  # The radius times the meridian's length, over ℓ². The noise then takes about 150 MB.
_LAST_SEED = 2**32 - 1
_SPACING = 0.5  # In ℓ. A sum over this lattice differs from an integral by 1e-4.
_REACH = 5  # In spacings. The blur has fallen to 3e-7 beyond this.
_WAVE_NUMBER = math.sqrt(-8 * math.log(NEGLIGIBLE))  # Times 1/ℓ. The amplitudes, exp(−k²ℓ²/8), are negligible above.
_AT_AXIS = 11 / 12  # The midpoint rule for ∫ f r dr needs this factor at its first point (Euler and Maclaurin).
_ROWS = 256  # So many arc lengths are evaluated at once, which bounds the memory.


@dataclass(frozen=True, eq=False)
class RandomField:
    """All the fields with the root mean square `depth` and the correlation length ℓ."""

    meridian: Meridian
    depth: float
    correlation: float
    seed: int

    @classmethod
    def of(cls, table: Table, meridian: Meridian) -> "RandomField":
        depth = table.take("depth", magnitude, hint="it, the root mean square,")
        correlation = table.take("correlation", magnitude, hint="it, as a length,")
        r, *_, thickness = sampled(meridian)
        least = max(thickness.max(), math.sqrt(max(r.max(), correlation) * meridian.length / MOST_PATCHES))
        if correlation < least:
            fault = f"{table.path('correlation')} is {correlation:g}"
            raise InputError(f"{fault}, but must be a length of at least {least:.4g} on this shell.")
        seed = table.take("seed", lambda value, name: whole(value, name, 0, _LAST_SEED), 0)
        return cls(meridian, depth, correlation, seed)

    @cached_property
    def harmonics(self) -> int:
        # On a circle that is shorter than ℓ the spectrum falls more slowly, which the last harmonic allows for.
        return math.ceil(_WAVE_NUMBER * sampled(self.meridian).r.max() / self.correlation) + 1

    def sample(self, number: int) -> "RandomSample":
        """One of the fields, which depends only on the seed and on this number."""
        return RandomSample(self, number)

    @cached_property
    def circles(self) -> Complex:
        """The lattice points within reach of the meridian, as the sorted whole numbers i + ij for r and z."""
        step = _SPACING * self.correlation
        r, z, *_ = sampled(self.meridian, math.ceil(2 * self.meridian.length / step))
        near = np.arange(-_REACH - 1, _REACH + 2)  # One more on each side covers the points between the samples.
        own = np.unique(np.floor(r / step) + 1j * np.floor(z / step))
        return np.unique(own[:, None, None] + near[:, None] + 1j * near)


@dataclass(frozen=True, eq=False)
class RandomSample:
    field: RandomField
    number: int

    @property
    def harmonics(self) -> int:
        return self.field.harmonics

    def offset(self, s: Array, angle: Array) -> Array:
        amplitudes = np.concatenate([self._amplitudes(part) for part in np.array_split(s, 1 + len(s) // _ROWS)])
        return np.asarray((amplitudes @ np.exp(1j * np.outer(np.arange(self.harmonics + 1), angle))).real)

    def wavelength(self, s: Array) -> Array:
        return np.full(np.shape(s), 2 * np.pi * self.field.correlation / _WAVE_NUMBER)

    @cached_property
    def _noise(self) -> Complex:
        """A row for each circle, and a column for each harmonic."""
        generator = np.random.default_rng([self.field.seed, self.number])
        return generator.standard_normal((len(self.field.circles), 2 * (self.harmonics + 1))).view(complex)

    def _amplitudes(self, s: Array) -> Complex:
        """The complex amplitude of each harmonic at each arc length."""
        r, z, *_ = self.field.meridian.at(s)
        r, z = r / self.field.correlation, z / self.field.correlation
        levels = _within_reach(z)
        along_axis = np.exp(-2 * (z[:, None] - _SPACING * (levels + 0.5)) ** 2)
        amplitudes = np.zeros((len(s), self.harmonics + 1), complex)
        variance = np.zeros(len(s))
        for rings in _within_reach(r).T:
            across = _blur(r, rings, self.harmonics)
            noise = self._noise[np.searchsorted(self.field.circles, rings[:, None] + 1j * levels)]
            amplitudes += across * (along_axis[:, None, :] @ noise.view(float))[:, 0].view(complex)
            variance += np.sum(across**2, axis=1) * np.sum(along_axis**2, axis=1)
        return np.asarray(self.field.depth * amplitudes / np.sqrt(variance)[:, None])


def _within_reach(x: Array) -> Indices:
    """For each coordinate, in units of ℓ, the numbers of the lattice lines around it."""
    return np.floor(x / _SPACING).astype(int)[:, None] + np.arange(-_REACH, _REACH + 1)


def _blur(r: Array, rings: Indices, harmonics: int) -> Array:
    """How much each harmonic of the noise on a ring counts at the radius r in its plane. Lengths are in units of ℓ."""
    radius = _SPACING * np.maximum(rings + 0.5, 0.0)
    angles = np.linspace(0, 2 * np.pi, 16 * math.ceil(harmonics / 6) + 16, endpoint=False)
    squared = ((r - radius) ** 2)[:, None] + 4 * np.outer(r * radius, np.sin(angles / 2) ** 2)
    spectrum = np.fft.rfft(np.exp(-2 * squared))[:, : harmonics + 1].real
    spectrum[:, 1:] *= math.sqrt(2)  # Each of these stands for the harmonics n and −n.
    return np.asarray(spectrum * np.sqrt(radius * np.where(rings == 0, _AT_AXIS, 1.0))[:, None])
