"""One discretisation by Fourier series, with what its solvers remember from state to state."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femshell.fem.fourier.problem import Forces, Problem
from femshell.fem.fourier.rest import INSIDE
from femshell.fem.fourier.sizing import Resolution
from femshell.fem.fourier.tangent import Accuracy, Modes, Tangent
from femshell.fem.meridian.grid import NODES
from femshell.runtime.arrays import Array, Complex

_LINEAR_ACCURACY = 3e-3  # Each linear solve leaves this share of its right side, which is less than Newton's step does.
_EIGEN_ACCURACY = 0.4  # An eigenvalue's residual may be this share of the tolerance. Its error is far smaller.
_WELL_CONDITIONED = 0.05  # The solvers' accuracies suit a mode that has this share of the preconditioner's stiffness.
_NEUTRAL = 0.2  # In tolerances. A softer mode counts as this stiff, since no solve can tell its amplitude.
_BUCKLE_AREA = 6.0  # In square bending lengths per radian and radius: a buckle is 2π bending lengths each way.


class Scales(NamedTuple):
    """The least load that counts as large, and the mean square of the displacement under it.

    That displacement is split into the harmonics 0 and 1, which move the shell as a bar or a beam, and all others.
    """

    load: float
    bodily: float = 0.0
    wavy: float = 0.0


@dataclass(eq=False)
class Level:
    """One discretisation. It keeps the last tangent and the last modes, since the next state is usually near them."""

    problem: Problem
    resolution: Resolution
    scales: Scales
    tolerance: float
    modes: Modes | None = None
    recent: tuple[Array, Tangent] | None = field(default=None, repr=False)
    softness: float = 1.0
    """The last mode's stiffness free of stress, over the stiffness that the preconditioner takes it to have."""

    @property
    def care(self) -> float:
        """The factor on the solvers' accuracies. A small residual would hide the error of a very soft motion."""
        return min(self.softness / _WELL_CONDITIONED, 1.0)

    def accuracy(self, error: float, norm: Callable[[Array], float]) -> Accuracy:
        """That of a linear solve which is to miss the softest mode by no more than an error, in a state's norm.

        The bending of a whole tower has so much more energy than a buckle that it would hide the buckle's forces.
        """
        share = _LINEAR_ACCURACY * math.sqrt(self.care)
        if self.modes is None:
            return Accuracy(share)
        stiffness = max(abs(self.modes.values[0]), _NEUTRAL * self.tolerance * self.softness)
        return Accuracy(share, error * stiffness / norm(np.append(self.modes.shapes[0].view(float), 0.0)))

    def split(self, x: Array) -> tuple[Complex, float]:
        return x[:-1].view(complex).reshape(self.problem.space.shape), float(x[-1])

    def tangent_at(self, x: Array, forces: Forces | None = None) -> Tangent:
        if self.recent is None or not np.array_equal(self.recent[0], x):
            self.forget()  # A tangent is large, so the old one goes first.
            u, load = self.split(x := x.copy())
            self.recent = x, Tangent(self.problem, u, load, forces or self.problem.forces(u, load))
        return self.recent[1]

    def lowest(self, tangent: Tangent, near: Modes | None, is_wary: bool = True, is_rough: bool = False) -> float:
        """The least stable mode's stiffness, over its stiffness in the same shape free of stress."""
        self.modes = tangent.softest(near, self.tolerance * _EIGEN_ACCURACY * self.care, is_wary, is_rough)
        self.softness = self.problem.unstressed_stiffness(tangent.u, tangent.load, self.modes.shapes[0])
        return float(self.modes.values[0]) / self.softness

    def forget(self) -> None:
        self.recent = None

    @cached_property
    def shares(self) -> Array:
        """The share of the shell's area that each degree of freedom stands for. A rotation's is 0."""
        space = self.problem.space
        by_cell = np.zeros((space.shape[0], *space.dofs.shape), complex)
        by_cell[:, :3] = space.areas.reshape(space.grid.cells, -1).sum(axis=1)[:, None] / space.dofs.shape[-1]
        return np.asarray(space.summed(by_cell)[0].real / space.areas.sum())

    def squares(self, u: Complex) -> Array:
        """A displacement's mean square by harmonic. A fixed swelling would dwarf any buckle, and does not count."""
        found = np.abs(u) ** 2 @ self.shares
        if swelling := self.problem.model.energies.natural(0.0)[1]:
            beyond = u - swelling * self._positions
            axial = np.unique(self.problem.space.dofs[2])
            beyond[0, axial] -= np.average(beyond[0, axial], weights=self.shares[axial])
            # A shell that is held does not follow its swelling.
            found = np.minimum(found, np.abs(beyond) ** 2 @ self.shares)
        return np.asarray(found)

    @cached_property
    def _positions(self) -> Complex:
        """The shell at rest, which is its displacement if it freely swells to twice its size."""
        space = self.problem.space
        positions = self.problem.rest.offset.copy()
        positions[0, space.dofs[[0, 2]]] += np.array(self.problem.model.at(space.grid.points(INSIDE * NODES))[:2])
        return positions

    @cached_property
    def least_square(self) -> float:
        """The mean square of a single buckle that is one thickness deep."""
        rest, space = self.problem.space.grid.rest, self.problem.space
        spot = _BUCKLE_AREA * self.problem.model.bending_length(rest) ** 2 / space.areas.sum()
        return float(np.median(np.minimum(spot, 1.0) * rest.thickness**2))
