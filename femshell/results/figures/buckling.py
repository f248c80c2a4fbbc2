"""The figures of a buckling analysis."""

from typing import Any, Protocol

import numpy as np

from femshell.results import viewpoint
from femshell.results.figures import colour_bar, curves, histogram, maps, meridian, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_mode, draw_unrolled_mode
from femshell.results.point import Critical, Loaded, Softest
from femshell.results.record import Table, Upright
from femshell.results.statistics import Statistics
from femshell.results.unrolled import Unrolled

_STILL = 1e-6  # A wall that moves by less than this share of its radius is only stressed, as by a natural curvature.
# The marker and the colour of each kind of critical point.
_KINDS = (("bifurcation", "o", style.ORANGE), ("limit", "s", style.GREEN))


class BuckledShell(meridian.LoadedShell, Protocol):
    """What the figures read from a `Buckling`."""

    points: list[Critical]
    perfect: Critical | None
    first_yield: Loaded | None
    softest: Softest | None
    statistics: Statistics | None

    @property
    def load_name(self) -> str: ...
    @property
    def unrolled(self) -> Unrolled | None: ...


def draw(result: BuckledShell, album: Album) -> None:
    tables, points, load_name, unrolled = result.tables, result.points, result.load_name, result.unrolled
    if "path" in tables:
        # The points of a shell that is not round have no wrinkle numbers to compare.
        has_wrinkles = "linear" in tables or bool(points and not unrolled)
        with album.figure("path", 9.0 if has_wrinkles else 6.4, 4.5) as figure:
            panels = figure.subplots(1, 1 + has_wrinkles, squeeze=False)[0]
            _path(panels[0], result, "equilibrium path" if unrolled else "axisymmetric path")
            if has_wrinkles:
                _loads_by_wrinkles(panels[1], tables.get("linear"), points, load_name)
    if fields := tables.get("fields_critical") or tables.get("fields_last"):
        meridian.draw(result, fields, album)
    if unrolled:
        maps.draw(unrolled, points[0].angle if points else None, result.parts or (), result.upright, album)
    if "mode_critical" in tables or (unrolled and unrolled.mode is not None):
        with album.figure("mode", 6.0, 4.6) as figure:
            _mode(figure.subplots(), result, album.unit("load"))
    if result.statistics and result.statistics.known:
        histogram.draw(result.statistics, result.perfect, load_name, album)
    if "profile" in tables:
        with album.figure("profile", 9.0, 4.8) as figure:
            panels = figure.subplot_mosaic([["shape", "residual"], ["shape", "curvature"]])
            _profile(panels, tables["profile"], tables["meridian"], result.upright)


def _mode(axes: Any, result: BuckledShell, load_unit: str) -> None:
    first, unrolled = result.points[0], result.unrolled
    if unrolled and unrolled.mode is not None:
        elevation = draw_unrolled_mode(axes, unrolled, unrolled.mode, first, result.upright)
    else:
        fields, mode = result.tables["fields_critical"], result.tables["mode_critical"]
        elevation = draw_mode(axes, fields, mode, first.wrinkles, upright=result.upright)
    wrinkles = f"n = {first.wrinkles}" if first.angle is None else f"mostly n = {first.wrinkles}"
    title = f"{first.kind}, {wrinkles}, at {result.load_name} {first.load:.4g}{load_unit}"
    axes.set_title(title + viewpoint.caption(elevation))
    colour_bar.of_mode(axes)


def _path(axes: Any, result: BuckledShell, label: str) -> None:
    path, points = result.tables["path"], result.points
    # A tube between fixed ends does not shorten, so its path is drawn against the volume loss.
    name = "depth" if np.ptp(path["depth"]) else "volume_loss"
    is_still = "deflection" in path and path["deflection"].max() < _STILL * _radius(result)
    name = "energy" if is_still else name
    places = [getattr(point, name) for point in points]
    if result.unrolled and "deflection" in path and not is_still:
        # A dent hardly changes the shortening, so its own growth is drawn. Such a path ends at its one point.
        name, places = "deflection", [path["deflection"][-1]] * len(points)
    axes.plot(*curves.through_folds(path[name], path["load"]), color=style.BLUE, label=label)
    if result.perfect:
        axes.axhline(result.perfect.load, **style.PERFECT)
    if result.first_yield:
        axes.axhline(result.first_yield.load, color=style.RED, ls=":", label="first yield")
    if softest := result.softest:
        axes.plot(getattr(softest, name), softest.load, "D", color=style.PURPLE, label="softest")
    for kind, marker, colour in _KINDS:
        if marked := [(x, at.load) for x, at in zip(places, points, strict=True) if at.kind == kind]:
            axes.plot(*np.transpose(marked), marker, color=colour, label=kind)
    if points:
        axes.plot(places[0], points[0].load, "o", ms=11, mfc="none", color=style.INK, label="critical")
    style.mark_unknown_errors(axes, [(x, at.load, at.error) for x, at in zip(places, points, strict=True)])
    axes.set(xlabel=name.replace("_", " "), ylabel=result.load_name)
    axes.locator_params(axis="x", nbins=6)
    style.describe(axes, "The load along the path")
    style.legend_below(axes, columns=3)


