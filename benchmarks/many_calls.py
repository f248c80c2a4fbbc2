"""How much a process's peak memory grows over many `deflate` calls: ./run python benchmarks/many_calls.py [CALLS]

The shells differ, as in a sweep. The first hundred calls load the libraries and fill the caches, and do not count.
"""

import resource
import sys

import numpy as np
from processes import peak_megabytes

import femshell

WARMING = 100


def megabytes() -> float:
    return peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))


def main(calls: int) -> None:
    start = 0.0
    for call, power in enumerate(np.random.default_rng(0).uniform(-6, -4.3, WARMING + calls), 1 - WARMING):
        femshell.deflate(bending=10**power)
        if call == 0:
            start = megabytes()
        elif call > 0 and call % max(calls // 10, 1) == 0:
            print(f"{call} calls add {megabytes() - start:.1f} MB to {start:.0f} MB", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3000)
