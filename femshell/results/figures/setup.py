"""The section of a case as it was typed, with its supports and loads, from the arrays of `shell/account/sketch.py`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from femshell.results.figures import ribs, style
from femshell.results.figures.album import Album
from femshell.runtime.arrays import Array

_LOAD_COLOURS = (style.RED, style.BLUE, style.GREEN, style.PURPLE, style.ORANGE)
_PART_COLOURS = {"shell": style.INK, "ring": "#6b4f2a", "branch": "#5a6a7a"}
_SIDES = (1.0, -1.0)  # The section has the meridian and its mirror image.
_SLENDEREST = 6.0  # A section that is more slender than this is drawn wider than it is.
_MOST_LABELS = 12  # More labels of branches or of loads than this would hide the drawing.
_ALONG = 0.97  # An arrow whose cosine with the wall is above this would lie on the wall.
_STEP = 1e-3  # Thicknesses that differ by less than this share are one.
# The following lengths are in inches.
_SECTION = 4.6  # The larger dimension of the section.
_ARROW = 0.26  # The longest arrow of a distributed load.
_MARGIN = 0.75  # The room for arrows around the section.
_FRAME = 0.95  # The room for ticks and labels around that.
_KEY = 3.5  # The width of the column with the legend.
_KEY_ROW = 0.19  # The height of a line of the legend.
_DETAIL = 1.6  # The side of the enlarged view.
_SMALL = 0.4  # A ring or a branch that is smaller than this gets that view.


def draw(arrays: Mapping[str, Any], album: Album) -> None:
    wall, owners, levels = arrays["setup_wall"], arrays["setup_parts"], arrays["setup_levels"]
    radius, low, high = wall[:, 1].max(), wall[:, 2].min(), wall[:, 2].max()
    levels = levels[levels < high + max(high - low, radius)]  # A surface far above the shell would only shrink it.
    high = max([high, *levels])
    stretch = max(1.0, (high - low) / (2 * radius) / _SLENDEREST)
    scales = _SECTION / max(2 * radius, high - low) * np.array([stretch, 1.0])
    margin = _MARGIN / scales
    width, height = 2 * _MARGIN + scales * [2 * radius, high - low]
    detail = _small_part(wall, owners, scales[1])
    rows = 9 + 2 * len(set(arrays["setup_support_names"])) + min(len(arrays["setup_load_names"]), _MOST_LABELS)
    winds = arrays.get("setup_around", ())
    sections = arrays.get("setup_rib_sections", ())
    rows += len(sections)
    key_height = _KEY_ROW * rows + (_DETAIL + _FRAME) * (bool(detail) + bool(len(winds)) + bool(len(sections)))
    size = np.array([_FRAME + width + _KEY, max(height, key_height) + 1.2 * _FRAME])
    top = size[1] - 0.5 * _FRAME

    with album.figure("setup", *size) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes(np.array([_FRAME, top - height, width, height]) / np.tile(size, 2))
        axes.axvline(0, color=style.GREY, lw=0.6, ls="-.")
        _walls(axes, wall, owners, arrays["setup_joints"])
        _strakes_and_welds(axes, wall, arrays.get("setup_welds", ()))
        if len(sections):
            ribs.draw_bands(axes, arrays["setup_ribs"], sections)
        _number_branches(axes, wall, owners)
        _supports(axes, arrays["setup_supports"], arrays["setup_support_names"])
        _loads(axes, arrays["setup_arrows"], arrays["setup_load_names"], wall, scales)
        _lids_and_levels(axes, arrays["setup_lids"], levels, radius + margin[0] / 2)
        axes.set(xlim=(-radius - margin[0], radius + margin[0]), ylim=(low - margin[1], high + margin[1]))
        axes.set(xlabel="r", ylabel="z")
        stretched = f", with r stretched {stretch:.2g} times" if stretch > 1 else ""
        axes.set_title(f"The case as it was understood{stretched}", loc="left")
        axes.legend(loc="upper left", bbox_to_anchor=(1.03, 1.0))
        box = np.array([_FRAME + width + _FRAME, top - key_height + 0.2 * _FRAME, _DETAIL, _DETAIL])
        if detail:
            _enlarge(figure.add_axes(box / np.tile(size, 2)), arrays, detail)
            box[1] += _DETAIL + _FRAME
        if len(sections):
            ribs.draw_sections(figure.add_axes(box * [1, 1, 1.4, 1] / np.tile(size, 2)), sections)
            box[1] += _DETAIL + _FRAME
        if len(winds):
            _around(figure.add_axes(box / np.tile(size, 2)), winds)


def _strakes_and_welds(axes: Any, wall: Array, welds: Any) -> None:
    """A wall whose thickness steps gets a tick at each step, and its thickness written between them."""
    shell = wall[wall[:, 0] == 0]
    is_step = (np.abs(np.diff(shell[:, 5])) > _STEP * shell[1:, 5]) & np.isclose(shell[1:, 1:3], shell[:-1, 1:3]).all(
        axis=1
    )
    strakes = np.split(shell, np.flatnonzero(is_step) + 1)
    if is_step.any():
        axes.plot(*_mirrored(shell[1:, 1:3][is_step]).T, "_", ms=12, color=style.INK, label="step in thickness")
    for strake in strakes if 1 < len(strakes) <= _MOST_LABELS else []:
        text = " to ".join(dict.fromkeys(f"{thickness:.3g}" for thickness in strake[[0, -1], 5]))
        place = strake[len(strake) // 2, 1:3] * [-1, 1]
        axes.annotate(f"t = {text}", place, (24, 0), textcoords="offset points", size=8, va="center")
    if len(welds):
        axes.plot(*_mirrored(welds).T, "D", ms=5, mfc="none", color=style.PURPLE, label="weld depression")


def _around(axes: Any, winds: Array) -> None:
    """How each pressure varies around the axis. A row has the load's number, and then its factor at even angles."""
    for number, *factors in winds:
        axes.plot(np.linspace(-180, 180, len(factors)), factors, color=_LOAD_COLOURS[int(number) % len(_LOAD_COLOURS)])
    style.zero_line(axes)
    axes.set(title="around the axis", xlabel="angle (degrees)", ylabel="factor", xticks=[-180, 0, 180])
    axes.tick_params(labelsize=8)


