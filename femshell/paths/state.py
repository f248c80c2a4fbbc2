"""All that the engine knows of a discretisation."""

import math
from collections.abc import Sequence
from typing import Any, Protocol, Self

from femshell.paths.spectrum import Spectrum
from femshell.runtime.arrays import Array


class State(Protocol):
    """An equilibrium on some mesh, or a guess at one. States are never changed: each method returns a new one.

    A discretisation inherits from this class, and writes the methods that have no body here.
    """

    x: Array
    """The unknowns. The last one is the load parameter."""
    tangent: Array
    """The direction of the path, of norm 1."""

    def with_vectors(self, x: Array, tangent: Array) -> Self:
        """A guess on the same mesh."""

    def norm(self, change: Array) -> float:
        """The size of a change of the unknowns, such that 1 is a large change of this state."""

    def on(self, other: Self) -> Self:
        """This state interpolated on the mesh of another."""

    def adapted(self, ahead: float = 0.0) -> Self:
        """This state on a mesh that suits it for a distance `ahead` along the tangent. By default it keeps its mesh."""
        return self

    def refined(self) -> Self | None:
        """This state interpolated on a finer discretisation, unless that would be too large."""

    def solved(self, load: float | None = None) -> Self:
        """The equilibrium near this guess: at a load, or else on the plane across its tangent. Raises `Diverged`."""

    def stepped(self, start: Self | None, load: float | None) -> tuple[Self, float]:
        """The same for a continuation step from `start`, with Newton's effort, of which 1 is just right.

        The step can be retried, so this solve may be rougher and may give up sooner.
        """

    def spectrum(self, among: Sequence[int] | None = None) -> Spectrum:
        """The stability against some harmonics, by default all that could be unstable."""

    def relaxed(self, load: float) -> Self:
        """The stable equilibrium that this state falls into when its load is changed to this one."""

    @property
    def load(self) -> float:
        return float(self.x[-1])

    @property
    def load_slope(self) -> float:
        """The load's growth along the tangent. It vanishes at a limit point."""
        return float(self.tangent[-1])

    @property
    def load_rate(self) -> float:
        """That growth relative to the load."""
        return self.load_slope / abs(self.load) if self.load else math.inf

    def moved(self, distance: float) -> Self:
        """The guess at a distance along the tangent."""
        return self.with_vectors(self.x + distance * self.tangent, self.tangent)

    def reversed(self) -> Self:
        return self.with_vectors(self.x, -self.tangent)

    def packed(self) -> Any:
        """What is sent to another rank."""
        return self

    def unpacked(self, sent: Any) -> Self:
        """The state that another rank has `packed`, of the same problem as this one."""
        return sent
