"""The phase diagram, the wrinkling lines relative to one another, and the wrinkle numbers."""

from typing import Any

import numpy as np

from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.results.point import EVENTS
from femshell.results.power_laws import PAPER, SIMULATIONS
from femshell.results.record import Table

_SIMULATION_DASHES = ((0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
_BENDING = "reduced bending stiffness $\\tilde{E}_B$"


def draw(events: Table, poisson: float, album: Album) -> None:
    with album.figure("phase_diagram", 8.6, 5.2) as figure:
        axes = figure.subplots()
        diagram(axes, events, compared=False)
        axes.set_title(f"A deflated sphere, ν = {poisson:.3g}")
    if any(np.isfinite(events[name]).any() for name in _theories(events)):
        with album.figure("wrinkling_lines", 7.6, 4.2) as figure:
            normalised_lines(figure.subplots(), events)
        with album.figure("wrinkle_number", 7.6, 4.2) as figure:
            wrinkle_numbers(figure.subplots(), events)


def diagram(axes: Any, events: Table, *, compared: bool = True) -> None:
    """The line of each event, over the shaded regions of round, dimpled and wrinkled shells.

    The three lines that bound the regions are bold. If `compared`, every theory, the paper's power laws and the
    simulations are drawn too.
    """
    bending = events["bending"]
    theories = _theories(events)
    main_theory = ["exact"] if "exact" in theories else theories[:1]
    bold = ["first_buckling", *main_theory, "touch" if "touch" in events else "contact"]
    contact_events = [name for name in ("contact", "collapse", "touch") if name in events]
    drawn_theories = theories if compared else main_theory
    axes.set(xscale="log", yscale="log", xlabel=_BENDING, ylabel=style.VOLUME_LOSS)
    for name in (*contact_events, *drawn_theories, *reversed(EVENTS)):
        weight = {"lw": 2.6, "ms": 4, "zorder": 4} if name in bold else {"lw": 0.8, "ms": 2.5, "alpha": 0.75}
        label = f"wrinkling: {style.NAMES[name]}" if name in theories else style.NAMES[name]
        axes.plot(bending, events[name], **style.LOOKS[name] | weight | {"label": label})
    floor = axes.get_ylim()[0]
    if compared:
        for name in (name for name in PAPER if name in events):
            axes.plot(bending, PAPER[name](bending), color=style.COLOURS[name], lw=4, alpha=0.12, zorder=1)
        axes.plot([], [], color=style.GREY, lw=4, alpha=0.3, label="the paper's power laws (ν = 1/3)")
        _simulations(axes, bending, np.ones_like(bending))
    axes.set_ylim(floor, 1.4)
    if len(bending) > 1:
        _regions(axes, events, floor)
    style.in_percent(axes.yaxis)
    style.describe(axes, "The volume loss at each event")
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def normalised_lines(axes: Any, events: Table) -> None:
    """The volume losses at wrinkling, divided by the paper's power law for Pogorelov's model."""
    bending = events["bending"]
    scale = PAPER["pogorelov"](bending)
    for name in _theories(events):
        axes.semilogx(bending, events[name] / scale, **_look(name))
    _simulations(axes, bending, scale)
    style.describe(axes, "The onset of wrinkling in each theory")
    axes.set(xlabel=_BENDING, ylabel=f"volume loss at wrinkling / {PAPER['pogorelov'].prefactor} $\\tilde{{E}}_B$")
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def wrinkle_numbers(axes: Any, events: Table) -> None:
    for name in _theories(events):
        axes.semilogx(events["bending"], events[f"{name}_wrinkles"], **_look(name))
    axes.set(xlabel=_BENDING, ylabel="wrinkles at the onset")
    style.describe(axes, "The wrinkle number in each theory")
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def _theories(events: Table) -> list[str]:
    return [name for name in events if f"{name}_wrinkles" in events]


def _look(name: str) -> dict[str, Any]:
    weight = {"ms": 3.5, "lw": 1.6, "zorder": 4} if name == "exact" else {"ms": 4, "lw": 0.9}
    return style.LOOKS[name] | weight


def _simulations(axes: Any, bending: Any, scale: Any) -> None:
    for (source, law), dashes in zip(SIMULATIONS.items(), _SIMULATION_DASHES, strict=True):
        loss = np.where(law(bending) < 1, law(bending), np.nan)
        axes.plot(bending, loss / scale, color=style.GREY, lw=0.9, ls=dashes, label=f"simulation, {source}")


def _regions(axes: Any, events: Table, floor: float) -> None:
    """Shade and name the region in which each shape has the least energy."""
    bending = events["bending"]

    def shade(name: str, low: Any, high: Any, colour: str, label_position: float) -> None:
        axes.fill_between(bending, low, high, color=colour, alpha=0.07, lw=0)
        at = round(label_position * (len(bending) - 1))
        if high[at] > 3 * low[at] and 0 < at < len(bending) - 1:  # The name needs room.
            axes.text(bending[at], low[at] ** 0.45 * high[at] ** 0.55, name, ha="center", color=colour, size=12)

    buckling = events["first_buckling"]
    shade("round", np.full_like(bending, floor), buckling, style.GREEN, label_position=0.72)
    if "exact" in events:
        contact = np.fmin(events["contact"], events.get("touch", np.nan))
        onset = np.maximum(np.fmin(events["exact"], contact), buckling)
        shade("dimpled", buckling, onset, style.BLUE, label_position=0.92)
        shade("wrinkled", onset, contact, style.ORANGE, label_position=0.22)
