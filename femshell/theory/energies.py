"""A problem's wall and loads: their `formulas` in UFL, and the `numbers` that go into those."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from femshell.results.units import Units
from femshell.runtime.arrays import Array
from femshell.shell.loads.effect import Traction
from femshell.shell.loads.load import Load
from femshell.shell.loads.natural import MOST_CURL
from femshell.shell.material import Material
from femshell.shell.meridian import Geometry
from femshell.shell.parameter import Parameter
from femshell.shell.ribs import NO_RIB, Ribs
from femshell.theory.contact import Tool
from femshell.theory.formulas import Formulas
from femshell.theory.ribs import Moduli
from femshell.theory.walls import LAWS

_LINEAR = 1e-5  # At this share of its strain a law is linear to five digits, and a user's formula keeps enough.
_QUADRATIC_LAWS = ("hooke", "plastic", "orthotropic")  # These need no scaling of their strains to be linear.
_CURL_AS_STRAIN = 0.25 / MOST_CURL  # So the greatest curvature counts as the strain at which linear theory ends.
_RIB_SLOTS = 2  # One form takes so many tables of stringers and of rings, which is one for each side of the wall.
_SLOTS = 8  # One form takes so many loads of a law, which is more liquids than a vessel holds.


@dataclass(frozen=True, eq=False)
class Energies:
    units: Units
    material: Material
    tractions: tuple[Traction, ...] = ()
    load_unit: float = 1.0
    """The user's load for each unit of the load parameter λ."""
    tool: Tool | None = None
    fixed_share: tuple[float, float] = (1.0, 0.0)
    """The share of the fixed loads and of the surface tension that acts: at λ = 0, and for each unit of λ."""
    has_local_loads: bool = False
    """Whether the loads differ between stretches of the meridian, or between it and its branches."""
    tangent_share: float = 1 - 1e-6
    """A plastic wall's moduli are the tangent ones to this share. The rest is the secant, which keeps the stiffness
    regular where the whole wall flows."""
    fibres: int = 6
    """A plastic wall's Gauss points in each of its halves. Refinements add more, so their error is in the estimate."""
    strain_scale: float = 1.0
    """The law sees the strains times this, and its energy is scaled back. A small scale makes the law linear."""
    spring_share: float = 1.0
    """The share of a fixed load that only resists motion. It acts in full while other fixed loads are applied."""
    parameter: Parameter | None = None
    """A number of the user's own law or load that grows with λ."""
    curvature: tuple[float, float] = (0.0, 0.0)
    """The natural curvature in the user's units: what is fixed, and what the user's load multiplies."""
    swelling: tuple[float, float] = (0.0, 0.0)
    ribs: Ribs = field(default_factory=Ribs)

    @classmethod
    def of(cls, units: Units, material: Material, load: Load, ribs: Ribs, has_branches: bool) -> "Energies":
        """Those of a case. At λ = 1 the largest of the growing loads is 1 in the solver's units."""
        growing, fixed = load.effect, load.fixed
        limits = [units.tension * units.length ** (power + 1) / abs(size) for size, power in load.sizes]
        limits += [1 / abs(size) for size in (growing.curvature * units.length, growing.swelling) if size]
        return cls(
            units,
            material,
            tractions=(*growing.tractions, *(traction._replace(fixed=True) for traction in fixed.tractions)),
            load_unit=1.0 if growing.volume else min(limits),
            has_local_loads=bool(has_branches or growing.spreads or fixed.spreads),
            curvature=(fixed.curvature, growing.curvature),
            swelling=(fixed.swelling, growing.swelling),
            ribs=ribs,
        )

    @cached_property
    def formulas(self) -> Formulas:
        material = self.material
        return Formulas(
            law=LAWS[material.law] if isinstance(material.law, str) else material.law,
            traction_laws=tuple(traction.law for traction in self._slots),
            names=tuple((group, name) for group, values in self._groups.items() for name in values),
            isotropic=material.isotropic and not self.ribs,
            has_fibres=material.law == "orthotropic",
            is_plastic=bool(material.hardening),
            grown=tuple((group, self.parameter.name) for group in self._grown) if self.parameter else (),
        )

    @cached_property
    def numbers(self) -> Array:
        """The value of the constant that the formulas take."""
        return np.array([value for values in self._groups.values() for value in values.values()])

    @property
    def depends_on_load(self) -> bool:
        """Whether λ enters the forms."""
        return bool(self.tractions or self.tool or self.has_local_loads or self.wall_depends_on_load)

    @property
    def wall_depends_on_load(self) -> bool:
        return bool((self.material.tension and self.fixed_share[1]) or "wall" in self._grown or self.natural_rate(1.0))

    @property
    def preloaded(self) -> bool:
        """Whether the wall or a traction acts before λ grows."""
        on_wall = self.material.tension or self.curvature[0] or self.swelling[0]
        return bool(on_wall or any(each.fixed for each in self.tractions))

    def linearised(self, fixed_share: float | None = None) -> "Energies":
        """With the law's stiffness at rest, and with another share of the fixed loads if one is given."""
        share = self.fixed_share if fixed_share is None else (fixed_share, 0.0)
        return replace(self, fixed_share=share, strain_scale=_LINEAR)

    @cached_property
    def wall_only(self) -> "Energies":
        """Without the loads, so that a new one does not compile the wall's long kernels again."""
        return replace(self, tractions=(), has_local_loads=False)

    def natural(self, load: float) -> tuple[float, float]:
        """The natural curvature and the swelling at the load parameter λ."""
        return self.formulas.natural(self.numbers, load)

    def natural_rate(self, thickness: float) -> float:
        """The strain that stands for their growth with a unit of λ, which may stress the wall without moving it."""
        curvature, swelling = np.abs(np.subtract(self.natural(1.0), self.natural(0.0)))
        return float(max(_CURL_AS_STRAIN * curvature * thickness, swelling))

    def curling(self, rest: Geometry, bending_strain: Array | float, load: float) -> Array:
        """A bound on the compression that a natural curvature is worth: its moment times the wall's own curvature."""
        curvature = np.maximum(np.abs(rest.curvature + bending_strain), np.abs(np.sin(rest.slope)) / rest.r)
        # The moment is (1 + ν) E_B c, and no wall's ν exceeds 1.
        return np.asarray(2 * self.stiffness(rest.thickness)[1] * abs(self.natural(load)[0]) * curvature)

    def stiffness(self, thickness: Any) -> tuple[Any, Any]:
        """E H₀ and E_B of a wall with this thickness."""
        return self.formulas.stiffness(self.numbers, thickness)

    @cached_property
    def _slots(self) -> list[Traction]:
        """The tractions by law, filled up with some of size 0. So their order and their count compile nothing new."""
        slots = []
        for law in sorted(dict.fromkeys(each.law for each in self.tractions), key=_name):
            same = [each for each in self.tractions if each.law == law]
            slots += same + [same[0]._replace(size=0.0)] * (0 if _is_users(law) else -len(same) % _SLOTS)
        return slots

    @cached_property
    def _grown(self) -> list[str]:
        """The groups of numbers that have the `parameter`."""
        own = {f"traction {index}": each.parameters for index, each in enumerate(self._slots) if _is_users(each.law)}
        own |= {"wall": self.material.parameters} if callable(self.material.law) else {}
        return [group for group, values in own.items() if self.parameter and self.parameter.name in values]

    @cached_property
    def _groups(self) -> dict[str, Mapping[str, float]]:
        material = self.material
        groups: dict[str, Mapping[str, float]] = {
            "units": {"length": self.units.length, "tension": self.units.tension, "load": self.load_unit},
            "moduli": {"young": material.young, "poisson": material.poisson, "rigidity": material.rigidity},
            "wall": material.parameters,
        }
        # One compiled form serves a curvature, a swelling, and both.
        if is_natural := any((*self.curvature, *self.swelling)):
            groups["curvature"] = self._summed_sizes(*(size * self.units.length for size in self.curvature))
            groups["swelling"] = self._summed_sizes(*self.swelling)
        if is_natural or material.law not in _QUADRATIC_LAWS:
            groups["law"] = {"strain_scale": self.strain_scale}
        if self.ribs:
            groups["rib moduli"] = Moduli(*material.moduli())._asdict()
            for kind, family in self.ribs._asdict().items():
                slots = [*family, *[NO_RIB] * (_RIB_SLOTS - len(family))]
                groups |= {f"{kind} {index}": rib._asdict() for index, rib in enumerate(slots)}
        if material.tension:
            groups["tension"] = self._sizes(material.tension / self.units.tension, fixed=True)
        if self.has_local_loads:
            groups["local"] = self._sizes(1.0, fixed=True)
        if self.tool:
            groups["tool"] = {name: value for name, value in self.tool._asdict().items() if value is not None}
        for index, traction in enumerate(self._slots):
            groups[f"traction {index}"] = dict(traction.parameters)
            sizes = self._sizes(traction.size, traction.fixed)
            if traction.fixed and traction.springs:
                sizes = {"fixed": traction.size * self.spring_share, "growing": 0.0}
            groups[f"size {index}"] = sizes | {"part": traction.part}
        if self.parameter:
            groups |= {group: {**groups[group], self.parameter.name: self.parameter.start} for group in self._grown}
        return groups

    def _sizes(self, size: float, fixed: bool) -> dict[str, float]:
        """A load's size at λ = 0, and its growth for each unit of λ."""
        start, growth = self.fixed_share if fixed else (0.0, self.load_unit)
        return {"fixed": size * start, "growing": size * growth}

    def _summed_sizes(self, fixed: float, growing: float) -> dict[str, float]:
        """The same for a fixed and a growing load together."""
        sizes = self._sizes(fixed, fixed=True)
        return sizes | {"growing": sizes["growing"] + growing * self.load_unit}


def _is_users(law: Any) -> bool:
    return hasattr(law, "potential")


def _name(law: Any) -> str:
    return str(law.fingerprint if _is_users(law) else law.__qualname__)
