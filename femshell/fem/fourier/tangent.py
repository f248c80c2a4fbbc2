"""The tangent stiffness of one state, as products with it, and the Krylov solvers on those.

Both solvers work on L⁻¹ K L⁻ᴴ, where L Lᴴ is the mean of K around the axis. That matrix is the identity for a round
shell, and has a few small eigenvalues for a dented one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.mean import MeanStiffness
from femshell.fem.fourier.pointwise import LOADED
from femshell.fem.fourier.problem import Forces, Problem
from femshell.runtime import team
from femshell.runtime.arrays import Array, Complex
from femshell.solvers import krylov
from femshell.solvers.continuation import Diverged
from femshell.solvers.hermitian import Cholesky
from femshell.theory.fourier import JET

_SHIFTS = (0.02, 0.2, 2.0)
"""The mean gets the first of these shares of the stiffness at rest that leaves it positive. Without one, a nearly
round shell's eigenvalues would stay at 1 until just before it buckles."""
_TRACKED = 3  # A dimple has a mirror-symmetric mode and one that is not, and a third keeps the next in view.
_NOISE = 0.5  # This share of noise lets a new mode emerge, and costs only a few more products.
_OTHERS = 0.1  # This share of the higher modes shows if one of them has become the lowest.
_SYMMETRIC = 1e-4  # An unsymmetric part below this moves no eigenvalue by as much as a millionth.
_HIGHER_ORDERS = 1.5  # That part's effect is computed roughly and to second order, so half as much again is allowed.
_SHARE = 0.15  # An eigenvalue far from zero is needed only roughly. Its error is about the square of this share.


class Modes(NamedTuple):
    """Eigenvalues of the preconditioned stiffness, the lowest first, and the amplitudes of their modes."""

    values: Array
    shapes: Complex


