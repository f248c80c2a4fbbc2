"""The rigid plates to which edges are clamped.

The supports let such an edge move by ω × x, where ω is the plate's rotation. That would stretch the edge by ½ω², which
is as much as the strain that buckles a long tube. So the displacement gets the rest of a true rotation by the vector ω.
"""

import math
from collections.abc import Iterator

import numpy as np

from femshell.fem.fourier.edges import Edges
from femshell.fem.fourier.space import Space
from femshell.runtime.arrays import Array, Complex, Indices

_HIGHEST = 7  # A plate that has turned by a radian moves its edge in higher harmonics by less than 1e-5.
_ANGLES = 32  # So many keep those harmonics apart.
_STEP = 1e-3  # Differences over this angle are exact for the terms of second order, and good to 1e-7 for the others.


class Plates:
    """The map from the unknowns u to the displacement u + G(ω), where ω = Q u, with its derivatives."""

    def __init__(self, space: Space, edges: Edges) -> None:
        self._space = space
        self._plates = [_Plate(space, dofs, radius) for dofs, radius in edges.rigid]

    def displacement(self, u: Complex) -> Complex:
        moved = u.copy() if self._plates else u
        for plate in self._plates:
            plate.add(moved, plate.remainder(plate.first @ plate.of(u)))
        return moved

    def forward(self, u: Complex, change: Complex) -> Complex:
        """The change of the displacement at the unknowns u."""
        moved = change.copy() if self._plates else change
        for plate in self._plates:
            plate.add(moved, plate.first @ plate.of(change) @ plate.slopes(u))
        return moved

    def backward(self, u: Complex, forces: Complex) -> Complex:
        """The forces on the unknowns u, from those on the displacement."""
        total = forces.copy() if self._plates else forces
        for plate in self._plates:
            plate.add(total, plate.slopes(u) @ plate.of(forces) @ plate.first)
        return total

    def kept_moments(self, u: Complex, forces: Complex) -> Complex:
        """Forces on the displacement that do the work which these would do on the unknowns.

        So a moment on a plate keeps its size however far the plate turns. Dead forces would lose their lever.
        """
        total = forces.copy() if self._plates else forces
        for plate in self._plates:
            slopes = plate.slopes(u)
            lost = np.linalg.solve(np.eye(3) + slopes @ plate.first.T, slopes @ plate.of(forces))
            plate.add(total, -lost @ plate.first)
        return total

    def carried(self, u: Complex, change: Complex | None, target: "Plates") -> Complex:
        """The unknowns u, or a change of them, on the space of other plates.

        Beside a plate only the displacement is smooth, so that is what is interpolated.
        """
        moved = self.displacement(u) if change is None else self.forward(u, change)
        found, given = self._space.transferred(moved, target._space), u if change is None else change
        count = min(len(found), len(given))
        for old, new in zip(self._plates, target._plates, strict=True):
            found[:count, new.place[1]] = given[:count, old.place[1]]
        return found

    def linearised(self, u: Complex, forces: Complex) -> Iterator[tuple[tuple[Indices, Indices], Array, Array]]:
        """Each plate's amplitudes, and on their real view the matrix of `forward` and the stiffness of some forces."""
        for plate in self._plates:
            forward = np.eye(plate.first.shape[1]) + plate.slopes(u).T @ plate.first
            yield plate.place, forward, plate.first.T @ (plate.curvatures(u) @ plate.of(forces)) @ plate.first

    def __bool__(self) -> bool:
        return bool(self._plates)


class _Plate:
    """Q is `first`. It and G act on the real view of the amplitudes at `place`, which are those of the edge."""

    def __init__(self, space: Space, dofs: Indices, radius: float) -> None:
        kept = np.flatnonzero(space.harmonics <= _HIGHEST)
        self.place, self._radius = (kept[:, None], dofs), radius
        angles, harmonics = np.linspace(0, math.tau, _ANGLES, endpoint=False), space.harmonics[kept, None]
        self._analysis = np.where(harmonics, math.sqrt(2), 1.0) * np.exp(-1j * harmonics * angles) / _ANGLES
        radial = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        self._frame = np.stack([radial, np.cross([0, 0, 1], radial), np.broadcast_to([0, 0, 1], radial.shape)], axis=1)
        r, hoop, z = self._frame.transpose(1, 2, 0)
        # A tilt has the mean square r²/2, and a turn about the axis r².
        self.first = self._amplitudes(0 * r, z, -hoop, 0 * r) / (radius * np.array([0.5, 0.5, 1.0]))[:, None]
        self._last: tuple[bytes, Array] = b"", self.first

    def of(self, amplitudes: Complex) -> Array:
        return amplitudes[self.place].ravel().view(float)

    def add(self, amplitudes: Complex, change: Array) -> None:
        amplitudes[self.place] += change.view(complex).reshape(len(self._analysis), -1)

    def remainder(self, rotation: Array) -> Array:
        """G, for any number of rotations. It is written so that a small one keeps all its digits."""
        r, hoop, z = np.moveaxis(np.einsum("acx,...x->...ac", self._frame, rotation), -1, 0)
        angle = np.linalg.norm(rotation, axis=-1, keepdims=True)
        # These are the factors of Rodrigues's formula, less the 1 of linear theory in the first.
        once, twice = np.sinc(angle / np.pi) - 1, np.sinc(angle / math.tau) ** 2 / 2
        motion = -twice * (hoop**2 + z**2), once * z + twice * r * hoop, twice * r * z - once * hoop
        # The meridian's slope falls by the rotation's twist about the hoop direction.
        twist = 2 * np.arctan2(hoop * np.sinc(angle / math.tau) / 2, np.cos(angle / 2))
        return self._amplitudes(*(self._radius * part for part in motion), hoop - twist)

    def slopes(self, u: Complex) -> Array:
        """The derivatives of G by ω."""
        rotation = self.first @ self.of(u)
        if self._last[0] != rotation.tobytes():
            self._last = rotation.tobytes(), self._differences(rotation)
        return self._last[1]

    def curvatures(self, u: Complex) -> Array:
        ahead, behind = (self._differences(self.first @ self.of(u) + step * np.eye(3)) for step in (_STEP, -_STEP))
        return (ahead - behind) / (2 * _STEP)

    def _differences(self, rotation: Array) -> Array:
        """Of the fourth order, since the forces on a plate are large and its rotation is soft."""
        steps = np.multiply.outer(_STEP * np.array([1, -1, 2, -2]), np.eye(3))
        values = self.remainder(rotation[..., None, None, :] + steps)
        return np.asarray(np.einsum("k,...kim->...im", np.array([8, -8, -1, 1]) / (12 * _STEP), values))

    def _amplitudes(self, *fields: Array) -> Array:
        series = np.ascontiguousarray(self._analysis @ np.stack(fields, axis=-1))
        return series.reshape(*series.shape[:-2], -1).view(float)
