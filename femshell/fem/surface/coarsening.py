"""Replacing a user's many small triangles by a few large ones of high degree, on the same surface.

The vertices are gathered into clusters. Each triangle whose corners lie in three different clusters gives a new
triangle between the centres of those clusters. Where the result is poor, the clusters shrink and the work is repeated.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from femshell.fem.surface.curved import Curved
from femshell.fem.surface.element import EDGES, element
from femshell.fem.surface.solver import DEGREE
from femshell.runtime.arrays import Array, Indices, Mask
from femshell.shell.bisection import CORNERS, barycentric, edge_lengths

_CLUSTER_ANGLE = 0.35  # Between the normals of neighbouring clusters. A cell of DEGREE follows such an arc to 1e-6.
_EDGE_PER_SIZE = 1.5  # The longest edges between centres are about this many times the size of their clusters.
_GROWTH = 0.4  # Sizes grow by no more than this times the distance, so that neighbouring clusters are alike.
_LARGEST_MISS = 0.005  # In thicknesses. The new surface's distance from a given vertex acts as an imperfection.
_LEAST_GAIN = 3  # With fewer given cells for each new one, clusters are ragged, and a lower degree saves as much.
_LEAST_COSINE = 0.8  # A triangle whose normal has a smaller cosine with the surface's cuts across the surface.
_LEAST_ASPECT = 0.1  # A triangle with a smaller ratio of height to length is a sliver.
_SHRINK = 0.7  # Clusters at a fault shrink by this factor, which halves their area.
_MOST_TRIES = 10  # Faults that outlast this many tries will not go away, and the given mesh is kept.
_LLOYD_ROUNDS = 3  # Each round moves the centres to the middle of their clusters, which evens out the triangles.
_CANDIDATES = 16  # The triangle with the nearest centroid need not hold the nearest point, so this many are searched.
_PROJECTION_STEPS = 5  # A triangle is nearly flat, so a few Gauss-Newton steps find its nearest point.


def coarsened(given: Curved) -> Curved:
    """The same surface with far fewer triangles, or the given one if it has none to spare."""
    corners = given.at(given.cells, CORNERS)
    vertices, normals = np.empty((2, given.vertices.max() + 1, 3))
    vertices[given.vertices] = corners.position
    normals[given.vertices] = corners.director
    edges = np.unique(np.sort(given.vertices[:, EDGES]).reshape(-1, 2), axis=0).T
    lengths = np.linalg.norm(vertices[edges[0]] - vertices[edges[1]], axis=1)
    angles = np.linalg.norm(normals[edges[0]] - normals[edges[1]], axis=1)
    # The wanted size of a cluster at each vertex is limited by the wall's needs and by the curvature along its edges.
    sizes = np.full(len(vertices), given.longest_edge / _EDGE_PER_SIZE)
    for ends in edges:
        np.minimum.at(sizes, ends, _CLUSTER_ANGLE * lengths / np.maximum(angles, 1e-12))

    for _ in range(_MOST_TRIES):
        sizes = _graded(edges, lengths, sizes)
        graph = _graph(edges, lengths / sizes[edges].mean(axis=0), len(vertices))
        centres = _cluster_centres(graph, vertices, len(vertices) // _LEAST_GAIN)
        if centres is None:
            break
        centre_of = _nearest_centres(graph, centres)
        triangles = centre_of[given.vertices]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        for triangle in np.flatnonzero(_defective(triangles, vertices, normals)).tolist():
            _flip_longest_edge(triangles, triangle, vertices)
        faulty_centres = triangles[_defective(triangles, vertices, normals)]
        # A cluster that encircles another, or a handle that is lost, changes Euler's characteristic V − F/2.
        same_topology = len(centres) - len(triangles) / 2 == len(vertices) - len(given.vertices) / 2
        if len(faulty_centres) == 0 and not same_topology:
            faulty_centres = centres
        if len(faulty_centres) == 0:
            coarse = _fitted(given, vertices, triangles)
            misses = np.linalg.norm(_projected(vertices, coarse) - vertices, axis=1)
            faulty_centres = centre_of[misses > _LARGEST_MISS * given.thickness]
            if len(faulty_centres) == 0:
                return coarse
        sizes[np.isin(centre_of, faulty_centres)] *= _SHRINK
    return given


def _graph(edges: Indices, lengths: Array, vertex_count: int) -> csr_array:
    starts, ends = edges.astype(np.intc)
    return csr_array((lengths, (starts, ends)), shape=(vertex_count, vertex_count))


def _graded(edges: Indices, lengths: Array, sizes: Array) -> Array:
    """The largest sizes below the given ones that grow no faster than _GROWTH along any edge.

    They are the shortest distances from an extra vertex, which is linked to every other by an edge as long as its size.
    """
    extra = len(sizes)
    links = [np.full(len(sizes), extra), np.arange(len(sizes))]
    graph = _graph(np.hstack([edges, links]), np.append(_GROWTH * lengths, sizes), extra + 1)
    return np.asarray(dijkstra(graph, directed=False, indices=extra)[:extra])


def _cluster_centres(graph: csr_array, vertices: Array, most: int) -> Indices | None:
    """Centres that leave no vertex much farther than 1 away in the graph, or None if that takes more than `most`."""
    distances = np.full(len(vertices), np.inf)
    chosen: list[int] = []
    while distances.max() > 1:
        if len(chosen) == most:
            return None
        farthest = int(distances.argmax())
        chosen.append(farthest)
        distances = np.minimum(distances, dijkstra(graph, directed=False, indices=farthest, limit=distances[farthest]))
    centres = np.array(chosen)
    for _ in range(_LLOYD_ROUNDS):
        _, cluster = np.unique(_nearest_centres(graph, centres), return_inverse=True)
        sums = np.column_stack([np.bincount(cluster, coordinate) for coordinate in vertices.T])
        means = sums / np.bincount(cluster)[:, None]
        # Sort by cluster and then by distance from its mean, and take the first vertex of each cluster.
        order = np.lexsort([np.linalg.norm(vertices - means[cluster], axis=1), cluster])
        centres = order[np.searchsorted(cluster[order], np.arange(len(centres)))]
    return centres


def _nearest_centres(graph: csr_array, centres: Indices) -> Indices:
    _, _, nearest = dijkstra(graph, directed=False, indices=centres, return_predecessors=True, min_only=True)
    return np.asarray(nearest)


def _defective(triangles: Indices, vertices: Array, normals: Array) -> Mask:
    """Which triangles cut across the surface, are slivers, or lack exactly one neighbour across some edge."""
    corners = vertices[triangles]
    area_vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    double_areas = np.linalg.norm(area_vectors, axis=1)
    askew = np.vecdot(area_vectors[:, None], normals[triangles]).min(axis=1) < _LEAST_COSINE * double_areas
    sliver = double_areas < _LEAST_ASPECT * edge_lengths(corners).max(axis=1) ** 2
    # On a closed surface each edge occurs once in each direction. A directed edge is coded as one number.
    starts = triangles.astype(np.int64)
    ends = np.roll(starts, 1, axis=1)
    forward = starts * len(vertices) + ends
    backward = ends * len(vertices) + starts
    distinct, counts = np.unique(forward, return_counts=True)
    paired = np.isin(forward, distinct[counts == 1]) & np.isin(backward, distinct[counts == 1])
    return np.asarray(askew | sliver | ~paired.all(axis=1))


def _flip_longest_edge(triangles: Indices, triangle: int, vertices: Array) -> None:
    """Swap a triangle's longest edge for the other diagonal, in place. This mends a sliver of three centres in line."""
    longest = edge_lengths(vertices[triangles[triangle, None]]).argmax()
    apex, left, right = np.roll(triangles[triangle], -longest)
    neighbours = np.argwhere((triangles == right) & (np.roll(triangles, -1, axis=1) == left))
    if len(neighbours) > 0:
        neighbour, corner = neighbours[0]
        opposite = triangles[neighbour, corner - 1]
        triangles[triangle] = apex, left, opposite
        triangles[neighbour] = apex, opposite, right


