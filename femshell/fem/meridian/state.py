"""The meridian as a `State` of the engine."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from femshell.fem.meridian import adapt, equilibrium, relaxing
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.equilibrium import EASY_ITERATIONS, PATIENT, Plane, hasty
from femshell.fem.meridian.grid import Grid, per_grid
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.stability import MeridianSpectrum
from femshell.model.model import Model
from femshell.paths.state import State
from femshell.runtime.arrays import Array
from femshell.solvers.continuation import Diverged
from femshell.solvers.newton import Limits

_SLACK = 3e-4
"""In a continuation step, Newton's last step may be this share of the step's square. The tangent comes from the factors
before it, and magnifies it many thousand times where the steps are short."""
_LEAST_LAST_STEP = 1e-7  # No last step need be shorter than this, since rounding would keep it from that.
_SECANT_SHARES = (1e-1, 1e-2, 1e-3, 1e-4)  # A plastic solve that fails is eased in with so much secant stiffness.
_SLOW_STEP = 1e-2  # Each of those converges slowly, and ends once its steps are this small times its share.
_MOST_REMESHINGS = 8  # Each may cut a cell in four, which together is more than any ridge needs.


@dataclass(frozen=True)
class Controls:
    """How the states of one path are meshed, measured and solved."""

    ceiling: adapt.Ceiling = lambda s: np.full_like(s, np.inf)
    load_scale: float = math.inf
    """The least load that counts as large. With none, a change of the load does not count in the norm."""
    pressure_scale: float = math.inf
    """The same for the pressure."""
    shortening: float = 0.0
    """How far a membrane shortens under a large load. A long one does so by many thicknesses, and stays linear."""
    contact_ceiling: Callable[[Deformed], adapt.Ceiling] | None = None
    """Gives the smaller cells that a state's contact needs."""
    narrowest: float = adapt.NARROWEST
    """The narrowest cell that the solution may ask for, in thicknesses."""
    easy_iterations: float = EASY_ITERATIONS


