"""Buckle seeded imperfect shells, and count the failures.

./run mpirun -n 2 python benchmarks/sweep_dents.py [scan | collapse | stride | yielding] [COUNT [SEED]]

`scan` also follows each to its first point in small steps. `collapse` follows each to its collapse, and `stride`
compares that with steps a quarter as long, on shells that snap. `yielding` gives the shells plastic walls, and
holds each load against that of a finer run.
"""

import math
import sys
from dataclasses import replace

import sweeping
from mpi4py import MPI
from random_cases import Draw

import femshell
from femshell.io.case import read_case
from femshell.runtime.team import Team

STEEL = {"young": 2e5, "poisson": 0.3}
SMALL_STEP = 0.03
LARGE = 12_000  # A path on more points than this takes minutes.


def imperfection(draw: Draw, thickness: float, is_closed: bool) -> dict:
    """One of every kind that needs no file, from a hundredth of the thickness to twice that."""
    between, one = draw.between, draw.one
    depth, length = one([1, 1, 1, -1]) * between(0.01, 2) * thickness, math.sqrt(100 * thickness)
    place = {"position": round(draw.random.uniform(0.15, 0.85), 3), "angle": round(draw.random.uniform(0, 360))}
    dimple = {"kind": "dimple", "depth": depth, "width": between(0.9, 2.5) * length, **place}
    waves = {"kind": "waves", "depth": depth, "wrinkles": one([2, 3, 5, 8]), "half_waves": one([1, 2, 3])}
    field = {"kind": "random", "depth": abs(depth) / 3, "correlation": between(1.2, 3) * length, "seed": one(range(99))}
    mode = {"kind": "mode", "depth": depth / 2, "wrinkles": "critical"}
    return one([dimple, dimple, field, field, dimple if is_closed else waves, dimple if is_closed else mode])


def shell(draw: Draw) -> dict:
    """A tube, a hull with rings, a cone, a dome, a sphere or a head, with a radius of 100."""
    between, one = draw.between, draw.one
    thickness = between(0.6, 3)
    outside, axial = {"kind": "external_pressure"}, {"kind": "axial"}
    tube = {"shape": "cylinder", "radius": 100, "length": between(60, 250)}
    cone = {"shape": "cone", "radius": 100, "start_radius": between(40, 80), "height": between(60, 150)}
    rings = {"ring": {"count": one([1, 2]), "web": [8 * thickness, thickness]}}
    simple, clamped = {"start": "simple", "end": "pinned"}, {"start": "clamped", "end": "clamped"}
    on_plate = {"start": "rigid", "end": "clamped"}
    wind = outside | {"around": [-0.2, 0.35, 0.6, 0.25]}
    preload = {"kind": "internal_pressure", "size": 5 * thickness**2 / 3, "fixed": True}
    shape, support, load, more = one([
        (tube, one([simple, clamped]), one([axial, [axial, preload]]), {}),
        (tube, simple, outside | {"lids": True}, one([{}, rings])),
        (tube, on_plate, {"kind": one(["torque", "bending", "shear"])}, {}),
        (tube, {"start": one(["simple", "free"]), "end": "clamped"}, wind, {}),
        (cone, one([simple, clamped]), one([axial, outside]), {}),
        ({"shape": "cap", "radius": 100, "angle": between(30, 90)}, {"end": one(["clamped", "pinned"])}, outside, {}),
        ({"shape": "sphere", "radius": 100}, {}, outside, {}),
        ({"shape": "head", "radius": 100, "height": between(40, 80)}, {"end": "clamped"}, outside, {}),
    ])  # fmt: skip
    plies = [{"thickness": thickness / 4, "angle": one([0, 30, -45, 60, 90])} for _ in range(4)]
    stack = {"law": "orthotropic", "young": [1.4e5, 1e4], "shear": 5e3, "poisson": 0.3, "layers": plies}
    is_open = shape in (tube, cone)
    material = stack if is_open and not isinstance(load, list) and one([0, 0, 0, 1]) else STEEL
    varies = load is wind or (isinstance(load, dict) and load["kind"] in ("bending", "shear"))
    flaws = [imperfection(draw, thickness, not is_open or varies) for _ in range(one([1, 1, 1, 2]))]
    case = {"shell": shape | {"thickness": thickness}, "material": material, "support": support, "load": load}
    return case | more | {"imperfection": flaws}


def snapping(draw: Draw) -> dict:
    """A compressed tube or cone, or a dome, whose dimple is deep enough to snap or slide before it collapses."""
    thickness = draw.between(1, 1.8)
    tube = {"shape": "cylinder", "radius": 100, "length": draw.between(110, 180)}
    cone = {"shape": "cone", "radius": 100, "start_radius": draw.between(60, 80), "height": draw.between(110, 150)}
    clamped = {"support": {"start": "clamped", "end": "clamped"}, "load": {"kind": "axial"}}
    dome = {"support": {"end": "clamped"}, "load": {"kind": "external_pressure"}}
    cap = {"shape": "cap", "radius": 100, "angle": draw.between(40, 80)}
    shape, rest = draw.one([(tube, clamped), (tube, clamped), (cone, clamped), (cap, dome)])
    dimple = {"depth": draw.between(0.3, 1.2) * thickness, "width": draw.between(1.1, 1.8) * math.sqrt(100 * thickness)}
    dimple |= {"kind": "dimple", "position": draw.between(0.35, 0.6), "angle": draw.between(10, 350)}
    return {"shell": shape | {"thickness": thickness}, "material": STEEL, "imperfection": dimple, **rest}


