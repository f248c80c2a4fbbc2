"""`buckle`, with its default settings, against published, independent and closed-form loads."""

import math
from collections.abc import Iterator
from typing import Any

from femshell.analyses.buckle import buckle
from femshell.analyses.checks.references import SOURCE as SPLINES
from femshell.analyses.checks.study import Study
from femshell.crosscheck.shallow_cap import ShallowCap
from femshell.results.buckling import Buckling
from femshell.results.validation import Check

_HUANG = "Huang, J. Appl. Mech. (1964), Table 2"
_BUSHNELL = "Bushnell, BIGBOSOR4's sample case 7"
_RITZ = "a Ritz solution of Marguerre's shallow-cap equations (femshell.crosscheck.shallow_cap)"
_CYLINDER_LOAD = 1e-3 / math.sqrt(3 * 0.91)  # The classical axial load for R/t = 1000 and ν = 0.3.
_CAPS = {
    4: (0.578, None, None),
    5: (0.629, None, None),
    6: (0.995, 0.775, 2),
    8: (1.130, 0.766, 4),
    10: (None, 0.776, 5),
    16: (None, 0.790, 11),
}
"""Huang's limit load, first bifurcation load and wrinkle number, by the cap's shallowness λ."""


def shells(study: Study) -> Iterator[Check]:
    for group in (_clamped_caps, _bosor_cap, _point_loads, _welds, _dimples_and_head, _closed_forms):
        yield from group(study)


def _solve(study: Study, shell: dict[str, Any], poisson: float, load: dict[str, Any], **tables: Any) -> Buckling:
    """Buckle a shell with E = 1. It is clamped unless `tables` has a support."""
    case = {"shell": shell, "material": {"young": 1, "poisson": poisson}, "support": {"end": "clamped"}, "load": load}
    return buckle(case | tables, comm=study.team.comm)


def _cap(slenderness: float, angle: float) -> dict[str, Any]:
    return {"shape": "cap", "radius": slenderness, "angle": angle, "thickness": 1}


def _classical(slenderness: float, poisson: float) -> float:
    """A sphere's classical pressure over E: 2(t/R)²/√(3(1 − ν²))."""
    return 2 / slenderness**2 / math.sqrt(3 * (1 - poisson**2))


def _load(result: Buckling, unit: float, kind: str, wrinkles: int | None = None) -> float | None:
    """The load, in this unit, at the first point of a kind, and of a wrinkle number if one is given."""
    points = (point for point in result.points if point.kind == kind and wrinkles in (None, point.wrinkles))
    return next((point.load / unit for point in points), None)


def _critical(
    name: str, source: str, result: Buckling, unit: float, load: float, wrinkles: int, tolerance: float
) -> Iterator[Check]:
    """Check the first point's load, in this unit, and its wrinkle number."""
    first = result.critical
    yield Check(f"{name}: load", source, load, first.load / unit if first else None, tolerance)
    yield Check(f"{name}: wrinkles", source, wrinkles, first.wrinkles if first else None, 0)


def _clamped_caps(study: Study) -> Iterator[Check]:
    slenderness = 1e4  # The caps are then so shallow that Huang's equations hold.
    unit = _classical(slenderness, 1 / 3)
    solved = {}
    for size, (limit, bifurcation, wrinkles) in _CAPS.items():
        rise = (size / 2) ** 2 / math.sqrt(8 / 3)
        angle = math.degrees(math.acos(1 - rise / slenderness))
        result = _solve(study, _cap(slenderness, angle), 1 / 3, {"kind": "external_pressure"})
        solved[size] = result
        if limit:
            yield Check(f"cap {size}: limit", _HUANG, limit, _load(result, unit, "limit"), 0.03)
        if bifurcation and wrinkles:
            yield from _critical(f"cap {size}, bifurcation", _HUANG, result, unit, bifurcation, wrinkles, 5e-3)
        else:
            count = sum(point.kind == "bifurcation" for point in result.points)
            yield Check(f"cap {size}: bifurcations", _HUANG, 0, count, 0)
    found = {n: _load(solved[6], unit, "bifurcation", n) for n in (1, 2, 3, 4)}
    for n, load in {2: 0.775, 3: 0.827, 4: 0.931}.items():
        yield Check(f"cap 6, n = {n}", _HUANG, load, found[n], 5e-3)
    note = "Huang prints 0.919 for n = 1, which is 1% above two independent solutions of his equations."
    for n, computed in found.items():
        expected = ShallowCap(6, 1 / 3).bifurcation(n, 0.6, 0.96)
        yield Check(f"cap 6, n = {n}, by Ritz", _RITZ, expected, computed, 1e-3, note if n == 1 else "")