def _small_part(wall: Array, owners: Any, inches: float) -> str | None:
    """The first ring or branch that is too small to be made out in the section."""
    for owner in dict.fromkeys(owners[1:]):
        if inches * np.ptp(_points_of(owner, wall, owners), axis=0).max() < _SMALL:
            return str(owner)
    return None


def _points_of(owner: str, wall: Array, owners: Any) -> Array:
    return np.asarray(wall[(owners == owner)[wall[:, 0].astype(int)], 1:3])


def _enlarge(axes: Any, arrays: Mapping[str, Any], owner: str) -> None:
    wall, owners = arrays["setup_wall"], arrays["setup_parts"]
    _walls(axes, wall, owners, arrays["setup_joints"], outline=0.5)
    points = _points_of(owner, wall, owners)
    (r, z), reach = (points.min(axis=0) + points.max(axis=0)) / 2, 0.8 * np.ptp(points, axis=0).max()
    axes.set(xlim=(r - reach, r + reach), ylim=(z - reach, z + reach), title=f"{owner}, enlarged", xlabel="r")
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=8)


def _walls(axes: Any, wall: Array, owners: Any, joints: Array, outline: float = 1.3) -> None:
    """Each part is drawn with its true thickness, and with an `outline` that keeps a thin one visible."""
    polygons: dict[str, list[Array]] = {}
    for owner, rows in zip(owners, np.split(wall, np.flatnonzero(np.diff(wall[:, 0])) + 1), strict=True):
        middle, half = rows[:, 1:3], rows[:, [4, 3]] * [-1, 1] * rows[:, 5:] / 2
        faces = np.concatenate([middle + half, (middle - half)[::-1]])
        polygons.setdefault(owner.split()[0], []).extend(faces * [side, 1] for side in _SIDES)
    for kind, shapes in polygons.items():
        axes.add_collection(PolyCollection(shapes, color=_PART_COLOURS[kind], lw=outline, snap=False))
        axes.plot([], [], color=_PART_COLOURS[kind], label=kind)
    if len(joints):
        is_crowded = len(joints) > 5 * _MOST_LABELS and outline > 1
        axes.plot(*_mirrored(joints).T, "o", ms=0.8 if is_crowded else 3.2, color=style.ORANGE, label="junction")
    axes.plot(*wall[0, 1:3], "o", ms=8, mfc="none", color=style.GREEN, label="start (position 0)")


