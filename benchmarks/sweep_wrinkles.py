"""Wrinkle seeded capsules, and count the failures: ./run mpirun -n 2 python benchmarks/sweep_wrinkles.py [COUNT [SEED]]

They are spheres and ellipsoids, with or without a thin spot or a natural curvature. Each is deflated, some into
contact, or is poked by a force, a ball or plates.
"""

import sys

import sweeping
from mpi4py import MPI
from random_cases import Draw

import femshell

KINDS = ("deflated", "deflated", "emptied", "force", "ball", "ball", "plate", "plates")


def capsule(draw: Draw, kind: str) -> tuple[dict, dict]:
    """A case with a radius of 1, and what `wrinkle` is asked for."""
    between, one = draw.between, draw.one
    thickness = between(0.025, 0.05) if kind == "emptied" else between(0.015, 0.03)
    spot = [[0, 0.75 * thickness], [0.06, 0.75 * thickness], [0.1, thickness], [1, thickness]]
    closed = one([{"shape": "sphere"}, {"shape": "ellipsoid", "height": between(0.75, 0.97)}])
    dome = one([{"shape": "cap", "angle": between(70, 90)}, {"shape": "head", "height": between(0.8, 1.2)}])
    is_dome = kind in ("force", "plate") or (kind == "ball" and one([True, False]))
    shell = (dome if is_dome else closed) | {"radius": 1.0, "thickness": one([thickness, thickness, spot])}
    material = one([{"young": 1.0, "poisson": between(0.2, 0.5)}, {"law": "neo_hookean", "young": 1.0}])
    case = {"shell": shell, "material": material, "support": {"end": "clamped"} if is_dome else {}}
    curled = one([[], [{"kind": "curvature", "size": one([1, -1]) * between(0.05, 0.3) / thickness, "fixed": True}]])
    if kind in ("deflated", "emptied"):
        asked = {"at": between(0.2, 0.45)} if kind == "deflated" else {"at": between(0.8, 0.87), "contact": True}
        return case | {"load": [{"kind": "volume"}, *curled]}, asked
    if kind == "force":
        return case | {"load": [{"kind": "point"}, *curled]}, {"depth": between(16, 20) * thickness}
    press = {"tool": kind} | ({"radius": between(0.02, 0.5)} if kind == "ball" else {})
    return case | {"press": press}, {"depth": (between(20, 28) if kind == "plates" else between(14, 18)) * thickness}


def wrinkled(case: dict, asked: dict) -> None:
    result = femshell.wrinkle(case, **asked, tolerance=1e-3, comm=MPI.COMM_SELF)
    if not result.states or not result.states[0].error < 5e-3:
        raise femshell.SolverError(f"the states are {result.states}: {' '.join(result.warnings)}")


def attempt(number: int, seed: int = 0) -> tuple[str, float]:
    kind = KINDS[number % len(KINDS)]
    return sweeping.timed(number, kind, lambda: wrinkled(*capsule(Draw(seed, number), kind)))


if __name__ == "__main__":
    sys.exit(sweeping.main(attempt, 40))
