"""Scan seeded dimples, and count the loads that miss the typed dimple's by over 3% without a warning.

./run mpirun -n 2 python benchmarks/sweep_scans.py [COUNT [SEED]]
"""

import sys
import tempfile
from pathlib import Path

import sweeping
from mpi4py import MPI

import femshell

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import scans  # The suite draws the first twelve.


def compare(typed: dict, scan: dict) -> None:
    right, found = (
        femshell.buckle(case, first=True, tolerance=1e-2, comm=MPI.COMM_SELF).critical for case in (typed, scan)
    )
    if right is None or found is None or abs(found.load / right.load - 1) > 0.03:
        raise femshell.SolverError(f"the scan gives {found}, and the dimple {right}.")


def attempt(number: int, seed: int = 0) -> tuple[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        typed, scan = scans.drawn_scan(1200 * seed + number, Path(folder) / "scan.txt")
        if scans.is_doubted(femshell.check(scan).warnings):
            return "warned", 0.0
        return sweeping.timed(number, "within 3%", lambda: compare(typed, scan))


if __name__ == "__main__":
    sys.exit(sweeping.main(attempt, 48))
