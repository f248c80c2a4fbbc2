"""One engine, unchanged, follows a toy of two unknowns, a meridian, Fourier series and a surface."""

import math
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pytest
from cases import unit_case
from pytest import approx

from femshell.analyses.buckling.shells import Shells
from femshell.fem.fourier.state import FourierState
from femshell.fem.meridian.linearised import Linearised
from femshell.fem.meridian.state import MeridianState
from femshell.fem.surface import loads, starts
from femshell.fem.surface.paths import SurfacePath
from femshell.fem.surface.rings import Rings
from femshell.fem.surface.solver import SurfaceSolver
from femshell.io.case import read_case
from femshell.paths.accuracy import KINKED, NO_ESTIMATE, SMOOTH, converged
from femshell.paths.branch import Branch
from femshell.paths.events import LIMIT, reaching
from femshell.paths.follow import passing, stable_leg
from femshell.paths.harmonics import Search
from femshell.paths.locator import Locator
from femshell.paths.path import Path
from femshell.paths.ramp import Ramp
from femshell.paths.spectrum import Spectrum
from femshell.paths.state import State
from femshell.runtime.errors import SolverError
from femshell.runtime.team import Team
from femshell.solvers.continuation import Diverged


class Survey(NamedTuple):
    fold: object
    jump: float
    beyond: object
    around_bifurcation: list


def survey(arc_length, ramp, start, beyond, wrinkles):
    """The fold, the jump there, the state at a load `beyond` it, and the step over the bifurcation after that."""
    branch = Branch(arc_length, start, [LIMIT])
    branch.last()
    stable = Ramp(ramp, [start], beyond).follow()
    (jump,) = (leg.end for leg in stable.legs if leg.jump)
    short_steps = replace(arc_length.path, steps=replace(arc_length.path.steps, largest=0.08))
    onward = Branch(replace(arc_length, path=short_steps), stable.states[-1])
    index = onward.first_crossing(lambda state: 1.0 if state.spectrum([wrinkles]).below([wrinkles]) else -1.0)
    return Survey(branch.located(LIMIT), jump, stable.at_load(beyond), [at.load for at in onward.states[index - 1 :]])


@dataclass(frozen=True, eq=False)
class Toy(State):
    """A spring that snaps, λ = (1 + flaw)(u³ − 3u² + 2.5u), beside a strut v that buckles at u = 2.2.

    The `flaw` stands for a mesh's error, and each refinement cuts it by 16.
    """

    x: np.ndarray
    tangent: np.ndarray
    flaw: float = 0.01

    def forces(self):
        u, v, load = self.x
        return np.array([(1 + self.flaw) * (u**3 - 3 * u**2 + 2.5 * u) - load - v**2 / 4.4, (1 - u / 2.2) * v])

    def jacobian(self):
        u, v, _ = self.x
        return np.array([[(1 + self.flaw) * (3 * u**2 - 6 * u + 2.5), -v / 2.2, -1], [-v / 2.2, 1 - u / 2.2, 0]])

    def with_vectors(self, x, tangent):
        return replace(self, x=x, tangent=tangent)

    def norm(self, change):
        return float(np.linalg.norm(change))

    def on(self, other):
        return replace(self, flaw=other.flaw)

    def adapted(self, ahead=0.0):
        return self

    def refined(self):
        return replace(self, flaw=self.flaw / 16)

    def solved(self, load=None):
        normal = self.tangent if load is None else np.array([0.0, 0.0, 1.0])
        level, state = normal @ self.x if load is None else load, self
        for _ in range(20):
            matrix = np.vstack([state.jacobian(), normal])
            step = np.linalg.solve(matrix, np.append(state.forces(), normal @ state.x - level))
            state = replace(state, x=state.x - step)
            if self.norm(step) < 1e-12:
                tangent = np.linalg.solve(matrix, [0.0, 0.0, 1.0])
                return replace(state, tangent=tangent / self.norm(tangent))
        raise Diverged("the toy has no equilibrium there.")

    def stepped(self, start, load):
        return self.solved(load), 0.5

    def spectrum(self, among=None):
        return Diagonal(np.diag(self.jacobian()) / [2.5, 1.0])

    def relaxed(self, load):
        state = replace(self, x=np.append(self.x[:2], load))
        while self.norm(state.forces()) > 1e-6:
            state = replace(state, x=state.x - 0.2 * np.append(state.forces(), 0.0))
        return state.solved(load)


@dataclass(frozen=True)
class Diagonal(Spectrum):
    values: np.ndarray
    harmonics = (0, 1)

    def counts(self, tests):
        return [int(self.values[n] < level) for n, level in tests]


def toy_load(u):
    return u**3 - 3 * u**2 + 2.5 * u


@pytest.fixture
def toy():
    return Locator(Path(), 1e-6), Toy(np.zeros(3), np.zeros(3)).solved(0.0)


def test_a_toy_has_its_known_fold_jump_and_bifurcation(toy):
    locator, start = toy
    found = survey(locator, replace(locator, measure=lambda state: state.x[:1]), start, beyond=1.0, wrinkles=1)
    fold = toy_load(1 - math.sqrt(1 / 6))
    assert abs(found.fold.state.load / fold - 1) < found.fold.error <= 1e-6
    # The jump and the bifurcation are those of the path's own mesh, with its flaw.
    assert found.jump == approx(1.01 * fold, rel=1e-6)
    assert found.around_bifurcation[0] < 1.01 * toy_load(2.2) < found.around_bifurcation[1]
    assert abs(found.beyond.state.x[0] / 2 - 1) < found.beyond.error <= 1e-6


