"""Probed, perturbed and collapsing shells, with default settings."""

import math
from collections.abc import Iterator
from typing import Any

from femshell.analyses.buckle import buckle
from femshell.analyses.checks.references import SOURCE
from femshell.analyses.checks.study import Study
from femshell.analyses.probe import probe
from femshell.results.point import Critical, Loaded
from femshell.results.validation import Check

_SOLID = "CalculiX, by benchmarks/probed_calculix.py"
_QUARTER = "CalculiX, on a quarter of 36 by 16 bricks"
_NAMES = ("peak_force", "peak_travel", "barrier_travel", "barrier")
HEMISPHERE = {
    0.0: {
        0.3: (0.89034, 1.1251, 3.377, 1.9082),
        0.5: (0.4891, 0.68087, 1.5811, 0.50793),
        0.7: (0.22038, 0.39456, 0.83258, 0.1218),
    },
    0.5: {0.2: (0.66698, 1.7931, 6.7323, 3.218), 0.3: (0.26257, 0.74053, 1.9498, 0.33137)},
}
"""The _NAMES by the dimple's depth and the pressure over the classical one. The units are t and E t³/R."""
_CYLINDER: dict[str, Any] = {
    "shell": {"shape": "cylinder", "radius": 150, "length": 240, "thickness": 1},
    "material": {"young": 70000, "poisson": 0.3},
    "support": {"start": "clamped", "end": "clamped"},
}
_AXIAL, _PLACE = {"kind": "axial"}, {"position": 0.5, "width": 5}
_SNAPPING = _CYLINDER | {
    "shell": {"shape": "cylinder", "radius": 200, "length": 300, "thickness": 2},
    "material": {"young": 70000, "poisson": 0.33},
    "load": _AXIAL,
    "imperfection": {"kind": "dimple", "depth": 0.7, "width": 30},
}
_PEAKS = {170: 106.5, 200: 71.3}
_BARRIERS = {170: (137.43, 150.5), 200: (58.745, 62.9)}  # CalculiX's, and then the spline-Galerkin computation's.


def probes(study: Study) -> Iterator[Check]:
    yield from _hemispheres(study)
    yield from _probed_cylinder(study)
    force = {"kind": "point", "size": 150, "fixed": True, **_PLACE}
    result = buckle(_CYLINDER | {"load": [_AXIAL, force]}, collapse=study.slow, comm=study.team.comm)
    note = "The spline-Galerkin computation gives 139.2, as our series does only if it is cut at 32 harmonics."
    yield Check("cylinder with a fixed force: load", _SOLID, 137.19, _load(result.critical), 7e-3, note)
    if not study.slow:
        return
    note = "The spline-Galerkin computation gives 170.3, where CalculiX and femshell both find the shell stable."
    yield Check("cylinder with a fixed force: collapse", _QUARTER, 172.7, _load(result.collapse), 7e-3, note)
    result = buckle(_SNAPPING, collapse=True, comm=study.team.comm)
    yield Check("cylinder whose dimple snaps: load", SOURCE, 488.9, _load(result.critical), 7e-3)
    yield Check("cylinder whose dimple snaps: collapse", SOURCE, 572.0, _load(result.collapse), 7e-3)


def _load(point: Critical | Loaded | None) -> float | None:
    return point.load if point else None


def _hemispheres(study: Study) -> Iterator[Check]:
    slenderness, poisson = 200, 0.3
    classical = 2 / (slenderness * math.sqrt(3 * (1 - poisson**2)))
    for depth, rows in HEMISPHERE.items():
        case = {
            "shell": {"shape": "cap", "radius": slenderness, "angle": 90, "thickness": 1},
            "material": {"young": slenderness, "poisson": poisson},
            "support": {"end": "clamped"},
            "load": {"kind": "external_pressure", "size": classical},
            "probe": {"loads": list(rows)},
        }
        if depth:
            case["imperfection"] = {"kind": "gaussian", "depth": depth, "width": 6}
        for push in probe(case, comm=study.team.comm).landscape:
            for name, expected in zip(_NAMES, rows[push.load], strict=True):
                title = f"{'dimpled ' if depth else ''}hemisphere at {push.load:g}: {name.replace('_', ' ')}"
                yield Check(title, SOURCE, expected, getattr(push, name), 1e-2)


def _probed_cylinder(study: Study) -> Iterator[Check]:
    case = _CYLINDER | {"load": _AXIAL, "probe": _PLACE | {"loads": list(_PEAKS)}}
    pushes = dict(zip(_PEAKS, probe(case, comm=study.team.comm).landscape, strict=True))
    for load, push in pushes.items():
        yield Check(f"cylinder at {load}: peak force", SOURCE, _PEAKS[load], push.peak_force, 1e-2)
    for load, push in pushes.items():
        solid, spline = _BARRIERS[load]
        note = f"The spline-Galerkin computation gives {spline}, which neither CalculiX nor femshell confirms."
        yield Check(f"cylinder at {load}: barrier", _SOLID, solid, push.barrier, 3e-2, note)
