"""Measures of a deformed shape: the depth of its dimple, and the number and the height of its wrinkles."""

import math
from typing import NamedTuple

import numpy as np

from femshell.fem.surface.element import dual_basis, element
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.shape import TURNING, Shape
from femshell.runtime.arrays import Array
from femshell.shell.bisection import CORNERS

DIMPLE_ROTATION = 0.3  # A wall that has nowhere turned by this angle has no dimple.
_LEAST_HEIGHT = 0.02  # In thicknesses. A lower harmonic does not count as a wrinkle.
_SAMPLES_PER_SPAN = 8  # Between two rings, and across a sector. It is the highest degree of a cell.

# A user's mesh has no axis, so its dimple is measured on circles about the deepest point.
_SAMPLES_PER_EDGE = 10  # This is finer than the nodes of any degree.
_MOST_SAMPLES = 30000  # On the whole shell, to bound the time. Small cells need fewer samples each.
_CIRCLES = 60  # The largest amplitude is sought among this many radii.
_AZIMUTHS = 128  # The samples on each circle, which resolve up to 64 wrinkles.
_NEAR_SAMPLES = 12  # This is twice as many as a quadratic needs.
_RIDGE = 1e-6  # If those lie on a line, this keeps the quadratic level across it.
_FLOOR_DEPTH = 0.7  # The dimple's floor, which defines its centre, has at least this share of the greatest depth.
_FLOOR_COSINE = 0.7  # The floor's normals have at least this cosine with the deepest one's, to omit other dimples.
_STEEP_COSINE = 0.3  # A wall whose normal has a smaller cosine with the dimple's axis is too steep to project along it.
_UNDEFORMED_SHARE = 0.7  # A rigid fit is repeated on this share of the points that fit best, to leave out the dimple.
_RIGID_FITS = 3  # The first fit includes the dimple, and the later ones correct for that.


class Outline(NamedTuple):
    """What is reported of a shape."""

    depth: float
    amplitude: float  # Half the range of the normal displacement, along the parallel where that range is largest.
    wrinkles: int  # The harmonic that tilts the wall most, or 0 if the parallels are still circles.


def outline(shape: Shape) -> Outline:
    surface = shape.surface
    if isinstance(surface, Rings):
        depth, displacement = _on_parallels(shape, surface)
        # On a free shell harmonic 1 depends on where the axis is drawn. Within a support it is a real offset.
        lowest_harmonic = 1 if any(surface.model.held_in_mode) else 2
    else:
        depth, displacement = _about_deepest_point(shape)
        lowest_harmonic = 2
    series = np.fft.rfft(displacement, axis=1)
    series[:, :lowest_harmonic] = 0.0
    amplitude = float(np.ptp(np.fft.irfft(series, axis=1), axis=1).max() / 2)
    heights = 2 * np.abs(series).max(axis=0) / displacement.shape[1]
    visible = heights > _LEAST_HEIGHT * surface.at(surface.cells, CORNERS).thickness.min()
    tilts = heights * np.arange(len(heights))
    wrinkles = int((tilts * visible).argmax())
    if wrinkles <= 2 and not isinstance(surface, Rings):
        wrinkles = 0  # On a shell with no axis, a dimple without wrinkles is oval already.
    return Outline(depth, amplitude, wrinkles)


def sharpest_bend(shape: Shape) -> float:
    """The largest product of the thickness and the change of curvature."""
    basis = element(shape.degree)
    rest = shape.surface.at(shape.surface.cells, basis.nodes)
    slopes = basis.tabulate(basis.nodes)[:, 1:]
    tangents, director_slopes = (
        (slopes.reshape(-1, basis.size) @ values).reshape(-1, basis.size, 2, 3)
        for values in (rest.position, shape.change[..., TURNING])
    )
    curvature = np.linalg.norm(director_slopes.mT @ dual_basis(tangents), axis=(2, 3))
    return float((rest.thickness * curvature).max())


def aligned(points: Array, target: Array) -> Array:
    """The points, moved rigidly so that the less deformed part of them lies on the target (Kabsch's method)."""
    chosen = np.ones(len(points), bool)
    for _ in range(_RIGID_FITS):
        centre = points[chosen].mean(axis=0)
        target_centre = target[chosen].mean(axis=0)
        left, _, right = np.linalg.svd((points[chosen] - centre).T @ (target[chosen] - target_centre))
        points = (points - centre) @ left @ right + target_centre
        miss = np.linalg.norm(points - target, axis=1)
        chosen = miss <= np.quantile(miss, _UNDEFORMED_SHARE)
    return points


