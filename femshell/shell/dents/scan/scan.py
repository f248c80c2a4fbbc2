"""A scan as it comes from its file, and as the solver gets it. Neither needs SciPy until it is evaluated."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from femshell.runtime.arrays import Array, Complex, Mask

type Form = Literal["xyz", "offset", "radius"]
type Cause = Literal["default", "typed", "sharp", "sparse", "size"]


class Cloud(NamedTuple):
    """A file's points in the case's unit of length.

    Their rows are x, y and z, or else the angle in radians, the height, and the inward offset or the radius.
    """

    points: Array
    form: Form
    source: str
    legend: str  # Tells the user how the file was read, as in "x, y and z".
    in_thicknesses: bool = False  # Whether the offsets count in the wall's own thickness.


class Spot(NamedTuple):
    """A place on the shell, and how far inward of the smooth surface the points lie there."""

    s: float
    angle: float
    residual: float


class Placement(NamedTuple):
    """Where the shell stands in the scanner's frame."""

    tilt: float  # The angle between the shell's axis and the scanner's z, in degrees.
    origin: tuple[float, ...]  # The scanner's x, y and z of the shell's r = 0, z = 0.
    mean: float  # The constant inward offset that was taken off.
    choices: tuple[str, ...]  # Clauses that tell what the points could not fix, and how it was chosen.


class Findings(NamedTuple):
    """What was fitted, smoothed and filled in."""

    source: str
    legend: str
    points: int
    placement: Placement
    outliers: int
    beyond: int  # So many points lay past the shell's edges.
    margins: tuple[float, float]  # How far the points stop short of the start and of the end.
    cause: Cause  # What set the shortest wave.
    noise: float  # The scatter of the points about the smooth surface.
    rms: float
    greatest: float  # The offset of the greatest size, with its sign.
    filled: float  # The share of the area that has no points.


@dataclass(frozen=True, eq=False)
class Scan:
    """Harmonics around the axis, whose complex amplitudes are cubic splines along the meridian."""

    knots: Array
    coefficients: Complex  # A row for each B-spline, and a column for each harmonic.
    shortest_wave: float
    gaps: Mask  # Whether each cell of an even grid in arc length and angle was filled in.
    findings: Findings

    @property
    def harmonics(self) -> int:
        return int(self.coefficients.shape[1]) - 1

    def offset(self, s: Array, angle: Array) -> Array:
        return summed(self.knots, self.coefficients, s, angle)

    def wavelength(self, s: Array) -> Array:
        return np.full(np.shape(s), self.shortest_wave)

    def is_filled(self, s: Array, angle: Array) -> Mask:
        """Where the scan has no points, with a row for each arc length and a column for each angle."""
        rows, columns = self.gaps.shape
        row = np.clip((s / self.knots[-4] * rows).astype(int), 0, rows - 1)
        column = np.floor(angle / (2 * np.pi) * columns).astype(int) % columns
        return self.gaps[np.ix_(row, column)]


def summed(knots: Array, coefficients: Complex, s: Array, angle: Array) -> Array:
    """The offsets that the knots and the coefficients of a Scan stand for."""
    from scipy.interpolate import BSpline

    amplitudes = BSpline(knots, coefficients, 3)(s)
    return np.asarray((amplitudes @ np.exp(1j * np.outer(np.arange(coefficients.shape[1]), angle))).real)
