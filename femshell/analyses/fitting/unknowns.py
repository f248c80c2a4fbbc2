"""The parameters that a fit varies, and the case that they stand for. The optimiser sees them scaled to about 1."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell import keys
from femshell.shell.case import Case
from femshell.shell.material import Material
from femshell.shell.meridian import Geometry, Meridian, Segment
from femshell.shell.outline import sampled

_RANGES = {"poisson": (-0.99, 0.5), "share": (0.0, 1.0), "tension": (0.0, math.inf)}
_RISE = (0.1, 0.3)  # A line through the force curve at these shares of its height points to the first touch.
_THICKEST = 0.3  # No shell theory holds for a wall thicker than this share of the radius.


class Unknown(NamedTuple):
    """One parameter. Its scaled value x starts from 1, which gives the optimiser's first trust region a useful size.

    The value is `guess` + `scale`·(x − 1). Without a `scale` it is `guess`·exp(x − 1), which keeps its sign.
    `bounds` are those of x.
    """

    name: str
    guess: float
    scale: float | None
    bounds: tuple[float, float]

    def value(self, x: float) -> float:
        return self.guess + self.scale * (x - 1) if self.scale else self.guess * math.exp(x - 1)

    def derivative(self, x: float) -> float:
        """The size of the value's derivative with respect to x."""
        return self.scale or abs(self.value(x))


@dataclass(frozen=True)
class _Thickened:
    segment: Segment
    factor: float

    @property
    def length(self) -> float:
        return self.segment.length

    def at(self, s: Array) -> Geometry:
        shape = self.segment.at(s)
        return shape._replace(thickness=self.factor * shape.thickness)


class Unknowns:
    """The parameters named in `vary`. A varying thickness is scaled as a whole, and reported where it is greatest."""

    def __init__(self, case: Case, vary: str | Iterable[str]) -> None:
        self._case = case
        geometry = sampled(case.meridian)
        self._thickness = float(geometry.thickness.max())
        self._radius = float(geometry.r.max())
        guesses = {**case.material.parameters, "thickness": self._thickness, "tension": case.material.tension}
        if case.press:
            guesses["offset"] = 0.0
        known = {name.lower(): name for name in guesses}
        texts = [vary] if isinstance(vary, str) else vary
        words = [word.strip() for text in texts for word in str(text).split(",")]
        self.names = list(dict.fromkeys(known[keys.word(word, "vary", known)] for word in words))
        if not self.names:
            raise InputError(f"vary is empty, but must name some of {keys.listing(known)}.")
        self.varied = [self._unknown(name, guesses[name]) for name in self.names]

    def _unknown(self, name: str, guess: float) -> Unknown:
        if name == "thickness":
            # A wall that is already too thick may still grow by a tenth.
            most_growth = max(math.log(_THICKEST * self._radius / self._thickness), 0.1)
            return Unknown(name, guess, scale=None, bounds=(-math.inf, 1 + most_growth))
        material = self._case.material
        # A tension starts to matter at about the compression that buckles the wall.
        tension_scale = max(material.tension, material.young * self._thickness**2 / self._radius / 10)
        scales = {"poisson": 1.0, "share": 1.0, "offset": self._thickness, "tension": tension_scale}
        if guess and name not in scales:
            return Unknown(name, guess, scale=None, bounds=(-math.inf, math.inf))
        scale = scales.get(name, 1.0)
        low, high = _RANGES.get(name, (-math.inf, math.inf))
        return Unknown(name, guess, scale, bounds=(1 + (low - guess) / scale, 1 + (high - guess) / scale))

    @property
    def start(self) -> Array:
        """The scaled values of the first guess."""
        return np.ones(len(self.varied))

    @property
    def bounds(self) -> Array:
        """The lower and the upper bounds of the scaled values."""
        return np.transpose([unknown.bounds for unknown in self.varied])

    def guess_offset(self, travel: Array, force: Array) -> None:
        """Start the offset where the force leaves its baseline. Far from there the curve would not depend on it."""
        order = np.argsort(travel)
        travel = travel[order]
        height = np.maximum.accumulate(force[order]) / force.max()
        low, high = (int(np.argmax(height > share)) for share in _RISE)
        if high > low:
            slope = (height[high] - height[low]) / max(travel[high] - travel[low], 1e-300)
            touch = travel[low] - height[low] / slope
        else:
            touch = travel[max(low - 1, 0)]
        index = self.names.index("offset")
        self.varied[index] = self.varied[index]._replace(guess=float(touch))

    def applied(self, scaled: Array, meridian: Meridian) -> tuple[Case, Meridian, float]:
        """The case and its imperfect `meridian` at these scaled values, and the offset of the travel."""
        scaled = np.clip(scaled, *self.bounds)
        values = {unknown.name: unknown.value(float(x)) for unknown, x in zip(self.varied, scaled, strict=True)}
        thickness = values.pop("thickness", self._thickness)
        offset = values.pop("offset", 0.0)
        first = self._case.material
        table = keys.Table({"law": first.law, "tension": first.tension, **first.parameters, **values}, "material")

        def thickened(meridian: Meridian) -> Meridian:
            return Meridian(tuple(_Thickened(segment, thickness / self._thickness) for segment in meridian.segments))

        case = replace(self._case, meridian=thickened(self._case.meridian), material=Material.of(table, thickness))
        return case, thickened(meridian), offset
