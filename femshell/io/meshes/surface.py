"""The closed shell in a mesh file of any format."""

from pathlib import Path
from typing import Any

import numpy as np

from femshell.io.meshes.formats import open_mesh
from femshell.io.meshes.gmsh import is_gmsh, open_gmsh, surface_elements
from femshell.io.meshes.lagrange import lowered
from femshell.io.meshes.reader import MOST_BYTES, check_triangles
from femshell.io.text import read_bytes
from femshell.runtime.arrays import Array, Indices
from femshell.runtime.errors import InputError
from femshell.shell.hollow import shell_of
from femshell.shell.triangulation import MOST_TRIANGLES, Triangulation

# Each cell type as triangles. A triangle lists its corners, and then the midpoints of the edges opposite them.
_TRIANGLES = {
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 1, 2, 4, 5, 3]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "quad8": [[0, 1, 2, 5, 8, 4], [0, 2, 3, 6, 7, 8]],
    "quad9": [[0, 1, 2, 5, 8, 4], [0, 2, 3, 6, 7, 8]],
}
_MOST_GROUPS = 5  # Gmsh's format 2.2 lists an element once for each physical group that it belongs to.
_SAME_PLACE = 1e-5  # This fraction of the mesh's size is above the rounding of six digits, and far below any edge.


def read_surface(path: Path) -> Triangulation:
    """The file's faces, of first or second order. Points, lines and solids are ignored."""
    data = read_bytes(path, MOST_BYTES)
    from_gmsh = is_gmsh(data) or path.suffix.lower() == ".msh"
    if from_gmsh:
        listed = surface_elements(data)
        if listed > _MOST_GROUPS * MOST_TRIANGLES:
            check_triangles(listed, path)
        mesh = open_gmsh(data, path)
    else:
        mesh = lowered(open_mesh(data, path), path)
    points, cells = _triangles(mesh, path)
    check_triangles(len(cells), path)
    if not from_gmsh:
        cells = _merge_points(points, cells, path)
    return shell_of(points, cells, str(path))


def _triangles(mesh: Any, path: Path) -> tuple[Array, Indices]:
    """The mesh's points, and all its faces cut into triangles."""
    points = np.asarray(mesh.points, float)
    kinds: dict[tuple[str, int], list[Indices]] = {}  # The blocks of cells, by their type and their number of nodes.
    for block in mesh.cells:
        if block.dim == 2:
            kinds.setdefault((block.type, block.data.shape[1]), []).append(np.asarray(block.data, np.intp))
    if not kinds:
        raise InputError(f"{path} has no surface elements: mesh its surface, as `gmsh -2` does.")
    parts = []
    for (kind, count), blocks in kinds.items():
        if kind not in _TRIANGLES and (kind != "polygon" or count < 3):
            raise InputError(f"{path} has {kind} elements, but only {', '.join(_TRIANGLES)} can be used.")
        cells = _without_repeats(np.concatenate(blocks))
        if kind == "quad8":  # The diagonal needs a node at the centre, which the shape functions put here.
            centres = points[cells[:, 4:]].sum(axis=1) / 2 - points[cells[:, :4]].sum(axis=1) / 4
            cells = np.c_[cells, len(points) + np.arange(len(cells))]
            points = np.vstack([points, centres])
        fan = [[0, corner, corner + 1] for corner in range(1, count - 1)]
        parts.append(cells[:, fan if kind == "polygon" else _TRIANGLES[kind]])
    if len({part.shape[-1] for part in parts}) > 1:
        raise InputError(f"{path} mixes elements of first and second order: mesh it with one order.")
    return points, np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])


def _without_repeats(cells: Indices) -> Indices:
    """Drop the cells that are listed again, with their nodes in any order."""
    _, first = np.unique(np.sort(cells, axis=1), axis=0, return_index=True)
    return cells[np.sort(first)]


def _merge_points(points: Array, cells: Indices, path: Path) -> Indices:
    """Give coincident points one number, and drop the faces that collapse.

    Graphics formats repeat a point for each face or patch, and close a pole with collapsed faces.
    """
    from scipy.spatial import KDTree

    used, numbers = np.unique(cells, return_inverse=True)
    distinct, first, which = np.unique(points[used], axis=0, return_index=True, return_inverse=True)
    reach = _SAME_PLACE * np.ptp(distinct, axis=0).max()
    _, neighbours = KDTree(distinct).query(distinct, k=8, distance_upper_bound=reach)
    # Each point takes the lowest label among its neighbours, until none changes. That also joins more than eight
    # copies. The extra last label is for the index by which KDTree marks a missing neighbour.
    labels = np.arange(len(distinct) + 1)
    while True:
        lowest = np.minimum(labels[neighbours].min(axis=1), labels[:-1])
        if np.array_equal(lowest, labels[:-1]):
            break
        labels[:-1] = labels[lowest]
    merged = used[first][labels[which.ravel()]]  # The new number of each used point.
    cells = merged[numbers.reshape(cells.shape)]
    collapsed = np.any(cells[:, :3] == cells[:, [1, 2, 0]], axis=1)
    cells = _without_repeats(cells[~collapsed])
    if not len(cells):
        raise InputError(f"{path} has only faces with no area: export it again.")
    return cells
