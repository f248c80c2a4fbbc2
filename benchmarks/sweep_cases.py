"""Buckle seeded random shapes, supports and loads, and count the failures.

./run mpirun -n 2 python benchmarks/sweep_cases.py [COUNT [SEED]]
"""

import sys
import time

import numpy as np
from mpi4py import MPI

import femshell
from femshell.runtime import stack
from femshell.runtime.team import Team

SUPPORTS = ["clamped", "clamped", "pinned", "roller", "symmetry", "free"]
LOADS = ["external_pressure", "external_pressure", "internal_pressure", "volume", "point", "ring", "axial"]


def random_case(random: np.random.Generator) -> dict:
    def between(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")

    def one(choices: list):
        return choices[random.integers(len(choices))]

    shell = one([
        {"shape": "sphere"},
        {"shape": "cap", "angle": between(5, 150)},
        {"shape": "head", "height": between(0.2, 2)},
        {"shape": "ellipsoid", "height": between(0.3, 2)},
        {"shape": "torisphere", "crown_radius": between(1.5, 2.2), "knuckle_radius": between(0.1, 0.4)},
        {"shape": "cylinder", "length": between(0.3, 10)},
        {"shape": "cone", "height": between(0.2, 3)},
        {"shape": "cone", "height": between(0.2, 3), "start_radius": between(0.2, 0.9)},
    ])  # fmt: skip
    thickness = between(5e-4, 3e-2)
    support = {} if shell["shape"] in ("sphere", "ellipsoid") else {"end": one(SUPPORTS)}
    if shell["shape"] == "cylinder" or "start_radius" in shell:
        support["start"] = one(SUPPORTS)
    case = {
        "shell": {**shell, "radius": 1.0, "thickness": thickness},
        "material": {"young": 1.0, "poisson": round(random.uniform(0, 0.5), 2)},
        "support": support,
        "load": {"kind": one(LOADS), "pressure": one([0.0, 0.0, 0.0, between(0.05, 5) * thickness**2])},
    }
    flaw = one([None, None, {"kind": "gaussian", "width": between(3, 20)}, {"kind": "weld"}, {"kind": "mode"}])
    return case | {"imperfection": {**flaw, "depth": between(0.02, 2) * thickness}} if flaw else case


def attempt(case: dict) -> tuple[str, float]:
    since, outcome = time.process_time(), "solved"
    try:
        femshell.buckle(case, comm=MPI.COMM_SELF)
    except femshell.InputError:
        outcome = "refused"
    except femshell.SolverError as error:
        print(f"{case}: {error}", flush=True)
        outcome = "failed"
    return outcome, time.process_time() - since


def main(count: int = 200, seed: int = 0) -> int:
    random = np.random.default_rng(seed)
    stack.load()
    team, done = Team(), dict[int, tuple[str, float]]()
    team.deal(attempt, [random_case(random) for _ in range(count)], done)
    outcomes = [outcome for outcome, _ in done.values()]
    seconds = [spent for outcome, spent in done.values() if outcome == "solved"]
    if team.leads:
        print(", ".join(f"{outcomes.count(name)} {name}" for name in ("solved", "refused", "failed")), end="; ")
        print(f"median {np.median(seconds):.1f} s, slowest {max(seconds):.1f} s")
    return int("failed" in outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
