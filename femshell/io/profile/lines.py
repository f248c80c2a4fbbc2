"""A profile from a Gmsh mesh of line elements, in whatever order its nodes and elements are stored."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from femshell.io.meshes.gmsh import open_gmsh
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.profile.points import Points, check_count


def read_lines(data: bytes, path: Path, columns: tuple[str, ...] | None = None) -> Points:
    """Unless `columns` says otherwise, r and z are the first two of x, y, z that are not zero throughout."""
    mesh = open_gmsh(data, path)
    if any(block.dim > 1 for block in mesh.cells) or not any(block.dim == 1 for block in mesh.cells):
        raise InputError(f"{path} is not a mesh of lines alone: mesh only the meridian, with gmsh -1.")
    # An element lists its two ends first, and then any nodes between them. Put the second end last.
    blocks = [block.data for block in mesh.cells if block.dim == 1]
    elements = [np.c_[nodes[:, :1], nodes[:, 2:], nodes[:, 1:2]] for nodes in blocks]
    check_count(len(np.unique(np.concatenate([block.ravel() for block in elements]))), str(path))
    # Curves that were drawn separately meet at nodes that coincide but are not shared.
    size = max(float(np.ptp(mesh.points, axis=0).max()), 1e-300)
    places = np.round((mesh.points - mesh.points.min(axis=0)) / size, 9)
    _, first, which = np.unique(places, axis=0, return_index=True, return_inverse=True)
    merged = first[which]  # For each node, the first one at the same place.
    links = [link for block in elements for nodes in merged[block].tolist() for link in pairwise(nodes)]
    order = np.array(_walk([link for link in links if link[0] != link[1]], path))
    r, z = _axes(mesh.points[order], path, columns)
    legend = f"with r along {'xyz'[r]} and the axis along {'xyz'[z]}"
    return Points(mesh.points[order][:, [r, z]], order + 1, str(path), "node", notes=(legend,))


def _walk(links: list[tuple[int, int]], path: Path) -> list[int]:
    """The nodes from one end to the other, in the direction of the first link."""
    neighbours = defaultdict(set)
    for first, second in links:
        neighbours[first].add(second)
        neighbours[second].add(first)
    if forks := [node for node, around in neighbours.items() if len(around) > 2]:
        raise InputError(f"{path} branches at node {forks[0] + 1}, but a meridian is one line: remove the others.")
    order = [node for node, around in neighbours.items() if len(around) == 1][:1]
    if not order:
        raise InputError(f"{path} is a closed loop, but a meridian has two ends: mesh only the wall's middle.")
    while ahead := neighbours[order[-1]].difference(order[-2:]):
        order.append(ahead.pop())
    if len(order) < len(neighbours):
        raise InputError(f"{path} is in pieces, with a gap at node {order[-1] + 1}: join its curves end to end.")
    first, second = links[0]
    return order if order.index(first) < order.index(second) else order[::-1]


def _axes(points: Array, path: Path, columns: tuple[str, ...] | None) -> list[int]:
    """Which of the coordinates x, y and z are the meridian's r and z."""
    if columns is not None:
        if sorted(columns) != ["r", "skip", "z"]:
            raise InputError('shell.columns must say what x, y and z of a mesh are, as ["z", "r", "skip"] does.')
        return [columns.index("r"), columns.index("z")]
    flat = np.flatnonzero(np.abs(points).max(axis=0) <= 1e-9 * np.abs(points).max())
    if not len(flat):
        raise InputError(f"{path} does not lie in a coordinate plane: draw it with r along x and the axis along y.")
    return [axis for axis in range(3) if axis != flat[-1]]