def _radius(result: BuckledShell) -> float:
    """The shell's greatest, or 0 if the result has no fields."""
    if result.unrolled:
        return float(result.unrolled.r0.max())
    fields = result.tables.get("fields_critical") or result.tables.get("fields_last")
    return float(fields["r0"].max()) if fields else 0.0


def _loads_by_wrinkles(axes: Any, linear: Table | None, points: list[Critical], load_name: str) -> None:
    if linear:
        wrinkles, loads = linear["wrinkles"], linear["load"]
        near = loads <= 2.5 * loads.min()
        axes.plot(wrinkles[near], loads[near], ".-", color=style.GREY, lw=0.8, label="linear buckling")
    if marked := [(at.wrinkles, at.load) for at in points if at.kind == "bifurcation"]:
        axes.plot(*np.transpose(marked), "o", color=style.ORANGE, label="bifurcation")
    if limit := next((at for at in points if at.kind == "limit"), None):
        axes.axhline(limit.load, color=style.GREEN, label="limit point")
    axes.set(xlabel="wrinkle number", ylabel=load_name)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    style.describe(axes, "The buckling load of each wrinkle number")
    style.legend_below(axes, columns=3)
    if not axes.lines:
        axes.set_axis_off()


def draw_knockdown(table: Table, factor_label: str | None, load_name: str, bound: float | None, album: Album) -> None:
    """The knockdown factors. Without a reference load they have no label, and the loads are drawn."""
    swept, name = next((table[column], name) for column, name in style.SWEPT.items() if column in table)
    values = table["factor" if factor_label else "load"]
    with album.figure("knockdown") as figure:
        axes = figure.subplots()
        axes.plot(swept, values, color=style.BLUE, lw=1)
        for kind, marker, colour in _KINDS:
            rows = table["kind"] == kind
            if rows.any():
                axes.plot(swept[rows], values[rows], marker, color=colour, label=kind)
        if "collapse_load" in table:
            collapse = table["collapse_load"] * (np.nanmax(values / table["load"]) if factor_label else 1.0)
            axes.plot(swept, collapse, "s--", mfc="none", color=style.RED, lw=1, label="collapse")
        buckled = np.isfinite(values)
        style.mark_unknown_errors(axes, np.column_stack([swept, values, table["error"]])[buckled])
        if bound:
            axes.axhline(bound, color=style.RED, ls="--", label="NASA SP-8032 lower bound")
        axes.update_datalim([(swept[0], 0.0)])  # The margin above the highest point is a share of the whole axis.
        axes.set(xlabel=name, ylabel=factor_label or load_name, ylim=(0, None))
        style.describe(axes, "The critical load of each imperfect shell")
        style.legend_below(axes, columns=3)


def _profile(panels: dict[str, Any], points: Table, curve: Table, upright: Upright | None) -> None:
    shape, residual, curvature = panels["shape"], panels["residual"], panels["curvature"]
    height = (upright or Upright()).height
    shape.plot(points["r"], height(points["z"]), ".", color=style.ORANGE, ms=4, label="points")
    shape.plot(curve["r"], height(curve["z"]), color=style.INK, lw=0.9, label="fitted curve")
    shape.set(xlabel="r", ylabel=style.height_label(upright), title="The profile and its fitted curve")
    shape.set_aspect("equal", adjustable="datalim")
    style.legend_below(shape)
    residual.plot(points["residual"], ".", color=style.ORANGE, ms=3)
    style.zero_line(residual)
    residual.set(xlabel="point number", ylabel="distance from\nthe fit", title="How far each point lies from the curve")
    curvature.plot(curve["s0"], curve["curvature"], color=style.INK)
    curvature.set(xlabel="arc length from the start", ylabel="meridional\ncurvature", title="The curve's curvature")
