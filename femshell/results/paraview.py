"""Surfaces as VTU files, which ParaView opens."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from femshell.results.frames import STRESSES, Frame, progress_of
from femshell.results.record import Table
from femshell.runtime.arrays import Array, Indices

type Surface = tuple[Array, Indices, dict[str, Array]]


def write_series(frames: list[Frame], series: Table, reported: Indices, folder: Path) -> None:
    """Write `series.pvd` and its deformed surfaces. Time is the volume loss or the depth, if that only grows.

    The series has the `reported` frames, and the axisymmetric ones before and after those.
    """
    first_reported = reported[0] if len(reported) else len(frames)
    numbers = np.union1d(np.flatnonzero(series["wrinkles"][:first_reported] == 0), reported)
    if len(reported) and not series["wrinkles"][-1]:
        numbers = np.union1d(
            numbers, np.arange(np.flatnonzero(series["wrinkles"]).max(initial=reported[-1]) + 1, len(frames))
        )
    progress = progress_of(series)[1][numbers]
    times = progress if (np.diff(progress) > 0).all() else np.arange(len(numbers))

    def surface(frame: Frame) -> Surface:
        values = {"displacement": frame.displacement, **dict(zip(STRESSES, frame.stresses.T, strict=True))}
        # The solver's facets face inward, and ParaView expects them to face out.
        return frame.points, frame.facets[:, ::-1], values

    surfaces = (surface(frames[number].unfolded()) for number in numbers)
    write_collection(folder, "series", zip(times, surfaces, strict=True), numbers)


def write_collection(
    folder: Path, name: str, timed: Iterable[tuple[float, Surface]], numbers: Iterable[int] | None = None
) -> None:
    """Write NAME.pvd, and the surface at each time into the folder NAME. `numbers` name those files."""
    (folder / name).mkdir()
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
    for number, (time, surface) in zip(count() if numbers is None else numbers, timed, strict=False):
        file = f"{name}/state_{number:04d}.vtu"
        write_surface(folder / file, *surface)
        lines.append(f'<DataSet timestep="{time:.10g}" file="{file}"/>')
    (folder / f"{name}.pvd").write_text("\n".join([*lines, "</Collection>", "</VTKFile>", ""]), encoding="utf-8")


def write_surface(path: Path, points: Array, triangles: Indices, values: dict[str, Array]) -> None:
    import meshio

    data: dict[str, Any] = {name: array.astype("float32") for name, array in values.items()}
    meshio.vtu.write(path, meshio.Mesh(points, [("triangle", triangles.astype("int32"))], point_data=data))
