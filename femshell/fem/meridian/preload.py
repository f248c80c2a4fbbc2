"""The state of a shell under its fixed loads and its surface tension alone, from which the load then grows."""

from dataclasses import replace

from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.limits import out_of_range
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.model.model import Model
from femshell.paths.branch import Branch
from femshell.paths.events import LIMIT, REACHED, reaching
from femshell.paths.locator import Locator
from femshell.runtime.errors import InputError

_LONGEST_STEP = 0.5  # Only the end of this path is tested for stability, so its steps can be longer than usual.


class Overloaded(InputError):
    """The shell has no stable state under what is held constant."""

    @classmethod
    def of(cls, model: Model) -> "Overloaded":
        return cls(f"{preload_name(model)} is more than the shell can carry by itself: make it smaller.")


def preload_name(model: Model) -> str:
    """What the user calls the fixed loads."""
    if model.energies.material.tension:
        return "material.tension, with any fixed load,"
    return "the fixed load (or load.pressure)" if model.inside.preload else "the fixed load"


def preloaded(locator: Locator[MeridianState], grid: Grid, controls: Controls) -> MeridianState:
    """A guess at the state for λ = 0, which must be stable. Its tangent is not yet that of the growing load."""
    model = grid.model
    if not model.preloaded:
        return MeridianState.at_rest(grid, controls)
    path = replace(locator.path, steps=replace(locator.path.steps, largest=_LONGEST_STEP))
    rest = MeridianState.at_rest(Grid(model.preloading(), grid.vertices), replace(controls, load_scale=1.0))
    branch = Branch(replace(locator, path=path), rest.solved(0.0), [LIMIT, reaching(1.0), *out_of_range(model)])
    loaded = branch.last()
    spectrum = loaded.spectrum()
    if branch.stopped != REACHED or spectrum.below(spectrum.counted()):
        raise Overloaded.of(model)
    return replace(loaded.with_model(model).with_load(0.0), controls=controls)
