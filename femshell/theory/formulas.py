"""A problem's wall and loads in UFL, without their values.

Laws are written in the user's units. Here they are scaled to the solvers' units, in which a reference length and
E H₀ are 1. Every parameter is an entry of one constant, `numbers`, so a new value compiles nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import basix.ufl
import ufl

from femshell.shell.loads.effect import Place
from femshell.shell.ribs import Rib, Ribs
from femshell.theory import plastic, ribs
from femshell.theory.contact import Tool
from femshell.theory.energy import Expr, Loads, Wall
from femshell.theory.plastic import Rows
from femshell.theory.walls import blended_at_axis, orthotropic


class LocalLoads(NamedTuple):
    """The loads that vary along a meridian, at one of its points.

    `part` is 0 on the shell, and else the number of the branch. `growing` and `fixed` are each a normal pressure and a
    traction in the direction `along` the meridian.
    """

    part: Expr
    growing: tuple[Expr, Expr]
    fixed: tuple[Expr, Expr]
    along: Expr

    def is_on(self, part: Expr) -> Expr:
        """1 on a part, and 0 on all others."""
        return ufl.conditional(ufl.lt(abs(self.part - part), 0.5), 1.0, 0.0)


@dataclass(frozen=True, eq=False)
class Formulas:
    """All that a form may know of a problem. So its `key` cannot miss anything that selects a compiled form.

    `names` has the group and the name of each entry of `numbers`. Those that are `grown` rise with the load parameter.
    """

    law: Callable[..., Expr]
    traction_laws: tuple[Callable[..., Expr], ...]
    names: tuple[tuple[str, str], ...]
    isotropic: bool
    has_fibres: bool
    is_plastic: bool
    grown: tuple[tuple[str, str], ...] = ()

    @cached_property
    def key(self) -> str:
        """Tells these formulas from all others, even from those of a user's function that has since changed."""
        laws = [self.law, *self.traction_laws]
        names = [f"{getattr(law, '__module__', '')}.{getattr(law, '__qualname__', '<>')}" for law in laws]
        # The cache knows the package's own source, so the name of one of its plain functions is enough.
        own = all(name.startswith("femshell.") and "<" not in name for name in names)
        others = [getattr(self, item.name) for item in fields(self) if item.name not in ("law", "traction_laws")]
        return repr([names if own else self._signature(), others])

    def has(self, group: str) -> bool:
        """Whether there are such numbers, for example of a "tool" or of "local" loads."""
        return any(owner == group for owner, _ in self.names)

    def stiffness(self, numbers: Any, thickness: Any) -> tuple[Any, Any]:
        """E H₀ and E_B, of arrays or in UFL."""
        units, moduli = self._group("units", numbers), self._group("moduli", numbers)
        stretching = moduli["young"] * units["length"] / units["tension"] * thickness
        bending = moduli["rigidity"] * stretching * thickness**2 / (12 * (1 - moduli["poisson"] ** 2))
        return stretching, bending

    def natural(self, numbers: Any, load: Any) -> tuple[Any, Any]:
        """The natural curvature c and the swelling s at the load parameter λ, as numbers or in UFL."""
        if not self.has("swelling"):
            return 0, 0
        return self._size("curvature", numbers, load), self._size("swelling", numbers, load)

    def wall(
        self,
        numbers: Expr,
        thickness: Expr,
        load: Expr = 0,
        expansion: Rows | None = None,
        radius: Expr = None,
        is_ribbed: Expr = 1,
    ) -> Wall:
        """A plastic wall needs the rows of its `expansion`, and one with fibres or ribs the distance from the axis.

        A wall that has swollen by g = 1 + s stores g² w((e − s I)/g, K/g − c I) per undeformed area. That is the
        energy of a shell g times as large, and just as thick.
        """
        units = self._group("units", numbers)
        parameters = self._parameters("wall", numbers, load)
        if self.has_fibres and radius is not None:
            parameters = blended_at_axis(parameters, radius, thickness)
        scale = self._group("law", numbers).get("strain_scale", 1)
        curvature, swelling = self.natural(numbers, load)
        # The scale that makes the law linear also takes the swelling out of its stiffness.
        growth = 1 + scale * swelling
        seen = scale / growth if self.has("swelling") else scale

        def elastic(e: Expr, k: Expr) -> Expr:
            if expansion:
                return plastic.expanded(e, k, thickness, expansion)
            energy = self.law(seen * e, seen * k / units["length"], thickness * units["length"], **parameters)
            return energy / (seen**2 * units["tension"])

        surface_tension = self._size("tension", numbers, load) if self.has("tension") else 0
        natural = swelling * ufl.Identity(2), growth * curvature * ufl.Identity(2)
        skin = Wall(elastic, *self.stiffness(numbers, thickness), surface_tension, natural)
        return self._with_ribs(skin, numbers, thickness, radius, is_ribbed) if self.has("rib moduli") else skin

    def _with_ribs(self, skin: Wall, numbers: Expr, thickness: Expr, radius: Expr, is_ribbed: Expr) -> Wall:
        units, given = self._group("units", numbers), self._ribs(numbers)
        length, moduli = units["length"], ribs.Moduli(**self._group("rib moduli", numbers))
        to_solver = is_ribbed * length / units["tension"]
        found = ribs.moments(given, moduli, length * radius, length * thickness)
        moments = {name: to_solver * moment for name, moment in found.items()}
        return skin._replace(
            elastic=lambda e, k: skin.elastic(e, k) + orthotropic(e, k, thickness, **moments),
            bending=skin.bending + thickness**3 * ufl.max_value(moments["d11"], moments["d22"]),
            skin=skin.elastic,
            rib_stress=lambda e, k: to_solver * ribs.peak_stress(given, moduli, e, k / length, length * thickness),
        )

    def _ribs(self, numbers: Expr) -> Ribs:
        groups = dict.fromkeys(owner for owner, _ in self.names)
        return Ribs(
            *(
                tuple(Rib(**self._group(each, numbers)) for each in groups if each.startswith(kind))
                for kind in Ribs._fields
            )
        )

    def tool(self, numbers: Expr, hardness: Expr) -> Tool:
        """The tool, with its contact so many times harder."""
        tool = Tool(**self._group("tool", numbers))
        return tool._replace(stiffness=hardness * tool.stiffness)

    def loads(
        self,
        numbers: Expr,
        thickness: Expr,
        pressure: Expr,
        load: Expr,
        hardness: Expr = 1,
        local: LocalLoads | None = None,
        rest: Expr = None,
    ) -> Loads:
        """The pressure inside, and the tractions and the tool at the load parameter λ. `rest` has r₀ and z₀."""
        units = self._group("units", numbers)
        length = units["length"]
        to_solver = length / units["tension"]

        def force(position: Expr, outward: Expr) -> Expr:
            def outward_on(part: Expr) -> Expr:
                return local.is_on(part) * outward if local else outward

            x, y, z = (position[index] * length for index in range(3))
            offset, axis = ufl.as_vector([x, y, 0]), ufl.as_vector([0, 0, 1])
            total, material = pressure * outward_on(0), thickness * length
            if given := self._ribs(numbers):
                material += (local.is_on(0) if local else 1) * given.smeared_thickness(length * rest[0], material)
            for index, law in enumerate(self.traction_laws):
                size = self._size(f"size {index}", numbers, load) * to_solver
                normal = outward_on(self._group(f"size {index}", numbers)["part"])
                place = Place(offset, z, axis, normal, material, rest and [length * each for each in rest])
                total += size * law(place, **self._parameters(f"traction {index}", numbers, load))
            if local:
                sizes = load * units["load"], self._size("local", numbers, load)
                for size, (normal, along) in zip(sizes, (local.growing, local.fixed), strict=True):
                    total += size * to_solver * (normal * outward + along * local.along)
            if self.has("tool"):
                total += self.tool(numbers, hardness).force(position, thickness, load)
            return total

        return force

    def _size(self, group: str, numbers: Expr, load: Expr) -> Expr:
        sizes = self._group(group, numbers)
        return sizes["fixed"] + load * sizes["growing"]

    def _parameters(self, group: str, numbers: Expr, load: Expr) -> dict[str, Expr]:
        growth = load * self._group("units", numbers)["load"]
        values = self._group(group, numbers)
        return values | {name: values[name] + growth for owner, name in self.grown if owner == group}

    def _group(self, group: str, numbers: Any) -> dict[str, Any]:
        return {name: numbers[index] for index, (owner, name) in enumerate(self.names) if owner == group}

    def _signature(self) -> str:
        """UFL's signature of a form that holds all the laws."""
        mesh = ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,)))
        numbers = ufl.Constant(mesh, (len(self.names),))
        thickness = ufl.Constant(mesh)
        e, k = (ufl.Constant(mesh, (2, 2)) for _ in range(2))
        position, outward, motion, rest = (ufl.Constant(mesh, (3,)) for _ in range(4))
        work = ufl.dot(self.loads(numbers, thickness, 1, 1, rest=(rest[0], rest[2]))(position, outward), motion)
        return str(
            (
                (self.wall(numbers, thickness, radius=rest[0]).density(e, k) + thickness * work) * ufl.dx(mesh)
            ).signature()
        )
