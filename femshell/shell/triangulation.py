"""A closed surface of any shape, as quadratic triangles: checked, oriented, and smoothed if it came flat."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError
from femshell.shell.bisection import edge_lengths

SHARPEST = 45.0  # Neighbouring triangles that meet at more degrees than this do not stand for a smooth surface.
MOST_TRIANGLES = 20000
_FAINTEST = 10.0  # In degrees. A fainter crease is no more than the facets of an ordinary mesh.
_AT_CREASE = 0.8  # A crease has this share of the turn across its two triangles. A sphere has half at most.
_MOST_SWELL = 0.05  # Smoothing may add this share of volume. It rightly gives 3.5% back to a ball of 320 triangles.
_EDGES = np.array([[1, 2], [2, 0], [0, 1]])  # The edge opposite each corner.


@dataclass(frozen=True, eq=False)
class Triangulation:
    triangles: Indices  # The vertex numbers of each triangle, in the order that makes its normal point inward.
    nodes: Array  # The positions of each triangle's corners, and then of the midpoints of the edges opposite them.
    curved: bool  # Whether the midpoints came with the mesh.
    crease: float  # The largest angle, in degrees, at which the given cells meet.
    thickness: float | None = None  # That of a hollow solid, whose middle surface this is.
    warnings: tuple[str, ...] = ()  # Sentences on how smoothing has changed the shape.

    @classmethod
    def of(cls, points: Array, cells: Indices, name: str) -> "Triangulation":
        """Check and orient cells of three or six nodes, listed in the order of `nodes`. `name` is for messages."""
        used, triangles = np.unique(cells[:, :3], return_inverse=True)
        vertices = points[used]
        triangles = triangles.reshape(-1, 3)
        _check_areas(vertices[triangles], name)
        flipped = _triangles_to_flip(triangles, _edge_pairs(vertices, triangles, name), name)
        order = np.where(flipped[:, None], [0, 2, 1], [0, 1, 2])
        # The normals now agree. They point outward if the signed volume is positive.
        if np.linalg.det(vertices[np.take_along_axis(triangles, order, 1)] - vertices.mean(axis=0)).sum() > 0:
            order = order[:, [0, 2, 1]]
        triangles = np.take_along_axis(triangles, order, 1)
        corners = vertices[triangles]
        curved = cells.shape[1] == 6
        midpoints = points[np.take_along_axis(cells[:, 3:], order, 1)] if curved else corners[:, _EDGES].mean(axis=2)
        nodes, pairs = np.concatenate([corners, midpoints], axis=1), _edge_pairs(vertices, triangles, name)
        given = cls(triangles, nodes, curved, _crease(nodes, pairs, name))
        _check_vertices(vertices, triangles, name)
        if curved:
            return given
        normals = _corner_normals(vertices, triangles)
        smooth = replace(given, nodes=np.concatenate([corners, _lifted_midpoints(corners, normals)], axis=1))
        return replace(smooth, warnings=tuple(_on_smoothing(given, smooth, normals, pairs, name)))

    def __str__(self) -> str:
        size = " × ".join(f"{extent:.3g}" for extent in np.ptp(self.nodes, axis=(0, 1)))
        cells = f"{len(self.triangles)} {'curved' if self.curved else 'flat'} triangles"
        joints = f"that meet at up to {self.crease:.2g}°"
        kind = "a closed surface"
        if self.thickness:
            kind = f"a wall {self.thickness:.3g} thick, with a mean radius of {self.radius:.3g}, about a middle surface"
        return f"{kind} of size {size} and volume {self.volume:.4g}, in {cells} {joints}"

    @property
    def radius(self) -> float:
        """That of a sphere with the same volume."""
        return float((self.volume * 3 / (4 * np.pi)) ** (1 / 3))

    def sampled(self, count: int) -> tuple[Array, Array]:
        """Points of the curved triangles, so many to an edge, and the inward unit normals there."""
        a, b = (np.array(np.triu_indices(count + 1)) / count) * [[1], [-1]] + [[0], [1]]
        along_a, along_b = (weights @ self.nodes for weights in _shape_derivatives(a, b))
        normals = np.cross(along_a, along_b).reshape(-1, 3)
        points = (_shape_functions(a, b) @ self.nodes).reshape(-1, 3)
        return points, normals / np.linalg.norm(normals, axis=1, keepdims=True)

    @property
    def volume(self) -> float:
        """−⅓ ∫ x · (x_a × x_b) da db, by a product Gauss rule that is exact for it."""
        points, weights = np.polynomial.legendre.leggauss(3)
        u, v = (np.ravel(part + 1) / 2 for part in np.meshgrid(points, points))
        a, b = u, v * (1 - u)
        nodes = self.nodes - self.nodes.mean(axis=(0, 1))
        flux = np.linalg.det(np.stack([_shape_functions(a, b), *_shape_derivatives(a, b)], axis=1) @ nodes[:, None])
        return float(-(flux @ (np.outer(weights, weights).ravel() * (1 - u))).sum() / 12)

    @property
    def area(self) -> float:
        """The area of the flat triangles between the corners."""
        return float(np.linalg.norm(_normals(self.nodes), axis=1).sum() / 2)

    @property
    def longest_edge(self) -> float:
        return float(edge_lengths(self.nodes).max())


def pieces_of(cells: Indices) -> list[Indices]:
    """The cells, in groups that share no corner."""
    corners = cells[:, :3]
    labels = _components(int(corners.max()) + 1, corners[:, _EDGES].reshape(-1, 2))[1][corners[:, 0]]
    order = np.argsort(labels, kind="stable")
    return np.split(cells[order], np.flatnonzero(np.diff(labels[order])) + 1)


def _shape_functions(a: Array, b: Array) -> Array:
    c = 1 - a - b
    return np.stack([c * (2 * c - 1), a * (2 * a - 1), b * (2 * b - 1), 4 * a * b, 4 * b * c, 4 * a * c], axis=-1)


def _shape_derivatives(a: Array, b: Array) -> list[Array]:
    # Central differences of any step are exact for a quadratic.
    return [(_shape_functions(a + da, b + db) - _shape_functions(a - da, b - db)) / 2 for da, db in np.eye(2)]


def _place(point: Array) -> str:
    return f"({', '.join(f'{value:.4g}' for value in point)})"


def _normals(corners: Array) -> Array:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def _check_areas(corners: Array, name: str) -> None:
    longest_squared = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=-1).max(axis=1)
    thin = np.linalg.norm(_normals(corners), axis=1) <= 1e-3 * longest_squared
    if thin.any():
        raise InputError(f"{name} has a triangle with almost no area at {_place(corners[thin][0, 0])}: mesh it again.")


def _edge_pairs(vertices: Array, triangles: Indices, name: str) -> Indices:
    """For every edge, the two triangles that share it, each as 3·triangle + the edge's number in that triangle."""
    edges = np.sort(triangles[:, _EDGES].reshape(-1, 2), axis=1)
    distinct, number, counts = np.unique(edges, axis=0, return_inverse=True, return_counts=True)
    if (counts > 2).any():
        at = _place(vertices[distinct[counts > 2][0]].mean(axis=0))
        raise InputError(f"{name} is not a manifold: {counts.max()} triangles share the edge at {at}, where two must.")
    if (counts == 1).any():
        at = _place(vertices[distinct[counts == 1][0]].mean(axis=0))
        raise InputError(
            f"{name} is open, with {(counts == 1).sum()} free edges such as the one at {at}, but only a closed "
            "surface can be deflated: close it, and merge any doubled nodes."
        )
    return np.argsort(number.ravel(), kind="stable").reshape(-1, 2)


