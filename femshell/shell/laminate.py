"""An orthotropic wall, or a cross-ply stack of it, as the moments of its stiffness through the thickness."""

from typing import Any

import numpy as np

from femshell.runtime.errors import InputError
from femshell.shell.keys import Table, brief, is_pair, magnitude, signed

MOMENTS = tuple(f"{order}{entry}" for order in "abd" for entry in ("11", "12", "22", "66"))
"""The entries of laminate theory's matrices A, B and D, which are ∫ C (−ζ)ᵏ dζ for k = 0, 1, 2.

The wall has the thickness 1, and ζ points inward. Direction 1 is meridional, 2 is the hoop's, and C₆₆ = 4G.
"""
_THICKNESS_TOLERANCE = 1e-3  # The layers must add up to the wall's thickness within this fraction.


def read_laminate(table: Table, thickness: float) -> dict[str, Any]:
    """The fields of an orthotropic `Material`, whose energy depends only on the MOMENTS.

    The other fields set scales: `young` is that of the stiffer direction, and `rigidity` that of the softer in bending.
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
    layers = _layers(table, thickness) if "layers" in table else [(1.0, False)]
    faces = np.cumsum([-0.5, *(share for share, _ in layers)])
    plies = np.array([[c22, c12, c11, 4 * shear] if turned else [c11, c12, c22, 4 * shear] for _, turned in layers])
    a, b, d = (np.diff(faces**order) / order @ plies for order in (1, 2, 3))
    stretching = max(a[0], a[2])
    bending = min(d[0] - b[0] ** 2 / a[0], d[2] - b[2] ** 2 / a[2])
    wall_poisson = float(np.clip(a[1] / stretching, -0.9, 0.5))
    return {
        "young": float(stretching * (1 - wall_poisson**2)),
        "poisson": wall_poisson,
        "parameters": dict(zip(MOMENTS, np.concatenate([a, b, d]).tolist(), strict=True)),
        "rigidity": float(12 * bending / stretching),
        "isotropic": False,
    }


def _moduli(value: Any, name: str) -> tuple[float, float]:
    if not is_pair(value):
        raise InputError(f"{name} is {brief(value)}, but an orthotropic wall needs two moduli: [meridional, hoop].")
    return magnitude(value[0], name), magnitude(value[1], name)


def _layers(table: Table, thickness: float) -> list[tuple[float, bool]]:
    """Each layer's share of the thickness, and whether it is turned by 90 degrees. The innermost comes first."""
    found = []
    for layer in table.tables("layers"):
        layer.allow(("thickness", "angle"), "a layer")
        angle = layer.take("angle", signed, 0.0)
        if angle % 90:
            reason = "only 0 and 90 keep a mode to one harmonic with no twist"
            raise InputError(f"{layer.path('angle')} is {angle:g}, but angle plies are not supported: {reason}.")
        found.append((layer.take("thickness", magnitude), bool(angle % 180)))
    total = sum(depth for depth, _ in found)
    if abs(total / thickness - 1) > _THICKNESS_TOLERANCE:
        raise InputError(f"material.layers add up to {total:g}, but the wall is {thickness:g} thick: make them agree.")
    return [(depth / total, turned) for depth, turned in found]
