"""PLY files. meshio fails on those whose faces have colours, texture coordinates or other properties."""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femshell.io.meshes.reader import MOST_POINTS, check_limit, check_triangles
from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError

_MOST_HEADER = 100_000  # A header takes a few hundred bytes, and its comments a few thousand.
_HEADER_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r*\n|\r)")
_TEXT_ROW = re.compile(rb"\S[^\r\n]*")
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPE_NAMES = {
    "b": "char int8", "B": "uchar uint8", "h": "short int16", "H": "ushort uint16", "i": "int int32",
    "I": "uint uint32", "q": "int64", "Q": "uint64", "f": "float float32", "d": "double float64",
}  # fmt: skip
_CODES = {name: code for code, names in _TYPE_NAMES.items() for name in names.split()}

type Take = Callable[[str, int], Sequence[Any]]
"""Takes the next values of a row, given their type as a code of `struct`, and their number."""


class Element(NamedTuple):
    """A kind of row, such as "vertex". Each property has its type, or for a list the types of its length and items."""

    name: str
    rows: int
    properties: list[tuple[str, list[str]]]


def read_ply(data: bytes, path: Path) -> Any:
    """The `meshio.Mesh` of the vertices and faces, or None if the file is damaged."""
    import meshio

    data = data.removeprefix(codecs.BOM_UTF8)
    check_triangles(declared(data, "face"), path)
    end = _HEADER_END.search(data[:_MOST_HEADER])
    if not end:
        return None
    try:
        byte_order, elements = _header(data[: end.start()].decode("ascii", "ignore"))
        body = data[end.end() :]
        points, faces = _surface(elements, _binary_rows(body, byte_order) if byte_order else _text_rows(body), path)
        blocks = [("polygon", np.array(list(block), np.intp)) for _, block in groupby(faces, len)]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, StopIteration, struct.error):
        return None
    # A face of one or two vertices is a point or a line, which is no part of the surface.
    return meshio.Mesh(np.array(points, float), [block for block in blocks if block[1].shape[1] > 2])


def declared(data: bytes, element: str) -> int:
    """How many rows of this element the header announces."""
    found = re.search(rf"element\s+{element}\s+(\d{{1,18}})".encode(), data[:_MOST_HEADER])
    return int(found[1]) if found else 0


def read_vertices(data: bytes, path: Path, check_count: Callable[[int, str], None]) -> Array:
    """Only the x, y and z of the vertices, read all at once, as a scan of millions needs."""
    damaged = InputError(f"{path} is cut short, or is no PLY file that starts with its vertices: export it again.")
    if not (end := _HEADER_END.search(data[:_MOST_HEADER])):
        raise damaged
    try:
        byte_order, (vertices, *_) = _header(data[: end.start()].decode("ascii", "ignore"))
        check_count(vertices.rows, str(path))
        layout = [(name, byte_order + code if byte_order else "d") for name, (code,) in vertices.properties]
        if byte_order:
            rows = np.frombuffer(data, layout, vertices.rows, offset=end.end())
        else:
            lines = (line[0] for line in _TEXT_ROW.finditer(data, end.end()))
            with warnings.catch_warnings(action="ignore"):  # NumPy warns if there are no rows.
                rows = np.loadtxt(islice(lines, vertices.rows), layout, ndmin=1)
        points = np.column_stack([rows[axis] for axis in "xyz"]).astype(float)
    except InputError:
        raise
    except (ValueError, LookupError):
        raise damaged from None
    if vertices.name != "vertex" or len(points) != vertices.rows:
        raise damaged
    return points


def _header(text: str) -> tuple[str, list[Element]]:
    """The byte order, which is "" for text, and the elements in the order of their rows."""
    encoding = ""
    elements = []
    for line in text.lower().splitlines():
        match line.split():
            case ["format", encoding, _]:
                pass
            case ["element", name, count]:
                elements.append(Element(name, int(count), []))
            case ["property", "list", *types, name] | ["property", *types, name]:
                elements[-1].properties.append((name, [_CODES[word] for word in types]))
    return _BYTE_ORDERS[encoding], [element for element in elements if element.properties]


def _surface(elements: list[Element], rows: Iterator[Take], path: Path) -> tuple[list[Any], list[Any]]:
    """The points, and each face's vertices. The elements that follow both are left unread."""
    points, faces = [], []
    triangles = 0
    names = [element.name for element in elements]
    for element in elements[: 1 + max(names.index("vertex"), names.index("face"))]:
        check_limit(element.rows, MOST_POINTS, "points" if element.name == "vertex" else "rows", path)
        for _ in range(element.rows):
            row = _row(element, next(rows))
            if element.name == "vertex":
                points.append([float(row[axis][0]) for axis in "xyz"])
            elif element.name == "face":
                vertices = row["vertex_indices" if "vertex_indices" in row else "vertex_index"]
                triangles += len(vertices) - 2
                check_triangles(triangles // 2, path)  # Each face may be listed twice, once for each side.
                faces.append([int(vertex) for vertex in vertices])
    return points, faces


def _row(element: Element, take: Take) -> dict[str, Sequence[Any]]:
    row = {}
    for name, types in element.properties:
        count = int(take(types[0], 1)[0]) if len(types) == 2 else 1
        if not 0 <= count <= MOST_POINTS:
            raise ValueError(name)
        row[name] = take(types[-1], count)
    return row


def _binary_rows(body: bytes, byte_order: str) -> Iterator[Take]:
    stream = io.BytesIO(body)

    def take(code: str, count: int) -> Sequence[Any]:
        layout = f"{byte_order}{count}{code}"
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))

    while True:
        yield take


def _text_rows(body: bytes) -> Iterator[Take]:
    def take(_: str, count: int) -> Sequence[Any]:
        values = list(islice(words, count))
        if len(values) < count:
            raise ValueError("the row is cut short")
        return values

    for line in _TEXT_ROW.finditer(body):
        words = iter(line[0].split(maxsplit=MOST_POINTS))
        yield take
