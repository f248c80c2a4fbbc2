"""The figures of a pressed shell."""

from typing import Any, Protocol

import numpy as np
from matplotlib import colormaps

from femshell.results import viewpoint
from femshell.results.figures import colour_bar, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_mode
from femshell.results.frames import evenly_chosen
from femshell.results.point import Jump, Pressed, PressedOnset
from femshell.results.record import Table, Upright

_MOST_NAMED = 8  # The palette has so many colours. More states get shades of one scale, and only so many are named.


class PressedShell(Protocol):
    """What the figures read from a `Pressing`."""

    states: list[Pressed]
    jumps: list[Jump]
    secondary: PressedOnset | None
    peak: Pressed | None
    tool: dict[str, float]
    two_states: list[float] | None
    upright: Upright | None
    tables: dict[str, Table]


def draw(result: PressedShell, album: Album) -> None:
    if "path" in result.tables:
        with album.figure("force") as figure:
            _force(figure.subplots(), result)
    if result.states and "fields_state1" in result.tables:
        with album.figure("shapes", 7.6, 4.2) as figure:
            _shapes(figure.subplots(), result, album.unit("length"))
            figure.legend(loc="outside right center")
    onset = result.secondary
    if onset and "mode_secondary" in result.tables:
        with album.figure("mode", 5.0, 5.2) as figure:
            axes = figure.subplots()
            fields, mode = result.tables["fields_secondary"], result.tables["mode_secondary"]
            elevation = draw_mode(axes, fields, mode, onset.wrinkles, upright=result.upright)
            title = f"{onset.wrinkles} wrinkles at a travel of {onset.travel:.4g}{album.unit('length')}"
            axes.set_title(title + viewpoint.caption(elevation))
            colour_bar.of_mode(axes)


def _force(axes: Any, result: PressedShell) -> None:
    _path(axes, result.tables.get("release"), color=style.ORANGE, lw=3.0, label="letting go")
    _path(axes, result.tables.get("path"), color=style.BLUE, lw=1.5, label="pressing in")
    for jump in result.jumps:
        arrow = {"arrowstyle": "->", "color": style.BLUE if jump.direction == "in" else style.ORANGE, "ls": ":"}
        axes.annotate("", (jump.travel, jump.force_after), (jump.travel, jump.force), arrowprops=arrow)
    if states := result.states:
        axes.plot([at.travel for at in states], [at.force for at in states], "o", color=style.INK, label="states")
    if others := [(at.travel, at.other_force) for at in states if at.other_force is not None]:
        axes.plot(*zip(*others, strict=True), "o", color=style.INK, mfc="white", label="also stable")
    if result.two_states:
        axes.axvspan(*result.two_states, color=style.GREY, alpha=0.12, lw=0, label="flat or dimpled")
    points = [*result.states, *result.jumps]
    if peak := result.peak:
        axes.plot(peak.travel, peak.force, "^", color=style.GREEN, label="peak")
        points.append(peak)
    if onset := result.secondary:
        axes.plot(onset.travel, onset.force, "D", color=style.RED, label=f"wrinkling, n = {onset.wrinkles}")
        points.append(onset)
    style.mark_unknown_errors(axes, [(point.travel, point.force, point.error) for point in points])
    axes.set(xlabel="travel", ylabel="force", xlim=0, ylim=0)
    style.describe(axes, "The force against the tool's travel")
    style.legend_below(axes, columns=3)


def _path(axes: Any, path: Table | None, **look: Any) -> None:
    """The force against the travel, with a gap at each jump."""
    if path:
        gaps = np.flatnonzero(np.diff(path["leg"])) + 1
        axes.plot(np.insert(path["travel"], gaps, np.nan), np.insert(path["force"], gaps, np.nan), **look)


def _shapes(axes: Any, result: PressedShell, unit: str) -> None:
    """The middle surface in each state, and the tool at the greatest travel."""
    first, upright, count = result.tables["fields_state1"], result.upright, len(result.states)
    style.cross_section(axes, first["r0"], first["z0"], upright, **style.UNDEFORMED)
    named = evenly_chosen(np.arange(count), _MOST_NAMED)
    for index, state in enumerate(result.states):
        fields = result.tables[f"fields_state{index + 1}"]
        label = f"travel {state.travel:.4g}{unit}" if index in named else None
        colour = colormaps["viridis"](index / count) if count > _MOST_NAMED else None
        style.cross_section(axes, fields["r"], fields["z"], upright, label=label, color=colour)
    travel = max(state.travel for state in result.states)
    _tool(axes, result.tool, travel, 1.1 * first["r0"].max(), upright or Upright())
    axes.set(xlabel="r", ylabel=style.height_label(upright))
    axes.set_aspect("equal", adjustable="datalim")
    style.describe(axes, "The section at each travel")


def _tool(axes: Any, tool: dict[str, float], travel: float, plate_radius: float, upright: Upright) -> None:
    """A plate, or the half of a ball that faces the shell. A plate at the other pole shares the travel."""
    radius = min(tool.get("radius", plate_radius), plate_radius)
    thickness = 0.06 * plate_radius
    r = radius * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 101))
    rise = tool["radius"] - np.sqrt(np.maximum(tool["radius"] ** 2 - r**2, 0)) if "radius" in tool else 0 * r
    look = {"color": style.GREY, "alpha": 0.3, "lw": 0}
    tip = tool["first"] + (travel / 2 if "last" in tool else travel)
    axes.fill_between(r, upright.height(tip - rise), upright.height(tip - max(rise.max(), thickness)), **look)
    if "last" in tool:
        other_plate = tool["last"] - travel / 2
        heights = upright.height(other_plate), upright.height(other_plate + thickness)
        axes.fill_between([-plate_radius, plate_radius], *heights, **look)
