"""Linear buckling modes in the form of imperfections. The greatest offset of each is 1, and inward."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from femshell.fem.fourier import fields
from femshell.fem.fourier.fields import Waves
from femshell.fem.meridian.fields import samples
from femshell.fem.meridian.grid import NODES, Grid
from femshell.runtime.arrays import Array
from femshell.shell.dents.dent import NEGLIGIBLE, Dent


@dataclass(frozen=True, eq=False)
class RoundMode:
    """An axisymmetric mode. It will move the meridian, so it has a smooth spline between each two `breaks` of that."""

    breaks: Array
    splines: list[Any]
    harmonics = 0

    @classmethod
    def of(cls, grid: Grid, nodal: Array) -> "RoundMode":
        """`nodal` has the radial and the axial motion, by cell and node."""
        from scipy.interpolate import make_interp_spline

        model = grid.model
        # The mode is most accurate at the vertices and in the middles of the cells.
        s = np.append(grid.points(NODES[[0, 2]])[: grid.main_cells], grid.points(NODES[-1:])[grid.main_cells - 1])
        motion, s = grid.evaluate(nodal, s), s * model.length
        pieces = []
        for low, high in pairwise(model.meridian.breaks):
            # A sample beside a break would only repeat it, and the slope there must be that of this piece.
            at = np.union1d(s[(s > low + 1e-9 * high) & (s < high * (1 - 1e-9))], [low, high])
            slope = model.meridian.at(at.clip(low + 1e-12 * high, high * (1 - 1e-12))).slope
            radial, axial = (np.interp(at, s, component) for component in motion)
            pieces.append((at, axial * np.cos(slope) - radial * np.sin(slope)))
        scale = 1 / max(np.concatenate([normal for _, normal in pieces]), key=abs)
        splines = [make_interp_spline(at, scale * normal, k=min(7, len(at) - 1)) for at, normal in pieces]
        return cls(model.meridian.breaks, splines)

    def offset(self, s: Array, angle: Array) -> Array:
        owner = np.searchsorted(self.breaks[1:-1], s, side="right")
        along = np.piecewise(s, [owner == index for index in range(len(self.splines))], self.splines)
        return np.outer(along, np.ones(len(angle)))

    def wavelength(self, s: Array) -> Array:
        """A mesh already resolves every mode."""
        return np.full(np.shape(s), np.inf)


@dataclass(frozen=True, eq=False)
class WavyMode:
    """Any other mode. One that is a single wave around the axis has its greatest offset at the angle 0."""

    waves: Waves
    harmonics: int

    @classmethod
    def of(cls, waves: Waves) -> "WavyMode":
        space, amplitudes, harmonics = waves
        s = samples(space.grid)
        normal = fields.normal_amplitudes(space, amplitudes, s[s < space.grid.model.main])
        if len(harmonics) == 1:
            greatest = np.sqrt(2) * normal.flat[np.abs(normal).argmax()]
        else:
            offsets = fields.summed(normal, harmonics, space.around(4))
            greatest = offsets.flat[np.abs(offsets).argmax()]
        sizes = np.abs(normal).max(axis=1)
        highest = int(harmonics[sizes >= NEGLIGIBLE * sizes.max()].max())
        return cls(waves._replace(amplitudes=amplitudes / greatest), max(highest, 1))

    def offset(self, s: Array, angle: Array) -> Array:
        space, amplitudes, harmonics = self.waves
        return fields.summed(fields.normal_amplitudes(space, amplitudes, s / space.grid.model.length), harmonics, angle)

    def wavelength(self, s: Array) -> Array:
        return np.full(np.shape(s), np.inf)


@dataclass(frozen=True, eq=False)
class Deepened:
    """Such a `shape` at the depth that was typed."""

    shape: Dent
    depth: float

    @property
    def harmonics(self) -> int:
        return self.shape.harmonics

    def offset(self, s: Array, angle: Array) -> Array:
        return self.depth * self.shape.offset(s, angle)

    def wavelength(self, s: Array) -> Array:
        return self.shape.wavelength(s)
