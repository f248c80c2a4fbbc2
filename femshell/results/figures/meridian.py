"""The figure `meridian`: a loaded shell's section, and the tensions and the mode along its wall and its branches."""

from typing import Any, Protocol

import numpy as np

from femshell.results.figures import parts, style
from femshell.results.figures.album import Album
from femshell.results.frames import evenly_chosen, magnification
from femshell.results.record import Table, Upright
from femshell.results.revolved import branch_starts
from femshell.runtime.arrays import Array

_FLATTEST = 0.25  # A section that is lower than this share of its width would be a line if it were drawn to scale.
_TALLEST = 12.0  # So would one that is higher than so many radii.
_FARTHEST = 2.0  # The axis and a liquid's level are drawn if they lie within so many sizes of the section.
_MOST_LEVELS = 4  # A legend that named more levels than this would leave the section no room.
_MOST_NUMBERS = 8  # More numbers of rings than this would run into one another.


class LoadedShell(Protocol):
    """What the figure reads from a result."""

    parts: list[str] | None
    upright: Upright | None
    tables: dict[str, Table]
    arrays: dict[str, Array]


def draw(result: LoadedShell, fields: Table, album: Album) -> None:
    """Branches, and rings, each add a row of panels."""
    mode = result.tables.get("mode_critical")
    families = parts.families(fields, result.parts or ())
    rows = ("wall", *(family.name for family in families))
    mosaic: Any = [["shape", f"{row} tension", f"{row} mode"] for row in rows]
    size = (13.0, 3.5 * len(mosaic))
    if not families:
        mosaic, size = [["shape", "wall tension"], ["shape", "wall mode"]], (9.0, 5.6)
    with album.figure("meridian", *size) as figure:
        panels = figure.subplot_mosaic(mosaic)
        _section(panels["shape"], fields, families, result)
        _along_wall(panels["wall tension"], panels["wall mode"], fields, mode)
        for family in families:
            parts.draw(panels[f"{family.name} tension"], panels[f"{family.name} mode"], family, fields, mode)


def _section(axes: Any, fields: Table, families: list[parts.Family], result: LoadedShell) -> None:
    """The shell at rest and loaded. A small displacement is magnified."""
    upright = result.upright or Upright()
    rest = np.array([fields["r0"], upright.height(fields["z0"])])
    displacement = np.array([fields["r"], upright.height(fields["z"])]) - rest
    width, height = np.ptp(rest, axis=1)
    radius = rest[0].max()
    scale = magnification(np.abs(displacement).max(), max(min(height, 2 * radius), width / 20))
    loaded = rest + scale * displacement

    def outline(shape: Array, rows: Any, **look: Any) -> None:
        gaps = branch_starts({name: column[rows] for name, column in fields.items()})
        axes.plot(*np.insert(shape[:, rows], gaps, np.nan, axis=1), **look)

    outline(rest, slice(None), **style.UNDEFORMED)
    outline(loaded, parts.wall_rows(fields), color=style.BLUE, label=f"loaded (displacement × {scale:g})")
    for family in families:
        for label, rows, colour in family.outlines():
            outline(loaded, rows, color=colour, label=label, lw=1.2)
        if not family.is_drawn_in_full:
            _numbers(axes, loaded, family)
    axes.plot(*loaded[:, 0], "o", color=style.INK, ms=4, label="start of the wall")
    reach = _FARTHEST * max(width, height)
    if rest[0].min() < reach:
        axes.axvline(0, color=style.GREY, lw=0.6, ls="-.")
    _levels(axes, result.arrays.get("setup_levels", ()), rest, reach)
    is_to_scale = _FLATTEST * width < height < _TALLEST * radius
    if is_to_scale:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="r", ylabel=style.height_label(result.upright))
    axes.set_title("The section" if is_to_scale else "The section, not to scale")
    axes.locator_params(axis="x", nbins=5)
    style.legend_below(axes)


def _numbers(axes: Any, shape: Array, family: parts.Family) -> None:
    """Write the numbers of some rings or branches just beyond their tips."""
    webs = next(iter(family.pieces.values()))
    for number in evenly_chosen(np.array(list(webs)), _MOST_NUMBERS):
        root, tip = shape[:, webs[number][[0, -1]]].T
        angle = np.arctan2(*(tip - root)[::-1])
        offset = (11 * np.cos(angle), 11 * np.sin(angle))
        look = {"ha": "center", "va": "center", "size": 8, "color": family.colour}
        axes.annotate(str(number), tip, offset, textcoords="offset points", **look)


def _levels(axes: Any, levels: Any, rest: Array, reach: float) -> None:
    """The surface of each liquid. One that is far from the shell would dwarf it, so only the legend has it."""
    r, z = rest
    across = [0.0 if r.min() < reach else r.min(), r.max()]
    levels = np.unique(levels)
    named = evenly_chosen(levels, _MOST_LEVELS)
    for level in levels:
        is_near = z.min() - reach < level < z.max() + reach
        line = (across, [level, level]) if is_near else ([], [])
        label = f"liquid level, z = {level:g}" + ("" if is_near else ",\nbeyond the picture")
        axes.plot(*line, color=style.SKY, ls="--", label=label if level in named else None)


def _along_wall(tension: Any, other: Any, fields: Table, mode: Table | None) -> None:
    """The tensions in the shell's own wall, and its mode or else its stress."""
    rows = parts.wall_rows(fields)
    s = fields["s0"][rows]
    for name in parts.TENSIONS:
        tension.plot(s, fields[f"{name}_tension"][rows], label=name)
    tension.set(ylabel="tension", title="Tensions along the wall")
    if mode:
        other.plot(s, mode["normal"][rows], color=style.RED)
        other.set(ylabel="mode, inward", title="The mode along the wall")
    else:
        other.plot(s, fields["stress"][rows], color=style.RED)
        other.set(ylabel="stress", title="Stress along the wall")
    for axes in (tension, other):
        axes.set_xlabel("arc length from the start")
        axes.locator_params(axis="x", nbins=6)
        style.zero_line(axes)
    style.legend_below(tension)
