"""Dents that are products of waves along the meridian and around the axis."""

from dataclasses import dataclass

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.local import read_angle
from femshell.shell.keys import Table
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import MOST_WRINKLES, whole

FADE = 0.1  # Waves would meet in a point at a pole, so they fade out over this share of the meridian.


@dataclass(frozen=True, eq=False)
class Waves:
    """depth · sin(mπ s/L) cos n(φ − angle), with m half-waves and n wrinkles."""

    meridian: Meridian
    depth: float
    wrinkles: int
    half_waves: int
    angle: float

    @classmethod
    def of(cls, table: Table, meridian: Meridian, depth: float) -> "Waves":
        wrinkles = table.take("wrinkles", lambda value, name: whole(value, name, 0, MOST_WRINKLES))
        half_waves = table.take("half_waves", lambda value, name: whole(value, name, 1, MOST_WRINKLES), 1)
        return cls(meridian, depth, wrinkles, half_waves, read_angle(table))

    @property
    def harmonics(self) -> int:
        return self.wrinkles

    def offset(self, s: Array, angle: Array) -> Array:
        along = self.depth * np.sin(self.half_waves * np.pi * s / self.meridian.length) * _fade(self.meridian, s)
        return np.outer(along, np.cos(self.wrinkles * (angle - self.angle)))

    def wavelength(self, s: Array) -> Array:
        return _wavelength(self.meridian, s, self.half_waves, is_faded=True)


@dataclass(frozen=True, eq=False)
class Fourier:
    """thickness · Σ cos(kπ s/L) (A cos lφ + B sin lφ). The tables have a row for each k and a column for each l."""

    meridian: Meridian
    cosines: Array
    sines: Array

    @classmethod
    def of(cls, table: Table, meridian: Meridian, cosines: Array, sines: Array) -> "Fourier":
        _check_no_step(table, meridian)
        return cls(meridian, cosines, sines)

    @property
    def harmonics(self) -> int:
        return int(np.nonzero(self.sizes)[1].max(initial=0))

    def offset(self, s: Array, angle: Array) -> Array:
        rows, columns = self.cosines.shape
        along = np.cos(np.outer(np.pi * s / self.meridian.length, np.arange(rows)))
        amplitudes = along @ (self.cosines - 1j * self.sines) * self.meridian.at(s).thickness[:, None]
        amplitudes[:, 1:] *= _fade(self.meridian, s)[:, None]
        return np.asarray((amplitudes @ np.exp(1j * np.outer(np.arange(columns), angle))).real)

    def wavelength(self, s: Array) -> Array:
        half_waves = int(np.nonzero(self.sizes)[0].max(initial=0))
        return _wavelength(self.meridian, s, half_waves, is_faded=self.harmonics > 0)

    @property
    def sizes(self) -> Array:
        """The amplitude of each term. The sines of l = 0 have none."""
        return np.asarray(np.hypot(self.cosines, self.sines * (np.arange(self.sines.shape[1]) > 0)))


def _check_no_step(table: Table, meridian: Meridian) -> None:
    ends = np.array([segment.at(np.array([0.0, segment.length])).thickness for segment in meridian.segments])
    if not np.allclose(ends[1:, 0], ends[:-1, 1], rtol=1e-6, atol=0):
        raise InputError(f"{table.name} counts in thicknesses, so it would tear this stepped wall: use a scan.")


def _fade(meridian: Meridian, s: Array) -> Array:
    """A factor that rises from 0 at a pole to 1, with neither slope nor curvature at both ends of its rise."""
    x = np.minimum(_from_pole(meridian, s) / FADE, 1.0)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x**2))


def _from_pole(meridian: Meridian, s: Array) -> Array:
    """The distance to the nearer pole as a share of the meridian, or 1 if there is no pole."""
    share = s / meridian.length
    start, end = meridian.poles
    return np.minimum(np.where(start, share, 1.0), np.where(end, 1 - share, 1.0))


def _wavelength(meridian: Meridian, s: Array, half_waves: int, is_faded: bool) -> Array:
    longest = 2 * meridian.length / half_waves if half_waves else np.inf
    is_fading = is_faded & (_from_pole(meridian, s) <= FADE)
    return np.where(is_fading, min(longest, FADE * meridian.length), longest)
