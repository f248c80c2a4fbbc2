"""An undeformed surface made of coarse curved triangles, which are divided into cells where a state needs it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from femshell.runtime.arrays import Array, Indices, Mask
from femshell.shell.bisection import Division


class Patch(NamedTuple):
    """The undeformed shell at points of cells. The director is the inward normal, made continuous across kinks."""

    position: Array
    director: Array
    thickness: Array


@dataclass(frozen=True, eq=False)
class Surface(ABC):
    """Curved triangles, each ordered so that ∂x/∂ξ₁ × ∂x/∂ξ₂ points inward. Every rank holds all of them.

    A cell's "parent" is the coarse triangle in which it lies. Unless the surface is `divided`, they are the same.
    """

    divided: Division | None = field(default=None, kw_only=True)

    @property
    @abstractmethod
    def coarse(self) -> Indices:
        """The numbers of the vertices of each coarse triangle."""

    @abstractmethod
    def within(self, parents: Indices, points: Array) -> Patch:
        """The geometry at reference points (parent, point, 2) of coarse triangles."""

    @property
    def share(self) -> float:
        """The fraction of the whole shell that is meshed."""
        return 1.0

    @property
    def pinnable(self) -> Mask:
        """Which corners of each cell may be pinned to stop rigid motions."""
        return np.ones(self.triangles.shape, bool)

    @property
    def symmetry_axes(self) -> Array:
        """The axes about which any rotation leaves the mesh's shell and its load unchanged."""
        return np.empty((0, 3))

    @property
    def mirror_planes(self) -> Array:
        """The outward normals of the planes through the origin beyond which the mesh has mirror images."""
        return np.empty((0, 3))

    @property
    def has_floor(self) -> bool:
        """Whether the shell lies between two bodies, which hold it along the z axis."""
        return False

    def held(self, cells: Indices, points: Array) -> Array:
        """Σ a aᵀ over the directions a that supports hold, indexed (cell, point, position or director, 3, 3)."""
        return np.zeros((len(cells), len(points), 2, 3, 3))

    @cached_property
    def division(self) -> Division:
        return self.divided or Division.none(len(self.coarse))

    @cached_property
    def triangles(self) -> Indices:
        """The numbers of the vertices of each cell."""
        return self.division.triangles(self.coarse)

    @property
    def cells(self) -> Indices:
        return np.arange(len(self.division.parents))

    def at(self, cells: Indices, points: Array) -> Patch:
        """The geometry at the same reference points of each cell."""
        return self.within(*self.division.placed(cells, points))

    def to_arrays(self) -> dict[str, Any]:
        """The arrays in which this mesh differs from others of the same shell, to be saved or sent to other ranks."""
        return {"parents": self.divided.parents, "corners": self.divided.corners} if self.divided else {}

    def with_arrays(self, arrays: Mapping[str, Any]) -> Self:
        """The mesh of the same shell that `to_arrays` described."""
        divided = Division(arrays["parents"], arrays["corners"]) if "parents" in arrays else None
        return replace(self, divided=divided)
