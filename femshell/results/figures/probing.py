"""The figures of a probed shell."""

from typing import Any, Protocol

import numpy as np
from matplotlib import colormaps

from femshell.results.figures import maps, style
from femshell.results.figures.album import Album
from femshell.results.frames import evenly_chosen
from femshell.results.point import Critical
from femshell.results.record import Table, Upright
from femshell.results.unrolled import Unrolled

_MOST_NAMED = 8  # The legend names so many loads.
_LIGHTEST = 0.85  # The yellow beyond this share of the colour scale is hard to see on white.


class ProbedShell(Protocol):
    """What the figures read from a `Probing`."""

    ridge_load: float | None
    critical: Critical | None
    parts: list[str] | None
    upright: Upright | None
    tables: dict[str, Table]

    @property
    def load_name(self) -> str: ...
    @property
    def unrolled(self) -> Unrolled | None: ...


def draw(result: ProbedShell, album: Album) -> None:
    if "curves" not in result.tables:
        return
    order = np.argsort(result.tables["landscape"]["load"])
    landscape = {name: column[order] for name, column in result.tables["landscape"].items()}
    beside = [name for name in ("peak_force", "barrier") if np.isfinite(landscape[name]).any()]
    with album.figure("landscape", 9.6 if beside else 6.4, 5.6) as figure:
        panels = figure.subplot_mosaic([["curves", name] for name in beside] or [["curves"]])
        _curves(panels["curves"], result.tables["curves"], landscape, album.unit("load"))
        if "peak_force" in panels:
            _ridge(panels["peak_force"], result, landscape)
        if "barrier" in panels:
            panels["barrier"].sharex(panels["peak_force"])
            _barriers(panels["barrier"], result, landscape)
        labelled = {str(line.get_label()): line for axes in panels.values() for line in axes.lines}
        labelled = {label: line for label, line in labelled.items() if not label.startswith("_")}
        figure.legend(labelled.values(), labelled, loc="outside lower center", ncols=6 if beside else 3)
    if unrolled := result.unrolled:
        maps.draw(unrolled, None, result.parts or (), result.upright, album)


def _curves(axes: Any, curves: Table, landscape: Table, unit: str) -> None:
    loads = np.unique(curves["load"])
    named = evenly_chosen(np.arange(len(loads)), _MOST_NAMED)
    for index, load in enumerate(loads):
        travel, force, stable = (curves[name][curves["load"] == load] for name in ("travel", "force", "stable"))
        colour, held = colormaps["viridis"](_LIGHTEST * index / max(len(loads) - 1, 1)), np.count_nonzero(stable)
        axes.plot(travel[:held], force[:held], color=colour, label=f"load {load:.4g}{unit}" if index in named else None)
        if held < len(travel):
            axes.plot(travel[held - 1 :], force[held - 1 :], color=colour, ls="--")
    if not curves["stable"].all():
        axes.plot([], [], color=style.GREY, ls="--", label="not stable")
    axes.plot(landscape["peak_travel"], landscape["peak_force"], "o", ms=4, color=style.RED)
    peaks = np.column_stack([landscape[name] for name in ("peak_travel", "peak_force", "error")])
    style.mark_unknown_errors(axes, peaks[np.isfinite(landscape["peak_force"])])
    axes.set(xlabel="probe travel", ylabel="probe force", xlim=0, ylim=0, title="The push at each load")


def _ridge(axes: Any, result: ProbedShell, landscape: Table) -> None:
    has_peak = np.isfinite(landscape["peak_force"])
    loads, peaks = landscape["load"][has_peak], landscape["peak_force"][has_peak]
    axes.plot(loads, peaks, "o-", ms=4, lw=1, color=style.RED)
    if result.ridge_load:
        axes.plot([loads[-1], result.ridge_load], [peaks[-1], 0], ":", color=style.RED, label="extrapolated")
    _against_load(axes, result, "peak force", "The ridge of the peaks")


def _barriers(axes: Any, result: ProbedShell, landscape: Table) -> None:
    axes.plot(landscape["load"], landscape["barrier"], "o-", ms=4, lw=1, color=style.BLUE)
    _against_load(axes, result, "energy barrier", "The barrier against buckling")


def _against_load(axes: Any, result: ProbedShell, quantity: str, title: str) -> None:
    axes.update_datalim([(result.tables["landscape"]["load"][0], 0.0)])
    axes.autoscale_view()
    top = axes.get_ylim()[1]
    if first := result.critical:
        axes.plot([first.load] * 2, [0, top], color=style.GREY, ls="--", lw=1, label="buckling load")
    axes.set(xlabel=result.load_name, ylabel=quantity, ylim=(0, top), title=title)