def _number_branches(axes: Any, wall: Array, owners: Any) -> None:
    branches = [owner for owner in owners if owner.startswith("branch")]
    circle = {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": style.GREY, "lw": 0.6}
    for owner in branches if len(branches) <= _MOST_LABELS else []:
        points = _points_of(owner, wall, owners)
        r, z = points[len(points) // 2]
        axes.annotate(owner.split()[1], (-r, z), (-9, -9), textcoords="offset points", size=7, ha="center", bbox=circle)


def _supports(axes: Any, supports: Array, names: Any) -> None:
    """A triangle points at each held edge. Its shade and the legend say what it holds."""
    shades = ("white", style.GREY, style.SKY, style.INK)
    for number, name in enumerate(dict.fromkeys(names)):
        look = {"ls": "", "mfc": shades[number % len(shades)], "mec": style.INK, "mew": 0.9, "zorder": 1.5}
        for r, z, *away in supports[names == name]:
            for side in _SIDES:
                turn = Affine2D().rotate(np.arctan2(away[1], side * away[0]))
                triangle = MarkerStyle([(0, 0), (1, -0.6), (1, 0.6), (0, 0)], transform=turn)
                axes.plot(side * r, z, marker=triangle, ms=20, **look)
        axes.plot([], [], marker="^", ms=9, label=f"support: {name}", **look)


def _loads(axes: Any, arrows: Array, names: Any, wall: Array, scales: Array) -> None:
    for number, name in enumerate(names):
        colour = _LOAD_COLOURS[number % len(_LOAD_COLOURS)]
        rows = arrows[arrows[:, 0] == number]
        sides = np.column_stack([rows[:, 1], np.ones(len(rows))])
        is_on_circle = np.hypot(*rows[:, 4:6].T) > 1.5
        # The loads take turns at being a little longer, so that two on the same wall do not hide each other.
        forces = rows[:, 4:6] * _ARROW * (1 + 0.25 * (number % 2))
        tips = _tips(rows[:, 2:4], forces, wall, scales)
        for chosen, width in ((~is_on_circle, 0.014), (is_on_circle, 0.028)):
            look = {"color": colour, "width": width, "headwidth": 4.5, "minlength": 0.5, "zorder": 3 - number / 100}
            vectors = (*(sides * tips)[chosen].T, *(sides * forces)[chosen].T)
            axes.quiver(*vectors, pivot="tip", units="inches", scale_units="inches", scale=1, **look)
        for _, side, r, z, *_, hoop in rows[rows[:, 6] != 0]:
            # On the right, rising angles lead into the page.
            axes.plot(side * r, z, marker=r"$\otimes$" if side * hoop > 0 else r"$\odot$", ms=18, mew=0.2, color=colour)
        if number < _MOST_LABELS:
            marker = r"$\otimes$" if rows[:, 6].any() else r"$\rightarrow$"
            axes.plot([], [], ls="", marker=marker, ms=13, mew=0.3, color=colour, label=name)


def _tips(points: Array, forces: Array, wall: Array, scales: Array) -> Array:
    """An arrow ends where it acts. But one that pulls on an edge starts there, and one along the wall is beside it."""
    nearest = np.linalg.norm(points[:, None] - wall[:, 1:3], axis=2).argmin(axis=1)
    tangents = wall[nearest, 3:5]
    along = (tangents * forces).sum(axis=1)
    is_along = (np.abs(along) > _ALONG * np.hypot(*forces.T)) & (points[:, 0] > 0)
    edge = (nearest == np.count_nonzero(wall[:, 0] == 0) - 1).astype(int) - (nearest == 0)
    normals = tangents[:, ::-1] * [1, -1]
    aside = 0.3 * _ARROW * np.copysign(1.0, normals[:, :1]) * normals
    shifts = np.where(edge[:, None], (edge * along > 0)[:, None] * forces, aside)
    return np.asarray(points + is_along[:, None] * shifts / scales)


def _lids_and_levels(axes: Any, lids: Array, levels: Array, reach: float) -> None:
    for number, (r, z) in enumerate(lids):
        axes.plot([-r, r], [z, z], color=style.GREY, ls=":", label="" if number else "lid")
    for number, level in enumerate(levels):
        axes.plot([-reach, reach], [level, level], color=style.SKY, ls="--", label="" if number else "liquid level")


def _mirrored(vectors: Array) -> Array:
    return np.concatenate([vectors * [side, 1] for side in _SIDES])
