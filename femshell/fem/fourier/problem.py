"""The forces and the tangent stiffness of one shell on one space."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femshell.fem import fibres
from femshell.fem.fourier import pointwise
from femshell.fem.fourier.compiled import Lanes, Split
from femshell.fem.fourier.edges import Edges
from femshell.fem.fourier.mean import Band, MeanStiffness
from femshell.fem.fourier.plates import Plates
from femshell.fem.fourier.pointwise import LOADED, PAIRS
from femshell.fem.fourier.rest import Rest, rest_columns
from femshell.fem.fourier.space import FULL_JET, ORDERS, Space
from femshell.fem.meridian.grid import GAUSS
from femshell.runtime import team
from femshell.runtime.arrays import Array, Complex
from femshell.shell.dents.imperfect import Imperfect
from femshell.theory.axisymmetric import HOURGLASS_SHARE
from femshell.theory.energies import Energies
from femshell.theory.fourier import JET

_TINY = 1e-7  # At gradients this small the energy is quadratic, and its strains still have nine digits.
_LOAD_STEP = 1e-5  # A wall that changes with λ, which is then of order 1, is differentiated over this step.


class Forces(NamedTuple):
    """The wall's forces less the loads, and their derivative by λ. They act on the displacement, with no supports.

    `applied` is the part of the total that comes from the loads.
    """

    total: Complex
    applied: Complex
    by_load: Complex
    energy: float
    strain: Array
    loading: pointwise.Loading | None

    def outline(self) -> "Forces":
        """Only the energy and the greatest strain, which spares a path's memory."""
        nothing = np.empty(0, complex)
        return Forces(nothing, nothing, nothing, self.energy, np.abs(self.strain).max(keepdims=True), None)


