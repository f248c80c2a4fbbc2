"""The tangent stiffness of one state, as products with it, and the Krylov solvers on those.

Both solvers work on L⁻¹ K L⁻ᴴ, where L Lᴴ is the mean of K around the axis. That matrix is the identity for a round
shell, and has a few small eigenvalues for a dented one.
"""

from functools import cached_property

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
_NOISE = 0.3  # This share of noise lets a mode of another symmetry emerge, and costs only a few more products.


class Tangent:
    def __init__(self, problem: Problem, u: Complex, load: float, forces: Forces) -> None:
        """`forces` are those at the unknowns u and the load."""
        self._problem, self._u, self._load, self._forces = problem, u, load, forces
        self._wall = pointwise.tangent(problem.model.energies, problem.jets(u), problem.rest.columns, load)
        self._by_jet = forces.loading.by_jet if forces.loading else None

    @cached_property
    def mean(self) -> MeanStiffness:
        problem = self._problem
        by_jet = None if self._by_jet is None else problem.averaged(self._by_jet)
        return problem.mean_stiffness(problem.averaged(self._wall), by_jet, self._load)

    @cached_property
    def factors(self) -> Cholesky:
        mean = self.mean.at(self._problem.space.harmonics)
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
        np.einsum("ijp,jp->ip", self._wall, jets[:JET], out=stresses[:JET])
        if self._by_jet is not None:
            stresses[JET:] -= (1 + skew) / 2 * np.einsum("ijp,jp->ip", self._by_jet, jets[LOADED])
            if skew != 1:
                stresses[LOADED] -= (1 - skew) / 2 * np.einsum("ijp,ip->jp", self._by_jet, jets[JET:])
        forces = problem.integrated(stresses) + problem.hourglass(free)
        if edges.lids.any():
            forces += edges.on_vertices(problem.lid_matrices(self._load, skew), free)
        forces = plates.backward(self._u, forces)
        if plates:
            forces += plates.turning(free, self._forces.total)
        return edges.projected(forces) + change - free

    def solve(self, right: Array, normal: Array, accuracy: float) -> Array:
        """The change of the unknowns and of λ that gives the forces `right[:-1]`, and normal·change = `right[-1]`."""
        by_load = self._whitened(self._problem.on_unknowns(self._u, self._forces.by_load))
        load_unit = 1 / (np.linalg.norm(by_load) or 1.0)
        column = load_unit * by_load
        row = np.append(self._whitened(self._problem.edges.projected(self._unknowns(normal))), load_unit * normal[-1])
        # With this scale the last equation's pivot is 1, as the others are.
        row_unit = 1 / (abs(row[:-1] @ column) + abs(row[-1]))

        def times(vector: Array) -> Array:
            return np.append(self._times_whitened(vector[:-1], 1.0) + vector[-1] * column, row_unit * (row @ vector))

        found = krylov.solve(times, np.append(self._whitened(self._unknowns(right)), row_unit * right[-1]), accuracy)
        return np.append(self._restored(found[:-1]).view(float), load_unit * found[-1])

    def lowest(self, near: Complex | None, accuracy: float) -> tuple[float, Complex]:
        """The stiffness of the least stable mode over the same mode's at rest, and that mode.

        The search starts from a mode that is `near`, with some noise beside it, or else from noise alone.
        """
        noise = np.random.default_rng(0).standard_normal(2 * self._u.size).view(complex).reshape(self._u.shape)
        noise[0] = noise[0].real
        start = noise.view(float).ravel() / np.linalg.norm(noise)
        if near is not None:
            guess = self.factors.adjoint_times(near).view(float).ravel()
            start = _NOISE * start + guess / np.linalg.norm(guess)
        value, vector = krylov.lowest(lambda vector: self._times_whitened(vector, 0.0), start, accuracy)
        mode = self._problem.edges.projected(self._restored(vector))
        return value / self._problem.stiffness_at_rest(mode), mode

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
