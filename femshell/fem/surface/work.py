"""What ranks two states of one shell: the energy that each has stored, at an equal stroke of the load that grows."""

from typing import NamedTuple

import numpy as np

from femshell.fem.surface.problem import Equilibrium

_SHARES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # Two Gauss points are exact for a pressure or a liquid.


class Work(NamedTuple):
    """The `stroke` is the displacement on which the growing load works, or λ itself if that is no force.

    The `potential` is the elastic energy less the work of all other loads. Along a branch it grows with the stroke at
    the rate `resistance`, which is NaN if it is not known. The `excess` is the elastic energy alone. Both leave out
    what a natural curvature stores in the shape as typed, which can be hundreds of times a dimple's energy.
    """

    stroke: float
    potential: float
    resistance: float
    excess: float


def work(solved: Equilibrium) -> Work:
    """Collective."""
    problem, x = solved.problem, solved.x
    physics, load = problem.physics, float(x[-1])
    growing, fixed, moved = problem.dead, problem.constant, problem.cellwise(x - problem.rest)
    # These loads have an energy, so their work along the straight line from rest is that along any path.
    for share in _SHARES if physics.energies.tractions else ():
        forces = problem.assembly.forces(problem.assembly.rest + share * moved, problem.split(x)[1])
        growing, fixed = growing + forces.growing_tractions / 2, fixed + forces.fixed_tractions / 2
    stroke, done = problem.comm.allreduce(np.tensordot([growing, fixed], moved, 3)) / problem.space.surface.share
    gained = -physics.volume * solved.loss
    excess = solved.energy - _curled(solved)
    potential = float(excess - done)
    if physics.volume_control:
        return Work(solved.loss, potential, -problem.pressure(x) * physics.volume, excess)

    # At λ = 0 a gas or a given pressure depends on the volume alone. A liquid does no work.
    for share in _SHARES:
        law = physics.inside.balance(0.0, share * solved.loss, 0.0)
        potential += law.residual / law.by_pressure * gained / 2 if law.by_pressure else 0.0
    stroke = float(stroke + physics.inside.growth * gained)
    if solved.touch and physics.tool:
        return Work(load, potential, solved.touch.tool_force(), excess)
    if physics.energies.wall_depends_on_load:
        return Work(load, potential - load * stroke, np.nan, excess)
    return Work(stroke, potential, load, excess)


def _curled(solved: Equilibrium) -> float:
    problem, load = solved.problem, float(solved.x[-1])
    curvature, swelling = problem.physics.energies.natural(load)
    if not curvature:
        return 0.0
    swollen = problem.assembly.rest * np.repeat([1 + swelling, 1.0], 3)
    energy = problem.assembly.forces(swollen, 0 * problem.split(solved.x)[1], load).energy
    return float(problem.comm.allreduce(energy) / problem.space.surface.share)
