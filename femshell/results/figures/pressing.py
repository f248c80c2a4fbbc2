"""The figures of a pressed shell."""

from typing import Any, Protocol

import numpy as np

from femshell.results.figures import colour_bar, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_mode
from femshell.results.point import Jump, Pressed, PressedOnset
from femshell.results.record import Table


class PressedShell(Protocol):
    """What the figures read from a `Pressing`."""

    states: list[Pressed]
    jumps: list[Jump]
    secondary: PressedOnset | None
    tool: dict[str, float]
    tables: dict[str, Table]


def draw(result: PressedShell, album: Album) -> None:
    if "path" in result.tables:
        with album.figure("force") as figure:
            _force(figure.subplots(), result)
    if result.states and "fields_state1" in result.tables:
        with album.figure("shapes", 7.6, 4.2) as figure:
            _shapes(figure.subplots(), result)
            figure.legend(loc="outside right center", title=f"travel{album.units['length']}")
    onset = result.secondary
    if onset and "mode_secondary" in result.tables:
        with album.figure("mode", 5.0, 5.2) as figure:
            axes = figure.subplots()
            draw_mode(axes, result.tables["fields_secondary"], result.tables["mode_secondary"], onset.wrinkles)
            axes.set_title(f"{onset.wrinkles} wrinkles at a travel of {onset.travel:.4g}{album.unit('length')}")
            colour_bar.of_mode(axes)


def _force(axes: Any, result: PressedShell) -> None:
    _path(axes, result.tables.get("release"), color=style.ORANGE, lw=3.0, label="letting go")
    _path(axes, result.tables.get("path"), color=style.BLUE, lw=1.5, label="pressing in")
    for jump in result.jumps:
        arrow = {"arrowstyle": "->", "color": style.BLUE if jump.direction == "in" else style.ORANGE, "ls": ":"}
        axes.annotate("", (jump.travel, jump.force_after), (jump.travel, jump.force), arrowprops=arrow)
    if states := result.states:
        axes.plot([at.travel for at in states], [at.force for at in states], "o", color=style.INK, label="states")
    points = [*result.states, *result.jumps]
    if onset := result.secondary:
        axes.plot(onset.travel, onset.force, "D", color=style.RED, label=f"wrinkling, n = {onset.wrinkles}")
        points.append(onset)
    style.mark_unknown_errors(axes, [(point.travel, point.force, point.error) for point in points])
    axes.set(xlabel="travel", ylabel="force", xlim=0, ylim=0)
    axes.legend()


def _path(axes: Any, path: Table | None, **look: Any) -> None:
    """The force against the travel, with a gap at each jump."""
    if path:
        gaps = np.flatnonzero(np.diff(path["leg"])) + 1
        axes.plot(np.insert(path["travel"], gaps, np.nan), np.insert(path["force"], gaps, np.nan), **look)


def _shapes(axes: Any, result: PressedShell) -> None:
    """The middle surface in each state, and the tool at the greatest travel."""
    first = result.tables["fields_state1"]
    style.cross_section(axes, first["r0"], first["z0"], **style.UNDEFORMED)
    for number, state in enumerate(result.states, 1):
        fields = result.tables[f"fields_state{number}"]
        style.cross_section(axes, fields["r"], fields["z"], label=f"{state.travel:.4g}")
    _tool(axes, result.tool, max(state.travel for state in result.states), 1.1 * first["r0"].max())
    axes.set(xlabel="r", ylabel="height")
    axes.set_aspect("equal", adjustable="datalim")


def _tool(axes: Any, tool: dict[str, float], travel: float, plate_radius: float) -> None:
    """A plate, two plates that share the travel, or the lower half of a ball."""
    radius = min(tool.get("radius", plate_radius), plate_radius)
    thickness = 0.06 * plate_radius
    r = radius * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 101))
    rise = tool["radius"] - np.sqrt(np.maximum(tool["radius"] ** 2 - r**2, 0)) if "radius" in tool else 0 * r
    look = {"color": style.GREY, "alpha": 0.3, "lw": 0}
    tip = -tool["first"] - (travel / 2 if "last" in tool else travel)
    axes.fill_between(r, tip + rise, tip + max(rise.max(), thickness), **look)
    if "last" in tool:
        lower_plate = travel / 2 - tool["last"]
        axes.fill_between(r, lower_plate, lower_plate - thickness, **look)
