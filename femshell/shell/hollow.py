"""A hollow solid, as drawn for a printer or a mould: the middle surface and the thickness between its two faces."""

from dataclasses import replace

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError
from femshell.shell.triangulation import Triangulation, pieces_of

_SAMPLES = 8  # The inner face is sampled so many times along each edge, so that a tangent plane gives the distance.
_EVEN = 0.15  # A wall counts as even if nine tenths of it are within this share of its mean thickness.


def shell_of(points: Array, cells: Indices, name: str) -> Triangulation:
    """The one surface of some cells, or else the middle one of two that lie within each other."""
    pieces = pieces_of(cells)
    if len(pieces) != 2:
        return Triangulation.of(points, cells, name)
    from scipy.spatial import KDTree

    inner, outer = sorted((Triangulation.of(points, piece, name) for piece in pieces), key=lambda face: face.volume)
    samples, normals = inner.sampled(_SAMPLES)
    nearest = KDTree(samples).query(outer.nodes)[1]
    depths = np.vecdot(samples[nearest] - outer.nodes, normals[nearest])
    low, high = np.quantile(depths, [0.05, 0.95])
    thickness = float(depths.mean())
    middle = replace(outer, nodes=outer.nodes + depths[..., None] / 2 * normals[nearest], thickness=thickness)
    # Two bodies side by side have no such wall, and neither has an inner one that pierces the outer.
    if depths.min() <= 0 or not inner.volume < middle.volume < outer.volume:
        raise InputError(f"{name} has 2 separate surfaces, but must have one, or one within the other.")
    if max(high - thickness, thickness - low) > _EVEN * thickness:
        raise InputError(
            f"the wall of {name} is {low:.3g} to {high:.3g} thick, but a meshed shell must have one thickness: "
            "give a shell of revolution as a case, or this one's middle surface with a thickness."
        )
    return middle
