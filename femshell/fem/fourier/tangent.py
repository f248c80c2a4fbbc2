"""The Krylov solvers on the tangent stiffness K of one state.

Both solvers work on L⁻¹ K L⁻ᴴ, where L Lᴴ is the mean of K around the axis. That matrix is the identity for a round
shell, and has a few small eigenvalues for a dented one.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from femshell.fem.fourier import pointwise
from femshell.fem.fourier.mean import Factors, MeanStiffness
from femshell.fem.fourier.operator import Operator
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.tilting import Tilt, TiltedFactors
from femshell.runtime.arrays import Array, Complex
from femshell.solvers import krylov
from femshell.solvers.continuation import Diverged

_TRACKED = 3  # A dimple has a mirror-symmetric mode and one that is not, and a third keeps the next in view.
_NOISE = 0.5  # This share of noise lets a new mode emerge, and costs only a few more products.
_OTHERS = 0.1  # This share of the higher modes shows if one of them has become the lowest.
_SYMMETRIC = 1e-4  # An unsymmetric part below this moves no eigenvalue by as much as a millionth.
_HIGHER_ORDERS = 1.5  # That part's effect is computed roughly and to second order, so half as much again is allowed.
_FINEST = 2e-5  # A smaller share would cost more products than another of Newton's steps.
_SHARE = 0.15  # An eigenvalue far from zero is needed only roughly. Its error is about the square of this share.
_ROUGH_SHARE = 0.4  # With this share in its place, an eigenvalue is up to a fifth too high.


class Modes(NamedTuple):
    """Eigenvalues of the preconditioned stiffness, the lowest first, and the amplitudes of their modes."""

    values: Array
    shapes: Complex


class Accuracy(NamedTuple):
    """A solve leaves a `share` of its whitened right side, and at `most` so much. It may be given few `products`."""

    share: float
    most: float = np.inf
    products: int | None = None


class Tangent(Operator):
    shifts: tuple[float, ...] = (0.02, 0.2, 2.0)
    """The mean gets the first of these shares of the stiffness at rest that leaves it positive. Without one, a nearly
    round shell's eigenvalues would stay at 1 until just before it buckles."""

    @classmethod
    def prestressed(
        cls, problem: Problem, load: float, prestrain: Array, reactions: Complex | None = None
    ) -> "Tangent":
        """That of linear theory: the shell at rest has the stresses of a strain. A plate turns its `reactions`."""
        at_rest = np.zeros(problem.space.shape, complex)
        forces = problem.forces(at_rest, load)._replace(total=at_rest if reactions is None else reactions)
        energies, jets = problem.energies.linearised(1.0), problem.jets(at_rest)
        wall = pointwise.tangent(problem.space, energies, jets, problem.rest.columns, load, prestrain)
        return cls(problem, at_rest, load, forces, wall)

    @cached_property
    def factors(self) -> Factors | TiltedFactors:
        tilt = Tilt.of(self.problem, self.u)
        mean = self._upright_mean(tilt) if tilt else self.mean
        for shift in self.shifts:
            if factors := mean.plus(shift, self.problem.scale).factorised(self._compiled):
                return TiltedFactors(factors, tilt) if tilt else factors
        raise Diverged("the shell is far from any stable state.")

    def _upright_mean(self, tilt: Tilt) -> MeanStiffness:
        """The upright rings no longer fit each other, so they are given the strains that the shell really has."""
        problem, energies, rest = self.problem, self.problem.energies, self.problem.rest.columns
        jets = tilt.upright_jets()
        lacking = pointwise.strains(problem.jets(self.u), rest) - pointwise.strains(jets, rest)
        return problem.mean_stiffness(pointwise.tangent(problem.space, energies, jets, rest, self.load, lacking))

    def solve(self, right: Array, normal: Array, accuracy: Accuracy) -> Array:
        """The change of the unknowns and of λ that gives the forces `right[:-1]`, and normal·change = `right[-1]`."""
        column, load_unit = self._by_load
        row = np.append(self._whitened(self.problem.edges.projected(self._unknowns(normal))), load_unit * normal[-1])
        row_unit = 1 / np.linalg.norm(row)

        def times(vector: Array, product: Array) -> None:
            self._times_whitened(vector[:-1], product[:-1], 1.0)
            blas.daxpy(column, product[:-1], a=vector[-1])
            product[-1] = row_unit * (row @ vector)

        whitened = np.append(self._whitened(self._unknowns(right)), row_unit * right[-1])
        share = min(accuracy.share, max(accuracy.most / float(np.linalg.norm(whitened) or 1.0), _FINEST))
        found = krylov.solve(times, whitened, share, accuracy.products)
        return np.append(self._restored(found[:-1]).view(float), load_unit * found[-1])

    def direction(self, guess: Array, normal: Array, accuracy: Accuracy) -> Array:
        """The path's direction, with normal·direction = 1.

        A faint dent drives its buckle with less than the `accuracy` of the whole load, and a solve for the whole
        direction would miss it. So only the correction of a `guess` is solved for.
        """
        along = normal @ guess
        guess = guess / along if along else guess
        by_load = self.problem.on_unknowns(self.u, self.forces.by_load)
        forces = self.times(self._unknowns(guess)) + guess[-1] * by_load
        return guess - self.solve(np.append(forces.view(float), normal @ guess - 1), normal, accuracy)

    def softest(self, near: Modes | None, accuracy: float, is_wary: bool, is_rough: bool = False) -> Modes:
        """The least stable modes, sought from some that are `near`, or else from noise alone.

        A search that `is_wary` finds several, and so sees a mode of another symmetry coming. Otherwise only the
        lowest is improved. One that `is_rough` hardly does more than show their eigenvalues to be positive.
        """
        noise = self.problem.space.noise()
        start = self._compiled.to_lanes(noise).ravel() / np.linalg.norm(noise)
        if near is not None:
            weights = np.ones(len(near.values)) if is_wary else np.where(np.arange(len(near.values)), _OTHERS, 1.0)
            start = is_wary * _NOISE * start + weights @ self._whitened_modes(near)
        start = self._admissible(start)
        count = _TRACKED if is_wary else 1
        values, vectors = krylov.lowest(
            partial(self._times_whitened, skew=0.0), start, count, _ROUGH_SHARE if is_rough else _SHARE, accuracy
        )
        shapes = np.array([self._restored(vector) for vector in vectors])
        if near is None or is_wary:
            return Modes(values, shapes)
        return Modes(np.append(values, near.values[1:]), np.concatenate([shapes, near.shapes[1:]]))

    def skew_error(self, mode: Complex) -> float:
        """How much the loads' unsymmetric stiffness could raise mode·K·mode for the lowest mode."""
        own = self._whitened_motion(mode)
        size = np.linalg.norm(own)
        own /= size
        skew = self._whitened(self.times(mode) - self.times(mode, skew=0.0)) / size
        if np.linalg.norm(skew) < _SYMMETRIC:
            return 0.0

        def times(vector: Array, product: Array) -> None:
            # The mode itself has no stiffness, and takes no part.
            self._times_whitened(vector, product, 0.0)
            product += own * (own @ vector)

        response = krylov.solve(times, skew, _SHARE)
        return _HIGHER_ORDERS * abs(float(size**2 * skew @ response))

    def _whitened_modes(self, modes: Modes) -> Array:
        vectors = np.array([self._whitened_motion(shape) for shape in modes.shapes])
        return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

    def _times_whitened(self, vector: Array, product: Array, skew: float) -> None:
        given, found = vector.reshape(self._work.shape), product.reshape(self._work.shape)
        self.factors.solve_lower(self.multiply(self.factors.solve_upper(given, self._work), found, skew))
        # A place without an unknown must not pass for a mode without stiffness.
        self._compiled.keep_idle(given, found)

    def _admissible(self, vector: Array) -> Array:
        """A whitened motion without what a subclass holds."""
        return vector

    @cached_property
    def _by_load(self) -> tuple[Array, float]:
        """The whitened forces of a change of λ that makes their length 1, and that change."""
        by_load = self._whitened(self.problem.on_unknowns(self.u, self.forces.by_load))
        load_unit = 1 / float(np.linalg.norm(by_load) or 1.0)
        return load_unit * by_load, load_unit

    @cached_property
    def _work(self) -> Array:
        return self._compiled.zeros()

    def _unknowns(self, vector: Array) -> Complex:
        return vector[:-1].view(complex).reshape(self.u.shape)

    def _whitened(self, forces: Complex) -> Array:
        return self.factors.solve_lower(self._compiled.to_lanes(forces)).ravel()

    def _whitened_motion(self, change: Complex) -> Array:
        return self.factors.times_upper(self._compiled.to_lanes(change)).ravel()

    def _restored(self, vector: Array) -> Complex:
        return self._compiled.from_lanes(
            self.project(self.factors.solve_upper(np.ascontiguousarray(vector), self._work))
        )
