"""A curve as an instrument records it, and as `fit` prepares it."""

from types import SimpleNamespace

import numpy as np

from femshell.io.case import read_case
from femshell.io.curves.columns import PAIRS, read_names
from femshell.io.curves.measurement import measured
from femshell.io.curves.reading import read_curve

WALL = {
    "shell": {"shape": "sphere", "radius": "10 mm", "thickness": "1 mm"},
    "material": {"young": "1 MPa", "poisson": 0.5},
}
PRESSED = read_case(WALL | {"press": {"tool": "plates"}})
TRAVEL = np.linspace(-1, 2, 31)
FORCE = np.sqrt(1 + 4 * TRAVEL.clip(0)) - 1
MOTION = TRAVEL + FORCE / 4


def prepared(data, case=PRESSED, columns=None, stiffness=None, **options):
    curve = read_curve(data, PAIRS[0 if case.press else 1], read_names(columns), stiffness, options.get("stroke"))
    found = measured(curve, case, stiffness, **options)
    return SimpleNamespace(
        x=found.x[found.rows], y=found.y[found.rows], said=" ".join(found.lines), warnings=found.warnings
    )


FORCES = 1e-3 * np.array([
    0.23812, 0.42849, 0.57387, 0.6783, 0.78706, 0.85919, 0.91352, 0.97921, 1.0255, 1.0691, 1.1077,
    1.1531, 1.1767, 1.2211, 1.2546, 1.3062, 1.337, 1.3707, 1.4023, 1.4486, 1.492, 1.5275,
    1.5923, 1.6286, 1.6082, 1.6617, 1.7313, 1.7675, 1.8194, 1.8599, 1.9361, 1.9143,
])  # fmt: skip
MEASURED = {"travel": 5e-5 * np.arange(1, 33), "force": FORCES}
FEW = {name: values[::3] for name, values in MEASURED.items()}
