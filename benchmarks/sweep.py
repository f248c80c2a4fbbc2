"""Deflate seeded random spheres over the whole supported range, and count the failures.

./run mpirun -n 2 python benchmarks/sweep.py [COUNT [SEED]]
"""

import sys
import time

import numpy as np
from mpi4py import MPI

import femshell
from femshell.runtime import stack
from femshell.runtime.team import Team


def attempt(shell: tuple[float, float]) -> tuple[bool, float]:
    since = time.process_time()
    try:
        femshell.deflate(bending=shell[0], poisson=shell[1], comm=MPI.COMM_SELF)
    except femshell.FemshellError as error:
        print(f"bending {shell[0]!r}, poisson {shell[1]!r}: {error}", flush=True)
        return False, time.process_time() - since
    return True, time.process_time() - since


def main(count: int = 100, seed: int = 0) -> int:
    random = np.random.default_rng(seed)
    shells = [(10 ** random.uniform(-10, -2), 0.5 - random.uniform(0, 1.5)) for _ in range(count)]
    stack.load()
    team, done = Team(), dict[int, tuple[bool, float]]()
    team.deal(attempt, shells, done)
    passed, seconds = np.array(list(done.values())).T
    if team.leads:
        print(f"{int(count - passed.sum())} failures in {count} shells; ", end="")
        print(f"median {np.median(seconds):.1f} s, slowest {seconds.max():.1f} s")
    return int(not passed.all())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