def _fitted(given: Curved, vertices: Array, triangles: Indices) -> Curved:
    """Triangles of DEGREE between some vertices of the given surface, with all their nodes on that surface."""
    # Quadratic triangles come first. Nodes projected from far away would scatter with the given triangles' normals.
    quadratic = _projected(barycentric(element(2).nodes) @ vertices[triangles], given)
    nodes = _projected(element(2).values(element(DEGREE).nodes) @ quadratic, given)
    _, renumbered = np.unique(triangles, return_inverse=True)
    return replace(given, vertices=renumbered.reshape(-1, 3), nodes=nodes)


def _projected(points: Array, surface: Curved) -> Array:
    """The nearest point of a surface to each of the points."""
    targets = points.reshape(-1, 3)
    _, candidates = KDTree(surface.nodes.mean(axis=1)).query(targets, min(_CANDIDATES, len(surface.nodes)))
    nearest = np.empty_like(targets)
    least_distance = np.full(len(targets), np.inf)
    pending = np.arange(len(targets))
    for triangles in candidates.T:
        nodes = surface.nodes[triangles[pending]]
        reference = np.full((len(pending), 2), 1 / 3)
        for _ in range(_PROJECTION_STEPS):
            position, tangents = np.split(surface.element.tabulate(reference) @ nodes, [1], axis=1)
            miss = targets[pending, None] - position
            step = np.linalg.solve(tangents @ tangents.mT, tangents @ miss.mT)[..., 0]
            weights = barycentric(reference + step).clip(0)
            reference = weights[:, 1:] / weights.sum(axis=1, keepdims=True)
        projection = (surface.element.values(reference)[:, None] @ nodes)[:, 0]
        distance = np.linalg.norm(projection - targets[pending], axis=1)
        nearer = distance < least_distance[pending]
        nearest[pending[nearer]] = projection[nearer]
        least_distance[pending[nearer]] = distance[nearer]
        # A projection that was stopped at the triangle's edge may find a nearer point in the next candidate.
        pending = pending[(weights == 0).any(axis=1)]
        if len(pending) == 0:
            break
    return nearest.reshape(points.shape)
