"""Dents that yield, and stiffened walls, with default settings. Card and Jones's cylinders are in inches and pounds."""

import math
from collections.abc import Iterator
from typing import Any

from femshell.analyses.buckle import buckle
from femshell.analyses.checks.around import AXIAL, CLAMPED, OUTSIDE, RIGID, Reference, Table, dimple, tube
from femshell.analyses.checks.references import SOURCE
from femshell.analyses.checks.study import Study
from femshell.results.validation import Check

_CARD_AND_JONES = "Card and Jones, NASA TN D-3639, at second hand"
_THEIR_LINEAR_LOADS = {"stringers inside": 997.0, "stringers outside": 2036.0}
_BLADE = {"web": [12, 2], "side": "inside", "from": "face"}


def steel(young: float, stress: float, **hardening: Any) -> Table:
    return {"law": "plastic", "young": young, "poisson": 0.3, "yield": stress, **hardening}


def _waves(depth: float, wrinkles: int, half_waves: int) -> Table:
    return {"kind": "waves", "depth": depth, "wrinkles": wrinkles, "half_waves": half_waves}


def _stringers(thickness: float, depth: float, side: str) -> Table:
    ribs = {"count": 60, "web": [depth, 0.097], "side": side, "from": "face"}
    return tube(9.55, 38, thickness, CLAMPED, AXIAL, material={"young": 10.5e6, "poisson": 0.32}, stringer=ribs)


_ORTHOGRID = tube(
    600, 900, 2, CLAMPED, AXIAL, material={"young": 7e4, "poisson": 0.33}, imperfection=dimple(3, 90),
    stringer={"count": 120, **_BLADE}, ring={"count": 19, "smeared": True, **_BLADE},
)  # fmt: skip
_DIMPLE = tube(400, 500, 5, CLAMPED, AXIAL, material=steel(2e5, 355, exponent=15), imperfection=dimple(5, 70))
_HULL = tube(500, 700, 10, CLAMPED, OUTSIDE, material=steel(2e5, 300, exponent=12), imperfection=_waves(2.5, 7, 1))
_TOWER = tube(
    800, 800, 10, RIGID, {"kind": "bending"}, material=steel(2.1e5, 355, exponent=20), imperfection=_waves(3, 0, 5)
)
REFERENCES = {
    "yielding dimple": Reference(_DIMPLE, 1640, 0.01),
    "yielding hull": Reference(_HULL, 3.573, 0.01),
    "yielding tower": Reference(_TOWER, 6.68e9, 0.01),
    "stringers inside": Reference(_stringers(0.0277, 0.3023, "inside"), 982.9, 5e-3),
    "stringers outside": Reference(_stringers(0.0283, 0.3017, "outside"), 2023, 5e-3),
    "dented orthogrid": Reference(_ORTHOGRID, 1093.5, 5e-3),
}


def design(study: Study) -> Iterator[Check]:
    for name, reference in REFERENCES.items():
        result = buckle(reference.case, first=True, comm=study.team.comm)
        first, linear, limit = result.critical, result.linear, result.plastic_limit
        yield Check(f"{name}: load", SOURCE, reference.load, first.load if first else None, reference.tolerance)
        if expected := _THEIR_LINEAR_LOADS.get(name):
            yield Check(f"{name}: linear load", _CARD_AND_JONES, expected, linear.load if linear else None, 0.02)
        if reference.case is _TOWER:
            moment = 4 * 800**2 * 10 * 355
            yield Check("tube: limit moment", "4 R² t σ", moment, limit.load if limit else None, 0.02)
    twisted = tube(100, 600, 2, RIGID, {"kind": "torque"}, material=steel(2e5, 250, exponent=20))
    limit, torque = buckle(twisted, comm=study.team.comm).plastic_limit, math.tau * 100**2 * 2 * 250 / math.sqrt(3)
    yield Check("tube: limit torque", "2π R² t σ/√3", torque, limit.load if limit else None, 0.02)
