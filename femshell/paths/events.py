"""Events: the places on a path where a test function of the state rises through zero."""

from collections.abc import Callable
from typing import Any, NamedTuple

from femshell.paths.state import State

type Test[S] = Callable[[S], float]

REACHED = "the load asked for is reached"
_FIRST_SIZE = 0.01  # The magnitude that an eigenvalue is expected to have one step from its zero.


class Event(NamedTuple):
    """The first such place becomes one of the branch's states. If the event `ends` the branch, it is the last one."""

    name: str
    test: Test[Any]
    ends: bool = True


LIMIT = Event("the load falls after a limit point", lambda state: -min(state.load_rate, 1.0))


def reaching(load: float) -> Event:
    return Event(REACHED, lambda state: state.load / load - 1)


def eigenvalue_test(n: int, expected: float = _FIRST_SIZE, **options: Any) -> Test[State]:
    """A harmonic's lowest eigenvalue, for a search that closes in on its zero. `options` go to the state's spectrum.

    Each value is expected to be of the size of the last, which lets the eigensolver separate a cluster.
    """

    def test(state: State) -> float:
        nonlocal expected
        expected = state.spectrum([n], **options).lowest(n, abs(expected))
        return expected

    return test
