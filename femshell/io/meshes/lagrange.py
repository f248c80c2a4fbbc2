"""VTK's Lagrange cells, which DOLFINx writes for every order, as ordinary cells of first or second order."""

from pathlib import Path
from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError

_MOST_ORDER = 10  # VTK itself draws none higher.
_STRAIGHT = 1e-4  # An edge is straight if it sags by less than this share of its length, as rounding may make it.
# For each type of cell, its number of corners, and its order by its number of nodes.
_SHAPES = {
    "VTK_LAGRANGE_TRIANGLE": (3, {(p + 1) * (p + 2) // 2: p for p in range(1, _MOST_ORDER + 1)}),
    "VTK_LAGRANGE_QUADRILATERAL": (4, {(p + 1) ** 2: p for p in range(1, _MOST_ORDER + 1)}),
}
_TYPES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}


def lowered(mesh: Any, path: Path) -> Any:
    """The `meshio.Mesh` without Lagrange cells. Above second order, a cell keeps the middle of each edge.

    A field of high order on a flat mesh is written in cells of that order. So if all edges are straight, only the
    corners are kept, and the cells are later curved like any flat ones.
    """
    import meshio

    blocks = [block for block in mesh.cells if block.type in _SHAPES]
    others = [block for block in mesh.cells if block.type not in _SHAPES]
    edges = [_edges(block, mesh.points, path) for block in blocks]
    middles = [_middles(nodes) for nodes in edges]
    is_flat = all(map(_are_straight, edges, middles))
    points = [mesh.points]
    count = len(mesh.points)
    cells = []
    for block, nodes, added in zip(blocks, edges, middles, strict=True):
        _, corners, per_edge, _ = nodes.shape
        data = block.data[:, :corners] if is_flat else block.data
        if not is_flat and per_edge > 3:
            data = np.c_[data[:, :corners], count + np.arange(added.size // 3).reshape(-1, corners)]
            points.append(added.reshape(-1, 3))
            count += len(points[-1])
        cells.append((_TYPES[data.shape[1]], data))
    return meshio.Mesh(np.concatenate(points), [*others, *cells])


def _edges(block: Any, points: Array, path: Path) -> Array:
    """The positions of the nodes, by cell, edge, node and axis. Each edge's two ends come first."""
    corners, orders = _SHAPES[block.type]
    count = block.data.shape[1]
    if count not in orders:
        raise InputError(f"{path} has Lagrange cells of {count} nodes, which cannot be used: mesh it in second order.")
    ends = np.c_[np.arange(corners), np.roll(np.arange(corners), -1)]
    inner = corners + np.arange(corners * (orders[count] - 1)).reshape(corners, -1)
    return np.asarray(points[block.data[:, np.c_[ends, inner]]], float)


def _middles(edges: Array) -> Array:
    """The point above the middle of each edge's chord, on the polynomial through its nodes.

    The parameter is the distance along the chord, since the nodes may be spaced unevenly and run either way.
    """
    chord = edges[:, :, 1] - edges[:, :, 0]
    with np.errstate(all="ignore"):
        along = np.einsum("cenx,cex->cen", edges - edges[:, :, :1], chord) / np.sum(chord**2, axis=-1, keepdims=True)
        middles = np.zeros_like(chord)
        for node in range(edges.shape[2]):
            rest = np.delete(along, node, axis=-1)
            weight = np.prod((0.5 - rest) / (along[..., node, None] - rest), axis=-1)
            middles += weight[..., None] * edges[:, :, node]
    # An edge that has collapsed has no parameter.
    return np.where(np.isfinite(middles), middles, edges[:, :, 0])


def _are_straight(edges: Array, middles: Array) -> bool:
    sag = np.linalg.norm(middles - edges[:, :, :2].mean(axis=2), axis=-1)
    return bool(np.all(sag <= _STRAIGHT * np.linalg.norm(edges[:, :, 1] - edges[:, :, 0], axis=-1)))
