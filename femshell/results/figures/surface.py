"""A shaded picture of a triangulated surface, drawn back to front on ordinary axes."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import TriMesh
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.tri import Triangulation

from femshell.results import viewpoint
from femshell.results.facing import facing
from femshell.results.figures import style
from femshell.results.point import Critical
from femshell.results.record import Table, Upright
from femshell.results.revolved import drawn_factor, drawn_mode, revolve
from femshell.results.unrolled import Unrolled
from femshell.runtime.arrays import Array, Indices

_WALL_COLOUR = "#e9e4da"
DIVERGING = LinearSegmentedColormap.from_list("diverging", [style.RED, _WALL_COLOUR, style.BLUE])
_LIGHT = np.array([-0.5, 0.55, 0.67])  # The direction to the light, which is above the viewer's left shoulder.
_AZIMUTH = math.radians(viewpoint.AZIMUTH)
_MOST_POINTS = 80_000  # A facet is then a few pixels wide, so more would only slow the picture.
_LINE_OF_TEXT = 0.06  # A number takes this share of the picture's height, so two that are closer would overlap.


def draw_surface(
    axes: Any, points: Array, triangles: Indices, values: Array | None = None, *, elevation: float = viewpoint.HIGH
) -> None:
    """Draw consistently oriented triangles with z up, coloured by `values` from −1 to 1 at the points."""
    tilt = math.radians(elevation)
    right = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0.0])
    to_viewer = np.array([math.cos(tilt) * math.cos(_AZIMUTH), math.cos(tilt) * math.sin(_AZIMUTH), math.sin(tilt)])
    # In these coordinates x and y lie in the picture, and z points to the viewer.
    seen = points @ np.array([right, np.cross(to_viewer, right), to_viewer]).T
    colours = np.tile([*to_rgb(_WALL_COLOUR), 1.0], (len(points), 1)) if values is None else DIVERGING((values + 1) / 2)
    # An underside would lie in the shade, so the light comes from below if the viewer does.
    light = _illumination(seen, triangles, _LIGHT * [1, math.copysign(1, elevation), 1])[:, None]
    # The three terms are the ambient light, the diffuse light, and a small highlight.
    colours[:, :3] = np.clip(colours[:, :3] * (0.42 + 0.62 * light) + 0.1 * light**30, 0, 1)
    back_to_front = triangles[np.argsort(seen[triangles, 2].mean(axis=1))]
    mesh = TriMesh(Triangulation(seen[:, 0], seen[:, 1], back_to_front), facecolors=colours, rasterized=True)
    # To find the limits by itself, Matplotlib would build a path for every triangle.
    axes.add_collection(mesh, autolim=False)
    margin = 0.02 * np.ptp(seen[:, :2], axis=0).max()
    axes.set_xlim(seen[:, 0].min() - margin, seen[:, 0].max() + margin)
    axes.set_ylim(seen[:, 1].min() - margin, seen[:, 1].max() + margin)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _illumination(points: Array, triangles: Indices, to_light: Array) -> Array:
    """How directly the light falls on each point, from 0 to 1. The viewer looks down the z axis."""
    corners = points[triangles]
    face_normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    # A point's normal is the sum of those of its triangles.
    sums = [np.bincount(triangles.ravel(), np.repeat(component, 3), len(points)) for component in face_normals.T]
    normals = np.array(sums).T
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    # The side that faces the viewer is the one that is lit. A smooth sign keeps the outline free of jumps.
    facing = np.tanh(12 * normals[:, 2])
    return np.asarray(np.clip(normals @ to_light * facing, 0, 1))


def draw_mode(
    axes: Any, fields: Table, mode: Table, wrinkles: int, *, reach: float = math.inf, upright: Upright | None = None
) -> float:
    """The shape displaced by its mode, blue inward and red outward, up to the arc length `reach`.

    Returns the elevation from which it is seen.
    """
    shown = {name: column[fields["s0"] <= reach] for name, column in fields.items()}
    mode = drawn_mode(shown, mode, wrinkles)
    surface = revolve(shown, mode, wrinkles, upright)
    triangles = viewpoint.without_wedge(surface.points, surface.triangles) if "part" in fields else surface.triangles
    elevation = viewpoint.of_meridian(shown, mode["normal"], upright)
    points = surface.points + surface.values["mode"]
    draw_surface(axes, points, triangles, surface.values["mode_normal"], elevation=elevation)
    if upright:
        _height_scale(axes, upright.height(shown["z0"]), elevation)
    return elevation


def draw_unrolled_mode(
    axes: Any, fields: Unrolled, mode: Array, critical: Critical | None, upright: Upright | None
) -> float:
    """The same for a mode that is no single wave, with its buckle towards the viewer."""
    surface, elevation = facing(fields, critical, upright, _MOST_POINTS)
    points = surface.points + drawn_factor(fields, mode) * surface.values["mode"]
    draw_surface(axes, points, surface.triangles, surface.values["mode_normal"], elevation=elevation)
    if upright:
        _height_scale(axes, upright.height(fields.z0), elevation)
    return elevation


def _height_scale(axes: Any, heights: Array, elevation: float) -> None:
    """A scale beside the picture, which gives the shell's lowest and highest z where they lie on its axis."""
    shortening = math.cos(math.radians(elevation))
    picture = np.ptp(axes.get_ylim())
    # Rounding to four digits of the picture's size turns a height of 1e-13 into the 0 that was typed.
    ends = np.round([heights.min(), heights.max()], 4 - math.ceil(math.log10(picture))) + 0.0
    ticks = ends if shortening * np.ptp(ends) > _LINE_OF_TEXT * picture else ends[:1]
    axes.set_axis_on()
    axes.xaxis.set_visible(False)
    axes.spines["bottom"].set_visible(False)
    axes.spines["left"].set(bounds=tuple(shortening * ends), position=("outward", 6))
    axes.set_yticks(shortening * ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    axes.set_ylabel("z")
