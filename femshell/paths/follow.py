"""Following a path under a growing load. It is made of stable legs, and there are three ways on from a leg's end.

To stop there, take one `stable_leg`. To pass along the unstable states to the next leg, take `passing`. To jump to it,
as the real shell does, take a `ramp.Ramp`.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from femshell.paths.branch import Branch
from femshell.paths.events import Event
from femshell.paths.first_loss import FirstLoss
from femshell.paths.harmonics import Search
from femshell.paths.loading import Loading
from femshell.paths.locator import Locator
from femshell.paths.path import GAP
from femshell.paths.state import State
from femshell.runtime.team import Team

type Leg[S: State] = Loading[S] | FirstLoss[S]

_CLEAR = 10 * GAP  # This far past a singular point, Newton's method no longer feels it.


class Met[S](NamedTuple):
    """A state of the path. Its `event` is "limit" or "bifurcation" if it is a singular point, with `wrinkles`."""

    state: S
    stable: bool
    event: str | None = None
    wrinkles: int | None = None


def stable_leg[S: State](locator: Locator[S], known: Sequence[S], ends: Iterable[Event] = ()) -> Leg[S]:
    """The path after some known states, for as long as it is stable against modes of its own symmetry.

    Where eigenvalues are counted for the price of one factorisation, steps are halved to close in on the end. Where
    each takes hundreds of products, steps aim at its zero.
    """
    return (FirstLoss if locator.path.is_costly else Loading)(locator, known, ends)


def passing[S: State](locator: Locator[S], start: S, ends: Sequence[Event], team: Team) -> Iterator[Met[S]]:
    """Every state from a stable `start` to one of the `ends`, through all limit points and bifurcations. Collective."""
    while True:
        leg = stable_leg(locator, [start], ends)
        yield from _along(leg, team)
        if (loss := leg.loss()) is None:
            return
        yield Met(loss.located.state, False, loss.kind, 0)
        last = leg.branch.states[-1]
        beyond = Branch(locator, last.moved(_CLEAR).solved(), [*ends, *locator.path.limits])
        for index in beyond.indices(1):
            before, state = beyond.states[index - 1 : index + 1]
            if before.load_slope * state.load_slope < 0:
                yield Met(_turn(beyond, index), False, "limit", 0)
            if state.load_slope > 0 and not state.spectrum([0]).below([0]) and not beyond.ended:
                start = state
                break
            yield Met(state, _is_stable(state))
        else:
            return


def _along[S: State](leg: Leg[S], team: Team) -> Iterator[Met[S]]:
    """The states of a leg before its loss, with the bifurcations into other harmonics."""
    branch, search, told = leg.branch, Search(leg.branch, team), set[int]()
    has_harmonics = len(branch.states[0].spectrum().harmonics) > 1
    unstable = search.first_unstable() if has_harmonics else None
    for index in branch.indices():
        state = branch.states[index]
        is_past = unstable is not None and index >= unstable
        if is_past and index:
            search.locate_at(index)
            search.raise_if_lost()
        for n in sorted(search.found.keys() - told, key=lambda n: search.found[n].state.load):
            told.add(n)
            yield Met(search.found[n].state, False, "bifurcation", n)
        if next(branch.indices(index + 1), None) or not leg.gives_way:
            yield Met(state, not is_past or _is_stable(state))
    if branch.failure:
        raise branch.failure


def _turn[S: State](branch: Branch[S], index: int) -> S:
    """The limit point before a state of the branch."""

    def test(state: S) -> float:
        return state.load_slope

    return branch.locator.refined(branch.root(index, test), test).state


def _is_stable(state: State) -> bool:
    spectrum = state.spectrum()
    return not spectrum.below(spectrum.counted())
