"""Buckle seeded valid vessels, and count the failures. With `rings`, compare the times of five rings and fifty.

./run mpirun -n 2 python benchmarks/sweep_vessels.py [COUNT [SEED]]
./run python benchmarks/sweep_vessels.py rings
"""

import sys
import time

import sweeping
from mpi4py import MPI
from random_cases import Draw

import femshell

STEEL = {"young": 2e5, "poisson": 0.3}


def wall(draw: Draw, thickness: float, plastic: bool | None) -> dict:
    """With `plastic` None, one wall in six is plastic."""
    ply = {"law": "orthotropic", "young": [1.4e5, draw.between(1e4, 1.4e5)], "shear": 5e3, "poisson": 0.3}
    stack = [{"thickness": thickness / 3, "angle": draw.one([0, 90])} for _ in range(3)]
    stress = draw.between(200, 900)
    curve = [[stress / 2e5, stress], [0.02, 1.1 * stress], [0.1, 1.3 * stress]]
    metal = STEEL | {"law": "plastic", "yield": stress}
    yielding = draw.one([metal, metal | {"exponent": draw.between(5, 30)}, metal | {"curve": curve}])
    elastic = [STEEL, STEEL, STEEL | {"yield": stress}, ply, ply | {"layers": stack}]
    return draw.one({None: [*elastic, yielding], False: elastic, True: [yielding]}[plastic])


def vessel(draw: Draw, plastic: bool | None = None) -> dict:
    """A hull, a silo, a tank on a skirt, a dome or a torus, with a radius of 1000."""
    between, one = draw.between, draw.one
    thickness, length = between(2, 30), between(500, 4000)
    outside, inside = {"kind": "external_pressure"}, {"kind": "internal_pressure"}
    weight = {"kind": "weight", "size": 8e-5 * thickness, "fixed": True}
    depth = between(4, 15) * thickness
    ring = {"count": one([1, 2, 3, 5]), "web": [depth, thickness], "side": one(["inside", "outside"])}
    rings = one([{}, {"ring": [ring]}, {"ring": [ring | {"flange": [depth / 2, thickness]}]}])
    tube = {"shape": "cylinder", "radius": 1000, "length": length}
    friction = {"kind": "table", "rows": [[0, 0, 0], [0.3, 0.6, 0.25], [1, 1, 0.4]]}
    bottom = one([{"to": [1000, 0], "radius": 1000}, {"to": [1000, 0]}])
    body = [bottom, {"to": [1000, length]}, {"to": [0, length + 1000], "radius": 1000}]
    skirt = {"start": [1000, 0], "segments": [{"to": [1000, -1200]}], "thickness": 1.5 * thickness, "end": "clamped"}
    water = {"kind": "liquid", "level": between(0.3, 1) * length}
    silo = [[friction, weight], [{"kind": "axial"}, inside | {"size": 0.02 * thickness, "fixed": True}]]
    silo.append([water | {"side": "outside"}])
    roof = [[outside | {"between": [0, between(0.3, 1)]}], [{"kind": "weight"}], [outside, weight]]
    tank = {"shape": "segments", "start": [0, -1000], "segments": body}
    dome = {"shape": "cap", "radius": 1000, "angle": between(20, 90)}
    shell, loads, more = one([
        (tube, [outside | {"lids": True}], {"support": {"start": "simple", "end": one(["pinned", "simple"])}, **rings}),
        (tube, one(silo), {"support": {"start": "simple", "end": "clamped"}, **rings}),
        (tank, one([[outside, weight], [water], [inside]]), {"branch": [skirt]}),
        (dome, one(roof), {"support": {"end": one(["clamped", "pinned"])}}),
        ({"shape": "torus", "radius": 1000, "tube_radius": between(300, 700)}, [outside], {}),
    ])  # fmt: skip
    flaw = one([{}, {}, {}, {"imperfection": {"kind": "weld", "position": 0.4, "depth": between(0.1, 1) * thickness}}])
    flaw = {} if shell["shape"] == "torus" else flaw
    return {
        "shell": shell | {"thickness": thickness},
        "material": wall(draw, thickness, plastic),
        "load": loads,
        **more,
        **flaw,
    }


def attempt(number: int, seed: int = 0) -> tuple[str, float]:
    case = vessel(Draw(seed, number))
    return sweeping.timed(
        number, case["material"].get("law", "hooke"), lambda: femshell.buckle(case, comm=MPI.COMM_SELF)
    )


def rings() -> None:
    """The same bays, in a hull that is ten times as long."""
    seconds = []
    for count in (5, 5, 50):
        shell = {"shape": "cylinder", "radius": 1000, "length": 400 * (count + 1), "thickness": 6}
        case = {"shell": shell, "material": STEEL, "support": {"start": "simple", "end": "pinned"}}
        case |= {
            "load": {"kind": "external_pressure", "lids": True},
            "ring": {"count": count, "web": [100, 6], "flange": [60, 10]},
        }
        since = time.process_time()
        femshell.buckle(case)
        seconds.append(time.process_time() - since)
    print(f"5 rings: {seconds[1]:.1f} s; 50 rings: {seconds[2]:.1f} s, {seconds[2] / seconds[1]:.1f} times as long")


if __name__ == "__main__":
    sys.exit(rings() if sys.argv[1:] == ["rings"] else sweeping.main(attempt, 500))
