"""Gmsh files, read through meshio. Any fault in one becomes a message that says what to do."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

from femshell.io.meshes.reader import is_sound, read_with_meshio
from femshell.io.text import decoded
from femshell.runtime.errors import InputError

_BINARY = re.compile(rb"\$MeshFormat\s+[\d.]+ 1 ")
_COUNTS = re.compile(rb"\$(Nodes|Elements)\s+(\d{1,18})(?: +(\d{1,18}))?")
_MOST_ENTRIES = 500_000  # So many nodes or elements fill the largest surface with a solid, and take seconds to read.
_SURFACE_LINE = re.compile(rb"\n\d+ (?:2|3|9|10|16) ")  # In format 2.2, a triangle or a quadrangle of order 1 or 2.


def is_gmsh(data: bytes) -> bool:
    return b"$MeshFormat" in data[:4096].replace(b"\0", b"")


def surface_elements(data: bytes) -> int:
    """Count the surface elements of a text file without parsing it. Return 0 if they cannot be counted."""
    head, _, body = data.partition(b"$Elements")[2].lstrip().partition(b"\n")
    if _BINARY.search(data[:4096]):
        return 0
    if len(head.split()) == 1:  # This is format 2.2, in which each line gives its element's type.
        return sum(1 for _ in islice(_SURFACE_LINE.finditer(body), _MOST_ENTRIES))
    # Format 4.1 has blocks of elements. Each starts with a line of its dimension, entity, type and size.
    lines = body.split(b"\n", _MOST_ENTRIES)
    index = count = 0
    while index < len(lines):
        block = re.fullmatch(rb"(\d) \d+ \d+ (\d{1,18})\s*", lines[index])
        if not block:
            break
        dimension, size = map(int, block.groups())
        if dimension == 2:
            count += size
        index += 1 + size
    return count


def open_gmsh(data: bytes, path: Path) -> Any:
    """The `meshio.Mesh` in a file of format 2.2 or 4.1, text or binary.

    Its points are finite and its cells refer only to them. It has no point or cell data unless meshio can
    read the file's groups.
    """
    for found in _COUNTS.finditer(data):
        count = int(found[3] or found[2])  # The total comes second in format 4.1, and first in 2.2.
        if count > _MOST_ENTRIES:
            entries = f"{count} {found[1].decode().lower()}"
            raise InputError(f"{path} has {entries}, but the limit is {_MOST_ENTRIES}: mesh it more coarsely.")
    binary = bool(_BINARY.search(data[:4096]))
    if not binary:
        data = re.sub(r"[ \t]*\n\s*", "\n", decoded(data, str(path)).strip() + "\n").encode()
    if b"$MeshFormat" not in data[:4096]:
        raise InputError(f"{path} is not a Gmsh mesh: export it from Gmsh as .msh, version 2.2 or 4.1.")
    # meshio allocates an entry for every node number up to the largest.
    if not binary and re.search(rb"\n\d{9,}\s", data.partition(b"$Nodes")[2]):
        raise InputError(f"{path} has numbers of nodes or elements above 1e8: renumber them in Gmsh.")
    mesh = read_with_meshio(data, "gmsh")
    if mesh is None:
        # meshio fails if only some entities are in physical groups, as after Gmsh's "save all".
        mesh = read_with_meshio(re.sub(rb"(?s)\$(Entities|PhysicalNames)\n.*?\$End\1\n", b"", data), "gmsh")
    if mesh is None or b"$EndElements" not in data or not is_sound(mesh):
        cure = "mesh it and export it again from Gmsh, as version 2.2 or 4.1 without parametric coordinates"
        raise InputError(f"{path} is damaged, cut short or has no elements: {cure}.")
    return mesh
