"""The meridian's linear response to its loads, and its stability under the stresses of that."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femshell.fem.meridian import adapt, fields
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.equilibrium import Plane, hasty, solve
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.limits import MOST_TIP_STRAIN
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.stability import MeridianSpectrum
from femshell.fem.meridian.state import MeridianState
from femshell.paths import linear
from femshell.paths.linear import MOST_STRAIN, TINY, UNSTRESSED
from femshell.runtime.arrays import Array

_BENT = 0.2  # Edges and small imperfections put less than this share of the energy into bending, and a point force all.
_MOST_REMESHINGS = 10  # Each may cut a cell in four, which together is more than any edge layer needs.


@dataclass(frozen=True, eq=False)
class Linear(linear.Linear):
    """The unloaded shell. The tangent of `unit` is its response to the load, and that of `fixed` to any fixed loads."""

    grid: Grid
    unit: MeridianState
    fixed: MeridianState | None

    @classmethod
    def on(cls, grid: Grid) -> "Linear":
        model = grid.model
        fixed = _response(Grid(model.preloading(), grid.vertices)) if model.preloaded else None
        return cls(grid, _response(Grid(model.unloaded(), grid.vertices)), fixed)

    @classmethod
    def adapted(cls, grid: Grid, ceiling: adapt.Ceiling) -> "Linear":
        """The linear problem on a grid that resolves the edge layers of its response."""
        for _ in range(_MOST_REMESHINGS):
            found = cls.on(grid)
            finer = adapt.adapted(found.unit.grid, found._small.x[None], ceiling)
            if finer is found.unit.grid:
                break
            grid = Grid(grid.model, finer.vertices)
        return found

    def shrunk(self, load: float) -> tuple[Deformed, float]:
        """The linear state at a load, shrunk until its shape is the undeformed one, and the factor that undoes that."""
        if not self.fixed:
            return self._small, load / self._small.load
        x = load * self.unit.tangent
        x[:LOAD] += self.fixed.tangent[:LOAD]
        share = min(self._small.load / load, self._small_fixed.load)
        model = self.unit.grid.model
        grid = replace(
            self.unit.grid, model=replace(model, energies=replace(model.energies.linearised(share), spring_share=share))
        )
        return Deformed(grid, share * x), 1 / share

    def forces(self) -> Array:
        """The growing loads and the fixed ones, each as a vector whose product with a state is their work."""
        forces = np.zeros((2, len(self.unit.x)))
        for row, small in enumerate([self._small, self._small_fixed] if self.fixed else [self._small]):
            forces[row, :PRESSURE] = small.forces(pressure=0.0, load=0.0) / small.load
        return forces

    def spectrum(self, load: float, among: list[int] | None = None) -> MeridianSpectrum:
        state, factor = self.shrunk(load)
        return MeridianSpectrum(state, "exact", among, factor)

    def load_at_strain(self, strain: float) -> float:
        """That strain is the one at the wall's faces."""
        small = self._small
        imposed = small.load * _natural_rate(small.grid)
        if not imposed and fields.largest_strain(small) < UNSTRESSED * TINY:
            return math.inf
        away = max(fields.largest_strain(small, at_faces=True), imposed)
        at_tip = fields.largest_strain(small, at_faces=True, at_tip=True)
        return strain * small.load / max(away, at_tip * MOST_STRAIN / MOST_TIP_STRAIN)

    def load_at_deflection(self, thicknesses: float) -> float:
        motion = np.hypot(*self.unit.moved(1.0).nodal[:2]).max()
        return float(thicknesses * self.grid.rest.thickness.max() / motion) if motion else math.inf

    def is_membrane(self) -> bool:
        """Whether the load is carried by stretching, and bends the wall no more than an imperfection would."""
        rest, squares = self.grid.rest, self._small.strains**2
        weights = rest.r * rest.thickness * self.grid.widths[:, None]
        stretching = np.sum(weights * squares[:2])
        bending = np.sum(weights * squares[2:] * rest.thickness**2 / 12)
        return bool(bending < _BENT * stretching)

    def buckled_already(self) -> bool:
        if not self.fixed:
            return False
        spectrum = self.spectrum(self._small.load)
        return bool(spectrum.below(spectrum.counted()))

    @property
    def thinnest(self) -> float:
        return float(self.grid.rest.thickness.min())

    @property
    def is_proportional(self) -> bool:
        return not self.fixed

    def refined(self) -> "Linear | None":
        return (
            None
            if self.grid.cells > adapt.MOST_CELLS
            else Linear.on(Grid(self.grid.model, self.grid.refined().vertices))
        )

    @cached_property
    def _small(self) -> MeridianState:
        return _made_tiny(self.unit)

    @cached_property
    def _small_fixed(self) -> MeridianState:
        assert self.fixed
        return _made_tiny(self.fixed)


def _response(grid: Grid) -> MeridianState:
    """The shell at rest, whose tangent is its linear response to a unit of λ."""
    rest = MeridianState.at_rest(grid)
    tangent = solve(rest, Plane.of_load(grid, 0.0), np.ones_like(rest.x), hasty()).tangent
    return rest.with_vectors(rest.x, tangent / tangent[LOAD])


def _made_tiny(response: MeridianState) -> MeridianState:
    """A response at the load at which its largest gradient, or else its natural strain, is TINY."""
    grid = response.grid
    (radial, _, _), (radial_slope, axial_slope, _) = grid.at_gauss(response.moved(1.0).nodal)
    gradient = float(np.abs([radial_slope, axial_slope, radial / grid.rest.r]).max())
    return response.moved(TINY / (max(gradient, _natural_rate(grid)) or TINY))


def _natural_rate(grid: Grid) -> float:
    return grid.model.energies.natural_rate(float(grid.rest.thickness.max()))
