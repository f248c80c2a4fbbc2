"""Deflate, inflate and press seeded random capsules of every law, and count the failures.

./run mpirun -n 2 python benchmarks/sweep_capsules.py [COUNT [SEED]]
"""

import sys

import numpy as np
import sweeping
from mpi4py import MPI

import femshell

KINDS = ("contact", "gas", "buckle", "plate", "ball", "plates")


def drawn(number: int, seed: int = 0) -> tuple[str, dict]:
    """A command and its arguments, for a radius of 1 and R/t from 12 to 300."""
    random = np.random.default_rng([seed, number])

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")

    kind, thickness = KINDS[number % len(KINDS)], between(1 / 300, 1 / 12)
    wall = {"law": str(random.choice(["hooke", "neo_hookean", "mooney_rivlin", "skalak"])), "young": 1.0}
    wall |= {"poisson": round(random.uniform(0, 0.5), 2)} if wall["law"] in ("hooke", "skalak") else {}
    wall |= {"share": round(random.uniform(0, 1), 2)} if wall["law"] == "mooney_rivlin" else {}
    wall |= {"tension": between(0.01, 1) * thickness**2} if random.random() < 0.3 else {}
    if kind in ("contact", "gas"):
        filling = {"contact": True} if kind == "contact" else {"gas": between(0.1, 100) * thickness**2}
        return "deflate", {"radius": 1, "thickness": thickness, "theory": "exact", **wall, **filling}
    case = {"shell": {"shape": "sphere", "radius": 1, "thickness": thickness}, "material": wall}
    if kind != "plates":
        case["shell"] |= {"shape": "cap", "angle": round(random.uniform(25, 120))}
        case["support"] = {"end": str(random.choice(["clamped", "pinned"]))}
    if kind == "buckle":
        load = str(random.choice(["internal_pressure", "external_pressure", "volume"]))
        return "buckle", {"case": case | {"load": {"kind": load}}}
    fillings = [{}, {"inside": "liquid"}, {"gas": between(0.1, 100) * thickness**2}]
    press = {"tool": kind, **fillings[random.integers(3)], **({"radius": between(0.05, 2)} if kind == "ball" else {})}
    press |= {"pressure": between(0.02, 10) * thickness**2} if random.random() < 0.35 else {}
    if kind == "ball" and random.random() < 0.5:  # It then presses a closed shell onto a plane.
        case = {"shell": {"shape": "sphere", "radius": 1, "thickness": thickness}, "material": wall}
    return "press", {"case": case | {"press": press}}


def attempt(number: int, seed: int = 0) -> tuple[str, float]:
    command, arguments = drawn(number, seed)

    def run() -> None:
        warnings = getattr(femshell, command)(**arguments, comm=MPI.COMM_SELF).warnings
        if failed := [warning for warning in warnings if "search for it failed" in warning]:
            raise femshell.SolverError(failed[0])

    return sweeping.timed(number, command, run)


if __name__ == "__main__":
    sys.exit(sweeping.main(attempt, 200))
