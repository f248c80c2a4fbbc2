"""What the states of one surface path share: the physics, the ranks, the fineness of meshes, and the present mesh."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from femshell.fem.surface.dividing import Mesher
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.physics import Physics
from femshell.fem.surface.problem import Problem
from femshell.fem.surface.shape import Shape
from femshell.runtime import team

DEGREE = 5  # Steps are taken at this degree, the lowest at which thin walls do not lock.
HIGHEST_DEGREE = 8  # Beyond this degree a finer mesh is cheaper than a higher degree.
_USUAL_CHANGE = 1e-4  # The energy changes by about this from DEGREE to the next, on a mesh of fineness 1.
_ORDER = 8  # That change falls with about this power of the fineness.
_AIMED_CHANGE = 3  # Meshes aim at a first change of so many tolerances, and leave the rest to higher degrees.
_COARSEST = 0.9  # This least fineness still resolves the ridge, however loose the tolerance.
_MOST_COARSENING = 0.93  # One estimate lowers the fineness by at most this factor: too coarse is the worse mistake.
_USUAL_CONTACT = 1e-3  # The usual contact suits this tolerance. Its overlap falls with the root of its hardness.
_HARDEST = 1e3  # A contact that is harder by more than this would only slow the solver.
MOST_REFINING = 1.25  # It raises the fineness by at most this factor, which gains nearly a digit.


class SurfaceSolver:
    """Chooses meshes, and keeps the problems on the present one. Collective on `comm`, by default this rank alone.

    Use it in a `with` block, which frees those problems.
    """

    def __init__(self, physics: Physics, tolerance: float, comm: Any = None, degree: int = DEGREE) -> None:
        self.physics = physics
        self.tolerance = tolerance
        self.comm = comm or MPI.COMM_SELF
        self.degree = degree
        self.fineness = max(_COARSEST, self._fineness_factor(_USUAL_CHANGE))
        """This is a first guess, which the error estimates then correct."""
        self._problems: dict[tuple[Surface, int], Problem] = {}

    def __enter__(self) -> "SurfaceSolver":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        team.abort_if_stranded(self.comm, error)
        while self._problems:
            self._problems.popitem()[1].destroy()

    def problem(self, surface: Surface, degree: int | None = None) -> Problem:
        """Problems are large, so all others are freed except that of the steps on the same mesh."""
        degree = degree or self.degree
        for kept_surface, kept_degree in list(self._problems):
            if kept_surface is not surface or kept_degree not in (degree, self.degree):
                self._problems.pop((kept_surface, kept_degree)).destroy()
        if (surface, degree) not in self._problems:
            hardness = min(max(_USUAL_CONTACT / self.tolerance, 1.0) ** 2, _HARDEST)
            self._problems[surface, degree] = Problem(surface, degree, self.physics, self.comm, hardness)
        return self._problems[surface, degree]

    def mesh(self, shapes: Sequence[Shape]) -> Surface:
        """The first shape's mesh if it suits them all, or else one that does. The first rank chooses it."""
        old = shapes[0].surface

        def new_arrays() -> dict[str, Any] | None:
            chosen = Mesher(shapes, self.degree, self.fineness, self.physics.large_rotation, self.physics).mesh()
            return None if chosen is old else chosen.to_arrays()

        arrays = team.Team(self.comm).lead(new_arrays)
        return old if arrays is None else old.with_arrays(arrays)

    def learn(self, change: float) -> None:
        """Correct the fineness by the relative change of an energy from the steps' degree to the next."""
        factor = float(np.clip(self._fineness_factor(change), _MOST_COARSENING, MOST_REFINING))
        self.fineness = max(self.fineness * factor, _COARSEST)

    def _fineness_factor(self, change: float) -> float:
        return float((change / (_AIMED_CHANGE * self.tolerance)) ** (1 / _ORDER))
