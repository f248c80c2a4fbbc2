"""What `wrinkle` is asked for, checked before anything is solved."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femshell.results.journal import digest
from femshell.runtime.errors import InputError
from femshell.shell import numbers
from femshell.shell.case import Case
from femshell.shell.sphere import Sphere
from femshell.shell.triangulation import MOST_TRIANGLES, Triangulation

TOLERANCE = 2e-5  # Competing branches differ by 1e-4 of their energy.
MESH_TOLERANCE = 1e-3  # A user's mesh has no branches to rank.
_TOLERANCES = (3e-6, 1e-2)  # The least leaves room above the shear's error, which every estimate includes.
LONGEST_EDGE = 3.75  # So many bending lengths are 0.6 of a buckling wave. Halving leaves edges near the best, 2.5.
_CELL_AREA = 0.18  # The cells that halving leaves have about this share of that edge's square as their area.
_LONGEST_FLAT = 2 * np.pi  # So many bending lengths are a whole wave. A shape guessed over more would decide the snap.
_STATIONS_PER_DECADE = 12  # They lie about 20% apart, close enough for cubics to locate a transition between them.
_SAME_WALL = 0.05  # Flat facets tell a hollow solid's thickness to well within this share.
_TOO_CLOSE = 0.04  # A station closer than this share to one that was asked for would only repeat it.


@dataclass(frozen=True, eq=False)
class Meshed:
    """A closed mesh, scaled to the volume of the unit sphere, and the `sphere` of the same volume and wall."""

    surface: Triangulation
    sphere: Sphere
    name: str
    line: str
    """What was read, in one line."""

    @classmethod
    def of(cls, surface: Triangulation, name: str, wall: dict[str, Any], unit: float | None = None) -> "Meshed":
        """`wall` holds the arguments of `Sphere.of`. If they are in SI, `unit` is the mesh's unit in metres."""
        if wall["radius"] is not None:
            raise InputError("radius was given with a mesh, which has its own size: give only its thickness.")
        if unit:
            surface = replace(
                surface, nodes=unit * surface.nodes, thickness=surface.thickness and unit * surface.thickness
            )
        if surface.thickness:
            wall = _with_own_thickness(wall, surface.thickness, name)
        if wall["bending"] is None and wall["thickness"] is None:
            raise InputError("a mesh needs a wall: give thickness, in the mesh's unit of length, or bending.")
        if wall["bending"] is not None and (wall["thickness"], wall["young"]) != (None, None):
            raise InputError("bending was given with thickness or young: give either bending, or those.")
        radius = surface.radius
        sphere = Sphere.of(**{**wall, "radius": None if wall["thickness"] is None else radius})
        longest = LONGEST_EDGE * sphere.bending**0.25 * radius
        if surface.area > MOST_TRIANGLES * _CELL_AREA * longest**2:
            cure = "check the thickness and mesh_unit" if unit else "check that the thickness is in the mesh's unit"
            raise InputError(
                f"{name} would need more than {MOST_TRIANGLES} triangles for so thin a wall, whose edges must be near "
                f"{longest:.2g}: {cure}."
            )
        if not surface.curved and surface.longest_edge > (limit := _LONGEST_FLAT / LONGEST_EDGE * longest):
            raise InputError(
                f"{name} is too coarse for this wall: its longest edge is {surface.longest_edge:.3g}, but flat cells "
                f"tell its shape only up to {limit:.3g}: give smaller ones, or curved ones of second order."
            )
        split = ", which are split for this wall" if surface.longest_edge > longest else ""
        line = f"Read {name}{', in metres' if unit else ''}: {surface}{split}."
        return cls(replace(surface, nodes=surface.nodes / radius), sphere, name, line)

    @property
    def edge(self) -> float:
        """The longest edge, in bending lengths."""
        return float(self.surface.longest_edge / self.sphere.bending**0.25)


