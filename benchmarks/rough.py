"""One job for the table of dents: a tube with a random field, under axial load.

`rough.py LENGTH` prints the unknowns of its finest discretisation, its seconds, and its megabytes beyond start-up.
`rough.py LENGTH SAMPLES` prints the load of each sample, for a narrower tube.
"""

import resource
import sys
import time

from mpi4py import MPI
from processes import peak_megabytes

import femshell
from femshell.analyses.buckling.shells import Shells
from femshell.io.case import read_case
from femshell.runtime.team import Team


def tube(length: float, samples: int = 1, radius: float = 100.0) -> dict:
    return {
        "shell": {"shape": "cylinder", "radius": radius, "length": length, "thickness": 1.5},
        "material": {"young": 2e5, "poisson": 0.3},
        "support": {"start": "clamped", "end": "clamped"},
        "load": {"kind": "axial"},
        "imperfection": {"kind": "random", "depth": 0.3, "correlation": 20, "samples": samples, "seed": 1},
    }


def unknowns(length: float) -> int:
    """Solve the tube, and count those of its last state."""
    shell = Shells(read_case(tube(length)), 5e-3, Team.alone()).imperfect()
    return len(shell.analysed().points[0].located.state.x)


def peak() -> float:
    return peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))


length, *samples = map(int, sys.argv[1:])
if samples:
    loads = femshell.buckle(tube(length, *samples, radius=45.0)).statistics.loads
    if MPI.COMM_WORLD.rank == 0:
        print(loads)
else:
    # The linear buckling of the perfect tube imports the stack and loads the compiled forms.
    assert Shells(read_case(tube(60)), 5e-3, Team.alone()).imperfect().start()
    before, since = peak(), time.perf_counter()
    print([unknowns(length), time.perf_counter() - since, peak() - before])
