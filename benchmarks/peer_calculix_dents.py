"""Two dimpled shells' first loss of stability to 1%: femshell beside CalculiX, by their CPU time on one core.

Neither side is told the load or the mode. femshell gets the case and its default settings, and its time includes the
perfect shell and the error estimate. It has run once before, so nothing is imported or compiled. CalculiX gets the
coarsest mesh found that finer ones confirm, and searches for the load from three different first steps. Each side's
fastest of three runs counts. CalculiX is not charged for starting, nor for the choice and the confirmation of its mesh.

The confirmation takes a minute or two, and --unconfirmed skips it, as table.py does. It needs Debian's calculix-ccx.
"""

import math
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from calculix_dents import Cells, Hemisphere, QuarterCylinder, Shell
from calculix_search import Search
from peer_calculix import available, ccx
from processes import cpu_seconds, in_turn

import femshell
from femshell.analyses.checks.around import REFERENCES

ACCURACY = 1e-2
# As shares of the classical load, these are cautious for a dented shell. The search's cost depends on where its steps
# happen to fall, so it gets three tries.
FIRST_STEPS = (0.2, 0.25, 0.3)
# The error of these bricks falls at least with the square of their size, so this much finer a mesh removes most of it.
FINER = 1.5


class Race(NamedTuple):
    name: str
    """The shell's name among the references of `femshell validate`, whose load only the judge sees."""
    model: type[Shell]
    cells: Cells

    def measure(self) -> tuple[float, float, str]:
        """Our seconds, CalculiX's, and what it was given and found."""
        our_load = self._ours()
        our_times, their_times, their_loads = [], [], []
        for first in FIRST_STEPS:
            our_times += in_turn([self._ours], 1, cpu_seconds)
            load, seconds = self._theirs(self.cells, first)
            their_loads.append(load)
            their_times.append(seconds)
        for load in (our_load, *their_loads):
            self._require_close(load, REFERENCES[self.name].load)
        found = f"{min(their_loads):.4g} to {max(their_loads):.4g} against our {our_load:.4g}"
        return min(our_times), min(their_times), f"{math.prod(self.cells)} bricks; {found}"

    def confirm(self) -> None:
        """Refine the mesh in each direction alone, which shows errors that cancel, and then in both."""
        first, second = ((cells, math.ceil(FINER * cells)) for cells in self.cells)
        loads = []
        for cells in ((a, b) for a in first for b in second):
            loads.append(self._theirs(cells, FIRST_STEPS[-1])[0])
            print(f"  {cells[0]} by {cells[1]} bricks: {loads[-1]:.4g}", flush=True)
        self._require_close(max(loads), min(loads))

    def _ours(self) -> float:
        return femshell.buckle(REFERENCES[self.name].case).critical.load

    def _theirs(self, cells: Cells, first: float) -> tuple[float, float]:
        """CalculiX's load, and its seconds without those of starting each run."""
        with tempfile.TemporaryDirectory() as name:
            search = Search(self.model(REFERENCES[self.name].case, cells), folder := Path(name))
            (idle,) = in_turn([partial(ccx, folder, "-v")], 3, cpu_seconds)
            since = cpu_seconds()
            load = search.first_point(first, ACCURACY)
            return load, cpu_seconds() - since - search.runs * idle

    def _require_close(self, load: float, other: float) -> None:
        if abs(load / other - 1) > ACCURACY:
            raise RuntimeError(f"The {self.name} buckles at {load:.4g}, which is not within 1% of {other:.4g}.")


RACES = (
    Race("cylinder with a dimple", QuarterCylinder, (14, 7)),
    Race("hemisphere with two dimples", Hemisphere, (22, 16)),
)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--unconfirmed"]) or not available():
        sys.exit(__doc__)
    for race in RACES:
        ours, theirs, settings = race.measure()
        times = f"femshell {ours:.2f} s, CalculiX {theirs:.2f} s, {theirs / ours:.2f} times faster"
        print(f"{race.name}: {times} ({settings})", flush=True)
        if not sys.argv[1:]:
            race.confirm()
