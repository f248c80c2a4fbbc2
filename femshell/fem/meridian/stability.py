"""The stability of an axisymmetric state against each harmonic, in each theory.

The pencil is K x = μ K₀ x: the tangent stiffness against the stiffness of the same shape free of stress. So
μ is 1 without load and 0 at buckling, is close to linear in between, and is comparable between harmonics,
however soft their modes are.

A pressure on a free edge makes K unsymmetric. No real eigenvalue lies below the lowest one of K's symmetric
part (Bendixson), so that part clears a harmonic by its inertia, and K itself decides on the rest.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from femshell.fem import fibres, inertia
from femshell.fem.meridian import assembly, fields, forms, ring_forces
from femshell.fem.meridian.deformed import Deformed
from femshell.fem.meridian.grid import GAUSS, GAUSS_WEIGHTS, Grid, per_grid
from femshell.fem.meridian.mesh import AXIAL, LOAD, RADIAL
from femshell.fem.meridian.supports import MODE_COMPONENTS, fixed_in_mode, pole_ties
from femshell.model import supports
from femshell.paths.spectrum import ROUGH, Spectrum, harmonics_at_risk, sampled
from femshell.runtime import team
from femshell.runtime.arrays import Array
from femshell.runtime.recent import Recent
from femshell.solvers.eigen import Pencil, beyond_multipliers

SYMMETRIC_THEORIES = ("exact", "dmv_energy")
SHIFT = 0.05  # An eigenvalue is sought from this far below zero: near enough to converge, and seldom too high.
_LEAST_SHIFT = 1e-6  # A shift this far from an eigenvalue singles it out, and still leaves the matrix regular.
_DMV_SHIFT = -0.3  # The dmv theory has no inertia, but the eigenvalue nearest to this is its lowest.
_assembled = Recent[Array](most=48, room=1.5e8, size=lambda values: values.nbytes)
"""A search comes back to the matrices of its last few states."""


class Mode(NamedTuple):
    """An eigenvalue μ, and its vector by field, cell and node."""

    eigenvalue: float
    nodal: Array


class MeridianSpectrum(Spectrum):
    """One state in one theory, with its stresses times `prestress`, against the harmonics `among`.

    By default those are all that could be unstable. The dmv theory is slow to test, and gets a sample of them.
    Each form is a quartic in n, so assemblies at three harmonics, the nodes, serve all.
    """

    tests_at_once = inertia.TESTS_AT_ONCE

    def __init__(
        self, state: Deformed, theory: str = "exact", among: Sequence[int] | None = None, prestress: float = 1.0
    ) -> None:
        self._state, self._grid, self._prestress = state, state.grid, prestress
        self._form = forms.STABILITY[theory]
        self._is_symmetric = theory in SYMMETRIC_THEORIES
        if among is None:
            among = _possible_harmonics(state, prestress)
            among = among if self._is_symmetric else sampled(among)
        self.harmonics = among
        # The lowest harmonics are nearly inextensional, and interpolating from far would bury them in rounding.
        self._nodes = tuple(among) if len(among) <= 3 else (0, 1, max(among))
        self._dofs = self._grid.dofs_of(self._form.element)
        self._rough: dict[tuple[int, float], float] = {}

    def counted(self, fewest: int = 0) -> list[int]:
        """A shell that tips over in the harmonic 1 does not buckle by that."""
        tips_over = _tips_over(self._grid)
        return [n for n in super().counted(fewest) if not (n == 1 and tips_over)]

    def counts(self, tests: Sequence[tuple[int, float]]) -> list[int]:
        """These count the eigenvalues of the symmetric part."""
        team.check_interrupt()
        counts = {}
        for n, level in tests:
            if self._has_own_terms(n):
                counts[n, level] = self._algebra.symmetric.count_below(self._pencil(n, level != 0), level)
        if others := [test for test in tests if test not in counts]:
            scale = self._scale if any(level for _, level in others) else []
            counter = _inertia(self._grid, self._form)
            pivots = counter.negative_pivots(self._nodes, self._stiffness, scale, others)
            counts.update(zip(others, beyond_multipliers(pivots, self._dofs.multipliers.size), strict=True))
        return [counts[test] for test in tests]

    def is_countable(self, among: Sequence[int]) -> bool:
        kinds = {min(n, 2) for n in among}
        return self._is_symmetric and all(self._is_conservative(n) and not self._has_own_terms(n) for n in kinds)

    def below(self, among: Sequence[int], level: float = 0.0) -> list[int]:
        """Only real eigenvalues count."""
        if not self._is_symmetric:
            return [n for n in among if self._algebra.unsymmetric.is_odd_below(self._pencil(n, level != 0), level)]
        counts = zip(among, self.counts([(n, level) for n in among]), strict=True)
        return [n for n, count in counts if count and (self._is_conservative(n) or self._has_real(n, count, level))]

    def eigenvalues(self, among: Sequence[int], accuracy: float = ROUGH) -> list[float]:
        if missing := [n for n in among if (n, accuracy) not in self._rough]:
            if self.is_countable(missing):
                values = super().eigenvalues(missing, accuracy)
            else:
                values = [self.mode(n, rough=True).eigenvalue for n in missing]
            self._rough |= {(n, accuracy): value for n, value in zip(missing, values, strict=True)}
        return [self._rough[n, accuracy] for n in among]

    def lowest(self, n: int, expected: float) -> float:
        return self.mode(n, min(max(expected, _LEAST_SHIFT), SHIFT)).eigenvalue

    def mode(self, n: int, shift: float = SHIFT, *, rough: bool = False) -> Mode:
        """The least stable mode, sought from `shift` below zero. A `rough` eigenvalue has about four digits."""
        grid, algebra = self._grid, self._algebra
        if not self._is_symmetric:
            value, vector = algebra.unsymmetric.nearest(self._pencil(n), _DMV_SHIFT, rough)
        else:
            value, vector = algebra.symmetric.lowest(self._pencil(n), shift, rough)
            if value < 1 and not self._is_conservative(n):
                value, vector = algebra.unsymmetric.lowest_real(self._pencil(n, skew=True), value - _LEAST_SHIFT, rough)
        nodal = vector[self._dofs.nodal]
        if n == 0 and supports.floats(grid.model, grid.model.held_in_mode):
            # An arbitrary point was held in place of a support. Keep the centre of the surface still instead.
            axial = nodal[MODE_COMPONENTS["axial"]]
            areas = grid.rest.r * grid.widths[:, None] * GAUSS_WEIGHTS
            axial -= np.average(grid.at_gauss(axial)[0], weights=areas)
        return Mode(value, nodal)

    def assemble(self, n: float, prestress: float, constrained: float = 1.0, skew: float = 0.0) -> Array:
        """With `skew` 0 the loads give only the symmetric part of their stiffness, and with 1 all of it."""
        contact = self._state.faces.stiffness(n) if self._grid.model.self_contact and prestress else []
        blocks = [(dofs, prestress * block) for dofs, block in contact]
        constants = {"wrinkles": n, "prestress": prestress, "constrained": constrained, "skew": skew}
        return assembly.matrix(self._form, self._grid, self._state.x, blocks, None, **constants)

    @property
    def _algebra(self) -> assembly.Algebra:
        return assembly.algebra(self._grid, self._form)

    @cached_property
    def _stiffness(self) -> list[Array]:
        """K at the nodes."""
        return self._at_nodes(self._prestress, 1.0)

    @cached_property
    def _scale(self) -> list[Array]:
        """K₀ at the nodes."""
        return self._at_nodes(0.0, 0.0)

    def _at_nodes(self, *constants: float) -> list[Array]:
        """Another spectrum of this state may share these values, so they must not be changed."""
        key = self._state, self._form.name, constants
        return [_assembled.get((key, n), partial(self.assemble, n, *constants)) for n in self._nodes]

    def _interpolated(self, n: int, at_nodes: list[Array]) -> Array:
        if n in self._nodes:
            return at_nodes[self._nodes.index(n)].copy()
        even, odd = (
            sum(weight * values for weight, values in zip(weights, at_nodes, strict=True))
            for weights in inertia.harmonic_weights(self._nodes, n)
        )
        # The dmv theory has no motion around the axis, so it is even in n.
        return np.where(self._algebra.is_odd, odd, even) if self._is_symmetric else np.asarray(even)

    def _is_bordered(self, n: int) -> bool:
        """Whether the inside's law adds a row to the pencil. Only an axisymmetric mode changes the volume."""
        return n == 0 and self._grid.model.inside.depends_on_volume

    def _has_own_terms(self, n: int) -> bool:
        """Whether a harmonic's pencil has more than the assembled matrices, which are quartic in n."""
        return self._is_bordered(n) or self._has_moving_lid(n) or self._has_pole_ties(n)

    def _has_pole_ties(self, n: int) -> bool:
        return n == 1 and self._is_symmetric and any(self._grid.model.energies.curvature)

    def _has_moving_lid(self, n: int) -> bool:
        return n <= 1 and supports.has_moving_lid(self._grid.model)

    def _is_conservative(self, n: int) -> bool:
        return _is_conservative(self._grid, min(n, 2), self._state.pressure != 0)

    def _has_real(self, n: int, count: int, level: float) -> bool:
        """Whether the unsymmetric K has a real eigenvalue below a level, where its symmetric part has `count`."""
        if self._algebra.unsymmetric.is_odd_below(self._pencil(n, level != 0, skew=True), level):
            return True
        return count > 1 and self.mode(n, rough=True).eigenvalue < level

    def _pencil(self, n: int, needs_scale: bool = True, skew: bool = False) -> Pencil:
        team.check_interrupt()
        band = self._algebra.band
        fixed = fixed_in_mode(self._grid, self._form.element, min(n, 2))
        stiffness = self.assemble(n, self._prestress, skew=1.0) if skew else self._interpolated(n, self._stiffness)
        if self._has_moving_lid(n):
            band.add_entries(stiffness, self._lid_entries(n, skew))
        if self._has_pole_ties(n):
            band.add_entries(stiffness, pole_ties(self._grid, self._dofs))
        multipliers = self._dofs.multipliers.size
        if self._is_bordered(n):
            row = self._volume_row()
            band.set_border(stiffness, 0, row[:-1], row)
            multipliers += 1
        else:
            stiffness[-1] = 1.0
        scale = band.hold(self._interpolated(n, self._scale), fixed, 0.0) if needs_scale else stiffness
        return Pencil(band.hold(stiffness, fixed, 1.0), scale, multipliers)

    def _lid_entries(self, n: int, skew: bool) -> ring_forces.Entries:
        """Without `skew`, only their symmetric part."""
        entries = ring_forces.mode_stiffness(self._state, self._dofs, n)
        if not skew:
            entries += [(column, row, value) for row, column, value in entries]
        share = self._prestress if skew else self._prestress / 2
        return [(row, column, share * value) for row, column, value in entries]

    def _volume_row(self) -> Array:
        """The inside's law, linearised for an axisymmetric mode. The mode's form lacks the state's factor 2π."""
        state, model = self._state, self._grid.model
        row = np.zeros(self._dofs.size)
        in_mode = self._dofs.nodal[[MODE_COMPONENTS["radial"], MODE_COMPONENTS["axial"]]]
        row[in_mode] = state.pressure_forces[self._grid.dofs.nodal[[RADIAL, AXIAL]]]
        row[-1] = 2 * math.pi * model.volume * state.inside.by_pressure / state.inside.by_loss
        return row