@dataclass(frozen=True, eq=False)
class MeridianState(Deformed, State):
    tangent: Array
    controls: Controls = field(default_factory=Controls)

    @classmethod
    def at_rest(cls, grid: Grid, controls: Controls | None = None) -> "MeridianState":
        return cls(grid, np.zeros(grid.dofs.size), np.zeros(grid.dofs.size), controls or Controls())

    @cached_property
    def metric(self) -> Array:
        """The weights of the norm, which turn a change of the state into a relative one.

        Displacements and rotations each count against their present size, plus what a deflection of one thickness
        brings. The load and the pressure count against their present size, or against their scale if that is more.
        """
        lengths, span = self.grid.lumped_lengths, self.grid.model.span
        wall = _thinnest_wall(self.grid)
        radial, axial, rotation = (lengths @ self.x**2).tolist()
        displacement = max(radial + axial, self.controls.shortening**2 * span / 3) + wall**2 * span
        rotation += wall**2 / min(math.sqrt(wall), span)
        weights = np.array([1 / displacement, 1 / displacement, 1 / rotation]) @ lengths
        weights[LOAD] = max(abs(self.load), self.controls.load_scale) ** -2
        weights[PRESSURE] = max(abs(self.pressure), self.controls.pressure_scale) ** -2
        return weights

    def norm(self, change: Array) -> float:
        return math.sqrt(self.metric @ (change * change))

    def with_vectors(self, x: Array, tangent: Array) -> "MeridianState":
        return MeridianState(self.grid, x, tangent, self.controls)

    def with_load(self, load: float) -> "MeridianState":
        return self.with_vectors(np.append(self.x[:LOAD], load), self.tangent)

    def with_model(self, model: Model) -> "MeridianState":
        """The same shape on the same cells, as a guess for another model."""
        return replace(self, grid=replace(self.grid, model=model))

    def on(self, other: "MeridianState") -> "MeridianState":
        return self.on_grid(other.grid)

    def on_grid(self, grid: Grid) -> "MeridianState":
        if grid is self.grid:
            return self
        x, tangent = self.grid.transfer(np.array([self.x, self.tangent]), grid)
        return MeridianState(grid, x, tangent, self.controls)

    def adapted(self, ahead: float = 0.0) -> "MeridianState":
        controls = self.controls
        # The mesh is for the middle of the step, and `adapt` leaves room for the rest.
        vectors = np.array([self.x, self.x + ahead / 2 * self.tangent])
        finer = controls.contact_ceiling(self) if controls.contact_ceiling else None
        return self.on_grid(adapt.adapted(self.grid, vectors, controls.ceiling, finer, controls.narrowest))._folded()

    def settled(self) -> "MeridianState":
        """The equilibrium on a grid that suits it."""
        state = self
        for _ in range(_MOST_REMESHINGS):
            if (adapted := state.adapted()) is state:
                break
            state = adapted.solved()
        return state

    def refined(self) -> "MeridianState | None":
        if self.grid.cells > adapt.MOST_CELLS:
            return None
        finer = self.on_grid(self.grid.refined())._folded()
        if not self.grid.model.self_contact:
            return finer
        # Hardened at once, the contact would press so hard that its own geometric stiffness buckles the bowl.
        x, plane = finer.x, Plane.of_load(finer.grid, self.load)
        for softer in (2 / 3, 1 / 3):
            grid = replace(finer.grid, level=finer.grid.level - softer)
            with suppress(Diverged):
                x = equilibrium.solve(Deformed(grid, x), plane, grid.lumped_lengths.sum(axis=0), PATIENT).x
        return finer.with_vectors(x, finer.tangent)

    def solved(self, load: float | None = None) -> "MeridianState":
        plane = self.plane(load)
        try:
            return self.solved_on(plane, PATIENT)[0]
        except Diverged:
            if not self.grid.model.energies.material.hardening:
                raise
        # Where a wall flows it has no tangent stiffness, and Newton's steps from a rough guess can be endless.
        model, x = self.grid.model, self.x
        for secant_share in _SECANT_SHARES:
            stiffer = replace(model, energies=replace(model.energies, tangent_share=1 - secant_share))
            limits = PATIENT._replace(rounding=_SLOW_STEP * secant_share)
            x = self.with_vectors(x, self.tangent).with_model(stiffer).solved_on(plane, limits)[0].x
        return self.with_vectors(x, self.tangent).solved_on(plane, PATIENT)[0]

    def stepped(self, start: "MeridianState | None", load: float | None) -> tuple["MeridianState", float]:
        # A step in a moving frame has no start. It is long, but its dimple is deep and needs the care of a short one.
        length = self.norm(self.x - start.x) if start else 0.0
        easy = self.controls.easy_iterations
        found, iterations = self.solved_on(self.plane(load), hasty(max(_SLACK * length**2, _LEAST_LAST_STEP), easy))
        return found, iterations / easy

    def plane(self, load: float | None = None) -> Plane:
        """The condition of a load, or else of the plane through this state across its tangent."""
        return Plane.through(self.x, self.metric * self.tangent) if load is None else Plane.of_load(self.grid, load)

    def solved_on(self, plane: Plane, limits: Limits, drag: Array | None = None) -> tuple["MeridianState", int]:
        """The equilibrium near this guess on any plane, and Newton's iterations."""
        x, tangent, iterations = equilibrium.solve(self, plane, self.metric, limits, drag)
        return self.with_vectors(x, tangent), iterations

    def spectrum(self, among: Sequence[int] | None = None, theory: str = "exact") -> MeridianSpectrum:
        return MeridianSpectrum(self._folded(), theory, among)

    def relaxed(self, load: float) -> "MeridianState":
        return relaxing.relaxed(self, load)

    def packed(self) -> Any:
        """The model stays behind, since a user's law may be a function that cannot be sent."""
        return self.grid.vertices, self.grid.level, self.grid.fold, self.x, self.tangent

    def unpacked(self, sent: Any) -> "MeridianState":
        vertices, level, fold, x, tangent = sent
        return MeridianState(Grid(self.grid.model, vertices, level, fold), x, tangent, self.controls)

    def _folded(self) -> "MeridianState":
        """This state on a grid that couples all the cells whose faces may touch."""
        return self.on_grid(self.faces.folded()) if self.grid.model.self_contact else self


@per_grid
def _thinnest_wall(grid: Grid) -> float:
    return float(grid.rest.thickness.min()) / math.sqrt(1 - grid.model.energies.material.poisson**2)
