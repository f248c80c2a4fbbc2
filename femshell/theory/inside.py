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
    """ΔV/V₀ = `start` + λ·`growth`, with the pressure as its multiplier. Without growth it is a liquid."""

    preload: float = 0.0
    growth: float = 1.0
    start: float = 0.0
    depends_on_volume = True

    def balance(self, pressure: float, loss: float, load: float) -> Balance:
        return Balance(loss - self.start - load * self.growth, 0.0, 1.0, -self.growth)


@dataclass(frozen=True)
class Gas:
    """An ideal gas or solute in the `cavity`, which is that share of V₀. The pressure `outside` stays as it is.

    The gas was sealed in at the volume loss `start`, with the pressure `excess` above that outside.
    """

    outside: float
    cavity: float
    start: float = 0.0
    excess: float = 0.0
    preload: float = 0.0
    growth: float = 0.0
    depends_on_volume = True

    def balance(self, pressure: float, loss: float, load: float) -> Balance:
        # Boyle's law is written so that a large pressure outside does not cancel.
        sealed = self.outside * (loss - self.start) + self.excess * (self.cavity - self.start)
        return Balance(sealed - pressure * (self.cavity - loss), loss - self.cavity, self.outside + pressure, 0.0)


type Inside = GivenPressure | GivenVolume | Gas
