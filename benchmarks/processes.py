"""Timing whole processes, with their peak memory."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The largest resident set of any one process."""
    printed: str


def peak_megabytes(usage: resource.struct_rusage) -> float:
    """macOS counts the largest resident set in bytes, and Linux in kilobytes."""
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def python(*words: object, ranks: int = 1, repeats: int = 1, **environment: str) -> Cost:
    """The fastest of some runs of this Python."""
    line = [*(["mpirun", "-n", str(ranks)] if ranks > 1 else []), sys.executable, *map(str, words)]
    costs = []
    for _ in range(repeats):
        since = time.perf_counter()
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(line, text=True, env={**os.environ, **environment}, **pipes) as process:
            printed = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(line)} failed")
        costs.append(Cost(time.perf_counter() - since, peak_megabytes(usage), printed))
    return min(costs)


def femshell(*words: object, **settings) -> Cost:
    return python("-m", "femshell", *words, **settings)


def cpu_seconds() -> float:
    """The user and system time of this process and its finished children. Waiting for a busy core does not count."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def in_turn(
    jobs: Sequence[Callable[[], object]], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each job's least time. They take turns, so that a drift in the machine's speed meets them all."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            since = clock()
            job()
            taken.append(clock() - since)
    return [min(taken) for taken in times]
