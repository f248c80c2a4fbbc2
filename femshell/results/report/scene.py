"""The shapes that the slider runs through. The page revolves each meridian and mirrors each sector itself."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from femshell.results import viewpoint
from femshell.results.frames import STRESSES, Frame, evenly_chosen, magnification, progress_of, without_collapsed
from femshell.results.record import Record, Table, Upright
from femshell.results.revolved import branch_starts, chosen_rings, drawn_mode
from femshell.runtime.arrays import Array

type Step = dict[str, Any]

_COLUMNS = ("s0", "r0", "z0", "r", "z")
_RINGS = 140  # A browser turns this many rings smoothly, even with hundreds of spokes.
_MOST_POINTS = 6000  # A point with its two facets takes 38 bytes of the page, so one surface takes 230 kB at most.
_MOST_SURFACES = 15  # Together they then stay below 3.5 MB, which fits in the page beside Plotly's 5 MB.
_MOST_MERIDIANS = 60  # A meridian takes only 2 kB, so the slider can have more of them.
_MOST_RINGS_IN_ALL = 100_000  # With hundreds of branches it has fewer. A ring takes 16 bytes, so all take 1.6 MB.


def meridians(result: Record, modes: Mapping[str, int]) -> list[Step]:
    """The shapes along the path, and then the first mode. A result without such shapes shows those of its events."""
    shapes = list(_along_path(result)) or _at_events(result.tables)
    if not shapes:
        return []
    upright = result.upright or Upright()
    shapes = [(caption, _at_rings(fields)) for caption, fields in shapes]
    most = min(_MOST_MERIDIANS, 1 + _MOST_RINGS_IN_ALL // max(len(rings["s0"]) for _, rings in shapes))
    shapes = [shapes[index] for index in evenly_chosen(np.arange(len(shapes)), most)]
    _, first = shapes[0]
    size = max(np.ptp(first["z0"]), first["r0"].max())
    scale = magnification(max(_displacement(rings).max() for _, rings in shapes), size)
    steps = [undeformed(first, upright)]
    steps += [_meridian(caption + _magnified(scale), rings, scale, upright) for caption, rings in shapes]
    if modes:
        name = next(iter(modes))
        steps.append(_mode(result.tables[f"fields_{name}"], result.tables[f"mode_{name}"], modes[name], upright))
    else:
        _, last = shapes[-1]
        steps[-1]["elevation"] = viewpoint.of_meridian(last, _displacement(last), upright)
    return steps


def undeformed(rings: Table, upright: Upright) -> Step:
    """The first step, from which the page takes the heights on its z axis."""
    return _meridian("undeformed", rings, 0.0, upright)


def view(result: Record) -> dict[str, Any]:
    """What holds for all steps. The page opens on the last step, from that step's `elevation`."""
    return {"azimuth": viewpoint.AZIMUTH, "halfWedge": viewpoint.HALF_WEDGE, "hasZ": result.upright is not None}


def surfaces(frames: Sequence[Frame], series: Table, upright: Upright | None) -> list[Step]:
    """The frames of a wrinkled shell. Those from the first wrinkles on get up to two thirds of the steps."""
    frames = [frame.standing(upright or Upright()) for frame in frames]
    has_wrinkled = np.cumsum(series["wrinkles"]) > 0
    late = evenly_chosen(np.flatnonzero(has_wrinkled), 2 * _MOST_SURFACES // 3)
    early = evenly_chosen(np.flatnonzero(~has_wrinkled), _MOST_SURFACES - len(late))
    largest = max(np.linalg.norm(frame.displacement, axis=1).max() for frame in frames)
    scale = magnification(largest, np.ptp(frames[0].rest, axis=0).max())
    steps, (name, values) = [], progress_of(series)
    for number in (*early, *late):
        place = f"volume loss {100 * values[number]:.4g}%" if name == "volume_loss" else f"{name} {values[number]:.4g}"
        frame = _coarsened(frames[number])
        count = f", {series['wrinkles'][number]} wrinkles" if series["wrinkles"][number] else ""
        steps.append(
            {
                "caption": f"{place}{count}{_magnified(scale)}",
                "points": packed(frame.rest + scale * frame.displacement),
                "facets": packed(frame.facets, "<u2"),
                "colour": packed(frame.stresses[:, STRESSES.index("mises_stress")]),
                "mirrors": frame.mirrors,
                "shows": "stress",
            }
        )
    steps[-1]["elevation"] = viewpoint.of_frames(frames[0], frames[-1], viewpoint.HIGH) if upright else viewpoint.HIGH
    return steps


def _along_path(result: Record) -> Iterator[tuple[str, Table]]:
    """The caption and the shape of each state of the path whose shape was stored."""
    path = result.tables.get("path", {})
    for row in range(len(path.get("volume_loss", ()))):
        shape = result.arrays.get(f"shape{row}")
        if shape is not None:
            values = [f"{name} {path[name][row]:.4g}" for name in ("load", "travel", "force") if name in path]
            values += [f"volume loss {100 * path['volume_loss'][row]:.4g}%", f"pressure {path['pressure'][row]:.4g}"]
            yield ", ".join(values), _with_branches(shape, result.arrays.get(f"branches{row}"))


def _with_branches(shape: Array, branches: Array | None) -> Table:
    """A stored shape as a table. Earlier releases stored no branches."""
    columns = np.vstack([shape, np.zeros_like(shape[0])])
    if branches is not None:
        columns = np.hstack([columns, branches])
    return dict(zip((*_COLUMNS, "part"), columns.astype(float), strict=True))


def _at_events(tables: Mapping[str, Table]) -> list[tuple[str, Table]]:
    """The name and the shape of each event, by rising displacement."""
    names = [name for name in tables if name.startswith("fields_") and set(_COLUMNS) <= set(tables[name])]
    names.sort(key=lambda name: _displacement(tables[name]).max())
    return [(name.removeprefix("fields_").replace("_", " "), tables[name]) for name in names]


def _at_rings(fields: Table) -> Table:
    rings = chosen_rings(fields, _RINGS)
    return {name: column[rings] for name, column in fields.items()}


def _meridian(caption: str, rings: Table, scale: float, upright: Upright) -> Step:
    """A shape with its displacement multiplied by `scale`. It stands as in the figures."""
    r, z = (rings[f"{name}0"] + scale * (rings[name] - rings[f"{name}0"]) for name in "rz")
    colour = _displacement(rings) if scale else np.zeros_like(r)
    return {
        "caption": caption,
        "r": packed(r),
        "z": packed(upright.height(z)),
        "branches": packed(branch_starts(rings), "<u4"),
        "colour": packed(colour),
        "shows": "displacement",
    }


def _mode(fields: Table, mode: Table, wrinkles: int, upright: Upright) -> Step:
    """The deformed shape, with the amplitudes of the wave that the page adds to it."""
    rings = _at_rings(fields)
    wave = drawn_mode(rings, mode, wrinkles)
    return _meridian(f"buckling mode with {wrinkles} wrinkles, at an arbitrary amplitude", rings, 1.0, upright) | {
        "radial": packed(wave["radial"]),
        "axial": packed(upright.up * wave["axial"]),
        "wrinkles": wrinkles,
        "colour": packed(wave["normal"]),
        "shows": "mode",
        "elevation": viewpoint.of_meridian(rings, wave["normal"], upright),
    }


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


def packed(values: Any, dtype: str = "<f4") -> str:
    """An array as base-64 text, which is shorter than its digits."""
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()
