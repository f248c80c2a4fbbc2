"""A hemisphere poked into a triangle, as a surface and as Fourier series: ./run python benchmarks/poked_series.py

Both descend through the bifurcation, to the depth of 20 thicknesses at which an independent spline-Galerkin computation
gives the force and the energy. The series are raised to that force.
"""

import numpy as np
from processes import cpu_seconds

import femshell

FORCE, ENERGY, DEPTH = 0.070318, 0.91054, 20.0
CASE = {
    "shell": {"shape": "cap", "radius": 100, "angle": 90, "thickness": 1},
    "material": {"young": 1, "poisson": 0.3},
    "support": {"end": "clamped"},
    "load": {"kind": "point"},
}


def on_surface() -> float:
    return femshell.wrinkle(CASE, depth=DEPTH, tolerance=5e-3).states[0].energy


def as_series() -> float:
    curve = femshell.buckle(CASE, collapse=True, to=FORCE).tables["collapse"]
    return float(np.interp(DEPTH, curve["depth"], curve["energy"]))


if __name__ == "__main__":
    femshell.compile()
    for solve in (on_surface, as_series):
        since = cpu_seconds()
        error = solve() / ENERGY - 1
        print(f"{solve.__name__}: {cpu_seconds() - since:.1f} s, and the energy is off by {error:+.1e}", flush=True)
