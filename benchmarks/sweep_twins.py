"""Buckle seeded shells that are typed in several ways, and count those whose answers differ beyond their errors.

./run mpirun -n 2 python benchmarks/sweep_twins.py turned [COUNT [SEED]]
./run mpirun -n 2 python benchmarks/sweep_twins.py hair [COUNT [SEED]]

`turned` puts a dented shell at three angles, and mirrors it at the last. `hair` changes a round shell so slightly that
no number should move, but in a way that takes it from the meridian to the Fourier series.
"""

import math
import sys
from collections.abc import Iterator
from operator import attrgetter

import sweeping
from mpi4py import MPI
from random_cases import Draw

import femshell

RADIUS = 100
STEEL = {"young": 2e5, "poisson": 0.3}
PLY = {"law": "orthotropic", "young": [1.4e5, 1e4], "shear": 5e3, "poisson": 0.3}
STRESS = 0.01  # A peak stress has no error of its own. The manual promises this.
KOITER = 0.01  # So it does for Koiter's b.


def shell(draw: Draw, number: int) -> dict:
    """A cylinder, a cone and a dome in turn, under a round load."""
    between, one = draw.between, draw.one
    outside, axial = {"kind": "external_pressure"}, {"kind": "axial"}
    edges = one([{"start": "simple", "end": "pinned"}, {"start": "clamped", "end": "clamped"}])
    shape, support, load = [
        ({"shape": "cylinder", "length": between(60, 200)}, edges, one([axial, outside])),
        ({"shape": "cone", "start_radius": between(40, 80), "height": between(60, 150)}, edges, one([axial, outside])),
        ({"shape": "cap", "angle": between(30, 90)}, {"end": one(["clamped", "pinned"])}, outside),
    ][number % 3]
    shape |= {"radius": RADIUS, "thickness": between(1.3, 3)}
    return {"shell": shape, "material": STEEL, "support": support, "load": load}


def turned(draw: Draw, number: int) -> list[dict]:
    """Shallow dents snap. In every other shell they are so deep that they grow smoothly, and often then bifurcate."""
    case = shell(draw, number)
    thickness = case["shell"]["thickness"]
    depths = (0.1, 0.4)
    if number % 2 and case["shell"]["shape"] == "cap":
        depths = (2, 3)
    elif number % 2:
        case["load"], depths = {"kind": "axial"}, (0.7, 1.5)
    dents = [
        {
            "kind": "dimple",
            "depth": draw.between(*depths) * thickness,
            "width": draw.between(1, 2.2) * math.sqrt(RADIUS * thickness),
            "position": draw.one([0.5, round(draw.random.uniform(0.3, 0.7), 3)]),
            "angle": round(index * draw.random.uniform(50, 180)),
        }
        for index in range(1 if number % 2 else draw.one([1, 2]))
    ]
    first, second = draw.random.uniform(0, 180, 2)
    return [
        case | {"imperfection": [dent | {"angle": angle + sense * dent["angle"]} for dent in dents]}
        for angle, sense in ((0, 1), (first, 1), (second, -1))
    ]


def hair(draw: Draw, number: int) -> list[dict]:
    between, one = draw.between, draw.one
    case = shell(draw, number)
    thickness, load = case["shell"]["thickness"], case["load"]
    is_open = case["shell"]["shape"] != "cap"
    if is_open and one([0, 0, 1]):
        case["load"] = [load, {"kind": "internal_pressure", "size": between(0.05, 1) * thickness**2, "fixed": True}]
    elif is_open and load["kind"] != "axial" and one([0, 1]):
        case["support"] = {"start": "free", "end": "clamped"}
    if is_open and one([0, 0, 0, 1]):
        case["ring"] = {"count": 1, "web": [8 * thickness, thickness]}
    elif is_open and one([0, 1]):
        angles = one([[0, 90], [90, 0], [0, 90, 0], [90]])
        stacks = [[{"thickness": thickness / len(angles), "angle": a + more} for a in angles] for more in (0, 1e-6)]
        return [case | {"material": PLY | {"layers": layers}} for layers in stacks]
    case["material"] = one([STEEL, STEEL | {"yield": between(300, 1000)}, {"law": "neo_hookean", "young": 2e5}])
    flaw = {"kind": "weld", "position": between(0.3, 0.7)} if is_open else {"kind": "gaussian", "width": between(8, 20)}
    flaws = one([[], [flaw | {"depth": between(0.1, 1) * thickness}]])
    round_shell = case | ({"imperfection": flaws} if flaws else {})
    if one([0, 1]) and case["load"] == {"kind": "external_pressure"}:
        return [round_shell, round_shell | {"load": load | {"around": [1, 0, 1e-10]}}]
    return [round_shell, case | {"imperfection": [*flaws, {"kind": "dimple", "width": 40, "depth": 1e-10}]}]


def differences(one: femshell.Buckling, other: femshell.Buckling) -> Iterator[str]:
    for name in ("critical", "first_yield", "perfect", "reference.linear"):
        here, there = map(attrgetter(name), (one, other))
        if (here is None) != (there is None):
            # Only the meridian follows the round path beyond its first point, and may see the wall yield there.
            if name != "perfect" and not (name == "first_yield" and here and here.load > one.critical.load):
                yield f"{name} is {here} and {there}"
        elif here and not abs(there.load / here.load - 1) <= here.error + there.error:
            yield f"{name} differs by {there.load / here.load - 1:.1e}, with errors {here.error:.0e}, {there.error:.0e}"
    if (here := one.critical) and (there := other.critical):
        if here.kind != there.kind:
            yield f"it is a {here.kind} and a {there.kind}"
        if abs(there.stress / here.stress - 1) > STRESS:
            yield f"the peak stress differs by {there.stress / here.stress - 1:.1e}"
        if here.koiter and there.koiter and abs(there.koiter / here.koiter - 1) > KOITER:
            yield f"Koiter's b is {here.koiter:.4g} and {there.koiter:.4g}"


def attempt(number: int, seed: int = 0, twins=turned) -> tuple[str, float]:
    kinds = []

    def run() -> None:
        first, *others = (femshell.buckle(c, first=True, comm=MPI.COMM_SELF) for c in twins(Draw(seed, number), number))
        kinds.append(first.critical.kind if first.critical else "no point")
        if found := [difference for other in others for difference in differences(first, other)]:
            raise femshell.SolverError("; ".join(found))

    outcome, seconds = sweeping.timed(number, "", run)
    return outcome or kinds[0], seconds


if __name__ == "__main__":
    chosen = {"turned": turned, "hair": hair}[sys.argv.pop(1)]
    sys.exit(sweeping.main(lambda number, seed: attempt(number, seed, chosen), 30))
