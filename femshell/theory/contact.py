"""Frictionless contact, as an energy per undeformed area that grows with the cube of the penetration.

A cube has the second derivative that Newton's method and the stability analysis need. Each refinement of the mesh
also hardens it, so the penetration that is left shows in a point's error.
"""

from typing import Any, NamedTuple

import numpy as np
import ufl

from femshell.runtime.arrays import Array
from femshell.theory.energy import Expr

HARDENING = 128.0
"""Each refinement hardens the contact by this factor. The zone in which contact sets in then halves in width, as the
cells do, and the penetration falls to an eighth."""
_SOFTEST = 1e5
"""The penalty on a path's own mesh. Under it the classical buckling pressure sinks the wall in by about 0.3% of its
thickness, which is soft enough for steps of a thickness."""
TOUCHING = 0.01  # Faces within so many thicknesses count as touching, which does not depend on the contact's hardness.
_HARDER = 4.0  # With so many times a meridian's penalty, a surface's error is small even where its wall is crushed.
_DEEPEST = 0.006  # In thicknesses. With what may close between a surface's points, no overlap then reaches 2%.


def penalty(thickness: Any, radius: float) -> Any:
    """κ in the contact pressure κ δ², with E H₀ = 1, for a shell that is curved with this radius."""
    return _SOFTEST / (thickness * radius**2)


def energy(gap: Any, stiffness: Any) -> Any:
    """κ δ³/3 for the penetration δ, of arrays or in UFL."""
    return stiffness * ((abs(gap) - gap) / 2) ** 3 / 3


def derivatives(gap: Any, stiffness: float) -> tuple[Any, Any]:
    """The first two derivatives of the `energy` by a negative gap."""
    return -stiffness * gap**2, -2 * stiffness * gap


class Barrier(NamedTuple):
    """The same contact, whose pressure κ δ²/(1 − δ/`deepest`) also keeps the overlap δ within a bound.

    A surface needs that, since the corner of a wrinkle presses on a spot and not on a ring.
    """

    stiffness: Array
    deepest: Array

    @classmethod
    def of(cls, thickness: Array, hardness: Array) -> "Barrier":
        """For a shell about as large as the unit sphere."""
        return cls(hardness * _HARDER * penalty(thickness, 1.0), _DEEPEST * thickness / hardness**0.5)

    def pressure(self, overlap: Array) -> Array:
        return self.stiffness * overlap**2 / (1 - overlap / self.deepest)

    def slope(self, overlap: Array) -> Array:
        """The pressure's derivative."""
        share = overlap / self.deepest
        return self.stiffness * overlap * (2 - share) / (1 - share) ** 2

    def overlap(self, pressure: Array) -> Array:
        """The inverse of `pressure`."""
        root = np.sqrt(pressure)
        return np.asarray(2 * root / (root / self.deepest + np.sqrt(pressure / self.deepest**2 + 4 * self.stiffness)))


class Tool(NamedTuple):
    """A rigid body that moves towards rising z, by the travel `start` + `rate`·λ, in the solver's units.

    It is a ball, or without a `radius` a plate. At no travel its tip is at the height `first`. With `last`, a
    plate comes from that height to meet it, and each covers half of the travel. That plate's contact may be
    `last_harder` times as hard.
    """

    stiffness: Any
    first: Any
    radius: Any = None
    last: Any = None
    start: Any = 0.0
    rate: Any = 1.0
    last_harder: Any = None

    def travel(self, load: Any) -> Any:
        return self.start + self.rate * load

    def gaps(self, r_squared: Any, z: Any, thickness: Any, load: Any) -> list[Any]:
        """The gap between each body and the wall's face, at points of the middle surface, of arrays or in UFL."""
        travel = self.travel(load) if self.last is None else self.travel(load) / 2
        distances = [above := z - self.first - travel]
        if self.radius is not None:
            # |x − c| − R, without the difference that would cancel for a large ball.
            excess = r_squared + above * (above + 2 * self.radius)
            distances = [excess / ((excess + self.radius**2) ** 0.5 + self.radius)]
        if self.last is not None:
            distances.append(self.last - z - travel)
        return [distance - thickness / 2 for distance in distances]

    def geometry(self, body: int, positions: Array, load: float) -> tuple[Array, Array, Array]:
        """The first two derivatives of one of the `gaps` by some positions, and that body's velocity as λ grows."""
        axis, share = np.array([0.0, 0.0, -1.0 if body else 1.0]), 1.0 if self.last is None else 0.5
        axes = np.broadcast_to(axis, positions.shape)
        normal, bend = axes, np.zeros((len(positions), 3, 3))
        if self.radius is not None and not body:
            offset = positions - (self.first + share * self.travel(load) - self.radius) * axis
            distance = np.linalg.norm(offset, axis=1, keepdims=True)
            normal = offset / distance
            bend = (np.eye(3) - normal[..., None] * normal[:, None]) / distance[..., None]
        return normal, bend, share * self.rate * axes

    def energy(self, position: Expr, thickness: Expr, load: Expr) -> Expr:
        gaps = self.gaps(position[0] ** 2 + position[1] ** 2, position[2], thickness, load)
        shares = 1, 1 if self.last_harder is None else self.last_harder
        return sum(energy(gap, share * self.stiffness) for gap, share in zip(gaps, shares, strict=False))

    def force(self, position: Expr, thickness: Expr, load: Expr) -> Expr:
        at = ufl.variable(position)
        return -ufl.diff(self.energy(at, thickness, load), at)
