"""Frictionless contact, as an energy per undeformed area that grows with the cube of the penetration.

A cube has the second derivative that Newton's method and the stability analysis need. Each refinement of the mesh
also hardens it, so the penetration that is left shows in a point's error.
"""

from typing import Any, NamedTuple

import ufl

from femshell.theory.energy import Expr

HARDENING = 128.0
"""Each refinement hardens the contact by this factor. The zone in which contact sets in then halves in width, as the
cells do, and the penetration falls to an eighth."""
_SOFTEST = 1e5
"""The penalty on a path's own mesh. Under it the classical buckling pressure sinks the wall in by about 0.3% of its
thickness, which is soft enough for steps of a thickness."""


def penalty(thickness: float, radius: float) -> float:
    """κ in the contact pressure κ δ², with E H₀ = 1, for a shell that is curved with this radius."""
    return _SOFTEST / (thickness * radius**2)


def energy(gap: Any, stiffness: Any) -> Any:
    """κ δ³/3 for the penetration δ, of arrays or in UFL."""
    return stiffness * ((abs(gap) - gap) / 2) ** 3 / 3


def derivatives(gap: Any, stiffness: float) -> tuple[Any, Any]:
    """The first two derivatives of the `energy` by a negative gap."""
    return -stiffness * gap**2, -2 * stiffness * gap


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

    def energy(self, position: Expr, thickness: Expr, load: Expr) -> Expr:
        gaps = self.gaps(position[0] ** 2 + position[1] ** 2, position[2], thickness, load)
        shares = 1, 1 if self.last_harder is None else self.last_harder
        return sum(energy(gap, share * self.stiffness) for gap, share in zip(gaps, shares, strict=False))

    def force(self, position: Expr, thickness: Expr, load: Expr) -> Expr:
        at = ufl.variable(position)
        return -ufl.diff(self.energy(at, thickness, load), at)
