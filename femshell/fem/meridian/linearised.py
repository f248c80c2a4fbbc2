"""What linear theory tells of a shell before its path is followed: its buckling loads, a mesh, and a scale of load."""

from dataclasses import dataclass, replace

from femshell.fem.meridian.first_grid import first_grid
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.limits import out_of_range
from femshell.fem.meridian.linear import Linear
from femshell.fem.meridian.mesh import PRESSURE
from femshell.fem.meridian.preload import preloaded
from femshell.fem.meridian.state import Controls, MeridianState
from femshell.model.model import Model
from femshell.paths.accuracy import Located
from femshell.paths.locator import Locator
from femshell.paths.path import Path
from femshell.paths.predictors import AlongParabola, OverKinks
from femshell.runtime.team import Team

# A load counts as large if it buckles the shell in linear theory, or if it gives any of the following.
LARGE_STRAIN = 0.05  # Linear theory is far off at this strain.
LARGE_DEFLECTION = 100.0  # It is as far off at a deflection of so many thicknesses.
_LARGE_YIELD = 2.0  # At so many yield strains the wall has yielded through most of its thickness.

_HINGE = 0.5
"""A plastic hinge gets no cells below so many thicknesses. In shell theory it would narrow without end and its strain
would grow with the mesh, while a real one spreads over about the thickness."""


@dataclass(frozen=True)
class Linearised:
    """`linear` and its rough `loads` by wrinkle number are of the elastic wall. `grid` is of the model's own."""

    grid: Grid
    linear: Linear
    loads: dict[int, float]
    controls: Controls
    locator: Locator[MeridianState]
    coarse: dict[int, Linear]
    """For harmonics that buckle in long waves, a coarser problem that gives the same load."""

    @classmethod
    def of(cls, model: Model, tolerance: float, team: Team) -> "Linearised":
        """Collective."""
        elastic, material = model.elastic(), model.energies.material
        grid, ceiling = first_grid(elastic)
        linear = Linear.adapted(grid, ceiling)
        large_strain = LARGE_STRAIN
        if material.hardening and material.yields:
            large_strain = min(large_strain, _LARGE_YIELD * material.yields / material.young)
        large_loads = linear.load_at_strain(large_strain), linear.load_at_deflection(LARGE_DEFLECTION)

        coarse: dict[int, Linear] = {}
        if loads := linear.loads(team):
            # Now that the compression is known, a long shell may turn out to need cells for short waves.
            finer, finer_ceiling = first_grid(elastic, *linear.shrunk(min(loads.values())))
            if finer.cells > grid.cells:
                first, first_loads = linear, loads
                ceiling = finer_ceiling
                linear = Linear.adapted(finer, ceiling)
                loads = linear.loads(team, near=min(loads.values()))
                coarse = {n: first for n in loads if abs(first_loads.get(n, 0.0) / loads[n] - 1) < tolerance}

        scale = min(*loads.values(), *large_loads)
        if model.inside.depends_on_volume:
            controls = Controls(ceiling, pressure_scale=abs(scale * linear.unit.tangent[PRESSURE]))
        else:
            controls = Controls(ceiling, load_scale=scale)
        if linear.is_membrane():
            controls = replace(controls, shortening=scale * linear.unit.moved(1.0).depth)
        return cls(Grid(model, linear.grid.vertices), linear, loads, *_for_wall(model, controls, tolerance), coarse)

    def start(self, elastic: bool = False) -> MeridianState:
        """The equilibrium under the fixed loads alone, of the model's own wall or of the `elastic` one."""
        return preloaded(self.locator, self.linear.grid if elastic else self.grid, self.controls).solved(0.0)

    def converged(self, n: int) -> Located[float]:
        """A harmonic's buckling load."""
        found = self.coarse.get(n, self.linear).converged(n, self.loads[n], self.locator.tolerance)
        return Located(found.state[1], found.error)

    def first(self) -> tuple[int, Located[float]] | None:
        """The harmonic that buckles first, or the lowest of those that tie, with its load."""
        if not self.loads:
            return None
        least = min(self.loads.values())
        n = next(n for n, load in self.loads.items() if load <= least * (1 + self.locator.tolerance))
        located = self.converged(n)
        # The harmonic that ties with it may lie a little lower.
        return n, Located(located.state, max(located.error, self.loads[n] / least - 1))


def without_linear_theory(model: Model, scale: float, tolerance: float) -> tuple[Locator[MeridianState], MeridianState]:
    """The locator and the start of a path on which λ counts as large from a `scale` on."""
    grid, ceiling = first_grid(model)
    controls, locator = _for_wall(model, Controls(ceiling, load_scale=scale), tolerance)
    return locator, preloaded(locator, grid, controls).solved(0.0)


def _for_wall(model: Model, controls: Controls, tolerance: float) -> tuple[Controls, Locator[MeridianState]]:
    """A wall that yields has hinges, and kinks in its path."""
    yields = bool(model.energies.material.hardening)
    predictor = OverKinks if yields else AlongParabola
    path = Path[MeridianState](predictor=predictor, limits=out_of_range(model), has_kinks=yields)
    return replace(controls, narrowest=_HINGE) if yields else controls, Locator(path, tolerance)
