"""What could give a shell more wrinkles than its state of least energy has: history, an imperfection, or contact.

./run mpirun -n 2 python benchmarks/wrinkle_history.py [BENDING]

Each branch is followed until it touches itself. At some volumes it is tested on the whole shell, and solved again
in a wall whose thickness varies around the axis with the branch's own period.
"""

import sys
from dataclasses import dataclass, fields, replace

import numpy as np

from femshell.runtime import stack

stack.load()

from femshell.analyses.wrinkling.base_path import BasePath  # noqa: E402
from femshell.fem.surface import paths, starts  # noqa: E402
from femshell.fem.surface.closeness import touches  # noqa: E402
from femshell.fem.surface.physics import Volume  # noqa: E402
from femshell.fem.surface.rings import Rings  # noqa: E402
from femshell.fem.surface.solver import SurfaceSolver  # noqa: E402
from femshell.results.result import aligned  # noqa: E402
from femshell.runtime.team import Team  # noqa: E402
from femshell.shell.sphere import Sphere  # noqa: E402

TOLERANCE, NUMBERS = 2e-4, range(4, 11)
TESTED = [0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9]
STATIONS = sorted({*TESTED, *(percent / 100 for percent in range(60, 100))})
RIPPLE = 1e-3  # So small that the energy is linear in it.


@dataclass(frozen=True, eq=False)
class Rippled(Rings):
    """The thickness varies as cos nφ, except near the poles."""

    def within(self, parents, points):
        rest, (s, phi) = super().within(parents, points), self.coordinates_within(parents, points)
        ripple = np.tanh(8 * np.sin(s)) ** 2 * np.cos(self.wrinkles * phi)
        return rest._replace(thickness=rest.thickness * (1 + RIPPLE * ripple))


def tested(solver, state):
    """The unstable modes of the whole shell, and the share of the energy that a ripple of unit size changes."""
    rings, shape = state.shape.surface, state.shape
    rippled = Rippled(**{item.name: getattr(rings, item.name) for item in fields(rings)})
    problem = solver.problem(rippled, shape.degree)
    energy = problem.equilibrium(replace(shape, surface=rippled).guess(problem), Volume(state.volume_loss)).energy
    problem = solver.problem(rings.unfolded(), shape.degree)
    unstable = problem.equilibrium(shape.guess(problem), Volume(state.volume_loss)).linear.unstable
    return unstable, abs(energy / state.energy - 1) / RIPPLE


def followed(base, n):
    """By volume loss, the energy and what `tested` gives; and the first loss at which the shell touches itself."""
    found = {}
    with SurfaceSolver(base.physics, TOLERANCE) as solver, SurfaceSolver(base.physics, TOLERANCE) as other:
        start = starts.departure(solver, base.model, base.onset(n, None).state, n)
        for state in paths.wrinkled_states(start, STATIONS, estimate_all=False):
            if touches(state.shape):
                return found, state.volume_loss
            if state.volume_loss in TESTED:
                found[state.volume_loss] = state.energy, *tested(other, state)
    raise RuntimeError(f"{n} wrinkles never touch")


def main(bending=1e-5):
    team, done, base = Team(), {}, BasePath.of_sphere(Sphere.of(bending=bending), TOLERANCE)
    team.deal(lambda n: followed(base, n), NUMBERS, done)
    branches = {n: done[index] for index, n in enumerate(NUMBERS)}
    least = {loss: min(found[loss][0] for found, _ in branches.values() if loss in found) for loss in TESTED}
    columns = {
        "Energy above the least": lambda loss, energy, *_: f"{energy / least[loss] - 1:.2%}",
        "Unstable modes of the whole shell": lambda _, __, unstable, ___: str(unstable),
        "Ripple that gains that energy": lambda loss, energy, _, gain: f"{(1 - least[loss] / energy) / gain:.1%}",
    }
    for title, cell in columns.items() if team.leads else ():
        rows = [["wrinkles", *(f"{loss:.0%}" for loss in TESTED), "touches by"]]
        for n, (found, contact) in branches.items():
            rows.append([str(n), *(cell(at, *found[at]) if at in found else "" for at in TESTED), f"{contact:.0%}"])
        print(title, aligned(rows), sep="\n", end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
