"""What `buckle` asks of a discretisation. The script, the sweeps and the report know no more than this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.branch import Branch
from femshell.paths.events import Event
from femshell.paths.follow import Met
from femshell.paths.locator import Locator
from femshell.paths.state import State
from femshell.results.buckling import Buckling, LinearBuckling, Place, PlasticLimit
from femshell.results.record import Table, Upright
from femshell.results.unrolled import Unrolled
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.shell.dents.dent import Dent

FIRST_FOUND = "the first point is found"


class SingularPoint[S: State](NamedTuple):
    """A limit point or a bifurcation."""

    kind: str
    wrinkles: int
    located: Located[S]

    @property
    def load(self) -> float:
        return self.located.state.load


class Limit(NamedTuple):
    """A plastic limit and its mechanism, in the user's units."""

    load: PlasticLimit
    fields: Unrolled


@dataclass(eq=False)
class Discretised[S: State](ABC):
    """A model on the discretisation that holds it. Loads are values of λ. Every method is collective on the team."""

    model: Model
    tolerance: float
    team: Team
    limit_failure: str = ""
    """Why the plastic limit was not found. The path may well have an answer even so."""

    @abstractmethod
    def start(self) -> tuple[Locator[S], S]:
        """How its path is followed, and the state under the fixed loads alone."""

    @abstractmethod
    def analysed(self, to: float = math.inf, asked: Sequence[int] = (), first: bool = False) -> "Findings[S]":
        """The path up to the load `to`, or only to its `first` point. Bifurcations may be `asked` for by wrinkles."""

    @abstractmethod
    def linear(self) -> LinearBuckling | None:
        """The least linear buckling load, in the user's units."""

    @abstractmethod
    def mode(self, wrinkles: int | None) -> Dent | None:
        """The shape of a linear buckling mode, if there is one. Without `wrinkles` it is the critical one."""

    @cached_property
    def plastic_limit(self) -> Limit | None:
        """That of a plastic wall. There is none under a given volume, or a natural shape that grows."""
        energies = self.model.energies
        if not energies.material.hardening or self.model.inside.depends_on_volume or energies.natural_rate(1.0):
            return None
        progress.status("Finding the plastic limit load")
        try:
            return self._plastic_limit()
        except SolverError as error:
            self.limit_failure = str(error)
            return None

    @abstractmethod
    def _plastic_limit(self) -> Limit: ...

    @abstractmethod
    def sample_points(self, state: S) -> tuple[Array, Array]:
        """The arc lengths and the angles that resolve a state."""

    @abstractmethod
    def strains(self, state: S, s: Array, angle: Array) -> Array:
        """The rows of `fem.fibres`, by angle and arc length."""

    @abstractmethod
    def outline(self, state: S) -> dict[str, float]:
        """The quantities of a point. These and the following are in the model's units."""

    @abstractmethod
    def deflection(self, state: S) -> float:
        """The greatest motion of the wall along its normal."""

    @abstractmethod
    def peak_stress(self, state: S) -> float:
        """Von Mises' stress at the worst place of either face."""

    @abstractmethod
    def peak_strain(self, state: S) -> float:
        """The greatest strain of either face."""

    @abstractmethod
    def stress_place(self, state: S, upright: Upright | None) -> Place:
        """Where that stress peaks, as the user typed it."""

    @abstractmethod
    def unrolled(self, state: S, with_mode: bool = False, wrinkles: int | None = None) -> tuple[Unrolled, Table]:
        """Its fields in the user's units, and any more that vary only along the meridian.

        The mode is the least stable one, or the least stable with so many `wrinkles` if the harmonics are apart.
        """

    def wrinkles(self, point: Met[S]) -> int | None:
        """Those of the mode at a singular point of the path."""
        return point.wrinkles

    def yielding(self, ends: bool) -> Event:
        stress = (self.model.energies.material.yields or math.inf) / self.model.units.of("stress")
        return Event("the wall yields", lambda state: self.peak_stress(state) / stress - 1, ends)


class Findings[S: State](ABC):
    """What a path has met. Anything that costs further solves is a method, and is computed only for a report."""

    shell: Discretised[S]
    branch: Branch[S]
    points: list[SingularPoint[S]]
    """They are in their order along the path."""
    stopped: str
    margins: Sequence[Mapping[S, float]]
    """The margins of stability that were measured at some of the branch's states."""
    faint_margin: float
    """A margin this small is within what the slightest imperfection, or the path's own mesh, can change."""
    ties: Sequence[int] = ()
    """The other wrinkle numbers that buckle within the error of a first bifurcation."""
    is_rounded = False
    """Whether the axisymmetric bifurcation is a plateau, and no sharp point."""

    @abstractmethod
    def curve(self) -> list[S]:
        """The states that draw the path."""

    @abstractmethod
    def first_yield(self) -> Located[S] | None:
        """Where the peak stress of an elastic wall reaches the yield stress, unless the path ends before."""

    @abstractmethod
    def keep_fields(self, result: Buckling, curve: list[S]) -> tuple[Place, float | None, int] | None:
        """Store the last state and its mode. Return the place, any angle and the part where the mode is greatest."""

    def until_first(self) -> list[S]:
        """The path's states below the first point, and then that point. Without one, they are all its states."""
        if not self.points:
            return self.branch.states
        first = self.points[0].located.state
        return [*(state for state in self.branch.states if state.load < first.load), first]

    def keep_design(self, result: Buckling, state: S) -> None:
        """Store the state at the design loads, if a result has room for it."""
        return

    def remarks(self, result: Buckling) -> Iterator[str]:
        """Warnings that only this discretisation can give."""
        return iter(())
