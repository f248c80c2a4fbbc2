"""A force that is spread about a point, as forces on the nodes of a meridian's mesh in each harmonic.

It has a quadrature of its own, so it is exact however narrow it is beside the cells and the waves around the axis.
"""

import math

import numpy as np

from femshell.fem.meridian.grid import GAUSS, GAUSS_WEIGHTS, NODES, Grid
from femshell.runtime.arrays import Array, Complex, Indices
from femshell.shell.loads.effect import Patch

_REACH = 4.0  # In widths. A bell curve is down to 1e-7 here.
_PANELS = 24  # Along the meridian these are about half a width long, which gives the bell eight digits.
_ANGLES = 48  # So many resolve the bell around the axis, and each harmonic adds one more.


def nodal_forces(grid: Grid, patch: Patch, harmonics: Indices) -> Complex:
    """∫ t N exp(−inφ) dA for a force of size 1, with its traction t and each node's basis function N.

    They are by harmonic, by the radial, hoop and axial component, and by cell and node.
    """
    s, lengths = _circles(grid, patch)
    rest, centre = grid.model.at(s), grid.model.at(np.array([patch.position]))
    # The traction is even about the patch's own angle, so half of each circle is enough.
    count, chord = _ANGLES + int(harmonics.max()), 2 * math.sqrt(patch.radius * rest.r.min())
    widest = 2 * math.asin(_REACH * patch.width / chord) if _REACH * patch.width < chord else math.pi
    turn = widest * (np.arange(count) + 0.5) / count
    along = (rest.r - centre.r) ** 2 + (rest.z - centre.z) ** 2
    around = 4 * patch.radius * np.outer(rest.r, np.sin(turn / 2) ** 2)
    shares = (rest.r * lengths)[:, None] * np.exp(-(along[:, None] + around) / patch.width**2)
    shares /= shares.sum()

    phases = np.outer(harmonics, turn)
    radial = patch.radial * np.cos(turn) * np.cos(phases)
    hoop = 1j * patch.radial * np.sin(turn) * np.sin(phases)
    axial = patch.axial * np.cos(phases)
    by_circle = (
        np.stack([radial, hoop, axial], axis=1) @ shares.T * np.exp(-1j * harmonics * patch.angle)[:, None, None]
    )

    basis = grid.evaluate(np.repeat(np.eye(len(NODES))[:, None], grid.cells, axis=1), s).T
    forces = np.zeros((grid.cells, len(NODES), len(harmonics), 3), complex)
    np.add.at(forces, grid.cell(s), np.einsum("sp,ncs->spnc", basis, by_circle))
    return forces.transpose(2, 3, 0, 1)


def _circles(grid: Grid, patch: Patch) -> tuple[Array, Array]:
    """Gauss points on panels that end at the mesh's vertices, and the length that each stands for."""
    # Over a half circle the arc is π/2 times the straight distance.
    reach = math.pi / 2 * _REACH * patch.width
    first, last = max(patch.position - reach, 0.0), min(patch.position + reach, grid.model.main)
    ends = np.union1d(np.linspace(first, last, _PANELS + 1), grid.vertices.clip(first, last))
    half = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + half * (1 + GAUSS)).ravel(), (half * GAUSS_WEIGHTS).ravel()
