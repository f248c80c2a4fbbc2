"""What a surface's equations are made of: its wall and loads, and the condition that picks one state on a branch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from femshell.fem.surface.space import Space
from femshell.runtime.arrays import Array
from femshell.theory.contact import Tool
from femshell.theory.energies import Energies
from femshell.theory.inside import GivenVolume, Inside

_CRUSHING = 3.0  # At so many classical buckling pressures all but the rim of an emptied ball lies flat on itself.


class Volume(NamedTuple):
    """The condition ΔV/V₀ = value."""

    value: float


class Depth(NamedTuple):
    """The condition that the ends of the meridian have approached each other by a value."""

    value: float


class Load(NamedTuple):
    """The condition λ = value."""

    value: float


class Plane(NamedTuple):
    """The condition that the state differs from `through` by nothing along `normal`, in `Problem.dot`."""

    normal: Array
    through: Array


type Gauged = Volume | Depth | Load
type Condition = Gauged | Plane


class EdgeForces(NamedTuple):
    """Each cell's share (cell, node, 3) of the dead forces on rings and poles.

    They are those for each unit of λ, the fixed ones, those for each unit of pressure, and the pair whose work is the
    depth.
    """

    growing: Array
    fixed: Array
    by_pressure: Array
    squeezing: Array


@dataclass(frozen=True)
class Physics:
    """A surface's wall and loads, and what holds its `inside`. The `energies` leave out the `tool`."""

    energies: Energies
    volume: float
    """V₀ of the whole shell."""
    large_rotation: float = 1.0
    """The angle that counts as a large change."""
    inside: Inside = field(default_factory=GivenVolume)
    forces: Callable[[Space], EdgeForces] | None = None
    gauge: type[Gauged] = Volume
    """The quantity by which a path is measured, and its states are asked for."""
    tool: Tool | None = None
    self_contact: bool = False
    cavity: float = 1.0
    """The share of V₀ within the wall's inner face."""
    most_pressure: float = math.inf
    """Once the pressure outside is this high, the wall is only being crushed against itself."""
    has_dimple: bool = False
    """Whether the shell is the unit sphere, with a dimple at the start of its meridian."""
    tether: float = 0.0
    """A weak spring, per area, from each point to where a solve starts. It holds modes that are even softer, such as a
    dimple's sliding over a nearly round shell, and it counts in their stability."""

    @property
    def volume_control(self) -> bool:
        """Whether λ is the volume loss."""
        return isinstance(self.inside, GivenVolume) and self.inside.growth != 0

    @property
    def is_held(self) -> bool:
        """Whether λ is a displacement. An unstable state then has a stable one below it, at the same gauge."""
        return self.volume_control or self.tool is not None

    @property
    def has_contact(self) -> bool:
        return self.self_contact or self.tool is not None

    def touching_itself(self, thickness: float, cavity: float) -> "Physics":
        """These physics with self-contact, for a shell about as large as the unit sphere."""
        classical = 4 * math.sqrt(math.prod(self.energies.stiffness(thickness)))
        return replace(self, self_contact=True, cavity=cavity, most_pressure=_CRUSHING * classical)

    def is_empty(self, pressure: float) -> bool:
        return -pressure > self.most_pressure
