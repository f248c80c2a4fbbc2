"""Finished pieces of a long run, kept so that the same command can resume after a kill."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Mapping, Set
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femshell.results import store
from femshell.results.record import Stored
from femshell.runtime import progress
from femshell.runtime.provenance import provenance, source_is_unchanged
from femshell.runtime.team import Team
from femshell.shell.material import Material


class Journal:
    """The pieces under `folder/journal`. Any rank may write one. With no folder nothing is kept.

    A piece is found by its key, which must hold every input that it depends on. The journal adds the package's
    source, the libraries' versions and PETSc's options, so make it after FEniCSx has been loaded.
    """

    def __init__(self, folder: Path | None, command: str) -> None:
        self._folder = folder
        self._command = command
        self._provenance = provenance() if folder else None
        self._earlier = set(folder.glob(f"{store.JOURNAL}/*")) if folder else set()
        self._reused: set[Path] = set()

    def get(self, key: Any) -> tuple[Any, dict[str, NDArray[Any]]] | None:
        """The content and the arrays that were put under this key. A damaged piece counts as missing."""
        if self._folder is None or not source_is_unchanged():
            return None
        path = self._folder / self._name(key)
        try:
            with path.open("rb") as file:
                arrays = dict(np.load(file, allow_pickle=False))
            content = json.loads(arrays.pop("json").tobytes())
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        if path in self._earlier:
            self._reused.add(path)
        return content, arrays

    def put(self, key: Any, content: Any, arrays: Mapping[str, Any] | None = None) -> None:
        """Keep a piece. Its content is anything that JSON can hold, or NaN."""
        if self._folder is None or not source_is_unchanged():
            return
        text = np.frombuffer(store.dumps(content, allow_nan=True).encode(), np.uint8)
        with store.staging(self._folder) as scratch:
            (scratch / store.JOURNAL).mkdir()
            np.savez(scratch / self._name(key), allow_pickle=False, json=text, **(arrays or {}))

    def kept[T: Stored](self, key: Any, work: Callable[[], T | None], kind: type[T], name: str) -> T | None:
        """What `work` gives for the piece of a sweep with this `name`, unless an earlier run has kept that."""
        if piece := self.get(key):
            return piece[0] and kind.from_json(piece[0])
        found = work()
        self.put(key, found and found.to_json())
        progress.note(f"{name}: done")
        return found

    def report_reuse(self, team: Team) -> None:
        """Say in one line how many pieces the ranks took from an earlier run, if they took any. Collective."""
        reused = set[Path]().union(*team.exchange(self._reused))
        if reused and team.leads:
            pieces = "1 piece" if len(reused) == 1 else f"{len(reused)} pieces"
            progress.note(f"Reused {pieces} kept from an earlier run in {min(reused).parent}")

    def _name(self, key: Any) -> str:
        return f"{store.JOURNAL}/{self._command}-{digest([self._provenance, key])}.npz"


def digest(value: Any) -> str:
    """A short name for everything in a value, such as a case with the numbers that were read from its files."""
    return hashlib.sha256(repr(_contents(value)).encode()).hexdigest()[:20]


def _contents(value: Any) -> Any:
    """The value as nested lists of numbers and text, which are the same in every process."""
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Material):
        # A user's law may be any callable. The material's fingerprint stands for what it computes.
        return _contents(vars(value) | {"law": value.name})
    if is_dataclass(value):
        names = [item.name for item in fields(value) if not item.metadata.get("is_label")]
        return [type(value).__name__, *(_contents(getattr(value, name)) for name in names)]
    if isinstance(value, Mapping):
        return sorted([repr(key), _contents(item)] for key, item in value.items())
    if isinstance(value, Set):
        return sorted(map(repr, value))
    if isinstance(value, list | tuple):
        return [_contents(item) for item in value]
    # A function of the package goes by its name, since the journal covers the source.
    return getattr(value, "__qualname__", value)
