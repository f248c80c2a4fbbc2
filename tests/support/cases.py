"""The one builder of cases, and the parts that many tests give it."""

import json
from pathlib import Path

from pytest import approx

import femshell

ROOT = Path(__file__).parents[2]
EXAMPLES, MESHES, STORED = ROOT / "examples", ROOT / "meshes", ROOT / "tests" / "stored"

STEEL = {"young": 2e5, "poisson": 0.3}
UNIT = {"young": 1.0, "poisson": 0.3}
PLY = {"law": "orthotropic", "young": [1.4e5, 1e4], "shear": 5e3, "poisson": 0.3}
TUBE = {"shape": "cylinder", "radius": 100, "length": 200, "thickness": 1}
STOUT_TUBE = {"shape": "cylinder", "radius": 40, "length": 50, "thickness": 1}
DOME = {"shape": "cap", "radius": 100, "angle": 40, "thickness": 1}
CAP = {"shape": "cap", "radius": 100.0, "angle": 19.0, "thickness": 1.0}
BALL = {"shape": "sphere", "radius": 30, "thickness": 1}
OUTSIDE = {"kind": "external_pressure"}
CLAMPED, RIGID = {"start": "clamped", "end": "clamped"}, {"start": "rigid", "end": "clamped"}


def case(shell=TUBE, load=OUTSIDE, material=STEEL, support=None, **more):
    """The tables of a case. A load may be given by its kind, and by default a shell with an edge is clamped there."""
    if support is None:
        support = {} if shell["shape"] in ("sphere", "ellipsoid", "torus") else {"end": "clamped"}
    load = {"kind": load} if isinstance(load, str) else load
    return {"shell": shell, "material": material, "support": support, "load": load, **more}


def unit_case(shell, load=OUTSIDE, support=None, poisson=0.3, **more):
    """The same with a modulus of 1."""
    return case(shell, load, more.pop("material", UNIT | {"poisson": poisson}), support, **more)


def clamped_case(shell=STOUT_TUBE, load=OUTSIDE, support=CLAMPED, material=STEEL, **more):
    """The same with both edges clamped, on a tube whose Fourier series are short."""
    return case(shell, load, material, support, **more)


def first(*arguments, **more):
    return femshell.buckle(case(*arguments, **more)).critical


def assert_same_load(one, other):
    assert one.load == approx(other.load, rel=one.error + other.error)


def as_toml(tables):
    def value(entry):
        if isinstance(entry, dict):
            return "{" + ", ".join(f"{key} = {value(item)}" for key, item in entry.items()) + "}"
        return "[" + ", ".join(map(value, entry)) + "]" if isinstance(entry, list) else json.dumps(entry)

    return "\n".join(f"{name} = {value(table)}" for name, table in tables.items())