@lru_cache(maxsize=8)
def _possible_harmonics(state: Deformed, prestress: float) -> range:
    rest, energies, strains = state.grid.rest, state.grid.model.energies, state.strains
    stretch_s, stretch_phi = 1 + strains[:2]
    is_ribbed = state.model.is_ribbed(state.grid.points(GAUSS))
    tension_s, tension_phi, *_ = fields.resultants(energies, strains, rest.thickness, rest.r, state.x[LOAD], is_ribbed)
    compression = np.maximum(-np.minimum(tension_s / stretch_phi, tension_phi / stretch_s), 0.0)
    compression = prestress * (compression + energies.curling(rest, strains[2], state.x[LOAD]))
    bending = energies.stiffness(rest.thickness)[1]
    if energies.material.hardening:
        bending = fibres.least_bending(energies, fibres.with_shear(strains), rest.thickness, state.x[LOAD])
    return harmonics_at_risk(rest.r * stretch_phi, compression, bending)


@per_grid
def _inertia(grid: Grid, form: forms.Form) -> inertia.Inertia:
    algebra = assembly.algebra(grid, form)
    fixed = [fixed_in_mode(grid, form.element, n) for n in range(3)]
    return inertia.Inertia(algebra.band, algebra.is_hoop, fixed)


@per_grid
def _is_conservative(grid: Grid, wrinkles: int, has_pressure: bool) -> bool:
    return grid.model.conservative and not (has_pressure and supports.has_free_edge(grid.model, wrinkles))


@per_grid
def _tips_over(grid: Grid) -> bool:
    return supports.tips_over(grid.model)
