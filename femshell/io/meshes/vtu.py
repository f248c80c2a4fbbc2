"""VTU files, and the .pvtu and .pvd files that list them.

meshio refuses the newer versions of the format, keeps only the last piece, and decodes every field. So it gets each
piece as a file of its own, with only the points and the cells.
"""

import base64
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from femshell.io.meshes import reader
from femshell.io.meshes.reader import MOST_BYTES, MOST_POINTS, check_limit, check_triangles
from femshell.io.text import read_bytes
from femshell.runtime.errors import InputError

_MOST_PIECES = 1000  # A parallel run writes one for each rank, and the largest surface has 20 cells for each of these.
_MOST_TAGS = 200_000  # This allows a hundred fields on each of the most pieces.
_CELLS_PER_FACE = 10  # A VTU file may also hold the solid cells within its surface.
_COMPRESSORS = (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor")


class Document(NamedTuple):
    root: Element
    appended: bytes  # The data that may follow the XML.
    is_raw: bool  # Whether they are bytes, and not base64.


def read_vtu(data: bytes, path: Path) -> Any:
    """The `meshio.Mesh` of all the pieces, or None if a file is damaged. Points that pieces share are repeated."""
    import meshio

    try:
        documents = _grids(data, path)
        pieces = [piece for document in documents for piece in document.root.iterfind("UnstructuredGrid/Piece")]
        check_limit(len(pieces), _MOST_PIECES, "pieces", path)
        check_triangles(sum(int(piece.attrib["NumberOfCells"]) for piece in pieces) // _CELLS_PER_FACE, path)
        check_limit(sum(int(piece.attrib["NumberOfPoints"]) for piece in pieces), MOST_POINTS, "points", path)
        with reader.limited_decompression(path):
            meshes = [reader.read_with_meshio(text, "vtu") for document in documents for text in _pieces(document)]
        if not all(mesh is not None and reader.is_sound(mesh) for mesh in meshes):
            return None
        points = np.concatenate([mesh.points for mesh in meshes])
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError):
        return None
    blocks: list[tuple[str, Any]] = []
    first = 0
    for mesh in meshes:
        # Of the other cells only one is kept, which tells a mesh without a surface from a damaged file.
        kept = [block for block in mesh.cells if block.dim == 2]
        blocks += [(block.type, first + block.data.astype(np.intp)) for block in kept] or [("vertex", [[first]])]
        first += len(mesh.points)
    return meshio.Mesh(points, blocks)


def _grids(data: bytes, path: Path) -> list[Document]:
    """The file itself, or the files that it lists. A .pvd may list .pvtu files, which list .vtu files in turn."""
    files = [(path, _parse(data, path))]
    size = len(data)
    for kind in ("Collection", "PUnstructuredGrid"):
        listings = [(place, document) for place, document in files if document.root.get("type") == kind]
        files = [(place, document) for place, document in files if document.root.get("type") != kind]
        sources = [place.parent / name for place, document in listings for name in _listed(document.root)]
        check_limit(len(sources), _MOST_PIECES, "pieces", path)
        for source in sources:
            content = read_bytes(source, MOST_BYTES)
            size += len(content)
            check_limit(size, MOST_BYTES, "bytes in its pieces", path)
            files.append((source, _parse(content, source)))
    return [document for _, document in files]


def _listed(root: Element) -> list[str]:
    """The files of a .pvtu, or those of the first time step of a .pvd."""
    if steps := root.findall("Collection/DataSet"):
        return [step.attrib["file"] for step in steps if step.get("timestep") == steps[0].get("timestep")]
    return [piece.attrib["Source"] for piece in root.iterfind("PUnstructuredGrid/Piece")]


def _parse(data: bytes, path: Path) -> Document:
    """Appended data are cut off first, since raw bytes are not valid XML."""
    text, appended = data, b""
    if start := re.search(rb"<AppendedData\b([^<>]*+)>\s*+_", data):
        text = data[: start.start()] + b"</VTKFile>"
        appended = data[start.end() : data.rindex(b"</AppendedData")]
    check_limit(text.count(b"<"), _MOST_TAGS, "XML tags", path)
    if b"<!ENTITY" in text.replace(b"\0", b""):  # XML entities expand without a bound, and VTK writes none.
        raise ValueError(path)
    root = ElementTree.fromstring(text.lstrip())
    if root.get("compressor") not in _COMPRESSORS:
        raise InputError(f"{path} is compressed in a way that cannot be read: save it with ZLib, or uncompressed.")
    return Document(root, appended, is_raw=bool(start and b"raw" in start[1]))


def _pieces(document: Document) -> Iterator[bytes]:
    """Each piece that has cells, as the content of a file."""
    root = document.root
    starts = sorted({int(array.attrib["offset"]) for array in root.iterfind(".//*[@format='appended']")})
    ends = dict(pairwise([*starts, len(document.appended)]))
    for piece in root.iterfind("UnstructuredGrid/Piece"):
        if not int(piece.attrib["NumberOfCells"]):
            continue
        piece[:] = [child for child in piece if child.tag in ("Points", "Cells")]
        for array in piece.iterfind(".//*[@format='appended']"):
            start = int(array.attrib["offset"])
            content = document.appended[start : ends.pop(start)]  # No two arrays may share their bytes.
            array.text = (_in_base64(content, root) if document.is_raw else content).decode("ascii")
            array.set("format", "binary")
        alone = Element("VTKFile", root.attrib, version="1.0")
        ElementTree.SubElement(alone, "UnstructuredGrid").append(piece)
        yield ElementTree.tostring(alone)


def _in_base64(content: bytes, root: Element) -> bytes:
    """A compressed array starts with its number of blocks, two sizes and each block's size, which are encoded apart."""
    if root.get("compressor") is None:
        return base64.b64encode(content)
    width = 8 if root.get("header_type") == "UInt64" else 4
    blocks = int.from_bytes(content[:width], "big" if root.get("byte_order") == "BigEndian" else "little")
    header = (3 + blocks) * width
    return base64.b64encode(content[:header]) + base64.b64encode(content[header:])
