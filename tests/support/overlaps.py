"""How far a stored shape overlaps itself, by plain distances between its points and its flat facets.

It shares nothing with the solver's own search.
"""

import numpy as np
from scipy.spatial import KDTree

NEAREST_FACETS = 12


def deepest_overlap(frame, thickness):
    """In thicknesses. Only parts of the wall that face each other count, and a sector meets its mirror images."""
    whole = frame.unfolded()
    corners = whole.points.astype(float)[whole.facets]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    at_points = np.zeros_like(whole.points, float)
    np.add.at(at_points, whole.facets, normals[:, None])
    normals, at_points = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (normals, at_points))
    points, facing = whole.points[: len(frame.points)].astype(float), -at_points[: len(frame.points)]
    # With the normals as three more coordinates, a point's nearest facets are those that face it.
    weight = 3 * max(thickness, np.median(np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)))
    tree = KDTree(np.hstack([corners.mean(axis=1), weight * normals]))
    near = tree.query(np.hstack([points, weight * facing]), NEAREST_FACETS)[1]
    a, b, c = np.moveaxis(corners[near] - points[:, None, None], 2, 0)
    is_over = np.all([np.vecdot(np.cross(p, q), normals[near]) >= 0 for p, q in ((a, b), (b, c), (c, a))], axis=0)
    distances = np.where(is_over, np.abs(np.vecdot(a, normals[near])), np.inf)
    for p, q in ((a, b), (b, c), (c, a)):
        share = np.clip(-np.vecdot(p, q - p) / np.vecdot(q - p, q - p), 0, 1)
        distances = np.minimum(distances, np.linalg.norm(p + share[..., None] * (q - p), axis=-1))
    is_opposed = np.vecdot(facing[:, None], normals[near]) > 0.5
    return float(1 - distances[is_opposed].min(initial=np.inf) / thickness)
