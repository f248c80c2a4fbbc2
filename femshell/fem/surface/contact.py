"""Whether the shell touches itself. A surface has no contact forces, so its path must end there."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from femshell.fem.surface.element import element
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import Shape
from femshell.runtime.arrays import Array, Indices, Mask

_FACETS_PER_EDGE = 5  # Cells are cut into flat facets. At the usual degree this puts a facet's corners on the nodes.


def touches(shape: Shape) -> bool:
    """Whether two parts of the wall that face each other are closer than its thickness, or have crossed."""
    surface = shape.surface
    lattice = element(_FACETS_PER_EDGE)
    rest = surface.at(surface.cells, lattice.nodes)
    change = shape.at(lattice.nodes)
    points = rest.position + change[..., :3]
    directors = rest.director + change[..., 3:6]
    if isinstance(surface, Rings) and not surface.whole:
        # A sector meets its own mirror image where it leaves the wedge between its two planes.
        outward = np.array([[0.0, -1.0, 0.0], [-np.sin(surface.angle), np.cos(surface.angle), 0.0]])
        if (points @ outward.T > rest.thickness[..., None] / 2).any():
            return True
    corners = points[:, lattice.facets].reshape(-1, 3, 3)
    normals = directors[:, lattice.facets].reshape(-1, 3, 3)
    thickness = rest.thickness[:, lattice.facets[:, 0]].ravel()
    first, second = _facing_pairs(corners, normals.mean(axis=1), thickness)
    # The second facet is too close if it cuts the first one's normal within a thickness, or cuts one of its edges.
    offset = thickness[first, None] * normals[first, 0]
    segments = [(corners[first, 0] - offset, 2 * offset)]
    segments += [(corners[first, k], corners[first, k - 1] - corners[first, k]) for k in range(3)]
    return any(_pierces(start, along, corners[second]).any() for start, along in segments)


def _facing_pairs(corners: Array, normals: Array, thickness: Array) -> Indices:
    """The pairs of facets that have opposed normals and are near enough to touch, as columns, in both orders."""
    centres = corners.mean(axis=1)
    reach = 2 * np.linalg.norm(corners - centres[:, None], axis=-1).max(axis=1) + thickness
    found = []
    # Opposed normals differ in the sign of some component. A search among those skips most of a facet's neighbours.
    for side in np.vstack([normals.T > 0, normals.T <= 0]):
        first, second = np.flatnonzero(side), np.flatnonzero(~side)
        nearby = KDTree(centres[second]).query_ball_point(centres[first], reach[first])
        counts = np.fromiter(map(len, nearby), np.intp)
        partners = np.fromiter(chain.from_iterable(nearby), np.intp)
        found.append([np.repeat(first, counts), second[partners]])
    pairs = np.hstack(found)
    pairs = pairs[:, np.vecdot(normals[pairs[0]], normals[pairs[1]]) < 0]
    return np.hstack([pairs, pairs[::-1]])


def _pierces(start: Array, along: Array, corners: Array) -> Mask:
    """Whether each segment from `start` to `start` + `along` passes through its triangle."""
    a, b, c = (corners - start[:, None]).transpose(1, 0, 2)
    # The segment's line meets the triangle if it passes all three edges on the same side.
    sides = np.array([np.vecdot(along, np.cross(p, q)) for p, q in ((a, b), (b, c), (c, a))])
    line_meets = (sides >= 0).all(axis=0) | (sides <= 0).all(axis=0)
    normal = np.cross(b - a, c - a)
    height = np.vecdot(a, normal)
    rise = np.vecdot(along, normal)
    reaches_plane = (height * rise > 0) & (np.abs(height) <= np.abs(rise))
    return np.asarray(line_meets & reaches_plane)
