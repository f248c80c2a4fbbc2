"""Dents at one place of the meridian: a dimple anywhere, and the axisymmetric dimple and weld."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.dent import NEGLIGIBLE
from femshell.shell.imperfection import Imperfection, read_depth
from femshell.shell.keys import Table, magnitude
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import MOST_WRINKLES, within
from femshell.shell.positions import fraction_at, position

_BELL_WAVE = math.pi / math.sqrt(-math.log(NEGLIGIBLE))  # In widths. Shorter waves of a bell curve are negligible.
_BELL_REACH = 2.5  # In widths. The curvature of a bell curve is down to 2% of its peak here.
_WELD_WAVE = 0.53  # In half-wavelengths. A weld's spectrum, 1/(1 + k⁴/4), is down to 2% at this wavelength.
_WELD_REACH = 1.4  # In half-wavelengths. A weld's envelope is down to 2% here.
_CIRCLES = 41  # A dimple's harmonics are measured on so many circles, which are an eighth of its width apart.


@dataclass(frozen=True, eq=False)
class Dimple:
    """depth · exp(−d²/width²), at the straight distance d from the point at the arc length `centre` and at `angle`."""

    meridian: Meridian
    depth: float
    width: float
    centre: float
    angle: float

    @classmethod
    def of(cls, table: Table, meridian: Meridian) -> "Dimple":
        depth = read_depth(table, meridian)
        width = table.take("width", magnitude, hint="it, as a length,")
        centre = fraction_at(meridian, table.take("position", position, 0.5), table.path("position")) * meridian.length
        thickness = float(meridian.at(np.array(centre)).thickness)
        if width < thickness:
            fault = f"{table.path('width')} is {width:g}, but must be a length of at least the thickness"
            raise InputError(f"{fault}, {thickness:g}.")
        return cls(meridian, depth, width, centre, read_angle(table))

    @cached_property
    def harmonics(self) -> int:
        """Measured on the circles that cross the dimple, since no simple formula holds near a pole."""
        reach = _BELL_REACH * self.width
        s = np.clip(self.centre + np.linspace(-reach, reach, _CIRCLES), 0, self.meridian.length)
        waves = 2 * np.pi * self.meridian.at(s).r.max() / (_BELL_WAVE * self.width)
        if waves > 2 * MOST_WRINKLES:  # Such a dimple is refused, and measuring it could take gigabytes.
            return math.ceil(waves)
        angles = np.linspace(0, 2 * np.pi, 4 * math.ceil(waves) + 16, endpoint=False)
        spectrum = np.abs(np.fft.rfft(self._bell(s, angles))).max(axis=0)
        highest = int(np.flatnonzero(spectrum >= NEGLIGIBLE * spectrum.max())[-1])
        # A dimple that is off the pole at all is not axisymmetric.
        return max(highest, int(spectrum[1] > 1e-9 * spectrum[0]))

    def offset(self, s: Array, angle: Array) -> Array:
        return self.depth * self._bell(s, angle - self.angle)

    def wavelength(self, s: Array) -> Array:
        is_near = self._bell(s, np.zeros(1))[:, 0] > math.exp(-(_BELL_REACH**2))
        return np.where(is_near, _BELL_WAVE * self.width, np.inf)

    def _bell(self, s: Array, turn: Array) -> Array:
        r, z, *_ = self.meridian.at(s)
        r0, z0, *_ = self.meridian.at(np.array(self.centre))
        squared = ((r - r0) ** 2 + (z - z0) ** 2)[:, None] + 4 * r0 * np.outer(r, np.sin(turn / 2) ** 2)
        return np.asarray(np.exp(-squared / self.width**2))


@dataclass(frozen=True, eq=False)
class Axisymmetric:
    """A "gaussian" or a "weld" among other imperfections."""

    meridian: Meridian
    imperfection: Imperfection
    harmonics: int = 0

    def offset(self, s: Array, angle: Array) -> Array:
        return np.outer(self.imperfection.depths[0] * self.imperfection.shape(self.meridian)(s), np.ones(len(angle)))

    def wavelength(self, s: Array) -> Array:
        centre, size = self.imperfection.extent(self.meridian)
        reach, wave = (_WELD_REACH, _WELD_WAVE) if self.imperfection.kind == "weld" else (_BELL_REACH, _BELL_WAVE)
        return np.where(np.abs(s - centre) < reach * size, wave * size, np.inf)


def read_angle(table: Table) -> float:
    """A table's `angle` around the axis, which is typed in degrees, in radians."""
    return math.radians(table.take("angle", lambda value, name: within(value, name, -360, 360), 0.0))
