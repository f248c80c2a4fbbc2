"""The files of atomic force microscopes, which the optional library afmformats reads."""

import logging
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femshell.io.curves.headings import check_count
from femshell.io.table.limits import MOST_BYTES, MOST_CURVES, MOST_MAP_BYTES, MOST_ROWS, SPARE_LINES
from femshell.io.text import check_size, read_bytes
from femshell.runtime.errors import InputError

_MAPS = (".jpk-force-map", ".jpk-qi-data", ".h5")
_SUFFIXES = (*_MAPS, ".jpk-force", ".jpk-qi-series", ".ibw")
_OWN_TEXT = b"# afmformats"  # So starts that library's text export, which has its units and stiffness above the table.
# The tip's position is free of the cantilever's bending. A sensor's height comes next, since a piezo creeps.
_TRAVELS = ("tip position", "height (measured)", "height (piezo)")
_SPRING_CONSTANT = "spring constant"
_JPK_CURVE = b"segments/0/segment-header"  # An archive names this part twice for each of its curves.
_BLOCK = 10_000_000  # A force map is searched in blocks of so many bytes, to bound the memory.


@dataclass(frozen=True)
class AfmCurve:
    """One curve of a file, whose points are read only when they are needed. In a force map it has a `number`."""

    path: Path
    number: int | None
    recording: Any

    @property
    def name(self) -> str:
        return self.path.name if self.number is None else f"{self.path.name}[{self.number}]"

    @property
    def source(self) -> str:
        return str(self.path.with_name(self.name))

    @property
    def stiffness(self) -> float | None:
        """The cantilever's, in N/m, if the file has it."""
        with _as_input_error(self.source):
            value = float(self.recording.metadata.get(_SPRING_CONSTANT) or 0)
        return value if value > 0 else None

    def columns(self) -> tuple[dict[str, Any], str]:
        """The columns by their headings, and the heading of the best travel."""
        with _as_input_error(self.source):
            columns = {"force [N]": self.recording["force"]}
            if "segment" in self.recording:
                columns["segment"] = self.recording["segment"]
            travels = {f"{name} [m]": values for name in _TRAVELS if (values := self._optional(name)) is not None}
        if not travels:
            raise InputError(f"afmformats finds no height in {self.source}: export the curve as a table.")
        return travels | columns, next(iter(travels))

    def _optional(self, name: str) -> Any:
        """For a JPK file, the library lists both heights even if only one was recorded."""
        from afmformats.errors import AFMFileFormatError

        try:
            return self.recording[name]
        except (KeyError, AFMFileFormatError):
            return None


def may_be_map(path: Path) -> bool:
    return path.suffix.lower() in _MAPS


def is_afm(path: Path) -> bool:
    if path.suffix.lower() in _SUFFIXES:
        return True
    return path.suffix.lower() == ".tab" and read_bytes(path, MOST_BYTES).startswith(_OWN_TEXT)


def curves_in(path: Path, stiffness: float | None) -> list[AfmCurve]:
    """A file that was saved without a spring constant takes the `stiffness`."""
    try:
        import afmformats
        from afmformats.errors import MissingMetaDataError
    except ImportError:
        cure = "install femshell's 'afm' extra (pip install afmformats), or export the curve as a table"
        raise InputError(f"{path} is an AFM's own file, which needs the library afmformats: {cure}.") from None
    if not (logger := logging.getLogger("afmformats")).handlers:
        logger.addHandler(logging.NullHandler())
    with _as_input_error(str(path)):
        _check_limits(path)
        try:
            recordings = afmformats.load_data(path)
        except MissingMetaDataError as error:
            if list(error.meta_keys) != [_SPRING_CONSTANT]:
                missing = " and ".join(error.meta_keys)
                raise InputError(f"{path} lacks its {missing}: calibrate it in the AFM's own program.") from None
            if not stiffness:
                raise InputError(f"{path} has no spring constant: give the cantilever's --stiffness.") from None
            recordings = afmformats.load_data(path, meta_override={_SPRING_CONSTANT: stiffness})
        first, *others = sorted(recordings, key=lambda recording: recording.enum)
    return [AfmCurve(path, int(recording.enum) if others else None, recording) for recording in (first, *others)]


@contextmanager
def _as_input_error(source: str) -> Iterator[None]:
    """A damaged file raises whatever its parser happens to meet, and the library's own errors are no `Exception`."""
    from afmformats.errors import AFMFileFormatError, MissingMetaDataError

    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (Exception, AFMFileFormatError, MissingMetaDataError) as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"afmformats finds no force curve in {source} ({reason}): export it as a table.") from None


def _check_limits(path: Path) -> None:
    """The library reads whatever it is given, and a small packed file may unpack to any size."""
    if may_be_map(path):
        check_size(path, MOST_MAP_BYTES)
    elif (lines := read_bytes(path, MOST_BYTES).count(b"\n")) > MOST_ROWS + SPARE_LINES and path.suffix == ".tab":
        check_count(lines, str(path))
    if path.suffix == ".h5":
        import h5py

        with h5py.File(path) as file:
            _check_curves(len(file), path)
            columns = (column for curve in file.values() if isinstance(curve, h5py.Group) for column in curve.values())
            if (longest := max((getattr(column, "size", 0) for column in columns), default=0)) > MOST_ROWS:
                check_count(longest, str(path))
    elif zipfile.is_zipfile(path):
        with path.open("rb") as stream:
            _check_curves(sum(block.count(_JPK_CURVE) for block in iter(lambda: stream.read(_BLOCK), b"")) // 2, path)
        with zipfile.ZipFile(path) as archive:
            sizes = [part.file_size for part in archive.infolist()]
        if (max(sizes) if may_be_map(path) else sum(sizes)) > MOST_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MOST_BYTES / 1e6:g} MB a curve: thin it out.")


def _check_curves(count: int, path: Path) -> None:
    if count > MOST_CURVES:
        raise InputError(f"{path} has more than the limit of {MOST_CURVES} curves: export a part of the map.")
