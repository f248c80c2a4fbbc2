"""The design rule that a knockdown curve is compared with."""

import math
from typing import NamedTuple

import numpy as np

from femshell.shell.case import Case
from femshell.shell.outline import sampled
from femshell.shell.support import NAMED


class NasaBound(NamedTuple):
    """The design pressure is `factor` times the `classical` pressure. `shallowness` is the cap's parameter λ."""

    classical: float
    factor: float
    shallowness: float


def nasa_bound(case: Case) -> NasaBound | None:
    """NASA SP-8032's lower bound for a uniform, clamped spherical cap under external pressure, else None.

    The factor is 0.14 + 3.2/λ², for λ = 2[3(1−ν²)]^¼ (rise/t)^½ > 2. The classical pressure is 2E(t/R)²/√(3(1−ν²)).
    """
    _, z, slope, curvature, wall = sampled(case.meridian)
    material, load = case.material, case.load
    clamped = case.support.end == case.support.mode_end == NAMED["clamped"]
    pressure_only = load.kind == "external_pressure" and not (load.preloaded or load.effect.spreads)
    plain = material.isotropic and not (material.tension or material.hardening or case.attachments.plans or case.ribs)
    uniform = all(np.ptp(values) < 1e-6 * values[0] for values in (curvature, wall))
    spherical = abs(slope[0]) + abs(slope[-1] - curvature[0] * case.meridian.length) < 1e-6
    if not (case.meridian.poles == (True, False) and clamped and pressure_only and plain and uniform and spherical):
        return None
    root = math.sqrt(3 * (1 - material.poisson**2))
    shallowness = 2 * math.sqrt(root * (z[-1] - z[0]) / wall[0])
    if shallowness <= 2:
        return None
    classical = 2 * material.young * float(wall[0] * curvature[0]) ** 2 / root
    return NasaBound(classical, 0.14 + 3.2 / shallowness**2, shallowness)
