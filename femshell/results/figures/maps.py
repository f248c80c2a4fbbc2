"""The figure `unrolled`: the mode, the deflection and the stress on the unrolled wall, seen from outside."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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


class Panel(NamedTuple):
    """A field by place and angle. With a `name`, it is drawn for the rings and branches too."""

    title: str
    quantity: str
    values: Array
    look: dict[str, Any]
    name: str = ""

    @classmethod
    def of_size(cls, title: str, quantity: str, values: Array, name: str) -> "Panel":
        return cls(title, quantity, values, {"cmap": _STRESS_COLOURS, "vmin": 0, "vmax": values.max() or 1.0}, name)


def draw(fields: Unrolled, degrees: float | None, parts: Sequence[str], upright: Upright | None, album: Album) -> None:
    """`degrees` is the buckle's angle, if the result reports one."""
    state = "last state" if fields.mode is None else "critical state"
    deflection = fields.inward(fields.displacement)
    largest = np.abs(deflection[fields.part == 0]).max()
    panels = [
        Panel(f"The deflection at the {state}", "inward deflection", deflection, _signed(largest)),
        Panel.of_size(f"The stress at the {state}", "von Mises stress", fields.stress, "stress"),
    ]
    if fields.skin_stress is not None and fields.rib_stress is not None:
        panels[1:] = [
            Panel.of_size(f"The stress in the {part} at the {state}", "von Mises stress", values, "stress")
            for part, values in (("smeared ribs", fields.rib_stress), ("skin", fields.skin_stress))
        ]
    if fields.mode is not None:
        panels.insert(0, Panel("The buckling mode of the wall", "inward mode", fields.mode[3], _signed(1.0)))
    with album.figure("unrolled", 9.0, 0.4 + 2.5 * (len(panels) + bool(fields.part.any()))) as figure:
        stack(figure, fields, degrees, panels, parts, upright)


def stack(
    figure: Any,
    fields: Unrolled,
    degrees: float | None,
    panels: Sequence[Panel],
    parts: Sequence[str],
    upright: Upright | None,
) -> None:
    """The panels one below the other, and the last of them again for any rings and branches."""
    count, on_wall = len(fields.angle), fields.part == 0
    columns = _seam(fields, fields.buckle(degrees)[1]) + np.arange(count + 1)
    wall, attached = (fields.at(np.flatnonzero(rows), columns % count) for rows in (on_wall, ~on_wall))
    place, label, runs_down = _ordinate(wall, upright)
    angle = np.asarray(360 / count * columns, float)
    rows = figure.subplots(len(panels) + bool(len(attached.part)), sharex=True, squeeze=False)[:, 0]
    for axes, (title, quantity, values, look, _) in zip(rows, panels, strict=False):
        image = _map(axes, angle, place, values[on_wall][:, columns % count], look)
        figure.colorbar(image, ax=axes, label=quantity, pad=0.02, aspect=14)
        axes.set(title=title, ylabel=label)
        axes.yaxis.set_inverted(runs_down)
    axes, last = rows[-1], panels[-1]
    if len(attached.part):
        image = _attached(axes, angle, attached, parts, last._replace(values=last.values[~on_wall][:, columns % count]))
        figure.colorbar(image, ax=axes, label=last.quantity, pad=0.02, aspect=14)
    axes.set_xlabel("angle (degrees), seen from outside")
    axes.xaxis.set_major_locator(MultipleLocator(_TICK_DEGREES))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda angle, _: f"{angle % 360:g}"))


def _attached(axes: Any, angle: Array, fields: Unrolled, parts: Sequence[str], panel: Panel) -> Any:
    """The rings and branches, one below the other. Each ring's web and flange share a band."""
    owners = np.array([" ".join(parts[part].split()[-2:]) for part in fields.part])
    starts = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
    edges = np.append(fields.s0[starts], fields.s0[-1])
    image = _map(axes, angle, np.interp(fields.s0, edges, np.arange(len(edges))), panel.values, panel.look)
    named = evenly_chosen(np.arange(len(starts)), _MOST_NAMED)
    axes.set_yticks(named + 0.5, owners[starts[named]])
    axes.set_yticks(np.arange(len(edges)), minor=True)
    axes.tick_params(axis="y", which="major", length=0)
    axes.set(title=f"The {panel.name} in the rings and branches", ylabel="each from root to tip")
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
