"""The paper's figures of the axisymmetric dimple. The dimple is drawn on top, so height is −z."""

from typing import Any

import numpy as np

from femshell.results.figures import colour_bar, style
from femshell.results.figures.surface import draw_mode, draw_surface
from femshell.results.record import Table
from femshell.results.revolved import revolve

ARC_LENGTH = "arc length $s_0/R_0$"
RADIUS = "$r/R_0$"
HEIGHT = "height $/R_0$"
EXAMPLE = r"$\tilde{E}_B = 10^{-5}$, ν = 1/3"
_TENSIONS = {"hoop_tension": (style.RED, r"$\tau_\varphi$"), "meridional_tension": (style.BLUE, r"$\tau_s$")}


def event(events: Table, name: str) -> dict[str, Any]:
    """One row of a table of events."""
    row = list(events["event"]).index(name)
    return {column: values[row] for column, values in events.items()}


def three_stages(figure: Any, tables: dict[str, Table]) -> None:
    """The round, the dimpled and the wrinkled sphere."""
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    fields = tables["fields_exact"]
    onset = event(tables["example_events"], "exact")
    undeformed = {**fields, "r": fields["r0"], "z": fields["z0"]}
    for axes, shape in ((panels[1], fields), (panels[0], undeformed)):
        surface = revolve(shape)
        draw_surface(axes, surface.points, surface.triangles)
    draw_mode(panels[2], fields, tables["mode_exact"], int(onset["wrinkles"]))
    panels[0].set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04))
    titles = "round", f"dimpled, ΔV/V₀ = {onset['volume_loss']:.2%}", "its wrinkling mode (exact)"
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
    colour_bar.of_mode(panels[2])


def against_pogorelov(figure: Any, tables: dict[str, Table]) -> None:
    """The shape and the tensions by finite elements, and in Pogorelov's model."""
    panels = figure.subplot_mosaic([["shape", "rim"], ["tensions", "tensions"]], width_ratios=(1, 1.5))
    computed, model = tables["fields_state"], tables["fields_pogorelov"]
    for name, title in (("shape", "a) shape"), ("rim", "the rim")):
        axes = panels[name]
        style.cross_section(
            axes, model["mirrored_r"], model["mirrored_z"], color=style.GREY, lw=0.9, label="mirrored cap"
        )
        style.cross_section(axes, computed["r"], computed["z"], color=style.INK, label="finite elements")
        style.cross_section(axes, model["r"], model["z"], color=style.PURPLE, ls="--", label="Pogorelov")
        axes.set(xlabel=RADIUS, ylabel=HEIGHT, aspect="equal", title=title)
        style.describe(axes, "The dimple beside Pogorelov's")
    inner_edge, rim, outer_edge = tables["pogorelov_rim"]["s0"]
    r, height = np.sin(rim), np.cos(rim)
    panels["rim"].set(xlim=(r - 0.2, r + 0.2), ylim=(height - 0.2, height + 0.02))
    panels["rim"].legend(loc="lower center")
    axes = panels["tensions"]
    style.zero_line(axes)
    for position, width in ((inner_edge, 0.5), (rim, 0.9), (outer_edge, 0.5)):
        axes.axvline(position, color=style.GREY, lw=width)
    for name, (colour, symbol) in _TENSIONS.items():
        axes.plot(computed["s0"], computed[name], color=colour, label=f"{symbol}, finite elements")
        axes.plot(model["s0"], model[name], "--", color=colour, lw=1.1, label=f"{symbol}, Pogorelov")
    axes.set(xlim=(0, 1.4), xlabel=ARC_LENGTH, ylabel="tension $/EH_0$")
    axes.set_title(r"b) tensions, with lines at $s_D$ and $s_D \pm \sigma\xi$")
    style.describe(axes, "The dimple's tensions beside Pogorelov's")
    axes.legend()
    figure.suptitle(f"{EXAMPLE}, ΔV/V₀ = 5%")


def energies(figure: Any, tables: dict[str, Table]) -> None:
    """The branches' energies, and a close-up of where they cross."""
    laws, shooting, elements = (tables[f"energy_{name}"] for name in ("laws", "by_shooting", "by_elements"))
    whole, close = figure.subplots(1, 2)
    for axes in (whole, close):
        axes.plot(laws["volume_loss"], laws["round"], color=style.GREEN, label="round")
        axes.plot(laws["volume_loss"], laws["pogorelov"], "--", color=style.PURPLE, label="Pogorelov")
        axes.plot(shooting["volume_loss"], shooting["energy"], color=style.RED, lw=1, label="dimpled, shooting")
        axes.plot(elements["volume_loss"], elements["energy"], ".", color=style.RED, label="dimpled, finite elements")
        axes.set(xlabel=style.VOLUME_LOSS, ylabel="elastic energy $/EH_0R_0^2$")
        style.in_percent(axes.xaxis)
    onset = event(tables["energy_events"], "exact")
    style.mark(whole, "exact", onset["volume_loss"], onset["energy"], label="wrinkling (exact theory)")
    for name in ("fold", "first_buckling", "classical"):
        point = event(tables["energy_events"], name)
        style.mark(close, name, point["volume_loss"], point["energy"])
    classical = event(tables["energy_events"], "classical")
    whole.set(xlim=(0, shooting["volume_loss"][-1]), ylim=(0, 1.1 * shooting["energy"][-1]))
    close.set(xlim=(0, 1.15 * classical["volume_loss"]), ylim=(0, 1.15 * classical["energy"]))
    style.describe(whole, "The energies of the round and dimpled shell")
    style.describe(close, "Where the energies cross")
    whole.legend(loc="lower right")
    close.legend(handles=close.lines[-3:], loc="upper left")
    figure.suptitle(r"$\tilde{E}_B = 10^{-4}$, ν = 1/3")


def compression(figure: Any, tables: dict[str, Table]) -> None:
    """The band of compression, and the cubic and the parabola that the plate puts in its place."""
    fields, section = tables["fields_state"], tables["section_state"]
    shape, tension = figure.subplots(2, 1, sharex=True)
    near = fields["s0"] < 1.2
    r, hoop = fields["r"][near], fields["hoop_tension"][near]
    shape.plot(r, -fields["z"][near], color=style.INK, label="midsurface")
    shown = np.abs(section["y"]) <= 2
    shape.plot(section["r"][shown], -section["z"][shown], "--", color=style.BLUE, label="cubic parabola")
    style.zero_line(tension)
    tension.plot(r, hoop, color=style.INK, label="hoop tension")
    shown = np.abs(section["y"]) <= 1.3
    section_r = np.interp(section["s0"][shown], fields["s0"], fields["r"])
    tension.plot(section_r, section["hoop_tension"][shown], "--", color=style.RED, label="parabola")
    # The band lies between the stretched points on either side of the greatest compression.
    peak = np.argmin(hoop)
    stretched = np.flatnonzero(hoop >= 0)
    inner = stretched[stretched < peak].max(initial=0)
    outer = stretched[stretched > peak].min()
    for axes, label in ((shape, "compressed"), (tension, None)):
        axes.axvspan(r[inner], r[outer], color=style.RED, alpha=0.1, lw=0, label=label)
        axes.legend(loc="upper left")
    style.describe(shape, "The dimple's ridge and its cubic")
    style.describe(tension, "The band of hoop compression")
    shape.set(ylabel=HEIGHT, title=f"{EXAMPLE}, ΔV/V₀ = 5%")
    tension.set(xlabel=RADIUS, ylabel=r"$\tau_\varphi/EH_0$", xlim=(0, r[-1]))
