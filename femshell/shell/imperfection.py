"""Axisymmetric departures from the perfect shape. A positive depth is inward."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, is_list, magnitude, signed
from femshell.shell.meridian import Meridian
from femshell.shell.numbers import within
from femshell.shell.offset import Offset, displaced
from femshell.shell.outline import sampled
from femshell.shell.positions import fraction_at, position
from femshell.shell.wall import with_joints

KEYS = {"gaussian": ("width",), "weld": ("position", "half_wavelength"), "mode": ()}
MOST_DEPTHS = 1000


@dataclass(frozen=True)
class Imperfection:
    """A dimple at the apex ("gaussian"), a circumferential "weld", or the shape of a buckling "mode"."""

    kind: str
    depths: tuple[float, ...]
    sweep: bool  # Whether the depths were given as a list, which asks for a knockdown curve.
    width: float | None = None  # A dimple's width, in degrees.
    position: float | None = None  # The arc length at a weld's centre.
    half_wavelength: float | None = None

    @classmethod
    def of(cls, table: Table, meridian: Meridian, poisson: float) -> "Imperfection":
        """Read a table of one of the kinds in KEYS. A depth that cannot be built is refused now, not in a sweep."""
        kind = table.choose("kind", KEYS)
        depth = table.take("depth", _depths)
        found = cls(kind, depth, sweep=True) if isinstance(depth, tuple) else cls(kind, (depth,), sweep=False)
        _check_depth(max(found.depths, key=abs), table, meridian)
        if kind == "mode":
            return found
        if kind == "gaussian":
            _apex_radius(meridian)  # This refuses a shell without a rounded apex.
            width = table.take("width", lambda value, name: within(value, name, 0.01, 90), hint="it, in degrees,")
            found = replace(found, width=width)
        else:
            found = _read_weld(found, table, meridian, poisson)
        for each in {min(found.depths), max(found.depths)}:
            found.applied(meridian, each)
        return found

    def extent(self, meridian: Meridian) -> tuple[float, float]:
        """The arc length at the centre, and a dimple's width or a weld's half-wavelength as a length."""
        if self.width is not None:
            return 0.0, math.radians(self.width) * _apex_radius(meridian)
        if self.position is None or self.half_wavelength is None:
            raise ValueError("The shape of a mode imperfection comes from an analysis: use `displaced`.")
        return self.position, self.half_wavelength

    def shape(self, meridian: Meridian) -> Offset:
        """The offset of a dimple or a weld of unit depth, as a function of the arc length."""
        centre, size = self.extent(meridian)
        return lambda s: weld_shape((s - centre) / size) if self.kind == "weld" else np.exp(-((s / size) ** 2))

    def applied(self, meridian: Meridian, depth: float) -> Meridian:
        """The meridian with a dimple or a weld of this depth."""
        placed = self
        if self.position is not None:
            # The weld's third derivative jumps at its centre, so the meridian needs a joint there.
            meridian = with_joints(meridian, np.array([self.position]))
            placed = replace(self, position=meridian.nearest_joint(self.position))
        shape = placed.shape(meridian)
        return displaced(meridian, lambda s: depth * shape(s))


def read_depth(table: Table, meridian: Meridian) -> float:
    """A table's single `depth`."""
    depth = table.take("depth", signed)
    _check_depth(depth, table, meridian)
    return depth


def _check_depth(depth: float, table: Table, meridian: Meridian) -> None:
    size = sampled(meridian).r.max()
    if abs(depth) > size / 2:
        raise InputError(
            f"{table.path('depth')} is {depth:g}, but must be a length below half the shell's radius, {size:g}."
        )


def weld_shape(x: Array) -> Array:
    """e^(−π|x|) (cos πx + sin π|x|), with x in half-wavelengths from the weld (Rotter and Teng, 1989)."""
    phase = np.pi * np.abs(x)
    return np.asarray(np.exp(-phase) * (np.cos(phase) + np.sin(phase)))


def _depths(value: Any, name: str) -> float | tuple[float, ...]:
    if not is_list(value):
        return signed(value, name)
    if not 1 <= len(value) <= MOST_DEPTHS:
        raise InputError(f"{name} lists {len(value)} depths, but must list 1 to {MOST_DEPTHS}.")
    return tuple(signed(depth, name) for depth in value)


def _apex_radius(meridian: Meridian) -> float:
    """The radius of curvature at the apex. It turns a dimple's angles into arc lengths, as on a sphere."""
    apex = meridian.at(np.zeros(1))
    if not meridian.poles[0] or abs(apex.slope[0]) > 1e-2 or abs(apex.curvature[0]) * meridian.length < 1e-6:
        raise InputError(
            'imperfection.kind is "gaussian", but this shell has no rounded apex to dimple: use dimple, weld or mode.'
        )
    return 1 / abs(float(apex.curvature[0]))


def _read_weld(found: Imperfection, table: Table, meridian: Meridian, poisson: float) -> Imperfection:
    """The default half-wavelength is π√(Rt)/[3(1−ν²)]^¼, with R = r/sin ψ, averaged across any joint."""
    centre = fraction_at(meridian, table.take("position", position, 0.5), table.path("position")) * meridian.length
    r, _, slope, _, wall = meridian.at(centre + 1e-9 * meridian.length * np.array([-1, 1]))
    if r.min() < 1e-6 * meridian.length:
        raise InputError("imperfection.position puts the weld on the axis: move it, or use a gaussian.")
    thickness = wall.mean()
    hoop_curvature = float(np.mean(np.abs(np.sin(slope)) / r))
    default = None
    if hoop_curvature * meridian.length >= 1e-6:
        default = math.pi * math.sqrt(thickness / hoop_curvature) / (3 * (1 - poisson**2)) ** 0.25
    length = table.take("half_wavelength", magnitude, default, hint="it, since the wall is flat at the weld,")
    if length < thickness:
        raise InputError(
            f"imperfection.half_wavelength is {length:g}, but must be at least the thickness, {thickness:g}."
        )
    return replace(found, position=centre, half_wavelength=length)
