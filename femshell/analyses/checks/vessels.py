"""Loads, branches and walls of vessels, with default settings. Lengths are in mm and stresses in MPa."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from femshell.analyses.buckle import buckle
from femshell.analyses.checks.references import SOURCE as SPLINES
from femshell.analyses.checks.study import Study
from femshell.results.validation import Check

type Case = dict[str, Any]

_BOSOR = "Bushnell's BIGBOSOR4 (October 2010), extrapolated from three or four meshes"
_AQUINAS = "as given with the examples of AQUINAS"
_STEEL = {"young": 2e5, "poisson": 0.3}
_MILD = {**_STEEL, "law": "plastic", "yield": 250}
_PLY = {"law": "orthotropic", "young": [140000, 10000], "shear": 5000, "poisson": 0.3}
_CROSS = {**_PLY, "layers": [{"thickness": 1, "angle": 0}, {"thickness": 1, "angle": 90}]}
_OUTSIDE, _INSIDE = {"kind": "external_pressure"}, {"kind": "internal_pressure"}
_LIDS = {**_OUTSIDE, "lids": True}
_SIMPLE, _CLAMPED = {"start": "simple", "end": "pinned"}, {"end": "clamped"}
_SLIDING = {"start": ["radial", "hoop", "rotation"], "end": "clamped"}


class Vessel(NamedTuple):
    """A case, with its first load and the wrinkle numbers that tie there."""

    case: Case
    load: float
    wrinkles: tuple[int, ...]
    tolerance: float = 3e-3
    source: str = _BOSOR
    note: str = ""


def _case(shell: Case, support: Case, load: Any, material: Case = _STEEL, **more: Any) -> Case:
    return {"shell": shell, "material": material, "support": support, "load": load, **more}


def _tube(radius: float, length: float, thickness: float) -> Case:
    return {"shape": "cylinder", "radius": radius, "length": length, "thickness": thickness}


def _drawn(thickness: float, start: list[float], *segments: tuple[float, ...]) -> Case:
    """Each segment is its last r and z, and then any radius."""
    arcs = [{"to": [r, z], **({"radius": radius[0]} if radius else {})} for r, z, *radius in segments]
    return {"thickness": thickness, "start": start, "segments": arcs}


def _tank(*drawing: Any) -> Case:
    return {"shape": "segments", **_drawn(*drawing)}


def _skirt(thickness: float, depth: float) -> list[Case]:
    return [{**_drawn(thickness, [1000, 0], (1000, -depth)), "end": "clamped"}]


_HEAD = {"shape": "head", "radius": 1, "height": 0.4, "thickness": 0.002}
_HARDENING = {**_MILD, "exponent": 10}
_DIMPLED = _case(
    {"shape": "cap", "radius": 200, "angle": 90, "thickness": 1}, _CLAMPED, _OUTSIDE, _HARDENING,
    imperfection={"kind": "gaussian", "depth": 0.5, "width": 6},
)  # fmt: skip
_TWO_LOADS = [{"kind": "axial"}, {**_INSIDE, "size": 0.4, "fixed": True}]
_BOWL, _CONE = _tank(1, [0, -1000], (1000, 0, 1000)), _tank(1, [300, 0], (1300, 1000))
_CAPSULE = _tank(5, [0, -1000], (1000, 0, 1000), (1000, 2000), (0, 3000, 1000))
_HOPPER = _tank(2, [0, -500], (1000, 0), (1000, 1000), (0, 2000, 1000))
_FLAT, _TEE = {"count": 5, "web": [50, 8]}, {"count": 4, "web": [100, 6], "flange": [60, 10]}
_TORUS = {"shape": "torus", "radius": 1000, "tube_radius": 250, "thickness": 2.5}
_HOPPER_TOLERANCE = math.radians(9) ** 2  # Moderate rotations leave out terms of this relative size.
_HOPPER_NOTE = (
    "The two programs solve different equations here. The joint turns by 9 degrees, and BIGBOSOR4's strains for "
    "moderate rotations leave out terms of the order of that angle squared, 2.5%. Our strains are exact."
)
VESSELS = {
    "closed cylinder": Vessel(_case(_tube(500, 1000, 5), _SIMPLE, _LIDS), 1.1417, (7,)),
    "two loads": Vessel(_case(_tube(500, 400, 2), _SLIDING, _TWO_LOADS), 935.3, (11, 12)),
    "self-weight": Vessel(_case(_tube(500, 1000, 2), _CLAMPED, {"kind": "weight"}), 0.9947, (13,)),
    "conical tank": Vessel(
        _case(_CONE, {"start": "pinned", "end": "free"}, {"kind": "liquid", "level": 1000}), 1.7554e-4, (11, 12), 0.01
    ),
    "hanging bowl": Vessel(_case(_BOWL, _CLAMPED, {"kind": "liquid", "level": 0}), 6.8526e-4, (57, 58), 0.01),
    "flat rings": Vessel(_case(_tube(1000, 3000, 10), _SIMPLE, _LIDS, ring=[_FLAT]), 3.1339, (4,)),
    "tee rings": Vessel(_case(_tube(1000, 2000, 6), _SIMPLE, _LIDS, ring=[_TEE]), 1.4457, (14,)),
    "skirt": Vessel(_case(_CAPSULE, {}, _OUTSIDE, branch=_skirt(8, 1200)), 0.16521, (7,)),
    "hopper junction": Vessel(
        _case(_HOPPER, {}, _INSIDE, branch=_skirt(2, 800)), 0.42515, (48, 49), _HOPPER_TOLERANCE, note=_HOPPER_NOTE
    ),
    "torus": Vessel(_case(_TORUS, {}, _OUTSIDE), 0.32830, (0,)),
    "orthotropic cylinder": Vessel(_case(_tube(250, 500, 2), _SIMPLE, _OUTSIDE, _PLY), 0.046552, (8,)),
    "cross-ply cylinder": Vessel(_case(_tube(250, 500, 2), _SIMPLE, _OUTSIDE, _CROSS), 0.094080, (7,)),
    "orthotropic head": Vessel(
        _case(_HEAD, _CLAMPED, _INSIDE, {**_PLY, "young": [1.3e5, 1e4]}), 0.3471, (92,), source=SPLINES
    ),
    "yielding head": Vessel(_case(_HEAD, _CLAMPED, _INSIDE, _HARDENING), 0.33343, (58,), source=SPLINES),
    "yielding hemisphere": Vessel(_DIMPLED, 1.3574, (0,), source=SPLINES),
}


def vessels(study: Study) -> Iterator[Check]:
    for name, (case, load, wrinkles, tolerance, source, note) in VESSELS.items():
        first = buckle(case, comm=study.team.comm).critical
        yield Check(f"{name}: load", source, load, first.load if first else None, tolerance, note)
        nearest = min(wrinkles, key=lambda n: abs(n - first.wrinkles) if first else 0)
        yield Check(f"{name}: wrinkles", source, nearest, first.wrinkles if first else None, 0)


def yielding(study: Study) -> Iterator[Check]:
    """The published cases used flow theory, and were read off figures, so they are only held to 5%."""
    for angle, pressure in ((20, 56.3), (30, 43.1), (50, 41.0)):
        cap = {"shape": "cap", "radius": 12.5, "angle": angle, "thickness": 1}
        limit = buckle(_case(cap, _CLAMPED, _OUTSIDE, _MILD), to=pressure / 2, comm=study.team.comm).plastic_limit
        source = f"Teng and Rotter (1989), {_AQUINAS}"
        yield Check(f"cap of {angle} degrees: plastic limit", source, pressure, limit.load if limit else None, 0.05)
    collapses = {}
    for radius, share in ((200, 0.9657), (400, 0.8863)):
        case = _case(_tube(radius, radius**1.5, 1), _SLIDING, {"kind": "axial", "size": 250}, _MILD)
        collapses[f"axial collapse, R/t = {radius}"] = case, share, f"Abaqus, {_AQUINAS}"
    silo, foot = _tube(500, math.sqrt(142 * 500 / math.sqrt(0.91)), 1), {"start": ["rotation"], "end": "pinned"}
    for stress, hoop in ((154.9, 49.8), (124.2, 102.8), (93.6, 149.8)):
        case = _case(silo, foot, [{"kind": "axial"}, {**_INSIDE, "size": hoop / 500 / stress}], _MILD)
        collapses[f"elephant's foot, pR/t = {hoop}"] = case, stress, f"Rotter (1990), {_AQUINAS}"
    for name, (case, load, source) in collapses.items():
        points = buckle(case, comm=study.team.comm).points
        yield Check(name, source, load, next((at.load for at in points if not at.wrinkles), None), 0.05)
