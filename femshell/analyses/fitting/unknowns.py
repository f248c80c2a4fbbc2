"""The parameters that a fit varies, and the case that they stand for. The optimiser sees them scaled to about 1."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell import keys
from femshell.shell.case import Case
from femshell.shell.cavity import cavity_share, gas_pressure
from femshell.shell.material import Material
from femshell.shell.meridian import Geometry, Meridian, Segment
from femshell.shell.outline import sampled

_RANGES = {"poisson": (-0.99, 0.5), "share": (0.0, 1.0), "tension": (0.0, math.inf)}
_FULLEST = 0.999  # A gas's pressure is computed up to a volume loss of this share of the cavity.
_WIDEST = 50.0  # A modulus stays within e to this power of its guess, which no slip of units reaches.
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

    def scaled(self, value: float) -> float:
        return 1 + ((value - self.guess) / self.scale if self.scale else math.log(value / self.guess))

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


def read_names(case: Case, vary: str | Iterable[str]) -> list[str]:
    known = {name.lower(): name for name in _guesses(case)}
    texts = [vary] if isinstance(vary, str) else vary
    words = [word.strip() for text in texts for word in str(text).split(",")]
    names = list(dict.fromkeys(known[keys.word(word, "vary", known)] for word in words))
    if not names:
        raise InputError(f"vary is empty, but must name some of {keys.listing(known)}.")
    return names


def _guesses(case: Case) -> dict[str, float]:
    """All that can be varied, with its value in the case."""
    thickness = float(sampled(case.meridian).thickness.max())
    guesses = {**case.material.parameters, "thickness": thickness, "tension": case.material.tension, "baseline": 0.0}
    return guesses | ({"offset": 0.0, "pressure": case.press.pressure or 0.0} if case.press else {})


class Unknowns:
    """The named parameters. A varying thickness is scaled as a whole, and reported where it is greatest.

    The offset and the baseline take their `guesses` and their `spans` from the data. If the measured pressure
    `is_outside`, it acts against a gas too.
    """

    def __init__(
        self, case: Case, names: list[str], guesses: Mapping[str, float], spans: Mapping[str, float], is_outside: bool
    ) -> None:
        self._case, self._is_outside, self._spans, self.names = case, is_outside, spans, names
        geometry = sampled(case.meridian)
        self._thickness = float(geometry.thickness.max())
        self._radius = float(geometry.r.max())
        guesses = {**_guesses(case), **guesses}
        self.varied = [self._unknown(name, guesses[name]) for name in names]
        press, material = case.press, case.material
        has_other_stress = material.tension or (press and (press.gas or press.pressure))
        is_scale = not (has_other_stress or callable(material.law) or {"tension", "pressure"} & set(names))
        self.only_scale = np.array([name == "young" and is_scale for name in names], float)
        """It is 1 for a modulus that only multiplies the curve, because the wall has no other stress."""
        self.change_shapes = np.array([name not in spans for name in names]) & (self.only_scale == 0)

    def _unknown(self, name: str, guess: float) -> Unknown:
        if name == "thickness":
            # A wall that is already too thick may still grow by a tenth.
            most_growth = max(math.log(_THICKEST * self._radius / self._thickness), 0.1)
            return Unknown(name, guess, scale=None, bounds=(-math.inf, 1 + most_growth))
        material = self._case.material
        # A tension starts to matter at about the compression that buckles the wall.
        compression = material.young * self._thickness**2 / self._radius
        scales = {"poisson": 1.0, "share": 1.0, "tension": max(material.tension, compression / 10), **self._spans}
        if guess and name not in scales:
            return Unknown(name, guess, scale=None, bounds=(1 - _WIDEST, 1 + _WIDEST))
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

    def values(self, scaled: Array) -> dict[str, float]:
        return {unknown.name: unknown.value(float(x)) for unknown, x in zip(self.varied, scaled, strict=True)}

    def with_value(self, scaled: Array, name: str, value: float) -> Array:
        """The scaled values with another value of one unknown, if that is varied."""
        moved = [each.scaled(value) if each.name == name else x for each, x in zip(self.varied, scaled, strict=True)]
        return np.asarray(np.clip(moved, *self.bounds))

    def recorded(self, scaled: Array, x: Array, own: Array) -> Array:
        """What the instrument would record at some x, if the shell's `own` force or pressure were this."""
        values = self.values(scaled)
        if self._is_outside:
            factor = values.get("thickness", self._thickness) / self._thickness
            # A trial wall may be too thick to leave the gas any room, which must still give a finite misfit.
            cavity = cavity_share(_thickened(self._case.meridian, factor))
            own = gas_pressure(self._case.load.effect.gas, cavity, np.minimum(x, _FULLEST * cavity)) - own
        return own + values.get("baseline", 0.0)

    def applied(self, scaled: Array, meridian: Meridian) -> tuple[Case, Meridian]:
        """The case and its imperfect `meridian` at these scaled values."""
        values = {
            name: value for name, value in self.values(np.clip(scaled, *self.bounds)).items() if name not in self._spans
        }
        thickness = values.pop("thickness", self._thickness)
        press, first = self._case.press, self._case.material
        if press and "pressure" in values:
            press = replace(press, pressure=values.pop("pressure"))
        table = keys.Table({"law": first.law, "tension": first.tension, **first.parameters, **values}, "material")
        factor = thickness / self._thickness
        shell = _thickened(self._case.meridian, factor)
        case = replace(self._case, meridian=shell, material=Material.of(table, thickness), press=press)
        return case, _thickened(meridian, factor)


def _thickened(meridian: Meridian, factor: float) -> Meridian:
    return Meridian(tuple(_Thickened(segment, factor) for segment in meridian.segments))
