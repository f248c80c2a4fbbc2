"""The figures of a buckling analysis."""

from typing import Any

import numpy as np

from femshell.results.figures import colour_bar, curves, style
from femshell.results.figures.album import Album
from femshell.results.figures.surface import draw_mode
from femshell.results.point import Critical
from femshell.results.record import Table

# The marker and the colour of each kind of critical point.
_KINDS = (("bifurcation", "o", style.ORANGE), ("limit", "s", style.GREEN))


def draw(tables: dict[str, Table], points: list[Critical], load_name: str, album: Album) -> None:
    if "path" in tables:
        with album.figure("path", 9.0, 3.9) as figure:
            left, right = figure.subplots(1, 2)
            _path(left, tables["path"], points, load_name)
            _loads_by_wrinkles(right, tables.get("linear"), points, load_name)
    if fields := tables.get("fields_critical") or tables.get("fields_last"):
        with album.figure("meridian", 9.0, 4.4) as figure:
            panels = figure.subplot_mosaic([["shape", "tension"], ["shape", "mode"]])
            _shape(panels["shape"], fields)
            _along_meridian(panels["tension"], panels["mode"], fields, tables.get("mode_critical"))
    if "mode_critical" in tables:
        first = points[0]
        with album.figure("mode", 6.0, 4.6) as figure:
            axes = figure.subplots()
            draw_mode(axes, tables["fields_critical"], tables["mode_critical"], first.wrinkles)
            axes.set_title(f"{first.kind}, n = {first.wrinkles}, at {load_name} {first.load:.4g}{album.unit('load')}")
            colour_bar.of_mode(axes)
    if "profile" in tables:
        with album.figure("profile", 9.0, 4.4) as figure:
            panels = figure.subplot_mosaic([["shape", "residual"], ["shape", "curvature"]])
            _profile(panels, tables["profile"], tables["meridian"])


def _path(axes: Any, path: Table, points: list[Critical], load_name: str) -> None:
    # A tube between fixed ends does not shorten, so its path is drawn against the volume loss.
    name = "depth" if np.ptp(path["depth"]) else "volume_loss"
    axes.plot(*curves.through_folds(path[name], path["load"]), color=style.BLUE, label="axisymmetric path")
    for kind, marker, colour in _KINDS:
        if marked := [(getattr(at, name), at.load) for at in points if at.kind == kind]:
            axes.plot(*np.transpose(marked), marker, color=colour, label=kind)
    if points:
        axes.plot(getattr(points[0], name), points[0].load, "o", ms=11, mfc="none", color=style.INK, label="critical")
    style.mark_unknown_errors(axes, [(getattr(point, name), point.load, point.error) for point in points])
    axes.set(xlabel=name.replace("_", " "), ylabel=load_name)
    axes.locator_params(axis="x", nbins=6)
    axes.legend()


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
    axes.locator_params(axis="x", integer=True)
    if axes.lines:
        axes.legend()
    else:
        axes.set_axis_off()


def _plot_parts(axes: Any, fields: Table, x: Any, y: Any, **look: Any) -> None:
    """Draw a line along the meridian, with a gap between the parts of a shell that has branches."""
    gaps = np.flatnonzero(np.diff(fields.get("part", [0]))) + 1
    axes.plot(np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), **look)


def _shape(axes: Any, fields: Table) -> None:
    """The meridian at rest and loaded. A small displacement is magnified to about a tenth of the shell's size."""
    r0, z0 = fields["r0"], fields["z0"]
    displacement = np.array([fields["r"] - r0, fields["z"] - z0])
    size = max(min(np.ptp(z0), 2 * r0.max()), np.ptp(r0) / 20)
    wanted_scale = 0.08 * size / max(np.abs(displacement).max(), 1e-300)
    scale = max(1.0, float(f"{wanted_scale:.0e}"))
    r, z = [r0, z0] + scale * displacement
    _plot_parts(axes, fields, r0, -z0, **style.UNDEFORMED)
    _plot_parts(axes, fields, r, -z, color=style.BLUE, label=f"loaded (displacement × {scale:g})")
    axes.set(xlabel="r", ylabel="height")
    if np.ptp(z0) > np.ptp(r0) / 4:
        axes.set_aspect("equal", adjustable="datalim")
    axes.legend()


def _along_meridian(upper: Any, lower: Any, fields: Table, mode: Table | None) -> None:
    """The tensions, and below them the mode or else the stress. Any branches are shaded."""
    s = fields["s0"]
    for name in ("meridional", "hoop"):
        _plot_parts(upper, fields, s, fields[f"{name}_tension"], label=name)
    upper.set(ylabel="tension")
    upper.legend(ncols=2)
    _plot_parts(lower, fields, s, mode["normal"] if mode else fields["stress"], color=style.RED)
    lower.set(xlabel="arc length from the start", ylabel="mode, inward" if mode else "stress")
    for axes in (upper, lower):
        if "part" in fields:
            axes.axvspan(s[fields["part"] > 0][0], s[-1], color=style.GREY, alpha=0.12, lw=0)
        style.zero_line(axes)


def draw_knockdown(table: Table, factor_label: str | None, load_name: str, bound: float | None, album: Album) -> None:
    """The knockdown factors by depth. Without a reference load they have no label, and the loads are drawn."""
    values = table["factor" if factor_label else "load"]
    with album.figure("knockdown") as figure:
        axes = figure.subplots()
        axes.plot(table["depth"], values, color=style.BLUE, lw=1)
        for kind, marker, colour in _KINDS:
            rows = table["kind"] == kind
            if rows.any():
                axes.plot(table["depth"][rows], values[rows], marker, color=colour, label=kind)
        buckled = np.isfinite(values)
        style.mark_unknown_errors(axes, np.column_stack([table["depth"], values, table["error"]])[buckled])
        if bound:
            axes.axhline(bound, color=style.RED, ls="--", label="NASA SP-8032 lower bound")
        axes.set(xlabel="imperfection depth", ylabel=factor_label or load_name, ylim=(0, None))
        if len(axes.lines) > 1:
            axes.legend()


def _profile(panels: dict[str, Any], points: Table, curve: Table) -> None:
    shape, residual, curvature = panels["shape"], panels["residual"], panels["curvature"]
    shape.plot(points["r"], -points["z"], ".", color=style.ORANGE, ms=4, label="points")
    shape.plot(curve["r"], -curve["z"], color=style.INK, lw=0.9, label="fitted curve")
    shape.set(xlabel="r", ylabel="height")
    shape.set_aspect("equal", adjustable="datalim")
    shape.legend()
    residual.plot(points["residual"], ".", color=style.ORANGE, ms=3)
    style.zero_line(residual)
    residual.set(xlabel="point number", ylabel="distance from\nthe fit")
    curvature.plot(curve["s0"], curve["curvature"], color=style.INK)
    curvature.set(xlabel="arc length from the start", ylabel="meridional\ncurvature")