class Problem:
    """The model of the space's grid, moved inward by a `dent`, with the shear held by a `penalty`.

    A plastic wall has so many `fibres` in each half.
    """

    def __init__(self, space: Space, dent: Imperfect | None, penalty: float, fibres: int = 1) -> None:
        self.space, self.dent, self.penalty = space, dent, penalty
        self.model = model = space.grid.model
        self.energies = replace(model.energies, fibres=fibres)
        self.rest = Rest.of(space, dent, penalty)
        self.edges = Edges(space)
        self.plates = Plates(space, self.edges)
        self.pressure = model.inside.preload, model.inside.growth
        self.is_loaded = bool(any(self.pressure) or model.energies.tractions or any(model.spreads))
        """Whether any load acts on the wall, and not only on circles."""
        self.jet_size = FULL_JET if self.is_loaded else JET

    def jets(self, u: Complex) -> Array:
        """Those of the deformed shell, by number and point."""
        return self.space.jets(self.plates.displacement(u), self.rest.jets).reshape(FULL_JET, -1)

    def forces(self, u: Complex, load: float) -> Forces:
        team.check_interrupt()
        jets, energies, edges = self.jets(u), self.energies, self.edges
        wall = pointwise.response(energies, jets, self.rest.columns, load)
        dead = [self.plates.kept_moments(u, forces) for forces in edges.forces]
        fixed, growing = (edges.on_vertices(lids, u) - forces for lids, forces in zip(edges.lids, dead, strict=True))
        applied, by_load, loading = fixed + load * growing, growing, None
        if self.is_loaded:
            loading = self.loading(jets, load)
            applied = applied - self.space.forces(loading.force, start=JET)
            by_load = growing - self.space.forces(loading.by_load, start=JET)
        if energies.wall_depends_on_load:
            more = pointwise.response(energies, jets, self.rest.columns, load + _LOAD_STEP).stresses
            by_load = by_load + self.space.forces(more - wall.stresses) / _LOAD_STEP
        total = self.space.forces(wall.stresses) + self.hourglass(u) + applied
        strain = pointwise.less_swelling(energies, wall.strain, load)
        return Forces(total, applied, by_load, float(wall.energy.sum()) / self.space.angles, strain, loading)

    def on_plates(self, u: Complex, load: float, total: Complex) -> Complex:
        """The forces that stiffen a plate as it turns: all but its own moments, which do not depend on the angle."""
        if not self.plates:
            return total
        return total + self.plates.kept_moments(u, self.edges.forces[0] + load * self.edges.forces[1])

    def strains(self, u: Complex) -> Array:
        """By entry, angle and ring."""
        strains = pointwise.strains(self.jets(u), self.rest.columns)
        return strains.reshape(len(strains), self.space.angles, -1)

    def overshoot(self, u: Complex, step: Complex) -> Array:
        """The strains by which a straight step to u has gone beyond its linear forecast, by entry and point."""
        before, after, rest = self.jets(u - step), self.jets(u), self.rest.columns
        forecast = pointwise.strains(before, rest) + pointwise.strain_changes(before, rest, after - before)
        return np.asarray(pointwise.strains(after, rest) - forecast)

    def linear_strains(self, u: Complex) -> Array:
        """Those of linear theory, by entry and point."""
        at_rest, change = (jets.reshape(FULL_JET, -1) for jets in (self.rest.jets, self.space.jets(u)))
        return pointwise.strain_changes(at_rest, self.rest.columns, change)

    def wall(self, u: Complex, load: float, prestrain: Array | None = None) -> Split:
        """The wall's tangent. A `prestrain` adds to its own strains."""
        return pointwise.tangent(self.space, self.energies, self.jets(u), self.rest.columns, load, prestrain)

    def loading(self, jets: Array, load: float, angles: Array | None = None) -> pointwise.Loading:
        """The loads are those at the space's own angles, unless others are given."""
        local = self._local if angles is None else self._local_at(angles)
        return pointwise.loading(self.model.energies, jets, local, self.pressure, load)

    def on_unknowns(self, u: Complex, forces: Complex) -> Complex:
        """Forces on the displacement as forces on the unknowns u, without the supports' reactions."""
        return self.edges.projected(self.plates.backward(u, forces))

    def unstressed_stiffness(self, u: Complex, load: float, mode: Complex) -> float:
        """mode·K·mode for the shape u if it were free of stress, from the work against a tiny multiple of the mode."""
        jets, change = self.jets(u), self.space.jets(self.plates.forward(u, mode)).reshape(FULL_JET, -1)
        columns = rest_columns(self.space, jets, self.penalty)
        size = _TINY / np.abs(change[:6]).max()
        moduli = self._moduli(jets, load)
        before, after = (
            pointwise.response(self._unloaded, at, columns, 0.0, moduli).stresses for at in (jets, jets + size * change)
        )
        work = np.vdot(after - before, change[:JET]) / (size * self.space.angles)
        return float(work + np.vdot(mode, self.hourglass(mode)).real)

    def mean_stiffness(self, wall: Split, loads: Split | None = None, load: float | None = None) -> MeanStiffness:
        """The symmetric stiffness of the means of a wall's tangent and of the loads' derivatives, and of any lids."""
        rings = len(self.space.radii)
        mean = np.zeros((self.jet_size, self.jet_size, rings))
        mean[:JET, :JET] = wall.by_ring(rings)[PAIRS]
        if loads:
            by_jet = loads.by_ring(rings).reshape(3, len(LOADED), rings)
            mean[JET:, LOADED] -= by_jet / 2
            mean[LOADED, JET:] -= by_jet.swapaxes(0, 1) / 2
        lids = None if load is None else self.lid_matrices(load, skew=0.0)
        cells = self.space.cell_matrices(mean)
        cells += self._hourglass_matrices
        return self._band.assembled(cells, lids)

    def lid_matrices(self, load: float, skew: float) -> Complex:
        """`skew` is the share of their unsymmetric part that is kept."""
        lids = self.edges.lids[0] + load * self.edges.lids[1]
        return np.asarray((1 + skew) / 2 * lids + (1 - skew) / 2 * lids.conj().mT)

    def averaged(self, values: Array) -> Array:
        """The mean around the axis of values by point."""
        return np.asarray(values.reshape(*values.shape[:-1], self.space.angles, -1).mean(axis=-2))

    @cached_property
    def round(self) -> "Problem":
        """The perfect shell on the same mesh, with the harmonic 0 alone."""
        is_round = self.space.shape[0] == 1 and not self.dent
        return self if is_round else self.on(Space(self.space.grid, 1), None)

    def with_waves(self, n: int, count: int) -> "Problem":
        """A round problem again, with the first harmonics of 0, n, 2n and so on."""
        return self.on(Space(self.space.grid, count, step=n), self.dent) if n else self

    def on(self, space: Space, dent: Imperfect | None) -> "Problem":
        return Problem(space, dent, self.penalty, self.energies.fibres)

    @cached_property
    def scale(self) -> MeanStiffness:
        """The stiffness of the perfect shell at rest, which is positive."""
        return self.round.unstressed(np.zeros(self.round.space.shape, complex), 0.0)

    def unstressed(self, u: Complex, load: float) -> MeanStiffness:
        """The stiffness of a round shape if it were free of stress."""
        jets = self.jets(u)
        columns, moduli = rest_columns(self.space, jets, self.penalty), self._moduli(jets, load)
        return self.mean_stiffness(pointwise.tangent(self.space, self._unloaded, jets, columns, 0.0, None, moduli))

    def _moduli(self, jets: Array, load: float) -> Array | None:
        """The expansion that a plastic wall has if it is free of stress."""
        if not self.energies.formulas.is_plastic:
            return None
        strains, thickness = pointwise.strains(jets, self.rest.columns), self.rest.columns[pointwise.THICKNESS]
        return fibres.expansion(self.energies, strains, thickness, load, is_stressed=False)

    def hourglass(self, u: Complex) -> Complex:
        """The forces of `theory.axisymmetric.hourglass_energy`."""
        compiled = self.space.compiled
        self.add_hourglass(compiled.to_lanes(u), forces := compiled.zeros())
        return compiled.from_lanes(forces)

    def add_hourglass(self, u: Lanes, forces: Lanes) -> None:
        self.space.compiled.call("add_hourglass", self._hourglass_stiffness, self.space.quartic, u, forces)

    @cached_property
    def _band(self) -> Band:
        return Band(self.space, self.edges)

    @cached_property
    def _hourglass_stiffness(self) -> Array:
        rest = self.space.grid.rest
        stretching = self.model.energies.stiffness(rest.thickness)[0]
        return np.asarray(
            2 * HOURGLASS_SHARE * (self.space.areas.reshape(rest.r.shape) * stretching / rest.r**2).sum(axis=1)
        )

    @cached_property
    def _hourglass_matrices(self) -> Array:
        radial, hoop = np.kron(np.eye(4)[:2], self.space.quartic)
        terms = np.zeros((ORDERS, len(radial), len(radial)))
        terms[:3] = np.outer(radial, radial), np.outer(radial, hoop) - np.outer(hoop, radial), -np.outer(hoop, hoop)
        return np.asarray(terms[:, None] * self._hourglass_stiffness[:, None, None])

    @cached_property
    def _unloaded(self) -> Energies:
        return self.model.energies.linearised(0.0)

    @cached_property
    def _local(self) -> Array:
        return self._local_at(self.space.around() if self.space.angles > 1 else None)

    def _local_at(self, angles: Array | None) -> Array:
        space, grid = self.space, self.space.grid
        slope, thickness = grid.rest.slope.ravel(), grid.rest.thickness.ravel()
        spreads = self.model.local(grid.points(GAUSS).ravel(), None if angles is None else angles[:, None])
        x, y, z = self.rest.jets[JET:]
        areas = np.tile(space.areas, (1 if angles is None else len(angles), 1))
        columns = np.broadcast_arrays(*spreads, np.cos(slope), np.sin(slope), thickness, areas, np.hypot(x, y), z)
        return np.reshape(columns, (len(columns), -1))
