"""What a load of size 1 does to the shell, in the user's units. Every solver takes its loads from these classes."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from femshell.runtime.arrays import Array, Indices


class Place(NamedTuple):
    """A point of the deformed wall, in UFL expressions or in arrays."""

    offset: Any  # The vector from the axis to the point, at right angles to the axis.
    z: Any
    axis: Any  # The unit vector towards rising z.
    outward: Any  # The normal times deformed over undeformed area. It is 0 on all parts but the traction's own.
    thickness: Any  # It includes the material of any smeared ribs.
    rest: Any = None  # Its r and z before the shell deforms. The surface gives only the first.


class Traction(NamedTuple):
    """The force per undeformed area is `size` times `law(place, **parameters)`, written in plain arithmetic.

    The stability of a load that is not known to be `conservative` takes a slower, unsymmetric test. One that applies no
    force at rest, but resists the components `springs`, holds the shell as a support does if it is fixed.
    """

    law: Callable[..., Any]
    parameters: Mapping[str, float] = {}
    conservative: bool = False
    size: float = 1.0
    fixed: bool = False
    part: int = 0
    springs: frozenset[str] = frozenset()
    feels_height: bool = False  # Whether a user's potential pushes differently once the whole shell has moved up.


class RingForce(NamedTuple):
    """A force on a circle around the axis. It is dead, unless it is the thrust of a lid, which follows its edge."""

    position: float  # A fraction of the meridian.
    component: str  # "radial", "hoop" or "axial".
    size: float
    total: bool = False  # Whether `size` is the whole force, and not the force per length of circumference.
    is_point_force: bool = False  # Whether this is a small ring that stands for a point force.
    is_lid: bool = False
    harmonic: int = 0  # With 1 the force varies as cos φ, or a hoop force as sin φ, and `size` is its amplitude.

    @property
    def is_axial(self) -> bool:
        """Whether it has a resultant along the axis."""
        return self.component == "axial" and not self.harmonic


class Patch(NamedTuple):
    """A dead force that is spread over the wall as exp(−d²/width²), at the straight distance d from its centre.

    All of it has one direction, with the `radial` and `axial` components that it has at the centre.
    """

    position: float  # A fraction of the meridian. In a model it is an arc length.
    radius: float  # The centre's distance from the axis.
    angle: float  # In radians.
    width: float
    radial: float
    axial: float
    size: float = 1.0
    fixed: bool = False


class Spread(NamedTuple):
    """A distributed load, which is linear between its `rows` and 0 outside them.

    A row holds a fraction of the `part`, the pressure on its left, and a dead traction towards its end.
    The load is that times Σ c_k cos kφ, where `around` has the c_k.
    """

    rows: Array
    part: int = 0
    around: tuple[float, ...] = (1.0,)

    def at(self, part: Indices, fraction: Array, angle: Array | float | None = None) -> Array:
        """The pressure and the traction by part and fraction: at an angle, or else their mean around the axis."""
        share = self.around[0] if angle is None else np.polynomial.chebyshev.chebval(np.cos(angle), self.around)
        values = [np.interp(fraction, self.rows[:, 0], column, 0.0, 0.0) for column in self.rows.T[1:]]
        return np.array([share * np.where(part == self.part, column, 0.0) for column in values])


class Effect(NamedTuple):
    """Everything that one load, or a sum of loads, applies to the shell."""

    pressure: float = 0.0  # The pressure that it adds inside.
    volume: bool = False  # Whether the load is a prescribed volume loss.
    gas: float = 0.0  # The pressure at rest of a gas that is sealed in while the volume falls.
    forces: tuple[RingForce, ...] = ()
    tractions: tuple[Traction, ...] = ()
    spreads: tuple[Spread, ...] = ()
    joints: tuple[tuple[int, float], ...] = ()  # Each part and its fraction at which the load has a kink or a jump.
    resting_lids: tuple[float, ...] = ()  # The ends, 0 or 1, whose lids bear on a support and not on the wall.
    patches: tuple[Patch, ...] = ()
    curvature: float = 0.0  # What it adds to both natural curvatures, which count towards the inside.
    swelling: float = 0.0  # The share by which it stretches the natural lengths of every part.

    @property
    def acts(self) -> bool:
        """Whether it applies any force, or changes the natural shape."""
        return bool(self.pressure or self.forces or self.tractions or self.spreads or self.patches or self.is_natural)

    @property
    def is_natural(self) -> bool:
        """Whether it changes the shape in which the wall is free of stress."""
        return bool(self.curvature or self.swelling)

    @property
    def springs(self) -> frozenset[str]:
        return frozenset[str]().union(*(each.springs for each in self.tractions if each.size > 0))

    @property
    def is_round(self) -> bool:
        """Whether it is the same all around the axis."""
        has_waves = any(force.harmonic for force in self.forces) or any(len(each.around) > 1 for each in self.spreads)
        return not (has_waves or any(patch.radius for patch in self.patches))

    def plus(self, size: float, other: "Effect") -> "Effect":
        """This effect plus `size` times another."""
        return self._replace(
            pressure=self.pressure + size * other.pressure,
            volume=self.volume or other.volume,
            gas=self.gas or other.gas,
            forces=self.forces + tuple(force._replace(size=size * force.size) for force in other.forces),
            tractions=self.tractions + tuple(each._replace(size=size * each.size) for each in other.tractions),
            spreads=self.spreads + tuple(each._replace(rows=each.rows * [1, size, size]) for each in other.spreads),
            joints=self.joints + other.joints,
            patches=self.patches + tuple(each._replace(size=size * each.size) for each in other.patches),
            curvature=self.curvature + size * other.curvature,
            swelling=self.swelling + size * other.swelling,
        )
