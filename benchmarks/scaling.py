"""One job for the scaling table: `scaling.py CELLS HARMONICS` prints its seconds.

It solves the dimpled sphere on a uniform mesh, and finds the lowest eigenvalue of each harmonic from 2 up.
"""

import sys

import numpy as np
from processes import in_turn

from femshell.analyses.deflation import dimple
from femshell.fem.meridian.grid import Grid
from femshell.model.model import Model
from femshell.shell.sphere import Sphere

cells, harmonics = map(int, sys.argv[1:])
sphere = Sphere.of()
guess = dimple.first_dimple(sphere).on_grid(Grid(Model.of_sphere(sphere), np.linspace(0, np.pi, cells + 1)))


def job() -> None:
    state = guess.solved()
    # Ten times the harmonics are the same ten, ten times over: higher ones would be a different problem.
    for index in range(harmonics):
        n = 2 + index % 10
        state.spectrum([n]).mode(n)


print(*in_turn([job], 3))
