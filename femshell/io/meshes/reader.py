"""Calling meshio's parsers without their console output, and with a limit on what they may decompress."""

import contextlib
import io
import lzma
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.triangulation import MOST_TRIANGLES

# The limit on a file, and on what it unpacks to. The largest surface takes 6 MB. The rest is for a solid or for fields.
MOST_BYTES = 50_000_000
MOST_POINTS = 500_000  # This is far more than the largest surface has, even if no two cells share a point.


def check_triangles(count: int, path: Path) -> None:
    if count > MOST_TRIANGLES:
        cure = "each becomes a curved element of high order, so a coarser mesh serves better"
        raise InputError(f"{path} has {count} triangles or more, but at most {MOST_TRIANGLES} can be used: {cure}.")


def check_limit(count: int, most: int, things: str, path: Path) -> None:
    if count > most:
        raise InputError(f"{path} holds more than the limit of {most} {things}: save only a coarse surface.")


def read_with_meshio(data: bytes, kind: str) -> Any:
    """The `meshio.Mesh` in the content of a file of this kind, such as "stl", or None if it is damaged."""
    import meshio

    # meshio reads with numpy.fromfile, which needs a real file.
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        path = Path(folder) / "mesh"
        path.write_bytes(data)
        try:
            return getattr(meshio, kind).read(str(path))
        except InputError:
            raise
        except (Exception, SystemExit):  # A damaged file raises whatever its parser happens to meet.
            return None


def is_sound(mesh: Any) -> bool:
    """Whether there are cells, the points are finite, and the cells refer only to them."""
    points = np.asarray(mesh.points)
    blocks = [block for block in mesh.cells if not block.type.startswith("polyhedron")]
    known = all(np.all((block.data >= 0) & (block.data < len(points))) for block in blocks)
    return points.ndim == 2 and bool(mesh.cells) and known and bool(np.all(np.abs(points) < 1e30))


@contextlib.contextmanager
def limited_decompression(path: Path) -> Iterator[None]:
    """Replace the zlib and lzma of meshio's VTU reader by versions that stop at MOST_BYTES, since it sets no limit.

    That module is private. A meshio that has rearranged it reads the file as it is.
    """
    import meshio

    module: Any = getattr(meshio.vtu, "_vtu", None)
    if not (hasattr(module, "zlib") and hasattr(module, "lzma")):
        yield
        return
    bytes_left = MOST_BYTES

    def counting(decompressor: Callable[[], Any]) -> SimpleNamespace:
        def decompress(block: bytes) -> bytes:
            nonlocal bytes_left
            content: bytes = decompressor().decompress(block, bytes_left + 1)
            bytes_left -= len(content)
            if bytes_left < 0:
                limit = f"{MOST_BYTES / 1e6:g} MB"
                raise InputError(f"{path} unpacks to more than the limit of {limit}: save only a coarse surface.")
            return content

        return SimpleNamespace(decompress=decompress)

    originals = module.zlib, module.lzma
    module.zlib, module.lzma = counting(zlib.decompressobj), counting(lzma.LZMADecompressor)
    try:
        yield
    finally:
        module.zlib, module.lzma = originals
