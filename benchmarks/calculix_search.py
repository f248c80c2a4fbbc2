"""A search with CalculiX for the load at which a shell first loses its stability.

A static analysis passes a bifurcation without a sign, and merely diverges at a limit point. So after each load step
CalculiX finds the lowest vibration of the loaded shell, and the search aims at the load where its frequency vanishes.
Loads are steered as shares of the perfect shell's classical load, which is a formula from any textbook.
"""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
from calculix_dents import Shell
from peer_calculix import ccx

from femshell.runtime.arrays import Array, Mask

# No step is longer, since CalculiX finds only the squared frequency nearest to zero and would miss one far below it.
LONGEST = 0.12
# A step goes this share of the way to the predicted point, since one that diverges costs as much and gains nothing.
AIM = 0.9
# A class of modes is left until the end if it starts so many times stiffer than the softest. That saves eigensolves.
STIFFER = 2
# Newton's method stops at a residual of 2% and a correction of 3%, which is three to four times looser than by default.
# Without the test of the residual it accepts states that are not in equilibrium. It gives up after about eight
# iterations, where a shorter step is cheaper than going on.
CONTROLS = [
    "*CONTROLS, PARAMETERS=FIELD",
    "0.02, 0.03, , , 0.02",
    "*CONTROLS, PARAMETERS=TIME INCREMENTATION",
    "4, 8, 8, 8",
]


class State(NamedTuple):
    share: float
    load: float
    squares: Array
    """The lowest squared frequency in each class of modes that is watched."""


class Search:
    """One search, whose files lie in `folder`. Each run of CalculiX restarts from the last stable state."""

    def __init__(self, shell: Shell, folder: Path) -> None:
        self._shell, self._folder = shell, folder
        self._stable: list[State] = []
        self._watched = np.ones(len(shell.classes), bool)
        self.runs = 0

    def first_point(self, first: float, accuracy: float) -> float:
        """The load, extrapolated from a stable state within `accuracy` of it. The `first` step starts from no load."""
        if not self._advance(first):
            raise RuntimeError(f"CalculiX finds no stable state at {first} of the classical load.")
        step, foreseen = LONGEST, np.inf
        while True:
            share = self._stable[-1].share
            shortest = accuracy * share
            if self._advance(share + step):
                near, far = self._gaps()
                # A limit point comes sooner than a straight line foresees. So a point that recedes is not one.
                point = self._stable[-1].share + far
                gap, foreseen = far if point > foreseen else near, point
                # Only the farther forecast may end the search, because a frequency can dip steeply and recover.
                if far < shortest:
                    return self._load_beyond(gap)
                # After a step has failed, the steps grow back by doubling.
                step = min(max(AIM * gap, shortest), 2 * step, LONGEST)
            elif step > shortest:
                step /= 2
            else:
                return self._load_beyond(step / 2)

    def _gaps(self) -> tuple[float, float]:
        """How far the point lies ahead if it is a limit point, and how far if it is a bifurcation.

        The squared frequency falls in a straight line to a bifurcation. Towards a limit point, its square does.
        """
        before, last = self._stable[-2:]
        ratio = float(np.max(before.squares / last.squares))
        if ratio <= 1:
            return np.inf, np.inf
        step = last.share - before.share
        return step / (ratio**2 - 1), step / (ratio - 1)

    def _load_beyond(self, gap: float) -> float:
        """The load so far beyond the last stable state, once the unwatched classes prove stiffer there."""
        before, last = self._stable[-2:]
        if not self._watched.all() and self._squares("stable", ~self._watched).min() < last.squares.min():
            raise RuntimeError("A class of modes that was not watched has become the softest.")
        return last.load + gap * (last.load - before.load) / (last.share - before.share)

    def _advance(self, share: float) -> bool:
        """Try to reach a stable state in one increment."""
        static = ["*STEP, NLGEOM", *CONTROLS, "*STATIC, DIRECT", "1, 1", *self._shell.loading(share)]
        log, printed = self._run([*static, "*RESTART, WRITE", "*END STEP"], "stable" if self._stable else None)
        if "*ERROR" in log:
            return False
        (self._folder / "job.rout").replace(self._folder / "trial")
        squares = self._squares("trial", self._watched)
        if squares.min() <= 0:
            return False
        if not self._stable:
            self._watched = squares < STIFFER * squares.min()
            squares = squares[self._watched]
        (self._folder / "trial").replace(self._folder / "stable")
        self._stable.append(State(share, self._shell.load(share, printed), squares))
        return True

    def _squares(self, state: str, classes: Mask) -> Array:
        lines = []
        for index in np.flatnonzero(classes):
            held = self._shell.classes[index]
            lines += ["*STEP, PERTURBATION", "*FREQUENCY", "1", "*BOUNDARY, OP=NEW", *held, "*END STEP"]
        log, printed = self._run(lines, state)
        squares = re.findall(r"E I G E N V A L U E   O U T P U T.*?\n +1 +(\S+)", printed, re.DOTALL)
        if len(squares) != classes.sum():
            raise RuntimeError(f"CalculiX found no frequency:\n{log}")
        return np.array(squares, float)

    def _run(self, steps: list[str], state: str | None) -> tuple[str, str]:
        """Run some steps from a saved state or from the bare mesh, and return the log and the printed results."""
        if state:
            shutil.copy(self._folder / state, self._folder / "job.rin")
        start = ["*RESTART, READ"] if state else self._shell.mesh
        (self._folder / "job.inp").write_text("\n".join([*start, *steps, ""]))
        self.runs += 1
        return ccx(self._folder, "job"), (self._folder / "job.dat").read_text()
