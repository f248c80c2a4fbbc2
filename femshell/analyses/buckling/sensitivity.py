"""Koiter's b at the first point of a round shell, and what it means for imperfections."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from femshell.fem.fourier import koiter
from femshell.fem.fourier.level import Level, Scales
from femshell.fem.fourier.problem import Problem
from femshell.fem.fourier.sizing import PENALTY, Resolution
from femshell.fem.fourier.space import Space
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian.state import MeridianState
from femshell.model import supports
from femshell.model.model import Model
from femshell.results.buckling import Buckling
from femshell.runtime.errors import SolverError

_CLOSE = 0.03  # Modes whose loads differ by less than this share interact under any real imperfection.
_CLUSTER = 6  # So many close modes are a cluster. A cylinder under pressure has three.
_EXAMPLE = 0.1  # The sentence gives the loss for an imperfection of so many thicknesses.
_TOLERANCE = 1e-3  # The state is solved to this, which is far below the error of b.


def fill(result: Buckling, state: MeridianState | FourierState, has_ties: bool) -> None:
    """Give the result's first point its b, if that is a simple bifurcation of an elastic shell under a given load."""
    first = result.points[0]
    if first.kind != "bifurcation":
        return
    if has_ties:
        result.sensitivity = "Several modes buckle at once, so Koiter's b does not tell what imperfections do."
        return
    model = state.model
    if not first.wrinkles or not _has_energy(model):
        return
    b = None
    with suppress(SolverError):
        b = koiter.coefficient(_as_series(state) if isinstance(state, MeridianState) else state, first.wrinkles)
    if b is None:
        result.warnings.append("Koiter's b could not be computed: the state is too near to another instability.")
        return
    spectrum = state.spectrum()
    result.points[0] = replace(first, koiter=b)
    result.sensitivity = _sentence(b, len(spectrum.below(spectrum.counted(), _CLOSE)))


def _has_energy(model: Model) -> bool:
    """Whether Koiter's theory holds, and Fourier series can take the shell."""
    if model.energies.material.hardening or model.inside.depends_on_volume or len(model.ties):
        return False
    has_pressure = model.inside.preload or model.inside.growth
    is_rigid = any("rigid" in held for held in model.held_in_mode)
    return model.conservative and not (has_pressure and supports.has_free_edge(model, 2) and not is_rigid)


def _as_series(state: MeridianState) -> FourierState:
    """The same equilibrium with the shear held by the penalty."""
    problem = Problem(Space(state.grid, 1), None, PENALTY)
    level = Level(
        problem, Resolution(state.grid.vertices, state.grid.widths, 0, PENALTY), Scales(state.load), _TOLERANCE
    )
    guess = FourierState.at_rest(level)
    guess.amplitudes[0, problem.space.dofs[[0, 2, 3]]] = state.nodal
    guess.x[-1] = state.load
    return guess.solved(state.load)


def _sentence(b: float, close_modes: int) -> str:
    opening = f"Koiter's b is {b:.3g}"
    if close_modes >= _CLUSTER:
        return (
            f"{opening}, but {close_modes} modes buckle within {_CLOSE:.0%}, so it does not tell what imperfections do."
        )
    if b >= 0:
        return f"{opening}: the load rises after buckling, so small imperfections do not lower it."
    # Koiter's law is (1 − f)^(3/2) = (3√3/2) √(−b) ξ f, a cubic in √(1 − f).
    size = 1.5 * np.sqrt(-3 * b) * _EXAMPLE
    loss = float(np.roots([1, size, 0, -size]).real.max() ** 2)
    flaw = f"an imperfection in the mode's shape, {_EXAMPLE:g} thicknesses deep"
    return f"{opening}: by his law, {flaw}, lowers the load by roughly {loss:.0%}."
