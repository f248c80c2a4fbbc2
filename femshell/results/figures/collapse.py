"""The figure `collapse`: the load against the shortening, with the shapes along that curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from femshell.results.facing import facing
from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_surface
from femshell.results.film import Film
from femshell.results.point import Critical, Loaded
from femshell.results.record import Table, Upright
from femshell.results.revolved import drawn_factor
from femshell.runtime.arrays import Array

_SHAPES = 4  # So many fit beside the curve.
_MOST_POINTS = 20_000  # A facet of so small a picture is then about a pixel wide.
_PROPORTIONAL = 0.02  # A quantity that follows the stroke to this share is the one on which the load works.


def draw(
    curve: Table,
    film: Film,
    points: tuple[Critical | None, Loaded | None, Critical | None],
    load_name: str,
    upright: Upright | None,
    album: Album,
) -> None:
    """The `points` are the first loss of stability, the collapse and the perfect shell's first point."""
    shown = _shown(curve, film)
    with album.figure("collapse", 10.0, 4.8) as figure:
        panels = figure.subplot_mosaic([["curve", 0, 1], ["curve", 2, 3]], width_ratios=[2.6, 1, 1])
        _curve(panels["curve"], curve, [film.rows[index] for index in shown], points, load_name)
        for number in range(_SHAPES):
            panels[number].set_axis_off()
        last = film.frames[-1]
        scale = max(1.0, float(f"{drawn_factor(last, last.imperfection + last.displacement):.1g}"))
        deepest = np.abs(last.inward(last.displacement)).max() or 1.0
        for number, index in enumerate(shown):
            surface, elevation = facing(film.frames[index], None, upright, _MOST_POINTS, film.towards)
            moved = surface.values["imperfection"] + surface.values["displacement"]
            colours = np.clip(surface.values["displacement_normal"] / deepest, -1, 1)
            draw_surface(
                panels[number], surface.points + (scale - 1) * moved, surface.triangles, colours, elevation=elevation
            )
            panels[number].set_title(f"{number + 1}" + (f"  (motion × {scale:g})" if scale > 1 and not number else ""))


def _shown(curve: Table, film: Film) -> list[int]:
    """The frames halfway to the greatest load's, at it, halfway from it to the last, and the last."""
    last = len(film.rows) - 1
    peak = int(np.argmax(np.where(curve["stable"], curve["load"], -np.inf)[film.rows]))
    return sorted({(peak + 1) // 2, peak, (peak + last) // 2, last})


def _abscissa(curve: Table) -> tuple[Array, str]:
    stroke = curve["stroke"]
    for name, label in (("depth", "shortening"), ("volume_loss", "volume loss")):
        change = curve[name] - curve[name][0]
        if change[-1] and np.abs(change / change[-1] - stroke / stroke[-1]).max() < _PROPORTIONAL:
            return curve[name], label
    return stroke, "the load's displacement / that at its peak"


def _curve(axes: Any, curve: Table, rows: Sequence[int], points: tuple[Any, ...], load_name: str) -> None:
    (x, label), load, stable = _abscissa(curve), curve["load"], curve["stable"] > 0
    first, collapse, perfect = points
    axes.plot(x, np.where(stable, load, np.nan), color=style.BLUE, label="stable states")
    falling = ~stable | np.append(~stable[1:], False) | np.append(False, ~stable[:-1])
    if falling.any():
        axes.plot(x, np.where(falling, load, np.nan), color=style.BLUE, ls=":", label="jump")
    if perfect:
        axes.axhline(perfect.load, **style.PERFECT)
    if first:
        rising = np.maximum.accumulate(np.where(stable, load, -np.inf))
        row = min(int(np.searchsorted(rising, first.load)), int(rising.argmax()))
        # A point just above a coarse path's own peak belongs to that peak, and not to the branch after the jump.
        row = int(rising[:row].argmax()) if row and rising[row - 1] > (1 - _PROPORTIONAL / 4) * first.load else row
        before = max(row - 1, 0)
        place = np.interp(first.load, load[[before, row]], x[[before, row]])
        axes.plot(place, first.load, "o", color=style.ORANGE, label="first loss of stability")
    if collapse:
        peak = np.argmax(np.where(stable, load, -np.inf))
        axes.plot(x[peak], collapse.load, "s", ms=10, mfc="none", color=style.RED, label="collapse")
    for number, row in enumerate(rows, 1):
        axes.plot(x[row], load[row], ".", color=style.INK)
        axes.annotate(str(number), (x[row], load[row]), xytext=(9, -9), textcoords="offset points")
    axes.set(xlabel=label, ylabel=load_name)
    axes.margins(x=0.08)
    style.describe(axes, "The load through every jump")
    style.legend_below(axes, columns=3)
