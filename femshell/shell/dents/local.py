"""Dents at one place of the meridian: a dimple anywhere, and the axisymmetric gaussian and weld."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.dents.dent import NEGLIGIBLE
from femshell.shell.keys import Table, magnitude
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import MOST_WRINKLES, within
from femshell.shell.positions import fraction_at, position
from femshell.shell.wall import with_joints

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
    def of(cls, table: Table, meridian: Meridian, depth: float) -> "Dimple":
        width = table.take("width", magnitude, hint="it, as a length,")
        centre = _read_centre(table, meridian)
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


@dataclass(frozen=True)
class Gaussian:
    """depth · exp(−s²/width²) at the arc length s from the apex. That width was typed as an angle, in `degrees`."""

    depth: float
    degrees: float
    width: float
    harmonics = 0

    @classmethod
    def of(cls, table: Table, meridian: Meridian, depth: float) -> "Gaussian":
        """The radius of curvature at the apex turns the angle into an arc length, as on a sphere."""
        apex = meridian.at(np.zeros(1))
        if not meridian.poles[0] or abs(apex.slope[0]) > 1e-2 or abs(apex.curvature[0]) * meridian.length < 1e-6:
            fault = f'{table.path("kind")} is "gaussian", but this shell has no rounded apex to dimple'
            raise InputError(f"{fault}: use dimple, weld or mode.")
        degrees = table.take("width", lambda value, name: within(value, name, 0.01, 90), hint="it, in degrees,")
        return cls(depth, degrees, math.radians(degrees) / abs(float(apex.curvature[0])))

    def offset(self, s: Array, angle: Array) -> Array:
        return np.outer(self.depth * np.exp(-((s / self.width) ** 2)), np.ones(len(angle)))

    def wavelength(self, s: Array) -> Array:
        return np.where(s < _BELL_REACH * self.width, _BELL_WAVE * self.width, np.inf)


@dataclass(frozen=True)
class Weld:
    """depth · e^(−πx) (cos πx + sin πx), at x half-wavelengths from its `centre` (Rotter and Teng, 1989)."""

    depth: float
    centre: float
    half_wavelength: float
    harmonics = 0

    @classmethod
    def of(cls, table: Table, meridian: Meridian, depth: float, poisson: float) -> "Weld":
        """The default half-wavelength is π√(Rt)/[3(1−ν²)]^¼, with R = r/sin ψ, averaged across any joint."""
        centre = _read_centre(table, meridian)
        r, _, slope, _, wall = meridian.at(centre + 1e-9 * meridian.length * np.array([-1, 1]))
        if r.min() < 1e-6 * meridian.length:
            raise InputError(f"{table.path('position')} puts the weld on the axis: move it, or use a gaussian.")
        thickness = wall.mean()
        hoop_curvature = float(np.mean(np.abs(np.sin(slope)) / r))
        default = None
        if hoop_curvature * meridian.length >= 1e-6:
            default = math.pi * math.sqrt(thickness / hoop_curvature) / (3 * (1 - poisson**2)) ** 0.25
        length = table.take("half_wavelength", magnitude, default, hint="it, since the wall is flat at the weld,")
        if length < thickness:
            fault = f"{table.path('half_wavelength')} is {length:g}"
            raise InputError(f"{fault}, but must be at least the thickness, {thickness:g}.")
        # A weld that all but lies on a joint is put there.
        return cls(depth, with_joints(meridian, np.array([centre])).nearest_joint(centre), length)

    def offset(self, s: Array, angle: Array) -> Array:
        phase = np.pi * np.abs(s - self.centre) / self.half_wavelength
        return np.outer(self.depth * np.exp(-phase) * (np.cos(phase) + np.sin(phase)), np.ones(len(angle)))

    def wavelength(self, s: Array) -> Array:
        is_near = np.abs(s - self.centre) < _WELD_REACH * self.half_wavelength
        return np.where(is_near, _WELD_WAVE * self.half_wavelength, np.inf)


def read_angle(table: Table) -> float:
    """A table's `angle` around the axis, which is typed in degrees, in radians."""
    return math.radians(table.take("angle", lambda value, name: within(value, name, -360, 360), 0.0))


def _read_centre(table: Table, meridian: Meridian) -> float:
    return fraction_at(meridian, table.take("position", position, 0.5), table.path("position")) * meridian.length
