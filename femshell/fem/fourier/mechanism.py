"""The plastic limit load of a perfect shell under any load, as Fourier series."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from femshell.fem import fibres
from femshell.fem.fourier import pointwise
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.relaxing import Point, Quadratic
from femshell.fem.fourier.sizing import CONVERGENCE, Resolution
from femshell.fem.fourier.tangent import Accuracy, Tangent
from femshell.fem.mechanism import AMPLITUDE, Mechanism
from femshell.model.model import Model
from femshell.paths import accuracy
from femshell.paths.accuracy import Located
from femshell.runtime import progress
from femshell.runtime.arrays import Array, Complex
from femshell.solvers.krylov import PREFIX
from femshell.solvers.newton import Newton
from femshell.theory import plastic

_ACCURACY = 0.05  # Newton's method gains less than this in a step, so a better solve would be wasted.
_UNBOUNDED = 1e30  # The dissipation is convex, so its steps need no trust region.
_EASED = 4.0  # A finer series starts with its rounding so many times wider, since its stresses are not yet known.
_ROUNDING = 0.25  # The rounding may cost this share of the tolerance. A narrower one makes the solves much harder.
_MOST_FIBRES = 1.5e6  # A fibre takes 400 bytes here, so these fit in 600 MB.


class Collapsed(NamedTuple):
    """The mechanism u, the load parameter that drives it, and the rounding with which it was found."""

    problem: Problem
    u: Complex
    load: float
    rounding: float


def limit_load(model: Model, tolerance: float) -> Located[Collapsed]:
    """A hinge's error falls only as the width of its cell does, so each refinement is twice the usual one."""
    model, expected = model.without_natural_shape(), CONVERGENCE._replace(floor=_ROUNDING * tolerance)

    def answers() -> Iterator[Collapsed]:
        resolution, found = Resolution.for_mechanism(model), None
        while found is None or _fits(resolution, model):
            progress.working("Finding the plastic limit load")
            yield (found := _least(model, resolution, found, tolerance))
            resolution = resolution.finer().finer() if resolution.highest else resolution.finer()

    return accuracy.converged(answers(), lambda found: [found.load], tolerance, expected)


def _fits(resolution: Resolution, model: Model) -> bool:
    return 2 * resolution.fibres * resolution.points(model) <= _MOST_FIBRES


def _least(model: Model, resolution: Resolution, coarser: Collapsed | None, tolerance: float) -> Collapsed:
    problem, material = resolution.problem(model.unloaded()), model.energies.material
    yield_strain = (material.yields or math.inf) / material.young
    growing = _loads(problem)
    fixed = _loads(resolution.problem(model.preloading())) if model.preloaded else 0 * growing
    rounding = min(_EASED * coarser.rounding, yield_strain) if coarser else yield_strain
    system = _OnSeries(problem, np.array([growing, fixed]), yield_strain, rounding)
    if coarser:
        u = problem.edges.projected(coarser.problem.space.transferred(coarser.u, problem.space))
        x = np.append(u.view(float), coarser.load)
    else:
        x = system.elastic_response()
        strains = np.abs(system.strains(x))
        x *= (
            AMPLITUDE * yield_strain / (strains[:3] + strains[3:] * problem.rest.columns[pointwise.THICKNESS] / 2).max()
        )
        x[-1] = 0.0
    newton = Newton(MPI.COMM_SELF, len(x), PREFIX)
    try:
        x = system.least(x, newton, _ROUNDING * tolerance)
    finally:
        newton.destroy()
    return Collapsed(problem, system.amplitudes(x), float(x[-1]), system.rounding)


def _loads(problem: Problem) -> Array:
    """Those that grow, on the shell at rest."""
    by_load = problem.forces(np.zeros(problem.space.shape, complex), 0.0).by_load
    return np.append(-problem.edges.projected(by_load).view(float), 0.0)


class _OnSeries(Mechanism):
    def __init__(self, problem: Problem, loads: Array, yield_strain: float, rounding: float) -> None:
        columns, energies = problem.rest.columns, problem.energies
        thickness, stress = columns[pointwise.THICKNESS], yield_strain * energies.stiffness(1.0)[0]
        volumes = thickness * columns[pointwise.AREA] / problem.space.angles
        super().__init__(fibres.section(energies.fibres), thickness, volumes, stress, loads, rounding)
        self._problem, self._rest = problem, np.zeros(problem.space.shape, complex)
        self._jets = problem.jets(self._rest)
        self._at_rest = problem.forces(self._rest, 0.0)._replace(total=self._rest, loading=None)
        self._constraints = self._stiffness(self._blank())
        """Without any moduli the wall keeps only the penalty on its shear, and that on its hourglass modes."""

    def amplitudes(self, x: Array) -> Complex:
        return x[:-1].view(complex).reshape(self._rest.shape)

    def elastic_response(self) -> Array:
        last = np.append(0 * self.growing[:-1], 1.0)
        return Tangent(self._problem, self._rest, 0.0, self._at_rest).solve(last, last, Accuracy(_ACCURACY))

    def strains(self, x: Array) -> Array:
        return self._problem.linear_strains(self.amplitudes(x))[plastic.STRAINS]

    def solve(self, right: Array) -> Array:
        return self._tangent.keeping_work(self.amplitudes(right.copy()))

    def _unbalanced(self, x: Array, expansion: Array, loads: Array) -> Array:
        problem = self._problem
        stresses = pointwise.response(problem.energies, self._jets, problem.rest.columns, 0.0, expansion).stresses
        forces = problem.edges.projected(problem.space.forces(stresses)) + self._constraints.times(self.amplitudes(x))
        return np.asarray(forces.view(float).ravel() - loads[:-1])

    def _factorise(self, expansion: Array) -> None:
        self._tangent = self._stiffness(expansion)

    def _stiffness(self, expansion: Array) -> "_Flowing":
        problem = self._problem
        wall = pointwise.tangent(
            problem.space, problem.energies, self._jets, problem.rest.columns, 0.0, None, expansion
        )
        return _Flowing(problem, Point(self._rest, 0.0, 0.0, self._at_rest), True, wall)


class _Flowing(Quadratic):
    shifts = (1e-7, 1e-4)  # Its mean is positive but for rounding, and far softer than the elastic wall's.

    def keeping_work(self, forces: Complex) -> Array:
        """The changes of the unknowns and of λ that give some forces. A solve that is cut short still leads down."""
        right = self._whitened(forces)
        step, _ = self.downhill(-self._admissible(right), _UNBOUNDED, _ACCURACY)
        Tangent._times_whitened(self, step, product := np.empty_like(step), 0.0)
        return np.append(self.motion(step).view(float), self._load_unit * (self._held_motion @ (right - product)))
