"""Surfaces as VTU files, which ParaView opens."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from femshell.results.result import Result
from femshell.results.revolve import revolve


def export(result: Result, folder: Path) -> None:
    """Write the result's ParaView files: each critical mode on its revolved surface."""
    for name, wrinkles in result.modes().items():
        surface = revolve(result.tables[f"fields_{name}"], result.tables[f"mode_{name}"], wrinkles)
        write_surface(folder / f"mode_{name}.vtu", *surface)


def write_surface(
    path: Path, points: NDArray[Any], triangles: NDArray[Any], values: Mapping[str, NDArray[Any]]
) -> None:
    import meshio

    data: dict[str, Any] = {name: array.astype("float32") for name, array in values.items()}
    meshio.vtu.write(path, meshio.Mesh(points, [("triangle", triangles.astype("int32"))], point_data=data))
