"""Fields on a surface of triangles, as DOLFINx's functions."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

from femshell.results.frames import without_collapsed
from femshell.runtime.arrays import Array, Indices

_DIGITS = 9  # Points that agree to so many digits of the shell's size are one, as those of a ring at a pole are.


class Surface:
    """A DOLFINx mesh that this rank holds alone."""

    def __init__(self, points: Array, triangles: Indices) -> None:
        rounded = np.round(points / np.ptp(points), _DIGITS) + 0.0
        _, kept, numbers = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        domain = ufl.Mesh(basix.ufl.element("P", "triangle", 1, shape=(3,)))
        self._mesh = mesh.create_mesh(
            MPI.COMM_SELF, without_collapsed(numbers.ravel()[triangles]), domain, points[kept]
        )
        self._rows = kept[self._mesh.geometry.input_global_indices]

    def function(self, name: str, values: Array) -> Any:
        """The piecewise linear function that has a row of `values` at each of the given points."""
        space = fem.functionspace(self._mesh, ("P", 1, values.shape[1:]) if values.ndim > 1 else ("P", 1))
        function = fem.Function(space, name=name)
        by_dof = function.x.array.reshape(-1, *values.shape[1:])
        by_dof[space.dofmap.list] = values[self._rows[self._mesh.geometry.dofmaps[0]]]
        return function
