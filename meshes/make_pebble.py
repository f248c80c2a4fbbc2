"""Write pebble.msh: a closed surface with no symmetry, as 320 second-order triangles in Gmsh's format 2.2.

python meshes/make_pebble.py
"""

from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull


def pebble(unit: np.ndarray) -> np.ndarray:
    """A point of the unit sphere, moved onto an ellipsoid that is fuller on one side."""
    x, y, z = unit.T
    return unit * [1.1, 1.0, 0.9] * (1 + 0.04 * x * y + 0.05 * (x + 0.5 * y) * z**2 + 0.04 * z**3)[:, None]


def icosphere(splits: int) -> tuple[np.ndarray, np.ndarray]:
    """Points on the unit sphere, and triangles of six nodes, from an icosahedron split so many times."""
    golden = (1 + 5**0.5) / 2
    points = np.array([np.roll([0, a, b * golden], k) for a, b, k in product((-1, 1), (-1, 1), range(3))])
    cells = ConvexHull(points).simplices
    for level in range(splits + 1):
        if level:
            cells = cells[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
        edges = np.sort(cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
        ends, number = np.unique(edges, axis=0, return_inverse=True)
        cells = np.hstack([cells, len(points) + number.reshape(-1, 3)])
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
        points = np.vstack([points, points[ends].mean(axis=1)])
    return points / np.linalg.norm(points, axis=1, keepdims=True), cells


def write(path: Path, points: np.ndarray, cells: np.ndarray) -> None:
    kind = {3: 2, 4: 3, 6: 9}[cells.shape[1]]
    nodes = [f"{index} {x:.12g} {y:.12g} {z:.12g}" for index, (x, y, z) in enumerate(points, 1)]
    elements = [f"{index} {kind} 2 1 1 {' '.join(map(str, cell + 1))}" for index, cell in enumerate(cells, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    lines += ["$Nodes", str(len(nodes)), *nodes, "$EndNodes"]
    lines += ["$Elements", str(len(elements)), *elements, "$EndElements"]
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    unit, triangles = icosphere(2)
    write(Path(__file__).with_name("pebble.msh"), pebble(unit), triangles)
