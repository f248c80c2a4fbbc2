"""Synthetic scans of shells with known dents."""

import cases
import numpy as np
from scipy.spatial.transform import Rotation

from femshell.io.case import read_case

CYLINDER = {"shape": "cylinder", "radius": 100, "length": 160, "thickness": 1}
CONE = {"shape": "segments", "start": [60, 150], "segments": [{"to": [110, 0]}], "thickness": 1}
DOME = {"shape": "cap", "radius": 100, "angle": 70, "thickness": 1}
SPHERE = {"shape": "sphere", "radius": 100, "thickness": 1}
DIMPLES = [
    {"kind": "dimple", "depth": 1.0, "width": 18, "position": 0.45, "angle": 40},
    {"kind": "dimple", "depth": -0.4, "width": 25, "position": 0.6, "angle": 200},
]


def tables(shell, imperfection):
    return cases.case(shell, imperfection=imperfection)


def dented(shell, imperfection):
    return read_case(tables(shell, imperfection))


def offsets(case, rows=60, columns=90, between=(0.0, 1.0), sample=0):
    s = np.linspace(*between, rows) * case.meridian.length
    return case.dents.shape(sample).offset(s, np.linspace(0, 2 * np.pi, columns, endpoint=False))


def measured(case, count, between=(0.03, 0.97), face=0.0, noise=0.0, seed=0):
    """Rows of arc length, angle and inward offset, spread evenly over the area in no order."""
    generator = np.random.default_rng(seed)
    s = np.linspace(*between, 700) * case.meridian.length
    angle = np.linspace(0, 2 * np.pi, 1500, endpoint=False)
    r = np.abs(case.meridian.at(s).r)
    row, column = generator.choice(len(s), count, p=r / r.sum()), generator.integers(len(angle), size=count)
    offset = case.dents.shape().offset(s, angle)[row, column] + face + noise * generator.standard_normal(count)
    return np.column_stack([s[row], angle[column], offset])


def in_space(case, rows, tilt=(0, 0, 0), shift=(0, 0, 0)):
    """The x, y and z of such rows. `tilt` is a rotation vector in degrees."""
    s, angle, offset = rows.T
    r, z, slope, *_ = case.meridian.at(s)
    r, height = r - offset * np.sin(slope), case.meridian.height(z + offset * np.cos(slope))
    points = np.column_stack([r * np.cos(angle), r * np.sin(angle), height])
    return Rotation.from_rotvec(tilt, degrees=True).apply(points) + shift


def scanned(shell, path, points=None, **keys):
    """The case of a scan, which is first written if its points are given."""
    if points is not None:
        np.savetxt(path, points, fmt="%.6f")
    return dented(shell, {"kind": "scan", "file": str(path), **keys})


def drawn_scan(seed, path):
    """The tables of a random dimple as typed, and of its scan. Each run of twelve seeds has each shell with and without
    noise and outliers. The dimples are 0.6 to 4 √(Rt) wide, and the points 0.15 to 0.7 √(Rt) apart."""
    generator = np.random.default_rng(seed)
    is_noisy, has_outliers = seed % 2, seed // 2 % 2
    radius = generator.uniform(25, 50)
    shell = [
        {"shape": "cap", "radius": radius, "angle": generator.uniform(60, 90)},
        {"shape": "cylinder", "radius": radius, "length": 1.6 * radius},
        {"shape": "cone", "radius": radius, "start_radius": 0.6 * radius, "height": 1.4 * radius},
    ][seed % 3] | {"thickness": 1}
    is_dome = shell["shape"] == "cap"
    width, step = np.sqrt(radius) * np.exp(generator.uniform(np.log([0.6, 0.15]), np.log([4, 0.7])))
    place = {"position": generator.uniform(0 if is_dome else 0.35, 0.65), "angle": generator.uniform(0, 360)}
    typed = tables(shell, {"kind": "dimple", "depth": generator.uniform(0.3, 1.5), "width": width, **place})
    if not is_dome:
        typed |= {"support": {"start": ["radial", "hoop", "rotation"], "end": "clamped"}, "load": {"kind": "axial"}}
    known = read_case(typed)
    girth = 2 * np.pi * known.meridian.at(np.linspace(0, known.meridian.length)).r.mean()
    count = round(girth * known.meridian.length / step**2)
    rows = measured(known, count, (0, 1), noise=is_noisy * generator.uniform(0.005, 0.05), seed=seed)
    strays = has_outliers * count // 100
    rows[:strays, 2] += generator.choice([-1, 1], strays) * generator.uniform(0.5, 4, strays)
    np.savetxt(path, in_space(known, rows, tilt=(0, generator.uniform(0, 20), 0), shift=(7, -3, 0)), fmt="%.5f")
    return typed, typed | {"imperfection": {"kind": "scan", "file": str(path)}}


def is_doubted(warnings):
    return any("resolve" in warning for warning in warnings)
