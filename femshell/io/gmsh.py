"""Opening Gmsh files, through meshio, so that any fault in one becomes a sentence."""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from femshell.io.text import decoded, read_bytes
from femshell.runtime.errors import InputError

MOST_BYTES = 200_000_000
_BINARY = re.compile(rb"\$MeshFormat\s+[\d.]+ 1 ")


def open_gmsh(path: Path, limit: int = MOST_BYTES) -> Any:
    """The `meshio.Mesh` in a file of format 2.2 or 4.1, text or binary, of at most `limit` bytes.

    Its points are finite and its cells refer only to them. It has no point or cell data unless meshio can
    read the file's groups.
    """
    data = read_bytes(path, limit)
    binary = bool(_BINARY.search(data[:4096]))
    if not binary:
        data = re.sub(r"[ \t]*\n\s*", "\n", decoded(data, str(path)).strip() + "\n").encode()
    if b"$MeshFormat" not in data[:4096]:
        raise InputError(f"{path} is not a Gmsh mesh: export it from Gmsh as .msh, version 2.2 or 4.1.")
    # meshio allocates an entry for every node number up to the largest.
    if not binary and re.search(rb"\n\d{9,}\s", data.partition(b"$Nodes")[2]):
        raise InputError(f"{path} has numbers of nodes or elements above 1e8: renumber them in Gmsh.")
    mesh = _parsed(data)
    if mesh is None:
        # meshio fails if only some entities are in physical groups, as after Gmsh's "save all".
        mesh = _parsed(re.sub(rb"(?s)\$(Entities|PhysicalNames)\n.*?\$End\1\n", b"", data))
    if mesh is None or b"$EndElements" not in data or not _sound(mesh):
        raise InputError(
            f"{path} is damaged, cut short or has no elements: mesh it and export it again from Gmsh, "
            "as version 2.2 or 4.1 without parametric coordinates."
        )
    return mesh


def _parsed(data: bytes) -> Any:
    import meshio

    # meshio reads with numpy.fromfile, which needs a real file.
    with (
        tempfile.TemporaryFile() as stream,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        stream.write(data)
        stream.seek(0)
        try:
            return meshio.gmsh.main.read_buffer(stream)
        except (Exception, SystemExit):  # A damaged file raises whatever its parser happens to meet.
            return None


def _sound(mesh: Any) -> bool:
    points = np.asarray(mesh.points)
    known = all(np.all((block.data >= 0) & (block.data < len(points))) for block in mesh.cells)
    return points.ndim == 2 and bool(mesh.cells) and known and bool(np.all(np.abs(points) < 1e30))
