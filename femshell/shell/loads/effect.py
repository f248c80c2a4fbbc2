"""What a load of size 1 does to the shell, in the user's units. Every solver takes its loads from these classes."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from femshell.runtime.arrays import Array


class Place(NamedTuple):
    """A point of the deformed wall, in UFL expressions or in arrays."""

    offset: Any  # The vector from the axis to the point, at right angles to the axis.
    z: Any
    axis: Any  # The unit vector towards rising z.
    outward: Any  # The normal times deformed over undeformed area. It is 0 on a branch: no pressure acts there.
    thickness: Any


class Traction(NamedTuple):
    """The force per undeformed area is `size` times `law(place, **parameters)`, written in plain arithmetic.

    The stability of a load that is not known to be `conservative` takes a slower, unsymmetric test.
    """

    law: Callable[..., Any]
    parameters: Mapping[str, float] = {}
    conservative: bool = False
    size: float = 1.0
    fixed: bool = False


class RingForce(NamedTuple):
    """A dead force on a circle around the axis."""

    position: float  # A fraction of the meridian.
    component: str  # "radial" or "axial".
    size: float
    total: bool = False  # Whether `size` is the whole force, and not the force per length of circumference.
    is_point_force: bool = False  # Whether this is a small ring that stands for a point force.


class Spread(NamedTuple):
    """A distributed load, which is linear between its `rows` and 0 outside them.

    A row holds a fraction of the meridian, the pressure inside, and a dead traction towards the meridian's end.
    """

    rows: Array

    def at(self, position: Array) -> Array:
        """The pressure and the traction at these fractions of the meridian."""
        return np.array([np.interp(position, self.rows[:, 0], column, 0.0, 0.0) for column in self.rows.T[1:]])


class Effect(NamedTuple):
    """Everything that one load, or a sum of loads, applies to the shell."""

    length_power: int = -2  # The load's dimension is force × length to this power.
    pressure: float = 0.0  # The pressure that it adds inside.
    volume: bool = False  # Whether the load is a prescribed volume loss.
    forces: tuple[RingForce, ...] = ()
    tractions: tuple[Traction, ...] = ()
    spreads: tuple[Spread, ...] = ()
    joints: tuple[float, ...] = ()  # The fractions of the meridian at which the load has a kink or a jump.

    def plus(self, size: float, other: "Effect") -> "Effect":
        """This effect plus `size` times another. The sum's `length_power` means nothing, as theirs may differ."""
        return self._replace(
            pressure=self.pressure + size * other.pressure,
            volume=self.volume or other.volume,
            forces=self.forces + tuple(force._replace(size=size * force.size) for force in other.forces),
            tractions=self.tractions + tuple(each._replace(size=size * each.size) for each in other.tractions),
            spreads=self.spreads + tuple(Spread(spread.rows * [1, size, size]) for spread in other.spreads),
            joints=self.joints + other.joints,
        )
