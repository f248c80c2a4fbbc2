"""Results of shells that are not round, with fields that are written by formula."""

import numpy as np

from femshell.results.buckling import Buckling
from femshell.results.point import Critical
from femshell.results.record import Upright
from femshell.results.statistics import Statistics
from femshell.results.unrolled import Unrolled

RADIUS = 200.0
LENGTH = 300.0


def _wall(rows):
    """The columns s0, r0, z0, slope0 and part of a cylinder."""
    s = np.linspace(0, LENGTH, rows)
    return np.array([s, 0 * s + RADIUS, s, 0 * s + np.pi / 2, 0 * s])


def _angles(count):
    return np.arange(count) * 2 * np.pi / count


def _distance(meridian, angle, row, degrees):
    """The straight distance of each point from one of them."""
    r, z = meridian[1:3, :, None]
    squared = r**2 + r[row] ** 2 - 2 * r * r[row] * np.cos(angle - np.radians(degrees)) + (z - z[row]) ** 2
    return np.sqrt(squared.clip(0))


def _ripple(distance, width):
    return np.exp(-((distance / (2.5 * width)) ** 2)) * np.cos(1.5 * distance / width)


def _result(meridian, offset, deflection, mode, critical, upright, **others):
    """A result whose three fields are inward along the normal."""
    slope = meridian[3][:, None]
    normal = np.array([-np.sin(slope), 0 * slope, np.cos(slope)])
    with_normal = np.concatenate([normal * mode, [mode]]) / np.abs(mode).max()
    stress = 340 + 300 * np.abs(deflection - np.median(deflection))
    fields = Unrolled(*meridian, _angles(mode.shape[1]), normal * offset, normal * deflection, with_normal, stress)
    share = np.linspace(0, 1, 8)
    path = {"load": critical.load * share * (2 - share), "volume_loss": 1e-3 * share, "pressure": 0 * share}
    path |= {"depth": critical.depth * share, "energy": share**2}
    inputs = {"case": {"load": {"kind": "axial"}, "material": {}}, "tolerance": 1e-2}
    common = {"inputs": inputs, "stopped": "at the first point", "tables": {"path": path}, "upright": upright}
    return Buckling(points=[critical], arrays=fields.to_arrays(), **common, **others)


def _point(kind, load, wrinkles, **place):
    return Critical(1e-3, 0.0, 0.9, 1.0, 2e-3, kind, load, wrinkles, 612.0, **place)


def dimpled_cylinder(rows=61, angles=120):
    """It starts at its top, z = 400, and has its dimple at the angle 210 and z = 300."""
    meridian = _wall(rows)
    distance = _distance(meridian, _angles(angles), (rows - 1) // 3, 210)
    ripple = _ripple(distance, 20)
    critical = _point("limit", 340.0, 9, r=RADIUS, z=300.0, angle=210.0)
    perfect = {"perfect": _point("bifurcation", 560.0, 12), "knockdown_factor": 340 / 560}
    offset = 0.5 * np.exp(-((distance / 20) ** 2))
    return _result(meridian, offset, ripple - 0.1, ripple, critical, Upright(-1.0, 400.0), **perfect)


def sampled_cylinder(**grid):
    """Forty samples, two of which have no load."""
    result = dimpled_cylinder(**grid)
    loads = np.random.default_rng(1).weibull(12, 40) * 100
    loads += 340 - loads.min()
    loads[[3, 17]] = np.nan
    result.statistics = Statistics.of([None if np.isnan(load) else load for load in loads])
    table = {"sample": np.arange(40), "load": loads, "wrinkles": np.full(40, 9), "error": np.full(40, 2e-3)}
    result.tables["samples"] = table
    return result


def twisted_tube(rows=61, angles=120):
    """A perfect shell with seven skewed waves."""
    meridian = _wall(rows)
    position = meridian[0][:, None] / LENGTH
    mode = np.sin(np.pi * position) ** 2 * np.cos(7 * _angles(angles) - 6 * position)
    critical = _point("bifurcation", 2.5e7, 7, r=RADIUS, z=150.0, koiter=-0.021)
    sentence = "Koiter's b is -0.021: it is mild."
    result = _result(meridian, 0 * mode, 0 * mode, mode, critical, Upright(-1.0, LENGTH), sensitivity=sentence)
    result.tables["linear"] = {"wrinkles": np.arange(4, 11), "load": 2.51e7 + 1e6 * np.arange(-3, 4) ** 2}
    return result


def dimpled_hemisphere(rows=61, angles=120, up=-1.0):
    """It has dimples at the angles 40 and 220, and buckles at the first. With `up` = 1 it is a bowl."""
    slope = np.linspace(0, np.pi / 2, rows)
    meridian = np.array([RADIUS * slope, RADIUS * np.sin(slope), RADIUS * (1 - np.cos(slope)), slope, 0 * slope])
    first, second = (_distance(meridian, _angles(angles), rows // 2, degrees) for degrees in (40, 220))
    offset = np.exp(-((first / 15) ** 2)) + 0.8 * np.exp(-((second / 15) ** 2))
    critical = _point("limit", 1.9, 3, r=141.4, z=up * 58.6, angle=40.0)
    deflection = 0.1 + _ripple(first, 15) + 0.6 * _ripple(second, 15)
    return _result(meridian, offset, deflection, _ripple(first, 15), critical, Upright(up, 0.0))


def ringed_hull(rows=61, angles=120, in_ring=False):
    """It has three webs inside, and buckles at the angle 90: between two of them, or in the first."""
    depth = np.linspace(0, 40, 6)
    webs = [
        [LENGTH + 40 * k + depth, RADIUS - depth, 0 * depth + 75 * (k + 1), 0 * depth + np.pi, 0 * depth + k + 1]
        for k in range(3)
    ]
    meridian = np.hstack([_wall(rows), *webs])
    _, r, z, _, part = meridian[:, :, None]
    angle = _angles(angles)
    around = np.cos(12 * (angle - np.pi / 2)) * np.exp(3 * (np.sin(angle) - 1))
    bays = np.sin(np.pi * z / 75) * np.exp(-(((z - 112) / 90) ** 2)) * (part == 0) * around
    mode = (part == 1) * (RADIUS - r) / 40 * around if in_ring else bays
    critical = _point("bifurcation", 4.2, 12, r=160.0 if in_ring else RADIUS, z=225.0 if in_ring else 188.0, angle=90.0)
    parts = ["the shell", *(f"the web of ring {number}" for number in (1, 2, 3))]
    deflection = 0.3 * np.sin(np.pi * z / 75) ** 2 + 0.4 * bays
    upright = Upright(-1.0, LENGTH)
    return _result(meridian, 0.3 * bays, deflection, mode, critical, upright, parts=parts, part=parts[in_ring])
