"""The axisymmetric path that wrinkled branches leave."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from femshell.analyses.deflation.onset import Search
from femshell.fem.meridian import stability
from femshell.fem.meridian.branch import Branch
from femshell.fem.meridian.equilibrium import State
from femshell.fem.meridian.events import Event
from femshell.fem.meridian.model import Model
from femshell.fem.surface.loads import physics_of
from femshell.fem.surface.problem import Physics
from femshell.results.deflation import classical_loss, round_energy, round_pressure
from femshell.results.wrinkling import Wrinkled
from femshell.runtime.team import Team
from femshell.shell.sphere import Sphere


class Trunk(ABC):
    """Every rank has its own, since a meridian is cheap. Nothing here is collective."""

    model: Model
    physics: Physics
    warnings: list[str]
    round_until = 0.0
    """The volume loss up to which a state that is not on the path may have less energy."""

    @abstractmethod
    def critical(self) -> int | None:
        """The wrinkle number that sets in first."""

    @abstractmethod
    def onset(self, wrinkles: int, limit: float | None) -> Event | None:
        """Where so many wrinkles set in, unless the volume loss passes `limit` first."""

    @abstractmethod
    def state(self, loss: float) -> Event | None:
        """The axisymmetric state at a volume loss, if the path gets there."""

    @abstractmethod
    def known(self) -> Sequence[State]:
        """The path as far as it has been followed."""

    def point(self, event: Event, wrinkles: int = 0) -> Wrinkled:
        return Wrinkled(**event.point().to_json(), wrinkles=wrinkles, amplitude=0.0, load=self.load(event.state.load))

    def load(self, parameter: float) -> float | None:
        """The load to report beside the pressure, in the user's units."""
        return None

    def progress(self, point: Wrinkled) -> float:
        """What grows along the path, to put onsets in order."""
        return point.depth

    def unwrinkled(self, loss: float) -> Wrinkled | None:
        """The axisymmetric state of least energy."""
        return self.point(event) if (event := self.state(loss)) else None


class Dimple(Trunk):
    """A sphere's single dimple, under volume control."""

    def __init__(self, sphere: Sphere, tolerance: float) -> None:
        self.model, self._length = Model.of_sphere(sphere), sphere.bending**0.25
        self.physics, self.warnings = physics_of(self.model, 5.0, True), []
        self._branch = Branch(sphere, self.model, -4 * self._length**2, None, tolerance)
        self._fold = next(
            (index for index in self._branch.indices() if self._branch.states[index].volume_loss_rate > 0), 0
        )
        self.round_until = classical_loss(sphere)
        self._onsets: dict[int, Event] = {}

    def critical(self) -> int | None:
        search = Search(self._branch, "exact", self._length, Team.alone())
        search.run(self._fold, ())
        self._onsets |= search.found
        return search.critical

    def onset(self, wrinkles: int, limit: float | None) -> Event | None:
        states, test = self._branch.states, stability.eigenvalue_test("exact", wrinkles)

        def unstable(index: int) -> bool:
            return stability.unstable_modes(states[index], "exact", wrinkles) > 0

        if wrinkles not in self._onsets and (index := next(filter(unstable, self._within(self._fold, limit)), 0)):
            # In a very thin shell the wrinkles come before the fold.
            while index and unstable(index - 1):
                index -= 1
            if index:
                root = self._branch.root(index, test, [test(state) for state in states[index - 1 : index + 1]])
                self._onsets[wrinkles] = self._branch.refined(root, test)
        found = self._onsets.get(wrinkles)
        beyond = found and limit and found.state.volume_loss >= limit and found.state.volume_loss_rate > 0
        return None if beyond else found

    def state(self, loss: float) -> Event | None:
        def test(state: State) -> float:
            return state.volume_loss / loss - 1

        for index in self._within(self._fold, loss):
            if (values := [test(state) for state in self._branch.states[index - 1 : index + 1]])[0] < 0 <= values[1]:
                return self._branch.at_volume(self._branch.root(index, test, values), test, loss)
        return None

    def known(self) -> Sequence[State]:
        """From the fold on, where a dimple can be held."""
        return self._branch.states[self._fold :]

    def unwrinkled(self, loss: float) -> Wrinkled | None:
        dimpled, poisson = super().unwrinkled(loss), self.model.poisson
        if dimpled is None and loss > self.known()[-1].volume_loss:
            return None
        unit = self.model.units.of
        pressure, energy = (
            unit("pressure") * round_pressure(loss, poisson),
            unit("energy") * round_energy(loss, poisson),
        )
        depth = unit("depth") * 2 * (1 - (1 - loss) ** (1 / 3))
        whole = Wrinkled(loss, float(pressure), depth, float(energy), error=0.0, wrinkles=0, amplitude=0.0)
        return dimpled if dimpled and dimpled.energy < whole.energy else whole

    def _within(self, start: int, limit: float | None) -> Iterator[int]:
        for index in self._branch.indices(max(start, 1)):
            yield index
            before, after = (state.volume_loss for state in self._branch.states[index - 1 : index + 1])
            if limit is not None and after > max(before, limit):
                return
