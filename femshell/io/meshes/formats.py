"""STL, OBJ, PLY and VTU files. Each is recognised, checked for its size, and reduced to what meshio can read."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from femshell.io.meshes.reader import MOST_BYTES, TooLargeError, is_sound, read_with_meshio
from femshell.io.text import decoded
from femshell.runtime.errors import InputError

_STL_HEAD = 84  # The bytes of a binary STL's header, of which the last four count the facets.
_STL_FACET = 50  # The bytes of each facet.
_MOST_ARRAYS = 200  # A VTU file's arrays can all share the same bytes, and each would be decoded anew.
_MOST_POINTS = 500_000  # This is far more than the largest surface has, even if no two cells share a point.
_CELLS_PER_FACE = 10  # A VTU file may also hold the solid cells within its surface.


class Format(NamedTuple):
    name: str
    least_faces: Callable[[bytes], int]  # A lower bound on the faces in a file, found without parsing it.
    simplify: Callable[[bytes, str], bytes]  # Given the content and the file's name, it returns what meshio gets.


def format_of(data: bytes, path: Path) -> Format:
    """Recognise a file's format by its content, or else by its name."""
    head = data[:4096].removeprefix(codecs.BOM_UTF8).lstrip()
    marks = {
        "stl": _binary_facets(data) or re.match(rb"(?i)solid", head),
        "ply": re.match(rb"ply\s", head),
        "vtu": b"<VTKFile" in head,
        "obj": re.search(rb"(?m)^v[ \t]+[-+.\d]", head),
    }
    name = next((name for name, found in marks.items() if found), path.suffix.lower()[1:])
    if name not in _FORMATS:
        raise InputError(f"{path} is not a mesh that can be read: export it as Gmsh's .msh, STL, OBJ, PLY or VTU.")
    return _FORMATS[name]


def open_mesh(data: bytes, path: Path, file_format: Format) -> Any:
    """The `meshio.Mesh`, whose points are finite and whose cells refer only to them."""
    try:
        mesh = read_with_meshio(file_format.simplify(data, str(path)), file_format.name)
    except TooLargeError:
        limit = f"{MOST_BYTES / 1e6:g} MB, {_MOST_POINTS} points or {_MOST_ARRAYS} arrays"
        raise InputError(f"{path} holds more than the limit of {limit}: save only a coarse surface.") from None
    if mesh is None or not is_sound(mesh) or mesh.points.shape[1] != 3:
        kind = "an unstructured grid in VTU" if file_format.name == "vtu" else file_format.name.upper()
        raise InputError(f"{path} is damaged, cut short or has no faces: export it again as {kind}.")
    return mesh


def _binary_facets(data: bytes) -> int:
    """The number of facets of a binary STL, or 0 for any other file.

    Only the length tells, since a binary file may begin with "solid" too. Some programs append a few bytes.
    """
    count = int.from_bytes(data[_STL_HEAD - 4 : _STL_HEAD], "little")
    return count if 0 <= len(data) - _STL_HEAD - _STL_FACET * count < _STL_FACET else 0


def _simplify_stl(data: bytes, name: str) -> bytes:
    if count := _binary_facets(data):
        return data[: _STL_HEAD + _STL_FACET * count]
    try:
        text = decoded(data, name).lower()
    except InputError:
        return b""
    # meshio takes every fourth line for a normal, and stops at an empty one.
    corners = re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", text.partition("facet")[2])
    lines = ["solid"]
    for index, corner in enumerate(corners):
        if index % 3 == 0:
            lines.append("facet 0 0 0")
        lines.append(" ".join(corner))
    return "\n".join(lines).encode()


def _simplify_obj(data: bytes, name: str) -> bytes:
    """Keep only vertices and faces. meshio refuses more normals than points, and indices that count from the end."""
    if data.count(b"\nv ") > _MOST_POINTS:
        raise TooLargeError
    lines = []
    vertices = 0
    for kind, rest in re.findall(r"(?m)^[ \t]*([vf])[ \t]([^#\n]*)", decoded(data, name).replace("\\\n", " ")):
        if kind == "v":
            vertices += 1
            words = rest.split()[:3]
        else:
            indices = [word.partition("/")[0] for word in rest.split()]
            words = [str(vertices + 1 + int(index)) if re.fullmatch(r"-\d{1,9}", index) else index for index in indices]
        lines.append(" ".join([kind, *words]))
    return "\n".join(lines).encode()


def _simplify_ply(data: bytes, name: str) -> bytes:
    """Rewrite the header with the names that meshio knows, and without the elements that follow the faces."""
    end = re.search(rb"\n[ \t]*end_header[ \t]*\r?\n", data[:100_000])
    if not end:  # meshio would look for the header's end for ever.
        return b""
    header = data[: end.start()].removeprefix(codecs.BOM_UTF8).decode("ascii", "ignore")
    lines = [" ".join(line.split()) for line in header.split("\n") if re.match(r"\s*(ply|format|element|prop)", line)]
    header = re.sub(r"(?s)(element face.*?)\nelement.*", r"\1", "\n".join(lines))
    if _declared(rb"element vertex (\d{1,18})", header.encode()) > _MOST_POINTS:
        raise TooLargeError
    for typed, known in (("vertex_index", "vertex_indices"), ("float64", "double"), ("ushort", "uint16")):
        header = re.sub(rf"\b{typed}\b", known, header)
    return f"{header}\nend_header\n".encode() + data[end.end() :]


def _simplify_vtu(data: bytes, name: str) -> bytes:
    if data.count(b"<DataArray") > _MOST_ARRAYS or _declared(rb"NumberOfPoints=.\s*(\d{1,18})", data) > _MOST_POINTS:
        raise TooLargeError
    # XML entities expand without a bound, and VTK writes none.
    return b"" if b"<!ENTITY" in data.replace(b"\0", b"") else data


def _least_vtu_faces(data: bytes) -> int:
    return _declared(rb"NumberOfCells=.\s*(\d{1,18})", data) // _CELLS_PER_FACE


def _declared(pattern: bytes, data: bytes) -> int:
    """The sum of the counts that a pattern finds in a file."""
    return sum(int(found[1]) for found in re.finditer(pattern, data))


_FORMATS = {
    "stl": Format("stl", lambda data: _binary_facets(data) or data.lower().count(b"vertex") // 3, _simplify_stl),
    "obj": Format("obj", lambda data: data.count(b"\nf "), _simplify_obj),
    "ply": Format("ply", lambda data: _declared(rb"element\s+face\s+(\d{1,18})", data[:100_000]), _simplify_ply),
    "vtu": Format("vtu", _least_vtu_faces, _simplify_vtu),
}