def test_the_search_over_harmonics_locates_the_toys_bifurcation(toy):
    search = Search(Branch(*toy), Team.alone())
    search.locate_at(search.first_unstable())
    found = search.found[search.critical]
    assert abs(found.state.load / toy_load(2.2) - 1) < found.error <= 1e-6


@pytest.mark.slow
def test_a_meridian_and_a_surface_agree_on_a_dented_dome():
    case = {
        "shell": {"shape": "cap", "radius": 1.0, "angle": 90, "thickness": 0.02},
        "material": {"young": 1.0, "poisson": 0.3},
        "support": {"end": "clamped"},
        "load": {"kind": "volume"},
        "imperfection": {"kind": "gaussian", "depth": 0.002, "width": 10},
    }
    model = Shells(read_case(case), 1e-4, Team.alone()).model()
    linearised = Linearised.of(model, 1e-4, Team.alone())
    energy = replace(linearised.locator, measure=lambda state: (state.energy,))
    meridian = survey(linearised.locator, energy, linearised.start(), beyond=0.15, wrinkles=4)

    with SurfaceSolver(loads.physics_of(model, 5.0), 1e-3) as solver:
        rings = Rings(model, np.linspace(0, model.span, 9), np.array([0, 1, 1, 2, 2, 2, 2, 2, 2]), 4)
        arc_length = Locator(SurfacePath.by_arc_length(), 1e-3)
        ramp = Locator(SurfacePath.by_gauge([0.01, 0.15], solver.physics), 1e-3, energy.measure)
        surface = survey(arc_length, ramp, starts.at_rest(solver, rings), beyond=0.15, wrinkles=0)

    assert surface.fold.state.load == approx(meridian.fold.state.load, rel=surface.fold.error + meridian.fold.error)
    assert surface.fold.error <= 1e-3
    assert meridian.jump == approx(meridian.fold.state.load, rel=1e-3)
    assert surface.jump == approx(meridian.jump, rel=0.02)
    assert surface.beyond.state.energy == approx(meridian.beyond.state.energy, rel=surface.beyond.error)
    # The sector of four wrinkles loses its stability where the meridian's harmonic 4 does.
    search = Search(Branch(linearised.locator, meridian.beyond.coarser[0]), Team.alone())
    search.include([4])
    for before, after in (meridian.around_bifurcation, surface.around_bifurcation):
        assert before < search.found[4].state.load < after < 1.1 * before


def shallow_dome(*imperfections):
    """It snaps through under its pressure, and stays round for a while after that."""
    cap = {"shape": "cap", "radius": 100.0, "angle": 11.0, "thickness": 0.8}
    return Shells(read_case(unit_case(cap, imperfection=list(imperfections))), 1e-3, Team.alone()).imperfect()


@pytest.mark.slow
def test_a_meridian_and_fourier_series_agree_on_a_fold_and_the_jump_from_it():
    faint = {"kind": "dimple", "depth": 1e-8, "width": 15, "position": 0.3}
    found = []
    for shell in (shallow_dome(faint | {"position": 0}), shallow_dome(faint)):
        locator, start = shell.start()
        fold = stable_leg(locator, [start]).loss()
        ramp = Ramp(
            replace(locator, measure=lambda state, shell=shell: [shell.deflection(state)]),
            [start],
            1.3 * fold.located.state.load,
        )
        (jump,) = (leg.end for leg in ramp.follow().legs if leg.jump)
        beyond = ramp.at_load(1.2 * fold.located.state.load)
        assert fold.kind == "limit" and jump == approx(fold.located.state.load, rel=5e-3)
        found.append((type(start), fold.located, shell.deflection(beyond.state), beyond.error))
    (kind, fold, deflection, error), (other_kind, other_fold, other_deflection, other_error) = found
    assert (kind, other_kind) == (MeridianState, FourierState)
    assert other_fold.state.load == approx(fold.state.load, rel=fold.error + other_fold.error)
    assert other_deflection == approx(deflection, rel=error + other_error + other_fold.error)
    assert deflection > 2 * 0.8 / 19


def test_a_path_passes_the_toys_two_folds_and_its_bifurcation(toy):
    met = list(passing(*toy, [reaching(3.0)], Team.alone()))
    events = [(each.event, each.state.load) for each in met if each.event]
    folds = [("limit", approx(toy_load(1 + side * math.sqrt(1 / 6)), rel=1e-5)) for side in (-1, 1)]
    assert events == [*folds, ("bifurcation", approx(toy_load(2.2), rel=1e-5))]
    assert [stable for stable, _ in groupby(each.stable for each in met)] == [True, False, True, False]


def test_an_event_is_found_where_no_guess_within_a_long_step_can_be_solved(toy):
    class Fussy(Toy):
        def solved(self, load=None):
            if self.norm(self.forces()) > 1e-4:
                raise Diverged("the guess is too far off.")
            return Toy.solved(self, load)

        def stepped(self, start, load):
            return Toy.solved(self, load), 0.5

    locator, start = toy
    ends = [Fussy(state.x, state.tangent) for state in (start, start.moved(1.0).solved())]
    kinked = replace(locator, path=Path(has_kinks=True))
    with pytest.raises(Diverged):
        locator.between(ends, lambda state: state.load - 0.4)
    assert kinked.between(ends, lambda state: state.load - 0.4).state.load == approx(0.4, rel=1e-6)


def test_answers_that_cannot_be_refined_have_no_estimate():
    def failing():
        yield 1.0
        raise Diverged("no finer answer.")

    assert converged(failing(), lambda value: (value,), 1e-3, KINKED).error == NO_ESTIMATE
    assert converged(iter([1.0, 5.0]), lambda value: (value,), 1e-3, KINKED).error == NO_ESTIMATE
    with pytest.raises(SolverError):
        converged(failing(), lambda value: (value,), 1e-3, SMOOTH)
