"""The rigid plates to which edges are clamped.

The supports let such an edge move by ω × x, where ω is the plate's rotation. That would stretch the edge by ½ω², which
is as much as the strain that buckles a long tube. So the displacement also gets the next term, ½ ω × (ω × x).
"""

import math
from collections.abc import Iterator

import numpy as np

from femshell.fem.fourier.edges import Edges
from femshell.fem.fourier.space import Space
from femshell.runtime.arrays import Array, Complex, Indices


class Plates:
    """The map from the unknowns u to the displacement u + ½ G[ω, ω], where ω = Q u, with its derivatives."""

    def __init__(self, space: Space, edges: Edges) -> None:
        self._plates = [_Plate(space, dofs[:3], radius) for dofs, radius in edges.rigid]

    def displacement(self, u: Complex) -> Complex:
        return self.forward(u / 2, u)

    def forward(self, u: Complex, change: Complex) -> Complex:
        """The change of the displacement at the unknowns u."""
        if not self._plates:
            return change
        moved = change.copy()
        for plate in self._plates:
            moved[plate.place] += np.einsum("i,j,ijnc->nc", plate.rotation(u), plate.rotation(change), plate.second)
        return moved

    def backward(self, u: Complex, forces: Complex) -> Complex:
        """The forces on the unknowns u, from those on the displacement."""
        return forces + self.turning(u, forces) if self._plates else forces

    def turning(self, u: Complex, forces: Complex) -> Complex:
        """The part of those that comes from the rotation of u."""
        extra = np.zeros_like(forces)
        for plate in self._plates:
            moments = np.einsum("i,ijnc,nc->j", plate.rotation(u), plate.second.conj(), forces[plate.place]).real
            extra[plate.place] += np.einsum("j,jnc->nc", moments, plate.first)
        return extra

    def linearised(self, u: Complex, forces: Complex) -> Iterator[tuple[tuple[Indices, Indices], Array, Array]]:
        """Each plate's amplitudes, and on their real view the matrices of `forward` and of `turning` these forces."""
        for plate in self._plates:
            first, second = (np.ascontiguousarray(each).view(float) for each in (plate.first, plate.second))
            first, second = first.reshape(3, -1), second.reshape(3, 3, -1)
            forward = np.eye(first.shape[1]) + np.tensordot(plate.rotation(u), second, 1).T @ first
            yield plate.place, forward, first.T @ (second @ forces[plate.place].ravel().view(float)) @ first

    def __bool__(self) -> bool:
        return bool(self._plates)


class _Plate:
    """Q is `first` and G is `second`, both on the amplitudes at `place`: the edge's displacement in three harmonics."""

    def __init__(self, space: Space, dofs: Array, radius: float) -> None:
        kept = np.flatnonzero(space.harmonics <= 2)
        harmonics = space.harmonics[kept]
        self.place = kept[:, None], dofs.astype(int)
        angles = np.linspace(0, math.tau, 8, endpoint=False)
        radial = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        frame = np.stack([radial, np.cross([0, 0, 1], radial), np.broadcast_to([0, 0, 1], radial.shape)], axis=1)

        def amplitudes(vectors: Array) -> Complex:
            series = np.fft.rfft(np.einsum("acx,...ax->...ac", frame, vectors), axis=-2, norm="forward")
            return np.asarray(series[..., harmonics, :] * np.where(harmonics, math.sqrt(2), 1.0)[:, None])

        axes = np.eye(3)[:, None]
        once = np.cross(axes, radius * radial)
        twice = np.cross(axes[:, None], once)
        # A tilt has the mean square r²/2, and a turn about the axis r².
        self.first = amplitudes(once) / (radius**2 * np.array([0.5, 0.5, 1.0]))[:, None, None]
        self.second = amplitudes(twice + twice.swapaxes(0, 1)) / 2

    def rotation(self, u: Complex) -> Array:
        return np.asarray(np.einsum("inc,nc->i", self.first.conj(), u[self.place]).real)
