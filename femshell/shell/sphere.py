"""A complete sphere, given by its reduced bending stiffness or in physical units."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from femshell.runtime.errors import InputError
from femshell.shell.cavity import cavity_share
from femshell.shell.keys import Table, magnitude, signed, word
from femshell.shell.material import RUBBERS, SPHERE_LAWS, Law, Material
from femshell.shell.meridian import Arc, Meridian
from femshell.shell.numbers import Number, poisson_ratio, within

DEFAULT_BENDING = 1e-5
DEFAULT_POISSON = 1 / 3
BENDING_RANGE = (1e-10, 1e-2)
MOST_ROUND_LOSS = 0.9  # Classical buckling of the round sphere is sought up to this volume loss.
NEAR_CLASSICAL = 0.9  # The dimpled branch starts at this fraction of the classical pressure.
_MOST_CURL = 2.0  # The curvature times the thickness. At this, one face of the wall would have no natural length.
THIN_WALL = 0.1  # Above this thickness over radius, the transverse shear that the theory neglects matters.


@dataclass(frozen=True)
class Sphere:
    """A sphere of radius R₀ and thickness H₀. `bending` is Ẽ_B = E_B / (E H₀ R₀²), with E_B = E H₀³ / 12(1 − ν²).

    `other` is the wall's material if that is not plain Hookean. `curvature` adds to both natural curvatures.
    """

    bending: float
    poisson: float
    radius: float
    thickness: float
    young: float
    other: Material | None = field(default=None, compare=False, repr=False)
    curvature: float = 0.0

    @classmethod
    def of(
        cls,
        *,
        bending: Number | None = None,
        poisson: Number | None = None,
        radius: Number | None = None,
        thickness: Number | None = None,
        young: Number | None = None,
        law: Law | None = None,
        tension: Number | None = None,
        share: Number | None = None,
        parameters: Mapping[str, Number] | None = None,
        curvature: Number | None = None,
    ) -> "Sphere":
        """Check a user's values. With `bending`, R₀ = 1 and E H₀ = 1; without `young`, E = 1.

        A function as the `law` gets the `parameters`, and `young` and `poisson` if it takes them.
        """
        law = law if callable(law) else word("hooke" if law is None else law, "law", SPHERE_LAWS)
        typed = {"young": young, "poisson": poisson}
        if poisson is None and law in RUBBERS:
            poisson = 0.5
        hookean = cls._hookean(bending, poisson, radius, thickness, young)
        moduli = {"young": hookean.young, "poisson": hookean.poisson}
        if callable(law):
            moduli = {name: moduli[name] for name in moduli if _takes_modulus(law, name, typed[name] is not None)}
        elif parameters:
            raise InputError(f"parameters were given, but the law {law} is no function of yours: leave them out.")
        values = {**moduli, "law": law, "tension": tension, "share": share, **(parameters or {})}
        table = Table({name: value for name, value in values.items() if value is not None}, "")
        sphere = hookean.made_of(Material.of(table, hookean.thickness))
        return sphere if curvature is None else sphere.curled(signed(curvature, "curvature"))

    @classmethod
    def _hookean(
        cls,
        bending: Number | None,
        poisson: Number | None,
        radius: Number | None,
        thickness: Number | None,
        young: Number | None,
    ) -> "Sphere":
        nu = poisson_ratio(DEFAULT_POISSON if poisson is None else poisson)
        physical = {"radius": radius, "thickness": thickness, "young": young}
        given = " and ".join(name for name, value in physical.items() if value is not None)
        if not given:
            reduced = within(DEFAULT_BENDING if bending is None else bending, "bending", *BENDING_RANGE)
            wall = math.sqrt(12 * (1 - nu**2) * reduced)
            return cls(reduced, nu, 1.0, wall, 1 / wall)
        if bending is not None:
            raise InputError(f"bending was given with {given}: give either bending, or radius and thickness.")
        if radius is None or thickness is None:
            raise InputError(f"only {given} was given, but physical units need both radius and thickness.")
        size = magnitude(radius, "radius")
        wall = magnitude(thickness, "thickness")
        reduced = (wall / size) ** 2 / (12 * (1 - nu**2))
        low, high = BENDING_RANGE
        if not low * (1 - 1e-9) <= reduced <= high * (1 + 1e-9):
            thinnest, thickest = (math.sqrt(12 * (1 - nu**2) * each) for each in BENDING_RANGE)
            raise InputError(
                f"the thickness is {wall / size:.3g} of the radius, but must lie between {thinnest:.2g} and "
                f"{thickest:.3g} of it: check both, and that the radius is that of the wall's middle."
            )
        return cls(reduced, nu, size, wall, 1.0 if young is None else magnitude(young, "young"))

    def made_of(self, material: Material) -> "Sphere":
        """A sphere of the same radius and thickness, in another material."""
        if not material.isotropic:
            raise InputError(f"the law {material.name} depends on direction, so a sphere of it has poles: use buckle.")
        bending = self.bending * material.rigidity * ((1 - self.poisson**2) / (1 - material.poisson**2))
        other = None if material.plain else material
        return replace(self, bending=bending, poisson=material.poisson, young=material.young, other=other)

    def curled(self, curvature: float) -> "Sphere":
        """The same sphere with this much more natural curvature than its own."""
        if (curl := abs(curvature) * self.thickness) > _MOST_CURL:
            fault = f"curvature is {curl:.3g} over the thickness, but may be at most {_MOST_CURL:g} over it"
            raise InputError(f"{fault}: give it as one over a length.")
        return replace(self, curvature=curvature)

    def with_wall(self, bending: float, poisson: float) -> "Sphere":
        """A plain sphere of the same radius and Young's modulus."""
        thickness = self.radius * math.sqrt(12 * (1 - poisson**2) * bending)
        return replace(self, bending=bending, poisson=poisson, thickness=thickness, other=None, curvature=0.0)

    def to_json(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in ("bending", "poisson", "radius", "thickness", "young")}
        return stored | ({"curvature": self.curvature} if self.curvature else {})

    @property
    def plain(self) -> bool:
        """Whether this is the paper's sphere: Hookean, with no tension and no natural curvature."""
        return self.material.plain and not self.curvature

    @property
    def material(self) -> Material:
        return self.other or Material.hookean(self.young, self.poisson)

    @property
    def tension(self) -> float:
        """E H₀, the unit of tension."""
        return self.young * self.thickness

    @property
    def slenderness(self) -> float:
        """H₀ / R₀."""
        return self.thickness / self.radius

    @property
    def cavity(self) -> float:
        """The share of the middle surface's volume that a gas can fill."""
        return cavity_share(self.unit_meridian())

    @property
    def ridge_width(self) -> float:
        """ξ / R₀ = [Ẽ_B (1 − ν²)]^¼."""
        return float((self.bending * (1 - self.poisson**2)) ** 0.25)

    def unit_meridian(self) -> Meridian:
        """The meridian in units of the radius, from the pole at z = −1."""
        return Meridian((Arc(0.0, -1.0, 0.0, 1.0, math.pi, (self.slenderness, self.slenderness)),))

    def warnings(self) -> list[str]:
        if self.slenderness <= THIN_WALL:
            return []
        return [
            f"The wall is {self.slenderness:.2g} of the radius thick: above {THIN_WALL:g}, thin-shell theory "
            "is only a rough guide."
        ]


def _takes_modulus(law: Any, name: str, given: bool) -> bool:
    """Whether to pass this modulus to a user's law. If the law has a default for it, only a `given` one is passed."""
    taken = inspect.signature(law).parameters
    if name in taken:
        return given or taken[name].default is inspect.Parameter.empty
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
