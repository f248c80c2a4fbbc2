"""The tangent stiffness of one state, which is known only by its products."""

from functools import cached_property

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.compiled import Lanes, Split
from femshell.fem.fourier.edges import KINDS
from femshell.fem.fourier.mean import MeanStiffness
from femshell.fem.fourier.problem import Forces, Problem
from femshell.runtime import team
from femshell.runtime.arrays import Complex


class Operator:
    """K at the unknowns u and a load, where the `forces` act. A held amplitude has the stiffness 1."""

    def __init__(self, problem: Problem, u: Complex, load: float, forces: Forces, wall: Split | None = None) -> None:
        """The `wall`'s tangent is by default that of the state."""
        self.problem, self.u, self.load, self.forces = problem, u, load, forces
        space = problem.space
        self._compiled = compiled = space.compiled
        self._wall = wall or problem.wall(u, load)
        self._loads = pointwise.split(space, forces.loading.by_jet) if forces.loading else None
        self._tangents = [*map(compiled.pointer, self._wall), *(self._loads or (None, None))]
        self._plates = [
            (compiled.places(*at), moves, turns)
            for at, moves, turns in problem.plates.linearised(u, problem.on_plates(u, load, forces.total))
        ]
        self._vertices = len(problem.edges.dofs), compiled.pointer(problem.edges.dofs[:, 0].astype(np.int64))
        self._holding = self._by_lane(-(np.eye(problem.edges.dofs.shape[1]) - problem.edges.projectors))
        skews = (0.0, 1.0) if problem.edges.lids.any() else ()
        self._lids = {skew: self._by_lane(problem.lid_matrices(load, skew)) for skew in skews}
        self._held = compiled.places(np.arange(len(u))[:, None], problem.edges.dofs.ravel())

    @cached_property
    def mean(self) -> MeanStiffness:
        return self.problem.mean_stiffness(self._wall, self._loads, self.load)

    def times(self, change: Complex, skew: float = 1.0) -> Complex:
        """`skew` is the share of the loads' unsymmetric stiffness that is kept, which is 0 or 1."""
        compiled = self._compiled
        return compiled.from_lanes(self.multiply(compiled.to_lanes(change), compiled.zeros(), skew))

    def multiply(self, change: Lanes, forces: Lanes, skew: float) -> Lanes:
        """The product in lanes, which overwrites the `forces`. The `change` loses what is held."""
        team.check_interrupt()
        call, moved, total = self._compiled.call, change.ravel(), forces.ravel()
        held = moved[self._held]
        self.project(change)
        held -= moved[self._held]
        total.fill(0.0)
        self.problem.add_hourglass(change, forces)
        if self._lids:
            call("add_on_vertices", *self._vertices, self._lids[skew], change, forces)
        on_plates = [moved[places] for places, _, _ in self._plates]
        for (places, forward, _), free in zip(self._plates, on_plates, strict=True):
            moved[places] = forward @ free
        call("add_product", *self._tangents, skew, change, forces)
        for (places, forward, turning), free in zip(self._plates, on_plates, strict=True):
            total[places], moved[places] = total[places] @ forward + turning @ free, free
        self.project(forces)
        total[self._held] += held
        return forces

    def project(self, lanes: Lanes) -> Lanes:
        """`Edges.projected`, in place."""
        self._compiled.call("add_on_vertices", *self._vertices, self._holding, lanes, lanes)
        return lanes

    def _by_lane(self, by_kind: Complex) -> Lanes:
        return self._compiled.to_lanes(by_kind[np.minimum(self.problem.space.harmonics, KINDS - 1)])
