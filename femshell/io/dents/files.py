"""The files that a case's imperfections name, which are relative to the case's folder."""

from dataclasses import dataclass
from pathlib import Path

from femshell.io.dents.fourier import read_coefficients
from femshell.io.text import expand_home, file_name
from femshell.runtime.arrays import Array
from femshell.shell.keys import Table


@dataclass(frozen=True)
class DentFiles:
    folder: Path

    def coefficients(self, table: Table, key: str) -> Array | None:
        name = table.optional(key, file_name)
        return None if name is None else read_coefficients(self.folder / expand_home(name))
