"""The ends of a collapse, on a bar that carries a known load at each travel."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from femshell.paths.accuracy import Convergence
from femshell.paths.collapse import collapse
from femshell.paths.compression import FALLEN, PLATEAU, Compression, Held
from femshell.paths.events import Event
from femshell.paths.state import State
from femshell.solvers.continuation import Diverged

TOLERANCE = 5e-3


@dataclass(frozen=True, eq=False)
class Bar(State):
    """`x` has the travel and the load."""

    x: np.ndarray
    tangent: np.ndarray

    def with_vectors(self, x, tangent):
        return Bar(x, tangent)

    def norm(self, change):
        return float(np.linalg.norm(change))

    def on(self, other):
        return self

    def refined(self):
        return Bar(self.x, self.tangent)


@dataclass
class Machine:
    """A jump goes down in ten steps, unless the solver `fails_below` a load."""

    law: object
    fails_below: float = -math.inf

    def travel_between(self, start, end):
        return end.x[0] - start.x[0]

    def descent(self, start, guess, travel, is_rough=False):
        load = self.law(travel)
        for between in np.linspace(guess.load, load, 11)[1:-1] if abs(load - guess.load) > 0.02 else ():
            if between < self.fails_below:
                raise Diverged("it is stuck.")
            yield Held(Bar(np.array([travel, between]), guess.tangent), travel)
        yield Held(Bar(np.array([travel, load]), guess.tangent), travel, 0.1)

    def released(self, start, end):
        travels = np.linspace(start.travel, end.travel, 50)
        return float(np.abs(np.diff([*map(self.law, travels)])).max() > 0.01)

    def grown(self, state):
        return None

    def is_forked(self, state):
        return False


def followed(machine, *ends):
    start = Bar(np.zeros(2), np.ones(2) / math.sqrt(2))
    return collapse(Compression(machine, TOLERANCE, ends), start, Convergence(3, 10, may_fail=True))


def snapping(travel):
    return travel if travel < 1 else travel - 0.1 if travel < 1.4 else 0.5


def test_each_jump_and_the_greatest_load_are_found_within_their_errors():
    found = followed(Machine(snapping))
    for snap, (before, after) in zip(found.snaps, [(1.0, 0.9), (1.3, 0.5)], strict=True):
        assert snap.start.state.state.load == approx(before, rel=snap.start.error)
        assert snap.landing.state.state.load == approx(after, rel=TOLERANCE)
    assert found.greatest.state.state.load == approx(1.3, rel=found.greatest.error)


def test_a_smooth_peak_has_no_jump():
    found = followed(Machine(math.sin))
    assert (found.snaps, found.path.stopped) == ([], FALLEN)
    assert found.greatest.state.state.load == approx(1.0, rel=found.greatest.error)


@pytest.mark.parametrize(
    ("machine", "ends"),
    [
        (Machine(snapping, fails_below=0.7), []),
        (Machine(snapping), [Event("too far", lambda state: min(state.x[0] - 1.39, 1.1 - state.load))]),
    ],
    ids=["the solver fails", "the model ends"],
)
def test_a_last_jump_that_does_not_land_keeps_the_collapse(machine, ends):
    found = followed(machine, *ends)
    assert found.snaps[-1].landing is None
    assert found.greatest.state.state.load == approx(1.3, rel=found.greatest.error)


def test_endless_jumps_at_one_load_end_the_path():
    found = followed(Machine(lambda travel: travel if travel < 1 else 0.9 + (travel - 1) % 0.1))
    assert found.path.stopped == "the shell has jumped 8 times"


def test_a_long_plateau_after_a_jump_ends_the_path_and_keeps_its_greatest_load():
    found = followed(Machine(lambda travel: travel if travel < 1 else 0.9 + travel / 100))
    assert found.path.stopped == PLATEAU
    assert found.greatest.state.state.load == approx(1.0, rel=found.greatest.error)
