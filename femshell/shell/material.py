"""What the wall is made of: a law with its parameters, and a surface tension."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.hardening import Hardening, read_hardening
from femshell.shell.keys import Table, is_list, magnitude, nonnegative, signed
from femshell.shell.laminate import MOMENTS, SKEW_MOMENTS, read_laminate
from femshell.shell.numbers import checked, poisson_ratio, within

type Law = str | Callable[..., Any]
"""A name, or a function `law(strain, bending_strain, thickness, **parameters)` that returns UFL."""

# The membrane strain up to which each law is trusted.
MOST_STRAINS = {
    "hooke": 0.25,
    "neo_hookean": 3.0,  # Rubbers stiffen beyond a stretch of 4.
    "mooney_rivlin": 3.0,
    "skalak": 1.0,  # Cells burst at a stretch of 2.
    "orthotropic": 0.25,
    "plastic": 0.1,  # Metals neck at about 10%.
}
_MOST_USER_STRAIN = 1.0  # The default for a user's function. It lies past a balloon's limit point.
SPHERE_LAWS = ("hooke", "neo_hookean", "mooney_rivlin", "skalak")
RUBBERS = ("neo_hookean", "mooney_rivlin")
# The keys that an isotropic law takes besides young and poisson.
_EXTRA_KEYS = {
    "hooke": ("tension", "yield"),
    "neo_hookean": ("tension",),
    "mooney_rivlin": ("share", "tension"),
    "skalak": ("tension",),
    "plastic": ("yield", "exponent", "curve"),
}


@dataclass(frozen=True)
class Material:
    """A wall's law with its parameters. `young` and `poisson` are its moduli at small strains."""

    young: float
    poisson: float
    law: Law
    parameters: Mapping[str, float] = field(hash=False)
    tension: float = 0.0
    most_strain: float = MOST_STRAINS["hooke"]
    rigidity: float = 1.0  # The bending stiffness, over that of a uniform wall with the same moduli.
    isotropic: bool = True
    fingerprint: str = ""  # A hash of the formula that a user's function returns.
    yields: float | None = None  # The yield stress. Without `hardening` it is only reported.
    hardening: Hardening | None = None
    grades: tuple["Material", ...] = ()  # One for each of a list of yield stresses. This one has the lowest.

    @classmethod
    def hookean(cls, young: float, poisson: float) -> "Material":
        return cls(young, poisson, "hooke", {"young": young, "poisson": poisson})

    @classmethod
    def of(cls, table: Table, thickness: float, up: float = -1.0) -> "Material":
        """Read a [material] table, for a wall of this thickness on a meridian with this `up`."""
        tension = table.optional("tension", nonnegative) or 0.0
        if callable(table.get("law")):
            return cls._of_function(table, thickness, tension)
        law = table.choose("law", MOST_STRAINS) if "law" in table else "hooke"
        if law == "orthotropic":
            table.allow(("law", "young", "shear", "poisson", "layers", "tension"), "an orthotropic wall")
            return cls(law=law, tension=tension, **read_laminate(table, thickness, up))
        if "share" in table and law != "mooney_rivlin":
            raise InputError(f"{table.path('share')} is set, but only the law mooney_rivlin has one: remove it.")
        table.allow(("law", "young", "poisson", *_EXTRA_KEYS[law]))
        parameters = {"young": table.take("young", magnitude, hint="Young's modulus")}
        if law not in RUBBERS:
            parameters["poisson"] = table.take("poisson", poisson_ratio, hint="Poisson's ratio")
        elif "poisson" in table:
            table.take("poisson", lambda value, name: checked(value, name, lambda x: x == 0.5, f"be 0.5 for {law}"))
        if law == "mooney_rivlin":
            if "share" not in table:
                raise InputError(
                    f"{table.path('share')} is missing: mooney_rivlin needs its second term's share, from 0 to 1."
                )
            parameters["share"] = table.take("share", lambda value, name: within(value, name, 0, 1))
        elastic = cls(parameters["young"], parameters.get("poisson", 0.5), law, parameters, tension, MOST_STRAINS[law])
        if law == "plastic":
            found = read_hardening(table, elastic.young)
            grades = tuple(replace(elastic, yields=stress, hardening=hardening) for stress, hardening in found)
            return replace(grades[0], grades=grades) if is_list(table.get("yield")) else grades[0]
        if is_list(table.get("yield")):
            cure = 'set law = "plastic", or give one'
            raise InputError(f"{table.path('yield')} is a list, but changes no load of an elastic wall: {cure}.")
        return replace(elastic, yields=table.optional("yield", magnitude))

    @classmethod
    def _of_function(cls, table: Table, thickness: float, tension: float) -> "Material":
        from femshell.shell.probe import probe  # This imports UFL, which no named law needs here.

        law = table.get("law")
        typed = {str(key): value for key, value in table.values.items() if str(key).lower() not in ("law", "tension")}
        parameters = {key: signed(value, table.path(key)) for key, value in typed.items()}
        most_strain = magnitude(getattr(law, "most_strain", _MOST_USER_STRAIN), "the law's most_strain")
        moduli = probe(law, parameters, thickness)
        material = cls(law=law, parameters=parameters, tension=tension, most_strain=most_strain, **moduli)
        table.read |= {**parameters, "law": material.name, "fingerprint": material.fingerprint}
        return material

    @property
    def name(self) -> str:
        return self.law if isinstance(self.law, str) else getattr(self.law, "__name__", type(self.law).__name__)

    def plate(self) -> tuple[Array, Array]:
        """The stiffness of a wall of thickness 1 against stretching, and against free bending, over `young`.

        Their rows are for the entries 11, 22 and 12 of a strain. Any coupling to shear is left out.
        """
        if self.law != "orthotropic":
            nu = self.poisson
            a = np.array([[1, nu, 0], [nu, 1, 0], [0, 0, 2 * (1 - nu)]]) / (1 - nu**2)
            return a, self.rigidity * a / 12
        c11, c12, c22, c66 = np.reshape([self.parameters[name] for name in MOMENTS], (3, 4)).T / self.young
        a, b, d = np.array([[c11, c12, 0 * c11], [c12, c22, 0 * c11], [0 * c11, 0 * c11, c66]]).transpose(2, 0, 1)
        return a, d - b @ np.linalg.solve(a, b)

    def moduli(self) -> tuple[float, float, float]:
        """Young's modulus along the meridian and around the axis, and the shear modulus. Ribs are made of these."""
        along, around, shear = self.young / np.diag(np.linalg.inv(self.plate()[0]))
        return float(along), float(around), float(shear / 4)

    @property
    def has_angle_plies(self) -> bool:
        return self.law == "orthotropic" and SKEW_MOMENTS[0] in self.parameters

    @property
    def plain(self) -> bool:
        """Whether this is the paper's wall: Hookean, with no tension."""
        return self.law == "hooke" and not self.tension

    def inputs(self) -> dict[str, Any]:
        """The entries that describe this wall in a result's inputs, beyond those of `Sphere.to_json`."""
        if self.plain:
            return {}
        inputs = {"law": self.name, "tension": self.tension, "parameters": dict(self.parameters)}
        if self.fingerprint:
            inputs["fingerprint"] = self.fingerprint
        return inputs
