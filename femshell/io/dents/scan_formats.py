"""A scan's file by its format. Its size is checked before it is loaded, and a mesh gives only its vertices."""

import contextlib
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from femshell.io.dents.scan_columns import check_count
from femshell.io.meshes import formats, ply
from femshell.io.table.limits import MOST_LINE_LENGTH, SPARE_LINES
from femshell.io.table.workbook import is_workbook
from femshell.io.text import decoded, read_bytes
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError

MOST_BYTES = 250_000_000  # Two million points with their normals and colours take about 200 MB as text.
_BLOCK = 2**20  # A file is counted in blocks of this many bytes, and the first tells its format.
_CORNERS = 6  # In an STL file, each vertex is repeated as a corner of about this many triangles.
_POINT = re.compile(rb"\d[^\w.]{1,99}\.?\d")  # A line with a point has a number after another.
_PCD = re.compile(rb"(?m)^DATA (ascii|binary)")  # Its header is text, but does not name a table's columns.


def read_scan_file(path: Path, has_columns: bool) -> Array | bytes:
    """The x, y and z of a mesh's vertices, or else the content of a table. `has_columns` if the case names them."""
    if path.is_file():
        with contextlib.suppress(OSError):  # Reading it will name the fault.
            _check_unread(path, has_columns)
    data = read_bytes(path, MOST_BYTES)
    match _format(data[:_BLOCK], len(data), path, has_columns):
        case "ply":
            vertices = ply.read_vertices(data, path, check_count)
        case "table":
            return data
        case name:
            vertices = formats.read_vertices(data, name, path)
    return vertices[np.isfinite(vertices).all(axis=1)]


def _format(head: bytes, size: int, path: Path, has_columns: bool) -> str:
    name = formats.marked_format(head, size)
    if name in ("ply", "stl", "obj"):
        return name
    if is_workbook(head) or (not name and _is_text(head) and (has_columns or not _PCD.search(head))):
        return "table"
    cure = "export its points as PLY, which scanners' programs and CloudCompare write"
    raise InputError(f"{path} is not a table, nor a PLY, STL or OBJ file: {cure}.")


def _is_text(head: bytes) -> bool:
    try:
        decoded(head, "")
    except InputError:
        return False
    return True


def _check_unread(path: Path, has_columns: bool) -> None:
    """Refuse a file of another format, or one past a limit, without holding it in memory."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
        name = _format(head, size, path, has_columns)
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
            count = _rows(blocks, path)
    check_count(count, str(path))


def _rows(blocks: Iterator[bytes], path: Path) -> int:
    """The number of a table's lines, without the titles and remarks at its ends."""
    count, first, last = 0, b"", b""
    for last in blocks:
        first = first or last
        ends = max(last.count(b"\n"), last.count(b"\r"))
        if not ends and len(last) == _BLOCK:
            fault = f"{path} has a line that is too long for a row, whose limit is {MOST_LINE_LENGTH} characters"
            raise InputError(f"{fault}: give one point a line.")
        count += ends
    outer = first.splitlines()[:SPARE_LINES] + last.splitlines()[1:][-SPARE_LINES:]
    return count + (not last.endswith((b"\n", b"\r", b"\0"))) - sum(not _POINT.search(line) for line in outer)
