"""The directions that are held: the surface's own supports, and just enough pins to stop the remaining rigid motions.

A set of held directions a is stored as the 3×3 matrix Σ a aᵀ. Such matrices can be added, and their null space is free.
"""

import numpy as np

from femshell.fem.surface.assembly import Assembly
from femshell.fem.surface.patches import Surface
from femshell.fem.surface.space import Space
from femshell.runtime.arrays import Array
from femshell.shell.bisection import CORNERS

_ROUNDING = 1e-8  # An eigenvalue of Σ a aᵀ below this is rounding error, and its direction is free.
_LEAST_DRIFT = 5e-3  # A drift below this share of the deformation is mesh error: the deformation has that symmetry.
_LEAST_DEFORMATION = 0.1  # A smaller deformation counts as this, or near rest the mesh's error would pass for a drift.


def free_directions(space: Space) -> Array:
    """The projectors onto the free directions, indexed (node, position or director, 3, 3). Collective."""
    held = space.surface.held(space.cells, space.element.nodes)
    pins = _pins(space.surface) if space.comm.rank == 0 else np.empty(0)
    held[:, :3, 0] += space.scatter(pins)  # The first three nodes of a cell are its corners.
    return free_projectors(space.add(held))


def free_projectors(held: Array) -> Array:
    """The projectors onto the null spaces of matrices Σ a aᵀ."""
    projectors = np.broadcast_to(np.eye(3), held.shape).copy()
    supported = held.any(axis=(-1, -2))
    values, vectors = np.linalg.eigh(held[supported])
    projectors[supported] = (vectors * (values < _ROUNDING)[:, None, :]) @ vectors.mT
    return projectors


def symmetry_modes(assembly: Assembly, nodes: Array) -> list[Array]:
    """The rates at which the directors change as the deformation turns about the shell's axes of symmetry. Collective.

    Such a motion costs no energy but for the error of the mesh, so it must not count as an unstable mode.
    """
    space = assembly.space
    axes = space.surface.symmetry_axes
    if len(axes) == 0:
        return []
    slopes = space.element.tabulate(space.element.nodes)[:, 1:]
    change = nodes[..., 3:] - assembly.rest[..., 3:]
    gradient = np.einsum("nga,cai->cnig", slopes, change, optimize=True) @ assembly.dual_basis
    position = assembly.rest[..., :3]
    first_moment = space.comm.allreduce(assembly.areas @ position[..., 2].mean(axis=1))
    centre = [0.0, 0.0, first_moment / space.comm.allreduce(assembly.areas.sum())]
    least = _LEAST_DRIFT * max(space.largest(change), _LEAST_DEFORMATION)
    rates = []
    for axis in axes:
        # The directors' change is rotated, and is also carried to other points of the shell.
        velocity = np.cross(axis, position - centre)
        rates.append(np.cross(axis, change) - (gradient @ velocity[..., None])[..., 0])
    return [rate for rate in rates if space.largest(rate) > least]


def _pins(surface: Surface) -> Array:
    """Σ a aᵀ of the pins at each corner of all cells. They stop only rigid motions, and so carry no force."""
    rest = surface.at(surface.cells, CORNERS)
    held = surface.held(surface.cells, CORNERS)
    # Three translations and three rotations, indexed (cell, corner, position or director, component, motion).
    rigid = np.zeros((len(held), 3, 2, 3, 6))
    rigid[:, :, 0, :, :3] = np.eye(3)
    for field, vectors in enumerate((rest.position, rest.director)):
        rigid[:, :, field, :, 3:] = np.cross(np.eye(3), vectors[:, :, None]).mT
    resisting = (rigid.mT @ held @ rigid).sum(axis=(0, 1, 2))
    resisting[2, 2] += surface.has_floor
    resistance, combinations = np.linalg.eigh(resisting)
    # The displacements of the corners that may be pinned, in each rigid motion that the supports allow.
    allowed = rigid[:, :, 0] @ combinations[:, resistance < _ROUNDING] * surface.pinnable[..., None, None]
    pins = np.zeros((len(held), 3, 3, 3))
    while allowed.shape[-1] > 0:
        # Pin the corner that moves most, in the direction in which it moves most. That stops one motion.
        corner = np.unravel_index(np.argmax((allowed**2).sum(axis=(-1, -2))), allowed.shape[:2])
        directions, _, motions = np.linalg.svd(allowed[corner])
        pins[corner] += np.outer(directions[:, 0], directions[:, 0])
        allowed = allowed @ motions[1:].T
    return pins
