"""What `wrinkle` is asked for, checked before anything is solved."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femshell.io.option_units import option_in_si
from femshell.io.quantity import LENGTH
from femshell.results.journal import digest
from femshell.runtime.errors import InputError
from femshell.shell import numbers
from femshell.shell.case import Case
from femshell.shell.keys import magnitude
from femshell.shell.sphere import Sphere
from femshell.shell.triangulation import MOST_TRIANGLES, Triangulation

TOLERANCE = 2e-5  # Competing branches differ by 1e-4 of their energy.
ROUGH_TOLERANCE = 1e-3
"""A user's mesh has no branches to rank, and in contact each further digit takes ten times as long."""
_TOLERANCES = (3e-6, 1e-2)  # The least leaves room above the shear's error, which every estimate includes.
LONGEST_EDGE = 3.75  # So many bending lengths are 0.6 of a buckling wave. Halving leaves edges near the best, 2.5.
_CELL_AREA = 0.18  # The cells that halving leaves have about this share of that edge's square as their area.
_LONGEST_FLAT = 2 * np.pi  # So many bending lengths are a whole wave. A shape guessed over more would decide the snap.
_STATIONS_PER_DECADE = 12  # They lie about 20% apart, close enough for cubics to locate a transition between them.
_LEFT = (0.23, 0.17, 0.12, 0.085, 0.06, 0.04, 0.03, 0.02)  # In contact, the stations leave so much of the volume.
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
    depths: tuple[float, ...] = ()
    contact: bool = False
    nearly_empty: tuple[float, ...] = ()
    """The stations at which a deflated wall may press on itself."""

    @classmethod
    def of(
        cls,
        shell: Sphere | Case | Meshed,
        at: Any,
        to: Any,
        wrinkles: Any,
        whole: bool,
        tolerance: Any,
        depth: Any = (),
        contact: bool = False,
    ) -> "Request":
        meshed, has_tool = isinstance(shell, Meshed), isinstance(shell, Case) and shell.press is not None
        if tolerance is None:
            tolerance = ROUGH_TOLERANCE if meshed or has_tool or contact else TOLERANCE
        request = cls(
            shell,
            at=numbers.volume_losses(() if at is None else at, "at"),
            to=None if to is None else numbers.volume_loss(to, "to"),
            wrinkles=numbers.wrinkle_numbers(wrinkles),
            whole=bool(whole) or meshed,
            tolerance=numbers.within(tolerance, "tolerance", *_TOLERANCES),
            depths=_depths(shell, depth),
            contact=bool(contact),
        )
        if (request.depths or has_tool) and request.end is not None:
            why = "a tool sets the depth and not the volume" if has_tool else "depth was given too"
            raise InputError(f"{'at' if request.at else 'to'} is a volume loss, but {why}: give only depth.")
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

    def by_gauge(self, length: float) -> "Request":
        """The request whose `at` has any depths, in units of this length."""
        return replace(self, at=tuple(depth / length for depth in self.depths)) if self.depths else self

    def emptying(self, cavity: float) -> "Request":
        """The request for a shell in contact with itself, whose cavity is this share of its volume."""
        return replace(self, nearly_empty=tuple(round(200 * (cavity - left)) / 200 for left in _LEFT))

    def stations(self, start: float, end: float, per_decade: int = _STATIONS_PER_DECADE) -> list[float]:
        """The gauges at which all branches are compared: those asked for, and a geometric series."""
        asked = [gauge for gauge in (*self.at, end) if gauge <= end]
        powers = range(-per_decade, 10 * per_decade)
        series = [float(f"{10 ** (-power / per_decade):.2g}") for power in powers]
        close = _TOO_CLOSE
        if (last := self.nearly_empty) and end > last[0]:
            series, close = [*(loss for loss in series if loss < (1 - close) * last[0]), *last], close / 5
        others = [gauge for gauge in series if start < gauge < end and all(abs(gauge / at - 1) > close for at in asked)]
        return sorted({*asked, *others})

    def stages(self, end: float | None) -> list[float]:
        """The stations before the end at which the wall may press on itself."""
        first = min(self.nearly_empty, default=math.inf)
        return [loss for loss in self.stations(0.0, end)[:-1] if loss >= first] if end else []

    def inputs(self) -> dict[str, Any]:
        lists: dict[str, Any] = {"at": list(self.at), "wrinkles": list(self.wrinkles)}
        lists |= {"depth": list(self.depths)} if self.depths else {}
        lists |= {"contact": True} if self.contact else {}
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
        return [digest(self.shell), self.tolerance, self.contact, bool(self.depths)]

    def warnings(self) -> list[str]:
        if isinstance(self.shell, Case):
            return list(self.shell.warnings)
        if isinstance(self.shell, Meshed):
            return [*self.shell.surface.warnings, *self.shell.sphere.warnings()]
        return self.shell.warnings()


def _depths(shell: Sphere | Case | Meshed, given: Any) -> tuple[float, ...]:
    if not (listed := numbers.several(() if given is None else given)):
        return ()
    if not isinstance(shell, Case) or not (shell.press or any(entry.kind == "point" for entry in shell.load.entries)):
        raise InputError(
            'depth was given, but it needs a case with [press] or a load "point": ask by at, a volume loss.'
        )
    return tuple(magnitude(depth, "depth") for depth in numbers.several(option_in_si(shell, listed, LENGTH, "depth")))


def usable(case: Case) -> Case | Sphere:
    """A perfect closed sphere wrinkles only once it has a dimple, so it is followed as `deflate` does."""
    others = [entry.kind for entry in case.load.entries if not (entry.fixed and entry.kind == "curvature")]
    deflated = not case.press and others in (["volume"], ["external_pressure"]) and not case.load.fixed.pressure
    return (deflated and case.sphere()) or case
