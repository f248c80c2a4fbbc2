"""What is solved: a meridian, its energies, its supports and what holds its inside, in units near 1."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femshell.results.units import Units
from femshell.runtime.arrays import Array, Indices
from femshell.shell import reach
from femshell.shell.attachments import AttachedPart, Junction
from femshell.shell.case import Case
from femshell.shell.cavity import enclosed
from femshell.shell.dents.dent import Sum
from femshell.shell.dents.imperfect import Dents, Imperfect
from femshell.shell.dents.local import Dimple
from femshell.shell.loads.effect import Effect, Patch, RingForce, Spread
from femshell.shell.material import Material
from femshell.shell.meridian import Geometry, Meridian
from femshell.shell.outline import sampled
from femshell.shell.parameter import Parameter
from femshell.shell.sphere import Sphere
from femshell.theory.energies import Energies
from femshell.theory.inside import GivenPressure, GivenVolume, Inside

type Held = tuple[frozenset[str], frozenset[str]]
"""The components held at the start and at the end: radial, axial, hoop, rotation."""

FREE: Held = (frozenset(), frozenset())
_ROUNDING = 1e-9  # Lengths and volumes below this share of the shell's count as zero.
_SNAP = 1e-5  # A force this close to a joint, as a share of the meridian, is put on it to spare a sliver of a cell.
_FOOTPRINT = 1.8  # In bending lengths, which makes √(Rt). The sharpest force leaves a dimple about this wide.
_FLATTEST = 0.01  # A plate has no bending length, so it counts as curved by this angle.


class Force(NamedTuple):
    """A force on the ring at an arc length, summed around the axis, for each unit of λ. It is dead unless `is_lid`.

    With `is_point_force` the ring stands for a point. A `fixed` force stays as it is while λ grows.
    """

    position: float
    component: str
    size: float
    is_point_force: bool = False
    fixed: bool = False
    is_lid: bool = False
    harmonic: int = 0


@dataclass(frozen=True, eq=False)
class Model:
    """All is in the solver's units, except the `meridian` and its `branches`, whose unit of length is `length`.

    The arc length runs through the meridian and then through one branch after the other. The load parameter λ drives
    the `inside`, the `forces`, the `patches`, and the tractions or the tool of the `energies`.
    """

    meridian: Meridian
    length: float
    energies: Energies
    inside: Inside
    held: Held = FREE
    held_in_mode: Held = FREE
    forces: tuple[Force, ...] = ()
    self_contact: bool = False
    """Whether a sphere's dimple is kept from passing through the opposite wall."""
    branches: tuple[AttachedPart, ...] = ()
    spreads: tuple[tuple[Spread, ...], ...] = ((), ())
    """The distributed loads that vary along the meridian: those that grow, and those that are fixed."""
    load_joints: tuple[float, ...] = ()
    """The arc lengths at which such a load begins, ends or has a kink."""
    closed: bool = False
    shape: Imperfect | None = None
    """A case's shell. The `meridian` has the round part of its imperfection, and the rest is the `dent`."""
    features: reach.Features = field(default_factory=dict)
    patches: tuple[Patch, ...] = ()
    """The forces that are spread about a point. Their sizes are as those of the `forces`."""

    @classmethod
    def of_sphere(cls, sphere: Sphere) -> "Model":
        """The unit sphere, whose volume loss is λ."""
        energies = Energies(Units(sphere.radius, sphere.tension), sphere.material, curvature=(sphere.curvature, 0.0))
        return cls(sphere.unit_meridian(), 1.0, energies, GivenVolume())

    @classmethod
    def of_case(cls, case: Case, shape: Imperfect | Meridian | None = None) -> "Model":
        """The case's perfect shell, or an imperfect version of it."""
        if not isinstance(shape, Imperfect):
            shape = Imperfect(shape or case.meridian, Sum(()))
        meridian = shape.meridian
        rest, support = sampled(case.meridian), case.support
        growing, fixed = case.load.effect, case.load.fixed
        branches = case.attachments.on(meridian)
        length = float(rest.r.max())
        units = Units(length, case.material.young * float(rest.thickness.max()))
        energies = Energies.of(units, case.material, case.load, case.ribs, has_branches=bool(branches))
        unit = energies.load_unit
        pressure = GivenPressure(fixed.pressure / units.of("pressure"), growing.pressure * unit / units.of("pressure"))
        model = cls(
            meridian,
            length,
            energies,
            inside=GivenVolume() if growing.volume else pressure,
            held=(support.start, support.end),
            held_in_mode=(support.mode_start, support.mode_end),
            branches=branches,
            spreads=(growing.spreads, fixed.spreads),
            closed=case.meridian.closed,
            shape=shape,
            features=reach.features(replace(case, dents=Dents(shape.dent.terms))),
        )
        # Loads are snapped to the joints that are known by then, so they are added in turn.
        starts, lengths = model.starts, np.diff(model.starts)
        load_joints = [
            model._snapped(starts[part] + share * lengths[part]) for part, share in growing.joints + fixed.joints
        ]
        model = replace(model, load_joints=tuple(load_joints))
        forces = [model._placed(force, fixed=False) for force in growing.forces]
        forces += [model._placed(force, fixed=True) for force in fixed.forces]
        patches = [model._placed_patch(patch, fixed=False) for patch in growing.patches]
        patches += [model._placed_patch(patch, fixed=True) for patch in fixed.patches]
        return replace(model, forces=tuple(forces), patches=tuple(patches))

    @property
    def units(self) -> Units:
        return self.energies.units

    @property
    def dent(self) -> Imperfect | None:
        """The offsets that vary around the axis."""
        return self.shape if self.shape and self.shape.harmonics else None

    @property
    def springs(self) -> frozenset[str]:
        """The components against which a fixed load holds the wall."""
        return Effect(tractions=tuple(each for each in self.energies.tractions if each.fixed)).springs

    @property
    def load_harmonics(self) -> list[int]:
        """The harmonics in which any load acts, besides 0."""
        around = [n for spreads in self.spreads for spread in spreads for n in np.flatnonzero(spread.around).tolist()]
        return sorted(
            {*around, *(force.harmonic for force in self.forces), *range(self.footprints.harmonics + 1)} - {0}
        )

    @cached_property
    def footprints(self) -> Sum:
        """Dimples like those that the patches press into the wall, which a series must be able to hold.

        The wall smooths a narrow force, so this takes far fewer harmonics than the force itself has.
        """
        largest = max((abs(patch.size) for patch in self.patches), default=1.0)
        dimples = []
        for patch in self.patches:
            rest = self.at(np.array([patch.position]))
            depth = float(rest.thickness[0]) * patch.size / largest
            width = max(patch.width, _FOOTPRINT * float(self.bending_length(rest)[0]))
            scale = self.length
            dimples.append(Dimple(self.meridian, scale * depth, scale * width, scale * patch.position, patch.angle))
        return Sum(tuple(dimples))

    @cached_property
    def parts(self) -> list[Meridian]:
        return [self.meridian, *(branch.meridian for branch in self.branches)]

    @cached_property
    def starts(self) -> Array:
        """The arc length at which each part starts, and then that at which the last one ends."""
        return np.cumsum([0.0, *(part.length / self.length for part in self.parts)])

    @property
    def span(self) -> float:
        """The length of all parts."""
        return float(self.starts[-1])

    @property
    def main(self) -> float:
        """The length of the meridian without its branches."""
        return float(self.starts[1])

    @cached_property
    def roots(self) -> Array:
        """The arc length at which each branch is joined. One between two parts means the first one's end."""
        return np.array([self._arc_length(branch.root) for branch in self.branches])

    @cached_property
    def ties(self) -> Array:
        """Pairs of arc lengths that are one point: the end of a torus or of a joined branch, and where it is joined."""
        pairs = [(self.main, 0.0)] if self.closed else []
        for end, branch in zip(self.starts[2:], self.branches, strict=True):
            if branch.joined:
                pairs.append((end, self._arc_length(branch.joined)))
        return np.reshape(pairs, (-1, 2))

    @property
    def _loaded_places(self) -> tuple[float, ...]:
        return (*self.load_joints, *(each.position for each in self.forces), *(each.position for each in self.patches))

    @cached_property
    def joints(self) -> Array:
        """The arc lengths at which every grid has a vertex."""
        breaks = [start + part.breaks[1:-1] / self.length for start, part in zip(self.starts, self.parts, strict=False)]
        found = np.sort([*np.concatenate(breaks), *self.roots, *self.ties[:, 1], *self._loaded_places])
        from_starts = np.abs(found[:, None] - self.starts).min(axis=1)
        from_previous = np.diff(found, prepend=0.0)
        return np.union1d(self.starts, found[np.minimum(from_starts, from_previous) > _ROUNDING * self.span])

    @cached_property
    def ends(self) -> Geometry:
        """The undeformed shell at the two ends of the meridian."""
        return self._scaled(self.meridian.at(np.array([0.0, self.meridian.length])))

    @cached_property
    def tips(self) -> list[tuple[bool, float]]:
        """For both ends of the meridian, and then the end of each branch: whether it is a pole, and its height."""
        ends = [(part.poles[1], float(part.at(np.array([part.length])).z[0]) / self.length) for part in self.parts]
        return [(self.meridian.poles[0], float(self.ends.z[0])), *ends]

    @cached_property
    def volume(self) -> float:
        """V₀ = π ∫ r² dz, with any edge closed by a flat lid. A flat shell counts against the unit length cubed."""
        volume = enclosed(self.meridian) / self.length**3
        return volume if volume > _ROUNDING else 1.0

    def part_of(self, s: Array) -> Indices:
        """0 for an arc length on the meridian, and else the number of its branch."""
        return np.searchsorted(self.starts[1:-1], s, side="right")

    def is_ribbed(self, s: Array) -> Array:
        """1 where any smeared ribs lie, and 0 on the branches."""
        return np.asarray(self.part_of(s) == 0, float)

    def at(self, s: Array) -> Geometry:
        """The undeformed shell at some arc lengths."""
        if not self.branches:
            return self._scaled(self.meridian.at(s * self.length))
        owner = self.part_of(s)
        values = np.empty((len(Geometry._fields), *s.shape))
        for index in np.unique(owner):
            values[:, owner == index] = self.parts[index].at((s[owner == index] - self.starts[index]) * self.length)
        return self._scaled(Geometry(*values))

    def local(self, s: Array, angle: Array | None = None) -> list[Array]:
        """The columns of `LocalLoads`: the part, and then the growing and the fixed spreads at an angle."""
        part = self.part_of(s)
        fraction = (s - self.starts[part]) / np.diff(self.starts)[part]
        columns = [part.astype(float)]
        for spreads in self.spreads:
            values = [spread.at(part, fraction, angle) for spread in spreads]
            columns.extend(np.sum(values, axis=0) if values else np.zeros((2, *s.shape)))
        return columns

    def _arc_length(self, junction: Junction) -> float:
        return float(self.starts[junction.part] + junction.s / self.length)

    def _scaled(self, shape: Geometry) -> Geometry:
        scale = self.length
        return Geometry(shape.r / scale, shape.z / scale, shape.slope, shape.curvature * scale, shape.thickness / scale)

    def bending_length(self, rest: Geometry) -> Array:
        """(E_B R²/E H₀)^¼ with the smaller radius of curvature, the length over which bending decays."""
        stretching, bending = self.energies.stiffness(rest.thickness)
        hoop = np.abs(np.sin(rest.slope)) / np.maximum(rest.r, rest.thickness)
        curvature = np.maximum(np.maximum(hoop, np.abs(rest.curvature)), _FLATTEST / self.span)
        return np.asarray((bending / stretching) ** 0.25 / np.sqrt(curvature))

    @property
    def preloaded(self) -> bool:
        """Whether anything acts before λ grows."""
        fixed = any(each.fixed for loads in (self.forces, self.patches) for each in loads)
        return bool(self.inside.preload or self.energies.preloaded or fixed or self.spreads[1])

    @property
    def conservative(self) -> bool:
        """Whether the tractions and the spreads have an energy."""
        has_pressure = any(spread.rows[:, 1].any() for spreads in self.spreads for spread in spreads)
        return not has_pressure and all(traction.conservative for traction in self.energies.tractions)

    def growing(self, parameter: Parameter) -> "Model":
        """The model in which λ raises a number of the user's own law or load."""
        return replace(self, energies=replace(self.energies, parameter=parameter, load_unit=parameter.growth))

    def elastic(self) -> "Model":
        """The model with a wall that does not yield."""
        material = self.energies.material
        if not material.hardening:
            return self
        hookean = Material.hookean(material.young, material.poisson)
        return replace(self, energies=replace(self.energies, material=hookean))

    def without_natural_shape(self) -> "Model":
        """Its stresses balance each other, so a plastic mechanism does not feel them."""
        return replace(self, energies=replace(self.energies, curvature=(0.0, 0.0), swelling=(0.0, 0.0)))

    def unloaded(self) -> "Model":
        """The model with the law's stiffness at rest, and with nothing acting before λ grows."""
        share = (0.0, self.energies.fixed_share[1])
        energies = replace(self.energies.linearised(0.0), fixed_share=share)
        return replace(self, energies=energies, inside=replace(self.inside, preload=0.0))

    def preloading(self) -> "Model":
        """The model in which λ raises only what is otherwise held constant, from 0 to 1."""
        energies = replace(self.energies, load_unit=0.0, tool=None, fixed_share=(0.0, 1.0))
        inside = replace(self.inside, preload=0.0, growth=self.inside.preload)
        forces = tuple(force for force in self.forces if force.fixed)
        patches = tuple(patch for patch in self.patches if patch.fixed)
        # Its meshes must also suit the growing loads, so their places stay joints.
        joints = self._loaded_places
        return replace(self, energies=energies, inside=inside, forces=forces, patches=patches, load_joints=joints)

    def unperturbed(self) -> "Model":
        """The model without its fixed patches. They act as dents do, of which linear theory knows nothing."""
        return replace(self, patches=tuple(patch for patch in self.patches if not patch.fixed))

    @property
    def tip(self) -> float:
        """The arc length from the pole to the ring on which a point force acts."""
        return min((force.position for force in self.forces if force.is_point_force), default=0.0)

    def blunted(self, factor: float) -> "Model":
        """The model with each point force on a ring that is wider by a factor."""

        def widened(force: Force) -> Force:
            pole = self.main * round(force.position / self.main)
            return force._replace(position=pole + factor * (force.position - pole)) if force.is_point_force else force

        return replace(self, forces=tuple(map(widened, self.forces)))

    def _snapped(self, position: float) -> float:
        joint = float(self.joints[np.argmin(np.abs(self.joints - position))])
        return joint if abs(joint - position) < _SNAP * self.main else position

    def _placed(self, force: RingForce, fixed: bool) -> Force:
        """A force of the case, in the solver's units."""
        position = force.position * self.main if force.is_point_force else self._snapped(force.position * self.main)
        radius = float(self.meridian.at(np.array([position * self.length])).r[0])
        around = 1.0 if force.total else 2 * math.pi * radius
        size = self._scaled_force(force.size * around, fixed)
        return Force(position, force.component, size, force.is_point_force, fixed, force.is_lid, force.harmonic)

    def _placed_patch(self, patch: Patch, fixed: bool) -> Patch:
        position = self._snapped(patch.position * self.main) if patch.radius else patch.position * self.main
        radius = float(self.at(np.array([position])).r[0]) if patch.radius else 0.0
        size = self._scaled_force(patch.size, fixed)
        return patch._replace(position=position, radius=radius, width=patch.width / self.length, size=size, fixed=fixed)

    def _scaled_force(self, size: float, fixed: bool) -> float:
        return size * (1.0 if fixed else self.energies.load_unit) / (self.units.tension * self.units.length)