def _bosor_cap(study: Study) -> Iterator[Check]:
    young = 3e7
    rise = 5.447
    angle = math.degrees(math.acos(1 - rise / 1000))
    result = _solve(study, _cap(1000, angle), 0.3, {"kind": "external_pressure"})
    cap = ShallowCap(2 * (3 * 0.91) ** 0.25 * math.sqrt(rise), 0.3)
    expected = young * _classical(1000, 0.3) * cap.bifurcation(2, 0.6, 0.9)
    pressure = _load(result, 1 / young, "bifurcation")
    yield Check("BIGBOSOR4's case 7: pressure", _RITZ, expected, pressure, 2e-3)
    note = "Its stored output has 28.150, which is the error of a mesh of 20 nodes."
    yield Check("BIGBOSOR4's case 7: converged", _BUSHNELL, 27.761, pressure, 3e-3, note)
    wrinkles = result.critical.wrinkles if result.critical else None
    yield Check("BIGBOSOR4's case 7: wrinkles", _BUSHNELL, 2, wrinkles, 0)


def _point_loads(study: Study) -> Iterator[Check]:
    source = "Bauer and Tovstik, Buckling of spherical shells under concentrated load and internal pressure"
    unit = 2 * math.pi / (12 * 0.91) / 1e4  # This is 2π E_B/R.
    for name, share, load in (("point force", 0, 10.834), ("point force, inflated", 0.25, 27.624)):
        result = _solve(study, _cap(1e4, 90), 0.3, {"kind": "point", "pressure": share * _classical(1e4, 0.3)})
        yield from _critical(name, source, result, unit, load, 3, 5e-3)


def _cylinder(study: Study, **tables: Any) -> Buckling:
    """Buckle a cylinder under axial load, with R/t = 1000 and L/R = 3. Its ends slide but do not turn."""
    held = ["radial", "hoop"]
    support = {"start": ["rotation"], "end": "symmetry", "mode": {"start": held, "end": held}}
    shell = {"shape": "cylinder", "radius": 1000, "length": 3000, "thickness": 1}
    return _solve(study, shell, 0.3, {"kind": "axial"}, support=support, **tables)


def _welds(study: Study) -> Iterator[Check]:
    source = "Rotter and Teng (1989), as digitised by the authors of AQUINAS"
    for depth, load, wrinkles in ((0.25, 0.573, 24), (0.5, 0.432, 22), (1, 0.301, 18)):
        result = _cylinder(study, imperfection={"kind": "weld", "depth": depth})
        yield from _critical(f"weld {depth} deep", source, result, _CYLINDER_LOAD, load, wrinkles, 0.03)


def _dimples_and_head(study: Study) -> Iterator[Check]:
    for depth, factor in ((0.3, 0.5411294), (1, 0.261284)):
        dimple = {"kind": "gaussian", "depth": depth, "width": 8.83}
        result = _solve(study, _cap(108, 90), 0.5, {"kind": "external_pressure"}, imperfection=dimple)
        yield from _critical(f"dimple {depth} deep", SPLINES, result, _classical(108, 0.5), factor, 0, 2e-3)
    head = {"shape": "head", "radius": 1, "height": 0.4, "thickness": 0.002}
    result = _solve(study, head, 0.3, {"kind": "internal_pressure"})
    yield from _critical("ellipsoidal head", SPLINES, result, 0.002**2, 1.994531, 66, 2e-3)


def _closed_forms(study: Study) -> Iterator[Check]:
    tube = {"shape": "cylinder", "radius": 100, "length": 2000, "thickness": 1}
    result = _solve(study, tube, 0.3, {"kind": "external_pressure"}, support={"start": "symmetry", "end": "symmetry"})
    unit = 1 / (12 * 0.91) / 100**3  # This is E_B/R³.
    yield from _critical("long tube", "closed form: 3 E_B/R^3", result, unit, load=3, wrinkles=2, tolerance=1e-3)
    result = _cylinder(study)
    source = "closed form: E t^2/(R sqrt(3(1 - nu^2)))"
    axisymmetric = _load(result, _CYLINDER_LOAD, "bifurcation", wrinkles=0)
    yield Check("axial load, axisymmetric mode", source, 1, axisymmetric, 1e-3)
    load, wrinkles = min((_flugge(m * math.pi / 3, n), n) for m in range(1, 80) for n in range(40))
    yield from _critical("axial load, first mode", "closed form: Flugge's", result, 1, load, wrinkles, 5e-3)


def _flugge(along: float, n: int, nu: float = 0.3, thickness: float = 1e-3) -> float:
    """A simply supported cylinder's axial load over E t, for wave numbers along and around it, with R = 1.

    Long waves carry up to 2% less than the classical load here, which is exact only for n = 0.
    """
    a, b = along**2, n**2
    bending = (a + b) ** 4 - 2 * (nu * a**3 + 3 * a**2 * b + (4 - nu) * a * b**2 + b**3) + 2 * (2 - nu) * a * b + b**2
    return (a**2 + thickness**2 / 12 * bending / (1 - nu**2)) / (a * (a + b) ** 2 + a * b)
