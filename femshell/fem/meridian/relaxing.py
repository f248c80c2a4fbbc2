"""Where a meridian lands after a jump: it creeps, as if in a viscous fluid, down to a stable equilibrium.

Each time step is a whole nonlinear solve, on a mesh that follows the shape and its contact. A surface cannot afford
that, and goes down by `solvers.descent`, whose single linear steps would overshoot into a hard contact.
"""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from femshell.fem.meridian.equilibrium import hasty
from femshell.fem.meridian.mesh import AXIAL, COMPONENTS, ROTATION
from femshell.fem.meridian.supports import MODE_COMPONENTS
from femshell.runtime import progress
from femshell.runtime.arrays import Array
from femshell.runtime.errors import SolverError
from femshell.solvers.continuation import Diverged, StepControl, Steps

if TYPE_CHECKING:
    from femshell.fem.meridian.state import MeridianState

_TIME_STEPS = Steps(first=1.0, smallest=1e-9, largest=1e9, most=1000)  # A round sphere relaxes in the time 1.
_MOVE = 0.1  # The change of shape that a time step aims for, in the state's norm.
_LONG_TIME = 1e3  # A shell may be at rest if it hardly moves in a time step this long.
_STILL = 1e-3  # Moving by less than this counts as hardly moving.
_KICK = 0.03  # The first push off a saddle, in the state's norm. Each further one is harder by as much.
_MOST_KICKS = 12  # By then a kick is a third of a large change, and another would be no small push.
_LAST_STEP = 1e-5  # This is well below the speed at which a shell creeps past the limit point that it has just left.


def relaxed(state: "MeridianState", load: float) -> "MeridianState":
    """The stable equilibrium that a state falls into once the load is changed to this one."""
    for kicks in range(1, _MOST_KICKS + 1):
        state = _at_rest(_kicked(state, kicks * _KICK).with_load(load))
        if not state.spectrum([0]).below([0]):
            return state
    raise SolverError("no stable state was found after a jump.")


def _at_rest(state: "MeridianState") -> "MeridianState":
    """The equilibrium that implicit Euler steps lead to. On the way, a state's tangent is the step before it."""
    load, last_move = state.load, 0.0
    control = StepControl(_TIME_STEPS)
    for time in control:
        progress.status("Following a jump")
        before = state.adapted()
        easy = before.controls.easy_iterations
        try:
            after, iterations = before.solved_on(before.plane(load), hasty(_LAST_STEP, easy), _drag(before) / time)
            step = after.x - before.x
            move = before.norm(step)
            # A step that takes longer than an instability needs to grow would run that instability backwards.
            turns_back = last_move and move > max(last_move, _STILL) and before.metric @ (step * before.tangent) < 0
            if move > 3 * _MOVE or turns_back:
                raise Diverged("the step may have left its basin.")
        except Diverged as error:
            control.refuse(time, error)
            continue
        control.accept(max(move / _MOVE, iterations / easy))
        state, last_move = after.with_vectors(after.x, step), move
        if time > _LONG_TIME and move < _STILL:
            # Just past a limit point the shell creeps as if it were at rest, but there is no equilibrium.
            with suppress(Diverged):
                state = state.solved(load)
                break
    return state


def _drag(state: "MeridianState") -> Array:
    """The area of wall that each displacement stands for."""
    grid = state.grid
    drag = grid.lumped_lengths[:ROTATION].sum(axis=0)
    drag[grid.dofs.nodal[:ROTATION]] *= 2 * np.pi * grid.rest.r.mean(axis=1)[:, None]
    return np.asarray(drag)


def _kicked(state: "MeridianState", size: float) -> "MeridianState":
    """The state pushed along its softest mode: onward if the path leads that way, and else so that the apex sinks."""
    nodal = state.spectrum([0]).mode(0).nodal[[MODE_COMPONENTS[name] for name in COMPONENTS]]
    mode = np.zeros_like(state.x)
    mode[state.grid.dofs.nodal] = nodal
    # Where a kink has stopped the path, no mode need be soft at all, and the mode is zero.
    mode /= state.norm(mode) or 1.0
    onward = state.metric @ (mode * state.tangent)
    direction = onward if abs(onward) > 0.5 else nodal[AXIAL, 0, 0]
    return state.with_vectors(state.x + np.copysign(size, direction) * mode, state.tangent)
