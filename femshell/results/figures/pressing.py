"""The figures of a pressed shell."""

from typing import Any, Protocol

import numpy as np

from femshell.results.figures import colour_bar, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_mode
from femshell.results.point import Jump, Pressed, PressedOnset
from femshell.results.record import Table


class Pressing(Protocol):
    """What is drawn of a pressed shell."""

    states: list[Pressed]
    jumps: list[Jump]
    secondary: PressedOnset | None
    tool: dict[str, float]
    tables: dict[str, Table]


def draw(result: Pressing, album: Album) -> None:
    if "path" in result.tables:
        with album.figure("force") as figure:
            force(figure.subplots(), result)
    if result.states and "fields_state1" in result.tables:
        with album.figure("shapes", 7.6, 4.2) as figure:
            shapes(figure.subplots(), result)
            figure.legend(loc="outside right center", title=f"travel{album.units['length']}")
    if (onset := result.secondary) and "mode_secondary" in result.tables:
        with album.figure("mode", 5.0, 5.2) as figure:
            tables = result.tables
            draw_mode(axes := figure.subplots(), tables["fields_secondary"], tables["mode_secondary"], onset.wrinkles)
            axes.set_title(f"{onset.wrinkles} wrinkles at a travel of {onset.travel:.4g}{album.unit('length')}")
            colour_bar.of_mode(axes)


def force(axes: Any, result: Pressing) -> None:
    for name, label, colour, width in (
        ("release", "letting go", style.ORANGE, 3.0),
        ("path", "pressing in", style.BLUE, 1.5),
    ):
        if path := result.tables.get(name):
            breaks = np.flatnonzero(np.diff(path["leg"])) + 1
            axes.plot(
                *(np.insert(path[key], breaks, np.nan) for key in ("travel", "force")),
                color=colour,
                lw=width,
                label=label,
            )
    for jump in result.jumps:
        arrow = {"arrowstyle": "->", "color": style.BLUE if jump.direction == "in" else style.ORANGE, "ls": ":"}
        axes.annotate("", (jump.travel, jump.force_after), (jump.travel, jump.force), arrowprops=arrow)
    if result.states:
        axes.plot(
            *zip(*((at.travel, at.force) for at in result.states), strict=True), "o", color=style.INK, label="states"
        )
    if onset := result.secondary:
        axes.plot(onset.travel, onset.force, "D", color=style.RED, label=f"wrinkling, n = {onset.wrinkles}")
    points = [*result.states, *result.jumps, *([onset] if onset else [])]
    style.mark_unknown_errors(axes, [(point.travel, point.force, point.error) for point in points])
    axes.set(xlabel="travel", ylabel="force", xlim=0, ylim=0)
    axes.legend()


def shapes(axes: Any, result: Pressing) -> None:
    """The middle surfaces, with the tool at the last of them."""
    rest = result.tables["fields_state1"]
    lines = [({"r": rest["r0"], "z": rest["z0"]}, {"label": "undeformed", "color": style.GREY, "ls": ":"})]
    lines += [
        (result.tables[f"fields_state{n}"], {"label": f"{at.travel:.4g}"}) for n, at in enumerate(result.states, 1)
    ]
    for at, look in lines:
        axes.plot([*-at["r"][::-1], *at["r"]], [*-at["z"][::-1], *-at["z"]], **look)
    tool, travel, width = result.tool, max(at.travel for at in result.states), 1.1 * rest["r0"].max()
    half = min(tool.get("radius", width), width)
    r, room = half * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 101)), 0.06 * width
    rise = tool["radius"] - np.sqrt(np.maximum(tool["radius"] ** 2 - r**2, 0)) if "radius" in tool else 0 * r
    tip = -tool["first"] - (travel / 2 if "last" in tool else travel)
    body = {"color": style.GREY, "alpha": 0.3, "lw": 0}
    axes.fill_between(r, tip + rise, tip + max(rise.max(), room), **body)
    if "last" in tool:
        axes.fill_between(r, travel / 2 - tool["last"], travel / 2 - tool["last"] - room, **body)
    axes.set(xlabel="r", ylabel="height")
    axes.set_aspect("equal", adjustable="datalim")
