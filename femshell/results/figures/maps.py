"""The figure `unrolled`: the mode, the deflection and the stress on the unrolled wall, seen from outside."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter, MultipleLocator

from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import DIVERGING
from femshell.results.frames import evenly_chosen
from femshell.results.record import Upright
from femshell.results.unrolled import Unrolled
from femshell.runtime.arrays import Array

_STRESS_COLOURS = LinearSegmentedColormap.from_list("stress", ["white", "#f3dfae", style.ORANGE, "#a32c00"])
_LEAST_RISE = 0.3  # Against z, a wall that rises by less than this share of its arc length would be squeezed flat.
_SEAM_PULL = 0.5  # The seam leaves the side opposite the buckle by 90° if that spares a quarter of a field's peak.
_ROWS = 600  # A map is about so many pixels high in its file.
_TICK_DEGREES = 45  # Eight numbers fit under a map.
_MOST_NAMED = 9  # So many names of rings fit beside one.


def draw(fields: Unrolled, degrees: float | None, parts: Sequence[str], upright: Upright | None, album: Album) -> None:
    """`degrees` is the buckle's angle, if the result reports one."""
    count = len(fields.angle)
    columns = _seam(fields, fields.buckle(degrees)[1]) + np.arange(count + 1)
    wall, attached = (fields.at(np.flatnonzero(rows), columns % count) for rows in (fields.part == 0, fields.part > 0))
    state = "last state" if wall.mode is None else "critical state"
    deflection = wall.inward(wall.displacement)
    stress = {"cmap": _STRESS_COLOURS, "vmin": 0, "vmax": fields.stress.max()}
    panels = [
        (f"The deflection at the {state}", "inward deflection", deflection, _signed(np.abs(deflection).max())),
        (f"The stress at the {state}", "von Mises stress", wall.stress, stress),
    ]
    if wall.mode is not None:
        panels.insert(0, ("The buckling mode of the wall", "inward mode", wall.mode[3], _signed(1.0)))
    place, label, runs_down = _ordinate(wall, upright)
    angle, rows = np.asarray(360 / count * columns, float), len(panels) + bool(len(attached.part))
    with album.figure("unrolled", 9.0, 0.4 + 2.5 * rows) as figure:
        stack = figure.subplots(rows, sharex=True)
        for axes, (title, quantity, values, look) in zip(stack, panels, strict=False):
            figure.colorbar(_map(axes, angle, place, values, look), ax=axes, label=quantity, pad=0.02, aspect=14)
            axes.set(title=title, ylabel=label)
            axes.yaxis.set_inverted(runs_down)
        axes = stack[-1]
        if len(attached.part):
            image = _attached(axes, angle, attached, parts, stress)
            figure.colorbar(image, ax=axes, label="von Mises stress", pad=0.02, aspect=14)
        axes.set_xlabel("angle (degrees), seen from outside")
        axes.xaxis.set_major_locator(MultipleLocator(_TICK_DEGREES))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda angle, _: f"{angle % 360:g}"))


def _attached(axes: Any, angle: Array, fields: Unrolled, parts: Sequence[str], look: dict[str, Any]) -> Any:
    """The stress in the rings and branches, one below the other. Each ring's web and flange share a band."""
    owners = np.array([" ".join(parts[part].split()[-2:]) for part in fields.part])
    starts = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
    edges = np.append(fields.s0[starts], fields.s0[-1])
    image = _map(axes, angle, np.interp(fields.s0, edges, np.arange(len(edges))), fields.stress, look)
    named = evenly_chosen(np.arange(len(starts)), _MOST_NAMED)
    axes.set_yticks(named + 0.5, owners[starts[named]])
    axes.set_yticks(np.arange(len(edges)), minor=True)
    axes.tick_params(axis="y", which="major", length=0)
    axes.set(title="The stress in the rings and branches", ylabel="each from root to tip")
    axes.yaxis.set_inverted(True)
    return image


def _map(axes: Any, angle: Array, place: Array, values: Array, look: dict[str, Any]) -> Any:
    """The values are resampled to an image with even rows, which draws many times faster than a mesh."""
    order = np.argsort(place, kind="stable")
    even = np.linspace(place.min(), place.max(), _ROWS)
    rows = np.transpose([np.interp(even, place[order], column) for column in values[order].T])
    across, up = (angle[1] - angle[0]) / 2, (even[1] - even[0]) / 2
    extent = (angle[0] - across, angle[-1] + across, even[0] - up, even[-1] + up)
    image = axes.imshow(rows, extent=extent, origin="lower", aspect="auto", interpolation="bilinear", **look)
    axes.set(xlim=angle[[0, -1]], ylim=even[[0, -1]])
    return image


def _signed(largest: float) -> dict[str, Any]:
    return {"cmap": DIVERGING, "vmin": -(largest or 1.0), "vmax": largest or 1.0}


def _seam(fields: Unrolled, buckle: int) -> int:
    """The column at which the wall is cut open: opposite the buckle, or nearby if it would cut another one there."""
    deflection = fields.inward(fields.displacement)
    varying = [deflection - np.median(deflection, axis=1, keepdims=True)]
    if fields.mode is not None:
        varying.append(fields.mode[3])
    activity = np.max([np.abs(values).max(axis=0) / (np.abs(values).max() or 1.0) for values in varying], axis=0)
    from_opposite = np.abs((fields.angle - fields.angle[buckle]) % (2 * np.pi) - np.pi) / np.pi
    return int((activity + _SEAM_PULL * from_opposite).argmin())


def _ordinate(wall: Unrolled, upright: Upright | None) -> tuple[Array, str, bool]:
    """The typed z, or else the arc length; its label; and whether it must run downward for the shell to stand."""
    z = (upright or Upright()).height(wall.z0)
    rise = np.sin(wall.slope0)
    if rise.min() > _LEAST_RISE or rise.max() < -_LEAST_RISE:
        return z, style.height_label(upright), False
    return wall.s0, "arc length\nfrom the start", bool(z[0] > z[-1])