def _with_own_thickness(wall: dict[str, Any], thickness: float, name: str) -> dict[str, Any]:
    """The wall of a hollow solid. A thickness that was typed too must agree with it."""
    typed = thickness if wall["thickness"] is None else numbers.positive(wall["thickness"], "thickness")
    if wall["bending"] is not None or abs(typed / thickness - 1) > _SAME_WALL:
        given = "thickness" if wall["bending"] is None else "bending"
        raise InputError(f"{given} was given, but {name} is hollow and has a wall of its own: leave it out.")
    return wall | {"thickness": typed}


@dataclass(frozen=True)
class Request:
    shell: Sphere | Case | Meshed
    at: tuple[float, ...]
    to: float | None
    wrinkles: tuple[int, ...]
    whole: bool
    tolerance: float

    @classmethod
    def of(
        cls, shell: Sphere | Case | Meshed, at: Any, to: Any, wrinkles: Any, whole: bool, tolerance: Any
    ) -> "Request":
        meshed = isinstance(shell, Meshed)
        if tolerance is None:
            tolerance = MESH_TOLERANCE if meshed else TOLERANCE
        request = cls(
            shell,
            at=numbers.volume_losses(() if at is None else at, "at"),
            to=None if to is None else numbers.volume_loss(to, "to"),
            wrinkles=numbers.wrinkle_numbers(wrinkles),
            whole=bool(whole) or meshed,
            tolerance=numbers.within(tolerance, "tolerance", *_TOLERANCES),
        )
        if request.to is not None and request.at and max(request.at) > request.to:
            raise InputError(f"at is {max(request.at):g}, but must not exceed to, {request.to:g}, where the run ends.")
        if meshed and request.wrinkles:
            raise InputError("wrinkles was given with a mesh, which has no symmetry to impose: leave it out.")
        if meshed and request.end is None:
            raise InputError("a mesh needs an end for its deflation: give to or at, such as --to 10%.")
        return request

    @property
    def end(self) -> float | None:
        return self.to or max(self.at, default=None)

    def stations(self, start: float, end: float) -> list[float]:
        """The volume losses at which all branches are compared: those asked for, and a geometric series."""
        asked = [loss for loss in (*self.at, end) if loss <= end]
        powers = range(1, 10 * _STATIONS_PER_DECADE)
        series = (float(f"{10 ** (-power / _STATIONS_PER_DECADE):.2g}") for power in powers)
        others = [
            loss for loss in series if start < loss < end and all(abs(loss / at - 1) > _TOO_CLOSE for at in asked)
        ]
        return sorted({*asked, *others})

    def inputs(self) -> dict[str, Any]:
        lists = {"at": list(self.at), "wrinkles": list(self.wrinkles)}
        return {**lists, **self._wall(), "to": self.to, "whole": self.whole, "tolerance": self.tolerance}

    def _wall(self) -> dict[str, Any]:
        """A sphere's law. A case's is in its description."""
        shell = self.shell.sphere if isinstance(self.shell, Meshed) else self.shell
        return shell.material.inputs() if isinstance(shell, Sphere) else {}

    def description(self) -> dict[str, Any]:
        """The shell, for the result."""
        if isinstance(self.shell, Case):
            return self.shell.description
        if isinstance(self.shell, Meshed):
            return {**self.shell.sphere.to_json(), "mesh": self.shell.name}
        return self.shell.to_json()

    def identity(self) -> list[Any]:
        """What a saved state depends on. It holds the geometry itself, since a file can change under its name."""
        return [digest(self.shell), self.tolerance]

    def warnings(self) -> list[str]:
        if isinstance(self.shell, Case):
            return list(self.shell.warnings)
        return (self.shell.sphere if isinstance(self.shell, Meshed) else self.shell).warnings()


def usable(case: Case) -> Case | Sphere:
    """A perfect closed sphere wrinkles only once it has a dimple, so it is followed as `deflate` does."""
    deflated = case.load.kind in ("volume", "external_pressure") and not case.load.preloaded
    return (deflated and case.sphere()) or case