def _on_parallels(shape: Shape, rings: Rings) -> tuple[float, Array]:
    """How far the meridian's two ends have approached, and the normal displacement, indexed (parallel, azimuth)."""
    bands = len(rings.s) - 1
    s = np.interp(np.linspace(0, bands, _SAMPLES_PER_SPAN * bands + 1), np.arange(bands + 1), rings.s)
    period = 2 * _SAMPLES_PER_SPAN
    azimuths = np.arange(period * rings.wrinkles)
    # Only the azimuths within the mesh are evaluated. Any other has the values of its mirror image.
    images = azimuths if rings.whole else np.minimum(azimuths % period, -azimuths % period)
    phi = np.arange(images.max() + 1) * (2 * np.pi / len(azimuths))
    change = shape(s[:, None], phi, slice(0, 6))

    def radial_and_axial(vectors: Array) -> Array:
        radial = vectors[..., 0] * np.cos(phi) + vectors[..., 1] * np.sin(phi)
        return np.array([radial, vectors[..., 2]])[..., images]

    radial, axial = radial_and_axial(change[..., :3])
    # The normal of a parallel is its mean director.
    slope = rings.model.at(s).slope
    normal = np.array([-np.sin(slope), np.cos(slope)]) + radial_and_axial(change[..., 3:]).mean(axis=2)
    normal /= np.linalg.norm(normal, axis=0)
    depth = axial[0].mean() - axial[-1].mean()
    return float(depth), radial * normal[0, :, None] + axial * normal[1, :, None]


def _about_deepest_point(shape: Shape) -> tuple[float, Array]:
    """The width that the shell has lost along its dimple's axis, and the normal displacement on circles about it."""
    affordable = math.isqrt(2 * _MOST_SAMPLES // len(shape.change))
    samples = element(max(2, min(_SAMPLES_PER_EDGE, affordable))).nodes
    rest = shape.surface.at(shape.surface.cells, samples)
    position = rest.position.reshape(-1, 3)
    director = rest.director.reshape(-1, 3)
    change = shape.at(samples).reshape(-1, 9)
    displacement = aligned(position + change[:, :3], position) - position
    inward = np.vecdot(displacement, director)
    no_wrinkles = np.zeros((1, _AZIMUTHS))
    if inward.max() <= 0:
        return 0.0, no_wrinkles

    # The dimple's centre and axis are means over its floor, weighted by depth.
    same_side = director @ director[inward.argmax()] > _FLOOR_COSINE
    weights = np.maximum(inward - _FLOOR_DEPTH * inward.max(), 0.0) * same_side
    centre = weights @ position / weights.sum()
    axis = weights @ director
    plane_basis = np.linalg.svd(axis[None]).Vh[1:]
    in_plane = (position - centre) @ plane_basis.T
    cosine = director @ axis / np.linalg.norm(axis)

    # The axis passes through the wall twice: in the dimple, and on the opposite side of the shell.
    off_axis = np.linalg.norm(in_plane, axis=1)
    near = np.where(cosine > 0, off_axis, np.inf).argmin()
    far = np.where(cosine < 0, off_axis, np.inf).argmin()
    width = position[near] - position[far]
    depth = float(np.linalg.norm(width) - np.linalg.norm(width + displacement[near] - displacement[far]))
    if np.linalg.norm(change[:, 3:6], axis=1).max() < DIMPLE_ROTATION:
        return depth, no_wrinkles

    facing = cosine > _STEEP_COSINE
    return depth, _on_circles(in_plane[facing], inward[facing]) if facing.any() else no_wrinkles


def _on_circles(places: Array, values: Array) -> Array:
    """Values at scattered places of a plane, on the circles about its origin that lie among them."""
    from scipy.spatial import ConvexHull, KDTree

    radii = np.linspace(0, max(-ConvexHull(places).equations[:, 2].max(), 0.0), _CIRCLES)[:, None]
    phi = np.linspace(0, 2 * np.pi, _AZIMUTHS, endpoint=False)
    points = np.stack([radii * np.cos(phi), radii * np.sin(phi)], axis=-1)
    # Each value is that of the quadratic which fits its nearest samples best. Neighbouring cells share some samples.
    places, distinct = np.unique(places.round(9), axis=0, return_index=True)
    near = KDTree(places).query(points, _NEAR_SAMPLES)[1]
    offsets = places[near] - points[..., None, :]
    x, y = np.moveaxis(offsets / np.abs(offsets).max(axis=(2, 3), keepdims=True), -1, 0)
    terms = np.stack([x**0, x, y, x * x, x * y, y * y], axis=-1)
    normal = terms.mT @ terms + _RIDGE * np.diag(np.arange(6) > 0)
    return np.asarray(np.linalg.solve(normal, terms.mT @ values[distinct][near][..., None])[..., 0, 0])
