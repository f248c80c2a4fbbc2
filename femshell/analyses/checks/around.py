"""Shells that vary around the axis, with default settings. Lengths are in mm and forces in N."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from femshell.analyses.buckle import buckle
from femshell.analyses.checks.references import SOURCE
from femshell.analyses.checks.study import Study
from femshell.results.validation import Check

type Table = dict[str, Any]

_KOITER_TOLERANCE = 0.03
_STEEL = {"young": 2e5, "poisson": 0.3}
AXIAL, _TORQUE, OUTSIDE = {"kind": "axial"}, {"kind": "torque"}, {"kind": "external_pressure"}
CLAMPED, RIGID = {"start": "clamped", "end": "clamped"}, {"start": "rigid", "end": "clamped"}
_SIMPLE = {"start": "simple", "end": "pinned"}


class Reference(NamedTuple):
    """A case with its first load, and its wrinkle number and Koiter's b if the mode is a single wave."""

    case: Table
    load: float
    tolerance: float
    wrinkles: int | None = None
    koiter: float | None = None
    is_slow: bool = False
    note: str = ""


def tube(radius: float, length: float, thickness: float, support: Table, load: Table, **more: Any) -> Table:
    shell = {"shape": "cylinder", "radius": radius, "length": length, "thickness": thickness}
    return {"shell": shell, "material": _STEEL, "support": support, "load": load, **more}


def _stack(young: list[float], shear: float, poisson: float, ply: float, angles: list[float]) -> Table:
    layers = [{"thickness": ply, "angle": angle} for angle in angles]
    return {"law": "orthotropic", "young": young, "shear": shear, "poisson": poisson, "layers": layers}


def dimple(depth: float, width: float, **place: float) -> Table:
    return {"kind": "dimple", "depth": depth, "width": width, **place}


_HULL = tube(200, 300, 1, _SIMPLE, {**OUTSIDE, "lids": True})
_WATERS = tube(
    203.18603, 355.6, 1.01539, {**_SIMPLE, "mode": {"end": "simple"}}, AXIAL,
    material=_stack([127629, 11307.4], 6002.57, 0.300235, 0.12692375, [45, -45, 0, 90, 90, 0, -45, 45]),
)  # fmt: skip
_Z33 = tube(
    250, 510, 1.25, RIGID, _TORQUE,
    material=_stack([123550, 8708], 5695, 0.319, 0.125, [0, 0, 19, -19, 37, -37, 45, -45, 51, -51]),
)  # fmt: skip
_WINDY = tube(
    400, 400, 1, {"start": "simple", "end": "clamped"}, {**OUTSIDE, "around": [-0.22, 0.36, 0.64, 0.26, -0.04]}
)
_WIND_NOTE = "The reference's wind keeps its direction, while ours follows the wall, as every pressure does."
_TWO_DIMPLES = {
    "shell": {"shape": "cap", "radius": 100, "angle": 90, "thickness": 1},
    "material": _STEEL,
    "support": {"end": "clamped"},
    "load": OUTSIDE,
    "imperfection": [dimple(0.5, 12, position=0.4), dimple(0.4, 12, position=0.55, angle=40)],
}
REFERENCES = {
    "hull under pressure": Reference(_HULL, 0.26387, 3e-3, 9, -0.0312),
    "Waters's angle plies, compressed": Reference(_WATERS, 128.23, 3e-3, 11, -0.347),
    "tube under torque": Reference(tube(100, 100, 0.5, RIGID, _TORQUE), 6.738e6, 3e-3, 13, -0.0396),
    "Z33's angle plies, torque": Reference(_Z33, 9.681e6, 3e-3, 12, -0.0222),
    "Z33's angle plies, reversed torque": Reference(
        _Z33 | {"load": {**_TORQUE, "size": -1}}, 1.0045e7, 3e-3, 11, -0.0216
    ),
    "tower under shear": Reference(tube(100, 300, 0.8, RIGID, {"kind": "shear"}), 63014, 5e-3, is_slow=True),
    "tube under bending": Reference(tube(100, 200, 0.8, RIGID, {"kind": "bending"}), 2.348e7, 5e-3, is_slow=True),
    "tank in wind": Reference(_WINDY, 0.09045, 0.02, note=_WIND_NOTE),
    "hull with waves": Reference(
        _HULL | {"imperfection": {"kind": "waves", "depth": 0.5, "wrinkles": 9}}, 0.17645, 5e-3, is_slow=True
    ),
    "cylinder with a dimple": Reference(
        tube(200, 300, 1, CLAMPED, AXIAL, imperfection=dimple(0.5, 20)), 340.0, 5e-3, is_slow=True
    ),
    "cylinder with a deep dimple": Reference(
        tube(100, 160, 1, CLAMPED, AXIAL, imperfection=dimple(1, 15)), 778.6, 5e-3, is_slow=True
    ),
    "hemisphere with two dimples": Reference(_TWO_DIMPLES, 9.006, 5e-3, is_slow=True),
}


def around(study: Study) -> Iterator[Check]:
    for name, (case, load, tolerance, wrinkles, koiter, is_slow, note) in REFERENCES.items():
        if is_slow and not study.slow:
            continue
        first = buckle(case, comm=study.team.comm).critical
        yield Check(f"{name}: load", SOURCE, load, first.load if first else None, tolerance, note)
        if wrinkles is not None:
            yield Check(f"{name}: wrinkles", SOURCE, wrinkles, first.wrinkles if first else None, 0)
        if koiter is not None:
            yield Check(f"{name}: Koiter's b", SOURCE, koiter, first.koiter if first else None, _KOITER_TOLERANCE)
