"""Linear buckling: the undeformed shape under the stresses of linear theory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femshell.fem.meridian import adapt, fields
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.equilibrium import Plane, hasty, solve
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.limits import MOST_TIP_STRAIN
from femshell.fem.meridian.mesh import LOAD, PRESSURE
from femshell.fem.meridian.stability import MeridianSpectrum, sampled
from femshell.fem.meridian.state import MeridianState
from femshell.paths import accuracy
from femshell.paths.accuracy import Located
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.team import Team
from femshell.solvers.continuation import nearby_root

NEAR_ZERO = 0.01  # At a load that is roughly known, the lowest eigenvalue lies above minus this.
_MOST_STRAIN = 0.25  # Linear theory means nothing beyond this, whatever the law.
_TINY = 1e-8  # With gradients this small a response is linear to eight digits, and its strains keep as many.
_UNSTRESSED = 1e-5  # A membrane strain below this share of the gradients is what is left of their squares.
_FIRST_STRAIN = 0.02  # Trial loads start at this strain, in units of t/R, which is a thirtieth of the classical one.
_RISE = 4.0  # Each trial load is so many times the last, which leaves the eigenvalues of order 1.
_BENT = 0.2  # Edges and small imperfections put less than this share of the energy into bending, and a point force all.
_SHOWN = 0.6  # Loads are computed for harmonics whose eigenvalue is below this: within 2.5 times the least load.
_ROUGH = 1e-4  # Those loads are only plotted, and need no more than this accuracy.
_MOST_REMESHINGS = 10  # Each may cut a cell in four, which together is more than any edge layer needs.


@dataclass(frozen=True, eq=False)
class Linear:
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
            linear = cls.on(grid)
            finer = adapt.adapted(linear.unit.grid, linear._small.x[None], ceiling)
            if finer is linear.unit.grid:
                break
            grid = Grid(grid.model, finer.vertices)
        return linear

    def shrunk(self, load: float) -> tuple[Deformed, float]:
        """The linear state at a load, shrunk until its shape is the undeformed one, and the factor that undoes that."""
        if not self.fixed:
            return self._small, load / self._small.load
        x = load * self.unit.tangent
        x[:LOAD] += self.fixed.tangent[:LOAD]
        share = min(self._small.load / load, self._small_fixed.load)
        model = self.unit.grid.model
        grid = replace(self.unit.grid, model=replace(model, energies=model.energies.linearised(share)))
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
        """The load that strains the wall's faces so. It is infinite for a plate that only bends, and cannot buckle."""
        small = self._small
        if fields.largest_strain(small) < _UNSTRESSED * _TINY:
            return math.inf
        away = fields.largest_strain(small, at_faces=True)
        at_tip = fields.largest_strain(small, at_faces=True, at_tip=True)
        return strain * small.load / max(away, at_tip * _MOST_STRAIN / MOST_TIP_STRAIN)

    def load_at_deflection(self, thicknesses: float) -> float:
        radial, axial, _ = self.unit.moved(1.0).nodal
        return float(thicknesses * self.grid.rest.thickness.max() / np.hypot(radial, axial).max())

    def is_membrane(self) -> bool:
        """Whether the load is carried by stretching, and bends the wall no more than an imperfection would."""
        rest, squares = self.grid.rest, self._small.strains**2
        weights = rest.r * rest.thickness * self.grid.widths[:, None]
        stretching = np.sum(weights * squares[:2])
        bending = np.sum(weights * squares[2:] * rest.thickness**2 / 12)
        return bool(bending < _BENT * stretching)

    def unstable_load(self, among: list[int] | None = None, near: float | None = None) -> float | None:
        """A load somewhat above the least buckling load of some harmonics, if there is one."""
        load = (1 + NEAR_ZERO) * near if near else self.load_at_strain(_FIRST_STRAIN * self.grid.rest.thickness.min())
        most = self.load_at_strain(_MOST_STRAIN)
        while load < _RISE * most:
            spectrum = self.spectrum(min(load, most), among)
            if spectrum.below(spectrum.counted()):
                return min(load, most)
            load *= _RISE
        return None

    def load(self, n: int, near: float, spectrum: MeridianSpectrum | None = None) -> float:
        """A harmonic's buckling load. It is only rough if the `spectrum` at the load `near` is given."""

        def eigenvalue(log_ratio: float) -> tuple[None, float]:
            at = spectrum if spectrum and not log_ratio else self.spectrum(near * math.exp(log_ratio), [n])
            return None, at.eigenvalues([n])[0] if spectrum else at.lowest(n, _ROUGH)

        if self.fixed:
            return near * math.exp(nearby_root(eigenvalue, -1.0, 1.0, 10 * _ROUGH if spectrum else _ROUGH**2).position)
        # Without fixed loads the eigenvalue is 1 − near/load exactly.
        return near / max(1 - eigenvalue(0.0)[1], _TINY)

    def buckled_already(self) -> bool:
        """Whether the fixed loads alone exceed their linear buckling load."""
        if not self.fixed:
            return False
        spectrum = self.spectrum(self._small.load)
        return bool(spectrum.below(spectrum.counted()))

    def loads(self, team: Team, near: float | None = None) -> dict[int, float]:
        """Rough buckling loads by wrinkle number, around the least, which may be known to be `near`. Collective."""
        progress.status("Finding the linear buckling load")
        if self.buckled_already() or (least := self.unstable_load(near=near)) is None:
            return {}
        # The load comes down to that of the least stable harmonic, until no other is unstable there.
        found: dict[int, float] = {}
        while True:
            spectrum = self.spectrum(least)
            others = [n for n in spectrum.counted() if n not in found]
            if (n := spectrum.weakest(others, -_ROUGH if found else 0.0)) is None:
                break
            found[n] = least = self.load(n, least, spectrum)
        shown = spectrum.below(sampled(others), _SHOWN)
        if spectrum.is_countable(shown):
            spectrum.eigenvalues(shown)  # They are cheaper all at once, and the spectrum remembers them.
        found.update(zip(shown, team.map(lambda n: self.load(n, least, spectrum), shown), strict=True))
        return dict(sorted(found.items()))

    def converged(self, n: int, load: float, tolerance: float) -> Located[MeridianState]:
        """A harmonic's linear state at its buckling load, on ever finer meshes."""

        def answers(linear: Linear, load: float) -> Iterator[MeridianState]:
            while True:
                load = linear.load(n, load)
                yield linear.unit.moved(load)
                if linear.grid.cells > adapt.MOST_CELLS:
                    return
                linear = Linear.on(Grid(self.grid.model, linear.grid.refined().vertices))

        return accuracy.converged(answers(self, load), lambda state: (state.load,), tolerance, accuracy.SMOOTH)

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
    """A response at the load at which its largest gradient is _TINY."""
    grid = response.grid
    (radial, _, _), (radial_slope, axial_slope, _) = grid.at_gauss(response.moved(1.0).nodal)
    return response.moved(_TINY / float(np.abs([radial_slope, axial_slope, radial / grid.rest.r]).max()))
