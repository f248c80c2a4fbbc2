"""What holds the inside: one equation between the pressure p, the volume loss and the load parameter λ."""

from dataclasses import dataclass
from typing import NamedTuple


class Balance(NamedTuple):
    """The equation's residual, and its derivatives by the pressure, the volume loss and λ."""

    residual: float
    by_pressure: float
    by_loss: float
    by_load: float


@dataclass(frozen=True)
class GivenPressure:
    """p = `preload` + λ·`growth`."""

    preload: float
    growth: float
    depends_on_volume = False

    def balance(self, pressure: float, loss: float, load: float) -> Balance:
        return Balance(pressure - self.preload - load * self.growth, 1.0, 0.0, -self.growth)


@dataclass(frozen=True)
class GivenVolume:
    """ΔV/V₀ = λ·`growth`, with the pressure as its multiplier. Without growth it is a liquid."""

    preload: float = 0.0
    growth: float = 1.0
    depends_on_volume = True

    def balance(self, pressure: float, loss: float, load: float) -> Balance:
        return Balance(loss - load * self.growth, 0.0, 1.0, -self.growth)


@dataclass(frozen=True)
class Gas:
    """An ideal gas or solute, whose pressure at rest, `at_rest`, is also that outside: p = P₀ (V₀/V − 1)."""

    at_rest: float
    preload: float = 0.0
    growth: float = 0.0
    depends_on_volume = True

    def balance(self, pressure: float, loss: float, load: float) -> Balance:
        return Balance(self.at_rest * loss - pressure * (1 - loss), loss - 1, self.at_rest + pressure, 0.0)


type Inside = GivenPressure | GivenVolume | Gas