class Tangent:
    def __init__(
        self,
        problem: Problem,
        u: Complex,
        load: float,
        forces: Forces,
        prestrain: Array | None = None,
        drag: Array | None = None,
    ) -> None:
        """`forces` are those at the unknowns u and the load. A `drag` is a spring on each degree of freedom."""
        self._problem, self._u, self._load, self._forces, self._drag = problem, u, load, forces, drag
        energies = problem.model.energies if prestrain is None else problem.model.energies.linearised(1.0)
        self._wall = pointwise.tangent(energies, problem.jets(u), problem.rest.columns, load, prestrain)
        self._by_jet = forces.loading.by_jet if forces.loading else None

    @classmethod
    def prestressed(
        cls, problem: Problem, load: float, prestrain: Array, reactions: Complex | None = None
    ) -> "Tangent":
        """That of linear theory: the shell at rest has the stresses of a strain. A plate turns its `reactions`."""
        at_rest = np.zeros(problem.space.shape, complex)
        forces = problem.forces(at_rest, load)._replace(total=at_rest if reactions is None else reactions)
        return cls(problem, at_rest, load, forces, prestrain)

    @cached_property
    def mean(self) -> MeanStiffness:
        problem = self._problem
        by_jet = None if self._by_jet is None else problem.averaged(self._by_jet)
        return problem.mean_stiffness(self._wall.averaged(problem.space.angles), by_jet, self._load)

    @cached_property
    def factors(self) -> Cholesky:
        mean = self.mean.at(self._problem.space.harmonics)
        if self._drag is not None:
            mean.columns[:, 0] += np.tile(self._drag, len(self._u))
        for shift in _SHIFTS:
            if factors := mean.plus(shift, self._problem.scale_band).factorised():
                return factors
        raise Diverged("the shell is far from any stable state.")

    def times(self, change: Complex, skew: float = 1.0) -> Complex:
        """K times a change of the unknowns. `skew` is the share of the loads' unsymmetric stiffness that is kept."""
        team.check_interrupt()
        problem, plates, edges = self._problem, self._problem.plates, self._problem.edges
        free = edges.projected(change)
        jets = problem.space.jets(plates.forward(self._u, free), problem.jet_size).reshape(problem.jet_size, -1)
        stresses = np.zeros_like(jets)
        self._wall.multiply(jets, stresses)
        if self._by_jet is not None:
            stresses[JET:] -= (1 + skew) / 2 * np.einsum("ijp,jp->ip", self._by_jet, jets[LOADED])
            if skew != 1:
                stresses[LOADED] -= (1 - skew) / 2 * np.einsum("ijp,ip->jp", self._by_jet, jets[JET:])
        forces: Complex = problem.integrated(stresses) + problem.hourglass(free)
        if self._drag is not None:
            forces = forces + self._drag * free
        if edges.lids.any():
            forces = forces + edges.on_vertices(problem.lid_matrices(self._load, skew), free)
        forces = plates.backward(self._u, forces)
        if plates:
            forces = forces + plates.turning(free, self._forces.total)
        return edges.projected(forces) + change - free

    def solve(self, right: Array, normal: Array, accuracy: float) -> Array:
        """The change of the unknowns and of λ that gives the forces `right[:-1]`, and normal·change = `right[-1]`."""
        by_load = self._whitened(self._problem.on_unknowns(self._u, self._forces.by_load))
        load_unit = 1 / (np.linalg.norm(by_load) or 1.0)
        column = load_unit * by_load
        row = np.append(self._whitened(self._problem.edges.projected(self._unknowns(normal))), load_unit * normal[-1])
        row_unit = 1 / np.linalg.norm(row)

        def times(vector: Array) -> Array:
            return np.append(self._times_whitened(vector[:-1], 1.0) + vector[-1] * column, row_unit * (row @ vector))

        found = krylov.solve(times, np.append(self._whitened(self._unknowns(right)), row_unit * right[-1]), accuracy)
        return np.append(self._restored(found[:-1]).view(float), load_unit * found[-1])

    def direction(self, guess: Array, normal: Array, accuracy: float) -> Array:
        """The path's direction, with normal·direction = 1.

        A faint dent drives its buckle with less than the `accuracy` of the whole load, and a solve for the whole
        direction would miss it. So only the correction of a `guess` is solved for.
        """
        along = normal @ guess
        guess = guess / along if along else guess
        by_load = self._problem.on_unknowns(self._u, self._forces.by_load)
        forces = self.times(self._unknowns(guess)) + guess[-1] * by_load
        return guess - self.solve(np.append(forces.view(float), normal @ guess - 1), normal, accuracy)

    def softest(self, near: Modes | None, accuracy: float, is_wary: bool) -> Modes:
        """The least stable modes, sought from some that are `near`, or else from noise alone.

        A search that `is_wary` finds several, and so sees a mode of another symmetry coming. Otherwise only the
        lowest is improved.
        """
        noise = self._problem.space.noise()
        start = noise.view(float).ravel() / np.linalg.norm(noise)
        if near is not None:
            weights = np.ones(len(near.values)) if is_wary else np.where(np.arange(len(near.values)), _OTHERS, 1.0)
            start = is_wary * _NOISE * start + weights @ self._whitened_modes(near)
        count = _TRACKED if is_wary else 1
        values, vectors = krylov.lowest(
            lambda vector: self._times_whitened(vector, 0.0), start, count, _SHARE, accuracy
        )
        shapes = np.array([self._problem.edges.projected(self._restored(vector)) for vector in vectors])
        if near is None or is_wary:
            return Modes(values, shapes)
        return Modes(np.append(values, near.values[1:]), np.concatenate([shapes, near.shapes[1:]]))

    def skew_error(self, mode: Complex) -> float:
        """How much the loads' unsymmetric stiffness could raise mode·K·mode for the lowest mode."""
        own = self.factors.adjoint_times(mode).view(float).ravel()
        size = np.linalg.norm(own)
        own /= size
        skew = self._whitened(self.times(mode) - self.times(mode, skew=0.0)) / size
        if np.linalg.norm(skew) < _SYMMETRIC:
            return 0.0
        # The mode itself has no stiffness, and takes no part.
        response = krylov.solve(lambda vector: self._times_whitened(vector, 0.0) + own * (own @ vector), skew, _SHARE)
        return _HIGHER_ORDERS * abs(float(size**2 * skew @ response))

    def _whitened_modes(self, modes: Modes) -> Array:
        vectors = np.array([self.factors.adjoint_times(shape).view(float).ravel() for shape in modes.shapes])
        return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

    def _times_whitened(self, vector: Array, skew: float) -> Array:
        product = self._whitened(self.times(self._restored(vector), skew))
        # The harmonic 0 has no imaginary part, and its place must not pass for a mode without stiffness.
        imaginary = slice(1, 2 * self._u.shape[1], 2)
        product[imaginary] = vector[imaginary]
        return product

    def _unknowns(self, vector: Array) -> Complex:
        return vector[:-1].view(complex).reshape(self._u.shape)

    def _whitened(self, forces: Complex) -> Array:
        return self.factors.solve_lower(forces).view(float).ravel()

    def _restored(self, vector: Array) -> Complex:
        return self.factors.solve_upper(np.ascontiguousarray(vector).view(complex).reshape(self._u.shape))
