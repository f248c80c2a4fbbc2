"""Finished pieces of a long run, kept so that the same command can resume after a kill."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femshell.results import store
from femshell.runtime.version import VERSION


class Journal:
    """Entries under `folder/journal`, found by the inputs that determine them. Any rank may write.

    With no folder nothing is kept. A damaged entry counts as missing, and is computed again.
    """

    def __init__(self, folder: Path | None, command: str) -> None:
        self._folder, self._command = folder, command

    def get(self, key: Any) -> tuple[Any, dict[str, NDArray[Any]]] | None:
        """The JSON content and the arrays that were put under this JSON-like key."""
        if self._folder is None:
            return None
        try:
            with (self._folder / self._name(key)).open("rb") as file:
                arrays = dict(np.load(file, allow_pickle=False))
            return json.loads(arrays.pop("json").tobytes()), arrays
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, key: Any, content: Any, arrays: Mapping[str, Any] | None = None) -> None:
        if self._folder is None:
            return
        text = np.frombuffer(store.dumps(content).encode(), np.uint8)
        with store.staging(self._folder) as scratch:
            (scratch / store.JOURNAL).mkdir()
            np.savez(scratch / self._name(key), allow_pickle=False, json=text, **(arrays or {}))

    def _name(self, key: Any) -> str:
        digest = hashlib.sha256(store.dumps([VERSION, key]).encode()).hexdigest()[:20]
        return f"{store.JOURNAL}/{self._command}-{digest}.npz"
