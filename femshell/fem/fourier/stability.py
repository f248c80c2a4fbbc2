"""The stability of a state: harmonic by harmonic if it is round, and else against all harmonics at once."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh

from femshell.fem import fibres
from femshell.fem.fourier.mean import MeanStiffness
from femshell.fem.fourier.problem import Problem
from femshell.fem.stresses import stresses
from femshell.paths.spectrum import Spectrum, harmonics_at_risk
from femshell.runtime import team
from femshell.runtime.arrays import Array, Complex
from femshell.runtime.errors import SolverError
from femshell.solvers.hermitian import HermitianBand

_BELOW = 1e-5  # Inverse iteration starts this far below its eigenvalue, where the matrix is still positive.
_ITERATIONS = 4  # Each gains the gap to the next eigenvalue over that distance.
_ALIKE = 1e-4  # Modes whose eigenvalues are this close are blended by the errors of a mesh.
_EQUAL = 0.02  # Of peaks that agree to this share, as far as the nodes show them, the first is taken.


class ByHarmonic(Spectrum):
    """The modes of a round state. Shear skews them, so each harmonic's matrix is complex Hermitian."""

    def __init__(self, stiffness: MeanStiffness, scale: MeanStiffness, harmonics: Sequence[int]) -> None:
        self.harmonics = harmonics
        self._pencil = lru_cache(maxsize=1)(lambda n: (stiffness.at(np.array([n])), scale.at(np.array([n]))))

    def counts(self, tests: Sequence[tuple[int, float]]) -> list[int]:
        """These tell only whether there is an eigenvalue below the level."""
        team.check_interrupt()
        return [int(self._shifted(n, level).factorised() is None) for n, level in tests]

    def mode(self, n: int) -> Complex:
        """The least stable mode of a harmonic, by degree of freedom.

        Where two places buckle alike and apart, such as a tube's ends, any blend of their modes is a mode. The one
        that keeps to one place is taken, since Koiter's b is worst for it.
        """
        value = self.eigenvalues([n], _BELOW / 10)[0]
        factors = self._shifted(n, value - _BELOW * max(1.0, abs(value))).factorised()
        if not factors:
            raise SolverError(f"the mode with {n} wrinkles was not found, since the load hardly acts on it.")
        stiffness, scale = self._pencil(n)
        pair = np.random.default_rng(0).standard_normal((2, len(factors.columns))) + 0j
        for _ in range(_ITERATIONS):
            pair = np.linalg.qr(np.array([factors.solve(scale.times(row)) for row in pair]).T).Q.T
        values, blends = eigh(*(pair.conj() @ np.array([*map(band.times, pair)]).T for band in (stiffness, scale)))
        modes = blends.T[values < values[0] + _ALIKE] @ pair
        sizes = np.linalg.norm(modes, axis=0)
        mode = modes[:, np.argmax(sizes >= (1 - _EQUAL) * sizes.max())].conj() @ modes
        return np.asarray(mode / np.abs(mode).max())

    def among_waves(self, n: int, problem: Problem, u: Complex, count: int = 2) -> tuple[Problem, Complex, Complex]:
        """The round problem with the first harmonics of 0, n, 2n and so on, and on it the state u and the mode."""
        wavy = problem.with_waves(n, count)
        state, mode = np.zeros((2, *wavy.space.shape), complex)
        state[0], mode[min(n, 1)] = u[0], self.mode(n)
        return wavy, state, mode

    def _shifted(self, n: int, level: float) -> HermitianBand:
        stiffness, scale = self._pencil(n)
        return stiffness.plus(-level, scale)


class Together(Spectrum):
    """The modes of a state that is not round. `search` finds the lowest eigenvalue, given its expected size."""

    def __init__(self, search: Callable[[float | None], float]) -> None:
        self._search = search

    def counts(self, tests: Sequence[tuple[int, float]]) -> list[int]:
        return [int(self._search(abs(level)) < level) for _, level in tests]

    def least(self, expected: float | None = None) -> tuple[int, float]:
        return 0, self._search(expected)


def compression(problem: Problem, strains: Array, load: float) -> Array:
    """The greatest compressive force per length at each ring, from strains by entry, angle and ring."""
    energies, rest = problem.model.energies.linearised(), problem.space.grid.rest
    greatest = stresses(problem.model, strains, problem.space.places, load, energies).compression.max(axis=0)
    return np.asarray(greatest + energies.curling(rest, 0.0, load).ravel())


def possible_harmonics(problem: Problem, strains: Array, load: float) -> range:
    """Those that a round shell could lose at these strains."""
    energies = problem.model.energies
    thickness = problem.space.grid.rest.thickness.ravel()
    bending = energies.stiffness(thickness)[1]
    if energies.formulas.is_plastic:
        bending = fibres.least_bending(energies, strains, thickness, load).min(axis=0)
    radii = problem.space.radii * (1 + max(energies.natural(load)[1], 0.0))
    return harmonics_at_risk(radii, compression(problem, strains, load), bending)
