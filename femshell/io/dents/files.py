"""The files that a case's imperfections name. Their readers are imported only when one is needed."""

from dataclasses import dataclass
from pathlib import Path

from femshell.io.text import expand_home, file_name
from femshell.runtime.arrays import Array
from femshell.shell.dents.scan.scan import Cloud
from femshell.shell.keys import Table


@dataclass(frozen=True)
class DentFiles:
    """Names are relative to `folder`. A case that `has_units` has its lengths in metres."""

    folder: Path
    has_units: bool

    def coefficients(self, table: Table, key: str) -> Array | None:
        from femshell.io.dents.fourier import read_coefficients

        name = table.optional(key, file_name)
        return None if name is None else read_coefficients(self.folder / expand_home(name), table.warn)

    def cloud(self, table: Table) -> Cloud:
        from femshell.io.dents.scan import read_cloud

        name = table.take("file", file_name, hint='it, as file = "scan.csv",')
        return read_cloud(table, self.folder / expand_home(name), self.has_units)
