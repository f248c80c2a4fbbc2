"""What ranks two states of one shell: the energy that each has stored, at an equal stroke of the load that grows."""

from typing import NamedTuple

import numpy as np

from femshell.fem.surface.problem import Equilibrium

_SHARES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # Two Gauss points are exact for a pressure or a liquid.


class Work(NamedTuple):
    """The `stroke` is the displacement on which the growing load works, or λ itself if that is no force.

    The `potential` is the elastic energy less the work of all other loads. Along a branch it grows with the stroke at
    the rate `resistance`, which is NaN if it is not known.
    """

    stroke: float
    potential: float
    resistance: float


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
    potential = float(solved.energy - done)
    if physics.volume_control:
        return Work(solved.loss, potential, -problem.pressure(x) * physics.volume)

    # At λ = 0 a gas or a given pressure depends on the volume alone. A liquid does no work.
    for share in _SHARES:
        law = physics.inside.balance(0.0, share * solved.loss, 0.0)
        potential += law.residual / law.by_pressure * gained / 2 if law.by_pressure else 0.0
    stroke = float(stroke + physics.inside.growth * gained)
    if solved.touch and physics.tool:
        return Work(load, potential, solved.touch.tool_force())
    if physics.energies.wall_depends_on_load:
        return Work(load, potential - load * stroke, np.nan)
    return Work(stroke, potential, load)
