"""The forces that a load puts on the undeformed structure, and their resultant."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.shell.loads.effect import Effect, Place, RingForce
from femshell.shell.meridian import Geometry, Meridian
from femshell.shell.ribs import Ribs

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_PANELS = 100  # The shell is integrated in so many panels, which resolve any curve that it can be meshed for.
_BRANCH_PANELS = 8  # A branch is made of lines and arcs, for which so many give twelve digits.
_BALANCE_TOLERANCE = 1e-9  # Forces that cancel to this fraction of their size differ only by rounding.


class Walls(NamedTuple):
    """Quadrature points on all parts, each with its `part`, its `fraction` of that, and the `area` it stands for."""

    meridians: Sequence[Meridian]
    part: Indices
    fraction: Array
    shape: Geometry
    area: Array
    ribs: Ribs

    @classmethod
    def of(cls, meridians: Sequence[Meridian], effects: Iterable[Effect], ribs: Ribs | None = None) -> "Walls":
        """The points of a rule whose panels end wherever one of the effects has a kink."""
        joints: dict[int, list[float]] = {}
        for effect in effects:
            for part, fraction in effect.joints:
                joints.setdefault(part, []).append(fraction)
        columns = []
        for part, meridian in enumerate(meridians):
            even = np.linspace(0, 1, 1 + (_BRANCH_PANELS if part else _PANELS))
            edges = np.union1d([*even, *joints.get(part, ())], meridian.breaks / meridian.length)
            half = np.diff(edges)[:, None] / 2
            fractions = (edges[:-1, None] + half * (1 + _POINTS)).ravel()
            shape = meridian.at(fractions * meridian.length)
            area = 2 * np.pi * shape.r * (half * _WEIGHTS).ravel() * meridian.length
            columns.append([np.full_like(area, part), fractions, area, *shape])
        parts, fractions, area, *values = np.concatenate(columns, axis=1)
        return cls(meridians, parts.astype(int), fractions, Geometry(*values), area, ribs or Ribs())

    def traction(self, effect: Effect, angle: float | None = None) -> Array:
        """The force per area at each point, along r and along the meridians' z: at an angle, or else its mean."""
        r, z, slope, _, thickness = self.shape
        thickness = thickness + (self.part == 0) * self.ribs.smeared_thickness(r, thickness)
        radial, _, axis = np.eye(3)[..., None] + 0 * r  # Unit vectors at every point.
        outward = np.sin(slope) * radial - np.cos(slope) * axis
        along = np.cos(slope) * radial + np.sin(slope) * axis
        total = effect.pressure * (self.part == 0) * outward
        for each in effect.tractions:
            place = Place(r * radial, z, axis, (self.part == each.part) * outward, thickness, (r, z))
            total += each.size * each.law(place, **each.parameters)
        for spread in effect.spreads:
            pressure, friction = spread.at(self.part, self.fraction, angle)
            total += pressure * outward + friction * along
        return np.asarray(total[[0, 2]])

    def pressure(self, effect: Effect) -> Array:
        """The part of that force along the normal, which for the shell is the pressure inside."""
        radial, axial = self.traction(effect)
        return np.asarray(radial * np.sin(self.shape.slope) - axial * np.cos(self.shape.slope))

    def total(self, force: RingForce) -> float:
        """A force on a circle, summed around the axis."""
        shell = self.meridians[0]
        circumference = 2 * np.pi * float(shell.at(np.array(force.position * shell.length)).r)
        return force.size if force.total else force.size * circumference

    def sideways_resultant(self, effect: Effect) -> float:
        """The net force towards the angle 0, which only the harmonic 1 has."""
        first = tuple(each._replace(around=each.around[1:2]) for each in effect.spreads if len(each.around) > 1)
        on_walls = float(self.traction(Effect(spreads=first))[0] @ self.area) / 2
        return on_walls - sum(each.size for each in effect.forces if each.harmonic and each.component == "hoop") / 2

    def resultant(self, effect: Effect) -> float:
        """The net force along the meridians' z. It is exactly 0 if the load balances itself."""
        on_walls = self.area * self.traction(effect)
        on_circles = [self.total(force) for force in effect.forces if force.is_axial]
        net = float(on_walls[1].sum() + sum(on_circles) + sum(each.size * each.axial for each in effect.patches))
        size = np.abs(on_walls).sum() + np.abs(on_circles).sum() + sum(abs(each.size) for each in effect.patches)
        return net if abs(net) > _BALANCE_TOLERANCE * size else 0.0
