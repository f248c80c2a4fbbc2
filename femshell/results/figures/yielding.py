"""The figures of a wall that yields: its plastic strain, its mechanism, and its curve of resistance."""

from collections.abc import Sequence

import numpy as np

from femshell.results import viewpoint
from femshell.results.figures import maps, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_unrolled_mode
from femshell.results.record import Table, Upright
from femshell.results.unrolled import Unrolled


def draw_strain(
    fields: Unrolled, degrees: float | None, parts: Sequence[str], upright: Upright | None, album: Album
) -> None:
    assert fields.plastic_strain is not None
    state, rows = "last" if fields.mode is None else "critical", 1 + bool(fields.part.any())
    with album.figure("plastic_strain", 9.0, 0.4 + 2.8 * rows) as figure:
        title = f"The equivalent plastic strain at the {state} state, at the worse face"
        panel = maps.Panel.of_size(title, "plastic strain (%)", 100 * fields.plastic_strain, "plastic strain")
        maps.stack(figure, fields, degrees, [panel], parts, upright)


def draw_mechanism(fields: Unrolled, load: str, parts: Sequence[str], upright: Upright | None, album: Album) -> None:
    """`load` is the plastic limit, in words."""
    assert fields.mode is not None and fields.plastic_strain is not None
    with album.figure("mechanism", 12.0, 4.4 + 1.2 * bool(fields.part.any())) as figure:
        shape, flow = figure.subfigures(1, 2, squeeze=False, width_ratios=[2, 3])[0]
        axes = shape.subplots()
        elevation = draw_unrolled_mode(axes, fields, fields.mode, None, upright)
        axes.set_title(f"The mechanism at {load}\n(blue moves inward{viewpoint.caption(elevation)})")
        panel = maps.Panel.of_size(
            "Where the wall flows", "rate of strain / its largest", fields.plastic_strain, "flow"
        )
        maps.stack(flow, fields, None, [panel], parts, upright)


def draw_resistance(table: Table, album: Album) -> None:
    """Against the slenderness if the yield stress varies, and else against the imperfection."""
    swept = next(name for name in style.SWEPT if name in table)
    x = table["slenderness" if swept == "yield_stress" else swept]
    with album.figure("resistance") as figure:
        axes = figure.subplots()
        axes.plot(x, table["reduction"], "o-", color=style.BLUE, lw=1, label="resistance")
        axes.axhline(1.0, color=style.RED, ls="--", label="plastic limit")
        linear = table["slenderness"] ** -2
        if swept == "yield_stress" and np.isfinite(x).any():
            slenderness = np.linspace(0.9, 1.1 * max(np.nanmax(x), 1.1))
            axes.plot(slenderness, slenderness**-2, color=style.GREY, ls=":", label="linear buckling")
            axes.set_xlim(left=0)
        elif linear[0] < 1:
            axes.axhline(linear[0], color=style.GREY, ls=":", label="linear buckling")
        label = "slenderness" if swept == "yield_stress" else style.SWEPT[swept]
        axes.set(xlabel=label, ylabel="resistance / plastic limit", ylim=(0, None))
        style.describe(axes, "The curve of resistance")
        style.legend_below(axes, columns=3)
