"""Input files as bytes and as text, whichever program saved them."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from femshell.runtime.errors import InputError
from femshell.shell.keys import brief

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_SPACES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " "}


def expand_home(name: str | os.PathLike[str]) -> Path:
    """The path with a leading ~ expanded. Unlike `Path.expanduser`, this does not raise for an unknown user."""
    return Path(os.path.expanduser(name))  # noqa: PTH111


def file_name(value: object, name: str) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).isprintable():
        raise InputError(f"{name} is {brief(value)}, but must be a file's name, with forward slashes.")
    return str(value).strip().replace("\\", "/")


def valid_text(text: str) -> str:
    """A file's name need not be UTF-8. Its other bytes become question marks, so that it can be printed and saved."""
    return text.encode(errors="replace").decode()


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, refused if it is empty or has more than `limit` bytes."""
    with _opened(path) as stream:
        data = stream.read(limit + 1)
    _check_length(len(data), limit, path)
    if not data.strip():
        raise InputError(f"{path} is empty: check that it was saved.")
    return data


def check_size(path: Path, limit: int) -> None:
    """Refuse a file as `read_bytes` would for its size, without reading it."""
    with _opened(path) as stream:
        length = stream.seek(0, os.SEEK_END)
    _check_length(length, limit, path)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise InputError(f"{path} does not exist: check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a file name"
        raise InputError(f"{str(path)[:200]!r} cannot be read ({reason.lower()}): name a file.") from None


def _check_length(length: int, limit: int, path: Path) -> None:
    if length > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB: give a smaller file.")


def decoded(data: bytes, name: str) -> str:
    """Text with plain spaces and line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    Keys and numbers are ASCII in every code page, so reading them all as Western affects only remarks.
    """
    encoding = next((label for mark, label in _MARKS if data.startswith(mark)), None) or _guess_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        fallback = "cp1252" if encoding == "utf-8" else encoding
        text = data.removeprefix(codecs.BOM_UTF8).decode(fallback, errors="replace")
    text = text.rstrip("\0")
    if _CONTROL.search(text):
        raise InputError(f"{name} is not a text file: save it as plain text (from a spreadsheet, as CSV).")
    for odd, plain in _SPACES.items():
        text = text.replace(odd, plain)
    # A file that was converted twice ends its lines with two returns and a line feed.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(data: bytes) -> str:
    """The encoding of a file without a byte order mark. UTF-16 shows as zeros in every second byte."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
