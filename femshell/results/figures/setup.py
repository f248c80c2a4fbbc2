"""The section of a case as it was typed, with its supports and loads, from the arrays of `shell/account/sketch.py`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from femshell.results.figures import style
from femshell.results.figures.album import Album
from femshell.runtime.arrays import Array

_LOAD_COLOURS = (style.RED, style.BLUE, style.GREEN, style.PURPLE, style.ORANGE)
_ARROW = 0.26  # In inches, the length of the largest arrow of a distributed load.
_MARGIN = 0.75  # In inches, the room around the section for the arrows.
_LARGEST = 4.6  # In inches, the larger dimension of the section.
_SLENDEREST = 8.0  # A section that is more slender than this is drawn wider than it is.
_MOST_LABELS = 12  # More labels of supports or of loads than this would hide the drawing.
_SIDES = (1.0, -1.0)  # The section has the meridian and its mirror image.


def draw(arrays: Mapping[str, Any], album: Album) -> None:
    wall, levels = arrays["setup_wall"], arrays["setup_levels"]
    radius, low, high = wall[:, 1].max(), wall[:, 2].min(), wall[:, 2].max()
    # A liquid's surface far above the shell is named in the legend, but not drawn.
    levels = levels[levels < high + max(high - low, radius)]
    high = max([high, *levels])
    inches = _LARGEST / max(2 * radius, high - low)
    stretch = max(1.0, (high - low) / (2 * radius) / _SLENDEREST)
    scales = np.array([stretch * inches, inches])
    margin = _MARGIN / scales
    width, height = 2 * _MARGIN + scales * [2 * radius, high - low]
    with album.figure("setup", max(width + 3.4, 6.4), height + 1.0) as figure:
        axes = figure.subplots()
        axes.axvline(0, color=style.GREY, lw=0.6, ls="-.")
        _walls(axes, wall, arrays["setup_parts"], arrays["setup_joints"])
        _supports(axes, arrays["setup_supports"], arrays["setup_support_names"])
        _loads(axes, arrays["setup_arrows"], arrays["setup_load_names"], wall, scales)
        _lids_and_levels(axes, arrays["setup_lids"], levels, radius + margin[0] / 2)
        axes.set(xlim=(-radius - margin[0], radius + margin[0]), ylim=(low - margin[1], high + margin[1]))
        axes.set(xlabel="r", ylabel="z", aspect=1 / stretch)
        axes.set_title(
            "The case as it was understood" + (f" (r is stretched {stretch:.2g} times)" if stretch > 1 else "")
        )
        figure.legend(loc="outside right center")


def _walls(axes: Any, wall: Array, owners: Any, joints: Array) -> None:
    """Each part is drawn with its true thickness, and with an outline that keeps a thin one visible."""
    outlines: dict[str, list[Array]] = {}
    for owner, rows in zip(owners, np.split(wall, np.flatnonzero(np.diff(wall[:, 0])) + 1), strict=True):
        middle, half = rows[:, 1:3], rows[:, [4, 3]] * [-1, 1] * rows[:, 5:] / 2
        outline = np.concatenate([middle + half, (middle - half)[::-1]])
        outlines.setdefault(owner.split()[0], []).extend(outline * [side, 1] for side in _SIDES)
    for kind, polygons in outlines.items():
        colour = {"shell": style.INK, "ring": "#6b4f2a", "branch": "#5a6a7a"}[kind]
        axes.add_collection(PolyCollection(polygons, color=colour, lw=1.3, joinstyle="round"))
        axes.plot([], [], color=colour, label=kind)
    if len(joints):
        size = 3.5 if len(joints) < 60 else 1.0
        axes.plot(*_mirrored(joints).T, "o", ms=size, color=style.ORANGE, label="weld")
    axes.plot(*wall[0, 1:3], "o", ms=8, mfc="none", color=style.GREEN, label="start (position 0)")
    branches = [index for index, owner in enumerate(owners) if owner.startswith("branch")]
    for index in branches if len(branches) <= _MOST_LABELS else []:
        rows = wall[wall[:, 0] == index]
        r, z = rows[len(rows) // 2, 1:3]
        number = {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": style.GREY, "lw": 0.6}
        axes.annotate(
            owners[index].split()[1], (-r, z), (-9, -7), textcoords="offset points", size=7, ha="center", bbox=number
        )


def _supports(axes: Any, supports: Array, names: Any) -> None:
    """A triangle that points at each held edge. Its shade and the legend say what it holds."""
    shades = dict(zip(dict.fromkeys(names), ("white", style.GREY, style.INK, style.SKY) * len(names), strict=False))
    for name, shade in shades.items():
        look = {"ls": "", "mfc": shade, "mec": style.INK, "mew": 0.9, "zorder": 1.5}
        for r, z, *away in supports[names == name]:
            for side in _SIDES:
                turn = Affine2D().rotate(np.arctan2(away[1], side * away[0]))
                triangle = MarkerStyle([(0, 0), (1, -0.6), (1, 0.6), (0, 0)], transform=turn)
                axes.plot(side * r, z, marker=triangle, ms=20, **look)
        axes.plot([], [], marker="^", ms=9, label=f"support: {name}", **look)


def _loads(axes: Any, arrows: Array, names: Any, wall: Array, scales: Array) -> None:
    """An arrow ends at the point where it acts. One that would lie along the wall is moved to its side."""
    for number, name in enumerate(names):
        colour = _LOAD_COLOURS[number % len(_LOAD_COLOURS)]
        rows = arrows[arrows[:, 0] == number]
        points, forces = rows[:, 1:3], rows[:, 3:]
        nearest = np.linalg.norm(points[:, None] - wall[:, 1:3], axis=2).argmin(axis=1)
        tangents, sizes = wall[nearest, 3:5], np.hypot(*forces.T)
        is_along = (np.abs((tangents * forces).sum(axis=1)) > 0.97 * sizes) & (sizes <= 1)
        normals = tangents[:, ::-1] * [1, -1]
        points = points + is_along[:, None] * normals * np.sign(normals[:, :1]) * (0.3 * _ARROW / scales)
        # The loads take turns at being a little longer, so that two on the same wall do not hide each other.
        length = _ARROW * (1 + 0.25 * (number % 2))
        axes.quiver(
            *_mirrored(points).T, *(length * _mirrored(forces)).T, color=colour, pivot="tip", zorder=3 - number / 100,
            units="inches", scale_units="inches", scale=1, width=0.014, headwidth=4.5, minlength=0.5,
        )  # fmt: skip
        if number < _MOST_LABELS:
            axes.plot([], [], ls="", marker=r"$\rightarrow$", ms=13, mew=0.3, color=colour, label=name)


def _lids_and_levels(axes: Any, lids: Array, levels: Array, reach: float) -> None:
    for number, (r, z) in enumerate(lids):
        axes.plot([-r, r], [z, z], color=style.GREY, ls=":", label="" if number else "lid")
    for number, level in enumerate(levels):
        axes.plot([-reach, reach], [level, level], color=style.SKY, ls="--", label="" if number else "liquid level")


def _mirrored(vectors: Array) -> Array:
    return np.concatenate([vectors * [side, 1] for side in _SIDES])
