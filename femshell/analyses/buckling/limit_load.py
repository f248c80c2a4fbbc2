from dataclasses import replace

import numpy as np

from femshell.analyses.buckling.linear import Linear
from femshell.fem.meridian import fields
from femshell.fem.meridian.equilibrium import Plane, hasty, solve
from femshell.fem.meridian.grid import Grid
from femshell.fem.meridian.state import MeridianState
from femshell.paths.accuracy import Located
from femshell.paths.locator import refinements
from femshell.runtime.errors import SolverError
from femshell.shell.hardening import Tabulated

_YIELD_STRAIN, _AMPLITUDE = 1e-17, 3e4


def limit_load(linearised):
    model, locator, elastic = linearised.grid.model, linearised.locator, linearised.linear.grid.model
    material = model.energies.material
    share = _YIELD_STRAIN * material.young / (material.yields or 1.0)
    weak = replace(material, yields=_YIELD_STRAIN * material.young, hardening=Tabulated())
    energies = replace(model.energies, material=weak, fixed_share=(share, 0.0), tangent_share=0.99)
    model = replace(model, energies=energies, inside=replace(model.inside, preload=share * model.inside.preload))

    def least(state):
        growing, fixed = Linear.on(Grid(elastic, state.grid.vertices)).forces()
        plane, load, halvings = Plane(growing, float(growing @ state.x)), np.inf, 0

        def bound(at):
            return (at.energy / share - float(fixed @ at.x)) / plane.level

        for _ in range(300):
            step = solve(state, plane, np.ones_like(state.x), hasty(np.inf)).x - state.x
            for halvings in range(max(halvings - 1, 0), 20):
                if bound(trial := replace(state, x=state.x + step / 2**halvings)) < load:
                    state = trial
                    break
            before, load = load, bound(state)
            if before - load < 1e-3 * locator.tolerance * abs(load):
                return state.with_load(share * load)
        raise SolverError("did not settle")

    unit = linearised.linear.unit
    size = _AMPLITUDE * _YIELD_STRAIN / fields.largest_strain(unit.moved(_YIELD_STRAIN), at_faces=True) * _YIELD_STRAIN
    found = least(
        MeridianState(
            Grid(model, unit.grid.vertices),
            np.append(size * unit.tangent[:-2], [0.0, 0.0]),
            0 * unit.x,
            linearised.controls,
        )
    )
    for _ in range(3):
        if (adapted := found.adapted()) is not found:
            found = least(adapted)
    located = locator.converged(refinements(found, least))
    return Located(replace(located.state, x=located.state.x / share), located.error)
