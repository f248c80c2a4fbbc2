"""A sphere's dimple against the opposite wall: where the faces meet, and the derivatives of their contact energy.

Each quadrature point of the dimple is paired with the nearest point of the bowl. That couples distant cells, which
no form over one cell can do, so the gap's two variations are written out here.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femshell.fem.meridian.forms import MODE
from femshell.fem.meridian.grid import GAUSS, GAUSS_WEIGHTS, NODES, CellOrder, Grid
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.interpolation import lagrange
from femshell.solvers.continuation import Diverged
from femshell.theory import contact

_NEAR = 0.25  # Faces within so many thicknesses may touch within a step, so their cells are coupled.
_OPPOSED = 0.5  # Normals further than this cosine from opposite belong to the two sides of the fold itself.
_SLIDE = 0.5  # A point may slide by so many widths of its cell before the cells must be coupled anew.
_PROJECTIONS = 3  # From a point at the same polar angle, Newton's method needs no more to find the nearest one.
_STATE_FIELDS = [0, 2, 3]  # The places of a state's fields among a mode's.


class Uncoupled(Diverged):
    """Cells touch that the grid does not couple. `grid` is one that does."""

    def __init__(self, grid: Grid) -> None:
        super().__init__("the faces have met where the mesh did not expect it.")
        self.grid = grid


class _Bowl(NamedTuple):
    """Some points of the bowl, each with the offset of a point of the dimple along its normal and its tangent."""

    distance: Array
    along: Array
    slope: Array
    stretch: Array
    curvature: Array
    r: Array

    def at(self, indices: Indices) -> "_Bowl":
        return _Bowl(*(values[indices] for values in self))


class Faces:
    """The points of the dimple that face the bowl. They lie at the arc lengths `s`, across from their `partners`."""

    def __init__(self, grid: Grid, x: Array) -> None:
        self._grid = grid
        self._nodal = x[grid.dofs.nodal]
        self._thickness = float(grid.rest.thickness[0, 0])
        s = grid.points(GAUSS).ravel()
        r, z, slope = np.reshape(grid.rest[:3] + grid.at_gauss(self._nodal)[0], (3, -1))
        # Seen from the sphere's centre, both sheets run from the axis out to the fold.
        self._angles = np.arctan2(r, z)
        self._fold = fold = int(self._angles.argmax())
        partners = np.interp(self._angles[:fold], np.maximum.accumulate(self._angles[:fold:-1]), s[:fold:-1])
        for _ in range(_PROJECTIONS):
            bowl = self._bowl_at(partners, r[:fold], z[:fold])
            step = bowl.along / (bowl.stretch * np.maximum(1 - bowl.curvature * bowl.distance, _OPPOSED))
            partners = np.clip(partners + step, s[fold], grid.vertices[-1] - s[0] / 10)
        bowl = self._bowl_at(partners, r[:fold], z[:fold])

        self._points = np.flatnonzero(np.cos(bowl.slope - slope[:fold]) < -_OPPOSED)
        self._bowl = bowl.at(self._points)
        self.s, self.partners = s[self._points], partners[self._points]
        self.gaps: Array = self._bowl.distance - self._thickness
        self._touching = np.flatnonzero(self.gaps < 0)

    def folded(self, kept: tuple[tuple[int, int], ...] = ()) -> Grid:
        """The grid itself if it couples all the cells that may soon touch, or else one that also keeps some pairs."""
        grid = self._grid
        if grid.fold and self._pairs(_NEAR / 2, _SLIDE / 2) <= set(grid.fold.facing):
            return grid
        # The cells of both sheets are merged by their angle, from the axis out to the fold.
        angles = self._angles.reshape(grid.cells, -1).mean(axis=1)
        dimple = np.arange(self._fold // len(GAUSS))
        bowl = np.arange(len(dimple), grid.cells)[::-1]
        rising = np.append(np.maximum.accumulate(angles[dimple]), np.maximum.accumulate(angles[bowl]))
        order = np.append(dimple, bowl)[np.argsort(rising, kind="stable")]
        facing = sorted({*kept, *self._pairs(_NEAR, _SLIDE)})
        return replace(grid, fold=CellOrder(tuple(order.tolist()), tuple(facing)))

    def forces(self) -> Array:
        """The energy's derivative by a state's degrees of freedom."""
        by_gap, _ = self._energy_derivatives
        dofs = self._grid.dofs.nodal[:, self._cells].transpose(1, 2, 0, 3)
        gap_variation = self._variations(0)[0][:, :, _STATE_FIELDS]
        values = 2 * math.pi * by_gap[:, None, None, None] * gap_variation
        return np.bincount(dofs.ravel(), values.ravel(), self._grid.dofs.size - 2)

    def stiffness(self, wrinkles: float | None = None) -> list[tuple[Indices, Array]]:
        """The second derivative, as a dense block for each pair of cells in contact, after its degrees of freedom.

        It is that in a harmonic, scaled as a mode's form is, or by default that by a state's degrees of freedom.
        """
        grid = self._grid
        if not len(self._touching):
            return []
        facing = grid.fold.facing if grid.fold else ()
        if not set(map(tuple, self._cells.tolist())) <= set(facing):
            raise Uncoupled(self.folded(facing))
        if wrinkles is None:
            nodal = grid.dofs.nodal
            by_point = 2 * math.pi * self._second_derivatives(self._variations(0)[:, :, :, _STATE_FIELDS])
        else:
            nodal = grid.dofs_of(MODE).nodal
            by_point = self._second_derivatives(self._variations(wrinkles))
        firsts = np.flatnonzero(np.diff(self._cells, axis=0, prepend=-1).any(axis=1))
        dofs = nodal[:, self._cells[firsts]].transpose(1, 2, 0, 3).reshape(len(firsts), -1).astype(np.int32, order="C")
        return list(zip(dofs, np.add.reduceat(by_point, firsts), strict=True))

    def _second_derivatives(self, variations: Array) -> Array:
        """Those of each touching point's energy.

        With the relative motion w along the bowl's normal and uᵢ along its principal directions, towards which that
        normal turns by ωᵢ, the distance g has δg = w and δ²g = Σ 2 ωᵢ uᵢ − g ωᵢ² − κᵢ (uᵢ − g ωᵢ)²/(1 − κᵢ g).
        """
        by_gap, by_gap_twice = self._energy_derivatives
        bowl = self._bowl.at(self._touching)
        g = bowl.distance
        w, u_s, omega_s, u_phi, omega_phi = variations.reshape(len(variations), len(g), -1)

        def outer(factor: Array, first: Array, second: Array) -> Array:
            return (factor[:, None] * first)[:, :, None] * second[:, None]

        total = outer(by_gap_twice, w, w)
        for u, omega, kappa in ((u_s, omega_s, bowl.curvature), (u_phi, omega_phi, np.sin(bowl.slope) / bowl.r)):
            slid = u - g[:, None] * omega
            total += outer(by_gap, omega, slid) + outer(by_gap, u, omega)
            total -= outer(by_gap * kappa / (1 - kappa * g), slid, slid)
        return total

    def _bowl_at(self, s: Array, r: Array, z: Array) -> _Bowl:
        """The bowl at the arc lengths `s`, as seen from the points (r, z)."""
        rest = self._grid.model.at(s)
        radial, axial, rotation = self._grid.evaluate(self._nodal, s)
        radial_slope, axial_slope, bending = self._grid.evaluate(self._nodal, s, derivative=True)
        slope = rest.slope + rotation
        dr, dz = r - rest.r - radial, z - rest.z - axial
        stretch = np.hypot(np.cos(rest.slope) + radial_slope, np.sin(rest.slope) + axial_slope)
        distance = dz * np.cos(slope) - dr * np.sin(slope)
        along = dr * np.cos(slope) + dz * np.sin(slope)
        return _Bowl(distance, along, slope, stretch, (rest.curvature + bending) / stretch, rest.r + radial)

    def _pairs(self, near: float, slide: float) -> set[tuple[int, int]]:
        """The pairs of cells within `near` thicknesses of each other, if the partners `slide` by so many cells."""
        grid = self._grid
        is_close = self.gaps < near * self._thickness
        partners = self.partners[is_close]
        reach = slide * grid.widths[grid.cell(partners)]
        spans = np.column_stack([grid.cell(s) for s in (self.s[is_close], partners - reach, partners + reach)])
        return {(cell, other) for cell, first, last in spans.tolist() for other in range(first, last + 1)}

    @cached_property
    def _energy_derivatives(self) -> tuple[Array, Array]:
        """The first two derivatives of each touching point's energy by its gap, for each radian."""
        grid = self._grid
        areas = (grid.rest.r * grid.widths[:, None] * GAUSS_WEIGHTS / 2).ravel()[self._points[self._touching]]
        penalty = grid.hardness * contact.penalty(self._thickness, 1.0)
        first, second = contact.derivatives(self.gaps[self._touching], penalty)
        return areas * first, areas * second

    @cached_property
    def _arc_lengths(self) -> Array:
        """Those of each touching point and of its partner."""
        return np.column_stack([self.s, self.partners])[self._touching]

    @cached_property
    def _cells(self) -> Indices:
        return self._grid.cell(self._arc_lengths)

    def _variations(self, n: float) -> Array:
        """w, u₁, ω₁, u₂ and ω₂ as rows over a mode's degrees of freedom, by point, side, field and node."""
        grid, bowl = self._grid, self._bowl.at(self._touching)
        local = 2 * (self._arc_lengths - grid.vertices[self._cells]) / grid.widths[self._cells] - 1
        basis = lagrange(NODES.tolist(), local)
        cos, sin, r = np.cos(bowl.slope), np.sin(bowl.slope), bowl.r
        zero, one = np.zeros_like(r), np.ones_like(r)
        by_field = [
            [-sin, zero, cos, zero],
            [cos, zero, sin, zero],
            [zero, zero, zero, -one],
            [zero, one, zero, zero],
            [-n * sin / r, -sin / r, n * cos / r, zero],
        ]
        # A motion is the dimple's less the bowl's, and a turn is the bowl's alone.
        motion, turn = [1, -1], [0, 1]
        return np.asarray(np.einsum("vfp,vs,nps->vpsfn", by_field, [motion, motion, turn, motion, turn], basis))