def _components(count: int, links: Indices) -> tuple[int, Indices]:
    """The number of connected components of a graph with `count` nodes, and the component of each node."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    found, labels = connected_components(coo_array((np.ones(len(links)), links.T), (count, count)), directed=False)
    return int(found), labels


def _triangles_to_flip(triangles: Indices, pairs: Indices, name: str) -> Indices:
    """Which triangles must be turned over for all normals to agree with that of the first."""
    count = len(triangles)
    neighbours = pairs // 3
    pieces, _ = _components(count, neighbours)
    if pieces > 1:
        raise InputError(f"{name} has {pieces} separate surfaces, but must have one.")
    # In this graph, node i is the front of triangle i and node count + i is its back. Two neighbours that run along
    # their common edge in the same direction disagree, so the front of one joins the back of the other.
    edge_starts = triangles[:, _EDGES[:, 0]].ravel()
    disagree = edge_starts[pairs[:, 0]] == edge_starts[pairs[:, 1]]
    links = neighbours + np.outer(disagree, [0, count])
    sides, labels = _components(2 * count, np.concatenate([links, (links + count) % (2 * count)]))
    if sides == 1:
        raise InputError(f"{name} is one-sided, so it has no inside: give a surface that encloses a volume.")
    return np.asarray(labels[:count] != labels[0])


def _check_vertices(vertices: Array, triangles: Indices, name: str) -> None:
    """Refuse a vertex around which the triangles make more than one fan."""
    # Each corner is linked to the neighbouring corner that arrives along the edge by which it leaves.
    keys = triangles * len(vertices)
    leaving, arriving = (np.argsort((keys + np.roll(triangles, turn, axis=1)).ravel()) for turn in (-1, 1))
    fans, labels = _components(triangles.size, np.stack([leaving, arriving], axis=1))
    if fans > len(vertices):
        pinched = np.bincount(triangles.ravel()[np.unique(labels, return_index=True)[1]]).argmax()
        raise InputError(f"{name} is not a manifold: two sheets meet at the node {_place(vertices[pinched])}.")


def _crease(nodes: Array, pairs: Indices, name: str) -> float:
    """The largest angle between the normals of two cells, at the middle of the edge that they share."""
    along_a, along_b = _shape_derivatives(np.array([0.5, 0, 0.5]), np.array([0.5, 0.5, 0]))
    normals = np.cross(along_a @ nodes, along_b @ nodes)
    folded = np.vecdot(normals, _normals(nodes)[:, None]).min(axis=1) <= 0
    if folded.any():
        raise InputError(f"{name} has a cell that folds over itself near {_place(nodes[folded][0, 0])}: mesh it finer.")
    normals = (normals / np.linalg.norm(normals, axis=-1, keepdims=True)).reshape(-1, 3)
    angles = _degrees_between(*normals[pairs.T])
    if angles.max() > SHARPEST:
        at = _place(nodes[:, 3:].reshape(-1, 3)[pairs[angles.argmax(), 0]])
        raise InputError(
            f"{name} is too coarse, or has a crease: neighbouring triangles near {at} meet at {angles.max():.0f}°, "
            f"but a smooth shell allows at most {SHARPEST:g}°."
        )
    return float(angles.max())


def _degrees_between(first: Array, second: Array) -> Array:
    return np.asarray(
        np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), np.vecdot(first, second)))
    )


def _on_smoothing(
    flat: Triangulation, smooth: Triangulation, normals: Array, pairs: Indices, name: str
) -> Iterator[str]:
    """The warning for a shape that smoothing changes. `normals` are those at the corners."""
    change = smooth.volume / flat.volume - 1
    faces = _normals(flat.nodes)[pairs.T // 3]
    angles = _degrees_between(*faces)
    # An edge has the number of the corner opposite it, so this is the turn from one of those to the other.
    across = angles + _degrees_between(faces, normals.reshape(-1, 3)[pairs.T]).sum(axis=0)
    creases = np.where(angles > np.maximum(_AT_CREASE * across, _FAINTEST), angles, 0.0)
    if creases.any():
        at = _place(flat.nodes[:, 3:].reshape(-1, 3)[pairs[creases.argmax(), 0]])
        yield (
            f"The mesh {name} has creases of up to {creases.max():.0f}°, as near {at}. They were rounded over the "
            f"width of a triangle, which changes the volume by {100 * change:.2g}%, so the result is that of a "
            "rounder shell."
        )
    elif abs(change) > _MOST_SWELL:
        yield (
            f"The flat triangles of {name} were taken for a smooth surface, which changes the volume by {change:.0%}. "
            "Smaller ones would tell its shape better."
        )


def _corner_normals(vertices: Array, triangles: Indices) -> Array:
    """The unit normal of the smooth surface at each corner of each triangle."""
    corners = vertices[triangles]
    ahead, behind = (np.roll(corners, turn, axis=1) - corners for turn in (-1, 1))
    normals = np.zeros_like(vertices)
    # A vertex's normal is a mean over its triangles, with Max's weights. They make it exact on a sphere.
    squares = np.vecdot(ahead, ahead) * np.vecdot(behind, behind)
    np.add.at(normals, triangles, np.cross(ahead, behind) / squares[..., None])
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))[triangles]


def _lifted_midpoints(corners: Array, normals: Array) -> Array:
    """The midpoints of the edges, lifted onto cubics that are tangent to the surface at both ends."""
    ends, normal = corners[:, _EDGES], normals[:, _EDGES]
    lift = np.vecdot(ends - ends[:, :, ::-1], normal)[..., None] * normal
    return np.asarray(ends.mean(axis=2) + lift.sum(axis=2) / 8)
