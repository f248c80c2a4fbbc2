"""A scan's file by its format. Its size is checked before it is loaded, and a mesh gives only its vertices."""

import contextlib
import re
from functools import partial
from pathlib import Path

import numpy as np

from femshell.io.dents.scan_columns import check_count
from femshell.io.meshes import formats, ply
from femshell.io.table.limits import SPARE_LINES
from femshell.io.table.workbook import is_workbook
from femshell.io.text import decoded, read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError

MOST_BYTES = 250_000_000  # Two million points with their normals and colours take about 200 MB as text.
_BLOCK = 2**20  # A file is counted in blocks of this many bytes, and the first tells its format.
_CORNERS = 6  # In an STL file, each vertex is repeated as a corner of about this many triangles.
_PCD = re.compile(rb"(?m)^DATA (ascii|binary)")  # The header of this format is text.


def read_scan_file(path: Path) -> Array | bytes:
    """The x, y and z of a mesh's vertices, or else the content of a table."""
    if path.is_file():
        with contextlib.suppress(OSError):  # Reading it will name the fault.
            _check_unread(path)
    data = read_bytes(path, MOST_BYTES)
    match _format(data[:_BLOCK], len(data), path):
        case "ply":
            vertices = ply.read_vertices(data, path, check_count)
        case "table":
            return data
        case name:
            vertices = formats.read_vertices(data, name, path)
    return vertices[np.isfinite(vertices).all(axis=1)]


def _format(head: bytes, size: int, path: Path) -> str:
    if name := formats.marked_format(head, size):
        if name != "vtu":
            return name
    elif is_workbook(head) or (_is_text(head) and not _PCD.search(head)):
        return "table"
    cure = "export its points as PLY, which scanners' programs and CloudCompare write"
    raise InputError(f"{path} is not a table, nor a PLY, STL or OBJ file: {cure}.")


def _is_text(head: bytes) -> bool:
    try:
        decoded(head, "")
    except InputError:
        return False
    return True


def _check_unread(path: Path) -> None:
    """Refuse a file of another format, or one past a limit, without holding it in memory."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
        name = _format(head, size, path)
        if size > MOST_BYTES:
            raise InputError(f"{path} is larger than the limit of {MOST_BYTES / 1e6:g} MB: thin its points out.")
        stream.seek(0)
        blocks = iter(partial(stream.read, _BLOCK), b"")
        if name == "ply":
            count = ply.declared(head, "vertex")
        elif name == "stl":
            corners = 3 * formats.binary_facets(head, size) or sum(each.lower().count(b"vertex") for each in blocks)
            count = corners // _CORNERS
        elif name == "obj":
            count = sum(each.count(b"\nv ") for each in blocks)
        else:
            count = sum(max(each.count(b"\n"), each.count(b"\r")) for each in blocks) - SPARE_LINES
    check_count(count, str(path))
