"""The shapes that the slider runs through. The page revolves each meridian and mirrors each sector itself."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from femshell.results.frames import STRESSES, Frame, evenly_chosen, magnification, without_collapsed
from femshell.results.record import Record, Table
from femshell.runtime.arrays import Array

type Step = dict[str, Any]

_COLUMNS = ("s0", "r0", "z0", "r", "z")
_RINGS = 140  # A browser turns this many rings smoothly, even with hundreds of spokes.
_MOST_POINTS = 6000  # A point with its two facets takes 38 bytes of the page, so one surface takes 230 kB at most.
_MOST_SURFACES = 15  # Together they then stay below 3.5 MB, which fits in the page beside Plotly's 5 MB.
_MOST_MERIDIANS = 60  # A meridian takes only 2 kB, so the slider can have more of them.
_MODE_TILT = 0.35  # A mode's amplitude is arbitrary, so it is drawn to tilt the wall by this slope.


def meridians(result: Record, modes: Mapping[str, int]) -> list[Step]:
    """The shapes along the path, and then the first mode. A result without such shapes shows those of its events."""
    shapes = list(_along_path(result)) or _at_events(result.tables)
    if not shapes:
        return []
    shapes = [shapes[index] for index in evenly_chosen(np.arange(len(shapes)), _MOST_MERIDIANS)]
    _, first = shapes[0]
    size = max(np.ptp(first["z0"]), first["r0"].max())
    scale = magnification(max(_displacement(fields).max() for _, fields in shapes), size)
    steps = [_meridian("undeformed", first, scale=0.0)]
    steps += [_meridian(caption + _magnified(scale), fields, scale) for caption, fields in shapes]
    if modes:
        name = next(iter(modes))
        steps.append(_mode(result.tables[f"fields_{name}"], result.tables[f"mode_{name}"], modes[name]))
    return steps


def surfaces(frames: Sequence[Frame], series: Table) -> list[Step]:
    """The frames of a wrinkled shell. Those from the first wrinkles on get up to two thirds of the steps."""
    has_wrinkled = np.cumsum(series["wrinkles"]) > 0
    late = evenly_chosen(np.flatnonzero(has_wrinkled), 2 * _MOST_SURFACES // 3)
    early = evenly_chosen(np.flatnonzero(~has_wrinkled), _MOST_SURFACES - len(late))
    largest = max(np.linalg.norm(frame.displacement, axis=1).max() for frame in frames)
    scale = magnification(largest, np.ptp(frames[0].rest, axis=0).max())
    steps = []
    for number in (*early, *late):
        frame = _coarsened(frames[number])
        count = f", {series['wrinkles'][number]} wrinkles" if series["wrinkles"][number] else ""
        steps.append(
            {
                "caption": f"volume loss {100 * series['volume_loss'][number]:.4g}%{count}{_magnified(scale)}",
                "points": _packed((frame.rest + scale * frame.displacement) * [1, 1, -1]),
                "facets": _packed(frame.facets, "<u2"),
                "colour": _packed(frame.stresses[:, STRESSES.index("mises_stress")]),
                "mirrors": frame.mirrors,
                "shows": "stress",
            }
        )
    return steps


def _along_path(result: Record) -> Iterator[tuple[str, Table]]:
    """The caption and the shape of each state of the path whose shape was stored."""
    path = result.tables.get("path", {})
    for row in range(len(path.get("volume_loss", ()))):
        shape = result.arrays.get(f"shape{row}")
        if shape is not None:
            values = [f"{name} {path[name][row]:.4g}" for name in ("load", "travel", "force") if name in path]
            values += [f"volume loss {100 * path['volume_loss'][row]:.4g}%", f"pressure {path['pressure'][row]:.4g}"]
            yield ", ".join(values), dict(zip(_COLUMNS, shape.astype(float), strict=True))


def _at_events(tables: Mapping[str, Table]) -> list[tuple[str, Table]]:
    """The name and the shape of each event, by rising displacement."""
    names = [name for name in tables if name.startswith("fields_") and set(_COLUMNS) <= set(tables[name])]
    names.sort(key=lambda name: _displacement(tables[name]).max())
    return [(name.removeprefix("fields_").replace("_", " "), tables[name]) for name in names]


def _at_rings(fields: Table) -> Table:
    """Some of the solver's points, which already crowd where the shape needs them."""
    rings = evenly_chosen(np.arange(len(fields["s0"])), _RINGS)
    return {name: fields[name][rings] for name in _COLUMNS}


def _meridian(caption: str, fields: Table, scale: float) -> Step:
    """A shape with its displacement multiplied by `scale`. Its start is on top, as in the figures."""
    rings = _at_rings(fields)
    r = rings["r0"] + scale * (rings["r"] - rings["r0"])
    height = -rings["z0"] - scale * (rings["z"] - rings["z0"])
    colour = _displacement(rings) if scale else np.zeros_like(r)
    return {
        "caption": caption,
        "r": _packed(r),
        "z": _packed(height),
        "colour": _packed(colour),
        "shows": "displacement",
    }


def _mode(fields: Table, mode: Table, wrinkles: int) -> Step:
    """The deformed shape, with the amplitudes of the wave that the page adds to it."""
    rings = _at_rings(fields)
    s0, r = rings["s0"], rings["r"]
    radial, axial, normal = (np.interp(s0, mode["s0"], mode[name]) for name in ("radial", "axial", "normal"))
    meridional_slope = np.abs(np.diff(normal)) / np.maximum(np.diff(s0), 1e-9 * s0[-1])
    hoop_slope = wrinkles * np.abs(normal) / np.maximum(r, 1e-3 * r.max())
    amplitude = min(_MODE_TILT / max(meridional_slope.max(), hoop_slope.max()), 0.1 * r.max())
    step = _meridian(f"buckling mode with {wrinkles} wrinkles, at an arbitrary amplitude", fields, scale=1.0)
    wave = {"radial": _packed(amplitude * radial), "axial": _packed(-amplitude * axial), "wrinkles": wrinkles}
    return step | wave | {"colour": _packed(normal), "shows": "mode"}


def _displacement(fields: Table) -> Array:
    return np.asarray(np.hypot(fields["r"] - fields["r0"], fields["z"] - fields["z0"]))


def _magnified(scale: float) -> str:
    return f" (displacement × {scale:g})" if scale > 1 else ""


def _coarsened(frame: Frame) -> Frame:
    """The frame with at most `_MOST_POINTS`. The points in each cell of an ever coarser grid are merged into one."""
    coarse = frame
    cell = np.ptp(frame.rest, axis=0).max() / _MOST_POINTS
    while len(coarse.rest) > _MOST_POINTS:
        _, kept, new_number = np.unique(np.round(frame.rest / cell), axis=0, return_index=True, return_inverse=True)
        facets = without_collapsed(new_number.ravel()[frame.facets])
        coarse = Frame(frame.rest[kept], frame.displacement[kept], facets, frame.stresses[kept], frame.mirrors)
        cell *= 1.4  # This about halves the number of points on a surface.
    return coarse


def _packed(values: Any, dtype: str = "<f4") -> str:
    """An array as base-64 text, which is shorter than its digits."""
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()
