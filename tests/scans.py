"""Synthetic scans of shells with known dents."""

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
    support = {} if shell["shape"] in ("sphere", "torus") else {"support": {"end": "clamped"}}
    rest = {"material": {"young": 2e5, "poisson": 0.3}, "load": {"kind": "external_pressure"}}
    return {"shell": shell, **support, **rest, "imperfection": imperfection}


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
