"""A meridian and its branches, turned about the axis into a surface that stands as the user typed it."""

from typing import NamedTuple

import numpy as np

from femshell.results.frames import grid_facets
from femshell.results.record import Table, Upright
from femshell.results.unrolled import OPTIONAL, Unrolled
from femshell.runtime.arrays import Array, Indices

_RINGS = 260  # A revolved surface has this many rings at most, which keeps its file small and its picture quick.
_SAMPLES_PER_MORE_RINGS = 1500  # A finely meshed meridian gets as many rings again for each such number of samples.
_MODE_TILT = 0.35  # A mode's amplitude is arbitrary, so it is drawn to tilt the wall by this slope.
_MODE_REACH = 0.1  # A long wave hardly tilts the wall, so it is drawn to move it by this share of the radius.


class Revolved(NamedTuple):
    """A surface of triangles with values at its points. The triangles of the shell's own wall face outward."""

    points: Array
    triangles: Indices
    values: dict[str, Array]


def revolve(fields: Table, mode: Table | None = None, wrinkles: int = 0, upright: Upright | None = None) -> Revolved:
    """The deformed surface with its fields, and the mode as the vector `mode` and the scalar `mode_normal`.

    Without `upright`, the meridian's start is on top.
    """
    shown = {name: column[chosen_rings(fields)] for name, column in fields.items()}
    surface = roll_up(Unrolled.of_harmonic(shown, mode, wrinkles), shown, upright)
    kept = [name for name in fields if name.endswith(("tension", "moment", "stress", "strain"))]
    kept += ["mode", "mode_normal"] * (mode is not None)
    return surface._replace(values={name: surface.values[name] for name in kept})


def roll_up(fields: Unrolled, columns: Table, upright: Upright | None = None) -> Revolved:
    """The deformed surface, with the vectors `imperfection` and `displacement` that lead there.

    It also has the `stress`, any OPTIONAL fields, the inward `imperfection_normal` and `displacement_normal`,
    `mode` and `mode_normal` if there is a mode, and some `columns` that vary only along the meridian.
    """
    upright = upright or Upright()
    cos, sin = np.cos(fields.angle), np.sin(fields.angle)

    def in_space(radial: Array, hoop: Array | float, z: Array) -> Array:
        components = np.broadcast_arrays(radial * cos - hoop * sin, radial * sin + hoop * cos, z)
        return np.stack(components, -1).reshape(-1, 3)

    vectors = {"imperfection": fields.imperfection, "displacement": fields.displacement, "mode": fields.mode}
    values = {name: np.repeat(column, len(fields.angle)) for name, column in columns.items()}
    values |= {name: upright.height(values[name]) for name in ("z", "z0") if name in values}
    values |= {name: in_space(v[0], v[1], upright.up * v[2]) for name, v in vectors.items() if v is not None}
    if fields.mode is not None:
        values["mode_normal"] = fields.mode[3].ravel()
    values["imperfection_normal"] = fields.inward(fields.imperfection).ravel()
    values["displacement_normal"] = fields.inward(fields.displacement).ravel()
    values["stress"] = fields.stress.ravel()
    values |= {name: field.ravel() for name in OPTIONAL if (field := getattr(fields, name)) is not None}
    perfect = in_space(fields.r0[:, None], 0.0, upright.height(fields.z0)[:, None])
    triangles = _triangles(len(fields.s0), len(fields.angle), branch_starts(fields.meridian), upright)
    return Revolved(perfect + values["imperfection"] + values["displacement"], triangles, values)


def _triangles(rings: int, spokes: int, starts: Indices, upright: Upright) -> Indices:
    """The triangles between closed rings. None joins a ring at which a branch `starts` to the one before it."""
    numbers = np.arange(rings * spokes).reshape(-1, spokes)
    parts = np.split(np.hstack([numbers, numbers[:, :1]]), starts)
    triangles = np.concatenate([grid_facets(part) for part in parts])
    # These triangles face outward if the meridian runs downward, so they are reversed if it runs upward.
    return triangles if upright.up < 0 else triangles[:, ::-1]


def branch_starts(fields: Table) -> Indices:
    """The first row of each part after the shell's own wall."""
    return np.flatnonzero(np.diff(fields.get("part", [0]))) + 1


def chosen_rings(fields: Table, usual_count: int = _RINGS) -> Indices:
    """Some of the rows, which already crowd where the shape needs them. Every part keeps both of its ends."""
    count = len(fields["s0"])
    most = usual_count * (1 + count // _SAMPLES_PER_MORE_RINGS)
    spaced = np.linspace(0, count - 1, min(count, most)).round().astype(int)
    starts = branch_starts(fields)
    return np.unique(np.concatenate([spaced, starts - 1, starts]))


def drawn_mode(fields: Table, mode: Table, wrinkles: int) -> Table:
    """The mode at the rows of `fields`. Its three components are scaled to show well, and `normal` is left as it is."""
    s, r = fields["s0"], fields["r"]
    # A mode that only twists the wall has no normal amplitude to be scaled by, so its table may hold NaN.
    columns = {name: np.interp(s, mode["s0"], np.nan_to_num(mode[name], posinf=0, neginf=0)) for name in mode}
    components = ("radial", "hoop", "axial")
    steps = np.diff(s)
    # Between two samples on either side of a joint, the mode has no slope.
    meridional_slope = np.diff(columns["normal"]) / np.where(steps > 1e-9 * s[-1], steps, np.inf)
    hoop_slope = wrinkles * columns["normal"] / np.maximum(r, 1e-3 * r.max())
    slope = np.hypot(meridional_slope, hoop_slope[1:]).max()
    movement = max(np.abs(columns[name]).max() for name in components)
    factor = _factor(slope, movement, r.max())
    return columns | {name: factor * columns[name] for name in components} | {"s0": s}


def drawn_factor(fields: Unrolled, vector: Array) -> float:
    """The factor with which a field of vectors shows well."""
    normal, r = fields.inward(vector), fields.r0
    steps = np.diff(fields.s0)
    is_joined = (steps > 1e-9 * fields.s0[-1]) & (np.diff(fields.part) == 0)
    meridional_slope = np.diff(normal, axis=0) / np.where(is_joined, steps, np.inf)[:, None]
    by_angle = (np.roll(normal, -1, axis=1) - normal) * len(fields.angle) / (2 * np.pi)
    hoop_slope = by_angle / np.maximum(r, 1e-3 * r.max())[:, None]
    return _factor(np.hypot(meridional_slope, hoop_slope[1:]).max(), np.abs(vector[:3]).max(), r.max())


def _factor(slope: float, movement: float, radius: float) -> float:
    return 1 / (max(slope / _MODE_TILT, movement / (_MODE_REACH * radius)) or 1.0)
