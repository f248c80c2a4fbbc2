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

    def series(self, table: Table) -> tuple[Array, Array]:
        from femshell.io.dents.fourier import read_series
        from femshell.io.dents.fourier_terms import KINDS

        keys = [key for key in KINDS if key in table] or ["cosines"]
        names = {key: table.take(key, file_name, hint='it, as cosines = "A.txt",') for key in keys}
        return read_series({key: self.folder / expand_home(name) for key, name in names.items()}, table.warn)

    def cloud(self, table: Table) -> Cloud:
        from femshell.io.dents.scan import read_cloud

        name = table.take("file", file_name, hint='it, as file = "scan.csv",')
        return read_cloud(table, self.folder / expand_home(name), self.has_units)
