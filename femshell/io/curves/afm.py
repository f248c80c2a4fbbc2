"""The files of atomic force microscopes, which the optional library afmformats reads."""

import io
import logging
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from femshell.io.table.limits import MOST_BYTES
from femshell.runtime.errors import InputError

_SUFFIXES = (".jpk-force", ".jpk-force-map", ".jpk-qi-data", ".jpk-qi-series", ".ibw", ".h5")
_OWN_TEXT = b"# afmformats"  # So starts that library's text export, which has its units and stiffness above the table.
_HEIGHTS = ("height (measured)", "height (piezo)")  # A sensor's height comes first, since a piezo creeps.


class AfmCurve(NamedTuple):
    """The `columns` by their headings, and the cantilever's `stiffness` in N/m if the file has it."""

    columns: dict[str, Any]
    stiffness: float | None


def is_afm(path: Path, data: bytes) -> bool:
    return path.suffix.lower() in _SUFFIXES or data.startswith(_OWN_TEXT)


def read_afm(path: Path, data: bytes) -> AfmCurve:
    try:
        import afmformats
    except ImportError:
        cure = "install femshell's 'afm' extra (pip install afmformats), or export the curve as a table"
        raise InputError(f"{path} is an AFM's own file, which needs the library afmformats: {cure}.") from None
    _check_unpacked_size(data, path)
    logging.getLogger("afmformats").addHandler(logging.NullHandler())
    try:
        with warnings.catch_warnings(action="ignore"):
            curve, *others = afmformats.load_data(path)
            height = next(name for name in _HEIGHTS if name in curve.columns)
            columns = {f"{height} [m]": curve[height], "force [N]": curve["force"]}
            stiffness = curve.metadata.get("spring constant")
    except Exception as error:  # A damaged file raises whatever its parser happens to meet.
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"afmformats finds no force curve in {path} ({reason}): export it as a table.") from None
    if others:
        raise InputError(f"{path} holds {1 + len(others)} curves: export them into a folder, and give that.")
    return AfmCurve(columns, float(stiffness) if stiffness else None)


def _check_unpacked_size(data: bytes, path: Path) -> None:
    """JPK's files are archives."""
    if zipfile.is_zipfile(archive := io.BytesIO(data)):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(archive) as opened:
            if sum(part.file_size for part in opened.infolist()) > MOST_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {MOST_BYTES / 1e6:g} MB: export one curve.")
