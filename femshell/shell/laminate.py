"""An orthotropic wall, or a stack of its plies, as the moments of its stiffness through the thickness."""

from typing import Any

import numpy as np

from femshell.runtime.arrays import Array
from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, brief, is_pair, magnitude, signed

MOMENTS = tuple(f"{order}{entry}" for order in "abd" for entry in ("11", "12", "22", "66"))
"""The entries of laminate theory's matrices A, B and D, which are ∫ C (−ζ)ᵏ dζ for k = 0, 1, 2.

The wall has the thickness 1, and ζ points inward. Direction 1 is meridional, 2 is the hoop's, and C₆₆ = 4G.
"""
SKEW_MOMENTS = tuple(f"{order}{entry}" for order in "abd" for entry in ("16", "26"))
"""Only a stack with angle plies has these, which couple shear to stretching. Shear counts towards rising angles."""
_THICKNESS_TOLERANCE = 1e-3  # The layers must add up to the wall's thickness within this fraction.


def read_laminate(table: Table, thickness: float, up: float) -> dict[str, Any]:
    """The fields of an orthotropic `Material`, whose energy depends only on the MOMENTS.

    The other fields set scales: `young` is that of the stiffer direction, and `rigidity` that of the softer in bending.
    `up` is the meridian's, and says which way round a ply's angle runs.
    """
    meridional, hoop = table.take("young", _moduli, hint="it, as [meridional, hoop],")
    shear = table.take("shear", magnitude, hint="the shear modulus")
    poisson = table.take("poisson", signed)
    if poisson**2 * hoop >= meridional:
        limit = (meridional / hoop) ** 0.5
        raise InputError(
            f"material.poisson is {poisson:g}, but the moduli are positive definite only below {limit:.4g}."
        )
    c11, c12, c22 = np.array([meridional, poisson * hoop, hoop]) / (1 - poisson**2 * hoop / meridional)
    layers = _layers(table, thickness) if "layers" in table else [(1.0, 0.0)]
    faces = np.cumsum([-0.5, *(share for share, _ in layers)])
    ply = np.array([[c11, c12, 0], [c12, c22, 0], [0, 0, 4 * shear]])
    plies = np.array([_turned(ply, -up * angle) for _, angle in layers])
    a, b, d = (np.diff(faces**order) / order @ plies for order in (1, 2, 3))
    stretching = max(a[0], a[2])
    bending = min(d[0] - b[0] ** 2 / a[0], d[2] - b[2] ** 2 / a[2])
    wall_poisson = float(np.clip(a[1] / stretching, -0.9, 0.5))
    parameters = dict(zip(MOMENTS, np.concatenate([a[:4], b[:4], d[:4]]).tolist(), strict=True))
    if any(angle % 90 for _, angle in layers):
        parameters |= zip(SKEW_MOMENTS, np.concatenate([a[4:], b[4:], d[4:]]).tolist(), strict=True)
    return {
        "young": float(stretching * (1 - wall_poisson**2)),
        "poisson": wall_poisson,
        "parameters": parameters,
        "rigidity": float(12 * bending / stretching),
        "isotropic": False,
    }


def _turned(ply: Array, degrees: float) -> Array:
    """The entries 11, 12, 22, 66, 16 and 26 of a ply that is turned from the meridian towards rising angles."""
    # Rounding makes the quarter turns exact.
    c, s = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)
    to_ply = np.array([[c * c, s * s, 2 * c * s], [s * s, c * c, -2 * c * s], [-c * s, c * s, c * c - s * s]])
    return np.asarray((to_ply.T @ ply @ to_ply)[[0, 0, 1, 2, 0, 1], [0, 1, 1, 2, 2, 2]])


def _moduli(value: Any, name: str) -> tuple[float, float]:
    if not is_pair(value):
        raise InputError(f"{name} is {brief(value)}, but an orthotropic wall needs two moduli: [meridional, hoop].")
    return magnitude(value[0], name), magnitude(value[1], name)


def _layers(table: Table, thickness: float) -> list[tuple[float, float]]:
    """Each layer's share of the thickness, and its angle in degrees. The innermost comes first."""
    found = []
    for layer in table.tables("layers"):
        layer.allow(("thickness", "angle"), "a layer")
        found.append((layer.take("thickness", magnitude), layer.take("angle", signed, 0.0)))
    total = sum(depth for depth, _ in found)
    if abs(total / thickness - 1) > _THICKNESS_TOLERANCE:
        raise InputError(f"material.layers add up to {total:g}, but the wall is {thickness:g} thick: make them agree.")
    return [(depth / total, angle) for depth, angle in found]