def yielding(draw: Draw) -> dict:
    """Half of the walls are perfectly plastic. The others harden smoothly, or after a plateau."""
    case, stress = shell(draw), draw.between(200, 900)
    curve = [[stress / STEEL["young"], stress], [0.012, stress], [0.1, 1.4 * stress]]
    law = draw.one([{}, {}, {}, {"exponent": draw.between(5, 30)}, {"exponent": draw.between(5, 30)}, {"curve": curve}])
    return case | {"material": STEEL | {"law": "plastic", "yield": stress, **law}}


def scanned(case: dict) -> None:
    """Raise if small steps, with a fresh search for a mode at each, find a loss of stability before the first point."""
    first = femshell.buckle(case, comm=MPI.COMM_SELF).critical
    from femshell.analyses.buckling.shells import Shells
    from femshell.paths.follow import stable_leg

    whole = Shells(read_case(case), 5e-3, Team.alone()).imperfect()
    path = stable_leg(whole.linearised.locator(5e-3, longest=SMALL_STEP), [whole.start()[1]])
    for state in path.branch.states[1:-1]:
        if state.spectrum().least()[1] < -5e-3:
            raise femshell.SolverError("a state before the first point is unstable.")
    load = path.loss().located.state.load * whole.model.energies.load_unit
    if load < first.load * (1 - 2 * first.error - 1e-3):
        raise femshell.SolverError(f"small steps find {load:.6g}, and the run {first.load:.6g}.")


def buckled(case: dict) -> None:
    first = femshell.buckle(case, comm=MPI.COMM_SELF).critical
    if first is None or not first.error < 0.02:
        raise femshell.SolverError(f"the first point is {first}.")


def finer_load(case: dict, tolerance: float) -> float:
    """It follows the whole path on series that are refined beyond the last: twice, unless they are large."""
    from femshell.analyses.buckling.shells import Shells
    from femshell.fem.fourier.state import FourierState
    from femshell.paths.accuracy import Convergence
    from femshell.paths.first_loss import FirstLoss

    shell = Shells(read_case(case), tolerance, Team.alone()).imperfect()
    (locator, start), last = shell.start(), shell.analysed(first=True).points[0].located.state
    if isinstance(last, FourierState):
        once = last.level.resolution.finer()
        start = start.resolved(once.finer() if once.finer().points(shell.model) < LARGE else once)
        locator = replace(locator, path=replace(locator.path, refining=Convergence(0, 1.0, may_fail=True)))
        finer = FirstLoss(locator, [start.solved(0.0)]).loss().located.state.load
    else:
        finer = Shells(read_case(case), tolerance / 10, Team.alone()).imperfect().analysed(first=True).points[0].load
    return finer * shell.model.energies.load_unit


def yielded(case: dict) -> str | None:
    result = femshell.buckle(case, comm=MPI.COMM_SELF)
    if (first := result.critical) is None:
        return f"still rising when {result.stopped}"
    if not (first.error < 0.02 and result.plastic_limit.error < 0.02):
        raise femshell.SolverError(f"the first point is {first}, and the limit {result.plastic_limit}.")
    try:
        miss = first.load / finer_load(case, result.inputs["tolerance"]) - 1
    except femshell.FemshellError:
        return "no finer run"
    print(f"{case['shell']['shape']}: {first.load:.6g} ± {first.error:.1g}, and {miss:+.1e} off", flush=True)
    return None if abs(miss) <= 2 * first.error else "beyond twice its error"


def collapsed(case: dict) -> str | None:
    """A shell whose load still rises at a limit of the model is counted apart."""
    result = femshell.buckle(case, collapse=True, comm=MPI.COMM_SELF)
    if (greatest := result.collapse) is None:
        return f"still rising when {result.collapse_ends}"
    first = result.critical
    if not greatest.error < 0.02 or (first and greatest.load < first.load * (1 - 2 * (first.error + greatest.error))):
        raise femshell.SolverError(f"the collapse is {greatest}, and the first point {first}.")
    return None


def strode(case: dict) -> str | None:
    """Raise unless steps a quarter as long give the same collapse load. Neither run is told the first point."""
    from femshell.analyses.buckling.collapsing import Collapsing
    from femshell.analyses.buckling.shells import Shells

    shells = Shells(read_case(case), 5e-3, Team.alone())
    to = 1.5 * shells.perfect.analysed(first=True).points[0].load
    usual, short = (
        Collapsing(shells.imperfect(), 5e-3, to, with_jumps=False, stride=stride).greatest() for stride in (1, 0.25)
    )
    if usual is None and short is None:
        return "still rising"
    if not (usual and short and abs(usual.load / short.load - 1) < 2 * max(usual.error, short.error)):
        raise femshell.SolverError(f"short steps find {short}, and the usual ones {usual}.")
    print(f"{usual.load:.6g} ± {usual.error:.1g}, and {short.load / usual.load - 1:+.1e} in short steps", flush=True)
    return None


def attempt(number: int, seed: int = 0) -> tuple[str, float]:
    case, remarks = {strode: snapping, yielded: yielding}.get(RUN, shell)(Draw(seed, number)), []
    kind, seconds = sweeping.timed(number, case["shell"]["shape"], lambda: remarks.append(RUN(case)))
    return next(filter(None, remarks), kind), seconds


MODES = {"scan": (scanned, 20), "collapse": (collapsed, 60), "stride": (strode, 10), "yielding": (yielded, 60)}
RUN, COUNT = MODES.get("".join(sys.argv[1:2]), (buckled, 100))
if __name__ == "__main__":
    if RUN is not buckled:
        del sys.argv[1]
    sys.exit(sweeping.main(attempt, COUNT))
