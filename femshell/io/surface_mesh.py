"""A closed shell from a Gmsh surface mesh."""

from pathlib import Path

import numpy as np

from femshell.io.gmsh import open_gmsh
from femshell.runtime.errors import InputError
from femshell.shell.triangulation import Triangulation

MOST_TRIANGLES = 20000
# Gmsh's nodes of each cell type, as triangles with the middle of each edge listed opposite its corner.
_TRIANGLES = {
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 1, 2, 4, 5, 3]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "quad9": [[0, 1, 2, 5, 8, 4], [0, 2, 3, 6, 7, 8]],
}


def read_surface(path: Path) -> Triangulation:
    """The file's triangles and quadrilaterals, of first or second order. Points, lines and solids are ignored."""
    mesh = open_gmsh(path)
    blocks = [block for block in mesh.cells if block.dim == 2]
    if not blocks:
        raise InputError(f"{path} has no surface elements: mesh its surface, as `gmsh -2` does.")
    if unknown := [block.type for block in blocks if block.type not in _TRIANGLES]:
        raise InputError(f"{path} has {unknown[0]} elements, but only {', '.join(_TRIANGLES)} can be used.")
    parts = [block.data[:, _TRIANGLES[block.type]] for block in blocks]
    if len({part.shape[-1] for part in parts}) > 1:
        raise InputError(f"{path} mixes elements of first and second order: mesh it with one order.")
    cells = np.concatenate([part.reshape(-1, part.shape[-1]) for part in parts])
    # Format 2.2 lists an element once for each physical group that it belongs to.
    cells = cells[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
    if len(cells) > MOST_TRIANGLES:
        raise InputError(
            f"{path} has {len(cells)} triangles, but at most {MOST_TRIANGLES} can be used: each becomes a curved "
            "element of high order, so a coarser mesh of second order serves better."
        )
    return Triangulation.of(np.asarray(mesh.points, float), cells, str(path))
