"""Recognising a mesh's format. STL and OBJ files are checked for their size, and reduced to what meshio can read."""

import codecs
import re
from pathlib import Path
from typing import Any

import numpy as np

from femshell.io.meshes.ply import read_ply
from femshell.io.meshes.reader import MOST_POINTS, check_limit, check_triangles, is_sound, read_with_meshio
from femshell.io.meshes.vtu import read_vtu
from femshell.io.text import decoded
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError

_STL_HEAD = 84  # The bytes of a binary STL's header, of which the last four count the facets.
_STL_FACET = 50  # The bytes of each facet.
_STL_CORNER = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)")
_OBJ_VERTEX = re.compile(r"(?m)^[ \t]*v[ \t]+(\S+)[ \t]+(\S+)[ \t]+([^\s#]+)")


def open_mesh(data: bytes, path: Path) -> Any:
    """The `meshio.Mesh`, whose points are finite and whose cells refer only to them."""
    name = _format_of(data, path)
    mesh = _READERS[name](data, path)
    if mesh is None or not is_sound(mesh) or mesh.points.shape[1] != 3:
        kind = "an unstructured grid in VTU" if name == "vtu" else name.upper()
        raise InputError(f"{path} is damaged, cut short or has no faces: export it again as {kind}.")
    return mesh


def read_vertices(data: bytes, name: str, path: Path) -> Array:
    """Only the vertices of an "stl" or an "obj", each once. A scan has too many for meshio's parsers."""
    corners: Array
    if count := binary_facets(data, len(data)):
        facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
        corners = np.frombuffer(data, facet, count, _STL_HEAD)["corners"].reshape(-1, 3)
    else:
        try:
            text = decoded(data, str(path)).lower()
            found = _STL_CORNER.finditer(text, text.find("facet")) if name == "stl" else _OBJ_VERTEX.finditer(text)
            corners = np.fromiter((tuple(map(float, each.groups())) for each in found), (float, 3))
        except (InputError, ValueError):
            raise InputError(f"{path} is damaged or cut short: export it again as {name.upper()}.") from None
    return np.unique(corners, axis=0).astype(float)


def marked_format(data: bytes, size: int) -> str:
    """The format that shows at the start of a file of `size` bytes, or ""."""
    head = data[:4096].removeprefix(codecs.BOM_UTF8).lstrip()
    marks = {
        "stl": binary_facets(data, size) or re.match(rb"(?is)solid.*\bfacet\s+normal", head),
        "ply": re.match(rb"(?i)ply\s", head),
        "vtu": b"<VTKFile" in head,
        "obj": re.search(rb"(?m)^ *v[ \t]+[-+.\d]", head),
    }
    return next((name for name, found in marks.items() if found), "")


def _format_of(data: bytes, path: Path) -> str:
    """Recognise a file's format by its content, or else by its name."""
    name = marked_format(data, len(data)) or path.suffix.lower()[1:]
    if name not in _READERS:
        raise InputError(f"{path} is not a mesh that can be read: export it as Gmsh's .msh, STL, OBJ, PLY or VTU.")
    return name


def binary_facets(data: bytes, size: int) -> int:
    """The number of facets of a binary STL, or 0 for any other file.

    Only the length tells, since a binary file may begin with "solid" too. Some programs append a few bytes.
    """
    count = int.from_bytes(data[_STL_HEAD - 4 : _STL_HEAD], "little")
    return count if 0 <= size - _STL_HEAD - _STL_FACET * count < _STL_FACET else 0


def _read_stl(data: bytes, path: Path) -> Any:
    count = binary_facets(data, len(data))
    check_triangles(count or data.lower().count(b"vertex") // 3, path)
    if count:
        return read_with_meshio(data[: _STL_HEAD + _STL_FACET * count], "stl")
    try:
        text = decoded(data, str(path)).lower()
    except InputError:
        return None
    # meshio takes every fourth line for a normal, and stops at an empty one.
    corners = _STL_CORNER.findall(text.partition("facet")[2])
    lines = ["solid"]
    for index, corner in enumerate(corners):
        if index % 3 == 0:
            lines.append("facet 0 0 0")
        lines.append(" ".join(corner))
    return read_with_meshio("\n".join(lines).encode(), "stl")


def _read_obj(data: bytes, path: Path) -> Any:
    """Keep only vertices and faces. meshio refuses more normals than points, and indices that count from the end."""
    text = decoded(data, str(path)).replace("\\\n", " ").replace("\t", " ")
    check_triangles(text.count("\nf "), path)
    check_limit(text.count("\nv "), MOST_POINTS, "points", path)
    lines = []
    vertices = triangles = 0
    for found in re.finditer(r"(?m)^ *([vf]) ([^#\n]*)", text):
        kind, words = found[1], found[2].split(maxsplit=MOST_POINTS)
        if kind == "v":
            vertices += 1
            check_limit(vertices, MOST_POINTS, "points", path)
            words = words[:3]
        else:
            triangles += max(len(words) - 2, 1)
            check_triangles(triangles // 2, path)  # Each face may be listed twice, once for each side.
            indices = [word.partition("/")[0] for word in words]
            words = [str(vertices + 1 + int(index)) if re.fullmatch(r"-\d{1,9}", index) else index for index in indices]
        lines.append(" ".join([kind, *words]))
    return read_with_meshio("\n".join(lines).encode(), "obj")


_READERS = {"stl": _read_stl, "obj": _read_obj, "ply": read_ply, "vtu": read_vtu}
